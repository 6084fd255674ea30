//! The numbers that both backends use. The shaders get them under the same names.

macro_rules! shared_constants {
    ($($(#[$doc:meta])* $name:ident: $kind:ident = $value:expr;)+) => {
        $($(#[$doc])* pub(crate) const $name: $kind = $value;)+

        /// The WGSL declarations.
        pub(crate) fn wgsl() -> String {
            let suffix = |kind: &str| if kind == "f64" { "" } else { "u" };
            [$(format!("const {} = {:?}{};\n", stringify!($name), $name, suffix(stringify!($kind)))),+].concat()
        }
    };
}

shared_constants! {
    /// The OOK capacity's integral over the noise takes this many nodes, and this many to a standard deviation.
    OOK_NODES: u32 = 39;
    OOK_NODE_DENSITY: f64 = 3.0;
    /// Half the amplitude at which OOK carries its whole bit, to every digit.
    OOK_SATURATION: f64 = 10.0;

    /// The most Jacobi sweeps of a full decomposition.
    MAX_SWEEPS: usize = 16;
    /// The cosine that may be left between the rows of Q. It wastes its square in nats.
    ROW_TOLERANCE: f64 = 2e-3;
    /// The cosine that one water-filling step leaves between rows.
    WATER_FILLING_TOLERANCE: f64 = 1e-3;
    /// An RU is saturated at this multiplier for each dimension that it receives: more fronthaul would gain less than
    /// f32 resolves.
    SATURATED_MULTIPLIER: f64 = 4e-6;

    /// A search for proportional fairness leaves out a user whose every entry of Z has less power than this, and takes no
    /// other user's rate as lower.
    LEAST_USER_NATS: f64 = 1e-25;

    /// No start has a higher level. Its quantisation noise is then 48 dB below the thermal noise.
    HIGHEST_LEVEL: f64 = 11.0;
    /// A start finds the level of the RU with the best RF link by halving this interval this often.
    LEVEL_RANGE: f64 = 40.0;
    LEVEL_HALVINGS: u32 = 14;
    /// A perturbed start multiplies each row's profit by up to e to this power, or divides it.
    PERTURBATION: f64 = 0.3;

    /// The step and gradient pairs that L-BFGS remembers. With budgets the preconditioner is so close that more pairs
    /// save no steps. The cuts of Wyner-Ziv add stiff directions that it does not know.
    BUDGET_MEMORY: usize = 1;
    CUT_MEMORY: usize = 3;
    /// Over how many last steps an ascent reports its progress.
    LOOK_BACK: u32 = 3;
    /// Budgets stay above this many nats, so that an RU without fronthaul keeps its directions and its multiplier.
    LEAST_BUDGET: f64 = 1e-9;
    /// A round starts from at least this RF share, since a share of 0 has no gradient.
    LEAST_SHARE: f64 = 1e-7;
    /// The first step's largest squared length, for each row in use. The preconditioner holds only near an optimum, and
    /// a full step from a start would turn the rows far past their best directions.
    FIRST_STEP_LIMIT: f64 = 1.0 / 3.0;
    /// How far a round's last trial may miss its budget without a penalty, in nats for each row in use.
    BUDGET_TOLERANCE: f64 = 0.03;
    /// The preconditioner weighs the noise that an entry lets in by min(`NOISE_WEIGHT`·μ, `MOST_NOISE_WEIGHT`).
    NOISE_WEIGHT: f64 = 5.0;
    MOST_NOISE_WEIGHT: f64 = 0.7;
    /// The curvature of f by a budget is μ·(1 − μ) for each row, with the second factor at least this.
    LEAST_CURVATURE_FACTOR: f64 = 0.05;
    /// L-BFGS ignores a pair with less curvature than this, and never lengthens a step by more than the second.
    LEAST_CURVATURE: f64 = 1e-3;
    MOST_STEP_SCALE: f64 = 16.0;

    /// A convex step is solved once its Newton step is worth less than these parts of f and of the step's own gain.
    CONVEX_TOLERANCE: f64 = 1e-8;
    CONVEX_GAIN_TOLERANCE: f64 = 1e-6;
    /// Both are this much wider once rounding keeps the Newton steps from shrinking.
    CONVEX_STALL_FACTOR: f64 = 50.0;
    /// A convex step's multipliers shrink with the paper's B, so an RU saturates at this part of the usual one.
    CONVEX_SATURATION: f64 = 1.0 / 32.0;
    MOST_MULTIPLIER: f64 = 1e3;
    /// The largest norm of Δ, which keeps I + Δ well inside the positive definite matrices.
    MOST_CHANGE: f64 = 0.7;
}
