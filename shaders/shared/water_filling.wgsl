// Reverse water-filling on the linearised f, as in src/backend/cpu/water_filling.rs.

#import objective
#import time_split

// P, whose P·Pᴴ is the gradient.
#matrix IN_TILE ROWS USERS: PULL
// The gradient's eigenvalues c, and each RU's ln c, largest first.
#list UNITS*ROWS: GAINS LOGS
// Each RU's ln μ and load, and the share and multiplier that an ascent begins with.
#list UNITS: LEVEL LOAD SHARE MULTIPLIER

// Turns each Q to the gradient's eigenvectors. Returns this lane's part of tr(P·Pᴴ·(I − X)) at the old X.
fn decompose() -> f32 {
    var residue = 0.0;
    for (var tile = 0u; tile < TILES; tile++) {
        stream_tile(tile);
        if !is_scalar() {
            multiply(EFFECTIVE, FILTER, CHANNEL);
            multiply(PROJECTED, DIRECTIONS, CHANNEL);
            multiply(SIGNAL, PROJECTED, adjoint(EFFECTIVE));
        }
        // Y·Rᴴ comes first: it is at most 1, which keeps the weak rows of P accurate.
        whiten_by_information(PROJECTED, EFFECTIVE);
        for (var e = lane; e < entries_of(PULL); e += TEAM) {
            let p = place_of(PULL, e);
            if is_scalar() {
                let row = first_unit * ROWS + e / USERS;
                let power = exp_m1(item(NATS, row));
                put_entry(PULL, p, entry(PROJECTED, p) * ((1.0 + power) / (1.0 + power * square(item(NOISE, row)))));
            } else {
                put_entry(PULL, p, product(SIGNAL, EFFECTIVE, p) + product(DIRECTIONS, PROJECTED, p));
            }
        }
        barrier();
        for (var row = lane; row < rows_of(PULL); row += TEAM) {
            residue += row_power(PULL, row) * bounded_exp(-item(NATS, first_unit * ROWS + row));
        }
        if !is_scalar() {
            // The old directions are close, and the step is an ascent after any number of sweeps.
            orthogonalise(PULL, DIRECTIONS, WATER_FILLING_TOLERANCE, 1u);
        }
        for (var row = lane; row < rows_of(PULL); row += TEAM) {
            put_item(GAINS, first_unit * ROWS + row, max(row_power(PULL, row), 1e-35));
        }
        barrier();
    }
    leave_tiles();
    return residue;
}

fn sort_logs() {
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        let first = row / ROWS * ROWS;
        let gain = item(GAINS, row);
        var rank = first;
        for (var other = first; other < first + ROWS; other++) {
            rank += u32(item(GAINS, other) > gain || (!(item(GAINS, other) < gain) && other < row));
        }
        put_item(LOGS, rank, ln(gain));
    }
    barrier();
}

fn load_at(m: u32, level: f32) -> f32 {
    var load = 0.0;
    for (var i = 0u; i < ROWS; i++) {
        load += max(item(LOGS, m * ROWS + i) - level, 0.0);
    }
    return load;
}

fn lowest_level(m: u32) -> f32 {
    return ln(item(LEAST_MULTIPLIER, m));
}

// The inverse of `load_at`, which may lie below the lowest level.
fn level_at(m: u32, load: f32) -> f32 {
    var sum = -load;
    var level = -1e30;
    for (var i = 0u; i < ROWS; i++) {
        sum += item(LOGS, m * ROWS + i);
        level = max(level, sum / f32(i + 1u));
    }
    return level;
}

// Sets the levels that are best for the linearised f, which is `nats` − Σ min(c, μ), with their loads, shares and
// multipliers. A multiplier of 0 tells the ascent that the RU is saturated.
fn set_levels(nats: f32, fixed_inverse_alpha0: f32) {
    var low = -60.0;
    var high = 20.0;
    for (var halving = 0u; halving <= 20u; halving++) {
        let log_cost = select(0.5 * (low + high), high, halving == 20u);
        for (var m = lane; m < UNITS; m += TEAM) {
            let level = log_cost - ln(item(RADIO, m));
            put_item(LEVEL, m, level);
            put_item(LOAD, m, load_at(m, max(level, lowest_level(m))));
        }
        let needed = least_inverse_alpha0(LOAD);
        let inverse_alpha0 = select(needed, fixed_inverse_alpha0, fixed_inverse_alpha0 > 0.0);
        var lost = 0.0;
        var carried = 0.0;
        for (var m = lane; m < UNITS; m += TEAM) {
            let optical = item(OPTICAL, m) * inverse_alpha0;
            let wanted = min(item(LEVEL, m), level_at(m, optical));
            let level = max(wanted, lowest_level(m));
            let saturated = wanted <= lowest_level(m);
            let load = select(max(item(LOAD, m), optical), load_at(m, level), saturated);
            let multiplier = bounded_exp(level);
            for (var i = 0u; i < ROWS; i++) {
                lost += min(item(GAINS, m * ROWS + i), multiplier);
            }
            put_item(LEVEL, m, level);
            put_item(LOAD, m, load);
            put_item(SHARE, m, select(0.0, (load - optical) / item(RADIO, m), load > optical));
            put_item(MULTIPLIER, m, select(multiplier, 0.0, saturated));
            carried += item(MULTIPLIER, m) * item(OPTICAL, m);
        }
        let sums = unit_sum(vec4f(lost, carried, 0.0, 0.0));
        let cheap = select(
            (nats - sums.x) / inverse_alpha0 > bounded_exp(log_cost) + sums.y,
            needed > fixed_inverse_alpha0,
            fixed_inverse_alpha0 > 0.0,
        );
        low = select(low, log_cost, cheap);
        high = select(log_cost, high, cheap);
    }
}

// After `evaluate`, steps to new directions and nats, and sets C from them.
fn fill_water(fixed_inverse_alpha0: f32) {
    let nats = item(ACCESS_NATS, 0u) + team_sum(vec4f(decompose())).x;
    sort_logs();
    set_levels(nats, fixed_inverse_alpha0);
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        let m = row / ROWS;
        // A tiny load would be lost in the logarithms' rounding, so the top row gets at least its part.
        var is_top = true;
        for (var i = 0u; i < ROWS; i++) {
            is_top = is_top && item(GAINS, m * ROWS + i) <= item(GAINS, row);
        }
        let least = select(0.0, max(item(LOAD, m) / f32(ROWS), 1e-9), is_top);
        put_item(NATS, row, max(ln(item(GAINS, row)) - item(LEVEL, m), least));
    }
    barrier();
    join();
}
