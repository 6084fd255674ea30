//! Reads and checks all that the user gives, before work starts. Only the feature `cli` reads files.

#[cfg(feature = "cli")]
pub(crate) mod channel_file;
#[cfg(feature = "cli")]
mod positions;
pub(crate) mod scenario;
#[cfg(feature = "cli")]
mod table;
mod text;
mod units;
mod weather;
