//! Passes over the stored rows: one for counts and moments, and a few more for percentiles.

use super::moments::{ExactSum, Moments};
use super::selection::Selection;
use super::series::{Detector, Figures, Level, Pass, Series, pairs};
use crate::error::Result;
use crate::model::Status;
use crate::store::{Inventory, Part, RateColumns};

/// The memory that percentiles may take at once. Points past it wait for further passes.
const SELECTION_BYTES: u64 = 4 << 20;

/// One scheme at one point.
#[derive(Clone, Default)]
pub(super) struct SchemeAccumulator {
    /// By `Series::index`.
    pub series: Vec<Moments>,
    /// The drops' mean sum rates and objectives, which are independent where blocks are not.
    pub drop_means: [Moments; 2],
    /// The drops' shares of outages.
    pub drop_outages: Moments,
    pub alpha0: ExactSum,
    pub failed: u64,
    pub iteration_limit: u64,
    pub double_precision: u64,
    pub outages: u64,
    /// By `Series::index`, how many of the users' rates reach the users' outage rate.
    pub served: Vec<u64>,
}

/// One figure of two schemes at one point, over the blocks where both have it.
#[derive(Clone, Default)]
pub(super) struct PairAccumulator {
    pub difference: Moments,
    pub drop_means: Moments,
    pub baseline: ExactSum,
}

pub(super) struct PointAccumulator {
    pub schemes: Vec<SchemeAccumulator>,
    /// In the order of `pairs`, for the sum rate and the objective.
    pub pairs: Vec<[PairAccumulator; 2]>,
    /// The lowest block with a failed row.
    pub first_failure: Option<u64>,
}

/// Gives `visit` a scheme's samples of its series: the totals of a block, and the users' rates of a drop.
fn visit_series(level: Level, figures: &Figures, scheme: usize, mut visit: impl FnMut(Series, f64)) {
    match level {
        Level::Block => {
            let totals = [Series::SumRate, Series::Objective].into_iter().zip(figures.totals(scheme));
            totals.for_each(|(series, total)| total.into_iter().for_each(|total| visit(series, total)));
        }
        Level::Drop => figures.user_rates(scheme).for_each(|(series, rate)| visit(series, rate)),
    }
}

impl PointAccumulator {
    fn add(&mut self, level: Level, figures: &Figures, user_outage_rate_mbps: f64) {
        for (index, scheme) in self.schemes.iter_mut().enumerate() {
            visit_series(level, figures, index, |series, value| {
                scheme.series[series.index()].add(value);
                scheme.served[series.index()] += u64::from(value >= user_outage_rate_mbps);
            });
            match level {
                Level::Block => scheme.outages += u64::from(figures.outage(index) == Some(1.0)),
                Level::Drop => {
                    scheme
                        .drop_means
                        .iter_mut()
                        .zip(figures.totals(index))
                        .for_each(|(means, mean)| means.extend(mean));
                    scheme.drop_outages.extend(figures.outage(index));
                }
            }
        }
        for (index, (pair, (_, b))) in self.pairs.iter_mut().zip(pairs(self.schemes.len())).enumerate() {
            for ((pair, difference), baseline) in pair.iter_mut().zip(figures.differences(index)).zip(figures.totals(b))
            {
                match (level, difference.zip(baseline)) {
                    (_, None) => {}
                    (Level::Block, Some((difference, baseline))) => {
                        pair.difference.add(difference);
                        pair.baseline.add(baseline);
                    }
                    (Level::Drop, Some((mean, _))) => pair.drop_means.add(mean),
                }
            }
        }
    }
}

