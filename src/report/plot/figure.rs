//! The content of a figure of lines: its panels, the lines' looks, its legend and its table.

use std::collections::BTreeMap;

use super::arrangement::Arrangement;
use super::axes::Axes;
use super::look::{Look, Marker, STYLES};
use super::table::{Cell, Table};
use super::view::View;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sample {
    pub x: f64,
    pub y: f64,
    /// The 95% interval of `y`.
    pub interval: Option<[f64; 2]>,
}

/// The samples of each sweep point and scheme. A scheme is known by its place among the chosen ones.
pub(super) type Samples = BTreeMap<(u32, usize), Vec<Sample>>;

pub(super) struct Line {
    pub look: Look,
    /// From left to right.
    pub samples: Vec<Sample>,
    /// The sample that gets a star.
    pub peak: Option<Sample>,
}

pub(super) struct Panel {
    pub headings: Vec<String>,
    pub lines: Vec<Line>,
}

/// The entries that share a block of a legend.
pub(super) type Entries = Vec<(Look, String)>;

pub(super) struct Figure {
    /// All panels share them.
    pub axes: Axes,
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// The last block holds the remarks.
    pub legend: Vec<Entries>,
}

/// The look of each line, by its group and its scheme, in the order of drawing.
type Looks = Vec<(usize, usize, Look)>;

/// Gives each line its own look, and its own entry in the legend.
fn look_by_line(groups: &[String], schemes: &[String], is_joined: bool) -> (Looks, Vec<Entries>) {
    let (mut looks, mut entries) = (Looks::new(), Entries::new());
    for (group, scheme) in itertools::iproduct!(0..groups.len(), 0..schemes.len()) {
        let look = Look::numbered(looks.len());
        let look = Look { pen: look.pen.filter(|_| is_joined), ..look };
        let label = match (groups.len(), schemes.len()) {
            (1, _) => schemes[scheme].clone(),
            (_, 1) => groups[group].clone(),
            _ => format!("{}, {}", schemes[scheme], groups[group]),
        };
        looks.push((group, scheme, look));
        entries.push((look, label));
    }
    (looks, vec![entries])
}

/// The group sets the marker and the colour, and the scheme sets the dashes, so that colour is never needed.
///
/// A scheme that is the same in all groups, such as `ideal` in any weather, is drawn once, in black and on top.
fn look_by_both(groups: &[String], schemes: &[String], is_fixed: impl Fn(&usize) -> bool) -> (Looks, Vec<Entries>) {
    let (fixed, varying): (Vec<usize>, Vec<usize>) = (0..schemes.len()).partition(is_fixed);
    // If no scheme varies, the groups' entries would stand for nothing that is drawn.
    let (fixed, varying) = if varying.is_empty() { (varying, fixed) } else { (fixed, varying) };
    let look = |group, scheme| Look::numbered(group).with_dashes(scheme);
    let looks =
        itertools::iproduct!(0..groups.len(), varying).map(|(group, scheme)| (group, scheme, look(group, scheme)));
    let looks = looks.chain(fixed.into_iter().map(|scheme| (0, scheme, Look::black(scheme))));
    let by_group = (0..).map(|group| look(group, 0)).zip(groups.iter().cloned());
    let by_scheme = (0..).map(Look::black).zip(schemes.iter().cloned());
    (looks.collect(), vec![by_group.collect(), by_scheme.collect()])
}

impl Figure {
    /// One line for each panel, group and scheme that has samples.
    pub fn new(view: &View, arrangement: &Arrangement, axes: Axes, samples: &Samples) -> Figure {
        let Arrangement { panels, groups, places, .. } = arrangement;
        let drawn: Vec<usize> =
            (0..view.schemes.len()).filter(|&scheme| samples.keys().any(|key| key.1 == scheme)).collect();
        let line = |panel: usize, group: usize, scheme: usize| {
            let places = places.iter().filter(|place| (place.panel, place.group) == (panel, group));
            let found = places.filter_map(|place| samples.get(&(place.point, drawn[scheme])));
            let mut line: Vec<Sample> = found.flatten().copied().collect();
            line.sort_by(|a, b| a.x.total_cmp(&b.x));
            line
        };
        let points = arrangement.points();
        let label = |&scheme: &usize| view.scheme_label(view.spec.schemes()[view.schemes[scheme]], &points);
        let schemes: Vec<String> = drawn.iter().map(label).collect();

        let is_joined = axes.x.categories().is_none();
        let (looks, mut legend) = if is_joined && groups.len() > 1 && (2..=STYLES).contains(&schemes.len()) {
            look_by_both(groups, &schemes, |&scheme| {
                let mut others = itertools::iproduct!(0..panels.len(), 1..groups.len());
                others.all(|(panel, group)| line(panel, group, scheme) == line(panel, 0, scheme))
            })
        } else {
            look_by_line(groups, &schemes, is_joined)
        };
        let only_scheme = (groups.len() > 1 && schemes.len() == 1).then(|| format!("scheme: {}", schemes[0]));
        let remarks = arrangement.shared.iter().cloned().chain(only_scheme);
        legend.push(remarks.map(|remark| (Look::default(), remark)).collect());

        let panel = |(panel, headings): (usize, &Vec<String>)| {
            let lines = looks.iter().map(|&(group, scheme, look)| Line {
                look,
                samples: line(panel, group, scheme),
                peak: None,
            });
            Panel { headings: headings.clone(), lines: lines.collect() }
        };
        Figure { axes, panels: panels.iter().enumerate().map(panel).collect(), columns: arrangement.columns, legend }
    }

    pub fn add_remark(&mut self, look: Look, remark: &str) {
        self.legend.last_mut().expect("a legend ends with its remarks").push((look, remark.into()));
    }

    /// Stars the highest sample of every line that is not flat.
    pub fn mark_peaks(&mut self) {
        for Line { samples, peak, .. } in self.panels.iter_mut().flat_map(|panel| &mut panel.lines) {
            let highest = samples.iter().copied().max_by(|a, b| a.y.total_cmp(&b.y));
            *peak = highest.filter(|highest| samples.iter().any(|sample| sample.y < highest.y));
        }
        self.add_remark(Look::marker(Marker::STAR), "peak of the mean");
    }
}

/// One row for each sample: its swept values, its scheme, its detector if it is of users' rates, and then its `cells`.
pub(super) fn tabulate<const N: usize>(
    view: &View,
    samples: &Samples,
    is_of_users: bool,
    columns: [String; N],
    cells: impl Fn(&Sample) -> [Cell; N],
) -> Table {
    let axes = view.spec.axes();
    let keys = axes.iter().map(|axis| axis.column()).chain(["scheme".into()]);
    let columns = keys.chain(is_of_users.then(|| "detector".into())).chain(columns).collect();
    let mut rows = Vec::new();
    for (&(point, scheme), samples) in samples {
        let swept = axes.iter().zip(view.spec.point_values(point));
        let mut key: Vec<Cell> = swept.map(|(axis, value)| axis.word(value).map_or(value.into(), Cell::from)).collect();
        key.push(view.spec.schemes()[view.schemes[scheme]].name().into());
        key.extend(is_of_users.then(|| view.detector(point).name().into()));
        rows.extend(samples.iter().map(|sample| [&key[..], &cells(sample)].concat()));
    }
    Table { columns, rows }
}
