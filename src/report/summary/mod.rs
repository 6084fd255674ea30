//! Statistics over a results folder, finished or not, in bounded memory and whatever the order of its parts.

mod accumulator;
mod cases;
mod drops;
mod export;
mod failures;
mod moments;
mod notes;
mod selection;
mod series;
mod sites;
mod statistics;
mod stopping;
mod text;

use std::collections::BTreeMap;
use std::path::Path;

pub(crate) use export::Table;
pub(crate) use series::{Detector, Series};
pub(crate) use statistics::UserSummary;
pub use statistics::{Distribution, Gain, SchemeSummary};
pub(crate) use stopping::{Stopping, first_check};

use crate::error::{Error, Result};
use crate::store::{Folder, Inventory, Origin, Shard, Span, Study};

const DEFAULT_PERCENTILES: [f64; 4] = [1.0, 5.0, 50.0, 95.0];
/// The percentile of the 95%-likely rate.
const LIKELY_PERCENTILE: f64 = 5.0;
const MAX_PERCENTILES: usize = 200;

/// Availability over a weather record needs a rate, and this one stands in if none is given.
const WEATHER_OUTAGE_RATE_MBPS: f64 = 100.0;

/// What a summary computes beyond the means.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SummaryOptions {
    /// Percentiles from 0 to 100. If empty: 1, 5, 50 and 95.
    pub percentiles: Vec<f64>,
    /// A sum rate below this is an outage. If `None`, the scenario's `output.outage_rate_mbps` holds.
    pub outage_rate_mbps: Option<f64>,
    /// Likewise for a user's rate. If `None`, the scenario's `output.user_outage_rate_mbps` holds.
    pub user_outage_rate_mbps: Option<f64>,
}

impl SummaryOptions {
    fn checked_percentiles(&self) -> Result<Vec<f64>> {
        if let Some(bad) = self.percentiles.iter().find(|percent| !(0.0..=100.0).contains(*percent)) {
            return Err(Error::Input(format!("a percentile must be from 0 to 100, not {bad}")));
        }
        if self.percentiles.len() > MAX_PERCENTILES {
            return Err(Error::Input(format!("a summary takes at most {MAX_PERCENTILES} percentiles")));
        }
        let asked = if self.percentiles.is_empty() { &DEFAULT_PERCENTILES } else { &self.percentiles[..] };
        let mut percentiles: Vec<f64> = asked.iter().map(|percent| percent.abs()).collect();
        percentiles.sort_by(f64::total_cmp);
        percentiles.dedup();
        Ok(percentiles)
    }
}

/// The statistics of a results folder, and how far its run has come. It displays as a table.
#[derive(Clone, Debug)]
pub struct Summary {
    study: Study,
    percentiles: Vec<f64>,
    outage_rate_mbps: Option<f64>,
    user_outage_rate_mbps: Option<f64>,
    rates: Vec<SchemeSummary>,
    gains: Vec<Gain>,
    case_gains: Vec<cases::CaseGain>,
    users: Vec<UserSummary>,
    /// It takes another pass over all rows, so it is `None` unless it was asked for.
    sites: Option<Vec<sites::SiteSummary>>,
    /// The point and the block of the first failed row.
    first_failure: Option<(u32, u64)>,
    blocks_done: u64,
    missing: Vec<Span>,
    /// Points that reached the maximum count before the stopping rule held.
    wide_points: Vec<u32>,
    /// Why each part that was left out was left out.
    warnings: Vec<String>,
    /// The blocks that each device computed.
    origins: BTreeMap<Origin, u64>,
    /// The blocks that each revision of the solvers computed.
    solver_revisions: BTreeMap<u32, u64>,
    audited_blocks: u64,
    worst_audit_error: f64,
}

/// Summarises the results in `folder`, which it only reads. The run may be unfinished, or still going.
pub fn summarise(folder: impl AsRef<Path>, options: &SummaryOptions) -> Result<Summary> {
    Summary::of(&Inventory::take(&Folder::new(folder.as_ref()))?, options)
}

/// Finds percentiles of any series. The first pass over the stored rows is made once for all of them.
pub(crate) struct Percentiles<'a> {
    inventory: &'a Inventory,
    accumulators: Vec<accumulator::PointAccumulator>,
}

