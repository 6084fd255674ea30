//! The log-determinants of the access link and the fronthaul, and their gradients.

use std::ops::Range;

use super::lanes::{Lanes, Math, fast};
use super::linalg::{
    ADJOINT, Cx, FULL, Factor, HERMITIAN, LOWER_HALF, Matrix, PLAIN, Rotations, TRIANGLE_SQUARED, TRIANGULAR, multiply,
    multiply_into, stacked_gram, stacked_times_hermitian,
};
use super::store::{Batch, places};
use super::utility::Utility;
use crate::kernels::constants::{ROW_TOLERANCE, SATURATED_MULTIPLIER};
use crate::kernels::{Job, Problem};
use crate::model::{Quantiser, Sizes};

/// One RU's channel, quantiser and what follows from them.
#[derive(Clone)]
pub(crate) struct Terms<V> {
    /// Z
    pub channel: Matrix<V>,
    /// ε
    pub noise: Box<[V]>,
    /// The multiplier at which the RU counts as saturated: more fronthaul would gain less than f32 can see.
    pub least_multiplier: V,
    /// Q
    pub directions: Matrix<V>,
    /// b
    pub nats: Box<[V]>,
    /// C
    pub quantiser: Matrix<V>,
    /// Of I + C·diag(ε²)·Cᴴ = L·Lᴴ, the noise after quantisation.
    pub noise_factor: Factor<V>,
    /// V = L⁻¹·C
    pub filter: Matrix<V>,
    /// The RU's rows of the stacked matrices.
    pub rows: Range<usize>,
}

impl<V: Lanes> Terms<V> {
    /// Sets C = diag(√(e^b − 1))·Q, up to the last row that any lane uses. Empty rows would only add exact zeros.
    #[inline(always)]
    pub fn join(&mut self, keep_empty: bool) {
        let mut rows = self.nats.len();
        while rows > 1 && !keep_empty && !V::zero().less(self.nats[rows - 1]).any() {
            rows -= 1;
        }
        self.quantiser.reshape(rows, self.directions.columns());
        for i in 0..self.quantiser.rows() {
            let length = self.nats[i].exp_m1().sqrt();
            for (entry, direction) in self.quantiser.row_mut(i).iter_mut().zip(self.directions.row(i)) {
                *entry = direction.scale(length);
            }
        }
    }

    /// Splits C into its rows' nats and, unless it is `diagonal`, their directions. Empty rows keep theirs, and are made
    /// orthogonal to the rest only if Q must be `whole`.
    #[inline(always)]
    fn split(&mut self, diagonal: bool, whole: bool) {
        if !diagonal {
            Rotations::to(ROW_TOLERANCE).orthogonalise(&mut self.quantiser, Some(&mut self.directions));
        }
        for i in 0..self.quantiser.rows() {
            self.nats[i] = self.quantiser.row_power(i).ln_1p();
        }
        if !diagonal && !whole {
            self.quantiser.orthonormalise(None);
        }
        for i in 0..self.quantiser.rows() {
            let power = self.quantiser.row_power(i);
            let (used, scale) = (V::splat(1e-30).less(power), power.at_least(1e-30).sqrt().recip());
            for (direction, entry) in self.directions.row_mut(i).iter_mut().zip(self.quantiser.row(i)) {
                *direction = entry.scale(scale).or_else(used, *direction);
            }
        }
        if !diagonal && whole {
            self.directions.orthonormalise(None);
        }
    }
}

