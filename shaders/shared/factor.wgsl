// The inverse of I + X = L·Lᴴ, or of its Cholesky factor L. The 1 is never added to X's diagonal, so a tiny X keeps its digits.
//
// Both come from the sweep operator, which is Gauss-Jordan elimination on the upper half of a Hermitian matrix. That half
// stays in registers, in tiles of 2 × 2 entries. In step k its row k is moved to memory as r, with the pivot d = 1 + X_kk
// replaced by 1, and every entry takes the same update:
//
//   X_ij ← X_ij − conj(r_i)·r_j / d
//
// Up to the diagonal, r/√d is row k of L⁻¹. After the last step the registers hold minus the inverse.

#import product

// No true pivot is below 1, or 0.3 in a convex step, so one below this means that rounding has lost the factor. Its row
// is then left out, which keeps the rest finite.
const LEAST_PIVOT = 0.125;

// The most tiles that a lane holds at once.
const OWN_TILES = ((max(USERS, ROWS) + 1u) / 2u * ((max(USERS, ROWS) + 3u) / 2u) / 2u + TEAM - 1u) / TEAM;

// What an elimination leaves for each row, in a matrix of one column.
struct Pivot {
    // d − 1
    excess: f32,
    // The inverse's diagonal entry, less 1/d.
    rest_of_inverse: f32,
}

fn pivot_of(pivots: Matrix, row: Row) -> Pivot {
    let both = entry(pivots, Place(row.m, row.i, 0u));
    return Pivot(both.x, both.y);
}

fn put_pivot(pivots: Matrix, row: Row, pivot: Pivot) {
    put_entry(pivots, Place(row.m, row.i, 0u), vec2f(pivot.excess, pivot.rest_of_inverse));
}

// 1/d
fn reciprocal_of(pivot: Pivot) -> f32 {
    return reciprocal_above(1.0 + pivot.excess, LEAST_PIVOT);
}

// A diagonal entry of (I + X)⁻¹.
fn inverse_diagonal(pivot: Pivot) -> f32 {
    return reciprocal_of(pivot) + pivot.rest_of_inverse;
}

fn pivot_nats(pivot: Pivot) -> f32 {
    return ln_1p(max(pivot.excess, LEAST_PIVOT - 1.0));
}

// ln|I + X| of matrix m.
fn log_det(pivots: Matrix, m: u32) -> f32 {
    var nats = 0.0;
    for (var i = 0u; i < pivots.rows; i++) {
        nats += pivot_nats(pivot_of(pivots, Row(m, i)));
    }
    return nats;
}

// Turns X into L⁻¹.
fn factorise(a: Matrix, pivots: Matrix, order: u32) {
    eliminate(a, pivots, order, false);
}

// Turns X into (I + X)⁻¹.
fn invert(a: Matrix, pivots: Matrix) {
    eliminate(a, pivots, a.rows, true);
}

// A tile during the elimination.
struct Held {
    tile: Tile,
    // The rows in use of its matrix, or 0 if the tile takes no part. Rows that are not in use are 0, and change nothing.
    order: u32,
    entries: TileEntries,
    // The excess of the pivots of its two columns.
    excess: array<f32, 2>,
}

// Only the upper half of X is read. No matrix in the workgroup has more than `order` rows in use.
fn eliminate(a: Matrix, pivots: Matrix, order: u32, to_inverse: bool) {
    // The team takes as many whole matrices at once as it has lanes for.
    let tiles = upper_tiles(a.rows);
    let together = clamp(TEAM / tiles, 1u, matrices_of(a));
    let turns = divide_up(tiles, TEAM);
    for (var first = 0u; first < matrices_of(a); first += together) {
        var held = array<Held, OWN_TILES>();
        for (var turn = 0u; turn < turns; turn++) {
            held[turn] = take_tile(a, first * tiles + lane + turn * TEAM, min(first + together, matrices_of(a)) * tiles);
        }
        for (var pair = 0u; pair < order; pair += 2u) {
            for (var side = 0u; side < 2u; side++) {
                for (var turn = 0u; turn < turns; turn++) {
                    held[turn] = publish_row(a, pivots, held[turn], pair, side);
                }
                barrier_for(a, pivots);
                for (var turn = 0u; turn < turns; turn++) {
                    held[turn] = sweep_tile(a, pivots, held[turn], pair, side);
                }
            }
        }
        barrier();
        for (var turn = 0u; turn < turns; turn++) {
            finish_tile(a, pivots, held[turn], to_inverse);
        }
    }
    barrier();
}

