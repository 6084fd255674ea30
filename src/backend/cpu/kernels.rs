//! The kernel calls, each as a loop over groups of jobs that fill a vector.

use super::convex::Convex;
use super::lanes::{Lanes, Scalar};
use super::objective::Objective;
use super::prepare::Preparer;
use super::start::Starter;
use super::store::{Batch, Store};
use super::{measure, round};
use crate::channel::Block;
use crate::error::Result;
use crate::kernels::constants::{BUDGET_MEMORY, CUT_MEMORY};
use crate::kernels::{ConvexStep, Details, Forecast, Job, Kernels, Link, Measured, Problem, SLOTS, StartRule};
use crate::model::{Complex, Quantiser, Sizes};

pub(super) struct Cpu<V: Lanes> {
    pub sizes: Sizes,
    pub batch: Batch<V>,
    /// The logarithm of the largest eigenvalue of each G·Gᴴ in the batch.
    pub strongest: Vec<f64>,
}

impl<V: Lanes> Cpu<V> {
    pub fn new(sizes: Sizes) -> Self {
        let (n, k) = (sizes.ru_antennas, sizes.users);
        let batch =
            Batch { channels: Store::new(n, k), rotated: Store::new(n, k), slots: Store::new(n, n), objective: None };
        Cpu { sizes, batch, strongest: Vec::new() }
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
        self.strongest = links.iter().map(|link| link.eigenvalues[0].ln()).collect();
        Ok(links)
    }

    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>> {
        let count = self.sizes.radio_units;
        Ok(blocks.iter().map(|block| self.batch.channels.read(block * count, count)).collect())
    }

    fn start(&mut self, problem: Problem, rules: &[StartRule], jobs: &mut [Job]) -> Result<Vec<Forecast>> {
        let (mut starter, mut forecasts) = (Starter::new(self.sizes, problem), vec![Forecast::default(); jobs.len()]);
        let mut first = 0;
        for rules in rules.chunk_by(|a, b| a == b).flat_map(|alike| alike.chunks(V::WIDTH)) {
            let group = first..first + rules.len();
            first = group.end;
            starter.run(&self.batch, rules[0], &mut jobs[group.clone()], &mut forecasts[group]);
        }
        Ok(forecasts)
    }

    fn ascend(&mut self, problem: Problem, steps: u32, jobs: &mut [Job]) -> Result<()> {
        match problem.all_subsets() {
            true => round::run::<V, CUT_MEMORY>(self.sizes, &mut self.batch, &self.strongest, problem, steps, jobs),
            false => round::run::<V, BUDGET_MEMORY>(self.sizes, &mut self.batch, &self.strongest, problem, steps, jobs),
        }
        Ok(())
    }

    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()> {
        let mut objective = Objective::new(self.sizes, problem);
        let mut convex = Convex::new(&objective);
        for group in jobs.chunks_mut(V::WIDTH) {
            objective.load(&self.batch, group, true);
            convex.run(&mut objective, step, group);
            objective.split(true);
            objective.save(&mut self.batch, group, |job| job.solved || step.keep_unsolved);
        }
        Ok(())
    }

    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>> {
        let mut objective = Objective::new(self.sizes, problem);
        let mut measured = vec![Measured::default(); jobs.len()];
        for (group, out) in jobs.chunks(V::WIDTH).zip(measured.chunks_mut(V::WIDTH)) {
            objective.load(&self.batch, group, details.transforms || problem.quantiser != Quantiser::Vector);
            measure::measure(&mut objective, group, out);
            if details.user_rates {
                measure::user_rates(&objective, out);
            }
            if details.transforms {
                measure::transforms(&mut objective, &self.batch, group, out);
            }
        }
        Ok(measured)
    }
}