/// The terms of every RU, and the matrices that they share.
pub(crate) struct Objective<V> {
    pub sizes: Sizes,
    pub problem: Problem,
    /// Where the problem has a goal, from the first `load` on. The channels' columns then have its order.
    pub utility: Option<Utility<V>>,
    pub units: Vec<Terms<V>>,
    /// Y, with each RU's V·Z below the last: the channel that the central unit sees, under white noise.
    pub effective: Matrix<V>,
    /// Y·Ω, where Ω is ∂f/∂W, or the RU's `weighted_covariance` if there are several subsets.
    projected: Matrix<V>,
    /// If there are several subsets, the lower half of each RU's Yᴴ·Y.
    information: Vec<Matrix<V>>,
    /// For each subset of RUs, the factor of W = I + Σ Yᴴ·Y.
    pub access_factors: Vec<Factor<V>>,
    /// For each subset, ∂f/∂W, which for the sum rate is W⁻¹.
    pub covariances: Vec<Matrix<V>>,
    /// For each subset, f.
    pub access_nats: Vec<V>,
    /// Of I + C·Cᴴ.
    pub load_factor: Factor<V>,
    /// The weighted sum of `covariances` that one RU's gradient takes.
    pub weighted_covariance: Matrix<V>,
    /// Scratch of Z's size.
    pub wide: Matrix<V>,
    /// Scratch of C's size.
    pub squares: [Matrix<V>; 3],
}

impl<V: Lanes> Objective<V> {
    pub fn new(sizes: Sizes, problem: Problem) -> Self {
        let (n, k, subsets) = (problem.rows, sizes.users, problem.subsets(sizes.radio_units));
        let terms = Terms {
            channel: Matrix::new(n, k),
            noise: vec![V::zero(); n].into(),
            least_multiplier: V::zero(),
            directions: Matrix::new(n, n),
            nats: vec![V::zero(); n].into(),
            quantiser: Matrix::new(n, n),
            noise_factor: Factor::new(n),
            filter: Matrix::new(n, n),
            rows: 0..0,
        };
        Objective {
            sizes,
            problem,
            utility: None,
            units: vec![terms; sizes.radio_units],
            effective: Matrix::new(sizes.radio_units * n, k),
            projected: Matrix::new(sizes.radio_units * n, k),
            information: vec![Matrix::new(k, k); if problem.all_subsets() { sizes.radio_units } else { 0 }],
            access_factors: vec![Factor::new(k); subsets],
            covariances: vec![Matrix::new(k, k); subsets],
            access_nats: vec![V::zero(); subsets],
            load_factor: Factor::new(n),
            weighted_covariance: Matrix::new(k, k),
            wide: Matrix::new(n, k),
            squares: std::array::from_fn(|_| Matrix::new(n, n)),
        }
    }

    /// Fetches the jobs' channels and quantisers. Unless `keep_empty`, the quantisers lose their empty last rows.
    pub fn load(&mut self, batch: &Batch<V>, jobs: &[Job], keep_empty: bool) {
        let (n, count) = (self.problem.rows, self.units.len());
        let channels = if self.problem.quantiser == Quantiser::Scalar { &batch.channels } else { &batch.rotated };
        if self.problem.goal.is_some() && self.utility.is_none() {
            self.utility = batch.objective.as_deref().map(Utility::new);
        }
        fast!(for (m, unit) in self.units.iter_mut().enumerate() {
            channels.load(&places(jobs, |job| Some(job.block * count + m)), &mut unit.channel);
            if let Some(utility) = &self.utility {
                self.wide.set_permuted_columns(&unit.channel, &utility.users);
                std::mem::swap(&mut self.wide, &mut unit.channel);
            }
            if jobs.iter().any(|job| job.source.is_some()) {
                batch.slots.load(&places(jobs, |job| Some(job.source? * count + m)), &mut unit.directions);
                let fresh = V::gather(jobs, |job| f64::from(job.source.is_none()));
                for i in 0..n {
                    unit.directions[(i, i)].re = unit.directions[(i, i)].re + fresh;
                }
            } else {
                unit.directions.set_identity(n);
            }
            unit.least_multiplier = V::splat(1e-30);
            for i in 0..n {
                let power = unit.channel.row_power(i);
                unit.least_multiplier =
                    unit.least_multiplier + (power / (power + V::one())).times(SATURATED_MULTIPLIER);
                let whitened = if self.problem.quantiser.has_budgets() { power } else { V::zero() };
                unit.noise[i] = (whitened + V::one()).sqrt().recip();
                unit.channel.scale_row(i, unit.noise[i]);
                unit.nats[i] = V::gather(jobs, |job| job.nats[m * n + i]);
            }
            unit.join(keep_empty);
        });
        if let Some(utility) = &mut self.utility {
            fast!(utility.find_reached_users(self.units.iter().map(|unit| &unit.channel)));
        }
    }

