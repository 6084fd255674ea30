// Matrix products.

#import used_rows

// One entry of a·b, over the first `length` columns of a.
fn partial_product(a: Matrix, b: Matrix, p: Place, length: u32) -> vec2f {
    var total = vec2f();
    for (var k = 0u; k < length; k++) {
        total = plus_times(total, entry(a, Place(p.m, p.i, k)), entry(b, Place(p.m, k, p.j)));
    }
    return total;
}

fn product(a: Matrix, b: Matrix, p: Place) -> vec2f {
    return partial_product(a, b, p, a.columns);
}

// The 2 × 2 entries of a·b from row i and column j on, row after row. They share their loads, which halves those. Past an
// edge, the last row or column is repeated.
fn block_product(a: Matrix, b: Matrix, p: Place, last_row: u32, length: u32) -> array<vec2f, 4> {
    var block = array<vec2f, 4>();
    for (var k = 0u; k < length; k++) {
        let upper = entry(a, Place(p.m, p.i, k));
        let lower = entry(a, Place(p.m, min(p.i + 1u, last_row), k));
        let left = entry(b, Place(p.m, k, p.j));
        let right = entry(b, Place(p.m, k, min(p.j + 1u, b.columns - 1u)));
        block[0] = plus_times(block[0], upper, left);
        block[1] = plus_times(block[1], upper, right);
        block[2] = plus_times(block[2], lower, left);
        block[3] = plus_times(block[3], lower, right);
    }
    return block;
}

fn multiply(result: Matrix, a: Matrix, b: Matrix) {
    for (var e = lane; e < entries_of(result); e += TEAM) {
        let p = place_of(result, e);
        put_entry(result, p, product(a, b, p));
    }
    barrier();
}

// The real part of the inner product of two matrices' rows.
fn row_dot(a: Matrix, b: Matrix, row: Row) -> f32 {
    var total = 0.0;
    for (var j = 0u; j < a.columns; j++) {
        let left = entry(a, Place(row.m, row.i, j));
        let right = entry(b, Place(row.m, row.i, j));
        total = fma(left.x, right.x, fma(left.y, right.y, total));
    }
    return total;
}

fn row_power(a: Matrix, row: Row) -> f32 {
    return row_dot(a, a, row);
}

fn identity(p: Place) -> vec2f {
    return vec2f(f32(p.i == p.j), 0.0);
}

fn diagonal(a: Matrix, m: u32, i: u32) -> f32 {
    return entry(a, Place(m, i, i)).x;
}

// The sum of one RU's items, in a list with one for each row.
fn sum_of_rows(list: List, m: u32) -> f32 {
    var total = 0.0;
    for (var i = 0u; i < rank_of(m); i++) {
        total += item(list, m * ROWS + i);
    }
    return total;
}

fn keep_diagonal(a: Matrix, list: List) {
    for (var index = lane; index < used_rows_of(a); index += TEAM) {
        let row = used_row(a, index);
        put_item(list, row.m * a.rows + row.i, diagonal(a, row.m, row.i));
    }
    barrier();
}
