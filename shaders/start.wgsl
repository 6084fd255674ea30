// The greedy starts of src/kernels/start.rs. A job's outputs are the fields of its forecast.

#import batch
#import product
#import random
#import row_model

struct Config {
    scalar: u32,
    selection: u32,
    extra_dimensions: i32,
    perturbation: u32,
}

struct Forecast {
    value: f32,
    guessed_value: f32,
    marginal_profit: f32,
    exchange_loss: f32,
    highest_level: f32,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;
@group(0) @binding(1) var<uniform> config: Config;
@group(0) @binding(2) var<storage, read_write> finished: array<atomic<u32>>;
@group(0) @binding(4) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(5) var<storage> channels: array<vec2f>;
@group(0) @binding(6) var<storage, read_write> outputs: array<Forecast>;

// Each RU's best further row, with its profit and the level that it brings; its dimensions; and its load with RF time.
#list UNITS: ADDED_ROW ADDED_PROFIT ADDED_LEVEL DIMENSIONS LOAD
// The residual of the row that was chosen last.
#matrix EACH_SUBSET 1 USERS: PIVOT
// Each RU's channel, times a square root of the users' covariance given the chosen rows.
#matrix EACH_UNIT ROWS USERS: RESIDUAL

// Powers and fractions stay above this, so that a chosen row is never taken for one that is not.
const TINY = 1e-18;
const NO_UNIT = 1e9;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) invocation: u32) {
    begin_job(workgroup.x, invocation);
    load_rows();
    let conditional = config.selection == CONDITIONAL_SELECTION;
    let greedy = config.selection == STRONGEST_SELECTION || config.selection == EXCHANGE_SELECTION;
    var forecast = Forecast();
    for (var round = 0u; round <= 2u * u32(conditional) + u32(greedy); round++) {
        if round > 0u {
            choose_rows(conditional);
        }
        if round > 0u && greedy {
            let margins = exchange(config.selection == EXCHANGE_SELECTION);
            forecast.marginal_profit = margins.x;
            forecast.exchange_loss = margins.y;
        }
        forecast.value = set_levels();
        forecast.guessed_value = select(forecast.guessed_value, forecast.value, round == 0u);
    }
    forecast.marginal_profit /= inverse_alpha0;
    forecast.exchange_loss /= inverse_alpha0;
    forecast.highest_level = store_job();
    if is_real && lane == 0u {
        outputs[job] = forecast;
    }
    end_job();
}

fn stored(row: u32, column: u32) -> vec2f {
    return channels[channel_address(jobs[job].block * UNITS + row / ROWS, config.scalar == 0u, row % ROWS, column)];
}

// Fetches the job, and makes the first guess at the rows.
fn load_rows() {
    load_links();
    var guess = (USERS + UNITS - 1u) / UNITS;
    guess = select(select(guess, 1u, config.selection == ONE_EACH_SELECTION), ROWS, config.selection == ALL_SELECTION);
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        let power = max(stored(row, USERS).x, TINY);
        let random = f32(philox(vec4u(row / ROWS, row % ROWS, 0u, 0u), vec2u(config.perturbation, 0u)).x) / 4294967296.0;
        put_item(POWER, row, power);
        put_item(LOG_POWER, row, ln(power));
        put_item(CHOSEN, row, f32(row % ROWS < guess));
        put_item(WEIGHT, row, select(exp(PERTURBATION * (2.0 * random - 1.0)), 1.0, config.perturbation == 0u));
    }
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(RADIO_PAYS, m, 1.0);
        put_item(ADDED_ROW, m, 0.0);
    }
    barrier();
}

