//! Files that only save time: compiled pipelines and measured speeds. One that is missing, damaged or cannot be
//! written is simply made again.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use twox_hash::XxHash3_64;

/// One file in the user's cache folder.
pub(crate) struct CacheEntry(Option<PathBuf>);

impl CacheEntry {
    /// The entry of a `kind` for `key`, which must name everything that the content depends on.
    pub fn new(kind: &str, key: &str) -> CacheEntry {
        let folder = match std::env::var_os("FOGHAUL_CACHE_DIR") {
            Some(folder) => (!folder.is_empty()).then(|| folder.into()),
            None => dirs::cache_dir().map(|folder| folder.join("foghaul")),
        };
        let hash = XxHash3_64::oneshot(format!("{} {key}", env!("CARGO_PKG_VERSION")).as_bytes());
        CacheEntry(folder.map(|folder| folder.join(format!("{kind}-{hash:016x}"))))
    }

    /// The content, if its checksum holds.
    pub fn read(&self) -> Option<Vec<u8>> {
        let bytes = fs::read(self.0.as_ref()?).ok()?;
        let (checksum, content) = bytes.split_first_chunk()?;
        (u64::from_le_bytes(*checksum) == XxHash3_64::oneshot(content)).then(|| content.to_vec())
    }

    /// Replaces the content in one step, since other processes may be reading it.
    pub fn write(&self, content: &[u8]) {
        let Some((path, folder)) = self.0.as_ref().and_then(|path| Some((path, path.parent()?))) else { return };
        let write = || -> io::Result<()> {
            fs::create_dir_all(folder)?;
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            draft.write_all(&XxHash3_64::oneshot(content).to_le_bytes())?;
            draft.write_all(content)?;
            Ok(draft.persist(path).map(drop)?)
        };
        let _ = write();
    }
}
