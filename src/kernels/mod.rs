//! The batched kernels that a backend supplies and the solvers steer.
//!
//! Information is in nats per sample. Each RU works in a whitened frame: with G = H·√Σ/σ and
//! I + G·Gᴴ = U·diag(1/ε²)·Uᴴ, its channel is Z = diag(ε)·Uᴴ·G and its transform A = C·diag(ε)·Uᴴ, so that the
//! fronthaul load is ln|I + C·Cᴴ|. A quantiser C = diag(√(e^b − 1))·Q is stored as its orthonormal rows Q, in a slot
//! on the device, and each row's nats b, which the solver holds.
//!
//! A scalar quantiser has a diagonal C, with U = I and ε from the antennas' powers. Wyner-Ziv and the schemes
//! without compression have ε = 1, so that the rows' nats add up to ln|I + A·Aᴴ|.
//!
//! A search maximises f = ln|W|, where W = I + Yᴴ·Y and Y is the channel after quantisation. Under an objective, f is its
//! utility with the relative weights. Only the matrix Ω = ∂f/∂W = Sᴴ·S changes. With W = L·Lᴴ and the users by falling weight:
//!
//! | Objective | User k's nats | S |
//! |---|---|---|
//! | Sum rate | | L⁻¹ |
//! | Weighted, successive cancellation | 2·ln L_kk | diag(√w)·L⁻¹ |
//! | Weighted, linear MMSE | −ln (W⁻¹)_kk | diag(√(w_k / (W⁻¹)_kk))·W⁻¹ |
//! | Proportional fairness | the same | the same, with w_k = the geometric mean / user k's nats |

pub(crate) mod constants;
mod start;

pub(crate) use start::{Forecast, Selection, StartRule};

use crate::channel::Block;
use crate::error::Result;
use crate::model::{Complex, Goal, PerAntenna, PerRow, PerUnit, Quantiser, Sizes};

/// The slots that each block owns: block `b` has those from `b * SLOTS`.
pub(crate) const SLOTS: usize = 12;

/// One more slot for each of a batch's `blocks`, which `prepare` fills where the drop has `noise_roots`. G is then
/// whitened across the antennas, and with this Q a scalar quantiser takes the physical ones again.
pub(crate) fn antenna_slot(blocks: usize, block: usize) -> usize {
    blocks * SLOTS + block
}

/// What the solvers need to know of one RU's drawn channels.
#[derive(Clone, Debug, Default)]
pub(crate) struct Link {
    /// The OOK capacity per symbol.
    pub optical_nats: f64,
    /// The water-filling capacity per second and hertz.
    pub radio_nats: f64,
    /// The error of `radio_nats` per unit of rounding error in F.
    pub radio_sensitivity: f64,
    /// The N eigenvalues of G·Gᴴ, largest first.
    pub eigenvalues: PerAntenna,
}

/// What all jobs of one call share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Problem {
    pub quantiser: Quantiser,
    /// The order of C: how many of the frame's N directions are kept.
    pub rows: usize,
    /// That of the prepared blocks' objective, or `None` for the sum rate.
    pub goal: Option<Goal>,
}

impl Problem {
    /// Keeps the directions that can hold signal.
    pub fn new(quantiser: Quantiser, sizes: Sizes) -> Problem {
        let all = quantiser == Quantiser::Scalar;
        Problem {
            quantiser,
            rows: if all { sizes.ru_antennas } else { sizes.ru_antennas.min(sizes.users) },
            goal: None,
        }
    }

    /// Whether access nats are needed for every subset of RUs, indexed by bit mask, or only for all RUs together.
    pub fn all_subsets(self) -> bool {
        self.quantiser.has_cuts()
    }

    /// How many subsets of `units` RUs are evaluated. The last is always the full set.
    pub fn subsets(self, units: usize) -> usize {
        if self.all_subsets() { 1 << units } else { 1 }
    }
}

/// One RU's part of a job. With t = 1/α0 = 1 + Σ `share`, its budget is `optical`·t + `radio`·`share`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unit {
    /// C_fso / f_s
    pub optical: f64,
    /// C_rf / f_s, above zero.
    pub radio: f64,
    /// α_m / α0
    pub share: f64,
    /// μ_m: the access nats that one more fronthaul nat would bring.
    pub multiplier: f64,
}

/// What comes before the L-BFGS steps of an ascent. Wyner-Ziv always skips it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum FirstStep {
    /// Reverse water-filling, which adds and drops rows.
    #[default]
    WaterFill,
    /// Nothing. The rows' nats must about fill the budget of each RU whose multiplier is not 0.
    Skip,
}

