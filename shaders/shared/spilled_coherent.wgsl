// The storage buffer for what does not fit in workgroup memory, on an adapter that can keep it coherent.
//
// A barrier alone does not make one invocation's storage writes visible to another: a workgroup may span two caches.

@group(0) @binding(3) @coherent var<storage, read_write> spilled: array<vec2f>;

fn spilled_entry(index: u32) -> vec2f {
    return spilled[index];
}

fn put_spilled_entry(index: u32, value: vec2f) {
    spilled[index] = value;
}

fn put_spilled_item(index: u32, value: f32) {
    spilled[index].x = value;
}

fn spilled_item(index: u32) -> f32 {
    return spilled[index].x;
}
