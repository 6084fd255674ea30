//! NEON vectors, written with intrinsics so that no multiply-add depends on the compiler's vectoriser.
//!
//! Safety: every `unsafe` block here only needs NEON, which every aarch64 processor has.

use std::arch::aarch64::*;
use std::ops::{Add, Div, Mul, Sub};

use super::{Lanes, Mask, Scalar, operator};

macro_rules! vector {
    (
        $name:ident($register:ty), $scalar:ty,
        [$splat:ident, $add:ident, $sub:ident, $mul:ident, $div:ident, $plus:ident, $minus:ident, $sqrt:ident],
        [$flags:ty, $less:ident, $blend:ident, $mask_words:expr, $both:ident, $is_zero:ident],
        [$low:ident, $high:ident],
        [$to_bits:ident, $from_bits:ident, $right:ident, $left:ident, $or:ident, $shift:literal]
    ) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub(crate) struct $name($register);

        // Safety: a register holds any bit pattern and has no padding.
        unsafe impl bytemuck::Zeroable for $name {}
        unsafe impl bytemuck::Pod for $name {}

        operator!($name, Add, add, $add);
        operator!($name, Sub, sub, $sub);
        operator!($name, Mul, mul, $mul);
        operator!($name, Div, div, $div);

        impl Lanes for $name {
            type Scalar = $scalar;
            type Flags = $flags;
            const NAME: &'static str = "NEON";

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self(unsafe { $splat(Scalar::narrow(value)) })
            }
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                Self(unsafe { $plus(self.0, a.0, b.0) })
            }
            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                Self(unsafe { $minus(self.0, a.0, b.0) })
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(unsafe { $sqrt(self.0) })
            }
            #[inline(always)]
            fn less(self, other: Self) -> Mask<Self> {
                Mask(unsafe { $less(self.0, other.0) })
            }
            #[inline(always)]
            fn blend(flags: Self::Flags, yes: Self, no: Self) -> Self {
                Self(unsafe { $blend(flags, yes.0, no.0) })
            }
            #[inline(always)]
            fn any(flags: Self::Flags) -> bool {
                unsafe { vmaxvq_u32($mask_words(flags)) != 0 }
            }
            #[inline(always)]
            fn both(a: Self::Flags, b: Self::Flags) -> Self::Flags {
                unsafe { $both(a, b) }
            }
            #[inline(always)]
            fn negate(flags: Self::Flags) -> Self::Flags {
                unsafe { $is_zero(flags) }
            }
            #[inline(always)]
            fn exponent_bits_into(self, base: Self) -> Self {
                Self(unsafe { $from_bits($or($right::<$shift>($to_bits(self.0)), $to_bits(base.0))) })
            }
            #[inline(always)]
            fn low_bits_as_exponent(self) -> Self {
                Self(unsafe { $from_bits($left::<$shift>($to_bits(self.0))) })
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> [Self; 2] {
                unsafe { [Self($low(self.0, other.0)), Self($high(self.0, other.0))] }
            }
        }
    };
}

vector!(
    NeonF32(float32x4_t),
    f32,
    [vdupq_n_f32, vaddq_f32, vsubq_f32, vmulq_f32, vdivq_f32, vfmaq_f32, vfmsq_f32, vsqrtq_f32],
    [uint32x4_t, vcltq_f32, vbslq_f32, std::convert::identity, vandq_u32, vceqzq_u32],
    [vzip1q_f32, vzip2q_f32],
    [vreinterpretq_u32_f32, vreinterpretq_f32_u32, vshrq_n_u32, vshlq_n_u32, vorrq_u32, 23]
);

vector!(
    NeonF64(float64x2_t),
    f64,
    [vdupq_n_f64, vaddq_f64, vsubq_f64, vmulq_f64, vdivq_f64, vfmaq_f64, vfmsq_f64, vsqrtq_f64],
    [uint64x2_t, vcltq_f64, vbslq_f64, vreinterpretq_u32_u64, vandq_u64, vceqzq_u64],
    [vzip1q_f64, vzip2q_f64],
    [vreinterpretq_u64_f64, vreinterpretq_f64_u64, vshrq_n_u64, vshlq_n_u64, vorrq_u64, 52]
);
