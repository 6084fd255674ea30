// W = I + Yᴴ·Y of the whole network, and the way back from Ω. The rows of Y are stacked, and pass by in tiles of TILE rows.

#import received

// W − I. A stage turns it into the inverse factor of W, and then into Ω.
#matrix EACH_SUBSET USERS USERS: INFORMATION
// The present tile's Y, and its Y·Ω.
#matrix IN_TILE TILE USERS: EFFECTIVE PROJECTED
// The pivots of W, less 1.
#list USERS: ACCESS_EXCESS

// Products take 2 × 2 entries at a time.
const USER_PAIRS = (USERS + 1u) / 2u;

// Sets EFFECTIVE to the rows from `first` on. Returns how many this job has there.
fn fill_tile(first: u32) -> u32 {
    let rows = rows_in_tile(first);
    for (var e = lane; e < rows * USERS; e += TEAM) {
        put_entry(EFFECTIVE, place_of(EFFECTIVE, e), effective_channel(used_place(CHANNEL, first * USERS + e)));
    }
    barrier();
    return rows;
}

fn rows_in_tile(first: u32) -> u32 {
    return min(max(used_row_count, first) - first, TILE);
}

// After `find_filters`, sums the upper half of W − I.
fn sum_information(bounds: Bounds) {
    for (var first = 0u; first < max(bounds.rows, 1u); first += TILE) {
        let rows = fill_tile(first);
        for (var e = lane; e < half_entries(USER_PAIRS); e += TEAM) {
            let pair = upper_place(USER_PAIRS, e);
            let corner = Place(0u, 2u * pair.i, 2u * pair.j);
            let block = block_product(adjoint(EFFECTIVE), EFFECTIVE, corner, USERS - 1u, rows);
            for (var q = 0u; q < 4u; q++) {
                let p = Place(0u, corner.i + q / 2u, corner.j + q % 2u);
                if p.i <= p.j && p.j < USERS {
                    var total = block[q];
                    if first > 0u {
                        total += entry(INFORMATION, p);
                    }
                    put_entry(INFORMATION, p, total);
                }
            }
        }
        barrier();
    }
}

// After `sum_information`, and with Ω in INFORMATION, finds SIGNAL and EXPLAINED.
fn project(bounds: Bounds) {
    for (var first = 0u; first < bounds.rows; first += TILE) {
        // A single tile is still there.
        if bounds.rows > TILE {
            fill_tile(first);
        }
        let rows = rows_in_tile(first);
        for (var e = lane; e < (rows + 1u) / 2u * USER_PAIRS; e += TEAM) {
            let corner = Place(0u, e / USER_PAIRS * 2u, e % USER_PAIRS * 2u);
            let block = block_product(EFFECTIVE, INFORMATION, corner, rows - 1u, USERS);
            for (var q = 0u; q < 4u; q++) {
                let p = Place(0u, corner.i + q / 2u, corner.j + q % 2u);
                if p.i < rows && p.j < USERS {
                    put_entry(PROJECTED, p, block[q]);
                }
            }
        }
        barrier();
        for (var e = lane; e < rows * ROWS; e += TEAM) {
            let p = used_place(SIGNAL, first * ROWS + e);
            put_entry(SIGNAL, p, product(PROJECTED, adjoint(CHANNEL), Place(p.m, e / ROWS, p.j)));
        }
    }
    barrier();
    find_explained();
}