// Sets ν, t and the levels that are best for the chosen rows, and returns f/t. The bisection is on the level of the RU
// in use with the best RF link.
fn set_levels() -> f32 {
    let fixed_inverse_alpha0 = jobs[job].inverse_alpha0;
    var best_radio = TINY;
    for (var m = lane; m < UNITS; m += TEAM) {
        best_radio = max(best_radio, select(0.0, item(RADIO, m), is_in_use(m)));
    }
    best_radio = unit_best(vec4f(best_radio)).x;
    var low = -LEVEL_RANGE;
    var high = LEVEL_RANGE;
    var value = 0.0;
    for (var halving = 0u; halving <= LEVEL_HALVINGS; halving++) {
        let top_level = select(0.5 * (low + high), low, halving == LEVEL_HALVINGS);
        let odds = exp(top_level);
        time_multiplier = best_radio / (odds + 1.0);
        for (var m = lane; m < UNITS; m += TEAM) {
            // Both the ratio and its distance from 1 are exact for the best link, however a driver divides.
            let gap = min((item(RADIO, m) - best_radio) / best_radio, 1.0 / TINY);
            let ratio = min(item(RADIO, m) / best_radio, 1.0 / TINY);
            let level = min(ln(max(gap + ratio * odds, 1e-30)), highest_level(m));
            // At t = 1 there is no RF time, whatever an RU's link.
            put_item(RADIO_LEVEL, m, select(level, -2.0 * LEVEL_RANGE, fixed_inverse_alpha0 == 1.0));
            put_item(LOAD, m, load_at(m, paid_level(m)));
        }
        let needed = least_inverse_alpha0(LOAD);
        inverse_alpha0 = select(needed, fixed_inverse_alpha0, fixed_inverse_alpha0 > 0.0);
        var sums = vec2f();
        for (var m = lane; m < UNITS; m += TEAM) {
            let level = max(paid_level(m), optical_level(m));
            put_item(LEVEL, m, level);
            let optical_worth = item(OPTICAL, m) / (bounded_exp(level) + 1.0);
            sums += vec2f(gain(m, level).x, select(0.0, optical_worth, level < highest_level(m)));
        }
        sums = unit_sum(vec4f(sums, 0.0, 0.0)).xy;
        value = sums.x / inverse_alpha0;
        let too_high = select(value > time_multiplier + sums.y, needed > fixed_inverse_alpha0, fixed_inverse_alpha0 > 0.0);
        low = select(top_level, low, too_high);
        high = select(high, top_level, too_high);
    }
    return value;
}

// The larger profit, with its RU. An earlier RU wins a tie.
fn better(best: vec2f, profit: f32, m: u32) -> vec2f {
    return select(best, vec2f(profit, f32(m)), profit > best.x);
}

fn added_row(m: u32) -> u32 {
    return m * ROWS + u32(item(ADDED_ROW, m));
}

// Chooses the rows afresh, one at a time, at the present ν and t. Leaves each RU's best further row.
fn choose_rows(conditional: bool) {
    for (var row = lane; row < UNITS * ROWS; row += TEAM) {
        put_item(CHOSEN, row, 0.0);
        put_item(UNEXPLAINED, row, 1.0);
    }
    for (var e = lane; conditional && e < entries_of(RESIDUAL); e += TEAM) {
        put_entry(RESIDUAL, place_of(RESIDUAL, e), stored(e / USERS, e % USERS));
    }
    barrier();
    // A row is still added if more than half of it fits.
    let limit = max(f32(USERS) + f32(config.extra_dimensions), 1.0) - 0.5;
    var going = true;
    var first = NO_UNIT;
    var winner = NO_UNIT;
    // Weak rows fill little, so the count is bounded too.
    for (var count = 0u; count <= 2u * USERS + 2u; count++) {
        var best = vec2f(NO_CHANGE, NO_UNIT);
        var dimensions = 0.0;
        for (var m = lane; m < UNITS; m += TEAM) {
            // Without conditioning, only the last winner has anything new.
            if going && (conditional || count == 0u || f32(m) == winner) {
                let change = find_change(m, false, !conditional);
                put_item(ADDED_ROW, m, f32(change.row));
                put_item(ADDED_PROFIT, m, change.profit);
                put_item(ADDED_LEVEL, m, change.level);
                put_item(DIMENSIONS, m, change.before.dimensions);
                put_item(RADIO_PAYS, m, f32(change.before.radio_pays || !conditional || f32(m) == first));
            }
            best = better(best, item(ADDED_PROFIT, m), m);
            dimensions += item(DIMENSIONS, m);
        }
        let all = unit_best(vec4f(best, dimensions, 0.0));
        winner = min(all.y, f32(UNITS - 1u));
        first = select(first, winner, count == 0u);
        going = going && all.z < limit && all.x > 0.0 && count < 2u * USERS + 2u;
        if !anyone(going) {
            break;
        }
        let row = added_row(u32(winner));
        if going && lane == u32(winner) % TEAM {
            put_item(CHOSEN, row, item(UNEXPLAINED, row));
        }
        if conditional {
            condition_on(row, going);
        }
        barrier();
    }
}

