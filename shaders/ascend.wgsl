// One round of ascent on f/t, over the quantisers and the RF shares together. The CPU twin explains the method.
//
// After `begin_ascent`, each trial takes `advance`, `hear`, `combine`, `weigh` (Wyner-Ziv only), `differentiate` and
// `judge`. `end_ascent` stores the best quantiser.

// The numbers of one RU at one point.
struct Point {
    root: f32,
    share: f32,
    overlap: f32,
    price: f32,
}

struct AscentUnit {
    best: Point,
    trial: Point,
    // 0 for a saturated RU, whose quantiser stands still.
    moving: f32,
    budget: f32,
    row_nats: f32,
    stiffness: f32,
    root_step: f32,
    used: f32,
    // The RU's part of the trial's products.
    products: Products,
}

struct Ascent {
    units: array<AscentUnit, UNITS>,
    stretch: f32,
    first_stretch: f32,
    spread: f32,
    start_failed: u32,
    // The smoothed minimum over the cuts.
    nats: f32,
    given_weights: array<f32, SUBSETS>,
    trial_weights: array<f32, SUBSETS>,
}

fn best_quantiser() -> Matrix { return square(8u); }
// The preconditioner, in the real parts.
fn entry_steps() -> Matrix { return square(9u); }

// Where the real parts of four entries of C lie in the L-BFGS vectors. The imaginary parts follow.
fn vector_index(row: u32, chunk: u32) -> u32 {
    return unit * UNIT_VECTORS + 2u * (row * ROW_TILES + chunk);
}

fn root_index(m: u32) -> u32 {
    return UNITS * UNIT_VECTORS + m;
}

struct Time {
    // t
    stretch: f32,
    // A share is this times its root².
    spread: f32,
}

// From the sum of the roots' squares, and the fixed t or 0.
fn time_for(total: f32, fixed: f32) -> Time {
    return Time(select(1.0 + total, fixed, fixed > 0.0), select(1.0, (fixed - 1.0) / max(total, 1e-20), fixed > 0.0));
}

// Sets the trial's shares, t and budgets from its roots.
fn allot() {
    let own = &states[job].ascent;
    var total = 0.0;
    for (var m = rolled(0u); m < UNITS; m++) {
        total += own.units[m].trial.root * own.units[m].trial.root;
    }
    let time = time_for(total, jobs[job].stretch);
    own.stretch = time.stretch;
    own.spread = time.spread;
    for (var m = rolled(0u); m < UNITS; m++) {
        let share = time.spread * own.units[m].trial.root * own.units[m].trial.root;
        own.units[m].trial.share = share;
        own.units[m].budget = max(jobs[job].units[m].optical * time.stretch + jobs[job].units[m].radio * share, LEAST_BUDGET);
    }
}

@compute @workgroup_size(LANES)
fn begin_ascent(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let own = &states[job].ascent;
    for (var m = rolled(0u); m < UNITS; m++) {
        own.units[m].trial = Point(sqrt(max(jobs[job].units[m].share, LEAST_SHARE)), 0.0, 0.0, 0.0);
        own.units[m].best.overlap = 0.0;
        own.units[m].moving = f32(jobs[job].units[m].price > 0.0);
    }
    for (var subset = rolled(0u); subset < SUBSETS; subset++) {
        own.given_weights[subset] = jobs[job].weights[subset];
    }
    allot();
    own.first_stretch = own.stretch;
    leave();
}

