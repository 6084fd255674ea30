// The log-determinants of the access link and the fronthaul, and their gradients. The matrices are named as in the
// CPU twin's `Terms` and `Objective`.

// The cosine that may be left between the rows of Q. It wastes its square in nats.
const ROW_TOLERANCE = 2e-3;

struct Terms {
    // ε
    noise: array<vec4f, ROW_TILES>,
    // ln|I + A·Aᴴ|
    noise_nats: f32,
    // The price at which the RU counts as saturated: more fronthaul would gain less than f32 can see.
    least_price: f32,
}

// An RU has ten square matrices, four of Z's size and one of W's. Each square has room for a factor's vectors.
const SQUARE_SIZE = ROW_TILES * (ROW_TILES * 8u + 2u);
const WIDE_SIZE = ROW_TILES * USER_TILES * 8u;
const USERS_SIZE = USER_TILES * (USER_TILES * 8u + 2u);
const UNIT_STRIDE = 10u * SQUARE_SIZE + 4u * WIDE_SIZE + USERS_SIZE;
const WORK_STRIDE = UNITS * UNIT_STRIDE + 2u * SUBSETS * USERS_SIZE;

// Squares 0 to 2 are scratch, and 8 and 9 belong to the kernel that runs.
fn square(index: u32) -> Matrix {
    return Matrix(unit * UNIT_STRIDE + index * SQUARE_SIZE, ROW_TILES, ROW_TILES);
}

// Wide matrices 0 and 1 are scratch.
fn wide(index: u32) -> Matrix {
    return Matrix(unit * UNIT_STRIDE + 10u * SQUARE_SIZE + index * WIDE_SIZE, ROW_TILES, USER_TILES);
}

fn directions() -> Matrix { return square(3u); }
fn quantiser() -> Matrix { return square(4u); }
fn noise_factor() -> Matrix { return square(5u); }
fn filtering() -> Matrix { return square(6u); }
fn load_factor() -> Matrix { return square(7u); }
fn channel() -> Matrix { return wide(2u); }
fn heard() -> Matrix { return wide(3u); }

// Yᴴ·Y until the subsets are combined, and the blended W⁻¹ after that.
fn information(m: u32) -> Matrix {
    return Matrix((m + 1u) * UNIT_STRIDE - USERS_SIZE, USER_TILES, USER_TILES);
}

fn access_factor(subset: u32) -> Matrix {
    return Matrix(UNITS * UNIT_STRIDE + 2u * subset * USERS_SIZE, USER_TILES, USER_TILES);
}

fn covariance(subset: u32) -> Matrix {
    return Matrix(access_factor(subset).at + USERS_SIZE, USER_TILES, USER_TILES);
}

fn noise_of(chunk: u32) -> vec4f {
    return states[job].terms[unit].noise[chunk];
}

fn includes(subset: u32, m: u32) -> bool {
    return !ALL_SUBSETS || ((subset >> m) & 1u) == 1u;
}

// Sets C = diag(√(e^b − 1))·Q.
fn join() {
    for (var row = rolled(0u); row < 4u * ROW_TILES; row++) {
        scale_row(quantiser(), directions(), row, sqrt(exp_m1(jobs[job].nats[unit][min(row, ROWS - 1u)])));
    }
}

// Fetches the job's channel and quantiser.
@compute @workgroup_size(LANES)
fn load(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let block = jobs[job].block;
    let stored = Matrix(select(STORED_ROTATED.at, STORED_CHANNEL.at, SCALAR), ANTENNA_TILES, USER_TILES);
    var total = 0.0;
    for (var row = rolled(0u); row < 4u * ROW_TILES; row++) {
        var power = 0.0;
        for (var c = 0u; c < USER_TILES; c++) {
            let g = stored_four(block, stored, row, c);
            power += sum(dots(g, g));
        }
        let noise = f32(row < ROWS) * select(1.0 / sqrt(1.0 + power), 1.0, ALL_SUBSETS);
        for (var c = 0u; c < USER_TILES; c++) {
            put_four(channel(), row, c, scaled(stored_four(block, stored, row, c), vec4f(noise)));
        }
        states[job].terms[unit].noise[row / 4u][row % 4u] = noise;
        total += power * noise * noise;
    }
    states[job].terms[unit].least_price = max(4e-6 * total, 1e-30);
    let source = jobs[job].source;
    if source == NO_SLOT {
        set_identity(directions(), ROWS);
    } else {
        for (var i = rolled(0u); i < ROW_TILES * ROW_TILES * 8u; i++) {
            put(directions().at + i, slots[slot_base(source) + i]);
        }
    }
    join();
    if unit == 0u {
        states[job].running = 1u;
    }
    leave();
}

