//! `foghaul devices`

use serde_json::json;

use super::console::{print, tell};
use crate::backend::gpu::adapters::{self, Preferred};
use crate::engine::{Backend, Engine, EngineOptions};
use crate::error::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  foghaul devices
  foghaul devices --format json
  foghaul devices --check";

/// List the GPU adapters and the CPU backend
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// JSON lists the adapters alone
    #[arg(long, default_value = "table", value_parser = ["table", "json"])]
    format: String,
    /// Test each adapter's kernels against f64, and print a report to paste into an issue
    #[arg(long, conflicts_with = "format")]
    check: bool,
}

fn kind(adapter: &wgpu::Adapter) -> &'static str {
    match adapter.get_info().device_type {
        _ if adapters::is_software(adapter) => "software",
        wgpu::DeviceType::DiscreteGpu => "discrete",
        wgpu::DeviceType::IntegratedGpu => "integrated",
        wgpu::DeviceType::VirtualGpu => "virtual",
        _ => "other",
    }
}

pub(super) fn json() -> String {
    let adapters = adapters::list();
    let preferred = adapters::preferred(&adapters);
    let describe = |(index, adapter): (usize, &wgpu::Adapter)| {
        let (info, driver) = (adapter.get_info(), adapters::driver(adapter));
        let preferred = preferred.as_ref().filter(|preferred| preferred.index == index);
        json!({
            "index": index, "name": info.name, "api": info.backend.to_str(), "kind": kind(adapter), "driver": driver,
            "default": preferred.is_some(), "warning": preferred.and_then(|preferred| preferred.warning.as_ref()),
        })
    };
    format!("{:#}\n", adapters.iter().enumerate().map(describe).collect::<serde_json::Value>())
}

pub(super) fn execute(args: Args) -> Result<()> {
    if args.format == "json" {
        return print(&json());
    }
    let adapters = adapters::list();
    let preferred = adapters::preferred(&adapters);
    let mut text = String::new();
    for (index, adapter) in adapters.iter().enumerate() {
        text +=
            &format!("gpu {index}  {} [{}], {}\n", adapter.get_info().name, kind(adapter), adapters::driver(adapter));
    }
    let engine = Engine::new(&EngineOptions { backend: Backend::Cpu, ..EngineOptions::default() })?;
    text += &format!("cpu    {}, {}, {} threads\n\n", engine.device().name, engine.device().driver, engine.workers());
    text += &match preferred.filter(|preferred| !adapters::is_software(&adapters[preferred.index])) {
        Some(Preferred { index, warning }) => {
            warning.iter().for_each(|warning| tell(warning));
            format!("--backend auto takes gpu {index} for a long run, if it measures faster than the CPU.\n")
        }
        None => "--backend auto takes the CPU, since no hardware GPU is available.\n".into(),
    };
    print(&text)?;
    if args.check { check_all(adapters.len()) } else { Ok(()) }
}

fn check_all(count: usize) -> Result<()> {
    print(&format!(
        "\nfoghaul {} on {} {}\n\n",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::OS,
        std::env::consts::ARCH
    ))?;
    let mut failures = 0;
    for index in 0..count {
        let (report, passed) = super::device_check::check(index)?;
        print(&report)?;
        failures += usize::from(!passed);
    }
    match (count, failures) {
        (0, _) => Err(Error::Device("there is no adapter to check".into())),
        (_, 0) => Ok(()),
        _ => Err(Error::Device(format!("{failures} of {count} adapters failed the check"))),
    }
}