// Steps the RU's quantiser and scales it onto its budget.
@compute @workgroup_size(LANES)
fn advance(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    if call.step == 0u {
        join();
    }
    let r = states[job].lbfgs.recipe;
    var powers = array<vec4f, ROW_TILES>();
    for (var row = rolled(0u); row < rank; row++) {
        var power = ZEROS;
        for (var c = rolled(0u); ; c++) {
            var entries: Four;
            if call.step == 0u || r.accepted == 1u {
                entries = four(quantiser(), row, c);
                put_four(best_quantiser(), row, c, entries);
            } else {
                entries = four(best_quantiser(), row, c);
            }
            if call.step > 0u {
                let index = vector_index(row, c);
                let next = Four(aim(r, call.step - 1u, index), aim(r, call.step - 1u, index + 1u));
                entries = plus_scaled(entries, fetch(four_at(entry_steps(), row, c)), next);
                put_four(quantiser(), row, c, entries);
            }
            power += dots(entries, entries);
            if c + 1u >= ROW_TILES { break; }
        }
        for (var c = 0u; c < ROW_TILES; c++) {
            powers[c] += pick(row, c) * sum(power);
        }
    }
    if !WYNER_ZIV {
        let own = &states[job].ascent.units[unit];
        let fitted = scaling(powers, own.budget + own.best.overlap, own.moving, call.step == 0u);
        own.row_nats = fitted.row_nats;
        for (var row = rolled(0u); row < rank; row++) {
            scale_row(quantiser(), quantiser(), row, sqrt(fitted.gain));
        }
    }
    leave();
}

struct Scaling {
    gain: f32,
    // Σ ln(1 + gain·|row|²)
    row_nats: f32,
}

// Newton's method on ln(nats) against ln(gain), which is nearly a line at low and at high rates.
fn scaling(powers: array<vec4f, ROW_TILES>, wanted: f32, moving: f32, first: bool) -> Scaling {
    // A saturated RU is only ever scaled down.
    let most = 30.0 * moving;
    var gain = 1.0;
    var nats = 0.0;
    for (var remaining = select(2u, 5u, first); remaining > 0u; remaining--) {
        var logs = ZEROS;
        var slopes = ZEROS;
        for (var c = 0u; c < ROW_TILES; c++) {
            logs += ln4_1p(gain * powers[c]);
            slopes += gain * powers[c] / (1.0 + gain * powers[c]);
        }
        nats = sum(logs);
        if remaining > 1u {
            gain *= exp(clamp(ln(wanted / max(nats, 1e-25)) * nats / max(sum(slopes), 1e-25), -30.0, most));
        }
    }
    return Scaling(gain, nats);
}

// Finds the smoothed minimum over the cuts, and sets the trial's multipliers to its derivatives.
@compute @workgroup_size(LANES)
fn weigh(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let own = &states[job].ascent;
    var least = 1e30;
    var mean = 0.0;
    for (var subset = rolled(0u); subset < SUBSETS; subset++) {
        var cut = states[job].access_nats[subset];
        for (var m = 0u; m < UNITS; m++) {
            cut += select(own.units[m].budget - states[job].terms[m].log_dets.x, 0.0, includes(subset, m));
        }
        own.trial_weights[subset] = cut;
        least = min(least, cut);
        mean += own.given_weights[subset] * cut;
    }
    let temperature = jobs[job].temperature;
    // Counted from near the weighted mean, the correction is small and keeps its digits.
    let origin = min(mean, least + 20.0 * temperature);
    var total = 0.0;
    var over = 0.0;
    for (var subset = rolled(0u); subset < SUBSETS; subset++) {
        let exponent = (origin - own.trial_weights[subset]) / temperature;
        let weight = own.given_weights[subset] * bounded_exp(exponent);
        over += own.given_weights[subset] * exp_m1(exponent);
        own.trial_weights[subset] = weight;
        total += weight;
    }
    for (var subset = rolled(0u); subset < SUBSETS; subset++) {
        own.trial_weights[subset] /= total;
    }
    own.nats = origin - temperature * ln_with(vec4f(total), vec4f(over)).x;
    leave();
}

