// Matrix products, and sums along rows.

#import tile

// One entry of a·b.
fn product(a: Matrix, b: Matrix, p: Place) -> vec2f {
    return tile_product(a, b, single_entry(p))[0];
}

// Sets the rows in use of the result.
fn multiply(result: Matrix, a: Matrix, b: Matrix) {
    for (var s = lane; s < used_strips_of(result); s += TEAM) {
        let strip = used_strip(result, s);
        put_tile(result, strip, tile_product(a, b, strip));
    }
    barrier();
}

// The real part of the inner product of two matrices' rows.
fn row_dot(a: Matrix, b: Matrix, row: Row) -> f32 {
    var sum = 0.0;
    for (var j = 0u; j < a.columns; j++) {
        sum = plus_dot(sum, entry(a, Place(row.m, row.i, j)), entry(b, Place(row.m, row.i, j)));
    }
    return sum;
}

fn row_power(a: Matrix, row: Row) -> f32 {
    var power = 0.0;
    for (var j = 0u; j < a.columns; j++) {
        let value = entry(a, Place(row.m, row.i, j));
        power = plus_dot(power, value, value);
    }
    return power;
}

fn identity(p: Place) -> vec2f {
    return vec2f(f32(p.i == p.j), 0.0);
}

fn diagonal(a: Matrix, m: u32, i: u32) -> f32 {
    return entry(a, Place(m, i, i)).x;
}

// The sum of one RU's items, in a list with one for each row.
fn sum_of_rows(list: List, m: u32) -> f32 {
    let rank = rank_of(m);
    var sum = 0.0;
    for (var i = 0u; i < rank; i++) {
        sum += item(list, m * ROWS + i);
    }
    return sum;
}

fn keep_diagonal(a: Matrix, list: List) {
    for (var index = lane; index < rows_of(a); index += TEAM) {
        let row = row_of(a, index);
        put_item(list, index, diagonal(a, row.m, row.i));
    }
    barrier();
}
