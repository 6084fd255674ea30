//! Each kernel against the other backend, against its f64 form, and against nalgebra.

use std::f64::consts::{LN_2, TAU};

use super::*;
use crate::audit::formulas::{Matrix, effective_channel, gram_bits, load_bits, stack, water_filling_bits};
use crate::backend::cpu::InstructionSet;
use crate::backend::gpu::GpuKernels;
use crate::channel::from_db;
use crate::channel::reference::Fading;
use crate::kernels::{ConvexStep, Details, Measured, Stop};
use crate::model::{Complex, Quantiser, Solver};
use crate::solver::gss_aco;

const BLOCKS: u64 = 19;

/// Everything that the kernels return on seeded inputs, as named lists with the error that f32 may cause in each.
fn exercise(
    kernels: &mut dyn Kernels,
    parameters: &Parameters,
    quantisers: &[Quantiser],
) -> Vec<(String, f64, Vec<f64>)> {
    let (sizes, mut rng, mut figures) = (parameters.sizes, rng(6), Vec::new());
    let (links, instances) = prepare(kernels, parameters, BLOCKS);
    let mut add = |name: String, tolerance: f64, values: Vec<f64>| figures.push((name, tolerance, values));
    add("capacities".into(), 2e-5, links.iter().flat_map(|link| [link.optical_nats, link.radio_nats]).collect());
    add(
        "eigenvalues".into(),
        1e-4,
        links.iter().flat_map(|link| link.eigenvalues.iter().map(|value| value.ln_1p())).collect(),
    );
    add(
        "channels".into(),
        5e-5,
        kernels.channels(&[3, 0]).unwrap().iter().flatten().flat_map(|g| [g.re, g.im]).collect(),
    );
    let of_jobs = |jobs: &[Job]| {
        let numbers =
            |job: &Job| [vec![job.value], job.units.iter().map(|unit| unit.multiplier).collect(), job.weights.clone()];
        jobs.iter().flat_map(numbers).flatten().collect()
    };
    let of_measured = |all: &[Measured]| {
        let lists = |m: &Measured| [&m.access_nats[..], &m.loads, &m.noise_loads, &m.sic_nats, &m.mmse_nats].concat();
        all.iter().flat_map(lists).collect()
    };
    for &quantiser in quantisers {
        let problem = Problem::new(quantiser, sizes);
        let (mut jobs, details) = (random_jobs(&instances, problem, &mut rng), quantiser != Quantiser::Lossless);
        // In any other order, a lone RU would start on a saddle, which only rounding leaves.
        jobs.iter_mut()
            .flat_map(|job| job.nats.chunks_mut(problem.rows))
            .for_each(|nats| nats.sort_by(|a, b| b.total_cmp(a)));
        let measured = kernels
            .measure(problem, Details { user_rates: details, transforms: details, gradients: false }, &jobs)
            .unwrap();
        add(format!("{quantiser:?} measure"), 1e-4, of_measured(&measured));
        add(format!("{quantiser:?} dual terms"), 1e-3, measured.iter().flat_map(|m| m.dual_terms.clone()).collect());
        if details {
            if quantiser.has_budgets() {
                let mut selected = jobs.clone();
                kernels.select_rows(problem, &mut selected).unwrap();
                add(format!("{quantiser:?} select"), 1e-3, selected.iter().flat_map(|job| job.nats.clone()).collect());
            }
            kernels.ascend(problem, Stop { steps: 5, tolerance: 0.0 }, &mut jobs).unwrap();
            add(format!("{quantiser:?} ascend"), 2e-3, of_jobs(&jobs));
            let measured = kernels
                .measure(problem, Details { user_rates: false, transforms: true, gradients: false }, &jobs)
                .unwrap();
            add(
                format!("{quantiser:?} ascend, measured"),
                2e-3,
                measured.iter().flat_map(|m| m.access_nats.clone()).collect(),
            );
            check_against_nalgebra(parameters, &measured);
        }
    }
    // `gss-aco` keeps all N directions, which is the same program unless N > K.
    let problem = Problem { quantiser: Quantiser::Vector, rows: sizes.ru_antennas, goal: None };
    for modified in [true, false] {
        let mut jobs: Vec<Job> = instances.iter().map(|instance| gss_aco::cold_start(instance, 1.6)).collect();
        gss_aco::step(kernels, problem, modified, &mut jobs).unwrap();
        assert!(jobs.iter().all(|job| job.converged));
        add(format!("convex step, modified: {modified}"), 2e-3, of_jobs(&jobs));
    }
    figures
}

