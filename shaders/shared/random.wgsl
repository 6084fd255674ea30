// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), and the distributions drawn from it.

#import math

// What fixes the draws of one RU in one block.
struct Draws {
    seed: vec2u,
    block: vec2u,
    unit: u32,
}

// The high words of two 64-bit products, from 16-bit halves.
fn high_words(a: vec2u, b: vec2u) -> vec2u {
    let shift = vec2u(16u);
    let mask = vec2u(0xffffu);
    let first = (a >> shift) * (b & mask) + (((a & mask) * (b & mask)) >> shift);
    let second = (a & mask) * (b >> shift) + (first & mask);
    return (a >> shift) * (b >> shift) + (first >> shift) + (second >> shift);
}

fn philox(start: vec4u, first_key: vec2u) -> vec4u {
    let multipliers = vec2u(0xd2511f53u, 0xcd9e8d57u);
    var counter = start;
    var key = first_key;
    for (var i = 0u; i < 10u; i++) {
        let high = high_words(counter.xz, multipliers);
        let low = counter.xz * multipliers;
        counter = vec4u(high.y ^ counter.y ^ key.x, low.y, high.x ^ counter.w ^ key.y, low.x);
        key += vec2u(0x9e3779b9u, 0xbb67ae85u);
    }
    return counter;
}

// Each word's top 23 bits as the middle of their interval: exact in f32, and never 0 or 1.
fn to_uniform(words: vec4u) -> vec4f {
    return (vec4f(words >> vec4u(9u)) + 0.5) * (1.0 / 8388608.0);
}

// CN(0, 1) from uniform numbers (Box and Muller).
fn complex_normal(radial: f32, angular: f32) -> vec2f {
    return turn(angular) * sqrt(-ln(radial));
}

// The counter holds no size, so an entry keeps its draw when sizes are swept.
fn uniforms(draws: Draws, stream: u32, row: u32, column: u32) -> vec4f {
    return to_uniform(philox(vec4u(draws.block, (stream << 16u) | draws.unit, (row << 16u) | column), draws.seed));
}

// Two neighbours in a matrix of CN(0, 1), which share a counter: the columns 2·pair and 2·pair + 1.
fn normals(draws: Draws, stream: u32, row: u32, pair: u32) -> array<vec2f, 2> {
    let u = uniforms(draws, stream, row, pair);
    return array(complex_normal(u[0], u[1]), complex_normal(u[2], u[3]));
}

// Gamma(shape, 1/shape), by Marsaglia and Tsang's method. A shape below 1 is drawn at shape + 1 and thinned.
fn gamma(draws: Draws, which: u32, shape: f32) -> f32 {
    let d = select(shape, shape + 1.0, shape < 1.0) - 1.0 / 3.0;
    for (var attempt = 0u; attempt < GAMMA_TRIES; attempt++) {
        let u = uniforms(draws, TURBULENCE_STREAM, which, attempt);
        let z = complex_normal(u[0], u[1]).x * sqrt(2.0);
        let w = max(z * inverseSqrt(9.0 * d), -0.999999);
        if ln(u[2]) < 0.5 * z * z + d * (3.0 * (ln_1p(w) - w - w * w) - w * w * w) {
            let root = 1.0 + w;
            return d / shape * root * root * root * select(1.0, bounded_exp(ln(u[3]) / shape), shape < 1.0);
        }
    }
    return 1.0;
}