impl<'a> Percentiles<'a> {
    pub fn new(inventory: &'a Inventory) -> Result<Percentiles<'a>> {
        Ok(Percentiles { inventory, accumulators: accumulator::accumulate(inventory, None, None)? })
    }

    /// The `percents` of one series at each of `points`, which are in order: by point, then scheme.
    pub fn of(
        &self,
        points: &[u32],
        series: impl Fn(u32) -> Series,
        percents: &[f64],
    ) -> Result<Vec<Vec<Option<f64>>>> {
        let (mut found, chosen) = (Vec::new(), |point, other| series(point) == other);
        let report = |_, _, _, values| found.push(values);
        accumulator::percentiles(self.inventory, &self.accumulators, points, chosen, percents, report)?;
        Ok(found)
    }
}

impl Summary {
    pub(crate) fn of(inventory: &Inventory, options: &SummaryOptions) -> Result<Summary> {
        let summary = Summary::without_case_gains(inventory, options)?;
        Ok(Summary { case_gains: cases::case_gains(inventory)?, ..summary })
    }

    /// The gains between cases take another pass over all rows, which figures do not need.
    pub(super) fn without_case_gains(inventory: &Inventory, options: &SummaryOptions) -> Result<Summary> {
        let study = &inventory.study;
        let mut rates = options.outage_rate_mbps.into_iter().chain(options.user_outage_rate_mbps);
        if let Some(bad) = rates.find(|rate| !(0.0..f64::INFINITY).contains(rate)) {
            return Err(Error::Input(format!("the outage rate must be a finite number from 0 up, not {bad}")));
        }
        let for_weather = study.spec.weather().map(|_| WEATHER_OUTAGE_RATE_MBPS);
        let mut summary = Summary {
            study: study.clone(),
            percentiles: options.checked_percentiles()?,
            outage_rate_mbps: options.outage_rate_mbps.or(study.spec.outage_rate_mbps()).or(for_weather),
            user_outage_rate_mbps: options.user_outage_rate_mbps.or(study.spec.user_outage_rate_mbps()),
            rates: Vec::new(),
            gains: Vec::new(),
            case_gains: Vec::new(),
            users: Vec::new(),
            sites: None,
            first_failure: None,
            blocks_done: inventory.coverage.blocks(),
            missing: Vec::new(),
            wide_points: Vec::new(),
            warnings: (inventory.rejected.iter())
                .map(|(path, reason)| format!("{} {reason}, and is left out", path.display()))
                .collect(),
            origins: BTreeMap::new(),
            solver_revisions: BTreeMap::new(),
            audited_blocks: 0,
            worst_audit_error: 0.0,
        };
        summary.add_progress(inventory)?;
        summary.add_statistics(inventory)?;
        Ok(summary)
    }

    pub(crate) fn add_sites(&mut self, inventory: &Inventory) -> Result<()> {
        self.sites = Some(sites::summarise_sites(inventory)?);
        Ok(())
    }

    fn add_progress(&mut self, inventory: &Inventory) -> Result<()> {
        let stopping = Stopping::replay(inventory, |_| true)?;
        for point in 0..self.study.points() {
            let end = stopping.as_ref().map_or(self.study.blocks, |stopping| stopping.target(point));
            self.missing.extend(inventory.coverage.gaps(Span { point, start: 0, end }));
            self.wide_points.extend(stopping.as_ref().filter(|stopping| stopping.fell_short(point)).map(|_| point));
        }
        for contents in inventory.parts.iter().map(|part| &part.contents) {
            *self.origins.entry(contents.origin.clone()).or_default() += contents.blocks();
            *self.solver_revisions.entry(contents.solver_revision).or_default() += contents.blocks();
            self.audited_blocks += contents.audited_blocks;
            self.worst_audit_error = self.worst_audit_error.max(contents.worst_audit_error);
        }
        Ok(())
    }