/// The measured figures must be those of the transforms that came with them.
fn check_against_nalgebra(parameters: &Parameters, measured: &[Measured]) {
    let n = parameters.sizes.ru_antennas;
    for (task, measured) in tasks(parameters, BLOCKS).iter().zip(measured) {
        let fading = Fading { parameters, seed: SEED, block: task.block, given: &task.given };
        let mut all = Vec::new();
        for (m, entries) in measured.transforms.chunks(n * n).enumerate() {
            let (transform, channel) = (Matrix::from_row_slice(n, n, entries), fading.access(m));
            assert_close(measured.loads[m], LN_2 * load_bits(&transform, &channel), 1e-4, 1e-6);
            all.push(effective_channel(&transform, &channel));
        }
        assert_close(
            *measured.access_nats.last().unwrap(),
            LN_2 * gram_bits(&stack(all.iter(), parameters.sizes.users)),
            1e-4,
            1e-6,
        );
    }
}

/// Compares a backend with the f64 kernels and with those in f32.
fn compare(kernels: &mut dyn Kernels, parameters: &Parameters, quantisers: &[Quantiser]) {
    let figures = exercise(kernels, parameters, quantisers);
    for double in [true, false] {
        let reference = exercise(&mut *InstructionSet::best(double).open(parameters.sizes), parameters, quantisers);
        for ((name, tolerance, got), (_, _, wanted)) in figures.iter().zip(reference) {
            assert_eq!(got.len(), wanted.len(), "{name}");
            let per_job = got.len().div_ceil(BLOCKS as usize).max(1);
            let different = differing_jobs(got.chunks(per_job).zip(wanted.chunks(per_job)), *tolerance);
            assert!(different.is_empty(), "{name} at {:?}: {different:?}", parameters.sizes);
        }
    }
}

const ALL: [Quantiser; 4] = [Quantiser::Vector, Quantiser::Scalar, Quantiser::WynerZiv, Quantiser::Lossless];

fn on_gpu(sizes: Sizes) -> GpuKernels {
    shared_gpu().accelerator().unwrap().kernels(sizes).unwrap()
}

#[test]
fn every_instruction_set_agrees_over_random_shapes() {
    let mut rng = rng(7);
    for _ in 0..12 {
        let parameters = ordinary(random_sizes(&mut rng, 16, 4), &mut rng);
        InstructionSet::all().for_each(|set| compare(&mut *set.open(parameters.sizes), &parameters, &ALL));
    }
}

#[test]
fn every_gpu_kernel_matches_the_cpu() {
    compare(&mut on_gpu(SHARED_SIZES), &ordinary(SHARED_SIZES, &mut rng(8)), &ALL);
}

/// Several jobs then share a workgroup, and there are more antennas than users.
const TINY_SIZES: Sizes = Sizes { users: 2, radio_units: 2, ru_antennas: 3, cu_antennas: 2 };

#[test]
fn gpu_kernels_match_the_cpu_where_jobs_share_a_workgroup() {
    compare(&mut on_gpu(TINY_SIZES), &ordinary(TINY_SIZES, &mut rng(9)), &[Quantiser::Vector]);
}

/// The start is far from the optimum, and the step gets more iterations than one dispatch has.
#[test]
fn a_long_convex_step_goes_on_from_one_gpu_dispatch_to_the_next() {
    let problem = Problem { quantiser: Quantiser::Vector, rows: TINY_SIZES.ru_antennas, goal: None };
    let values = |kernels: &mut dyn Kernels, iterations: u32| {
        let instances = prepare(kernels, &ordinary(TINY_SIZES, &mut rng(9)), 3).1;
        let faint = |instance: &Instance| {
            let job = gss_aco::cold_start(instance, 1.6);
            Job { nats: job.nats.iter().map(|_| 1e-4).collect(), ..job }
        };
        let mut jobs: Vec<Job> = instances.iter().map(faint).collect();
        kernels
            .convex_step(problem, ConvexStep { modified: false, iterations, keep_unsolved: true }, &mut jobs)
            .unwrap();
        jobs.iter().map(|job| (job.converged, job.value)).collect::<Vec<_>>()
    };
    let cpu = &mut *InstructionSet::best(true).open(TINY_SIZES);
    for ((solved, got), (wanted_solved, wanted)) in
        values(&mut on_gpu(TINY_SIZES), 512).into_iter().zip(values(cpu, 512))
    {
        assert_eq!(solved, wanted_solved);
        assert_close(got, wanted, 2e-3, 0.0);
    }
}

#[test]
fn gpu_jobs_keep_their_bits_whoever_shares_their_workgroup() {
    let mut parameters = ordinary(TINY_SIZES, &mut rng(9));
    parameters.solver.alpha0 = Some(0.8);
    parameters.solver.aco_max_steps = 10;
    for method in [Solver::Joint, Solver::GssAco] {
        parameters.solver.method = method;
        let tasks = tasks(&parameters, 7);
        let alone: Vec<Row> = tasks.chunks(1).flat_map(|task| solve(shared_gpu(), &[Scheme::Hybrid], task)).collect();
        assert!(alone == solve(shared_gpu(), &[Scheme::Hybrid], &tasks), "{method:?}");
    }
}

