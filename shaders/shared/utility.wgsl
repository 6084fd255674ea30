// The objectives of src/kernels/mod.rs: from the inverse factor of W to f, and to the root S of its gradient.

#import factor

struct Objective {
    goal: u32,
    // For each column of W, by falling weight: its user, and that user's relative weight.
    columns: array<vec4f, MOST_USERS>,
}

// 1 for a user who reaches some RU and 0 for any other, each user's nats, and the factors on the rows of S.
#list UTILITY*USERS: REACHED USER_NATS ROW_SCALES

// Without one, f is ln|W|, and no stage reads `objective`.
const HAS_UTILITY = UTILITY == 1u;

// The columns go against the order of decoding, which makes Cholesky's pivots the rates of successive cancellation.
fn user_of(column: u32) -> u32 {
    if HAS_UTILITY {
        return u32(objective.columns[column].x);
    }
    return USERS - 1u - column;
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

// Returns f, and turns the inverse factor into S.
fn apply_utility(factor: Matrix, excess: List) -> f32 {
    let linear = objective.goal != SIC_SUM_GOAL;
    let proportional = objective.goal == MMSE_PROPORTIONAL_GOAL;
    var sums = vec4f();
    for (var k = lane; k < USERS; k += TEAM) {
        let nats = select(ln_1p(max(item(excess, k), LEAST_PIVOT - 1.0)), mmse_nats(factor, excess, 0u, k), linear);
        let reached = item(REACHED, k);
        put_item(USER_NATS, k, nats);
        sums += vec4f(objective.columns[k].y * nats, reached * ln(max(nats, LEAST_USER_NATS)), reached, 0.0);
    }
    sums = reduce(sums, USERS, false);
    let mean = bounded_exp(sums.y / max(sums.z, 1.0));
    for (var k = lane; k < USERS; k += TEAM) {
        let nats = item(USER_NATS, k);
        let fair_weight = item(REACHED, k) * mean / max(nats, LEAST_USER_NATS);
        let weight = select(objective.columns[k].y, fair_weight, proportional);
        put_item(ROW_SCALES, k, sqrt(weight) * select(1.0, bounded_exp(0.5 * nats), linear));
    }
    if linear {
        // W⁻¹ takes the factor's place: first the zeros above the diagonal, which these sums do not read.
        for (var e = lane; e < USERS * USERS; e += TEAM) {
            let p = place_of(factor, e);
            if p.i < p.j {
                var total = vec2f();
                for (var k = p.j; k < USERS; k++) {
                    total += product_term(adjoint(factor), factor, p, k);
                }
                put_entry(factor, p, total);
            }
        }
    }
    barrier();
    for (var e = lane; e < USERS * USERS; e += TEAM) {
        let p = place_of(factor, e);
        if !linear {
            put_entry(factor, p, entry(factor, p) * item(ROW_SCALES, p.i));
        } else if p.i <= p.j {
            let inverse = select(entry(factor, p), vec2f(bounded_exp(-item(USER_NATS, p.i)), 0.0), p.i == p.j);
            put_entry(factor, p, inverse * item(ROW_SCALES, p.i));
            put_entry(factor, Place(0u, p.j, p.i), conjugate(inverse) * item(ROW_SCALES, p.j));
        }
    }
    barrier();
    return select(sums.x, sums.z * mean, proportional);
}
