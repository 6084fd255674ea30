//! The greedy choice of rows that [`Kernels::select_rows`](crate::kernels::Kernels::select_rows) describes.
//!
//! Let S·Sᴴ be the inverse of the W of the rows chosen so far. At the level w, a row z of Z gets a quantiser of the power
//! p = λ·eʷ − 1, and adds
//!
//! ```text
//! ln(1 + J),   with   J = g·|z·S|²   and   g = p/(1 + p·ε²)
//! ```
//!
//! Once a row is chosen, S takes Potter's square-root update, and every other row's |z·S|² falls by its overlap with it.

use super::group::RadioUnit;
use super::lanes::{Lanes, Mask, Math, fast};
use super::linalg::{ADJOINT, Cx, FULL, Matrix, PLAIN, inner_product, multiply};
use crate::kernels::Job;
use crate::kernels::constants::{LEAST_PROFIT, MOST_LEVEL};

/// One RU's fronthaul, and what it has chosen so far.
#[derive(Clone, Copy)]
struct Choice<V> {
    free_nats: V,
    price: V,
    /// The level that is worth the price.
    least_level: V,
    rows: V,
    /// Σ ln λ over those rows.
    log_powers: V,
    level: V,
    /// What it pays, plus ln(1 + e⁻ʷ) for each row.
    cost: V,
}

/// One row of Z.
#[derive(Clone, Copy)]
struct Candidate<V: Lanes> {
    log_power: V,
    /// ε²
    noise: V,
    /// |z·S|²
    residual_power: V,
    chosen: Mask<V>,
}

impl<V: Lanes> Candidate<V> {
    #[inline(always)]
    fn nats(self, level: V) -> V {
        (self.log_power + level).at_least(0.0).at_most(MOST_LEVEL)
    }
}

impl<V: Lanes> Choice<V> {
    /// The choice with one more row, that row's g, and its profit.
    #[inline(always)]
    fn with(self, row: Candidate<V>) -> (Self, V, V) {
        let (rows, log_powers) = (self.rows + V::one(), self.log_powers + row.log_power);
        let level = ((self.free_nats - log_powers) / rows).at_most(MOST_LEVEL).max(self.least_level);
        let paid = self.price * (log_powers.plus(rows, level) - self.free_nats).at_least(0.0);
        let row_loss = level.neg().exp().ln_1p();
        let power = row.nats(level).exp_m1();
        let gain = power / V::one().plus(power, row.noise);
        let profit = (gain * row.residual_power).ln_1p() + self.cost - paid.plus(self.rows, row_loss);
        (Choice { rows, log_powers, level, cost: paid.plus(rows, row_loss), ..self }, gain, profit)
    }

    /// Adds a row in some lanes.
    #[inline(always)]
    fn take(&mut self, row: Candidate<V>, lanes: Mask<V>) {
        let (new, ..) = self.with(row);
        (self.rows, self.log_powers) =
            (lanes.select(new.rows, self.rows), lanes.select(new.log_powers, self.log_powers));
        (self.level, self.cost) = (lanes.select(new.level, self.level), lanes.select(new.cost, self.cost));
    }
}

