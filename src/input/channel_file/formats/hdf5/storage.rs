//! One HDF5 dataset's values in a row, in memory that does not grow with them.
//!
//! The parser reads whole slices along the first axis. In MATLAB's order one such slice is a large part of the file, so
//! the usual filters are undone here, chunk by chunk.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use flate2::read::ZlibDecoder;
use hdf5_pure::{Chunk, ChunkIndex, Dataset, Layout, Source};
use tempfile::SpooledTempFile;

use super::watched::WatchedFile;
use crate::input::channel_file::array::{MAX_ARRAY_GIB, Plane, Record, SPOOL_BYTES, runs};
use crate::input::channel_file::fault::Fault;

/// The most that one chunk may hold after decompression, and the most chunks of an array.
const MAX_CHUNK_MIB: u64 = 256;
const MAX_CHUNKS: u64 = 1 << 22;
/// Neighbouring chunks are put together up to this size, so that they are written in long runs.
const SLAB_BYTES: usize = 16 << 20;

const DEFLATE: u16 = 1;
const SHUFFLE: u16 = 2;
const FLETCHER32: u16 = 3;
/// LZF and scale-offset, which the parser undoes.
const OTHER_FILTERS: [u16; 2] = [32_000, 6];

const SAVE_PLAINLY: &str = "save it again with gzip or no compression, in chunks of about 1 MiB and with no maxshape";

/// `bytes` is the size of all the values.
pub(super) fn plane(dataset: &Dataset, record: Record, bytes: u64, file: WatchedFile) -> Result<Plane, Fault> {
    let lengths: Vec<usize> = dataset.shape()?.into_iter().map(|length| length as usize).collect();
    let copy = match dataset.layout()? {
        Layout::Contiguous { address: Some(offset), size }
            if size >= bytes && offset.saturating_add(size) <= file.len() =>
        {
            return Ok(Plane { source: Box::new(file), offset, record });
        }
        Layout::Contiguous { address: Some(_), .. } => return Err(Fault::damaged("it ends too early")),
        Layout::Compact { size } if size == bytes => return Plane::spool(&mut &dataset.read_raw()?[..], bytes, record),
        // The parser cannot read this index, which HDF5's newer formats use for several unlimited axes.
        Layout::Chunked { index: ChunkIndex::BTreeV2, .. } => {
            return Err(format!("it can grow along several axes, which cannot be read; {SAVE_PLAINLY}").into());
        }
        Layout::Chunked { chunk_shape, .. } => {
            let chunks = Chunks::new(lengths, &chunk_shape, record.bytes, dataset.filters())?;
            match chunks.filters.iter().all(|filter| *filter <= FLETCHER32) {
                true => chunks.by_slabs(dataset, &file)?,
                false => chunks.by_slices(dataset)?,
            }
        }
        Layout::Compact { .. } => return Err(Fault::damaged("an array's data does not match its shape")),
        _ => {
            let why = "its values lie in another file, or were never written; links to other files are not followed, so \
                       copy the values into this one";
            return Err(String::from(why).into());
        }
    };
    Ok(Plane { source: Box::new(copy), offset: 0, record })
}

/// A chunked array whose sizes are within the limits.
struct Chunks {
    lengths: Vec<usize>,
    chunk: Vec<usize>,
    value_bytes: usize,
    /// In the order of writing.
    filters: Vec<u16>,
}

impl Chunks {
    fn new(lengths: Vec<usize>, chunk: &[u64], value_bytes: usize, filters: Vec<u16>) -> Result<Chunks, Fault> {
        if chunk.len() != lengths.len() || chunk.is_empty() || chunk.contains(&0) {
            return Err(Fault::damaged("an array's chunks do not match its shape"));
        }
        let chunk_bytes = chunk.iter().copied().fold(value_bytes as u64, u64::saturating_mul);
        let count: u64 = lengths.iter().zip(chunk).map(|(&length, &chunk)| (length as u64).div_ceil(chunk)).product();
        let refuse = |why: String| Err(format!("{why}; {SAVE_PLAINLY}").into());
        if chunk_bytes > MAX_CHUNK_MIB << 20 {
            return refuse(format!("its chunks of {chunk:?} are larger than the limit of {MAX_CHUNK_MIB} MiB"));
        } else if count > MAX_CHUNKS || count * chunk_bytes > MAX_ARRAY_GIB << 30 {
            return refuse(format!(
                "its {count} chunks pass the limit of {MAX_CHUNKS}, or of {MAX_ARRAY_GIB} GiB in all"
            ));
        } else if let Some(id) =
            filters.iter().find(|id| !(DEFLATE..=FLETCHER32).contains(id) && !OTHER_FILTERS.contains(id))
        {
            return refuse(format!("it is compressed with HDF5's filter {id}, which cannot be read"));
        }
        Ok(Chunks { lengths, chunk: chunk.iter().map(|&length| length as usize).collect(), value_bytes, filters })
    }

