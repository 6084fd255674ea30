// The greedy choice of rows. src/backend/cpu/select.rs has the equations.

#import channel
#import reduce

struct Config {
    scalar: u32,
}

@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(4) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(7) var<uniform> objective: Objective;

// S, with S·Sᴴ the inverse of W. For the latest row z: v = z·S, and v·Sᴴ.
#matrix EACH_SUBSET USERS USERS: COVARIANCE_ROOT
#matrix ONCE 1 USERS: RESIDUAL EXPLAINED
// For each row: ln λ, |z·S|², and 1 once it is chosen.
#list UNITS*ROWS: LOG_POWER RESIDUAL_POWER CHOSEN
// Each RU's fronthaul, and the fields of its `Choice`.
#list UNITS: FREE_NATS PRICE LEAST_LEVEL ROW_COUNT LOG_POWERS LEVEL COST

// What one RU has chosen.
struct Choice {
    rows: f32,
    // Σ ln λ over those rows.
    log_powers: f32,
    level: f32,
    // What it pays, plus ln(1 + e⁻ʷ) for each row.
    cost: f32,
}

// A row's RU with that row added.
struct Offer {
    choice: Choice,
    // g
    gain: f32,
    profit: f32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    load_channels();
    begin_choices();
    var least_profit = 0.0;
    loop {
        var own_profit = least_profit;
        var own_row = 0u;
        for (var row = lane; row < UNITS * ROWS; row += TEAM) {
            let profit = offer(row).profit;
            if item(CHOSEN, row) == 0.0 && profit > own_profit {
                own_profit = profit;
                own_row = row;
            }
        }
        let best_profit = team_max(own_profit, UNITS * ROWS);
        let running = best_profit > least_profit;
        if !anyone(running && lane == 0u) {
            break;
        }
        // In a tie, the first row wins.
        let best_row = -team_max(-f32(select(UNITS * ROWS - 1u, own_row, own_profit >= best_profit)), UNITS * ROWS);
        least_profit = max(least_profit, LEAST_PROFIT * best_profit);
        add_row(u32(best_row), running);
    }
    // The whole team must have read the job before any of it writes there.
    storageBarrier();
    for (var row = lane; is_real() && row < UNITS * ROWS; row += TEAM) {
        jobs[job()].nats[row] = item(CHOSEN, row) * row_nats(row, item(LEVEL, row / ROWS));
    }
    end_job();
}

fn begin_choices() {
    for (var m = lane; m < UNITS; m += TEAM) {
        let price = min(jobs[job()].units[m].multiplier, 1.0);
        put_item(FREE_NATS, m, jobs[job()].units[m].optical);
        put_item(PRICE, m, price);
        put_item(LEAST_LEVEL, m, min(ln(max((1.0 - price) / max(price, 1e-30), 1e-30)), MOST_LEVEL));
        put_choice(m, Choice());
    }
    for (var index = lane; index < UNITS * ROWS; index += TEAM) {
        let row = row_of(CHANNEL, index);
        put_item(LOG_POWER, index, ln(max(signal_power(row), 1e-30)));
        put_item(RESIDUAL_POWER, index, row_power(CHANNEL, row));
        put_item(CHOSEN, index, 0.0);
    }
    for (var e = lane; e < USERS * USERS; e += TEAM) {
        put_entry(COVARIANCE_ROOT, place_of(COVARIANCE_ROOT, e), identity(place_of(COVARIANCE_ROOT, e)));
    }
    barrier();
}

fn put_choice(m: u32, choice: Choice) {
    put_item(ROW_COUNT, m, choice.rows);
    put_item(LOG_POWERS, m, choice.log_powers);
    put_item(LEVEL, m, choice.level);
    put_item(COST, m, choice.cost);
}

fn row_nats(row: u32, level: f32) -> f32 {
    return clamp(item(LOG_POWER, row) + level, 0.0, MOST_LEVEL);
}

fn offer(row: u32) -> Offer {
    let m = row / ROWS;
    let rows = item(ROW_COUNT, m) + 1.0;
    let log_powers = item(LOG_POWERS, m) + item(LOG_POWER, row);
    let level = max(min((item(FREE_NATS, m) - log_powers) / rows, MOST_LEVEL), item(LEAST_LEVEL, m));
    let paid = item(PRICE, m) * max(log_powers + rows * level - item(FREE_NATS, m), 0.0);
    let row_loss = ln_1p(bounded_exp(-level));
    let power = exp_m1(row_nats(row, level));
    let gain = power / (1.0 + power * item(NOISE, row));
    let profit = ln_1p(gain * item(RESIDUAL_POWER, row)) + item(COST, m) - (paid + (rows - 1.0) * row_loss);
    return Offer(Choice(rows, log_powers, level, paid + rows * row_loss), gain, profit);
}

// Adds a row to W, unless the job is done and only waits for its neighbours.
fn add_row(row: u32, running: bool) {
    let taken = offer(row);
    let gain = select(0.0, taken.gain, running);
    for (var k = lane; k < USERS; k += TEAM) {
        put_entry(RESIDUAL, Place(0u, 0u, k), product(CHANNEL, COVARIANCE_ROOT, Place(row / ROWS, row % ROWS, k)));
    }
    barrier();
    var growth = 0.0;
    for (var k = lane; k < USERS; k += TEAM) {
        put_entry(EXPLAINED, Place(0u, 0u, k), product(RESIDUAL, adjoint(COVARIANCE_ROOT), Place(0u, 0u, k)));
        growth += gain * dot(entry(RESIDUAL, Place(0u, 0u, k)), entry(RESIDUAL, Place(0u, 0u, k)));
    }
    if running && lane == 0u {
        put_choice(row / ROWS, taken.choice);
        put_item(CHOSEN, row, 1.0);
    }
    growth = 1.0 + team_sum(growth, USERS);
    let shrink = -gain / (growth + sqrt(growth));
    for (var s = lane; s < used_strips_of(COVARIANCE_ROOT); s += TEAM) {
        let strip = used_strip(COVARIANCE_ROOT, s);
        let root = tile_of(COVARIANCE_ROOT, strip);
        put_tile(COVARIANCE_ROOT, strip, plus_outer_product(root, adjoint(EXPLAINED), RESIDUAL, strip, 0u, shrink));
    }
    for (var other = lane; other < UNITS * ROWS; other += TEAM) {
        let overlap = product(CHANNEL, adjoint(EXPLAINED), Place(other / ROWS, other % ROWS, 0u));
        put_item(RESIDUAL_POWER, other, max(item(RESIDUAL_POWER, other) - gain / growth * dot(overlap, overlap), 0.0));
    }
    barrier();
}
