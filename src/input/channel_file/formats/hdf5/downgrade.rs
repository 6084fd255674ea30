//! Rewrites two things that HDF5 2.0 writes, and that the parser refuses, into older forms as they are read.
//!
//! - The layout message of a compressed dataset has version 5 under `libver="latest"`. It differs from version 4 only in
//!   that the index gives each chunk's size 8 bytes, and the parser takes that width from the index itself.
//! - The native complex type is two floats in a row. It becomes an opaque type of the same size, whose tag tells what it was.

use crate::input::channel_file::array::{Element, Number, Record};

const LAYOUT_MESSAGE: u8 = 8;

/// A datatype's first byte has its version in the upper half, and its class in the lower.
const NATIVE_COMPLEX: u8 = 0x5b;
const OPAQUE: u8 = 0x15;
/// The tags of a complex type with little-endian and with big-endian parts.
const COMPLEX_TAGS: [&[u8; 16]; 2] = [b"native complex <", b"native complex >"];

/// Rewrites what the parser has read. A block of a newer object header ends in a checksum, which stays wrong if it was.
pub(super) fn rewrite(bytes: &mut [u8]) {
    if !bytes.starts_with(b"OHDR") && !bytes.starts_with(b"OCHK") {
        return hide_complex_types(bytes);
    }
    let Some((header, stored)) = bytes.split_last_chunk_mut().filter(|(header, _)| !header.is_empty()) else { return };
    if checksum(header) == u32::from_le_bytes(*stored) {
        if let Some(place) = layout_place(header).filter(|&place| header.get(place) == Some(&5)) {
            header[place] = 4;
        }
        hide_complex_types(header);
        *stored = checksum(header).to_le_bytes();
    }
}

/// The complex type that an opaque one of this size and tag stands for.
pub(super) fn hidden_complex(bytes: usize, tag: &[u8]) -> Option<Record> {
    let big_endian = COMPLEX_TAGS.iter().position(|known| tag == *known)? == 1;
    Element::new(Number::Float, bytes / 2, big_endian).map(Record::complex)
}

fn hide_complex_types(bytes: &mut [u8]) {
    for start in 0..bytes.len() {
        let Some(message) = bytes[start..].first_chunk_mut().filter(|message| message[0] == NATIVE_COMPLEX) else {
            continue;
        };
        // The float's own version, which the newest format raises, changes nothing in it.
        let mut plain: [u8; 28] = *message;
        plain[8] = 0x10 | plain[8] & 0x0f;
        if let Some(big_endian) = [0, 1].into_iter().find(|&order| complex_types(order).contains(&plain)) {
            let tag = COMPLEX_TAGS[usize::from(big_endian)];
            message[..2].copy_from_slice(&[OPAQUE, tag.len() as u8]);
            message[8..][..tag.len()].copy_from_slice(tag);
        }
    }
}

/// The datatype messages of complex numbers whose parts are IEEE floats of 2, 4 and 8 bytes.
fn complex_types(big_endian: u8) -> [[u8; 28]; 3] {
    [(2, 5), (4, 8), (8, 11)].map(|(size, exponent): (u8, u8)| {
        let (bits, [low, high]) = (8 * size, ((1u16 << (exponent - 1)) - 1).to_le_bytes());
        let mantissa = bits - 1 - exponent;
        let fields = [
            [NATIVE_COMPLEX, 1, 0, 0],
            [2 * size, 0, 0, 0],
            // The float: its class, its byte order and the place of its sign; its size; its bits; their fields; and the bias.
            [0x11, 0x20 | big_endian, bits - 1, 0],
            [size, 0, 0, 0],
            [0, 0, bits, 0],
            [mantissa, exponent, 0, mantissa],
            [low, high, 0, 0],
        ];
        std::array::from_fn(|place| fields.as_flattened()[place])
    })
}

/// Where the body of a header's layout message begins.
fn layout_place(header: &[u8]) -> Option<usize> {
    let [b'O', b'H', b'D', b'R', 2, flags, ..] = *header else { return None };
    let optional = |flag: u8, bytes: usize| if flags & flag == 0 { 0 } else { bytes };
    // The flags tell of four times, two limits on attributes, the width of the block's size, and each message's order.
    let mut place = 6 + optional(0x20, 16) + optional(0x10, 4) + (1 << (flags & 3));
    loop {
        let [kind, low, high] = *header.get(place..)?.first_chunk()?;
        place += 4 + optional(0x04, 2);
        if kind == LAYOUT_MESSAGE {
            return Some(place);
        }
        place += usize::from(u16::from_le_bytes([low, high]));
    }
}

/// Bob Jenkins's lookup3 hash, of at least one byte.
fn checksum(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (index, piece) in bytes.chunks(12).enumerate() {
        if index > 0 {
            for (step, rotation) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [0, 1, 2].map(|offset| (step + offset) % 3);
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(rotation);
                state[c] = state[c].wrapping_add(state[b]);
            }
        }
        for (place, &byte) in piece.iter().enumerate() {
            state[place / 4] = state[place / 4].wrapping_add(u32::from(byte) << (8 * (place % 4)));
        }
    }
    for (step, rotation) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (changed, last) = ((step + 2) % 3, state[(step + 1) % 3]);
        state[changed] = (state[changed] ^ last).wrapping_sub(last.rotate_left(rotation));
    }
    state[2]
}
