// A tile is a few entries of one matrix that an invocation keeps in registers. In a product they share their loads and
// their addresses: a tile of h × w entries takes h + w loads for h·w multiplications.
//
// Every tile's height and width are constants once the calls are inlined, so the loops over them are unrolled.

#import used_rows

struct Tile {
    corner: Place,
    height: u32,
    width: u32,
    // The distance between its columns. Neighbouring lanes take the columns in between, and so read neighbouring entries.
    stride: u32,
    // How many of its rows and columns lie inside the matrix. They too are constants where tiles cover it exactly.
    rows_inside: u32,
    columns_inside: u32,
}

// A tile's entries, row after row.
alias TileEntries = array<vec2f, 2u * MOST_WIDTH>;

fn size_of(tile: Tile) -> u32 {
    return tile.height * tile.width;
}

// The place of the tile's entry q.
fn place_in(tile: Tile, q: u32) -> Place {
    return Place(tile.corner.m, tile.corner.i + q / tile.width, tile.corner.j + q % tile.width * tile.stride);
}

fn is_inside(tile: Tile, q: u32) -> bool {
    return q / tile.width < tile.rows_inside && q % tile.width < tile.columns_inside;
}

// The address of the tile's entry q, or of the nearest one inside the matrix.
fn address_in(a: Matrix, tile: Tile, q: u32) -> u32 {
    let row = min(q / tile.width, tile.rows_inside - 1u);
    let column = min(q % tile.width, tile.columns_inside - 1u);
    return moved(a, address_of(a, tile.corner), row, column * tile.stride);
}

fn tile_of(a: Matrix, tile: Tile) -> TileEntries {
    var entries = TileEntries();
    for (var q = 0u; q < size_of(tile); q++) {
        entries[q] = entry_at(a, address_in(a, tile, q));
    }
    return entries;
}

fn put_tile(a: Matrix, tile: Tile, entries: TileEntries) {
    for (var q = 0u; q < size_of(tile); q++) {
        if is_inside(tile, q) {
            put_entry_at(a, moved(a, address_of(a, tile.corner), q / tile.width, q % tile.width * tile.stride), entries[q]);
        }
    }
}

// The same tile with another corner.
fn moved_to(tile: Tile, corner: Place) -> Tile {
    return Tile(corner, tile.height, tile.width, tile.stride, tile.rows_inside, tile.columns_inside);
}

// A tile's sums, plus the weighted product of a's column k and b's row k.
fn plus_outer_product(before: TileEntries, a: Matrix, b: Matrix, tile: Tile, k: u32, weight: f32) -> TileEntries {
    let rows_of_a = moved_to(tile, Place(tile.corner.m, tile.corner.i, 0u));
    let columns_of_b = moved_to(tile, Place(tile.corner.m, 0u, tile.corner.j));
    var right = array<vec2f, MOST_WIDTH>();
    for (var column = 0u; column < tile.width; column++) {
        right[column] = entry_at(b, moved(b, address_in(b, columns_of_b, column), k, 0u));
    }
    var sums = before;
    for (var row = 0u; row < tile.height; row++) {
        let left = weight * entry_at(a, moved(a, address_in(a, rows_of_a, row * tile.width), 0u, k));
        for (var column = 0u; column < tile.width; column++) {
            let q = row * tile.width + column;
            sums[q] = plus_times(sums[q], left, right[column]);
        }
    }
    return sums;
}

// A tile of a·b.
fn tile_product(a: Matrix, b: Matrix, tile: Tile) -> TileEntries {
    // Compilers do not unroll long loops. Taking a few columns at a time lets their loads overlap.
    let together = select(select(1u, 2u, a.columns % 2u == 0u), 4u, a.columns % 4u == 0u);
    var sums = TileEntries();
    for (var first = 0u; first < a.columns; first += together) {
        for (var k = 0u; k < together; k++) {
            sums = plus_outer_product(sums, a, b, tile, first + k, 1.0);
        }
    }
    return sums;
}

// The same over the first `length` columns of a.
fn partial_product(a: Matrix, b: Matrix, tile: Tile, length: u32) -> TileEntries {
    var sums = TileEntries();
    for (var k = 0u; k < length; k++) {
        sums = plus_outer_product(sums, a, b, tile, k, 1.0);
    }
    return sums;
}

fn single_entry(p: Place) -> Tile {
    return Tile(p, 1u, 1u, 1u, 1u, 1u);
}

// A strip is a tile of one row. This is the width of those that cover `rows` rows: as wide as leaves no lane idle.
fn strip_width(rows: u32, columns: u32) -> u32 {
    return divide_up(columns, divide_up(columns, clamp(rows * columns / TEAM, 1u, MOST_WIDTH)));
}

// One of the strips of this width that cover a row.
fn strip_in(row: Row, columns: u32, width: u32, index: u32) -> Tile {
    let strips = divide_up(columns, width);
    let j = index % strips;
    return Tile(Place(row.m, row.i, j), 1u, width, strips, 1u, select(divide_up(columns - j, strips), width, columns % width == 0u));
}

fn strips_a_row(a: Matrix) -> u32 {
    return divide_up(a.columns, strip_width(rows_of(a), a.columns));
}

// The next two count through the strips of the rows in use.

fn used_strips_of(a: Matrix) -> u32 {
    return used_rows_of(a) * strips_a_row(a);
}

fn used_strip(a: Matrix, index: u32) -> Tile {
    return strip_in(used_row(a, index / strips_a_row(a)), a.columns, strip_width(rows_of(a), a.columns), index);
}

// How many tiles of 2 × 2 entries cover the upper half of a square matrix.
fn upper_tiles(order: u32) -> u32 {
    return half_entries(divide_up(order, 2u));
}

// Counts through those, matrix after matrix.
fn upper_tile(order: u32, index: u32) -> Tile {
    let p = upper_place(divide_up(order, 2u), index);
    let corner = Place(p.m, 2u * p.i, 2u * p.j);
    if order % 2u == 0u {
        return Tile(corner, 2u, 2u, 1u, 2u, 2u);
    }
    return Tile(corner, 2u, 2u, 1u, min(order - corner.i, 2u), min(order - corner.j, 2u));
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
