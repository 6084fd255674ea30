//! The results folder: a study's description, its Parquet parts, and who may write which blocks.

mod claim;
mod columns;
mod folder;
mod inventory;
mod part;
mod shard;
mod span;
mod study;
pub(crate) mod table;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt::Display;
use std::path::Path;

pub(crate) use claim::Claim;
pub(crate) use columns::RateColumns;
pub(crate) use folder::Folder;
pub(crate) use inventory::Inventory;
pub(crate) use part::{Batch, Origin, Part};
pub use shard::Shard;
pub(crate) use span::Coverage;
pub use span::Span;
pub(crate) use study::{ChannelSource, Setup, Study};

use crate::{Error, Result, Row};

/// The version of the folder's layout, its columns and its metadata.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// Reads the rows of a results folder, holding one part in memory at a time.
///
/// Rows come part by part, so sort by point and block if the order matters. Damaged and repeated parts are left out,
/// as they are from the summary, which names them.
pub fn read_rows(folder: impl AsRef<Path>) -> Result<impl Iterator<Item = Result<Row>>> {
    let Inventory { study, parts, .. } = Inventory::take(&Folder::new(folder.as_ref()))?;
    Ok(parts.into_iter().flat_map(move |part| {
        let (rows, error) = match columns::read_rows(&part, &study) {
            Ok(rows) => (rows, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        rows.into_iter().map(Ok).chain(error.map(Err))
    }))
}

/// Turns a cause into "cannot ACTION PATH: CAUSE".
pub(crate) fn cannot<E: Display>(action: &str, path: &Path) -> impl Fn(E) -> Error {
    move |cause| Error::Storage(format!("cannot {action} {}: {cause}", path.display()))
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::Storage(format!("cannot encode metadata: {cause}")))
}
