//! What more dedicated capacity at each RU is worth: the derivative of a block's objective by that capacity.
//!
//! The objective is α0·f, and RU m may send (o_m + α_m·r_m)/α0 nats a sample. So the derivative by o_m is μ_m, the Lagrange
//! multiplier of that budget. A search's own multipliers cannot be taken as they are: they are 0 for an RU that sends nothing, and
//! rough for one that sends too little to matter to the search. Those are the very RUs that a planner asks about. Each μ_m is
//! therefore found again here, in f64, from the gradient of f at the solution.
//!
//! In the notation of `kernels`, that gradient is Ω = Sᴴ·S. One more nat on a row a of A_m, which has b nats, adds
//!
//! ```text
//! eᵇ·|S·Gᴴ·(I + Aᴴ·A)⁻¹·aᴴ|² / (|a|² + |a·G|²)
//! ```
//!
//! to f. A scheme that follows a formula shares the new nat equally among its rows. One that searches puts it where it is worth
//! most, which gives μ_m = e⁻ʷ at the level w of reverse water-filling.

use nalgebra::RowDVector;

use super::outcome::Outcome;
use crate::audit::formulas::{Matrix, effective_channel, inverse_root, stack};
use crate::model::{Complex, Goal, Objective, Parameters, Scheme, Sizes};
use crate::solver::Instance;
use crate::solver::cuts::best_split;
use crate::solver::water_filling::water_level;

/// The step in nats over which the cut-set bound's slope is taken. The bound is linear in pieces.
const CUT_SET_STEP: f64 = 1e-5;
/// A cut with a smaller multiplier than this is left out of the gradient.
const LEAST_CUT_WEIGHT: f64 = 1e-6;
/// Below this budget, an RU's cuts lie closer together than the search of Wyner-Ziv resolves.
const SILENT_NATS: f64 = 0.01;

