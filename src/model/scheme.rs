//! The schemes that a run can compare.

use std::collections::BTreeSet;
use std::sync::Mutex;

use strum::VariantArray;

use crate::sync::lock;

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
    /// A fronthaul without limit, which takes no RF time.
    Ideal,
    /// Each RU compresses along the eigenvectors of its own channel, without regard to the other RUs.
    FsoEvd,
    /// A uniform quantiser of whole bits on each antenna.
    FsoUniform,
    /// Local MMSE combining at the RUs, with large-scale fading decoding at the central unit.
    FsoLsfd,
    /// The quantisers that a user's own function chose. [`Scheme::name`] gives its name.
    Policy(PolicyName),
}

/// The name of a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PolicyName(&'static str);

/// How RUs compress.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray)]
pub(crate) enum Quantiser {
    /// Each RU applies any linear transform, and is decompressed on its own.
    Vector,
    /// Each antenna is quantised on its own.
    Scalar,
    /// Any linear transform, with all RUs decompressed jointly.
    WynerZiv,
    /// No compression, for the cut-set bound.
    Lossless,
    /// No compression and no limit on the fronthaul.
    Unlimited,
    /// A transform A that the caller gives.
    Given,
    /// Each RU sends its own estimates of the users' symbols. This needs no kernel, and has no transform A.
    Estimates,
}

impl Quantiser {
    /// Whether the rate is the least over the 2^M cuts of the network.
    pub fn has_cuts(self) -> bool {
        matches!(self, Quantiser::WynerZiv | Quantiser::Lossless)
    }

    /// Whether it is described by a transform A.
    pub fn compresses(self) -> bool {
        !matches!(self, Quantiser::Lossless | Quantiser::Unlimited | Quantiser::Estimates)
    }

    /// Whether it acts on the antennas as they are, and not on the eigenvectors of their covariance.
    pub fn keeps_antennas(self) -> bool {
        matches!(self, Quantiser::Scalar | Quantiser::Given)
    }

    /// Whether each RU has a budget of its own, which its load must fit.
    pub fn has_budgets(self) -> bool {
        matches!(self, Quantiser::Vector | Quantiser::Scalar)
    }
}

/// Where a scheme's α0 comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimeSplit {
    /// α0 = 1: the fronthaul gets no RF time.
    AccessOnly,
    /// `solver.alpha0` if that is set, and else the best one.
    FixedOrOptimised,
    /// The best one, whatever `solver.alpha0` says.
    Optimised,
}

/// All that the rest of the crate needs to know of a scheme.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Properties {
    pub name: &'static str,
    pub quantiser: Quantiser,
    pub time_split: TimeSplit,
    /// Whether the quantisers are searched for. If not, they follow from a formula.
    pub searched: bool,
}

impl Properties {
    /// Whether rows have `upper_bound_mbps`.
    pub fn has_upper_bound(self) -> bool {
        self.quantiser == Quantiser::WynerZiv
    }

    /// Whether `solver.method` chooses its solver.
    pub fn has_choice_of_solver(self) -> bool {
        self.quantiser == Quantiser::Vector && self.searched
    }

    /// Whether rows have `antenna_bits`.
    pub fn has_antenna_bits(self) -> bool {
        self.quantiser == Quantiser::Scalar && self.searched
    }

    /// α0, if it is not optimised, given the scenario's `solver.alpha0`.
    pub fn fixed_alpha0(self, scenario_alpha0: Option<f64>) -> Option<f64> {
        match self.time_split {
            TimeSplit::AccessOnly => Some(1.0),
            TimeSplit::FixedOrOptimised => scenario_alpha0,
            TimeSplit::Optimised => None,
        }
    }
}

impl Scheme {
    /// Every scheme that foghaul has itself.
    pub const ALL: &[Scheme] = &[
        Scheme::Hybrid,
        Scheme::FsoVq,
        Scheme::FsoSq,
        Scheme::HybridWz,
        Scheme::FsoWz,
        Scheme::HybridSq,
        Scheme::CutSet,
        Scheme::Ideal,
        Scheme::FsoEvd,
        Scheme::FsoUniform,
        Scheme::FsoLsfd,
    ];

    /// The policy of this name. Each name is kept once for the life of the process, so that schemes stay `Copy`.
    pub(crate) fn policy(name: &str) -> Scheme {
        static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
        let mut names = lock(&NAMES);
        let kept = names.get(name).copied().unwrap_or_else(|| String::from(name).leak());
        names.insert(kept);
        Scheme::Policy(PolicyName(kept))
    }

    pub(crate) fn is_policy(self) -> bool {
        matches!(self, Scheme::Policy(_))
    }

    pub(crate) fn properties(self) -> Properties {
        use Quantiser::*;
        use TimeSplit::*;
        let (name, quantiser, time_split, searched) = match self {
            Scheme::Hybrid => ("hybrid", Vector, FixedOrOptimised, true),
            Scheme::FsoVq => ("fso-vq", Vector, AccessOnly, true),
            Scheme::FsoSq => ("fso-sq", Scalar, AccessOnly, false),
            Scheme::HybridWz => ("hybrid-wz", WynerZiv, FixedOrOptimised, true),
            Scheme::FsoWz => ("fso-wz", WynerZiv, AccessOnly, true),
            Scheme::HybridSq => ("hybrid-sq", Scalar, FixedOrOptimised, true),
            Scheme::CutSet => ("cut-set", Lossless, Optimised, false),
            Scheme::Ideal => ("ideal", Unlimited, AccessOnly, false),
            Scheme::FsoEvd => ("fso-evd", Vector, AccessOnly, false),
            Scheme::FsoUniform => ("fso-uniform", Scalar, AccessOnly, false),
            Scheme::FsoLsfd => ("fso-lsfd", Estimates, AccessOnly, false),
            Scheme::Policy(PolicyName(name)) => (name, Given, Optimised, false),
        };
        Properties { name, quantiser, time_split, searched }
    }

    /// The name in scenarios and results.
    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// The scheme with this name.
    pub fn from_name(name: &str) -> Option<Scheme> {
        Scheme::ALL.iter().copied().find(|scheme| scheme.name() == name)
    }
}
