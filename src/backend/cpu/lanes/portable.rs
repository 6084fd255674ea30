//! 128-bit vectors in plain Rust, for processors with neither AVX2 nor NEON.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

use super::{Lanes, Mask, Scalar};

/// Without the instruction, `mul_add` is a slow library call.
const FUSED: bool = cfg!(target_feature = "fma");

macro_rules! operator {
    ($name:ident, $trait:ident, $method:ident) => {
        impl $trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|i| self.0[i].$method(other.0[i])))
            }
        }
    };
}

macro_rules! portable {
    ($name:ident, $scalar:ident, $width:literal) => {
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C, align(16))]
        pub(crate) struct $name([$scalar; $width]);

        operator!($name, Add, add);
        operator!($name, Sub, sub);
        operator!($name, Mul, mul);
        operator!($name, Div, div);

        impl Lanes for $name {
            type Scalar = $scalar;
            type Flags = [bool; $width];
            const NAME: &'static str = "128-bit SIMD";

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self([Scalar::narrow(value); $width])
            }
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                if FUSED { Self(from_fn(|i| a.0[i].mul_add(b.0[i], self.0[i]))) } else { self + a * b }
            }
            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                if FUSED { Self(from_fn(|i| (-a.0[i]).mul_add(b.0[i], self.0[i]))) } else { self - a * b }
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(from_fn(|i| self.0[i].sqrt()))
            }
            #[inline(always)]
            fn less(self, other: Self) -> Mask<Self> {
                Mask(from_fn(|i| self.0[i] < other.0[i]))
            }
            #[inline(always)]
            fn blend(flags: Self::Flags, yes: Self, no: Self) -> Self {
                Self(from_fn(|i| if flags[i] { yes.0[i] } else { no.0[i] }))
            }
            #[inline(always)]
            fn any(flags: Self::Flags) -> bool {
                flags.into_iter().fold(false, |any, flag| any | flag)
            }
            #[inline(always)]
            fn both(a: Self::Flags, b: Self::Flags) -> Self::Flags {
                from_fn(|i| a[i] & b[i])
            }
            #[inline(always)]
            fn negate(flags: Self::Flags) -> Self::Flags {
                flags.map(|flag| !flag)
            }
            #[inline(always)]
            fn exponent_bits_into(self, base: Self) -> Self {
                let shift = <$scalar as Scalar>::MANTISSA_BITS;
                Self(from_fn(|i| $scalar::from_bits(self.0[i].to_bits() >> shift | base.0[i].to_bits())))
            }
            #[inline(always)]
            fn low_bits_as_exponent(self) -> Self {
                Self(from_fn(|i| $scalar::from_bits(self.0[i].to_bits() << <$scalar as Scalar>::MANTISSA_BITS)))
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> [Self; 2] {
                from_fn(|half| Self(from_fn(|i| [self, other][i % 2].0[(half * $width + i) / 2])))
            }
        }
    };
}

portable!(PortableF32, f32, 4);
portable!(PortableF64, f64, 2);
