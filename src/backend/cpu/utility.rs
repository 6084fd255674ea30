//! The objectives of `kernels`: from the factor of W to f, and to the root S of its gradient.

use super::lanes::{Lanes, Math, fast};
use super::linalg::{ADJOINT, Factor, Matrix, PLAIN, TRIANGLE_SQUARED, multiply};
use crate::kernels::constants::LEAST_USER_NATS;
use crate::model::{self, Goal};

/// One objective. Its lists have the users by falling weight, as the columns of W do.
pub(crate) struct Utility<V> {
    goal: Goal,
    /// The user in each column.
    pub users: Vec<usize>,
    /// The relative weights, or under proportional fairness the derivatives of f.
    weights: Vec<V>,
    /// 1 for each user who reaches some RU, and 0 for any other. The second kind has no rate under any quantiser, and is
    /// left out of the geometric mean, so that the search still serves the others.
    reached: Vec<V>,
    /// S
    pub root: Matrix<V>,
}

impl<V: Lanes> Utility<V> {
    pub fn new(objective: &model::Objective) -> Self {
        let (users, weights): (Vec<usize>, _) =
            objective.columns().map(|(user, weight)| (user, V::splat(weight))).unzip();
        let (reached, root) = (vec![V::zero(); users.len()], Matrix::new(users.len(), users.len()));
        Utility { goal: objective.goal, weights, reached, root, users }
    }

    /// Finds which users reach any of the RUs with these channels.
    #[inline(always)]
    pub fn find_reached_users<'a>(&mut self, channels: impl Iterator<Item = &'a Matrix<V>>) {
        self.reached.fill(V::zero());
        for channel in channels {
            for row in channel.entries().chunks(self.reached.len()) {
                for (reached, entry) in self.reached.iter_mut().zip(row) {
                    *reached = V::splat(LEAST_USER_NATS).less(entry.dot(*entry)).select(V::one(), *reached);
                }
            }
        }
    }

    /// f
    pub fn evaluate(&mut self, factor: &Factor<V>) -> V {
        fast!({
            let (zero, least) = (V::zero(), V::splat(LEAST_USER_NATS));
            let (mut sum, mut count) = (zero, zero);
            for (k, weight) in self.weights.iter_mut().enumerate() {
                match self.goal {
                    Goal::SicSum => sum = sum.plus(*weight, factor.excess[k].ln_1p()),
                    Goal::MmseSum => sum = sum.plus(*weight, factor.mmse_nats(k)),
                    Goal::MmseProportional => {
                        let (nats, reached) = (factor.mmse_nats(k).max(least), self.reached[k]);
                        (sum, count, *weight) = (sum.plus(reached, nats.ln()), count + reached, reached / nats);
                    }
                }
            }
            if self.goal == Goal::MmseProportional {
                let mean = (sum / count.at_least(1.0)).exp();
                for weight in &mut self.weights {
                    *weight = *weight * mean;
                }
                sum = count * mean;
            }
            // A pivot that rounding has lost makes the log-determinant NaN, which marks the failure.
            sum + zero * factor.log_det()
        })
    }

    /// After `evaluate`, finds S.
    pub fn find_root(&mut self, factor: &Factor<V>) {
        match self.goal.is_linear() {
            true => multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(&mut self.root, &factor.matrix, &factor.matrix),
            false => self.root.entries_mut().copy_from_slice(factor.matrix.entries()),
        }
        fast!(for (k, &weight) in self.weights.iter().enumerate() {
            let squared = if self.goal.is_linear() { weight / self.root[(k, k)].re } else { weight };
            self.root.scale_row(k, squared.sqrt());
        })
    }

    /// After `find_root`, the error of f per unit of relative rounding error in W − I: Σ (W − I)_jj·Ω_jj.
    pub fn sensitivity(&self, factor: &Factor<V>) -> V {
        fast!({
            let mut sum = V::zero();
            for row in self.root.entries().chunks(self.users.len()) {
                for (entry, &power) in row.iter().zip(&factor.diagonal) {
                    sum = sum.plus(entry.dot(*entry), power);
                }
            }
            sum
        })
    }
}
