//! `joint` against long ascents from random starts, in scenarios far from the paper's.

use rand::seq::IndexedRandom;

use super::*;
use crate::backend::cpu::InstructionSet;
use crate::engine::outcome::evaluate;
use crate::kernels::FirstStep;
use crate::model::Quantiser;
use crate::solver::starts::{Model, Ranks};
use crate::solver::time_split::fit;
use crate::solver::{Solution, joint};

const BLOCKS: usize = 32;
const STARTS: usize = 45;
/// Attenuation in dB/km and distance in metres.
const WEATHERS: [(f64, f64); 6] =
    [(0.43, 500.0), (4.2, 500.0), (20.0, 1000.0), (42.2, 700.0), (125.0, 400.0), (42.2, 500.0)];

/// A network and the α0 that it is held to, if any.
fn scenario(seed: u64) -> (Parameters, Option<f64>) {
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
    (parameters, alpha0)
}

/// The jobs, fitted to their fronthaul, with their values measured afresh as a stored rate is.
fn remeasured(kernels: &mut dyn Kernels, problem: Problem, instances: &[Instance], mut jobs: Vec<Job>) -> Vec<Job> {
    jobs.iter_mut().for_each(|job| fit(job, true));
    let solutions = jobs.into_iter().map(|job| Solution { job, iterations: 0, converged: true }).collect();
    let outcomes = evaluate(kernels, problem, instances, solutions, false, |_| false).unwrap();
    outcomes.into_iter().map(|outcome| Job { value: outcome.nats, ..outcome.solution.job }).collect()
}

/// A third of the starts deal rows out at random, and the rest change the best job's by up to three. Every fifth then
/// swaps two rows' nats in each RU.
fn random_start(model: &Model, best: &Job, sizes: Sizes, start: usize, rng: &mut StdRng) -> Job {
    let (units, rows) = (sizes.radio_units, best.nats.len() / sizes.radio_units);
    let (mut ranks, afresh) = (Ranks::default(), start.is_multiple_of(3));
    if !afresh {
        for (rank, nats) in ranks.iter_mut().zip(best.nats.chunks(rows)) {
            *rank = nats.iter().filter(|&&row| row > 0.3).count() as u8;
        }
    }
    for _ in 0..rng.random_range(if afresh { sizes.users / 2..=sizes.users + units } else { 1..=3 }) {
        let rank = &mut ranks[rng.random_range(0..units)];
        *rank = if afresh || rng.random() { (*rank + 1).min(rows as u8) } else { rank.saturating_sub(1) };
    }
    if ranks == Ranks::default() {
        ranks[0] = 1;
    }
    let mut job = model.job(&model.split(ranks));
    if start % 5 == 4 {
        job.nats.chunks_mut(rows).for_each(|nats| nats.swap(rng.random_range(0..rows), rng.random_range(0..rows)));
    }
    job
}

/// Each block's shortfall, in per cent, against the best that `joint` or any random start finds.
fn gaps(seed: u64) -> Vec<f64> {
    let (parameters, alpha0) = scenario(seed);
    let sizes = parameters.sizes;
    let (mut kernels, problem) = (InstructionSet::best(false).open(sizes), Problem::new(Quantiser::Vector, sizes));
    let mut instances = prepare(&mut *kernels, &parameters, BLOCKS as u64).1;
    instances.iter_mut().for_each(|instance| instance.inverse_alpha0 = alpha0.map(f64::recip));
    let found = joint::solve(&mut *kernels, problem, sizes, &instances).unwrap();
    let found = remeasured(&mut *kernels, problem, &instances, found.into_iter().map(|found| found.job).collect());
    assert!(found.iter().all(|job| job.value.is_finite()), "scenario {seed}");

    let models: Vec<Model> = instances.iter().map(|instance| Model::new(instance, problem.rows, sizes.users)).collect();
    let (mut best, rng) = (found.clone(), &mut rng(!seed));
    for start in 0..STARTS {
        let mut jobs: Vec<Job> =
            models.iter().zip(&best).map(|(model, best)| random_start(model, best, sizes, start, rng)).collect();
        for (first_step, steps) in [(FirstStep::HoldRanks, 12), (FirstStep::WaterFill, 12), (FirstStep::WaterFill, 21)]
        {
            jobs.iter_mut().for_each(|job| job.first_step = first_step);
            kernels.ascend(problem, steps, &mut jobs).unwrap();
            for (best, job) in best.iter_mut().zip(remeasured(&mut *kernels, problem, &instances, jobs.clone())) {
                if job.value > best.value {
                    *best = job;
                }
            }
        }
    }
    let gap =
        |(found, best): (&Job, Job)| if best.value > 1e-9 { 100.0 * (1.0 - found.value / best.value) } else { 0.0 };
    found.iter().zip(best).map(gap).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// These have a high SNR with very unequal users, or with N far above K and α0 fixed.
#[test]
fn joint_is_near_the_best_where_its_start_model_is_rough() {
    for seed in [2178, 2986, 3443, 3822, 5515] {
        let gaps = gaps(seed);
        assert!(mean(&gaps) < 0.15, "scenario {seed}: {gaps:?}");
    }
}

#[test]
fn joint_is_near_the_best_in_random_scenarios() {
    let gaps: Vec<f64> = (0..24).flat_map(gaps).collect();
    assert!(mean(&gaps) < 0.05 && gaps.iter().all(|&gap| gap < 2.0), "{gaps:?}");
}

#[test]
#[ignore = "takes minutes, and prints the figures in docs/performance.md"]
fn wide_survey() {
    let scenarios: Vec<Vec<f64>> = (100_000..103_000).map(gaps).collect();
    let (means, all) = (scenarios.iter().map(|gaps| mean(gaps)).collect::<Vec<f64>>(), scenarios.concat());
    for (name, gaps, bar) in [("scenarios", &means, 0.15), ("blocks", &all, 1.0)] {
        let (over, worst) = (gaps.iter().filter(|&&gap| gap > bar).count(), gaps.iter().copied().fold(0.0, f64::max));
        println!("{} {name}: mean gap {:.4}%, {over} over {bar}%, worst {worst:.2}%", gaps.len(), mean(gaps));
    }
    assert!(mean(&all) < 0.01);
}
