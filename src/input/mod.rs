//! Reads and checks all that the user gives, before work starts.

pub(crate) mod channel_file;
pub(crate) mod scenario;
mod text;
mod weather;
