//! The convex step of the paper's Algorithm 2, by Newton steps with a diagonal bound on the Hessian.
//!
//! With B fixed, the step maximises ln|G·Gᴴ + I + D| − tr(B·D) within the fronthaul. Each iteration works in the
//! coordinates where the current D is I and moves to I + Δ. There the objective has the gradient K − B and the
//! curvature K ⊗ K, with K the RU's block of (G·Gᴴ + I + D)⁻¹. The load has the gradient A − I, where A is the
//! paper's A_m, fixed in the modified variant and following D in the original one.

use super::lanes::{Lanes, Math, Scalar, fast};
use super::linalg::{ADJOINT, Cx, FULL, Factor, HERMITIAN, Matrix, PLAIN, TRIANGULAR, multiply};
use super::objective::Objective;
use crate::kernels::constants::{
    CONVEX_GAIN_TOLERANCE, CONVEX_SATURATION, CONVEX_STALL_FACTOR, CONVEX_TOLERANCE, MOST_CHANGE, MOST_MULTIPLIER,
};
use crate::kernels::{ConvexStep, Job};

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
    /// The load at multiplier μ is modelled as `expected` + `swing`·((`pole`/(`pole` + μ − `multiplier`))² − 1).
    expected: V,
    swing: V,
    pole: V,
    /// The swing at which Δ has a size of about 1.
    safe_swing: V,
    /// The paper's B and A_m, in the current coordinates.
    noise_auxiliary: Matrix<V>,
    load_auxiliary: Matrix<V>,
    /// K − B
    gradient: Matrix<V>,
    /// A diagonal that bounds K from above.
    curvature: Box<[V]>,
}

/// The state of one convex step.
pub(crate) struct Convex<V> {
    units: Vec<Unit<V>>,
    change: Factor<V>,
    modified: bool,
    inverse_alpha0: V,
    /// 1 while a lane iterates, and then 0.
    running: V,
    damping: V,
}

impl<V: Lanes> Convex<V> {
    pub fn new(objective: &Objective<V>) -> Self {
        let (zero, square) = (V::zero(), &objective.squares[0]);
        let unit = Unit {
            optical: zero,
            radio: zero,
            multiplier: zero,
            least_multiplier: zero,
            load: zero,
            offset: zero,
            expected: zero,
            swing: zero,
            pole: zero,
            safe_swing: zero,
            noise_auxiliary: square.clone(),
            load_auxiliary: square.clone(),
            gradient: square.clone(),
            curvature: vec![zero; square.rows()].into(),
        };
        Convex {
            units: vec![unit; objective.units.len()],
            change: Factor::new(square.rows()),
            modified: true,
            inverse_alpha0: zero,
            running: zero,
            damping: zero,
        }
    }

