// One-sided Jacobi rotations, which keep the relative accuracy of small singular values.

const MAX_SWEEPS = 16u;
const NO_FOLLOWER = Matrix(0u, 0u, 0u);
// How many rows stay in registers while the later ones pass them. It changes the traffic, and not the result.
const HELD = select(1u, 2u, ROW_CHUNKS <= 2u);

// A row of the matrix, and the same row of its follower.
struct Line {
    row: Row,
    following: Row,
}

fn line_of(m: Matrix, follower: Matrix, row: u32) -> Line {
    return Line(row_of(m, row), row_of(follower, row));
}

fn put_line(m: Matrix, follower: Matrix, row: u32, own: Line) {
    put_row(m, row, own.row);
    put_row(follower, row, own.following);
}

// c·a + s·b
fn mixed(c: f32, a: Line, s: vec2f, b: Line) -> Line {
    return Line(row_plus(scaled_row(a.row, c), s, b.row), row_plus(scaled_row(a.following, c), s, b.following));
}

// Makes two lines orthogonal, the longer first, by the unitary [c, s; −conj(s), c]. Returns whether they turned.
// Unless it is `due`, or if they are in order, they turn by exactly nothing.
fn rotate(upper: ptr<function, Line>, lower: ptr<function, Line>, noise: f32, tolerance: f32, due: bool) -> bool {
    let powers = vec2f(power_of(upper.row), power_of(lower.row));
    let overlap = row_inner(upper.row, lower.row);
    let power = dot(overlap, overlap);
    let oblique = due && power > max((powers.x + noise) * (powers.y + noise) * tolerance * tolerance, 1e-36);
    let swap = due && powers.y > powers.x * 1.0001;
    // The longer result is (h + r)·upper + overlap·lower, with h = (a − b)/2 and r = √(h² + |overlap|²).
    let half_gap = 0.5 * (powers.x - powers.y);
    let wide = abs(half_gap) + sqrt(half_gap * half_gap + power);
    let size = sqrt(power);
    let turn = select(vec3f(wide, overlap), vec3f(size, overlap * (wide / size)), half_gap < 0.0);
    let rotation = select(vec3f(f32(!swap), f32(swap), 0.0), unit_vector(turn), oblique);
    let longer = mixed(rotation.x, *upper, rotation.yz, *lower);
    *lower = mixed(rotation.x, *lower, vec2f(-rotation.y, rotation.z), *upper);
    *upper = longer;
    return oblique || swap;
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
        for (var p = rolled(0u); p + 1u < rows; p += HELD) {
            var first = line_of(m, follower, p);
            var second = Line();
            for (var q = p + 1u; q < rows; q++) {
                var passing = line_of(m, follower, q);
                var moved = rotate(&first, &passing, noise, tolerance, true);
                if HELD == 2u {
                    moved |= rotate(&second, &passing, noise, tolerance, q > p + 1u);
                }
                if q < p + HELD {
                    second = passing;
                } else if moved {
                    put_line(m, follower, q, passing);
                }
                turned |= moved;
                if q + 1u >= rows { break; }
            }
            if turned {
                put_line(m, follower, p, first);
                if HELD == 2u {
                    put_line(m, follower, p + 1u, second);
                }
            }
            if p + HELD + 1u >= rows { break; }
        }
        if !turned || sweep + 1u >= sweeps { break; }
    }
}

// A Newton step removes the bias of a hardware square root, which would add up over many rotations.
fn unit_vector(v: vec3f) -> vec3f {
    let rough = v * inverseSqrt(dot(v, v));
    return rough + rough * (0.5 - 0.5 * dot(rough, rough));
}
