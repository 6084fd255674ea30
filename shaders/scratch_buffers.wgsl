// The scratch memory as storage buffers: `work` has the working matrices, and `history` the L-BFGS vectors.

@group(0) @binding(3) var<storage, read_write> work: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> history: array<vec4f>;

fn work_at(index: u32) -> vec4f { return work[index]; }
fn history_at(index: u32) -> vec4f { return history[index]; }

fn put_work(index: u32, value: vec4f) { work[index] = value; }
fn put_history(index: u32, value: vec4f) { history[index] = value; }
