// The log-determinants of the access link and the fronthaul, and their gradients. The RUs' channels stream past the K × K
// matrices tile by tile. With one tile, the channel is loaded once.

#import batch
#import factor
#import orthogonal
#import utility

// W − I = Σ Yᴴ·Y, and then the inverse factor R of W, with W⁻¹ = Rᴴ·R. A utility then turns R into its S.
#matrix EACH_SUBSET USERS USERS: INFORMATION
// Z, the effective channel Y = V·Z, and scratch.
#matrix IN_TILE ROWS USERS: CHANNEL EFFECTIVE PROJECTED
// C; L⁻¹ for the noise I + C·diag(ε²)·Cᴴ = L·Lᴴ; V = L⁻¹·C; and the inverse factor of I + C·Cᴴ.
#matrix EACH_UNIT ROWS ROWS: QUANTISER NOISE_FACTOR FILTER LOAD_FACTOR
// Y·Ω·Zᴴ and Y·Ω·Yᴴ, where Ω is Rᴴ·R, or its weighted sum over the subsets that hold the RU. Both are scratch too.
#matrix EACH_UNIT ROWS ROWS: SIGNAL EXPLAINED
// Q
#matrix EACH_UNIT ROWS ROWS: DIRECTIONS
// With cuts: each W⁻¹; each RU's Yᴴ·Y, and then its Ω; and its Γ = Z·Ω·Zᴴ.
#matrix EACH_SUBSET CUTS*USERS USERS: COVARIANCE
#matrix EACH_UNIT CUTS*USERS USERS: UNIT_SQUARE
#matrix EACH_UNIT CUTS*ROWS ROWS: SLOPE

// Each row's ε and b, and the pivots of the factors, less 1.
#list UNITS*ROWS: NOISE NATS NOISE_EXCESS LOAD_EXCESS
#list SUBSETS*USERS: ACCESS_EXCESS
// Each subset's f, and its weight in Ω.
#list SUBSETS: ACCESS_NATS WEIGHTS
// The multiplier at which an RU counts as saturated.
#list UNITS: LEAST_MULTIPLIER

const HAS_CUTS = CUTS == 1u;
const ACCESS_GRADIENT = EXPLAINED;
const LOAD_GRADIENT = FILTER;

fn is_scalar() -> bool {
    return config.scalar == 1u;
}

fn stored_unit(m: u32) -> u32 {
    return jobs[job].block * UNITS + m;
}

// ε for the column of an n × n matrix's entry.
fn column_noise(p: Place) -> f32 {
    return item(NOISE, (first_unit + p.m) * ROWS + p.j);
}

fn load_channel() {
    let unit = stored_unit(first_unit);
    for (var e = lane; e < entries_of(CHANNEL); e += TEAM) {
        let p = place_of(CHANNEL, e);
        let noise = item(NOISE, first_unit * ROWS + e / USERS);
        put_entry(CHANNEL, p, noise * channels[channel_address(unit + p.m, !is_scalar(), p.i, user_of(p.j))]);
    }
    barrier();
}

fn stream_tile(tile: u32) {
    enter_tile(tile);
    if TILES > 1u {
        load_channel();
    }
}

fn load_job() {
    let source = jobs[job].source;
    for (var e = lane; e < entries_of(DIRECTIONS); e += TEAM) {
        let p = place_of(DIRECTIONS, e);
        var direction = identity(p);
        if source != NO_SLOT {
            direction = slots[slot_address(source) + e];
        }
        put_entry(DIRECTIONS, p, direction);
    }
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        let power = channels[power_address(stored_unit(row / ROWS), !is_scalar(), row % ROWS)].x;
        put_item(NOISE, row, select(inverseSqrt(1.0 + power), 1.0, HAS_CUTS || LOSSLESS));
        put_item(POWERS, row, power / (1.0 + power));
        put_item(NATS, row, jobs[job].nats[row]);
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(LEAST_MULTIPLIER, m, 1e-30 + SATURATED_MULTIPLIER * sum_of_rows(POWERS, m));
    }
    for (var k = lane; HAS_UTILITY && k < USERS; k += TEAM) {
        put_item(REACHED, k, f32(strongest_entry(k) > LEAST_USER_NATS));
    }
    if TILES == 1u {
        load_channel();
    }
    join();
}

// The largest power in one column of Z, over all RUs.
fn strongest_entry(column: u32) -> f32 {
    var strongest = 0.0;
    for (var row = 0u; row < UNITS * ROWS; row++) {
        let address = channel_address(stored_unit(row / ROWS), !is_scalar(), row % ROWS, user_of(column));
        let whitened = item(NOISE, row) * channels[address];
        strongest = max(strongest, dot(whitened, whitened));
    }
    return strongest;
}

// Sets C = diag(√(e^b − 1))·Q.
fn join() {
    for (var e = lane; e < entries_of(QUANTISER); e += TEAM) {
        let p = place_of(QUANTISER, e);
        put_entry(QUANTISER, p, sqrt(exp_m1(item(NATS, e / ROWS))) * entry(DIRECTIONS, p));
    }
    barrier();
}

// Sets SIGNAL to C·diag(ε).
fn scale_by_noise() {
    for (var e = lane; e < entries_of(SIGNAL); e += TEAM) {
        let p = place_of(SIGNAL, e);
        put_entry(SIGNAL, p, entry(QUANTISER, p) * column_noise(p));
    }
    barrier();
}

fn noise_covariance() {
    scale_by_noise();
    multiply(NOISE_FACTOR, SIGNAL, adjoint(SIGNAL));
}

