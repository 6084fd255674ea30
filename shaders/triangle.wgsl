// The triangle L of a wide matrix L·Q. It has the same singular values, of which a Gram matrix would lose the weak ones.

// Sets `out` to L by Householder reflections, which fold in as many columns at a time as a `Row` holds. They take
// those columns' place.
fn reduce_to_triangle(wide: Matrix, rows: u32, out: Matrix) {
    set_identity(out, 0u);
    for (var first = rolled(0u); first < wide.columns; first += ROW_CHUNKS) {
        let part = Matrix(wide.at + first * 8u, wide.rows, wide.columns);
        // In the real parts, each diagonal entry's old size over its new one.
        var cosines = Row();
        for (var q = rolled(0u); ; q++) {
            var low = row_of(out, q);
            var rest = row_of(part, q);
            for (var p = rolled(0u); p < q; p++) {
                let mirror = row_of(part, p);
                let cosine = row_inner(cosines, axis(p)).x;
                let old = row_inner(low, axis(p));
                let folded = cosine * old + row_inner(rest, mirror);
                low = row_plus(row_plus(low, -old, axis(p)), folded, axis(p));
                rest = row_plus(rest, -(old + folded) / (1.0 + cosine), mirror);
                if p + 1u >= q { break; }
            }
            let old = row_inner(low, axis(q)).x;
            let size = sqrt(old * old + power_of(rest));
            let inverse = reciprocal_above(size, 1e-18);
            cosines = row_plus(cosines, vec2f(select(1.0, old * inverse, size > 1e-18), 0.0), axis(q));
            put_row(out, q, row_plus(row_plus(low, vec2f(-old, 0.0), axis(q)), vec2f(size, 0.0), axis(q)));
            put_row(part, q, scaled_row(rest, inverse));
            if q + 1u >= rows { break; }
        }
    }
}

struct TriangleSizes {
    // The squared norms of L and of L⁻¹.
    power: f32,
    inverse_power: f32,
    // ln|L·Lᴴ|
    log_det: f32,
}

// Sets `inverse` to L⁻¹. If there is none, `inverse_power` is huge.
fn invert_triangle(low: Matrix, rows: u32, inverse: Matrix) -> TriangleSizes {
    var sizes = TriangleSizes();
    for (var q = rolled(0u); q < rows; q++) {
        let row = row_of(low, q);
        var solved = axis(q);
        for (var p = rolled(0u); p < q; p++) {
            solved = row_plus(solved, -row_inner(row, axis(p)), row_of(inverse, p));
        }
        let pivot = max(row_inner(row, axis(q)).x, 1e-15);
        // Once that is certain, the rest is left out, since it could overflow.
        solved = scaled_row(solved, select(0.0, 1.0 / pivot, power_of(solved) < 1e30 * pivot * pivot));
        put_row(inverse, q, solved);
        sizes.power += power_of(row);
        sizes.inverse_power += select(1e30, power_of(solved), power_of(solved) > 0.0);
        sizes.log_det += 2.0 * ln(pivot);
    }
    return sizes;
}
