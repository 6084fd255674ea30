// The closed-form step: reverse water-filling on the linearisation of f in X = I − (I + Cᴴ·C)⁻¹.
//
// The gradient is P·Pᴴ with P = Z·(I + Yᴴ·Y)·W^(−1/2). Its eigenvectors are the new Q, and an eigenvalue c gets
// ln(c/μ) nats.

struct FillUnit {
    // tr(P·Pᴴ·(I − X)) at the old X.
    residue: f32,
    // ln c, by row.
    logs: array<f32, ROWS>,
    filling: Filling,
}

// One RU in the bisection.
struct Filling {
    // ln c, largest first. The padding is far below any level.
    sorted: array<vec4f, ROW_TILES>,
    // The lowest ln μ.
    floor: f32,
    optical: f32,
    radio: f32,
    // ln μ
    level: f32,
    load: f32,
}

// The products that leave Q·P in Y's place: Q·Z, W^(−1/2)·Yᴴ, that times Y on top of W^(−1/2), and the result.
// The second is formed apart: it is at most 1, which keeps the weak rows accurate. If Q = I, the first is left out.
// A scalar quantiser takes only the last, as Z·W^(−1/2), and scales its rows.
fn pulling(index: u32, on_axes: bool) -> Product {
    let root = access_factor(0u);
    let shrunk = Matrix(wide(0u).at, USER_TILES, rank_tiles());
    let right = Matrix(select(information(unit).at, root.at, scalar()), USER_TILES, USER_TILES);
    switch index {
        case 0u: { return Product(wide(1u), directions(), PLAIN, channel(), PLAIN, FULL); }
        case 1u: { return Product(shrunk, root, PLAIN, heard(), ADJOINT, TRIANGULAR); }
        case 2u: { return Product(right, shrunk, PLAIN, heard(), PLAIN, FULL); }
        default: { return Product(wide(3u), wide(select(1u, 2u, on_axes)), PLAIN, right, ADJOINT, FULL); }
    }
}

// Turns the RU's directions to the gradient's eigenvectors.
@compute @workgroup_size(LANES)
fn decompose(@builtin(global_invocation_id) id: vec3u) {
    if !enter_unit(id) {
        return;
    }
    let pull = wide(3u);
    let on_axes = scalar() || jobs[job].source == NO_SLOT;
    for (var index = select(u32(on_axes), 3u, scalar()); ; index++) {
        multiply_onto(pulling(index, on_axes), access_factor(0u), index == 2u);
        if index >= 3u { break; }
    }
    for (var row = 0u; scalar() && row < ROWS; row++) {
        let power = exp_m1(jobs[job].nats[unit][row]);
        let noise = dot(noise_of(row / 4u), pick(row, row / 4u));
        scale_row(pull, pull, row, (1.0 + power) / (1.0 + power * noise * noise));
    }
    let own = &states[job].fill[unit];
    var residue = 0.0;
    // A bit for each row that may take nats.
    var open = select(1u, 0xffffffffu, jobs[job].hold_ranks == 0u);
    for (var row = rolled(0u); row < ROWS; row++) {
        let nats = jobs[job].nats[unit][row];
        residue += row_power(pull, row) * bounded_exp(-nats);
        open |= u32(nats > 0.0) << row;
    }
    own.residue = residue;
    if !scalar() {
        // The old directions are close, and the step is an ascent after any number of sweeps.
        orthogonalise(pull, directions(), ROWS, WATER_FILLING_TOLERANCE, 1u);
    }
    var sorted = array<vec4f, ROW_TILES>();
    for (var c = 0u; c < ROW_TILES; c++) {
        sorted[c] = vec4f(-1e3);
    }
    for (var row = rolled(0u); row < ROWS; row++) {
        let value = ln(max(f32((open >> row) & 1u) * row_power(pull, row), 1e-35));
        own.logs[row] = value;
        // Each place takes the new value, held between its old one and the one above.
        var above = 1e3;
        for (var c = 0u; c < ROW_TILES; c++) {
            let old = sorted[c];
            sorted[c] = max(old, min(vec4f(value), vec4f(above, old.xyz)));
            above = old.w;
        }
    }
    let link = jobs[job].units[unit];
    own.filling = Filling(sorted, ln(states[job].terms[unit].least_price), link.optical, link.radio, 0.0, 0.0);
    leave();
}

fn load_at(logs: array<vec4f, ROW_TILES>, level: f32) -> f32 {
    var total = ZEROS;
    for (var c = 0u; c < ROW_TILES; c++) {
        total += max(logs[c] - level, ZEROS);
    }
    return sum(total);
}