    fn by_slices(&self, dataset: &Dataset) -> Result<SpooledTempFile, Fault> {
        let band_bytes =
            self.chunk[0].min(self.lengths[0]) * self.lengths[1..].iter().product::<usize>() * self.value_bytes;
        if band_bytes as u64 > MAX_CHUNK_MIB << 20 {
            return Err(format!(
                "one row of its chunks is larger than the limit of {MAX_CHUNK_MIB} MiB; {SAVE_PLAINLY}"
            )
            .into());
        }
        let (mut copy, rows) = (SpooledTempFile::new(SPOOL_BYTES), self.chunk[0] * (SLAB_BYTES / band_bytes).max(1));
        for first in (0..self.lengths[0]).step_by(rows) {
            copy.write_all(&dataset.read_raw_rows(first as u64, rows as u64)?).map_err(Fault::Scratch)?;
        }
        Ok(copy)
    }

    fn by_slabs(&self, dataset: &Dataset, file: &WatchedFile) -> Result<SpooledTempFile, Fault> {
        let rank = self.lengths.len();
        // A slab is whole chunks, and as long as it can be along the last axes.
        let mut slab = self.chunk.clone();
        for axis in (0..rank).rev() {
            let room = SLAB_BYTES / (slab.iter().product::<usize>() * self.value_bytes);
            slab[axis] *= room.clamp(1, self.lengths[axis].div_ceil(self.chunk[axis]));
        }
        let mut slabs = BTreeMap::<Vec<usize>, Vec<Chunk>>::new();
        for chunk in self.checked(dataset.chunks()?)? {
            let corner = chunk.offset.iter().zip(&slab).map(|(&at, length)| at as usize / length * length).collect();
            slabs.entry(corner).or_default().push(chunk);
        }
        let mut copy = SpooledTempFile::new(SPOOL_BYTES);
        for (corner, chunks) in slabs {
            let within = self.clipped(&corner, &slab);
            let sizes: Vec<usize> = within.iter().map(Range::len).collect();
            let mut values = vec![0; sizes.iter().product::<usize>() * self.value_bytes];
            for chunk in chunks {
                let start: Vec<usize> = chunk.offset.iter().map(|&at| at as usize).collect();
                self.place(
                    &self.decode(&chunk, file)?,
                    &self.clipped(&start, &self.chunk),
                    &corner,
                    &sizes,
                    &mut values,
                );
            }
            let (starts, run) = runs(&self.lengths, &within);
            for (start, bytes) in starts.zip(values.chunks(run * self.value_bytes)) {
                let end = start * self.value_bytes as u64;
                // A copy in memory would grow to the place of the write.
                if end > SPOOL_BYTES as u64 {
                    copy.roll().map_err(Fault::Scratch)?;
                }
                copy.seek(SeekFrom::Start(end)).and_then(|_| copy.write_all(bytes)).map_err(Fault::Scratch)?;
            }
        }
        Ok(copy)
    }

    /// The chunks inside the array, which must cover it once.
    fn checked(&self, mut chunks: Vec<Chunk>) -> Result<Vec<Chunk>, Fault> {
        let axes = || self.lengths.iter().zip(&self.chunk).map(|(&length, &chunk)| (length as u64, chunk as u64));
        let fits = |offset: &[u64]| {
            offset.len() == self.chunk.len()
                && offset.iter().zip(axes()).all(|(&at, (length, chunk))| at < length && at % chunk == 0)
        };
        chunks.retain(|chunk| fits(&chunk.offset));
        chunks.sort_by(|a, b| a.offset.cmp(&b.offset));
        chunks.dedup_by(|a, b| a.offset == b.offset);
        match chunks.len() as u64 == axes().map(|(length, chunk)| length.div_ceil(chunk)).product::<u64>() {
            true => Ok(chunks),
            false => {
                Err(String::from("a part of it was never written; resize it to the blocks that were, or write zeros")
                    .into())
            }
        }
    }

