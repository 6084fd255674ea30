// Splits each C into its directions and their nats, and stores them.

#import objective

fn save_job(wanted: bool) {
    // The whole team must have read the job and its slot before any of it writes them.
    storageBarrier();
    if !is_scalar() {
        orthogonalise(QUANTISER, DIRECTIONS, ROW_TOLERANCE, MAX_SWEEPS);
    }
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        let power = row_power(QUANTISER, row);
        put_item(NATS, row, power);
        if is_real && wanted {
            jobs[job].nats[row] = ln_1p(power);
        }
    }
    barrier();
    if is_scalar() {
        return;
    }
    // An empty row keeps its direction, for a later step that fills it again.
    for (var e = lane; e < entries_of(DIRECTIONS); e += TEAM) {
        let p = place_of(DIRECTIONS, e);
        let power = item(NATS, e / ROWS);
        if power > 1e-30 {
            put_entry(DIRECTIONS, p, entry(QUANTISER, p) * inverseSqrt(power));
        }
    }
    barrier();
    orthonormalise(DIRECTIONS, NO_FOLLOWER);
    for (var e = lane; is_real && wanted && e < entries_of(DIRECTIONS); e += TEAM) {
        slots[slot_address(jobs[job].slot) + e] = entry(DIRECTIONS, place_of(DIRECTIONS, e));
    }
}
