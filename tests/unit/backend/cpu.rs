use rand::RngExt;
use rand::rngs::StdRng;

use super::lanes::{Lanes, Math, PortableF32, PortableF64, Scalar};
use super::links::ook_nats;
use super::objective::Objective;
use super::random::{Generator, complex_normal, uniform};
use super::store::Store;
use super::*;
use crate::channel::philox::philox;
use crate::kernels::FirstStep;
use crate::model::Goal;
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
            stored.save(&store::places(&lanes, |lane| Some(V::WIDTH - 1 - lane)), &matrix);
            let first: Vec<_> = cells().map(|(i, j)| Complex::new(1.0, -1.0) * entry(0, i, j)).collect();
            assert_eq!(stored.read(V::WIDTH - 1, 1), first);

            stored.load(&store::places(&lanes, |&lane| (lane != 1).then_some(lane)), &mut matrix);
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
fn gradients_match_finite_differences() {
    type V = PortableF64;
    let mut rng = conformance::rng(2);
    for goal in [None, Some(Goal::SicSum), Some(Goal::MmseSum), Some(Goal::MmseProportional)].repeat(15) {
        let mut parameters = conformance::ordinary(conformance::random_sizes(&mut rng, 7, 3), &mut rng);
        parameters.objective = goal.map(|goal| conformance::random_objective(goal, parameters.sizes.users, &mut rng));
        let (sizes, mut cpu) = (parameters.sizes, Cpu::<V>::new(parameters.sizes));
        let instances = conformance::prepare(&mut cpu, &parameters, 1).1;
        let problem = Problem { goal, ..Problem::new(Quantiser::Vector, sizes) };
        let mut objective = Objective::new(sizes, problem);
        objective.load(&cpu.batch, &conformance::random_jobs(&instances, problem, &mut rng), true);
        let (m, noise_multiplier) = (rng.random_range(0..sizes.radio_units), rng.random::<f64>());
        let [mut offset, mut direction] = [0; 2].map(|_| objective.units[m].quantiser.clone());
        for matrix in [&mut offset, &mut direction] {
            for (i, j) in (0..problem.rows).flat_map(|i| (0..problem.rows).map(move |j| (i, j))) {
                (matrix[(i, j)].re, matrix[(i, j)].im) = (V::splat(rng.random()), V::splat(rng.random()));
            }
        }
        objective.units[m].quantiser.add_scaled(V::one(), &offset);
        let values = |objective: &mut Objective<V>, step: f64| {
            objective.units[m].quantiser.add_scaled(V::splat(step), &direction);
            objective.effective_channels();
            objective.factorise();
            objective.invert();
            let noise = objective.units[m].noise_factor.log_det().lane(0);
            [objective.access_nats[0].lane(0) - noise_multiplier * noise, objective.load_nats(m).lane(0)]
        };
        let (ahead, behind) = (values(&mut objective, 1e-5), values(&mut objective, -2e-5));
        values(&mut objective, 1e-5);
        objective.access_gradient(m, V::splat(noise_multiplier));
        objective.load_gradient(m);
        for which in 0..2 {
            let slope = 2.0 * objective.squares[which].dot(&direction).lane(0);
            assert_close(slope, (ahead[which] - behind[which]) / 2e-5, 1e-6, 1e-7);
        }
    }
}

/// Two RUs at a signal strength around the limits of `Pair`, and jobs of any ranks, some close to saturation.
fn jobs_of_two_rus<V: Lanes>(rng: &mut StdRng) -> (Cpu<V>, Problem, Vec<Job>) {
    let sizes = Sizes { radio_units: 2, ..conformance::random_sizes(rng, 9, 1) };
    let mut parameters = conformance::ordinary(sizes, rng);
    let shift = rng.random_range(-20.0..20.0);
    parameters.access.power_dbm.iter_mut().for_each(|power| *power += shift);
    let (mut cpu, problem) = (Cpu::new(sizes), Problem::new(Quantiser::Vector, sizes));
    let instances = conformance::prepare(&mut cpu, &parameters, 24).1;
    let mut jobs = conformance::random_jobs(&instances, problem, rng);
    for job in &mut jobs {
        for nats in job.nats.chunks_mut(problem.rows) {
            let scale = [1e-6, 1.0, 2.0, 5.0][rng.random_range(0..4)];
            nats.iter_mut().for_each(|row| *row *= scale);
            nats[rng.random_range(1..=problem.rows)..].fill(0.0);
        }
    }
    (cpu, problem, jobs)
}

