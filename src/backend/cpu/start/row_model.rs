//! One RU in the separable model of `kernels::start`.

use crate::backend::cpu::lanes::{Lanes, Math};
use crate::kernels::constants::{HIGHEST_LEVEL, LEVEL_RANGE};

/// One row of Z.
#[derive(Clone, Copy)]
pub(super) struct Row<V> {
    /// λ, and ln λ.
    pub power: V,
    pub log_power: V,
    /// φ given the rows that are chosen now.
    pub unexplained: V,
    /// φ when this row was chosen, or 0 if it is not.
    pub chosen: V,
    /// The perturbation's factor on the row's profit.
    pub weight: V,
}

impl<V: Lanes> Row<V> {
    /// The J for which the row adds ln(1 + φ·J) to f, at the level ln `odds`.
    #[inline(always)]
    pub fn information(&self, odds: V) -> V {
        (self.power * odds - V::one()).at_least(0.0) / (odds + V::one())
    }

    #[inline(always)]
    pub fn nats(&self, level: V) -> V {
        V::zero().less(self.chosen).select((self.log_power + level).at_least(0.0), V::zero())
    }
}

/// Adding or dropping one row.
#[derive(Clone, Copy)]
pub(super) struct Change<V> {
    pub profit: V,
    /// The row's index within its RU.
    pub row: V,
    /// The RU's level after the change.
    pub level: V,
}

struct Worth<V> {
    profit: V,
    level: V,
    dimensions: V,
    radio_pays: V,
}

#[derive(Clone)]
pub(super) struct RowModel<V> {
    pub rows: Box<[Row<V>]>,
    pub optical: V,
    pub radio: V,
    /// The level at which μ·r = ν.
    pub radio_level: V,
    /// 1 if the chosen rows are worth their RF time, and 0 if the RU does better with its optical link alone.
    pub radio_pays: V,
    /// The level that the RU takes.
    pub level: V,
    pub addition: Change<V>,
    pub removal: Change<V>,
}

impl<V: Lanes> RowModel<V> {
    pub fn new(rows: usize) -> Self {
        let zero = V::zero();
        let row = Row { power: zero, log_power: zero, unexplained: zero, chosen: zero, weight: zero };
        let change = Change { profit: zero, row: zero, level: zero };
        let rows = vec![row; rows].into();
        RowModel {
            rows,
            optical: zero,
            radio: zero,
            radio_level: zero,
            radio_pays: zero,
            level: zero,
            addition: change,
            removal: change,
        }
    }

    /// `radio_level`, or one that takes no nats if RF time does not pay.
    #[inline(always)]
    pub fn paid_level(&self) -> V {
        V::zero().less(self.radio_pays).select(self.radio_level, V::splat(-2.0 * LEVEL_RANGE))
    }

    #[inline(always)]
    pub fn load(&self, level: V) -> V {
        let mut load = V::zero();
        for row in &self.rows {
            load = load + row.nats(level);
        }
        load
    }

    /// 1 where any row is chosen, and 0 elsewhere.
    #[inline(always)]
    pub fn is_in_use(&self) -> V {
        let mut any = V::zero();
        for row in &self.rows {
            any = V::zero().less(row.chosen).select(V::one(), any);
        }
        any
    }

    /// The level at which more fronthaul would gain nothing. For rows below the noise it is relative to the strongest.
    #[inline(always)]
    pub fn highest_level(&self) -> V {
        let mut strongest = self.rows[0].log_power;
        for row in &self.rows[1..] {
            strongest = strongest.max(row.log_power);
        }
        V::splat(HIGHEST_LEVEL) - strongest.at_most(0.0)
    }

    /// The level at which the chosen rows take `load`, by Newton's method from above. Each pass drops rows or ends.
    #[inline(always)]
    pub fn level_for(&self, load: V) -> V {
        let (zero, mut level) = (V::zero(), self.highest_level());
        for _ in 0..self.rows.len() {
            let (mut rest, mut count) = (load, zero);
            for row in &self.rows {
                let active = zero.less(row.nats(level)).select(V::one(), zero);
                (rest, count) = (rest.minus(active, row.log_power), count + active);
            }
            let earlier = level;
            level = zero.less(count).select(earlier.min(rest / count.at_least(1.0)), earlier);
            if !level.less(earlier).any() {
                break;
            }
        }
        level
    }

