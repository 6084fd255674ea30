//! Reverse water-filling on the linearisation of f in X = I − (I + Cᴴ·C)⁻¹.
//!
//! The gradient is P·Pᴴ with P = Z·(I + Yᴴ·Y)·Sᴴ, where Sᴴ·S = ∂f/∂W. Its eigenvectors are the new Q, and an eigenvalue c gets
//! ln(c/μ) nats. Unlike a gradient step, this adds and drops rows at once, whatever the scale of the multiplier μ.

use super::lanes::{Lanes, Math, fast};
use super::linalg::{ADJOINT, FULL, Matrix, PLAIN, Rotations, Rows, TIMES_TRIANGLE, multiply};
use super::objective::Objective;
use super::time_split::least_inverse_alpha0;
use crate::kernels::Job;
use crate::kernels::constants::WATER_FILLING_TOLERANCE;
use crate::model::Quantiser;

#[derive(Clone)]
struct Unit<V> {
    optical: V,
    radio: V,
    log_radio: V,
    /// The lowest ln μ.
    floor: V,
    /// ln μ
    level: V,
    load: V,
    /// c
    gains: Box<[V]>,
    /// ln c, largest first.
    logs: Box<[V]>,
}

impl<V: Lanes> Unit<V> {
    #[inline(always)]
    fn load_at(&self, level: V) -> V {
        let mut load = V::zero();
        for &log in &self.logs {
            load = load + (log - level).at_least(0.0);
        }
        load
    }

    /// The inverse of `load_at`.
    #[inline(always)]
    fn level_at(&self, load: V) -> V {
        let (mut sum, mut level) = (load.neg(), self.floor);
        for (i, &log) in self.logs.iter().enumerate() {
            sum = sum + log;
            level = level.max(sum.times(1.0 / (i + 1) as f64));
        }
        level
    }
}

/// The state of one step.
pub(crate) struct WaterFilling<V> {
    units: Vec<Unit<V>>,
    /// Q·Z, and P.
    wide: [Matrix<V>; 2],
    /// The fixed t, or 0.
    fixed_inverse_alpha0: V,
    inverse_alpha0: V,
}

impl<V: Lanes> WaterFilling<V> {
    pub fn new(objective: &Objective<V>) -> Self {
        let (zero, zeros) = (V::zero(), Box::<[V]>::from(vec![V::zero(); objective.problem.rows]));
        let unit = Unit {
            optical: zero,
            radio: zero,
            log_radio: zero,
            floor: zero,
            level: zero,
            load: zero,
            gains: zeros.clone(),
            logs: zeros,
        };
        WaterFilling {
            units: vec![unit; objective.units.len()],
            wide: [objective.wide.clone(), objective.wide.clone()],
            fixed_inverse_alpha0: zero,
            inverse_alpha0: zero,
        }
    }

