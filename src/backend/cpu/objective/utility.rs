//! The utilities in the table of `kernels`: from the factor L⁻¹ of W to f, and to its gradient Ω = Sᴴ·S.
//!
//! Lists have the users by falling weight, as the columns of W do.

use crate::backend::cpu::group::RadioUnit;
use crate::backend::cpu::lanes::{Lanes, Mask, Math, fast};
use crate::backend::cpu::linalg::{ADJOINT, Factor, HERMITIAN, Matrix, PLAIN, TRIANGLE_SQUARED, multiply};
use crate::kernels::constants::LEAST_USER_NATS;
use crate::model::{self, Goal};

pub(super) trait Utility<V> {
    /// Takes in the channels of a new group of jobs.
    fn begin(&mut self, _units: &[RadioUnit<V>]) {}

    /// Returns f, which is NaN if rounding has lost a pivot of W, and sets `gradient` to Ω.
    fn evaluate(&mut self, factor: &Factor<V>, gradient: &mut Matrix<V>) -> V;
}

pub(super) fn new<V: Lanes>(objective: Option<&model::Objective>) -> Box<dyn Utility<V>> {
    let Some(objective) = objective else { return Box::new(SumRate) };
    let weights: Vec<V> = objective.columns().map(|(_, weight)| V::splat(weight)).collect();
    let (users, root) = (weights.len(), Matrix::new(weights.len(), weights.len()));
    match objective.goal {
        Goal::SicSum => Box::new(Successive { weights, root }),
        Goal::MmseSum => Box::new(Linear { weights, root }),
        Goal::MmseProportional => {
            Box::new(Proportional { linear: Linear { weights, root }, reached: vec![Mask::splat(true); users] })
        }
    }
}

/// f = ln|W|
struct SumRate;

impl<V: Lanes> Utility<V> for SumRate {
    fn evaluate(&mut self, factor: &Factor<V>, gradient: &mut Matrix<V>) -> V {
        multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(gradient, &factor.matrix, &factor.matrix);
        factor.log_det()
    }
}

/// The weighted sum of the rates under successive cancellation.
struct Successive<V> {
    weights: Vec<V>,
    /// S
    root: Matrix<V>,
}

impl<V: Lanes> Utility<V> for Successive<V> {
    fn evaluate(&mut self, factor: &Factor<V>, gradient: &mut Matrix<V>) -> V {
        fast!({
            let mut sum = factor.nan_if_lost();
            self.root.copy_from((&factor.matrix).into());
            for (k, &weight) in self.weights.iter().enumerate() {
                sum = sum.plus(weight, factor.excess[k].ln_1p());
                self.root.scale_row(k, weight.sqrt());
            }
            multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(gradient, &self.root, &self.root);
            sum
        })
    }
}

/// The weighted sum of the rates under linear MMSE detection.
struct Linear<V> {
    weights: Vec<V>,
    /// S
    root: Matrix<V>,
}

impl<V: Lanes> Utility<V> for Linear<V> {
    fn evaluate(&mut self, factor: &Factor<V>, gradient: &mut Matrix<V>) -> V {
        fast!({
            let mut sum = factor.nan_if_lost();
            multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(&mut self.root, &factor.matrix, &factor.matrix);
            for (k, &weight) in self.weights.iter().enumerate() {
                sum = sum.plus(weight, factor.mmse_nats(k));
                self.root.scale_row(k, (weight / self.root[(k, k)].re).sqrt());
            }
            multiply::<V, ADJOINT, PLAIN, HERMITIAN>(gradient, &self.root, &self.root);
            sum
        })
    }
}

/// The number of users times the geometric mean of their rates under linear MMSE detection. It is homogeneous, so it
/// equals the weighted sum whose weights are its own derivatives, and has that sum's gradient.
struct Proportional<V: Lanes> {
    linear: Linear<V>,
    /// Whether each user reaches some RU. One who does not has no rate under any quantiser, and is left out of the mean,
    /// so that the search still serves the others.
    reached: Vec<Mask<V>>,
}

impl<V: Lanes> Utility<V> for Proportional<V> {
    fn begin(&mut self, units: &[RadioUnit<V>]) {
        fast!(for (k, reached) in self.reached.iter_mut().enumerate() {
            *reached = Mask::splat(false);
            for channel in units.iter().map(|unit| &unit.channel) {
                for i in 0..channel.rows() {
                    *reached = *reached | V::splat(LEAST_USER_NATS).less(channel[(i, k)].dot(channel[(i, k)]));
                }
            }
        })
    }

    fn evaluate(&mut self, factor: &Factor<V>, gradient: &mut Matrix<V>) -> V {
        let nats = fast!({
            let (mut log_sum, mut count) = (V::zero(), V::zero());
            for (k, (weight, reached)) in self.linear.weights.iter_mut().zip(&self.reached).enumerate() {
                let nats = factor.mmse_nats(k).at_least(LEAST_USER_NATS);
                (log_sum, count) = (log_sum + reached.or_zero(nats.ln()), count + reached.or_zero(V::one()));
                *weight = reached.or_zero(nats.recip());
            }
            let mean = (log_sum / count.at_least(1.0)).exp();
            for weight in &mut self.linear.weights {
                *weight = *weight * mean;
            }
            (count * mean) + factor.nan_if_lost()
        });
        self.linear.evaluate(factor, gradient);
        nats
    }
}
