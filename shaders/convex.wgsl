// One convex step of the paper's Algorithm 2, with its Newton iterations. src/backend/cpu/convex.rs explains the
// method. The rare step that is too long for one dispatch goes on in the next.

#import information
#import save
#import utility

struct Config {
    scalar: u32,
    modified: u32,
    begin: u32,
    end: u32,
    iterations: u32,
    keep_unsolved: u32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> slots: array<vec2f>;
@group(0) @binding(7) var<uniform> objective: Objective;

// The paper's B and its A_m − I, in the current coordinates, and K − B.
#matrix EACH_UNIT ROWS ROWS: NOISE_AUXILIARY LOAD_AUXILIARY GRADIENT
// The square roots of K's diagonal, and a diagonal that bounds K from above.
#list UNITS*ROWS: ROOTS CURVATURE
// Each row's part of its RU's `LoadModel`, and of its `Newton` step: the squared decrement, the same at the objective's
// curvature alone, and the sum of the row's moduli.
#list UNITS*ROWS: ADDED_LOAD PULL_BY_LOAD PULL_BY_WHOLE LOAD_SIZE DECREMENT OWN_DECREMENT ROW_NORM
// Each row's part of the inner products of Δ with B, with A − I and with K − B.
#list UNITS*ROWS: ALONG_NOISE ALONG_LOAD ALONG_GRADIENT
// The multiplier; R_ub, or I_m in the original variant; the RU's part of T − f, less ln|I + A·Aᴴ|; and the step's length.
#list UNITS: MULTIPLIER LOAD OFFSET LENGTH
// Each RU's o and r.
#list UNITS: OPTICAL RADIO
// The load at multiplier μ is modelled as EXPECTED + AMPLITUDE·((POLE/(POLE + μ − MULTIPLIER))² − 1). At SAFE_AMPLITUDE, Δ has a
// size of about 1.
#list UNITS: EXPECTED AMPLITUDE POLE SAFE_AMPLITUDE

// What the next dispatch goes on from: C and both auxiliaries, LOAD and OFFSET, and the progress.
#carried 6*UNITS*ROWS*ROWS: CARRIED_MATRICES
#carried 2*UNITS: CARRIED_UNITS
#carried 4: CARRIED_PROGRESS

// Δ, the inverse factors of I + C·Cᴴ and of I + Δ = L·Lᴴ, and Lᴴ.
#matrix EACH_UNIT ROWS ROWS: CHANGE LOAD_FACTOR CHANGE_FACTOR CHANGE_ROOT
#matrix EACH_UNIT ROWS 1: LOAD_PIVOTS CHANGE_PIVOTS
// The two intermediate results of a product of several matrices.
#matrix EACH_UNIT ROWS ROWS: INNER_PRODUCT OUTER_PRODUCT

const ENTRIES = UNITS * ROWS * ROWS;

struct Progress {
    // A job that is solved keeps its C and its multipliers while its neighbours go on.
    running: bool,
    // f before the step, and T.
    start: f32,
    value: f32,
    // The part of a Newton step that is taken, and the last squared Newton decrement.
    damping: f32,
    last_size: f32,
}

// One lane's part of a Newton step's squared decrement, and of its predicted gain.
struct Update {
    size: f32,
    gain: f32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let inverse_alpha0 = jobs[job()].inverse_alpha0;
    load_job();
    for (var m = lane; m < UNITS; m += TEAM) {
        let unit = jobs[job()].units[m];
        put_item(OPTICAL, m, unit.optical);
        put_item(RADIO, m, unit.radio);
        put_item(MULTIPLIER, m, max(unit.multiplier, least_multiplier(m)));
    }
    // Each update adds earlier rows to later ones. With the weak rows first, none loses its digits to a strong one.
    reverse_rows();
    var progress = Progress(true, 0.0, 0.0, 1.0, 1e30);
    if config.begin > 0u {
        progress = resume();
    }
    for (var iteration = config.begin; iteration < config.end; iteration++) {
        if !anyone(progress.running) {
            break;
        }
        progress = iterate(progress, inverse_alpha0, iteration == 0u);
    }
    let is_last = config.end == config.iterations;
    if !is_last {
        suspend(progress);
    }
    reverse_rows();
    save_job(EVERY_ROW, is_last && (!progress.running || config.keep_unsolved == 1u));
    for (var m = lane; is_real() && m < UNITS; m += TEAM) {
        jobs[job()].units[m].multiplier = item(MULTIPLIER, m);
    }
    if is_real() && lane == 0u {
        jobs[job()].converged = u32(!progress.running);
        jobs[job()].value = progress.value / inverse_alpha0;
    }
    end_job();
}

fn iterate(earlier: Progress, inverse_alpha0: f32, first: bool) -> Progress {
    let failed_before = failed;
    find_filters(EVERY_ROW);
    sum_information(EVERY_ROW);
    eliminate_information();
    let access = apply_utility();
    let offset = linearise(first);
    set_multipliers(inverse_alpha0, earlier.running);
    let own = update(earlier);
    contribute(0u, own.size);
    contribute(1u, own.gain + offset);
    add_up(2u, UNITS);
    let size = total(0u);
    let nats = access + total(1u);
    failed = select(failed_before, failed, earlier.running);
    let start = select(earlier.start, access, first);
    let enough = max(CONVEX.tolerance * start + CONVEX.gain_tolerance * abs(nats - start), 1e-12);
    return Progress(
        earlier.running && size > enough * select(1.0, CONVEX.stall_factor, size > 0.9 * earlier.last_size),
        start,
        select(earlier.value, nats, earlier.running),
        clamp(earlier.damping * select(1.2, 0.7, size > earlier.last_size), 0.3, 1.0),
        size,
    );
}

fn put_pair(list: List, index: u32, both: vec2f) {
    put_item(list, 2u * index, both.x);
    put_item(list, 2u * index + 1u, both.y);
}

fn pair(list: List, index: u32) -> vec2f {
    return vec2f(item(list, 2u * index), item(list, 2u * index + 1u));
}

fn suspend(progress: Progress) {
    storageBarrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(QUANTISER, e);
        put_pair(CARRIED_MATRICES, e, entry(QUANTISER, p));
        put_pair(CARRIED_MATRICES, ENTRIES + e, entry(NOISE_AUXILIARY, p));
        put_pair(CARRIED_MATRICES, 2u * ENTRIES + e, entry(LOAD_AUXILIARY, p));
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        put_pair(CARRIED_UNITS, m, vec2f(item(LOAD, m), item(OFFSET, m)));
    }
    if lane == 0u {
        put_pair(CARRIED_PROGRESS, 0u, vec2f(progress.start, progress.value));
        put_pair(CARRIED_PROGRESS, 1u, vec2f(progress.damping, progress.last_size));
    }
    barrier();
}

