//! Times the inner kernels and the FMA peak on one core, for the benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

use super::group::{Group, Packing};
use super::kernels::Cpu;
use super::lanes::{Lanes, fast};
use super::linalg::{Matrix, stacked_times_hermitian};
use super::objective::{ChainRule, Objective, Received};
use crate::channel::Block;
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem};
use crate::model::Sizes;

/// The seconds of one call, in the fastest of the short bursts that fit in `duration`. Other load only adds time.
fn best_time(duration: Duration, mut call: impl FnMut()) -> f64 {
    const BURST: u32 = 8;
    let (start, mut best) = (Instant::now(), Duration::MAX);
    while best == Duration::MAX || start.elapsed() < duration {
        let burst = Instant::now();
        (0..BURST).for_each(|_| call());
        best = best.min(burst.elapsed());
    }
    best.as_secs_f64() / f64::from(BURST)
}

/// Floating-point operations a second, from twelve independent chains of multiply-adds.
pub(super) fn peak_flops<V: Lanes>(duration: Duration) -> f64 {
    const STEPS: usize = 2000;
    let seconds = best_time(duration, || {
        fast!({
            let (factor, term) = black_box((V::splat(0.999), V::one()));
            let mut chains = black_box([V::one(); 12]);
            for _ in 0..STEPS {
                for chain in &mut chains {
                    *chain = term.plus(*chain, factor);
                }
            }
            black_box(chains);
        })
    });
    (2 * 12 * STEPS * V::WIDTH) as f64 / seconds
}

/// Each stage's seconds for one job. The jobs' quantisers keep all their rows.
pub(super) fn stage_seconds<V: Lanes>(
    sizes: Sizes,
    blocks: &[Block],
    problem: Problem,
    jobs: &[Job],
    duration: Duration,
) -> Result<Vec<(&'static str, f64)>> {
    let mut cpu = Cpu::<V>::new(sizes);
    cpu.prepare(0, blocks)?;
    let mut group = Group::new(sizes, problem, &cpu.batch);
    group.load(&cpu.batch, &jobs[..V::WIDTH.min(jobs.len())], Packing::Whole);
    let (mut received, mut objective) = (Received::new(sizes, problem), Objective::new(sizes.users, None));
    let (mut chain_rule, mut gradient) = (ChainRule::new(problem), Matrix::new(problem.rows, problem.rows));
    let mut projected = Matrix::new(group.quantisers.rows(), sizes.users);
    let quantise = |received: &mut Received<V>| received.quantise(&group.units, (&group.quantisers).into());
    let mut differentiate = |received: &Received<V>, objective: &Objective<V>| {
        stacked_times_hermitian(&mut projected, &received.effective, &objective.gradient);
        for (m, unit) in group.units.iter().enumerate() {
            chain_rule.apply(
                (received, m, unit),
                projected.slice(unit.rows.clone()),
                V::zero(),
                gradient.entries_mut(),
            );
        }
    };
    let whole = best_time(duration, || {
        quantise(&mut received);
        objective.evaluate(&received);
        differentiate(&received, &objective);
    });
    let times = [
        ("objective and gradient", whole),
        ("effective channels", best_time(duration, || quantise(&mut received))),
        ("combine", best_time(duration, || _ = objective.evaluate(&received))),
        ("differentiate", best_time(duration, || differentiate(&received, &objective))),
    ];
    Ok(times.into_iter().map(|(name, seconds)| (name, seconds / V::WIDTH as f64)).collect())
}
