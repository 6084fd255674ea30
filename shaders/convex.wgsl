// The convex step of the paper's Algorithm 2, by Newton steps with a diagonal bound on the Hessian. The CPU twin
// explains the method. The options say whether the variant is the modified one, and whether unsolved jobs move.
//
// After `begin_convex`, each iteration takes `hear`, `combine`, `linearise`, `set_multipliers`, `update` and `assess`.

struct ConvexUnit {
    price: f32,
    load: f32,
    // The RU's part of T − f, less ln|I + A·Aᴴ|, and the whole of it with the update's predicted gain.
    offset: f32,
    part: f32,
    // The load at price μ is modelled as expected + swing·((pole/(pole + μ − price))² − 1).
    expected: f32,
    swing: f32,
    pole: f32,
    // The swing at which Δ has a size of about 1.
    safe_swing: f32,
    // What the full Δ is worth in nats.
    worth: f32,
    // A diagonal that bounds K from above, and the diagonal of A − I.
    curvature: array<vec4f, ROW_TILES>,
    anchor_diagonal: array<vec4f, ROW_TILES>,
}

struct Convex {
    units: array<ConvexUnit, UNITS>,
    start: f32,
    value: f32,
    damping: f32,
    last_size: f32,
}

// The paper's B, its A_m less I, and K − B, in the current coordinates.
fn noise_anchor() -> Matrix { return square(8u); }
fn load_anchor() -> Matrix { return square(9u); }
fn convex_gradient() -> Matrix { return square(10u); }

// Prices here shrink with B, so an RU is saturated only further down.
fn least_convex_price(m: u32) -> f32 {
    return states[job].terms[m].least_price * CONVEX_SATURATION;
}

fn modified() -> bool {
    return call.options.x == 1u;
}

@compute @workgroup_size(LANES)
fn begin_convex(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    // Each update adds earlier rows to later ones. With the weak rows first, none is drowned.
    reverse_rows(quantiser(), ROWS);
    states[job].convex.units[unit].price = max(jobs[job].units[unit].price, least_convex_price(unit));
    if unit == 0u {
        states[job].convex.damping = 1.0;
        states[job].convex.last_size = 1e30;
    }
    leave();
}

// Four entries of Δ at the RU's price, with the load's gradient and the two curvatures there.
struct Newton {
    change: Four,
    load: Four,
    own: vec4f,
    rho: vec4f,
}

fn newton(row: u32, chunk: u32) -> Newton {
    let u = &states[job].convex.units[unit];
    let own = u.curvature[row / 4u][row % 4u] * u.curvature[chunk];
    // 1 − A_ii·A_jj in the original variant.
    let a = u.anchor_diagonal[row / 4u][row % 4u];
    let b = u.anchor_diagonal[chunk];
    let rho = select(max(-(a + b + a * b), vec4f(1e-12)), ONES, modified());
    let slope = four(load_anchor(), row, chunk);
    let gradient = plus_scaled(four(convex_gradient(), row, chunk), vec4f(-u.price), slope);
    return Newton(scaled(gradient, before(ROWS, chunk) / (own + u.price * rho)), slope, own, rho);
}

// Finds the RU's gradients and the model of its load.
@compute @workgroup_size(LANES)
fn linearise(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    if states[job].running == 1u {
        find_gradients();
        model_load();
    }
    leave();
}

// The products that make A − I from −(I + C·Cᴴ)⁻¹·C·Cᴴ, which keeps its digits when C is small, then
// K = L⁻ᴴ·(I − Y·W⁻¹·Yᴴ)·L⁻¹, then B.
fn linearising(index: u32) -> Product {
    let factor = noise_factor();
    switch index {
        case 0u, 1u: { return load_gradient(index); }
        case 2u: { return Product(load_anchor(), square(1u), PLAIN, quantiser(), ADJOINT, HERMITIAN); }
        case 3u, 4u: { return sandwich(index - 3u, square(1u), heard()); }
        case 5u: { return Product(square(0u), square(1u), PLAIN, factor, PLAIN, FULL); }
        case 6u: { return Product(convex_gradient(), factor, ADJOINT, square(0u), PLAIN, HERMITIAN); }
        default: { return Product(noise_anchor(), factor, ADJOINT, factor, PLAIN, HERMITIAN); }
    }
}

