//! Which swept keys get a panel for each value, and which tell the lines within a panel apart.

use itertools::Itertools;

use super::label;
use super::look::STYLES;
use super::view::{View, find_axis};
use crate::error::{Error, Result};
use crate::input::scenario::Axis;

/// The most panels of a figure, and the most lines that a panel is given while there is a choice.
const MOST: usize = 12;
/// How many panels are kept of more than `MOST`.
const THINNED_PANELS: usize = 6;
const MOST_COLUMNS: usize = 4;

/// A swept key, with those of its values that the figure shows.
struct Key<'a> {
    /// Its place among the swept keys.
    index: usize,
    axis: &'a Axis,
    values: Vec<f64>,
}

impl Key<'_> {
    fn labels(&self) -> Vec<String> {
        self.values.iter().map(|&value| label::value(self.axis, value)).collect()
    }
}

fn combinations(keys: &[Key]) -> usize {
    keys.iter().map(|key| key.values.len()).product()
}

/// The place of a point's swept values among the combinations of these keys, unless it is left out.
fn place(keys: &[Key], swept: &[f64]) -> Option<usize> {
    keys.iter().try_fold(0, |place, key| {
        Some(place * key.values.len() + key.values.iter().position(|&value| value == swept[key.index])?)
    })
}

/// If there are more than `MOST` combinations, keeps evenly spread values of each key, which make at most `kept`.
///
/// The combinations still form a whole grid, so that two of them can be compared one key at a time.
fn thin(keys: &mut [Key], kept: usize, notify: impl Fn(String)) {
    if combinations(keys) <= MOST {
        return;
    }
    let mut counts: Vec<usize> = keys.iter().map(|key| key.values.len()).collect();
    while counts.iter().product::<usize>() > kept {
        // Numbers are thinned before words, since the numbers that remain stand for those between them.
        let priority = |&key: &usize| (counts[key] > 2 && keys[key].axis.words.is_none(), counts[key]);
        let key = (0..keys.len()).max_by_key(priority).expect("many combinations need a key");
        counts[key] -= 1;
    }
    for (key, count) in keys.iter_mut().zip(counts).filter(|(key, count)| *count < key.values.len()) {
        let all = key.values.len();
        let spacing = (all - 1) as f64 / (count - 1).max(1) as f64;
        key.values = (0..count).map(|step| key.values[(step as f64 * spacing).round() as usize]).collect();
        let shown = key.values.iter().map(|&value| key.axis.label(value)).join(", ");
        notify(format!("{count} of the {all} values of {} ({shown})", key.axis.key));
    }
}

/// Where one sweep point is drawn.
pub(super) struct Place {
    pub point: u32,
    pub panel: usize,
    pub group: usize,
}

pub(super) struct Arrangement {
    /// The lines of each panel's heading.
    pub panels: Vec<Vec<String>>,
    pub columns: usize,
    /// The label of each group of lines. A group has one line for each scheme.
    pub groups: Vec<String>,
    /// The swept values that all lines share.
    pub shared: Vec<String>,
    /// In the order of the points.
    pub places: Vec<Place>,
}

impl Arrangement {
    /// Arranges the swept keys, but for the one along the x axis, for the figures of this `name`.
    pub fn new(view: &View, x_axis: Option<usize>, name: &str) -> Result<Arrangement> {
        let axes = view.spec.axes().iter().enumerate().filter(|(index, _)| Some(*index) != x_axis);
        let keys = axes.map(|(index, axis)| Key { index, axis, values: view.values(index) });
        let (shared, varying): (Vec<Key>, Vec<Key>) = keys.partition(|key| key.values.len() == 1);
        let (mut panel_keys, mut line_keys) = match &view.options.panels[..] {
            [] => split_by_default(varying, view.schemes.len()),
            [word] if word == "none" => (Vec::new(), varying),
            names => {
                let named: Vec<usize> = names.iter().map(|name| find_axis(view.spec, name.trim())).try_collect()?;
                if let Some(axis) = x_axis.filter(|axis| named.contains(axis)) {
                    let key = view.spec.axes()[axis].key;
                    return Err(Error::Input(format!("--panels names {key}, which is along the x axis; see --x")));
                }
                varying.into_iter().partition(|key| named.contains(&key.index))
            }
        };
        let notify = |shown| (view.notify)(&format!("the {name} show {shown}: choose others with --where"));
        thin(&mut panel_keys, THINNED_PANELS, notify);
        thin(&mut line_keys, STYLES, notify);

        // The last key varies along a row, which has more room than a column.
        panel_keys.sort_by_key(|key| key.values.len());
        let count = combinations(&panel_keys);
        let columns = match panel_keys.last() {
            Some(last) if last.values.len() <= MOST_COLUMNS => last.values.len(),
            _ => count.div_ceil(count.div_ceil(MOST_COLUMNS)),
        };
        let labels = |keys: &[Key]| keys.iter().map(Key::labels).multi_cartesian_product().collect::<Vec<_>>();
        let place_of = |&point: &u32| {
            let swept = view.spec.point_values(point);
            Some(Place { point, panel: place(&panel_keys, &swept)?, group: place(&line_keys, &swept)? })
        };
        Ok(Arrangement {
            panels: labels(&panel_keys),
            columns,
            groups: labels(&line_keys).iter().map(|labels| labels.join(", ")).collect(),
            shared: shared.iter().flat_map(Key::labels).collect(),
            places: view.points.iter().filter_map(place_of).collect(),
        })
    }

    pub fn points(&self) -> Vec<u32> {
        self.places.iter().map(|place| place.point).collect()
    }
}

/// The keys of the panels, and that of the lines: the legend keeps one key, unless the schemes already fill it.
///
/// It prefers words, such as the names of cases, since those are what a reader compares. Then it prefers few values.
fn split_by_default(mut keys: Vec<Key>, schemes: usize) -> (Vec<Key>, Vec<Key>) {
    let fits = |key: &Key| schemes == 1 || schemes * key.values.len() <= MOST;
    let candidates = keys.iter().enumerate().filter(|(_, key)| fits(key));
    let best = candidates.min_by_key(|(_, key)| (key.axis.words.is_none(), key.values.len())).map(|(place, _)| place);
    let line_keys = best.map(|place| keys.remove(place)).into_iter().collect();
    (keys, line_keys)
}
