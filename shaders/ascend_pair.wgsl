// Every trial of a round in one invocation, for two RUs with at most eight rows in use between them. It takes the
// same steps as the stages in ascend.wgsl, and ends with the same `end_ascent`. A job with more rows is left unsolved.
//
// It needs many times the registers of a GPU. It is for lavapipe, where a spill costs far less than a store.
const_assert UNITS == 2u && ROW_TILES == 2u && MEMORY == 1u;

// Which RU is the major one and which the minor, and their ranks.
var<private> order: vec2u;
var<private> ranks: vec2u;

// Takes up the RU that has a row of the stack, and returns that row's number there.
fn enter_row(row: u32) -> u32 {
    let first_minor = max(ranks.x, 4u);
    unit = select(order.y, order.x, row < first_minor);
    rank = select(ranks.y, ranks.x, row < first_minor);
    return select(row - first_minor, row, row < first_minor);
}

// Moves every row up by one, and puts a new one last.
fn pushed(s: Stack, left: Four, right: Four) -> Stack {
    return Stack(
        Band(shifted(s.upper.left, first_row(s.lower.left)), shifted(s.upper.right, first_row(s.lower.right))),
        Band(shifted(s.lower.left, left), shifted(s.lower.right, right)),
    );
}

fn shifted(t: Tile, last: Four) -> Tile {
    return Tile(mat4x4f(t.re[1], t.re[2], t.re[3], last.re), mat4x4f(t.im[1], t.im[2], t.im[3], last.im));
}

fn first_row(t: Tile) -> Four {
    return Four(t.re[0], t.im[0]);
}

// Stacks both RUs' C = diag(√(e^b − 1))·Q.
fn stacked_quantisers() -> Stack {
    var c = Stack();
    for (var place = rolled(0u); ; place++) {
        let row = enter_row(place);
        let size = vec4f(select(0.0, sqrt(exp_m1(jobs[job].nats[unit][min(row, ROWS - 1u)])), row < rank));
        c = pushed(c, scaled(four(directions(), row, 0u), size), scaled(four(directions(), row, 1u), size));
        if place + 1u >= 8u { break; }
    }
    return c;
}

fn put_quantisers(stack: Stack) {
    var c = stack;
    for (var place = rolled(0u); ; place++) {
        let row = enter_row(place);
        put_four(quantiser(), row, 0u, first_row(c.upper.left));
        put_four(quantiser(), row, 1u, first_row(c.upper.right));
        c = pushed(c, Four(), Four());
        if place + 1u >= 8u { break; }
    }
}

fn variance_tile(major: vec4f, chunk: u32) -> Tile {
    let terms = &states[job].terms;
    let noise = outer(major, terms[order.x].noise[chunk]) + outer(1.0 - major, terms[order.y].noise[chunk]);
    return Tile(entrywise(noise, noise), mat4x4f());
}

fn load_pair() -> Pair {
    unit = order.y;
    let minor_channel = channel();
    unit = order.x;
    var overlap = Stack();
    for (var k = rolled(0u); ; k++) {
        let columns = Band(adjoint(tile(minor_channel, 0u, k)), adjoint(tile(minor_channel, 1u, k)));
        overlap.upper = plus_mixed(overlap.upper, tile(channel(), 0u, k), columns);
        overlap.lower = plus_mixed(overlap.lower, tile(channel(), 1u, k), columns);
        if k + 1u >= USER_TILES { break; }
    }
    let major = before(ranks.x, 1u);
    let variances = Stack(
        Band(variance_tile(ONES, 0u), variance_tile(ONES, 1u)),
        Band(variance_tile(major, 0u), variance_tile(major, 1u)),
    );
    return Pair(overlap, major, variances);
}

// One tile of the preconditioner, from each row's two terms of the curvature.
fn step_tile(from_load: vec4f, from_noise: vec4f, moving: vec4f, variances: Tile, chunk: u32) -> Tile {
    let twice = 2.0 * (outer(from_load, ONES) + scaled_rows(variances, from_noise).re);
    let sizes = mat4x4f(inverseSqrt(twice[0]), inverseSqrt(twice[1]), inverseSqrt(twice[2]), inverseSqrt(twice[3]));
    return Tile(entrywise(sizes, outer(moving, before(ROWS, chunk))), mat4x4f());
}

fn band_steps(variances: Band, powers: vec4f, passed: vec4f, price: vec4f, moving: vec4f) -> Band {
    let from_load = price / (1.0 + powers);
    let from_noise = passed * min(5.0 * price, vec4f(0.7));
    return Band(
        step_tile(from_load, from_noise, moving, variances.left, 0u),
        step_tile(from_load, from_noise, moving, variances.right, 1u),
    );
}

// The twin of `precondition`.
fn stack_steps(pair: Pair, powers: Eight, at: Evaluation, moving: vec2f) -> Stack {
    let price = to_rows(pair, max(at.prices, vec2f(1e-20)));
    let free = to_rows(pair, moving);
    return Stack(
        band_steps(pair.variances.upper, powers[0], at.passed[0], price[0], free[0]),
        band_steps(pair.variances.lower, powers[1], at.passed[1], price[1], free[1]),
    );
}

// The variables of the search, or a direction among them.
struct Vector {
    quantisers: Stack,
    roots: vec2f,
}

fn vector_plus(a: Vector, factor: f32, b: Vector) -> Vector {
    return Vector(stack_plus(a.quantisers, factor, b.quantisers), a.roots + factor * b.roots);
}

