use rand::RngExt;

use super::lanes::{Lanes, Math, PortableF32, PortableF64, Scalar};
use super::links::ook_nats;
use super::random::{Generator, complex_normal, uniform};
use super::store::Store;
use super::*;
use crate::channel::philox::philox;
use crate::kernels::Stop;
use crate::model::{Complex, Quantiser};
use crate::tests::conformance::{self, OOK_BITS, PHILOX_ANSWERS, assert_close};

/// Runs a generic check on every vector type that this processor has.
macro_rules! on_every_vector {
    ($check:ident) => {
        $check::<PortableF32>();
        $check::<PortableF64>();
        #[cfg(target_arch = "aarch64")]
        {
            $check::<lanes::NeonF32>();
            $check::<lanes::NeonF64>();
        }
        #[cfg(target_arch = "x86_64")]
        {
            if lanes::Avx2F32::available() {
                $check::<lanes::Avx2F32>();
                $check::<lanes::Avx2F64>();
            }
            if lanes::Avx512F32::available() {
                $check::<lanes::Avx512F32>();
            }
        }
    };
}

#[test]
fn philox_gives_the_known_answers() {
    for (counter, key, answer) in PHILOX_ANSWERS {
        assert_eq!(philox(counter, key), answer);
    }
}

#[test]
fn stored_matrices_come_back_in_any_lane() {
    fn check<V: Lanes>() {
        for (rows, columns) in [(1, 1), (3, 5), (8, 8), (2, 17)] {
            let entry = |lane: usize, i: usize, j: usize| (1 + lane + 100 * (i * columns + j)) as f64;
            let cells = || (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j)));
            let lanes: Vec<usize> = (0..V::WIDTH).collect();
            let mut matrix = linalg::Matrix::<V>::new(rows, columns);
            for (i, j) in cells() {
                matrix[(i, j)].re = V::gather(&lanes, |&lane| entry(lane, i, j));
                matrix[(i, j)].im = V::gather(&lanes, |&lane| -entry(lane, i, j));
            }
            let mut stored = Store::<V>::new(rows, columns);
            stored.reserve(V::WIDTH);
            stored.save(&std::array::from_fn(|lane| (V::WIDTH - 1).checked_sub(lane)), &matrix);
            let first: Vec<_> = cells().map(|(i, j)| Complex::new(1.0, -1.0) * entry(0, i, j)).collect();
            assert_eq!(stored.read(V::WIDTH - 1, 1), first);

            stored.load(&std::array::from_fn(|lane| (lane != 1 && lane < V::WIDTH).then_some(lane)), &mut matrix);
            for ((i, j), lane) in cells().flat_map(|cell| (0..V::WIDTH).map(move |lane| (cell, lane))) {
                let expected = if lane == 1 { 0.0 } else { entry(V::WIDTH - 1 - lane, i, j) };
                assert_eq!((matrix[(i, j)].re.lane(lane), matrix[(i, j)].im.lane(lane)), (expected, -expected));
            }
        }
    }
    on_every_vector!(check);
}

#[test]
fn extreme_words_give_finite_draws() {
    assert!(uniform(0) > 0.0 && uniform(u32::MAX) < 1.0);
    for (radial, power) in [(0, 24.0 * 2f64.ln()), (u32::MAX, 2f64.powi(-24))] {
        for angular in [0, u32::MAX] {
            let [radial, angular] = [radial, angular].map(|word| PortableF32::splat(uniform(word).into()));
            let draw = complex_normal(radial, angular);
            assert_close(draw.dot(draw).lane(0), power, 2e-6, 0.0);
        }
    }
}

