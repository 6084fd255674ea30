//! Every stage through the compilers of platforms that the tests cannot run on.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use naga::back::{hlsl, msl};
use strum::VariantArray;

use crate::backend::gpu::{Shader, Stage, WorkgroupLimits};
use crate::kernels::Problem;
use crate::model::{Goal, Quantiser, Sizes};
use crate::tests::conformance::SHARED_SIZES;

/// WebGPU's default limits.
const LIMITS: WorkgroupLimits = WorkgroupLimits { invocations: 256, bytes: 16 << 10, coherent: false };

/// Each shader's description and source, from the smallest network to the largest.
fn every_shader() -> Vec<(String, String)> {
    let smallest = Sizes { users: 1, radio_units: 1, ru_antennas: 1, cu_antennas: 1 };
    let mut shaders = Vec::new();
    for sizes in
        [smallest, SHARED_SIZES, Sizes { radio_units: 8, ..Sizes::MAX }, Sizes { ru_antennas: 8, ..Sizes::MAX }]
    {
        let problems = [Quantiser::Vector, Quantiser::WynerZiv, Quantiser::Lossless, Quantiser::Given]
            .into_iter()
            .filter(|quantiser| !quantiser.has_cuts() || sizes.radio_units <= Sizes::MAX_CUT_UNITS)
            .map(|quantiser| Problem::new(quantiser, sizes))
            .chain([Problem { goal: Some(Goal::MmseSum), ..Problem::new(Quantiser::Vector, sizes) }]);
        for (problem, &stage) in itertools::iproduct!(problems, Stage::VARIANTS) {
            let source = Shader::new(stage, sizes, problem, LIMITS).wgsl;
            if shaders.iter().all(|(_, known)| *known != source) {
                shaders.push((format!("{stage:?} at {sizes:?}, {problem:?}"), source));
            }
        }
    }
    shaders
}

#[test]
fn every_shader_keeps_to_the_limits_and_translates_to_metal_and_hlsl() {
    for (name, source) in every_shader() {
        let module = naga::front::wgsl::parse_str(&source).unwrap();
        let on_chip =
            module.global_variables.iter().filter(|(_, variable)| variable.space == naga::AddressSpace::WorkGroup);
        let bytes: u32 = on_chip
            .map(|(_, variable)| module.types[variable.ty].inner.size(module.to_ctx()).next_multiple_of(16))
            .sum();
        assert!(bytes as usize <= LIMITS.bytes, "{name} takes {bytes} bytes");
        // With no capabilities, the shaders can use no optional feature.
        let mut validator =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
        let info = validator.validate(&module).unwrap();
        let options = msl::Options { lang_version: (2, 1), fake_missing_bindings: true, ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        let (mut text, options) = (String::new(), hlsl::Options { fake_missing_bindings: true, ..Default::default() });
        let direct = hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None).unwrap();
        assert!(metal.entry_point_names[0].is_ok() && direct.entry_point_names[0].is_ok());
    }
}

/// Logs each of the compiler's complaints about `SHADERS`, and then a last line.
const SCRIPT: &str = "
try {
    const device = await (await navigator.gpu.requestAdapter()).requestDevice();
    for (const [name, code] of SHADERS) {
        for (const { message, lineNum } of (await device.createShaderModule({ code }).getCompilationInfo()).messages) {
            console.log(`COMPLAINT ${name}: ${message.split('\\n')[0]}: ${code.split('\\n')[lineNum - 1]}`);
        }
    }
} catch (error) {
    console.log(`COMPLAINT ${error}`);
}
console.log('ALL COMPILED');";

/// Unlike naga, Chromium's compiler proves that every invocation reaches every barrier.
#[test]
#[cfg(target_os = "linux")]
fn chromium_accepts_every_shader_and_refuses_a_divergent_barrier() {
    let divergent = "@compute @workgroup_size(2) fn main(@builtin(local_invocation_index) i: u32) {
        if i == 0u { workgroupBarrier(); } }";
    let mut shaders = every_shader();
    shaders.push(("divergent".into(), divergent.into()));
    let folder = tempfile::tempdir().unwrap();
    let (page, shaders) = (folder.path().join("page.html"), serde_json::to_string(&shaders).unwrap());
    std::fs::write(
        &page,
        format!("<meta charset=utf-8><script type=module>const SHADERS = {shaders};{SCRIPT}</script>"),
    )
    .unwrap();

    let is_root = std::os::unix::fs::MetadataExt::uid(&page.metadata().unwrap()) == 0;
    let mut browser = Command::new("timeout")
        .args(["300", "chromium", "--headless", "--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader"])
        .args(["--enable-logging=stderr", "--no-first-run", "--disable-quic", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .args(is_root.then_some("--no-sandbox"))
        .arg(&page)
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(browser.stderr.take().unwrap()).lines().map(Result::unwrap);
    let log: Vec<String> =
        itertools::Itertools::take_while_inclusive(lines, |line| !line.contains("ALL COMPILED")).collect();
    Command::new("kill").arg(browser.id().to_string()).status().unwrap();
    browser.wait().unwrap();

    assert!(log.last().is_some_and(|line| line.contains("ALL COMPILED")), "{log:#?}");
    let (wanted, others): (Vec<_>, Vec<_>) =
        log.iter().filter(|line| line.contains("COMPLAINT")).partition(|line| line.contains("COMPLAINT divergent"));
    assert!(
        others.is_empty() && wanted.iter().any(|line| line.contains("uniform control flow")),
        "{others:#?} {wanted:#?}"
    );
}
