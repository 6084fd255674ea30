//! Times the inner kernels and the FMA peak on one core, for the benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

use super::kernels::Cpu;
use super::lanes::{Lanes, fast};
use super::objective::Objective;
use super::pair::Pair;
use super::water_filling::WaterFilling;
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
    let (jobs, units) = (&mut jobs[..V::WIDTH.min(jobs.len())].to_vec(), 0..sizes.radio_units);
    let mut objective = Objective::new(sizes, problem);
    let mut fill = WaterFilling::new(&objective);
    objective.load(&cpu.batch, jobs, true);
    let effective_channels = |objective: &mut Objective<V>| {
        objective.effective_channels();
        units.clone().for_each(|m| _ = black_box(objective.load_nats(m)));
    };
    let differentiate = |objective: &mut Objective<V>| {
        objective.invert();
        for m in units.clone() {
            objective.access_gradient(m, V::zero());
            objective.load_gradient(m);
        }
    };
    let whole = |objective: &mut Objective<V>| {
        effective_channels(objective);
        objective.factorise();
        differentiate(objective);
    };
    let mut times = vec![("objective and gradient", best_time(duration, || whole(&mut objective)))];
    if sizes.radio_units == 2 {
        times.push(("paired objective and gradient", paired_seconds(&mut objective, duration)));
    }
    times.extend([
        ("effective channels", best_time(duration, || effective_channels(&mut objective))),
        ("combine", best_time(duration, || objective.factorise())),
        ("differentiate", best_time(duration, || differentiate(&mut objective))),
        ("closed-form step", best_time(duration, || fill.run(&mut objective, jobs))),
    ]);
    Ok(times.into_iter().map(|(name, seconds)| (name, seconds / V::WIDTH as f64)).collect())
}

/// The seconds that a `Pair` takes over the objective and its gradient.
fn paired_seconds<V: Lanes>(objective: &mut Objective<V>, duration: Duration) -> f64 {
    let mut pair = Pair::new(objective.problem.rows);
    pair.load(objective);
    best_time(duration, || {
        black_box(pair.evaluate(objective));
        pair.invert(objective);
        for (side, terms) in pair.sides.iter_mut().zip(&objective.units) {
            side.gradient(&terms.quantiser, V::one(), &mut objective.squares[0]);
        }
    })
}
