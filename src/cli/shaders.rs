//! `foghaul shaders`

use super::console::print;
use super::options::ScenarioArgs;
use crate::backend::gpu::{Shader, Stage, WorkgroupLimits};
use crate::error::Result;
use crate::kernels::Problem;
use crate::model::Quantiser;

/// Print one stage's WGSL for a scenario's first point, for shader compilers and profilers
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[arg(long, value_enum, default_value = "vector")]
    quantiser: Quantiser,
    #[arg(long, value_enum, default_value = "ascend")]
    stage: Stage,
}

pub(super) fn execute(args: Args) -> Result<()> {
    let sizes = args.scenario.load()?.parameters(0, 0).sizes;
    print(&Shader::new(args.stage, sizes, Problem::new(args.quantiser, sizes), WorkgroupLimits::MOST).wgsl)
}