fn vector_dot(a: Vector, b: Vector) -> f32 {
    return stack_dot(a.quantisers, b.quantisers) + dot(a.roots, b.roots);
}

fn preconditioned(v: Vector, steps: Vector) -> Vector {
    return Vector(weighted_stack(v.quantisers, steps.quantisers), v.roots * steps.roots);
}

@compute @workgroup_size(LANES)
fn ascend_pair(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    ranks = vec2u(rows_in_use(0u), rows_in_use(1u));
    order = select(vec2u(0u, 1u), vec2u(1u, 0u), ranks.y > ranks.x);
    ranks = select(ranks, ranks.yx, ranks.y > ranks.x);
    let fits = u32(ranks.x + ranks.y <= 8u);
    let pair = load_pair();
    let links = array(jobs[job].units[order.x], jobs[job].units[order.y]);
    let optical = vec2f(links[0].optical, links[1].optical);
    let radio = vec2f(links[0].radio, links[1].radio);
    let moving = vec2f(vec2f(links[0].price, links[1].price) > vec2f());
    let fixed = jobs[job].stretch;

    var best = Vector(stacked_quantisers(), sqrt(max(vec2f(links[0].share, links[1].share), vec2f(LEAST_SHARE))));
    var best_overlaps = vec2f();
    var best_prices = vec2f();
    var best_gradient = Vector();
    var next = Vector();
    var steps = Vector();
    var lbfgs = Lbfgs();
    var prices = vec2f();
    var used = vec2f();
    var first_stretch = 0.0;
    var earlier = 0.0;
    for (var step = rolled(0u); ; step++) {
        let first = step == 0u;
        let last = !first && step == call.steps;
        var trial = vector_plus(best, 1.0, preconditioned(next, steps));
        let time = time_for(dot(trial.roots, trial.roots), fixed);
        first_stretch = select(first_stretch, time.stretch, first);
        let shares = time.spread * trial.roots * trial.roots;
        let budgets = max(optical * time.stretch + radio * shares, vec2f(LEAST_BUDGET));
        let powers = row_dots(trial.quantisers, trial.quantisers);
        let wanted = budgets + best_overlaps;
        let major = scaling(array(powers[0], powers[1] * pair.major), wanted.x, moving.x, first);
        let minor = scaling(array(ZEROS, powers[1] * (1.0 - pair.major)), wanted.y, moving.y, first);
        trial.quantisers = scaled_stack(trial.quantisers, to_rows(pair, sqrt(vec2f(major.gain, minor.gain))));

        let at = evaluate(pair, trial.quantisers, moving);
        prices = select(max(at.prices, vec2f()), prices, last);
        used = select(max(at.used, vec2f(1.0)), used, last);
        let over = at.loads - budgets;
        let nats = at.nats - miss_charge(over.x, prices.x, used.x, moving.x, last)
            - miss_charge(over.y, prices.y, used.y, moving.y, last);
        let fixed_cost = dot(shares, prices * radio) / max(shares.x + shares.y, 1e-20);
        let cost = select(nats / time.stretch - dot(prices, optical), fixed_cost, fixed > 0.0);
        let slopes = (prices * radio - cost) * time.spread;
        if first {
            let leverage = (radio + optical) * time.spread * 2.0 * trial.roots;
            steps = Vector(
                stack_steps(pair, row_dots(trial.quantisers, trial.quantisers), at, moving),
                vec2f(
                    root_step(slopes.x, stiffness(prices.x, used.x), leverage.x),
                    root_step(slopes.y, stiffness(prices.y, used.y), leverage.y),
                ),
            );
        }

        let scale = first_stretch / time.stretch;
        let half_gradient = preconditioned(Vector(at.gradient, slopes * trial.roots), steps);
        let gradient = vector_plus(Vector(), 2.0 * scale, half_gradient);
        let change = vector_plus(best_gradient, -1.0, gradient);
        let products = Products(
            vec3f(vector_dot(next, gradient), 0.0, 0.0),
            vector_dot(next, next),
            vec3f(vector_dot(change, gradient), 0.0, 0.0),
            vector_dot(next, change),
            vector_dot(change, change),
        );
        lbfgs = decide(lbfgs, first, FIRST_ROOM * (used.x + used.y), true, nats * scale, products);
        let r = lbfgs.recipe;
        if r.accepted == 1u {
            best = trial;
            best_gradient = gradient;
            best_overlaps = max(vec2f(major.row_nats, minor.row_nats) - at.loads, vec2f());
            best_prices = prices;
        }
        let uphill = vector_plus(Vector(), r.of_gradient, best_gradient);
        next = vector_plus(vector_plus(uphill, r.of_steps.x, next), r.of_changes.x, change);
        earlier = select(earlier, lbfgs.value, step == max(call.steps, LOOK_BACK) - LOOK_BACK);
        if step >= call.steps { break; }
    }

    put_quantisers(best.quantisers);
    let shares = time_for(dot(best.roots, best.roots), fixed).spread * best.roots * best.roots;
    for (var side = 0u; side < 2u; side++) {
        jobs[job].units[order[side]].share = shares[side];
        jobs[job].units[order[side]].price = best_prices[side];
        states[job].terms[order[side]].rank = ranks[side];
    }
    jobs[job].value = lbfgs.value / first_stretch;
    jobs[job].earlier_value = earlier / first_stretch;
    jobs[job].solved = fits;
    states[job].running = fits;
    states[job].lbfgs.recipe.accepted = 1u;
    leave();
}
