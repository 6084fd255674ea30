//! Seeded tests that every backend must pass, and what they share.

mod backends;
mod baselines;
mod extremes;
mod fronthaul_value;
mod layouts;
mod limits;
mod links;
mod objectives;
mod orders;
mod schemes;
mod search;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod simulated;
mod survey;

use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::channel::{Given, large_scale};
use crate::engine::{Backend, Engine, EngineOptions, Precision, Request, Task, inputs};
use crate::kernels::{Job, Kernels, Link, Problem};
use crate::model::{Capacities, Goal, Objective, Parameters, Row, Scheme, Sizes};
use crate::solver::Instance;

pub(crate) const SEED: u64 = 0x1234_5678_9abc_def0;

/// The schemes that work on a block's own channels, which leaves out `fso-lsfd`.
pub(crate) const CENTRALISED: &[Scheme] = Scheme::ALL.split_at(10).0;

/// Random123's known answers for Philox4x32-10: counter, key and output.
pub(crate) const PHILOX_ANSWERS: [([u32; 4], [u32; 2], [u32; 4]); 3] = [
    ([0; 4], [0; 2], [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]),
    ([u32::MAX; 4], [u32::MAX; 2], [0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd]),
    (
        [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344],
        [0xa4093822, 0x299f31d0],
        [0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1],
    ),
];

/// P·g/δ and the OOK capacity in bits. The first two follow from the series (x²/8 − x⁴/64)/ln 2.
pub(crate) const OOK_BITS: [(f64, f64); 9] = [
    (0.0, 0.0),
    (1e-4, 1.803369e-9),
    (0.01, 1.803346e-5),
    (0.5, 0.043730),
    (1.0, 0.160747),
    (2.0, 0.485944),
    (4.0, 0.912822),
    (8.0, 0.999865),
    (1e6, 1.0),
];

/// The sizes that most GPU tests share, since every new size compiles every shader again.
pub(crate) const SHARED_SIZES: Sizes = Sizes { users: 6, radio_units: 3, ru_antennas: 5, cu_antennas: 7 };

/// One engine on the first adapter. The tests fail without one. If it allows only one worker, the calling test has it
/// alone until its thread ends.
pub(crate) fn shared_gpu() -> &'static Engine {
    static GPU: LazyLock<Engine> = LazyLock::new(|| engine(Backend::Gpu, Precision::F32));
    static TURNS: Mutex<()> = Mutex::new(());
    thread_local! {
        static TURN: Option<MutexGuard<'static, ()>> = (GPU.workers() == 1).then(|| crate::sync::lock(&TURNS));
    }
    TURN.with(|_| &*GPU)
}

pub(crate) fn engine(backend: Backend, precision: Precision) -> Engine {
    Engine::new(&EngineOptions { backend, precision, ..EngineOptions::default() }).unwrap()
}

