// The fronthaul constraint.

#import memory

// Each RU's o and r.
#list UNITS: OPTICAL RADIO

fn load_links() {
    for (var m = lane; m < UNITS; m += TEAM) {
        put_item(OPTICAL, m, jobs[job].units[m].optical);
        put_item(RADIO, m, jobs[job].units[m].radio);
    }
}

// The least t = 1/α0 at which the loads fit. t rises and the set of RUs that need RF time shrinks, so this ends within
// M rounds, and usually in two or three.
fn least_inverse_alpha0(loads: List) -> f32 {
    var inverse_alpha0 = 1.0;
    for (var round = 0u; round < UNITS; round++) {
        var sums = vec2f();
        for (var m = lane; m < UNITS; m += TEAM) {
            let link = vec2f(item(loads, m), item(OPTICAL, m));
            if link.x > link.y * inverse_alpha0 {
                sums += link / item(RADIO, m);
            }
        }
        sums = 1.0 + unit_sum(vec4f(sums, 0.0, 0.0)).xy;
        let earlier = inverse_alpha0;
        inverse_alpha0 = max(earlier, sums.x / sums.y);
        if UNITS > 2u && !anyone(inverse_alpha0 > earlier) {
            break;
        }
    }
    return inverse_alpha0;
}
