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
    return Four(channels_at(at), channels_at(at + 4u));
}

fn stored_row(block: u32, m: Matrix, row: u32) -> Row {
    var r = Row();
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        if c < m.columns {
            r[c] = stored_four(block, m, row, c);
        }
    }
    return r;
}

fn store_channel(block: u32, place: Matrix, m: Matrix) {
    let base = channels_base(block) + place.at;
    for (var i = rolled(0u); i < m.rows * m.columns * 8u; i++) {
        put_channels(base + i, fetch(m.at + i));
    }
}

// Where a row of a slot's directions starts.
fn slot_start(slot: u32, row: u32) -> u32 {
    return four_at(Matrix(slot * SLOT_STRIDE + unit * BASIS_SIZE, ROW_TILES, ROW_TILES), row, 0u);
}

// With no slot, the directions are the axes.
fn slot_row(slot: u32, row: u32) -> Row {
    var r = axis(row);
    if slot != NO_SLOT {
        for (var c = 0u; c < ROW_TILES; c++) {
            r[c] = Four(slots_at(slot_start(slot, row) + 8u * c), slots_at(slot_start(slot, row) + 8u * c + 4u));
        }
    }
    return r;
}

fn put_slot_row(slot: u32, row: u32, r: Row) {
    for (var c = 0u; c < ROW_TILES; c++) {
        put_slots(slot_start(slot, row) + 8u * c, r[c].re);
        put_slots(slot_start(slot, row) + 8u * c + 4u, r[c].im);
    }
}
