//! The files of a results folder, each of which appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::cannot;
use super::study::Manifest;
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Folder {
    root: PathBuf,
}

impl Folder {
    pub fn new(root: &Path) -> Folder {
        Folder { root: root.into() }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn summary(&self) -> PathBuf {
        self.root.join("summary.parquet")
    }

    pub(super) fn blocks(&self) -> PathBuf {
        self.root.join("blocks")
    }

    /// Locks, claims and half-written files.
    pub(super) fn work(&self) -> PathBuf {
        self.root.join(".work")
    }

    pub(super) fn manifest(&self) -> PathBuf {
        self.root.join("run.json")
    }

    pub(super) fn scenario(&self) -> PathBuf {
        self.root.join("scenario.toml")
    }

    pub(super) fn create(&self) -> Result<()> {
        if self.root.exists() && !self.root.is_dir() {
            return Err(Error::Input(format!("{} is a file, but results need a folder", self.root.display())));
        }
        [self.blocks(), self.work()]
            .iter()
            .try_for_each(|path| fs::create_dir_all(path).map_err(cannot("create", path)))
    }

    /// The Parquet files of `blocks/`, by name. Like pyarrow, this passes over hidden ones.
    pub(super) fn part_paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = list(&self.blocks(), "parquet")?;
        paths.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
        Ok(paths)
    }

    /// The study in `run.json`, unless that is missing or damaged.
    pub(super) fn read_manifest(&self) -> Result<Option<Manifest>> {
        let path = self.manifest();
        match retry_while_blocked(|| fs::read(&path)) {
            Err(cause) if is_absent(&cause) => Ok(None),
            read => Manifest::from_json(&String::from_utf8_lossy(&read.map_err(cannot("read", &path))?), &path),
        }
    }

    /// Waits for the lock called `name`, which lasts until the file is dropped or the process ends.
    ///
    /// Some cluster file systems have no locks, or locks that other nodes do not see. So a lock may only save work or
    /// give a clearer refusal: nothing that is stored may depend on it.
    pub fn lock(&self, name: &str) -> Result<File> {
        let path = self.work().join(name);
        let file = open_lock(&path).map_err(cannot("write", &path))?;
        while file.lock().is_err_and(|cause| cause.kind() == ErrorKind::Interrupted) {}
        Ok(file)
    }

    /// Moves a file out of `blocks/` without deleting anything.
    pub(super) fn set_aside(&self, path: &Path) -> Result<PathBuf> {
        let folder = self.root.join("set-aside");
        fs::create_dir_all(&folder).map_err(cannot("create", &folder))?;
        let mut target = folder.join(path.file_name().unwrap_or_default());
        while target.exists() {
            target.as_mut_os_string().push("~");
        }
        match retry_while_blocked(|| fs::rename(path, &target)) {
            Err(cause) if !is_absent(&cause) => Err(cannot("move", path)(cause)),
            _ => Ok(folder),
        }
    }
}

fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

pub(super) fn open_lock(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// The sorted paths in `folder` with this extension. A missing folder has none.
pub(super) fn list(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if is_absent(&cause) => return Ok(Vec::new()),
        entries => entries.map_err(cannot("list", folder))?,
    };
    let mut paths: Vec<PathBuf> =
        entries.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>().map_err(cannot("list", folder))?;
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    Ok(paths)
}

/// Writes `draft`, forces it to the disk and renames it, so that not even a power cut leaves half a `target`.
pub(super) fn write_whole(draft: &Path, target: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut file = File::create(draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        retry_while_blocked(|| fs::rename(draft, target))
    };
    // A run on another node, which cannot see our lock, may have removed the draft as a leftover.
    let removed = |cause: &io::Error| matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle);
    retry(write, removed).map_err(|cause| {
        let _ = fs::remove_file(draft);
        cannot("write", target)(cause)
    })
}

/// Windows refuses to rename, replace or open a file while a reader or a virus scanner holds it.
fn retry_while_blocked<T>(action: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    retry(action, |cause| {
        cfg!(windows) && matches!(cause.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION))
    })
}

/// Repeats `action` after each transient error, with doubling pauses that add up to eight seconds.
fn retry<T>(mut action: impl FnMut() -> io::Result<T>, is_transient: impl Fn(&io::Error) -> bool) -> io::Result<T> {
    for doubling in 0..13 {
        match action() {
            Err(cause) if is_transient(&cause) => std::thread::sleep(Duration::from_millis(1 << doubling)),
            outcome => return outcome,
        }
    }
    action()
}
