//! Compiles every kernel for an AMD GPU that need not be there, with Mesa's RADV, and prints its registers, spills,
//! scratch and occupancy: `cargo bench --bench registers -- [FAMILY]`, where FAMILY is navi21 (the default), navi10,
//! vega10 or polaris10. It fails if any kernel spills, uses scratch or has under four waves, or if `ascend` has more
//! integer than float instructions in a network with enough users to fill a tile.

use std::collections::HashMap;
use std::error::Error;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use ash::vk;
use naga::back::spv;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The names of RADV's statistics and of the instruction counts, and their headings.
const STATISTICS: [(&str, &str); 9] = [
    ("VGPRs", "VGPRs"),
    ("SGPRs", "SGPRs"),
    ("Spilled VGPRs", "V spills"),
    ("Spilled SGPRs", "S spills"),
    ("Scratch size", "scratch"),
    ("LDS size", "LDS"),
    ("Subgroups per SIMD", "waves"),
    ("integer", "integer"),
    ("float", "float"),
];

/// K, M and N.
const SIZES: [[usize; 3]; 4] = [[8, 2, 8], [16, 2, 16], [40, 100, 4], [3, 2, 2]];
/// Each stage with its quantiser, and any goal. Scalar quantisers share the vector ones' shaders.
const KERNELS: [[&str; 3]; 11] = [
    ["prepare", "vector", ""],
    ["select", "vector", ""],
    ["ascend", "vector", ""],
    ["ascend", "vector", "mmse-proportional"],
    ["measure", "vector", ""],
    ["measure", "vector", "mmse-proportional"],
    ["measure", "given", "mmse-proportional"],
    ["convex", "vector", ""],
    ["ascend", "wyner-ziv", ""],
    ["measure", "wyner-ziv", ""],
    ["measure", "lossless", ""],
];
/// The last four of those take no more RUs than this.
const FEW_UNITS: usize = 8;
const LEAST_WAVES: u64 = 4;
const TILE_WIDTH: usize = 4;

struct Kernel {
    words: Vec<u32>,
    bindings: Vec<vk::DescriptorSetLayoutBinding<'static>>,
}

struct Compiler {
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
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
            let executables = ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Compiler { device, executables, _entry: entry })
        }
    }

    fn statistics(&self, Kernel { words, bindings }: &Kernel) -> Result<HashMap<String, u64>> {
        // Safety: the module is valid SPIR-V from naga, with bindings that match the layout.
        unsafe {
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings);
            let sets = [self.device.create_descriptor_set_layout(&set, None)?];
            let layout = self
                .device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            let module = self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
                | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
            let info = vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(layout);
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                .map_err(|(_, error)| error)?[0];
            let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
            let mut statistics = count_instructions(&self.assembly(&executable)?);
            for one in self.executables.get_pipeline_executable_statistics(&executable)? {
                statistics.insert(one.name_as_c_str()?.to_str()?.to_string(), one.value.u64);
            }
            Ok(statistics)
        }
    }

    fn assembly(&self, executable: &vk::PipelineExecutableInfoKHR) -> Result<String> {
        // Safety: the one buffer that the driver is given has the length that it asked for, and outlives the call.
        unsafe {
            let mut forms = self.executables.get_pipeline_executable_internal_representations(executable)?;
            let form = forms.iter_mut().find(|form| form.name_as_c_str() == Ok(c"Assembly"));
            let form = form.ok_or("RADV has no disassembler")?;
            let mut text = vec![0u8; form.data_size];
            form.p_data = text.as_mut_ptr().cast();
            let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
            fill(self.device.handle(), executable, &mut (forms.len() as u32), forms.as_mut_ptr()).result()?;
            Ok(String::from_utf8_lossy(&text).into())
        }
    }
}

/// Counts the vector unit's instructions: those on floats, and all others, which are mostly addresses, moves and selects.
fn count_instructions(assembly: &str) -> HashMap<String, u64> {
    let names = assembly.lines().filter_map(|line| line.split_whitespace().next());
    let arithmetic = names.filter(|name| name.starts_with("v_"));
    let (float, integer): (Vec<&str>, Vec<&str>) = arithmetic.partition(|name| name.contains("f32"));
    [("integer".into(), integer.len() as u64), ("float".into(), float.len() as u64)].into()
}

/// One stage's SPIR-V, without checks, as the engine asks of wgpu.
fn translate(sizes: [usize; 3], [stage, quantiser, goal]: [&str; 3]) -> Result<Kernel> {
    let sizes = ["users", "radio_units", "ru_antennas"]
        .iter()
        .zip(sizes)
        .map(|(key, count)| format!("--set=network.{key}={count}"));
    let printed = Command::new(env!("CARGO_BIN_EXE_foghaul"))
        .args(["shaders", "paper", "--stage", stage, "--quantiser", quantiser])
        .args(sizes)
        .arg(format!("--set=objective.goal={goal}"))
        .output()?;
    let module = naga::front::wgsl::parse_str(&String::from_utf8(printed.stdout)?)?;
    let info = naga::valid::Validator::new(
        naga::valid::ValidationFlags::all(),
        naga::valid::Capabilities::MEMORY_DECORATION_COHERENT,
    )
    .validate(&module)?;
    let mut options = spv::Options { lang_version: (1, 5), force_loop_bounding: false, ..spv::Options::default() };
    options.emit_int_div_checks = false;
    options.zero_initialize_workgroup_memory = spv::ZeroInitializeWorkgroupMemoryMode::None;
    options.fake_missing_bindings = true;
    let binding = |(_, global): (_, &naga::GlobalVariable)| {
        let uniform = global.space == naga::AddressSpace::Uniform;
        let kind = if uniform { vk::DescriptorType::UNIFORM_BUFFER } else { vk::DescriptorType::STORAGE_BUFFER };
        let binding = vk::DescriptorSetLayoutBinding::default().binding(global.binding?.binding).descriptor_type(kind);
        Some(binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE))
    };
    let bindings = module.global_variables.iter().filter_map(binding).collect();
    Ok(Kernel { words: spv::write_vec(&module, &info, &options, None)?, bindings })
}

fn main() -> Result<ExitCode> {
    let family = std::env::args().skip(1).find(|argument| argument != "--bench").unwrap_or("navi21".into());
    let (compiler, mut clean) = (Compiler::open(&family)?, true);
    for sizes @ [users, units, antennas] in SIZES {
        let title = format!("K = {users}, M = {units}, N = {antennas}");
        println!("\n{title:<34}{}", STATISTICS.map(|(_, heading)| format!("{heading:>10}")).concat());
        for &kernel in &KERNELS[..KERNELS.len() - if units <= FEW_UNITS { 0 } else { 4 }] {
            let statistics = compiler.statistics(&translate(sizes, kernel)?)?;
            let value =
                |(name, _): &(&str, &str)| statistics.get(*name).copied().ok_or(format!("RADV does not report {name}"));
            let values: Vec<u64> = STATISTICS.iter().map(value).collect::<std::result::Result<_, _>>()?;
            clean &= values[2..5] == [0; 3]
                && values[6] >= LEAST_WAVES
                && (kernel[0] != "ascend" || users < TILE_WIDTH || values[7] < values[8]);
            let columns: String = values.iter().map(|value| format!("{value:>10}")).collect();
            println!("{:<34}{columns}", kernel.join(" "));
        }
    }
    Ok(if clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
