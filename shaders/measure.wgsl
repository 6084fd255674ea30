// The exact figures of given quantisers, after `load`, `hear` and `combine`.
//
// A job's output is two words for each subset (f and its sensitivity), four for each RU (I_m, ln|I + A·Aᴴ|, their
// sensitivity and the dual term), and if asked for two for each user (SIC and MMSE nats) and the transforms.

const UNIT_OUTPUTS = 2u * SUBSETS;
const USER_OUTPUTS = UNIT_OUTPUTS + 4u * UNITS;
const TRANSFORM_WORDS = 2u * UNITS * ANTENNAS * ANTENNAS;

@compute @workgroup_size(LANES)
fn measure_access(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    output(2u * id.y, states[job].access_nats[id.y]);
    output(2u * id.y + 1u, sensitivity(access_factor(id.y)));
    leave();
}

// Finds the users' rates. It overwrites the first subset's factor, and needs Yᴴ·Y, which `measure_load` overwrites.
@compute @workgroup_size(LANES)
fn measure_users(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    // Cholesky's pivots are the rates when the last user is decoded first, so the users are reversed.
    let reversed = access_factor(0u);
    set_identity(reversed, 0u);
    for (var i = rolled(0u); i < USERS; i++) {
        for (var j = 0u; j <= i; j++) {
            var total = vec2f();
            for (var m = rolled(0u); m < UNITS; m++) {
                total += entry(information(m), i, j);
            }
            put_entry(reversed, USERS - 1u - i, USERS - 1u - j, total);
            put_entry(reversed, USERS - 1u - j, USERS - 1u - i, total * vec2f(1.0, -1.0));
        }
    }
    invert(reversed);
    for (var k = rolled(0u); k < USERS; k++) {
        let word = USER_OUTPUTS + 2u * (USERS - 1u - k);
        output(word, ln_1p(dot(excess(reversed, k / 4u), pick(k, k / 4u))));
        output(word + 1u, -ln(dot(inverse_diagonal(reversed, k / 4u), pick(k, k / 4u))));
    }
    leave();
}

// Replaces the load by I_m = ln|I + A·Aᴴ + (A·G)·(A·G)ᴴ|, for the frames in which Z is not white.
@compute @workgroup_size(LANES)
fn unwhitened_load(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    quantiser_gram(load_factor(), true);
    for (var index = rolled(0u); index < 2u; index++) {
        var product = Product(wide(0u), quantiser(), PLAIN, channel(), PLAIN, FULL);
        if index == 1u {
            product = Product(load_factor(), wide(0u), PLAIN, wide(0u), ADJOINT, FULL);
        }
        multiply_onto(product, product.out, index == 1u);
    }
    states[job].terms[unit].log_dets.y = invert(load_factor());
    leave();
}

@compute @workgroup_size(LANES)
fn measure_load(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    let word = UNIT_OUTPUTS + 4u * unit;
    output(word, states[job].terms[unit].log_dets.y);
    output(word + 1u, states[job].terms[unit].log_dets.x);
    output(word + 2u, sensitivity(load_factor()) + sensitivity(noise_factor()));
    if WYNER_ZIV {
        output(word + 3u, dual_term());
    }
    leave();
}

// The most that tr(Γ·(B' − B)) + μ·ln|I − B'| reaches over 0 ⪯ B' ⪯ I, where Γ = G·Ω·Gᴴ is the gradient of the
// weighted access terms. Each eigenvalue γ > μ of Γ adds γ − μ − μ·ln(γ/μ).
fn dual_term() -> f32 {
    let price = max(blend(false), 1e-30);
    // Y·Ω·Yᴴ goes to square 1, and Γ to square 2.
    for (var index = rolled(0u); index < 4u; index++) {
        multiply(sandwich(index % 2u, square(1u + index / 2u), wide(3u - index / 2u)));
    }
    orthogonalise(square(2u), NO_FOLLOWER, ROWS, sqrt(EPSILON), MAX_SWEEPS);
    var term = 0.0;
    for (var row = rolled(0u); row < ROWS; row++) {
        let above = max(sqrt(row_power(square(2u), row)) - price, 0.0);
        term += above - price * ln_1p(above / price) - entry(square(1u), row, row).x;
    }
    return term;
}

// Outputs A = C·diag(ε)·Uᴴ, flat (N, N).
@compute @workgroup_size(LANES)
fn measure_transform(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    for (var row = rolled(0u); row < ANTENNAS; row++) {
        for (var c = rolled(0u); c < ANTENNA_TILES; c++) {
            var total = Four();
            for (var k = 0u; k < select(0u, ROWS, row < ROWS); k++) {
                var basis = Four(pick(k, c), ZEROS);
                if !scalar() {
                    basis = stored_four(jobs[job].block, STORED_BASIS, k, c);
                }
                total = plus_times(total, entry(quantiser(), row, k) * states[job].terms[unit].noise[k / 4u][k % 4u], basis);
            }
            output_four(call.output_words - TRANSFORM_WORDS + 2u * ANTENNAS * (unit * ANTENNAS + row), c, ANTENNAS, total);
        }
    }
    leave();
}
