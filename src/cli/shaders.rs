//! `foghaul shaders`

use clap::builder::PossibleValue;
use strum::VariantArray;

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

impl clap::ValueEnum for Quantiser {
    fn value_variants<'a>() -> &'a [Quantiser] {
        Quantiser::VARIANTS
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Quantiser::Vector => "vector",
            Quantiser::Scalar => "scalar",
            Quantiser::WynerZiv => "wyner-ziv",
            Quantiser::Lossless => "lossless",
            Quantiser::Unlimited => "unlimited",
            Quantiser::Given => "given",
            Quantiser::Estimates => return None,
        }))
    }
}

pub(super) fn execute(args: Args) -> Result<()> {
    let parameters = args.scenario.load()?.point_parameters(0, 0);
    let goal = parameters.searched_objective().map(|objective| objective.goal).filter(|_| !args.quantiser.has_cuts());
    let problem = Problem { goal, ..Problem::new(args.quantiser, parameters.sizes) };
    print(&Shader::new(args.stage, parameters.sizes, problem, WorkgroupLimits::MOST).wgsl)
}
