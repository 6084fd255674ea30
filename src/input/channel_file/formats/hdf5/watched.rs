//! An HDF5 file's bytes, shared by the parser and by the arrays that are read in place.
//!
//! The parser passes over links to other files without a word, so a channel behind one would look absent, and be drawn
//! instead. They are therefore noted here, as the parser reads their messages.

use std::collections::BTreeSet;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use hdf5_pure::FormatError;

use crate::input::channel_file::array::Source;
use crate::sync::lock;

/// Longer reads are data, not the headers that hold links.
const LONGEST_HEADER_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct WatchedFile {
    source: Arc<Mutex<Box<dyn Source>>>,
    links: Arc<Mutex<BTreeSet<String>>>,
    length: u64,
    position: u64,
}

impl WatchedFile {
    pub fn new(mut source: Box<dyn Source>) -> io::Result<WatchedFile> {
        let length = source.seek(SeekFrom::End(0))?;
        Ok(WatchedFile { source: Arc::new(Mutex::new(source)), links: Arc::default(), length, position: 0 })
    }

    /// The names of the links in the groups that have been read.
    pub fn external_links(&self) -> BTreeSet<String> {
        lock(&self.links).clone()
    }

    pub fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut source = lock(&self.source);
        source.seek(SeekFrom::Start(offset))?;
        source.read_exact(bytes)
    }
}

impl hdf5_pure::Source for WatchedFile {
    fn len(&self) -> u64 {
        self.length
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), FormatError> {
        self.read_exact_at(offset, bytes).map_err(|error| FormatError::Source(error.to_string()))?;
        if bytes.len() <= LONGEST_HEADER_BYTES {
            lock(&self.links).extend((0..bytes.len()).filter_map(|start| external_link(&bytes[start..])));
            super::downgrade::rewrite(bytes);
        }
        Ok(())
    }
}

/// The name in a link message that begins here, if its type is "external" and a file's name and a path follow it.
fn external_link(bytes: &[u8]) -> Option<String> {
    const HAS_ORDER: u8 = 0x04;
    const HAS_TYPE: u8 = 0x08;
    const HAS_CHARACTER_SET: u8 = 0x10;
    let [1, flags, 64, rest @ ..] = bytes else { return None };
    (flags & !(HAS_ORDER | HAS_CHARACTER_SET) == HAS_TYPE).then_some(())?;
    let optional = 8 * usize::from(flags & HAS_ORDER != 0) + usize::from(flags & HAS_CHARACTER_SET != 0);
    let (&length, rest) = rest.get(optional..)?.split_first()?;
    let (name, [low, high, target @ ..]) = rest.split_at_checked(length.into())? else { return None };
    let [0, names @ .., 0] = target.get(..u16::from_le_bytes([*low, *high]).into())? else { return None };
    let is_whole = !name.is_empty() && names.split(|&byte| byte == 0).map(|part| !part.is_empty()).eq([true; 2]);
    str::from_utf8(name).ok().filter(|_| is_whole).map(String::from)
}

impl Read for WatchedFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.read_exact_at(self.position, bytes)?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }
}

impl Seek for WatchedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.length.saturating_add_signed(step),
        };
        Ok(self.position)
    }
}
