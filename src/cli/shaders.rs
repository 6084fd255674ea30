//! `foghaul shaders`

use super::console::print;
use super::options::ScenarioArgs;
use crate::backend::gpu::source::specialise;
use crate::error::Result;
use crate::kernels::Problem;
use crate::model::Quantiser;

/// Print the WGSL for a scenario's first point, for shader compilers and profilers
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[arg(long, value_enum, default_value = "vector")]
    quantiser: Quantiser,
}

pub(super) fn execute(args: Args) -> Result<()> {
    let sizes = args.scenario.load()?.parameters(0, 0).sizes;
    print(&specialise(sizes, Problem::new(args.quantiser, sizes)))
}
