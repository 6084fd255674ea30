// The objectives of src/kernels/mod.rs: from the inverse factor of W to f, and to its gradient Ω = Sᴴ·S.

#import channel
#import factor

// 1 for a user who reaches some RU and 0 for any other, and each user's nats.
#list UTILITY*USERS: REACHED USER_NATS
#list SUBSETS*USERS: INVERSE_DIAGONAL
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

// −ln (W⁻¹)_kk of matrix m, in which a tiny W − I keeps its digits.
fn mmse_nats(factor: Matrix, excess: List, m: u32, k: u32) -> f32 {
    let pivot_excess = max(item(excess, m * USERS + k), LEAST_PIVOT - 1.0);
    let own = 1.0 / (1.0 + pivot_excess);
    var others = 0.0;
    for (var i = k + 1u; i < USERS; i++) {
        let below = entry(factor, Place(m, i, k));
        others += dot(below, below);
    }
    return -ln_with(own + others, others - pivot_excess * own);
}

// Returns f, and turns the inverse factor into Ω.
fn apply_utility(factor: Matrix, excess: List) -> f32 {
    let linear = HAS_UTILITY && objective.goal != SIC_SUM_GOAL;
    let proportional = HAS_UTILITY && objective.goal == MMSE_PROPORTIONAL_GOAL;
    var weighted_sum = 0.0;
    var log_sum = 0.0;
    var reached_users = 0.0;
    for (var k = lane; k < USERS; k += TEAM) {
        var nats = pivot_nats(item(excess, k));
        if linear {
            nats = mmse_nats(factor, excess, 0u, k);
        }
        if HAS_UTILITY {
            put_item(USER_NATS, k, nats);
            log_sum += item(REACHED, k) * ln(max(nats, LEAST_USER_NATS));
            reached_users += item(REACHED, k);
        }
        weighted_sum += weight_of(k) * nats;
    }
    let sums = reduce(vec4f(weighted_sum, log_sum, reached_users, 0.0), USERS, false);
    weighted_sum = sums.x;
    reached_users = sums.z;
    if !HAS_UTILITY || linear {
        square_factor(factor, INVERSE_DIAGONAL);
    }
    if !HAS_UTILITY {
        return weighted_sum;
    }
    let geometric_mean = bounded_exp(sums.y / max(reached_users, 1.0));
    for (var e = lane; e < USERS * USERS; e += TEAM) {
        let p = place_of(factor, e);
        let nats = item(USER_NATS, p.i);
        let weight = select(weight_of(p.i), item(REACHED, p.i) * geometric_mean / max(nats, LEAST_USER_NATS), proportional);
        put_entry(GRADIENT_ROOT, p, entry(factor, p) * (sqrt(weight) * select(1.0, bounded_exp(0.5 * nats), linear)));
    }
    barrier();
    multiply(factor, adjoint(GRADIENT_ROOT), GRADIENT_ROOT);
    return select(weighted_sum, reached_users * geometric_mean, proportional);
}
