//! The kernel calls, each as a loop over groups of jobs that fill a vector.

use super::ascent::{Ascent, Budgets, Cuts};
use super::convex::Convex;
use super::group::{Group, Packing};
use super::lanes::{Lanes, Scalar};
use super::measure::measure;
use super::objective::Objective;
use super::prepare::Preparer;
use super::select::select_rows;
use super::store::{Batch, Store};
use crate::channel::Block;
use crate::error::Result;
use crate::kernels::constants::{BUDGET_MEMORY, CUT_MEMORY};
use crate::kernels::{ConvexStep, Details, Job, Kernels, Link, Measured, Problem, Quantised, SLOTS, Stop};
use crate::model::{self, Complex, Sizes};

pub(super) struct Cpu<V: Lanes> {
    pub sizes: Sizes,
    pub batch: Batch<V>,
}

impl<V: Lanes> Cpu<V> {
    pub fn new(sizes: Sizes) -> Self {
        let (n, k) = (sizes.ru_antennas, sizes.users);
        let batch =
            Batch { channels: Store::new(n, k), rotated: Store::new(n, k), slots: Store::new(n, n), objective: None };
        Cpu { sizes, batch }
    }
}

impl<V: Lanes> Kernels for Cpu<V> {
    fn epsilon(&self) -> f64 {
        V::Scalar::EPSILON
    }

    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>> {
        let count = blocks.len() * self.sizes.radio_units;
        self.batch.channels.reserve(count);
        self.batch.rotated.reserve(count);
        self.batch.slots.reserve(count * (SLOTS + 1));
        self.batch.objective = blocks.first().and_then(|block| block.objective.clone());
        let (mut preparer, mut links) = (Preparer::new(self.sizes, blocks.len()), vec![Link::default(); count]);
        for (index, group) in blocks.chunks(V::WIDTH).enumerate() {
            preparer.run(seed, group, index * V::WIDTH, &mut self.batch, &mut links);
        }
        Ok(links)
    }

    fn load(&mut self, objective: &model::Objective, blocks: &[Quantised]) -> Result<()> {
        let units = self.sizes.radio_units;
        self.batch.channels.reserve(blocks.len() * units);
        self.batch.slots.reserve(blocks.len() * units * SLOTS);
        self.batch.objective = Some(objective.clone().into());
        for (index, block) in blocks.iter().enumerate() {
            self.batch.channels.write(index * units, units, block.channel);
            self.batch.slots.write(index * SLOTS * units, units, block.transforms);
        }
        Ok(())
    }

    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>> {
        let count = self.sizes.radio_units;
        Ok(blocks.iter().map(|block| self.batch.channels.read(block * count, count)).collect())
    }

    fn select_rows(&mut self, problem: Problem, jobs: &mut [Job]) -> Result<()> {
        let mut group = Group::new(self.sizes, Problem { goal: None, ..problem }, &self.batch);
        for jobs in jobs.chunks_mut(V::WIDTH) {
            group.load_channels(&self.batch, jobs, Packing::Whole);
            select_rows(&group.units, jobs);
        }
        Ok(())
    }

    fn ascend(&mut self, problem: Problem, stop: Stop, jobs: &mut [Job]) -> Result<()> {
        let (sizes, group) = (self.sizes, Group::new(self.sizes, problem, &self.batch));
        if problem.all_subsets() {
            Ascent::<V, _, CUT_MEMORY>::new(group, Cuts::new(sizes, problem)).run(&mut self.batch, stop, jobs);
        } else {
            let objective = Objective::new(sizes.users, problem.goal.and(self.batch.objective.as_deref()));
            let budgets = Budgets::new(sizes, problem, objective);
            Ascent::<V, _, BUDGET_MEMORY>::new(group, budgets).run(&mut self.batch, stop, jobs);
        }
        Ok(())
    }

    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()> {
        let (mut group, mut convex) = (Group::new(self.sizes, problem, &self.batch), Convex::new(self.sizes, problem));
        for jobs in jobs.chunks_mut(V::WIDTH) {
            group.load(&self.batch, jobs, Packing::Whole);
            convex.run(&mut group, step, jobs);
            group.save(&mut self.batch, jobs, |job| job.converged || step.keep_unsolved);
        }
        Ok(())
    }

    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>> {
        Ok(measure((self.sizes, &self.batch), problem, details, jobs))
    }
}
