// One round of ascent on f/t. It joins three things that do not know each other: the objective, the fronthaul's constraint
// and the optimiser. The optimiser's variables are the roots of the time split, and then the entries of the rows in use.

#import constraint
#import save

struct Config {
    scalar: u32,
    steps: u32,
    tolerance: f32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> slots: array<vec2f>;
@group(0) @binding(7) var<uniform> objective: Objective;

#list UNITS: BEST_SHARE BEST_MULTIPLIER

// A lane's variables are its OWN_ROOTS, and then the entries of its strips of C.
const STRIPS_A_ROW = (ROWS + STRIP_WIDTH - 1u) / STRIP_WIDTH;
const OWN_STRIPS = (OWN_VARIABLES - OWN_ROOTS) / STRIP_WIDTH;

// What the constraint knows of one row of C. For its entry c in column j, half the gradient along the constraint is that
// of `half_gradient` less `pull`·c. Half the curvature is about `curvature` + `by_column`·`column_weight`.
struct RowModel {
    pull: f32,
    curvature: f32,
    by_column: f32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    let bounds = load_job();
    var split = load_time_split();
    begin_constraint();
    var lbfgs = Lbfgs();
    var evaluations = 0u;
    // A job that has converged keeps its best point while its neighbours go on.
    var running = true;
    for (var trial = 0u; ; trial++) {
        let failed_before = failed;
        split = set_budgets(split);
        let nats = evaluate(bounds);
        let value = nats / split.inverse_alpha0;
        let accepted = trial == 0u || (running && is_better(lbfgs, value));
        differentiate(bounds);
        let products = record_trial(split, time_price(split, nats), Trial(trial == 0u, accepted));
        if trial == 0u {
            lbfgs = begin_lbfgs(value, products);
        } else if running {
            lbfgs = plan(lbfgs, value, accepted, products);
        }
        if accepted {
            keep_multipliers();
        }
        failed = select(failed_before, failed, running);
        evaluations += u32(running);
        running = running && lbfgs.expected_gain > config.tolerance * abs(lbfgs.value);
        if trial == config.steps || !anyone(running && lane == 0u) {
            break;
        }
        step(lbfgs);
    }
    save_best_point(bounds);
    if is_real() && lane == 0u {
        jobs[job()].value = lbfgs.value;
        jobs[job()].expected_gain = lbfgs.expected_gain;
        jobs[job()].evaluations = evaluations;
        jobs[job()].converged = u32(!running);
    }
    end_job();
}

// The lane's strip of C in this turn, if it has one.
fn own_strip(turn: u32) -> Tile {
    let s = lane + turn * TEAM;
    return strip_in(used_row(QUANTISER, s / STRIPS_A_ROW), ROWS, STRIP_WIDTH, s);
}

fn has_strip(turn: u32) -> bool {
    return lane + turn * TEAM < used_row_count * STRIPS_A_ROW;
}

// The variable of entry q in the lane's strip.
fn strip_variable(turn: u32, q: u32) -> u32 {
    return OWN_ROOTS + turn * STRIP_WIDTH + q;
}

// Moves every variable to the next trial.
fn step(lbfgs: Lbfgs) {
    for (var turn = 0u; turn < OWN_ROOTS; turn++) {
        let m = lane + turn * TEAM;
        if m < UNITS {
            put_item(ROOT, m, next_point(lbfgs, turn).x);
        }
    }
    for (var turn = 0u; turn < OWN_STRIPS; turn++) {
        if has_strip(turn) {
            let strip = own_strip(turn);
            var points = TileEntries();
            for (var q = 0u; q < STRIP_WIDTH; q++) {
                if is_inside(strip, q) {
                    points[q] = next_point(lbfgs, strip_variable(turn, q));
                }
            }
            put_tile(QUANTISER, strip, points);
        }
    }
}

// Hands the optimiser every variable's gradient of f/t, at the price ν of RF time. Returns the team's products.
fn record_trial(split: TimeSplit, price: f32, trial: Trial) -> Products {
    var products = Products();
    for (var turn = 0u; turn < OWN_ROOTS; turn++) {
        let m = lane + turn * TEAM;
        if m < UNITS {
            record(&products, turn, vec2f(item(ROOT, m), 0.0), root_slope(split, price, m), trial);
        }
    }
    let alpha0 = 1.0 / split.inverse_alpha0;
    for (var turn = 0u; turn < OWN_STRIPS; turn++) {
        if has_strip(turn) {
            let strip = own_strip(turn);
            let model = row_model(Row(strip.corner.m, strip.corner.i));
            let points = tile_of(QUANTISER, strip);
            let halved = half_gradient(strip);
            for (var q = 0u; q < STRIP_WIDTH; q++) {
                if is_inside(strip, q) {
                    let p = place_in(strip, q);
                    let curvature = 2.0 * alpha0 * (model.curvature + model.by_column * column_weight(p.m, p.j));
                    let preconditioner = select(1.0 / max(curvature, 1e-36), 0.0, is_scalar() && p.i != p.j);
                    let slope = Slope(2.0 * alpha0 * (halved[q] - model.pull * points[q]), preconditioner);
                    record(&products, strip_variable(turn, q), points[q], slope, trial);
                }
            }
        }
    }
    return team_products(products);
}

fn keep_multipliers() {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(BEST_SHARE, m, item(SHARE, m));
        put_item(BEST_MULTIPLIER, m, item(MULTIPLIER, m));
    }
    keep_cut_weights();
}

fn save_best_point(bounds: Bounds) {
    for (var turn = 0u; turn < OWN_STRIPS; turn++) {
        if has_strip(turn) {
            let strip = own_strip(turn);
            for (var q = 0u; q < STRIP_WIDTH; q++) {
                if is_inside(strip, q) {
                    put_entry(QUANTISER, place_in(strip, q), history_of(strip_variable(turn, q)).best_point);
                }
            }
        }
    }
    barrier();
    save_job(bounds, true);
    if is_real() {
        for (var m = lane; m < UNITS; m += TEAM) {
            jobs[job()].units[m].share = item(BEST_SHARE, m);
            jobs[job()].units[m].multiplier = item(BEST_MULTIPLIER, m);
        }
        save_cut_weights();
    }
}
