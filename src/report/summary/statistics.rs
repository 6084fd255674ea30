//! What a summary says of one scheme, one pair of schemes, or one user.

use super::accumulator::{PairAccumulator, SchemeAccumulator};
use super::moments::{Moments, wilson_interval};
use super::series::Detector;
use crate::input::scenario::Spec;
use crate::model::Scheme;

/// The distribution of a rate over the blocks that did not fail. A figure is `None` where there are too few.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    /// The number of values.
    pub count: u64,
    /// Their mean.
    pub mean_mbps: Option<f64>,
    /// Student's 95% confidence interval for the mean. Under a layout it counts drops.
    pub interval_mbps: Option<(f64, f64)>,
    /// The sample standard deviation.
    pub std_mbps: Option<f64>,
    /// The exact percentiles, in the order of [`Summary::percentiles`](super::Summary::percentiles).
    pub percentiles_mbps: Vec<Option<f64>>,
}

impl Distribution {
    pub(super) fn new(moments: &Moments, independent: &Moments, percentiles_mbps: Vec<Option<f64>>) -> Distribution {
        Distribution {
            count: moments.count,
            mean_mbps: moments.mean(),
            interval_mbps: moments.interval(independent),
            std_mbps: moments.standard_deviation(),
            percentiles_mbps,
        }
    }
}

/// One scheme at one sweep point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SchemeSummary {
    /// The sweep point, from 0.
    pub point: u32,
    /// The scheme.
    pub scheme: Scheme,
    /// The sum rate.
    pub sum_rate: Distribution,
    /// What was maximised, if the scenario has an objective.
    pub objective: Option<Distribution>,
    /// The drops that have a rate, under a layout. Otherwise it is the count of blocks that have one.
    pub drops: u64,
    /// The users' mean share of RF time.
    pub mean_alpha0: Option<f64>,
    /// The share of blocks below the outage rate, if there is one.
    pub outage_probability: Option<f64>,
    /// Wilson's 95% confidence interval for that share.
    pub outage_interval: Option<(f64, f64)>,
    /// Blocks with no rate, which no other figure includes.
    pub failed: u64,
    /// Blocks whose search was cut short.
    pub iteration_limit: u64,
    /// Blocks computed in f64.
    pub double_precision: u64,
}

impl SchemeSummary {
    pub(super) fn new(
        point: u32,
        scheme: Scheme,
        sum_rate: Distribution,
        accumulator: &SchemeAccumulator,
        outage: bool,
    ) -> Self {
        let count = sum_rate.count;
        let outage = outage && count > 0;
        let (drops, share) = (accumulator.drop_means[0].count, accumulator.outages as f64 / count as f64);
        // The spread between drops says how many independent trials the blocks are worth (Kish's effective sample size).
        let spread = accumulator.drop_outages.standard_deviation().filter(|&spread| spread > 0.0);
        let worth = spread.map_or(1.0, |spread| share * (1.0 - share) / (spread * spread));
        let trials = (worth * drops as f64).max(drops as f64).min(count as f64);
        SchemeSummary {
            point,
            scheme,
            sum_rate,
            objective: None,
            drops,
            mean_alpha0: (count > 0).then(|| accumulator.alpha0.value() / count as f64),
            outage_probability: outage.then_some(share),
            outage_interval: outage.then(|| wilson_interval(accumulator.outages, count, trials)),
            failed: accumulator.failed,
            iteration_limit: accumulator.iteration_limit,
            double_precision: accumulator.double_precision,
        }
    }

    /// The share of blocks that reach the outage rate, if there is one.
    pub(crate) fn availability(&self) -> Option<f64> {
        self.outage_probability.map(|outage| 1.0 - outage)
    }

    pub(crate) fn availability_interval(&self) -> Option<(f64, f64)> {
        self.outage_interval.map(|(low, high)| (1.0 - high, 1.0 - low))
    }
}

/// One scheme's sum rate less another's, block by block on the same fading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gain {
    /// The sweep point, from 0.
    pub point: u32,
    /// The scheme that comes first in the scenario.
    pub scheme: Scheme,
    /// The scheme whose rate is subtracted.
    pub baseline: Scheme,
    /// The blocks where both have a rate.
    pub blocks: u64,
    /// The mean difference.
    pub mean_mbps: Option<f64>,
    /// Student's 95% confidence interval for it.
    pub interval_mbps: Option<(f64, f64)>,
    /// The mean difference in percent of the baseline's mean, unless that is zero.
    pub percent: Option<f64>,
    /// The same for the objective, if the scenario has one.
    pub objective: Option<Box<Gain>>,
}

impl Gain {
    /// The gain of the first scheme over the second, from the differences in the sum rate and in the objective.
    pub(super) fn with_objective(point: u32, schemes: [Scheme; 2], pairs: [&PairAccumulator; 2], spec: &Spec) -> Gain {
        let [gain, objective] = pairs.map(|pair| Gain::new(point, schemes[0], schemes[1], pair));
        Gain { objective: spec.has_objective().then(|| objective.into()), ..gain }
    }

    fn new(point: u32, scheme: Scheme, baseline: Scheme, accumulator: &PairAccumulator) -> Gain {
        let (blocks, mean_mbps) = (accumulator.difference.count, accumulator.difference.mean());
        let percent = mean_mbps.map(|mean| 100.0 * mean * blocks as f64 / accumulator.baseline.value());
        let interval_mbps = accumulator.difference.interval(&accumulator.drop_means);
        let percent = percent.filter(|percent| percent.is_finite());
        Gain { point, scheme, baseline, blocks, mean_mbps, interval_mbps, percent, objective: None }
    }
}

/// The rate of one user, or of all users taken together. Under a layout each is first averaged within its drop.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct UserSummary {
    pub point: u32,
    pub scheme: Scheme,
    pub detector: Detector,
    pub user: Option<usize>,
    pub rate: Distribution,
    /// The 5th percentile, which 95% of users reach.
    pub likely_mbps: Option<f64>,
    /// The share of the rates that reach the users' outage rate, if there is one.
    pub availability: Option<f64>,
}
