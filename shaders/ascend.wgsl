// One round of ascent on f/t: a water-filling step if asked, and then every L-BFGS trial. src/backend/cpu/ascend
// explains the method.

#import water_filling
#import lbfgs
#import save

struct Config {
    scalar: u32,
    fills: u32,
    steps: u32,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;
@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(2) var<storage, read_write> finished: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> slots: array<vec2f>;
@group(0) @binding(7) var<uniform> objective: Objective;

#matrix EACH_UNIT ROWS ROWS: BEST_QUANTISER
// The preconditioner: the size of a unit step of each entry of C, and of each root.
#list UNITS*ROWS*ROWS: ENTRY_STEP
#list UNITS: ROOT_STEP
// The trial's square root of the share, the budget, and Σ ln(1 + |row|²), and the factor that takes C onto the budget.
#list UNITS: ROOT BUDGET ROW_NATS BUDGET_SCALE
// 0 for a saturated RU, whose quantiser stands still, and 1 for any other.
#list UNITS: UNSATURATED
// The derivative of the load by ln(gain), which counts the rows in use; the curvature of f by the budget; the multiplier
// before it is kept from turning negative; and the rows' nats less the load, which grows as they lose their orthogonality.
#list UNITS: RANK BUDGET_CURVATURE SIGNED_MULTIPLIER OVERLAP
// Each row's part of the two gradients along C. The water-filling step is done with these lists by then.
const ACCESS_SLOPES = GAINS;
const LOAD_SLOPES = LOGS;
#list UNITS: BEST_ROOT BEST_SHARE BEST_MULTIPLIER BEST_OVERLAP
#list SUBSETS: BEST_WEIGHTS

// The roots follow the real and imaginary parts of the entries.
const ENTRIES = UNITS * ROWS * ROWS;

// t if it is fixed, or 0; the trial's t and the first one's; and what turns a squared root into a share.
var<private> fixed_inverse_alpha0: f32;
var<private> inverse_alpha0: f32;
var<private> first_inverse_alpha0: f32;
var<private> share_scale: f32;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    fixed_inverse_alpha0 = jobs[job].inverse_alpha0;
    load_links();
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(SHARE, m, jobs[job].units[m].share);
        put_item(MULTIPLIER, m, jobs[job].units[m].multiplier);
    }
    load_job();
    var earlier_value = 0.0;
    // The trials count from 1. What comes before them is the water-filling step.
    for (var trial = select(1u - config.fills, 1u, HAS_CUTS); trial <= config.steps + 1u; trial++) {
        let first = trial == 1u;
        if trial > 0u {
            set_budgets(first);
            advance(first);
        }
        evaluate();
        if !HAS_CUTS && trial == 0u {
            fill_water(fixed_inverse_alpha0);
            continue;
        }
        accept_or_reject(first, first || trial <= config.steps);
        if trial + LOOK_BACK <= config.steps + 1u || first {
            earlier_value = lbfgs.value;
        }
    }
    finish(earlier_value);
    end_job();
}

// Sets the trial's shares, t and budgets.
fn set_budgets(first: bool) {
    var total = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        if first {
            put_item(ROOT, m, sqrt(max(item(SHARE, m), LEAST_SHARE)));
            put_item(UNSATURATED, m, f32(item(MULTIPLIER, m) > 0.0));
            put_item(BEST_OVERLAP, m, 0.0);
        } else {
            put_item(ROOT, m, item(BEST_ROOT, m) + item(ROOT_STEP, m) * next_step(2u * ENTRIES + m));
        }
        total += square(item(ROOT, m));
    }
    total = unit_sum(vec4f(total)).x;
    let is_fixed = fixed_inverse_alpha0 > 0.0;
    inverse_alpha0 = select(1.0 + total, fixed_inverse_alpha0, is_fixed);
    share_scale = select(1.0, (fixed_inverse_alpha0 - 1.0) / max(total, 1e-20), is_fixed);
    first_inverse_alpha0 = select(first_inverse_alpha0, inverse_alpha0, first);
    for (var m = lane; m < UNITS; m += TEAM) {
        let share = share_scale * square(item(ROOT, m));
        put_item(SHARE, m, share);
        put_item(BUDGET, m, max(item(OPTICAL, m) * inverse_alpha0 + item(RADIO, m) * share, LEAST_BUDGET));
    }
}

