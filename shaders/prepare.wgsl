// Draws one RU of one block, finds its link capacities and whitens its access channel. So here a job has one RU, and
// all its ANTENNAS rows.
//
// A job reads its `LinkInputs`, and writes a `Link`. Its lists are in `inputs`: the users' amplitudes unless it has a
// drop, and then G and F if they are given.
//
// A drop is each user's pilot, then the mixing matrices, and then any roots of the noise, as in src/model/layout.rs.

#import batch
#import links
#import orthogonal
#import random
#import triangle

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

// As in src/backend/gpu/records.rs. The fields from `radio_snr` on are those of `LinkBudget` in src/channel/block.rs.
struct LinkInputs {
    block_low: u32,
    block_high: u32,
    // Where the block's drop begins in `drops`.
    drop_start: u32,
    radio_snr: f32,
    line_of_sight_amplitude: f32,
    scattered_amplitude: f32,
    optical_amplitude: f32,
    large_eddy_shape: f32,
    small_eddy_shape: f32,
    pointing_exponent: f32,
}

// As in src/kernels/mod.rs.
struct Link {
    optical_nats: f32,
    radio_nats: f32,
    radio_sensitivity: f32,
    eigenvalues: array<f32, ROWS>,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage> inputs: array<f32>;
@group(0) @binding(5) var<storage, read_write> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> outputs: array<Link>;
@group(0) @binding(7) var<storage> drops: array<vec2f>;
@group(0) @binding(8) var<storage, read_write> slots: array<vec2f>;
@group(0) @binding(9) var<storage> links: array<LinkInputs>;

// G, and then Uᴴ·G.
#matrix EACH_UNIT ROWS USERS: ACCESS
// The white draws of a block in a drop, and then the channel at the physical antennas.
#matrix EACH_UNIT ROWS USERS: UNMIXED
// The triangle of F, and then Uᴴ.
#matrix EACH_UNIT ROWS ROWS: SQUARE
// Fᵀ passes by in panels of this many columns.
#matrix EACH_UNIT ROWS 8: FRONTHAUL

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let link = links[dispatch.first_job + job()];
    let draws = Draws(config.seed, vec2u(link.block_low, link.block_high), (dispatch.first_job + job()) % config.radio_units);
    for (var e = lane; e < entries_of(SQUARE); e += TEAM) {
        put_entry(SQUARE, place_of(SQUARE, e), vec2f());
    }
    for (var first = 0u; first < CU_ANTENNAS; first += FRONTHAUL.columns) {
        draw_fronthaul(draws, link, first);
        extend_triangle(SQUARE, FRONTHAUL);
    }
    // The error of the capacity is of second order in the cosines that are left.
    orthogonalise(SQUARE, NO_FOLLOWER, ROWS, sqrt(EPSILON));
    for (var i = lane; i < ROWS; i += TEAM) {
        put_item(POWERS, i, row_power(SQUARE, Row(0u, i)) * link.radio_snr);
    }
    barrier();
    if is_real() && lane == 0u {
        let radio = radio_capacity(POWERS);
        outputs[job()].optical_nats = ook_nats(faded_optical_amplitude(draws, link));
        outputs[job()].radio_nats = radio.nats;
        outputs[job()].radio_sensitivity = radio.sensitivity;
    }
    draw_access(draws);
    if config.antenna_slot > 0u {
        store_antenna_directions(draws.unit);
    }
    for (var e = lane; e < entries_of(SQUARE); e += TEAM) {
        put_entry(SQUARE, place_of(SQUARE, e), identity(place_of(SQUARE, e)));
    }
    store_channel(false);
    barrier();
    orthogonalise(ACCESS, SQUARE, ROWS, 16.0 * EPSILON);
    store_channel(true);
    for (var e = lane; is_real() && e < entries_of(SQUARE); e += TEAM) {
        let p = place_of(SQUARE, e);
        channels[basis_address(dispatch.first_job + job(), p.i, p.j)] = entry(SQUARE, p);
    }
    end_job();
}

fn user_amplitude(user: u32) -> f32 {
    return inputs[job() * config.input_words + user];
}

// An entry of the given channels, counted through G and then F.
fn given(index: u32) -> vec2f {
    let word = job() * config.input_words + select(0u, USERS, config.order == 0u) + 2u * index;
    return vec2f(inputs[word], inputs[word + 1u]);
}

fn of_drop(index: u32) -> vec2f {
    return drops[links[dispatch.first_job + job()].drop_start + index];
}

