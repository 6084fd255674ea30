//! The content of a layout's map. Positions are drawn again from the seed, and the rest is averaged over stored blocks.

use std::collections::BTreeSet;
use std::ops::Range;

use itertools::Itertools;

use super::axes::Axes;
use super::label;
use super::scale::{Scale, Spacing};
use super::table::{Cell, Table};
use super::view::View;
use crate::channel::philox::Draws;
use crate::error::{Error, Result};
use crate::model::{Layout, Links, Parameters, Position, Positions, Row, Scheme};
use crate::report::summary::Detector;
use crate::store::{Span, read_part};

/// A link counts as dead if it carries less than this many bits for each sample of an RU.
const DEAD_BITS_PER_SAMPLE: f64 = 0.1;
/// The empty border around the sites, as a share of the map's longer side.
const BORDER: f64 = 0.05;

/// The kinds of link. A list with one entry for each has this order.
pub(super) const LINK_KINDS: [&str; 4] = ["fso", "mmwave", "rf", "fibre"];
/// The place of the RF link among them.
pub(super) const RF: usize = 2;

pub(super) struct RadioUnit {
    pub position: Position,
    pub name: Option<String>,
    /// The mean capacity of each kind of link that it has. That of the RF link is for its share of the time.
    pub links_mbps: [Option<f64>; 4],
    /// What its links carry together, which is less than their sum if it switches between them.
    pub total_mbps: f64,
    /// It is there if the map is coloured by it.
    pub fronthaul_value: Option<f64>,
}

pub(super) struct User {
    pub position: Position,
    /// In the chosen unit, if the run stored it.
    pub rate: Option<f64>,
}

pub(super) struct Map {
    pub heading: String,
    pub axes: Axes,
    pub radio_units: Vec<RadioUnit>,
    pub users: Vec<User>,
    pub central_unit: Option<Position>,
    /// What the legend calls each kind of link.
    pub link_labels: [String; 4],
    pub rate_label: String,
    /// A link with less capacity is drawn as dead.
    pub dead_below_mbps: f64,
}

/// The means of one scheme's lists over some blocks. A list that the rows lack is empty.
#[derive(Default)]
struct Means {
    links_mbps: [Vec<f64>; 4],
    total_mbps: Vec<f64>,
    fronthaul_value: Vec<f64>,
    user_rates_mbps: Vec<f64>,
    blocks: u64,
    drops: BTreeSet<u64>,
}

impl Means {
    fn add(&mut self, row: Row, parameters: &Parameters, detector: Detector) {
        self.blocks += 1;
        self.drops.extend(row.drop);
        let rf_mbps: Vec<f64> = row.alpha.iter().zip(&row.c_rf_mbps).map(|(share, mbps)| share * mbps).collect();
        let total =
            |unit: usize| parameters.dedicated_mbps(row.dedicated_links_mbps(unit)) + rf_mbps.get(unit).unwrap_or(&0.0);
        let total_mbps = (0..parameters.sizes.radio_units).map(total).collect();
        let rates_mbps = if detector == Detector::Sic { row.user_rate_sic_mbps } else { row.user_rate_mmse_mbps };
        let links = self.links_mbps.iter_mut().zip([row.c_fso_mbps, row.c_mmwave_mbps, rf_mbps, row.c_fibre_mbps]);
        let others = [
            (&mut self.total_mbps, total_mbps),
            (&mut self.fronthaul_value, row.fronthaul_value),
            (&mut self.user_rates_mbps, rates_mbps),
        ];
        for (means, list) in links.chain(others) {
            means.resize(list.len().max(means.len()), 0.0);
            means.iter_mut().zip(list).for_each(|(mean, value)| *mean += (value - *mean) / self.blocks as f64);
        }
    }
}

