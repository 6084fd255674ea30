// The constraint of Wyner-Ziv compression: the rate is a smooth minimum of the network's cuts.
// src/backend/cpu/ascent/cuts.rs has the equations.

#import information
#import time_split

// Each RU's ln|I + A·Aᴴ|.
#list UNITS: NOISE_NATS
// The diagonal of each Γ, and the part of each row's noise that is quantisation noise.
#list UNITS*ROWS: SLOPE_DIAGONAL QUANTISED_PART
// The WEIGHTS at the best point.
#list SUBSETS: BEST_WEIGHTS

fn begin_constraint() {}

// Returns the smooth minimum less the penalty, and sets WEIGHTS to its derivatives by the cuts.
fn evaluate(bounds: Bounds) -> f32 {
    find_filters(bounds);
    sum_information(bounds);
    factorise(INFORMATION, ACCESS_EXCESS, USERS);
    var penalty = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(NOISE_NATS, m, log_det(NOISE_EXCESS, ROWS, m));
        penalty += item(LEAST_MULTIPLIER, m) * item(NOISE_NATS, m);
    }
    penalty = unit_sum(vec4f(penalty)).x;
    return smooth_minimum() - penalty;
}

fn smooth_minimum() -> f32 {
    var least = 1e30;
    var mean = 0.0;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        var cut = log_det(ACCESS_EXCESS, USERS, subset);
        for (var m = 0u; m < UNITS; m++) {
            cut += select(item(BUDGET, m) - item(NOISE_NATS, m), 0.0, includes(subset, m));
        }
        put_item(WEIGHTS, subset, cut);
        least = min(least, cut);
        mean += jobs[job].weights[subset] * cut;
    }
    let all = reduce(vec4f(-least, 0.0, mean, 0.0), SUBSETS, true);
    least = -all.x;
    mean = all.z;
    // Counted from near the weighted mean, the correction is small and keeps its digits.
    let smoothing = jobs[job].smoothing;
    let origin = min(mean, least + 20.0 * smoothing);
    var total = 0.0;
    var excess = 0.0;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        let exponent = (origin - item(WEIGHTS, subset)) / smoothing;
        put_item(WEIGHTS, subset, jobs[job].weights[subset] * bounded_exp(exponent));
        total += item(WEIGHTS, subset);
        excess += jobs[job].weights[subset] * exp_m1(exponent);
    }
    let sums = reduce(vec4f(total, excess, 0.0, 0.0), SUBSETS, false);
    total = sums.x;
    excess = sums.y;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(WEIGHTS, subset, item(WEIGHTS, subset) / total);
    }
    barrier();
    return origin - smoothing * ln_with(total, excess);
}

// After `evaluate`, sets each RU's multiplier and stiffness, and prepares `entry_slope`.
fn differentiate(bounds: Bounds) {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(MULTIPLIER, m, cut_multiplier(m));
        put_item(STIFFNESS_NATS, m, jobs[job].smoothing);
    }
    project(bounds);
    for (var e = lane; e < entries_of(SIGNAL); e += TEAM) {
        let p = place_of(SIGNAL, e);
        subtract_noise(p, noise_multiplier(p.m));
    }
    for (var index = lane; index < UNITS * ROWS; index += TEAM) {
        let row = row_of(SIGNAL, index);
        put_item(SLOPE_DIAGONAL, index, slope_matrix(Place(row.m, row.i, row.i)).x);
        put_item(QUANTISED_PART, index, inverse_diagonal(NOISE_FACTOR, row));
    }
    barrier();
}

fn noise_multiplier(m: u32) -> f32 {
    return item(MULTIPLIER, m) + item(LEAST_MULTIPLIER, m);
}

// Half the gradient by an entry of C, and the reciprocal of half the curvature.
fn entry_slope(p: Place) -> Slope {
    let part = item(QUANTISED_PART, p.m * ROWS + p.i);
    let curvature = part * (noise_multiplier(p.m) + part * item(SLOPE_DIAGONAL, p.m * ROWS + p.j));
    return Slope(half_gradient(p), 1.0 / max(curvature, 1e-36));
}

// Notes the present trial's as the best.
fn keep_cut_weights() {
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(BEST_WEIGHTS, subset, item(WEIGHTS, subset));
    }
}

fn save_cut_weights() {
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        jobs[job].weights[subset] = item(BEST_WEIGHTS, subset);
    }
}
