//! The shaders' scalar helpers, translated to Metal and compiled by clang with the licence that Metal's compiler has:
//! to reorder arithmetic, and to assume that no value is NaN or infinite.
#![cfg(target_os = "linux")]

use std::f64::consts::{LN_2, TAU};
use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use naga::back::msl;

/// A WGSL expression of `x`, the arguments to try, the true value, and the relative and absolute error allowed.
type Case = (&'static str, Vec<f32>, fn(f64) -> f64, [f64; 2]);

fn cases() -> Vec<Case> {
    let decades = |from: i32, to: i32| (8 * from..=8 * to).map(|step| 10f32.powf(step as f32 / 8.0));
    let near_one = || decades(-7, -1).flat_map(|gap| [1.0 - gap, 1.0 + gap]).chain([1.0]);
    let signed = |from, to| decades(from, to).flat_map(|x| [x, -x]).chain([0.0]);
    let unit = || (0..=200).map(|step| step as f32 / 200.0).collect();
    // A word's top 23 bits, at both ends of their range.
    let words = vec![0.0, 1.0, 1000.0, 8_388_606.0, 8_388_607.0];
    let huge = vec![0.0, -1e14, 2e15, 1e20, -1e30];
    vec![
        ("ln(x)", decades(-30, 30).chain(near_one()).collect(), f64::ln, [1e-6, 0.0]),
        ("ln_1p(x)", decades(-30, 30).chain(signed(-20, -1)).collect(), f64::ln_1p, [1e-6, 0.0]),
        ("exp_m1(x)", signed(-30, 1).collect(), f64::exp_m1, [2e-6, 0.0]),
        ("turn(x).x", unit(), |u| (TAU * (u - 0.5)).cos(), [0.0, 1e-6]),
        ("turn(x).y", unit(), |u| (TAU * (u - 0.5)).sin(), [0.0, 1e-6]),
        ("ln(to_uniform(vec4u(u32(x) << 9u)).x)", words, |word| ((word + 0.5) / 8_388_608.0).ln(), [1e-6, 0.0]),
        ("ook_nats(x)", decades(-12, -2).chain([0.0]).collect(), |x| x * x / 8.0 - x.powi(4) / 64.0, [2e-5, 0.0]),
        ("ook_nats(x)", decades(2, 30).collect(), |_| LN_2, [1e-6, 0.0]),
        ("f32(is_below(x * x, 1e30))", huge, |x| f64::from(x * x < 1e30), [0.0, 0.0]),
        ("reciprocal_above(x, 1e-18)", signed(-3, 3).collect(), |x| if x > 0.0 { 1.0 / x } else { 0.0 }, [1e-6, 0.0]),
    ]
}

/// The Metal source of a function `case_N_(x)` for each expression, and of the helpers that they call.
fn translate(cases: &[Case]) -> String {
    let shaders = Command::new(env!("CARGO_BIN_EXE_foghaul")).args(["shaders", "paper", "--stage", "prepare"]).output();
    let mut source = String::from_utf8(shaders.unwrap().stdout).unwrap();
    let mut calls = String::new();
    for (index, (expression, ..)) in cases.iter().enumerate() {
        source += &format!("fn case_{index}(x: f32) -> f32 {{ return {expression}; }}\n");
        calls += &format!("_ = case_{index}(0.0);");
    }
    source += &format!("@compute @workgroup_size(1) fn all_cases() {{ {calls} }}");
    let mut module = naga::front::wgsl::parse_str(&source).unwrap();
    module.entry_points.retain(|entry| entry.name == "all_cases");
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    module.entry_points.clear();
    let mut validator = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default());
    let options = msl::Options { lang_version: (2, 1), force_loop_bounding: false, ..Default::default() };
    msl::write_string(&module, &validator.validate(&module).unwrap(), &options, &Default::default()).unwrap().0
}

#[test]
fn the_scalar_helpers_keep_their_accuracy_under_fast_maths() {
    let (cases, folder) = (cases(), tempfile::tempdir().unwrap());
    let functions: String = (0..cases.len()).map(|index| format!("case_{index}_, ")).collect();
    let main = format!(
        "#include <cstdio>\nint main() {{ float (*cases[])(float) = {{{functions}}}; int i; float x;
         while (scanf(\"%d %e\", &i, &x) == 2) printf(\"%.9e\\n\", cases[i](x)); }}"
    );
    fs::write(
        folder.path().join("cases.cpp"),
        translate(&cases).replace("#include <simd/simd.h>", "").replace("static_cast<metal::", "convert<metal::")
            + &main,
    )
    .unwrap();
    let headers = concat!("-I", env!("CARGO_MANIFEST_DIR"), "/tests/fast_math");
    let mut clang = Command::new("clang++");
    clang.current_dir(&folder).args(["-std=c++17", "-O2", "-ffast-math", "-w", headers, "cases.cpp", "-o", "cases"]);
    clang.args(["-Xclang", "-cl-single-precision-constant"]);
    // Metal's GPUs fuse multiplications and additions, which on x86-64 takes a flag.
    let built = clang.args(cfg!(target_arch = "x86_64").then_some("-mfma")).output().expect("clang++ is installed");
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));

    for (index, (expression, arguments, truth, [relative, absolute])) in cases.iter().enumerate() {
        let mut program = Command::new(folder.path().join("cases"));
        let mut child = program.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let input: String = arguments.iter().map(|x| format!("{index} {x:e}\n")).collect();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(output.lines().count(), arguments.len());
        for (line, &x) in output.lines().zip(arguments) {
            let (got, wanted) = (line.parse::<f64>().unwrap(), truth(x.into()));
            assert!(
                (got - wanted).abs() <= relative * wanted.abs() + absolute,
                "{expression} at {x}: {got}, not {wanted}"
            );
        }
    }
}
