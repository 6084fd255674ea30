//! Weighted and fair objectives through every scheme that takes them. The audit recomputes each in f64.

use strum::VariantArray;

use super::extremes::extreme;
use super::*;
use crate::model::Complex;

pub(super) const SCHEMES: [Scheme; 5] = [Scheme::Hybrid, Scheme::FsoVq, Scheme::FsoSq, Scheme::HybridSq, Scheme::Ideal];

pub(super) fn under(objective: &Objective, tasks: &[Task]) -> Vec<Task> {
    let with = |task: &Task| {
        Arc::new(Parameters { objective: Some(objective.clone()), ..Parameters::clone(&task.parameters) })
    };
    tasks.iter().map(|task| Task { parameters: with(task), ..task.clone() }).collect()
}

#[track_caller]
fn check_order(rows: &[Row], task: &Task) {
    for rows in rows.chunks(SCHEMES.len()) {
        let values: Vec<f64> =
            rows.iter().map(|row| row.objective_mbps.unwrap_or_else(|| panic!("{row:?}\n{task:?}"))).collect();
        let [hybrid, vector, scalar, hybrid_sq, ideal] = values[..] else { panic!() };
        let in_order = hybrid >= vector && vector >= scalar && hybrid_sq >= scalar && scalar >= 0.0;
        assert!(
            in_order && hybrid.max(hybrid_sq) <= ideal * 1.0001 + 1e-6 && ideal.is_finite(),
            "{values:?}\n{task:?}"
        );
    }
}

#[test]
fn schemes_keep_their_order_by_the_objective_even_in_extreme_scenarios() {
    let (mut rng, cpu) = (rng(40), engine(Backend::Cpu, Precision::F32));
    for (case, &goal) in Goal::VARIANTS.repeat(100).iter().enumerate() {
        let sizes = random_sizes(&mut rng, 7, 3);
        let tasks =
            if case % 4 == 0 { tasks(&ordinary(sizes, &mut rng).dropped(500.0), 4) } else { extreme(sizes, &mut rng) };
        let tasks = under(&random_objective(goal, sizes.users, &mut rng), &tasks);
        check_order(&solve(&cpu, &SCHEMES, &tasks), &tasks[0]);
    }
}

#[test]
fn gpu_objectives_match_the_cpu() {
    let mut rng = rng(41);
    for &goal in Goal::VARIANTS {
        let tasks =
            under(&random_objective(goal, SHARED_SIZES.users, &mut rng), &tasks(&ordinary(SHARED_SIZES, &mut rng), 2));
        let [gpu, cpu] =
            [shared_gpu(), &engine(Backend::Cpu, Precision::F32)].map(|engine| solve(engine, &SCHEMES[..3], &tasks));
        for (gpu, cpu) in gpu.iter().zip(cpu) {
            assert!(!gpu.double_precision);
            assert_close(gpu.objective_mbps.unwrap(), cpu.objective_mbps.unwrap(), 1e-3, 0.0);
        }
    }
}

#[test]
fn each_objective_beats_the_sum_rates_quantisers_by_its_own_measure() {
    let (mut rng, cpu) = (rng(42), engine(Backend::Cpu, Precision::F32));
    let mut parameters = ordinary(SHARED_SIZES, &mut rng).dropped(300.0);
    parameters.fso.fixed_capacity_mbps = Some(vec![100.0; 3]);
    let tasks = tasks(&parameters, 16);
    let plain = solve(&cpu, &[Scheme::FsoVq], &tasks);
    for goal in [Goal::MmseSum, Goal::MmseProportional] {
        let objective = random_objective(goal, SHARED_SIZES.users, &mut rng);
        for (row, plain) in solve(&cpu, &[Scheme::FsoVq], &under(&objective, &tasks)).iter().zip(&plain) {
            let by_plain = objective.largest_weight() * objective.relative_utility(&plain.user_rate_mmse_mbps);
            assert!(row.objective_mbps.unwrap() > by_plain && row.sum_rate_mbps < plain.sum_rate_mbps);
        }
    }
}

#[test]
fn equal_weights_give_a_multiple_of_the_sum_rate_and_zero_weights_give_zero() {
    let (tasks, cpu) = (tasks(&ordinary(SHARED_SIZES, &mut rng(43)), 3), engine(Backend::Cpu, Precision::F32));
    let plain = solve(&cpu, &SCHEMES, &tasks);
    for weight in [2.0, 0.0] {
        let rows = solve(&cpu, &SCHEMES, &under(&Objective { goal: Goal::SicSum, weights: vec![weight; 6] }, &tasks));
        for (row, plain) in rows.into_iter().zip(&plain) {
            assert_eq!(row, Row { objective_mbps: plain.sum_rate_mbps.map(|rate| weight * rate), ..plain.clone() });
        }
    }
}

#[test]
fn a_user_that_no_unit_hears_takes_nothing_from_the_others() {
    let (mut rng, cpu) = (rng(44), engine(Backend::Cpu, Precision::F32));
    let parameters = ordinary(SHARED_SIZES, &mut rng);
    for faint in [0.0, 1e-20] {
        let entry = |e: usize| {
            Complex::new(rng.random_range(-3e-5..3e-5), rng.random_range(-3e-5..3e-5))
                * if e % 6 == 2 { faint } else { 1.0 }
        };
        let given = Given { access: Some((0..3 * 5 * 6).map(entry).collect()), ..Given::default() };
        let task = Task { given, ..tasks(&parameters, 1).remove(0) };
        for &goal in Goal::VARIANTS {
            let rows =
                solve(&cpu, &SCHEMES, &under(&Objective { goal, weights: vec![1.0; 6] }, std::slice::from_ref(&task)));
            check_order(&rows, &task);
            assert!(
                rows[0].user_rate_mmse_mbps.iter().enumerate().all(|(k, &rate)| (rate > 1.0) == (k != 2)),
                "{goal:?}: {:?}",
                rows[0]
            );
            // A faint user still counts in a geometric mean, which may then prefer a lower sum.
            if faint == 0.0 || goal != Goal::MmseProportional {
                assert!(rows[0].alpha0 < 1.0 && rows[0].sum_rate_mbps > rows[1].sum_rate_mbps, "{goal:?}: {rows:?}");
            }
        }
    }
}

#[test]
fn the_audit_catches_a_wrong_objective() {
    let mut rng = rng(45);
    for &goal in Goal::VARIANTS {
        let tasks =
            under(&random_objective(goal, SHARED_SIZES.users, &mut rng), &tasks(&ordinary(SHARED_SIZES, &mut rng), 1));
        let mut rows = solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::Hybrid], &tasks);
        rows[0].objective_mbps = rows[0].objective_mbps.map(|value| value * 1.001);
        let failure = crate::audit::check(&tasks[0].parameters, SEED, &tasks[0].given, &rows, &[&[]]).unwrap_err();
        assert!(failure.to_string().contains("objective"), "{failure}");
    }
}
