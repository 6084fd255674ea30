//! `joint` against long ascents from random starts, in scenarios far from the paper's.

use std::time::Instant;

use rand::seq::IndexedRandom;

use super::*;
use crate::backend::cpu::InstructionSet;
use crate::engine::outcome::evaluate;
use crate::kernels::Stop;
use crate::model::{Effort, Quantiser};
use crate::solver::Solution;
use crate::solver::joint::{self, Tuning};
use crate::solver::start::{SoftStart, soft_start};
use crate::solver::time_split::{fit, inverse_alpha0, set_needed_shares, time_price};

const STARTS: u32 = 30;

/// Some blocks of one network, and the α0 that they are held to, if any.
struct Case {
    tasks: Vec<Task>,
    alpha0: Option<f64>,
    seed: u64,
}

/// Attenuation in dB/km and distance in metres.
const WEATHERS: [(f64, f64); 6] =
    [(0.43, 500.0), (4.2, 500.0), (20.0, 1000.0), (42.2, 700.0), (125.0, 400.0), (42.2, 500.0)];

/// Up to six RUs that all users are equally far from.
fn small(seed: u64) -> Case {
    let rng = &mut rng(seed);
    let (users, ru_antennas) = (rng.random_range(2..=12), rng.random_range(1..=12));
    let sizes = Sizes {
        users,
        ru_antennas,
        radio_units: *[1, 2, 2, 2, 3, 3, 4, 4, 5, 6].choose(rng).unwrap(),
        cu_antennas: 64,
    };
    let mut parameters = Parameters::table_one(sizes);
    let (power_dbm, spread_db) = (rng.random_range(-10.0..40.0), *[0.0, 0.0, 10.0, 20.0, 40.0].choose(rng).unwrap());
    parameters.access.power_dbm.fill_with(|| power_dbm - spread_db * (rng.random::<f64>() - 0.25));
    let ((attenuation, distance), unevenness) =
        (*WEATHERS.choose(rng).unwrap(), *[0.0, 0.0, 0.3, 0.8].choose(rng).unwrap());
    parameters.fso.attenuation_db_per_km = attenuation;
    parameters.fronthaul.distance_m.fill_with(|| distance * (1.0 + unevenness * (rng.random::<f64>() - 0.5)));
    let alpha0 = *[None, None, None, None, Some(1.0), Some(1.0), Some(0.3), Some(0.6), Some(0.85)].choose(rng).unwrap();
    Case { tasks: tasks(&parameters, 32), alpha0, seed }
}

/// From 8 to `most_units` RUs with up to 400 antennas in all, among dropped users.
fn dropped(seed: u64, most_units: usize) -> Case {
    let rng = &mut rng(seed);
    let radio_units = (8.0 * (most_units as f64 / 8.0).powf(rng.random())) as usize;
    let ru_antennas = (*[1, 2, 4, 8].choose(rng).unwrap()).min(400 / radio_units);
    let sizes =
        Sizes { users: rng.random_range(8..=radio_units.clamp(16, 40)), radio_units, ru_antennas, cu_antennas: 16 };
    let mut parameters = Parameters::table_one(sizes);
    parameters.access.power_dbm.fill(rng.random_range(10.0..23.0));
    let (attenuation, distance) = *WEATHERS.choose(rng).unwrap();
    parameters.fso.attenuation_db_per_km = attenuation;
    parameters.fronthaul.distance_m.fill_with(|| distance * rng.random_range(0.8..1.8));
    parameters.fso.fixed_capacity_mbps = rng.random_bool(0.2).then(|| vec![rng.random_range(10.0..200.0); radio_units]);
    let (side_m, alpha0) =
        (rng.random_range(300.0..1000.0), *[None, None, None, Some(1.0), Some(0.7)].choose(rng).unwrap());
    Case { tasks: tasks(&parameters.dropped(side_m), 8), alpha0, seed }
}

/// A case on the CPU's kernels.
struct Posed {
    kernels: Box<dyn Kernels>,
    problem: Problem,
    instances: Vec<Instance>,
}

impl Posed {
    fn new(case: &Case) -> Posed {
        let parameters = &case.tasks[0].parameters;
        let mut kernels = InstructionSet::best(false).open(parameters.sizes);
        let links = kernels.prepare(SEED, &inputs(&case.tasks.iter().collect::<Vec<_>>())).unwrap();
        let instance = |(i, links)| Instance {
            inverse_alpha0: case.alpha0.map(f64::recip),
            ..Capacities::new(parameters, links).instance(parameters, links, i)
        };
        let instances = links.chunks(parameters.sizes.radio_units).enumerate().map(instance).collect();
        Posed { kernels, problem: Problem::new(Quantiser::Vector, parameters.sizes), instances }
    }