    /// Steps from the quantisers in `objective`, and leaves the new ones there.
    pub fn run(&mut self, objective: &mut Objective<V>, step: ConvexStep, jobs: &mut [Job]) {
        let count = self.units.len();
        self.modified = step.modified;
        self.inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.expect("a convex step has a fixed α0"));
        for (m, unit) in self.units.iter_mut().enumerate() {
            unit.optical = V::gather(jobs, |job| job.units[m].optical);
            unit.radio = V::gather(jobs, |job| job.units[m].radio);
            unit.multiplier = V::gather(jobs, |job| job.units[m].multiplier);
        }
        fast!({
            for (unit, terms) in self.units.iter_mut().zip(&mut objective.units) {
                // Each update adds earlier rows to later ones. With the weak rows first, none loses its digits to a strong one.
                terms.quantiser.reverse_rows();
                unit.least_multiplier = terms.least_multiplier.times(CONVEX_SATURATION);
                unit.multiplier = unit.multiplier.max(unit.least_multiplier);
            }
            let (zero, one) = (V::zero(), V::one());
            (self.running, self.damping) = (one, one);
            let (mut start, mut value, mut last_size) = (zero, zero, V::splat(1e30));
            for iteration in 0..step.iterations {
                objective.effective_channels();
                objective.factorise();
                objective.invert();
                let mut nats = objective.access_nats[0];
                for m in 0..count {
                    nats = nats + self.linearise(objective, m, iteration == 0);
                }
                self.set_multipliers();
                let mut size = zero;
                for m in 0..count {
                    let (decrement, gain) = self.update(objective, m);
                    (size, nats) = (size + decrement, nats + gain);
                }
                if iteration == 0 {
                    start = objective.access_nats[0];
                }
                value = zero.less(self.running).select(nats, value);
                self.damping = last_size
                    .less(size)
                    .select(self.damping.times(0.7), self.damping.times(1.2))
                    .at_least(0.3)
                    .at_most(1.0);
                let enough =
                    (start.times(CONVEX_TOLERANCE)).plus((nats - start).abs(), V::splat(CONVEX_GAIN_TOLERANCE));
                let enough =
                    enough.at_least(1e-12) * last_size.times(0.9).less(size).select(V::splat(CONVEX_STALL_FACTOR), one);
                self.running = enough.less(size).select(self.running, zero);
                last_size = size;
                if !zero.less(self.running).any() {
                    break;
                }
            }
            for terms in &mut objective.units {
                terms.quantiser.reverse_rows();
            }
            for (lane, job) in jobs.iter_mut().enumerate() {
                job.solved = self.running.lane(lane) == 0.0;
                if job.solved || step.keep_unsolved {
                    job.earlier_value = start.lane(lane) / self.inverse_alpha0.lane(lane);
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
    fn linearise(&mut self, objective: &mut Objective<V>, m: usize, first: bool) -> V {
        let (unit, n) = (&mut self.units[m], objective.problem.rows);
        fast!({
            let (zero, one) = (V::zero(), V::one());
            if first || !self.modified {
                // `load_auxiliary` holds A − I = −(I + C·Cᴴ)⁻¹·C·Cᴴ, which keeps its digits when C is small.
                unit.load = objective.load_nats(m);
                objective.load_gradient(m);
                let quantiser = &objective.units[m].quantiser;
                multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut unit.load_auxiliary, &objective.squares[1], quantiser);
                for i in 0..n {
                    unit.load_auxiliary.scale_row(i, V::splat(-1.0));
                }
            }
            // K = L⁻ᴴ·(I − Y·W⁻¹·Yᴴ)·L⁻¹
            objective.project_covariance(m);
            let ([half, middle, _], factor) = (&mut objective.squares, &mut objective.units[m].noise_factor);
            factor.clear_upper();
            multiply::<V, PLAIN, PLAIN, FULL>(half, &*middle, &factor.matrix);
            for (entry, inverse) in half.entries_mut().iter_mut().zip(factor.matrix.entries()) {
                *entry = inverse.plus_scaled(V::splat(-1.0), *entry);
            }
            multiply::<V, ADJOINT, PLAIN, HERMITIAN>(&mut unit.gradient, &factor.matrix, &*half);
            let noise_nats = factor.log_det();
            if first {
                multiply::<V, ADJOINT, PLAIN, HERMITIAN>(&mut unit.noise_auxiliary, &factor.matrix, &factor.matrix);
                unit.offset = noise_nats.neg();
            }
            // Gershgorin's bound, after scaling K to a unit diagonal.
            let roots = half.row_mut(0);
            for (i, root) in roots.iter_mut().enumerate() {
                root.re = unit.gradient[(i, i)].re.at_least(1e-12).sqrt();
                root.im = root.re.recip();
            }
            for i in 0..n {
                let mut sum = zero;
                for (entry, root) in unit.gradient.row(i).iter().zip(&*roots) {
                    sum = sum.plus(entry.dot(*entry).sqrt(), root.im);
                }
                unit.curvature[i] = (sum * roots[i].re).at_least(1e-9).at_most(1.0);
            }
            unit.gradient.add_scaled(V::splat(-1.0), &unit.noise_auxiliary);

            let (mut at_multiplier, mut swing, mut slope, mut still) = (unit.load, zero, zero, zero);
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
                    still = still + twice * load.dot(load) / rho;
                    slope = slope + term;
                    swing = swing + term / (rho * reciprocal);
                }
            }
            unit.swing = swing.times(0.5).at_least(1e-30);
            let safe = still.sqrt() + one;
            unit.safe_swing = (safe * safe).times(0.5);
            unit.expected = at_multiplier;
            unit.pole = (swing / slope.at_least(1e-30)).max(unit.multiplier * (one + V::splat(V::Scalar::EPSILON)));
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
                    let shift =
                        (middle / unit.radio).max(unit.least_multiplier).at_most(MOST_MULTIPLIER) - unit.multiplier;
                    let part = shift / (unit.pole + shift).at_least(1e-18);
                    let load = unit.expected.plus(unit.swing, part * (part - V::splat(2.0)));
                    shares = shares + load.minus(unit.optical, self.inverse_alpha0).at_least(0.0) / unit.radio;
                }
                low = (self.inverse_alpha0 - one).less(shares).select(middle, low);
                high = (self.inverse_alpha0 - one).less(shares).select(high, middle);
            }
            for unit in &mut self.units {
                let wanted = ((unit.optical * self.inverse_alpha0 - unit.expected) / unit.swing).at_least(-0.99);
                let root = (one + wanted).sqrt();
                let own = unit.multiplier - unit.pole * wanted / (root * (root + one));
                // The model holds only while the step stays of the same size, or shrinks towards a size of 1.
                let most = unit.pole * (unit.swing.at_least(1.0).sqrt().times(2.0) - one);
                // A multiplier that fell any faster would push D to the boundary of the positive definite matrices.
                let least = unit.pole * ((unit.swing / unit.safe_swing).sqrt().at_least(0.5) - one);
                let shift = (own.min(high / unit.radio) - unit.multiplier).min(most).max(least);
                let multiplier = (unit.multiplier + shift).max(unit.least_multiplier).at_most(MOST_MULTIPLIER);
                unit.multiplier = zero.less(self.running).select(multiplier, unit.multiplier);
            }
        })
    }

    /// Moves RU m to I + Δ. Returns the squared Newton decrement in nats, and the objective's predicted gain.
    fn update(&mut self, objective: &mut Objective<V>, m: usize) -> (V, V) {
        let (unit, n) = (&mut self.units[m], objective.problem.rows);
        let ([change, root, product], quantiser) = (&mut objective.squares, &mut objective.units[m].quantiser);
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (mut decrement, mut quadratic_term, mut norm) = (zero, zero, zero);
            change.set_identity(0);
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
            let length = (V::splat(MOST_CHANGE) / norm.at_least(MOST_CHANGE)).min(self.damping);
            for entry in change.entries_mut() {
                *entry = Cx {
                    re: zero.less(self.running).select(entry.re * length, zero),
                    im: zero.less(self.running).select(entry.im * length, zero),
                };
            }
            self.change.matrix.entries_mut().copy_from_slice(change.entries());
            self.change.invert();
            let (growth, mut trace) = (self.change.log_det(), zero);
            for i in 0..n {
                trace = trace + change[(i, i)].re;
            }
            unit.offset = unit.offset + growth - unit.noise_auxiliary.dot(change);
            unit.load = unit.load + unit.load_auxiliary.dot(change) + (trace - growth);
            let gain = unit.gradient.dot(change) - (quadratic_term * length * length).times(0.5);

            // With I + Δ = L·Lᴴ, C becomes L⁻¹·C, and an auxiliary X becomes Lᴴ·X·L.
            multiply::<V, PLAIN, PLAIN, TRIANGULAR>(product, &self.change.matrix, &*quantiser);
            std::mem::swap(product, quantiser);
            for i in 0..change.rows() {
                change[(i, i)].re = change[(i, i)].re + one;
            }
            multiply::<V, PLAIN, PLAIN, TRIANGULAR>(root, &self.change.matrix, &*change);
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
