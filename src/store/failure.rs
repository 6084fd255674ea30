//! Storage errors that name their file.

use std::fmt::Display;
use std::path::Path;

use crate::error::Error;

/// Turns a cause into "cannot ACTION PATH: CAUSE".
pub(crate) fn cannot<E: Display>(action: &str, path: &Path) -> impl Fn(E) -> Error {
    move |cause| Error::Storage(format!("cannot {action} {}: {cause}", path.display()))
}
