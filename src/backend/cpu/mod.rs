//! The CPU backend: the kernels with one job in each SIMD lane.

mod ascent;
mod convex;
mod group;
mod kernels;
mod lanes;
mod linalg;
mod links;
mod local_combining;
mod measure;
mod mixing;
mod objective;
mod prepare;
mod probe;
mod random;
mod select;
mod store;

use std::time::Duration;

use kernels::Cpu;
use lanes::Lanes;
pub(crate) use lanes::MAX_WIDTH;
pub(crate) use local_combining::{Decoded, DropSample};

use crate::channel::Block;
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem};
use crate::model::{LocalStatistics, Sizes};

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
    pub local_statistics: fn(&DropSample, usize, Vec<usize>) -> LocalStatistics,
    pub decode_estimates: EstimateDecoder,
}

type EstimateDecoder = fn(&[LocalStatistics], &[Vec<f64>], bool) -> Vec<Decoded>;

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
            local_statistics: local_combining::local_statistics::<V>,
            decode_estimates: local_combining::decode_estimates::<V>,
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

#[cfg(test)]
#[path = "../../../tests/unit/backend/cpu.rs"]
mod tests;
