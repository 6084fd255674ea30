//! Records of visibility and rain.

#[cfg(feature = "cli")]
mod archive;
#[cfg(feature = "cli")]
mod rain;
mod record;
#[cfg(feature = "cli")]
mod times;
#[cfg(feature = "cli")]
mod unit;
#[cfg(feature = "cli")]
mod visibility;

#[cfg(feature = "cli")]
pub(super) use archive::Selection;
pub(crate) use record::RecordCounts;
pub(super) use record::{Record, greatest_common_divisor};

#[cfg(test)]
#[path = "../../../tests/unit/input/weather.rs"]
mod tests;
