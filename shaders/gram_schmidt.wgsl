// Modified Gram-Schmidt on a matrix's rows.

// `r` less its parts along the first `rows` rows, which are orthonormal, at a length of 1.
fn orthonormal_to(m: Matrix, rows: u32, r: Row) -> Row {
    var rest = r;
    for (var p = rolled(0u); p < rows; p++) {
        let basis = row_of(m, p);
        rest = row_plus(rest, -row_inner(rest, basis), basis);
        if p + 1u >= rows { break; }
    }
    let size = sqrt(power_of(rest));
    return scaled_row(rest, reciprocal_above(size, 1e-18));
}
