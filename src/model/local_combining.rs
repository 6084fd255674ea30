//! What the central unit knows of a drop under `fso-lsfd`.

use std::sync::OnceLock;

use super::Complex;

/// The statistics of one RU's local MMSE estimates, over the fading of a drop. With u = Gᴴ·(I + G·Gᴴ)⁻¹·G, its estimate of user k
/// is row k of u times the users' symbols, plus noise.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LocalStatistics {
    /// The users that the RU serves, in rising order.
    pub users: Vec<usize>,
    /// For each of those, its row of E[u]. It is flat (served users, K).
    pub mean_gains: Vec<Complex>,
    /// For each of those, the power of all that the mean gains leave unexplained: the noise, and the gains' own fading. This is
    /// E[u_kk] − Σ_i |E[u_ki]|².
    pub residual_powers: Vec<f64>,
}

impl LocalStatistics {
    /// The row of E[u] of the served user at this place in `users`.
    pub fn gains(&self, place: usize) -> &[Complex] {
        let users = self.mean_gains.len() / self.users.len();
        &self.mean_gains[place * users..][..users]
    }
}

/// A drop's statistics for each RU, in each precision. The first block that needs them computes them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LazyStatistics([OnceLock<Vec<LocalStatistics>>; 2]);

impl LazyStatistics {
    pub fn in_precision(&self, double: bool) -> &OnceLock<Vec<LocalStatistics>> {
        &self.0[usize::from(double)]
    }
}
