//! Starting points for `joint`.
//!
//! Local optima differ mostly in how the K signal dimensions are split among the RUs. A separable model ranks the
//! splits: each RU reverse water-fills its strongest eigenvalues, discounted for what the other RUs already hear.

mod unranked;

use smallvec::SmallVec;

use super::time_split::{least_inverse_alpha0, needed_shares};
use super::{Instance, RHO};
use crate::kernels::Job;
use crate::model::PerRow;

/// The part of an eigenvalue that is lost if the other RUs hear all K dimensions.
const OVERLAP: f64 = 0.6;
/// Splits want levels of their own once ln λ passes the first, or the RF capacities differ by the second factor.
const HIGH_SNR: f64 = 8.5;
const UNEQUAL_RADIO: f64 = 1.12;
/// How much faster than in proportion the overlap that no turn can avoid takes its toll.
const CROWDING: f64 = 1.8;
/// No row starts with more than this many nats beyond ln λ.
const FINEST: f64 = 11.0;
const MAX_UNITS: usize = crate::model::Sizes::MAX.radio_units;

/// The separable model of one block.
pub(crate) struct Model<'a> {
    instance: &'a Instance,
    rows: usize,
    users: usize,
    /// ln λ, flat (M, rows).
    logs: PerRow,
    /// Whether one level serves every RU and every split, and that level.
    uniform: bool,
    level: f64,
    /// The relative error to expect between two splits' values.
    pub error: f64,
}

/// A split of the dimensions, and what the model makes of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub ranks: Ranks,
    pub value: f64,
    /// The level to which the RU with the best RF link fills.
    pub level: f64,
}

pub(crate) type Splits = SmallVec<[Split; 4]>;

/// Each RU's number of dimensions.
pub(crate) type Ranks = [u8; MAX_UNITS];

impl Split {
    pub fn by_value(&self, other: &Split) -> std::cmp::Ordering {
        self.value.total_cmp(&other.value)
    }
}

impl<'a> Model<'a> {
    pub fn new(instance: &'a Instance, rows: usize, users: usize) -> Self {
        let eigenvalues = (0..instance.units()).flat_map(|m| &instance.eigenvalues(m)[..rows]);
        let logs = eigenvalues.map(|value| value.max(1e-30).ln()).collect();
        let mut model = Model { instance, rows, users, logs, uniform: false, level: 0.0, error: 0.0 };
        model.error = model.likely_error();
        let radio = &instance.radio;
        let alike = radio.iter().all(|a| radio.iter().all(|b| *a < UNEQUAL_RADIO * b));
        model.uniform = instance.inverse_alpha0 == Some(1.0) || alike && model.strongest() < HIGH_SNR;
        if model.uniform {
            model.level = model.best_level(&model.even_ranks());
        }
        model
    }

    /// The largest ln λ.
    fn strongest(&self) -> f64 {
        self.logs.iter().step_by(self.rows).copied().fold(f64::MIN, f64::max)
    }

    /// ln λ of an RU's strongest rows.
    pub fn logs(&self, unit: usize, rank: u8) -> &[f64] {
        &self.logs[unit * self.rows..][..usize::from(rank)]
    }

    /// The level w at which rows of ln λ + w nats add up to `load`, and how many rows lie above it.
    fn level(logs: &[f64], load: f64) -> (f64, usize) {
        let (mut spare, mut rank) = (load - logs.iter().sum::<f64>(), logs.len());
        while rank > 1 && spare + logs[rank - 1] * rank as f64 <= 0.0 {
            rank -= 1;
            spare += logs[rank];
        }
        (spare / rank as f64, rank)
    }

    /// Sets the loads at which every RU pays the same for RF time, and returns the t that they need. A level is
    /// ln(1/μ − 1), and μ·r is that cost.
    fn fill(&self, ranks: &Ranks, level: f64, loads: &mut [f64]) -> f64 {
        let radio = &self.instance.radio;
        let load = |m: usize, level: f64| self.logs(m, ranks[m]).iter().map(|log| (log + level).max(0.0)).sum();
        if self.uniform {
            loads.iter_mut().enumerate().for_each(|(m, out)| *out = load(m, level));
        } else {
            let in_use = radio.iter().zip(ranks).filter(|(_, rank)| **rank > 0);
            let (best, odds) = (in_use.fold(0.0, |best, (radio, _)| radio.max(best)), level.exp());
            for (m, out) in loads.iter_mut().enumerate() {
                let ratio = radio[m] / best;
                *out = load(m, if ratio < 1.0 { (ratio * odds + ratio - 1.0).max(0.0).ln() } else { level });
            }
        }
        least_inverse_alpha0(loads, &self.instance.optical, radio)
    }

