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
        let products = record_trial(split, time_price(split, nats), trial == 0u, accepted);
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
    if is_real && lane == 0u {
        jobs[job].value = lbfgs.value;
        jobs[job].expected_gain = lbfgs.expected_gain;
        jobs[job].evaluations = evaluations;
        jobs[job].converged = u32(!running);
    }
    end_job();
}

// Moves every variable to the next trial.
fn step(lbfgs: Lbfgs) {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(ROOT, m, next_point(lbfgs, m).x);
    }
    for (var e = lane; e < used_entries_of(QUANTISER); e += TEAM) {
        put_entry(QUANTISER, used_place(QUANTISER, e), next_point(lbfgs, UNITS + e));
    }
}

// Hands the optimiser every variable's gradient of f/t, at the price ν of RF time. Returns the team's products.
fn record_trial(split: TimeSplit, price: f32, first: bool, accepted: bool) -> Products {
    var products = Products();
    for (var m = lane; m < UNITS; m += TEAM) {
        record(&products, m, vec2f(item(ROOT, m), 0.0), root_slope(split, price, m), first, accepted);
    }
    for (var e = lane; e < used_entries_of(QUANTISER); e += TEAM) {
        let p = used_place(QUANTISER, e);
        let halved = entry_slope(p);
        let slope = Slope(halved.gradient * (2.0 / split.inverse_alpha0), halved.preconditioner * (0.5 * split.inverse_alpha0));
        record(&products, UNITS + e, entry(QUANTISER, p), slope, first, accepted);
    }
    return team_products(products);
}

fn record(products: ptr<function, Products>, variable: u32, point: vec2f, slope: Slope, first: bool, accepted: bool) {
    if first {
        begin_variable(products, variable, point, slope);
    } else {
        record_variable(products, variable, point, slope, accepted);
    }
}

fn keep_multipliers() {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(BEST_SHARE, m, item(SHARE, m));
        put_item(BEST_MULTIPLIER, m, item(MULTIPLIER, m));
    }
    keep_cut_weights();
}

fn save_best_point(bounds: Bounds) {
    for (var e = lane; e < used_entries_of(QUANTISER); e += TEAM) {
        put_entry(QUANTISER, used_place(QUANTISER, e), history(BEST_POINT, 0u, UNITS + e));
    }
    barrier();
    save_job(bounds, true);
    if is_real {
        for (var m = lane; m < UNITS; m += TEAM) {
            jobs[job].units[m].share = item(BEST_SHARE, m);
            jobs[job].units[m].multiplier = item(BEST_MULTIPLIER, m);
        }
        save_cut_weights();
    }
}