fn find_gradients() {
    let u = &states[job].convex.units[unit];
    let log_dets = states[job].terms[unit].log_dets;
    let fresh_load = call.step == 0u || !modified();
    clear_upper(noise_factor());
    for (var row = rolled(0u); row < 4u * ROW_TILES; row++) {
        scale_row(square(0u), noise_factor(), row, 1.0);
    }
    for (var index = select(3u, 0u, fresh_load); index < select(7u, 8u, call.step == 0u); index++) {
        multiply_onto(linearising(index), square(0u), index == 5u);
        for (var row = 0u; (index == 1u || index == 4u) && row < ROWS; row++) {
            scale_row(square(1u), square(1u), row, -1.0);
        }
    }
    u.load = select(u.load, log_dets.y, fresh_load);
    u.offset = select(u.offset, -log_dets.x, call.step == 0u);
    u.part = log_dets.x + u.offset;

    // Gershgorin's bound, after scaling K to a unit diagonal. K is Hermitian, so its columns' sums will do.
    for (var c = rolled(0u); c < ROW_TILES; c++) {
        var total = ZEROS;
        for (var row = rolled(0u); row < ROWS; row++) {
            let k = four(convex_gradient(), row, c);
            total += sqrt(dots(k, k)) * inverseSqrt(max(entry(convex_gradient(), row, row).x, 1e-12));
        }
        let roots = sqrt(max(diagonal_of(tile(convex_gradient(), c, c).re), vec4f(1e-12)));
        u.curvature[c] = clamp(total * roots, vec4f(1e-9), ONES);
        u.anchor_diagonal[c] = diagonal_of(tile(load_anchor(), c, c).re);
    }
    for (var i = rolled(0u); i < ROW_TILES * ROW_TILES * 8u; i++) {
        put(convex_gradient().at + i, fetch(convex_gradient().at + i) - fetch(noise_anchor().at + i));
    }
}

fn model_load() {
    let u = &states[job].convex.units[unit];
    var expected = ZEROS;
    var swing = ZEROS;
    var slope = ZEROS;
    var still = ZEROS;
    for (var row = rolled(0u); row < ROWS; row++) {
        for (var c = rolled(0u); c < ROW_TILES; c++) {
            let n = newton(row, c);
            expected += dots(n.load, n.change) + 0.5 * n.rho * dots(n.change, n.change);
            let pull = plus_scaled(n.load, n.rho, n.change);
            still += dots(n.load, n.load) / n.rho;
            swing += dots(pull, pull) / n.rho;
            slope += dots(pull, pull) / (n.own + u.price * n.rho);
        }
    }
    u.expected = u.load + sum(expected);
    u.safe_swing = 0.5 * (sqrt(sum(still)) + 1.0) * (sqrt(sum(still)) + 1.0);
    u.swing = max(0.5 * sum(swing), 1e-30);
    u.pole = max(sum(swing) / max(sum(slope), 1e-30), u.price * (1.0 + EPSILON));
}

// Finds the prices at which the modelled loads fill the fronthaul. RUs that use RF time share one price for it,
// which bisection finds, and the others pay what holds them to their optical links.
@compute @workgroup_size(LANES)
fn set_multipliers(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    if states[job].running == 1u {
        let stretch = jobs[job].stretch;
        var bracket = vec2f(1e-18, 1e8);
        for (var halving = rolled(0u); halving < 28u; halving++) {
            let middle = sqrt(bracket.x) * sqrt(bracket.y);
            var shares = 0.0;
            for (var m = rolled(0u); m < UNITS; m++) {
                let u = &states[job].convex.units[m];
                let link = jobs[job].units[m];
                let shift = clamp(middle / link.radio, least_convex_price(m), MOST_MULTIPLIER) - u.price;
                let part = shift / max(u.pole + shift, 1e-18);
                shares += max(u.expected + u.swing * part * (part - 2.0) - link.optical * stretch, 0.0) / link.radio;
            }
            bracket = select(vec2f(bracket.x, middle), vec2f(middle, bracket.y), shares > stretch - 1.0);
        }
        for (var m = rolled(0u); m < UNITS; m++) {
            let u = &states[job].convex.units[m];
            let link = jobs[job].units[m];
            let wanted = max((link.optical * stretch - u.expected) / u.swing, -0.99);
            let root = sqrt(1.0 + wanted);
            let own = u.price - u.pole * wanted / (root * (root + 1.0));
            // The model holds only while the step stays of the same size, or shrinks towards a size of 1.
            let most = u.pole * (2.0 * sqrt(max(u.swing, 1.0)) - 1.0);
            // A price that fell any faster would jam D against the edge of the positive definite matrices.
            let least = u.pole * (max(sqrt(u.swing / u.safe_swing), 0.5) - 1.0);
            let shift = max(min(min(own, bracket.y / link.radio) - u.price, most), least);
            u.price = clamp(u.price + shift, least_convex_price(m), MOST_MULTIPLIER);
        }
    }
    leave();
}

// Moves the RU to I + Δ.
@compute @workgroup_size(LANES)
fn update(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    if states[job].running == 1u {
        find_change();
        apply_change();
    }
    leave();
}

