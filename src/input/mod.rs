//! Reads and checks all that the user gives, before work starts.

pub(crate) mod channel_file;
mod positions;
pub(crate) mod scenario;
mod table;
mod text;
mod weather;
