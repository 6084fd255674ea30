// A job's quantisers C = diag(√(e^b − 1))·Q.

#import channel

// C
#matrix EACH_UNIT ROWS ROWS: QUANTISER
// The multiplier at which an RU counts as saturated.
#list UNITS: LEAST_MULTIPLIER

// Fetches the channels and the quantisers.
fn load_job() -> Bounds {
    let source = jobs[job()].source;
    for (var e = lane; e < entries_of(QUANTISER); e += TEAM) {
        let p = place_of(QUANTISER, e);
        let nats = jobs[job()].nats[e / ROWS];
        var direction = identity(p);
        if source != NO_SLOT && nats > 0.0 {
            direction = slots[slot_address(source) + e];
        }
        put_entry(QUANTISER, p, select(sqrt(exp_m1(nats)), f32(nats > 0.0), GIVEN) * direction);
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        var dimensions = 0.0;
        var rank = 0u;
        for (var i = 0u; i < ROWS; i++) {
            let power = signal_power(Row(m, i));
            dimensions += power / (1.0 + power);
            rank = select(rank, i + 1u, jobs[job()].nats[m * ROWS + i] > 0.0);
        }
        put_item(LEAST_MULTIPLIER, m, 1e-30 + SATURATED_MULTIPLIER * dimensions);
        if TRIMS {
            put_item(RANKS, m, f32(rank));
        }
    }
    load_channels();
    return list_used_rows();
}
