//! Compiles every kernel for an AMD GPU that need not be there, with Mesa's RADV, and prints its registers, spills,
//! scratch and occupancy: `cargo bench --bench registers -- [FAMILY]`, where FAMILY is navi21 (the default), navi10,
//! vega10 or polaris10. It fails if any kernel spills or uses scratch.

use std::collections::HashMap;
use std::error::Error;
use std::ffi::CString;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use ash::vk;
use naga::back::spv;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// RADV's names for the statistics, and their headings.
const STATISTICS: [(&str, &str); 7] = [
    ("VGPRs", "VGPRs"),
    ("SGPRs", "SGPRs"),
    ("Spilled VGPRs", "V spills"),
    ("Spilled SGPRs", "S spills"),
    ("Scratch size", "scratch"),
    ("Subgroups per SIMD", "waves"),
    ("Instructions", "code"),
];

/// The kernels of each quantiser besides the vector and scalar ones, which share a module.
const OTHERS: [(&str, &[&str]); 2] = [
    ("wyner-ziv", &["load", "advance", "combine", "weigh", "differentiate", "judge", "measure_load"]),
    ("lossless", &["hear"]),
];

struct Compiler {
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
    layout: vk::PipelineLayout,
    /// Keeps the Vulkan library loaded.
    _entry: ash::Entry,
}

fn radv_manifest() -> Result<PathBuf> {
    let manifests =
        std::fs::read_dir("/usr/share/vulkan/icd.d").into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found = manifests
        .filter(|path| path.to_string_lossy().contains("radeon_icd") && !path.to_string_lossy().contains("i686"));
    Ok(found.next().ok_or("RADV is not installed: on Debian it is in mesa-vulkan-drivers")?)
}

impl Compiler {
    fn open(family: &str) -> Result<Compiler> {
        // Safety: no other thread runs yet, and every Vulkan structure outlives the call that takes it.
        unsafe {
            std::env::set_var("RADV_FORCE_FAMILY", family);
            std::env::set_var("VK_ICD_FILENAMES", radv_manifest()?);
            std::env::set_var("NODEVICE_SELECT", "1");
            let entry = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let physical = *instance.enumerate_physical_devices()?.first().ok_or("RADV offers no device")?;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
            let mut statistics =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut statistics);
            let device = instance.create_device(physical, &info, None)?;
            let binding = |index: u32| {
                let kind = if index == 0 {
                    vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC
                } else {
                    vk::DescriptorType::STORAGE_BUFFER
                };
                let binding = vk::DescriptorSetLayoutBinding::default().binding(index).descriptor_type(kind);
                binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
            };
            let bindings: Vec<_> = (0..9).map(binding).collect();
            let sets = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout =
                device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            let executables = ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Compiler { device, executables, layout, _entry: entry })
        }
    }

    fn statistics(&self, words: &[u32], kernel: &str) -> Result<HashMap<String, u64>> {
        let name = CString::new(kernel)?;
        // Safety: the module is valid SPIR-V from naga, with bindings that match the layout.
        unsafe {
            let module = self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(&name);
            let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR;
            let info = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(self.layout);
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                .map_err(|(_, error)| error)?[0];
            let statistics = self
                .executables
                .get_pipeline_executable_statistics(&vk::PipelineExecutableInfoKHR::default().pipeline(pipeline))?;
            statistics.iter().map(|one| Ok((one.name_as_c_str()?.to_str()?.to_string(), one.value.u64))).collect()
        }
    }
}

/// The SPIR-V of each wanted kernel, or of all if none is named, with the checks that the engine asks of wgpu.
fn translate(size: usize, units: usize, quantiser: &str, wanted: &[&str]) -> Result<Vec<(String, Vec<u32>)>> {
    let sizes = [("users", size), ("ru_antennas", size), ("radio_units", units)];
    let sizes = sizes.map(|(key, count)| format!("--set=network.{key}={count}"));
    let printed = Command::new(env!("CARGO_BIN_EXE_foghaul"))
        .args(["shaders", "paper", "--quantiser", quantiser])
        .args(sizes)
        .output()?;
    let module = naga::front::wgsl::parse_str(&String::from_utf8(printed.stdout)?)?;
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty())
        .validate(&module)?;
    let mut options = spv::Options { lang_version: (1, 5), force_loop_bounding: false, ..spv::Options::default() };
    options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
    options.fake_missing_bindings = true;
    let kernel = |entry: &naga::EntryPoint| {
        let pipeline = spv::PipelineOptions { shader_stage: entry.stage, entry_point: entry.name.clone() };
        Ok((entry.name.clone(), spv::write_vec(&module, &info, &options, Some(&pipeline))?))
    };
    module
        .entry_points
        .iter()
        .filter(|entry| wanted.is_empty() || wanted.contains(&entry.name.as_str()))
        .map(kernel)
        .collect()
}

fn main() -> Result<ExitCode> {
    let family = std::env::args().skip(1).find(|argument| argument != "--bench").unwrap_or("navi21".into());
    let (compiler, mut clean) = (Compiler::open(&family)?, true);
    for (size, units) in [(8, 2), (16, 2), (8, 8), (32, 2)] {
        let title = format!("{family}, K = N = {size}, M = {units}");
        println!("\n{title:<32}{}", STATISTICS.map(|(_, heading)| format!("{heading:>10}")).concat());
        for (quantiser, wanted) in [("vector", &[][..])].into_iter().chain(OTHERS) {
            for (kernel, words) in translate(size, units, quantiser, wanted)? {
                let statistics = compiler.statistics(&words, &kernel)?;
                let values = STATISTICS
                    .iter()
                    .map(|(name, _)| statistics.get(*name).ok_or(format!("RADV does not report {name}")));
                let values: Vec<&u64> = values.collect::<std::result::Result<_, _>>()?;
                clean &= values[2..5].iter().all(|&&count| count == 0);
                let columns: String = values.iter().map(|value| format!("{value:>10}")).collect();
                println!("{:<32}{columns}", format!("{quantiser} {kernel}"));
            }
        }
    }
    Ok(if clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
