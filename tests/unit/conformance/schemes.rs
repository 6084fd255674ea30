//! What must hold between the schemes, and against closed forms.

use super::*;
use crate::audit;
use crate::error::Error;
use crate::model::{AcoVariant, Solver, Status};

/// Checks one block's rows of every scheme, in the order of `CENTRALISED`.
#[track_caller]
pub(super) fn check_ranking(rows: &[Row], parameters: &Parameters) {
    let rates: Vec<f64> =
        rows.iter().map(|row| row.sum_rate_mbps.unwrap_or_else(|| panic!("{row:?}\n{parameters:?}"))).collect();
    let [hybrid, vector, scalar, hybrid_wz, optical_wz, hybrid_sq, bound, ideal, eigenvectors, uniform] = rates[..]
    else {
        panic!("{rates:?}")
    };
    let below = |low: f64, high: f64| low <= high * (1.0 + 1e-4) + 1e-6;
    let certified = |row: &Row| row.upper_bound_mbps.unwrap();
    let holds = [
        rates.iter().all(|rate| rate.is_finite() && *rate >= 0.0),
        hybrid >= vector && vector >= scalar && hybrid_sq >= scalar && below(0.99 * hybrid_sq, hybrid),
        below(hybrid.max(hybrid_sq).max(optical_wz), certified(&rows[3])) && below(vector, certified(&rows[4])),
        certified(&rows[3]) <= hybrid_wz * 1.002 + 1e-5 && certified(&rows[4]) <= optical_wz * 1.002 + 1e-5,
        rates[..6].iter().all(|&rate| below(rate, bound)) && below(bound, ideal),
        vector >= eigenvectors && below(uniform, scalar),
    ];
    assert_eq!(holds, [true; 6], "{rates:?} {:?}\n{parameters:?}", [certified(&rows[3]), certified(&rows[4])]);
    for row in &rows[..6] {
        assert_close(row.user_rate_sic_mbps.iter().sum(), row.sum_rate_mbps.unwrap(), 1e-9, 1e-9);
        let slack = 1e-4 * row.sum_rate_mbps.unwrap() + 1e-3;
        assert!(row.user_rate_mmse_mbps.iter().zip(&row.user_rate_sic_mbps).all(|(mmse, sic)| *mmse <= sic + slack));
    }
}

#[test]
fn schemes_keep_their_order_in_every_block() {
    let (mut rng, cpu) = (rng(10), engine(Backend::Cpu, Precision::F32));
    for _ in 0..25 {
        let mut parameters = ordinary(random_sizes(&mut rng, 8, 3), &mut rng);
        parameters.fso.attenuation_db_per_km = [4.2, 42.0, 60.0][rng.random_range(0..3)];
        solve(&cpu, CENTRALISED, &tasks(&parameters, 16))
            .chunks(CENTRALISED.len())
            .for_each(|rows| check_ranking(rows, &parameters));
    }
}

#[test]
fn gpu_rates_match_the_cpu_in_every_scheme() {
    let parameters = ordinary(SHARED_SIZES, &mut rng(11));
    let [gpu, cpu] = [shared_gpu(), &engine(Backend::Cpu, Precision::F32)]
        .map(|engine| solve(engine, CENTRALISED, &tasks(&parameters, 8)));
    gpu.chunks(CENTRALISED.len()).for_each(|rows| check_ranking(rows, &parameters));
    for (gpu, cpu) in gpu.iter().zip(&cpu) {
        assert!(!gpu.double_precision && gpu.status == Status::Converged);
        assert_close(gpu.sum_rate_mbps.unwrap(), cpu.sum_rate_mbps.unwrap(), 1e-3, 0.0);
    }
}

#[test]
fn gpu_and_cpu_rows_keep_their_bits_in_any_batch() {
    let tasks = tasks(&ordinary(SHARED_SIZES, &mut rng(12)), 21);
    let cpu = engine(Backend::Cpu, Precision::F32);
    for (engine, schemes) in [(&cpu, CENTRALISED), (shared_gpu(), &CENTRALISED[..3])] {
        let pieces: Vec<Row> = [&tasks[..1], &tasks[1..14], &tasks[14..]]
            .into_iter()
            .flat_map(|piece| solve(engine, schemes, piece))
            .collect();
        assert!(pieces == solve(engine, schemes, &tasks));
    }
}

#[test]
fn a_scheme_does_not_depend_on_which_others_run() {
    let (tasks, cpu) = (tasks(&ordinary(SHARED_SIZES, &mut rng(13)), 24), engine(Backend::Cpu, Precision::F32));
    let all = solve(&cpu, CENTRALISED, &tasks);
    for &scheme in CENTRALISED {
        assert!(all.iter().filter(|row| row.scheme == scheme).eq(&solve(&cpu, &[scheme], &tasks)), "{scheme:?}");
    }
}