// Near an optimum, half the curvature along entry (i, j) is about μ/(1 + |row i of C|²) from the load, and
// ε_j²/(1 + |row i of A|²) from the noise that the entry lets in. For Wyner-Ziv, the slope Γ takes the load's place.
fn precondition(trial_price: f32) {
    let price = max(trial_price, 1e-20);
    let moving = states[job].ascent.units[unit].moving;
    for (var row = rolled(0u); row < rank; row++) {
        let from_load = price / (1.0 + row_power(quantiser(), row));
        let passed = dot(inverse_diagonal(noise_factor(), row / 4u), pick(row, row / 4u));
        for (var c = rolled(0u); c < ROW_TILES; c++) {
            var curvature = from_load + passed * min(NOISE_WEIGHT * price, MOST_NOISE_WEIGHT) * noise_of(c) * noise_of(c);
            if WYNER_ZIV {
                curvature = passed * (price + states[job].terms[unit].least_price + diagonal_of(tile(square(2u), c, c).re) * passed);
            }
            let free = select(before(ROWS, c), pick(row, c), scalar());
            put(four_at(entry_steps(), row, c), select(ZEROS, moving * inverseSqrt(max(2.0 * curvature, vec4f(1e-36))), free > ZEROS));
        }
    }
}

// The second derivative of f by the budget, negated. The price changes over about `width` nats.
fn stiffness(price: f32, width: f32) -> f32 {
    return price * max(1.0 - price, LEAST_CURVATURE_FACTOR) / width;
}

// The preconditioner of a root, whose `leverage` is the budget's derivative by it.
fn root_step(slope: f32, budget_stiffness: f32, leverage: f32) -> f32 {
    let curvature = 2.0 * abs(slope) + budget_stiffness * leverage * leverage;
    return sqrt(reciprocal_above(curvature, 1e-24));
}

// Takes in the gradient by the RU's quantiser, and finds its price. A round's last trial needs neither.
@compute @workgroup_size(LANES)
fn differentiate(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    let own = &states[job].ascent.units[unit];
    var price = 0.0;
    var load_price = 0.0;
    if WYNER_ZIV {
        price = blend(true);
        gradients(price + states[job].terms[unit].least_price);
        own.stiffness = stiffness(price, jobs[job].temperature);
    } else {
        gradients(0.0);
        // The derivatives of f and of the load by ln(gain). The second counts the rows in use.
        var along = 0.0;
        var used = 0.0;
        for (var i = rolled(0u); i < rank_tiles() * ROW_TILES * 8u; i++) {
            let entries = fetch(quantiser().at + i);
            along += dot(entries, fetch(square(0u).at + i));
            used += dot(entries, fetch(square(1u).at + i));
        }
        load_price = own.moving * along / max(used, 1e-30);
        price = max(load_price, 0.0);
        own.used = max(used, 1.0);
        own.stiffness = stiffness(price, max(used, 1.0));
        own.trial.overlap = max(own.row_nats - states[job].terms[unit].log_dets.y, 0.0);
    }
    own.trial.price = price;
    if call.step == 0u {
        precondition(price);
    }
    let scale = 2.0 * states[job].ascent.first_stretch / states[job].ascent.stretch;
    var products = Products();
    for (var row = rolled(0u); row < rank; row++) {
        for (var c = rolled(0u); ; c++) {
            var gradient = four(square(0u), row, c);
            if !WYNER_ZIV {
                gradient = plus_scaled(gradient, vec4f(-load_price), four(square(1u), row, c));
            }
            gradient = scaled(gradient, scale * fetch(four_at(entry_steps(), row, c)));
            products = observe(observe(products, vector_index(row, c), gradient.re), vector_index(row, c) + 1u, gradient.im);
            if c + 1u >= ROW_TILES { break; }
        }
    }
    own.products = products;
    leave();
}

