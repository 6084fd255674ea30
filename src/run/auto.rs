//! What `--backend auto` runs on.

use serde::{Deserialize, Serialize};

use super::worker::Source;
use crate::backend::gpu::adapters;
use crate::cache::CacheEntry;
use crate::engine::pace::Pace;
use crate::engine::{Backend, Engine, EngineOptions, Task, relative_cost};
use crate::error::{Error, Result};
use crate::report::summary::first_check;
use crate::store::{Inventory, Span};

/// A run that the CPU finishes in this time stays there. Opening a GPU and compiling its shaders can take as long.
const SHORT_RUN_SECONDS: f64 = 10.0;
/// So few blocks cannot fill a GPU, and timing a sample of them would be a large part of the run.
const FEW_BLOCKS: u64 = 256;
/// A timing that decides nothing yet is repeated on more blocks until it takes this long.
const ESTIMATE_SECONDS: f64 = 0.05;
const MEASURE_SECONDS: f64 = 0.5;

/// Blocks a second on one machine, for one kind of block.
#[derive(Serialize, Deserialize)]
struct Speeds {
    cpu: f64,
    gpu: f64,
}

/// The engine for the blocks of `spans` that the folder lacks. `notify` hears why, where there was a GPU to consider.
pub(super) fn choose(
    source: &Source<'_>,
    options: &EngineOptions,
    spans: &[Span],
    stored: &Inventory,
    notify: &dyn Fn(&str),
) -> Result<Engine> {
    let cpu = Engine::new(&EngineOptions { backend: Backend::Cpu, ..options.clone() })?;
    let missing: Vec<Span> = spans.iter().flat_map(|&span| stored.coverage.gaps(span)).collect();
    if missing.is_empty() {
        return Ok(cpu);
    }
    if stored.main_backend() == Some("gpu") {
        let engine = Engine::new(options)?;
        notify(match engine.accelerator() {
            Some(_) => "going on with the GPU, which computed the stored blocks",
            None => "warning: a GPU computed the stored blocks, but none is available; going on with the CPU",
        });
        return Ok(engine);
    }
    let workload = Workload::new(source, &missing);
    let Some(seconds) = workload.long_cpu_seconds(&cpu)? else { return Ok(cpu) };
    let Some((adapter, _)) = adapters::default_hardware() else { return Ok(cpu) };
    if stored.main_backend().is_some() {
        notify("going on with the CPU, which computed the stored blocks; --backend gpu overrides that");
        return Ok(cpu);
    }

    let name = adapter.get_info().name;
    let key = format!("{name} {} {:?} {} {:?}", adapters::driver(&adapter), cpu.device(), workload.kind(), options);
    let entry = CacheEntry::new("speeds", &format!("{key} {}", cpu.workers()));
    let remembered = entry.read().and_then(|bytes| serde_json::from_slice::<Speeds>(&bytes).ok());
    let when = if remembered.is_some() { "as measured earlier" } else { "as measured now" };
    let mut gpu = None;
    let speeds = match remembered {
        Some(speeds) => speeds,
        None => {
            notify(&format!("the CPU would take about {seconds:.0} s, so {name} is timed against it, once"));
            let gpu = gpu.insert(Engine::new(options)?);
            let Some(gpu_speed) = workload.gpu_speed(gpu)? else {
                gpu.take_warnings().iter().for_each(|warning| notify(warning));
                return Ok(cpu);
            };
            let speeds = Speeds { cpu: workload.speed(&cpu)?, gpu: gpu_speed };
            entry.write(&serde_json::to_vec(&speeds).unwrap_or_default());
            speeds
        }
    };
    let Speeds { cpu: on_cpu, gpu: on_gpu } = speeds;
    let faster = if on_gpu > on_cpu { "the GPU" } else { "the CPU" };
    notify(&format!("taking {faster}: {name} solves {on_gpu:.0} blocks a second and the CPU {on_cpu:.0}, {when}"));
    if on_gpu > on_cpu { gpu.map_or_else(|| Engine::new(options), Ok) } else { Ok(cpu) }
}

/// The missing blocks, for which those of the point with the most work stand in timings.
struct Workload<'a> {
    source: &'a Source<'a>,
    missing: &'a [Span],
    typical: Span,
}

