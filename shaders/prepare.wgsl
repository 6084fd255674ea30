// Draws one RU of one block, finds its link capacities and whitens its access channel. So here a job has one RU, and
// all its ANTENNAS rows.
//
// A job's inputs are its block's index (two words), the two Rician amplitudes, the RF SNR, the optical amplitude, the two
// Gamma shapes, the pointing exponent, where its drop begins in `drops`, and the users' amplitudes unless it has a drop.
// Then come G and F if they are given. Its outputs are the optical nats, the radio nats, their sensitivity to rounding,
// and the eigenvalues.
//
// A drop is each user's pilot, then the mixing matrices, and then any roots of the noise, as in src/model/layout.rs.

#import batch
#import links
#import orthogonal
#import random

struct Config {
    seed: vec2u,
    radio_units: u32,
    input_words: u32,
    given_access: u32,
    given_fronthaul: u32,
    turbulent: u32,
    // The order of the mixing matrices, or 0 without drops.
    order: u32,
    // Where the drops have roots of the noise, the first block's slot for its antennas' directions. Otherwise 0.
    antenna_slot: u32,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;
@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(2) var<storage, read_write> finished: array<atomic<u32>>;
@group(0) @binding(4) var<storage> inputs: array<u32>;
@group(0) @binding(5) var<storage, read_write> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> outputs: array<f32>;
@group(0) @binding(7) var<storage> drops: array<vec2f>;
@group(0) @binding(8) var<storage, read_write> slots: array<vec2f>;

// G, and then Uᴴ·G.
#matrix EACH_UNIT ROWS USERS: ACCESS
// The white draws of a block in a drop, and then the channel at the physical antennas.
#matrix EACH_UNIT ROWS USERS: UNMIXED
// The triangle of F, and then Uᴴ.
#matrix EACH_UNIT ROWS ROWS: SQUARE
// Fᵀ
#matrix EACH_UNIT ROWS CU_ANTENNAS: FRONTHAUL

const RICIAN_INPUTS = 2u;
const SNR_INPUT = 4u;
const OPTICAL_INPUTS = 5u;
const POINTING_INPUT = 8u;
const DROP_INPUT = 9u;
const USER_INPUTS = 10u;

var<private> draws: Draws;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let block = vec2u(inputs[job * config.input_words], inputs[job * config.input_words + 1u]);
    draws = Draws(config.seed, block, (dispatch.first_job + job) % config.radio_units);
    draw_fronthaul();
    orthonormalise(FRONTHAUL, SQUARE);
    // The error of the capacity is of second order in the cosines that are left.
    orthogonalise(SQUARE, NO_FOLLOWER, sqrt(EPSILON), MAX_SWEEPS);
    for (var i = lane; i < ROWS; i += TEAM) {
        put_item(POWERS, i, row_power(SQUARE, i) * input(SNR_INPUT));
    }
    barrier();
    if lane == 0u {
        let radio = radio_nats(POWERS);
        output(0u, ook_nats(optical_amplitude()));
        output(1u, radio.x);
        output(2u, radio.y);
    }
    draw_access();
    if config.antenna_slot > 0u {
        store_antenna_directions();
    }
    for (var e = lane; e < entries_of(SQUARE); e += TEAM) {
        put_entry(SQUARE, place_of(SQUARE, e), identity(place_of(SQUARE, e)));
    }
    store_channel(false);
    barrier();
    orthogonalise(ACCESS, SQUARE, 16.0 * EPSILON, MAX_SWEEPS);
    store_channel(true);
    for (var e = lane; is_real && e < entries_of(SQUARE); e += TEAM) {
        let p = place_of(SQUARE, e);
        channels[basis_address(dispatch.first_job + job, p.i, p.j)] = entry(SQUARE, p);
    }
    end_job();
}

fn input(word: u32) -> f32 {
    return bitcast<f32>(inputs[job * config.input_words + word]);
}

fn given(index: u32) -> vec2f {
    let word = USER_INPUTS + select(0u, USERS, config.order == 0u) + 2u * index;
    return vec2f(input(word), input(word + 1u));
}