/// The Mbps of objective that one more Mbps would bring at each RU. `channel` is the block's G.
pub(super) fn fronthaul_value(
    scheme: Scheme,
    parameters: &Parameters,
    instance: &Instance,
    channel: &[Complex],
    outcome: &Outcome,
) -> Vec<f64> {
    let solved = || Solved::new(parameters, channel, outcome);
    let budget = |m: usize| (instance.optical[m] + outcome.alpha[m] * instance.radio[m]) / outcome.alpha0;
    let optimised = |m: usize, gains: &[f64]| (-water_level(gains, budget(m))).exp();
    let multipliers: Vec<f64> = match scheme {
        // Without access time, no fronthaul is of any use.
        _ if scheme.properties().fixed_alpha0(parameters.solver.alpha0) == Some(0.0) => vec![0.0; instance.units()],
        // A uniform quantiser's rate rises in steps, and is flat between them.
        Scheme::Ideal | Scheme::FsoUniform => vec![0.0; instance.units()],
        Scheme::Hybrid | Scheme::FsoVq => solved().map(|m, unit, root| optimised(m, &unit.direction_gains(root))),
        Scheme::HybridSq => solved().map(|m, unit, root| {
            let gains = unit.antenna_slopes(root).into_iter().zip(unit.row_gains()).map(|(slope, gain)| slope * gain);
            optimised(m, &Vec::from_iter(gains))
        }),
        Scheme::FsoSq => solved().map(|_, unit, root| mean(&unit.antenna_slopes(root))),
        Scheme::FsoEvd => solved().map(|_, unit, root| mean(&unit.eigenvector_slopes(root))),
        Scheme::FsoLsfd => outcome.solution.job.units.iter().map(|unit| unit.multiplier).collect(),
        Scheme::HybridWz | Scheme::FsoWz => solved().wyner_ziv(&outcome.solution.job.weights, budget),
        Scheme::CutSet => cut_set(instance, &outcome.measured.access_nats),
        Scheme::Policy(_) => unreachable!("a policy's quantisers are evaluated, and never solved for"),
    };
    let scale = parameters.largest_weight() * parameters.data_bandwidth_mhz() / parameters.sample_rate_mhz;
    multipliers.iter().map(|multiplier| scale * multiplier).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn cut_set(instance: &Instance, access_nats: &[f64]) -> Vec<f64> {
    let bound = |instance: &Instance| best_split(instance, access_nats, &vec![0.0; instance.units()]).nats;
    let before = bound(instance);
    let slope = |m: usize| {
        let mut more = instance.clone();
        more.optical[m] += CUT_SET_STEP;
        ((bound(&more) - before) / CUT_SET_STEP).clamp(0.0, 1.0)
    };
    (0..instance.units()).map(slope).collect()
}

/// One RU at the solution. The columns of its channels stand in the order of the objective's `columns`.
struct Unit {
    /// G
    channel: Matrix,
    /// A
    transform: Matrix,
    /// Y: the channel after quantisation, without its empty rows.
    effective: Matrix,
    /// Its rows take G back to the physical antennas, up to a factor.
    antennas: Matrix,
}

/// One block at a scheme's solution.
struct Solved {
    units: Vec<Unit>,
    is_linear: bool,
    /// The derivative of f by the nats of each column's user.
    weights: Vec<f64>,
}

impl Solved {
    fn new(parameters: &Parameters, channel: &[Complex], outcome: &Outcome) -> Solved {
        let Sizes { users, ru_antennas: n, .. } = parameters.sizes;
        let sum_rate = Objective { goal: Goal::SicSum, weights: vec![1.0; users] };
        let objective = parameters.searched_objective().unwrap_or(&sum_rate);
        let order: Vec<usize> = objective.columns().map(|(user, _)| user).collect();
        let slopes = objective.relative_slopes(&outcome.measured.mmse_nats);
        let unit = |(m, (channel, transform)): (usize, (&[Complex], &[Complex]))| {
            let channel = Matrix::from_row_slice(n, users, channel).select_columns(&order);
            let transform = Matrix::from_row_slice(n, n, transform);
            let in_use = Vec::from_iter((0..n).filter(|&i| transform.row(i).norm_squared() > 0.0));
            let effective = match in_use.len() {
                0 => Matrix::zeros(0, users),
                _ => effective_channel(&transform.select_rows(&in_use), &channel),
            };
            Unit { channel, transform, effective, antennas: parameters.antenna_rows(m) }
        };
        Solved {
            units: channel
                .chunks(n * users)
                .zip(outcome.measured.transforms.chunks(n * n))
                .enumerate()
                .map(unit)
                .collect(),
            is_linear: objective.goal.is_linear(),
            weights: order.iter().map(|&user| slopes[user]).collect(),
        }
    }

    /// S, where the central unit hears the RUs that are `included`.
    fn gradient_root(&self, included: impl Fn(usize) -> bool) -> Matrix {
        let users = self.weights.len();
        let identity = Matrix::identity(users, users);
        let heard = (0..self.units.len()).filter(|&m| included(m)).map(|m| &self.units[m].effective);
        // W = Rᴴ·R, so this is L⁻¹ up to the phases of its rows.
        let triangle = stack(heard.chain([&identity]), users).qr().r();
        let inverse_factor = triangle.adjoint().solve_lower_triangular_unchecked(&identity);
        let mut root = if self.is_linear { inverse_factor.adjoint() * &inverse_factor } else { inverse_factor };
        for (k, weight) in self.weights.iter().enumerate() {
            let error = if self.is_linear { root[(k, k)].re } else { 1.0 };
            root.row_mut(k).scale_mut((weight / error).sqrt());
        }
        root
    }

    /// Calls `multiplier` with each RU's index, the RU and S.
    fn map(&self, multiplier: impl Fn(usize, &Unit, &Matrix) -> f64) -> Vec<f64> {
        let root = self.gradient_root(|_| true);
        self.units.iter().enumerate().map(|(m, unit)| multiplier(m, unit, &root)).collect()
    }

    /// μ_m sums the multipliers of the cuts that cross RU m's fronthaul. That does not hold for an RU that can send next to nothing.
    /// A cut on either side of it is then as tight as the other, and the two may share their multipliers in many ways.
    fn wyner_ziv(&self, weights: &[f64], budget: impl Fn(usize) -> f64) -> Vec<f64> {
        let total: f64 = weights.iter().sum();
        let multiplier = |m: usize| {
            let crossing = (0..weights.len()).filter(|cut| cut >> m & 1 == 0);
            if budget(m) > SILENT_NATS {
                return crossing.map(|cut| weights[cut] / total).sum();
            }
            let pairs = crossing.map(|cut| (cut, (weights[cut] + weights[cut | 1 << m]) / total));
            let response =
                |cut: usize| self.gradient_root(|other| cut >> other & 1 == 1) * self.units[m].channel.adjoint();
            let tight = pairs.filter(|&(_, weight)| weight > LEAST_CUT_WEIGHT);
            first_nat_under_cuts(&Vec::from_iter(tight.map(|(cut, weight)| (weight, response(cut)))))
        };
        (0..self.units.len()).map(multiplier).collect()
    }
}

/// What a silent RU's first nat brings under Wyner-Ziv compression, given each pair of cuts' multiplier and S·Gᴴ.
///
/// If the RU spends the share b of that nat on a direction of gain γ = |S·Gᴴ·d|², one cut of the pair gains γ·b and the other
/// 1 − b. The best b makes those equal for some pair, and the directions that are tried are each pair's strongest.
fn first_nat_under_cuts(pairs: &[(f64, Matrix)]) -> f64 {
    let along = |direction: Matrix| {
        let gains = Vec::from_iter(pairs.iter().map(|(_, response)| (response * &direction).norm_squared()));
        let at_share = |share: f64| {
            pairs.iter().zip(&gains).map(|((weight, _), gain)| weight * (gain * share).min(1.0 - share)).sum()
        };
        gains.iter().map(|gain| at_share(1.0 / (1.0 + gain))).fold(0.0, f64::max)
    };
    pairs.iter().map(|(_, response)| along(strongest_direction(&response.adjoint()))).fold(0.0, f64::max)
}

/// The left singular vector of the largest singular value.
fn strongest_direction(matrix: &Matrix) -> Matrix {
    matrix.clone().svd(true, false).u.expect("it was asked for").columns(0, 1).into()
}

impl Unit {
    /// The gains that reverse water-filling works on when any direction may be chosen: the eigenvalues of T·Ω·Tᴴ, where
    /// T = Z·(I + Yᴴ·Y) and Z is the whitened channel.
    fn direction_gains(&self, root: &Matrix) -> Vec<f64> {
        let whitened = self.channel.adjoint() * inverse_root(&self.channel.adjoint());
        let amplified = self.effective.adjoint() * (&self.effective * &whitened) + whitened;
        (root * amplified).singular_values().iter().map(|value| value * value).collect()
    }

    /// The power of what a row takes in.
    fn power(&self, row: &RowDVector<Complex>) -> f64 {
        row.norm_squared() + (row * &self.channel).norm_squared()
    }

    /// eᵇ for each row of A.
    fn row_gains(&self) -> impl Iterator<Item = f64> {
        self.transform.row_iter().map(|row| 1.0 + self.power(&row.into_owned()))
    }

    /// What one more nat adds to f on each row of A, given the rows' directions.
    fn slopes(&self, root: &Matrix, directions: &Matrix) -> Vec<f64> {
        let inverse = inverse_root(&self.transform);
        let responses = root * (self.channel.adjoint() * (&inverse * (inverse.adjoint() * directions.adjoint())));
        let powers = directions.row_iter().map(|direction| self.power(&direction.into_owned()));
        let rows = responses.column_iter().zip(powers).zip(self.row_gains());
        rows.map(|((response, power), gain)| gain * response.norm_squared() / power).collect()
    }

    fn antenna_slopes(&self, root: &Matrix) -> Vec<f64> {
        self.slopes(root, &self.antennas)
    }

    /// On the rows in use, which come first, or on the strongest eigenvector if there are none.
    fn eigenvector_slopes(&self, root: &Matrix) -> Vec<f64> {
        match self.effective.nrows() {
            0 => self.slopes(root, &strongest_direction(&self.channel).adjoint()),
            rank => self.slopes(root, &self.transform.rows(0, rank).into()),
        }
    }
}
