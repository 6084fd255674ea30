// The inverse Cholesky factor of I + X. The 1 is never added to X's diagonal, so a tiny X keeps its digits.

#import product

// No true pivot is below 1, or 0.3 in a convex step, so one below this means that rounding has lost the factor. Its row
// is then left out, which keeps the rest finite.
const LEAST_PIVOT = 0.125;

// Turns X, of which only the upper half is read, into L⁻¹. `excess` gets each L_ii² − 1.
//
// It is Gaussian elimination on [I + X | I], with what is left of X above the diagonal and the inverse below. A step
// reads its pivot's row and writes the later ones, so it needs one barrier.
fn factorise(a: Matrix, excess: List) {
    for (var k = 0u; k < a.rows; k++) {
        for (var e = lane; e < entries_of(a); e += TEAM) {
            let p = place_of(a, e);
            if p.i == k && p.j == k {
                put_item(excess, p.m * a.rows + k, diagonal(a, p.m, k));
            } else if p.i > k && (p.j >= p.i || p.j <= k) {
                let scale = reciprocal_above(1.0 + diagonal(a, p.m, k), LEAST_PIVOT);
                let ratio = conjugate(entry(a, Place(p.m, k, p.i))) * scale;
                var updated = -ratio;
                if p.j != k {
                    updated = entry(a, p) - times(ratio, entry(a, Place(p.m, k, p.j)));
                }
                put_entry(a, p, updated);
            }
        }
        barrier();
    }
    for (var e = lane; e < entries_of(a); e += TEAM) {
        let p = place_of(a, e);
        let pivot = 1.0 + item(excess, p.m * a.rows + p.i);
        let sound = pivot > LEAST_PIVOT && is_below(pivot, 1e38);
        failed = failed || !sound;
        put_entry(a, p, select(identity(p), entry(a, p), p.j < p.i) * f32(sound) * inverseSqrt(max(pivot, LEAST_PIVOT)));
    }
    barrier();
}

// ln|I + X| of matrix m, of this order.
fn log_det(excess: List, order: u32, m: u32) -> f32 {
    var total = 0.0;
    for (var i = 0u; i < order; i++) {
        total += ln_1p(max(item(excess, m * order + i), LEAST_PIVOT - 1.0));
    }
    return total;
}

// A diagonal entry of (I + X)⁻¹, counted through all matrices.
fn inverse_diagonal(factor: Matrix, row: u32) -> f32 {
    return row_power(adjoint(factor), row);
}
