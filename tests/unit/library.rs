use rand::RngExt;
use rand::rngs::StdRng;

use super::*;
use crate::engine::{Backend, Precision};
use crate::error::Error;
use crate::model::{Complex, Scheme, Status};
use crate::tests::conformance::{assert_close, rng};

/// Those of `SHARED_SIZES`.
const SHAPE: [usize; 4] = [4, 3, 5, 6];
const OBJECTIVES: [&[&str]; 4] = [
    &[],
    &["objective.weights=[3, 1, 0, 2, 2, 5]"],
    &["objective.goal=mmse-sum", "objective.weights=[3, 1, 0, 2, 2, 5]"],
    &["objective.goal=mmse-proportional"],
];

fn context(backend: Backend, precision: Precision) -> Context {
    Context::new(&ContextOptions { backend, precision, ..ContextOptions::default() }).unwrap()
}

fn random(count: usize, amplitude: f64, rng: &mut StdRng) -> Vec<Complex> {
    (0..count).map(|_| amplitude * Complex::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0))).collect()
}

fn batch(amplitude: f64, objective: &[&str], rng: &mut StdRng) -> Batch<'static> {
    let mut batch = Batch::new(SHAPE, random(SHAPE.iter().product(), amplitude, rng), vec![9.0]);
    batch.keys = objective.iter().map(|&key| key.into()).collect();
    batch
}

fn quantisers(rows: usize, amplitude: f64, rng: &mut StdRng) -> Vec<Complex> {
    random(SHAPE[0] * SHAPE[1] * rows * SHAPE[2], amplitude, rng)
}

fn norm(entries: impl Iterator<Item = Complex>) -> f64 {
    entries.map(|entry| entry.norm_sqr()).sum::<f64>().sqrt()
}

#[test]
fn gradients_match_finite_differences() {
    let (context, mut rng) = (context(Backend::Cpu, Precision::F64), rng(70));
    for (objective, signal, rows) in itertools::iproduct!(OBJECTIVES, [0.1, 3.0, 1e3], [1, 3, 5, 7]) {
        let (batch, a) = (batch(signal, objective, &mut rng), quantisers(rows, 1.0, &mut rng));
        let direction = quantisers(rows, 1.0, &mut rng);
        let at = |step: f64| {
            let moved: Vec<Complex> = a.iter().zip(&direction).map(|(a, direction)| a + step * direction).collect();
            context.evaluate(&batch, &moved, Evaluation::default().gradient()).unwrap()
        };
        let [before, here, after] = [-1e-4, 0.0, 1e-4].map(at);
        let check = |gradient: &[Complex], before: &[f64], after: &[f64]| {
            let size = gradient.len() / before.len();
            for (i, (gradient, direction)) in gradient.chunks(size).zip(direction.chunks(size)).enumerate() {
                let slope = gradient.iter().zip(direction).map(|(g, d)| (g.conj() * d).re).sum();
                assert_close(slope, (after[i] - before[i]) / 2e-4, 1e-4, 1e-4 * norm(gradient.iter().copied()));
            }
        };
        check(&here.access_gradient, &before.access_bits, &after.access_bits);
        check(&here.fronthaul_gradient, &before.fronthaul_bits, &after.fronthaul_bits);
    }
}