pub(crate) fn rng(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

#[track_caller]
pub(crate) fn assert_close(got: f64, wanted: f64, relative: f64, absolute: f64) {
    assert!((got - wanted).abs() <= relative * wanted.abs() + absolute, "{got} is not {wanted}");
}

/// The jobs with a figure that is NaN or not the wanted one. The tolerance is relative to that, or to 1 if that is more.
fn differing_jobs<T: AsRef<[f64]>>(jobs: impl Iterator<Item = (T, T)>, tolerance: f64) -> Vec<(T, T)> {
    let differs =
        |(got, wanted): (&f64, &f64)| got.is_nan() || (got - wanted).abs() > tolerance * wanted.abs().max(1.0);
    jobs.filter(|(got, wanted)| got.as_ref().iter().zip(wanted.as_ref()).any(differs)).collect()
}

/// The Kolmogorov-Smirnov test at a level of 0.1%.
#[track_caller]
pub(crate) fn assert_uniform(mut values: Vec<f64>, what: &str) {
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let distance =
        values.iter().enumerate().map(|(i, value)| (value - (i as f64 + 0.5) / count).abs()).fold(0.0, f64::max);
    assert!(distance * count.sqrt() < 1.95, "{what} is {distance} from its distribution");
}

pub(crate) fn random_sizes(rng: &mut StdRng, most: usize, most_units: usize) -> Sizes {
    Sizes {
        users: rng.random_range(1..=most),
        radio_units: rng.random_range(1..=most_units),
        ru_antennas: rng.random_range(1..=most),
        cu_antennas: rng.random_range(1..=3 * most),
    }
}

/// A network like the paper's in fog, with unequal users and RUs.
pub(crate) fn ordinary(sizes: Sizes, rng: &mut StdRng) -> Parameters {
    let mut parameters = Parameters::table_one(sizes);
    parameters.fso.attenuation_db_per_km = 42.0;
    parameters.access.power_dbm.fill_with(|| rng.random_range(5.0..20.0));
    parameters.fronthaul.distance_m.fill_with(|| rng.random_range(550.0..850.0));
    parameters
}

/// Audited tasks, whose indices need both words.
pub(crate) fn tasks(parameters: &Parameters, count: u64) -> Vec<Task> {
    let parameters = Arc::new(parameters.clone());
    let task = |i: u64| {
        let (block, mut parameters) = (i + ((i % 3) << 32), parameters.clone());
        if parameters.has_large_scale() {
            let drop = large_scale(&parameters, SEED, parameters.drop_of(block).unwrap_or(0));
            parameters = Arc::new(parameters.in_drop(Arc::new(drop)));
        }
        Task { point: 0, block, parameters, given: Given::default(), audit: true }
    };
    (0..count).map(task).collect()
}

pub(crate) fn request(schemes: &[Scheme]) -> Request {
    Request { save_matrices: true, user_rates: true, ..Request::new(SEED, schemes.to_vec()) }
}

#[track_caller]
pub(crate) fn solve(engine: &Engine, schemes: &[Scheme], tasks: &[Task]) -> Vec<Row> {
    let solved = engine.worker().solve(&request(schemes), tasks);
    solved.unwrap_or_else(|error| panic!("{error}\n{:?}", tasks[0].parameters)).rows
}

pub(crate) fn prepare(kernels: &mut dyn Kernels, parameters: &Parameters, count: u64) -> (Vec<Link>, Vec<Instance>) {
    let links = kernels.prepare(SEED, &inputs(&tasks(parameters, count).iter().collect::<Vec<_>>())).unwrap();
    let instance = |(i, links)| Capacities::new(parameters, links).instance(parameters, links, i);
    let instances = links.chunks(parameters.sizes.radio_units).enumerate().map(instance).collect();
    (links, instances)
}

/// One job for each instance, with random nats, shares and multipliers. Every other one has a fixed α0.
pub(crate) fn random_jobs(instances: &[Instance], problem: Problem, rng: &mut StdRng) -> Vec<Job> {
    let job = |instance: &Instance| {
        let mut draw = |count: usize, most: f64| (0..count).map(|_| rng.random_range(0.05..most)).collect::<Vec<f64>>();
        let (count, subsets) = (instance.units(), problem.subsets(instance.units()));
        let (shares, mut job) = (draw(count, 0.4), instance.job(draw(count * problem.rows, 3.0).into()));
        job.units.iter_mut().zip(shares).for_each(|(unit, share)| unit.share = share);
        let weights = if problem.all_subsets() { draw(subsets, 1.0) } else { Vec::new() };
        let weights = weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect();
        // Random cuts lie tens of nats apart. Under a sharper minimum an RU would have no multiplier, and take wild steps.
        Job { inverse_alpha0: (instance.block % 2 == 1).then_some(1.7), weights, smoothing: 40.0, ..job }
    };
    instances.iter().map(job).collect()
}

/// Its weights have ties and zeros.
pub(crate) fn random_objective(goal: Goal, users: usize, rng: &mut StdRng) -> Objective {
    let weight =
        |_| if goal == Goal::MmseProportional { 1.0 } else { [0.0, 0.5, 1.0, 1.0, 2.0, 7.0][rng.random_range(0..6)] };
    Objective { goal, weights: (0..users).map(weight).collect() }
}