fn resume() -> Progress {
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(QUANTISER, e);
        put_entry(QUANTISER, p, pair(CARRIED_MATRICES, e));
        put_entry(NOISE_AUXILIARY, p, pair(CARRIED_MATRICES, ENTRIES + e));
        put_entry(LOAD_AUXILIARY, p, pair(CARRIED_MATRICES, 2u * ENTRIES + e));
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(LOAD, m, pair(CARRIED_UNITS, m).x);
        put_item(OFFSET, m, pair(CARRIED_UNITS, m).y);
    }
    barrier();
    let running = jobs[job()].converged == 0u;
    return Progress(running, item(CARRIED_PROGRESS, 0u), item(CARRIED_PROGRESS, 1u), item(CARRIED_PROGRESS, 2u), item(CARRIED_PROGRESS, 3u));
}

fn is_modified() -> bool {
    return config.modified == 1u;
}

fn least_multiplier(m: u32) -> f32 {
    return CONVEX.saturation * item(LEAST_MULTIPLIER, m);
}

fn reverse_rows() {
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let upper = place_of(QUANTISER, e);
        let lower = Place(upper.m, ROWS - 1u - upper.i, upper.j);
        if upper.i < lower.i {
            let kept = entry(QUANTISER, upper);
            put_entry(QUANTISER, upper, entry(QUANTISER, lower));
            put_entry(QUANTISER, lower, kept);
        }
    }
    barrier();
}

