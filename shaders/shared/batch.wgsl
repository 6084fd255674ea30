// What stays on the device for a batch, and the jobs that the host sends.

// `channels` has, for each block and RU: G, and Uᴴ·G, with each row's power behind it; and then Uᴴ.
const CHANNEL_ENTRIES = ANTENNAS * (USERS + 1u);
const STORED_ENTRIES = 2u * CHANNEL_ENTRIES + ANTENNAS * ANTENNAS;

// `unit` counts through the blocks.
fn channel_address(unit: u32, rotated: bool, i: u32, j: u32) -> u32 {
    return unit * STORED_ENTRIES + u32(rotated) * CHANNEL_ENTRIES + i * (USERS + 1u) + j;
}

fn power_address(unit: u32, rotated: bool, i: u32) -> u32 {
    return channel_address(unit, rotated, i, USERS);
}

fn basis_address(unit: u32, i: u32, j: u32) -> u32 {
    return unit * STORED_ENTRIES + 2u * CHANNEL_ENTRIES + i * ANTENNAS + j;
}

// Where a slot's Q begins in `slots`.
fn slot_address(slot: u32) -> u32 {
    return slot * UNITS * ANTENNAS * ANTENNAS;
}

const NO_SLOT = 0xffffffffu;

// As in src/kernels/mod.rs.
struct Unit {
    optical: f32,
    radio: f32,
    share: f32,
    multiplier: f32,
}

struct Job {
    block: u32,
    source: u32,
    slot: u32,
    converged: u32,
    evaluations: u32,
    // 0 if t is free.
    inverse_alpha0: f32,
    smoothing: f32,
    value: f32,
    expected_gain: f32,
    units: array<Unit, UNITS>,
    nats: array<f32, UNITS * ROWS>,
    weights: array<f32, SUBSETS>,
}
