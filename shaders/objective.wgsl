// The log-determinants of the access link and the fronthaul, and their gradients. The matrices are named as in the
// CPU twin's `Terms` and `Objective`.

struct Terms {
    // ε
    noise: array<vec4f, ROW_TILES>,
    // The rows of C up to the last one in use. Empty rows would only add zeros.
    rank: u32,
    // ln|I + A·Aᴴ|, and the load ln|I + C·Cᴴ|.
    log_dets: vec2f,
    // The price at which the RU counts as saturated: more fronthaul would gain less than f32 can see.
    least_price: f32,
}

// An RU has eleven square matrices, four of Z's size and one of W's. Each square has room for a factor's vectors.
const SQUARE_SIZE = ROW_TILES * (ROW_TILES * 8u + 2u);
const WIDE_SIZE = ROW_TILES * USER_TILES * 8u;
const USERS_SIZE = USER_TILES * (USER_TILES * 8u + 2u);
const UNIT_STRIDE = 11u * SQUARE_SIZE + 4u * WIDE_SIZE + USERS_SIZE;
const WORK_STRIDE = UNITS * UNIT_STRIDE + 2u * SUBSETS * USERS_SIZE;

// Squares 0 to 2 are scratch, and 8 to 10 belong to the kernel that runs.
fn square(index: u32) -> Matrix {
    return Matrix(unit * UNIT_STRIDE + index * SQUARE_SIZE, ROW_TILES, ROW_TILES);
}

// Wide matrices 0 and 1 are scratch.
fn wide(index: u32) -> Matrix {
    return Matrix(unit * UNIT_STRIDE + 11u * SQUARE_SIZE + index * WIDE_SIZE, ROW_TILES, USER_TILES);
}

// The RU's `Terms.rank`.
var<private> rank: u32;

// Takes up the invocation's job and RU, if it has one.
fn enter_unit(id: vec3u) -> bool {
    if !enter(id, WORK_STRIDE) {
        return false;
    }
    rank = states[job].terms[unit].rank;
    return true;
}

fn rank_tiles() -> u32 {
    return (rank + 3u) / 4u;
}

// A matrix with the rows of C, and one with as many columns too.
fn short(m: Matrix) -> Matrix { return Matrix(m.at, rank_tiles(), m.columns); }
fn small(m: Matrix) -> Matrix { return Matrix(m.at, rank_tiles(), rank_tiles()); }

fn directions() -> Matrix { return square(3u); }
fn quantiser() -> Matrix { return short(square(4u)); }
fn noise_factor() -> Matrix { return small(square(5u)); }
fn load_factor() -> Matrix { return small(square(6u)); }
fn filtering() -> Matrix { return short(square(7u)); }
fn channel() -> Matrix { return wide(2u); }
fn heard() -> Matrix { return short(wide(3u)); }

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

// RU m's rows of C. The call's third option drops the empty last ones.
fn rows_in_use(m: u32) -> u32 {
    var rows = ROWS;
    while call.options.z == 1u && rows > 1u && jobs[job].nats[m][rows - 1u] <= 0.0 {
        rows--;
    }
    return rows;
}

// Sets C = diag(√(e^b − 1))·Q.
fn join() {
    rank = rows_in_use(unit);
    states[job].terms[unit].rank = rank;
    for (var row = rolled(0u); ; row++) {
        let size = sqrt(exp_m1(jobs[job].nats[unit][min(row, ROWS - 1u)]));
        put_row(quantiser(), row, scaled_row(row_of(directions(), row), size));
        if row + 1u >= 4u * rank_tiles() { break; }
    }
}

// Fetches the job's channel and quantiser.
@compute @workgroup_size(LANES)
fn load(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let block = jobs[job].block;
    let stored = Matrix(select(STORED_ROTATED.at, STORED_CHANNEL.at, scalar()), ANTENNA_TILES, USER_TILES);
    let source = jobs[job].source;
    var total = 0.0;
    for (var row = rolled(0u); row < ROWS; row++) {
        let g = stored_row(block, stored, row);
        let power = power_of(g);
        let noise = select(1.0 / sqrt(1.0 + power), 1.0, ALL_SUBSETS);
        put_row(channel(), row, scaled_row(g, noise));
        put_row(directions(), row, slot_row(source, row));
        states[job].terms[unit].noise[row / 4u][row % 4u] = noise;
        total += power / (1.0 + power);
        if row + 1u >= ROWS { break; }
    }
    for (var row = ROWS; row < 4u * ROW_TILES; row++) {
        put_row(channel(), row, Row());
        put_row(directions(), row, Row());
        states[job].terms[unit].noise[row / 4u][row % 4u] = 0.0;
    }
    states[job].terms[unit].least_price = max(SATURATED_MULTIPLIER * total, 1e-30);
    join();
    if unit == 0u {
        states[job].running = 1u;
    }
    leave();
}

// Splits C into its rows' nats and directions, and stores both. Empty rows keep their directions.
fn split_and_save() {
    let c = quantiser();
    if !scalar() {
        orthogonalise(c, directions(), rank, ROW_TOLERANCE, MAX_SWEEPS);
    }
    for (var row = rolled(0u); ; row++) {
        var direction = row_of(directions(), row);
        if row < rank {
            let entries = row_of(c, row);
            let power = power_of(entries);
            jobs[job].nats[unit][row] = ln_1p(power);
            if power > 1e-30 {
                direction = scaled_row(entries, inverseSqrt(power));
            }
        }
        if !scalar() {
            direction = orthonormal_to(directions(), row, direction);
            put_row(directions(), row, direction);
            put_slot_row(jobs[job].slot, row, direction);
        }
        if row + 1u >= ROWS { break; }
    }
}

