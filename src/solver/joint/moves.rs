//! The moves that lead from one local optimum to another, and their order.
//!
//! Local optima differ in which rows the RUs send. A separable model ranks the changes, as if the RUs could turn their rows
//! clear of each other. In it, an RU reverse water-fills its k rows at a level w, and they are worth
//!
//! ```text
//! Σ ln(1 + λ) − k·ln(1 + e⁻ʷ) − price·max(0, Σ ln λ + k·w − free nats)
//! ```
//!
//! The level fills the RU's optical link, or is ln(1/price − 1) if that is higher. The price of an RF nat is ν/r, where ν is
//! that of RF time. The model's error is how far its f lies from the true one at the best point.

use itertools::Itertools;

use super::Tuning;
use crate::kernels::constants::MOST_LEVEL;
use crate::kernels::{Job, Problem};
use crate::model::Quantiser;
use crate::solver::Instance;
use crate::solver::time_split::{inverse_alpha0, time_price};

/// A row is in use from this many nats on.
const IN_USE: f64 = 0.5;

/// New nats for one row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    /// The row's place in the job's nats.
    pub row: usize,
    pub nats: f64,
    /// Whether the RU's RF share follows the change. Otherwise its other rows do.
    pub uses_radio: bool,
    /// What the model has the change lose.
    loss: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    /// Choose all rows afresh, greedily.
    Restart,
    /// Empty one row and fill another.
    Swap([Change; 2]),
    /// Empty one row, and let the other RUs' empty rows compete for its place.
    Remove(Change),
    /// Fill one row, which may push out another.
    Add(Change),
}

/// One RU in the model.
#[derive(Clone, Copy)]
struct UnitModel {
    free_nats: f64,
    price: f64,
    rows: f64,
    /// Σ ln λ
    log_powers: f64,
}

impl UnitModel {
    fn radio_level(self) -> f64 {
        (1.0 / self.price - 1.0).ln()
    }

    fn level(self) -> f64 {
        ((self.free_nats - self.log_powers) / self.rows).max(self.radio_level()).min(MOST_LEVEL)
    }

    /// The last two terms of the worth.
    fn cost(self) -> f64 {
        if self.rows == 0.0 {
            return 0.0;
        }
        let level = self.level();
        self.rows * (-level).exp().ln_1p()
            + self.price * (self.log_powers + self.rows * level - self.free_nats).max(0.0)
    }

    /// Adds a row of this power.
    fn addition(self, row: usize, power: f64) -> Change {
        let grown = UnitModel { rows: self.rows + 1.0, log_powers: self.log_powers + power.ln(), ..self };
        Change {
            row,
            nats: (power * grown.level().exp()).ln_1p().min(MOST_LEVEL),
            uses_radio: self.price < 1.0 && grown.level() <= self.radio_level(),
            loss: grown.cost() - self.cost() - power.ln_1p(),
        }
    }

    fn removal(self, row: usize, power: f64) -> Change {
        let shrunk = UnitModel { rows: self.rows - 1.0, log_powers: self.log_powers - power.ln(), ..self };
        Change { row, nats: 0.0, uses_radio: false, loss: shrunk.cost() - self.cost() + power.ln_1p() }
    }
}

/// What a row adds to f, less what its nats cost, judged by its nats b alone. So it also sees that other rows have made this
/// one less useful. At an optimum the row's slope is the multiplier μ, and it then adds at most ln(1 − μ + μ·eᵇ).
fn profit(nats: f64, multiplier: f64) -> f64 {
    (multiplier * nats.exp_m1()).ln_1p() - multiplier * nats
}