fn best_entry(p: Place) -> vec2f {
    if lbfgs.accepted {
        return entry(QUANTISER, p);
    }
    return entry(BEST_QUANTISER, p);
}

// Steps each quantiser from the best point, and scales it onto its budget.
fn advance(first: bool) {
    for (var e = lane; !first && e < ENTRIES; e += TEAM) {
        let p = place_of(QUANTISER, e);
        let best = best_entry(p);
        put_entry(BEST_QUANTISER, p, best);
        put_entry(QUANTISER, p, best + item(ENTRY_STEP, e) * vec2f(next_step(e), next_step(ENTRIES + e)));
    }
    barrier();
    if HAS_CUTS {
        return;
    }
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        put_item(POWERS, row, row_power(QUANTISER, row));
    }
    barrier();
    for (var m = lane; m < UNITS; m += TEAM) {
        find_budget_scale(m, select(1u, 4u, first));
    }
    barrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(QUANTISER, e);
        put_entry(QUANTISER, p, entry(QUANTISER, p) * item(BUDGET_SCALE, p.m));
    }
    barrier();
}

// Newton's method on ln(nats) against ln(gain). A saturated RU is only ever scaled down.
fn find_budget_scale(m: u32, iterations: u32) {
    let wanted = item(BUDGET, m) + item(BEST_OVERLAP, m);
    var gain = 1.0;
    for (var iteration = 0u; iteration <= iterations; iteration++) {
        var nats = 0.0;
        var slope = 0.0;
        for (var i = 0u; i < ROWS; i++) {
            let power = gain * item(POWERS, m * ROWS + i);
            nats += ln_1p(power);
            slope += power / (1.0 + power);
        }
        put_item(ROW_NATS, m, nats);
        if iteration < iterations {
            let step = ln(wanted / max(nats, 1e-25)) * nats / max(slope, 1e-25);
            gain *= exp(clamp(step, -30.0, 30.0 * item(UNSATURATED, m)));
        }
    }
    put_item(BUDGET_SCALE, m, sqrt(gain));
}

// Returns the smoothed minimum over the cuts, and sets the trial's weights to its derivatives.
fn smoothed_minimum() -> f32 {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(LOAD, m, log_det(NOISE_EXCESS, ROWS, m));
    }
    barrier();
    var least = 1e30;
    var mean = 0.0;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        var cut = item(ACCESS_NATS, subset);
        for (var m = 0u; m < UNITS; m++) {
            cut += select(item(BUDGET, m) - item(LOAD, m), 0.0, includes(subset, m));
        }
        put_item(WEIGHTS, subset, cut);
        least = min(least, cut);
        mean += jobs[job].weights[subset] * cut;
    }
    // Counted from near the weighted mean, the correction is small and keeps its digits.
    let all = reduce(vec4f(-least, 0.0, mean, 0.0), SUBSETS, true);
    let smoothing = jobs[job].smoothing;
    let origin = min(all.z, 20.0 * smoothing - all.x);
    var sums = vec2f();
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        let exponent = (origin - item(WEIGHTS, subset)) / smoothing;
        let terms = jobs[job].weights[subset] * vec2f(bounded_exp(exponent), exp_m1(exponent));
        put_item(WEIGHTS, subset, terms.x);
        sums += terms;
    }
    sums = reduce(vec4f(sums, 0.0, 0.0), SUBSETS, false).xy;
    for (var subset = lane; subset < SUBSETS; subset += TEAM) {
        put_item(WEIGHTS, subset, item(WEIGHTS, subset) / sums.x);
    }
    barrier();
    return origin - smoothing * ln_with(sums.x, sums.y);
}

