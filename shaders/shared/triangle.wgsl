// The QR decomposition of a tall matrix whose rows arrive a few at a time, by Householder reflections. Only R is kept.

#import product

// Takes the columns of `panel` in as further rows, so that Rᴴ·R grows by the conjugate of panel·panelᴴ. R is upper
// triangular with a real diagonal, and starts as 0. The panel is used up.
fn extend_triangle(triangle: Matrix, panel: Matrix) {
    for (var k = 0u; k + 1u < ROWS; k++) {
        for (var i = k + 1u + lane; i < ROWS; i += TEAM) {
            let corner = diagonal(triangle, 0u, k);
            var power = corner * corner;
            let old = entry(triangle, Place(0u, k, i));
            var overlap = corner * old;
            for (var j = 0u; j < panel.columns; j++) {
                let pivot_row = entry(panel, Place(0u, k, j));
                power = plus_dot(power, pivot_row, pivot_row);
                overlap = plus_times(overlap, entry(panel, Place(0u, i, j)), conjugate(pivot_row));
            }
            let norm = sqrt(power);
            let reflected = select(old, overlap * reciprocal_above(norm, 1e-18), norm > 1e-18);
            put_entry(triangle, Place(0u, k, i), reflected);
            let ratio = (old + reflected) * reciprocal_above(corner + norm, 1e-18);
            for (var j = 0u; j < panel.columns; j++) {
                put_entry(panel, Place(0u, i, j), plus_times(entry(panel, Place(0u, i, j)), -ratio, entry(panel, Place(0u, k, j))));
            }
        }
        barrier();
    }
    for (var k = lane; k < ROWS; k += TEAM) {
        let norm = sqrt(square(diagonal(triangle, 0u, k)) + row_power(panel, Row(0u, k)));
        put_entry(triangle, Place(0u, k, k), vec2f(norm, 0.0));
    }
    barrier();
}
