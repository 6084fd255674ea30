// The objectives of src/kernels/mod.rs: from W − I to f, and to its gradient Ω = Sᴴ·S.

#import information
#import reduce

// 1 for a user who reaches some RU and 0 for any other, and each user's nats.
#list UTILITY*USERS: REACHED USER_NATS
// S
#matrix ONCE UTILITY*USERS USERS: GRADIENT_ROOT

// After `load_channels`.
fn find_reached_users() {
    for (var k = lane; HAS_UTILITY && k < USERS; k += TEAM) {
        var strongest = 0.0;
        for (var row = 0u; row < UNITS * ROWS; row++) {
            let gain = entry(CHANNEL, Place(row / ROWS, row % ROWS, k));
            strongest = max(strongest, dot(gain, gain));
        }
        put_item(REACHED, k, f32(strongest > LEAST_USER_NATS));
    }
}

// −ln (W⁻¹)_kk, in which a tiny W − I keeps its digits.
fn mmse_nats(pivot: Pivot) -> f32 {
    let excess = max(pivot.excess, LEAST_PIVOT - 1.0);
    let own = 1.0 / (1.0 + excess);
    return -ln_with(own + pivot.rest_of_inverse, pivot.rest_of_inverse - excess * own);
}

fn is_linear() -> bool {
    return HAS_UTILITY && objective.goal != SIC_SUM_GOAL;
}

// Turns each W − I into W⁻¹, or into L⁻¹ where the users have weights under successive cancellation.
fn eliminate_information() {
    eliminate(INFORMATION, ACCESS_PIVOTS, USERS, !HAS_UTILITY || is_linear());
}

// After `eliminate_information`, returns f and leaves Ω in INFORMATION.
fn apply_utility() -> f32 {
    var weighted_sum = 0.0;
    var log_sum = 0.0;
    var reached_users = 0.0;
    for (var k = lane; k < USERS; k += TEAM) {
        let pivot = pivot_of(ACCESS_PIVOTS, Row(0u, k));
        let nats = select(pivot_nats(pivot), mmse_nats(pivot), is_linear());
        if HAS_UTILITY {
            put_item(USER_NATS, k, nats);
            log_sum += item(REACHED, k) * ln(max(nats, LEAST_USER_NATS));
            reached_users += item(REACHED, k);
        }
        weighted_sum += weight_of(k) * nats;
    }
    if !HAS_UTILITY {
        return team_sum(weighted_sum, USERS);
    }
    contribute(0u, weighted_sum);
    contribute(1u, log_sum);
    contribute(2u, reached_users);
    add_up(3u, USERS);
    weighted_sum = total(0u);
    log_sum = total(1u);
    reached_users = total(2u);

    let proportional = objective.goal == MMSE_PROPORTIONAL_GOAL;
    let geometric_mean = bounded_exp(log_sum / max(reached_users, 1.0));
    for (var e = lane; e < USERS * USERS; e += TEAM) {
        let p = place_of(INFORMATION, e);
        let nats = item(USER_NATS, p.i);
        let weight = select(weight_of(p.i), item(REACHED, p.i) * geometric_mean / max(nats, LEAST_USER_NATS), proportional);
        put_entry(GRADIENT_ROOT, p, entry(INFORMATION, p) * (sqrt(weight) * select(1.0, bounded_exp(0.5 * nats), is_linear())));
    }
    barrier();
    multiply(INFORMATION, adjoint(GRADIENT_ROOT), GRADIENT_ROOT);
    return select(weighted_sum, reached_users * geometric_mean, proportional);
}
