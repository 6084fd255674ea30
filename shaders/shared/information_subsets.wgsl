// W_S = I + Σ Yᴴ·Y for every subset S of RUs, and the way back from a weighted sum of their log-determinants. A subset is
// named by its bit mask.

#import received

// Each W_S − I. A stage turns it into the inverse of W_S.
#matrix EACH_SUBSET USERS USERS: INFORMATION
#matrix EACH_SUBSET USERS 1: ACCESS_PIVOTS
// Each RU's Y, and its Z·Ω.
#matrix EACH_UNIT ROWS USERS: EFFECTIVE PROJECTED
// Each RU's Yᴴ·Y, and its Ω: the weighted sum of the inverses of the subsets that hold it.
#matrix EACH_UNIT USERS USERS: UNIT_INFORMATION UNIT_GRADIENT
// Each subset's weight.
#list SUBSETS: WEIGHTS

fn includes(subset: u32, m: u32) -> bool {
    return (subset >> m) % 2u == 1u;
}

// After `find_filters`, sums the upper half of each W_S − I.
fn sum_information(bounds: Bounds) {
    for (var s = lane; s < used_strips_of(EFFECTIVE); s += TEAM) {
        put_tile(EFFECTIVE, used_strip(EFFECTIVE, s), effective_channel(used_strip(EFFECTIVE, s)));
    }
    barrier();
    for (var t = lane; t < UNITS * upper_tiles(USERS); t += TEAM) {
        let tile = upper_tile(USERS, t);
        put_tile(UNIT_INFORMATION, tile, tile_product(adjoint(EFFECTIVE), EFFECTIVE, tile));
    }
    barrier();
    for (var e = lane; e < SUBSETS * half_entries(USERS); e += TEAM) {
        let p = upper_place(USERS, e);
        var sum = vec2f();
        for (var m = 0u; m < UNITS; m++) {
            sum += select(vec2f(), entry(UNIT_INFORMATION, Place(m, p.i, p.j)), includes(p.m, m));
        }
        put_entry(INFORMATION, p, sum);
    }
    barrier();
}

// The weight of the cuts that cross RU m's fronthaul.
fn cut_multiplier(m: u32) -> f32 {
    var sum = 0.0;
    for (var subset = 0u; subset < SUBSETS; subset++) {
        sum += select(item(WEIGHTS, subset), 0.0, includes(subset, m));
    }
    return sum;
}

// With the inverses in INFORMATION and the WEIGHTS set, finds SIGNAL and EXPLAINED, and leaves Z·Ω in PROJECTED.
// Times Zᴴ, that is each RU's Γ.
fn project(bounds: Bounds) {
    for (var e = lane; e < entries_of(UNIT_GRADIENT); e += TEAM) {
        let p = place_of(UNIT_GRADIENT, e);
        var sum = vec2f();
        for (var subset = 0u; subset < SUBSETS; subset++) {
            sum += select(0.0, item(WEIGHTS, subset), includes(subset, p.m)) * entry(INFORMATION, Place(subset, p.i, p.j));
        }
        put_entry(UNIT_GRADIENT, p, sum);
    }
    barrier();
    multiply(PROJECTED, CHANNEL, UNIT_GRADIENT);
    multiply(SIGNAL, EFFECTIVE, adjoint(PROJECTED));
    find_explained();
}