    /// Splits each C into its directions and their nats. Unless Q must be `whole`, only its rows in use are orthonormal.
    pub fn split(&mut self, whole: bool) {
        fast!(for unit in &mut self.units {
            unit.split(self.problem.quantiser == Quantiser::Scalar, whole);
        })
    }

    /// Stores the directions and nats of the jobs that `keep` names.
    pub fn save(&self, batch: &mut Batch<V>, jobs: &mut [Job], keep: impl Fn(&Job) -> bool) {
        let (n, count) = (self.problem.rows, self.units.len());
        let turns = self.problem.quantiser != Quantiser::Scalar;
        for (m, unit) in self.units.iter().enumerate().filter(|_| turns) {
            batch.slots.save(&places(jobs, |job| keep(job).then_some(job.slot * count + m)), &unit.directions);
        }
        for (lane, job) in jobs.iter_mut().enumerate().filter(|(_, job)| keep(job)) {
            for (m, unit) in self.units.iter().enumerate() {
                for (out, nats) in job.nats[m * n..][..n].iter_mut().zip(&unit.nats) {
                    *out = nats.lane(lane);
                }
            }
            job.source = turns.then_some(job.slot);
        }
    }

    /// Finds Y. Without compression it is Z.
    pub fn effective_channels(&mut self) {
        let (scaled, mut next_row) = (&mut self.squares[0], 0);
        for unit in &mut self.units {
            unit.rows = next_row..next_row + unit.quantiser.rows();
            next_row = unit.rows.end;
            let effective = self.effective.slice_mut(unit.rows.clone());
            if !self.problem.quantiser.compresses() {
                effective.copy_from_slice(unit.channel.entries());
                continue;
            }
            fast!(scaled.set_scaled_columns(&unit.quantiser, &unit.noise));
            multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut unit.noise_factor.matrix, &*scaled, &*scaled);
            unit.noise_factor.invert();
            multiply::<V, PLAIN, PLAIN, TRIANGULAR>(&mut unit.filter, &unit.noise_factor.matrix, &unit.quantiser);
            multiply_into::<V, PLAIN, PLAIN, FULL>(effective, (&unit.filter).into(), (&unit.channel).into());
        }
        self.effective.reshape(next_row, self.sizes.users);
    }

    /// Whether RU m belongs to a subset.
    #[inline(always)]
    pub fn includes(&self, subset: usize, m: usize) -> bool {
        !self.problem.all_subsets() || subset >> m & 1 == 1
    }

    /// After `effective_channels`, factors W and finds f for every subset. The empty one keeps f = 0.
    pub fn factorise(&mut self) {
        for (information, unit) in self.information.iter_mut().zip(&self.units) {
            let rows = self.effective.slice(unit.rows.clone());
            multiply::<V, ADJOINT, PLAIN, LOWER_HALF>(information, rows, rows);
        }
        fast!(for subset in usize::from(self.problem.all_subsets())..self.access_nats.len() {
            let factor = &mut self.access_factors[subset];
            if self.problem.all_subsets() {
                factor.matrix.entries_mut().fill(Cx::zero());
                for (m, information) in self.information.iter().enumerate() {
                    if subset >> m & 1 == 1 {
                        factor.matrix.zip_lower(information, Cx::add);
                    }
                }
            } else {
                stacked_gram(&mut factor.matrix, &self.effective);
            }
            factor.invert();
            factor.clear_upper();
            self.access_nats[subset] = match &mut self.utility {
                Some(utility) => utility.evaluate(factor),
                None => factor.log_det(),
            };
        })
    }

    /// After `factorise`, finds each ∂f/∂W, and Y·Ω if there is only one.
    pub fn invert(&mut self) {
        for (covariance, factor) in self.covariances.iter_mut().zip(&self.access_factors) {
            match &mut self.utility {
                Some(utility) => {
                    utility.find_root(factor);
                    multiply::<V, ADJOINT, PLAIN, HERMITIAN>(covariance, &utility.root, &utility.root);
                }
                None => multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(covariance, &factor.matrix, &factor.matrix),
            }
        }
        if !self.problem.all_subsets() {
            stacked_times_hermitian(&mut self.projected, &self.effective, &self.covariances[0]);
        }
    }

    /// Sets `weighted_covariance` to the sum of weight·W⁻¹ over the subsets that hold RU m, and returns the others' weight.
    pub fn weigh_covariances(&mut self, m: usize, weights: &[V]) -> V {
        fast!({
            let mut multiplier = V::zero();
            self.weighted_covariance.entries_mut().fill(Cx::zero());
            for (subset, &weight) in weights.iter().enumerate() {
                if self.includes(subset, m) {
                    self.weighted_covariance.add_scaled(weight, &self.covariances[subset]);
                } else {
                    multiplier = multiplier + weight;
                }
            }
            multiplier
        })
    }

    /// Sets `squares[1]` to RU m's Y·Ω·Yᴴ.
    pub fn project_covariance(&mut self, m: usize) {
        let rows = &self.units[m].rows;
        let effective = self.effective.slice(rows.clone());
        if self.problem.all_subsets() {
            let (projected, covariance) = (self.projected.slice_mut(rows.clone()), &self.weighted_covariance);
            multiply_into::<V, PLAIN, PLAIN, FULL>(projected, effective, covariance.into());
        }
        multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut self.squares[1], self.projected.slice(rows.clone()), effective);
    }

    /// After `weigh_covariances`, sets `squares[2]` to Γ = Z·Ω·Zᴴ, the gradient of the weighted f by B.
    pub fn slope(&mut self, m: usize) {
        let channel = &self.units[m].channel;
        multiply::<V, PLAIN, PLAIN, FULL>(&mut self.wide, channel, &self.weighted_covariance);
        multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut self.squares[2], &self.wide, channel);
    }

    /// Sets `squares[0]` to half the gradient by C of f − `noise_multiplier`·ln|I + A·Aᴴ|, which is
    /// L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + `noise_multiplier`·I)·V·diag(ε²)).
    pub fn access_gradient(&mut self, m: usize, noise_multiplier: V) {
        self.project_covariance(m);
        let (unit, [leak, explained, signal]) = (&self.units[m], &mut self.squares);
        fast!({
            for i in 0..explained.rows() {
                explained[(i, i)].re = explained[(i, i)].re + noise_multiplier;
            }
            multiply::<V, PLAIN, ADJOINT, FULL>(signal, self.projected.slice(unit.rows.clone()), &unit.channel);
            multiply::<V, PLAIN, PLAIN, FULL>(leak, &*explained, &unit.filter);
            signal.zip_by_column(
                leak,
                &unit.noise,
                #[inline(always)]
                |entry, leak, noise| entry.plus_scaled(noise * noise.neg(), leak),
            );
            multiply::<V, ADJOINT, PLAIN, TRIANGULAR>(leak, &unit.noise_factor.matrix, &*signal);
        })
    }

    /// Factors I + C·Cᴴ and returns the load I_m.
    pub fn load_nats(&mut self, m: usize) -> V {
        let quantiser = &self.units[m].quantiser;
        multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut self.load_factor.matrix, quantiser, quantiser);
        self.load_factor.invert();
        self.load_factor.log_det()
    }

    /// After `load_nats`, sets `squares[1]` to half the load's gradient, (I + C·Cᴴ)⁻¹·C.
    pub fn load_gradient(&mut self, m: usize) {
        let [_, gradient, half] = &mut self.squares;
        multiply::<V, PLAIN, PLAIN, TRIANGULAR>(half, &self.load_factor.matrix, &self.units[m].quantiser);
        multiply::<V, ADJOINT, PLAIN, TRIANGULAR>(gradient, &self.load_factor.matrix, &*half);
    }
}
