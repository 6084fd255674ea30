//! Every number that tunes the search. docs/solvers.md says what each rule is worth.

use crate::kernels::{Problem, Stop};
use crate::model::{Effort, Goal, Quantiser};
use crate::solver::start::SoftStart;

/// The L-BFGS steps of one round of ascent, at any effort.
pub(crate) const ROUND_STEPS: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Without one, the first ascent goes on from the best point so far.
    pub start: Option<SoftStart>,
    /// The steps of one round of ascent, and the tolerance at which the ascent has converged.
    pub round: Stop,
    /// The most rounds of one ascent.
    pub most_rounds: u32,
    /// An ascent is given up when this many times its expected gain would not put it ahead of the best point.
    pub patience: f64,

    /// A row is emptied when its nats are below this part of those of its RU's strongest row, and of one nat.
    pub least_row: f64,
    /// An RU is silenced when all RUs with as little load would together add less than this part of f.
    pub least_load: f64,
    /// An empty row that gets another chance starts from this part of the same, and an empty RF share from this many nats.
    pub seed: f64,

    /// The most moves that are tried from one best point.
    pub moves: usize,
    /// With more rows in use than this, the moves fall with the square of that number. Each move then costs more, and gains less.
    pub few_rows: f64,
    /// A move that gains less than this part of the value earns no further moves.
    pub least_gain: f64,
    /// A swap, or a row for a network with fewer rows than users, is tried if the separable model has it lose less than
    /// this multiple of the model's error for one row.
    pub loss_within: f64,
    /// Every move is tried if some row's profit is less than this multiple of the model's error for one row, or if the
    /// model has a swap gain more than that.
    pub marginal_within: f64,
    /// A restart after the first multiplies each RU's optical nats by up to e to this power, or divides them.
    pub optical_spread: f64,
    /// Likewise for the price of its RF nats.
    pub price_spread: f64,
}

impl Tuning {
    /// The searches that an effort takes. Each goes on from the best point of the last, so it can only do better.
    pub fn stages(effort: Effort, problem: Problem) -> Vec<Tuning> {
        let sum_rate = Tuning {
            start: Some(SoftStart { level: 2.0, most_inverse_alpha0: 2.0 }),
            round: Stop { steps: ROUND_STEPS, tolerance: 2e-5 },
            most_rounds: 16,
            patience: 5.0,
            least_row: 0.02,
            least_load: 1e-4,
            seed: 0.03,
            moves: 12,
            few_rows: 16.0,
            least_gain: 2e-4,
            loss_within: 1.2,
            marginal_within: 4.0,
            optical_spread: 0.6,
            price_spread: 0.15,
        };
        let every_move = Tuning { marginal_within: f64::INFINITY, ..sum_rate };
        let standard = match problem {
            // Antennas cannot be turned clear of each other, so every choice of them is a local optimum.
            Problem { quantiser: Quantiser::Scalar, .. } => Tuning { moves: 96, ..every_move },
            // The moves are ranked for the sum rate, and only roughly for another objective.
            Problem { goal: Some(_), .. } => Tuning { moves: 24, few_rows: 26.0, ..sum_rate },
            _ => sum_rate,
        };
        // A linear receiver may do best with far more rows, and far less access time, than any move reaches.
        let rich =
            Tuning { start: Some(SoftStart { level: 4.0, most_inverse_alpha0: f64::INFINITY }), moves: 0, ..standard };
        let thorough = Tuning {
            start: None,
            round: Stop { tolerance: 2e-6, ..standard.round },
            most_rounds: 32,
            patience: 10.0,
            moves: 4 * standard.moves,
            few_rows: 3.0 * standard.few_rows,
            ..every_move
        };
        let mut stages = if problem.goal.is_some_and(Goal::is_linear) { vec![rich, standard] } else { vec![standard] };
        stages.extend((effort == Effort::Thorough).then_some(thorough));
        stages
    }
}
