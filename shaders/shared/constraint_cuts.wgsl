// The constraint of Wyner-Ziv compression: the rate is a smooth minimum of the network's cuts.
// src/backend/cpu/ascent/cuts.rs has the equations.

#import information
#import time_split

// Each RU's ln|I + A·Aᴴ|.
#list UNITS: NOISE_NATS
// The diagonal of each Γ.
#list UNITS*ROWS: SLOPE_DIAGONAL
// The WEIGHTS at the best point.
#list SUBSETS: BEST_WEIGHTS

fn begin_constraint() {}

// Returns the smooth minimum less the penalty, and sets WEIGHTS to its derivatives by the cuts.
fn evaluate(bounds: Bounds) -> f32 {
    find_filters(bounds);
    sum_information(bounds);
    invert(INFORMATION, ACCESS_PIVOTS);
    var penalty = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(NOISE_NATS, m, log_det(NOISE_PIVOTS, m));
        penalty += item(LEAST_MULTIPLIER, m) * item(NOISE_NATS, m);
    }
    penalty = team_sum(penalty, UNITS);
    return smooth_minimum() - penalty;
}

fn smooth_minimum() -> f32 {
    var least = 1e30;
    var mean = 0.0;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        var cut = log_det(ACCESS_PIVOTS, subset);
        for (var m = 0u; m < UNITS; m++) {
            cut += select(item(BUDGET, m) - item(NOISE_NATS, m), 0.0, includes(subset, m));
        }
        put_item(WEIGHTS, subset, cut);
        least = min(least, cut);
        mean += jobs[job()].weights[subset] * cut;
    }
    least = -team_max(-least, SUBSETS);
    mean = team_sum(mean, SUBSETS);
    // Counted from near the weighted mean, the correction is small and keeps its digits.
    let smoothing = jobs[job()].smoothing;
    let origin = min(mean, least + 20.0 * smoothing);
    var all_weights = 0.0;
    var excess = 0.0;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        let exponent = (origin - item(WEIGHTS, subset)) / smoothing;
        put_item(WEIGHTS, subset, jobs[job()].weights[subset] * bounded_exp(exponent));
        all_weights += item(WEIGHTS, subset);
        excess += jobs[job()].weights[subset] * exp_m1(exponent);
    }
    contribute(0u, all_weights);
    contribute(1u, excess);
    add_up(2u, SUBSETS);
    all_weights = total(0u);
    excess = total(1u);
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(WEIGHTS, subset, item(WEIGHTS, subset) / all_weights);
    }
    barrier();
    return origin - smoothing * ln_with(all_weights, excess);
}

// After `evaluate`, sets each RU's multiplier and stiffness, and prepares `half_gradient` and `row_model`.
fn differentiate(bounds: Bounds) {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(MULTIPLIER, m, cut_multiplier(m));
        put_item(STIFFNESS_NATS, m, jobs[job()].smoothing);
    }
    project(bounds);
    for (var index = lane; index < UNITS * ROWS; index += TEAM) {
        let row = row_of(SIGNAL, index);
        let p = Place(row.m, row.i, row.i);
        put_entry(EXPLAINED, p, entry(EXPLAINED, p) + noise_multiplier(row.m) * identity(p));
        put_item(SLOPE_DIAGONAL, index, row_dot(PROJECTED, CHANNEL, row));
    }
    barrier();
    for (var s = lane; s < used_strips_of(SIGNAL); s += TEAM) {
        subtract_noise(used_strip(SIGNAL, s));
    }
}

fn noise_multiplier(m: u32) -> f32 {
    return item(MULTIPLIER, m) + item(LEAST_MULTIPLIER, m);
}

fn row_model(row: Row) -> RowModel {
    let part = quantised_part(row);
    return RowModel(0.0, part * noise_multiplier(row.m), part * part);
}

fn column_weight(m: u32, j: u32) -> f32 {
    return item(SLOPE_DIAGONAL, m * ROWS + j);
}

// Notes the present trial's as the best.
fn keep_cut_weights() {
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(BEST_WEIGHTS, subset, item(WEIGHTS, subset));
    }
}

fn save_cut_weights() {
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        jobs[job()].weights[subset] = item(BEST_WEIGHTS, subset);
    }
}
