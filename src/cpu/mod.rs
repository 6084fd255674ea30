//! The CPU backend: the twins of the shaders, with one block in each SIMD lane.

mod ascend;
mod convex;
mod fill;
mod lanes;
mod lbfgs;
mod linalg;
mod links;
mod measure;
mod objective;
pub(crate) mod pair;
mod prepare;
mod probe;
pub(crate) mod random;
mod round;
mod store;
#[cfg(test)]
mod tests;

use std::time::Duration;

use crate::error::Result;
use crate::kernels::{
    Block, CUT_MEMORY, ConvexStep, Details, Job, Kernels, Link, MEMORY, Measured, Problem, Quantiser, SLOTS,
};
use crate::model::{Complex, Sizes};
use convex::Convex;
use lanes::{Lanes, Scalar};
use objective::Objective;
use prepare::Preparer;
use store::{Batch, Store};

/// The processor's name, where the system tells it.
pub(crate) fn processor() -> &'static str {
    static NAME: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let text = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let name = text.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        name.map_or_else(|| format!("{} CPU", std::env::consts::ARCH), |(_, name)| name.trim().into())
    });
    &NAME
}

/// A vector type that this processor can run.
#[derive(Clone, Copy)]
pub(crate) struct InstructionSet {
    pub name: &'static str,
    pub double: bool,
    open: fn(Sizes) -> Box<dyn Kernels>,
    /// One core's floating-point operations a second.
    pub peak_flops: fn(Duration) -> f64,
    pub stage_seconds: StageTimer,
}

/// Times the inner stages on the first jobs of some blocks.
type StageTimer = fn(Sizes, &[Block], Problem, &[Job], Duration) -> Result<Vec<(&'static str, f64)>>;

impl InstructionSet {
    fn of<V: Lanes>() -> Option<InstructionSet> {
        V::available().then_some(InstructionSet {
            name: V::NAME,
            double: size_of::<V::Scalar>() == 8,
            open: |sizes| Box::new(Cpu::<V>::new(sizes)),
            peak_flops: probe::peak_flops::<V>,
            stage_seconds: probe::stage_seconds::<V>,
        })
    }

    /// All that this processor has, widest first.
    pub fn all() -> impl Iterator<Item = InstructionSet> {
        [
            #[cfg(target_arch = "x86_64")]
            Self::of::<lanes::Avx512F32>(),
            #[cfg(target_arch = "x86_64")]
            Self::of::<lanes::Avx2F32>(),
            #[cfg(target_arch = "x86_64")]
            Self::of::<lanes::Avx2F64>(),
            #[cfg(target_arch = "aarch64")]
            Self::of::<lanes::NeonF32>(),
            #[cfg(target_arch = "aarch64")]
            Self::of::<lanes::NeonF64>(),
            Self::of::<lanes::PortableF32>(),
            Self::of::<lanes::PortableF64>(),
        ]
        .into_iter()
        .flatten()
    }

    /// The widest one of a precision.
    pub fn best(double: bool) -> InstructionSet {
        Self::all().find(|set| set.double == double).expect("the portable vectors are always available")
    }

    /// Kernels for one thread.
    pub fn open(self, sizes: Sizes) -> Box<dyn Kernels> {
        (self.open)(sizes)
    }
}

struct Cpu<V: Lanes> {
    sizes: Sizes,
    batch: Batch<V>,
    /// The logarithm of the largest eigenvalue of each G·Gᴴ in the batch.
    strongest: Vec<f64>,
}

impl<V: Lanes> Cpu<V> {
    fn new(sizes: Sizes) -> Self {
        let (n, k) = (sizes.ru_antennas, sizes.users);
        let batch = Batch { channels: Store::new(n, k), rotated: Store::new(n, k), slots: Store::new(n, n) };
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
        self.batch.slots.reserve(count * SLOTS);
        let (mut preparer, mut links) = (Preparer::new(self.sizes), vec![Link::default(); count]);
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

    fn ascend(&mut self, problem: Problem, steps: u32, jobs: &mut [Job]) -> Result<()> {
        match problem.all_subsets() {
            true => self.round::<CUT_MEMORY>(problem, steps, jobs),
            false => self.round::<MEMORY>(problem, steps, jobs),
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
