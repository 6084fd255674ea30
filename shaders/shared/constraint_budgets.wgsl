// The constraint of separate decompression: each RU's load must fit its own budget. src/backend/cpu/ascent/budgets.rs has
// the equations.

#import information
#import time_split
#import utility

// Each row's power p and its nats, the factor that scales it onto the budget, and its part of tr(g·Cᴴ).
#list UNITS*ROWS: ROW_POWER ROW_NATS ROW_SCALE ROW_SLOPE
// The part of each row's noise that is quantisation noise.
#list UNITS*ROWS: QUANTISED_PART
// The most nats that are of any use, to one row and to all of an RU's rows, and μ before it is kept from turning negative.
#list UNITS: MOST_ROW_NATS MOST_LOAD SIGNED_MULTIPLIER

// After `load_job`.
fn begin_constraint() {
    find_reached_users();
    for (var m = lane; m < UNITS; m += TEAM) {
        var most_row_nats = 0.0;
        var most_load = 0.0;
        for (var i = 0u; i < rank_of(m); i++) {
            let nats = select(0.0, SATURATED_NATS - 2.0 * ln(item(NOISE, m * ROWS + i)), jobs[job].nats[m * ROWS + i] > 0.0);
            most_row_nats = max(most_row_nats, nats);
            most_load += nats;
        }
        put_item(MOST_ROW_NATS, m, most_row_nats);
        put_item(MOST_LOAD, m, most_load);
    }
}

// Scales the quantisers onto their budgets, and returns their f.
fn evaluate(bounds: Bounds) -> f32 {
    scale_to_budgets();
    find_filters(bounds);
    sum_information(bounds);
    factorise(INFORMATION, ACCESS_EXCESS, USERS);
    return apply_utility(INFORMATION, ACCESS_EXCESS);
}

// The derivative of a row's nats by the logarithm of its gain.
fn nats_slope(power: f32) -> f32 {
    return power / (1.0 + power);
}

fn scale_to_budgets() {
    for (var index = lane; index < used_row_count; index += TEAM) {
        let row = used_row(QUANTISER, index);
        let power = row_power(QUANTISER, row);
        put_item(ROW_POWER, row.m * ROWS + row.i, power);
        put_item(ROW_NATS, row.m * ROWS + row.i, ln_1p(power));
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        share_out_budget(m);
    }
    barrier();
    for (var index = lane; index < used_row_count; index += TEAM) {
        let row = used_row(QUANTISER, index);
        let power = exp_m1(item(ROW_NATS, row.m * ROWS + row.i));
        put_item(ROW_SCALE, row.m * ROWS + row.i, sqrt(power / max(item(ROW_POWER, row.m * ROWS + row.i), 1e-36)));
        put_item(ROW_POWER, row.m * ROWS + row.i, power);
    }
    barrier();
    for (var e = lane; e < used_entries_of(QUANTISER); e += TEAM) {
        let p = used_place(QUANTISER, e);
        put_entry(QUANTISER, p, entry(QUANTISER, p) * item(ROW_SCALE, p.m * ROWS + p.i));
    }
    barrier();
}

// Changes RU m's ROW_NATS as a common gain would, and takes what is still too much from all rows in proportion.
fn share_out_budget(m: u32) {
    let budget = min(item(BUDGET, m), item(MOST_LOAD, m));
    let most_row_nats = item(MOST_ROW_NATS, m);
    let end = m * ROWS + rank_of(m);
    let log_gain = (budget - sum_of_rows(ROW_NATS, m)) / max(load_slope(m), 1e-30);
    var load = 0.0;
    for (var row = m * ROWS; row < end; row++) {
        let nats = item(ROW_NATS, row);
        let shifted = min(max(nats + log_gain * nats_slope(item(ROW_POWER, row)), ASCENT.least_kept * nats), most_row_nats);
        put_item(ROW_NATS, row, shifted);
        load += shifted;
    }
    let part = min(budget / max(load, 1e-30), 1.0);
    for (var row = m * ROWS; row < end; row++) {
        put_item(ROW_NATS, row, part * item(ROW_NATS, row));
    }
}

// The derivative of RU m's load by the logarithm of a common gain, which about counts the rows in use.
fn load_slope(m: u32) -> f32 {
    var total = 0.0;
    for (var i = 0u; i < rank_of(m); i++) {
        total += nats_slope(item(ROW_POWER, m * ROWS + i));
    }
    return total;
}

// After `evaluate`, sets each RU's multiplier and stiffness, and prepares `entry_slope`.
fn differentiate(bounds: Bounds) {
    project(bounds);
    for (var e = lane; e < used_entries_of(SIGNAL); e += TEAM) {
        subtract_noise(used_place(SIGNAL, e), 0.0);
    }
    barrier();
    for (var index = lane; index < used_row_count; index += TEAM) {
        let row = used_row(SIGNAL, index);
        // tr(L⁻ᴴ·X·Cᴴ) = tr(X·Vᴴ)
        put_item(ROW_SLOPE, row.m * ROWS + row.i, row_dot(SIGNAL, FILTER, row));
        put_item(QUANTISED_PART, row.m * ROWS + row.i, inverse_diagonal(NOISE_FACTOR, row));
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        let rank = load_slope(m);
        let multiplier = sum_of_rows(ROW_SLOPE, m) / max(rank, 1e-30);
        put_item(SIGNED_MULTIPLIER, m, multiplier);
        put_item(MULTIPLIER, m, select(0.0, max(multiplier, 0.0), item(BUDGET, m) < item(MOST_LOAD, m)));
        put_item(STIFFNESS_NATS, m, max(rank, 1.0));
    }
    barrier();
}

// Half the gradient of f by an entry of C, along the budget, and the reciprocal of half the curvature.
fn entry_slope(p: Place) -> Slope {
    let multiplier = item(SIGNED_MULTIPLIER, p.m);
    let floored = max(multiplier, item(LEAST_MULTIPLIER, p.m));
    let of_load = 1.0 / (1.0 + item(ROW_POWER, p.m * ROWS + p.i));
    let noise_weight = min(ASCENT.noise_weight * floored, ASCENT.most_noise_weight);
    let from_noise = noise_weight * item(QUANTISED_PART, p.m * ROWS + p.i) * column_noise(p.m, p.j);
    let curvature = floored * multiplier_fall(multiplier) * of_load + from_noise;
    let gradient = half_gradient(p) - multiplier * of_load * entry(QUANTISER, p);
    return Slope(gradient, select(1.0 / max(curvature, 1e-36), 0.0, is_scalar() && p.i != p.j));
}

// Budgets have no multipliers beyond the RUs' own.
fn keep_cut_weights() {}

fn save_cut_weights() {}