// The Newton step for one entry of Δ.
struct Newton {
    change: vec2f,
    // The curvature of the objective, of the load, and of the Lagrangian.
    own: f32,
    of_load: f32,
    whole: f32,
}

fn newton(p: Place) -> Newton {
    // In the original variant the load's curvature is 1 − A_ii·A_jj.
    let a = diagonal(LOAD_AUXILIARY, p.m, p.i);
    let b = diagonal(LOAD_AUXILIARY, p.m, p.j);
    let of_load = select(max(-(a + b + a * b), 1e-12), 1.0, is_modified());
    let own = item(CURVATURE, p.m * ROWS + p.i) * item(CURVATURE, p.m * ROWS + p.j);
    let whole = own + item(MULTIPLIER, p.m) * of_load;
    return Newton((entry(GRADIENT, p) - item(MULTIPLIER, p.m) * entry(LOAD_AUXILIARY, p)) / whole, own, of_load, whole);
}

// One entry of a·b, which is Hermitian but for rounding. Both halves come from the same sums.
fn hermitian_product(a: Matrix, b: Matrix, p: Place) -> vec2f {
    let lower = product(a, b, Place(p.m, max(p.i, p.j), min(p.i, p.j)));
    return vec2f(lower.x, lower.y * sign(f32(p.i) - f32(p.j)));
}

// Finds the gradients and the models of the loads. Returns this lane's part of T − f.
fn linearise(first: bool) -> f32 {
    project(EVERY_ROW);
    let new_loads = first || !is_modified();
    if new_loads {
        multiply(LOAD_FACTOR, QUANTISER, adjoint(QUANTISER));
        factorise(LOAD_FACTOR, LOAD_PIVOTS, ROWS);
        multiply(INNER_PRODUCT, LOAD_FACTOR, QUANTISER);
        multiply(OUTER_PRODUCT, adjoint(LOAD_FACTOR), INNER_PRODUCT);
    }
    // A − I = −(I + C·Cᴴ)⁻¹·C·Cᴴ keeps its digits when C is small. K = L⁻ᴴ·(I − Y·W⁻¹·Yᴴ)·L⁻¹.
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(INNER_PRODUCT, e);
        put_entry(INNER_PRODUCT, p, entry(NOISE_FACTOR, p) - product(EXPLAINED, NOISE_FACTOR, p));
        if new_loads {
            put_entry(LOAD_AUXILIARY, p, -hermitian_product(OUTER_PRODUCT, adjoint(QUANTISER), p));
        }
        if first {
            put_entry(NOISE_AUXILIARY, p, hermitian_product(adjoint(NOISE_FACTOR), NOISE_FACTOR, p));
        }
    }
    barrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(GRADIENT, e);
        let k = hermitian_product(adjoint(NOISE_FACTOR), INNER_PRODUCT, p);
        put_entry(OUTER_PRODUCT, p, k);
        put_entry(GRADIENT, p, k - entry(NOISE_AUXILIARY, p));
        if p.i == p.j {
            put_item(ROOTS, e / ROWS, sqrt(max(k.x, 1e-12)));
        }
    }
    barrier();
    // Gershgorin's bound, after scaling K to a unit diagonal.
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        var sum = 0.0;
        for (var j = 0u; j < ROWS; j++) {
            sum += length(entry(OUTER_PRODUCT, Place(row / ROWS, row % ROWS, j))) / item(ROOTS, row / ROWS * ROWS + j);
        }
        put_item(CURVATURE, row, clamp(sum * item(ROOTS, row), 1e-9, 1.0));
    }
    barrier();
    return model_loads(first, new_loads);
}

// Sums over entries, which say how an RU's load depends on its multiplier.
struct LoadModel {
    // What the Newton step adds to the load.
    added_load: f32,
    // The load's squared gradient after that step, over the load's curvature and over the Lagrangian's.
    pull_by_load: f32,
    pull_by_whole: f32,
    // Its squared gradient before the step, over its curvature.
    load_size: f32,
}

