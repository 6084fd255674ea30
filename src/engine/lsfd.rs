//! `fso-lsfd`: each RU combines its own antennas, and the central unit weighs the RUs' estimates by their statistics alone.
//!
//! RU m sends an estimate of each of its n_m users through an ideal quantiser of o_m/n_m nats. With that user's mean gains u and
//! residual power v from [`LocalStatistics`], and b = u_k, what is not a mean gain times a symbol has the power
//!
//! ```text
//! 1/p = v + b/(e^(o_m/n_m) − 1)
//! ```
//!
//! User k's use-and-then-forget rate under the best weights is then that of linear MMSE detection on the rows √p·u of the RUs that
//! serve it: −ln [(I + Σ p·uᴴ·u)⁻¹]_kk. This is the usual −ln(1 − bᴴ·C⁻¹·b), in a form that also holds at o_m = 0.
//!
//! The statistics belong to a drop, and the rest is little work, so both run on the CPU under either backend.

use std::sync::Arc;

use smallvec::smallvec;

use super::outcome::Outcome;
use super::task::{Request, Task};
use crate::backend::cpu::{Decoded, DropSample, InstructionSet};
use crate::channel::philox::Draws;
use crate::kernels::{Measured, Problem, is_double};
use crate::model::{Complex, LargeScale, LocalStatistics, Objective, Parameters};
use crate::solver::{Instance, Solution};

/// Rounding moves an RU's weakest direction by ε times its total SNR, in units of the noise. Beyond this, f32 is not used for that RU.
const MOST_ROUNDING_NOISE: f64 = 1e-3;
/// More nats than this leave no quantisation noise that f64 could resolve.
const MOST_NATS: f64 = 60.0;

/// One outcome for each instance. `epsilon` is the rounding error of the batch's kernels.
pub(super) fn solve(
    request: &Request,
    tasks: &[&Task],
    problem: Problem,
    instances: &[Instance],
    epsilon: f64,
) -> Vec<Outcome> {
    let drop_of =
        |instance: &Instance| tasks[instance.block].parameters.large_scale.as_ref().expect("fso-lsfd has drops");
    let mut outcomes = Vec::with_capacity(instances.len());
    // The first drop may be shared with the batch before, whose thread is at work on it, so the last comes first.
    for instances in instances.chunk_by(|a, b| Arc::ptr_eq(drop_of(a), drop_of(b))).rev() {
        let (Task { parameters, block, .. }, drop) = (tasks[instances[0].block], drop_of(&instances[0]));
        let draws = Draws { seed: request.seed, index: parameters.drop_of(*block).unwrap_or(0) };
        let in_precision = drop.local_statistics.in_precision(is_double(epsilon));
        let statistics = in_precision.get_or_init(|| statistics(parameters, drop, draws, epsilon));
        let (precisions, slopes): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
            instances.iter().map(|instance| precisions(statistics, &instance.optical).unzip()).unzip();
        let decoded = (InstructionSet::best(true).decode_estimates)(statistics, &precisions, request.fronthaul_value);
        for ((instance, decoded), slopes) in instances.iter().zip(decoded).zip(slopes).rev() {
            let objective = parameters.searched_objective();
            let mut outcome = outcome(problem, objective, instance, &decoded.user_nats, epsilon);
            if request.fronthaul_value {
                let multipliers = multipliers(statistics, objective, &decoded, &slopes);
                for (unit, multiplier) in outcome.solution.job.units.iter_mut().zip(multipliers) {
                    unit.multiplier = multiplier;
                }
            }
            outcomes.push(outcome);
        }
    }
    outcomes.reverse();
    outcomes
}

