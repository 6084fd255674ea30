// The inverse Cholesky factor of I + X. The 1 is never added to X's diagonal, so a tiny X keeps its digits.
//
// A factor is a square matrix with two vectors for each tile row behind it: X's diagonal, and each L_ii² − 1.

// No true pivot is below 1, or 0.3 in a convex step, so one below this means that rounding has lost the factor. Its row
// is then left out, which keeps the rest finite.
const LEAST_PIVOT = 0.125;

fn diagonal_at(m: Matrix, i: u32) -> u32 {
    return m.at + m.rows * m.rows * 8u + 2u * i;
}

fn excess(m: Matrix, i: u32) -> vec4f {
    return fetch(diagonal_at(m, i) + 1u);
}

// One tile's Gaussian elimination on [I + X | I].
struct Elimination {
    x: Tile,
    inverse: Tile,
}

fn outer(column: vec4f, row: vec4f) -> mat4x4f {
    return mat4x4f(row * column.x, row * column.y, row * column.z, row * column.w);
}

// t − conj(column)·row
fn minus_outer(t: Tile, column: Four, row: Four) -> Tile {
    return Tile(
        t.re - outer(column.re, row.re) - outer(column.im, row.im),
        t.im - outer(column.re, row.im) + outer(column.im, row.re),
    );
}

fn eliminate(e: Elimination, x_row: Four, inverse_row: Four, pivot_excess: f32, below: vec4f) -> Elimination {
    let column = scaled(x_row, below * reciprocal_above(1.0 + pivot_excess, LEAST_PIVOT));
    return Elimination(minus_outer(e.x, column, x_row), minus_outer(e.inverse, column, inverse_row));
}

// Returns L⁻¹ of a diagonal tile, with each L_ii² − 1 on the diagonal of `x`.
fn invert_tile(x: Tile) -> Elimination {
    var e = Elimination(x, Tile(diagonal_tile(ONES), mat4x4f()));
    e = eliminate(e, Four(e.x.re[0], e.x.im[0]), Four(e.inverse.re[0], e.inverse.im[0]), e.x.re[0].x, vec4f(0, 1, 1, 1));
    e = eliminate(e, Four(e.x.re[1], e.x.im[1]), Four(e.inverse.re[1], e.inverse.im[1]), e.x.re[1].y, vec4f(0, 0, 1, 1));
    e = eliminate(e, Four(e.x.re[2], e.x.im[2]), Four(e.inverse.re[2], e.inverse.im[2]), e.x.re[2].z, vec4f(0, 0, 0, 1));
    let pivots = 1.0 + diagonal_of(e.x.re);
    let r = vec4f(pivots > vec4f(LEAST_PIVOT)) * inverseSqrt(max(pivots, vec4f(LEAST_PIVOT)));
    let re = e.inverse.re;
    let im = e.inverse.im;
    let inverse = Tile(
        mat4x4f(re[0] * r.x, re[1] * r.y, re[2] * r.z, re[3] * r.w),
        mat4x4f(im[0] * r.x, im[1] * r.y, im[2] * r.z, im[3] * r.w),
    );
    return Elimination(e.x, inverse);
}

// Turns the lower tiles of X into those of L⁻¹, and returns ln|I + X|. A lost factor sets the job's `failed`.
fn invert(m: Matrix) -> f32 {
    for (var j = rolled(0u); ; j++) {
        put(diagonal_at(m, j), diagonal_of(tile(m, j, j).re));
        if j + 1u >= m.rows { break; }
    }
    for (var j = rolled(0u); ; j++) {
        let pivot = invert_tile(tile(m, j, j));
        put(diagonal_at(m, j) + 1u, diagonal_of(pivot.x.re));
        put_tile(m, j, j, pivot.inverse);
        // The first pass makes row j of L⁻¹ and column j of L. The others eliminate one row each, from the bottom up
        // and ending at column j, so that the column holds L for as long as it is needed.
        for (var turn = 0u; ; turn++) {
            let i = m.rows - max(turn, 1u);
            for (var place = select(0u, 1u, turn == 0u); place <= i; place++) {
                let k = (place + j + min(turn, 1u)) % (i + 1u);
                let out = select(vec2u(i, k), vec2u(max(j, k), min(j, k)), turn == 0u);
                var total = Tile();
                if turn > 0u && k != j {
                    total = tile(m, out.x, out.y);
                }
                let left = tile_plus(Tile(), select(-1.0, 1.0, turn == 0u), tile(m, out.x, j));
                put_tile(m, out.x, out.y, plus_product(total, left, operand(m, k > j, j, out.y)));
                if place >= i { break; }
            }
            if turn + 1u >= m.rows - j { break; }
        }
        if j + 1u >= m.rows { break; }
    }
    // Summed apart, since no value may outlive the loop above (see product.wgsl).
    var log_det = ZEROS;
    for (var j = rolled(0u); j < m.rows; j++) {
        let x = excess(m, j);
        log_det += ln4_1p(max(x, vec4f(LEAST_PIVOT - 1.0)));
        if !is_sound(x) {
            jobs[job].failed = 1u;
        }
    }
    return sum(log_det);
}

fn is_sound(pivot_excess: vec4f) -> bool {
    return all(pivot_excess > vec4f(LEAST_PIVOT - 1.0)) && is_below(sum(pivot_excess), 1e38);
}

// Four entries of the diagonal of (I + X)⁻¹.
fn inverse_diagonal(m: Matrix, chunk: u32) -> vec4f {
    var total = ZEROS;
    for (var row = rolled(4u * chunk); row < 4u * m.rows; row++) {
        let f = four(m, row, chunk);
        total += dots(f, f);
    }
    return total;
}

// The error of ln|I + X| per unit of relative rounding error in X, or a huge number if the factor is lost.
fn sensitivity(m: Matrix) -> f32 {
    var total = ZEROS;
    var sound = true;
    for (var c = 0u; c < m.rows; c++) {
        total += fetch(diagonal_at(m, c)) * inverse_diagonal(m, c);
        sound = sound && is_sound(excess(m, c)) && all(excess(m, c) > vec4f(-0.5));
    }
    return select(1e30, sum(total), sound);
}

// Writes zeros above the diagonal, for products that read the whole matrix.
fn clear_upper(m: Matrix) {
    for (var j = rolled(1u); j < m.rows; j++) {
        for (var i = 0u; ; i++) {
            put_tile(m, i, j, Tile());
            if i + 1u >= j { break; }
        }
        if j + 1u >= m.rows { break; }
    }
}
