//! The shaders on the driver in `tests/simulator`, which finds the races and stale reads that lavapipe hides.

use std::process::Command;

use strum::VariantArray;

use super::*;
use crate::Complex;
use crate::backend::gpu::{Settings, WorkgroupLimits};
use crate::model::{AcoVariant, Effort, Solver};

/// Runs one of this file's ignored tests under `simulate --strict`, and returns the stages that it dispatched.
fn simulate(test: &str) -> Vec<String> {
    let report = tempfile::NamedTempFile::new().unwrap();
    let output = Command::new("python3")
        .args([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/simulator/simulate"), "--strict", "--json"])
        .args([report.path(), "--".as_ref(), &std::env::current_exe().unwrap()])
        .args(["--ignored", "--exact", &format!("tests::conformance::simulated::{test}")])
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}{err}");
    let report: serde_json::Value = serde_json::from_reader(report).unwrap();
    let mut stages: Vec<String> =
        report["stages"].as_array().unwrap().iter().map(|stage| stage["name"].as_str().unwrap().into()).collect();
    stages.sort();
    stages.dedup();
    stages
}

/// Every scheme, solver and objective, whose rates must be the CPU's.
fn solve_everything(sizes: Sizes, workgroup: WorkgroupLimits) {
    let options = EngineOptions { backend: Backend::Gpu, ..EngineOptions::default() };
    let simulated = Engine::with_settings(&options, Settings { workgroup, ..Settings::default() }).unwrap();
    let check = |schemes: &[Scheme], tasks: &[Task]| {
        let wanted = solve(&engine(Backend::Cpu, Precision::F32), schemes, tasks);
        for (got, wanted) in solve(&simulated, schemes, tasks).iter().zip(wanted) {
            assert!(!got.double_precision, "{got:?}");
            let [rate, wanted] = [got, &wanted].map(|row| row.maximised_mbps().unwrap());
            // Rounding can lead `hybrid-sq` to a better choice of antennas, whose rate the audit has just proved.
            assert_close(if got.scheme == Scheme::HybridSq { rate.min(wanted) } else { rate }, wanted, 3e-3, 0.0);
        }
    };
    let mut rng = rng(60);
    let plain = ordinary(sizes, &mut rng);
    let with = |change: &dyn Fn(&mut Parameters)| {
        let mut parameters = plain.clone();
        change(&mut parameters);
        tasks(&parameters, 1)
    };
    check(CENTRALISED, &tasks(&plain, 3));
    check(&[Scheme::Hybrid], &with(&|p| (p.solver.effort, p.solver.alpha0) = (Effort::Thorough, Some(0.8))));
    for variant in [AcoVariant::Modified, AcoVariant::Original] {
        let paper = |p: &mut Parameters| {
            (p.solver.method, p.solver.aco_variant) = (Solver::GssAco, variant);
            (p.solver.alpha0, p.solver.aco_max_steps) = (Some(0.8), 3);
        };
        check(&[Scheme::Hybrid], &with(&paper));
    }
    for &goal in Goal::VARIANTS {
        let objective = random_objective(goal, sizes.users, &mut rng);
        check(&objectives::SCHEMES, &objectives::under(&objective, &tasks(&plain, 1)));
    }
    check(&[Scheme::FsoSq], &tasks(&layouts::varied(sizes, 3, &mut rng), 2));

    // A given quantiser with its gradients, which the engine itself holds to f64.
    let shape = [3, sizes.radio_units, sizes.ru_antennas, sizes.users];
    let entries =
        |count: usize| (0..count).map(|i| Complex::new((i * i % 7) as f64, (i % 5) as f64 - 2.0)).collect::<Vec<_>>();
    let batch = crate::Batch::new(shape, entries(shape.iter().product()), &[9.0]);
    let a = entries(3 * sizes.radio_units * 2 * sizes.ru_antennas);
    let rates =
        crate::Context { engine: simulated }.evaluate(&batch, &a, crate::Evaluation::default().gradient()).unwrap();
    assert!(rates.access_gradient.iter().all(|entry| entry.norm().is_finite()));
}

macro_rules! simulated {
    ($($test:ident: $inner:ident, $sizes:expr, $limits:expr;)+) => {$(
        #[test]
        fn $test() {
            assert_eq!(simulate(stringify!($inner)), ["ascend", "convex", "measure", "prepare", "select"]);
        }

        #[test]
        #[ignore = "another test runs it under the simulator"]
        fn $inner() {
            solve_everything($sizes, $limits);
        }
    )+};
}

const TINY: Sizes = Sizes { users: 3, radio_units: 2, ru_antennas: 2, cu_antennas: 4 };
const MEDIUM: Sizes = Sizes { users: 6, radio_units: 3, ru_antennas: 4, cu_antennas: 5 };
/// No tile divides these evenly.
const ODD: Sizes = Sizes { users: 11, radio_units: 2, ru_antennas: 7, cu_antennas: 9 };
/// With so little workgroup memory, the RUs stream and most matrices lie in the storage buffer.
const CRAMPED: WorkgroupLimits = WorkgroupLimits { invocations: 64, bytes: 2048, coherent: true };

simulated! {
    jobs_that_share_a_workgroup_are_clean: shared_workgroups, TINY, WorkgroupLimits::MOST;
    teams_of_several_warps_are_clean: several_warps, ODD, WorkgroupLimits::MOST;
    spills_to_coherent_storage_are_clean: coherent_spills, MEDIUM, CRAMPED;
    spills_through_atomics_are_clean: atomic_spills, MEDIUM, WorkgroupLimits { coherent: false, ..CRAMPED };
}
