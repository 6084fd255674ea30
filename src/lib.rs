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

mod audit;
mod backend;
mod cache;
mod channel;
#[doc(hidden)]
pub mod cli;
mod engine;
mod error;
mod input;
mod kernels;
mod model;
mod report;
mod run;
mod solver;
mod store;
mod sync;
#[cfg(test)]
#[path = "../tests/unit/mod.rs"]
mod tests;

pub use engine::{Backend, Precision};
pub use error::{Error, Result};
pub use input::channel_file::ChannelOptions;
pub use input::scenario::Scenario;
pub use model::{Row, Scheme, Status};
pub use report::summary::{Distribution, Gain, SchemeSummary, Summary, SummaryOptions, summarise};
pub use run::{Event, RunOptions, Share, run, run_with_events};
pub use store::{Shard, Span, read_rows};
