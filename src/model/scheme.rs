//! The schemes that a run can compare.

/// A way to share RF time and compress, or a bound on all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Vector quantisation with optimised RF time.
    Hybrid,
    /// Vector quantisation over the optical links alone.
    FsoVq,
    /// Equal bits for every antenna, over the optical links alone.
    FsoSq,
    /// Wyner-Ziv compression with optimised RF time.
    HybridWz,
    /// Wyner-Ziv compression over the optical links alone.
    FsoWz,
    /// Each antenna quantised on its own, with optimised bits and RF time.
    HybridSq,
    /// The cut-set upper bound, maximised over the time split.
    CutSet,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Scheme] = &[
        Scheme::Hybrid,
        Scheme::FsoVq,
        Scheme::FsoSq,
        Scheme::HybridWz,
        Scheme::FsoWz,
        Scheme::HybridSq,
        Scheme::CutSet,
    ];

    /// The most RUs for the schemes that visit every subset of them.
    pub(crate) const MAX_SUBSET_UNITS: usize = 8;

    /// The name in scenarios and results.
    pub fn name(self) -> &'static str {
        match self {
            Scheme::Hybrid => "hybrid",
            Scheme::FsoVq => "fso-vq",
            Scheme::FsoSq => "fso-sq",
            Scheme::HybridWz => "hybrid-wz",
            Scheme::FsoWz => "fso-wz",
            Scheme::HybridSq => "hybrid-sq",
            Scheme::CutSet => "cut-set",
        }
    }

    /// The scheme with this name.
    pub fn from_name(name: &str) -> Option<Scheme> {
        Scheme::ALL.iter().copied().find(|scheme| scheme.name() == name)
    }

    /// Whether the work grows with the 2^M subsets of RUs.
    pub(crate) fn visits_subsets(self) -> bool {
        matches!(self, Scheme::HybridWz | Scheme::FsoWz | Scheme::CutSet)
    }
}
