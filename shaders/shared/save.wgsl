// Splits each C into its directions Q and their nats, and stores them.

#import orthogonal
#import quantiser

// I − Σ qᴴ·q over the rows of Q so far, and the next row before it is normalised.
#matrix EACH_UNIT ROWS ROWS: PROJECTOR
#matrix EACH_UNIT 1 ROWS: DIRECTION

// Nothing is stored unless it is `wanted`.
fn save_job(bounds: Bounds, wanted: bool) {
    // The whole team must have read the job and its slot before any of it writes them.
    storageBarrier();
    if !is_scalar() {
        orthogonalise(QUANTISER, NO_FOLLOWER, bounds.rank, ROW_TOLERANCE);
    }
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        put_item(POWERS, row, row_power(QUANTISER, row_of(QUANTISER, row)));
        if is_real && wanted {
            jobs[job].nats[row] = ln_1p(item(POWERS, row));
        }
    }
    if is_scalar() {
        return;
    }
    for (var e = lane; e < entries_of(PROJECTOR); e += TEAM) {
        put_entry(PROJECTOR, place_of(PROJECTOR, e), identity(place_of(PROJECTOR, e)));
    }
    barrier();
    let start = slot_address(jobs[job].slot);
    for (var i = 0u; i < ROWS; i++) {
        for (var e = lane; e < UNITS * ROWS; e += TEAM) {
            put_entry(DIRECTION, place_of(DIRECTION, e), next_direction(Place(e / ROWS, i, e % ROWS)));
        }
        barrier();
        for (var e = lane; e < UNITS * ROWS; e += TEAM) {
            let p = place_of(DIRECTION, e);
            let scale = inverseSqrt(max(row_power(DIRECTION, Row(p.m, 0u)), 1e-30));
            let own = scale * entry(DIRECTION, p);
            if is_real && wanted {
                slots[start + (p.m * ROWS + i) * ROWS + p.j] = own;
            }
            for (var k = 0u; k < ROWS; k++) {
                let along = -scale * conjugate(entry(DIRECTION, Place(p.m, 0u, k)));
                put_entry(PROJECTOR, Place(p.m, k, p.j), plus_times(entry(PROJECTOR, Place(p.m, k, p.j)), along, own));
            }
        }
        barrier();
    }
}

// An entry of C's row, less its part along the rows before. In the place of an empty row comes the axis k with the largest
// remaining power over k + 1, so the earliest axes come first unless little is left of them.
fn next_direction(p: Place) -> vec2f {
    let power = item(POWERS, p.m * ROWS + p.i);
    if power > 1e-30 {
        return inverseSqrt(power) * product(QUANTISER, PROJECTOR, p);
    }
    var axis = 0u;
    var best = -1.0;
    for (var k = 0u; k < ROWS; k++) {
        let score = diagonal(PROJECTOR, p.m, k) / f32(k + 1u);
        axis = select(axis, k, score > best);
        best = max(best, score);
    }
    return entry(PROJECTOR, Place(p.m, axis, p.j));
}
