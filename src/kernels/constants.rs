//! The numbers that both backends use. The shaders get them under the same names.

/// Declares constants, and structs of them with their one value, for both languages.
macro_rules! shared_constants {
    (
        $($(#[$doc:meta])* const $name:ident: $kind:ident = $value:expr;)+
        ---
        $($(#[$struct_doc:meta])* struct $struct:ident as $instance:ident {
            $($(#[$field_doc:meta])* $field:ident: $field_value:expr,)+
        })+
    ) => {
        $($(#[$doc])* pub(crate) const $name: $kind = $value;)+
        $(
            $(#[$struct_doc])*
            pub(crate) struct $struct {
                $($(#[$field_doc])* pub $field: f64,)+
            }

            pub(crate) const $instance: $struct = $struct { $($field: $field_value),+ };
        )+

        /// The WGSL declarations.
        pub(crate) fn wgsl() -> String {
            let suffix = |kind: &str| if kind == "f64" { "" } else { "u" };
            [
                $(format!("const {} = {:?}{};\n", stringify!($name), $name, suffix(stringify!($kind))),)+
                $(format!(
                    "struct {0} {{ {1} }}\nconst {2} = {0}({3});\n",
                    stringify!($struct),
                    concat!($(stringify!($field), ": f32, "),+),
                    stringify!($instance),
                    [$(format!("{:?}", $instance.$field)),+].join(", "),
                ),)+
            ]
            .concat()
        }
    };
}

shared_constants! {
    /// The OOK capacity's integral over the noise takes this many nodes, and this many to a standard deviation.
    const OOK_NODES: u32 = 39;
    const OOK_NODE_DENSITY: f64 = 3.0;
    /// Half the amplitude at which OOK carries its whole bit, to every digit.
    const OOK_SATURATION: f64 = 10.0;

    /// The step and gradient pairs that L-BFGS remembers. With budgets the preconditioner is so close that more pairs
    /// save no steps. The cuts of Wyner-Ziv add stiff directions that it does not know.
    const BUDGET_MEMORY: usize = 1;
    const CUT_MEMORY: usize = 3;

    // The rest are numerical guards. They keep the arithmetic finite and accurate, and tune nothing.

    /// The most Jacobi sweeps of a full decomposition.
    const MAX_SWEEPS: usize = 16;
    /// The cosine that may be left between the rows of Q. It wastes its square in nats.
    const ROW_TOLERANCE: f64 = 2e-3;
    /// An RU is saturated at this multiplier for each dimension that it receives: more fronthaul would gain less than
    /// f32 resolves.
    const SATURATED_MULTIPLIER: f64 = 4e-6;
    /// A row is saturated at this many nats beyond those of its own signal. Its quantisation noise is then 48 dB below the
    /// thermal noise.
    const SATURATED_NATS: f64 = 11.0;
    /// A search for proportional fairness leaves out a user whose every entry of Z has less power than this, and takes no
    /// other user's rate as lower.
    const LEAST_USER_NATS: f64 = 1e-25;
    /// No water level is higher than this, and no row of a start takes more nats. An RU with that much is saturated at any SNR
    /// that f32 resolves.
    const MOST_LEVEL: f64 = 50.0;
    /// A greedy choice of rows ends once the best profit is below this part of the first.
    const LEAST_PROFIT: f64 = 1e-3;
    /// Budgets stay above this many nats, so that an RU without fronthaul keeps its directions and its multiplier.
    const LEAST_BUDGET: f64 = 1e-9;

    ---

    /// The numbers that tune the kernel `ascend`.
    struct AscentTuning as ASCENT {
        /// The first step is shortened until it expects to gain no more than about this part of the value.
        first_gain: 0.2,
        /// L-BFGS ignores a pair whose curvature is less than this part of the slope along its step.
        least_curvature: 1e-3,
        /// It never takes more than this multiple of the preconditioner's step.
        most_step_scale: 16.0,
        /// One stiff direction can make L-BFGS expect too little. So its expected gain is at least this part of the
        /// preconditioner's own.
        least_expected: 0.1,
        /// The curvature of f by a row's nats is μ·(1 − μ), with the second factor at least this.
        least_multiplier_fall: 0.1,
        /// The preconditioner weighs the noise that an entry lets in by this multiple of μ.
        noise_weight: 5.0,
        /// That weight is at most this.
        most_noise_weight: 0.7,
        /// When a trial is scaled onto its budget, a common gain leaves each row at least this part of its nats.
        least_kept: 0.1,
    }

    /// The numbers that tune the kernel `convex_step`.
    struct ConvexTuning as CONVEX {
        /// A step is solved once its Newton step is worth less than this part of f, plus the next part of its own gain.
        tolerance: 1e-8,
        gain_tolerance: 1e-6,
        /// Both are this much wider once rounding keeps the Newton steps from shrinking.
        stall_factor: 50.0,
        /// The multipliers shrink with the paper's B, so an RU saturates at this part of the usual one.
        saturation: 1.0 / 32.0,
        /// No multiplier grows beyond this.
        most_multiplier: 1e3,
        /// The largest norm of Δ, which keeps I + Δ well inside the positive definite matrices.
        most_change: 0.7,
    }
}