fn model_loads(first: bool, new_loads: bool) -> f32 {
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        var model = LoadModel();
        for (var j = 0u; j < ROWS; j++) {
            let p = Place(row / ROWS, row % ROWS, j);
            let step = newton(p);
            let load = entry(LOAD_AUXILIARY, p);
            let pull = load + step.of_load * step.change;
            model.added_load += dot(load + 0.5 * step.of_load * step.change, step.change);
            model.pull_by_load += dot(pull, pull) / step.of_load;
            model.pull_by_whole += dot(pull, pull) / step.whole;
            model.load_size += dot(load, load) / step.of_load;
        }
        put_item(ADDED_LOAD, row, model.added_load);
        put_item(PULL_BY_LOAD, row, model.pull_by_load);
        put_item(PULL_BY_WHOLE, row, model.pull_by_whole);
        put_item(LOAD_SIZE, row, model.load_size);
    }
    barrier();
    var offset = 0.0;
    for (var m = lane; m < UNITS; m += TEAM) {
        let noise_nats = log_det(NOISE_PIVOTS, m);
        if first {
            put_item(OFFSET, m, -noise_nats);
        }
        if new_loads {
            put_item(LOAD, m, log_det(LOAD_PIVOTS, m));
        }
        let pull = sum_of_rows(PULL_BY_LOAD, m);
        put_item(EXPECTED, m, item(LOAD, m) + sum_of_rows(ADDED_LOAD, m));
        put_item(AMPLITUDE, m, max(0.5 * pull, 1e-30));
        put_item(POLE, m, max(pull / max(sum_of_rows(PULL_BY_WHOLE, m), 1e-30), item(MULTIPLIER, m) * (1.0 + EPSILON)));
        put_item(SAFE_AMPLITUDE, m, 0.5 * square(sqrt(sum_of_rows(LOAD_SIZE, m)) + 1.0));
        offset += noise_nats + item(OFFSET, m);
    }
    return offset;
}

// Finds the multipliers at which the modelled loads fill the fronthaul. RUs that use RF time have μ = ν/r, with one ν
// that bisection finds. Each other RU has the μ at which its load equals its optical capacity.
fn set_multipliers(inverse_alpha0: f32, running: bool) {
    var low = 1e-18;
    var high = 1e8;
    for (var halving = 0u; halving < 28u; halving++) {
        let middle = sqrt(low) * sqrt(high);
        var shares = 0.0;
        for (var m = lane; m < UNITS; m += TEAM) {
            let shift = min(max(middle / item(RADIO, m), least_multiplier(m)), CONVEX.most_multiplier) - item(MULTIPLIER, m);
            let part = shift / max(item(POLE, m) + shift, 1e-18);
            let load = item(EXPECTED, m) + item(AMPLITUDE, m) * part * (part - 2.0);
            shares += max(load - item(OPTICAL, m) * inverse_alpha0, 0.0) / item(RADIO, m);
        }
        let cheap = team_sum(shares, UNITS) > inverse_alpha0 - 1.0;
        low = select(low, middle, cheap);
        high = select(middle, high, cheap);
    }
    for (var m = lane; running && m < UNITS; m += TEAM) {
        let multiplier = item(MULTIPLIER, m);
        let pole = item(POLE, m);
        let amplitude = item(AMPLITUDE, m);
        let wanted = max((item(OPTICAL, m) * inverse_alpha0 - item(EXPECTED, m)) / amplitude, -0.99);
        let root = sqrt(1.0 + wanted);
        let own = multiplier - pole * wanted / (root * (root + 1.0));
        // The model holds only while the step stays of the same size, or shrinks towards a size of 1.
        let most = pole * (2.0 * sqrt(max(amplitude, 1.0)) - 1.0);
        // A multiplier that fell any faster would push D to the boundary of the positive definite matrices.
        let least = pole * (max(sqrt(amplitude / item(SAFE_AMPLITUDE, m)), 0.5) - 1.0);
        let shift = max(min(min(own, high / item(RADIO, m)) - multiplier, most), least);
        put_item(MULTIPLIER, m, min(max(multiplier + shift, least_multiplier(m)), CONVEX.most_multiplier));
    }
    barrier();
}

