// Matrix products, with an invocation for each entry.

#import memory

fn product_term(a: Matrix, b: Matrix, p: Place, k: u32) -> vec2f {
    return times(entry(a, Place(p.m, p.i, k)), entry(b, Place(p.m, k, p.j)));
}

// One entry of a·b, over the first `length` columns of a. Four terms are loaded at once, which hides their latency.
fn partial_product(a: Matrix, b: Matrix, p: Place, length: u32) -> vec2f {
    var total = vec2f();
    for (var k = 0u; k + 3u < length; k += 4u) {
        let first = product_term(a, b, p, k) + product_term(a, b, p, k + 1u);
        total += first + (product_term(a, b, p, k + 2u) + product_term(a, b, p, k + 3u));
    }
    for (var k = length / 4u * 4u; k < length; k++) {
        total += product_term(a, b, p, k);
    }
    return total;
}

fn product(a: Matrix, b: Matrix, p: Place) -> vec2f {
    return partial_product(a, b, p, a.columns);
}

fn multiply(result: Matrix, a: Matrix, b: Matrix) {
    for (var e = lane; e < entries_of(result); e += TEAM) {
        let p = place_of(result, e);
        put_entry(result, p, product(a, b, p));
    }
    barrier();
}

// The real part of the inner product of two matrices' rows, which are counted through all matrices.
fn row_dot(a: Matrix, b: Matrix, row: u32) -> f32 {
    var total = 0.0;
    for (var j = 0u; j < a.columns; j++) {
        let p = Place(row / a.rows, row % a.rows, j);
        total += dot(entry(a, p), entry(b, p));
    }
    return total;
}

fn row_power(a: Matrix, row: u32) -> f32 {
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
    for (var i = 0u; i < ROWS; i++) {
        total += item(list, m * ROWS + i);
    }
    return total;
}

fn keep_diagonal(a: Matrix, list: List) {
    for (var row = lane; row < rows_of(a); row += TEAM) {
        put_item(list, row, diagonal(a, row / a.rows, row % a.rows));
    }
    barrier();
}
