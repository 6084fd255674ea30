// L-BFGS without a line search: every evaluation either moves or shortens the next step, and teaches curvature.
//
// The two-loop recursion runs on inner products alone, so the long vectors are passed over twice a step, and by
// each RU's own invocation. Component i of a vec3 belongs to the pair of age i.
const_assert MEMORY == 3u;

// Each RU's C, and then the shares' roots.
const UNIT_VECTORS = ROW_TILES * ROW_TILES * 8u;
const VECTOR_SIZE = UNITS * (UNIT_VECTORS + 1u);
// The gradient at the best point, and rings of steps and gradient changes.
const HISTORY_STRIDE = (1u + 2u * MEMORY) * VECTOR_SIZE;

// Inner products of the steps s and changes y with the trial's gradient g and the newest change.
struct Products {
    s_g: vec3f,
    s_s: f32,
    y_g: vec3f,
    g_g: f32,
    s_y: vec3f,
    y_y: vec3f,
}

struct Lbfgs {
    // Each RU's part of the trial's products.
    parts: array<Products, UNITS>,
    // Column j holds s_i·y_j, and y_i·y_j, for the pairs i that are not newer.
    s_y: mat3x3f,
    y_y: mat3x3f,
    // 1/(s·y), or 0 for a pair without positive curvature.
    weights: vec3f,
    // The objective at the best point.
    value: f32,
    // The next step is made of the gradient, the steps and the changes in these amounts.
    of_steps: vec3f,
    of_gradient: f32,
    of_changes: vec3f,
    accepted: u32,
    // The scale of the first guess at the inverse Hessian, and the share of the full step that is taken.
    scale: f32,
    reach: f32,
}

// How one stage makes the next step.
struct Recipe {
    of_steps: vec3f,
    of_changes: vec3f,
    of_gradient: f32,
    accepted: bool,
}

fn gradient_at(index: u32) -> u32 {
    return interleaved(HISTORY_STRIDE) + index * LANES;
}

// The step that led to trial number `trial`, from 1. The change is MEMORY vectors further on.
fn step_at(trial: u32, index: u32) -> u32 {
    return gradient_at(index + (1u + trial % MEMORY) * VECTOR_SIZE);
}

fn change_at(trial: u32, index: u32) -> u32 {
    return step_at(trial, index + MEMORY * VECTOR_SIZE);
}

// The steps or changes up to trial `newest`, by age, and zeros where there are none yet.
fn remembered(newest: u32, index: u32, first_age: u32) -> mat3x4f {
    var vectors = mat3x4f();
    if first_age == 0u && newest > 0u {
        vectors[0] = history[step_at(newest, index)];
    }
    if newest > 1u {
        vectors[1] = history[step_at(newest - 1u, index)];
    }
    if newest > 2u {
        vectors[2] = history[step_at(newest - 2u, index)];
    }
    return vectors;
}

// Takes in four entries of the trial's gradient.
fn observe(p: Products, index: u32, gradient: vec4f) -> Products {
    let g = select(ZEROS, gradient, abs(gradient) < vec4f(1e15));
    let power = p.g_g + dot(gradient, gradient);
    if call.step == 0u {
        history[gradient_at(index)] = g;
        return p;
    }
    let s = remembered(call.step, index, 0u);
    var y = remembered(call.step, index + MEMORY * VECTOR_SIZE, 1u);
    y[0] = history[gradient_at(index)] - g;
    history[change_at(call.step, index)] = y[0];
    return Products(p.s_g + g * s, p.s_s + dot(s[0], s[0]), p.y_g + g * y, power, p.s_y + y[0] * s, p.y_y + y[0] * y);
}

fn add_products(a: Products, b: Products) -> Products {
    return Products(a.s_g + b.s_g, a.s_s + b.s_s, a.y_g + b.y_g, a.g_g + b.g_g, a.s_y + b.s_y, a.y_y + b.y_y);
}

// The older columns of a table of products, one age on, behind a new first column.
fn aged(newest: vec3f, table: mat3x3f) -> mat3x3f {
    return mat3x3f(newest, vec3f(0.0, table[0].xy), vec3f(0.0, 0.0, table[1].y));
}

// Takes in the trial's value and products, decides whether it is the new best point, and plans the next step.
fn decide(trial_value: f32, p: Products) -> Recipe {
    let own = &states[job].lbfgs;
    if call.step == 0u {
        own.s_y = mat3x3f();
        own.y_y = mat3x3f();
        own.weights = vec3f();
        own.value = trial_value;
        own.scale = 1.0;
        own.reach = 1.0;
        return Recipe(vec3f(), vec3f(), 1.0, true);
    }
    // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
    let finite = p.g_g + abs(trial_value) < 1e30;
    let accepted = finite && trial_value > own.value - 4.0 * EPSILON * abs(own.value);
    let curved = finite && p.s_y.x > max(1e-3 * p.s_s, 1e-30);
    let weights = vec3f(select(0.0, 1.0 / p.s_y.x, curved), own.weights.xy);
    let scale = min(select(2.0 * own.scale, p.s_y.x / p.y_y.x, curved), 16.0);
    let reach = select(0.5 * own.reach, min(2.0 * own.reach, 1.0), accepted);
    let s_y = aged(p.s_y, own.s_y);
    let y_y = aged(p.y_y, own.y_y);
    own.s_y = s_y;
    own.y_y = y_y;
    own.weights = weights;
    own.scale = scale;
    own.reach = reach;
    own.value = select(own.value, trial_value, accepted);

    // The best point's gradient is the trial's, or that plus the newest change.
    let s_g = select(p.s_g + p.s_y, p.s_g, accepted);
    let y_g = select(p.y_g + p.y_y, p.y_g, accepted);
    var a = vec3f();
    a.x = weights.x * s_g.x;
    a.y = weights.y * (s_g.y - a.x * s_y[0].y);
    a.z = weights.z * (s_g.z - a.x * s_y[0].z - a.y * s_y[1].z);
    let y_r = scale * (y_g - y_y * a - a * y_y + vec3f(y_y[0].x, y_y[1].y, y_y[2].z) * a);
    var b = vec3f();
    b.z = a.z - weights.z * y_r.z;
    b.y = a.y - weights.y * (y_r.y + b.z * s_y[1].z);
    b.x = a.x - weights.x * (y_r.x + b.z * s_y[0].z + b.y * s_y[0].y);
    let used = weights > vec3f();
    return Recipe(select(vec3f(), reach * b, used), select(vec3f(), -reach * scale * a, used), reach * scale, accepted);
}

fn put_recipe(r: Recipe) {
    let own = &states[job].lbfgs;
    own.of_steps = r.of_steps;
    own.of_changes = r.of_changes;
    own.of_gradient = r.of_gradient;
    own.accepted = u32(r.accepted);
}

fn recipe() -> Recipe {
    let own = &states[job].lbfgs;
    return Recipe(own.of_steps, own.of_changes, own.of_gradient, own.accepted == 1u);
}

// Four entries of the step that follows trial number `judged`.
fn aim(r: Recipe, judged: u32, index: u32) -> vec4f {
    let y = remembered(judged, index + MEMORY * VECTOR_SIZE, 0u);
    let g = history[gradient_at(index)] - select(ZEROS, y[0], r.accepted);
    history[gradient_at(index)] = g;
    let next = r.of_gradient * g + remembered(judged, index, 0u) * r.of_steps + y * r.of_changes;
    history[step_at(judged + 1u, index)] = next;
    return next;
}
