// W = I + Yᴴ·Y of the whole network, and the way back from Ω. The rows of Y are stacked, and pass by in panels of PANEL rows.

#import received

// W − I. A stage turns it into Ω.
#matrix EACH_SUBSET USERS USERS: INFORMATION
#matrix EACH_SUBSET USERS 1: ACCESS_PIVOTS
// The present panel of Y, which `project_panel` turns into Y·Ω.
#matrix IN_PANEL PANEL USERS: EFFECTIVE

fn rows_in_panel(first: u32) -> u32 {
    return min(max(used_row_count, first) - first, PANEL);
}

// Sets EFFECTIVE to the rows from `first` on.
fn fill_panel(first: u32) {
    let width = strip_width(PANEL, USERS);
    let strips = divide_up(USERS, width);
    for (var s = lane; s < rows_in_panel(first) * strips; s += TEAM) {
        let strip = strip_in(used_row(CHANNEL, first + s / strips), USERS, width, s);
        put_tile(EFFECTIVE, moved_to(strip, Place(0u, s / strips, strip.corner.j)), effective_channel(strip));
    }
    barrier();
}

// After `find_filters`, sums the upper half of W − I.
fn sum_information(bounds: Bounds) {
    var sums = array<TileEntries, OWN_TILES>();
    let turns = divide_up(upper_tiles(USERS), TEAM);
    // The last panel comes first, so that `project` finds the first one in place.
    for (var panels = divide_up(bounds.rows, PANEL); panels > 0u; panels--) {
        let first = (panels - 1u) * PANEL;
        fill_panel(first);
        for (var turn = 0u; turn < turns; turn++) {
            let t = lane + turn * TEAM;
            for (var k = 0u; t < upper_tiles(USERS) && k < rows_in_panel(first); k++) {
                sums[turn] = plus_outer_product(sums[turn], adjoint(EFFECTIVE), EFFECTIVE, upper_tile(USERS, t), k, 1.0);
            }
        }
        if first > 0u {
            barrier();
        }
    }
    for (var turn = 0u; turn < turns; turn++) {
        let t = lane + turn * TEAM;
        if t < upper_tiles(USERS) {
            put_tile(INFORMATION, upper_tile(USERS, t), sums[turn]);
        }
    }
    barrier();
}

// After `sum_information`, and with Ω in INFORMATION, finds SIGNAL and EXPLAINED.
fn project(bounds: Bounds) {
    for (var first = 0u; first < bounds.rows; first += PANEL) {
        if first > 0u {
            fill_panel(first);
        }
        project_panel(rows_in_panel(first));
        let width = strip_width(PANEL, ROWS);
        let strips = divide_up(ROWS, width);
        for (var s = lane; s < rows_in_panel(first) * strips; s += TEAM) {
            let row = used_row(SIGNAL, first + s / strips);
            let strip = strip_in(row, ROWS, width, s);
            let in_panel = moved_to(strip, Place(row.m, s / strips, strip.corner.j));
            put_tile(SIGNAL, strip, tile_product(EFFECTIVE, adjoint(CHANNEL), in_panel));
        }
        barrier();
    }
    find_explained();
}

// Multiplies the panel by Ω. The host keeps a panel so short that a lane has one tile of it at most.
fn project_panel(rows: u32) {
    let strips = divide_up(USERS, MOST_WIDTH);
    let first = lane / strips * 2u;
    let strip = strip_in(Row(0u, first), USERS, divide_up(USERS, strips), lane);
    let tile = Tile(strip.corner, 2u, strip.width, strip.stride, clamp(rows, first, first + 2u) - first, strip.columns_inside);
    var projected = TileEntries();
    if first < rows {
        projected = tile_product(EFFECTIVE, INFORMATION, tile);
    }
    barrier();
    put_tile(EFFECTIVE, tile, projected);
    barrier();
}
