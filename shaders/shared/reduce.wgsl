// Sums and maxima over a team, always taken in the same order. Up to REDUCTIONS sums can share their barriers:
//
//   contribute(0u, a);
//   contribute(1u, b);
//   add_up(2u, TEAM);
//   let sum_of_b = total(1u);
//
// Only the first `holders` lanes count. RU m always belongs to lane m mod TEAM, so a sum over RUs has UNITS holders.

#import team

var<workgroup> terms: array<f32, REDUCTIONS * WORKGROUP>;
var<workgroup> totals: array<f32, REDUCTIONS * JOBS>;

fn term_address(which: u32, holder: u32) -> u32 {
    return (holder * JOBS + team()) * REDUCTIONS + which;
}

fn contribute(which: u32, value: f32) {
    terms[term_address(which, lane)] = value;
}

fn total(which: u32) -> f32 {
    return totals[which * JOBS + team()];
}

// The sum or the largest of `count` lanes' terms, from `first` on and `stride` apart.
fn combine_terms(which: u32, first: u32, stride: u32, count: u32, largest: bool) -> f32 {
    var result = terms[term_address(which, first)];
    for (var i = 1u; i < count; i++) {
        let term = terms[term_address(which, first + i * stride)];
        result = select(result + term, max(result, term), largest);
    }
    return result;
}

// Sets the first `count` totals. It is also a barrier.
fn reduce(count: u32, holders: u32, largest: bool) {
    barrier();
    var remaining = min(holders, TEAM);
    // Many terms are first folded into about their square root.
    if remaining > 16u {
        let parts = select(4u, 8u, remaining > 32u);
        for (var e = lane; e < count * parts; e += TEAM) {
            let part = e / count;
            let length = remaining / parts + u32(part < remaining % parts);
            terms[term_address(e % count, part)] = combine_terms(e % count, part, parts, length, largest);
        }
        remaining = parts;
        workgroupBarrier();
    }
    for (var which = lane; which < count; which += TEAM) {
        totals[which * JOBS + team()] = combine_terms(which, 0u, 1u, remaining, largest);
    }
    workgroupBarrier();
}

fn add_up(count: u32, holders: u32) {
    reduce(count, holders, false);
}

fn team_sum(value: f32, holders: u32) -> f32 {
    contribute(0u, value);
    add_up(1u, holders);
    return total(0u);
}

fn team_max(value: f32, holders: u32) -> f32 {
    contribute(0u, value);
    reduce(1u, holders, true);
    return total(0u);
}

// After `contribute` and a barrier, the sum over the `size` neighbouring lanes that this one is among.
fn group_sum(which: u32, size: u32) -> f32 {
    return combine_terms(which, lane - lane % size, 1u, size, false);
}
