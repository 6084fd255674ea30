//! The greedy starts of `kernels::start`, for jobs that share a rule.

mod row_model;

use row_model::{NO_CHANGE, RowModel};

use super::lanes::{Lanes, Math, fast};
use super::linalg::{Cx, Matrix};
use super::store::{Batch, places};
use super::time_split::least_inverse_alpha0;
use crate::channel::philox::philox;
use crate::kernels::constants::{HIGHEST_LEVEL, LEAST_BUDGET, LEVEL_HALVINGS, LEVEL_RANGE, PERTURBATION};
use crate::kernels::{Forecast, Job, Problem, Selection, StartRule};
use crate::model::{Quantiser, Sizes};

/// Powers and fractions stay above this, so that a chosen row is never taken for one that is not.
const TINY: f64 = 1e-18;

pub(crate) struct Starter<V> {
    users: usize,
    problem: Problem,
    units: Vec<RowModel<V>>,
    /// Each RU's channel, times a square root of the users' covariance given the chosen rows.
    residuals: Vec<Matrix<V>>,
    /// The residual of the row that was chosen last.
    pivot: Matrix<V>,
    /// The fixed t, or 0.
    fixed_inverse_alpha0: V,
    inverse_alpha0: V,
    /// ν
    time_multiplier: V,
}

impl<V: Lanes> Starter<V> {
    pub fn new(sizes: Sizes, problem: Problem) -> Self {
        Starter {
            users: sizes.users,
            problem,
            units: vec![RowModel::new(problem.rows); sizes.radio_units],
            residuals: vec![Matrix::new(problem.rows, sizes.users); sizes.radio_units],
            pivot: Matrix::new(1, sizes.users),
            fixed_inverse_alpha0: V::zero(),
            inverse_alpha0: V::zero(),
            time_multiplier: V::zero(),
        }
    }

    /// Starts at most one vector of jobs.
    pub fn run(&mut self, batch: &Batch<V>, rule: StartRule, jobs: &mut [Job], forecasts: &mut [Forecast]) {
        self.load(batch, rule, jobs);
        let guessed_value = self.set_levels();
        let (mut value, mut margins) = (guessed_value, [V::zero(); 2]);
        let passes = match rule.selection {
            Selection::Strongest | Selection::Exchange => 1,
            Selection::Conditional => 2,
            Selection::All | Selection::OneEach => 0,
        };
        for pass in 0..passes {
            if pass > 0 {
                self.load_residuals(batch, jobs);
            }
            self.choose_rows(rule);
            if rule.selection != Selection::Conditional {
                margins = self.exchange(rule.selection == Selection::Exchange);
                self.units.iter_mut().for_each(|unit| unit.radio_pays = V::one());
            }
            value = self.set_levels();
        }
        let highest_level = self.store(jobs);
        for (lane, forecast) in forecasts.iter_mut().enumerate() {
            let [marginal_profit, exchange_loss] = margins.map(|nats| nats.lane(lane) / self.inverse_alpha0.lane(lane));
            *forecast = Forecast {
                value: value.lane(lane),
                guessed_value: guessed_value.lane(lane),
                marginal_profit,
                exchange_loss,
                highest_level: highest_level.lane(lane),
            };
        }
    }

    fn load_residuals(&mut self, batch: &Batch<V>, jobs: &[Job]) {
        let channels = if self.problem.quantiser == Quantiser::Scalar { &batch.channels } else { &batch.rotated };
        for (m, residual) in self.residuals.iter_mut().enumerate() {
            channels.load(&places(jobs, |job| Some(job.block * self.units.len() + m)), residual);
        }
    }

