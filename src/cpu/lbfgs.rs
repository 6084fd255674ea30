//! L-BFGS without a line search: every evaluation either moves or shortens the next step, and teaches curvature.

use super::lanes::{Lanes, Math, Scalar, fast};
use crate::kernels::MEMORY;

/// A maximiser's state, in preconditioned variables.
pub(crate) struct Lbfgs<V> {
    /// The gradient at the trial point, which the caller fills.
    pub trial_gradient: Vec<V>,
    /// The objective at the best point.
    pub value: V,
    gradient: Vec<V>,
    /// A ring of steps. It is one longer than the memory, and holds the next step too.
    steps: [Vec<V>; MEMORY + 1],
    changes: [Vec<V>; MEMORY + 1],
    /// 1/(s·y), or 0 for a pair without positive curvature.
    weights: [V; MEMORY + 1],
    /// The scale of the first guess at the inverse Hessian.
    scale: V,
    /// The share of the full step that is taken.
    reach: V,
    evaluations: usize,
}

impl<V: Lanes> Lbfgs<V> {
    pub fn new(length: usize) -> Self {
        let zeros = vec![V::zero(); length.next_multiple_of(4)];
        Lbfgs {
            trial_gradient: zeros.clone(),
            value: V::zero(),
            gradient: zeros.clone(),
            steps: std::array::from_fn(|_| zeros.clone()),
            changes: std::array::from_fn(|_| zeros.clone()),
            weights: [V::zero(); MEMORY + 1],
            scale: V::zero(),
            reach: V::zero(),
            evaluations: 0,
        }
    }

    pub fn restart(&mut self) {
        self.evaluations = 0;
    }

    /// The step from the best point to the next trial.
    #[inline(always)]
    pub fn step(&self) -> &[V] {
        &self.steps[self.evaluations % (MEMORY + 1)]
    }

    /// Takes in the trial's value and gradient. Returns 1 where the trial is the new best point, and 0 elsewhere.
    pub fn judge(&mut self, trial_value: V) -> V {
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let newest = self.evaluations % (MEMORY + 1);
            self.evaluations += 1;
            if self.evaluations == 1 {
                self.gradient.copy_from_slice(&self.trial_gradient);
                (self.value, self.scale, self.reach) = (trial_value, one, one);
                return one;
            }
            // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
            let floor = self.value.minus(self.value.abs(), V::splat(4.0 * V::Scalar::EPSILON));
            let finite = (dot(&self.trial_gradient, &self.trial_gradient) + trial_value.abs()).if_less(
                V::splat(1e30),
                one,
                zero,
            );
            let accepted = floor.if_less(trial_value, finite, zero);
            let (step, change) = (&mut self.steps[newest], &mut self.changes[newest]);
            for (((s, y), g), &trial) in
                step.iter_mut().zip(&mut *change).zip(&mut self.gradient).zip(&self.trial_gradient)
            {
                *s = zero.if_less(finite, *s, zero);
                *y = zero.if_less(finite, *g - trial, zero);
                *g = zero.if_less(accepted, trial, *g);
            }
            let (curvature, power) = (dot(step, change), dot(change, change));
            let least = (dot(step, step).times(1e-3)).at_least(1e-30);
            self.weights[newest] = least.if_less(curvature, curvature.recip(), zero);
            self.scale = least.if_less(curvature, curvature / power, self.scale.times(2.0)).at_most(16.0);
            self.reach = zero.if_less(accepted, self.reach.times(2.0).at_most(1.0), self.reach.times(0.5));
            self.value = zero.if_less(accepted, trial_value, self.value);
            accepted
        })
    }

    /// Chooses the next step by the two-loop recursion.
    pub fn aim(&mut self) {
        fast!({
            let mut step = std::mem::take(&mut self.steps[self.evaluations % (MEMORY + 1)]);
            let pairs = (self.evaluations - 1).min(MEMORY);
            let mut amounts = [V::zero(); MEMORY];
            for (entry, &gradient) in step.iter_mut().zip(&self.gradient) {
                *entry = gradient * self.reach;
            }
            for (age, amount) in amounts.iter_mut().enumerate().take(pairs) {
                let pair = (self.evaluations - 1 - age) % (MEMORY + 1);
                *amount = self.weights[pair] * dot(&self.steps[pair], &step);
                add_scaled(&mut step, amount.neg(), &self.changes[pair]);
            }
            for entry in &mut step {
                *entry = *entry * self.scale;
            }
            for age in (0..pairs).rev() {
                let pair = (self.evaluations - 1 - age) % (MEMORY + 1);
                let amount = amounts[age] - self.weights[pair] * dot(&self.changes[pair], &step);
                add_scaled(&mut step, amount, &self.steps[pair]);
            }
            self.steps[self.evaluations % (MEMORY + 1)] = step;
        })
    }
}

#[inline(always)]
fn dot<V: Lanes>(a: &[V], b: &[V]) -> V {
    let mut sums = [V::zero(); 4];
    for (a, b) in a.chunks_exact(4).zip(b.chunks_exact(4)) {
        for i in 0..4 {
            sums[i] = sums[i].plus(a[i], b[i]);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

#[inline(always)]
fn add_scaled<V: Lanes>(sum: &mut [V], factor: V, term: &[V]) {
    for (entry, &term) in sum.iter_mut().zip(term) {
        *entry = entry.plus(factor, term);
    }
}
