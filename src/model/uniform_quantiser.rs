//! The distortion of real quantisers, as `fso-uniform` has them.

/// The mean squared error D of a uniform quantiser of 1 to 16 bits, for a Gaussian input of unit power and the best step.
pub(crate) const UNIFORM_DISTORTIONS: [f64; 16] = [
    3.63380228e-1,
    1.18846050e-1,
    3.74396594e-2,
    1.15428844e-2,
    3.49521136e-3,
    1.04004541e-3,
    3.04332771e-4,
    8.76861858e-5,
    2.49190296e-5,
    6.99700520e-6,
    1.94441313e-6,
    5.35536537e-7,
    1.46369328e-7,
    3.97393966e-8,
    1.07269836e-8,
    2.88092238e-9,
];
