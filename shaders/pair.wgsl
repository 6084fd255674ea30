// The objective of two RUs from the covariance J of what they send. The CPU twin has the equations.
//
// Both quantisers lie in one stack. The major RU, which has no fewer rows than the minor one, takes the upper band
// and as much of the lower as it needs. Component x of a vec2 belongs to the major RU, and y to the minor.

struct Pair {
    // T = Z·Zᴴ, with the major RU's Z on the left.
    overlap: Stack,
    // 1 for the major RU's rows of the lower band, and 0 for the others.
    major: vec4f,
    // In the real parts, the ε² of each entry of the stack.
    variances: Stack,
}

// Each row gets its RU's value.
fn to_rows(pair: Pair, values: vec2f) -> Eight {
    return Eight(vec4f(values.x), select(vec4f(values.y), vec4f(values.x), pair.major > ZEROS));
}

// Each RU gets the sum of its rows.
fn to_units(pair: Pair, rows: Eight) -> vec2f {
    return vec2f(sum(rows[0] + rows[1] * pair.major), dot(rows[1], 1.0 - pair.major));
}

struct Evaluation {
    // f
    nats: f32,
    loads: vec2f,
    // The derivatives of the loads by ln(gain), which count the rows in use.
    used: vec2f,
    // The prices at which scaling a quantiser gains nothing, or 0 for an RU that stands still.
    prices: vec2f,
    // The diagonal of N⁻¹.
    passed: Eight,
    // Half the gradient of f less the priced loads.
    gradient: Stack,
}

// A loop, since the time to compile grows faster than the code.
fn inverses_of(matrices: array<Hermitian, 3>) -> array<Inverse, 3> {
    var waiting = matrices;
    var done = array<Inverse, 3>();
    for (var index = rolled(0u); ; index++) {
        done = array(done[1], done[2], inverse_of(waiting[0]));
        waiting = array(waiting[1], matrices[2], matrices[2]);
        if index >= 2u { break; }
    }
    return done;
}

fn evaluate(pair: Pair, c: Stack, moving: vec2f) -> Evaluation {
    let minor = 1.0 - pair.major;
    let same = outer(pair.major, pair.major) + outer(minor, minor);
    let major_rows = scaled_band(c.lower, pair.major);
    let minor_rows = scaled_band(c.lower, minor);
    // The minor RU's rows times Tᴴ, and the lower band as the major RU sees it.
    let reach = Band(overlaps(minor_rows, pair.overlap.upper), overlaps(minor_rows, pair.overlap.lower));
    let seen = band_plus(major_rows, 1.0, reach);
    let noisy = weighted_stack(c, pair.variances);

    let upper = mirrored(overlaps(c.upper, c.upper));
    let across = overlaps(seen, c.upper);
    let lower = weighted(mirrored(overlaps(c.lower, c.lower)), same);
    let between = weighted(mirrored(overlaps(seen, seen)), outer(ONES, ONES) - same);
    let inverses = inverses_of(array(
        Hermitian(upper, across, tile_plus(lower, 1.0, between)),
        Hermitian(upper, scaled_rows(across, pair.major), lower),
        Hermitian(
            mirrored(overlaps(noisy.upper, c.upper)),
            scaled_rows(overlaps(noisy.lower, c.upper), pair.major),
            weighted(mirrored(overlaps(noisy.lower, c.lower)), same),
        ),
    ));
    let joint = inverses[0];
    let load = inverses[1];
    let noise = inverses[2];

    let used = to_units(pair, load.deficits);
    let prices = moving * to_units(pair, joint.deficits - noise.deficits) / max(used, vec2f(1e-30));
    // J⁻¹ − price·L⁻¹
    let own = Hermitian(
        tile_plus(joint.matrix.upper, -prices.x, load.matrix.upper),
        tile_plus(joint.matrix.across, -prices.x, load.matrix.across),
        tile_plus(joint.matrix.lower, -1.0, scaled_rows(load.matrix.lower, to_rows(pair, prices)[1])),
    );
    // A row's gradient is a mix of all the rows, and those of the other RU reach it through T or Tᴴ.
    let of_major = plus_mixed(plus_mixed(Band(), own.across, c.upper), own.lower, major_rows);
    var gradient = Stack();
    for (var chunk = rolled(0u); ; chunk++) {
        let noisy_upper = chunk_of(noisy.upper, chunk);
        let noisy_lower = chunk_of(noisy.lower, chunk);
        let n = noise.matrix;
        var top = two_products(own.upper, chunk_of(c.upper, chunk), adjoint(own.across), chunk_of(seen, chunk));
        top = tile_plus(top, -1.0, two_products(n.upper, noisy_upper, adjoint(n.across), noisy_lower));
        let kept = plus_product(chunk_of(of_major, chunk), own.lower, chunk_of(reach, chunk));
        let t = pair.overlap;
        var carried = two_products(of_major.left, chunk_of(t.upper, chunk), of_major.right, chunk_of(t.lower, chunk));
        carried = plus_product(carried, own.lower, chunk_of(minor_rows, chunk));
        var bottom = tile_plus(scaled_rows(kept, pair.major), 1.0, scaled_rows(carried, minor));
        bottom = tile_plus(bottom, -1.0, two_products(n.across, noisy_upper, n.lower, noisy_lower));
        gradient = Stack(Band(gradient.upper.right, top), Band(gradient.lower.right, bottom));
        if chunk >= 1u { break; }
    }
    let nats = joint.logs - noise.logs;
    let passed = Eight(diagonal_of(noise.matrix.upper.re), diagonal_of(noise.matrix.lower.re));
    return Evaluation(sum(nats[0] + nats[1]), to_units(pair, load.logs), used, prices, passed, gradient);
}
