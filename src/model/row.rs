//! One result: a point, a block and a scheme.

use super::Scheme;

/// How a solver ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The stopping rule held.
    Converged,
    /// The rate is achievable, but the search was cut short.
    IterationLimit,
    /// There is no rate.
    Failed,
}

impl Status {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Status::Converged => "converged",
            Status::IterationLimit => "iteration-limit",
            Status::Failed => "failed",
        }
    }
}

/// One row of the results. A list that was not asked for, or does not apply to the scheme, is empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The sweep point, from 0.
    pub point: u32,
    /// The fading block, from 0.
    pub block: u64,
    /// Under a layout, the block's drop, from 0.
    pub drop: Option<u64>,
    /// The scheme.
    pub scheme: Scheme,
    /// How the solver ended.
    pub status: Status,
    /// The solver's steps, over all its starts.
    pub iterations: u32,
    /// Whether the row was computed in f64 instead of f32.
    pub double_precision: bool,
    /// The sum rate, or `None` if the block failed.
    pub sum_rate_mbps: Option<f64>,
    /// What was maximised, if the scenario has an objective. The sum rate is then that of its receiver.
    pub objective_mbps: Option<f64>,
    /// For the Wyner-Ziv schemes, a certified bound on the optimum.
    pub upper_bound_mbps: Option<f64>,
    /// The users' share of RF time.
    pub alpha0: f64,
    /// Each RU's share of RF time.
    pub alpha: Vec<f64>,
    /// Each RU's optical capacity.
    pub c_fso_mbps: Vec<f64>,
    /// Each RU's RF capacity.
    pub c_rf_mbps: Vec<f64>,
    /// Each RU's millimetre-wave capacity, if the scenario has `fronthaul.links`.
    pub c_mmwave_mbps: Vec<f64>,
    /// Likewise, each RU's fibre capacity.
    pub c_fibre_mbps: Vec<f64>,
    /// Each RU's I_m, in bits per sample.
    pub fronthaul_bits: Vec<f64>,
    /// With `output.fronthaul_value`, the Mbps of objective that one more Mbps of dedicated capacity would bring at each RU.
    pub fronthaul_value: Vec<f64>,
    /// For `hybrid-sq`, each antenna's bits per sample, flat (M, N).
    pub antenna_bits: Vec<f64>,
    /// Each user's rate under successive cancellation, with user 0 or the least weight decoded first.
    pub user_rate_sic_mbps: Vec<f64>,
    /// Each user's rate under linear MMSE detection.
    pub user_rate_mmse_mbps: Vec<f64>,
    /// The real parts of the transforms A_m, flat (M, N, N).
    pub transform_re: Vec<f64>,
    /// Their imaginary parts.
    pub transform_im: Vec<f64>,
    /// The real parts of H, flat (M, N, K).
    pub h_re: Vec<f64>,
    /// Their imaginary parts.
    pub h_im: Vec<f64>,
}

impl Row {
    /// The objective, which is the sum rate unless the scenario names another.
    pub(crate) fn maximised_mbps(&self) -> Option<f64> {
        self.objective_mbps.or(self.sum_rate_mbps)
    }

    /// An RU's optical, millimetre-wave and fibre capacities. Where the row has no such list, the capacity is 0.
    pub(crate) fn dedicated_links_mbps(&self, unit: usize) -> [f64; 3] {
        [&self.c_fso_mbps, &self.c_mmwave_mbps, &self.c_fibre_mbps].map(|list| list.get(unit).copied().unwrap_or(0.0))
    }

    /// A failed row with nothing but its key.
    pub(crate) fn blank(point: u32, block: u64, scheme: Scheme) -> Row {
        Row {
            point,
            block,
            drop: None,
            scheme,
            status: Status::Failed,
            iterations: 0,
            double_precision: false,
            sum_rate_mbps: None,
            objective_mbps: None,
            upper_bound_mbps: None,
            alpha0: 0.0,
            alpha: Vec::new(),
            c_fso_mbps: Vec::new(),
            c_rf_mbps: Vec::new(),
            c_mmwave_mbps: Vec::new(),
            c_fibre_mbps: Vec::new(),
            fronthaul_bits: Vec::new(),
            fronthaul_value: Vec::new(),
            antenna_bits: Vec::new(),
            user_rate_sic_mbps: Vec::new(),
            user_rate_mmse_mbps: Vec::new(),
            transform_re: Vec::new(),
            transform_im: Vec::new(),
            h_re: Vec::new(),
            h_im: Vec::new(),
        }
    }
}