// After `noise_covariance`, finds V.
fn find_filters() {
    factorise(NOISE_FACTOR, NOISE_EXCESS);
    multiply(FILTER, NOISE_FACTOR, QUANTISER);
}

fn includes(subset: u32, m: u32) -> bool {
    return (subset >> m) % 2u == 1u;
}

// After `find_filters`, sums the upper half of each W − I.
fn sum_information() {
    var heard = EFFECTIVE;
    if LOSSLESS {
        heard = CHANNEL;
    }
    for (var tile = 0u; tile < TILES; tile++) {
        stream_tile(tile);
        if !LOSSLESS {
            multiply(EFFECTIVE, FILTER, CHANNEL);
        }
        if HAS_CUTS {
            multiply(UNIT_SQUARE, adjoint(heard), heard);
            continue;
        }
        // A tile's matrices lie below each other, so one product takes them all.
        for (var e = lane; e < UPPER_ENTRIES; e += TEAM) {
            let p = upper_place(e);
            var total = partial_product(adjoint(heard), heard, p, present * ROWS);
            if tile > 0u {
                total += entry(INFORMATION, p);
            }
            put_entry(INFORMATION, p, total);
        }
        barrier();
    }
    leave_tiles();
    if HAS_CUTS {
        for (var e = lane; e < entries_of(INFORMATION); e += TEAM) {
            let p = place_of(INFORMATION, e);
            var total = vec2f();
            for (var m = 0u; m < UNITS; m++) {
                total += select(vec2f(), entry(UNIT_SQUARE, Place(m, p.i, p.j)), includes(p.m, m));
            }
            put_entry(INFORMATION, p, total);
        }
        barrier();
    }
}

const UPPER_ENTRIES = USERS * (USERS + 1u) / 2u;

// The upper half of a K × K matrix, folded into a rectangle: row i is followed by row K − 1 − i.
fn upper_place(index: u32) -> Place {
    let i = index / (USERS + 1u);
    let j = i + index % (USERS + 1u);
    return Place(0u, select(USERS - 1u - i, i, j < USERS), select(j - 1u - i, j, j < USERS));
}

// After `sum_information`, finds each ln|W|.
fn factorise_information() {
    factorise(INFORMATION, ACCESS_EXCESS);
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(ACCESS_NATS, subset, log_det(ACCESS_EXCESS, USERS, subset));
    }
    barrier();
}

// From C to each f.
fn evaluate() {
    noise_covariance();
    find_filters();
    sum_information();
    factorise_information();
    if HAS_UTILITY {
        let utility = apply_utility(INFORMATION, ACCESS_EXCESS);
        if lane == 0u {
            put_item(ACCESS_NATS, 0u, utility);
        }
        barrier();
    }
}

// The weight of the cuts that cross RU m's fronthaul.
fn cut_multiplier(m: u32) -> f32 {
    var total = 0.0;
    for (var subset = 0u; subset < SUBSETS; subset++) {
        total += select(item(WEIGHTS, subset), 0.0, includes(subset, m));
    }
    return total;
}

fn weigh_covariances() {
    multiply(COVARIANCE, adjoint(INFORMATION), INFORMATION);
    for (var e = lane; e < entries_of(UNIT_SQUARE); e += TEAM) {
        let p = place_of(UNIT_SQUARE, e);
        var total = vec2f();
        for (var subset = 0u; subset < SUBSETS; subset++) {
            total += select(0.0, item(WEIGHTS, subset), includes(subset, p.m)) * entry(COVARIANCE, Place(subset, p.i, p.j));
        }
        put_entry(UNIT_SQUARE, p, total);
    }
    barrier();
}

// After `evaluate`, finds SIGNAL and EXPLAINED, and with cuts SLOPE if asked.
fn project(with_slope: bool) {
    if HAS_CUTS {
        weigh_covariances();
    }
    for (var tile = 0u; tile < TILES; tile++) {
        stream_tile(tile);
        if !HAS_CUTS {
            whiten_by_information(PROJECTED, EFFECTIVE);
            multiply(SIGNAL, EFFECTIVE, adjoint(PROJECTED));
            multiply(EXPLAINED, EFFECTIVE, adjoint(EFFECTIVE));
            continue;
        }
        multiply(EFFECTIVE, FILTER, CHANNEL);
        multiply(PROJECTED, EFFECTIVE, UNIT_SQUARE);
        multiply(SIGNAL, PROJECTED, adjoint(CHANNEL));
        multiply(EXPLAINED, PROJECTED, adjoint(EFFECTIVE));
        if with_slope {
            multiply(PROJECTED, CHANNEL, UNIT_SQUARE);
            multiply(SLOPE, PROJECTED, adjoint(CHANNEL));
        }
    }
    leave_tiles();
}

// Z·Rᴴ and Y·Rᴴ of the present tile, which spare a second K × K matrix for Ω.
fn whiten_by_information(channel: Matrix, effective: Matrix) {
    multiply(channel, CHANNEL, adjoint(INFORMATION));
    multiply(effective, FILTER, channel);
}

// Factors I + C·Cᴴ.
fn factorise_loads() {
    multiply(LOAD_FACTOR, QUANTISER, adjoint(QUANTISER));
    factorise(LOAD_FACTOR, LOAD_EXCESS);
}

// After `factorise_loads`, finds half the load's gradient, (I + C·Cᴴ)⁻¹·C. It overwrites SIGNAL and V.
fn load_gradients() {
    multiply(SIGNAL, LOAD_FACTOR, QUANTISER);
    multiply(LOAD_GRADIENT, adjoint(LOAD_FACTOR), SIGNAL);
}
