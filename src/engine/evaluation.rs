//! The rates and gradients of quantisers that a caller gives, and whether their arithmetic can be trusted.

use std::f64::consts::LN_2;

use smallvec::smallvec;

use super::outcome::Outcome;
use super::task::Detail;
use crate::audit;
use crate::error::{Error, Result};
use crate::kernels::{Details, Job, Kernels, Measured, Problem, Quantised, is_double};
use crate::model::{Capacities, Complex, Goal, Objective, Parameters, PerRow, Quantiser, Row, Scheme};
use crate::solver::{Instance, Solution};

/// The estimated error of a gradient, relative to its norm, beyond which a block is redone in f64.
const TRUSTED_GRADIENT_ERROR: f64 = 2e-3;
/// Fewer nats than this may have lost terms to the range of f32.
const LEAST_NATS_IN_F32: f64 = 1e-20;

/// One block with its quantisers.
pub(crate) struct Trial<'a> {
    pub parameters: &'a Parameters,
    pub scheme: Scheme,
    pub point: u32,
    pub block: u64,
    pub quantised: Quantised<'a>,
    pub capacities: Capacities,
    /// Whether each load is known to fit its dedicated capacity, so that any excess is rounding.
    pub fits: bool,
}

impl AsRef<Parameters> for Trial<'_> {
    fn as_ref(&self) -> &Parameters {
        self.parameters
    }
}

/// Each trial's row at the largest α0 that carries its loads. It is a failed one where the precision does not suffice.
pub(super) fn evaluate(kernels: &mut dyn Kernels, trials: &[&Trial], gradients: bool) -> Result<Vec<(Row, Detail)>> {
    let (sizes, epsilon) = (trials[0].parameters.sizes, kernels.epsilon());
    // As a weighted sum, the sum rate gets its users' rates from the factorisation that it takes anyway.
    let sum_rate = || Objective { goal: Goal::SicSum, weights: vec![1.0; sizes.users] };
    let objective = trials[0].parameters.objective.clone().unwrap_or_else(sum_rate);
    let problem = Problem { goal: Some(objective.goal), ..Problem::new(Quantiser::Given, sizes) };
    kernels.load(&objective, &trials.iter().map(|trial| trial.quantised).collect::<Vec<_>>())?;

    let instance = |(place, trial): (usize, &&Trial)| trial.capacities.instance(trial.parameters, &[], place);
    let instances: Vec<Instance> = trials.iter().enumerate().map(instance).collect();
    let rows = trials[0].quantised.transforms.len() / (sizes.radio_units * sizes.ru_antennas);
    let rows_in_use: PerRow =
        (0..sizes.radio_units * sizes.ru_antennas).map(|row| f64::from(row % sizes.ru_antennas < rows)).collect();
    let job = |instance: &Instance| {
        let job = instance.job(rows_in_use.clone());
        Job { source: Some(job.slot), ..job }
    };
    let jobs: Vec<Job> = instances.iter().map(job).collect();
    let measured = kernels.measure(problem, Details { user_rates: true, transforms: false, gradients }, &jobs)?;

    let result = |((trial, instance), mut measured): ((&&Trial, &Instance), Measured)| {
        let Trial { parameters, scheme, point, block, .. } = **trial;
        let blank = Row { drop: parameters.drop_of(block), ..Row::blank(point, block, scheme) };
        let resolved = check_rounding(trial, &mut measured, epsilon, gradients);
        if trial.fits {
            measured.loads.iter_mut().zip(&instance.optical).for_each(|(load, &most)| *load = load.clamp(0.0, most));
        }
        let mut solution = Solution::given(instance, smallvec![]);
        solution.job.nats.extend_from_slice(&measured.loads);
        let mut outcome = Outcome::new(problem, instance, solution, measured, epsilon);
        outcome.apply(&objective, epsilon);
        if !(resolved && outcome.trusted) {
            return (Row { double_precision: outcome.double, ..blank }, Detail::default());
        }
        (outcome.row(blank, parameters, &trial.capacities), detail_with_gradients(outcome, parameters))
    };
    Ok(trials.iter().zip(&instances).zip(measured).map(result).collect())
}

/// The largest power of any RU's matrix.
fn largest_power(matrices: &[Complex], units: usize) -> f64 {
    let power = |matrix: &[Complex]| nalgebra::DVectorView::<f64>::from(bytemuck::cast_slice(matrix)).norm_squared();
    matrices.chunks(matrices.len() / units).map(power).fold(0.0, f64::max)
}

/// Adds the error of A·G to the sensitivities, and returns whether the rest of the arithmetic can be trusted.
///
/// Where A nulls a strong direction of G, the product cancels, and its rounding error acts as a signal. The gradient of f
/// also cancels where the quantisation is fine, by up to the power of A.
fn check_rounding(trial: &Trial, measured: &mut Measured, epsilon: f64, gradients: bool) -> bool {
    let units = trial.parameters.sizes.radio_units;
    let Quantised { channel, transforms } = trial.quantised;
    let (signal, gain) = (largest_power(channel, units), largest_power(transforms, units));
    let leak = |nats: f64| (signal * gain.min(1.0) * nats.min(1.0)).sqrt();
    let (access, load) = (measured.access_nats[0], measured.loads.iter().sum::<f64>());
    measured.access_sensitivity += leak(access);
    measured.load_sensitivity += leak(load);
    let gradient_error = epsilon * (measured.access_sensitivity + measured.load_sensitivity + gain);
    let in_range = is_double(epsilon) || access > LEAST_NATS_IN_F32;
    in_range && (!gradients || gradient_error <= TRUSTED_GRADIENT_ERROR)
}

fn detail_with_gradients(outcome: Outcome, parameters: &Parameters) -> Detail {
    let detail = outcome.detail(parameters);
    let Measured { mut access_gradient, load_gradient: mut fronthaul_gradient, .. } = outcome.measured;
    // The kernels' geometric mean leaves out a user whom no RU hears. The true one is then 0 for every A.
    let weight = if detail.access_bits == 0.0 { 0.0 } else { parameters.largest_weight() };
    access_gradient.iter_mut().for_each(|entry| *entry *= weight / LN_2);
    fronthaul_gradient.iter_mut().for_each(|entry| *entry *= LN_2.recip());
    Detail { access_gradient, fronthaul_gradient, ..detail }
}

/// Fails unless a GPU's result is the one in f64, within the audit's tolerance.
pub(super) fn compare((row, detail): &(Row, Detail), (true_row, truth): &(Row, Detail)) -> Result<()> {
    let distance = |a: &[Complex], b: &[Complex]| a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr()).sum::<f64>().sqrt();
    let norm = |entries: &[Complex]| entries.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
    let mut bits =
        row.fronthaul_bits.iter().zip(&true_row.fronthaul_bits).chain([(&detail.access_bits, &truth.access_bits)]);
    let gradients =
        [(&detail.access_gradient, &truth.access_gradient), (&detail.fronthaul_gradient, &truth.fronthaul_gradient)];
    let agrees = bits.all(|(got, wanted)| (got - wanted).abs() <= audit::TOLERANCE * wanted.max(1.0))
        && gradients
            .iter()
            .all(|(got, wanted)| distance(got, wanted) <= 10.0 * TRUSTED_GRADIENT_ERROR * norm(wanted).max(1.0));
    if agrees {
        return Ok(());
    }
    Err(Error::Audit(format!("the GPU's evaluation of block {} differs from that in f64", row.block)))
}
