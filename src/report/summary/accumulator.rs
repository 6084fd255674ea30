//! Passes over the stored rows: one for counts and moments, and a few more for percentiles.

use super::moments::{ExactSum, Moments};
use super::selection::Selection;
use crate::error::Result;
use crate::model::Status;
use crate::store::{Inventory, Part, RateColumns};

/// The detectors of the per-user rates, in the order of their columns.
pub(super) const DETECTORS: [&str; 2] = ["sic", "mmse"];

/// The memory that percentiles may take at once. Points past it wait for further passes.
const SELECTION_BYTES: u64 = 4 << 20;

/// One scheme at one point.
#[derive(Clone)]
pub(super) struct SchemeAccumulator {
    /// The sum rate, then for each detector all users together, then for each detector user 0, and so on.
    pub series: Vec<Moments>,
    pub alpha0: ExactSum,
    pub failed: u64,
    pub iteration_limit: u64,
    pub double_precision: u64,
    pub outages: u64,
}

/// The detector and the user of a series after the first. No user means all of them.
pub(super) fn user_series(index: usize) -> (&'static str, Option<usize>) {
    (DETECTORS[(index - 1) % 2], ((index - 1) / 2).checked_sub(1))
}

/// Two schemes at one point, over the blocks where both have a rate.
#[derive(Clone, Default)]
pub(super) struct PairAccumulator {
    pub difference: Moments,
    pub baseline: ExactSum,
}

#[derive(Clone)]
pub(super) struct PointAccumulator {
    pub schemes: Vec<SchemeAccumulator>,
    /// In the order of `pairs`.
    pub pairs: Vec<PairAccumulator>,
}

/// Every pair of schemes, the earlier first.
pub(super) fn pairs(schemes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..schemes).flat_map(move |a| (a + 1..schemes).map(move |b| (a, b)))
}

/// The point and the scheme's index of each row of a part.
fn row_keys(part: &Part, schemes: usize) -> impl Iterator<Item = (usize, usize)> {
    part.contents.keys().flat_map(move |(point, _)| (0..schemes).map(move |scheme| (point as usize, scheme)))
}

/// Calls `visit` with the point, scheme, series and value of every rate in a part.
fn visit_series(
    part: &Part,
    columns: &RateColumns<'_>,
    schemes: usize,
    user_rates: bool,
    mut visit: impl FnMut(usize, usize, usize, f64),
) -> Result<()> {
    for ((point, scheme), rate) in row_keys(part, schemes).zip(&columns.sum_rate_mbps) {
        rate.iter().for_each(|&rate| visit(point, scheme, 0, rate));
    }
    if user_rates {
        let lists = columns.user_rates()?;
        let rows = row_keys(part, schemes).zip(lists.rows()).zip(&columns.sum_rate_mbps);
        for (((point, scheme), detectors), _) in rows.filter(|(_, rate)| rate.is_some()) {
            for (detector, rates) in detectors.into_iter().enumerate() {
                for (user, &rate) in rates.iter().enumerate() {
                    visit(point, scheme, 1 + detector, rate);
                    visit(point, scheme, 3 + 2 * user + detector, rate);
                }
            }
        }
    }
    Ok(())
}

/// Accumulates every point. A rate below `outage_rate_mbps` is an outage.
pub(super) fn accumulate(
    inventory: &Inventory,
    outage_rate_mbps: Option<f64>,
    user_rates: bool,
) -> Result<Vec<PointAccumulator>> {
    let schemes = inventory.study.schemes.len();
    let (series, alpha0) = (vec![Moments::default()], ExactSum::default());
    let scheme = SchemeAccumulator { series, alpha0, failed: 0, iteration_limit: 0, double_precision: 0, outages: 0 };
    let point = PointAccumulator {
        schemes: vec![scheme; schemes],
        pairs: vec![PairAccumulator::default(); pairs(schemes).count()],
    };
    let mut points = vec![point; inventory.study.points() as usize];
    for part in &inventory.parts {
        let columns = RateColumns::read(part)?;
        visit_series(part, &columns, schemes, user_rates, |point, scheme, index, rate| {
            let series = &mut points[point].schemes[scheme].series;
            if series.len() <= index {
                series.resize_with(index + 1, Moments::default);
            }
            series[index].add(rate);
        })?;
        let outcomes = columns.outcomes()?;
        for (row, (point, scheme)) in row_keys(part, schemes).enumerate() {
            let accumulator = &mut points[point].schemes[scheme];
            accumulator.iteration_limit += u64::from(outcomes.status[row] == Status::IterationLimit);
            accumulator.double_precision += u64::from(outcomes.double_precision[row]);
            match columns.sum_rate_mbps[row] {
                Some(rate) => {
                    accumulator.alpha0.add(outcomes.alpha0[row]);
                    accumulator.outages += u64::from(outage_rate_mbps.is_some_and(|needed| rate < needed));
                }
                None => accumulator.failed += 1,
            }
        }
        for ((point, _), rates) in part.contents.keys().zip(columns.sum_rate_mbps.chunks(schemes)) {
            for (accumulator, (a, b)) in points[point as usize].pairs.iter_mut().zip(pairs(schemes)) {
                if let Some((rate, baseline)) = rates[a].zip(rates[b]) {
                    accumulator.difference.add(rate - baseline);
                    accumulator.baseline.add(baseline);
                }
            }
        }
    }
    Ok(points)
}

/// Finds `percents` of every series of the `wanted` points, which are in order, and hands `report` the point, the
/// scheme, the series and its percentiles, also in order.
pub(super) fn percentiles(
    inventory: &Inventory,
    accumulators: &[PointAccumulator],
    mut wanted: &[usize],
    percents: &[f64],
    mut report: impl FnMut(usize, usize, usize, Vec<Option<f64>>),
) -> Result<()> {
    let schemes = inventory.study.schemes.len();
    while !wanted.is_empty() {
        let (mut selections, mut bytes) = (Vec::<Vec<Vec<Selection>>>::new(), 0);
        for &point in wanted {
            let mut select = |moments: &Moments| {
                bytes += Selection::bytes(moments, percents);
                Selection::new(moments, percents)
            };
            selections
                .push(accumulators[point].schemes.iter().map(|s| s.series.iter().map(&mut select).collect()).collect());
            if bytes > SELECTION_BYTES {
                break;
            }
        }
        let group = wanted.split_off(..selections.len()).unwrap_or_default();
        let user_rates = selections.iter().flatten().any(|series| series.len() > 1);
        let in_group =
            |part: &&Part| part.contents.spans.iter().any(|s| group.binary_search(&(s.point as usize)).is_ok());
        let parts: Vec<&Part> = inventory.parts.iter().filter(in_group).collect();
        while !selections.iter().flatten().flatten().all(Selection::is_done) {
            for part in &parts {
                visit_series(part, &RateColumns::read(part)?, schemes, user_rates, |point, scheme, index, rate| {
                    if let Ok(place) = group.binary_search(&point)
                        && let Some(selection) = selections[place][scheme].get_mut(index)
                    {
                        selection.offer(rate);
                    }
                })?;
            }
            selections.iter_mut().flatten().flatten().for_each(Selection::end_pass);
        }
        for (&point, selections) in group.iter().zip(selections) {
            for (scheme, series) in selections.into_iter().enumerate() {
                for (index, selection) in series.into_iter().enumerate() {
                    report(point, scheme, index, percents.iter().map(|&p| selection.percentile(p)).collect());
                }
            }
        }
    }
    Ok(())
}
