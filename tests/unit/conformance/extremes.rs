//! Scenarios at the edges of the numerical range. Every block is audited in f64 on the way.

use super::schemes::check_ranking;
use super::*;
use crate::channel::reference::Fading;
use crate::model::{AcoVariant, Complex, Effort, Solver, Turbulence};

fn rank_one(rows: usize, columns: usize, rng: &mut StdRng) -> Vec<Complex> {
    let mut line = |count| (0..count).map(|_| Complex::new(rng.random(), rng.random()) * 4e-3).collect::<Vec<_>>();
    let right = line(columns);
    line(rows).iter().flat_map(|a| right.iter().map(move |b| a * b)).collect()
}

/// A scenario with a few of its numbers pushed to an edge.
pub(super) fn extreme(sizes: Sizes, rng: &mut StdRng) -> Vec<Task> {
    let (mut parameters, mut given) = (ordinary(sizes, rng), Given::default());
    let (m, n, k, l) = (sizes.radio_units, sizes.ru_antennas, sizes.users, sizes.cu_antennas);
    for _ in 0..rng.random_range(1..=3) {
        let p = &mut parameters;
        let (access, fronthaul) = (rank_one(m * n, k, rng), rank_one(m * l, n, rng));
        match rng.random_range(0..14) {
            0 => p.access.power_dbm.fill([-60.0, 70.0][rng.random_range(0..2)]),
            1 => p.access.power_dbm.fill(rng.random_range(-60.0..70.0)),
            2 => p.access.power_dbm.fill_with(|| [-5.0, 55.0][rng.random_range(0..2)]),
            3 => p.fso.attenuation_db_per_km = [0.0, f64::INFINITY][rng.random_range(0..2)],
            4 => p.fronthaul.distance_m.fill(20_000.0),
            5 => p.fronthaul.distance_m.fill_with(|| 10f64.powf(rng.random_range(1.0..4.3))),
            6 => p.fronthaul.rician_factor_db = 60.0,
            7 => {
                p.fso.turbulence =
                    Turbulence::Shapes([rng.random_range(0.05..1.0), 10f64.powf(rng.random_range(-1.0..6.0))])
            }
            8 => given.access = Some(vec![Complex::default(); m * n * k]),
            9 => given.access = Some(access),
            10 => given.fronthaul = Some(if rng.random() { fronthaul } else { vec![Complex::default(); m * l * n] }),
            11 => given.optical = Some((0..m).map(|_| [0.0, 1.0][rng.random_range(0..2)]).collect()),
            12 => p.fso.fixed_capacity_mbps = Some((0..m).map(|_| 10f64.powf(rng.random_range(-1.0..5.0))).collect()),
            _ => p.sample_rate_mhz = rng.random_range(40.0..400.0),
        }
    }
    tasks(&parameters, 4).into_iter().map(|task| Task { given: given.clone(), ..task }).collect()
}

/// The rows must be ranked, and as good as those of a run in f64.
fn check(engine: &Engine, tasks: &[Task]) -> usize {
    let rows = solve(engine, CENTRALISED, tasks);
    rows.chunks(CENTRALISED.len()).for_each(|rows| check_ranking(rows, &tasks[0].parameters));
    for (row, exact) in rows.iter().zip(solve(&super::engine(Backend::Cpu, Precision::F64), CENTRALISED, tasks)) {
        let (rate, wanted) = (row.sum_rate_mbps.unwrap(), exact.sum_rate_mbps.unwrap());
        assert!(exact.double_precision);
        assert!((rate - wanted).abs() <= 0.01 * wanted + 1e-6, "{row:?}\nis not {exact:?}\n{:?}", tasks[0]);
    }
    rows.iter().filter(|row| row.double_precision).count()
}

#[test]
fn extreme_scenarios_give_finite_feasible_rates() {
    let (mut rng, cpu) = (rng(17), engine(Backend::Cpu, Precision::F32));
    let redone: usize = (0..750).map(|_| check(&cpu, &extreme(random_sizes(&mut rng, 7, 3), &mut rng))).sum();
    assert!((1..750 * 4 * 7 / 2).contains(&redone), "{redone} rows were redone in f64");
}

