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
// The pivots of L·Lᴴ, less 1.
#list UNITS*ROWS: NOISE_EXCESS

// One entry of C·diag(ε²)·Cᴴ.
fn noise_covariance(p: Place) -> vec2f {
    var total = vec2f();
    for (var k = 0u; k < ROWS; k++) {
        let weighted = column_noise(p.m, k) * entry(QUANTISER, Place(p.m, p.i, k));
        total = plus_times(total, weighted, conjugate(entry(QUANTISER, Place(p.m, p.j, k))));
    }
    return total;
}

// From C to L⁻¹ and V.
fn find_filters(bounds: Bounds) {
    for (var e = lane; e < used_entries_of(NOISE_FACTOR); e += TEAM) {
        let p = used_place(NOISE_FACTOR, e);
        if p.i <= p.j && p.j < rank_of(p.m) {
            put_entry(NOISE_FACTOR, p, noise_covariance(p));
        }
    }
    barrier();
    factorise(NOISE_FACTOR, NOISE_EXCESS, bounds.rank);
    for (var e = lane; e < used_entries_of(FILTER); e += TEAM) {
        let p = used_place(FILTER, e);
        put_entry(FILTER, p, partial_product(NOISE_FACTOR, QUANTISER, p, p.i + 1u));
    }
    barrier();
}

// One entry of Y. Without compression that is Z.
fn effective_channel(p: Place) -> vec2f {
    if LOSSLESS {
        return entry(CHANNEL, p);
    }
    return product(FILTER, CHANNEL, p);
}

// From Y·Ω·Zᴴ to Y·Ω·Yᴴ.
fn find_explained() {
    for (var e = lane; e < used_entries_of(EXPLAINED); e += TEAM) {
        let p = used_place(EXPLAINED, e);
        if p.j < rank_of(p.m) {
            put_entry(EXPLAINED, p, product(SIGNAL, adjoint(FILTER), p));
        }
    }
    barrier();
}

// After `find_explained`, turns one entry of SIGNAL into the bracket above, at this μ.
fn subtract_noise(p: Place, multiplier: f32) {
    let leak = partial_product(EXPLAINED, FILTER, p, rank_of(p.m)) + multiplier * entry(FILTER, p);
    put_entry(SIGNAL, p, entry(SIGNAL, p) - column_noise(p.m, p.j) * leak);
}

// After `subtract_noise` and a barrier, one entry of the half gradient.
fn half_gradient(p: Place) -> vec2f {
    return partial_product(adjoint(NOISE_FACTOR), SIGNAL, p, rank_of(p.m));
}
