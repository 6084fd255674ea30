//! Finding and choosing an adapter.

use wgpu::{Adapter, DeviceType};

use crate::error::{Error, Result};

/// Every adapter that can run compute shaders, best first. `WGPU_BACKEND` limits the graphics APIs.
pub(crate) fn list() -> Vec<Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let allowed = descriptor.backends;
    let on = |backends: wgpu::Backends| {
        let descriptor =
            wgpu::InstanceDescriptor { backends, ..wgpu::InstanceDescriptor::new_without_display_handle_from_env() };
        let mut adapters = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        adapters.retain(|adapter| {
            adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        });
        adapters
    };
    // GL is slow to start and lists the same devices again, so it is only the last resort.
    let mut adapters = on(allowed & wgpu::Backends::PRIMARY);
    if adapters.is_empty() {
        adapters = on(allowed & wgpu::Backends::GL);
    }
    adapters.sort_by_key(|adapter| (is_software(adapter), adapter.get_info().device_type != DeviceType::DiscreteGpu));
    adapters
}

/// Whether the adapter runs on the CPU. Under GL, only its name says so.
pub(crate) fn is_software(adapter: &Adapter) -> bool {
    let info = adapter.get_info();
    let name = info.name.to_lowercase();
    info.device_type == DeviceType::Cpu
        || ["llvmpipe", "softpipe", "swiftshader", "basic render"].iter().any(|s| name.contains(s))
}

/// The graphics API, the driver and its version.
pub(crate) fn driver(adapter: &Adapter) -> String {
    let info = adapter.get_info();
    let words = [info.backend.to_str(), &info.driver, &info.driver_info];
    words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The adapter at an index of [`list`], or the first whose name contains `wanted`.
pub(crate) fn choose(wanted: &str) -> Result<Adapter> {
    let adapters = list();
    let found = match wanted.parse::<usize>() {
        Ok(index) if index < adapters.len() || index < 100 => adapters.get(index),
        _ => adapters.iter().find(|adapter| adapter.get_info().name.to_lowercase().contains(&wanted.to_lowercase())),
    };
    found.cloned().ok_or_else(|| {
        let names: Vec<String> =
            adapters.iter().enumerate().map(|(i, a)| format!("{i} ({})", a.get_info().name)).collect();
        let known = if names.is_empty() { "none".into() } else { names.join(", ") };
        Error::Input(format!("--adapter {wanted} matches no adapter; this machine has {known}"))
    })
}
