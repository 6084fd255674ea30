//! A group of jobs, one in each lane: their whitened channels Z, and their quantisers C = diag(√(e^b − 1))·Q.
//!
//! The RUs' quantisers are stacked below each other. A row that is empty in every lane can be left out, since it would
//! only add exact zeros. So no result depends on which jobs share a group.

use std::ops::Range;

use super::lanes::{Lanes, MAX_WIDTH, Math, fast};
use super::linalg::{Matrix, Rotations, complete};
use super::store::{Batch, Places};
use crate::kernels::constants::{ROW_TOLERANCE, SATURATED_MULTIPLIER};
use crate::kernels::{Job, Problem, rank};
use crate::model::{Quantiser, Sizes};

/// Which rows a group stacks, and in which order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Packing {
    /// Every row of every RU.
    Whole,
    /// Each RU up to the last row that any lane uses.
    Trimmed,
    /// The same, after each job has sorted its RUs by falling rank. Then few rows are used in one lane and not in another.
    Sorted,
}

/// One RU of each job.
#[derive(Clone)]
pub(crate) struct RadioUnit<V> {
    /// Which of its RUs each lane's job has here.
    pub indices: [usize; MAX_WIDTH],
    /// The RU's rows in the stacked matrices.
    pub rows: Range<usize>,
    /// Z
    pub channel: Matrix<V>,
    /// ε
    pub noise: Box<[V]>,
    /// The multiplier at which the RU counts as saturated: more fronthaul would gain less than f32 can see.
    pub least_multiplier: V,
}

impl<V: Lanes> RadioUnit<V> {
    /// One number from each job, given the index that this RU has there. Spare lanes repeat the last job.
    #[inline(always)]
    pub fn gather(&self, jobs: &[Job], number: impl Fn(&Job, usize) -> f64) -> V {
        V::from_fn(|lane| number(&jobs[lane.min(jobs.len() - 1)], self.indices[lane]))
    }

    /// Where this RU lies in a store, given each job's block or slot there.
    pub fn places(&self, jobs: &[Job], owner: impl Fn(&Job) -> Option<usize>) -> Places {
        std::array::from_fn(|lane| {
            let job = &jobs[lane.min(jobs.len() - 1)];
            Some(owner(job)? * job.units.len() + self.indices[lane])
        })
    }
}

pub(crate) struct Group<V> {
    pub problem: Problem,
    pub units: Vec<RadioUnit<V>>,
    /// Every RU's C.
    pub quantisers: Matrix<V>,
    /// Under an objective, the user in each column of Z.
    column_users: Option<Vec<usize>>,
    unpermuted_channel: Matrix<V>,
    /// One RU's Q, its C, and the scratch of `complete`.
    directions: Matrix<V>,
    one_quantiser: Matrix<V>,
    projector: Matrix<V>,
}

impl<V: Lanes> Group<V> {
    pub fn new(sizes: Sizes, problem: Problem, batch: &Batch<V>) -> Self {
        let (n, objective) = (problem.rows, problem.goal.and(batch.objective.as_deref()));
        let unit = RadioUnit {
            indices: [0; MAX_WIDTH],
            rows: 0..0,
            channel: Matrix::new(n, sizes.users),
            noise: vec![V::zero(); n].into(),
            least_multiplier: V::zero(),
        };
        Group {
            problem,
            units: vec![unit; sizes.radio_units],
            quantisers: Matrix::new(sizes.radio_units * n, n),
            column_users: objective.map(|objective| objective.columns().map(|(user, _)| user).collect()),
            unpermuted_channel: Matrix::new(n, sizes.users),
            directions: Matrix::new(n, n),
            one_quantiser: Matrix::new(n, n),
            projector: Matrix::new(n, n),
        }
    }

    /// Fetches the channels and quantisers of at most one vector of jobs.
    pub fn load(&mut self, batch: &Batch<V>, jobs: &[Job], packing: Packing) {
        self.load_channels(batch, jobs, packing);
        self.load_quantisers(batch, jobs);
    }