    /// The jobs' values, measured afresh as a stored rate is.
    fn values(&mut self, mut jobs: Vec<Job>) -> Vec<f64> {
        jobs.iter_mut().for_each(|job| fit(job, true));
        let solutions = jobs.into_iter().map(|job| Solution { job, iterations: 0, converged: true }).collect();
        let outcomes = evaluate(&mut *self.kernels, (self.problem, None), &self.instances, solutions, false, |_| false);
        outcomes.unwrap().into_iter().map(|outcome| outcome.nats).collect()
    }

    /// `joint`'s values, and its seconds.
    fn solve(&mut self, stages: &[Tuning]) -> (Vec<f64>, f64) {
        let began = Instant::now();
        let found = joint::solve(&mut *self.kernels, self.problem, &self.instances, stages).unwrap();
        let seconds = began.elapsed().as_secs_f64();
        (self.values(found.into_iter().map(|found| found.job).collect()), seconds)
    }

    /// Each block's best value over the random starts. Soft starts with random weights on the rows take turns with greedy
    /// choices at the last start's multipliers, perturbed at random.
    fn best_of_random_starts(&mut self, rng: &mut StdRng) -> Vec<f64> {
        let (mut best, mut jobs) = (vec![0.0f64; self.instances.len()], Vec::<Job>::new());
        for start in 0..STARTS {
            if start % 2 == 0 {
                let start =
                    SoftStart { level: rng.random_range(-1.0..4.0), most_inverse_alpha0: rng.random_range(1.2..4.0) };
                jobs = self.instances.iter().map(|instance| soft_start(instance, self.problem, start)).collect();
                jobs.iter_mut().flat_map(|job| &mut job.nats).for_each(|nats| *nats *= rng.random_range(0.2..1.0));
            } else {
                for job in &mut jobs {
                    let (inverse_alpha0, price) = (inverse_alpha0(job), time_price(job));
                    for unit in &mut job.units {
                        unit.optical *= inverse_alpha0 * rng.random_range(0.5..2.0);
                        unit.multiplier = (price / unit.radio * rng.random_range(0.7..1.4)).min(1.0);
                    }
                }
                self.kernels.select_rows(self.problem, &mut jobs).unwrap();
                jobs = jobs.into_iter().zip(&self.instances).map(|(job, instance)| instance.job(job.nats)).collect();
                jobs.iter_mut().flat_map(|job| &mut job.nats).for_each(|nats| *nats += 0.02);
                jobs.iter_mut()
                    .zip(&self.instances)
                    .for_each(|(job, instance)| set_needed_shares(job, instance, f64::INFINITY));
            }
            jobs.iter_mut().flat_map(|job| &mut job.units).for_each(|unit| unit.share += 1e-4);
            for steps in [12, 12, 21] {
                self.kernels.ascend(self.problem, Stop { steps, tolerance: 1e-7 }, &mut jobs).unwrap();
            }
            best.iter_mut().zip(self.values(jobs.clone())).for_each(|(best, value)| *best = best.max(value));
        }
        best
    }
}

/// For each tuning, each block's shortfall in per cent against the best that any tuning or start finds, and the seconds.
fn gaps(case: &Case, tunings: &[Vec<Tuning>]) -> Vec<(Vec<f64>, f64)> {
    let mut posed = Posed::new(case);
    let mut best = posed.best_of_random_starts(&mut rng(!case.seed));
    let mut results: Vec<_> = tunings.iter().map(|tuning| posed.solve(tuning)).collect();
    for (values, _) in &results {
        assert!(values.iter().all(|value| value.is_finite()), "scenario {}", case.seed);
        best.iter_mut().zip(values).for_each(|(best, value)| *best = best.max(*value));
    }
    for (value, best) in results.iter_mut().flat_map(|(values, _)| values.iter_mut().zip(&best)) {
        *value = if *best > 1e-9 { 100.0 * (1.0 - *value / best) } else { 0.0 };
    }
    results
}

