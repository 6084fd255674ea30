use super::team::Team;
use super::*;
use crate::error::Error;
use crate::tests::conformance::{OOK_BITS, PHILOX_ANSWERS, SHARED_SIZES, assert_close, shared_gpu};

#[path = "compilers.rs"]
mod compilers;

const PROBE: &str = "
#import links
#import random
@group(0) @binding(1) var<uniform> config: vec2u;
@group(0) @binding(4) var<storage> inputs: array<u32>;
@group(0) @binding(5) var<storage, read_write> outputs: array<f32>;
fn input_word(word: u32) -> u32 { return inputs[job() * config.x + word]; }
fn output(word: u32, value: f32) { if is_real() && lane == 0u { outputs[job() * config.y + word] = value; } }
@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    output(0u, f32(input_word(0u)) + 0.0 * spilled_item(0u));";

/// Runs a stage with this body on one job for each set of `input_words` inputs.
fn run_body(body: &str, records: Vec<u32>, input_words: usize, output_words: usize) -> Result<Vec<f32>> {
    let (gpu, team) = (
        shared_gpu().accelerator().unwrap().gpu()?,
        Team { invocations: 8, jobs: 8, bytes: 0, trims: false, panel: 1, coherent: false },
    );
    let (source, problem) = (format!("{PROBE} {body} }}"), Problem::new(Quantiser::Vector, SHARED_SIZES));
    let program = gpu.compile(Shader::from_source(&source, team, SHARED_SIZES, problem));
    let parts = vec![Part::new([input_words as u32, output_words as u32], records.len() / input_words, 1.0)];
    let (call, mut outputs) = (Call { parts, records, updates: false, output_words }, Vec::new());
    call.run(&gpu, &program, &mut Buffers::default(), |reply| outputs.extend_from_slice(reply.outputs))?;
    Ok(outputs)
}

#[test]
fn philox_gives_the_known_answers() {
    let body = "let counter = vec4u(input_word(0u), input_word(1u), input_word(2u), input_word(3u));
        let words = philox(counter, vec2u(input_word(4u), input_word(5u)));
        for (var i = 0u; i < 8u; i++) { output(i, f32((words[i / 2u] >> (16u * (i % 2u))) & 0xffffu)); }
        end_job();";
    let inputs = PHILOX_ANSWERS.iter().flat_map(|(counter, key, _)| [&counter[..], key].concat()).collect();
    let words: Vec<u32> =
        run_body(body, inputs, 6, 8).unwrap().chunks(2).map(|half| half[0] as u32 | (half[1] as u32) << 16).collect();
    assert_eq!(words, PHILOX_ANSWERS.map(|(_, _, answer)| answer).concat());
}

#[test]
fn extreme_words_give_finite_draws() {
    let body = "let draw = complex_normal(to_uniform(vec4u(input_word(0u))).x, to_uniform(vec4u(input_word(1u))).x);
        output(0u, dot(draw, draw)); end_job();";
    let powers = run_body(body, vec![0, 0, 0, u32::MAX, u32::MAX, 0, u32::MAX, u32::MAX], 2, 1).unwrap();
    for (i, &power) in powers.iter().enumerate() {
        assert_close(power.into(), [24.0 * 2f64.ln(), 2f64.powi(-24)][i / 2], 2e-6, 0.0);
    }
}

#[test]
fn ook_capacity_has_the_corrected_values() {
    let inputs = OOK_BITS.map(|(amplitude, _)| (amplitude as f32).to_bits()).into();
    for (got, (_, bits)) in
        run_body("output(0u, ook_nats(bitcast<f32>(input_word(0u))) / LN_2); end_job();", inputs, 1, 1)
            .unwrap()
            .into_iter()
            .zip(OOK_BITS)
    {
        assert_close(got.into(), bits, 2e-5, 0.0);
    }
}

#[test]
fn a_job_that_a_dispatch_left_unfinished_is_detected() {
    let failure = run_body("if job() != 70u || lane != 3u { end_job(); }", vec![0; 100], 1, 1).err();
    assert!(matches!(&failure, Some(Error::Device(message)) if message.contains("1 of 100 jobs")), "{failure:?}");
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_never_believed() {
    let body = "var state = 1u; for (var i = 0u; i < input_word(0u); i++) { state = (state * 75u + 74u) % 65537u; }
        output(0u, f32(state)); end_job();";
    let wanted = (0..100_000).fold(1u32, |state, _| (state * 75 + 74) % 65537);
    match run_body(body, vec![100_000], 1, 1) {
        Ok(state) => assert_eq!(state, [wanted as f32]),
        Err(failure) => assert!(failure.to_string().contains("unfinished"), "{failure}"),
    }
}

#[test]
fn a_round_keeps_all_on_chip_at_table_one_and_streams_a_large_network() {
    let ascend =
        |sizes| Shader::new(Stage::Ascend, sizes, Problem::new(Quantiser::Vector, sizes), WorkgroupLimits::MOST);
    let table_one = Sizes { users: 8, radio_units: 2, ru_antennas: 8, cu_antennas: 64 };
    assert_eq!(ascend(table_one).spilled, 0);
    assert_eq!(ascend(Sizes { users: 2, ru_antennas: 2, ..table_one }).team.jobs, 16);
    let large = ascend(Sizes { users: 40, radio_units: 100, ru_antennas: 4, cu_antennas: 16 });
    for name in ["INFORMATION", "EFFECTIVE"] {
        assert!(
            large.wgsl.lines().any(|line| line.starts_with(&format!("const {name} =")) && line.ends_with("true);"))
        );
    }
}

#[test]
fn a_submission_follows_the_measured_pace_within_bounds() {
    let (pace, second) = (pace::Pace::default(), std::time::Duration::from_secs(1));
    assert_eq!([pace.jobs(1e6), pace.jobs(1e12)], [2000, 1]);
    let limited_growth = [(1e15, 8000), (1e15, 32_000)];
    for (flops, jobs) in [limited_growth, [(5e11, 50_000), (1e15, 200_000)], [(1e15, 200_000), (1e9, 2000)]].concat() {
        pace.record(flops, second);
        assert_eq!(pace.jobs(1e6), jobs);
    }
}