    fn add_statistics(&mut self, inventory: &Inventory) -> Result<()> {
        let (schemes, has_objective) = (&inventory.study.schemes, self.study.spec.has_objective());
        let accumulators = accumulator::accumulate(inventory, self.outage_rate_mbps, self.user_outage_rate_mbps)?;
        let points: Vec<u32> = (0..self.study.points()).collect();
        let percents = [&self.percentiles[..], &[LIKELY_PERCENTILE]].concat();
        let chosen = |_, series| has_objective || series != Series::Objective;
        accumulator::percentiles(
            inventory,
            &accumulators,
            &points,
            chosen,
            &percents,
            |point, scheme, series, mut found| {
                let (accumulator, scheme) = (&accumulators[point as usize].schemes[scheme], schemes[scheme]);
                let (moments, likely_mbps) = (&accumulator.series[series.index()], found.pop().flatten());
                let mut rate =
                    Distribution::new(moments, accumulator.drop_means.get(series.index()).unwrap_or(moments), found);
                match series {
                    Series::SumRate => {
                        self.rates.push(SchemeSummary::new(
                            point,
                            scheme,
                            rate,
                            accumulator,
                            self.outage_rate_mbps.is_some(),
                        ));
                    }
                    Series::Objective => {
                        self.rates.last_mut().expect("the sum rate comes first").objective = Some(rate)
                    }
                    Series::User(..) if accumulator.series[Series::SumRate.index()].count == 0 => {}
                    Series::User(detector, user) => {
                        // The users of one drop are not independent, so taken together they get no interval.
                        rate.interval_mbps = rate.interval_mbps.filter(|_| user.is_some());
                        let share = accumulator.served[series.index()] as f64 / rate.count as f64;
                        let availability = self.user_outage_rate_mbps.filter(|_| rate.count > 0).map(|_| share);
                        self.users.push(UserSummary { point, scheme, detector, user, rate, likely_mbps, availability });
                    }
                }
            },
        )?;
        for (point, accumulator) in (0..).zip(&accumulators) {
            self.first_failure = self.first_failure.or(accumulator.first_failure.map(|block| (point, block)));
            for ((a, b), pair) in series::pairs(schemes.len()).zip(&accumulator.pairs) {
                self.gains.push(Gain::with_objective(
                    point,
                    [schemes[a], schemes[b]],
                    pair.each_ref(),
                    &self.study.spec,
                ));
            }
        }
        Ok(())
    }

    /// One entry per point and scheme, in that order.
    pub fn rates(&self) -> &[SchemeSummary] {
        &self.rates
    }

    /// One entry per point and pair of schemes.
    pub fn gains(&self) -> &[Gain] {
        &self.gains
    }

    /// With user rates: by point and scheme, all users together and then each one, under each detector.
    pub(crate) fn users(&self) -> &[UserSummary] {
        &self.users
    }

    /// The percentiles that were computed, in rising order.
    pub fn percentiles(&self) -> &[f64] {
        &self.percentiles
    }

    /// The swept keys, each with its value at `point`. A key that takes words has the word's place among them, from 0.
    /// With cases, the first key is `case`, and its value is the case's place.
    pub fn swept_values(&self, point: u32) -> Vec<(&str, f64)> {
        let spec = &self.study.spec;
        spec.axes().iter().map(|axis| axis.key).zip(spec.point_values(point)).collect()
    }

    /// The blocks still to do, which is none once the study is complete.
    ///
    /// Under a stopping rule these reach each point's next check, which may call for more.
    pub fn missing(&self) -> &[Span] {
        &self.missing
    }

    pub(crate) fn outage_rate_mbps(&self) -> Option<f64> {
        self.outage_rate_mbps
    }

    /// What standard error should say about the folder: its unusable parts, any mix of solver revisions, and weather
    /// that changes within drops.
    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let counts: Vec<String> = self
            .solver_revisions
            .iter()
            .map(|(revision, blocks)| format!("{blocks} blocks of revision {revision}"))
            .collect();
        let mixed = (counts.len() > 1).then(|| {
            format!(
                "warning: the folder mixes solver revisions ({}), whose rates can differ within the solvers' accuracy; \
                 run into a new folder to have one revision solve every block",
                counts.join(", ")
            )
        });
        let averaged = self.study.spec.weather_changes_within_drops().then(|| {
            "warning: the blocks of a drop have different weathers in this folder, so fog is averaged out of the users' \
             rates, and the 95%-likely rate can be far too high; run into a new folder with --set \
             weather.changes_every=drop"
                .into()
        });
        self.warnings.iter().cloned().chain(mixed).chain(averaged)
    }

    fn blocks_planned(&self) -> u64 {
        self.missing.iter().map(|span| span.blocks()).fold(self.blocks_done, u64::saturating_add)
    }

    fn missing_shards(&self) -> Vec<String> {
        let shards =
            self.study.setup().shards.into_iter().flat_map(|count| Shard::owners(&self.study, count, &self.missing));
        shards.map(|shard| shard.to_string()).collect()
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/summary.rs"]
mod tests;
