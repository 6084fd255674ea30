//! What a planner reads about each RU: its links' capacities, how often it is cut off, its load, and what more capacity is worth.

use std::collections::BTreeMap;

use super::moments::Moments;
use crate::audit::formulas::ook_bits;
use crate::channel::philox::Draws;
use crate::error::Result;
use crate::input::scenario::Spec;
use crate::model::{Parameters, Row, Scheme};
use crate::store::{Inventory, read_part};

/// An RU is cut off while its dedicated capacity is below this share of what it has in clear air.
const CUT_OFF_SHARE: f64 = 0.1;

/// One RU under one scheme at one point. The means are over the blocks that have a rate.
#[derive(Clone, Debug)]
pub(super) struct SiteSummary {
    pub point: u32,
    pub scheme: Scheme,
    pub unit: usize,
    pub name: String,
    pub links: &'static str,
    pub blocks: u64,
    pub fso_mbps: f64,
    pub mmwave_mbps: f64,
    pub rf_mbps: f64,
    pub fibre_mbps: f64,
    /// The share of blocks in which it is cut off.
    pub cut_off: f64,
    /// α0·f_s·I_m. A scheme without quantisers has none.
    pub load_mbps: Option<f64>,
    pub fronthaul_value: Option<f64>,
}

/// One RU's figures in one row, in the order of the fields of `SiteSummary`.
fn figures(parameters: &Parameters, row: &Row, unit: usize, clear_air_mbps: f64) -> [Option<f64>; 7] {
    let entry = |list: &[f64]| list.get(unit).copied();
    let ([fso, mmwave, fibre], rf) = (row.dedicated_links_mbps(unit), entry(&row.c_rf_mbps).unwrap_or(0.0));
    let is_cut_off = parameters.dedicated_mbps([fso, mmwave, fibre]) < CUT_OFF_SHARE * clear_air_mbps;
    let load_mbps = entry(&row.fronthaul_bits).map(|bits| bits * row.alpha0 * parameters.sample_rate_mhz);
    let cut_off = Some(f64::from(is_cut_off));
    [Some(fso), Some(mmwave), Some(rf), Some(fibre), cut_off, load_mbps, entry(&row.fronthaul_value)]
}

/// Each RU's dedicated capacity in clear air, without rain and without fading. It changes only when an RU moves.
struct ClearAir {
    point: u32,
    parameters: Parameters,
    drop: Option<u64>,
    dedicated_mbps: Vec<f64>,
}

impl ClearAir {
    fn new(spec: &Spec, point: u32) -> ClearAir {
        ClearAir { point, parameters: spec.parameters_in_clear_air(point), drop: None, dedicated_mbps: Vec::new() }
    }

    fn move_to(&mut self, seed: u64, drop: u64) {
        if self.drop.replace(drop) == Some(drop) {
            return;
        }
        let p = &mut self.parameters;
        let with_central_unit = p.layout.as_ref().filter(|layout| layout.central_unit.is_some());
        let placed = with_central_unit
            .and_then(|layout| layout.fronthaul_distances_m(&layout.sites(p.sizes, Draws { seed, index: drop })));
        if let Some(distances_m) = placed.filter(|distances_m| *distances_m != p.fronthaul.distance_m) {
            p.fronthaul.distance_m = distances_m;
            self.dedicated_mbps.clear();
        }
        if self.dedicated_mbps.is_empty() {
            let dedicated_mbps =
                |m: usize| p.dedicated_mbps(p.link_capacities_mbps(m, ook_bits(p.optical_scale() * p.optical_gain(m))));
            self.dedicated_mbps = (0..p.sizes.radio_units).map(dedicated_mbps).collect();
        }
    }
}

/// By point, scheme and RU.
pub(super) fn summarise_sites(inventory: &Inventory) -> Result<Vec<SiteSummary>> {
    let (study, spec) = (&inventory.study, &inventory.study.spec);
    let (mut sums, mut clear) = (BTreeMap::<(u32, usize), Vec<[Moments; 7]>>::new(), ClearAir::new(spec, 0));
    for part in &inventory.parts {
        let rows = read_part(part, study)?;
        for (row, scheme) in
            rows.iter().zip((0..study.schemes.len()).cycle()).filter(|(row, _)| row.sum_rate_mbps.is_some())
        {
            if clear.point != row.point {
                clear = ClearAir::new(spec, row.point);
            }
            clear.move_to(spec.seed(), row.drop.unwrap_or(0));
            let units =
                sums.entry((row.point, scheme)).or_insert_with(|| vec![Default::default(); clear.dedicated_mbps.len()]);
            for (unit, means) in units.iter_mut().enumerate() {
                let figures = figures(&clear.parameters, row, unit, clear.dedicated_mbps[unit]);
                means.iter_mut().zip(figures).for_each(|(mean, figure)| mean.extend(figure));
            }
        }
    }
    let mut sites = Vec::new();
    for ((point, scheme), units) in sums {
        let (names, fronthaul) = (spec.site_names(point), spec.parameters(point).fronthaul);
        for (unit, means) in units.iter().enumerate() {
            let [always @ .., load_mbps, fronthaul_value] = means.each_ref().map(Moments::mean);
            let [fso_mbps, mmwave_mbps, rf_mbps, fibre_mbps, cut_off] = always.map(|mean| mean.unwrap_or(0.0));
            sites.push(SiteSummary {
                point,
                scheme: study.schemes[scheme],
                unit,
                name: names.get(unit).cloned().unwrap_or_default(),
                links: fronthaul.links_of(unit).name(),
                blocks: means[0].count,
                fso_mbps,
                mmwave_mbps,
                rf_mbps,
                fibre_mbps,
                cut_off,
                load_mbps,
                fronthaul_value,
            });
        }
    }
    Ok(sites)
}
