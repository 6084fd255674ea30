// The same buffer as in spilled_coherent.wgsl, on an adapter without `@coherent`. Atomics are coherent everywhere.

@group(0) @binding(3) var<storage, read_write> spilled: array<array<atomic<u32>, 2>>;

fn spilled_entry(index: u32) -> vec2f {
    return vec2f(spilled_item(index), bitcast<f32>(atomicLoad(&spilled[index][1])));
}

fn put_spilled_entry(index: u32, value: vec2f) {
    put_spilled_item(index, value.x);
    atomicStore(&spilled[index][1], bitcast<u32>(value.y));
}

fn put_spilled_item(index: u32, value: f32) {
    atomicStore(&spilled[index][0], bitcast<u32>(value));
}

fn spilled_item(index: u32) -> f32 {
    return bitcast<f32>(atomicLoad(&spilled[index][0]));
}