/// The moves to try from `best`, with the most promising one last. If a move `led_here`, the start was poor, and the
/// model gets less trust.
pub(super) fn moves(best: &Job, instance: &Instance, problem: Problem, tuning: &Tuning, led_here: bool) -> Vec<Move> {
    let rows_in_use = best.nats.iter().sum::<f64>().powi(2) / best.nats.iter().map(|nats| nats * nats).sum::<f64>();
    let count = (tuning.moves as f64 * (tuning.few_rows / rows_in_use).powi(2).min(1.0)) as usize;
    if count == 0 {
        return Vec::new();
    }
    let Neighbours { removals, additions, rows, row_error } = Neighbours::new(best, instance, problem);
    let turns = problem.quantiser != Quantiser::Scalar;
    let swaps: Vec<(f64, [Change; 2])> = removals
        .iter()
        .cartesian_product(&additions)
        .map(|(&(_, removal), &addition)| (removal.loss + addition.loss, [removal, addition]))
        .filter(|(_, [removal, addition])| !turns || removal.row / problem.rows != addition.row / problem.rows)
        .k_smallest_by(count, |a, b| a.0.total_cmp(&b.0))
        .collect();
    // The model cannot be trusted where a row is marginal, or where it promises far more than the ascent has found.
    let margin = tuning.marginal_within * row_error;
    let untrusted = removals.first().is_none_or(|&(profit, _)| profit < margin)
        || swaps.first().is_some_and(|&(loss, _)| loss < -margin);
    // Where it can, only close swaps are tried, and the number of rows only moves towards that of the users.
    let is_close = |loss: f64| untrusted || led_here || loss < tuning.loss_within * row_error;
    let swaps = swaps.into_iter().filter(|&(loss, _)| is_close(loss)).map(|(_, changes)| Move::Swap(changes));
    let restarts =
        std::iter::repeat_n(Move::Restart, if untrusted { count.div_ceil(4) } else { usize::from(led_here) });
    let removals =
        removals.iter().filter(|_| untrusted || rows > instance.users).map(|&(_, change)| Move::Remove(change));
    let additions = additions.iter().filter(|change| untrusted || rows < instance.users && is_close(change.loss));
    // The four kinds take turns.
    let others = swaps.interleave(additions.copied().map(Move::Add));
    let mut moves: Vec<Move> = restarts.interleave(removals).interleave(others).take(count).collect();
    moves.reverse();
    moves
}

/// The rows that a move can change.
struct Neighbours {
    /// With each row's `profit`, the least first.
    removals: Vec<(f64, Change)>,
    /// With the least loss first.
    additions: Vec<Change>,
    /// How many are in use.
    rows: usize,
    /// The model's error for each of those. It is above 0, so that an infinite multiple of it is infinite.
    row_error: f64,
}

impl Neighbours {
    fn new(best: &Job, instance: &Instance, problem: Problem) -> Neighbours {
        let (inverse_alpha0, price) = (inverse_alpha0(best), time_price(best));
        let (access_nats, mut modelled_nats) = (best.value * inverse_alpha0, 0.0);
        let (mut removals, mut additions, mut rows) = (Vec::new(), Vec::new(), 0);
        // A vector quantiser's rows are sorted and can turn, so only its last row in use and its first empty one count.
        let every_row = problem.quantiser == Quantiser::Scalar;
        for (m, (nats, unit)) in best.nats_by_unit().zip(&best.units).enumerate() {
            let power = |i: usize| instance.row_power(problem, m, i);
            let in_use = |i: usize| nats.get(i).is_some_and(|&nats| nats > IN_USE);
            let (free_nats, price) = (unit.optical * inverse_alpha0, (price / unit.radio).min(1.0));
            let mut model = UnitModel { free_nats, price, rows: 0.0, log_powers: 0.0 };
            for i in (0..nats.len()).filter(|&i| in_use(i)) {
                (model.rows, model.log_powers) = (model.rows + 1.0, model.log_powers + power(i).ln());
                rows += 1;
                modelled_nats += ((1.0 + power(i)) / (1.0 + power(i) * (-nats[i]).exp())).ln();
            }
            for (i, &row_nats) in nats.iter().enumerate() {
                let row = m * problem.rows + i;
                if in_use(i) && (every_row || !in_use(i + 1)) {
                    removals.push((profit(row_nats, unit.multiplier.min(1.0)), model.removal(row, power(i))));
                } else if !in_use(i) && (every_row || i == 0 || in_use(i - 1)) {
                    additions.extend(Some(model.addition(row, power(i))).filter(|addition| addition.nats > IN_USE));
                }
            }
        }
        removals.sort_by(|a, b| a.0.total_cmp(&b.0));
        additions.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        Neighbours {
            removals,
            additions,
            rows,
            row_error: ((modelled_nats - access_nats).abs() / rows.max(1) as f64).max(f64::MIN_POSITIVE),
        }
    }
}