// Moves each RU to I + Δ.
fn update(progress: Progress) -> Update {
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        var decrement = 0.0;
        var own_decrement = 0.0;
        var norm = 0.0;
        for (var j = 0u; j < ROWS; j++) {
            let step = newton(Place(row / ROWS, row % ROWS, j));
            let power = dot(step.change, step.change);
            decrement += step.whole * power;
            own_decrement += step.own * power;
            norm += sqrt(power);
            put_entry(CHANGE, Place(row / ROWS, row % ROWS, j), step.change);
        }
        put_item(DECREMENT, row, decrement);
        put_item(OWN_DECREMENT, row, own_decrement);
        put_item(ROW_NORM, row, norm);
    }
    barrier();
    var own = Update();
    for (var m = lane; m < UNITS; m += TEAM) {
        var norm = CONVEX.most_change;
        for (var i = 0u; i < ROWS; i++) {
            norm = max(norm, item(ROW_NORM, m * ROWS + i));
        }
        let part = min(CONVEX.most_change / norm, progress.damping);
        put_item(LENGTH, m, part);
        own.size += sum_of_rows(DECREMENT, m);
        own.gain -= 0.5 * part * part * sum_of_rows(OWN_DECREMENT, m);
    }
    barrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(CHANGE, e);
        let change = select(vec2f(), entry(CHANGE, p) * item(LENGTH, p.m), progress.running);
        put_entry(CHANGE, p, change);
        put_entry(CHANGE_FACTOR, p, change);
    }
    barrier();
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        put_item(ALONG_NOISE, row, row_dot(NOISE_AUXILIARY, CHANGE, row_of(CHANGE, row)));
        put_item(ALONG_LOAD, row, row_dot(LOAD_AUXILIARY, CHANGE, row_of(CHANGE, row)));
        put_item(ALONG_GRADIENT, row, row_dot(GRADIENT, CHANGE, row_of(CHANGE, row)));
    }
    factorise(CHANGE_FACTOR, CHANGE_PIVOTS, ROWS);
    for (var m = lane; m < UNITS; m += TEAM) {
        let growth = log_det(CHANGE_PIVOTS, m);
        var trace = 0.0;
        for (var i = 0u; i < ROWS; i++) {
            trace += diagonal(CHANGE, m, i);
        }
        put_item(OFFSET, m, item(OFFSET, m) + growth - sum_of_rows(ALONG_NOISE, m));
        put_item(LOAD, m, item(LOAD, m) + sum_of_rows(ALONG_LOAD, m) + (trace - growth));
        own.gain += sum_of_rows(ALONG_GRADIENT, m);
    }
    change_coordinates(progress.running);
    return own;
}

// C becomes L⁻¹·C, and an auxiliary X becomes Lᴴ·X·L.
fn change_coordinates(running: bool) {
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(OUTER_PRODUCT, e);
        put_entry(OUTER_PRODUCT, p, product(CHANGE_FACTOR, QUANTISER, p));
        put_entry(CHANGE_ROOT, p, product(CHANGE_FACTOR, CHANGE, p) + entry(CHANGE_FACTOR, p));
    }
    barrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(OUTER_PRODUCT, e);
        if running {
            put_entry(QUANTISER, p, entry(OUTER_PRODUCT, p));
        }
        put_entry(OUTER_PRODUCT, p, product(CHANGE_ROOT, NOISE_AUXILIARY, p));
        put_entry(INNER_PRODUCT, p, product(CHANGE_ROOT, LOAD_AUXILIARY, p) + entry(CHANGE_ROOT, p));
    }
    barrier();
    for (var e = lane; e < ENTRIES; e += TEAM) {
        let p = place_of(OUTER_PRODUCT, e);
        put_entry(NOISE_AUXILIARY, p, hermitian_product(OUTER_PRODUCT, adjoint(CHANGE_ROOT), p));
        put_entry(LOAD_AUXILIARY, p, hermitian_product(INNER_PRODUCT, adjoint(CHANGE_ROOT), p) - identity(p));
    }
    barrier();
}