    /// What the chosen rows add to f at a level, and how many dimensions they fill.
    #[inline(always)]
    pub fn gain(&self, level: V) -> (V, V) {
        let (odds, mut nats, mut dimensions) = (level.exp(), V::zero(), V::zero());
        for row in &self.rows {
            if V::zero().less(row.chosen).any() {
                let information = row.chosen * row.information(odds);
                (nats, dimensions) = (nats + information.ln_1p(), dimensions + information / (information + V::one()));
            }
        }
        (nats, dimensions)
    }

    /// What the chosen rows are worth with RF time or without, whichever is more.
    #[inline(always)]
    fn worth(&self, time_multiplier: V, inverse_alpha0: V) -> Worth<V> {
        let optical = self.optical * inverse_alpha0;
        let optical_level = self.level_for(optical);
        let level = optical_level.max(self.radio_level);
        let (nats, dimensions) = self.gain(level);
        let without = if optical_level.less(level).any() { self.gain(optical_level) } else { (nats, dimensions) };
        let time = optical_level.less(level).select((self.load(level) - optical).at_least(0.0) / self.radio, V::zero());
        let profit = nats.minus(time_multiplier, time);
        Worth {
            profit: profit.max(without.0),
            level: profit.less(without.0).select(optical_level, level),
            dimensions: profit.less(without.0).select(without.1, dimensions),
            radio_pays: profit.less(without.0).select(V::zero(), V::one()),
        }
    }

    /// Sets `radio_pays`, and finds the best `addition`, or with `REMOVE` the best `removal`. With `in_order`, only the row
    /// after the chosen ones can be added, and only the last of them dropped. Returns the dimensions that are filled now.
    #[inline(always)]
    pub fn find_change<const REMOVE: bool>(&mut self, time_multiplier: V, inverse_alpha0: V, in_order: bool) -> V {
        let (zero, one) = (V::zero(), V::one());
        let before = self.worth(time_multiplier, inverse_alpha0);
        let mut best = Change { profit: V::splat(NO_CHANGE), row: V::splat(-1.0), level: zero };
        for i in 0..self.rows.len() {
            let Row { chosen, unexplained, weight, .. } = self.rows[i];
            let mut allowed = if REMOVE { chosen } else { zero.less(chosen).select(zero, one) };
            if REMOVE && in_order && i + 1 < self.rows.len() {
                allowed = zero.less(self.rows[i + 1].chosen).select(zero, allowed);
            } else if !REMOVE && in_order && i > 0 {
                allowed = zero.less(self.rows[i - 1].chosen).select(allowed, zero);
            }
            if zero.less(allowed).any() {
                self.rows[i].chosen = if REMOVE { zero } else { unexplained };
                let after = self.worth(time_multiplier, inverse_alpha0);
                let profit = (after.profit - before.profit) * weight;
                self.rows[i].chosen = chosen;
                let better = best.profit.less(profit).select(allowed, zero);
                best.profit = zero.less(better).select(profit, best.profit);
                best.row = zero.less(better).select(V::splat(i as f64), best.row);
                best.level = zero.less(better).select(after.level, best.level);
            }
        }
        self.radio_pays = before.radio_pays;
        *if REMOVE { &mut self.removal } else { &mut self.addition } = best;
        before.dimensions
    }

    /// Makes the `addition`, or with `REMOVE` the `removal`, in the lanes where `wanted` is positive.
    #[inline(always)]
    pub fn apply<const REMOVE: bool>(&mut self, wanted: V) {
        let index = if REMOVE { self.removal.row } else { self.addition.row };
        for (i, row) in self.rows.iter_mut().enumerate() {
            let changed = if REMOVE { V::zero() } else { row.unexplained };
            row.chosen = V::zero().less(wanted * index.is_index(i)).select(changed, row.chosen);
        }
    }
}

/// The profit of a change that cannot be made.
pub(super) const NO_CHANGE: f64 = -1e30;
