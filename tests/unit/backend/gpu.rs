use naga::back::{hlsl, msl};

use super::source::specialise;
use super::*;
use crate::error::Error;
use crate::tests::conformance::{OOK_BITS, PHILOX_ANSWERS, SHARED_SIZES, assert_close, shared_gpu};

/// Runs an extra entry point with this body on one job for each set of `input_words` inputs.
fn run_body(body: &str, inputs: Vec<u32>, input_words: usize, output_words: usize) -> Result<Vec<f32>> {
    let gpu = shared_gpu().accelerator().unwrap().gpu()?;
    let entry = "@compute @workgroup_size(LANES) fn probe(@builtin(global_invocation_id) id: vec3u)";
    let source = specialise(SHARED_SIZES, Problem::new(Quantiser::Vector, SHARED_SIZES));
    let program = gpu.compile(format!("{source}{entry} {{ if !enter(id, 0u) {{ return; }} {body} }}"))?;
    let records = vec![0; inputs.len() / input_words * program.layout.job / 4];
    let mut call = Call { inputs, input_words, output_words, records, ..Call::default() };
    call.push(0, &[("probe", 1)]);
    Ok(call.run(&gpu, &program, &mut Buffers::default())?.outputs)
}

#[test]
fn philox_gives_the_known_answers() {
    let body = "let counter = vec4u(input_word(0u), input_word(1u), input_word(2u), input_word(3u));
        let words = philox(counter, vec2u(input_word(4u), input_word(5u)));
        for (var i = 0u; i < 8u; i++) { output(i, f32((words[i / 2u] >> (16u * (i % 2u))) & 0xffffu)); }
        leave();";
    let inputs = PHILOX_ANSWERS.iter().flat_map(|(counter, key, _)| [&counter[..], key].concat()).collect();
    let words: Vec<u32> =
        run_body(body, inputs, 6, 8).unwrap().chunks(2).map(|half| half[0] as u32 | (half[1] as u32) << 16).collect();
    assert_eq!(words, PHILOX_ANSWERS.map(|(_, _, answer)| answer).concat());
}

#[test]
fn extreme_words_give_finite_draws() {
    let body = "let draw = complex_normal(to_uniform(vec4u(input_word(0u))), to_uniform(vec4u(input_word(1u))));
        output(0u, dots(draw, draw).x); leave();";
    let powers = run_body(body, vec![0, 0, 0, u32::MAX, u32::MAX, 0, u32::MAX, u32::MAX], 2, 1).unwrap();
    for (i, &power) in powers.iter().enumerate() {
        assert_close(power.into(), [24.0 * 2f64.ln(), 2f64.powi(-24)][i / 2], 2e-6, 0.0);
    }
}

#[test]
fn ook_capacity_has_the_corrected_values() {
    let inputs = OOK_BITS.map(|(amplitude, _)| (amplitude as f32).to_bits()).into();
    for (got, (_, bits)) in
        run_body("output(0u, ook_nats(input(0u)) / LN_2); leave();", inputs, 1, 1).unwrap().into_iter().zip(OOK_BITS)
    {
        assert_close(got.into(), bits, 2e-5, 0.0);
    }
}

#[test]
fn a_job_that_a_dispatch_left_unfinished_is_detected() {
    let failure = run_body("if job != 70u { leave(); }", vec![0; 100], 1, 1).err();
    assert!(matches!(&failure, Some(Error::Device(message)) if message.contains("1 of 100 jobs")), "{failure:?}");
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_never_believed() {
    let body = "var state = 1u; for (var i = 0u; i < input_word(0u); i++) { state = (state * 75u + 74u) % 65537u; }
        output(0u, f32(state)); leave();";
    let wanted = (0..100_000).fold(1u32, |state, _| (state * 75 + 74) % 65537);
    match run_body(body, vec![100_000], 1, 1) {
        Ok(state) => assert_eq!(state, [wanted as f32]),
        Err(failure) => assert!(failure.to_string().contains("unfinished"), "{failure}"),
    }
}

#[test]
fn every_shader_translates_to_metal_and_hlsl() {
    let largest = Sizes { users: 16, radio_units: 8, ru_antennas: 16, cu_antennas: 256 };
    let smallest = Sizes { users: 1, radio_units: 1, ru_antennas: 1, cu_antennas: 1 };
    for sizes in [smallest, SHARED_SIZES, largest] {
        for quantiser in [Quantiser::Vector, Quantiser::Scalar, Quantiser::WynerZiv, Quantiser::Lossless] {
            let module = naga::front::wgsl::parse_str(&specialise(sizes, Problem::new(quantiser, sizes))).unwrap();
            // With no capabilities, the shaders can use no optional feature.
            let mut validator =
                naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
            let info = validator.validate(&module).unwrap();
            let options = msl::Options { lang_version: (2, 1), fake_missing_bindings: true, ..Default::default() };
            let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            let (mut text, options) =
                (String::new(), hlsl::Options { fake_missing_bindings: true, ..Default::default() });
            let direct =
                hlsl::Writer::new(&mut text, &options, &Default::default()).write(&module, &info, None).unwrap();
            assert_eq!(metal.entry_point_names.iter().flatten().count(), module.entry_points.len());
            assert_eq!(direct.entry_point_names.iter().flatten().count(), module.entry_points.len());
        }
    }
}
