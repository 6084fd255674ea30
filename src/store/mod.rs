//! The results folder: a study's description, its Parquet parts, and who may write which blocks.

mod claim;
mod columns;
mod failure;
mod folder;
mod inventory;
mod part;
mod read;
mod shard;
mod span;
mod study;
pub(crate) mod table;

use std::path::Path;

pub(crate) use claim::Claim;
pub(crate) use failure::cannot;
pub(crate) use folder::Folder;
pub(crate) use inventory::Inventory;
pub(crate) use part::{Batch, Origin, Part};
pub(crate) use read::{RateColumns, read_rows as read_part};
pub use shard::Shard;
pub(crate) use span::Coverage;
pub use span::Span;
pub(crate) use study::{ChannelSource, FORMAT_VERSION, Setup, Study};

use crate::error::Result;
use crate::model::Row;

/// Reads the rows of a results folder, holding one part in memory at a time.
///
/// Rows come part by part, so sort by point and block if the order matters. Damaged and repeated parts are left out,
/// as they are from the summary, which names them.
pub fn read_rows(folder: impl AsRef<Path>) -> Result<impl Iterator<Item = Result<Row>>> {
    let Inventory { study, parts, .. } = Inventory::take(&Folder::new(folder.as_ref()))?;
    Ok(parts.into_iter().flat_map(move |part| {
        let (rows, error) = match read::read_rows(&part, &study) {
            Ok(rows) => (rows, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        rows.into_iter().map(Ok).chain(error.map(Err))
    }))
}

#[cfg(test)]
#[path = "../../tests/unit/store.rs"]
pub(crate) mod tests;