fn take_tile(a: Matrix, index: u32, end: u32) -> Held {
    var held = Held();
    held.tile = upper_tile(a.rows, index);
    if index < end && held.tile.corner.j < order_of(a, held.tile.corner.m) {
        held.order = order_of(a, held.tile.corner.m);
        let is_diagonal = held.tile.corner.i == held.tile.corner.j;
        for (var q = 0u; q < 4u; q++) {
            let mirrored = q == 2u && is_diagonal;
            let value = entry_at(a, select(address_in(a, held.tile, q), address_in(a, held.tile, 1u), mirrored));
            held.entries[q] = select(value, conjugate(value), mirrored);
        }
    }
    return held;
}

fn takes_part(a: Matrix, held: Held, pair: u32, side: u32) -> bool {
    return pair < held.order && (a.rows % 2u == 0u || pair + side < a.rows);
}

// Moves the tile's part of row k = pair + side to memory. Left of the diagonal, that row is the conjugate of column k.
fn publish_row(a: Matrix, pivots: Matrix, before: Held, pair: u32, side: u32) -> Held {
    var held = before;
    let corner = held.tile.corner;
    let row = Row(corner.m, pair + side);
    let has_row = corner.i == pair;
    let has_column = corner.j == pair;
    if takes_part(a, held, pair, side) && (has_row || has_column) {
        let address = address_of(a, Place(corner.m, pair, select(corner.i, corner.j, has_row)));
        for (var along = 0u; along < 2u; along++) {
            var value = select(conjugate(held.entries[2u * along + side]), held.entries[2u * side + along], has_row);
            if along == side && has_row && has_column {
                put_pivot(pivots, row, Pivot(value.x, 0.0));
                value = vec2f(1.0, 0.0);
            }
            if !has_row || along < held.tile.columns_inside {
                put_entry_at(a, moved(a, address, side, along), value);
            }
        }
        for (var q = 0u; q < 4u; q++) {
            if (has_row && q / 2u == side) || (has_column && q % 2u == side) {
                held.entries[q] = vec2f();
            }
        }
    }
    return held;
}

fn sweep_tile(a: Matrix, pivots: Matrix, before: Held, pair: u32, side: u32) -> Held {
    var held = before;
    if takes_part(a, held, pair, side) {
        let pivot = pivot_of(pivots, Row(held.tile.corner.m, pair + side));
        held.entries = plus_outer_product(held.entries, adjoint(a), a, held.tile, pair + side, -reciprocal_of(pivot));
        if held.tile.corner.j == pair {
            held.excess[side] = pivot.excess;
        }
        // The pivot's own 1/d stays out of the inverse's diagonal, so that the rest keeps its digits.
        if held.tile.corner.i == pair && held.tile.corner.j == pair {
            held.entries[3u * side] = vec2f();
        }
    }
    return held;
}

// Stores the tile's pivots, its entries, and those that mirror them below the diagonal.
fn finish_tile(a: Matrix, pivots: Matrix, held: Held, to_inverse: bool) {
    let corner = held.tile.corner;
    let is_diagonal = corner.i == corner.j;
    for (var column = 0u; column < 2u; column++) {
        if held.order == 0u || column >= held.tile.columns_inside {
            continue;
        }
        let pivot = Pivot(held.excess[column], -held.entries[3u * column].x);
        let is_sound = 1.0 + pivot.excess > LEAST_PIVOT && is_below(pivot.excess, 1e38);
        failed = failed || !is_sound;
        if is_diagonal {
            put_pivot(pivots, Row(corner.m, corner.j + column), pivot);
        }
        let scale = f32(is_sound) * inverseSqrt(max(1.0 + pivot.excess, LEAST_PIVOT));
        for (var row = 0u; row < 2u; row++) {
            if is_diagonal && row > column {
                continue;
            }
            let above = moved(a, address_of(a, corner), row, column);
            let below = moved(a, address_of(a, Place(corner.m, corner.j, corner.i)), column, row);
            if to_inverse {
                var inverse = -held.entries[2u * row + column];
                if is_diagonal && row == column {
                    inverse = vec2f(inverse_diagonal(pivot), 0.0);
                }
                put_entry_at(a, above, inverse);
                put_entry_at(a, below, conjugate(inverse));
            } else {
                let factor = scale * entry_at(a, below);
                put_entry_at(a, above, vec2f());
                put_entry_at(a, below, factor);
            }
        }
    }
}
