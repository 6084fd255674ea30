//! Elementary functions, accurate in relative terms near zero.

use std::f64::consts::{LN_2, LOG2_E, PI, SQRT_2};

use super::{Lanes, Scalar};

/// 1/k! for k from 0.
const INVERSE_FACTORIALS: [f64; 24] = {
    let mut table = [1.0; 24];
    let mut k = 1;
    while k < table.len() {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

/// Functions on every kind of vector.
pub(crate) trait Math: Lanes {
    /// 2^(mantissa bits): adding it pushes a small whole number into the lowest bits.
    const SHIFTER: f64 = (1u64 << Self::Scalar::MANTISSA_BITS) as f64;
    /// Series are twice as long in f64.
    const TERMS: usize = size_of::<Self::Scalar>() / 4;

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }

    #[inline(always)]
    fn at_least(self, floor: f64) -> Self {
        self.max(Self::splat(floor))
    }

    #[inline(always)]
    fn at_most(self, ceiling: f64) -> Self {
        self.min(Self::splat(ceiling))
    }

    #[inline(always)]
    fn neg(self) -> Self {
        Self::zero() - self
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(self.neg())
    }

    #[inline(always)]
    fn recip(self) -> Self {
        Self::one() / self
    }

    #[inline(always)]
    fn round(self) -> Self {
        (self + Self::splat(1.5 * Self::SHIFTER)) - Self::splat(1.5 * Self::SHIFTER)
    }

    /// Σ coefficient(k)·self^k over the first `terms` powers.
    #[inline(always)]
    fn polynomial(self, terms: usize, coefficient: impl Fn(usize) -> f64) -> Self {
        let mut sum = Self::splat(coefficient(terms - 1));
        for k in (0..terms - 1).rev() {
            sum = Self::splat(coefficient(k)).plus(sum, self);
        }
        sum
    }

    /// 2^self for whole numbers in the normal range.
    #[inline(always)]
    fn exp2_whole(self) -> Self {
        (self + Self::splat(Self::SHIFTER + f64::from(Self::Scalar::EXPONENT_BIAS))).low_bits_as_exponent()
    }

    /// ln(self), given self − 1 more exactly than the subtraction would.
    #[inline(always)]
    fn ln_with(self, less_one: Self) -> Self {
        let biased = self.times(SQRT_2).exponent_bits_into(Self::splat(Self::SHIFTER));
        let exponent = biased - Self::splat(Self::SHIFTER + f64::from(Self::Scalar::EXPONENT_BIAS));
        let reduced = self * exponent.neg().exp2_whole() - Self::one();
        let x = (exponent * exponent).less(Self::splat(0.5)).select(less_one, reduced);
        // ln(1 + x) = 2·atanh(z)
        let z = x / (x + Self::splat(2.0));
        let series = (z * z).polynomial(5 * Self::TERMS, |k| 2.0 / (2 * k + 1) as f64);
        exponent.times(LN_2).plus(z, series)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        self.ln_with(self - Self::one())
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        (self + Self::one()).ln_with(self)
    }

    /// 2^k and r such that e^self = 2^k·(1 + r). The argument is clamped to ±80.
    #[inline(always)]
    fn exp_parts(self) -> (Self, Self) {
        let x = self.at_least(-80.0).at_most(80.0);
        let k = x.times(LOG2_E).round();
        // ln 2 in two parts, the first short enough for an exact product.
        let reduced = x.minus(k, Self::splat(0.693359375)).minus(k, Self::splat(LN_2 - 0.693359375));
        let series = reduced.polynomial(7 * Self::TERMS, |k| INVERSE_FACTORIALS[k + 1]);
        (k.exp2_whole(), series * reduced)
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let (power, rest) = self.exp_parts();
        power.plus(power, rest)
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        let (power, rest) = self.exp_parts();
        (power - Self::one()).plus(power, rest)
    }

    /// The cosine and sine of 2π·(self − ½), for self in [0, 1].
    #[inline(always)]
    fn turn(self) -> (Self, Self) {
        let half_angle = (self - Self::splat(0.5)).times(PI);
        let square = (half_angle * half_angle).neg();
        let cos = square.polynomial(3 + 4 * Self::TERMS, |k| INVERSE_FACTORIALS[2 * k]);
        let sin = square.polynomial(3 + 4 * Self::TERMS, |k| INVERSE_FACTORIALS[2 * k + 1]) * half_angle;
        ((cos - sin) * (cos + sin), (sin + sin) * cos)
    }
}

impl<V: Lanes> Math for V {}
