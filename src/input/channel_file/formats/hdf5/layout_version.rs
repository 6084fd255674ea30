//! Lets the parser read the compressed datasets that HDF5 2.0 writes under `libver="latest"`.
//!
//! Their layout message has version 5, which the parser refuses. It differs from version 4 only in that the index gives
//! each chunk's size 8 bytes, and the parser takes that width from the index itself.

const LAYOUT_MESSAGE: u8 = 8;

/// Relabels a layout of version 5 as version 4, if `bytes` are the whole first block of a sound object header.
pub(super) fn lower(bytes: &mut [u8]) {
    let Some((header, stored)) = bytes.split_last_chunk_mut() else { return };
    if let Some(place) = layout_place(header).filter(|&place| header.get(place) == Some(&5))
        && checksum(header) == u32::from_le_bytes(*stored)
    {
        header[place] = 4;
        *stored = checksum(header).to_le_bytes();
    }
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
