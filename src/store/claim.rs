//! A process's sole right to write some blocks of a folder.
//!
//! A claim is a list of spans beside a locked file. The system drops the lock when its holder dies, however it dies,
//! so a claim never has to be cleared by hand. A free lock does not prove that the holder is dead, since some file
//! systems keep locks within a node.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::folder::{list, open_lock, write_whole};
use super::part::is_name_of;
use super::study::to_json;
use super::{Batch, Coverage, Folder, Inventory, Span, Study, cannot};
use crate::error::{Error, Result};

/// An unlocked claim of this age is removed even if its blocks are not wanted.
const LEFTOVER_AGE: Duration = Duration::from_secs(24 * 3600);

#[derive(Serialize, Deserialize)]
struct Holder {
    process: u32,
    spans: Vec<Span>,
}

pub(crate) struct Claim {
    folder: Folder,
    /// The locked file. The holder's spans and its draft have the same stem.
    path: PathBuf,
    _lock: File,
}

impl Claim {
    /// Creates or joins the folder of `study`, claims `spans`, and lists what is there already.
    ///
    /// Damaged and repeated parts are set aside, with a word to `notify`.
    pub fn take(folder: &Folder, study: &Study, spans: &[Span], notify: &dyn Fn(&str)) -> Result<(Claim, Inventory)> {
        folder.create()?;
        // Writers join one at a time.
        let joining = folder.lock("door")?;
        // Checked before the study is read, because a shard on another node may be creating these files right now.
        let no_foreign_files = refuse_to_overwrite(folder, study);
        let stored = Inventory::study_in(folder)?;
        match &stored {
            Some(stored) => refuse_another_study(folder, stored, study)?,
            None => no_foreign_files?,
        }
        refuse_a_second_writer(folder, &spans.iter().copied().collect())?;
        let claim = Claim::register(folder, spans)?;
        let mut recorded = study.manifest.clone();
        if let Some(stored) = stored {
            if study.blocks < stored.blocks {
                let held = Inventory::take_of(folder, stored.clone())?.coverage;
                if held.spans().any(|span| span.end > study.blocks) {
                    notify(&format!("the folder holds blocks past the {} asked for, and keeps them", study.blocks));
                    recorded.scenario.clone_from(&stored.manifest.scenario);
                }
            }
            recorded.setup.shards = recorded.setup.shards.or(stored.setup().shards);
        }
        let manifest = format!("{}\n", to_json(&recorded)?);
        for (path, text) in [(folder.manifest(), &manifest), (folder.scenario(), &recorded.scenario)] {
            if !holds(&path, text) {
                claim.write(&path, text.as_bytes())?;
            }
        }
        drop(joining);

        let inventory = Inventory::take_of(folder, study.clone())?;
        for (path, reason) in &inventory.rejected {
            let place = folder.set_aside(path)?;
            notify(&format!("{} {reason}, and was moved to {}", path.display(), place.display()));
        }
        Ok((claim, inventory))
    }

    /// Claims every block that the folder's study could ever have, for parts that are computed elsewhere.
    pub fn take_all(folder: &Folder, notify: &dyn Fn(&str)) -> Result<Claim> {
        let study = Inventory::required_study_in(folder)?;
        let spans: Vec<Span> = (0..study.points()).map(|point| Span { point, start: 0, end: u64::MAX }).collect();
        Ok(Claim::take(folder, &study, &spans, notify)?.0)
    }

    fn register(folder: &Folder, spans: &[Span]) -> Result<Claim> {
        // Process numbers repeat across the nodes of a cluster, so the name is random.
        let path = folder.work().join(format!("{:016x}.claim", RandomState::new().hash_one(std::process::id())));
        let lock = open_lock(&path).map_err(cannot("write", &path))?;
        let _ = lock.try_lock();
        let claim = Claim { folder: folder.clone(), path, _lock: lock };
        let holder = Holder { process: std::process::id(), spans: spans.to_vec() };
        claim.write(&claim.path.with_extension("json"), to_json(&holder)?.as_bytes())?;
        Ok(claim)
    }

    /// Replaces a file of the folder in one step.
    pub fn write(&self, target: &Path, bytes: &[u8]) -> Result<()> {
        write_whole(&self.path.with_extension("draft"), target, bytes)
    }

    pub fn write_part(&self, study: &Study, batch: &Batch) -> Result<()> {
        let (name, bytes) = batch.encode(study)?;
        self.write(&self.folder.blocks().join(name), &bytes)
    }

    /// Stores a part that another process encoded.
    pub fn adopt_part(&self, name: &str, bytes: &[u8]) -> Result<()> {
        if !is_name_of(name, bytes) {
            return Err(Error::Storage(format!("the part {} does not match its checksum", name.escape_debug())));
        }
        self.write(&self.folder.blocks().join(name), bytes)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        remove(&self.path);
    }
}

/// Whatever stays behind is unlocked, and the next writer tries again.
fn remove(claim: &Path) {
    for extension in ["draft", "json", "claim"] {
        let _ = fs::remove_file(claim.with_extension(extension));
    }
}

fn refuse_another_study(folder: &Folder, stored: &Study, study: &Study) -> Result<()> {
    let Some(difference) = stored.difference(study) else { return Ok(()) };
    let root = folder.root().display();
    Err(Error::Input(format!("{root} holds another study ({difference}): choose another folder with --out")))
}

/// A folder with no study in it may hold the user's own files under our names, such as the scenario being run.
fn refuse_to_overwrite(folder: &Folder, study: &Study) -> Result<()> {
    let ours = [folder.manifest(), folder.scenario(), folder.summary()];
    match ours.iter().find(|path| path.exists() && !holds(path, &study.manifest.scenario)) {
        Some(path) => Err(Error::Input(format!(
            "the run would overwrite {}, which is not part of any results: choose another folder with --out",
            path.display()
        ))),
        None => Ok(()),
    }
}

fn holds(path: &Path, text: &str) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}

/// Fails if a live claim has any of the wanted blocks, and removes the claims that dead writers left for them.
fn refuse_a_second_writer(folder: &Folder, wanted: &Coverage) -> Result<()> {
    for path in list(&folder.work(), "claim")? {
        let Ok(lock) = File::options().read(true).write(true).open(&path) else { continue };
        let holder = serde_json::from_slice::<Holder>(&fs::read(path.with_extension("json")).unwrap_or_default());
        let overlap = holder.ok().and_then(|holder| Some((holder.process, wanted.first_shared(&holder.spans)?)));
        match (lock.try_lock(), overlap) {
            (Err(TryLockError::WouldBlock), Some((process, shared))) => {
                return Err(Error::Input(format!(
                    "another run (process {process}) is writing {shared} in {}: wait for it, or give each run its own \
                     --shard",
                    folder.root().display()
                )));
            }
            (Err(TryLockError::WouldBlock), None) => {}
            // A claim for other blocks may be that of a live shard on another node.
            (_, None) if age(&lock).is_none_or(|age| age < LEFTOVER_AGE) => {}
            _ => remove(&path),
        }
    }
    Ok(())
}

fn age(file: &File) -> Option<Duration> {
    file.metadata().ok()?.modified().ok()?.elapsed().ok()
}