impl View<'_> {
    /// The last chosen point that has a layout. In a sweep of the weather, that shows the most harm.
    pub fn map_point(&self) -> Option<u32> {
        self.points.iter().copied().rfind(|&point| self.spec.has_layout_at(point))
    }

    /// The map at a point that has a layout. It is `None` if every row of the drop failed, and no map was asked for.
    pub fn map(&self, point: u32) -> Result<Option<(Map, Table)>> {
        let parameters = self.spec.parameters(point);
        let layout = parameters.layout.as_ref().expect("the point has a layout");
        let by_value = self.options.fronthaul_value;
        if by_value && !self.spec.fronthaul_value() {
            return Err(Error::Input(
                "--fronthaul-value needs a study that was run with output.fronthaul_value = true".into(),
            ));
        }
        let first_stored =
            self.inventory.coverage.spans().find(|span| span.point == point).map_or(0, |span| span.start);
        let drop = self.options.drop.unwrap_or(first_stored / layout.blocks_per_drop);
        // What a site is worth depends on all the places that users may be in, and on all weathers.
        let takes_all_drops = by_value && self.options.drop.is_none() && layout.radio_units != Positions::Uniform;
        let [start, end] = [drop, drop.saturating_add(1)].map(|drop| drop.saturating_mul(layout.blocks_per_drop));
        let mut means = self.means(point, &parameters, if takes_all_drops { 0..u64::MAX } else { start..end })?;

        // A bound ignores the links, so it is shown only if nothing else can be.
        means.sort_by_key(|(scheme, _)| !scheme.properties().quantiser.compresses());
        let first = means[0].0.name();
        means.retain(|(_, means)| means.blocks > 0);
        if means.is_empty() {
            let why = format!("the folder has no {first} rates of drop {drop}; choose another with --drop");
            let is_asked_for = self.options.drop.is_some() || by_value || !self.options.figures.is_empty();
            return if is_asked_for { Err(Error::Input(why)) } else { Ok(None) };
        }
        let (scheme, means) = (means.into_iter().find(|(_, means)| !by_value || !means.fronthaul_value.is_empty()))
            .ok_or_else(|| {
                Error::Input(
                    "--fronthaul-value needs a scheme that has such values, and none of the chosen ones has".into(),
                )
            })?;
        let map = self.fill_map(point, &parameters, layout, scheme, &means);
        let table = tabulate(&map, self.options.rate_unit.column("user_rate"));
        Ok(Some((map, table)))
    }

    /// The means of each chosen scheme over those of the blocks that are stored and did not fail.
    fn means(&self, point: u32, parameters: &Parameters, blocks: Range<u64>) -> Result<Vec<(Scheme, Means)>> {
        let mut means: Vec<_> = self.entries(point).map(|entry| (entry.scheme, Means::default())).collect();
        let detector = self.detector(point);
        let shares_blocks = |span: &Span| span.point == point && span.start < blocks.end && blocks.start < span.end;
        let is_wanted = |row: &Row| row.point == point && blocks.contains(&row.block) && row.sum_rate_mbps.is_some();
        for part in self.inventory.parts.iter().filter(|part| part.contents.spans.iter().any(shares_blocks)) {
            for row in read_part(part, &self.inventory.study)?.into_iter().filter(is_wanted) {
                if let Some((_, means)) = means.iter_mut().find(|(scheme, _)| *scheme == row.scheme) {
                    means.add(row, parameters, detector);
                }
            }
        }
        Ok(means)
    }

    fn fill_map(&self, point: u32, parameters: &Parameters, layout: &Layout, scheme: Scheme, means: &Means) -> Map {
        let drop = means.drops.first().copied().unwrap_or(0);
        let sites = layout.sites(parameters.sizes, Draws { seed: self.spec.seed(), index: drop });
        let radio_unit = |(unit, &position): (usize, &Position)| {
            let Links { fso, mmwave, rf, fibre } = parameters.fronthaul.links_of(unit);
            let capacity = |kind: usize| means.links_mbps[kind].get(unit).copied().unwrap_or(0.0);
            RadioUnit {
                position,
                name: self.spec.site_names(point).get(unit).cloned(),
                links_mbps: std::array::from_fn(|kind| [fso, mmwave, rf, fibre][kind].then(|| capacity(kind))),
                total_mbps: means.total_mbps[unit],
                fronthaul_value: means.fronthaul_value.get(unit).copied().filter(|_| self.options.fronthaul_value),
            }
        };
        let mbps_per_unit = self.mbps_per_unit(point);
        let user = |(user, &position): (usize, &Position)| User {
            position,
            rate: means.user_rates_mbps.get(user).map(|mbps| mbps / mbps_per_unit),
        };
        let users_stand_still = means.drops.len() == 1 || layout.users != Positions::Uniform;

        let swept = self.spec.axes().iter().zip(self.spec.point_values(point));
        let drops =
            if means.drops.len() > 1 { format!("mean of {} drops", means.drops.len()) } else { format!("drop {drop}") };
        let mut heading = [self.scheme_label(scheme, &[point])]
            .into_iter()
            .chain(swept.map(|(axis, value)| label::value(axis, value)))
            .chain([drops]);
        let mut link_labels = LINK_KINDS.map(label::links);
        if parameters.fso.fixed_capacity_mbps.is_some() {
            link_labels[0] = "link of fixed capacity".into();
        }
        let detector = self.detector(point).name().to_uppercase();
        Map {
            heading: heading.join(", "),
            axes: axes(layout),
            radio_units: sites.radio_units.iter().enumerate().map(radio_unit).collect(),
            users: sites.users.iter().enumerate().filter(|_| users_stand_still).map(user).collect(),
            central_unit: layout.central_unit,
            link_labels,
            rate_label: self.options.rate_unit.label(&format!("user's rate under {detector}")),
            dead_below_mbps: DEAD_BITS_PER_SAMPLE * parameters.sample_rate_mhz,
        }
    }
}