    /// Sets each RU's `indices` and `rows`.
    fn arrange(&mut self, jobs: &[Job], packing: Packing) {
        let (n, count) = (self.problem.rows, self.units.len());
        let (mut heights, mut ranked) = (vec![if packing == Packing::Whole { n } else { 0 }; count], Vec::new());
        for lane in 0..MAX_WIDTH {
            if let Some(job) = jobs.get(lane) {
                ranked.clear();
                ranked.extend(job.nats_by_unit().map(rank).enumerate());
                if packing == Packing::Sorted {
                    ranked.sort_by_key(|&(_, rank)| n - rank);
                }
            }
            for ((unit, height), &(index, rank)) in self.units.iter_mut().zip(&mut heights).zip(&ranked) {
                (unit.indices[lane], *height) = (index, rank.max(*height));
            }
        }
        // A product needs at least one row.
        heights[0] = heights[0].max(1);
        let mut end = 0;
        for (unit, height) in self.units.iter_mut().zip(heights) {
            (unit.rows, end) = (end..end + height, end + height);
        }
        self.quantisers.reshape(end, n);
    }

    /// Fetches the channels alone.
    pub fn load_channels(&mut self, batch: &Batch<V>, jobs: &[Job], packing: Packing) {
        self.arrange(jobs, packing);
        let quantiser = self.problem.quantiser;
        let channels = if quantiser.keeps_antennas() { &batch.channels } else { &batch.rotated };
        fast!(for unit in &mut self.units {
            let places = unit.places(jobs, |job| Some(job.block));
            match &self.column_users {
                None => channels.load(&places, &mut unit.channel),
                Some(users) => {
                    channels.load(&places, &mut self.unpermuted_channel);
                    unit.channel.set_permuted_columns(&self.unpermuted_channel, users);
                }
            }
            unit.least_multiplier = V::splat(1e-30);
            for (i, noise) in unit.noise.iter_mut().enumerate() {
                let power = unit.channel.row_power(i);
                unit.least_multiplier =
                    unit.least_multiplier + (power / (power + V::one())).times(SATURATED_MULTIPLIER);
                *noise = if quantiser.has_budgets() { (power + V::one()).sqrt().recip() } else { V::one() };
                unit.channel.scale_row(i, *noise);
            }
        })
    }

    fn load_quantisers(&mut self, batch: &Batch<V>, jobs: &[Job]) {
        let n = self.problem.rows;
        fast!({
            let fresh = V::gather(jobs, |job| f64::from(job.source.is_none()));
            for unit in self.units.iter().filter(|unit| !unit.rows.is_empty()) {
                self.directions.reshape(unit.rows.len(), n);
                batch.slots.load(&unit.places(jobs, |job| job.source), &mut self.directions);
                if self.problem.quantiser == Quantiser::Given {
                    self.quantisers.slice_mut(unit.rows.clone()).copy_from_slice(self.directions.entries());
                    continue;
                }
                for (i, row) in unit.rows.clone().enumerate() {
                    self.directions[(i, i)].re = self.directions[(i, i)].re + fresh;
                    let length = unit.gather(jobs, |job, m| job.nats[m * n + i]).exp_m1().sqrt();
                    for (entry, direction) in self.quantisers.row_mut(row).iter_mut().zip(self.directions.row(i)) {
                        *entry = direction.scale(length);
                    }
                }
            }
        })
    }

    /// Splits each C into its directions and their nats, and stores those of the jobs that `keep` names. The rows are
    /// first rotated until they are orthogonal and sorted, which changes neither f nor the load.
    pub fn save(&mut self, batch: &mut Batch<V>, jobs: &mut [Job], keep: impl Fn(&Job) -> bool) {
        let (n, turns) = (self.problem.rows, self.problem.quantiser != Quantiser::Scalar);
        fast!(for unit in &self.units {
            self.one_quantiser.copy_from(self.quantisers.slice(unit.rows.clone()));
            if turns {
                Rotations::to(ROW_TOLERANCE).orthogonalise(&mut self.one_quantiser, None);
                complete(&mut self.directions, &self.one_quantiser, &mut self.projector);
                batch.slots.save(&unit.places(jobs, |job| keep(job).then_some(job.slot)), &self.directions);
            }
            for i in 0..unit.rows.len() {
                let nats = self.one_quantiser.row_power(i).ln_1p();
                for (lane, job) in jobs.iter_mut().enumerate().filter(|(_, job)| keep(job)) {
                    job.nats[unit.indices[lane] * n + i] = nats.lane(lane);
                }
            }
        });
        jobs.iter_mut().filter(|job| keep(job)).for_each(|job| job.source = turns.then_some(job.slot));
    }
}