// Splits C into its directions and their nats, and stores both.
fn split_and_save() {
    let c = quantiser();
    if !SCALAR {
        orthogonalise(c, NO_FOLLOWER, ROWS, ROW_TOLERANCE, MAX_SWEEPS);
    }
    for (var row = rolled(0u); row < ROWS; row++) {
        let power = row_power(c, row);
        jobs[job].nats[unit][row] = ln_1p(power);
        // A fixed direction stands in for a row that is empty.
        let empty = f32(!(power > 1e-30));
        for (var chunk = 0u; chunk < ROW_TILES; chunk++) {
            let stand_in = Four(pick(row, chunk), before(ROWS, chunk) / vec4f(1u + columns_of(chunk) + 2u * row));
            let direction = scaled(four(c, row, chunk), vec4f(inverseSqrt(max(power, 1e-30))));
            put_four(c, row, chunk, plus_scaled(direction, vec4f(empty), stand_in));
        }
    }
    if !SCALAR {
        orthonormalise(c, ROWS, NO_FOLLOWER);
        let base = slot_base(jobs[job].slot);
        for (var i = rolled(0u); i < ROW_TILES * ROW_TILES * 8u; i++) {
            slots[base + i] = fetch(c.at + i);
        }
    }
}

// Tile (i, j) of C·diag(ε²)·Cᴴ.
fn noise_tile(i: u32, j: u32) -> Tile {
    var total = Tile();
    for (var k = rolled(0u); k < ROW_TILES; k++) {
        let noise = noise_of(k);
        total = plus_product(total, scaled_columns(tile(quantiser(), i, k), noise * noise), adjoint(tile(quantiser(), j, k)));
    }
    return total;
}

// Passes the RU's channel through its quantiser.
@compute @workgroup_size(LANES)
fn hear(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    if LOSSLESS {
        multiply(information(unit), channel(), ADJOINT, channel(), PLAIN, LOWER_HALF);
    } else if states[job].running == 1u {
        for (var i = rolled(0u); i < ROW_TILES; i++) {
            for (var j = 0u; j <= i; j++) {
                put_tile(noise_factor(), i, j, noise_tile(i, j));
            }
        }
        states[job].terms[unit].noise_nats = invert(noise_factor());
        multiply(filtering(), noise_factor(), PLAIN, quantiser(), PLAIN, TRIANGULAR);
        multiply(heard(), filtering(), PLAIN, channel(), PLAIN, FULL);
        multiply(information(unit), heard(), ADJOINT, heard(), PLAIN, LOWER_HALF);
    }
    leave();
}

// Finds f and W⁻¹ for one subset of the RUs.
@compute @workgroup_size(LANES)
fn combine(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    if states[job].running == 1u {
        let subset = id.y;
        let factor = access_factor(subset);
        for (var i = rolled(0u); i < USER_TILES; i++) {
            for (var j = 0u; j <= i; j++) {
                var total = Tile();
                for (var m = rolled(0u); m < UNITS; m++) {
                    if includes(subset, m) {
                        total = tile_plus(total, 1.0, tile(information(m), i, j));
                    }
                }
                put_tile(factor, i, j, total);
            }
        }
        states[job].access_nats[subset] = invert(factor);
        for (var i = rolled(0u); i < USER_TILES; i++) {
            for (var j = 0u; j <= i; j++) {
                let result = product_tile(factor, ADJOINT, factor, PLAIN, TRIANGULAR, i, j);
                put_tile(covariance(subset), i, j, result);
                if j < i {
                    put_tile(covariance(subset), j, i, adjoint(result));
                    put_tile(factor, j, i, Tile());
                }
            }
        }
    }
    leave();
}

