// The gradients by a given A_m, as ∂/∂Re + j·∂/∂Im. received.wgsl has that of f. That of the load is
//
//   2·(I + A·Aᴴ + (A·G)·(A·G)ᴴ)⁻¹·(A + (A·G)·Gᴴ)

#import information

// The last bracket above.
#matrix EACH_UNIT ROWS ROWS: COLOURED

// After `measure_loads`, and with Ω in INFORMATION.
fn measure_derivatives(bounds: Bounds) {
    if config.gradients == 0u {
        return;
    }
    project(bounds);
    for (var s = lane; s < used_strips_of(SIGNAL); s += TEAM) {
        let strip = used_strip(SIGNAL, s);
        subtract_noise(strip);
        var coloured = tile_product(SENT, adjoint(CHANNEL), strip);
        let transform = tile_of(QUANTISER, strip);
        for (var q = 0u; q < strip.width; q++) {
            coloured[q] += transform[q];
        }
        put_tile(COLOURED, strip, coloured);
    }
    barrier();
    const GRADIENT_WORDS = 2u * UNITS * ROWS * ROWS;
    for (var s = lane; s < used_strips_of(SIGNAL); s += TEAM) {
        let strip = used_strip(SIGNAL, s);
        output_doubled(config.output_words - 2u * GRADIENT_WORDS, strip, half_gradient(strip));
        output_doubled(config.output_words - GRADIENT_WORDS, strip, tile_product(LOAD_INVERSE, COLOURED, strip));
    }
}

fn output_doubled(first_word: u32, strip: Tile, halves: TileEntries) {
    for (var q = 0u; q < strip.width; q++) {
        if is_inside(strip, q) {
            let p = place_in(strip, q);
            let word = first_word + 2u * ((p.m * ROWS + p.i) * ROWS + p.j);
            output(word, 2.0 * halves[q].x);
            output(word + 1u, 2.0 * halves[q].y);
        }
    }
}
