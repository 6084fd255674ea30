//! The checked numbers of one sweep point. Per-user and per-RU lists have their full length.

use std::sync::Arc;

use super::{LargeScale, Layout, Links, MmWave, Objective, Pilots};

/// Everything that one block's result depends on, besides the seed and the block's index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameters {
    pub sizes: Sizes,
    pub sample_rate_mhz: f64,
    pub rf: Rf,
    pub access: Access,
    pub fronthaul: Fronthaul,
    pub fso: Fso,
    /// It is there if an RU has such a link.
    pub mmwave: Option<MmWave>,
    /// What each RU's fibre carries, if it has one. It may be empty if none has.
    pub fibre_mbps: Vec<f64>,
    pub solver: SolverSettings,
    pub layout: Option<Layout>,
    pub pilots: Option<Pilots>,
    pub objective: Option<Objective>,
    /// The draws behind a drop's statistics, if `fso-lsfd` is among the schemes.
    pub lsfd_draws: Option<u32>,
    /// That of the block's drop, where `has_large_scale`. It is `None` until a drop is chosen.
    pub large_scale: Option<Arc<LargeScale>>,
}

impl Parameters {
    /// Whether the access channels need more than one mean gain for each user, or a scheme needs their statistics.
    pub fn has_large_scale(&self) -> bool {
        self.layout.is_some() || self.pilots.is_some() || self.access.power_control != 0.0 || self.lsfd_draws.is_some()
    }

    /// The drop of a block, under a layout.
    pub fn drop_of(&self, block: u64) -> Option<u64> {
        self.layout.as_ref().map(|layout| block / layout.blocks_per_drop)
    }

    /// `LargeScale::order`
    pub fn correlation_order(&self) -> usize {
        if self.access.angular_spread_deg.is_some() { self.sizes.ru_antennas } else { 1 }
    }

    /// W·(1 − τ_p/τ_c), which turns bits per sample into Mbps.
    pub fn data_bandwidth_mhz(&self) -> f64 {
        let overhead = self.pilots.map_or(0.0, |pilots| pilots.count as f64 / pilots.coherence_samples as f64);
        self.rf.bandwidth_mhz * (1.0 - overhead)
    }

    /// What the kernels' relative weights are multiplied by.
    pub fn largest_weight(&self) -> f64 {
        self.objective.as_ref().map_or(1.0, Objective::largest_weight)
    }

    /// The objective, unless the sum rate's solution serves it.
    pub fn searched_objective(&self) -> Option<&Objective> {
        self.objective.as_ref().filter(|objective| !objective.is_sum_rate())
    }
}

/// The matrix sizes, to which shaders are specialised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sizes {
    /// K
    pub users: usize,
    /// M
    pub radio_units: usize,
    /// N
    pub ru_antennas: usize,
    /// L
    pub cu_antennas: usize,
}

impl Sizes {
    /// The largest sizes that the kernels take.
    pub const MAX: Sizes = Sizes { users: 64, radio_units: 512, ru_antennas: 32, cu_antennas: 1024 };
    /// The most antennas of all RUs together.
    pub const MAX_ANTENNAS: usize = 4096;
    /// The most RUs for `gss-aco`.
    pub const MAX_GSS_ACO_UNITS: usize = 16;
    /// The most RUs for the schemes that visit all 2^M cuts.
    pub const MAX_CUT_UNITS: usize = 8;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rf {
    pub bandwidth_mhz: f64,
    pub wavelength_mm: f64,
    pub noise_density_dbm_per_mhz: f64,
    pub noise_figure_db: f64,
    pub reference_distance_m: f64,
    pub path_loss_exponent: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Access {
    /// Empty under a layout.
    pub distance_m: Vec<f64>,
    pub power_dbm: Vec<f64>,
    pub tx_gain_dbi: f64,
    pub rx_gain_dbi: f64,
    /// The standard deviation.
    pub shadowing_db: f64,
    /// The distance between two users at which their shadowing correlates by a half.
    pub shadowing_decorrelation_m: f64,
    /// Without it, antennas fade independently.
    pub angular_spread_deg: Option<f64>,
    /// υ
    pub power_control: f64,
    /// In place of the path loss of `Rf`.
    pub path_loss: Option<PathLoss>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PathLoss {
    pub gain_at_1m_db: f64,
    pub exponent: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fronthaul {
    /// Where the layout places the central unit, this is empty until a drop is chosen.
    pub distance_m: Vec<f64>,
    pub power_dbm: f64,
    pub tx_gain_dbi: f64,
    pub rx_gain_dbi: f64,
    pub rician_factor_db: f64,
    /// Each RU's, if the scenario names them.
    pub links: Option<Vec<Links>>,
}

impl Fronthaul {
    pub fn links_of(&self, unit: usize) -> Links {
        self.links.as_ref().map_or(Links::PAPER, |links| links[unit])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fso {
    pub power_dbm: f64,
    pub bandwidth_mhz: f64,
    pub wavelength_nm: f64,
    pub noise_variance_a2: f64,
    pub responsivity: f64,
    pub divergence_mrad: f64,
    pub aperture_radius_cm: f64,
    /// Infinite for a dead link.
    pub attenuation_db_per_km: f64,
    /// The standard deviation on each axis.
    pub pointing_jitter_mrad: f64,
    /// Each RU's capacity in place of that of its optical link.
    pub fixed_capacity_mbps: Option<Vec<f64>>,
    pub turbulence: Turbulence,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Turbulence {
    /// (Θ, Φ)
    Shapes([f64; 2]),
    /// The shapes follow from each link's length.
    Cn2 { cn2: f64, aperture_averaging: bool },
}

/// Which solver optimises `hybrid` and `fso-vq`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Solver {
    Joint,
    GssAco,
}

/// How many starts `joint` tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    Standard,
    Thorough,
}

/// Which of the paper's two convex steps `gss-aco` takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AcoVariant {
    Original,
    Modified,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SolverSettings {
    pub method: Solver,
    pub effort: Effort,
    /// Fixes the access share of the hybrid schemes, in [0, 1].
    pub alpha0: Option<f64>,
    pub aco_variant: AcoVariant,
    /// Algorithm 1's ε, on α0.
    pub gss_tolerance: f64,
    /// Algorithm 2's ε, on T.
    pub aco_tolerance_mbps: f64,
    /// The most steps that Algorithm 2 takes at one α0.
    pub aco_max_steps: u32,
}
