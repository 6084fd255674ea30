//! Starting points for the searches.
//!
//! Local optima differ mostly in which rows of Z the RUs send. A start chooses those rows greedily, by a separable model:
//!
//! - An RU reverse water-fills the rows that it sends. At the level w = ln(1/μ − 1), a row of power λ takes ln λ + w nats,
//!   and adds ln(1 + φ·(λ·eʷ − 1)/(1 + eʷ)) to f. Here φ is the fraction of its power that no earlier row explains.
//! - RF time has one multiplier ν. An RU that uses it has μ = ν/r, and any other fills its optical link.
//! - A row's profit is what it adds to f, less ν times the RF time that it takes. The most profitable row is added
//!   until none is profitable, or the rows fill the signal's dimensions. A row that adds ln(1 + J) fills J/(1 + J) of one.
//!
//! ν and t come from the best levels for a first guess at the rows, and again for the chosen ones.

/// How a start chooses its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::VariantArray)]
pub(crate) enum Selection {
    /// With φ = 1, as if the RUs could turn their rows clear of each other. Each RU's rows are taken strongest first.
    Strongest,
    /// The same, and then one row is moved between two RUs, wherever that loses least.
    Exchange,
    /// With the true φ, given the rows chosen before. The rows are chosen twice, the second time at a better ν and t.
    Conditional,
    /// Every row, with φ = 1.
    All,
    /// Each RU's strongest row alone. Where a few users drown the rest, far fewer than K rows are worth sending.
    OneEach,
}

/// One way to start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StartRule {
    pub selection: Selection,
    /// The rows may fill K plus this many dimensions.
    pub extra_dimensions: i32,
    /// Unless this is 0, it seeds random factors on the rows' profits. They are the same in every block.
    pub perturbation: u32,
}

impl StartRule {
    pub const fn new(selection: Selection, extra_dimensions: i32) -> StartRule {
        StartRule { selection, extra_dimensions, perturbation: 0 }
    }
}

/// What the model says of a start, in nats per sample and unit of time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    /// f/t
    pub value: f64,
    /// f/t with the first guess at the rows. The further it is from `value`, the worse were the ν and t of the choice.
    pub guessed_value: f64,
    /// The least profit among the RUs' last rows, or 0 if an RU has none.
    pub marginal_profit: f64,
    /// The least that moving one row between two RUs would lose.
    pub exchange_loss: f64,
    /// The highest level w of an RU that sends anything. Above 0, its quantisation noise is below the thermal noise.
    pub highest_level: f64,
}
