// A whole row in registers, so that a loop over other rows neither loads nor stores it.
//
// A matrix's columns are a constant once a call is inlined, and the compiler drops the chunks beyond them.

const ROW_CHUNKS = max(USER_TILES, ANTENNA_TILES);

alias Row = array<Four, ROW_CHUNKS>;

fn row_of(m: Matrix, row: u32) -> Row {
    var r = Row();
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        if c < m.columns {
            r[c] = four(m, row, c);
        }
    }
    return r;
}

fn put_row(m: Matrix, row: u32, r: Row) {
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        if c < m.columns {
            put_four(m, row, c, r[c]);
        }
    }
}

// A row of the identity.
fn axis(column: u32) -> Row {
    var r = Row();
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        r[c].re = pick(column, c);
    }
    return r;
}

fn scaled_row(a: Row, factor: f32) -> Row {
    var r = a;
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        r[c] = scaled(a[c], vec4f(factor));
    }
    return r;
}

// a + z·b, for a complex z.
fn row_plus(a: Row, z: vec2f, b: Row) -> Row {
    var r = a;
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        r[c] = plus_times(a[c], z, b[c]);
    }
    return r;
}

// Σ a·conj(b)
fn row_inner(a: Row, b: Row) -> vec2f {
    var total = Four();
    for (var c = 0u; c < ROW_CHUNKS; c++) {
        total = Four(total.re + dots(a[c], b[c]), total.im + (a[c].im * b[c].re - a[c].re * b[c].im));
    }
    return vec2f(sum(total.re), sum(total.im));
}

fn power_of(r: Row) -> f32 {
    return row_inner(r, r).x;
}

fn row_power(m: Matrix, row: u32) -> f32 {
    return power_of(row_of(m, row));
}