    /// Sets the loads that use up the fronthaul at about a level, and returns their t.
    fn allot(&self, ranks: &Ranks, level: f64, loads: &mut [f64]) -> f64 {
        let Instance { optical, radio, .. } = self.instance;
        let inverse_alpha0 = self.fill(ranks, level, loads);
        // At the least t, the loads take all the RF time as they are.
        let (inverse_alpha0, spread) = self.instance.inverse_alpha0.map_or((inverse_alpha0, 1.0), |inverse_alpha0| {
            let needed: f64 =
                (0..loads.len()).map(|m| (loads[m] - optical[m] * inverse_alpha0).max(0.0) / radio[m]).sum();
            (inverse_alpha0, if needed > 0.0 { (inverse_alpha0 - 1.0) / needed } else { 0.0 })
        });
        for (load, optical) in loads.iter_mut().zip(optical) {
            *load = optical * inverse_alpha0 + spread * (*load - optical * inverse_alpha0).max(0.0);
        }
        inverse_alpha0
    }

    /// The part of a row's gain that outlasts the overlap that no turn can avoid. Keeping two RUs' rows apart takes a
    /// condition for each pair, and an RU with n rows of N has n·(N − n) ways to turn.
    fn clearance(&self, ranks: &Ranks) -> f64 {
        let ranks = ranks[..self.instance.units()].iter().map(|&rank| f64::from(rank));
        let (total, squares) = ranks.fold((0.0, 0.0), |(total, squares), rank| (total + rank, squares + rank * rank));
        let (pairs, turns) = (0.5 * (total * total - squares), total * self.rows as f64 - squares);
        if pairs <= turns {
            return 1.0;
        }
        let overlap = (pairs - turns) / self.users as f64;
        (-overlap * (1.0 + CROWDING * overlap / self.users as f64) / total).exp()
    }

    /// The model's rate at a level.
    fn rate(&self, ranks: &Ranks, level: f64) -> f64 {
        let loads = &mut [0.0; MAX_UNITS][..self.instance.units()];
        let (inverse_alpha0, total) =
            (self.allot(ranks, level, loads), ranks.iter().map(|&rank| u32::from(rank)).sum::<u32>());
        let (mut nats, mut gain, clearance) = (0.0, 1.0, self.clearance(ranks));
        for (m, &load) in loads.iter().enumerate() {
            let (level, rank) = Self::level(self.logs(m, ranks[m]), load);
            // A row of b nats passes ln((1 + λ')/(1 + λ'·e^(−b))), with λ' the discounted eigenvalue.
            let discount = 1.0 - OVERLAP * (f64::from(total - u32::from(ranks[m])) / self.users as f64).min(1.0);
            let noise = (1.0 + discount * (-level).exp()).recip();
            for value in &self.instance.eigenvalues(m)[..rank] {
                gain *= 1.0 + clearance * ((1.0 + discount * value) * noise - 1.0);
                // One logarithm serves all rows, unless their product would overflow.
                if gain > 1e100 {
                    (nats, gain) = (nats + gain.ln(), 1.0);
                }
            }
        }
        (nats + gain.ln()) / inverse_alpha0
    }

    /// The level that fills a fixed t, or else the best one.
    fn best_level(&self, ranks: &Ranks) -> f64 {
        let strongest = self.strongest();
        let (mut low, mut high) = (-strongest, 8.0f64.max(4.0 - strongest));
        if let Some(inverse_alpha0) = self.instance.inverse_alpha0 {
            let loads = &mut [0.0; MAX_UNITS][..self.instance.units()];
            for _ in 0..if inverse_alpha0 > 1.0 { 8 } else { 0 } {
                let level = 0.5 * (low + high);
                if self.fill(ranks, level, loads) > inverse_alpha0 { high = level } else { low = level }
            }
            return high;
        }
        let probe = |level: f64| (level, self.rate(ranks, level));
        let (mut left, mut right) = (probe(low + RHO * (high - low)), probe(high - RHO * (high - low)));
        for remaining in (0..7).rev() {
            if left.1 > right.1 {
                (high, right) = (right.0, left);
                left = if remaining > 0 { probe(low + RHO * (high - low)) } else { left };
            } else {
                (low, left) = (left.0, right);
                right = if remaining > 0 { probe(high - RHO * (high - low)) } else { right };
            }
        }
        0.5 * (low + high)
    }

