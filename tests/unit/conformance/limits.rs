//! A GPU with small buffers or workgroups, and how often a batch waits for it. `tests/cli/faulty_drivers.rs` has lost devices.

use super::*;
use crate::backend::gpu::{Settings, WorkgroupLimits};
use crate::error::Error;
use crate::sync::lock;

/// `cut-set` needs the fewest shaders, and each new device compiles them again.
const SCHEMES: [Scheme; 1] = [Scheme::CutSet];

fn limited(backend: Backend, buffer_limit: u64) -> Engine {
    let options = EngineOptions { backend, adapter: Some("0".into()), ..EngineOptions::default() };
    Engine::with_settings(&options, Settings { buffer_limit, ..Settings::default() }).unwrap()
}

fn work(count: u64) -> Vec<Task> {
    tasks(&ordinary(SHARED_SIZES, &mut rng(21)), count)
}

#[test]
fn a_gpu_that_holds_no_block_stops_the_run_unless_the_backend_is_auto() {
    let failure = limited(Backend::Gpu, 1024).worker().solve(&request(&SCHEMES), &work(9)).err();
    assert!(matches!(&failure, Some(Error::Device(why)) if why.contains("the device allows 1024")), "{failure:?}");

    let engine = limited(Backend::Auto, 1024);
    let solved = engine.worker().solve(&request(&SCHEMES), &work(9)).unwrap();
    assert!(solved.notices.last().unwrap().ends_with("going on with the CPU"));
    assert_eq!((solved.device.backend, engine.device().backend), ("cpu", "cpu"));
    assert!(solved.rows == solve(&super::engine(Backend::Cpu, Precision::F32), &SCHEMES, &work(9)));
}

#[test]
fn tiny_gpu_limits_change_no_bit() {
    let engine = limited(Backend::Gpu, 1 << 19);
    let solved = engine.worker().solve(&request(&SCHEMES), &work(400)).unwrap();
    assert!(solved.notices.is_empty() && solved.rows == solve(shared_gpu(), &SCHEMES, &work(400)));
    assert!(lock(&engine.accelerator().unwrap().gpu().unwrap().traffic).batches > 1);
}

/// The team is then smaller, the RUs stream, and most matrices lie in the storage buffer.
#[test]
fn a_gpu_with_little_workgroup_memory_gives_the_same_rates() {
    let options = EngineOptions { backend: Backend::Gpu, ..EngineOptions::default() };
    let settings = Settings {
        workgroup: WorkgroupLimits { invocations: 64, bytes: 2048, coherent: false },
        ..Settings::default()
    };
    let schemes = [Scheme::FsoSq, Scheme::CutSet];
    let rows = solve(&Engine::with_settings(&options, settings).unwrap(), &schemes, &work(9));
    for (got, wanted) in rows.iter().zip(solve(&engine(Backend::Cpu, Precision::F64), &schemes, &work(9))) {
        assert!(!got.double_precision);
        assert_close(got.sum_rate_mbps.unwrap(), wanted.sum_rate_mbps.unwrap(), 1e-5, 0.0);
    }
}

/// Unequal users at a high SNR take many moves, and each round of the slowest block is one dispatch. `hybrid` then also solves `fso-vq` for some blocks, and the audited
/// blocks are measured apart from the others.
#[test]
fn a_batch_of_hybrid_takes_few_gpu_dispatches_and_waits() {
    let engine = engine(Backend::Gpu, Precision::F32);
    let mut parameters = ordinary(SHARED_SIZES, &mut rng(26));
    parameters.access.power_dbm = vec![45.0, 40.0, 30.0, 20.0, 10.0, 5.0];
    let mut tasks = tasks(&parameters, 16);
    tasks.iter_mut().skip(1).for_each(|task| task.audit = false);
    let request = Request { save_matrices: false, ..request(&[Scheme::Hybrid]) };
    engine.worker().solve(&request, &tasks).unwrap();
    let traffic = lock(&engine.accelerator().unwrap().gpu().unwrap().traffic).clone();
    assert!(
        traffic.batches == 1 && (5..=120).contains(&traffic.waits) && traffic.dispatches == traffic.waits,
        "{traffic:?}"
    );
}

#[test]
fn a_scheme_whose_round_would_outlast_a_gpu_watchdog_is_solved_on_the_cpu() {
    let sizes = Sizes { users: 64, radio_units: 5, ru_antennas: 1, cu_antennas: 1 };
    let (tasks, schemes) = (tasks(&ordinary(sizes, &mut rng(27)), 1), [Scheme::FsoSq, Scheme::FsoWz]);
    let (rows, wanted) =
        (solve(shared_gpu(), &schemes, &tasks), solve(&engine(Backend::Cpu, Precision::F64), &schemes, &tasks));
    assert_eq!([rows[0].double_precision, rows[1].double_precision], [false, true]);
    assert_close(rows[1].sum_rate_mbps.unwrap(), wanted[1].sum_rate_mbps.unwrap(), 1e-3, 0.0);
}
