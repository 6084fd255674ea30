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
mod bench;
mod cache;
mod channels;
#[doc(hidden)]
pub mod cli;
#[cfg(test)]
mod conformance;
mod cpu;
mod engine;
mod error;
mod explain;
mod gpu;
mod grid;
mod kernels;
mod model;
#[cfg(test)]
mod mutation;
mod plot;
mod run;
mod scenario;
mod solver;
mod store;
mod summary;

pub use channels::ChannelOptions;
pub use engine::{Backend, Precision};
pub use error::{Error, Result};
pub use model::{Row, Scheme, Status};
pub use run::{Event, RunOptions, Share, run, run_with_events};
pub use scenario::Scenario;
pub use store::{Shard, Span, read_rows};
pub use summary::{Distribution, Gain, SchemeSummary, Summary, SummaryOptions, summarise};
