//! NumPy's arrays on their way in and out. None is copied whole.

use std::borrow::Cow;
use std::ops::Range;

use numpy::ndarray::{ArrayViewD, Axis};
use numpy::{Complex32, Element, IntoPyArray, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::library::{Array, Batch, Rates, View};
use crate::model::Complex;

/// A NumPy array with any strides, and how its entries become the engine's.
struct Strided<'a, S, T: Clone> {
    entries: ArrayViewD<'a, S>,
    convert: fn(&[S]) -> Cow<'_, [T]>,
}

impl<S: Copy + Sync, T: Clone> Array<T> for Strided<'_, S, T> {
    fn blocks(&self, blocks: Range<usize>, size: usize) -> Cow<'_, [T]> {
        if let Some(all) = self.entries.as_slice() {
            return (self.convert)(&all[blocks.start * size..blocks.end * size]);
        }
        let mut gathered = Vec::with_capacity(blocks.len() * size);
        for row in self.entries.slice_axis(Axis(0), blocks.into()).rows() {
            gathered.extend(row);
        }
        (self.convert)(&gathered).into_owned().into()
    }
}

fn strided<'a, S: Element + Copy + Sync, T: Clone + 'a>(
    array: &'a PyReadonlyArrayDyn<S>,
    convert: fn(&[S]) -> Cow<'_, [T]>,
) -> Box<dyn Array<T> + 'a> {
    Box::new(Strided { entries: array.as_array(), convert })
}

/// An array that stands for complex numbers.
#[derive(FromPyObject)]
pub(super) enum Matrices<'py> {
    Complex128(PyReadonlyArrayDyn<'py, Complex>),
    Complex64(PyReadonlyArrayDyn<'py, Complex32>),
    Float64(PyReadonlyArrayDyn<'py, f64>),
    Float32(PyReadonlyArrayDyn<'py, f32>),
}

impl Matrices<'_> {
    pub fn array(&self) -> Box<dyn Array<Complex> + '_> {
        match self {
            Matrices::Complex128(array) => strided(array, |entries| entries.into()),
            Matrices::Complex64(array) => {
                strided(array, |entries| entries.iter().map(|z| Complex::new(z.re.into(), z.im.into())).collect())
            }
            Matrices::Float64(array) => strided(array, |entries| entries.iter().map(Complex::from).collect()),
            Matrices::Float32(array) => {
                strided(array, |entries| entries.iter().map(|&x| f64::from(x).into()).collect())
            }
        }
    }
}

/// `Blocks` in `python/foghaul/_batch.py`.
#[derive(FromPyObject)]
pub(super) struct Blocks<'py> {
    shape: [usize; 4],
    g: Matrices<'py>,
    dedicated_bits: PyReadonlyArrayDyn<'py, f64>,
    rf_bits: PyReadonlyArrayDyn<'py, f64>,
    noise_root: Option<Matrices<'py>>,
    bandwidth_mhz: f64,
    keys: Vec<String>,
}

impl Blocks<'_> {
    pub fn with_view<R>(&self, work: impl FnOnce(&View) -> R) -> R {
        let [dedicated_bits, rf_bits] =
            [&self.dedicated_bits, &self.rf_bits].map(|bits| strided(bits, |bits| bits.into()));
        let (g, noise_root) = (self.g.array(), self.noise_root.as_ref().map(Matrices::array));
        work(&View {
            shape: self.shape,
            g: &*g,
            dedicated_bits: &*dedicated_bits,
            rf_bits: &*rf_bits,
            noise_root: noise_root.as_deref(),
            bandwidth_mhz: self.bandwidth_mhz,
            keys: &self.keys,
        })
    }
}

/// Moves these fields into a dict of flat arrays, under their own names.
macro_rules! put_arrays {
    ($dict:ident, $from:ident: $($field:ident),+) => {
        $($dict.set_item(stringify!($field), Vec::from($from.$field).into_pyarray($dict.py()))?;)+
    };
}

pub(super) fn from_batch<'py>(py: Python<'py>, batch: Batch) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    put_arrays!(fields, batch: g, dedicated_bits, rf_bits, noise_root, block);
    let drops = batch.drops.unwrap_or_default();
    put_arrays!(fields, drops: drop, gains, ru_positions, user_positions, pilot);
    fields.set_item("shape", batch.shape)?;
    fields.set_item("bandwidth_mhz", batch.bandwidth_mhz)?;
    fields.set_item("keys", batch.keys)?;
    Ok(fields)
}

/// A status is its place in the enum.
pub(super) fn from_rates(py: Python<'_>, rates: Rates) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    put_arrays!(fields, rates: a, alpha0, alpha, fronthaul_bits, access_bits, sum_rate_mbps, objective_mbps);
    put_arrays!(fields, rates: user_rate_sic_mbps, user_rate_mmse_mbps, multipliers, access_gradient, fronthaul_gradient);
    fields
        .set_item("status", rates.status.into_iter().map(|status| status as u8).collect::<Vec<_>>().into_pyarray(py))?;
    Ok(fields)
}