#[test]
fn elementary_functions_keep_their_relative_accuracy() {
    fn check<V: Lanes>() {
        let (mut rng, tolerance) = (conformance::rng(1), 8.0 * V::Scalar::EPSILON);
        for _ in 0..2000 {
            let x = V::splat(10f64.powf(rng.random_range(-20.0..20.0)));
            assert_close(x.ln().lane(1), x.lane(0).ln(), tolerance, 0.0);
            assert_close(x.ln_1p().lane(1), x.lane(0).ln_1p(), tolerance, 0.0);
            let x = V::splat(rng.random_range(-1.0..1.0) * 10f64.powf(rng.random_range(-9.0..1.9)));
            assert_close(x.exp().lane(1), x.lane(0).exp(), tolerance * x.lane(0).abs().max(1.0), 0.0);
            assert_close(x.exp_m1().lane(1), x.lane(0).exp_m1(), tolerance * x.lane(0).abs().max(1.0), 0.0);
            let u = V::splat(rng.random());
            let (angle, (cos, sin)) = (std::f64::consts::TAU * (u.lane(0) - 0.5), u.turn());
            assert_close(cos.lane(1), angle.cos(), 0.0, tolerance);
            assert_close(sin.lane(1), angle.sin(), 0.0, tolerance);
        }
    }
    on_every_vector!(check);
}

#[test]
fn ook_capacity_has_the_corrected_values() {
    fn check<V: Lanes>() {
        for (amplitude, bits) in OOK_BITS {
            assert_close(ook_nats(V::splat(amplitude)).lane(0) / 2f64.ln(), bits, 2e-5, 0.0);
        }
    }
    on_every_vector!(check);
    for (amplitude, bits) in OOK_BITS {
        assert_close(crate::audit::formulas::ook_bits(amplitude), bits, 2e-5, 0.0);
    }
}

/// The regularised lower incomplete gamma function, by its series.
fn gamma_cdf(shape: f64, x: f64) -> f64 {
    let mut term = (shape * x.ln() - x - libm::lgamma(shape + 1.0)).exp();
    (1..600).fold(term, |sum, k| {
        term *= x / (shape + f64::from(k));
        sum + term
    })
}

#[test]
fn turbulence_follows_the_gamma_distribution_at_any_shape() {
    for shape in [0.2, 0.7, 1.0, 1.54, 2.23, 50.0] {
        let draws = (0..4000).flat_map(|group| {
            let draws = Generator::new(5, |lane| (4 * group + lane) as u64).gamma(0, 0, PortableF32::splat(shape));
            (0..4).map(move |lane| gamma_cdf(shape, shape * draws.lane(lane)))
        });
        conformance::assert_uniform(draws.collect(), &format!("shape {shape}"));
    }
}

#[test]
fn a_job_keeps_its_bits_beside_jobs_of_other_ranks() {
    fn check<V: Lanes>() {
        let mut rng = conformance::rng(4);
        for _ in 0..10 {
            let parameters = conformance::ordinary(conformance::random_sizes(&mut rng, 9, 5), &mut rng);
            let (mut cpu, problem) =
                (Cpu::<V>::new(parameters.sizes), Problem::new(Quantiser::Vector, parameters.sizes));
            let instances = conformance::prepare(&mut cpu, &parameters, 24).1;
            let mut jobs = conformance::random_jobs(&instances, problem, &mut rng);
            for nats in jobs.iter_mut().flat_map(|job| job.nats.chunks_mut(problem.rows)) {
                nats[rng.random_range(0..=problem.rows)..].fill(0.0);
            }
            let [together, alone] = [24, 1].map(|at_once| {
                let (mut jobs, mut selected) = (jobs.clone(), jobs.clone());
                for _ in 0..3 {
                    let stop = Stop { steps: 4, tolerance: 1e-3 };
                    jobs.chunks_mut(at_once).for_each(|jobs| cpu.ascend(problem, stop, jobs).unwrap());
                }
                selected.chunks_mut(at_once).for_each(|jobs| cpu.select_rows(problem, jobs).unwrap());
                let numbers = |(job, selected): (Job, Job)| (job.value, job.evaluations, job.nats, selected.nats);
                jobs.into_iter().zip(selected).map(numbers).collect::<Vec<_>>()
            });
            assert_eq!(together, alone, "{}", V::NAME);
        }
    }
    on_every_vector!(check);
}