/// With one user, the rate without compression is log2(1 + ‖g‖²).
#[test]
fn gpu_and_cpu_give_ideal_its_closed_form_at_any_snr() {
    let mut parameters = Parameters::table_one(Sizes { users: 1, ..SHARED_SIZES });
    for power_dbm in [-80.0, 20.0, 60.0, 130.0, 200.0] {
        parameters.access.power_dbm.fill(power_dbm);
        let task = tasks(&parameters, 1);
        let fading = Fading { parameters: &parameters, seed: SEED, block: 0, given: &task[0].given };
        let snr: f64 = (0..SHARED_SIZES.radio_units).map(|m| fading.access(m).norm_squared()).sum();
        for engine in [&engine(Backend::Cpu, Precision::F32), shared_gpu()] {
            let rate = solve(engine, &[Scheme::Ideal], &task)[0].sum_rate_mbps.unwrap();
            assert_close(rate, 40.0 * snr.ln_1p() / std::f64::consts::LN_2, 1e-5, 0.0);
        }
    }
}

#[test]
fn a_scheme_that_needs_f64_leaves_the_others_as_they_were() {
    let (mut rng, cpu, mut mixed) = (rng(24), engine(Backend::Cpu, Precision::F32), 0);
    for _ in 0..60 {
        let tasks = extreme(random_sizes(&mut rng, 7, 3), &mut rng);
        let all = solve(&cpu, CENTRALISED, &tasks);
        for &scheme in CENTRALISED {
            assert!(all.iter().filter(|row| row.scheme == scheme).eq(&solve(&cpu, &[scheme], &tasks)), "{scheme:?}");
        }
        let differs = |rows: &&[Row]| rows.iter().any(|row| row.double_precision != rows[0].double_precision);
        mixed += all.chunks(CENTRALISED.len()).filter(differs).count();
    }
    assert!(mixed > 0);
}

/// All rows of a quantiser then hear one signal, so a trial's load can be far from the sum of its rows' nats.
#[test]
fn a_rank_one_channel_gets_the_same_rate_in_both_precisions() {
    let mut rng = rng(23);
    let mut parameters = ordinary(Sizes { users: 7, radio_units: 3, ru_antennas: 3, cu_antennas: 4 }, &mut rng);
    parameters.fso.fixed_capacity_mbps = Some(vec![40.0, 7.0, 170.0]);
    parameters.solver.effort = Effort::Thorough;
    let mut tasks = tasks(&parameters, 400);
    tasks.iter_mut().for_each(|task| task.given.access = Some(rank_one(9, 7, &mut rng)));
    let [single, double] = [Precision::F32, Precision::F64]
        .map(|precision| solve(&engine(Backend::Cpu, precision), &[Scheme::Hybrid], &tasks));
    for (single, double) in single.iter().zip(&double) {
        assert_close(single.sum_rate_mbps.unwrap(), double.sum_rate_mbps.unwrap(), 0.01, 0.0);
    }
}

/// The rate grows with the RF time until the rows hold more than f32 resolves, so an ascent meets a failed factorisation.
#[test]
fn an_ascent_that_meets_a_failed_factorisation_has_not_converged() {
    let mut parameters = Parameters::table_one(Sizes { users: 5, radio_units: 1, ru_antennas: 2, cu_antennas: 9 });
    parameters.access.power_dbm.fill(70.0);
    parameters.fso.fixed_capacity_mbps = Some(vec![60.0]);
    let tasks = tasks(&parameters, 400);
    let [single, double] = [Precision::F32, Precision::F64]
        .map(|precision| solve(&engine(Backend::Cpu, precision), &[Scheme::Hybrid], &tasks));
    for (single, double) in single.iter().zip(&double) {
        assert_close(single.sum_rate_mbps.unwrap(), double.sum_rate_mbps.unwrap(), 0.01, 0.0);
    }
}