impl<'a> Workload<'a> {
    fn new(source: &'a Source<'a>, missing: &'a [Span]) -> Self {
        let mut workload = Workload { source, missing, typical: missing[0] };
        let work = |span: &Span| span.blocks() as f64 * workload.cost(*span);
        workload.typical = *missing.iter().max_by(|a, b| work(a).total_cmp(&work(b))).unwrap_or(&missing[0]);
        workload
    }

    fn cost(&self, span: Span) -> f64 {
        relative_cost(&self.source.scenario.point_parameters(span.point, span.start), &self.source.request)
    }

    /// What the speeds depend on, besides the machine.
    fn kind(&self) -> String {
        let (parameters, request) =
            (self.source.scenario.point_parameters(self.typical.point, 0), &self.source.request);
        let outputs = (
            request.save_matrices,
            request.user_rates,
            self.source.channels.is_some(),
            parameters.searched_objective().is_some(),
        );
        format!("{:?} {:?} {:?} {outputs:?}", parameters.sizes, parameters.solver.method, request.schemes)
    }

    /// Repeats blocks where the point has too few, since a sweep's batches run on across points.
    fn sample(&self, count: usize) -> Result<Vec<Task>> {
        let end = self.typical.end.min(self.typical.start + count as u64);
        let tasks = self.source.tasks(&[Span { end, ..self.typical }])?;
        Ok(tasks.iter().cycle().take(count).map(|task| Task { audit: false, ..task.clone() }).collect())
    }

    /// The CPU's time for the missing blocks, unless that is short.
    fn long_cpu_seconds(&self, cpu: &Engine) -> Result<Option<f64>> {
        if self.missing.iter().map(|span| span.blocks()).fold(0, u64::saturating_add) <= FEW_BLOCKS {
            return Ok(None);
        }
        let seconds = |pace: &Pace| {
            let needed = self.blocks_to_stop(pace);
            let work = |span: &Span| (span.blocks() as f64).min(needed) * self.cost(*span);
            self.missing.iter().map(work).sum::<f64>() / self.cost(self.typical) / pace.blocks_per_s
        };
        let enough = |pace: &Pace| seconds(pace) <= SHORT_RUN_SECONDS || pace.seconds >= ESTIMATE_SECONDS;
        let pace = cpu.pace(&self.source.request, &|count| self.sample(count), &enough)?;
        Ok(Some(seconds(&pace)).filter(|&seconds| seconds > SHORT_RUN_SECONDS))
    }

    /// About how many blocks a point takes under the stopping rule, from the spread of the sample's rates.
    fn blocks_to_stop(&self, pace: &Pace) -> f64 {
        let Some(stop) = self.source.study.stop else { return f64::INFINITY };
        let needed = |&scheme| {
            let rows = pace.rows.iter().filter(|row| row.scheme == scheme);
            let rates = nalgebra::DVector::from_vec(rows.filter_map(|row| row.sum_rate_mbps).collect());
            let relative = stop.relative_width.map_or(0.0, |width| width * rates.mean());
            // A 95% interval is 3.92 standard errors wide.
            rates.variance() * (3.92 / relative.max(stop.absolute_width_mbps.unwrap_or(0.0))).powi(2)
        };
        let per_drop = self.source.study.spec.blocks_per_drop(self.typical.point);
        let least = first_check(stop, per_drop) as f64;
        self.source.request.schemes.iter().map(needed).map(|drops| drops * per_drop as f64).fold(least, f64::max)
    }

    fn speed(&self, engine: &Engine) -> Result<f64> {
        let enough = |pace: &Pace| pace.seconds >= MEASURE_SECONDS;
        Ok(engine.pace(&self.source.request, &|count| self.sample(count), &enough)?.blocks_per_s)
    }

    /// `None` if the GPU fails, or fails the audit of the blocks that first compile its shaders.
    fn gpu_speed(&self, gpu: &Engine) -> Result<Option<f64>> {
        let audited = |count| Ok(self.sample(count)?.into_iter().map(|task| Task { audit: true, ..task }).collect());
        match gpu.pace(&self.source.request, &audited, &|_| true).and_then(|_| self.speed(gpu)) {
            Ok(speed) => Ok(gpu.accelerator().map(|_| speed)),
            Err(cause @ Error::Audit(_)) => gpu.fall_back(cause).map(|()| None),
            Err(other) => Err(other),
        }
    }
}
