// The capacities of the two fronthaul links.

#import memory

// The OOK capacity in nats at `amplitude` = P·g/δ, by the trapezoid rule over the noise z.
//
// With a = amplitude/2 and u = a² + a·z it is a² − E ln cosh u, which does not cancel for a < 1, and
// ln 2 − E ln(1 + e^(−2u)), which does not cancel above.
fn ook_nats(amplitude: f32) -> f32 {
    let a = min(0.5 * amplitude, OOK_SATURATION);
    var loss = 0.0;
    for (var node = 0u; node < OOK_NODES; node++) {
        let z = (f32(node) - f32(OOK_NODES / 2u)) / OOK_NODE_DENSITY;
        let u = a * (a + z);
        let m = exp_m1(-abs(u));
        let decay = max(1.0 + m, 1e-30);
        let logarithm = ln_1p(select(decay * decay, 0.5 * m * m / decay, a < 1.0));
        loss += exp(-0.5 * z * z) * (logarithm + select(max(-2.0 * u, 0.0), 0.0, a < 1.0));
    }
    return select(LN_2, a * a, a < 1.0) - loss / (OOK_NODE_DENSITY * sqrt(2.0 * PI));
}

struct RadioCapacity {
    nats: f32,
    // The error of `nats` per unit of rounding error in F.
    sensitivity: f32,
}

// The water-filling capacity, from the ROWS modes' gains, largest first.
fn radio_capacity(gains: List) -> RadioCapacity {
    // The floors 1/gain are counted from the lowest, so that a weak link's power of 1 is not rounded away.
    let strongest = max(item(gains, 0u), 1e-30);
    var level = 1.0;
    var filled = 1.0;
    for (var i = 1u; i < ROWS; i++) {
        filled += max(1.0 / max(item(gains, i), 1e-36) - 1.0 / strongest, 0.0);
        level = min(level, filled / f32(i + 1u));
    }
    var capacity = RadioCapacity();
    for (var i = 0u; i < ROWS; i++) {
        let gain = item(gains, i);
        let bottom = select(max(1.0 / max(gain, 1e-36) - 1.0 / strongest, 0.0), 0.0, i == 0u);
        let power = max(level - bottom, 0.0);
        capacity.nats += ln_1p(gain * power);
        capacity.sensitivity += 2.0 * sqrt(gain) * sqrt(strongest) * power / (1.0 + gain * power);
    }
    return capacity;
}