/// Accumulates every point. A sum rate below the first rate is an outage, and a user's rate below the second.
pub(super) fn accumulate(
    inventory: &Inventory,
    outage_rate_mbps: Option<f64>,
    user_outage_rate_mbps: Option<f64>,
) -> Result<Vec<PointAccumulator>> {
    let (study, schemes) = (&inventory.study, inventory.study.schemes.len());
    let (user_rates, user_outage_rate_mbps) = (study.user_rates, user_outage_rate_mbps.unwrap_or(0.0));
    let empty = |point: u32| {
        let last_user = || Series::User(Detector::Mmse, Some(study.spec.sizes(point).users - 1));
        let last = if user_rates { last_user() } else { Series::Objective };
        let (series, served) = (vec![Moments::default(); last.index() + 1], vec![0; last.index() + 1]);
        let scheme = SchemeAccumulator { series, served, ..Default::default() };
        PointAccumulator {
            schemes: vec![scheme; schemes],
            pairs: pairs(schemes).map(|_| Default::default()).collect(),
            first_failure: None,
        }
    };
    let mut points: Vec<PointAccumulator> = (0..study.points()).map(empty).collect();
    let mut pass = Pass::new(inventory, outage_rate_mbps, user_rates);
    for part in &inventory.parts {
        let columns = RateColumns::read(part, study)?;
        pass.read(
            part,
            &columns,
            |_| true,
            |level, point, figures| points[point as usize].add(level, figures, user_outage_rate_mbps),
        )?;
        let outcomes = columns.outcomes()?;
        let keys = part.contents.keys().flat_map(|key| (0..schemes).map(move |scheme| (key, scheme)));
        for (row, ((point, block), scheme)) in keys.enumerate() {
            let PointAccumulator { schemes, first_failure, .. } = &mut points[point as usize];
            let accumulator = &mut schemes[scheme];
            accumulator.iteration_limit += u64::from(outcomes.status[row] == Status::IterationLimit);
            accumulator.double_precision += u64::from(outcomes.double_precision[row]);
            match columns.sum_rate_mbps[row] {
                Some(_) => accumulator.alpha0.add(outcomes.alpha0[row]),
                None => {
                    accumulator.failed += 1;
                    *first_failure = Some(first_failure.map_or(block, |first| first.min(block)));
                }
            }
        }
    }
    Ok(points)
}

/// Finds `percents` of the series that are `chosen` at the `wanted` points, which are in order. Hands `report` the point,
/// the scheme, the series and its percentiles, also in order.
pub(super) fn percentiles(
    inventory: &Inventory,
    accumulators: &[PointAccumulator],
    mut wanted: &[u32],
    chosen: impl Fn(u32, Series) -> bool,
    percents: &[f64],
    mut report: impl FnMut(u32, usize, Series, Vec<Option<f64>>),
) -> Result<()> {
    while !wanted.is_empty() {
        // By point, scheme and the series' index.
        let (mut selections, mut bytes, mut user_rates) = (Vec::<Vec<Vec<Option<Selection>>>>::new(), 0, false);
        for &point in wanted {
            let mut select = |(moments, series): (&Moments, Series)| {
                chosen(point, series).then(|| {
                    bytes += Selection::bytes(moments, percents);
                    user_rates |= matches!(series, Series::User(..));
                    Selection::new(moments, percents)
                })
            };
            let schemes = accumulators[point as usize].schemes.iter();
            selections.push(schemes.map(|s| s.series.iter().zip(Series::all()).map(&mut select).collect()).collect());
            if bytes > SELECTION_BYTES {
                break;
            }
        }
        let group = wanted.split_off(..selections.len()).unwrap_or_default();
        let in_group = |point: u32| group.binary_search(&point).is_ok();
        let parts: Vec<&Part> =
            inventory.parts.iter().filter(|part| part.contents.spans.iter().any(|s| in_group(s.point))).collect();
        while !selections.iter().flatten().flatten().flatten().all(Selection::is_done) {
            let mut pass = Pass::new(inventory, None, user_rates);
            for part in &parts {
                pass.read(part, &RateColumns::read(part, &inventory.study)?, in_group, |level, point, figures| {
                    for (scheme, selections) in
                        selections[group.partition_point(|&other| other < point)].iter_mut().enumerate()
                    {
                        visit_series(level, figures, scheme, |series, value| {
                            selections[series.index()].iter_mut().for_each(|selection| selection.offer(value));
                        });
                    }
                })?;
            }
            selections.iter_mut().flatten().flatten().flatten().for_each(Selection::end_pass);
        }
        for (&point, selections) in group.iter().zip(selections) {
            for (scheme, selections) in selections.into_iter().enumerate() {
                for (series, selection) in Series::all().zip(selections) {
                    selection.inspect(|found| {
                        report(point, scheme, series, percents.iter().map(|&p| found.percentile(p)).collect())
                    });
                }
            }
        }
    }
    Ok(())
}
