//! One Parquet file of `blocks/`. Its footer says what it holds, and its name ends in a checksum of its bytes.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::columns::RowColumns;
use super::study::{Manifest, to_json};
use super::table::{self, Column, Reader};
use super::{Span, Study, cannot};
use crate::error::{Error, Result};
use crate::model::{Row, Weather};

const CONTENTS_KEY: &str = "foghaul.part";

/// What computed some blocks.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub backend: String,
    pub adapter: String,
    pub driver: String,
    pub software: bool,
}

/// What a part holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Contents {
    /// The blocks, in the order of the rows.
    pub spans: Vec<Span>,
    pub origin: Origin,
    /// 0 in parts from before there were revisions.
    #[serde(default)]
    pub solver_revision: u32,
    pub audited_blocks: u64,
    pub worst_audit_error: f64,
}

/// Finished blocks on their way to a part.
pub(crate) struct Batch {
    pub contents: Contents,
    pub rows: usize,
    columns: RowColumns,
}

impl Batch {
    /// `rows` has one row per scheme of the study for each block, together and in the study's order.
    pub fn new(study: &Study, rows: &[Row], weather: impl Fn(&Row) -> Option<Weather>, origin: Origin) -> Batch {
        let mut contents = Contents {
            spans: Vec::new(),
            origin,
            solver_revision: crate::solver::REVISION,
            audited_blocks: 0,
            worst_audit_error: 0.0,
        };
        for row in rows.iter().step_by(study.schemes.len()) {
            contents.push(Span { point: row.point, start: row.block, end: row.block + 1 });
        }
        Batch { contents, rows: rows.len(), columns: RowColumns::new(study, rows, weather) }
    }

    pub fn append(&mut self, other: Batch) {
        other.contents.spans.into_iter().for_each(|span| self.contents.push(span));
        self.contents.audited_blocks += other.contents.audited_blocks;
        self.contents.worst_audit_error = self.contents.worst_audit_error.max(other.contents.worst_audit_error);
        self.rows += other.rows;
        self.columns.append(other.columns);
    }

    pub fn bytes(&self) -> usize {
        self.columns.0.iter().map(Column::bytes).sum()
    }

    /// The part's name and bytes. Names sort by their first point and block.
    pub(super) fn encode(&self, study: &Study) -> Result<(String, Vec<u8>)> {
        let Contents { spans, origin, solver_revision, .. } = &self.contents;
        let mut metadata = study.metadata()?;
        metadata.extend([
            ("foghaul.backend", origin.backend.clone()),
            ("foghaul.adapter", origin.adapter.clone()),
            ("foghaul.driver", origin.driver.clone()),
            ("foghaul.solver_revision", solver_revision.to_string()),
            (CONTENTS_KEY, to_json(&self.contents)?),
        ]);
        let bytes = table::encode(&self.columns.0, metadata)?;
        let (point, block) = spans.first().map_or((0, 0), |span| (span.point, span.start));
        Ok((format!("part-p{point:06}-b{block:012}-{:016x}.parquet", XxHash3_64::oneshot(&bytes)), bytes))
    }
}

impl Contents {
    fn push(&mut self, span: Span) {
        match self.spans.last_mut() {
            Some(last) if last.point == span.point && last.end == span.start => last.end = span.end,
            _ => self.spans.push(span),
        }
    }

    pub fn blocks(&self) -> u64 {
        self.spans.iter().map(|span| span.blocks()).fold(0, u64::saturating_add)
    }

    /// The point and block of each group of rows.
    pub fn keys(&self) -> impl Iterator<Item = (u32, u64)> {
        self.spans.iter().flat_map(|span| (span.start..span.end).map(|block| (span.point, block)))
    }
}

/// A part on disk.
#[derive(Debug)]
pub(crate) struct Part {
    pub path: PathBuf,
    pub rows: u64,
    pub contents: Contents,
}

/// What a file in `blocks/` turned out to be.
pub(super) enum Inspection {
    Sound(Part, Box<Manifest>),
    Damaged(&'static str),
    /// Another process has set it aside since the folder was listed.
    Gone,
}

impl Part {
    /// Tests the checksum and reads the footer.
    pub(super) fn inspect(path: &Path) -> Result<Inspection> {
        // A file that cannot be read at all may be sound, so that is an error and not damage.
        let bytes = match fs::read(path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(Inspection::Gone),
            read => read.map_err(cannot("read", path))?,
        };
        if checksum_in_name(path).is_some_and(|checksum| checksum != XxHash3_64::oneshot(&bytes)) {
            return Ok(Inspection::Damaged("does not match its checksum"));
        }
        let Ok(reader) = Reader::open(path) else {
            return Ok(Inspection::Damaged("is not a whole Parquet file"));
        };
        let (Some(manifest), Some(contents)) = (reader.metadata(Manifest::KEY), reader.metadata(CONTENTS_KEY)) else {
            let path = path.display();
            return Err(Error::Input(format!("{path} is not a part that foghaul wrote: move it out of that folder")));
        };
        let (Some(manifest), Ok(contents)) =
            (Manifest::from_json(manifest, path)?, serde_json::from_str::<Contents>(contents))
        else {
            return Ok(Inspection::Damaged("has unreadable metadata"));
        };
        Ok(Inspection::Sound(Part { path: path.into(), rows: reader.rows() as u64, contents }, Box::new(manifest)))
    }
}

fn checksum_in_name(path: &Path) -> Option<u64> {
    let (_, digits) = path.file_stem()?.to_str()?.strip_prefix("part-p")?.rsplit_once('-')?;
    u64::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 16)
}

/// Whether `name` is a part's plain file name, with the checksum of `bytes`.
pub(super) fn is_name_of(name: &str, bytes: &[u8]) -> bool {
    let plain = name.ends_with(".parquet") && name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c));
    plain && checksum_in_name(Path::new(name)) == Some(XxHash3_64::oneshot(bytes))
}