// Takes in the gradient by the shares, and returns the products of the whole gradient.
fn differentiate_shares(nats: f32) -> Products {
    let own = &states[job].ascent;
    // What a unit of RF time costs: lost access time if t is free, and the other RUs' loss if it is fixed.
    var free_cost = nats / own.stretch;
    var weighted = vec2f();
    for (var m = rolled(0u); m < UNITS; m++) {
        let trial = own.units[m].trial;
        free_cost -= trial.price * jobs[job].units[m].optical;
        weighted += trial.share * vec2f(trial.price * jobs[job].units[m].radio, 1.0);
    }
    let cost = select(free_cost, weighted.x / max(weighted.y, 1e-20), jobs[job].stretch > 0.0);
    var products = Products();
    for (var m = rolled(0u); m < UNITS; m++) {
        let link = jobs[job].units[m];
        let trial = own.units[m].trial;
        let slope = (trial.price * link.radio - cost) * own.spread;
        if call.step == 0u {
            let leverage = (link.radio + link.optical) * own.spread * 2.0 * trial.root;
            own.units[m].root_step = root_step(slope, own.units[m].stiffness, leverage);
        }
        let gradient = own.first_stretch / own.stretch * slope * 2.0 * trial.root * own.units[m].root_step;
        products = observe(add_products(products, own.units[m].products), root_index(m), gradient * pick(0u, 0u));
    }
    return products;
}

// What a trial pays for a load that is `over` its budget. The last trial has the price of the one before, which holds
// only for a near miss.
fn miss_charge(over: f32, price: f32, used: f32, moving: f32, last: bool) -> f32 {
    return select(0.0, max(moving * abs(over) - BUDGET_TOLERANCE * used, 0.0), last) + over * price * (1.0 + 0.5 * over / used);
}

// What the trial pays for RU m. Under Wyner-Ziv that is a least price for its noise, which keeps a saturated RU's
// quantiser finite.
fn charge(m: u32) -> f32 {
    let terms = &states[job].terms[m];
    if WYNER_ZIV {
        return terms.least_price * terms.log_dets.x;
    }
    let own = &states[job].ascent.units[m];
    let last = call.step > 0u && call.step == call.steps;
    return miss_charge(terms.log_dets.y - own.budget, own.trial.price, own.used, own.moving, last);
}

// Accepts or rejects the trial, and sets the next one's shares.
@compute @workgroup_size(LANES)
fn judge(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let own = &states[job].ascent;
    var nats = select(states[job].access_nats[0], own.nats, WYNER_ZIV);
    var room = 0.0;
    for (var m = rolled(0u); m < UNITS; m++) {
        nats -= charge(m);
        room += FIRST_STEP_LIMIT * own.units[m].used;
    }
    let products = differentiate_shares(nats);
    // A lost factor fails the job only at its start. A later trial is just rejected.
    let sound = jobs[job].failed == 0u;
    if call.step == 0u {
        own.start_failed = jobs[job].failed;
    }
    jobs[job].failed = own.start_failed;
    let value = nats * (own.first_stretch / own.stretch);
    let lbfgs = decide(states[job].lbfgs, call.step == 0u, room, sound, value, products);
    states[job].lbfgs = lbfgs;
    let r = lbfgs.recipe;
    for (var m = rolled(0u); m < UNITS; m++) {
        if r.accepted == 1u {
            own.units[m].best = own.units[m].trial;
            jobs[job].units[m].share = own.units[m].trial.share;
            jobs[job].units[m].price = own.units[m].trial.price;
        }
        own.units[m].trial.root = own.units[m].best.root + own.units[m].root_step * aim(r, call.step, root_index(m)).x;
    }
    for (var subset = 0u; WYNER_ZIV && r.accepted == 1u && subset < SUBSETS; subset++) {
        jobs[job].weights[subset] = own.trial_weights[subset];
    }
    allot();
    jobs[job].value = lbfgs.value / own.first_stretch;
    if call.step == max(call.steps, LOOK_BACK) - LOOK_BACK {
        jobs[job].earlier_value = jobs[job].value;
    }
    leave();
}

@compute @workgroup_size(LANES)
fn end_ascent(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    if states[job].lbfgs.recipe.accepted == 0u {
        for (var row = rolled(0u); row < rank; row++) {
            scale_row(quantiser(), best_quantiser(), row, 1.0);
        }
    }
    if states[job].running == 1u {
        split_and_save();
    }
    leave();
}
