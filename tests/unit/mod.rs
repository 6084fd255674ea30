//! The tests that need the crate's private items. `src/lib.rs` mounts this file, and each other file of this folder is
//! mounted by the module whose path it has.

pub(crate) mod conformance;
mod fixtures;
pub(crate) mod mutation;
