// W_S = I + Σ Yᴴ·Y for every subset S of RUs, and the way back from a weighted sum of their log-determinants. A subset is
// named by its bit mask.

#import received

// Each W_S − I. A stage turns it into the inverse factor of W_S, and `project` into the inverse.
#matrix EACH_SUBSET USERS USERS: INFORMATION
// Each RU's Y, and its Y·Ω or Z·Ω.
#matrix EACH_UNIT ROWS USERS: EFFECTIVE PROJECTED
// Each RU's Yᴴ·Y, and its Ω: the weighted sum of the inverses of the subsets that hold it.
#matrix EACH_UNIT USERS USERS: UNIT_INFORMATION UNIT_GRADIENT
// The pivots of each W_S, less 1, and the diagonals of the inverses.
#list SUBSETS*USERS: ACCESS_EXCESS SUBSET_DIAGONALS
// Each subset's weight.
#list SUBSETS: WEIGHTS

fn includes(subset: u32, m: u32) -> bool {
    return (subset >> m) % 2u == 1u;
}

// After `find_filters`, sums the upper half of each W_S − I.
fn sum_information(bounds: Bounds) {
    for (var e = lane; e < entries_of(EFFECTIVE); e += TEAM) {
        put_entry(EFFECTIVE, place_of(EFFECTIVE, e), effective_channel(place_of(EFFECTIVE, e)));
    }
    barrier();
    for (var e = lane; e < UNITS * half_entries(USERS); e += TEAM) {
        let p = upper_place(USERS, e);
        put_entry(UNIT_INFORMATION, p, product(adjoint(EFFECTIVE), EFFECTIVE, p));
    }
    barrier();
    for (var e = lane; e < SUBSETS * half_entries(USERS); e += TEAM) {
        let p = upper_place(USERS, e);
        var total = vec2f();
        for (var m = 0u; m < UNITS; m++) {
            total += select(vec2f(), entry(UNIT_INFORMATION, Place(m, p.i, p.j)), includes(p.m, m));
        }
        put_entry(INFORMATION, p, total);
    }
    barrier();
}

// The weight of the cuts that cross RU m's fronthaul.
fn cut_multiplier(m: u32) -> f32 {
    var total = 0.0;
    for (var subset = 0u; subset < SUBSETS; subset++) {
        total += select(item(WEIGHTS, subset), 0.0, includes(subset, m));
    }
    return total;
}

// With the inverse factors in INFORMATION and the WEIGHTS set, finds SIGNAL and EXPLAINED, and leaves Z·Ω in PROJECTED.
fn project(bounds: Bounds) {
    square_factor(INFORMATION, SUBSET_DIAGONALS);
    for (var e = lane; e < entries_of(UNIT_GRADIENT); e += TEAM) {
        let p = place_of(UNIT_GRADIENT, e);
        var total = vec2f();
        for (var subset = 0u; subset < SUBSETS; subset++) {
            total += select(0.0, item(WEIGHTS, subset), includes(subset, p.m)) * entry(INFORMATION, Place(subset, p.i, p.j));
        }
        put_entry(UNIT_GRADIENT, p, total);
    }
    barrier();
    multiply(PROJECTED, CHANNEL, UNIT_GRADIENT);
    multiply(SIGNAL, EFFECTIVE, adjoint(PROJECTED));
    find_explained();
}

// After `project`, one entry of Γ = Z·Ω·Zᴴ.
fn slope_matrix(p: Place) -> vec2f {
    return product(PROJECTED, adjoint(CHANNEL), p);
}
