// L-BFGS without a line search, as in src/backend/cpu/lbfgs.rs. Every invocation holds the same few numbers, and each
// variable's history belongs to one lane. Component i of a vector belongs to the pair of age i, and MEMORY is at most 3.

#import memory

// For each variable: the gradient at the best point, and rings of the steps and the gradient's changes.
#list VARIABLES: GRADIENTS
#list MEMORY*VARIABLES: STEPS CHANGES

// Inner products of the steps s and the changes y with the trial's gradient g, and of the newest pair.
struct Products {
    s_g: vec3f,
    y_g: vec3f,
    s_s: f32,
    s_y: f32,
    y_y: f32,
}

struct Lbfgs {
    // The objective at the best point, and whether the last trial became that point.
    value: f32,
    accepted: bool,
    // The trials since the first, which turns the rings.
    trials: u32,
    // The products with the best point's gradient.
    s_g: vec3f,
    y_g: vec3f,
    // Column j holds s_i·y_j for the older pairs i, and y_i·y_j for all.
    s_y: mat3x3f,
    y_y: mat3x3f,
    // 1/(s·y), or 0 for a pair without positive curvature.
    weights: vec3f,
    // The scale of the first guess at the inverse Hessian, and the share of the full step that is taken.
    scale: f32,
    step_length: f32,
    // The next step is made of the gradient, the steps and the changes in these amounts.
    of_gradient: f32,
    of_steps: vec3f,
    of_changes: vec3f,
}

var<private> lbfgs: Lbfgs;
// This lane's part of the trial's products.
var<private> products: Products;

const REMEMBERED = vec3f(1.0, f32(MEMORY > 1u), f32(MEMORY > 2u));

// Where a variable's entry of some age lies, after this many trials.
fn ring(variable: u32, trials: u32, age: u32) -> u32 {
    return (trials + MEMORY - age) % MEMORY * VARIABLES + variable;
}

fn history(list: List, variable: u32, trials: u32) -> vec3f {
    if MEMORY == 1u {
        return vec3f(item(list, variable), 0.0, 0.0);
    }
    let ages = vec3u(ring(variable, trials, 0u), ring(variable, trials, 1u), ring(variable, trials, 2u));
    return REMEMBERED * vec3f(item(list, ages.x), item(list, ages.y), item(list, ages.z));
}

// One entry of the next step, which replaces the oldest.
fn next_step(variable: u32) -> f32 {
    let changes = history(CHANGES, variable, lbfgs.trials);
    let gradient = item(GRADIENTS, variable) - select(0.0, changes.x, lbfgs.accepted);
    let from_steps = dot(lbfgs.of_steps, history(STEPS, variable, lbfgs.trials));
    let step = lbfgs.of_gradient * gradient + from_steps + dot(lbfgs.of_changes, changes);
    put_item(GRADIENTS, variable, gradient);
    put_item(STEPS, ring(variable, lbfgs.trials + 1u, 0u), step);
    return step;
}

// Takes in one entry of a trial's gradient. The `first` starts the history, and counts as a change from zero.
fn record_gradient(variable: u32, gradient: f32, first: bool) {
    if first {
        put_item(GRADIENTS, variable, gradient);
        for (var age = 0u; age < MEMORY; age++) {
            put_item(STEPS, age * VARIABLES + variable, 0.0);
            put_item(CHANGES, age * VARIABLES + variable, 0.0);
        }
        products.y_y += gradient * gradient;
        return;
    }
    put_item(CHANGES, ring(variable, lbfgs.trials + 1u, 0u), item(GRADIENTS, variable) - gradient);
    let steps = history(STEPS, variable, lbfgs.trials + 1u);
    let changes = history(CHANGES, variable, lbfgs.trials + 1u);
    products.s_g += steps * gradient;
    products.y_g += changes * gradient;
    products.s_s += steps.x * steps.x;
    products.s_y += steps.x * changes.x;
    products.y_y += changes.x * changes.x;
}

// The whole team's products. The lane's own start again from zero.
fn take_products() -> Products {
    let newest = team_sum(vec4f(products.s_g.x, products.y_g.x, products.s_s, products.s_y));
    let older = team_sum(vec4f(products.s_g.y, products.y_g.y, products.y_y, 0.0));
    var oldest = vec4f();
    if MEMORY > 2u {
        oldest = team_sum(vec4f(products.s_g.z, products.y_g.z, 0.0, 0.0));
    }
    products = Products();
    return Products(vec3f(newest.x, older.x, oldest.x), vec3f(newest.y, older.y, oldest.y), newest.z, newest.w, older.z);
}

// The state after the first point. The first step is this `part` of the gradient.
fn begin_lbfgs(value: f32, part: f32) {
    lbfgs = Lbfgs();
    lbfgs.value = value;
    lbfgs.accepted = true;
    lbfgs.scale = 1.0;
    lbfgs.step_length = 1.0;
    lbfgs.of_gradient = part;
}

// Every pair one age older.
fn aged(a: mat3x3f, newest: vec3f, across: vec2f) -> mat3x3f {
    return mat3x3f(newest, vec3f(across.x, a[0].xy), vec3f(across.y, a[1].xy));
}

// Decides whether the trial is the new best point, and plans the next step.
fn accept_step(value: f32, trial: Products) {
    // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
    let finite = is_below(trial.y_y, 1e30) && is_below(value, 1e30);
    lbfgs.accepted = finite && value > lbfgs.value - 4.0 * EPSILON * abs(lbfgs.value);
    lbfgs.value = select(lbfgs.value, value, lbfgs.accepted);
    lbfgs.step_length = select(0.5 * lbfgs.step_length, min(2.0 * lbfgs.step_length, 1.0), lbfgs.accepted);
    lbfgs.trials++;

    // The newest change is the best point's gradient less the trial's.
    let s_y = REMEMBERED * vec3f(trial.s_y, lbfgs.s_g.xy - trial.s_g.yz);
    let y_y = REMEMBERED * vec3f(trial.y_y, lbfgs.y_g.xy - trial.y_g.yz);
    lbfgs.s_y = aged(lbfgs.s_y, vec3f(0.0, s_y.yz), vec2f());
    lbfgs.y_y = aged(lbfgs.y_y, y_y, y_y.yz);
    lbfgs.s_g = select(trial.s_g + s_y, trial.s_g, lbfgs.accepted);
    lbfgs.y_g = select(trial.y_g + y_y, trial.y_g, lbfgs.accepted);
    let least = max(LEAST_CURVATURE * trial.s_s, 1e-30);
    lbfgs.weights = REMEMBERED * vec3f(reciprocal_above(trial.s_y, least), lbfgs.weights.xy);
    lbfgs.scale = min(select(2.0 * lbfgs.scale, trial.s_y / max(trial.y_y, 1e-37), trial.s_y > least), MOST_STEP_SCALE);
    plan();
}

// The two-loop recursion. `s_y` is strictly triangular, so MEMORY substitutions solve each of its two systems.
fn plan() {
    var first = vec3f();
    for (var i = 0u; i < MEMORY; i++) {
        first = lbfgs.weights * (lbfgs.s_g - lbfgs.s_y * first);
    }
    let along = lbfgs.scale * (lbfgs.y_g - lbfgs.y_y * first);
    var second = vec3f();
    for (var i = 0u; i < MEMORY; i++) {
        second = first - lbfgs.weights * (along + second * lbfgs.s_y);
    }
    lbfgs.of_gradient = lbfgs.step_length * lbfgs.scale;
    lbfgs.of_steps = lbfgs.step_length * second;
    lbfgs.of_changes = -lbfgs.of_gradient * first;
}