/// Sets the jobs' nats.
pub(super) fn select_rows<V: Lanes>(units: &[RadioUnit<V>], jobs: &mut [Job]) {
    let (n, users) = (units[0].channel.rows(), units[0].channel.columns());
    let (mut choices, mut candidates) = (Vec::with_capacity(units.len()), Vec::with_capacity(units.len() * n));
    let (mut chosen_row, mut covariance) = (Matrix::new(1, users), Covariance::new(users));
    fast!({
        let (zero, one) = (V::zero(), V::one());
        for unit in units {
            let free_nats = unit.gather(jobs, |job, m| job.units[m].optical);
            let price = unit.gather(jobs, |job, m| job.units[m].multiplier).at_most(1.0);
            let least_level = ((one - price) / price.at_least(1e-30)).at_least(1e-30).ln().at_most(MOST_LEVEL);
            choices.push(Choice {
                free_nats,
                price,
                least_level,
                rows: zero,
                log_powers: zero,
                level: zero,
                cost: zero,
            });
            for (i, &noise) in unit.noise.iter().enumerate() {
                let (residual_power, noise) = (unit.channel.row_power(i), noise * noise);
                let log_power = (residual_power / noise).at_least(1e-30).ln();
                candidates.push(Candidate { log_power, noise, residual_power, chosen: Mask::splat(false) });
            }
        }
        let mut least_profit = zero;
        loop {
            let (mut best_profit, mut best_gain, mut best_row) = (least_profit, zero, V::splat(-1.0));
            for (row, &candidate) in candidates.iter().enumerate() {
                let (_, gain, profit) = choices[row / n].with(candidate);
                let better = best_profit.less(profit) & !candidate.chosen;
                (best_profit, best_gain) = (better.select(profit, best_profit), better.select(gain, best_gain));
                best_row = better.select(V::splat(row as f64), best_row);
            }
            if !V::splat(-1.0).less(best_row).any() {
                break;
            }
            least_profit = least_profit.max(best_profit.times(LEAST_PROFIT));
            for lane in (0..V::WIDTH).filter(|&lane| best_row.lane(lane) >= 0.0) {
                let (row, here) =
                    (best_row.lane(lane) as usize, zero.less(V::from_fn(|other| f64::from(other == lane))));
                choices[row / n].take(candidates[row], here);
                candidates[row].chosen = candidates[row].chosen | here;
                for (entry, residual) in chosen_row.entries_mut().iter_mut().zip(units[row / n].channel.row(row % n)) {
                    *entry = residual.or_else(here, *entry);
                }
            }
            let explained = covariance.add_row(&chosen_row, best_gain);
            for (row, candidate) in
                units.iter().flat_map(|unit| unit.channel.entries().chunks(users)).zip(&mut candidates)
            {
                let overlap = inner_product(row, explained);
                candidate.residual_power = (candidate.residual_power - overlap.dot(overlap)).at_least(0.0);
            }
        }
        for (row, candidate) in candidates.iter().enumerate() {
            let nats = candidate.chosen.or_zero(candidate.nats(choices[row / n].level));
            jobs.iter_mut().enumerate().for_each(|(lane, job)| job.nats[row] = nats.lane(lane));
        }
    })
}

/// W⁻¹ = S·Sᴴ
struct Covariance<V> {
    /// S
    root: Matrix<V>,
    /// v = z·S and v·Sᴴ, for the latest row z.
    residual: Matrix<V>,
    explained: Matrix<V>,
}

impl<V: Lanes> Covariance<V> {
    fn new(users: usize) -> Self {
        let mut root = Matrix::new(users, users);
        root.set_identity(users);
        Covariance { root, residual: Matrix::new(1, users), explained: Matrix::new(1, users) }
    }

    /// Adds `gain`·zᴴ·z to W. Returns the u by which W⁻¹ falls by uᴴ·u.
    #[inline(always)]
    fn add_row(&mut self, row: &Matrix<V>, gain: V) -> &[Cx<V>] {
        multiply::<V, PLAIN, PLAIN, FULL>(&mut self.residual, row, &self.root);
        multiply::<V, PLAIN, ADJOINT, FULL>(&mut self.explained, &self.residual, &self.root);
        let growth = V::one().plus(gain, self.residual.row_power(0));
        let shrink = (gain / (growth + growth.sqrt())).neg();
        for (i, weight) in self.explained.entries().iter().enumerate() {
            let weight = weight.scale(shrink);
            for (entry, &along) in self.root.row_mut(i).iter_mut().zip(self.residual.entries()) {
                *entry = entry.plus::<true, false>(weight, along);
            }
        }
        self.explained.scale_row(0, (gain / growth).sqrt());
        self.explained.entries()
    }
}