// P·g/δ after turbulence and the pointing error.
fn faded_optical_amplitude(draws: Draws, link: LinkInputs) -> f32 {
    var amplitude = link.optical_amplitude;
    if config.turbulent == 1u {
        amplitude *= gamma(draws, 0u, link.large_eddy_shape);
        amplitude *= gamma(draws, 1u, link.small_eddy_shape);
        if link.pointing_exponent > 0.0 {
            amplitude *= bounded_exp(link.pointing_exponent * ln(uniforms(draws, POINTING_STREAM, 0u, 0u)[0]));
        }
    }
    return amplitude;
}

// Sets FRONTHAUL to the columns of Fᵀ from `first` on, with zeros beyond the last.
fn draw_fronthaul(draws: Draws, link: LinkInputs, first: u32) {
    for (var e = lane; e < entries_of(FRONTHAUL) / 2u; e += TEAM) {
        let p = place_of(FRONTHAUL, 2u * e);
        let white = normals(draws, FRONTHAUL_STREAM, p.i, (first + p.j) / 2u);
        for (var side = 0u; side < 2u; side++) {
            let column = first + p.j + side;
            var gain = vec2f(link.line_of_sight_amplitude, 0.0) + link.scattered_amplitude * white[side];
            if column >= CU_ANTENNAS {
                gain = vec2f();
            } else if config.given_fronthaul == 1u {
                gain = given(config.given_access * ROWS * USERS + column * ROWS + p.i);
            }
            put_entry(FRONTHAUL, Place(0u, p.i, p.j + side), gain);
        }
    }
    barrier();
}

fn draw_access(draws: Draws) {
    let pairs = divide_up(USERS, 2u);
    for (var e = lane; e < ROWS * pairs; e += TEAM) {
        let white = normals(draws, ACCESS_STREAM, e / pairs, e % pairs);
        for (var side = 0u; side < 2u; side++) {
            let p = Place(0u, e / pairs, e % pairs * 2u + side);
            if p.j >= USERS {
                continue;
            }
            if config.given_access == 1u {
                put_entry(ACCESS, p, given(p.i * USERS + p.j));
            } else if config.order == 0u {
                put_entry(ACCESS, p, user_amplitude(p.j) * white[side]);
            } else {
                put_entry(UNMIXED, p, white[side]);
            }
        }
    }
    barrier();
    if config.order > 0u {
        mix_draws(draws.unit);
    }
}

// Each user's column of G is its mixing matrix times its pilot's draws. A matrix of order 1 stands for a multiple of I.
fn mix_draws(unit: u32) {
    let n = config.order;
    for (var e = lane; e < entries_of(ACCESS); e += TEAM) {
        let p = place_of(ACCESS, e);
        let pilot = u32(of_drop(p.j).x);
        let row = USERS + ((unit * USERS + p.j) * n + p.i % n) * n;
        var mixed = vec2f();
        for (var i = 0u; i < n; i++) {
            mixed = plus_times(mixed, of_drop(row + i), entry(UNMIXED, Place(0u, select(i, p.i, n == 1u), pilot)));
        }
        put_entry(ACCESS, p, mixed);
    }
    barrier();
}

// chol(Z)·diag(1/ε), with each row over the root of its physical antenna's power.
fn store_antenna_directions(unit: u32) {
    for (var e = lane; e < entries_of(SQUARE); e += TEAM) {
        put_entry(SQUARE, place_of(SQUARE, e), of_drop(USERS + (config.radio_units * USERS + unit) * ROWS * ROWS + e));
    }
    barrier();
    multiply(UNMIXED, SQUARE, ACCESS);
    for (var e = lane; is_real() && e < entries_of(SQUARE); e += TEAM) {
        let p = place_of(SQUARE, e);
        let scale = sqrt((1.0 + row_power(ACCESS, Row(0u, p.j))) / (row_power(SQUARE, Row(0u, p.i)) + row_power(UNMIXED, Row(0u, p.i))));
        slots[slot_address(config.antenna_slot * config.radio_units + dispatch.first_job + job()) + e] = scale * entry(SQUARE, p);
    }
    barrier();
}

fn store_channel(rotated: bool) {
    let unit = dispatch.first_job + job();
    for (var e = lane; is_real() && e < entries_of(ACCESS); e += TEAM) {
        let p = place_of(ACCESS, e);
        channels[channel_address(unit, rotated, p.i, p.j)] = entry(ACCESS, p);
    }
    for (var i = lane; is_real() && i < ROWS; i += TEAM) {
        let power = row_power(ACCESS, Row(0u, i));
        channels[power_address(unit, rotated, i)] = vec2f(power, 0.0);
        if rotated {
            outputs[job()].eigenvalues[i] = power;
        }
    }
}
