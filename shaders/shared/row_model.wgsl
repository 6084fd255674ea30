// One RU in the separable model of src/kernels/start.rs. All of its numbers belong to one lane.

#import time_split

// Each row's λ and ln λ; its φ given the rows that are chosen now; its φ when it was chosen, or 0 if it is not; and the
// perturbation's factor on its profit.
#list UNITS*ROWS: POWER LOG_POWER UNEXPLAINED CHOSEN WEIGHT
// The level at which μ·r = ν; 1 if the chosen rows are worth their RF time, and else 0; and the level that the RU takes.
#list UNITS: RADIO_LEVEL RADIO_PAYS LEVEL

// The profit of a change that cannot be made.
const NO_CHANGE = -1e30;

var<private> inverse_alpha0: f32;
// ν
var<private> time_multiplier: f32;

// The J for which a row adds ln(1 + φ·J) to f, at the level ln `odds`.
fn information(row: u32, odds: f32) -> f32 {
    return max(item(POWER, row) * odds - 1.0, 0.0) / (odds + 1.0);
}

fn row_nats(row: u32, level: f32) -> f32 {
    return select(0.0, max(item(LOG_POWER, row) + level, 0.0), item(CHOSEN, row) > 0.0);
}

fn load_at(m: u32, level: f32) -> f32 {
    var load = 0.0;
    for (var i = 0u; i < ROWS; i++) {
        load += row_nats(m * ROWS + i, level);
    }
    return load;
}

fn is_in_use(m: u32) -> bool {
    var most = 0.0;
    for (var i = 0u; i < ROWS; i++) {
        most = max(most, item(CHOSEN, m * ROWS + i));
    }
    return most > 0.0;
}

// RADIO_LEVEL, or one that takes no nats if RF time does not pay.
fn paid_level(m: u32) -> f32 {
    return select(-2.0 * LEVEL_RANGE, item(RADIO_LEVEL, m), item(RADIO_PAYS, m) > 0.0);
}

// The level at which more fronthaul would gain nothing. For rows below the noise it is relative to the strongest.
fn highest_level(m: u32) -> f32 {
    var strongest = NO_CHANGE;
    for (var i = 0u; i < ROWS; i++) {
        strongest = max(strongest, item(LOG_POWER, m * ROWS + i));
    }
    return HIGHEST_LEVEL - min(strongest, 0.0);
}

// The level at which the chosen rows fill the optical link, by Newton's method from above. Each round drops rows or ends.
fn optical_level(m: u32) -> f32 {
    var level = highest_level(m);
    for (var round = 0u; round < ROWS; round++) {
        var rest = item(OPTICAL, m) * inverse_alpha0;
        var count = 0.0;
        for (var i = 0u; i < ROWS; i++) {
            let in_use = f32(row_nats(m * ROWS + i, level) > 0.0);
            rest -= in_use * item(LOG_POWER, m * ROWS + i);
            count += in_use;
        }
        if count == 0.0 || rest / count >= level {
            break;
        }
        level = rest / count;
    }
    return level;
}

// What the chosen rows add to f at a level, and how many dimensions they fill.
fn gain(m: u32, level: f32) -> vec2f {
    let odds = bounded_exp(level);
    var sums = vec2f();
    for (var i = 0u; i < ROWS; i++) {
        let added = item(CHOSEN, m * ROWS + i) * information(m * ROWS + i, odds);
        sums += vec2f(ln_1p(added), added / (added + 1.0));
    }
    return sums;
}

struct Worth {
    profit: f32,
    level: f32,
    dimensions: f32,
    radio_pays: bool,
}

// What the chosen rows are worth with RF time or without, whichever is more.
fn worth(m: u32) -> Worth {
    let level = optical_level(m);
    let without = gain(m, level);
    let radio_level = item(RADIO_LEVEL, m);
    if radio_level <= level {
        return Worth(without.x, level, without.y, true);
    }
    let with_radio = gain(m, radio_level);
    let time = max(load_at(m, radio_level) - item(OPTICAL, m) * inverse_alpha0, 0.0) / item(RADIO, m);
    let profit = with_radio.x - time_multiplier * time;
    if profit < without.x {
        return Worth(without.x, level, without.y, false);
    }
    return Worth(profit, radio_level, with_radio.y, true);
}

// Adding or dropping one row.
struct Change {
    profit: f32,
    // The row's index within its RU, and the RU's level after the change.
    row: u32,
    level: f32,
    // What the RU is worth without the change.
    before: Worth,
}

// The best addition or removal. With `in_order`, only the row after the chosen ones can be added, and only the last of
// them dropped.
fn find_change(m: u32, remove: bool, in_order: bool) -> Change {
    var best = Change(NO_CHANGE, 0u, 0.0, worth(m));
    for (var i = 0u; i < ROWS; i++) {
        let row = m * ROWS + i;
        let chosen = item(CHOSEN, row);
        let is_last = i + 1u == ROWS || item(CHOSEN, min(row + 1u, UNITS * ROWS - 1u)) == 0.0;
        let is_next = i == 0u || item(CHOSEN, max(row, 1u) - 1u) > 0.0;
        if (chosen > 0.0) == remove && (!in_order || select(is_next, is_last, remove)) {
            put_item(CHOSEN, row, select(item(UNEXPLAINED, row), 0.0, remove));
            let after = worth(m);
            put_item(CHOSEN, row, chosen);
            let profit = (after.profit - best.before.profit) * item(WEIGHT, row);
            if profit > best.profit {
                best = Change(profit, i, after.level, best.before);
            }
        }
    }
    return best;
}