// If `going`, takes from every row the part that the chosen one now explains.
fn condition_on(chosen: u32, going: bool) {
    for (var k = lane; k < USERS; k += TEAM) {
        put_entry(PIVOT, Place(0u, 0u, k), entry(RESIDUAL, Place(chosen / ROWS, chosen % ROWS, k)));
    }
    barrier();
    // The square root of (I + passed·pᴴ·p)⁻¹ is I − shrink·pᴴ·p.
    let passed = information(chosen, bounded_exp(item(ADDED_LEVEL, chosen / ROWS))) / item(POWER, chosen);
    let root = sqrt(1.0 + passed * product(PIVOT, adjoint(PIVOT), Place()).x);
    let shrink = passed / (root * (root + 1.0));
    for (var row = lane; going && row < UNITS * ROWS; row += TEAM) {
        let overlap = shrink * product(RESIDUAL, adjoint(PIVOT), Place(row / ROWS, row % ROWS, 0u));
        var power = 0.0;
        for (var k = 0u; k < USERS; k++) {
            let p = Place(row / ROWS, row % ROWS, k);
            let rest = entry(RESIDUAL, p) - times(overlap, entry(PIVOT, Place(0u, 0u, k)));
            put_entry(RESIDUAL, p, rest);
            power += dot(rest, rest);
        }
        put_item(UNEXPLAINED, row, max(power / item(POWER, row), TINY));
    }
}

// The best addition among the RUs other than `without`, and its RU.
fn best_addition(without: f32) -> vec2f {
    var best = vec2f(NO_CHANGE, NO_UNIT);
    for (var m = lane; m < UNITS; m += TEAM) {
        best = better(best, select(item(ADDED_PROFIT, m), NO_CHANGE, f32(m) == without), m);
    }
    return unit_best(vec4f(best, 0.0, 0.0)).xy;
}

// Returns the least profit of a last row, and the least loss of moving one to another RU. Makes that move if asked.
fn exchange(wanted: bool) -> vec2f {
    let first = best_addition(NO_UNIT);
    let second = best_addition(first.y);
    var removal = NO_CHANGE;
    var best = vec2f(0.5 * NO_CHANGE, NO_UNIT);
    var removed_row = 0u;
    for (var m = lane; m < UNITS; m += TEAM) {
        let change = find_change(m, true, true);
        let profit = change.profit + select(first.x, second.x, f32(m) == first.y);
        removed_row = select(removed_row, m * ROWS + change.row, profit > best.x);
        best = better(best, profit, m);
        removal = max(removal, select(0.0, change.profit, is_in_use(m)));
    }
    let giver = unit_best(vec4f(best, 0.0, 0.0)).xy;
    if wanted && giver.y < NO_UNIT && giver.y == best.y {
        put_item(CHOSEN, removed_row, 0.0);
        put_item(CHOSEN, added_row(u32(select(first.y, second.y, giver.y == first.y))), 1.0);
    }
    return -vec2f(unit_best(vec4f(removal)).x, giver.x);
}

// Writes the job, and returns the highest level in use. An RU with no row spends its optical link on its best one.
fn store_job() -> f32 {
    var highest = -LEVEL_RANGE;
    for (var m = lane; is_real && m < UNITS; m += TEAM) {
        let optical = item(OPTICAL, m) * inverse_alpha0;
        let level = item(LEVEL, m);
        let load = load_at(m, level);
        var saturated = level >= highest_level(m) && is_in_use(m);
        for (var row = m * ROWS; row < (m + 1u) * ROWS; row++) {
            let most = max(item(LOG_POWER, row), 0.0) + HIGHEST_LEVEL;
            let alone = load <= 0.0 && row == added_row(m);
            jobs[job].nats[row] = row_nats(row, level) + select(0.0, min(max(optical, LEAST_BUDGET), most), alone);
            saturated = saturated || (alone && optical > most);
        }
        jobs[job].units[m].share = max(load - optical, 0.0) / item(RADIO, m);
        jobs[job].units[m].multiplier = f32(!saturated) / (bounded_exp(min(level, HIGHEST_LEVEL)) + 1.0);
        highest = select(highest, max(highest, level), load > 0.0);
    }
    return unit_best(vec4f(highest)).x;
}
