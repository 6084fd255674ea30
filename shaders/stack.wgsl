// 8 × 8 complex matrices that are held in variables. Every index is a constant, so no entry goes through a buffer.

// Four rows.
struct Band {
    left: Tile,
    right: Tile,
}

struct Stack {
    upper: Band,
    lower: Band,
}

// A number for each of eight rows or columns.
alias Eight = mat2x4f;

// The lower tiles of a Hermitian matrix.
struct Hermitian {
    upper: Tile,
    across: Tile,
    lower: Tile,
}

fn chunk_of(b: Band, chunk: u32) -> Tile {
    if chunk == 0u {
        return b.left;
    }
    return b.right;
}

fn entrywise(a: mat4x4f, b: mat4x4f) -> mat4x4f {
    return mat4x4f(a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]);
}

// Each entry of `t` times its real weight.
fn weighted(t: Tile, weights: mat4x4f) -> Tile {
    return Tile(entrywise(t.re, weights), entrywise(t.im, weights));
}

// diag(d)·t
fn scaled_rows(t: Tile, d: vec4f) -> Tile {
    return weighted(t, outer(d, ONES));
}

fn scaled_band(b: Band, d: vec4f) -> Band {
    return Band(scaled_rows(b.left, d), scaled_rows(b.right, d));
}

fn scaled_stack(s: Stack, d: Eight) -> Stack {
    return Stack(scaled_band(s.upper, d[0]), scaled_band(s.lower, d[1]));
}

// The real parts of `weights` scale the entries of `s`.
fn weighted_stack(s: Stack, weights: Stack) -> Stack {
    return Stack(
        Band(weighted(s.upper.left, weights.upper.left.re), weighted(s.upper.right, weights.upper.right.re)),
        Band(weighted(s.lower.left, weights.lower.left.re), weighted(s.lower.right, weights.lower.right.re)),
    );
}

// a + factor·b
fn band_plus(a: Band, factor: f32, b: Band) -> Band {
    return Band(tile_plus(a.left, factor, b.left), tile_plus(a.right, factor, b.right));
}

fn stack_plus(a: Stack, factor: f32, b: Stack) -> Stack {
    return Stack(band_plus(a.upper, factor, b.upper), band_plus(a.lower, factor, b.lower));
}

// The real parts of a·conj(b), entry by entry.
fn tile_dots(a: Tile, b: Tile) -> mat4x4f {
    return entrywise(a.re, b.re) + entrywise(a.im, b.im);
}

// The real inner product of each row with the other's.
fn row_dots(a: Stack, b: Stack) -> Eight {
    let upper = tile_dots(a.upper.left, b.upper.left) + tile_dots(a.upper.right, b.upper.right);
    let lower = tile_dots(a.lower.left, b.lower.left) + tile_dots(a.lower.right, b.lower.right);
    return Eight(ONES * upper, ONES * lower);
}

fn stack_dot(a: Stack, b: Stack) -> f32 {
    let rows = row_dots(a, b);
    return sum(rows[0] + rows[1]);
}

fn times(a: Tile, b: Tile) -> Tile {
    return plus_product(Tile(), a, b);
}

// a·b + c·d
fn two_products(a: Tile, b: Tile, c: Tile, d: Tile) -> Tile {
    return plus_product(times(a, b), c, d);
}

// total + t·b
fn plus_mixed(total: Band, t: Tile, b: Band) -> Band {
    return Band(plus_product(total.left, t, b.left), plus_product(total.right, t, b.right));
}

// a·bᴴ
fn overlaps(a: Band, b: Band) -> Tile {
    return two_products(a.left, adjoint(b.left), a.right, adjoint(b.right));
}

// The Hermitian tile with the upper half of `t`. The compiler drops the work for the other half.
fn mirrored(t: Tile) -> Tile {
    let re = t.re;
    let im = t.im;
    return Tile(
        mat4x4f(
            re[0],
            vec4f(re[0].y, re[1].yzw),
            vec4f(re[0].z, re[1].z, re[2].zw),
            vec4f(re[0].w, re[1].w, re[2].w, re[3].w),
        ),
        mat4x4f(
            vec4f(0.0, im[0].yzw),
            vec4f(-im[0].y, 0.0, im[1].zw),
            vec4f(-im[0].z, -im[1].z, 0.0, im[2].w),
            vec4f(-im[0].w, -im[1].w, -im[2].w, 0.0),
        ),
    );
}

struct Inverse {
    // (I + X)⁻¹
    matrix: Hermitian,
    // The logarithms of the pivots.
    logs: Eight,
    // 1 less the diagonal of `matrix`, which keeps its digits if X is tiny.
    deficits: Eight,
}

// The power below the diagonal in each column of a tile.
fn power_below(t: Tile) -> vec4f {
    let powers = tile_dots(t, t);
    return powers[1] * before(1u, 0u) + powers[2] * before(2u, 0u) + powers[3] * before(3u, 0u);
}

// Inverts I + X through its inverse Cholesky factor [`first`, 0; `across`, `second`].
fn inverse_of(x: Hermitian) -> Inverse {
    let first = invert_tile(x.upper);
    let column = times(x.across, adjoint(first.inverse));
    let second = invert_tile(mirrored(tile_plus(x.lower, -1.0, times(column, adjoint(column)))));
    let across = tile_plus(Tile(), -1.0, times(second.inverse, times(column, first.inverse)));
    let excess = Eight(diagonal_of(first.x.re), diagonal_of(second.x.re));
    return Inverse(
        Hermitian(
            mirrored(two_products(adjoint(first.inverse), first.inverse, adjoint(across), across)),
            times(adjoint(second.inverse), across),
            mirrored(times(adjoint(second.inverse), second.inverse)),
        ),
        Eight(ln4_1p(excess[0]), ln4_1p(excess[1])),
        Eight(
            excess[0] / (1.0 + excess[0]) - power_below(first.inverse) - tile_dots(across, across) * ONES,
            excess[1] / (1.0 + excess[1]) - power_below(second.inverse),
        ),
    );
}
