//! L-BFGS without a line search: a trial that is worse is rejected and halves the next step. Either way its
//! gradient updates the curvature.
//!
//! The two-loop recursion runs on inner products alone, so the long vectors are passed over only twice a step.
//! Index i of an array belongs to the pair of age i. A trial that is not finite ends its lane's progress.

use super::lanes::{Lanes, Math, Scalar};
use crate::kernels::constants::{LEAST_CURVATURE, MOST_STEP_SCALE};

/// One variable's history.
#[derive(Clone, Copy)]
pub(crate) struct Entry<V, const MEMORY: usize> {
    /// At the best point.
    gradient: V,
    /// Rings, indexed by the trial's number.
    steps: [V; MEMORY],
    changes: [V; MEMORY],
}

/// Inner products of the steps s and the changes y with the trial's gradient g, and of the newest pair.
#[derive(Clone, Copy)]
pub(crate) struct Products<V, const MEMORY: usize> {
    s_g: [V; MEMORY],
    y_g: [V; MEMORY],
    s_s: V,
    s_y: V,
    y_y: V,
}

/// A maximiser's state, in preconditioned variables.
#[derive(Clone, Copy)]
pub(crate) struct Lbfgs<V, const MEMORY: usize> {
    /// The objective at the best point.
    pub value: V,
    /// 1 where the last trial became the best point, and 0 elsewhere.
    pub accepted: V,
    /// Where each age lies in the rings.
    places: [usize; MEMORY],
    /// The products with the best point's gradient.
    s_g: [V; MEMORY],
    y_g: [V; MEMORY],
    /// Row j holds s_i·y_j, and y_i·y_j, for the pairs i that are not newer.
    s_y: [[V; MEMORY]; MEMORY],
    y_y: [[V; MEMORY]; MEMORY],
    /// 1/(s·y), or 0 for a pair without positive curvature.
    weights: [V; MEMORY],
    /// The scale of the first guess at the inverse Hessian, and the share of the full step that is taken.
    scale: V,
    step_length: V,
    /// The next step is made of the gradient, the steps and the changes in these amounts.
    of_gradient: V,
    of_steps: [V; MEMORY],
    of_changes: [V; MEMORY],
}

impl<V: Lanes, const MEMORY: usize> Entry<V, MEMORY> {
    /// A history that starts from the first point's gradient.
    #[inline(always)]
    pub fn new(gradient: V) -> Self {
        Entry { gradient, steps: [V::zero(); MEMORY], changes: [V::zero(); MEMORY] }
    }
}

impl<V: Lanes, const MEMORY: usize> Products<V, MEMORY> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = V::zero();
        Products { s_g: [zero; MEMORY], y_g: [zero; MEMORY], s_s: zero, s_y: zero, y_y: zero }
    }

    /// Starts a history from one entry of the first point's gradient, which counts as a change from zero.
    #[inline(always)]
    pub fn begin(&mut self, gradient: V) -> Entry<V, MEMORY> {
        self.y_y = self.y_y.plus(gradient, gradient);
        Entry::new(gradient)
    }

    /// The part of the first gradient that keeps the first step's squared length below `limit`.
    #[inline(always)]
    pub fn first_step_length(&self, limit: V) -> V {
        (V::one() + self.y_y / limit).sqrt().recip()
    }
}

impl<V: Lanes, const MEMORY: usize> Lbfgs<V, MEMORY> {
    /// The state after the first point. The first step is this `part` of the gradient.
    #[inline(always)]
    pub fn new(value: V, part: V) -> Self {
        let (zeros, one) = ([V::zero(); MEMORY], V::one());
        Lbfgs {
            value,
            accepted: one,
            places: std::array::from_fn(|age| age),
            s_g: zeros,
            y_g: zeros,
            s_y: [zeros; MEMORY],
            y_y: [zeros; MEMORY],
            weights: zeros,
            scale: one,
            step_length: one,
            of_gradient: part,
            of_steps: zeros,
            of_changes: zeros,
        }
    }

    /// One entry of the next step, which replaces the oldest.
    #[inline(always)]
    pub fn next_step(&self, entry: &mut Entry<V, MEMORY>) -> V {
        entry.gradient = entry.gradient.minus(self.accepted, entry.changes[self.places[0] % MEMORY]);
        let (mut from_steps, mut from_changes) = (self.of_gradient * entry.gradient, V::zero());
        for (age, place) in self.places.into_iter().enumerate() {
            from_steps = from_steps.plus(self.of_steps[age], entry.steps[place % MEMORY]);
            from_changes = from_changes.plus(self.of_changes[age], entry.changes[place % MEMORY]);
        }
        let step = from_steps + from_changes;
        entry.steps[self.places[MEMORY - 1] % MEMORY] = step;
        step
    }

