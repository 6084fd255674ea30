//! Results for people and other programs.

pub(crate) mod explain;
pub(crate) mod plot;
pub(crate) mod summary;
pub(crate) mod text_table;
