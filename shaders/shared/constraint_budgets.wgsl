// The constraint of separate decompression: each RU's load must fit its own budget. src/backend/cpu/ascent/budgets.rs has
// the equations.

#import information
#import time_split
#import utility

// Each row's power p, its nats, and their derivative p/(1 + p) by the logarithm of its gain.
#list UNITS*ROWS: ROW_POWER ROW_NATS NATS_SLOPE
// Its nats after a gain that is common to its RU, and its part of tr(g·Cᴴ).
#list UNITS*ROWS: SHIFTED_NATS ROW_SLOPE
// The most nats that are of any use, to one row and to all of an RU's rows, and μ before it is kept from turning negative.
#list UNITS: MOST_ROW_NATS MOST_LOAD SIGNED_MULTIPLIER

// After `load_job`.
fn begin_constraint() {
    find_reached_users();
    clear_filters();
    for (var m = lane; m < UNITS; m += TEAM) {
        var most_row_nats = 0.0;
        var most_load = 0.0;
        for (var i = 0u; i < rank_of(m); i++) {
            let nats = select(0.0, SATURATED_NATS - ln(column_noise(m, i)), jobs[job()].nats[m * ROWS + i] > 0.0);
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
    eliminate_information();
    return apply_utility();
}

fn put_power(index: u32, power: f32) {
    put_item(ROW_POWER, index, power);
    put_item(NATS_SLOPE, index, power / (1.0 + power));
}

fn useful_budget(m: u32) -> f32 {
    return min(item(BUDGET, m), item(MOST_LOAD, m));
}

// The derivative of RU m's load by the logarithm of a common gain, which about counts the rows in use.
fn load_slope(m: u32) -> f32 {
    return max(sum_of_rows(NATS_SLOPE, m), 1e-30);
}

// Changes each RU's nats as a common gain would, and takes what is still too much from all its rows in proportion.
fn scale_to_budgets() {
    for (var r = lane; r < used_row_count; r += TEAM) {
        let row = used_row(QUANTISER, r);
        let power = row_power(QUANTISER, row);
        put_power(index_of(row), power);
        put_item(ROW_NATS, index_of(row), ln_1p(power));
    }
    barrier();
    for (var r = lane; r < used_row_count; r += TEAM) {
        let row = used_row(QUANTISER, r);
        let log_gain = (useful_budget(row.m) - sum_of_rows(ROW_NATS, row.m)) / load_slope(row.m);
        let nats = item(ROW_NATS, index_of(row));
        let shifted = max(nats + log_gain * item(NATS_SLOPE, index_of(row)), ASCENT.least_kept * nats);
        put_item(SHIFTED_NATS, index_of(row), min(shifted, item(MOST_ROW_NATS, row.m)));
    }
    barrier();
    for (var r = lane; r < used_row_count; r += TEAM) {
        let row = used_row(QUANTISER, r);
        let part = min(useful_budget(row.m) / max(sum_of_rows(SHIFTED_NATS, row.m), 1e-30), 1.0);
        let power = exp_m1(part * item(SHIFTED_NATS, index_of(row)));
        let scale = sqrt(power / max(item(ROW_POWER, index_of(row)), 1e-36));
        put_power(index_of(row), power);
        for (var j = 0u; j < ROWS; j++) {
            put_entry(QUANTISER, Place(row.m, row.i, j), scale * entry(QUANTISER, Place(row.m, row.i, j)));
        }
    }
    barrier();
}

// After `evaluate`, sets each RU's multiplier and stiffness, and prepares `half_gradient` and `row_model`.
fn differentiate(bounds: Bounds) {
    project(bounds);
    for (var s = lane; s < used_strips_of(SIGNAL); s += TEAM) {
        subtract_noise(used_strip(SIGNAL, s));
    }
    barrier();
    for (var r = lane; r < used_row_count; r += TEAM) {
        let row = used_row(SIGNAL, r);
        // tr(L⁻ᴴ·X·Cᴴ) = tr(X·Vᴴ)
        put_item(ROW_SLOPE, index_of(row), row_dot(SIGNAL, FILTER, row));
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        let rank = load_slope(m);
        let multiplier = sum_of_rows(ROW_SLOPE, m) / rank;
        put_item(SIGNED_MULTIPLIER, m, multiplier);
        put_item(MULTIPLIER, m, select(0.0, max(multiplier, 0.0), item(BUDGET, m) < item(MOST_LOAD, m)));
        put_item(STIFFNESS_NATS, m, max(rank, 1.0));
    }
}

fn row_model(row: Row) -> RowModel {
    let multiplier = item(SIGNED_MULTIPLIER, row.m);
    let floored = max(multiplier, item(LEAST_MULTIPLIER, row.m));
    let of_load = 1.0 / (1.0 + item(ROW_POWER, index_of(row)));
    let noise_weight = min(ASCENT.noise_weight * floored, ASCENT.most_noise_weight);
    return RowModel(multiplier * of_load, floored * multiplier_fall(multiplier) * of_load, noise_weight * quantised_part(row));
}

fn column_weight(m: u32, j: u32) -> f32 {
    return column_noise(m, j);
}

// Budgets have no multipliers beyond the RUs' own.
fn keep_cut_weights() {}

fn save_cut_weights() {}