// Sets square 0 to I + Δ and `load_factor` to its factor, and accounts for the move.
fn find_change() {
    let u = &states[job].convex.units[unit];
    var worth = ZEROS;
    var bend = ZEROS;
    var norm = MOST_CHANGE;
    for (var row = rolled(0u); row < ROWS; row++) {
        var sizes = ZEROS;
        for (var c = rolled(0u); c < ROW_TILES; c++) {
            let n = newton(row, c);
            let power = dots(n.change, n.change);
            worth += (n.own + u.price * n.rho) * power;
            bend += n.own * power;
            sizes += sqrt(power);
            put_four(square(0u), row, c, n.change);
        }
        norm = max(norm, sum(sizes));
    }
    // I + Δ stays well inside the positive definite matrices.
    let reach = min(MOST_CHANGE / norm, states[job].convex.damping);
    // The inner products of Δ with B, A − I, K − B and I.
    var along = ZEROS;
    for (var row = rolled(0u); row < 4u * ROW_TILES; row++) {
        for (var c = rolled(0u); c < ROW_TILES; c++) {
            var change = Four();
            if row < ROWS {
                change = scaled(four(square(0u), row, c), vec4f(reach));
            }
            along += vec4f(
                sum(dots(change, four(noise_anchor(), row, c))),
                sum(dots(change, four(load_anchor(), row, c))),
                sum(dots(change, four(convex_gradient(), row, c))),
                dot(change.re, pick(row, c)),
            );
            put_four(load_factor(), row, c, change);
            put_four(square(0u), row, c, Four(change.re + pick(row, c), change.im));
        }
    }
    let growth = invert(load_factor());
    u.offset += growth - along.x;
    u.load += along.y + (along.w - growth);
    u.part += along.z - 0.5 * sum(bend) * reach * reach;
    u.worth = sum(worth);
}

// With I + Δ = L·Lᴴ, C becomes L⁻¹·C, and an anchor X becomes Lᴴ·X·L.
fn changing(index: u32) -> Product {
    let root = square(1u);
    let anchor = square(7u + index / 2u);
    switch index {
        case 0u: { return Product(square(2u), load_factor(), PLAIN, quantiser(), PLAIN, TRIANGULAR); }
        case 1u: { return Product(root, load_factor(), PLAIN, square(0u), PLAIN, TRIANGULAR); }
        case 2u, 4u: { return Product(square(0u), root, PLAIN, anchor, PLAIN, FULL); }
        default: { return Product(anchor, square(0u), PLAIN, root, ADJOINT, HERMITIAN); }
    }
}

fn apply_change() {
    shift_diagonal(load_anchor(), f32(modified()));
    for (var index = rolled(0u); index < select(4u, 6u, modified()); index++) {
        multiply(changing(index));
    }
    shift_diagonal(load_anchor(), -f32(modified()));
    for (var row = rolled(0u); row < ROWS; row++) {
        scale_row(quantiser(), square(2u), row, 1.0);
    }
}

fn shift_diagonal(m: Matrix, amount: f32) {
    for (var row = rolled(0u); row < ROWS; row++) {
        put_entry(m, row, row, vec2f(entry(m, row, row).x + amount, 0.0));
    }
}

// Adds up T, and stops the job once its last update was worth too little.
@compute @workgroup_size(LANES)
fn assess(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    if states[job].running == 1u {
        let own = &states[job].convex;
        var nats = states[job].access_nats[0];
        if call.step == 0u {
            own.start = nats;
        }
        var size = 0.0;
        for (var m = rolled(0u); m < UNITS; m++) {
            nats += own.units[m].part;
            size += own.units[m].worth;
        }
        own.value = nats;
        own.damping = clamp(own.damping * select(1.2, 0.7, size > own.last_size), 0.3, 1.0);
        let enough = max(CONVEX_TOLERANCE * own.start + CONVEX_GAIN_TOLERANCE * abs(nats - own.start), 1e-12);
        let unfinished = size > enough * select(1.0, CONVEX_STALL_FACTOR, size > 0.9 * own.last_size);
        states[job].running = u32(unfinished && jobs[job].failed == 0u && is_below(size, 1e30));
        own.last_size = size;
    }
    leave();
}

@compute @workgroup_size(LANES)
fn end_convex(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    let solved = states[job].running == 0u;
    if unit == 0u {
        jobs[job].solved = u32(solved);
    }
    if solved || call.options.y == 1u {
        reverse_rows(quantiser(), ROWS);
        split_and_save();
        jobs[job].units[unit].price = states[job].convex.units[unit].price;
        if unit == 0u {
            jobs[job].earlier_value = states[job].convex.start / jobs[job].stretch;
            jobs[job].value = states[job].convex.value / jobs[job].stretch;
        }
    }
    leave();
}