// Sets the lower tiles of `out` to C·diag(ε²)·Cᴴ, or to C·Cᴴ.
fn quantiser_gram(out: Matrix, with_noise: bool) {
    for (var i = rolled(0u); ; i++) {
        for (var j = 0u; ; j++) {
            var total = Tile();
            for (var k = rolled(0u); k < ROW_TILES; k++) {
                let noise = select(ONES, noise_of(k), with_noise);
                let left = scaled_columns(tile(quantiser(), i, k), noise * noise);
                total = plus_product(total, left, adjoint(tile(quantiser(), j, k)));
                if k + 1u >= ROW_TILES { break; }
            }
            put_tile(out, i, j, total);
            if j >= i { break; }
        }
        if i + 1u >= rank_tiles() { break; }
    }
}

fn hearing(index: u32) -> Product {
    switch index {
        case 0u: { return Product(filtering(), noise_factor(), PLAIN, quantiser(), PLAIN, TRIANGULAR); }
        case 1u: { return Product(heard(), filtering(), PLAIN, channel(), PLAIN, FULL); }
        default: { return Product(information(unit), heard(), ADJOINT, heard(), PLAIN, LOWER_HALF); }
    }
}

// Passes the RU's channel through its quantiser. The call's `factors` says whether to factor I + C·Cᴴ too.
@compute @workgroup_size(LANES)
fn hear(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    if LOSSLESS {
        multiply(Product(information(unit), channel(), ADJOINT, channel(), PLAIN, LOWER_HALF));
    } else if states[job].running == 1u {
        for (var which = 0u; ; which++) {
            let factor = small(square(5u + which));
            quantiser_gram(factor, which == 0u);
            states[job].terms[unit].log_dets[which] = invert(factor);
            if which + 1u >= call.factors { break; }
        }
        for (var index = rolled(0u); ; index++) {
            multiply(hearing(index));
            if index + 1u >= 3u { break; }
        }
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
        for (var i = rolled(0u); ; i++) {
            for (var j = 0u; ; j++) {
                var total = Tile();
                for (var m = rolled(0u); m < UNITS; m++) {
                    if includes(subset, m) {
                        total = tile_plus(total, 1.0, tile(information(m), i, j));
                    }
                    if m + 1u >= UNITS { break; }
                }
                put_tile(factor, i, j, total);
                if j >= i { break; }
            }
            if i + 1u >= USER_TILES { break; }
        }
        states[job].access_nats[subset] = invert(factor);
        clear_upper(factor);
        if call.inverts == 1u {
            multiply(Product(covariance(subset), factor, ADJOINT, factor, PLAIN, HERMITIAN));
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

// The two products that set `out` to m·Ω·mᴴ, and wide matrix 0 to m·Ω.
fn sandwich(index: u32, out: Matrix, m: Matrix) -> Product {
    let left = Matrix(wide(0u).at, m.rows, USER_TILES);
    if index == 0u {
        return Product(left, m, PLAIN, blended(), PLAIN, FULL);
    }
    return Product(out, left, PLAIN, m, ADJOINT, HERMITIAN);
}

// The two products that set square 1 to half the load's gradient, (I + C·Cᴴ)⁻¹·C.
fn load_gradient(index: u32) -> Product {
    if index == 0u {
        return Product(short(square(2u)), load_factor(), PLAIN, quantiser(), PLAIN, TRIANGULAR);
    }
    return Product(short(square(1u)), load_factor(), ADJOINT, short(square(2u)), PLAIN, TRIANGULAR);
}

// Sets square 2 to Y·Ω·Zᴴ − (Y·Ω·Yᴴ + `noise_price`·I)·V·diag(ε²), from Y·Ω in wide matrix 0 and Y·Ω·Yᴴ in square 1.
fn signal_less_leak(noise_price: f32) {
    let explained = small(square(1u));
    for (var j = rolled(0u); ; j++) {
        let noise = noise_of(j);
        for (var i = rolled(0u); ; i++) {
            var total = Tile();
            for (var k = rolled(0u); k < rank_tiles(); k++) {
                var left = tile(explained, i, k);
                left.re += diagonal_tile(vec4f(select(0.0, noise_price, i == k)));
                total = plus_product(total, left, tile(filtering(), k, j));
            }
            total = scaled_columns(total, -noise * noise);
            for (var k = rolled(0u); k < USER_TILES; k++) {
                total = plus_product(total, tile(wide(0u), i, k), adjoint(tile(channel(), j, k)));
            }
            put_tile(square(2u), i, j, total);
            if i + 1u >= rank_tiles() { break; }
        }
        if j + 1u >= ROW_TILES { break; }
    }
}

// The products that follow `signal_less_leak`.
fn differentiating(index: u32) -> Product {
    if index == 0u {
        return Product(short(square(0u)), noise_factor(), ADJOINT, short(square(2u)), PLAIN, TRIANGULAR);
    }
    if WYNER_ZIV {
        return sandwich(index - 1u, square(2u), channel());
    }
    return load_gradient(index - 1u);
}

// Sets square 0 to half the gradient by C of f − `noise_price`·ln|I + A·Aᴴ|, which is
// L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + `noise_price`·I)·V·diag(ε²)), and square 1 to half the load's. Wyner-Ziv has no load,
// and at a round's first trial gets the slope Γ = Z·Ω·Zᴴ in square 2.
fn gradients(noise_price: f32) {
    for (var index = rolled(0u); ; index++) {
        multiply(sandwich(index, small(square(1u)), heard()));
        if index + 1u >= 2u { break; }
    }
    signal_less_leak(noise_price);
    for (var index = rolled(0u); ; index++) {
        multiply(differentiating(index));
        if index + 1u >= select(3u, 1u, WYNER_ZIV && call.step > 0u) { break; }
    }
}
