// The scratch memory as storage buffers. `work` has the working matrices, and `history` the L-BFGS vectors. Each
// block's `channels` and the directions in the `slots` outlive a call.

// The jobs of a workgroup.
const LANES = 64u;

@group(0) @binding(3) var<storage, read_write> work: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> history: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> channels: array<vec4f>;
@group(0) @binding(6) var<storage, read_write> slots: array<vec4f>;

fn work_at(index: u32) -> vec4f { return work[index]; }
fn history_at(index: u32) -> vec4f { return history[index]; }
fn channels_at(index: u32) -> vec4f { return channels[index]; }
fn slots_at(index: u32) -> vec4f { return slots[index]; }

fn put_work(index: u32, value: vec4f) { work[index] = value; }
fn put_history(index: u32, value: vec4f) { history[index] = value; }
fn put_channels(index: u32, value: vec4f) { channels[index] = value; }
fn put_slots(index: u32, value: vec4f) { slots[index] = value; }
