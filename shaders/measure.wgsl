// The exact figures of given quantisers. A job's outputs are, in order:
//
//   for each subset, ln|W| and its sensitivity to rounding;
//   for each RU, I_m, ln|I + A·Aᴴ|, their sensitivity, and its term of the dual bound;
//   if there is a utility, its f and the sensitivity of that;
//   if asked, each user's nats under successive cancellation and under MMSE detection, in the order of decoding;
//   if asked, A, flat (M, N, N).

#import information
#import utility
#import certificate

struct Config {
    scalar: u32,
    user_rates: u32,
    transforms: u32,
    output_words: u32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage> slots: array<vec2f>;
@group(0) @binding(7) var<storage, read_write> outputs: array<f32>;
@group(0) @binding(8) var<uniform> objective: Objective;

// C·Z, and the inverse factor of the load's matrix.
#matrix EACH_UNIT ROWS USERS: SENT
#matrix EACH_UNIT ROWS ROWS: LOAD_FACTOR
#list UNITS*ROWS: LOAD_EXCESS
// The diagonals of the matrices that are factored, and then each row's part of the sensitivity.
#list UNITS*ROWS: NOISE_ERRORS LOAD_ERRORS
#list SUBSETS*USERS: ACCESS_ERRORS
// The diagonal of W − I, for a utility's sensitivity.
#list UTILITY*USERS: USER_POWERS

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
    keep_diagonal(INFORMATION, ACCESS_ERRORS);
    if HAS_UTILITY {
        keep_diagonal(INFORMATION, USER_POWERS);
    }
    factorise(INFORMATION, ACCESS_EXCESS, USERS);
    for (var k = lane; config.user_rates == 1u && k < USERS; k += TEAM) {
        output(USER_OUTPUTS + 2u * k, ln_1p(item(ACCESS_EXCESS, SUBSETS * USERS - 1u - k)));
        output(USER_OUTPUTS + 2u * k + 1u, mmse_nats(INFORMATION, ACCESS_EXCESS, SUBSETS - 1u, USERS - 1u - k));
    }
    find_errors(INFORMATION, ACCESS_EXCESS, ACCESS_ERRORS);
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        var sensitivity = 0.0;
        for (var k = 0u; k < USERS; k++) {
            sensitivity += item(ACCESS_ERRORS, subset * USERS + k);
        }
        output(2u * subset, log_det(ACCESS_EXCESS, USERS, subset));
        output(2u * subset + 1u, sensitivity);
    }
    if HAS_UTILITY {
        measure_utility();
    }
    if !LOSSLESS {
        measure_dual_terms(bounds);
    }
    if !LOSSLESS && config.transforms == 1u {
        output_transforms(USER_OUTPUTS + 2u * USERS * config.user_rates);
    }
    end_job();
}

fn output(word: u32, value: f32) {
    if is_real {
        outputs[job * config.output_words + word] = value;
    }
}

// The error of ln|I + X| per unit of relative rounding error in X is Σ X_jj·((I + X)⁻¹)_jj. No true pivot is below 1,
// so one far below makes it huge.
fn find_errors(factor: Matrix, excess: List, errors: List) {
    for (var row = lane; row < rows_of(factor); row += TEAM) {
        put_item(errors, row, select(1e30, item(errors, row) * inverse_diagonal(factor, row_of(factor, row)), item(excess, row) > -0.5));
    }
    barrier();
}

// I_m = ln|I + A·Aᴴ + (A·G)·(A·G)ᴴ|, which also holds in the frames where Z is not white.
fn measure_loads(bounds: Bounds) {
    multiply(SENT, QUANTISER, CHANNEL);
    for (var e = lane; e < UNITS * half_entries(ROWS); e += TEAM) {
        let p = upper_place(ROWS, e);
        let noise = noise_covariance(p);
        put_entry(LOAD_FACTOR, p, noise + product(SENT, adjoint(SENT), p));
        if p.i == p.j {
            put_item(NOISE_ERRORS, p.m * ROWS + p.i, noise.x);
        }
    }
    barrier();
    keep_diagonal(LOAD_FACTOR, LOAD_ERRORS);
    factorise(LOAD_FACTOR, LOAD_EXCESS, ROWS);
    find_filters(bounds);
    find_errors(LOAD_FACTOR, LOAD_EXCESS, LOAD_ERRORS);
    find_errors(NOISE_FACTOR, NOISE_EXCESS, NOISE_ERRORS);
    for (var m = lane; m < UNITS; m += TEAM) {
        output(UNIT_OUTPUTS + 4u * m, log_det(LOAD_EXCESS, ROWS, m));
        output(UNIT_OUTPUTS + 4u * m + 1u, log_det(NOISE_EXCESS, ROWS, m));
        output(UNIT_OUTPUTS + 4u * m + 2u, sum_of_rows(LOAD_ERRORS, m) + sum_of_rows(NOISE_ERRORS, m));
    }
}

// The error of f per unit of relative rounding error in W − I is Σ (W − I)_jj·Ω_jj.
fn measure_utility() {
    let utility = apply_utility(INFORMATION, ACCESS_EXCESS);
    var sensitivity = 0.0;
    for (var k = lane; k < USERS; k += TEAM) {
        sensitivity += item(USER_POWERS, k) * diagonal(INFORMATION, 0u, k);
    }
    sensitivity = reduce(vec4f(sensitivity), USERS, false).x;
    if lane == 0u {
        output(UTILITY_OUTPUTS, utility);
        output(UTILITY_OUTPUTS + 1u, sensitivity);
    }
}

// A = C·diag(ε)·Uᴴ, with empty rows below the ROWS that are kept.
fn output_transforms(first_word: u32) {
    for (var e = lane; e < UNITS * ANTENNAS * ANTENNAS; e += TEAM) {
        let p = Place(e / (ANTENNAS * ANTENNAS), e / ANTENNAS % ANTENNAS, e % ANTENNAS);
        var total = vec2f();
        for (var k = 0u; k < ROWS && p.i < ROWS; k++) {
            let basis = select(channels[basis_address(stored_unit(p.m), k, p.j)], identity(Place(0u, k, p.j)), is_scalar());
            total += times(entry(QUANTISER, Place(p.m, p.i, k)) * item(NOISE, p.m * ROWS + k), basis);
        }
        output(first_word + 2u * e, total.x);
        output(first_word + 2u * e + 1u, total.y);
    }
}
