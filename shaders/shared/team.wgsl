// The TEAM invocations that share a job, and the JOBS teams that share a workgroup.
//
// The teams take a workgroup's invocations in turn, so a warp holds the same lanes of every team. Work for a few lanes of
// each team then fills few warps, and costs the others nothing.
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

var<workgroup> votes: atomic<u32>;
var<workgroup> verdict: u32;

// The invocation's place in its team, and the team's in the dispatch.
var<private> lane: u32;
var<private> seat: u32;
// Whether this invocation saw a factorisation fail.
var<private> failed: bool;

fn begin_job(workgroup: u32, invocation: u32) {
    lane = invocation / JOBS % TEAM;
    seat = workgroup * JOBS + invocation % JOBS;
    failed = false;
    if invocation == 0u {
        atomicStore(&votes, 0u);
    }
    workgroupBarrier();
}

// The team's place in its workgroup.
fn team() -> u32 {
    return seat % JOBS;
}

// A team beyond the last job repeats that one, and writes no result.
fn job() -> u32 {
    return min(seat, dispatch.jobs - 1u);
}

fn is_real() -> bool {
    return seat < dispatch.jobs;
}

// Counts the invocation as finished, unless the driver has begun to cut loops short. The host expects the whole team.
fn end_job() {
    var count = 0u;
    for (var i = 0u; i < dispatch.two; i++) {
        count = 2u * count + 1u;
    }
    if is_real() && count == 3u {
        atomicAdd(&finished[job()], select(1u, 1u + FAILURE, failed));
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
    if lane == 0u && team() == 0u {
        verdict = atomicExchange(&votes, 0u);
    }
    return workgroupUniformLoad(&verdict);
}

// Whether the flag is set anywhere in the workgroup.
fn anyone(flag: bool) -> bool {
    return workgroup_max(u32(flag)) == 1u;
}
