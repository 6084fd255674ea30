// The TEAM invocations that share a job, and the JOBS teams that share a workgroup.
//
// Every invocation of a workgroup must reach every barrier. So a loop that holds one goes on while `anyone` needs it, and
// must change nothing for a job that is done.

#import math

// The part of a call that one dispatch runs.
struct Dispatch {
    jobs: u32,
    // The place of the first job in the call.
    first_job: u32,
    // Always 2, which the compiler cannot know.
    two: u32,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;
@group(0) @binding(2) var<storage, read_write> finished: array<atomic<u32>>;

const WORKGROUP = TEAM * JOBS;
// A reduction first folds the team into this many partial results.
const FOLD = min(TEAM, 8u);

var<workgroup> partials: array<vec4f, WORKGROUP>;
var<workgroup> votes: atomic<u32>;
var<workgroup> verdict: u32;

// The invocation's place in its team, and the team's in its workgroup and in the dispatch.
var<private> lane: u32;
var<private> team: u32;
var<private> seat: u32;
var<private> job: u32;
// A team beyond the last job repeats that one, and writes no result.
var<private> is_real: bool;
// Whether this invocation saw a factorisation fail.
var<private> failed: bool;

fn begin_job(workgroup: u32, invocation: u32) {
    lane = invocation % TEAM;
    team = invocation / TEAM % JOBS;
    seat = workgroup * JOBS + team;
    job = min(seat, dispatch.jobs - 1u);
    is_real = seat < dispatch.jobs;
    failed = false;
    if invocation == 0u {
        atomicStore(&votes, 0u);
    }
    workgroupBarrier();
}

// Counts the invocation as finished, unless the driver has begun to cut loops short. The host expects the whole team.
fn end_job() {
    var count = 0u;
    for (var i = 0u; i < dispatch.two; i++) {
        count = 2u * count + 1u;
    }
    if is_real && count == 3u {
        atomicAdd(&finished[job], select(1u, 1u + FAILURE, failed));
    }
}

// Makes what the team has written visible to all of it.
fn barrier() {
    if SPILLS {
        storageBarrier();
    }
    workgroupBarrier();
}

// The largest value anywhere in the workgroup. A compiler knows the result to be uniform, so it may bound a loop with a
// barrier, as long as it travels through parameters alone.
fn workgroup_max(value: u32) -> u32 {
    if value > 0u {
        atomicMax(&votes, value);
    }
    workgroupBarrier();
    if lane == 0u && team == 0u {
        verdict = atomicExchange(&votes, 0u);
    }
    return workgroupUniformLoad(&verdict);
}

// Whether the flag is set anywhere in the workgroup.
fn anyone(flag: bool) -> bool {
    return workgroup_max(u32(flag)) == 1u;
}

fn combined(a: vec4f, b: vec4f, ranked: bool) -> vec4f {
    let best = select(a.xy, b.xy, b.x > a.x || (b.x == a.x && b.y < a.y));
    return vec4f(select(a.xy + b.xy, best, ranked), a.zw + b.zw);
}

// Combines the values of the lanes below `holders`, always in the same order. It is also a barrier.
fn reduce(value: vec4f, holders: u32, ranked: bool) -> vec4f {
    let own = team * TEAM;
    partials[own + lane] = value;
    barrier();
    if min(holders, TEAM) > FOLD {
        if lane < FOLD {
            var folded = value;
            for (var i = lane + FOLD; i < min(holders, TEAM); i += FOLD) {
                folded = combined(folded, partials[own + i], ranked);
            }
            partials[own + lane] = folded;
        }
        workgroupBarrier();
    }
    var total = partials[own];
    for (var i = 1u; i < min(holders, FOLD); i++) {
        total = combined(total, partials[own + i], ranked);
    }
    workgroupBarrier();
    return total;
}

fn team_sum(value: vec4f) -> vec4f {
    return reduce(value, TEAM, false);
}

// RU m always belongs to lane m mod TEAM, so work on its own numbers needs no barrier.
fn unit_sum(value: vec4f) -> vec4f {
    return reduce(value, UNITS, false);
}

// Over the whole team: the largest score and its index, or the least index in a tie.
struct Winner {
    score: f32,
    index: f32,
}

fn team_best(candidate: Winner) -> Winner {
    let best = reduce(vec4f(candidate.score, candidate.index, 0.0, 0.0), TEAM, true);
    return Winner(best.x, best.y);
}