    /// The part of a box that lies inside the array.
    fn clipped(&self, start: &[usize], size: &[usize]) -> Vec<Range<usize>> {
        (0..start.len()).map(|axis| start[axis]..self.lengths[axis].min(start[axis] + size[axis])).collect()
    }

    /// Copies the `used` part of a chunk into the slab of these `sizes` that begins at `corner`.
    fn place(&self, chunk: &[u8], used: &[Range<usize>], corner: &[usize], sizes: &[usize], slab: &mut [u8]) {
        let from: Vec<_> = used.iter().map(|range| 0..range.len()).collect();
        let to: Vec<_> =
            used.iter().zip(corner).map(|(range, corner)| range.start - corner..range.end - corner).collect();
        let ((sources, source_run), (targets, target_run)) = (runs(&self.chunk, &from), runs(sizes, &to));
        // One run's length divides the other's.
        let run = source_run.min(target_run);
        let split = |length: usize| move |start: u64| (start as usize..start as usize + length).step_by(run);
        for (source, target) in sources.flat_map(split(source_run)).zip(targets.flat_map(split(target_run))) {
            let length = run * self.value_bytes;
            slab[target * self.value_bytes..][..length].copy_from_slice(&chunk[source * self.value_bytes..][..length]);
        }
    }

    fn decode(&self, chunk: &Chunk, file: &WatchedFile) -> Result<Vec<u8>, Fault> {
        let size = self.chunk.iter().product::<usize>() * self.value_bytes;
        // No filter makes a chunk much larger.
        let most = 2 * size as u64 + 1024;
        if chunk.storage_size > most.min(file.len()) {
            return Err(Fault::damaged("a chunk's size is impossible"));
        }
        let mut bytes = vec![0; chunk.storage_size as usize];
        file.read_exact_at(chunk.address, &mut bytes)?;
        let was_applied =
            |(place, _): &(usize, &u16)| chunk.filter_mask.checked_shr(*place as u32).unwrap_or(0) & 1 == 0;
        for (_, &filter) in self.filters.iter().enumerate().rev().filter(was_applied) {
            let stored = std::mem::take(&mut bytes);
            match filter {
                DEFLATE => drop(ZlibDecoder::new(&stored[..]).take(most).read_to_end(&mut bytes)?),
                SHUFFLE => bytes = unshuffle(&stored, self.value_bytes),
                _ => bytes = without_checksum(stored).ok_or_else(|| Fault::damaged("a chunk's checksum is wrong"))?,
            }
        }
        if bytes.len() == size { Ok(bytes) } else { Err(Fault::damaged("a chunk does not match its shape")) }
    }
}

/// Shuffling stores every value's first byte, then every second, and so on.
fn unshuffle(stored: &[u8], value_bytes: usize) -> Vec<u8> {
    let (mut bytes, count) = (stored.to_vec(), stored.len() / value_bytes);
    for (place, plane) in stored.chunks_exact(count.max(1)).take(value_bytes.min(count * value_bytes)).enumerate() {
        bytes[place..].iter_mut().step_by(value_bytes).zip(plane).for_each(|(byte, &value)| *byte = value);
    }
    bytes
}

/// The bytes before Fletcher's checksum over big-endian words, if that is right.
fn without_checksum(mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    const MODULUS: u64 = 65_535;
    let stored = u32::from_le_bytes(*bytes.last_chunk()?);
    bytes.truncate(bytes.len() - 4);
    let words = bytes.chunks(2).map(|pair| u64::from(pair[0]) << 8 | u64::from(pair.get(1).copied().unwrap_or(0)));
    let sums = words.fold((0, 0), |(low, high), word| ((low + word) % MODULUS, (high + low + word) % MODULUS));
    (sums == (u64::from(stored & 0xffff) % MODULUS, u64::from(stored >> 16) % MODULUS)).then_some(bytes)
}