/// For a vector quantiser and the sum rate.
fn stages(effort: Effort) -> Vec<Tuning> {
    Tuning::stages(effort, Problem { quantiser: Quantiser::Vector, rows: 1, goal: None })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn worst(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// The gaps of all cases at the standard effort, and at the thorough one.
fn both_efforts(cases: impl Iterator<Item = Case>) -> [Vec<f64>; 2] {
    let results: Vec<_> = cases.map(|case| gaps(&case, &[Effort::Standard, Effort::Thorough].map(stages))).collect();
    [0, 1].map(|effort| results.iter().flat_map(|result| result[effort].0.clone()).collect())
}

#[test]
fn joint_is_near_the_best_in_random_scenarios() {
    let [standard, thorough] = both_efforts((0..24).map(small));
    assert!(mean(&standard) < 0.05 && worst(&standard) < 2.0, "{standard:?}");
    assert!(mean(&thorough) < mean(&standard) / 2.0, "{thorough:?}");
}

#[test]
fn joint_is_near_the_best_among_dropped_users() {
    let [standard, thorough] = both_efforts((0..12).map(|seed| dropped(seed, 40)));
    assert!(mean(&standard) < 0.2 && worst(&standard) < 2.0, "{standard:?}");
    assert!(mean(&thorough) < mean(&standard), "{thorough:?}");
}

/// The water level is then far above any that an ordinary SNR needs.
#[test]
fn joint_is_near_the_best_far_below_the_noise() {
    let faint = |seed: u64| {
        let rng = &mut rng(seed);
        let mut parameters = ordinary(random_sizes(rng, 7, 3), rng);
        parameters.access.power_dbm.fill(rng.random_range(-60.0..-20.0));
        Case { tasks: tasks(&parameters, 16), alpha0: None, seed }
    };
    let [standard, _] = both_efforts((0..24).map(faint));
    assert!(mean(&standard) < 0.05 && worst(&standard) < 1.0, "{standard:?}");
}

/// One user drowns the rest, so RUs of one antenna all hear the same, and few of them are worth RF time.
#[test]
fn rf_time_goes_only_to_the_units_that_it_pays_for() {
    let [standard, _] = both_efforts([small(5273)].into_iter());
    assert!(mean(&standard) < 2.0, "{standard:?}");
}

/// Two users are 60 dB above the other five, so two rows in all are best, from two RUs.
#[test]
fn joint_sends_few_rows_where_a_few_users_drown_the_rest() {
    let mut parameters = Parameters::table_one(Sizes { users: 7, radio_units: 3, ru_antennas: 2, cu_antennas: 19 });
    parameters.access.power_dbm = vec![-5.0, -5.0, -5.0, 55.0, -5.0, 55.0, -5.0];
    parameters.fronthaul.distance_m = vec![665.0, 797.0, 821.0];
    parameters.fso.fixed_capacity_mbps = Some(vec![615.0, 190.0, 20.0]);
    let [standard, _] = both_efforts([Case { tasks: tasks(&parameters, 32), alpha0: None, seed: 0 }].into_iter());
    assert!(mean(&standard) < 0.2, "{standard:?}");
}

#[test]
#[ignore = "takes minutes, and prints the figures in docs/performance.md and docs/solvers.md"]
fn wide_survey() {
    let standard = stages(Effort::Standard)[0];
    let tunings = [
        ("standard", vec![standard]),
        ("thorough", stages(Effort::Thorough)),
        ("no moves", vec![Tuning { moves: 0, ..standard }]),
        ("no close swaps", vec![Tuning { loss_within: f64::NEG_INFINITY, ..standard }]),
        ("every move", vec![Tuning { marginal_within: 1e9, ..standard }]),
        ("moves at any size", vec![Tuning { few_rows: f64::INFINITY, ..standard }]),
        ("no giving up", vec![Tuning { patience: 1e9, ..standard }]),
        ("no emptying", vec![Tuning { least_row: 0.0, least_load: 0.0, ..standard }]),
    ];
    let (names, tunings): (Vec<&str>, Vec<Vec<Tuning>>) = tunings.into_iter().unzip();
    let table_one = |seed: u64| {
        let mut parameters = Parameters::table_one(Sizes { users: 8, radio_units: 2, ru_antennas: 8, cu_antennas: 64 });
        let (attenuation, distance) = WEATHERS[seed as usize % WEATHERS.len()];
        parameters.fso.attenuation_db_per_km = attenuation;
        parameters.fronthaul.distance_m.fill(distance);
        Case { tasks: tasks(&parameters, 1024), alpha0: None, seed }
    };
    type Family<'a> = (&'a str, u64, &'a dyn Fn(u64) -> Case);
    let families: [Family; 3] =
        [("Table I", 6, &table_one), ("small", 300, &small), ("dropped", 60, &|seed| dropped(seed, 400))];
    for (family, count, case) in families {
        let results: Vec<_> = (100_000..100_000 + count).map(|seed| gaps(&case(seed), &tunings)).collect();
        let seconds = |tuning: usize| results.iter().map(|result| result[tuning].1).sum::<f64>();
        for (tuning, name) in names.iter().enumerate() {
            let means: Vec<f64> = results.iter().map(|result| mean(&result[tuning].0)).collect();
            let all: Vec<f64> = results.iter().flat_map(|result| result[tuning].0.clone()).collect();
            println!(
                "{family}, {name}: mean {:.3}%, worst scenario {:.2}%, worst block {:.2}%, {} of {} over 1%, time {:.2}",
                mean(&all),
                worst(&means),
                worst(&all),
                all.iter().filter(|&&gap| gap > 1.0).count(),
                all.len(),
                seconds(tuning) / seconds(0)
            );
        }
        assert!(results.iter().map(|result| mean(&result[0].0)).sum::<f64>() < 0.2 * count as f64);
    }
}
