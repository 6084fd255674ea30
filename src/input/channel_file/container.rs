//! Tells the formats apart by their first bytes, and finds the variable for each link.

use std::io::Read;

use zip::ZipArchive;

use super::array::{Array, Source};
use super::fault::Fault;
use super::mat::{self, MatFile};
use super::npy;
use super::options::{ChannelOptions, Link};
use crate::input::text::excerpt;

/// A file of named arrays.
pub(super) struct Container {
    pub names: Vec<String>,
    format: Format,
}

enum Format {
    /// `None` once its one array has been taken.
    Npy(Option<Box<dyn Source>>),
    Npz(ZipArchive<Box<dyn Source>>),
    Mat(MatFile),
}

impl Container {
    pub fn open(mut source: Box<dyn Source>) -> Result<Container, Fault> {
        let mut start = Vec::new();
        source.by_ref().take(mat::HEADER_BYTES as u64).read_to_end(&mut start)?;
        if start.starts_with(npy::MAGIC) {
            Ok(Container { names: vec!["array".into()], format: Format::Npy(Some(source)) })
        } else if start.starts_with(b"PK") {
            let archive = ZipArchive::new(source).map_err(Fault::damaged)?;
            let names = archive.file_names().map(|name| name.map(|name| name.trim_end_matches(".npy").to_string()));
            let names = names.collect::<Result<_, _>>().map_err(Fault::damaged)?;
            Ok(Container { names, format: Format::Npz(archive) })
        } else if let Some(big_endian) = mat::byte_order(&start) {
            let file = MatFile::open(source, big_endian)?;
            Ok(Container { names: file.names(), format: Format::Mat(file) })
        } else {
            Err(String::from(unreadable(&start)).into())
        }
    }

    /// The array at this place in `names`.
    pub fn array(&mut self, index: usize) -> Result<Array, Fault> {
        match &mut self.format {
            Format::Npy(source) => npy::from_file(source.take().ok_or(String::from("an .npy holds only one array"))?),
            Format::Npz(archive) => npy::from_stream(archive.by_index(index).map_err(Fault::damaged)?),
            Format::Mat(file) => file.array(index),
        }
    }

    /// Each link that the file gives, with its variable's place in `names`. There is at least one.
    pub fn choose(&self, options: &ChannelOptions) -> Result<Vec<(Link, usize)>, String> {
        let place = |name: &str| self.names.iter().rposition(|held| held == name);
        let mut chosen = Vec::new();
        let mut open = Vec::new();
        for link in Link::ALL {
            match options.variable(link)? {
                Some("") => {}
                Some(name) => {
                    let missing = || format!("there is no variable {}; {}", excerpt(name), self.contents());
                    chosen.push((link, place(name).ok_or_else(missing)?));
                }
                None => open.push(link),
            }
        }
        let named: Vec<usize> = chosen.iter().map(|&(_, index)| index).collect();
        let free = |index: &usize| !named.contains(index);
        chosen.extend(open.iter().filter_map(|&link| Some((link, place(link.symbol()).filter(free)?))));
        let alone = self.names.len() == 1 && !["f", "G"].contains(&self.names[0].as_str());
        if chosen.is_empty() && alone && open.contains(&Link::Access) {
            chosen.push((Link::Access, 0));
        }
        // Drawing g beside a variable G would silently ignore what was probably meant.
        for link in open.into_iter().filter(|link| chosen.iter().all(|(given, _)| given != link)) {
            let symbol = link.symbol();
            let unused = |index: &usize| chosen.iter().all(|(_, used)| used != index);
            if let Some(index) = self.names.iter().position(|name| name.eq_ignore_ascii_case(symbol)).filter(unused) {
                let name = &self.names[index];
                return Err(format!(
                    "it holds {name} but no {symbol}; add --channel-variable {symbol}={name} to use it, or \
                     --channel-variable {symbol}= to draw {symbol}"
                ));
            }
        }
        if chosen.is_empty() {
            return Err(format!("it gives no H, F or g; {}; name one with --channel-variable", self.contents()));
        }
        chosen.sort_by_key(|&(link, _)| link as usize);
        Ok(chosen)
    }

    fn contents(&self) -> String {
        let names: Vec<_> = self.names.iter().take(20).map(|name| excerpt(name)).collect();
        if names.is_empty() { "the file holds nothing".into() } else { format!("the file holds {}", names.join(", ")) }
    }
}

fn unreadable(start: &[u8]) -> &'static str {
    if start.starts_with(b"MATLAB 7.3") {
        "it is a MATLAB v7.3 (HDF5) file, which cannot be read; save it with save(file, 'H', '-v7')"
    } else if start.starts_with(b"\x89HDF") {
        "it is an HDF5 file, which cannot be read; save the array with numpy.savez, or with save -v7"
    } else if start.starts_with(b"# Created by Octave") {
        "it is in Octave's text format, which cannot be read; save it with save -v7"
    } else if start.starts_with(b"version https://git-lfs") {
        "it is a Git LFS pointer; fetch the data with git lfs pull"
    } else if start.is_empty() {
        "the file is empty"
    } else {
        "it is no .npz, .npy or MATLAB v5 to v7 file; save it with numpy.savez, or with save -v7"
    }
}