// Half the gradient by C of f − μ·ln|I + A·Aᴴ|, which is L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + μ·I)·V·diag(ε²)). Without cuts μ is 0.
fn access_gradients(first: bool) {
    for (var m = lane; HAS_CUTS && m < UNITS; m += TEAM) {
        put_item(MULTIPLIER, m, cut_multiplier(m));
    }
    project(first);
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(SIGNAL, e);
        var leak = product(EXPLAINED, FILTER, p);
        if HAS_CUTS {
            leak += (item(MULTIPLIER, p.m) + item(LEAST_MULTIPLIER, p.m)) * entry(FILTER, p);
        }
        put_entry(SIGNAL, p, entry(SIGNAL, p) - square(column_noise(p)) * leak);
    }
    barrier();
    multiply(ACCESS_GRADIENT, adjoint(NOISE_FACTOR), SIGNAL);
}

// A budget's multiplier is the ratio of the two gradients along C.
fn find_multipliers() {
    if !HAS_CUTS {
        load_gradients();
        for (var row = lane; row < UNITS * ROWS; row += TEAM) {
            put_item(ACCESS_SLOPES, row, row_dot(ACCESS_GRADIENT, QUANTISER, row));
            put_item(LOAD_SLOPES, row, row_dot(LOAD_GRADIENT, QUANTISER, row));
        }
        barrier();
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        var width = jobs[job].smoothing;
        if !HAS_CUTS {
            let rank = sum_of_rows(LOAD_SLOPES, m);
            let signed_multiplier = item(UNSATURATED, m) * sum_of_rows(ACCESS_SLOPES, m) / max(rank, 1e-30);
            width = max(rank, 1.0);
            put_item(SIGNED_MULTIPLIER, m, signed_multiplier);
            put_item(MULTIPLIER, m, max(signed_multiplier, 0.0));
            put_item(RANK, m, width);
            put_item(OVERLAP, m, max(item(ROW_NATS, m) - item(LOAD, m), 0.0));
        }
        let multiplier = item(MULTIPLIER, m);
        put_item(BUDGET_CURVATURE, m, multiplier * max(1.0 - multiplier, LEAST_CURVATURE_FACTOR) / width);
    }
    barrier();
}

// The size of a unit step of an entry of C, from half the curvature along it near an optimum.
fn entry_step(p: Place) -> f32 {
    let row = p.m * ROWS + p.i;
    let multiplier = max(item(MULTIPLIER, p.m), 1e-20);
    let passed = inverse_diagonal(NOISE_FACTOR, row);
    var curvature: f32;
    if HAS_CUTS {
        curvature = passed * (multiplier + item(LEAST_MULTIPLIER, p.m) + diagonal(SLOPE, p.m, p.j) * passed);
    } else {
        let from_noise = passed * min(NOISE_WEIGHT * multiplier, MOST_NOISE_WEIGHT) * square(column_noise(p));
        curvature = multiplier / (1.0 + row_power(QUANTISER, row)) + from_noise;
    }
    return select(item(UNSATURATED, p.m) * inverseSqrt(max(2.0 * curvature, 1e-37)), 0.0, is_scalar() && p.i != p.j);
}

// Takes in the gradient by the quantisers.
fn differentiate(first: bool) {
    access_gradients(first);
    find_multipliers();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(QUANTISER, e);
        if first {
            put_item(ENTRY_STEP, e, entry_step(p));
        }
        var gradient = entry(ACCESS_GRADIENT, p);
        if !HAS_CUTS {
            gradient -= item(SIGNED_MULTIPLIER, p.m) * entry(LOAD_GRADIENT, p);
        }
        gradient *= 2.0 * first_inverse_alpha0 / inverse_alpha0 * item(ENTRY_STEP, e);
        record_gradient(e, gradient.x, first);
        record_gradient(ENTRIES + e, gradient.y, first);
    }
}

// The Lagrangian term for missing the budget, or under Wyner-Ziv a small penalty on ln|I + A·Aᴴ|. A load far over its
// budget is charged in full. A trial that was not differentiated has the multiplier of the one before, which holds only
// for a near miss.
fn budget_penalty(m: u32, differentiated: bool) -> f32 {
    if HAS_CUTS {
        return item(LEAST_MULTIPLIER, m) * item(LOAD, m);
    }
    let excess = item(LOAD, m) - item(BUDGET, m);
    let near_miss = item(UNSATURATED, m) * abs(excess) - BUDGET_TOLERANCE * item(RANK, m);
    let doubt = max(select(near_miss, excess - item(RANK, m), differentiated), 0.0);
    return doubt + excess * item(MULTIPLIER, m) * (1.0 + 0.5 * excess / item(RANK, m));
}