    /// K dimensions, or all that there are, dealt evenly.
    fn even_ranks(&self) -> Ranks {
        let count = self.instance.units();
        let total = self.users.min(count * self.rows);
        std::array::from_fn(|m| if m < count { ((total + m) / count) as u8 } else { 0 })
    }

    /// The part of the K dimensions that lies beyond one RU's reach.
    pub fn confinement(&self) -> f64 {
        1.0 - self.rows as f64 / self.users as f64
    }

    /// The dimensions that no RU hears, or `None` if the ranks add up to more than K, which is beyond the model.
    pub fn unheard(&self, ranks: &Ranks) -> Option<usize> {
        self.users.checked_sub(ranks.iter().map(|&rank| usize::from(rank)).sum())
    }

    pub fn split(&self, ranks: Ranks) -> Split {
        // At another split's level, this one might leave fixed RF time unused, or give it to the wrong RU.
        let strays = |inverse_alpha0: f64| {
            let needed = self.fill(&ranks, self.level, &mut [0.0; MAX_UNITS][..self.instance.units()]);
            inverse_alpha0 > 1.0 && (needed - inverse_alpha0).abs() > 0.2 * (inverse_alpha0 - 1.0)
        };
        let shared = self.uniform && !self.instance.inverse_alpha0.is_some_and(strays);
        let level = if shared { self.level } else { self.best_level(&ranks) };
        Split { ranks, value: self.rate(&ranks, level), level }
    }

    /// The splits that move one dimension between RUs, or between an RU and the pool of those that none hears.
    pub fn neighbours(&self, split: &Split) -> impl Iterator<Item = Split> {
        let (ranks, pool) = (split.ranks, self.instance.units());
        let total: usize = ranks.iter().map(|&rank| usize::from(rank)).sum();
        let gives = move |m: usize| if m == pool { total < self.users } else { ranks[m] > 0 };
        let takes = move |m: usize| if m == pool { total > 1 } else { usize::from(ranks[m]) < self.rows };
        let moves = (0..=pool).flat_map(move |from| (0..=pool).map(move |to| (from, to)));
        moves.filter(move |&(from, to)| from != to && gives(from) && takes(to)).map(move |(from, to)| {
            let mut moved = ranks;
            for (m, rank) in moved[..pool].iter_mut().enumerate() {
                *rank = *rank + u8::from(m == to) - u8::from(m == from);
            }
            self.split(moved)
        })
    }

    /// How far ln λ falls from an RU's strongest row to its middle one.
    fn spread(&self, unit: usize) -> f64 {
        self.logs[unit * self.rows] - self.logs[unit * self.rows + self.rows / 2]
    }

    /// The error grows as a dimension becomes a larger part of the whole, as RUs lack the directions to avoid each
    /// other, and as the eigenvalues spread.
    fn likely_error(&self) -> f64 {
        let spread = |m: usize| self.spread(m).clamp(1.8, 9.0) / 1.8;
        let (rows, users) = (self.rows as f64, self.users as f64);
        let coarseness = 0.22 / rows.powi(2) + 1.0 / users.powi(3) + 0.02 * self.confinement();
        (0..self.instance.units()).map(spread).sum::<f64>() * coarseness
    }

    /// The model's best split, by hill climbing from an even one, and its neighbours.
    pub fn summit(&self) -> (Split, Splits) {
        let mut best = self.split(self.even_ranks());
        loop {
            let around: Splits = self.neighbours(&best).collect();
            match around.iter().filter(|other| other.value > best.value).max_by(|a, b| a.by_value(b)) {
                Some(&better) => best = better,
                None => return (best, around),
            }
        }
    }

    /// A job that starts at a split.
    pub fn job(&self, split: &Split) -> Job {
        let Instance { optical, radio, .. } = self.instance;
        let loads = &mut [0.0; MAX_UNITS][..optical.len()];
        let inverse_alpha0 = self.allot(&split.ranks, split.level, loads);
        let shares = needed_shares(loads, optical, radio, inverse_alpha0);
        let mut nats = PerRow::from_elem(0.0, self.logs.len());
        for (m, nats) in nats.chunks_mut(self.rows).enumerate() {
            let logs = self.logs(m, split.ranks[m].max(1));
            let (level, _) = Self::level(logs, loads[m].max(1e-9));
            for (row, log) in nats.iter_mut().zip(logs) {
                *row = (log + level).clamp(0.0, log.max(0.0) + FINEST);
            }
        }
        self.instance.job(&shares, nats)
    }
}
