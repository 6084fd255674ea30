// What every stage shares: the buffers, the job and the invocation's place.
//
// The host puts USERS, UNITS, ANTENNAS, CU_ANTENNAS, ROWS, SUBSETS, MEMORY, LOOK_BACK, GAMMA_TRIES and the quantiser's
// kind (WYNER_ZIV, LOSSLESS) in front. An invocation is one job along x, and one RU or subset along y.

// How many neighbouring jobs are interleaved: their vectors fill one 128-byte cache line.
const WEAVE = 8u;
const ALL_SUBSETS = WYNER_ZIV || LOSSLESS;
const NO_SLOT = 0xffffffffu;

// Sizes in 4 × 4 tiles.
const ROW_TILES = (ROWS + 3u) / 4u;
const USER_TILES = (USERS + 3u) / 4u;
const ANTENNA_TILES = (ANTENNAS + 3u) / 4u;

struct Call {
    seed: vec2u,
    jobs: u32,
    // The position in the batch of the first job's block, when blocks are prepared.
    first_block: u32,
    step: u32,
    steps: u32,
    // The words of `inputs` or `outputs` that each job has.
    input_words: u32,
    output_words: u32,
    // What each means depends on the kernel.
    options: vec3u,
    // Always 2, which the compiler cannot know.
    two: u32,
    // 1 for the scalar quantiser, which shares the vector one's programs.
    scalar: u32,
    // 2 if `hear` factors I + C·Cᴴ too, and else 1.
    factors: u32,
    // 1 if `combine` finds W⁻¹ too.
    inverts: u32,
}

struct Unit {
    optical: f32,
    radio: f32,
    share: f32,
    price: f32,
}

// The twin of `kernels::Job`. The host writes it and reads it back.
struct Job {
    // How many invocations ran to their end.
    finished: atomic<u32>,
    block: u32,
    source: u32,
    slot: u32,
    solved: u32,
    hold_ranks: u32,
    // 1 if rounding has lost a factor, so that the values mean nothing.
    failed: u32,
    // The fixed t, or 0.
    stretch: f32,
    temperature: f32,
    value: f32,
    earlier_value: f32,
    units: array<Unit, UNITS>,
    nats: array<array<f32, ROWS>, UNITS>,
    weights: array<f32, SUBSETS>,
}

// What a job keeps from stage to stage, besides its matrices.
struct State {
    terms: array<Terms, UNITS>,
    access_nats: array<f32, SUBSETS>,
    // Cleared once a job has nothing more to do in the call.
    running: u32,
    fill: array<FillUnit, UNITS>,
    ascent: Ascent,
    lbfgs: Lbfgs,
    convex: Convex,
}

@group(0) @binding(0) var<uniform> call: Call;
@group(0) @binding(1) var<storage, read_write> jobs: array<Job>;
@group(0) @binding(2) var<storage, read_write> states: array<State>;
// Bindings 3 to 6 are the scratch memory.
@group(0) @binding(7) var<storage, read> inputs: array<u32>;
@group(0) @binding(8) var<storage, read_write> outputs: array<f32>;

var<private> job: u32;
var<private> unit: u32;
var<private> work_base: u32;

// Where the job's first element lies in an interleaved buffer that has `stride` elements a job.
fn interleaved(stride: u32) -> u32 {
    return job / WEAVE * WEAVE * stride + job % WEAVE;
}

// Takes up the invocation's job, if it has one.
fn enter(id: vec3u, work_stride: u32) -> bool {
    job = id.x;
    unit = id.y;
    work_base = interleaved(work_stride);
    return job < call.jobs;
}

// Reports the invocation as finished. llvmpipe silently cuts every loop to one pass once an invocation has made
// 65,535 passes, which this loop shows.
fn leave() {
    var passes = 0u;
    for (var i = 0u; i < call.two; i++) {
        passes += i + 1u;
    }
    atomicAdd(&jobs[job].finished, u32(passes == 3u));
}

fn scalar() -> bool {
    return call.scalar == 1u;
}

fn output(word: u32, value: f32) {
    outputs[job * call.output_words + word] = value;
}