// Ω: W⁻¹, or with several subsets the result of `blend`.
fn blended() -> Matrix {
    return Matrix(select(covariance(0u).at, information(unit).at, ALL_SUBSETS), USER_TILES, USER_TILES);
}

// Sums weight·W⁻¹ over the subsets that hold the RU, at the trial's multipliers or the job's. Returns the others' weight.
fn blend(trial: bool) -> f32 {
    var price = 0.0;
    for (var index = rolled(0u); index < USER_TILES * USER_TILES; index++) {
        let at = vec2u(index / USER_TILES, index % USER_TILES);
        var total = Tile();
        price = 0.0;
        for (var subset = rolled(0u); subset < SUBSETS; subset++) {
            let weight = select(jobs[job].weights[subset], states[job].ascent.trial_weights[subset], trial);
            if includes(subset, unit) {
                total = tile_plus(total, weight, tile(covariance(subset), at.x, at.y));
            } else {
                price += weight;
            }
        }
        put_tile(blended(), at.x, at.y, total);
    }
    return price;
}

// Sets `out` to m·Ω·mᴴ, and wide matrix 0 to m·Ω.
fn sandwich(out: Matrix, m: Matrix) {
    multiply(wide(0u), m, PLAIN, blended(), PLAIN, FULL);
    multiply(out, wide(0u), PLAIN, m, ADJOINT, HERMITIAN);
}

// Sets square 0 to half the gradient by C of f − `noise_price`·ln|I + A·Aᴴ|, which is
// L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + `noise_price`·I)·V·diag(ε²)). Returns its inner product with C.
fn access_gradient(noise_price: f32) -> f32 {
    sandwich(square(1u), heard());
    for (var i = rolled(0u); i < ROW_TILES; i++) {
        for (var j = rolled(0u); j < ROW_TILES; j++) {
            var total = product_tile(square(1u), PLAIN, filtering(), PLAIN, FULL, i, j);
            if WYNER_ZIV {
                total = tile_plus(total, noise_price, tile(filtering(), i, j));
            }
            total = scaled_columns(total, -noise_of(j) * noise_of(j));
            for (var k = rolled(0u); k < USER_TILES; k++) {
                total = plus_product(total, tile(wide(0u), i, k), adjoint(tile(channel(), j, k)));
            }
            put_tile(square(2u), i, j, total);
        }
    }
    return finish_gradient(square(0u), noise_factor(), square(2u));
}

// Factors I + C·Cᴴ and returns the load I_m.
fn load_nats() -> f32 {
    multiply(load_factor(), quantiser(), PLAIN, quantiser(), ADJOINT, LOWER_HALF);
    return invert(load_factor());
}

// After `load_nats`, sets square 1 to half the load's gradient, (I + C·Cᴴ)⁻¹·C. Returns its inner product with C.
fn load_gradient() -> f32 {
    multiply(square(2u), load_factor(), PLAIN, quantiser(), PLAIN, TRIANGULAR);
    return finish_gradient(square(1u), load_factor(), square(2u));
}

// out = L⁻ᴴ·m. Returns the inner product of `out` and C.
fn finish_gradient(out: Matrix, factor: Matrix, m: Matrix) -> f32 {
    var along = 0.0;
    for (var i = rolled(0u); i < ROW_TILES; i++) {
        for (var j = rolled(0u); j < ROW_TILES; j++) {
            let result = product_tile(factor, ADJOINT, m, PLAIN, TRIANGULAR, i, j);
            put_tile(out, i, j, result);
            along += tile_dot(result, tile(quantiser(), i, j));
        }
    }
    return along;
}
