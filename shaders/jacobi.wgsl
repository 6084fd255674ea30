// One-sided Jacobi rotations, which keep the relative accuracy of small singular values.

const NO_FOLLOWER = Matrix(0u, 0u, 0u);

// The unitary [c, s; −conj(s), c].
struct Rotation {
    c: f32,
    s: vec2f,
    // If not, it is exactly the identity.
    turns: bool,
}

// When two rows count as orthogonal.
struct Limit {
    // Added to each power, since rows that are only rounding noise would turn for ever.
    noise: f32,
    cosine: f32,
}

// A Newton step removes the bias of a hardware square root, which would add up over many rotations.
fn unit_vector(v: vec3f) -> vec3f {
    let rough = v * inverseSqrt(dot(v, v));
    return rough + rough * (0.5 - 0.5 * dot(rough, rough));
}

// What makes two rows with the powers a and b orthogonal, the longer first, if it is `due`.
fn rotation_for(powers: vec2f, overlap: vec2f, limit: Limit, due: bool) -> Rotation {
    let power = dot(overlap, overlap);
    let least = (powers.x + limit.noise) * (powers.y + limit.noise) * limit.cosine * limit.cosine;
    let oblique = due && power > max(least, 1e-36);
    let swap = due && powers.y > powers.x * 1.0001;
    // The longer result is (h + r)·upper + overlap·lower, with h = (a − b)/2 and r = √(h² + |overlap|²).
    let half_gap = 0.5 * (powers.x - powers.y);
    let wide = abs(half_gap) + sqrt(half_gap * half_gap + power);
    let size = sqrt(power);
    let turn = select(vec3f(wide, overlap), vec3f(size, overlap * (wide * reciprocal_above(size, 1e-18))), half_gap < 0.0);
    let plain = vec3f(f32(!swap), f32(swap), 0.0);
    let rotation = select(plain, unit_vector(select(plain, turn, oblique)), oblique);
    return Rotation(rotation.x, rotation.yz, oblique || swap);
}

fn rotate_rows(m: Matrix, p: u32, q: u32, r: Rotation) {
    for (var chunk = 0u; chunk < m.columns; chunk++) {
        let upper = four(m, p, chunk);
        let lower = four(m, q, chunk);
        put_four(m, p, chunk, plus_times(scaled(upper, vec4f(r.c)), r.s, lower));
        put_four(m, q, chunk, plus_times(scaled(lower, vec4f(r.c)), vec2f(-r.s.x, r.s.y), upper));
    }
}

// Turns every pair of rows once, four columns at a time. Returns whether any turned.
fn sweep_in_memory(m: Matrix, follower: Matrix, rows: u32, limit: Limit) -> bool {
    var turned = false;
    for (var p = rolled(0u); p + 1u < rows; p++) {
        for (var q = p + 1u; q < rows; q++) {
            var powers = vec2f();
            var overlap = vec2f();
            for (var chunk = 0u; chunk < m.columns; chunk++) {
                let upper = four(m, p, chunk);
                let lower = four(m, q, chunk);
                powers += vec2f(sum(dots(upper, upper)), sum(dots(lower, lower)));
                overlap += inner(upper, lower);
            }
            let r = rotation_for(powers, overlap, limit, true);
            if r.turns {
                rotate_rows(m, p, q, r);
                rotate_rows(follower, p, q, r);
                turned = true;
            }
        }
    }
    return turned;
}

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

fn rotate_lines(upper: ptr<function, Line>, lower: ptr<function, Line>, limit: Limit, due: bool) -> bool {
    let r = rotation_for(vec2f(power_of(upper.row), power_of(lower.row)), row_inner(upper.row, lower.row), limit, due);
    let longer = mixed(r.c, *upper, r.s, *lower);
    *lower = mixed(r.c, *lower, vec2f(-r.s.x, r.s.y), *upper);
    *upper = longer;
    return r.turns;
}

// The same sweep with far fewer loads and stores: two lines stay in registers while the later ones pass them.
fn sweep_in_registers(m: Matrix, follower: Matrix, rows: u32, limit: Limit) -> bool {
    var turned = false;
    for (var p = rolled(0u); p + 1u < rows; p += 2u) {
        var first = line_of(m, follower, p);
        var second = Line();
        for (var q = p + 1u; q < rows; q++) {
            var passing = line_of(m, follower, q);
            var moved = rotate_lines(&first, &passing, limit, true);
            moved |= rotate_lines(&second, &passing, limit, q > p + 1u);
            if q == p + 1u {
                second = passing;
            } else if moved {
                put_line(m, follower, q, passing);
            }
            turned |= moved;
            if q + 1u >= rows { break; }
        }
        if turned {
            put_line(m, follower, p, first);
            put_line(m, follower, p + 1u, second);
        }
        if p + 3u >= rows { break; }
    }
    return turned;
}

// Rotates the first `rows` rows until their cosines are below `tolerance`, and sorts them longest first. `follower`
// takes the same rotations.
fn orthogonalise(m: Matrix, follower: Matrix, rows: u32, tolerance: f32, sweeps: u32) {
    var limit = Limit(0.0, tolerance);
    for (var row = rolled(0u); row < rows; row++) {
        limit.noise += row_power(m, row) * (EPSILON * EPSILON / tolerance);
    }
    var turned = true;
    for (var sweep = rolled(0u); turned && sweep < sweeps; sweep++) {
        // Three lines of more than eight columns would crowd a GPU's registers.
        if ROW_CHUNKS <= 2u {
            turned = sweep_in_registers(m, follower, rows, limit);
        } else {
            turned = sweep_in_memory(m, follower, rows, limit);
        }
        if !turned || sweep + 1u >= sweeps { break; }
    }
}
