//! The convex step of the paper's Algorithm 2, by Newton steps with a diagonal bound on the Hessian.
//!
//! With B fixed, the step maximises ln|G·Gᴴ + I + D| − tr(B·D) within the fronthaul. Each iteration works in the
//! coordinates where the current D is I and moves to I + Δ. There the objective has the gradient K − B and the
//! curvature K ⊗ K, with K the RU's block of (G·Gᴴ + I + D)⁻¹. The load has the gradient A − I, where A is the
//! paper's A_m, fixed in the modified variant and following D in the original one.

use super::group::Group;
use super::lanes::{Lanes, Mask, Math, Scalar, fast};
use super::linalg::{
    ADJOINT, Cx, FULL, Factor, HERMITIAN, LOWER_HALF, Matrix, PLAIN, TRIANGULAR, multiply, stacked_times_hermitian,
};
use super::objective::{Objective, Received};
use crate::kernels::constants::CONVEX;
use crate::kernels::{ConvexStep, Job, Problem};
use crate::model::Sizes;

#[derive(Clone)]
struct Unit<V> {
    optical: V,
    radio: V,
    multiplier: V,
    least_multiplier: V,
    /// R_ub, or I_m in the original variant.
    load: V,
    /// The RU's part of T − f, less ln|I + A·Aᴴ|.
    offset: V,
    /// The load at multiplier μ is modelled as `expected` + `amplitude`·((`pole`/(`pole` + μ − `multiplier`))² − 1).
    expected: V,
    amplitude: V,
    pole: V,
    /// The amplitude at which Δ has a size of about 1.
    safe_amplitude: V,
    /// The paper's B and A_m, in the current coordinates.
    noise_auxiliary: Matrix<V>,
    load_auxiliary: Matrix<V>,
    /// K − B
    gradient: Matrix<V>,
    /// A diagonal that bounds K from above.
    curvature: Box<[V]>,
}

/// The state of one convex step.
pub(crate) struct Convex<V: Lanes> {
    units: Vec<Unit<V>>,
    received: Received<V>,
    objective: Objective<V>,
    /// Y·W⁻¹
    projected: Matrix<V>,
    /// Of I + C·Cᴴ, and of I + Δ.
    load_factor: Factor<V>,
    change_factor: Factor<V>,
    /// Δ
    change: Matrix<V>,
    /// The two intermediate results of a product of several n × n matrices.
    inner_product: Matrix<V>,
    outer_product: Matrix<V>,
    /// √K_ii, and its reciprocal.
    diagonal_roots: Vec<[V; 2]>,
    modified: bool,
    inverse_alpha0: V,
    running: Mask<V>,
    damping: V,
}

impl<V: Lanes> Convex<V> {
    pub fn new(sizes: Sizes, problem: Problem) -> Self {
        let (zero, n) = (V::zero(), problem.rows);
        let unit = Unit {
            optical: zero,
            radio: zero,
            multiplier: zero,
            least_multiplier: zero,
            load: zero,
            offset: zero,
            expected: zero,
            amplitude: zero,
            pole: zero,
            safe_amplitude: zero,
            noise_auxiliary: Matrix::new(n, n),
            load_auxiliary: Matrix::new(n, n),
            gradient: Matrix::new(n, n),
            curvature: vec![zero; n].into(),
        };
        Convex {
            units: vec![unit; sizes.radio_units],
            received: Received::new(sizes, problem),
            objective: Objective::new(sizes.users, None),
            projected: Matrix::new(sizes.radio_units * n, sizes.users),
            load_factor: Factor::new(n),
            change_factor: Factor::new(n),
            change: Matrix::new(n, n),
            inner_product: Matrix::new(n, n),
            outer_product: Matrix::new(n, n),
            diagonal_roots: vec![[zero; 2]; n],
            modified: true,
            inverse_alpha0: zero,
            running: Mask::splat(false),
            damping: zero,
        }
    }

