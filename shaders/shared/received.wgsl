// What the central unit receives through the quantisers, and the chain rule back to them.
//
// An RU's noise after quantisation is I + C·diag(ε²)·Cᴴ = L·Lᴴ. Whitening it leaves the effective channel Y = V·Z, with the
// filter V = L⁻¹·C. If f has the gradient Ω by W, then half the gradient by C of f − μ·ln|L·Lᴴ| is
//
//   L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + μ·I)·V·diag(ε²))

#import factor
#import quantiser

// L⁻¹ and V.
#matrix EACH_UNIT ROWS ROWS: NOISE_FACTOR FILTER
// Y·Ω·Zᴴ, which `subtract_noise` turns into the bracket above, and Y·Ω·Yᴴ.
#matrix EACH_UNIT ROWS ROWS: SIGNAL EXPLAINED
#matrix EACH_UNIT ROWS 1: NOISE_PIVOTS

// A tile of C·diag(ε²)·Cᴴ.
fn noise_covariance(tile: Tile) -> TileEntries {
    var sums = TileEntries();
    for (var k = 0u; k < ROWS; k++) {
        sums = plus_outer_product(sums, QUANTISER, adjoint(QUANTISER), tile, k, column_noise(tile.corner.m, k));
    }
    return sums;
}

// In a stage that trims, the rows of V that are not in use stay 0.
fn clear_filters() {
    for (var e = lane; e < entries_of(FILTER); e += TEAM) {
        put_entry(FILTER, place_of(FILTER, e), vec2f());
    }
}

// From C to L⁻¹ and V.
fn find_filters(bounds: Bounds) {
    for (var t = lane; t < UNITS * upper_tiles(ROWS); t += TEAM) {
        let tile = upper_tile(ROWS, t);
        if tile.corner.j < rank_of(tile.corner.m) {
            put_tile(NOISE_FACTOR, tile, noise_covariance(tile));
        }
    }
    barrier();
    factorise(NOISE_FACTOR, NOISE_PIVOTS, bounds.rank);
    for (var s = lane; s < used_strips_of(FILTER); s += TEAM) {
        let strip = used_strip(FILTER, s);
        put_tile(FILTER, strip, partial_product(NOISE_FACTOR, QUANTISER, strip, strip.corner.i + 1u));
    }
    barrier();
}

// The part of a row's noise that is quantisation noise.
fn quantised_part(row: Row) -> f32 {
    return inverse_diagonal(pivot_of(NOISE_PIVOTS, row));
}

// A strip of Y. Without compression that is Z.
fn effective_channel(strip: Tile) -> TileEntries {
    if LOSSLESS {
        return tile_of(CHANNEL, strip);
    }
    return tile_product(FILTER, CHANNEL, strip);
}

// From Y·Ω·Zᴴ to Y·Ω·Yᴴ.
fn find_explained() {
    for (var s = lane; s < used_strips_of(EXPLAINED); s += TEAM) {
        let strip = used_strip(EXPLAINED, s);
        put_tile(EXPLAINED, strip, tile_product(SIGNAL, adjoint(FILTER), strip));
    }
    barrier();
}

// With Y·Ω·Yᴴ + μ·I in EXPLAINED, turns a strip of SIGNAL into the bracket above.
fn subtract_noise(strip: Tile) {
    let leak = partial_product(EXPLAINED, FILTER, strip, rank_of(strip.corner.m));
    var bracket = tile_of(SIGNAL, strip);
    for (var q = 0u; q < strip.width; q++) {
        bracket[q] -= column_noise(strip.corner.m, min(place_in(strip, q).j, ROWS - 1u)) * leak[q];
    }
    put_tile(SIGNAL, strip, bracket);
}

// After `subtract_noise` and a barrier, a strip of the half gradient.
fn half_gradient(strip: Tile) -> TileEntries {
    return partial_product(adjoint(NOISE_FACTOR), SIGNAL, strip, rank_of(strip.corner.m));
}
