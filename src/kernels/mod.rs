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
//! A given quantiser has U = I and ε = 1. Its A stands in its slot as it is, and its nats only mark the rows in use.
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

use crate::channel::Block;
use crate::error::Result;
use crate::model::{Complex, Goal, Objective, PerAntenna, PerRow, PerUnit, Quantiser, Sizes};

/// The slots that each block owns: block `b` has those from `b * SLOTS`.
pub(crate) const SLOTS: usize = 2;

/// One more slot for each of a batch's `blocks`, which `prepare` fills where the drop `has_correlated_noise`. G is then
/// whitened across the antennas, and with this Q a scalar quantiser takes the physical ones again.
pub(crate) fn antenna_slot(blocks: usize, block: usize) -> usize {
    blocks * SLOTS + block
}

/// Whether kernels with this rounding error compute in f64.
pub(crate) fn is_double(epsilon: f64) -> bool {
    epsilon < f64::from(f32::EPSILON)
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
        let all = quantiser.keeps_antennas();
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
    pub units: PerUnit<Unit>,
    /// Each row's nats, flat (M, rows).
    pub nats: PerRow,
    /// For Wyner-Ziv, the multiplier of each cut, indexed by the set of RUs on the users' side. They add up to 1.
    pub weights: Vec<f64>,
    /// For Wyner-Ziv, the width in nats of the smoothed minimum over cuts.
    pub smoothing: f64,
    /// The objective after the call, in nats per sample and unit of time. NaN marks a failure.
    pub value: f64,
    /// What an ascent expects its next step to add to `value`.
    pub expected_gain: f64,
    /// How often an ascent evaluated the objective and its gradient.
    pub evaluations: u32,
    /// Whether the call reached its tolerance.
    pub converged: bool,
}

impl Job {
    /// Each RU's rows' nats.
    pub fn nats_by_unit(&self) -> std::slice::Chunks<'_, f64> {
        self.nats.chunks(self.nats.len() / self.units.len())
    }

    /// A key that sorts jobs with like numbers of rows in use side by side. Neighbours share their loops, which end at the
    /// last row in use.
    pub fn rank_key(&self) -> usize {
        let ranks = self.nats_by_unit().map(rank);
        let (sum, largest) = ranks.fold((0, 0), |(sum, largest), rank| (sum + rank, rank.max(largest)));
        sum * (Sizes::MAX.ru_antennas + 1) + largest
    }
}

/// The number of one RU's rows, up to the last that has any nats.
pub(crate) fn rank(nats: &[f64]) -> usize {
    nats.iter().rposition(|&nats| nats > 0.0).map_or(0, |last| last + 1)
}

/// When an ascent ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// After this many L-BFGS steps at the latest.
    pub steps: u32,
    /// It has converged once it expects its next step to gain less than this part of its value.
    pub tolerance: f64,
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
    /// Only for a given quantiser.
    pub gradients: bool,
}

/// A block whose quantisers are given.
#[derive(Clone, Copy)]
pub(crate) struct Quantised<'a> {
    /// G, flat (M, N, K).
    pub channel: &'a [Complex],
    /// A, flat (M, rows, N), with no more rows than N.
    pub transforms: &'a [Complex],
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
    /// With a goal, its f, while `access_nats` stays ln|W|.
    pub utility: f64,
    /// Likewise, the error of `utility`.
    pub utility_sensitivity: f64,
    /// If asked for, the nats under successive cancellation. Both lists have the users in the order of decoding.
    pub sic_nats: Vec<f64>,
    /// If asked for, each user's nats under linear MMSE detection.
    pub mmse_nats: Vec<f64>,
    /// If asked for, A, flat (M, N, N).
    pub transforms: Vec<Complex>,
    /// If asked for, the gradients by each A_m of f and of I_m, as ∂/∂Re + j·∂/∂Im. Both are flat (M, rows in use, N).
    pub access_gradient: Vec<Complex>,
    pub load_gradient: Vec<Complex>,
}

/// A backend at fixed sizes. A result depends on its own block and job alone, never on its neighbours in the call.
pub(crate) trait Kernels {
    /// The rounding error of the arithmetic.
    fn epsilon(&self) -> f64;

    /// The most evaluations of the objective that one job may take in one ascent. A GPU's watchdog would end a longer one.
    fn most_evaluations(&self, _problem: Problem) -> u32 {
        u32::MAX
    }

    /// Draws and whitens a batch, which replaces the last one. The blocks agree on which channels are given, on the
    /// kind of large-scale fading and on the objective. Returns their links, flat (blocks, M).
    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>>;

    /// Replaces the batch by blocks that only given quantisers can be measured on. Each A goes to its block's first slot.
    fn load(&mut self, objective: &Objective, blocks: &[Quantised]) -> Result<()>;

    /// G of the chosen blocks, each flat (M, N, K).
    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>>;

    /// Sets each job's nats, for Q = I, by choosing greedily which rows of Z the RUs send. An RU has `optical` nats for free,
    /// and pays its `multiplier` for each further one, unless that is 1 or more.
    ///
    /// An RU reverse water-fills its chosen rows. At its level w, a row of power λ takes ln λ + w nats. The level is the one that
    /// fills the free nats, or ln(1/multiplier − 1) if that is higher. A row's profit is what it adds to ln|W| beside all
    /// rows chosen before, less what its RU pays for it, and less ln(1 + e⁻ʷ) more for each of that RU's earlier rows as the
    /// level falls. The most profitable row is added until none is profitable.
    fn select_rows(&mut self, problem: Problem, jobs: &mut [Job]) -> Result<()>;

    /// Improves the quantisers and the shares together, by L-BFGS steps. Rows and shares that are 0 stay so. With budgets, the
    /// quantisers need not fit them before, and do after.
    fn ascend(&mut self, problem: Problem, stop: Stop, jobs: &mut [Job]) -> Result<()>;

    /// Takes one step of Algorithm 2 at the jobs' fixed t. `value` becomes T.
    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()>;

    /// Evaluates the jobs' quantisers exactly as they stand.
    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>>;
}