/// From far below the noise to 100 dB above it, with coarse and fine quantisers.
fn assert_matches_f64(context: &Context) {
    let (exact, mut rng) = (self::context(Backend::Cpu, Precision::F64), rng(71));
    for (objective, signal, gain, rows) in
        itertools::iproduct!(OBJECTIVES, [1e-3, 3.0, 300.0, 1e5], [1e-3, 1.0, 300.0], [1, 5])
    {
        let (batch, a) = (batch(signal, objective, &mut rng), quantisers(rows, gain, &mut rng));
        let [got, wanted] =
            [context, &exact].map(|context| context.evaluate(&batch, &a, Evaluation::default().gradient()).unwrap());
        assert_eq!(got.status, [Status::Converged; SHAPE[0]], "{objective:?} {signal} {gain} {rows}");
        for figure in [
            |r: &Rates| r.access_bits.clone(),
            |r: &Rates| r.fronthaul_bits.clone(),
            |r: &Rates| r.sum_rate_mbps.clone(),
        ] {
            figure(&got)
                .into_iter()
                .zip(figure(&wanted))
                .for_each(|(got, wanted)| assert_close(got, wanted, 1e-4, 0.0));
        }
        for (got, wanted) in
            [(&got.access_gradient, &wanted.access_gradient), (&got.fronthaul_gradient, &wanted.fronthaul_gradient)]
        {
            for (got, wanted) in got.chunks(a.len() / SHAPE[0]).zip(wanted.chunks(a.len() / SHAPE[0])) {
                let error =
                    norm(got.iter().zip(wanted).map(|(got, wanted)| got - wanted)) / norm(wanted.iter().copied());
                assert!(error < 2e-3, "{error} at {objective:?} {signal} {gain} {rows}");
            }
        }
    }
}

#[test]
fn evaluations_in_f32_match_f64_at_any_snr() {
    assert_matches_f64(&context(Backend::Cpu, Precision::F32));
}

#[test]
fn gpu_evaluations_match_f64_at_any_snr() {
    assert_matches_f64(&context(Backend::Gpu, Precision::F32));
}

#[test]
fn a_quantiser_that_nulls_a_strong_user_keeps_its_digits() {
    // The first user is 140 dB above the second, and A takes the difference of two antennas that hear it alike.
    let g = [1e7 + 0.3, 1.0, 1e7 + 0.3, 3.0].map(Complex::from);
    let a = [0.1, -0.1].map(Complex::from);
    let rates = context(Backend::Cpu, Precision::F32).evaluate(
        &Batch::new([1, 1, 2, 2], &g, &[9.0]),
        &a,
        Evaluation::default(),
    );
    assert_close(rates.unwrap().access_bits[0], (1.0 + 0.04 / 1.02f64).log2(), 1e-7, 0.0);
}

#[test]
fn no_signal_no_quantiser_and_no_fronthaul_give_rates_of_zero() {
    let (context, mut rng) = (context(Backend::Cpu, Precision::F32), rng(72));
    for (objective, (signal, gain, bits)) in
        itertools::iproduct!(OBJECTIVES, [(0.0, 1.0, 9.0), (1.0, 0.0, 9.0), (1.0, 1.0, 0.0)])
    {
        let batch = Batch { dedicated_bits: vec![bits].into(), ..batch(signal, objective, &mut rng) };
        let rates = context.evaluate(&batch, &quantisers(2, gain, &mut rng), Evaluation::default().gradient()).unwrap();
        assert!(rates.sum_rate_mbps.iter().all(|rate| (0.0..1e-9).contains(rate)), "{rates:?}");
        assert!(rates.access_gradient.iter().chain(&rates.fronthaul_gradient).all(|entry| entry.norm().is_finite()));
    }
}

#[test]
fn slices_of_the_wrong_length_are_refused() {
    let (context, batch) = (context(Backend::Cpu, Precision::F32), batch(1.0, &[], &mut rng(73)));
    let refusals = [
        (context.evaluate(&batch, &batch.g[1..], Evaluation::default()), "A has 359 entries"),
        (
            context.solve(&Batch { rf_bits: vec![1.0; 2].into(), ..batch.clone() }, Scheme::Hybrid),
            "rf_bits has 2 entries",
        ),
        (context.solve(&Batch { shape: [usize::MAX; 4], ..batch.clone() }, Scheme::Hybrid), "G has the shape"),
        (context.solve(&Batch { keys: vec!["seed=2".into()], ..batch.clone() }, Scheme::Hybrid), "but not seed=2"),
        (context.solve(&batch, Scheme::policy("mine")), "schemes is"),
    ];
    for (outcome, words) in refusals {
        assert!(matches!(&outcome, Err(Error::Input(message)) if message.contains(words)), "{outcome:?}");
    }
}
