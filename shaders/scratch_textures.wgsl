// The scratch memory as storage textures, row after row. llvmpipe reads a texel for all lanes at once, but a buffer
// one number and one lane at a time. The host puts TEXTURE_WIDTH in front.

// The jobs of a workgroup. llvmpipe runs eight at a time, and pays for empty lanes too.
const LANES = 8u;

@group(0) @binding(3) var work: texture_storage_2d<rgba32float, read_write>;
@group(0) @binding(4) var history: texture_storage_2d<rgba32float, read_write>;
@group(0) @binding(5) var channels: texture_storage_2d<rgba32float, read_write>;
@group(0) @binding(6) var slots: texture_storage_2d<rgba32float, read_write>;

fn texel(index: u32) -> vec2u {
    return vec2u(index % TEXTURE_WIDTH, index / TEXTURE_WIDTH);
}

fn work_at(index: u32) -> vec4f { return textureLoad(work, texel(index)); }
fn history_at(index: u32) -> vec4f { return textureLoad(history, texel(index)); }
fn channels_at(index: u32) -> vec4f { return textureLoad(channels, texel(index)); }
fn slots_at(index: u32) -> vec4f { return textureLoad(slots, texel(index)); }

fn put_work(index: u32, value: vec4f) { textureStore(work, texel(index), value); }
fn put_history(index: u32, value: vec4f) { textureStore(history, texel(index), value); }
fn put_channels(index: u32, value: vec4f) { textureStore(channels, texel(index), value); }
fn put_slots(index: u32, value: vec4f) { textureStore(slots, texel(index), value); }
