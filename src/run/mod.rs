//! A run: finds the blocks that a folder lacks, has the engine solve them, and stores and summarises the rows.

mod audit_sample;
mod auto;
mod collector;
mod event;
mod scheduler;
mod worker;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

pub use event::Event;
use scheduler::Scheduler;
use worker::Source;

use crate::engine::{Backend, Engine, EngineOptions, Precision, Request};
use crate::error::{Error, Result};
use crate::input::channel_file::{ChannelFile, ChannelOptions};
use crate::input::scenario::Scenario;
use crate::library::Policies;
use crate::model::Scheme;
use crate::report::summary::{Stopping, Summary, SummaryOptions};
use crate::store::{Batch, ChannelSource, Claim, Coverage, Folder, Inventory, Setup, Shard, Span, Study};

/// How to run a scenario. The default does all of it, on the best device there is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Where to compute.
    pub backend: Backend,
    /// Which GPU: an index from `foghaul devices`, or part of a name.
    pub adapter: Option<String>,
    /// The number of threads, if not one per core. It changes speed only.
    pub threads: Option<usize>,
    /// The most blocks in a batch. It changes speed only.
    pub batch: Option<usize>,
    /// The precision of the kernels.
    pub precision: Precision,
    /// A file of channels to use instead of drawn ones.
    pub channels: Option<PathBuf>,
    /// How to read that file.
    pub channel_options: ChannelOptions,
    /// Whether to store the quantisers and the access channels.
    pub save_matrices: bool,
    /// Which blocks to do.
    pub share: Share,
    /// Setting this flag ends the run early, with what is done stored and summarised.
    pub interrupt: Arc<AtomicBool>,
}

/// The blocks that one call is to do, where the folder lacks them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Share {
    /// The whole study.
    #[default]
    All,
    /// One shard, while others may be writing to the same folder.
    Shard(Shard),
    /// Just these, such as some of [`Summary::missing`], whatever a stopping rule says.
    Spans(Vec<Span>),
}

/// Runs `scenario` into `folder`, or finishes it there, and returns the summary of the whole folder.
pub fn run(scenario: &Scenario, folder: impl AsRef<Path>, options: &RunOptions) -> Result<Summary> {
    run_with_events(scenario, folder, options, |_| {})
}