/// The RUs pass in tiles, of which the last is not full.
#[test]
fn gpu_rates_match_the_cpu_where_the_units_stream() {
    let sizes = Sizes { users: 13, radio_units: 41, ru_antennas: 2, cu_antennas: 3 };
    let tasks = tasks(&ordinary(sizes, &mut rng(27)).dropped(500.0), 1);
    let [gpu, cpu] =
        [shared_gpu(), &engine(Backend::Cpu, Precision::F32)].map(|engine| solve(engine, &Scheme::ALL[..3], &tasks));
    for (gpu, cpu) in gpu.iter().zip(cpu) {
        assert!(!gpu.double_precision);
        assert_close(gpu.sum_rate_mbps.unwrap(), cpu.sum_rate_mbps.unwrap(), 1e-3, 0.0);
    }
}

/// From one mode with power to all of them, at every RU's own SNR. A direct path is up to `most_direct` − 1.
fn check_water_filling(open: impl Fn(Sizes) -> Box<dyn Kernels>, shapes: &[Sizes], most_direct: f64) {
    for &sizes in shapes {
        let (parameters, mut rng) = (ordinary(sizes, &mut rng(23)), rng(24));
        let (l, n) = (sizes.cu_antennas, sizes.ru_antennas);
        let mut blocks = inputs(&tasks(&parameters, 100).iter().collect::<Vec<_>>());
        for block in &mut blocks {
            let direct = most_direct.powf(rng.random()) - 1.0;
            let entry = |_| Complex::new(direct + rng.random_range(-0.5..1.0), rng.random_range(-1.0..1.0));
            block.fronthaul = Some((0..sizes.radio_units * l * n).map(entry).collect());
            block.links.iter_mut().for_each(|link| link.radio_snr = from_db(rng.random_range(-40.0..60.0)));
        }
        let links = open(sizes).prepare(SEED, &blocks).unwrap();
        let channels =
            blocks.iter().flat_map(|block| block.fronthaul.as_ref().unwrap().chunks(l * n).zip(&block.links));
        assert_eq!(links.len(), 100 * sizes.radio_units);
        for (link, (entries, budget)) in links.iter().zip(channels) {
            let bits = water_filling_bits(Matrix::from_row_slice(l, n, entries), budget.radio_snr);
            assert_close(link.radio_nats, LN_2 * bits, 5e-6, 0.0);
            assert!(link.radio_sensitivity < 100.0 * link.radio_nats, "{link:?} would be redone in f64");
        }
    }
}

/// The second has fewer modes than antennas.
const FRONTHAULS: [Sizes; 3] =
    [SHARED_SIZES, Sizes { cu_antennas: 2, ..SHARED_SIZES }, Sizes { cu_antennas: 256, ..SHARED_SIZES }];

#[test]
fn gpu_water_filling_matches_the_singular_values_at_any_snr() {
    check_water_filling(|sizes| Box::new(on_gpu(sizes)), &FRONTHAULS[..2], 1.0);
}

/// A strong direct path is where a Gram matrix would lose the weak modes.
#[test]
fn water_filling_matches_the_singular_values_on_every_instruction_set() {
    InstructionSet::all().for_each(|set| check_water_filling(|sizes| set.open(sizes), &FRONTHAULS, 20.0));
}

#[test]
fn gpu_and_cpu_draw_rayleigh_fading() {
    let parameters = Parameters::table_one(SHARED_SIZES);
    let power = from_db(parameters.access_gain_db(100.0)) * parameters.user_scale(0).powi(2);
    let backends: [Box<dyn Kernels>; 2] =
        [Box::new(on_gpu(SHARED_SIZES)), InstructionSet::best(false).open(SHARED_SIZES)];
    for mut kernels in backends {
        prepare(&mut *kernels, &parameters, 300);
        let entries = kernels.channels(&(0..300).collect::<Vec<_>>()).unwrap().concat();
        assert_uniform(entries.iter().map(|g| (-g.norm_sqr() / power).exp()).collect(), "the power");
        assert_uniform(entries.iter().map(|g| g.im.atan2(g.re) / TAU + 0.5).collect(), "the phase");
        for lag in [1, SHARED_SIZES.users, entries.len() / 300] {
            let ratios = entries
                .chunks_exact(2 * lag)
                .flat_map(|pair| (0..lag).map(move |i| (pair[i] + pair[i + lag]).norm_sqr()));
            assert_uniform(ratios.map(|sum| (-sum / (2.0 * power)).exp()).collect(), "the sum of two entries");
        }
    }
}
