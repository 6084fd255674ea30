//! The `foghaul` command, as a user runs it.

mod cases;
mod durability;
#[cfg(target_os = "linux")]
mod faulty_drivers;
mod networks;
mod paper_claims;
mod plots;
mod reference;
mod runs;
mod shards;
mod sites;
mod solvers;
mod studies;
mod support;
mod tools;
