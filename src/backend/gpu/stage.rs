//! The stages, each one shader, and the buffers and uniforms that they bind.

use bytemuck::{Pod, Zeroable};

use crate::model::Sizes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::VariantArray)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Stage {
    Prepare,
    #[cfg_attr(feature = "cli", value(alias = "start"))]
    Select,
    Ascend,
    Convex,
    Measure,
    Peak,
}

impl Stage {
    pub(super) fn source(self) -> &'static str {
        match self {
            Stage::Prepare => include_str!("../../../shaders/prepare.wgsl"),
            Stage::Select => include_str!("../../../shaders/select.wgsl"),
            Stage::Ascend => include_str!("../../../shaders/ascend.wgsl"),
            Stage::Convex => include_str!("../../../shaders/convex.wgsl"),
            Stage::Measure => include_str!("../../../shaders/measure.wgsl"),
            Stage::Peak => include_str!("../../../shaders/peak.wgsl"),
        }
    }
}

/// The buffers, under the names that the shaders bind them by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Name {
    Dispatch,
    Config,
    Finished,
    Spilled,
    Jobs,
    Inputs,
    Outputs,
    Channels,
    Slots,
    Links,
    Drops,
    Objective,
}

/// `Dispatch` in `shaders/shared/team.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Dispatch {
    pub jobs: u32,
    pub first_job: u32,
    pub two: u32,
}

/// `Objective` in `shaders/shared/utility.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct ObjectiveUniform {
    pub goal: u32,
    pub padding: [u32; 3],
    pub columns: [[f32; 4]; Sizes::MAX.users],
}

// Each of these is the `Config` of its stage's shader, where a flag is 0 or 1.

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct PrepareConfig {
    pub seed: [u32; 2],
    pub radio_units: u32,
    pub input_words: u32,
    pub given_access: u32,
    pub given_fronthaul: u32,
    pub turbulent: u32,
    pub order: u32,
    pub antenna_slot: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct SelectConfig {
    pub scalar: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct AscendConfig {
    pub scalar: u32,
    pub steps: u32,
    pub tolerance: f32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct ConvexConfig {
    pub scalar: u32,
    pub modified: u32,
    /// The iterations of this dispatch end before `end`, and those of the whole step before `iterations`.
    pub begin: u32,
    pub end: u32,
    pub iterations: u32,
    pub keep_unsolved: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct MeasureConfig {
    pub scalar: u32,
    pub user_rates: u32,
    pub transforms: u32,
    pub gradients: u32,
    pub output_words: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct PeakConfig {
    pub steps: u32,
}
