//! Ascents of two RUs on a GPU, at every pair of ranks. Lavapipe takes some in one stage, and the rest in many.

use std::collections::BTreeSet;

use super::*;
use crate::cpu::InstructionSet;
use crate::gpu::{GpuKernels, Scratch, Settings, lock};
use crate::kernels::{Details, Opening, Quantiser};

const SIZES: Sizes = Sizes { users: 7, radio_units: 2, ru_antennas: 6, cu_antennas: 9 };
const ROWS: usize = 6;
const STEPS: u32 = 5;

fn problem() -> Problem {
    Problem::new(Quantiser::Vector, SIZES)
}

/// Four jobs for each pair of ranks, with fronthaul in proportion. Two skip their opening, and every other job has a
/// fixed α0.
fn jobs_of_every_rank(kernels: &mut dyn Kernels) -> Vec<Job> {
    let mut rng = rng(25);
    let mut parameters = ordinary(SIZES, &mut rng);
    parameters.access.power_dbm.fill_with(|| rng.random_range(14.0..20.0));
    let instances = prepare(kernels, &parameters, 4 * (ROWS * ROWS) as u64).1;
    let mut jobs = random_jobs(&instances, problem(), &mut rng);
    for (index, job) in jobs.iter_mut().enumerate() {
        job.opening = if index % 4 < 2 { Opening::Skip } else { Opening::HoldRanks };
        let ranks = [1 + index / 4 % ROWS, 1 + index / 4 / ROWS];
        for ((unit, nats), rank) in job.units.iter_mut().zip(job.nats.chunks_mut(ROWS)).zip(ranks) {
            nats[rank..].fill(0.0);
            (unit.optical, unit.radio) = (rank as f64 * rng.random_range(1.5..2.0), rank as f64 * 2.0);
        }
    }
    jobs
}

fn ranks(job: &Job) -> [usize; 2] {
    [0, 1].map(|m| job.nats[m * ROWS..][..ROWS].iter().filter(|&&nats| nats > 0.0).count())
}

/// A round from the axes, and one from the directions that it left in the job's own slot. Half of the jobs that skipped
/// their opening then take one.
fn two_rounds(kernels: &mut dyn Kernels, jobs: &mut [Job]) {
    for _ in 0..2 {
        kernels.ascend(problem(), STEPS, jobs).unwrap();
        jobs.iter_mut().for_each(|job| job.source = Some(job.slot));
        jobs.iter_mut().filter(|job| job.block % 2 == 0).for_each(|job| job.opening = Opening::HoldRanks);
    }
}

/// Each job's objective, shares and prices, and the f and loads of the quantisers that it stored.
fn figures(kernels: &mut dyn Kernels, jobs: &[Job]) -> Vec<Vec<f64>> {
    let measured = kernels.measure(problem(), Details::default(), jobs).unwrap();
    let figures = jobs.iter().zip(measured).map(|(job, measured)| {
        let units: Vec<f64> = job.units.iter().flat_map(|unit| [unit.share, unit.price]).collect();
        [&[job.value, job.earlier_value], &units[..], &measured.access_nats, &measured.loads].concat()
    });
    figures.collect()
}

/// One test, since these sizes have shaders of their own to compile.
#[test]
fn gpu_pairs_match_f64_and_keep_their_bits_beside_any_neighbour() {
    let options = EngineOptions { backend: Backend::Gpu, ..EngineOptions::default() };
    // The limit cuts the large calls in two, so that a part has jobs of both openings.
    let settings = Settings { profile: true, buffer_limit: 3 << 19, ..Settings::default() };
    let engine = Engine::with_settings(&options, settings).unwrap();
    let mut gpu = GpuKernels::new(engine.accelerator().unwrap().gpu().unwrap(), SIZES);
    let starts = jobs_of_every_rank(&mut gpu);
    let mut jobs = starts.clone();
    two_rounds(&mut gpu, &mut jobs);
    let got = figures(&mut gpu, &jobs);

    // Every way to fill a stack of eight rows, or to overflow it by one.
    let reached: BTreeSet<[usize; 2]> = jobs.iter().map(ranks).filter(|ranks| ranks[0] + ranks[1] <= 9).collect();
    assert_eq!(reached.len(), 30, "{reached:?}");
    let jobs_of = |stage: &str| lock(&gpu.gpu.traffic).stages.get(stage).map_or(0, |total| total.1 as usize);
    let (paired, staged) = (jobs_of("ascend_pair"), jobs_of("begin_ascent"));
    if gpu.gpu.scratch == Scratch::Textures {
        // Most jobs stay pairs, and some are tried as pairs and then run again.
        assert!(staged < jobs.len() && paired + staged > 2 * jobs.len(), "{paired} and {staged}");
    } else {
        assert_eq!((paired, staged), (0, 2 * jobs.len()));
    }

    let mut exact = InstructionSet::best(true).open(SIZES);
    let mut exact_jobs = jobs_of_every_rank(&mut *exact);
    two_rounds(&mut *exact, &mut exact_jobs);
    let wanted = figures(&mut *exact, &exact_jobs);
    let strays = differing_jobs(got.iter().zip(&wanted), 2e-3);
    // An ascent accepts or rejects each step, so rounding can send an odd job along another path.
    assert!(strays.len() <= 2, "{strays:?}");

    for index in (0..starts.len()).step_by(7) {
        let mut alone = [starts[index].clone()];
        two_rounds(&mut gpu, &mut alone);
        assert_eq!(figures(&mut gpu, &alone)[0], got[index], "at ranks {:?}", ranks(&alone[0]));
    }
}
