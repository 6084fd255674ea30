//! The benchmark's results.

/// A part of the benchmark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Section {
    /// Blocks a second for each solver and scheme
    #[default]
    Solver,
    /// Blocks a second against the batch size
    Scan,
    /// Time and useful GFLOP/s of each kernel
    Kernel,
    /// Blocks a second in networks of up to 100 radio units, with dropped users
    Network,
}

/// One line of the results.
#[derive(Clone, Debug, Default)]
pub(super) struct Figure {
    pub section: Section,
    pub name: String,
    pub batch: Option<f64>,
    pub blocks_per_s: Option<f64>,
    /// Beside a GPU: the CPU backend's speed, the time that steering one block takes, and the part of the workers' time
    /// that is not a wait for the device.
    pub cpu_blocks_per_s: Option<f64>,
    pub host_seconds: Option<f64>,
    pub host_share: Option<f64>,
    pub mean_mbps: Option<f64>,
    /// The mean of the rows' `iterations`: evaluations of the objective and its gradient, or the convex steps of `gss-aco`.
    pub evaluations: Option<f64>,
    pub compile_seconds: Option<f64>,
    /// For one batch.
    pub dispatches: Option<f64>,
    pub waits: Option<f64>,
    pub bytes_up: Option<f64>,
    pub bytes_down: Option<f64>,
    /// For one dispatch.
    pub jobs: Option<f64>,
    /// For one job.
    pub seconds: Option<f64>,
    /// The useful operations a second. A GPU's whole run counts those of its objectives and gradients alone.
    pub gflops: Option<f64>,
    pub of_peak: Option<f64>,
}

impl Figure {
    pub fn new(section: Section, name: &str) -> Figure {
        Figure { section, name: name.into(), ..Figure::default() }
    }

    /// Workers that mostly wait keep the device busy. Those that mostly steer leave it idle.
    pub fn bound_by(&self) -> &'static str {
        self.host_share.map_or("-", |share| if share > 0.5 { "host" } else { "device" })
    }
}