    /// Fetches the jobs, and makes the first guess at the rows: the K dimensions shared evenly among the RUs.
    fn load(&mut self, batch: &Batch<V>, rule: StartRule, jobs: &[Job]) {
        self.load_residuals(batch, jobs);
        self.fixed_inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.unwrap_or(0.0));
        let guess = match rule.selection {
            Selection::All => usize::MAX,
            Selection::OneEach => 1,
            _ => self.users.div_ceil(self.units.len()),
        };
        fast!(for (m, (unit, residual)) in self.units.iter_mut().zip(&self.residuals).enumerate() {
            unit.optical = V::gather(jobs, |job| job.units[m].optical);
            unit.radio = V::gather(jobs, |job| job.units[m].radio);
            (unit.addition.row, unit.radio_pays) = (V::zero(), V::one());
            for (i, row) in unit.rows.iter_mut().enumerate() {
                row.power = residual.row_power(i).at_least(TINY);
                (row.log_power, row.chosen) = (row.power.ln(), V::splat(f64::from(i < guess)));
                row.weight = V::splat(perturbation(rule.perturbation, m, i));
            }
        })
    }

    /// Sets ν, t and the levels that are best for the chosen rows, and returns f/t. With t free, ν = f/t − Σ μ·o.
    ///
    /// The bisection is on the level of the RU in use with the best RF link, since at high SNR ν is too close to its r.
    fn set_levels(&mut self) -> V {
        fast!({
            let (zero, one, fixed) = (V::zero(), V::one(), self.fixed_inverse_alpha0);
            let mut best_radio = V::splat(TINY);
            for unit in &self.units {
                best_radio = best_radio.max(unit.radio * unit.is_in_use());
            }
            let (mut low, mut high, mut value) = (V::splat(-LEVEL_RANGE), V::splat(LEVEL_RANGE), zero);
            for remaining in (0..=LEVEL_HALVINGS).rev() {
                let top_level = if remaining > 0 { (low + high).times(0.5) } else { low };
                let odds = top_level.exp();
                self.time_multiplier = best_radio / (odds + one);
                for unit in &mut self.units {
                    let ratio = (unit.radio / best_radio).at_most(1.0 / TINY);
                    let level = (ratio - one).plus(ratio, odds).at_least(1e-30).ln().min(unit.highest_level());
                    // At t = 1 there is no RF time, whatever an RU's link.
                    unit.radio_level =
                        (fixed - one).abs().less(V::splat(TINY)).select(V::splat(-2.0 * LEVEL_RANGE), level);
                }
                let needed = least_inverse_alpha0(
                    &self.units,
                    #[inline(always)]
                    |unit| [unit.load(unit.paid_level()), unit.optical, unit.radio],
                );
                self.inverse_alpha0 = zero.less(fixed).select(fixed, needed);
                let (mut nats, mut optical_worth) = (zero, zero);
                for unit in &mut self.units {
                    unit.level = unit.paid_level().max(unit.level_for(unit.optical * self.inverse_alpha0));
                    nats = nats + unit.gain(unit.level).0;
                    optical_worth = optical_worth
                        + unit.level.less(unit.highest_level()).select(unit.optical / (unit.level.exp() + one), zero);
                }
                value = nats / self.inverse_alpha0;
                let too_high = zero.less(fixed).select(
                    fixed.less(needed).select(one, zero),
                    (self.time_multiplier + optical_worth).less(value).select(one, zero),
                );
                (low, high) = (zero.less(too_high).select(low, top_level), zero.less(too_high).select(top_level, high));
            }
            value
        })
    }

    /// Chooses the rows afresh, one at a time, at the present ν and t. Leaves each RU's best further `addition`.
    fn choose_rows(&mut self, rule: StartRule) {
        let conditional = rule.selection == Selection::Conditional;
        fast!({
            let (zero, one) = (V::zero(), V::one());
            for row in self.units.iter_mut().flat_map(|unit| &mut unit.rows) {
                (row.chosen, row.unexplained) = (zero, one);
            }
            // A row is still added if more than half of it fits.
            let limit = V::splat((self.users as f64 + f64::from(rule.extra_dimensions)).max(1.0) - 0.5);
            let (mut going, mut first) = (one, V::splat(-1.0));
            // Weak rows fill little, so the count is bounded too. That keeps the cost linear in M.
            for remaining in (0..=2 * self.users + 2).rev() {
                let (mut dimensions, mut profit, mut winner) = (zero, V::splat(NO_CHANGE), zero);
                for (m, unit) in self.units.iter_mut().enumerate() {
                    dimensions =
                        dimensions + unit.find_change::<false>(self.time_multiplier, self.inverse_alpha0, !conditional);
                    winner = profit.less(unit.addition.profit).select(V::splat(m as f64), winner);
                    profit = profit.max(unit.addition.profit);
                }
                going = dimensions.less(limit).select(zero.less(profit).select(going, zero), zero);
                first = first.less(zero).select(winner, first);
                if remaining == 0 || !zero.less(going).any() {
                    break;
                }
                for (m, unit) in self.units.iter_mut().enumerate() {
                    unit.apply::<false>(going * winner.is_index(m));
                }
                if conditional {
                    self.condition_on(winner, going);
                }
            }
            // The first RU keeps its claim to RF time, or a ν that is too high for all would leave the RF links unused.
            for (m, unit) in self.units.iter_mut().enumerate() {
                unit.radio_pays = unit.radio_pays.max(first.is_index(m));
            }
        })
    }

    /// Where `going`, takes from every row the part that the `winner`'s added row now explains.
    fn condition_on(&mut self, winner: V, going: V) {
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (pivot, mut passed) = (self.pivot.row_mut(0), zero);
            pivot.fill(Cx::zero());
            for (m, (unit, residual)) in self.units.iter().zip(&self.residuals).enumerate() {
                let won = going * winner.is_index(m);
                if !zero.less(won).any() {
                    continue;
                }
                let odds = unit.addition.level.exp();
                for (i, row) in unit.rows.iter().enumerate() {
                    let here = won * unit.addition.row.is_index(i);
                    passed = zero.less(here).select(row.information(odds) / row.power, passed);
                    for (entry, &value) in pivot.iter_mut().zip(residual.row(i)) {
                        *entry = value.or_else(zero.less(here), *entry);
                    }
                }
            }
            // The square root of (I + passed·pᴴ·p)⁻¹ is I − shrink·pᴴ·p.
            let root = one.plus(passed, self.pivot.row_power(0)).sqrt();
            let (pivot, shrink) = (self.pivot.row(0), passed / (root * (root + one)));
            for (unit, residual) in self.units.iter_mut().zip(&mut self.residuals) {
                for (i, row) in unit.rows.iter_mut().enumerate() {
                    residual.subtract_projection(i, pivot, shrink);
                    let unexplained = (residual.row_power(i) / row.power).at_least(TINY);
                    row.unexplained = zero.less(going).select(unexplained, row.unexplained);
                }
            }
        })
    }

    /// Returns the least profit of a last row, and the least loss of moving one to another RU. Makes that move if asked.
    fn exchange(&mut self, wanted: bool) -> [V; 2] {
        fast!({
            let (zero, none) = (V::zero(), V::splat(NO_CHANGE));
            // The two best additions, each with its RU.
            let (mut first, mut second) = ((none, zero), (none, zero));
            for (m, unit) in self.units.iter().enumerate() {
                let (profit, m) = (unit.addition.profit, V::splat(m as f64));
                let runner_up = (profit.min(first.0), first.0.less(profit).select(first.1, m));
                second = (second.0.max(runner_up.0), second.0.less(runner_up.0).select(runner_up.1, second.1));
                first = (first.0.max(profit), first.0.less(profit).select(m, first.1));
            }
            let (mut removal, mut best, mut giver, mut taker) = (none, none.times(0.5), V::splat(-1.0), V::splat(-1.0));
            for (m, unit) in self.units.iter_mut().enumerate() {
                unit.find_change::<true>(self.time_multiplier, self.inverse_alpha0, true);
                let is_first = first.1.is_index(m);
                let profit = unit.removal.profit + zero.less(is_first).select(second.0, first.0);
                giver = best.less(profit).select(V::splat(m as f64), giver);
                taker = best.less(profit).select(zero.less(is_first).select(second.1, first.1), taker);
                (best, removal) =
                    (best.max(profit), removal.max(zero.less(unit.is_in_use()).select(unit.removal.profit, zero)));
            }
            for (m, unit) in self.units.iter_mut().enumerate().filter(|_| wanted) {
                unit.apply::<true>(giver.is_index(m));
                unit.apply::<false>(taker.is_index(m));
            }
            [removal.neg(), best.neg()]
        })
    }

    /// Writes the jobs, and returns the highest level in use. An RU with no row spends its optical link on its best one.
    fn store(&mut self, jobs: &mut [Job]) -> V {
        let rows = self.problem.rows;
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let mut highest_level = V::splat(-LEVEL_RANGE);
            for (m, unit) in self.units.iter_mut().enumerate() {
                let (in_use, optical) = (unit.is_in_use(), unit.optical * self.inverse_alpha0);
                let load = unit.load(unit.level);
                let share = (load - optical).at_least(0.0) / unit.radio;
                let mut saturated = unit.level.less(unit.highest_level()).select(zero, in_use);
                for (i, row) in unit.rows.iter().enumerate() {
                    let most = row.log_power.at_least(0.0) + V::splat(HIGHEST_LEVEL);
                    // This also serves an RU whose load is too small for its level to resolve.
                    let alone = zero.less(load).select(zero, unit.addition.row.at_least(0.0).is_index(i));
                    let nats = row.nats(unit.level).plus(alone, optical.at_least(LEAST_BUDGET).min(most));
                    saturated = most.less(alone * optical).select(one, saturated);
                    for (lane, job) in jobs.iter_mut().enumerate() {
                        job.nats[m * rows + i] = nats.lane(lane);
                    }
                }
                let multiplier = (one - saturated) / (unit.level.at_most(HIGHEST_LEVEL).exp() + one);
                for (lane, job) in jobs.iter_mut().enumerate() {
                    (job.units[m].share, job.units[m].multiplier) = (share.lane(lane), multiplier.lane(lane));
                }
                highest_level = zero.less(load).select(highest_level.max(unit.level), highest_level);
            }
            highest_level
        })
    }
}

/// The factor on the profit of one row of one RU.
fn perturbation(seed: u32, unit: usize, row: usize) -> f64 {
    if seed == 0 {
        return 1.0;
    }
    let uniform = f64::from(philox([unit as u32, row as u32, 0, 0], [seed, 0])[0]) / f64::from(u32::MAX);
    libm::exp(PERTURBATION * (2.0 * uniform - 1.0))
}
