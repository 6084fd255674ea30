// One-sided Jacobi rotations, which keep the relative accuracy of small singular values.

const MAX_SWEEPS = 16u;
const NO_FOLLOWER = Matrix(0u, 0u, 0u);

// Applies the unitary [c, s; −conj(s), c] to two rows, of which the lower goes to row q. Returns the upper.
fn rotate(m: Matrix, q: u32, upper: Row, lower: Row, c: f32, s: vec2f) -> Row {
    put_row(m, q, row_plus(scaled_row(lower, c), vec2f(-s.x, s.y), upper));
    return row_plus(scaled_row(upper, c), s, lower);
}

// Rotates the first `rows` rows until their cosines are below `tolerance`, and sorts them longest first. `follower`
// takes the same rotations.
fn orthogonalise(m: Matrix, follower: Matrix, rows: u32, tolerance: f32, sweeps: u32) {
    // Rows that are only rounding noise would otherwise turn for ever.
    var noise = 0.0;
    for (var row = rolled(0u); row < rows; row++) {
        noise += row_power(m, row) * (EPSILON * EPSILON / tolerance);
    }
    var turned = true;
    for (var sweep = rolled(0u); turned && sweep < sweeps; sweep++) {
        turned = false;
        for (var p = rolled(0u); p + 1u < rows; p++) {
            var upper = row_of(m, p);
            var following = row_of(follower, p);
            for (var q = p + 1u; q < rows; q++) {
                let lower = row_of(m, q);
                let powers = vec2f(power_of(upper), power_of(lower));
                let overlap = row_inner(upper, lower);
                let limit = max((powers.x + noise) * (powers.y + noise) * tolerance * tolerance, 1e-36);
                let oblique = dot(overlap, overlap) > limit;
                if oblique || powers.y > powers.x * 1.0001 {
                    let rotation = select(vec3f(0.0, 1.0, 0.0), rotation_for(powers, overlap), oblique);
                    upper = rotate(m, q, upper, lower, rotation.x, rotation.yz);
                    following = rotate(follower, q, following, row_of(follower, q), rotation.x, rotation.yz);
                    turned = true;
                }
                if q + 1u >= rows { break; }
            }
            put_row(m, p, upper);
            put_row(follower, p, following);
            if p + 2u >= rows { break; }
        }
    }
}

// The c and s that make two rows with powers a and b orthogonal. The longer result is
// (h + r)·upper + overlap·lower, with h = (a − b)/2 and r = √(h² + |overlap|²).
fn rotation_for(powers: vec2f, overlap: vec2f) -> vec3f {
    let power = dot(overlap, overlap);
    let half_gap = 0.5 * (powers.x - powers.y);
    let wide = abs(half_gap) + sqrt(half_gap * half_gap + power);
    let size = sqrt(power);
    return unit_vector(select(vec3f(wide, overlap), vec3f(size, overlap * (wide / size)), half_gap < 0.0));
}

// A Newton step removes the bias of a hardware square root, which would add up over many rotations.
fn unit_vector(v: vec3f) -> vec3f {
    let rough = v * inverseSqrt(dot(v, v));
    return rough + rough * (0.5 - 0.5 * dot(rough, rough));
}