fn of_drop(index: u32) -> vec2f {
    return drops[inputs[job * config.input_words + DROP_INPUT] + index];
}

fn output(word: u32, value: f32) {
    if is_real {
        outputs[job * (3u + ROWS) + word] = value;
    }
}

fn optical_amplitude() -> f32 {
    var amplitude = input(OPTICAL_INPUTS);
    for (var which = 0u; which < 2u * config.turbulent; which++) {
        amplitude *= gamma(draws, which, input(OPTICAL_INPUTS + 1u + which));
    }
    if config.turbulent == 1u && input(POINTING_INPUT) > 0.0 {
        amplitude *= bounded_exp(input(POINTING_INPUT) * ln(uniforms(draws, POINTING_STREAM, 0u, 0u).x));
    }
    return amplitude;
}

fn draw_fronthaul() {
    for (var e = lane; e < entries_of(FRONTHAUL); e += TEAM) {
        let p = place_of(FRONTHAUL, e);
        if config.given_fronthaul == 1u {
            put_entry(FRONTHAUL, p, given(config.given_access * ROWS * USERS + p.j * ROWS + p.i));
        } else {
            let scattered = input(RICIAN_INPUTS + 1u) * normal(draws, FRONTHAUL_STREAM, p.i, p.j);
            put_entry(FRONTHAUL, p, vec2f(input(RICIAN_INPUTS), 0.0) + scattered);
        }
    }
    barrier();
}

fn draw_access() {
    for (var e = lane; e < entries_of(ACCESS); e += TEAM) {
        let p = place_of(ACCESS, e);
        if config.given_access == 1u {
            put_entry(ACCESS, p, given(e));
        } else {
            let white = normal(draws, ACCESS_STREAM, p.i, p.j);
            if config.order == 0u {
                put_entry(ACCESS, p, input(USER_INPUTS + p.j) * white);
            } else {
                put_entry(UNMIXED, p, white);
            }
        }
    }
    barrier();
    if config.order > 0u {
        mix_draws();
    }
}

// Each user's column of G is its mixing matrix times its pilot's draws. A matrix of order 1 stands for a multiple of I.
fn mix_draws() {
    let n = config.order;
    for (var e = lane; e < entries_of(ACCESS); e += TEAM) {
        let p = place_of(ACCESS, e);
        let pilot = u32(of_drop(p.j).x);
        let row = USERS + ((draws.unit * USERS + p.j) * n + p.i % n) * n;
        var total = vec2f();
        for (var i = 0u; i < n; i++) {
            total += times(of_drop(row + i), entry(UNMIXED, Place(0u, select(i, p.i, n == 1u), pilot)));
        }
        put_entry(ACCESS, p, total);
    }
    barrier();
}

// chol(Z)·diag(1/ε), with each row over the root of its physical antenna's power.
fn store_antenna_directions() {
    for (var e = lane; e < entries_of(SQUARE); e += TEAM) {
        put_entry(SQUARE, place_of(SQUARE, e), of_drop(USERS + (config.radio_units * USERS + draws.unit) * ROWS * ROWS + e));
    }
    barrier();
    multiply(UNMIXED, SQUARE, ACCESS);
    for (var e = lane; is_real && e < entries_of(SQUARE); e += TEAM) {
        let p = place_of(SQUARE, e);
        let scale = sqrt((1.0 + row_power(ACCESS, p.j)) / (row_power(SQUARE, p.i) + row_power(UNMIXED, p.i)));
        slots[slot_address(config.antenna_slot * config.radio_units + dispatch.first_job + job) + e] = scale * entry(SQUARE, p);
    }
    barrier();
}

fn store_channel(rotated: bool) {
    let unit = dispatch.first_job + job;
    for (var e = lane; is_real && e < entries_of(ACCESS); e += TEAM) {
        let p = place_of(ACCESS, e);
        channels[channel_address(unit, rotated, p.i, p.j)] = entry(ACCESS, p);
    }
    for (var i = lane; is_real && i < ROWS; i += TEAM) {
        let power = row_power(ACCESS, i);
        channels[power_address(unit, rotated, i)] = vec2f(power, 0.0);
        if rotated {
            output(3u + i, power);
        }
    }
}