/// One candidate solution of one block. Kernels update it in place.
#[derive(Clone, Debug, Default)]
pub(crate) struct Job {
    /// The block's position in the prepared batch.
    pub block: usize,
    /// The slot that Q is read from, or `None` for the identity. No other job of the call may write it.
    pub source: Option<usize>,
    /// The slot that Q is written to. A scalar quantiser's Q stays the identity and takes no slot.
    pub slot: usize,
    /// t = 1/α0, if it is fixed. The shares then count only in proportion.
    pub inverse_alpha0: Option<f64>,
    pub first_step: FirstStep,
    pub units: PerUnit<Unit>,
    /// Each row's nats, flat (M, rows).
    pub nats: PerRow,
    /// For Wyner-Ziv, the multiplier of each cut, indexed by the set of RUs on the users' side. They add up to 1.
    pub weights: Vec<f64>,
    /// For Wyner-Ziv, the width in nats of the smoothed minimum over cuts.
    pub smoothing: f64,
    /// The objective after the call, in nats per sample and unit of time. NaN marks a failure.
    pub value: f64,
    /// The objective earlier in the call.
    pub earlier_value: f64,
    /// Whether the convex step reached its optimum.
    pub solved: bool,
}

impl Job {
    /// Whether an ascent begins with a closed-form step.
    pub fn fills(&self, problem: Problem) -> bool {
        !problem.all_subsets() && self.first_step != FirstStep::Skip
    }

    /// A key of 30 bits that sorts like ranks side by side, for up to six RUs. Neighbours share their loops, which end
    /// at the last row in use.
    pub fn rank_key(&self) -> u32 {
        let units = self.nats.chunks(self.nats.len() / self.units.len()).take(6);
        units.fold(0, |key, rows| key << 5 | rows.iter().rposition(|&nats| nats > 0.0).unwrap_or(0) as u32)
    }
}

/// How one convex step of Algorithm 2 is solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConvexStep {
    /// Whether the load is replaced by its bound R_ub.
    pub modified: bool,
    pub iterations: u32,
    /// Whether an unsolved job takes its last iterate. Otherwise it stays as it was.
    pub keep_unsolved: bool,
}

/// The optional parts of [`Measured`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Details {
    pub user_rates: bool,
    pub transforms: bool,
}

/// A job's exact figures.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measured {
    /// f for each subset of RUs.
    pub access_nats: PerUnit<f64>,
    /// Each RU's I_m.
    pub loads: PerUnit<f64>,
    /// Each RU's ln|I + A·Aᴴ|.
    pub noise_loads: PerUnit<f64>,
    /// For Wyner-Ziv, each RU's term of the dual bound.
    pub dual_terms: PerUnit<f64>,
    /// The largest error of an f, in nats per unit of rounding error.
    pub access_sensitivity: f64,
    /// Likewise, the summed errors of the loads.
    pub load_sensitivity: f64,
    /// With a goal, its f and the sensitivity of that. It needs `user_rates`, and `access_nats` stays ln|W|.
    pub utility: [f64; 2],
    /// If asked for, the nats under successive cancellation. Both lists have the users in the order of decoding.
    pub sic_nats: Vec<f64>,
    /// If asked for, each user's nats under linear MMSE detection.
    pub mmse_nats: Vec<f64>,
    /// If asked for, A, flat (M, N, N).
    pub transforms: Vec<Complex>,
}

/// A backend at fixed sizes. A result depends on its own block and job alone, never on its neighbours in the call.
pub(crate) trait Kernels {
    /// The rounding error of the arithmetic.
    fn epsilon(&self) -> f64;

    /// Draws and whitens a batch, which replaces the last one. The blocks agree on which channels are given, on the
    /// kind of large-scale fading and on the objective. Returns their links, flat (blocks, M).
    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>>;

    /// G of the chosen blocks, each flat (M, N, K).
    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>>;

    /// Sets each job's nats, shares and multipliers by its rule, for Q = I. Jobs of one rule should stand together.
    fn start(&mut self, problem: Problem, rules: &[StartRule], jobs: &mut [Job]) -> Result<Vec<Forecast>>;

    /// Improves the quantisers and the shares together: by each job's [`FirstStep`], and then by L-BFGS steps.
    /// `earlier_value` becomes the objective `LOOK_BACK` steps before the end.
    fn ascend(&mut self, problem: Problem, steps: u32, jobs: &mut [Job]) -> Result<()>;

    /// Takes one step of Algorithm 2 at the jobs' fixed t. `value` becomes T, and `earlier_value` the rate before.
    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()>;

    /// Evaluates the jobs' quantisers exactly as they stand.
    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>>;
}
