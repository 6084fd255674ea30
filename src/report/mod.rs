//! Results for people and other programs.

mod escape;
pub(crate) mod explain;
pub(crate) mod plot;
pub(crate) mod summary;
pub(crate) mod text_table;

pub(crate) use escape::csv_text;
