//! The `foghaul` command, as a user runs it.

#[cfg(unix)]
mod durability;
mod paper_claims;
mod plots;
mod reference;
mod runs;
mod shards;
mod solvers;
mod studies;
mod support;
mod tools;
