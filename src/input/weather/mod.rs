//! Records of visibility.

mod archive;
mod record;
mod times;
mod unit;
mod visibility;

pub(super) use archive::Selection;
pub(crate) use record::RecordCounts;
pub(super) use record::{Record, greatest_common_divisor};
pub(super) use visibility::{MAX_VISIBILITY_KM, UNIT_NAMES};

#[cfg(test)]
#[path = "../../../tests/unit/input/weather.rs"]
mod tests;