// The inverse of `load_at`.
fn level_at(sorted: array<vec4f, ROW_TILES>, nats: f32, lowest: f32) -> f32 {
    var levels = vec4f(lowest);
    var total = -nats;
    for (var c = 0u; c < ROW_TILES; c++) {
        let v = sorted[c];
        let totals = total + vec4f(v.x, v.x + v.y, v.x + v.y + v.z, sum(v));
        levels = max(levels, totals / vec4f(columns_of(c) + 1u));
        total = totals.w;
    }
    return max(max(levels.x, levels.y), max(levels.z, levels.w));
}

// Whether the bisection runs in registers. A larger array would go to a GPU's scratch memory.
const HELD_FILLINGS = UNITS * (4u * ROW_TILES + 8u) <= 64u;

var<private> fillings: array<Filling, select(1u, UNITS, HELD_FILLINGS)>;

fn filling_of(m: u32) -> Filling {
    if HELD_FILLINGS {
        return fillings[m];
    }
    return states[job].fill[m].filling;
}

fn set_level(m: u32, level: f32, load: f32) {
    if HELD_FILLINGS {
        fillings[m].level = level;
        fillings[m].load = load;
    } else {
        states[job].fill[m].filling.level = level;
        states[job].fill[m].filling.load = load;
    }
}

// The least t at which the loads fit.
fn least_stretch() -> f32 {
    var stretch = 1.0;
    for (var attempt = rolled(0u); attempt < UNITS; attempt++) {
        var ratio = vec2f(1.0);
        for (var m = 0u; m < UNITS; m++) {
            let own = filling_of(m);
            ratio += f32(own.load > own.optical * stretch) / own.radio * vec2f(own.load, own.optical);
        }
        stretch = max(stretch, ratio.x / ratio.y);
    }
    return stretch;
}

// Sets the levels, the shares and the rows' nats that are best for the linearised f.
//
// Bisection finds the cost of RF time. An RU that uses it has μ = cost/r, and any other fills its optical link.
// With t free, the cost is f/t − Σ μ·o.
@compute @workgroup_size(LANES)
fn set_levels(@builtin(global_invocation_id) id: vec3u) {
    if !enter(id, WORK_STRIDE) {
        return;
    }
    let fixed = jobs[job].stretch;
    var linearised = states[job].access_nats[0];
    for (var m = 0u; m < UNITS; m++) {
        if HELD_FILLINGS {
            fillings[m] = states[job].fill[m].filling;
        }
        linearised += states[job].fill[m].residue;
    }
    var bracket = vec2f(-60.0, 20.0);
    var stretch = 1.0;
    for (var halving = rolled(0u); halving <= 20u; halving++) {
        let log_cost = select(0.5 * (bracket.x + bracket.y), bracket.y, halving == 20u);
        for (var m = 0u; m < UNITS; m++) {
            let own = filling_of(m);
            let level = max(log_cost - ln(own.radio), own.floor);
            set_level(m, level, load_at(own.sorted, level));
        }
        let needed = least_stretch();
        stretch = select(needed, fixed, fixed > 0.0);
        var access = linearised;
        var carried = 0.0;
        for (var m = 0u; m < UNITS; m++) {
            let own = filling_of(m);
            let level = min(own.level, level_at(own.sorted, own.optical * stretch, own.floor));
            let load = select(load_at(own.sorted, level), max(own.load, own.optical * stretch), level > own.floor);
            set_level(m, level, load);
            for (var c = 0u; c < ROW_TILES; c++) {
                access -= dot(before(ROWS, c), exp(clamp(own.sorted[c], vec4f(-85.0), vec4f(level))));
            }
            // More fronthaul brings a saturated RU nothing.
            carried += select(0.0, exp(level) * own.optical, level > own.floor);
        }
        let cheap = select(access / stretch > exp(log_cost) + carried, needed > fixed, fixed > 0.0);
        bracket = select(vec2f(bracket.x, log_cost), vec2f(log_cost, bracket.y), cheap);
    }
    for (var m = 0u; m < UNITS; m++) {
        let own = filling_of(m);
        let link = &jobs[job].units[m];
        // A tiny load would be lost in the logarithms' rounding, so the top row gets at least its part.
        let part = max(own.load / f32(ROWS), 1e-9);
        for (var row = rolled(0u); row < ROWS; row++) {
            let value = states[job].fill[m].logs[row];
            jobs[job].nats[m][row] = max(value - own.level, select(part, 0.0, value < own.sorted[0].x));
        }
        link.share = max(own.load - own.optical * stretch, 0.0) / own.radio;
        // A price of 0 tells the ascent that the RU is saturated.
        link.price = select(0.0, exp(own.level), own.level > own.floor);
    }
    leave();
}