    /// Takes in one entry of the trial's gradient.
    #[inline(always)]
    pub fn record_gradient(&self, entry: &mut Entry<V, MEMORY>, gradient: V, products: &mut Products<V, MEMORY>) {
        let newest = self.places[MEMORY - 1] % MEMORY;
        let (step, change) = (entry.steps[newest], entry.gradient - gradient);
        entry.changes[newest] = change;
        products.s_s = products.s_s.plus(step, step);
        products.s_y = products.s_y.plus(step, change);
        products.y_y = products.y_y.plus(change, change);
        for age in 0..MEMORY {
            let place = self.places[(age + MEMORY - 1) % MEMORY] % MEMORY;
            products.s_g[age] = products.s_g[age].plus(entry.steps[place], gradient);
            products.y_g[age] = products.y_g[age].plus(entry.changes[place], gradient);
        }
    }

    /// Decides whether the trial is the new best point, and plans the next step.
    #[inline(always)]
    pub fn accept_step(&mut self, trial_value: V, products: &Products<V, MEMORY>) {
        let (zero, one) = (V::zero(), V::one());
        // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
        let floor = self.value.minus(self.value.abs(), V::splat(4.0 * V::Scalar::EPSILON));
        let finite = (products.y_y + trial_value.abs()).less(V::splat(1e30)).select(one, zero);
        self.accepted = floor.less(trial_value).select(finite, zero);
        self.value = zero.less(self.accepted).select(trial_value, self.value);
        self.step_length =
            zero.less(self.accepted).select(self.step_length.times(2.0).at_most(1.0), self.step_length.times(0.5));

        self.places.rotate_right(1);
        for age in (1..MEMORY).rev() {
            self.weights[age] = self.weights[age - 1];
            for older in age..MEMORY {
                (self.s_y[age][older], self.y_y[age][older]) =
                    (self.s_y[age - 1][older - 1], self.y_y[age - 1][older - 1]);
            }
        }
        // The newest change is the best point's gradient less the trial's.
        (self.s_y[0][0], self.y_y[0][0]) = (products.s_y, products.y_y);
        for age in 1..MEMORY {
            self.s_y[0][age] = self.s_g[age - 1] - products.s_g[age];
            self.y_y[0][age] = self.y_g[age - 1] - products.y_g[age];
        }
        for age in 0..MEMORY {
            self.s_g[age] = products.s_g[age].plus(one - self.accepted, self.s_y[0][age]);
            self.y_g[age] = products.y_g[age].plus(one - self.accepted, self.y_y[0][age]);
        }
        let least = products.s_s.times(LEAST_CURVATURE).at_least(1e-30);
        self.weights[0] = least.less(products.s_y).select(products.s_y.recip(), zero);
        self.scale = least
            .less(products.s_y)
            .select(products.s_y / products.y_y, self.scale.times(2.0))
            .at_most(MOST_STEP_SCALE);
        self.plan();
    }

    /// The two-loop recursion.
    #[inline(always)]
    fn plan(&mut self) {
        let (mut first, mut second) = ([V::zero(); MEMORY], [V::zero(); MEMORY]);
        for age in 0..MEMORY {
            let mut along = self.s_g[age];
            for (newer, &amount) in first[..age].iter().enumerate() {
                along = along.minus(amount, self.s_y[newer][age]);
            }
            first[age] = self.weights[age] * along;
        }
        for age in (0..MEMORY).rev() {
            let mut along = self.y_g[age];
            for (other, &amount) in first.iter().enumerate() {
                along = along.minus(amount, self.y_y[age.min(other)][age.max(other)]);
            }
            along = along * self.scale;
            for (older, &amount) in second.iter().enumerate().skip(age + 1) {
                along = along.plus(amount, self.s_y[age][older]);
            }
            second[age] = first[age].minus(self.weights[age], along);
        }
        self.of_gradient = self.step_length * self.scale;
        for age in 0..MEMORY {
            (self.of_steps[age], self.of_changes[age]) =
                (self.step_length * second[age], self.of_gradient.neg() * first[age]);
        }
    }
}
