//! Vectors with one block in each lane, and the instruction sets behind them.

mod mask;
mod math;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Div, Mul, Sub};

pub(crate) use mask::Mask;
pub(crate) use math::Math;
#[cfg(target_arch = "aarch64")]
pub(crate) use neon::{NeonF32, NeonF64};
pub(crate) use portable::{PortableF32, PortableF64};
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2F32, Avx2F64, Avx512F32};

/// The widest vector's lanes.
pub(crate) const MAX_WIDTH: usize = 16;

/// One lane's number.
pub(crate) trait Scalar: bytemuck::Pod + Default + Into<f64> + Send {
    const EPSILON: f64;
    const MANTISSA_BITS: u32;
    const EXPONENT_BIAS: u32;
    fn narrow(value: f64) -> Self;
}

impl Scalar for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;
    const MANTISSA_BITS: u32 = 23;
    const EXPONENT_BIAS: u32 = 127;
    #[inline(always)]
    fn narrow(value: f64) -> f32 {
        value as f32
    }
}

impl Scalar for f64 {
    const EPSILON: f64 = f64::EPSILON;
    const MANTISSA_BITS: u32 = 52;
    const EXPONENT_BIAS: u32 = 1023;
    #[inline(always)]
    fn narrow(value: f64) -> f64 {
        value
    }
}

/// A vector of numbers. A type's arithmetic may be used only where its `available` holds.
pub(crate) trait Lanes:
    bytemuck::Pod + Send + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Scalar: Scalar;
    /// What a [`Mask`] is made of.
    type Flags: Copy;
    const NAME: &'static str;
    const WIDTH: usize = size_of::<Self>() / size_of::<Self::Scalar>();

    /// Whether this processor has the instructions.
    fn available() -> bool {
        true
    }
    /// Compiles `body` for the instruction set. Arithmetic is fast only where it is inlined into such a body.
    #[inline(never)]
    fn fast<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    fn splat(value: f64) -> Self;
    /// self + a·b
    fn plus(self, a: Self, b: Self) -> Self;
    /// self − a·b
    fn minus(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The larger one. A NaN in `self` is kept.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.less(other).select(other, self)
    }
    /// The smaller one. A NaN in `self` is kept.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        other.less(self).select(other, self)
    }
    /// Where self < other, which is nowhere at a NaN.
    fn less(self, other: Self) -> Mask<Self>;
    // These four serve `Mask`.
    fn blend(flags: Self::Flags, yes: Self, no: Self) -> Self;
    fn any(flags: Self::Flags) -> bool;
    fn both(a: Self::Flags, b: Self::Flags) -> Self::Flags;
    fn negate(flags: Self::Flags) -> Self::Flags;
    /// Each lane's bits shifted right by the mantissa's width, then joined with the bits of `base`.
    fn exponent_bits_into(self, base: Self) -> Self;
    /// Each lane's bits shifted left by the mantissa's width.
    fn low_bits_as_exponent(self) -> Self;
    /// The lanes of both in turn: self's first, other's first, self's second and so on.
    fn interleave(self, other: Self) -> [Self; 2];

    /// Swaps lane i of vector j with lane j of vector i, among the first `WIDTH` vectors.
    #[inline(always)]
    fn transpose(mut square: [Self; MAX_WIDTH]) -> [Self; MAX_WIDTH] {
        for _ in 0..Self::WIDTH.ilog2() {
            let old = square;
            for i in 0..Self::WIDTH / 2 {
                [square[2 * i], square[2 * i + 1]] = old[i].interleave(old[i + Self::WIDTH / 2]);
            }
        }
        square
    }

    #[inline(always)]
    fn zero() -> Self {
        bytemuck::Zeroable::zeroed()
    }

    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }

    #[inline(always)]
    fn scalars(&self) -> &[Self::Scalar] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn scalars_mut(&mut self) -> &mut [Self::Scalar] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.scalars()[lane].into()
    }

    #[inline(always)]
    fn from_fn(number: impl Fn(usize) -> f64) -> Self {
        let mut out = Self::zero();
        for (lane, scalar) in out.scalars_mut().iter_mut().enumerate() {
            *scalar = Scalar::narrow(number(lane));
        }
        out
    }

    /// One number from each item. Spare lanes repeat the last item.
    #[inline(always)]
    fn gather<T>(items: &[T], number: impl Fn(&T) -> f64) -> Self {
        Self::from_fn(|lane| number(&items[lane.min(items.len() - 1)]))
    }
}

/// Runs an expression under `V`'s instruction set.
macro_rules! fast {
    ($body:expr) => {
        V::fast(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use fast;

/// Implements an arithmetic operator by an intrinsic.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! operator {
    ($name:ident, $trait:ident, $method:ident, $intrinsic:ident) => {
        impl $trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    };
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use operator;
