// L-BFGS without a line search: every evaluation either moves or shortens the next step, and teaches curvature.
//
// The two-loop recursion runs on inner products alone, so the long vectors are passed over twice a step, and by
// each RU's own invocation. Component i of a vec3 belongs to the pair of age i. A trial that is not `sound` is
// rejected.
const_assert MEMORY <= 3u;

// Each RU's C, and then the shares' roots.
const UNIT_VECTORS = ROW_TILES * ROW_TILES * 8u;
const VECTOR_SIZE = UNITS * (UNIT_VECTORS + 1u);
// The gradient at the best point, and rings of steps and gradient changes.
const HISTORY_STRIDE = (1u + 2u * MEMORY) * VECTOR_SIZE;

// Inner products of the steps s and changes y with the trial's gradient g and of the newest pair.
struct Products {
    s_g: vec3f,
    s_s: f32,
    y_g: vec3f,
    s_y: f32,
    y_y: f32,
}

struct Lbfgs {
    // The products with the best point's gradient.
    s_g: vec3f,
    y_g: vec3f,
    // Column j holds s_i·y_j, and y_i·y_j, for the pairs i that are not newer.
    s_y: mat3x3f,
    y_y: mat3x3f,
    // 1/(s·y), or 0 for a pair without positive curvature.
    weights: vec3f,
    // The objective at the best point.
    value: f32,
    // The scale of the first guess at the inverse Hessian, and the share of the full step that is taken.
    scale: f32,
    reach: f32,
    recipe: Recipe,
}

// The next step is made of the gradient, the steps and the changes in these amounts.
struct Recipe {
    of_steps: vec3f,
    of_gradient: f32,
    of_changes: vec3f,
    // 1 if the trial is the new best point.
    accepted: u32,
}

fn gradient_at(index: u32) -> u32 {
    return interleaved(HISTORY_STRIDE) + index * WEAVE;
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
        vectors[0] = history_at(step_at(newest, index));
    }
    if MEMORY > 1u && newest > 1u {
        vectors[1] = history_at(step_at(newest - 1u, index));
    }
    if MEMORY > 2u && newest > 2u {
        vectors[2] = history_at(step_at(newest - 2u, index));
    }
    return vectors;
}

// Takes in four entries of the trial's gradient.
fn observe(p: Products, index: u32, g: vec4f) -> Products {
    if call.step == 0u {
        put_history(gradient_at(index), g);
        // The first gradient counts as a change from zero.
        return add_products(p, Products(vec3f(), 0.0, vec3f(), 0.0, dot(g, g)));
    }
    let s = remembered(call.step, index, 0u);
    var y = remembered(call.step, index + MEMORY * VECTOR_SIZE, 1u);
    y[0] = history_at(gradient_at(index)) - g;
    put_history(change_at(call.step, index), y[0]);
    return add_products(p, Products(g * s, dot(s[0], s[0]), g * y, dot(s[0], y[0]), dot(y[0], y[0])));
}

fn add_products(a: Products, b: Products) -> Products {
    return Products(a.s_g + b.s_g, a.s_s + b.s_s, a.y_g + b.y_g, a.s_y + b.s_y, a.y_y + b.y_y);
}

// The older columns of a table of products, one age on, behind a new first column.
fn aged(newest: vec3f, table: mat3x3f) -> mat3x3f {
    return mat3x3f(newest, vec3f(0.0, table[0].xy), vec3f(0.0, 0.0, table[1].y));
}

// Takes in the trial's value and products, decides whether it is the new best point, and plans the next step.
// The first step's squared length stays below `room`, except under Wyner-Ziv.
fn decide(own: Lbfgs, first: bool, room: f32, sound: bool, trial_value: f32, p: Products) -> Lbfgs {
    if first {
        let part = select(inverseSqrt(1.0 + p.y_y / max(room, 1e-30)), 1.0, WYNER_ZIV);
        return Lbfgs(vec3f(), vec3f(), mat3x3f(), mat3x3f(), vec3f(), trial_value, 1.0, 1.0, Recipe(vec3f(), part, vec3f(), 1u));
    }
    // A loss within rounding error counts as a gain, so that the gradient goes on shrinking.
    let accepted = sound && is_below(p.y_y, 1e30) && is_below(trial_value, 1e30)
        && trial_value > own.value - 4.0 * EPSILON * abs(own.value);
    let curved = p.s_y > max(LEAST_CURVATURE * p.s_s, 1e-30);
    let weights = vec3f(f32(curved) / max(p.s_y, 1e-30), own.weights.xy * vec2f(vec2u(MEMORY) > vec2u(1u, 2u)));
    let scale = min(select(2.0 * own.scale, p.s_y / max(p.y_y, 1e-30), curved), MOST_STEP_SCALE);
    let reach = select(0.5 * own.reach, min(2.0 * own.reach, 1.0), accepted);
    // The newest change is the best point's gradient less the trial's.
    let s_y = aged(vec3f(p.s_y, own.s_g.xy - p.s_g.yz), own.s_y);
    let y_y = aged(vec3f(p.y_y, own.y_g.xy - p.y_g.yz), own.y_y);
    let s_g = select(p.s_g + s_y[0], p.s_g, accepted);
    let y_g = select(p.y_g + y_y[0], p.y_g, accepted);

    // The two-loop recursion.
    var a = vec3f();
    a.x = weights.x * s_g.x;
    a.y = weights.y * (s_g.y - a.x * s_y[0].y);
    a.z = weights.z * (s_g.z - a.x * s_y[0].z - a.y * s_y[1].z);
    let y_r = scale * (y_g - y_y * a - a * y_y + vec3f(y_y[0].x, y_y[1].y, y_y[2].z) * a);
    var b = vec3f();
    b.z = a.z - weights.z * y_r.z;
    b.y = a.y - weights.y * (y_r.y + b.z * s_y[1].z);
    b.x = a.x - weights.x * (y_r.x + b.z * s_y[0].z + b.y * s_y[0].y);
    let recipe = Recipe(reach * b, reach * scale, -reach * scale * a, u32(accepted));
    return Lbfgs(s_g, y_g, s_y, y_y, weights, select(own.value, trial_value, accepted), scale, reach, recipe);
}

// Four entries of the step that follows trial number `judged`.
fn aim(r: Recipe, judged: u32, index: u32) -> vec4f {
    let y = remembered(judged, index + MEMORY * VECTOR_SIZE, 0u);
    let g = history_at(gradient_at(index)) - select(ZEROS, y[0], r.accepted == 1u);
    put_history(gradient_at(index), g);
    let next = r.of_gradient * g + remembered(judged, index, 0u) * r.of_steps + y * r.of_changes;
    put_history(step_at(judged + 1u, index), next);
    return next;
}
