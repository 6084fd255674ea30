//! Lost devices, tiny limits and other settings of the device.

use std::sync::atomic::Ordering;

use super::*;
use crate::Error;
use crate::gpu::{Scratch, Settings, lock};

/// `cut-set` needs the fewest shaders, and each new device compiles them again.
const SCHEMES: [Scheme; 1] = [Scheme::CutSet];

fn fresh(backend: Backend, buffer_limit: u64, losses: usize) -> Engine {
    let options = EngineOptions { backend, adapter: Some("0".into()), ..EngineOptions::default() };
    let engine = Engine::with_settings(&options, Settings { buffer_limit, ..Settings::default() }).unwrap();
    engine.accelerator().unwrap().losses.store(losses, Ordering::Relaxed);
    engine
}

fn work(count: u64) -> Vec<Task> {
    tasks(&ordinary(SHARED_SIZES, &mut rng(21)), count)
}

#[test]
fn a_lost_gpu_is_opened_again_with_smaller_batches() {
    let engine = fresh(Backend::Gpu, u64::MAX, 2);
    let solved = engine.worker().solve(&request(&SCHEMES), &work(100)).unwrap();
    assert!(solved.rows == solve(shared_gpu(), &SCHEMES, &work(100)));
    assert_eq!((solved.device.backend, solved.notices.len()), ("gpu", 2));
    assert!(lock(&engine.accelerator().unwrap().gpu().unwrap().traffic).batches > 4);
}

#[test]
fn a_gpu_that_keeps_failing_stops_the_run_unless_the_backend_is_auto() {
    // The device is lost every time, or no block fits in its buffers.
    for (buffer_limit, losses, cause) in [(u64::MAX, usize::MAX, ""), (4096, 0, "the device allows 4096")] {
        let failure = fresh(Backend::Gpu, buffer_limit, losses).worker().solve(&request(&SCHEMES), &work(9)).err();
        assert!(matches!(&failure, Some(Error::Device(message)) if message.contains(cause)), "{failure:?}");

        let engine = fresh(Backend::Auto, buffer_limit, losses);
        let solved = engine.worker().solve(&request(&SCHEMES), &work(9)).unwrap();
        assert!(solved.notices.last().unwrap().ends_with("going on with the CPU"));
        assert_eq!((solved.device.backend, engine.device().backend), ("cpu", "cpu"));
        assert!(solved.rows == solve(&super::engine(Backend::Cpu, Precision::F32), &SCHEMES, &work(9)));
    }
}

#[test]
fn tiny_gpu_limits_change_no_bit() {
    let engine = fresh(Backend::Gpu, 1 << 21, 0);
    let solved = engine.worker().solve(&request(&SCHEMES), &work(400)).unwrap();
    assert!(solved.notices.is_empty() && solved.rows == solve(shared_gpu(), &SCHEMES, &work(400)));
    assert!(lock(&engine.accelerator().unwrap().gpu().unwrap().traffic).batches > 1);
}

#[test]
fn the_adapters_scratch_memory_gives_the_same_bits_as_buffers() {
    let accelerator = shared_gpu().accelerator().unwrap();
    let lavapipe = accelerator.describe().driver.starts_with("vulkan llvmpipe");
    assert_eq!(accelerator.gpu().unwrap().scratch, if lavapipe { Scratch::Textures } else { Scratch::Buffers });
    let options = EngineOptions { backend: Backend::Gpu, ..EngineOptions::default() };
    let settings = Settings { scratch: Some(Scratch::Buffers), ..Settings::default() };
    let buffers = Engine::with_settings(&options, settings).unwrap();
    assert!(solve(&buffers, &[Scheme::Hybrid], &work(70)) == solve(shared_gpu(), &[Scheme::Hybrid], &work(70)));
}