// Takes in the gradient by the roots, where a unit of RF time has this cost.
fn differentiate_roots(cost: f32, first: bool) {
    for (var m = lane; m < UNITS; m += TEAM) {
        let slope = (item(MULTIPLIER, m) * item(RADIO, m) - cost) * share_scale;
        if first {
            let leverage = (item(RADIO, m) + item(OPTICAL, m)) * share_scale * 2.0 * item(ROOT, m);
            let curvature = 2.0 * abs(slope) + item(BUDGET_CURVATURE, m) * leverage * leverage;
            put_item(ROOT_STEP, m, reciprocal_above(sqrt(curvature), 1e-12));
        }
        let gradient = first_inverse_alpha0 / inverse_alpha0 * slope * 2.0 * item(ROOT, m) * item(ROOT_STEP, m);
        record_gradient(2u * ENTRIES + m, gradient, first);
    }
}

// After `evaluate`, accepts or rejects the trial. The objective is f/t, times the first t.
fn accept_or_reject(first: bool, with_gradient: bool) {
    var nats = item(ACCESS_NATS, 0u);
    if HAS_CUTS {
        nats = smoothed_minimum();
    } else {
        factorise_loads();
        for (var m = lane; m < UNITS; m += TEAM) {
            put_item(LOAD, m, log_det(LOAD_EXCESS, ROWS, m));
        }
    }
    if with_gradient {
        differentiate(first);
    }
    // What a unit of RF time costs: lost access time if t is free, and the other RUs' loss if it is fixed.
    let is_fixed = fixed_inverse_alpha0 > 0.0;
    var sums = vec4f();
    for (var m = lane; m < UNITS; m += TEAM) {
        let worth = item(MULTIPLIER, m) * select(item(OPTICAL, m), item(RADIO, m) * item(SHARE, m), is_fixed);
        sums += vec4f(budget_penalty(m, with_gradient), worth, item(SHARE, m), select(item(RANK, m), 0.0, HAS_CUTS));
    }
    sums = unit_sum(sums);
    nats -= sums.x;
    differentiate_roots(select(nats / inverse_alpha0 - sums.y, sums.y / max(sums.z, 1e-20), is_fixed), first);
    let trial = take_products();
    if first {
        begin_lbfgs(nats, select(inverseSqrt(1.0 + trial.y_y / (FIRST_STEP_LIMIT * max(sums.w, 1.0))), 1.0, HAS_CUTS));
    } else {
        accept_step(nats * first_inverse_alpha0 / inverse_alpha0, trial);
    }
    for (var m = lane; lbfgs.accepted && m < UNITS; m += TEAM) {
        put_item(BEST_ROOT, m, item(ROOT, m));
        put_item(BEST_SHARE, m, item(SHARE, m));
        put_item(BEST_MULTIPLIER, m, item(MULTIPLIER, m));
        put_item(BEST_OVERLAP, m, select(item(OVERLAP, m), 0.0, HAS_CUTS));
    }
    for (var subset = lane; HAS_CUTS && lbfgs.accepted && subset < SUBSETS; subset += TEAM) {
        put_item(BEST_WEIGHTS, subset, item(WEIGHTS, subset));
    }
}

// Stores the best point.
fn finish(earlier_value: f32) {
    for (var e = lane; e < ENTRIES; e += TEAM) {
        put_entry(QUANTISER, place_of(QUANTISER, e), best_entry(place_of(QUANTISER, e)));
    }
    barrier();
    save_job(true);
    for (var m = lane; is_real && m < UNITS; m += TEAM) {
        jobs[job].units[m].share = item(BEST_SHARE, m);
        jobs[job].units[m].multiplier = item(BEST_MULTIPLIER, m);
    }
    for (var subset = lane; HAS_CUTS && is_real && subset < SUBSETS; subset += TEAM) {
        jobs[job].weights[subset] = item(BEST_WEIGHTS, subset);
    }
    if is_real && lane == 0u {
        jobs[job].value = lbfgs.value / first_inverse_alpha0;
        jobs[job].earlier_value = earlier_value / first_inverse_alpha0;
    }
}
