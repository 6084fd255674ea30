// Modified Gram-Schmidt on a matrix's rows.

// Makes the first `rows` rows orthonormal. Unless `factor` is empty, its upper half gets R, where the old matrix is
// Rᵀ times the new one.
fn orthonormalise(m: Matrix, rows: u32, factor: Matrix) {
    for (var p = rolled(0u); p < rows; p++) {
        let size = sqrt(row_power(m, p));
        scale_row(m, m, p, select(0.0, 1.0 / size, size > 1e-18));
        if factor.rows > 0u {
            put_entry(factor, p, p, vec2f(size, 0.0));
        }
        for (var q = p + 1u; q < rows; q++) {
            var overlap = vec2f();
            for (var c = rolled(0u); c < m.columns; c++) {
                overlap += inner(four(m, q, c), four(m, p, c));
            }
            for (var c = rolled(0u); c < m.columns; c++) {
                put_four(m, q, c, plus_times(four(m, q, c), -overlap, four(m, p, c)));
            }
            if factor.rows > 0u {
                put_entry(factor, p, q, overlap);
            }
        }
    }
}