fn statistics(parameters: &Parameters, drop: &LargeScale, draws: Draws, epsilon: f64) -> Vec<LocalStatistics> {
    let (sizes, count) = (parameters.sizes, parameters.lsfd_draws.expect("fso-lsfd has its draws") as usize);
    let sample = DropSample { sizes, drop, draws, count };
    let units =
        served_users(drop, sizes.users).into_iter().zip(drop.mixing.chunks(drop.mixing.len() / sizes.radio_units));
    let unit = |(m, (users, mixing)): (usize, (Vec<usize>, &[Complex]))| {
        let snr = mixing.iter().map(|entry| entry.norm_sqr()).sum::<f64>() * (sizes.ru_antennas / drop.order) as f64;
        let double = is_double(epsilon) || epsilon * snr > MOST_ROUNDING_NOISE;
        let mut statistics = (InstructionSet::best(double).local_statistics)(&sample, m, users);
        // What even f64 does not resolve makes the rows fail.
        if f64::EPSILON * snr > MOST_ROUNDING_NOISE {
            statistics.residual_powers.fill(f64::NAN);
        }
        statistics
    };
    units.enumerate().map(unit).collect()
}

/// The users of each RU: those whose strongest RU it is, and on each pilot the one that is strongest there. With known channels
/// every user has a pilot of its own, so each RU serves all. Among equals, the lower index counts as stronger.
fn served_users(drop: &LargeScale, users: usize) -> Vec<Vec<usize>> {
    let gain = |m: usize, k: usize| drop.gains[m * users + k];
    let units = drop.gains.len() / users;
    let strongest_unit = |k: usize| (0..units).reduce(|best, m| if gain(m, k) > gain(best, k) { m } else { best });
    let strongest_units: Vec<Option<usize>> = (0..users).map(strongest_unit).collect();
    let leads_its_pilot = |m: usize, k: usize| {
        (0..users).filter(|&i| drop.pilots[i] == drop.pilots[k]).all(|i| (gain(m, i), k) <= (gain(m, k), i))
    };
    let served = |m: usize| (0..users).filter(|&k| strongest_units[k] == Some(m) || leads_its_pilot(m, k)).collect();
    (0..units).map(served).collect()
}

/// For each estimate, RU after RU: p, and its derivative by the RU's budget.
fn precisions(statistics: &[LocalStatistics], budgets: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    statistics.iter().zip(budgets).flat_map(|(unit, budget)| {
        let count = unit.users.len() as f64;
        let resolution = (budget / count).min(MOST_NATS).exp_m1();
        unit.users.iter().zip(&unit.residual_powers).enumerate().map(move |(place, (&user, residual))| {
            let own_gain = unit.gains(place)[user].re;
            let scaled_power = own_gain + resolution * residual;
            if own_gain < f64::MIN_POSITIVE.sqrt() {
                return (0.0, 0.0);
            }
            (resolution / scaled_power, own_gain / scaled_power * (1.0 + resolution) / scaled_power / count)
        })
    })
}

fn outcome(
    problem: Problem,
    objective: Option<&Objective>,
    instance: &Instance,
    nats: &[f64],
    epsilon: f64,
) -> Outcome {
    let in_order: Vec<f64> = match objective {
        Some(objective) => objective.decoding_order().into_iter().map(|user| nats[user]).collect(),
        None => nats.into(),
    };
    let measured = Measured {
        access_nats: smallvec![nats.iter().sum()],
        loads: instance.optical.clone(),
        sic_nats: in_order.clone(),
        mmse_nats: in_order,
        ..Measured::default()
    };
    let solution = Solution::given(instance, instance.optical.as_slice().into());
    let mut outcome = Outcome::new(problem, instance, solution, measured, epsilon);
    objective.inspect(|objective| outcome.apply(objective, epsilon));
    outcome
}

/// The derivative of the objective by each RU's budget. `slopes` has that of each p.
fn multipliers(
    statistics: &[LocalStatistics],
    objective: Option<&Objective>,
    decoded: &Decoded,
    slopes: &[f64],
) -> Vec<f64> {
    let weights = objective.map(|objective| objective.relative_slopes(&decoded.user_nats));
    let mut estimates = decoded.slopes.iter().zip(slopes).map(|(by_precision, by_budget)| by_precision * by_budget);
    let weighted = |(&user, slope): (&usize, f64)| slope * weights.as_ref().map_or(1.0, |weights| weights[user]);
    statistics.iter().map(|unit| unit.users.iter().zip(&mut estimates).map(weighted).sum()).collect()
}