    /// Steps from the directions and nats in `objective`, and leaves the new ones there.
    pub fn run(&mut self, objective: &mut Objective<V>, jobs: &mut [Job]) {
        let (count, fresh) = (self.units.len(), jobs.iter().all(|job| job.source.is_none()));
        self.fixed_inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.unwrap_or(0.0));
        fast!({
            for (m, (unit, terms)) in self.units.iter_mut().zip(&objective.units).enumerate() {
                unit.optical = V::gather(jobs, |job| job.units[m].optical);
                unit.radio = V::gather(jobs, |job| job.units[m].radio);
                unit.log_radio = unit.radio.ln();
                unit.floor = terms.least_multiplier.ln();
            }
            objective.effective_channels();
            objective.factorise();
            if let Some(utility) = &mut objective.utility {
                utility.find_root(&objective.access_factors[0]);
            }
            let mut nats = objective.access_nats[0];
            for m in 0..count {
                nats = nats + self.decompose(objective, m, fresh);
            }
            self.set_levels(nats);
            for (unit, terms) in self.units.iter().zip(&mut objective.units) {
                // A tiny load would be lost in the logarithms' rounding, so the top row gets at least its part.
                let part = unit.load.times(1.0 / unit.logs.len() as f64).at_least(1e-9);
                for (nats, &gain) in terms.nats.iter_mut().zip(&unit.gains) {
                    let log = gain.ln();
                    *nats = (log - unit.level).max(log.less(unit.logs[0]).select(V::zero(), part));
                }
                terms.join(false);
            }
            for (m, unit) in self.units.iter().enumerate() {
                let share = unit.load.minus(unit.optical, self.inverse_alpha0).at_least(0.0) / unit.radio;
                // A multiplier of 0 tells the ascent that the RU is saturated.
                let multiplier = unit.floor.less(unit.level).select(unit.level.exp(), V::zero());
                for (lane, job) in jobs.iter_mut().enumerate() {
                    (job.units[m].share, job.units[m].multiplier) = (share.lane(lane), multiplier.lane(lane));
                }
            }
        })
    }

    /// Turns RU m's directions, which are the identity if `fresh`, to the gradient's eigenvectors.
    /// Returns tr(P·Pᴴ·(I − X)) at the old X.
    fn decompose(&mut self, objective: &mut Objective<V>, m: usize, fresh: bool) -> V {
        let (unit, terms, [turned, pull]) = (&mut self.units[m], &mut objective.units[m], &mut self.wide);
        let (utility, factor, n) = (&objective.utility, &objective.access_factors[0], objective.problem.rows);
        let times_root = |out: &mut Matrix<V>, rows: Rows<V>| match utility {
            Some(utility) => multiply::<V, PLAIN, ADJOINT, FULL>(out, rows, &utility.root),
            None => multiply::<V, PLAIN, ADJOINT, TIMES_TRIANGLE>(out, rows, &factor.matrix),
        };
        let diagonal = objective.problem.quantiser == Quantiser::Scalar;
        fast!({
            if diagonal {
                times_root(pull, (&terms.channel).into());
                for i in 0..n {
                    let power = terms.nats[i].exp_m1();
                    pull.scale_row(i, (power + V::one()) / V::one().plus(power, terms.noise[i] * terms.noise[i]));
                }
            } else {
                let effective = objective.effective.slice(terms.rows.clone());
                let turned = if fresh {
                    &terms.channel
                } else {
                    // An ascent leaves the empty rows where they were, since most are never needed again.
                    terms.directions.orthonormalise(None);
                    multiply::<V, PLAIN, PLAIN, FULL>(turned, &terms.directions, &terms.channel);
                    turned
                };
                // Y·Sᴴ comes first: it is at most 1, which keeps the weak rows of P accurate.
                multiply::<V, PLAIN, ADJOINT, FULL>(&mut objective.squares[0], turned, effective);
                times_root(&mut objective.wide, effective);
                multiply::<V, PLAIN, PLAIN, FULL>(pull, &objective.squares[0], &objective.wide);
                times_root(&mut objective.wide, turned.into());
                pull.add_scaled(V::one(), &objective.wide);
            }
            let mut residue = V::zero();
            for i in 0..n {
                residue = residue.plus(pull.row_power(i), terms.nats[i].neg().exp());
            }
            if !diagonal {
                // The old directions are close, and the step is an ascent after any number of sweeps.
                Rotations { tolerance: WATER_FILLING_TOLERANCE, sweeps: 1 }
                    .orthogonalise(pull, Some(&mut terms.directions));
            }
            for i in 0..n {
                unit.gains[i] = pull.row_power(i).at_least(1e-35);
                let mut log = unit.gains[i].ln();
                for above in &mut unit.logs[..i] {
                    (*above, log) = (above.max(log), above.min(log));
                }
                unit.logs[i] = log;
            }
            residue
        })
    }

    /// Sets the levels and t that are best for the linearised f, which is `nats` − Σ min(c, μ).
    ///
    /// Bisection finds the cost of RF time. An RU that uses it has μ = cost/r, and any other fills its optical link.
    /// With t free, the cost is f/t − Σ μ·o.
    fn set_levels(&mut self, nats: V) {
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (mut low, mut high) = (V::splat(-60.0), V::splat(20.0));
            for remaining in (0..=20).rev() {
                let log_cost = if remaining > 0 { (low + high).times(0.5) } else { high };
                for unit in &mut self.units {
                    unit.level = (log_cost - unit.log_radio).max(unit.floor);
                    unit.load = unit.load_at(unit.level);
                }
                let needed = least_inverse_alpha0(
                    &self.units,
                    #[inline(always)]
                    |unit| [unit.load, unit.optical, unit.radio],
                );
                self.inverse_alpha0 = zero.less(self.fixed_inverse_alpha0).select(self.fixed_inverse_alpha0, needed);
                let (mut access, mut carried) = (nats, zero);
                for unit in &mut self.units {
                    let optical = unit.optical * self.inverse_alpha0;
                    unit.level = unit.level.min(unit.level_at(optical));
                    unit.load = unit.floor.less(unit.level).select(unit.load.max(optical), unit.load_at(unit.floor));
                    let multiplier = unit.level.exp();
                    for &gain in &unit.gains {
                        access = access - gain.min(multiplier);
                    }
                    // More fronthaul brings a saturated RU nothing.
                    carried = carried.plus(unit.floor.less(unit.level).select(multiplier, zero), unit.optical);
                }
                let cheap = zero.less(self.fixed_inverse_alpha0).select(
                    self.fixed_inverse_alpha0.less(needed).select(one, zero),
                    (log_cost.exp() + carried).less(access / self.inverse_alpha0).select(one, zero),
                );
                low = zero.less(cheap).select(log_cost, low);
                high = zero.less(cheap).select(high, log_cost);
            }
        })
    }
}
