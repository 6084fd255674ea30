//! Records of visibility.

mod record;
mod table;

pub(super) use record::Record;
pub(crate) use record::RecordCounts;
pub(super) use table::{Column, MAX_VISIBILITY_KM};

#[cfg(test)]
#[path = "../../../tests/unit/input/weather.rs"]
mod tests;
