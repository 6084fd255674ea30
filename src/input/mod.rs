//! Reads and checks all that the user gives, before work starts. Only the feature `cli` reads files.

#[cfg(feature = "cli")]
pub(crate) mod channel_file;
pub(crate) mod scenario;
#[cfg(feature = "cli")]
mod sites;
#[cfg(feature = "cli")]
mod table;
mod text;
mod units;
mod weather;
