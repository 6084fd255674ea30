// Makes rows orthogonal by one-sided Jacobi rotations, which keep the relative accuracy of small singular values.

#import product
#import reduce

// Each row's power, and the power in each matrix that counts as rounding noise.
#list UNITS*ROWS: POWERS
#list UNITS: ROUNDING_NOISE

const PAIRS = max(ROWS / 2u, 1u);
const NO_FOLLOWER = Matrix(0u, 1u, 0u, 0u, 0u, 0u, 1.0, EACH_UNIT, true);

// Two rows of matrix m. The pair exists if the first is above the second.
struct Pair {
    m: u32,
    upper: u32,
    lower: u32,
}

// The inner products of a pair.
struct Gram {
    upper_power: f32,
    lower_power: f32,
    overlap: vec2f,
}

// The unitary [c, s; −conj(s), c].
struct Rotation {
    c: f32,
    s: vec2f,
}

// Rotates the rows until their cosines are below `tolerance`, and sorts them longest first. No matrix in the workgroup has
// more than `order` rows in use. `follower` takes the same rotations.
fn orthogonalise(a: Matrix, follower: Matrix, order: u32, tolerance: f32) {
    if order < 2u {
        return;
    }
    let sharers = sharers_of(a);
    keep_powers(a);
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(ROUNDING_NOISE, m, sum_of_rows(POWERS, m) * (EPSILON * EPSILON / tolerance));
    }
    barrier();
    for (var sweep = 0u; sweep < MAX_SWEEPS; sweep++) {
        var turned = false;
        for (var step = 0u; step < order; step++) {
            for (var first = 0u; first < UNITS * PAIRS; first += TEAM / sharers) {
                let pair = pair_of(a, first + lane / sharers, step);
                turned = rotate_pair(a, follower, pair, tolerance) || turned;
            }
            barrier();
        }
        if !anyone(turned) {
            break;
        }
    }
}

// So many neighbouring lanes share the columns of a pair of rows. With fewer than four columns each, adding up their sums
// would cost more than it saves.
fn sharers_of(a: Matrix) -> u32 {
    return clamp(min(TEAM / (UNITS * PAIRS), a.columns / 4u), 1u, 4u);
}

fn keep_powers(a: Matrix) {
    for (var row = lane; row < rows_of(a); row += TEAM) {
        put_item(POWERS, row, row_power(a, row_of(a, row)));
    }
    barrier();
}

// A step takes the pairs whose indices add up to it, modulo the rows in use. They share no row, and a sweep of such steps
// converges as a sweep row by row does (Luk and Park, 1989).
fn pair_of(a: Matrix, index: u32, step: u32) -> Pair {
    let m = min(index / PAIRS, UNITS - 1u);
    let order = order_of(a, m);
    if index >= UNITS * PAIRS || lane >= TEAM - TEAM % sharers_of(a) || step >= order {
        return Pair();
    }
    let unwrapped = (step + 1u) / 2u;
    if index % PAIRS < unwrapped {
        return Pair(m, index % PAIRS, step - index % PAIRS);
    }
    let upper = step + 1u + index % PAIRS - unwrapped;
    return Pair(m, upper, max(step + order, upper) - upper);
}

// Returns whether the pair had to be turned.
fn rotate_pair(a: Matrix, follower: Matrix, pair: Pair, tolerance: f32) -> bool {
    let sharers = sharers_of(a);
    var own = Gram();
    for (var j = lane % sharers; pair.upper < pair.lower && j < a.columns; j += sharers) {
        let upper = entry(a, Place(pair.m, pair.upper, j));
        let lower = entry(a, Place(pair.m, pair.lower, j));
        own.upper_power = plus_dot(own.upper_power, upper, upper);
        own.lower_power = plus_dot(own.lower_power, lower, lower);
        own.overlap = plus_times(own.overlap, upper, conjugate(lower));
    }
    if sharers > 1u {
        contribute(0u, own.upper_power);
        contribute(1u, own.lower_power);
        contribute(2u, own.overlap.x);
        contribute(3u, own.overlap.y);
        workgroupBarrier();
    }
    if pair.upper >= pair.lower {
        return false;
    }
    var gram = own;
    if sharers > 1u {
        gram = Gram(group_sum(0u, sharers), group_sum(1u, sharers), vec2f(group_sum(2u, sharers), group_sum(3u, sharers)));
    }
    // Without the noise, rows that are only rounding errors would turn for ever.
    let noise = item(ROUNDING_NOISE, pair.m);
    let least_overlap = max((gram.upper_power + noise) * (gram.lower_power + noise) * tolerance * tolerance, 1e-36);
    var rotation = Rotation(0.0, vec2f(1.0, 0.0));
    if dot(gram.overlap, gram.overlap) > least_overlap {
        rotation = rotation_for(gram);
    } else if !(gram.lower_power > gram.upper_power * 1.0001) {
        return false;
    }
    rotate_rows(a, pair, rotation, sharers);
    rotate_rows(follower, pair, rotation, sharers);
    return true;
}

// The rotation that makes two oblique rows orthogonal, the longer first. The longer result is along
// (h + r)·upper + overlap·lower, with h half the difference of the powers and r = √(h² + |overlap|²).
fn rotation_for(gram: Gram) -> Rotation {
    let half_gap = 0.5 * (gram.upper_power - gram.lower_power);
    let power = dot(gram.overlap, gram.overlap);
    let wide = abs(half_gap) + sqrt(half_gap * half_gap + power);
    let inverse_size = inverseSqrt(power);
    let c = select(wide, power * inverse_size, half_gap < 0.0);
    let s = gram.overlap * select(1.0, wide * inverse_size, half_gap < 0.0);
    let scale = inverseSqrt(c * c + dot(s, s));
    let rough = Rotation(scale * c, scale * s);
    // A Newton step removes the bias of a hardware square root, which would add up over many rotations.
    let correction = 0.5 - 0.5 * (rough.c * rough.c + dot(rough.s, rough.s));
    return Rotation(rough.c + rough.c * correction, rough.s + rough.s * correction);
}

fn rotate_rows(a: Matrix, pair: Pair, rotation: Rotation, sharers: u32) {
    for (var j = lane % sharers; j < a.columns; j += sharers) {
        let upper = entry(a, Place(pair.m, pair.upper, j));
        let lower = entry(a, Place(pair.m, pair.lower, j));
        put_entry(a, Place(pair.m, pair.upper, j), plus_times(rotation.c * upper, rotation.s, lower));
        put_entry(a, Place(pair.m, pair.lower, j), plus_times(rotation.c * lower, -conjugate(rotation.s), upper));
    }
}
