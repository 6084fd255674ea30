//! Tells the formats apart by their first bytes.

mod hdf5;
mod mat;
mod npy;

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
    Err(String::from(unreadable(&start)).into())
}

fn bytes_at(source: &mut impl Source, offset: u64, most: usize) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    source.seek(SeekFrom::Start(offset))?;
    source.take(most as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn unreadable(start: &[u8]) -> &'static str {
    if start.starts_with(b"MATLAB") {
        "the file is damaged (it ends too early); save or copy it again"
    } else if start.starts_with(b"# Created by Octave") || start.starts_with(b"Octave-1-") {
        "it is in one of Octave's own formats, which cannot be read; save it with save -v7 or save -hdf5"
    } else if start.starts_with(b"version https://git-lfs") {
        "it is a Git LFS pointer; fetch the data with git lfs pull"
    } else if start.is_empty() {
        "the file is empty"
    } else {
        "it is no .npz, .npy, HDF5 or MATLAB v5 to v7.3 file; save it with numpy.savez, or with save -v7"
    }
}