/// f, and each RU's load, multiplier and gradient at that multiplier, from a `Pair` or from W.
fn evaluate<V: Lanes>(cpu: &Cpu<V>, problem: Problem, job: &Job, paired: bool) -> (f64, [(f64, f64, Vec<f64>); 2]) {
    let (mut objective, mut pair) = (Objective::new(cpu.sizes, problem), pair::Pair::new(problem.rows));
    objective.load(&cpu.batch, std::slice::from_ref(job), false);
    // Rows that are neither on the axes nor orthogonal.
    let mut rng = conformance::rng(job.block as u64);
    for quantiser in objective.units.iter_mut().map(|unit| &mut unit.quantiser) {
        for i in 0..quantiser.rows() {
            let length = quantiser.row_power(i).sqrt();
            for entry in quantiser.row_mut(i) {
                let [re, im] = [0; 2].map(|_| V::splat(rng.random_range(-0.2..0.2)));
                *entry = entry.plus_scaled(length, linalg::Cx { re, im });
            }
        }
    }
    objective.effective_channels();
    objective.factorise();
    objective.invert();
    pair.load(&objective);
    let nats = [objective.access_nats[0], pair.evaluate(&objective)][usize::from(paired)];
    pair.invert(&objective);
    let unit = |m: usize| {
        let mut load = objective.load_nats(m);
        objective.access_gradient(m, V::zero());
        objective.load_gradient(m);
        let (quantiser, [gradient, of_load, _]) = (&objective.units[m].quantiser, &mut objective.squares);
        let mut multiplier = gradient.dot(quantiser) / of_load.dot(quantiser);
        gradient.add_scaled(multiplier.neg(), of_load);
        if paired {
            let side = &mut pair.sides[m];
            (load, multiplier) = (side.load.log_det, side.slope / side.load.deficit);
            side.gradient(quantiser, multiplier, gradient);
        }
        let entries = gradient.entries().iter().flat_map(|entry| [entry.re.lane(0), entry.im.lane(0)]);
        (load.lane(0), multiplier.lane(0), entries.collect())
    };
    (nats.lane(0), [0, 1].map(unit))
}

#[test]
fn a_pair_has_the_objective_and_the_gradient_of_the_general_form() {
    let mut rng = conformance::rng(3);
    for _ in 0..20 {
        let (cpu, problem, jobs) = jobs_of_two_rus::<PortableF64>(&mut rng);
        for job in &jobs {
            let [got, wanted] = [true, false].map(|paired| evaluate(&cpu, problem, job, paired));
            assert_close(got.0, wanted.0, 1e-9, 0.0);
            for (got, wanted) in got.1.iter().zip(&wanted.1) {
                assert_close(got.0, wanted.0, 1e-9, 0.0);
                assert_close(got.1, wanted.1, 1e-6, 1e-12);
                assert_eq!(got.2.len(), wanted.2.len());
                got.2.iter().zip(&wanted.2).for_each(|(&got, &wanted)| assert_close(got, wanted, 1e-6, 1e-11));
            }
        }
    }
}

#[test]
fn f32_carries_the_jobs_that_suit_a_pair() {
    let mut suited = 0;
    for seed in 0..40 {
        let (single, problem, jobs) = jobs_of_two_rus::<PortableF32>(&mut conformance::rng(seed));
        let double = jobs_of_two_rus::<PortableF64>(&mut conformance::rng(seed)).0;
        for job in jobs.iter().filter(|job| pair::suits(job, &single.strongest)) {
            let (got, wanted) = (evaluate(&single, problem, job, true), evaluate(&double, problem, job, false));
            // Less than the gain at which a start counts as settled.
            assert_close(got.0, wanted.0, 5e-5, 0.0);
            suited += 1;
        }
    }
    assert!((200..800).contains(&suited), "{suited} of 960");
}

#[test]
fn an_ascent_keeps_its_bits_beside_jobs_of_the_other_form_and_of_other_ranks() {
    fn check<V: Lanes>() {
        let (mut rng, mut mixed) = (conformance::rng(4), 0);
        for _ in 0..10 {
            let (mut cpu, problem, jobs) = jobs_of_two_rus::<V>(&mut rng);
            let suited = jobs.iter().filter(|job| pair::suits(job, &cpu.strongest)).count();
            mixed += usize::from(0 < suited && suited < jobs.len());
            let (mut together, mut alone) = (jobs.clone(), jobs);
            for (jobs, at_once) in [(&mut together, 24), (&mut alone, 1)] {
                // Some jobs skip the first_step of one round or of several.
                for stride in [2, 3, 24] {
                    let mut round = jobs.clone();
                    round.iter_mut().step_by(stride).for_each(|job| job.first_step = FirstStep::Skip);
                    round.chunks_mut(at_once).for_each(|jobs| cpu.ascend(problem, 4, jobs).unwrap());
                    jobs.iter_mut().zip(round).for_each(|(job, new)| *job = Job { first_step: job.first_step, ..new });
                }
            }
            for (together, alone) in together.iter().zip(&alone) {
                assert_eq!((together.value, &together.nats), (alone.value, &alone.nats), "{}", V::NAME);
            }
        }
        assert!(mixed >= 5);
    }
    on_every_vector!(check);
}
