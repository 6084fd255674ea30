//! Tells the formats apart by their first bytes.

mod hdf5;
mod mat;
mod npy;
mod unreadable;

use std::io::{Read, SeekFrom};

use super::array::Source;
use super::fault::Fault;
use super::variable::Reader;

pub(super) fn open(mut source: Box<dyn Source>) -> Result<Box<dyn Reader>, Fault> {
    let start = bytes_at(&mut source, 0, mat::HEADER_BYTES)?;
    if start.starts_with(npy::MAGIC) {
        return Ok(Box::new(npy::NpyFile(Some(source))));
    } else if start.starts_with(b"PK") {
        return Ok(Box::new(npy::NpzFile::open(source)?));
    } else if let Some(big_endian) = mat::byte_order(&start) {
        return Ok(Box::new(mat::MatFile::open(source, big_endian)?));
    }
    // HDF5 may follow a header of a power of two bytes, as in MATLAB's v7.3.
    for offset in [0].into_iter().chain((9..20).map(|power| 1 << power)) {
        if bytes_at(&mut source, offset, hdf5::MAGIC.len())? == hdf5::MAGIC {
            return Ok(Box::new(hdf5::Hdf5File::open(source, start.starts_with(b"MATLAB"))?));
        }
    }
    Err(String::from(unreadable::reason(&start)).into())
}

fn bytes_at(source: &mut impl Source, offset: u64, most: usize) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    source.seek(SeekFrom::Start(offset))?;
    source.take(most as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
