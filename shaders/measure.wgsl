// The exact figures of given quantisers. A job's outputs are, in order:
//
//   for each subset, ln|W| and its sensitivity to rounding;
//   for each RU, I_m, ln|I + A·Aᴴ|, their sensitivity, and its term of the dual bound;
//   if there is a utility, its f and the sensitivity of that;
//   if asked, each user's nats under successive cancellation and under MMSE detection, in the order of decoding;
//   if asked, A, flat (M, N, N);
//   if asked, the gradients of f and then of the loads, in the same shape.

#import information
#import utility
#import derivatives

struct Config {
    scalar: u32,
    user_rates: u32,
    transforms: u32,
    gradients: u32,
    output_words: u32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage> slots: array<vec2f>;
@group(0) @binding(7) var<storage, read_write> outputs: array<f32>;
@group(0) @binding(8) var<uniform> objective: Objective;

// C·Z, and the inverse of the load's matrix.
#matrix EACH_UNIT ROWS USERS: SENT
#matrix EACH_UNIT ROWS ROWS: LOAD_INVERSE
#matrix EACH_UNIT ROWS 1: LOAD_PIVOTS
// The diagonal of each X, before I + X is eliminated.
#list UNITS*ROWS: NOISE_DIAGONAL LOAD_DIAGONAL
#list SUBSETS*USERS: ACCESS_DIAGONAL

const UNIT_OUTPUTS = 2u * SUBSETS;
const UTILITY_OUTPUTS = UNIT_OUTPUTS + 4u * UNITS;
const USER_OUTPUTS = UTILITY_OUTPUTS + 2u * UTILITY;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let bounds = load_job();
    find_reached_users();
    if !LOSSLESS {
        measure_loads(bounds);
    }
    sum_information(bounds);
    keep_diagonal(INFORMATION, ACCESS_DIAGONAL);
    eliminate_information();
    for (var k = lane; config.user_rates == 1u && k < USERS; k += TEAM) {
        let pivot = pivot_of(ACCESS_PIVOTS, Row(SUBSETS - 1u, USERS - 1u - k));
        output(USER_OUTPUTS + 2u * k, ln_1p(pivot.excess));
        output(USER_OUTPUTS + 2u * k + 1u, mmse_nats(pivot));
    }
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        output(2u * subset, log_det(ACCESS_PIVOTS, subset));
        output(2u * subset + 1u, sensitivity_of(ACCESS_PIVOTS, ACCESS_DIAGONAL, subset));
    }
    if HAS_UTILITY {
        measure_utility();
    }
    if !LOSSLESS {
        measure_derivatives(bounds);
    }
    if !LOSSLESS && config.transforms == 1u {
        output_transforms(USER_OUTPUTS + 2u * USERS * config.user_rates);
    }
    end_job();
}

fn output(word: u32, value: f32) {
    if is_real() {
        outputs[job() * config.output_words + word] = value;
    }
}

// The error of ln|I + X| per unit of relative rounding error in X is Σ X_jj·((I + X)⁻¹)_jj. No true pivot is below 1,
// so one far below makes it huge.
fn sensitivity_of(pivots: Matrix, diagonal_of_x: List, m: u32) -> f32 {
    var sensitivity = 0.0;
    for (var j = 0u; j < pivots.rows; j++) {
        let pivot = pivot_of(pivots, Row(m, j));
        sensitivity += select(1e30, item(diagonal_of_x, m * pivots.rows + j) * inverse_diagonal(pivot), pivot.excess > -0.5);
    }
    return sensitivity;
}

// I_m = ln|I + A·Aᴴ + (A·G)·(A·G)ᴴ|, which also holds in the frames where Z is not white.
fn measure_loads(bounds: Bounds) {
    multiply(SENT, QUANTISER, CHANNEL);
    for (var t = lane; t < UNITS * upper_tiles(ROWS); t += TEAM) {
        let tile = upper_tile(ROWS, t);
        let noise = noise_covariance(tile);
        var load = tile_product(SENT, adjoint(SENT), tile);
        for (var q = 0u; q < size_of(tile); q++) {
            let p = place_in(tile, q);
            load[q] += noise[q];
            if is_inside(tile, q) && p.i == p.j {
                put_item(NOISE_DIAGONAL, p.m * ROWS + p.i, noise[q].x);
                put_item(LOAD_DIAGONAL, p.m * ROWS + p.i, load[q].x);
            }
        }
        put_tile(LOAD_INVERSE, tile, load);
    }
    barrier();
    invert(LOAD_INVERSE, LOAD_PIVOTS);
    find_filters(bounds);
    for (var m = lane; m < UNITS; m += TEAM) {
        output(UNIT_OUTPUTS + 4u * m, log_det(LOAD_PIVOTS, m));
        output(UNIT_OUTPUTS + 4u * m + 1u, log_det(NOISE_PIVOTS, m));
        let sensitivity = sensitivity_of(LOAD_PIVOTS, LOAD_DIAGONAL, m) + sensitivity_of(NOISE_PIVOTS, NOISE_DIAGONAL, m);
        output(UNIT_OUTPUTS + 4u * m + 2u, sensitivity);
    }
}

// The error of f per unit of relative rounding error in W − I is Σ (W − I)_jj·Ω_jj.
fn measure_utility() {
    let utility = apply_utility();
    var sensitivity = 0.0;
    for (var k = lane; k < USERS; k += TEAM) {
        sensitivity += item(ACCESS_DIAGONAL, k) * diagonal(INFORMATION, 0u, k);
    }
    sensitivity = team_sum(sensitivity, USERS);
    if lane == 0u {
        output(UTILITY_OUTPUTS, utility);
        output(UTILITY_OUTPUTS + 1u, sensitivity);
    }
}

// A = C·diag(ε)·Uᴴ, with empty rows below the ROWS that are kept.
fn output_transforms(first_word: u32) {
    for (var e = lane; e < UNITS * ANTENNAS * ANTENNAS; e += TEAM) {
        let p = Place(e / (ANTENNAS * ANTENNAS), e / ANTENNAS % ANTENNAS, e % ANTENNAS);
        var sum = vec2f();
        for (var k = 0u; k < ROWS && p.i < ROWS; k++) {
            let basis = select(channels[basis_address(stored_unit(p.m), k, p.j)], identity(Place(0u, k, p.j)), is_scalar());
            sum += times(entry(QUANTISER, Place(p.m, p.i, k)) * sqrt(column_noise(p.m, k)), basis);
        }
        output(first_word + 2u * e, sum.x);
        output(first_word + 2u * e + 1u, sum.y);
    }
}
