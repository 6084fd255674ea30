// Complex matrices in the `work` memory, padded with zeros to whole 4 × 4 tiles.
//
// A tile takes eight vectors: the real parts of its four rows, then the imaginary parts. Only a few tiles or rows
// are in registers at a time.

struct Matrix {
    at: u32,
    // In tiles.
    rows: u32,
    columns: u32,
}

// Four neighbouring entries of a row.
struct Four {
    re: vec4f,
    im: vec4f,
}

// Each column of these is a row of the tile.
struct Tile {
    re: mat4x4f,
    im: mat4x4f,
}

fn fetch(at: u32) -> vec4f {
    return work_at(work_base + at * WEAVE);
}

fn put(at: u32, value: vec4f) {
    put_work(work_base + at * WEAVE, value);
}

fn tile_at(m: Matrix, i: u32, j: u32) -> u32 {
    return m.at + (i * m.columns + j) * 8u;
}

fn four_at(m: Matrix, row: u32, chunk: u32) -> u32 {
    return tile_at(m, row / 4u, chunk) + row % 4u;
}

fn tile(m: Matrix, i: u32, j: u32) -> Tile {
    let at = tile_at(m, i, j);
    return Tile(
        mat4x4f(fetch(at), fetch(at + 1u), fetch(at + 2u), fetch(at + 3u)),
        mat4x4f(fetch(at + 4u), fetch(at + 5u), fetch(at + 6u), fetch(at + 7u)),
    );
}

fn put_tile(m: Matrix, i: u32, j: u32, t: Tile) {
    let at = tile_at(m, i, j);
    put(at, t.re[0]);
    put(at + 1u, t.re[1]);
    put(at + 2u, t.re[2]);
    put(at + 3u, t.re[3]);
    put(at + 4u, t.im[0]);
    put(at + 5u, t.im[1]);
    put(at + 6u, t.im[2]);
    put(at + 7u, t.im[3]);
}

fn four(m: Matrix, row: u32, chunk: u32) -> Four {
    let at = four_at(m, row, chunk);
    return Four(fetch(at), fetch(at + 4u));
}

fn put_four(m: Matrix, row: u32, chunk: u32, f: Four) {
    let at = four_at(m, row, chunk);
    put(at, f.re);
    put(at + 4u, f.im);
}

// The columns that a chunk covers.
fn columns_of(chunk: u32) -> vec4u {
    return 4u * chunk + vec4u(0u, 1u, 2u, 3u);
}

// 1 in the given column, and 0 in the chunk's others.
fn pick(column: u32, chunk: u32) -> vec4f {
    return vec4f(columns_of(chunk) == vec4u(column));
}

// 1 in the columns before `count`.
fn before(count: u32, chunk: u32) -> vec4f {
    return vec4f(columns_of(chunk) < vec4u(count));
}

// The entry in the given column, which the chunk `f` covers.
fn entry_of(f: Four, column: u32) -> vec2f {
    let here = pick(column, column / 4u);
    return vec2f(dot(f.re, here), dot(f.im, here));
}

fn entry(m: Matrix, row: u32, column: u32) -> vec2f {
    return entry_of(four(m, row, column / 4u), column);
}

fn put_entry(m: Matrix, row: u32, column: u32, value: vec2f) {
    let f = four(m, row, column / 4u);
    let here = columns_of(column / 4u) == vec4u(column);
    put_four(m, row, column / 4u, Four(select(f.re, vec4f(value.x), here), select(f.im, vec4f(value.y), here)));
}

fn scaled(f: Four, factor: vec4f) -> Four {
    return Four(f.re * factor, f.im * factor);
}

// f + factor·g, for real factors.
fn plus_scaled(f: Four, factor: vec4f, g: Four) -> Four {
    return Four(f.re + factor * g.re, f.im + factor * g.im);
}

// f + z·g, for a complex z.
fn plus_times(f: Four, z: vec2f, g: Four) -> Four {
    return Four(f.re + z.x * g.re - z.y * g.im, f.im + z.x * g.im + z.y * g.re);
}

// The real parts of f·conj(g).
fn dots(f: Four, g: Four) -> vec4f {
    return f.re * g.re + f.im * g.im;
}

// Σ f·conj(g)
fn inner(f: Four, g: Four) -> vec2f {
    return vec2f(sum(dots(f, g)), sum(f.im * g.re - f.re * g.im));
}

fn diagonal_tile(d: vec4f) -> mat4x4f {
    return mat4x4f(d * pick(0u, 0u), d * pick(1u, 0u), d * pick(2u, 0u), d * pick(3u, 0u));
}

fn diagonal_of(t: mat4x4f) -> vec4f {
    return vec4f(t[0].x, t[1].y, t[2].z, t[3].w);
}

fn adjoint(t: Tile) -> Tile {
    return Tile(transpose(t.re), transpose(t.im) * -1.0);
}

// t + factor·u
fn tile_plus(t: Tile, factor: f32, u: Tile) -> Tile {
    return Tile(t.re + u.re * factor, t.im + u.im * factor);
}

// t·diag(d)
fn scaled_columns(t: Tile, d: vec4f) -> Tile {
    return Tile(
        mat4x4f(t.re[0] * d, t.re[1] * d, t.re[2] * d, t.re[3] * d),
        mat4x4f(t.im[0] * d, t.im[1] * d, t.im[2] * d, t.im[3] * d),
    );
}

// Sets a row of `out` to a multiple of the same row of `m`.
fn scale_row(out: Matrix, m: Matrix, row: u32, factor: f32) {
    for (var c = 0u; ; c++) {
        put_four(out, row, c, scaled(four(m, row, c), vec4f(factor)));
        if c + 1u >= m.columns { break; }
    }
}

// The identity of the given order, and zeros beyond.
fn set_identity(m: Matrix, order: u32) {
    for (var index = rolled(0u); ; index++) {
        let row = index / m.columns;
        let c = index % m.columns;
        put_four(m, row, c, Four(pick(row, c) * before(order, c), ZEROS));
        if index + 1u >= 4u * m.rows * m.columns { break; }
    }
}

fn reverse_rows(m: Matrix, rows: u32) {
    for (var row = 0u; row < rows / 2u; row++) {
        for (var c = 0u; c < m.columns; c++) {
            let upper = four(m, row, c);
            put_four(m, row, c, four(m, rows - 1u - row, c));
            put_four(m, rows - 1u - row, c, upper);
        }
    }
}