/// Like [`run`], and calls `report` on this thread with progress and notices.
pub fn run_with_events(
    scenario: &Scenario,
    folder: impl AsRef<Path>,
    options: &RunOptions,
    report: impl Fn(Event<'_>),
) -> Result<Summary> {
    run_with_policies(scenario, folder.as_ref(), options, None, &report)
}

/// Like [`run_with_events`], with the functions behind the scenario's `policies`.
pub(crate) fn run_with_policies(
    scenario: &Scenario,
    folder: &Path,
    options: &RunOptions,
    policies: Option<Policies>,
    report: &dyn Fn(Event<'_>),
) -> Result<Summary> {
    let (own, schemes): (Vec<Scheme>, Vec<Scheme>) = scenario.schemes().iter().partition(|scheme| scheme.is_policy());
    let only_surveys = matches!(&options.share, Share::Spans(spans) if spans.is_empty());
    if let Some(policy) = own.first().filter(|_| policies.is_none() && !only_surveys) {
        return Err(Error::Input(format!(
            "this study has the policy {}, which is a Python function: give it to foghaul.run in policies, or leave the \
             policies out with --set policies=",
            policy.name()
        )));
    }
    let mut scenario = scenario.clone();
    scenario.warnings().iter().for_each(|warning| report(Event::Notice(warning)));
    if let Some(stored) = Inventory::study_in(&Folder::new(folder))? {
        scenario.resume(&stored.spec)?;
    }
    let open = |path: &PathBuf| ChannelFile::open(path, &options.channel_options, &scenario);
    let channels = options.channels.as_ref().map(open).transpose()?;
    if let Some(channels) = &channels {
        channels.fit(&mut scenario)?;
        channels.notices().iter().for_each(|notice| report(Event::Notice(notice)));
    }
    let study = Study::new(scenario.spec().stored_in(folder), options.setup(channels.as_ref()));
    let spans = options.share.spans(&study)?;
    // A device that the user chose is opened first, so that a wrong choice leaves no folder behind.
    let is_free = options.backend == Backend::Auto && options.adapter.is_none() && options.precision == Precision::F32;
    let chosen = (!is_free).then(|| Engine::new(&options.engine())).transpose()?;

    let folder = Folder::new(folder);
    let notify = |message: &str| report(Event::Notice(message));
    let (claim, inventory) = Claim::take(&folder, &study, &spans, &notify)?;
    if spans.is_empty() && matches!(options.share, Share::Shard(_)) {
        notify("this shard has no blocks, as there are more shards than pieces of the study");
    }
    let request = Request {
        seed: scenario.seed(),
        schemes,
        save_matrices: options.save_matrices,
        user_rates: study.user_rates,
        fronthaul_value: study.spec.fronthaul_value(),
        details: false,
    };
    let source = Source {
        scenario: &scenario,
        channels: channels.as_ref(),
        study: &study,
        request,
        policies: policies.filter(|_| !own.is_empty()),
    };
    let engine = chosen.map_or_else(|| auto::choose(&source, &options.engine(), &spans, &inventory, &notify), Ok)?;

    let stored_any = AtomicBool::new(false);
    let solve = || {
        engine.take_warnings().iter().for_each(|warning| notify(warning));
        let stopping = match options.share {
            Share::Spans(_) => None,
            _ => Stopping::replay(&inventory, |point| spans.binary_search_by_key(&point, |span| span.point).is_ok())?,
        };
        // A GPU wants whole batches, whereas a short run on the CPU is best spread over the cores.
        let ways = if engine.device().backend == "cpu" { engine.workers() } else { 1 };
        let scheduler = Scheduler::new(&spans, inventory.coverage.clone(), stopping, ways, &options.interrupt);
        let store = |part: Batch| {
            stored_any.store(true, Ordering::Relaxed);
            claim.write_part(&study, &part)
        };
        solve_and_store(&source, &engine, &scheduler, &store, report)
    };
    let outcome = match solve() {
        Err(cause @ Error::Audit(_)) if engine.accelerator().is_some() && !stored_any.load(Ordering::Relaxed) => {
            engine.fall_back(cause).and_then(|()| solve())
        }
        outcome => outcome,
    };
    outcome.map_err(|error| match error {
        Error::Storage(cause) => Error::Storage(format!("{cause}; {RESUMABLE}")),
        Error::Device(cause) => Error::Device(format!("{cause}; {RESUMABLE}")),
        Error::Audit(cause) => Error::Audit(format!("{cause}. {}", engine.audit_advice())),
        other => other,
    })?;
    write_summary(&folder, &claim)
}

/// Workers solve batches, this thread gathers them into parts, and one more writes those, so that none waits on the disk.
fn solve_and_store(
    source: &Source<'_>,
    engine: &Engine,
    scheduler: &Scheduler<'_>,
    store: &(dyn Fn(Batch) -> Result<()> + Sync),
    report: &dyn Fn(Event<'_>),
) -> Result<()> {
    // The bounds only bite when the disk is slower than the engine, and then they keep memory from growing.
    let (batch_sender, batches) = mpsc::sync_channel(4 * engine.workers());
    let (part_sender, parts) = mpsc::sync_channel(2);
    thread::scope(|scope| {
        let mut threads = vec![scope.spawn(move || {
            let _halt = scheduler.halt_on_exit();
            parts.into_iter().try_for_each(store)
        })];
        for _ in 0..engine.workers() {
            let sender = batch_sender.clone();
            threads.push(scope.spawn(move || source.work(engine, scheduler, &sender)));
        }
        drop(batch_sender);
        collector::collect(batches, part_sender, scheduler, report);
        let join =
            |thread: thread::ScopedJoinHandle<'_, _>| thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p));
        threads.into_iter().try_for_each(join)
    })
}

/// Summarises the whole folder into `summary.parquet`.
fn write_summary(folder: &Folder, claim: &Claim) -> Result<Summary> {
    // Shards take turns here, so the last to write the summary has seen every part.
    let _turn = folder.lock("summary")?;
    let inventory = Inventory::take(folder)?;
    let summary = Summary::of(&inventory, &SummaryOptions::default())?;
    claim.write(&folder.summary(), &summary.to_parquet()?)?;
    // Where other nodes do not see the lock, that may have replaced the last shard's summary. If blocks are still
    // missing, their shard will write a later one.
    if inventory.is_outdated(folder)? {
        let latest = Summary::of(&Inventory::take(folder)?, &SummaryOptions::default())?;
        if latest.missing().is_empty() {
            claim.write(&folder.summary(), &latest.to_parquet()?)?;
            return Ok(latest);
        }
    }
    Ok(summary)
}

pub(crate) const RESUMABLE: &str = "the stored blocks are safe, and the same command goes on from them";

impl RunOptions {
    fn engine(&self) -> EngineOptions {
        let RunOptions { backend, threads, batch, precision, .. } = *self;
        EngineOptions { backend, adapter: self.adapter.clone(), threads, batch, precision }
    }

    fn setup(&self, channels: Option<&ChannelFile>) -> Setup {
        let source = |(path, file): (&PathBuf, &ChannelFile)| ChannelSource {
            path: path.file_name().unwrap_or_default().to_string_lossy().into(),
            fingerprint: file.fingerprint().into(),
        };
        Setup {
            channels: self.channels.as_ref().zip(channels).map(source),
            save_matrices: self.save_matrices,
            double_precision: matches!(self.precision, Precision::F64),
            shards: if let Share::Shard(shard) = self.share { Some(shard.count()) } else { None },
        }
    }
}

impl Share {
    /// In order, and disjoint.
    fn spans(&self, study: &Study) -> Result<Vec<Span>> {
        match self {
            Share::All => Ok(Shard::WHOLE.spans(study)),
            Share::Shard(shard) => Ok(shard.spans(study)),
            Share::Spans(spans) => {
                let (points, blocks) = (study.points(), study.blocks);
                match spans.iter().find(|span| span.point >= points || span.end > blocks || span.start > span.end) {
                    Some(span) => {
                        Err(Error::Input(format!("a study of {points} points and {blocks} blocks has no {span}")))
                    }
                    None => Ok(spans.iter().copied().collect::<Coverage>().spans().collect()),
                }
            }
        }
    }
}
