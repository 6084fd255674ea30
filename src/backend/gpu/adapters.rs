//! Finding and choosing an adapter.

use wgpu::{Adapter, DeviceType};

use super::cards::{self, Assignment, Card};
use crate::error::{Error, Result};

/// An adapter for every card that can run compute shaders, best first. `WGPU_BACKEND` limits the graphics APIs.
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
    let mut is_first = cards::first_listings(&adapters.iter().map(card).collect::<Vec<_>>()).into_iter();
    adapters.retain(|_| is_first.next() == Some(true));
    adapters.sort_by_key(|adapter| (is_software(adapter), adapter.get_info().device_type != DeviceType::DiscreteGpu));
    adapters
}

/// The adapter to take when the user names none.
pub(crate) struct Preferred {
    /// Its place in [`list`].
    pub index: usize,
    /// Set if it may not be the card that the scheduler assigned.
    pub warning: Option<String>,
}

/// The card that `CUDA_VISIBLE_DEVICES` or its AMD counterpart means, or else the first that it does not hide.
pub(crate) fn preferred(adapters: &[Adapter]) -> Option<Preferred> {
    let hardware: Vec<Card> = adapters.iter().take_while(|adapter| !is_software(adapter)).map(card).collect();
    let (index, doubt) = match cards::assignment(&hardware, |name| std::env::var(name).ok()) {
        Assignment::Free => (0, None),
        Assignment::Hidden(hidden) => ((0..adapters.len()).find(|index| !hidden.contains(index))?, None),
        Assignment::Certain(index) => (index, None),
        Assignment::Guess(index, doubt) => (index, Some(doubt)),
    };
    let name = adapters.get(index)?.get_info().name;
    let warning = |doubt| {
        format!(
            "warning: {doubt}, so gpu {index} ({name}) may not be the card that it means; name the card's UUID there, \
             or choose with --adapter"
        )
    };
    Some(Preferred { index, warning: doubt.map(warning) })
}

/// The [`preferred`] adapter, with its warning.
pub(crate) fn default_choice() -> Option<(Adapter, Option<String>)> {
    let mut adapters = list();
    let Preferred { index, warning } = preferred(&adapters)?;
    Some((adapters.swap_remove(index), warning))
}

/// The same, unless it is a software adapter.
pub(crate) fn default_hardware() -> Option<(Adapter, Option<String>)> {
    default_choice().filter(|(adapter, _)| !is_software(adapter))
}

fn card(adapter: &Adapter) -> Card {
    let info = adapter.get_info();
    Card {
        route: format!("{} {}", info.backend, info.driver),
        model: (info.vendor, info.device),
        discrete: info.device_type == DeviceType::DiscreteGpu,
        pci_address: info.device_pci_bus_id,
        uuid: uuid(adapter).iter().flatten().map(|byte| format!("{byte:02x}")).collect(),
    }
}

#[cfg(any(windows, target_os = "linux"))]
fn uuid(adapter: &Adapter) -> Option<[u8; 16]> {
    use ash::vk;
    let mut identity = vk::PhysicalDeviceIDProperties::default();
    // Safety: this only reads properties, through a function that Vulkan 1.1 has.
    unsafe {
        let adapter = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        let instance = Some(adapter.shared_instance()).filter(|i| i.instance_api_version() >= vk::API_VERSION_1_1)?;
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut identity);
        instance.raw_instance().get_physical_device_properties2(adapter.raw_physical_device(), &mut properties);
    }
    Some(identity.device_uuid)
}

#[cfg(not(any(windows, target_os = "linux")))]
fn uuid(_: &Adapter) -> Option<[u8; 16]> {
    None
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
