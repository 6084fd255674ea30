//! Names the formats that cannot be read, and says how to convert each.

pub(super) const PYTORCH: &str = "it is a PyTorch file, which cannot be read; save the tensor as an array, with \
                       numpy.save(\"H.npy\", torch.load(FILE).numpy(force=True))";

/// The number that PyTorch's older format begins with, as a pickle holds it.
const PYTORCH_MAGIC: &[u8] = b"\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19";

/// Why a file that begins so is refused.
pub(super) fn reason(start: &[u8]) -> &'static str {
    if start.starts_with(b"MATLAB") {
        "the file is damaged (it ends too early); save or copy it again"
    } else if start.starts_with(b"# Created by Octave") || start.starts_with(b"Octave-1-") {
        "it is in one of Octave's own formats, which cannot be read; save it with save -v7 or save -hdf5"
    } else if start.starts_with(b"version https://git-lfs") {
        "it is a Git LFS pointer; fetch the data with git lfs pull"
    } else if start.windows(PYTORCH_MAGIC.len()).any(|bytes| bytes == PYTORCH_MAGIC) {
        PYTORCH
    } else if matches!(start, [0x80, 2..=5, ..]) {
        "it is a Python pickle, which cannot be read; load it in Python, and save the array with numpy.save"
    } else if matches!(start, [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..]) {
        "it is a safetensors file, as from PyTorch, which cannot be read; load it in Python, and save the array with numpy.save"
    } else if matches!(start, [b'C', b'D', b'F', 1 | 2 | 5, ..]) {
        "it is in NetCDF's classic format, which cannot be read; save it as NetCDF-4, as with nccopy -k nc4"
    } else if start.is_empty() {
        "the file is empty"
    } else {
        "it is no .npz, .npy, HDF5, NetCDF-4 or MATLAB v5 to v7.3 file; save it with numpy.savez, or with save -v7"
    }
}
