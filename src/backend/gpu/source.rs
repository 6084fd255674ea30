//! The WGSL source, specialised to a scenario's sizes, and the buffer sizes that it implies.

use strum::VariantArray;

use crate::channel::philox::{GAMMA_TRIES, Stream};
use crate::error::{Error, Result};
use crate::kernels::Problem;
use crate::kernels::constants::{self, BUDGET_MEMORY, CUT_MEMORY};
use crate::model::{Quantiser, Sizes};

macro_rules! shaders {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

const SHADERS: &str = shaders!(
    "bindings",
    "scratch",
    "math",
    "matrix",
    "row",
    "product",
    "factor",
    "jacobi",
    "gram_schmidt",
    "triangle",
    "random",
    "links",
    "store",
    "prepare",
    "objective",
    "fill",
    "lbfgs",
    "ascend",
    "convex",
    "measure",
    "peak"
);

/// The whole module for one problem.
pub(crate) fn specialise(sizes: Sizes, problem: Problem) -> String {
    let numbers = [
        ("USERS", sizes.users),
        ("UNITS", sizes.radio_units),
        ("ANTENNAS", sizes.ru_antennas),
        ("CU_ANTENNAS", sizes.cu_antennas),
        ("ROWS", problem.rows),
        ("SUBSETS", problem.subsets(sizes.radio_units)),
        ("MEMORY", if problem.all_subsets() { CUT_MEMORY } else { BUDGET_MEMORY }),
        ("GAMMA_TRIES", GAMMA_TRIES as usize),
    ];
    let kinds = [("WYNER_ZIV", Quantiser::WynerZiv), ("LOSSLESS", Quantiser::Lossless)];
    let numbers = numbers.map(|(name, value)| format!("const {name} = {value}u;\n"));
    let kinds = kinds.map(|(name, kind)| format!("const {name} = {};\n", problem.quantiser == kind));
    let stream =
        |&stream: &Stream| format!("const {}_STREAM = {}u;\n", format!("{stream:?}").to_uppercase(), stream as u32);
    let streams: String = Stream::VARIANTS.iter().map(stream).collect();
    numbers.concat() + &kinds.concat() + &streams + &constants::wgsl() + SHADERS
}

/// Bytes in each buffer, as the shaders lay them out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// The jobs of a workgroup, and those that are interleaved.
    pub lanes: usize,
    pub weave: usize,
    /// For each job.
    pub job: usize,
    pub state: usize,
    pub work: usize,
    pub history: usize,
    /// For each block.
    pub prepare: usize,
    pub channels: usize,
    /// For each slot.
    pub slot: usize,
}

impl Layout {
    pub fn of(source: &str) -> Result<Layout> {
        let module =
            naga::front::wgsl::parse_str(source).map_err(|error| Error::Device(error.emit_to_string(source)))?;
        let missing = |name: &str| Error::Device(format!("the shaders do not define {name}"));
        let number = |name: &str| {
            let constant = module.constants.iter().find(|(_, constant)| constant.name.as_deref() == Some(name));
            match constant.map(|(_, constant)| &module.global_expressions[constant.init]) {
                Some(&naga::Expression::Literal(naga::Literal::U32(value))) => Ok(value as usize),
                _ => Err(missing(name)),
            }
        };
        let span = |name: &str| match module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)) {
            Some((_, naga::Type { inner: naga::TypeInner::Struct { span, .. }, .. })) => Ok(*span as usize),
            _ => Err(missing(name)),
        };
        let vectors = |name: &str| Ok::<_, Error>(16 * number(name)?);
        Ok(Layout {
            lanes: number("LANES")?,
            weave: number("WEAVE")?,
            job: span("Job")?,
            state: span("State")?,
            work: vectors("WORK_STRIDE")?,
            history: vectors("HISTORY_STRIDE")?,
            prepare: vectors("PREPARE_STRIDE")?,
            channels: vectors("CHANNELS_STRIDE")?,
            slot: vectors("SLOT_STRIDE")?,
        })
    }
}
