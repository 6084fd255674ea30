// Preconditioned L-BFGS for a maximum, without a line search. src/backend/cpu/ascent/lbfgs.rs has the equations.
//
// Every invocation holds the same `Lbfgs`. Index i of an array belongs to the pair of age i.

#import history
#import reduce

// What an evaluation finds for one variable.
struct Slope {
    gradient: vec2f,
    // An estimate of the inverse curvature.
    preconditioner: f32,
}

// The inner products of pair i: s_i·g and y_i·H·g, and with pair j, s_i·y_j and y_i·H·y_j.
struct PairProducts {
    s_g: f32,
    y_h_g: f32,
    s_y: array<f32, MEMORY>,
    y_h_y: array<f32, MEMORY>,
}

// Only those with j ≤ i are kept.
struct Products {
    g_h_g: f32,
    pairs: array<PairProducts, MEMORY>,
}

struct Lbfgs {
    // The objective at the best point, and what the next full step should add to it.
    value: f32,
    expected_gain: f32,
    // The part of the full step that is taken.
    step_length: f32,
    // γ, a and b
    scale: f32,
    of_falls: array<f32, MEMORY>,
    of_steps: array<f32, MEMORY>,
}

// Makes the entries one age older, and forgets the oldest. Mesa 22 miscompiles the same shift in place, under GL.
fn with_newest(entries: array<vec2f, MEMORY>, newest: vec2f) -> array<vec2f, MEMORY> {
    var aged = array<vec2f, MEMORY>();
    aged[0] = newest;
    for (var age = 1u; age < MEMORY; age++) {
        aged[age] = entries[age - 1u];
    }
    return aged;
}

// The state after the first point, from the whole team's products.
fn begin_lbfgs(value: f32, products: Products) -> Lbfgs {
    var lbfgs = Lbfgs();
    lbfgs.value = value;
    lbfgs.expected_gain = 0.5 * ASCENT.most_step_scale * products.g_h_g;
    lbfgs.step_length = 1.0;
    lbfgs.scale = inverseSqrt(1.0 + products.g_h_g / max(ASCENT.first_gain * abs(value), 1e-30));
    return lbfgs;
}

// A variable's value at the next trial.
fn next_point(lbfgs: Lbfgs, variable: u32) -> vec2f {
    var history = history_of(variable);
    var step = history.best_gradient;
    for (var age = 0u; age < MEMORY; age++) {
        step -= lbfgs.of_falls[age] * history.falls[age];
    }
    step *= lbfgs.scale * history.preconditioner;
    for (var age = 0u; age < MEMORY; age++) {
        step += lbfgs.of_steps[age] * history.steps[age];
    }
    history.steps = with_newest(history.steps, lbfgs.step_length * step);
    put_steps(variable, history);
    return history.best_point + lbfgs.step_length * step;
}

// Whether a trial is the new best point. A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
fn is_better(lbfgs: Lbfgs, value: f32) -> bool {
    return is_below(value, 1e30) && value > lbfgs.value - 4.0 * EPSILON * abs(lbfgs.value);
}

// How a trial's variables are taken in. The first trial is always accepted.
struct Trial {
    is_first: bool,
    is_accepted: bool,
}

// Takes in one variable of a trial, and adds its terms to the lane's products.
fn record(products: ptr<function, Products>, variable: u32, point: vec2f, slope: Slope, trial: Trial) {
    var history = History();
    if trial.is_first {
        put_steps(variable, history);
    } else {
        history = history_of(variable);
        history.falls = with_newest(history.falls, history.best_gradient - slope.gradient);
    }
    history.preconditioner = slope.preconditioner;
    if trial.is_accepted {
        history.best_point = point;
        history.best_gradient = slope.gradient;
    }
    put_trial(variable, history);
    let g = history.best_gradient;
    (*products).g_h_g += slope.preconditioner * dot(g, g);
    for (var i = 0u; i < MEMORY; i++) {
        let s = history.steps[i];
        let h_y = slope.preconditioner * history.falls[i];
        (*products).pairs[i].s_g += dot(s, g);
        (*products).pairs[i].y_h_g += dot(h_y, g);
        for (var j = 0u; j <= i; j++) {
            (*products).pairs[i].s_y[j] += dot(s, history.falls[j]);
            (*products).pairs[i].y_h_y[j] += dot(h_y, history.falls[j]);
        }
    }
}

// Sums the lanes' products over the team.
fn team_products(own: Products) -> Products {
    var all = Products();
    for (var i = 0u; i < MEMORY; i++) {
        for (var j = 0u; j <= i; j++) {
            contribute(0u, own.pairs[i].s_y[j]);
            contribute(1u, own.pairs[i].y_h_y[j]);
            contribute(2u, own.pairs[i].s_g);
            contribute(3u, own.pairs[i].y_h_g);
            contribute(4u, own.g_h_g);
            add_up(5u, TEAM);
            all.pairs[i].s_y[j] = total(0u);
            all.pairs[i].y_h_y[j] = total(1u);
            all.pairs[i].s_g = total(2u);
            all.pairs[i].y_h_g = total(3u);
            all.g_h_g = total(4u);
        }
    }
    return all;
}

// Takes in a later trial, and plans the next step by the two-loop recursion.
fn plan(earlier: Lbfgs, value: f32, accepted: bool, products: Products) -> Lbfgs {
    var lbfgs = earlier;
    lbfgs.value = select(earlier.value, value, accepted);
    lbfgs.step_length = select(0.5 * earlier.step_length, min(2.0 * earlier.step_length, 1.0), accepted);
    // A pair that shows next to no curvature is left out. If it is the newest, the steps grow instead.
    var inverse_curvatures = array<f32, MEMORY>();
    for (var i = 0u; i < MEMORY; i++) {
        let least = max(ASCENT.least_curvature * abs(products.pairs[i].s_g), 1e-30);
        inverse_curvatures[i] = reciprocal_above(products.pairs[i].s_y[i], least);
    }
    let secant_scale = products.pairs[0].s_y[0] / max(products.pairs[0].y_h_y[0], 1e-37);
    lbfgs.scale = min(select(2.0 * earlier.scale, secant_scale, inverse_curvatures[0] > 0.0), ASCENT.most_step_scale);

    var slope = products.g_h_g;
    for (var i = 0u; i < MEMORY; i++) {
        var along = products.pairs[i].s_g;
        for (var j = 0u; j < i; j++) {
            along -= lbfgs.of_falls[j] * products.pairs[i].s_y[j];
        }
        lbfgs.of_falls[i] = inverse_curvatures[i] * along;
        slope -= lbfgs.of_falls[i] * products.pairs[i].y_h_g;
    }
    slope *= lbfgs.scale;
    for (var count = 1u; count <= MEMORY; count++) {
        let i = MEMORY - count;
        var along = products.pairs[i].y_h_g;
        for (var j = 0u; j < MEMORY; j++) {
            along -= lbfgs.of_falls[j] * products.pairs[max(i, j)].y_h_y[min(i, j)];
        }
        along *= lbfgs.scale;
        for (var j = i + 1u; j < MEMORY; j++) {
            along += lbfgs.of_steps[j] * products.pairs[j].s_y[i];
        }
        lbfgs.of_steps[i] = lbfgs.of_falls[i] - inverse_curvatures[i] * along;
        slope += lbfgs.of_steps[i] * products.pairs[i].s_g;
    }
    lbfgs.expected_gain = 0.5 * max(slope, ASCENT.least_expected * products.g_h_g);
    return lbfgs;
}
