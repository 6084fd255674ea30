// The RF time split as variables of an ascent. src/backend/cpu/ascent/time_split.rs has the equations.

#import lbfgs
#import reduce

// Each RU's o and r, the root of its share, that share, and its budget.
#list UNITS: OPTICAL RADIO ROOT SHARE BUDGET
// What the constraint sets: μ, and over how many nats of budget that changes by about itself.
#list UNITS: MULTIPLIER STIFFNESS_NATS

struct TimeSplit {
    is_fixed: bool,
    // t
    inverse_alpha0: f32,
    // What turns a squared root into a share.
    share_scale: f32,
}

fn load_time_split() -> TimeSplit {
    for (var m = lane; m < UNITS; m += TEAM) {
        let unit = jobs[job()].units[m];
        put_item(OPTICAL, m, unit.optical);
        put_item(RADIO, m, unit.radio);
        put_item(ROOT, m, sqrt(unit.share));
    }
    return TimeSplit(jobs[job()].inverse_alpha0 > 0.0, jobs[job()].inverse_alpha0, 1.0);
}

// From the roots to t, the shares and the budgets. It is also a barrier for what came before.
fn set_budgets(earlier: TimeSplit) -> TimeSplit {
    var squares = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        squares += square(item(ROOT, m));
    }
    squares = team_sum(squares, UNITS);
    var split = TimeSplit(false, 1.0 + squares, 1.0);
    if earlier.is_fixed {
        split = TimeSplit(true, earlier.inverse_alpha0, (earlier.inverse_alpha0 - 1.0) / max(squares, 1e-20));
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        let share = split.share_scale * square(item(ROOT, m));
        put_item(SHARE, m, share);
        put_item(BUDGET, m, max(item(OPTICAL, m) * split.inverse_alpha0 + item(RADIO, m) * share, LEAST_BUDGET));
    }
    return split;
}

// ν, given f. It is also a barrier for what came before.
fn time_price(split: TimeSplit, nats: f32) -> f32 {
    var optical_worth = 0.0;
    var radio_worth = 0.0;
    var shares = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        optical_worth += item(MULTIPLIER, m) * item(OPTICAL, m);
        radio_worth += item(MULTIPLIER, m) * item(RADIO, m) * item(SHARE, m);
        shares += item(SHARE, m);
    }
    contribute(0u, optical_worth);
    contribute(1u, radio_worth);
    contribute(2u, shares);
    add_up(3u, UNITS);
    optical_worth = total(0u);
    radio_worth = total(1u);
    shares = total(2u);
    return select(nats / split.inverse_alpha0 - optical_worth, radio_worth / max(shares, 1e-20), split.is_fixed);
}

// The part by which a row's slope μ falls when the row gets one more nat.
fn multiplier_fall(multiplier: f32) -> f32 {
    return max(1.0 - multiplier, ASCENT.least_multiplier_fall);
}

// The gradient of f/t by RU m's root, at the price ν.
fn root_slope(split: TimeSplit, price: f32, m: u32) -> Slope {
    let multiplier = item(MULTIPLIER, m);
    let slope = (multiplier * item(RADIO, m) - price) * split.share_scale;
    // The budget's derivative by the root, and the curvature of f by the budget.
    let leverage = (item(RADIO, m) + item(OPTICAL, m)) * (split.share_scale * 2.0 * item(ROOT, m));
    let by_budget = multiplier * multiplier_fall(multiplier) / item(STIFFNESS_NATS, m);
    let curvature = 2.0 * abs(slope) + by_budget * leverage * leverage;
    let gradient = slope * 2.0 * item(ROOT, m) / split.inverse_alpha0;
    return Slope(vec2f(gradient, 0.0), split.inverse_alpha0 * reciprocal_above(curvature, 1e-24));
}
