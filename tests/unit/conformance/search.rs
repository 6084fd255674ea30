//! `joint` against long ascents from every split of rows between two RUs.

use super::*;
use crate::backend::cpu::InstructionSet;
use crate::kernels::Stop;
use crate::model::{Effort, Quantiser};
use crate::solver::joint;
use crate::solver::joint::Tuning;
use crate::solver::start::{SoftStart, soft_start};

const SIZES: Sizes = Sizes { users: 8, radio_units: 2, ru_antennas: 8, cu_antennas: 64 };
const BLOCKS: u64 = 48;

/// Each block's best objective over the starts.
fn best_of_every_split(kernels: &mut dyn Kernels, problem: Problem, instances: &[Instance]) -> Vec<f64> {
    let every_row = instances
        .iter()
        .map(|instance| soft_start(instance, problem, SoftStart { level: 1.0, most_inverse_alpha0: 2.0 }));
    let mut best = vec![0.0f64; instances.len()];
    for (first, second) in (2..=8).flat_map(|first| (2..=8).map(move |second| (first, second))) {
        let mut jobs: Vec<Job> = every_row.clone().collect();
        for job in &mut jobs {
            job.nats.iter_mut().for_each(|nats| *nats += 0.5);
            job.units.iter_mut().for_each(|unit| unit.share += 0.02);
            job.nats[first..problem.rows].fill(0.0);
            job.nats[problem.rows + second..].fill(0.0);
        }
        for _ in 0..2 {
            kernels.ascend(problem, Stop { steps: 21, tolerance: 1e-7 }, &mut jobs).unwrap();
            best.iter_mut().zip(&jobs).for_each(|(best, job)| *best = best.max(job.value));
        }
    }
    best
}

/// From a scarce fronthaul to one so rich that the RUs do best to send more than K rows between them.
#[test]
fn joint_finds_the_best_number_of_rows_on_any_fronthaul() {
    let (mut kernels, problem) = (InstructionSet::best(false).open(SIZES), Problem::new(Quantiser::Vector, SIZES));
    let by_time = [None, Some(0.9), Some(0.65), Some(0.6), Some(0.5)].map(|alpha0: Option<f64>| (16.0, alpha0, None));
    let others = [
        (6.0, None, None),
        (-10.0, None, None),
        (16.0, None, Some([2200.0; 2])),
        (30.0, Some(1.0), Some([3200.0; 2])),
        (16.0, Some(0.9), Some([2000.0, 320.0])),
    ];
    for (power_dbm, alpha0, capacity_mbps) in by_time.into_iter().chain(others) {
        let mut parameters = Parameters::table_one(SIZES);
        parameters.access.power_dbm.fill(power_dbm);
        parameters.fso.fixed_capacity_mbps = capacity_mbps.map(Vec::from);
        let mut instances = prepare(&mut *kernels, &parameters, BLOCKS).1;
        instances.iter_mut().for_each(|instance| instance.inverse_alpha0 = alpha0.map(f64::recip));
        let found =
            joint::solve(&mut *kernels, problem, &instances, &Tuning::stages(Effort::Standard, problem)).unwrap();
        let best = best_of_every_split(&mut *kernels, problem, &instances);
        let gaps: Vec<f64> = found.iter().zip(best).map(|(found, best)| 1.0 - found.job.value / best).collect();
        let mean = gaps.iter().sum::<f64>() / BLOCKS as f64;
        let case = format!("{power_dbm} dBm, α0 {alpha0:?}, optical {capacity_mbps:?}");
        assert!(mean.abs() < 1e-3 && gaps.iter().all(|&gap| gap < 0.01), "{case}: mean {mean} of {gaps:?}");
    }
}
