// The capacities of the two fronthaul links.

// The OOK capacity in nats at `amplitude` = P·g/δ, by the trapezoid rule over the noise z.
//
// With a = amplitude/2 and u = a² + a·z it is a² − E ln cosh u, which does not cancel for a < 1, and
// ln 2 − E ln(1 + e^(−2u)), which does not cancel above.
fn ook_nats(amplitude: f32) -> f32 {
    let a = min(0.5 * amplitude, OOK_SATURATION);
    var loss = 0.0;
    for (var node = rolled(0u); node < OOK_NODES; node++) {
        let z = (f32(node) - f32(OOK_NODES / 2u)) / OOK_NODE_DENSITY;
        let u = a * (a + z);
        let m = exp_m1(-abs(u));
        let decay = max(1.0 + m, 1e-30);
        let logarithm = ln_1p(select(decay * decay, 0.5 * m * m / decay, a < 1.0));
        loss += exp(-0.5 * z * z) * (logarithm + select(max(-2.0 * u, 0.0), 0.0, a < 1.0));
    }
    return select(LN_2, a * a, a < 1.0) - loss / (OOK_NODE_DENSITY * sqrt(2.0 * PI));
}

// The water-filling capacity in nats, and its sensitivity, of the channel with the rows of `channel` as columns.
// It overwrites `channel` and both squares.
fn water_filling(channel: Matrix, square: Matrix, spare: Matrix, snr: f32) -> vec2f {
    reduce_to_triangle(channel, ANTENNAS, square);
    // The level is above 1/N, so floors that add up to half of that all lie below it. Every mode then gets power, and
    // the capacity needs no rotations.
    let sizes = invert_triangle(square, ANTENNAS, spare);
    let count = f32(ANTENNAS);
    if sizes.inverse_power < min(0.5 * snr / count, 1e30) {
        let nats = sizes.log_det + count * ln((sizes.inverse_power + snr) / count);
        return vec2f(nats, sqrt(4.0 * count * sizes.power) * sqrt(sizes.inverse_power));
    }
    // The error of the capacity is of second order in the cosines that are left.
    orthogonalise(square, NO_FOLLOWER, ANTENNAS, sqrt(EPSILON), MAX_SWEEPS);
    // The floors 1/gain are counted from the lowest, so that a weak link's power of 1 is not rounded away.
    let strongest = max(row_power(square, 0u) * snr, 1e-30);
    var level = 1.0;
    var filled = 1.0;
    for (var i = rolled(1u); i < ANTENNAS; i++) {
        filled += max(1.0 / max(row_power(square, i) * snr, 1e-36) - 1.0 / strongest, 0.0);
        level = min(level, filled / f32(i + 1u));
    }
    var total = vec2f();
    for (var i = rolled(0u); i < ANTENNAS; i++) {
        let gain = row_power(square, i) * snr;
        let bottom = select(max(1.0 / max(gain, 1e-36) - 1.0 / strongest, 0.0), 0.0, i == 0u);
        let power = max(level - bottom, 0.0);
        total += vec2f(ln_1p(gain * power), 2.0 * sqrt(gain) * sqrt(strongest) * power / (1.0 + gain * power));
    }
    return total;
}