/// Axes that hold the square and the central unit.
fn axes(layout: &Layout) -> Axes {
    let corners = || [[0.0; 2], [layout.side_m; 2]].into_iter().chain(layout.central_unit);
    let tight = [0, 1].map(|axis| Scale::over(corners().map(|corner| corner[axis]), Spacing::Linear));
    let border_m = BORDER * tight.iter().map(|scale| scale.high - scale.low).fold(0.0, f64::max);
    let [x, y] = tight.map(|scale| Scale { low: scale.low - border_m, high: scale.high + border_m, ..scale });
    Axes { x, y, x_label: "x (m)".into(), y_label: "y (m)".into() }
}

/// One row for each radio unit, each user and the central unit.
fn tabulate(map: &Map, rate_column: String) -> Table {
    let mut columns = Vec::from(["kind", "index", "x_m", "y_m", "name"].map(String::from));
    columns.extend(LINK_KINDS.iter().chain(&["fronthaul"]).map(|kind| format!("{kind}_mbps")));
    columns.extend(["fronthaul_value".into(), rate_column]);
    let row = |kind: &str, index: usize, [x, y]: Position, of_unit: Vec<Cell>, rate: Option<f64>| {
        let cells = [kind.into(), (index as f64).into(), x.into(), y.into()].into_iter().chain(of_unit);
        cells.pad_using(columns.len() - 1, |_| Cell::Empty).chain([rate.into()]).collect()
    };
    let radio_units = map.radio_units.iter().enumerate().map(|(index, unit)| {
        let numbers = unit.links_mbps.into_iter().chain([Some(unit.total_mbps), unit.fronthaul_value]);
        let cells = [unit.name.as_deref().into()].into_iter().chain(numbers.map(Cell::from)).collect();
        row("radio-unit", index, unit.position, cells, None)
    });
    let users =
        map.users.iter().enumerate().map(|(index, user)| row("user", index, user.position, Vec::new(), user.rate));
    let central_unit = map.central_unit.map(|position| row("central-unit", 0, position, Vec::new(), None));
    let rows = radio_units.chain(users).chain(central_unit).collect();
    Table { columns, rows }
}
