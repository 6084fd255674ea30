// Elementary functions, accurate in relative terms near zero. The built-in log, sin and cos need not be.
//
// WGSL lets a compiler reorder arithmetic and assume that no value is NaN or infinite. So in every shader a
// cancellation that must be exact is done in integers or behind a `select`, a failure is a flag, and both sides of a
// `select` stay finite.

const LN_2 = 0.6931471805599453;
const PI = 3.141592653589793;
const EPSILON = 1.1920929e-7;

fn square(x: f32) -> f32 {
    return x * x;
}

fn divide_up(n: u32, divisor: u32) -> u32 {
    return (n + divisor - 1u) / divisor;
}

fn conjugate(z: vec2f) -> vec2f {
    return vec2f(z.x, -z.y);
}

// The product of two complex numbers.
fn times(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// sum + a·b
fn plus_times(sum: vec2f, a: vec2f, b: vec2f) -> vec2f {
    return fma(vec2f(a.x), b, fma(vec2f(-a.y, a.y), b.yx, sum));
}

// sum + the real part of a·conj(b)
fn plus_dot(sum: f32, a: vec2f, b: vec2f) -> f32 {
    return fma(a.x, b.x, fma(a.y, b.y, sum));
}

// Whether |x| < limit. It compares the bits, so that it is false after an overflow even under fast maths.
fn is_below(x: f32, limit: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) < bitcast<u32>(limit);
}

// 1/x, or 0 where x is not above `least`.
fn reciprocal_above(x: f32, least: f32) -> f32 {
    return f32(x > least) / max(x, least);
}

// ln(y), given y − 1 more exactly than the subtraction would.
fn ln_with(y: f32, less_one: f32) -> f32 {
    let biased = bitcast<u32>(y * 1.4142135) >> 23u;
    let reduced = y * bitcast<f32>((254u - biased) << 23u) - 1.0;
    let x = select(reduced, less_one, biased == 127u);
    // ln(1 + x) = 2·atanh(z)
    let z = x / (x + 2.0);
    let w = z * z;
    let series = 2.0 + w * (2.0 / 3.0 + w * (2.0 / 5.0 + w * (2.0 / 7.0 + w * (2.0 / 9.0))));
    // Subtracted in integers. In floats a compiler may distribute the product, and ln(1) is then not 0.
    return f32(i32(biased) - 127) * LN_2 + z * series;
}

fn ln(y: f32) -> f32 {
    return ln_with(y, y - 1.0);
}

fn ln_1p(x: f32) -> f32 {
    return ln_with(x + 1.0, x);
}

// The built-in exp is good to a few units in the last place per unit of x, which will do away from zero.
fn bounded_exp(x: f32) -> f32 {
    return exp(clamp(x, -80.0, 80.0));
}

fn exp_m1(x: f32) -> f32 {
    let s = clamp(x, -0.6, 0.6);
    let tail = 1.0 / 24.0 + s * (1.0 / 120.0 + s * (1.0 / 720.0 + s * (1.0 / 5040.0 + s / 40320.0)));
    return select(bounded_exp(x) - 1.0, s * (1.0 + s * (0.5 + s * (1.0 / 6.0 + s * tail))), abs(x) < 0.6);
}

// The cosine and sine of 2π·(u − ½), for u in [0, 1].
fn turn(u: f32) -> vec2f {
    let half_angle = (u - 0.5) * PI;
    let w = -half_angle * half_angle;
    let cos_tail = 1.0 / 40320.0 + w * (1.0 / 3628800.0 + w / 479001600.0);
    let sin_tail = 1.0 / 362880.0 + w * (1.0 / 39916800.0 + w / 6227020800.0);
    let c = 1.0 + w * (0.5 + w * (1.0 / 24.0 + w * (1.0 / 720.0 + w * cos_tail)));
    let s = half_angle * (1.0 + w * (1.0 / 6.0 + w * (1.0 / 120.0 + w * (1.0 / 5040.0 + w * sin_tail))));
    return vec2f((c - s) * (c + s), 2.0 * s * c);
}
