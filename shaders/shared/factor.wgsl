// The inverse Cholesky factor of I + X. The 1 is never added to X's diagonal, so a tiny X keeps its digits.

#import product

// No true pivot is below 1, or 0.3 in a convex step, so one below this means that rounding has lost the factor. Its row
// is then left out, which keeps the rest finite.
const LEAST_PIVOT = 0.125;

// Turns X, of which only the upper half is read, into L⁻¹. `excess` gets each L_ii² − 1. No matrix in the workgroup has
// more than `order` rows in use.
//
// It is Gaussian elimination on [I + X | I], with what is left of X above the diagonal and the inverse below. A step
// reads its pivot's row and writes the later ones, so it needs one barrier.
fn factorise(a: Matrix, excess: List, order: u32) {
    for (var k = 0u; k + 1u < order; k++) {
        // The first matrix's rows up to the pivot's are done.
        let done = select(0u, (k + 1u) * a.columns, !is_trimmed(a));
        for (var e = done + lane; e < used_entries_of(a); e += TEAM) {
            let p = used_place(a, e);
            if p.i > k && (p.j >= p.i || p.j <= k) && p.j < order_of(a, p.m) {
                let scale = reciprocal_above(1.0 + diagonal(a, p.m, k), LEAST_PIVOT);
                var updated = -scale * conjugate(entry(a, Place(p.m, k, p.i)));
                if p.j != k {
                    updated = plus_times(entry(a, p), updated, entry(a, Place(p.m, k, p.j)));
                }
                put_entry(a, p, updated);
            }
        }
        barrier();
    }
    keep_diagonal(a, excess);
    for (var e = lane; e < used_entries_of(a); e += TEAM) {
        let p = used_place(a, e);
        let pivot = 1.0 + item(excess, p.m * a.rows + p.i);
        let sound = pivot > LEAST_PIVOT && is_below(pivot, 1e38);
        failed = failed || !sound;
        var unscaled = identity(p);
        if p.j < p.i {
            unscaled = entry(a, p);
        }
        put_entry(a, p, unscaled * (f32(sound) * inverseSqrt(max(pivot, LEAST_PIVOT))));
    }
    barrier();
}

// Turns L⁻¹ into (I + X)⁻¹ = L⁻ᴴ·L⁻¹. The sums first go above the diagonal and into `diagonals`, which they do not read.
fn square_factor(a: Matrix, diagonals: List) {
    for (var e = lane; e < matrices_of(a) * half_entries(a.rows); e += TEAM) {
        let p = upper_place(a.rows, e);
        var total = vec2f();
        for (var k = p.j; k < a.rows; k++) {
            total = plus_times(total, conjugate(entry(a, Place(p.m, k, p.i))), entry(a, Place(p.m, k, p.j)));
        }
        if p.i == p.j {
            put_item(diagonals, p.m * a.rows + p.i, total.x);
        } else {
            put_entry(a, p, total);
        }
    }
    barrier();
    for (var e = lane; e < matrices_of(a) * half_entries(a.rows); e += TEAM) {
        let p = upper_place(a.rows, e);
        if p.i == p.j {
            put_entry(a, p, vec2f(item(diagonals, p.m * a.rows + p.i), 0.0));
        } else {
            put_entry(a, Place(p.m, p.j, p.i), conjugate(entry(a, p)));
        }
    }
    barrier();
}

fn half_entries(order: u32) -> u32 {
    return order * (order + 1u) / 2u;
}

// Counts through the upper halves of square matrices. Each is folded into a rectangle: row i is followed by the i-th last.
fn upper_place(order: u32, index: u32) -> Place {
    let within = index % half_entries(order);
    let i = within / (order + 1u);
    let j = i + within % (order + 1u);
    return Place(index / half_entries(order), select(order - 1u - i, i, j < order), select(j - 1u - i, j, j < order));
}

// ln|I + X| of matrix m, of this order.
fn log_det(excess: List, order: u32, m: u32) -> f32 {
    var total = 0.0;
    for (var i = 0u; i < order; i++) {
        total += pivot_nats(item(excess, m * order + i));
    }
    return total;
}

fn pivot_nats(excess: f32) -> f32 {
    return ln_1p(max(excess, LEAST_PIVOT - 1.0));
}

// A diagonal entry of (I + X)⁻¹.
fn inverse_diagonal(factor: Matrix, row: Row) -> f32 {
    var total = 0.0;
    for (var k = row.i; k < order_of(factor, row.m); k++) {
        let below = entry(factor, Place(row.m, k, row.i));
        total += dot(below, below);
    }
    return total;
}
