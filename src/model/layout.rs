//! Where RUs and users stand, and what one drop of them fixes.

use super::{Complex, LazyStatistics};

/// [x, y] in metres.
pub(crate) type Position = [f64; 2];

/// How RUs or users are placed in the square.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Positions {
    Uniform,
    Grid,
    Listed(Vec<Position>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub side_m: f64,
    pub radio_units: Positions,
    pub users: Positions,
    pub wrap_around: bool,
    /// Each RU's, above the users.
    pub ru_height_m: Vec<f64>,
    pub blocks_per_drop: u64,
    pub central_unit: Option<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pilots {
    /// τ_p
    pub count: usize,
    /// τ_c, which is more.
    pub coherence_samples: u64,
}

/// One drop's positions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sites {
    pub radio_units: Vec<Position>,
    pub users: Vec<Position>,
}

/// The large-scale fading of the access links: the statistics that all blocks of a drop share.
///
/// A block draws a matrix w of CN(0, 1) for each RU. Column k of G is then `mixing` times column `pilots[k]` of w.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LargeScale {
    /// `None` without a layout.
    pub sites: Option<Sites>,
    /// β, flat (M, K).
    pub gains: Vec<f64>,
    /// n, which is N under local scattering. Otherwise it is 1, and each matrix here stands for a multiple of I.
    pub order: usize,
    /// The first row of each R/β, flat (M, K, n).
    pub correlations: Vec<Complex>,
    /// Each user's data power over its full power.
    pub power_shares: Vec<f64>,
    /// Each user's pilot, which is at most its own index. With known channels it is that index.
    pub pilots: Vec<usize>,
    /// Flat (M, K, n, n).
    pub mixing: Vec<Complex>,
    /// With pilots, chol(Z), flat (M, n, n). Otherwise it is empty.
    pub noise_roots: Vec<Complex>,
    /// Whether the pilots are so strong that f64 cannot resolve the estimates. The rows of such a drop fail.
    pub unresolved: bool,
    /// For `fso-lsfd`.
    pub local_statistics: LazyStatistics,
}

impl LargeScale {
    /// How many pilots the users take. They take the first ones.
    pub fn pilots_in_use(&self) -> usize {
        self.pilots.iter().max().map_or(0, |last| last + 1)
    }

    /// Whether the estimates' errors correlate between antennas, so that the rows of G are no longer antennas.
    pub fn has_correlated_noise(&self) -> bool {
        self.order > 1 && !self.noise_roots.is_empty()
    }
}
