//! A batch Monte Carlo engine for C-RAN uplinks with hybrid RF/FSO fronthaul.
//!
//! [`run`] simulates a [`Scenario`] into a folder of Parquet files, and finishes the folder if it is called again.
//! [`summarise`] and [`read_rows`] read such a folder.
//!
//! ```
//! use foghaul::{RunOptions, Scenario, Scheme};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path();
//! let scenario = Scenario::from_toml("blocks = 20\nfso.weather = 'heavy-fog'", &[])?;
//! let summary = foghaul::run(&scenario, folder, &RunOptions::default())?;
//! println!("{summary}");
//!
//! let gain = &summary.gains()[0];
//! assert_eq!((gain.scheme, gain.baseline), (Scheme::Hybrid, Scheme::FsoVq));
//! assert!(gain.mean_mbps > Some(500.0));
//!
//! let rows = foghaul::read_rows(folder)?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(rows.len(), 20 * scenario.schemes().len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! That needs the default feature `cli`. Without it, the crate is the numerical core, which does no I/O, and the feature `gpu`
//! adds the GPU backend to that. The core has [`Context`], which draws blocks, solves them, and evaluates any quantisers.

// Parts of the core serve only the modules of the feature `cli`.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod audit;
mod backend;
#[cfg(feature = "gpu")]
mod cache;
mod channel;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod engine;
mod error;
mod input;
mod kernels;
mod library;
mod model;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod run;
mod solver;
#[cfg(feature = "cli")]
mod store;
mod sync;
#[cfg(test)]
#[path = "../tests/unit/mod.rs"]
mod tests;

pub use engine::{Backend, Precision};
pub use error::{Error, Result};
#[cfg(feature = "cli")]
pub use input::channel_file::ChannelOptions;
pub use input::scenario::Scenario;
pub use library::{Batch, Context, ContextOptions, Drops, Evaluation, Rates};
pub use model::{Complex, PolicyName, Row, Scheme, Status};
#[cfg(feature = "cli")]
pub use report::summary::{Distribution, Gain, SchemeSummary, Summary, SummaryOptions, summarise};
#[cfg(feature = "cli")]
pub use run::{Event, RunOptions, Share, run, run_with_events};
#[cfg(feature = "cli")]
pub use store::{Shard, Span, read_rows};
