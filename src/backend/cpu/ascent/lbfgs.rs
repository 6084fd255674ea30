//! The optimiser: preconditioned L-BFGS for a maximum, without a line search. It knows nothing of what it maximises.
//!
//! It remembers the last steps s, and the fall y of the gradient over each. With H the diagonal preconditioner of the
//! latest trial and g the gradient at the best point, the two-loop recursion gives the next step
//!
//! ```text
//! γ·H·(g − Σ a_i·y_i) + Σ b_i·s_i
//! ```
//!
//! The coefficients follow from inner products alone, so the variables are passed over only twice a step. A trial that is
//! worse is rejected and halves the next step, and its gradient still tells the curvature. Index i of an array belongs
//! to the pair of age i.

use crate::backend::cpu::lanes::{Lanes, Mask, Math, Scalar, fast};
use crate::backend::cpu::linalg::Cx;
use crate::kernels::constants::ASCENT;

/// A point, and what an evaluation found there.
pub(crate) struct Trial<V> {
    pub point: Vec<Cx<V>>,
    pub value: V,
    pub gradient: Vec<Cx<V>>,
    /// H: an estimate of the inverse curvature along each variable.
    pub preconditioner: Vec<V>,
}

impl<V: Lanes> Trial<V> {
    pub fn new() -> Self {
        Trial { point: Vec::new(), value: V::zero(), gradient: Vec::new(), preconditioner: Vec::new() }
    }

    pub fn resize(&mut self, variables: usize) {
        self.point.resize(variables, Cx::zero());
        self.gradient.resize(variables, Cx::zero());
        self.preconditioner.resize(variables, V::zero());
    }
}

/// One variable's history.
#[derive(Clone, Copy)]
struct Variable<V, const MEMORY: usize> {
    /// The value and the gradient at the best point.
    best: Cx<V>,
    gradient: Cx<V>,
    steps: [Cx<V>; MEMORY],
    falls: [Cx<V>; MEMORY],
}

/// The inner products that the recursion needs. Entry (i, j) of a matrix is kept for i ≥ j.
struct Products<V, const MEMORY: usize> {
    g_h_g: V,
    s_g: [V; MEMORY],
    y_h_g: [V; MEMORY],
    s_y: [[V; MEMORY]; MEMORY],
    y_h_y: [[V; MEMORY]; MEMORY],
}

pub(crate) struct Lbfgs<V, const MEMORY: usize> {
    variables: Vec<Variable<V, MEMORY>>,
    /// The objective at the best point.
    pub value: V,
    /// What the next full step would add to it, if the objective were as the model has it.
    pub expected_gain: V,
    /// The part of the full step that is taken.
    step_length: V,
    /// γ, a and b
    scale: V,
    of_falls: [V; MEMORY],
    of_steps: [V; MEMORY],
}

impl<V: Lanes, const MEMORY: usize> Lbfgs<V, MEMORY> {
    pub fn new() -> Self {
        let (zero, zeros) = (V::zero(), [V::zero(); MEMORY]);
        Lbfgs {
            variables: Vec::new(),
            value: zero,
            expected_gain: zero,
            step_length: zero,
            scale: zero,
            of_falls: zeros,
            of_steps: zeros,
        }
    }

    /// Starts afresh from an evaluated point.
    pub fn begin(&mut self, start: &Trial<V>) {
        fast!({
            let (zeros, mut g_h_g) = ([Cx::zero(); MEMORY], V::zero());
            self.variables.clear();
            for ((&best, &gradient), &h) in start.point.iter().zip(&start.gradient).zip(&start.preconditioner) {
                self.variables.push(Variable { best, gradient, steps: zeros, falls: zeros });
                g_h_g = g_h_g.plus(h, gradient.dot(gradient));
            }
            // Until a step has measured the curvature, it is taken to be the least that the steps allow for.
            (self.value, self.expected_gain) = (start.value, g_h_g.times(0.5 * ASCENT.most_step_scale));
            // The preconditioner holds only near an optimum, and far from one a full step would overshoot.
            self.scale = (V::one() + g_h_g / start.value.abs().times(ASCENT.first_gain).at_least(1e-30)).sqrt().recip();
            (self.step_length, self.of_falls, self.of_steps) = (V::one(), [V::zero(); MEMORY], [V::zero(); MEMORY]);
        })
    }

    /// Moves the trial to the next point. It must still hold its last preconditioner.
    pub fn step(&mut self, trial: &mut Trial<V>) {
        fast!({
            let (scale, length, of_falls, of_steps) = (self.scale, self.step_length, self.of_falls, self.of_steps);
            for ((variable, point), &h) in self.variables.iter_mut().zip(&mut trial.point).zip(&trial.preconditioner) {
                let mut step = variable.gradient;
                for (&amount, &fall) in of_falls.iter().zip(&variable.falls) {
                    step = step.plus_scaled(amount.neg(), fall);
                }
                step = step.scale(scale * h);
                for (&amount, &earlier) in of_steps.iter().zip(&variable.steps) {
                    step = step.plus_scaled(amount, earlier);
                }
                push_newest(&mut variable.steps, step.scale(length));
                *point = variable.best.add(variable.steps[0]);
            }
        })
    }

