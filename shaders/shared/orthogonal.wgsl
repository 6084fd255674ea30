// Two ways to make rows orthogonal: one-sided Jacobi rotations, which keep the relative accuracy of small singular
// values, and modified Gram-Schmidt.

#import product

// For each row: its power, or its overlap with the pivot's row. For each pair of rows: the cosine and sine of its rotation.
#matrix EACH_UNIT ROWS 1: OVERLAPS
#list UNITS*ROWS: POWERS

const PAIRS = max(ROWS / 2u, 1u);
const NO_FOLLOWER = Matrix(0u, 1u, 0u, 0u, 0u, 0u, 1.0, EACH_UNIT, true);

fn row_overlap(a: Matrix, m: u32, upper: u32, lower: u32) -> vec2f {
    return product(a, adjoint(a), Place(m, upper, lower));
}

// A Newton step removes the bias of a hardware square root, which would add up over many rotations.
fn unit_vector(v: vec3f) -> vec3f {
    let rough = v * inverseSqrt(dot(v, v));
    return rough + rough * (0.5 - 0.5 * dot(rough, rough));
}

// The c and s of the unitary [c, s; −conj(s), c] that makes two rows orthogonal, the longer first. It is exactly the
// identity if they are so within `tolerance`. `noise` is added to each power, or rounding noise would turn for ever.
fn rotation_for(powers: vec2f, overlap: vec2f, noise: f32, tolerance: f32) -> vec3f {
    let power = dot(overlap, overlap);
    let oblique = power > max((powers.x + noise) * (powers.y + noise) * tolerance * tolerance, 1e-36);
    let swap = powers.y > powers.x * 1.0001;
    // The longer result is (h + r)·upper + overlap·lower, with h = (a − b)/2 and r = √(h² + |overlap|²).
    let half_gap = 0.5 * (powers.x - powers.y);
    let wide = abs(half_gap) + sqrt(half_gap * half_gap + power);
    let size = sqrt(power);
    let turn = select(vec3f(wide, overlap), vec3f(size, overlap * (wide * reciprocal_above(size, 1e-18))), half_gap < 0.0);
    let plain = vec3f(f32(!swap), f32(swap), 0.0);
    return select(plain, unit_vector(select(plain, turn, oblique)), oblique);
}

struct Pair {
    upper: u32,
    lower: u32,
}

// One of the pairs of rows whose indices add up to `sum`. They share no row. It exists if the first is below the second.
fn pair_of(sum: u32, pair: u32, order: u32) -> Pair {
    let upper = max(sum + 1u, order) - order + pair;
    return Pair(upper, max(sum, upper) - upper);
}

fn rotate_pairs(a: Matrix, sum: u32, order: u32) {
    for (var e = lane; e < UNITS * PAIRS * a.columns; e += TEAM) {
        let m = e / (PAIRS * a.columns);
        let rows = pair_of(sum, e / a.columns % PAIRS, order);
        if rows.upper < rows.lower {
            let upper = Place(m, rows.upper, e % a.columns);
            let lower = Place(m, rows.lower, e % a.columns);
            let c = entry(OVERLAPS, Place(m, rows.upper, 0u)).x;
            let s = entry(OVERLAPS, Place(m, rows.lower, 0u));
            let old = array(entry(a, upper), entry(a, lower));
            put_entry(a, upper, c * old[0] + times(s, old[1]));
            put_entry(a, lower, c * old[1] - times(conjugate(s), old[0]));
        }
    }
}

// Rotates the rows until their cosines are below `tolerance`, and sorts them longest first. All but the first `order` are
// empty. `follower` takes the same rotations.
fn orthogonalise(a: Matrix, follower: Matrix, order: u32, tolerance: f32) {
    if order < 2u {
        return;
    }
    for (var row = lane; row < rows_of(a); row += TEAM) {
        put_item(POWERS, row, row_power(a, row_of(a, row)));
    }
    barrier();
    for (var sweep = 0u; sweep < MAX_SWEEPS; sweep++) {
        var turned = false;
        for (var sum = 1u; sum + 2u < 2u * order; sum++) {
            for (var e = lane; e < UNITS * PAIRS; e += TEAM) {
                let m = e / PAIRS;
                let rows = pair_of(sum, e % PAIRS, order);
                if rows.upper < rows.lower {
                    var sums = vec4f();
                    for (var j = 0u; j < a.columns; j++) {
                        let upper = entry(a, Place(m, rows.upper, j));
                        let lower = entry(a, Place(m, rows.lower, j));
                        sums += vec4f(dot(upper, upper), dot(lower, lower), times(upper, conjugate(lower)));
                    }
                    let noise = sum_of_rows(POWERS, m) * (EPSILON * EPSILON / tolerance);
                    let rotation = rotation_for(sums.xy, sums.zw, noise, tolerance);
                    put_entry(OVERLAPS, Place(m, rows.upper, 0u), rotation.xx);
                    put_entry(OVERLAPS, Place(m, rows.lower, 0u), rotation.yz);
                    turned = turned || any(rotation.yz != vec2f());
                }
            }
            barrier();
            rotate_pairs(a, sum, order);
            rotate_pairs(follower, sum, order);
            barrier();
        }
        if !anyone(turned) {
            break;
        }
    }
}

// Makes the ROWS rows orthonormal. `triangle` gets R, where the old matrix is Rᵀ times the new.
fn orthonormalise(a: Matrix, triangle: Matrix) {
    for (var k = 0u; k < ROWS; k++) {
        for (var row = lane; row < rows_of(a); row += TEAM) {
            put_entry(OVERLAPS, Place(row / ROWS, row % ROWS, 0u), row_overlap(a, row / ROWS, row % ROWS, k));
        }
        barrier();
        for (var e = lane; e < entries_of(a); e += TEAM) {
            let p = place_of(a, e);
            if p.i > k {
                let power = entry(OVERLAPS, Place(p.m, k, 0u)).x;
                let ratio = entry(OVERLAPS, Place(p.m, p.i, 0u)) * reciprocal_above(power, 1e-36);
                put_entry(a, p, entry(a, p) - times(ratio, entry(a, Place(p.m, k, p.j))));
            }
        }
        for (var row = lane; row < rows_of(a); row += TEAM) {
            let p = Place(row / ROWS, k, row % ROWS);
            let scale = reciprocal_above(sqrt(entry(OVERLAPS, Place(p.m, k, 0u)).x), 1e-18);
            if p.j == k {
                put_item(POWERS, row, scale);
            }
            put_entry(triangle, p, entry(OVERLAPS, Place(p.m, p.j, 0u)) * scale * f32(p.j >= k));
        }
        barrier();
    }
    for (var e = lane; e < entries_of(a); e += TEAM) {
        let p = place_of(a, e);
        put_entry(a, p, entry(a, p) * item(POWERS, e / a.columns));
    }
    barrier();
}