/// With one RU, reverse water-filling is optimal (Chechik, Globerson, Tishby and Weiss, JMLR 2005).
#[test]
fn one_ru_on_fibre_reaches_the_closed_form_optimum() {
    let (mut rng, cpu) = (rng(14), engine(Backend::Cpu, Precision::F32));
    for _ in 0..20 {
        let mut parameters = ordinary(random_sizes(&mut rng, 10, 1), &mut rng);
        let capacity_mbps = 10f64.powf(rng.random_range(0.0..4.0));
        parameters.fso.fixed_capacity_mbps = Some(vec![capacity_mbps]);
        let task = &tasks(&parameters, 1)[0];
        let fading =
            crate::channel::reference::Fading { parameters: &parameters, seed: SEED, block: 0, given: &task.given };
        let gains: Vec<f64> = fading.access(0).singular_values().iter().map(|value| value * value).collect();
        let bits = |level: f64| gains.iter().map(move |gain| (gain.log2() + level).max(0.0));
        let mut levels = [-100.0, 400.0];
        for _ in 0..100 {
            let middle = 0.5 * (levels[0] + levels[1]);
            levels[usize::from(40.0 * bits(middle).sum::<f64>() > capacity_mbps)] = middle;
        }
        let passed = |(gain, bits): (&f64, f64)| ((1.0 + gain) / (1.0 + gain * (-bits).exp2())).log2();
        let optimum = 40.0 * gains.iter().zip(bits(levels[0])).map(passed).sum::<f64>();
        for row in solve(&cpu, &[Scheme::FsoVq, Scheme::FsoWz], std::slice::from_ref(task)) {
            assert_eq!(row.c_fso_mbps, [capacity_mbps]);
            assert_close(
                row.sum_rate_mbps.unwrap(),
                optimum,
                if row.scheme == Scheme::FsoVq { 1e-4 } else { 1e-3 },
                0.0,
            );
        }
    }
}

#[test]
fn a_fixed_alpha0_holds_for_every_solver_and_never_beats_the_search() {
    let (free, cpu) = (ordinary(SHARED_SIZES, &mut rng(15)), engine(Backend::Cpu, Precision::F32));
    let schemes = [Scheme::Hybrid, Scheme::HybridWz, Scheme::HybridSq];
    let searched = solve(&cpu, &schemes, &tasks(&free, 4));
    for (method, aco_variant) in [
        (Solver::Joint, AcoVariant::Modified),
        (Solver::GssAco, AcoVariant::Modified),
        (Solver::GssAco, AcoVariant::Original),
    ] {
        for alpha0 in [0.0, 1e-6, 0.3, 0.999, 1.0] {
            let mut fixed = free.clone();
            (fixed.solver.alpha0, fixed.solver.method, fixed.solver.aco_variant) = (Some(alpha0), method, aco_variant);
            for (row, best) in solve(&cpu, &schemes, &tasks(&fixed, 4)).iter().zip(&searched) {
                let rate = row.sum_rate_mbps.unwrap();
                assert!(row.alpha0 == alpha0 && (rate > 0.0) == (alpha0 > 0.0), "{row:?}");
                assert!(rate <= 1.01 * best.sum_rate_mbps.unwrap());
            }
        }
    }
}

#[test]
fn the_audit_catches_each_kind_of_wrong_number() {
    let tasks = tasks(&ordinary(SHARED_SIZES, &mut rng(16)), 1);
    let rows = solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::Hybrid], &tasks);
    let check = |row: Row| audit::check(&tasks[0].parameters, SEED, &Given::default(), &[row], &[&[]]);
    assert!(check(rows[0].clone()).unwrap() < 2e-5);
    type Fault = (&'static str, fn(&mut Row));
    let faults: [Fault; 8] = [
        ("optical capacity", |row| row.c_fso_mbps[1] += 1.0),
        ("RF capacity", |row| row.c_rf_mbps[2] *= 1.001),
        ("sum rate", |row| row.sum_rate_mbps = row.sum_rate_mbps.map(|rate| rate * 1.001)),
        ("fronthaul load", |row| row.fronthaul_bits[0] += 0.1),
        ("fits the fronthaul", |row| row.alpha.fill(0.0)),
        ("RF band", |row| row.alpha[0] += 0.01),
        ("transform", |row| row.transform_im[3] = f64::NAN),
        ("MMSE", |row| row.user_rate_mmse_mbps[0] += 2.0),
    ];
    for (name, spoil) in faults {
        let mut row = rows[0].clone();
        spoil(&mut row);
        assert!(matches!(check(row), Err(Error::Audit(message)) if message.contains(name)), "{name}");
    }
}

#[test]
fn the_link_budget_has_the_values_of_table_one() {
    let parameters = Parameters::table_one(SHARED_SIZES);
    assert_close(parameters.access_gain_db(100.0), -92.84, 0.0, 0.005);
    assert_close(parameters.fronthaul_gain_db(0), -107.30, 0.0, 0.005);
    assert_close(parameters.noise_dbm(), -92.98, 0.0, 0.005);
}