    /// Takes in an evaluated trial, and plans the next step. Returns the lanes where the trial is the new best point, which
    /// are among the `running` ones. A trial that could not be evaluated makes the value NaN, since the ascent would
    /// otherwise seem to have converged before it.
    pub fn update(&mut self, trial: &Trial<V>, running: Mask<V>) -> Mask<V> {
        fast!({
            // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
            let floor = self.value.minus(self.value.abs(), V::splat(4.0 * V::Scalar::EPSILON));
            let evaluated = trial.value.abs().less(V::splat(1e30));
            let accepted = running & evaluated & floor.less(trial.value);
            self.value = (running & !evaluated).select(V::splat(f64::NAN), accepted.select(trial.value, self.value));
            self.step_length = accepted.select(self.step_length.times(2.0).at_most(1.0), self.step_length.times(0.5));
            let products = self.record(trial, accepted);
            let expected_gain = self.plan(&products);
            self.expected_gain = running.select(expected_gain, self.expected_gain);
            accepted
        })
    }

    pub fn best_point(&self) -> impl Iterator<Item = Cx<V>> {
        self.variables.iter().map(|variable| variable.best)
    }

    #[inline(always)]
    fn record(&mut self, trial: &Trial<V>, accepted: Mask<V>) -> Products<V, MEMORY> {
        let (zeros, square) = ([V::zero(); MEMORY], [[V::zero(); MEMORY]; MEMORY]);
        let mut sums = Products { g_h_g: V::zero(), s_g: zeros, y_h_g: zeros, s_y: square, y_h_y: square };
        let found = trial.point.iter().zip(&trial.gradient).zip(&trial.preconditioner);
        for (variable, ((point, &gradient), &h)) in self.variables.iter_mut().zip(found) {
            push_newest(&mut variable.falls, variable.gradient.sub(gradient));
            variable.best = point.or_else(accepted, variable.best);
            variable.gradient = gradient.or_else(accepted, variable.gradient);
            let Variable { gradient: g, steps: s, falls: y, .. } = *variable;
            sums.g_h_g = sums.g_h_g.plus(h, g.dot(g));
            for i in 0..MEMORY {
                sums.s_g[i] = sums.s_g[i] + s[i].dot(g);
                sums.y_h_g[i] = sums.y_h_g[i].plus(h, y[i].dot(g));
                for (j, &newer) in y[..=i].iter().enumerate() {
                    sums.s_y[i][j] = sums.s_y[i][j] + s[i].dot(newer);
                    sums.y_h_y[i][j] = sums.y_h_y[i][j].plus(h, y[i].dot(newer));
                }
            }
        }
        sums
    }

    /// The two-loop recursion. Returns the expected gain.
    #[inline(always)]
    fn plan(&mut self, products: &Products<V, MEMORY>) -> V {
        let Products { g_h_g, s_g, y_h_g, s_y, y_h_y } = products;
        // A pair that shows next to no curvature is left out. If it is the newest, the steps grow instead.
        let mut inverse_curvatures = [V::zero(); MEMORY];
        for (i, inverse) in inverse_curvatures.iter_mut().enumerate() {
            let least = s_g[i].abs().times(ASCENT.least_curvature).at_least(1e-30);
            *inverse = least.less(s_y[i][i]).or_zero(s_y[i][i].recip());
        }
        let curved = V::zero().less(inverse_curvatures[0]);
        self.scale = curved.select(s_y[0][0] / y_h_y[0][0], self.scale.times(2.0)).at_most(ASCENT.most_step_scale);

        let mut slope = *g_h_g;
        for i in 0..MEMORY {
            let mut along = s_g[i];
            for (&amount, &product) in self.of_falls[..i].iter().zip(&s_y[i]) {
                along = along.minus(amount, product);
            }
            self.of_falls[i] = inverse_curvatures[i] * along;
            slope = slope.minus(self.of_falls[i], y_h_g[i]);
        }
        slope = slope * self.scale;
        for i in (0..MEMORY).rev() {
            let mut along = y_h_g[i];
            for (j, &amount) in self.of_falls.iter().enumerate() {
                along = along.minus(amount, y_h_y[i.max(j)][i.min(j)]);
            }
            along = along * self.scale;
            for (&amount, products) in self.of_steps.iter().zip(s_y).skip(i + 1) {
                along = along.plus(amount, products[i]);
            }
            self.of_steps[i] = self.of_falls[i].minus(inverse_curvatures[i], along);
            slope = slope.plus(self.of_steps[i], s_g[i]);
        }
        slope.max(g_h_g.times(ASCENT.least_expected)).times(0.5)
    }
}

/// Makes every item one age older, and forgets the oldest.
#[inline(always)]
fn push_newest<T: Copy, const MEMORY: usize>(items: &mut [T; MEMORY], newest: T) {
    for age in (1..MEMORY).rev() {
        items[age] = items[age - 1];
    }
    items[0] = newest;
}
