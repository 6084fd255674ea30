// The matrices that outlive a call. Each lies in one piece, in tiles, so that any job can fetch any of them.

const CHANNEL_SIZE = ANTENNA_TILES * USER_TILES * 8u;
const BASIS_SIZE = ANTENNA_TILES * ANTENNA_TILES * 8u;

// An RU's part of `channels` holds G, Uᴴ·G and Uᴴ.
const STORED_CHANNEL = Matrix(0u, ANTENNA_TILES, USER_TILES);
const STORED_ROTATED = Matrix(CHANNEL_SIZE, ANTENNA_TILES, USER_TILES);
const STORED_BASIS = Matrix(2u * CHANNEL_SIZE, ANTENNA_TILES, ANTENNA_TILES);
const CHANNELS_STRIDE = UNITS * (2u * CHANNEL_SIZE + BASIS_SIZE);
const SLOT_STRIDE = UNITS * BASIS_SIZE;

fn channels_base(block: u32) -> u32 {
    return block * CHANNELS_STRIDE + unit * (CHANNELS_STRIDE / UNITS);
}

fn stored_four(block: u32, m: Matrix, row: u32, chunk: u32) -> Four {
    let at = channels_base(block) + four_at(m, row, chunk);
    return Four(channels[at], channels[at + 4u]);
}

fn store_channel(block: u32, place: Matrix, m: Matrix) {
    let base = channels_base(block) + place.at;
    for (var i = rolled(0u); i < m.rows * m.columns * 8u; i++) {
        channels[base + i] = fetch(m.at + i);
    }
}

fn slot_base(slot: u32) -> u32 {
    return slot * SLOT_STRIDE + unit * BASIS_SIZE;
}
