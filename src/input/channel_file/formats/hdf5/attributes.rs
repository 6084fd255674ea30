//! What NetCDF-4, xarray and h5py say of an array in its attributes: the names of its axes, and how its values are packed.

use std::cell::RefCell;
use std::collections::HashMap;

use hdf5_pure::{AttrValue, Dataset, File};

use crate::input::channel_file::array::{Packing, Record, UNREADABLE_NAME};
use crate::input::channel_file::fault::Fault;

pub(super) type Attributes = HashMap<String, AttrValue>;

/// The attributes that list an array's axes by name.
const NAME_LISTS: [&str; 3] = ["DIMENSION_LABELS", "_ARRAY_DIMENSIONS", "dims"];

/// Whether a dataset only stands for an axis of other arrays.
pub(super) fn is_dimension_scale(attributes: &Attributes) -> bool {
    attributes.get("CLASS").and_then(AttrValue::as_str) == Some("DIMENSION_SCALE")
}

/// Finds the names of arrays' axes. It keeps NetCDF's numbered dimensions by group, so that each group is listed once.
#[derive(Default)]
pub(super) struct Dimensions(RefCell<HashMap<String, HashMap<i64, String>>>);

impl Dimensions {
    /// The names of the axes of the array at `path`, or none.
    pub fn names(&self, file: &File, path: &str, dataset: &Dataset, attributes: &Attributes) -> Vec<String> {
        let count = dataset.shape().map_or(0, |shape| shape.len());
        let listed = NAME_LISTS.iter().find_map(|list| attributes.get(*list)?.as_strings().map(Vec::from));
        let numbered = || {
            let numbers = attributes.get("_Netcdf4Coordinates")?.to_i64s()?;
            numbers.into_iter().map(|number| self.netcdf_name(file, path, number)).collect()
        };
        // The parser cannot follow the references by which an array is otherwise tied to its scales.
        let has_scales = || dataset.attr_datatypes().is_ok_and(|all| all.contains_key("DIMENSION_LIST"));
        let names = listed.or_else(numbered).filter(|names| names.len() == count);
        names.unwrap_or_else(|| if has_scales() { vec![UNREADABLE_NAME.into(); count] } else { Vec::new() })
    }

    /// An array can have the dimensions of its own group and of the groups around it.
    fn netcdf_name(&self, file: &File, path: &str, number: i64) -> Option<String> {
        let numbered = |(name, dataset): (String, Dataset)| {
            let attributes = dataset.attrs().ok().filter(is_dimension_scale)?;
            Some((attributes.get("_Netcdf4Dimid")?.as_i64()?, name))
        };
        let list = |path: &String| {
            let group = if path.is_empty() { file.root() } else { file.group(path).ok()? };
            Some(group.iter_datasets().ok()?.filter_map(numbered).collect())
        };
        let mut known = self.0.borrow_mut();
        path.rmatch_indices('/').map(|(end, _)| &path[..end]).chain([""]).find_map(|group| {
            known.entry(group.into()).or_insert_with_key(|group| list(group).unwrap_or_default()).get(&number).cloned()
        })
    }
}

/// The packing of the CF conventions, if the dataset has any.
pub(super) fn packing(dataset: &Dataset, record: Record) -> Result<Option<Packing>, Fault> {
    let (attributes, present) = (dataset.attrs()?, dataset.attr_datatypes()?);
    let number =
        |name: &str| attributes.get(name).and_then(|value| value.as_f64().or(value.as_i64().map(|n| n as f64)));
    let required = |name: &str, default: f64| match number(name).filter(|number| number.is_finite()) {
        None if present.contains_key(name) => Err(format!("its {name} is not one finite number; save it unpacked")),
        found => Ok(found.unwrap_or(default)),
    };
    let (scale, offset) = (required("scale_factor", 1.0)?, required("add_offset", 0.0)?);
    if offset != 0.0 && record.imaginary.is_some() {
        return Err(String::from("it is unclear which parts its add_offset is meant for; save it unpacked").into());
    }
    if attributes.get("_Unsigned").and_then(AttrValue::as_str).is_some_and(|flag| flag.eq_ignore_ascii_case("true")) {
        return Err(String::from("its integers are stored as signed, but marked _Unsigned; save it unpacked").into());
    }
    // A NaN marks itself, and a gain of 0 is a link with no path.
    let is_marker = |fill: &f64| !fill.is_nan() && fill * scale + offset != 0.0;
    let fills = ["_FillValue", "missing_value"].map(|name| number(name).filter(is_marker));
    Ok((scale != 1.0 || offset != 0.0 || fills != [None; 2]).then_some(Packing { scale, offset, fills }))
}
