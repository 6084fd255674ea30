//! What a results folder holds, with no block counted twice.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::part::Inspection;
use super::{Coverage, Folder, Part, Study};
use crate::error::{Error, Result};

pub(crate) struct Inventory {
    pub study: Study,
    /// The sound parts, by name. No two share a block.
    pub parts: Vec<Part>,
    pub coverage: Coverage,
    /// The other parts, each with the end of a sentence that says what is wrong with it.
    pub rejected: Vec<(PathBuf, String)>,
}

impl Inventory {
    /// Lists a folder and tests every part's checksum.
    pub fn take(folder: &Folder) -> Result<Inventory> {
        Inventory::take_of(folder, Inventory::required_study_in(folder)?)
    }

    /// Whether parts have come or gone since the folder was listed.
    pub fn is_outdated(&self, folder: &Folder) -> Result<bool> {
        let rejected = self.rejected.iter().map(|(path, _)| path);
        let listed: BTreeSet<&PathBuf> = self.parts.iter().map(|part| &part.path).chain(rejected).collect();
        Ok(!folder.part_paths()?.iter().eq(listed))
    }

    /// The backend that computed most of the stored blocks.
    pub fn main_backend(&self) -> Option<&str> {
        let mut blocks: BTreeMap<&str, u64> = BTreeMap::new();
        for contents in self.parts.iter().map(|part| &part.contents) {
            *blocks.entry(&contents.origin.backend).or_default() += contents.blocks();
        }
        blocks.into_iter().max_by_key(|&(_, count)| count).map(|(backend, _)| backend)
    }

    pub(super) fn required_study_in(folder: &Folder) -> Result<Study> {
        let root = folder.root().display();
        Inventory::study_in(folder)?
            .ok_or_else(|| Error::Input(format!("{root} holds no results: name the folder that `run --out` wrote")))
    }

    /// The study of `run.json`, or failing that of the parts, which thus suffice on their own.
    pub fn study_in(folder: &Folder) -> Result<Option<Study>> {
        if let Some(manifest) = folder.read_manifest()? {
            return Study::read(manifest).map(Some);
        }
        let mut studies: Vec<Study> = Vec::new();
        for path in folder.part_paths()? {
            if let Inspection::Sound(_, manifest) = Part::inspect(&path)?
                && studies.iter().all(|study| study.manifest != *manifest)
            {
                studies.push(Study::read(*manifest)?);
            }
        }
        Ok(studies.into_iter().max_by_key(|study| study.blocks))
    }

    /// Lists the parts of `study`.
    pub(super) fn take_of(folder: &Folder, study: Study) -> Result<Inventory> {
        let (mut sound, mut rejected) = (Vec::new(), Vec::new());
        let mut known = vec![study.manifest.clone()];
        for path in folder.part_paths()? {
            match Part::inspect(&path)? {
                Inspection::Sound(part, manifest) => {
                    if !known.contains(&manifest) {
                        if let Some(difference) = Study::read((*manifest).clone())?.difference(&study) {
                            return Err(Error::Input(format!(
                                "{} belongs to another study ({difference}): move it out of that folder",
                                path.display()
                            )));
                        }
                        known.push(*manifest);
                    }
                    if part.contents.blocks().checked_mul(study.schemes.len() as u64) == Some(part.rows)
                        && part.contents.spans.iter().all(|span| span.point < study.points())
                    {
                        sound.push(part);
                    } else {
                        rejected.push((path, "does not hold the rows that its metadata lists".into()));
                    }
                }
                Inspection::Damaged(reason) => rejected.push((path, reason.to_string())),
                Inspection::Gone => {}
            }
        }
        // Of two parts that overlap the larger stays, which leaves less to redo.
        sound.sort_by_cached_key(|part| Reverse(part.contents.blocks()));
        let (mut parts, mut coverage) = (Vec::new(), Coverage::default());
        for part in sound {
            if let Some(shared) = coverage.first_shared(&part.contents.spans) {
                rejected.push((part.path, format!("repeats {shared}")));
            } else {
                coverage.extend(part.contents.spans.iter().copied());
                parts.push(part);
            }
        }
        parts.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(Inventory { study, parts, coverage, rejected })
    }
}