/// Each file has the scenario keys, and any given channels, of a case that once went wrong in the way that it is named for.
#[test]
fn stored_regressions_give_finite_feasible_rates() {
    #[derive(serde::Deserialize)]
    struct Case {
        keys: serde_json::Map<String, serde_json::Value>,
        access: Option<Vec<[f64; 2]>>,
        fronthaul: Option<Vec<[f64; 2]>>,
    }
    for name in ["unbounded-wyner-ziv-quantiser", "silent-wyner-ziv-quantiser", "negative-pivot-in-f32"] {
        let path = format!("{}/tests/fixtures/regressions/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let case: Case = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let keys: Vec<String> = case.keys.iter().map(|(key, value)| format!("{key}={value}")).collect();
        let parameters = crate::input::scenario::Scenario::from_toml("", &keys).unwrap().parameters(0, 0);
        let complex = |pairs: Vec<[f64; 2]>| pairs.into_iter().map(|[re, im]| Complex::new(re, im)).collect();
        let given =
            Given { access: case.access.map(complex), fronthaul: case.fronthaul.map(complex), ..Given::default() };
        let tasks: Vec<Task> =
            tasks(&parameters, 4).into_iter().map(|task| Task { given: given.clone(), ..task }).collect();
        check(&engine(Backend::Cpu, Precision::F32), &tasks);
    }
}

#[test]
fn gpu_carries_extreme_scenarios_too() {
    let mut rng = rng(18);
    let redone: usize = (0..4).map(|_| check(shared_gpu(), &extreme(SHARED_SIZES, &mut rng))).sum();
    assert!(redone <= 4 * 4 * CENTRALISED.len() / 4, "{redone} rows were redone on the CPU");
}

/// One RU's Gram matrix has a low rank, and at this power its rounding error is above the noise.
#[test]
fn gpu_and_cpu_never_believe_a_failed_factorisation() {
    let mut parameters = ordinary(SHARED_SIZES, &mut rng(22));
    parameters.fso.fixed_capacity_mbps = Some(vec![1e5, 0.0, 0.0]);
    for power_dbm in [60.0, 65.0, 70.0] {
        parameters.access.power_dbm.fill(power_dbm);
        let tasks = tasks(&parameters, 100);
        let exact = solve(&engine(Backend::Cpu, Precision::F64), &[Scheme::CutSet], &tasks);
        for engine in [&engine(Backend::Cpu, Precision::F32), shared_gpu()] {
            for (row, exact) in solve(engine, &[Scheme::CutSet], &tasks).iter().zip(&exact) {
                assert_close(row.sum_rate_mbps.unwrap(), exact.sum_rate_mbps.unwrap(), 1e-4, 0.0);
            }
        }
    }
}

#[test]
fn the_papers_solver_survives_extreme_scenarios() {
    let (mut rng, cpu) = (rng(19), engine(Backend::Cpu, Precision::F32));
    for _ in 0..80 {
        let mut tasks = extreme(random_sizes(&mut rng, 5, 3), &mut rng);
        let bounds = solve(&cpu, &[Scheme::HybridWz], &tasks);
        let mut parameters = Parameters::clone(&tasks[0].parameters);
        parameters.solver.method = Solver::GssAco;
        parameters.solver.aco_variant = if rng.random() { AcoVariant::Modified } else { AcoVariant::Original };
        tasks.iter_mut().for_each(|task| task.parameters = Arc::new(parameters.clone()));
        for (rows, bound) in solve(&cpu, &CENTRALISED[..2], &tasks).chunks(2).zip(bounds) {
            let [hybrid, optical] = [0, 1].map(|i| rows[i].sum_rate_mbps.unwrap_or_else(|| panic!("{:?}", tasks[0])));
            assert!(0.0 <= optical && optical <= hybrid && hybrid <= bound.upper_bound_mbps.unwrap() * 1.0001 + 1e-6);
        }
    }
}

#[test]
fn the_largest_promised_sizes_run() {
    let cpu = engine(Backend::Cpu, Precision::F32);
    let with_cuts = Sizes { radio_units: Sizes::MAX_CUT_UNITS, ..Sizes::MAX };
    let most_units = Sizes { ru_antennas: Sizes::MAX_ANTENNAS / Sizes::MAX.radio_units, cu_antennas: 16, ..Sizes::MAX };
    let most_antennas =
        Sizes { radio_units: Sizes::MAX_ANTENNAS / Sizes::MAX.ru_antennas, cu_antennas: 32, ..Sizes::MAX };
    let with_scalar = [Scheme::Hybrid, Scheme::FsoVq, Scheme::FsoSq, Scheme::HybridSq];
    for (sizes, schemes) in
        [(most_units, &with_scalar[..]), (most_antennas, &[Scheme::Hybrid]), (with_cuts, &[Scheme::CutSet])]
    {
        let rows = solve(&cpu, schemes, &tasks(&ordinary(sizes, &mut rng(20)), 1));
        assert!(rows.iter().all(|row| row.sum_rate_mbps > Some(100.0)), "{sizes:?}");
    }
}