    /// Steps from the group's quantisers, and leaves the new ones there.
    pub fn run(&mut self, group: &mut Group<V>, step: ConvexStep, jobs: &mut [Job]) {
        let count = self.units.len();
        self.modified = step.modified;
        self.inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.expect("a convex step has a fixed α0"));
        for (m, unit) in self.units.iter_mut().enumerate() {
            unit.optical = V::gather(jobs, |job| job.units[m].optical);
            unit.radio = V::gather(jobs, |job| job.units[m].radio);
            unit.multiplier = V::gather(jobs, |job| job.units[m].multiplier);
        }
        fast!({
            for (unit, radio_unit) in self.units.iter_mut().zip(&group.units) {
                // Each update adds earlier rows to later ones. With the weak rows first, none loses its digits to a strong one.
                group.quantisers.reverse_rows(radio_unit.rows.clone());
                unit.least_multiplier = radio_unit.least_multiplier.times(CONVEX.saturation);
                unit.multiplier = unit.multiplier.max(unit.least_multiplier);
            }
            let (zero, one) = (V::zero(), V::one());
            (self.running, self.damping) = (Mask::splat(true), one);
            let (mut start, mut value, mut last_size) = (zero, zero, V::splat(1e30));
            for iteration in 0..step.iterations {
                self.received.quantise(&group.units, (&group.quantisers).into());
                let mut nats = self.objective.evaluate(&self.received);
                stacked_times_hermitian(&mut self.projected, &self.received.effective, &self.objective.gradient);
                if iteration == 0 {
                    start = nats;
                }
                for m in 0..count {
                    nats = nats + self.linearise(group, m, iteration == 0);
                }
                self.set_multipliers();
                let mut size = zero;
                for m in 0..count {
                    let (decrement, gain) = self.update(group, m);
                    (size, nats) = (size + decrement, nats + gain);
                }
                value = self.running.select(nats, value);
                self.damping = last_size
                    .less(size)
                    .select(self.damping.times(0.7), self.damping.times(1.2))
                    .at_least(0.3)
                    .at_most(1.0);
                let enough =
                    (start.times(CONVEX.tolerance)).plus((nats - start).abs(), V::splat(CONVEX.gain_tolerance));
                let enough =
                    enough.at_least(1e-12) * last_size.times(0.9).less(size).select(V::splat(CONVEX.stall_factor), one);
                self.running = self.running & enough.less(size);
                last_size = size;
                if !self.running.any() {
                    break;
                }
            }
            for unit in &group.units {
                group.quantisers.reverse_rows(unit.rows.clone());
            }
            for (lane, job) in jobs.iter_mut().enumerate() {
                job.converged = !self.running.lane(lane);
                if job.converged || step.keep_unsolved {
                    job.value = value.lane(lane) / self.inverse_alpha0.lane(lane);
                    for (state, unit) in job.units.iter_mut().zip(&self.units) {
                        state.multiplier = unit.multiplier.lane(lane);
                    }
                }
            }
        })
    }

    /// The load's curvature for entry (i, j) of Δ.
    #[inline(always)]
    fn load_curvature(modified: bool, auxiliary: &Matrix<V>, i: usize, j: usize) -> V {
        if modified {
            return V::one();
        }
        // 1 − A_ii·A_jj, from the stored A − I.
        let (a, b) = (auxiliary[(i, i)].re, auxiliary[(j, j)].re);
        (a + b).plus(a, b).neg().at_least(1e-12)
    }

    /// Finds RU m's gradients and the model of its load, and returns its part of T − f.
    fn linearise(&mut self, group: &Group<V>, m: usize, first: bool) -> V {
        let (unit, n, rows) = (&mut self.units[m], group.problem.rows, &group.units[m].rows);
        let (inner, outer) = (&mut self.inner_product, &mut self.outer_product);
        fast!({
            let (zero, one) = (V::zero(), V::one());
            if first || !self.modified {
                // `load_auxiliary` holds A − I = −(I + C·Cᴴ)⁻¹·C·Cᴴ, which keeps its digits when C is small.
                let (quantiser, factor) = (group.quantisers.slice(rows.clone()), &mut self.load_factor);
                multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut factor.matrix, quantiser, quantiser);
                factor.invert();
                unit.load = factor.log_det();
                multiply::<V, PLAIN, PLAIN, TRIANGULAR>(inner, &factor.matrix, quantiser);
                multiply::<V, ADJOINT, PLAIN, TRIANGULAR>(outer, &factor.matrix, &*inner);
                multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut unit.load_auxiliary, &*outer, quantiser);
                for i in 0..n {
                    unit.load_auxiliary.scale_row(i, V::splat(-1.0));
                }
            }
            // K = L⁻ᴴ·(I − Y·W⁻¹·Yᴴ)·L⁻¹
            let (effective, factor) =
                (self.received.effective.slice(rows.clone()), &mut self.received.noise_factors[m]);
            multiply::<V, PLAIN, ADJOINT, HERMITIAN>(inner, self.projected.slice(rows.clone()), effective);
            factor.clear_upper();
            multiply::<V, PLAIN, PLAIN, FULL>(outer, &*inner, &factor.matrix);
            for (entry, inverse) in outer.entries_mut().iter_mut().zip(factor.matrix.entries()) {
                *entry = inverse.plus_scaled(V::splat(-1.0), *entry);
            }
            multiply::<V, ADJOINT, PLAIN, HERMITIAN>(&mut unit.gradient, &factor.matrix, &*outer);
            let noise_nats = factor.log_det();
            if first {
                multiply::<V, ADJOINT, PLAIN, HERMITIAN>(&mut unit.noise_auxiliary, &factor.matrix, &factor.matrix);
                unit.offset = noise_nats.neg();
            }
            // Gershgorin's bound, after scaling K to a unit diagonal.
            for (i, [root, reciprocal]) in self.diagonal_roots.iter_mut().enumerate() {
                *root = unit.gradient[(i, i)].re.at_least(1e-12).sqrt();
                *reciprocal = root.recip();
            }
            for (i, &[root, _]) in self.diagonal_roots.iter().enumerate() {
                let mut sum = zero;
                for (entry, &[_, reciprocal]) in unit.gradient.row(i).iter().zip(&self.diagonal_roots) {
                    sum = sum.plus(entry.dot(*entry).sqrt(), reciprocal);
                }
                unit.curvature[i] = (sum * root).at_least(1e-9).at_most(1.0);
            }
            unit.gradient.add_scaled(V::splat(-1.0), &unit.noise_auxiliary);

            let (mut at_multiplier, mut amplitude, mut slope, mut load_norm) = (unit.load, zero, zero, zero);
            for i in 0..n {
                for j in 0..=i {
                    let twice = V::splat(if i == j { 1.0 } else { 2.0 });
                    let (rho, load) =
                        (Self::load_curvature(self.modified, &unit.load_auxiliary, i, j), unit.load_auxiliary[(i, j)]);
                    let reciprocal = (unit.curvature[i] * unit.curvature[j]).plus(unit.multiplier, rho).recip();
                    let change = unit.gradient[(i, j)].plus_scaled(unit.multiplier.neg(), load).scale(reciprocal);
                    at_multiplier =
                        at_multiplier.plus(twice, load.dot(change).plus(rho.times(0.5), change.dot(change)));
                    let pull = load.plus_scaled(rho, change);
                    let term = twice * pull.dot(pull) * reciprocal;
                    load_norm = load_norm + twice * load.dot(load) / rho;
                    slope = slope + term;
                    amplitude = amplitude + term / (rho * reciprocal);
                }
            }
            unit.amplitude = amplitude.times(0.5).at_least(1e-30);
            let safe = load_norm.sqrt() + one;
            unit.safe_amplitude = (safe * safe).times(0.5);
            unit.expected = at_multiplier;
            unit.pole = (amplitude / slope.at_least(1e-30)).max(unit.multiplier * (one + V::splat(V::Scalar::EPSILON)));
            noise_nats + unit.offset
        })
    }

    /// Finds the multipliers at which the modelled loads fill the fronthaul. RUs that use RF time have μ = ν/r,
    /// with one ν that bisection finds. Each other RU has the μ at which its load equals its optical capacity.
    fn set_multipliers(&mut self) {
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (mut low, mut high) = (V::splat(1e-18), V::splat(1e8));
            for _ in 0..28 {
                let (middle, mut shares) = ((low.sqrt() * high.sqrt()), zero);
                for unit in &self.units {
                    // ratio² − 1, with ratio = pole/(pole + μ − multiplier)
                    let shift = (middle / unit.radio).max(unit.least_multiplier).at_most(CONVEX.most_multiplier)
                        - unit.multiplier;
                    let part = shift / (unit.pole + shift).at_least(1e-18);
                    let load = unit.expected.plus(unit.amplitude, part * (part - V::splat(2.0)));
                    shares = shares + load.minus(unit.optical, self.inverse_alpha0).at_least(0.0) / unit.radio;
                }
                low = (self.inverse_alpha0 - one).less(shares).select(middle, low);
                high = (self.inverse_alpha0 - one).less(shares).select(high, middle);
            }
            for unit in &mut self.units {
                let wanted = ((unit.optical * self.inverse_alpha0 - unit.expected) / unit.amplitude).at_least(-0.99);
                let root = (one + wanted).sqrt();
                let own = unit.multiplier - unit.pole * wanted / (root * (root + one));
                // The model holds only while the step stays of the same size, or shrinks towards a size of 1.
                let most = unit.pole * (unit.amplitude.at_least(1.0).sqrt().times(2.0) - one);
                // A multiplier that fell any faster would push D to the boundary of the positive definite matrices.
                let least = unit.pole * ((unit.amplitude / unit.safe_amplitude).sqrt().at_least(0.5) - one);
                let shift = (own.min(high / unit.radio) - unit.multiplier).min(most).max(least);
                let multiplier = (unit.multiplier + shift).max(unit.least_multiplier).at_most(CONVEX.most_multiplier);
                unit.multiplier = self.running.select(multiplier, unit.multiplier);
            }
        })
    }

    /// Moves RU m to I + Δ. Returns the squared Newton decrement in nats, and the objective's predicted gain.
    fn update(&mut self, group: &mut Group<V>, m: usize) -> (V, V) {
        let (unit, n, rows) = (&mut self.units[m], group.problem.rows, &group.units[m].rows);
        let (change, root, product) = (&mut self.change, &mut self.inner_product, &mut self.outer_product);
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (mut decrement, mut quadratic_term, mut norm) = (zero, zero, zero);
            for i in 0..n {
                let mut row_sum = zero;
                for j in 0..n {
                    let own = unit.curvature[i] * unit.curvature[j];
                    let curvature =
                        own.plus(unit.multiplier, Self::load_curvature(self.modified, &unit.load_auxiliary, i, j));
                    let entry = unit.gradient[(i, j)].plus_scaled(unit.multiplier.neg(), unit.load_auxiliary[(i, j)]);
                    let entry = entry.scale(curvature.recip());
                    let power = entry.dot(entry);
                    (decrement, quadratic_term) = (decrement.plus(curvature, power), quadratic_term.plus(own, power));
                    row_sum = row_sum + power.sqrt();
                    change[(i, j)] = entry;
                }
                norm = norm.max(row_sum);
            }
            let length = (V::splat(CONVEX.most_change) / norm.at_least(CONVEX.most_change)).min(self.damping);
            for entry in change.entries_mut() {
                *entry = entry.scale(length).or_else(self.running, Cx::zero());
            }
            self.change_factor.matrix.entries_mut().copy_from_slice(change.entries());
            self.change_factor.invert();
            let (growth, mut trace) = (self.change_factor.log_det(), zero);
            for i in 0..n {
                trace = trace + change[(i, i)].re;
            }
            unit.offset = unit.offset + growth - unit.noise_auxiliary.dot(change);
            unit.load = unit.load + unit.load_auxiliary.dot(change) + (trace - growth);
            let gain = unit.gradient.dot(change) - (quadratic_term * length * length).times(0.5);

            // With I + Δ = L·Lᴴ, C becomes L⁻¹·C, and an auxiliary X becomes Lᴴ·X·L.
            multiply::<V, PLAIN, PLAIN, TRIANGULAR>(
                product,
                &self.change_factor.matrix,
                group.quantisers.slice(rows.clone()),
            );
            group.quantisers.slice_mut(rows.clone()).copy_from_slice(product.entries());
            for i in 0..change.rows() {
                change[(i, i)].re = change[(i, i)].re + one;
            }
            multiply::<V, PLAIN, PLAIN, TRIANGULAR>(root, &self.change_factor.matrix, &*change);
            multiply::<V, PLAIN, PLAIN, FULL>(product, &*root, &unit.noise_auxiliary);
            multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut unit.noise_auxiliary, &*product, &*root);
            if self.modified {
                for i in 0..n {
                    unit.load_auxiliary[(i, i)].re = unit.load_auxiliary[(i, i)].re + one;
                }
                multiply::<V, PLAIN, PLAIN, FULL>(product, &*root, &unit.load_auxiliary);
                multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut unit.load_auxiliary, &*product, &*root);
                for i in 0..n {
                    unit.load_auxiliary[(i, i)].re = unit.load_auxiliary[(i, i)].re - one;
                }
            }
            (decrement, gain)
        })
    }
}
