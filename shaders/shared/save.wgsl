// Splits each C into its directions Q and their nats, and stores them. Rotations leave the rows nearly orthogonal, and the
// Gram-Schmidt process then turns them into those of Q, one after the other.

#import orthogonal
#import quantiser

// The next row's overlaps with the rows before it.
#matrix EACH_UNIT 1 ROWS: OVERLAPS
// The power of each axis that lies outside the rows of Q so far.
#list UNITS*ROWS: UNSPANNED

// Nothing is stored unless it is `wanted`.
fn save_job(bounds: Bounds, wanted: bool) {
    // The whole team must have read the job and its slot before any of it writes them.
    storageBarrier();
    if !is_scalar() {
        orthogonalise(QUANTISER, NO_FOLLOWER, bounds.rank, ROW_TOLERANCE);
    }
    keep_powers(QUANTISER);
    for (var row = lane; is_real() && wanted && row < UNITS * ROWS; row += TEAM) {
        jobs[job()].nats[row] = ln_1p(item(POWERS, row));
    }
    if is_scalar() {
        return;
    }
    for (var axis = lane; axis < UNITS * ROWS; axis += TEAM) {
        put_item(UNSPANNED, axis, 1.0);
    }
    barrier();
    for (var i = 0u; i < ROWS; i++) {
        normalise_or_replace(i);
        remove_earlier_rows(i);
    }
    let start = slot_address(jobs[job()].slot);
    for (var e = lane; is_real() && wanted && e < entries_of(QUANTISER); e += TEAM) {
        slots[start + e] = entry(QUANTISER, place_of(QUANTISER, e));
    }
}

// Gives each RU's row i the length 1. In the place of an empty row comes the axis k with the largest unspanned power over
// k + 1, so the earliest axes come first unless little is left of them.
fn normalise_or_replace(i: u32) {
    for (var e = lane; e < UNITS * ROWS; e += TEAM) {
        let p = Place(e / ROWS, i, e % ROWS);
        let power = item(POWERS, p.m * ROWS + i);
        if power > 1e-30 {
            put_entry(QUANTISER, p, inverseSqrt(power) * entry(QUANTISER, p));
            continue;
        }
        var axis = 0u;
        for (var k = 1u; k < ROWS; k++) {
            if item(UNSPANNED, p.m * ROWS + k) * f32(axis + 1u) > item(UNSPANNED, p.m * ROWS + axis) * f32(k + 1u) {
                axis = k;
            }
        }
        put_entry(QUANTISER, p, identity(Place(p.m, axis, p.j)));
    }
    barrier();
}

// Makes each RU's row i orthonormal to the rows before it.
fn remove_earlier_rows(i: u32) {
    for (var e = lane; e < UNITS * ROWS; e += TEAM) {
        let p = place_of(OVERLAPS, e);
        if p.j < i {
            put_entry(OVERLAPS, p, product(QUANTISER, adjoint(QUANTISER), Place(p.m, i, p.j)));
        }
    }
    barrier();
    for (var e = lane; e < UNITS * ROWS; e += TEAM) {
        let p = place_of(OVERLAPS, e);
        let own = Place(p.m, i, p.j);
        put_entry(QUANTISER, own, entry(QUANTISER, own) - partial_product(OVERLAPS, QUANTISER, single_entry(p), i)[0]);
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(POWERS, m * ROWS + i, row_power(QUANTISER, Row(m, i)));
    }
    barrier();
    for (var e = lane; e < UNITS * ROWS; e += TEAM) {
        let p = Place(e / ROWS, i, e % ROWS);
        let value = inverseSqrt(max(item(POWERS, p.m * ROWS + i), 1e-30)) * entry(QUANTISER, p);
        put_entry(QUANTISER, p, value);
        put_item(UNSPANNED, e, item(UNSPANNED, e) - dot(value, value));
    }
    barrier();
}
