//! AVX2 and AVX-512 vectors.
//!
//! Safety: every `unsafe` block here only needs the instruction set, which `cpu::InstructionSet` checks with
//! `available` before it builds a backend on the type.

use std::arch::asm;
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use super::{Lanes, Mask, Scalar, operator};

macro_rules! vector {
    (
        $name:ident($register:ty), $scalar:ty, $label:literal, [$($feature:tt),+],
        [$splat:ident, $add:ident, $sub:ident, $mul:ident, $div:ident, $plus:ident, $minus:ident],
        [$sqrt:ident, $max:ident, $min:ident, $compare:ident],
        [$to_bits:ident, $from_bits:ident, $right:ident, $left:ident, $or:ident, $shift:literal],
        [$flags:ty, $blend:expr, $any:expr, $both:ident, $and_not:ident],
        $interleave:expr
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
            const NAME: &'static str = $label;

            fn available() -> bool {
                $(is_x86_feature_detected!($feature))&&+
            }
            #[inline(always)]
            fn fast<R>(body: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                fn enabled<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                // The plain function between keeps one enabled body from being inlined into another.
                #[inline(never)]
                fn apart<R>(body: impl FnOnce() -> R) -> R {
                    unsafe { enabled(body) }
                }
                apart(body)
            }
            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self(unsafe { $splat(Scalar::narrow(value)) })
            }
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                Self(unsafe { $plus(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                Self(unsafe { $minus(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(unsafe { $sqrt(self.0) })
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(unsafe { $max(other.0, self.0) })
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(unsafe { $min(other.0, self.0) })
            }
            #[inline(always)]
            fn less(self, other: Self) -> Mask<Self> {
                Mask(unsafe { $compare::<_CMP_LT_OQ>(self.0, other.0) })
            }
            #[inline(always)]
            fn blend(flags: Self::Flags, yes: Self, no: Self) -> Self {
                Self(unsafe { $blend(no.0, yes.0, flags) })
            }
            #[inline(always)]
            fn any(flags: Self::Flags) -> bool {
                unsafe { $any(flags) != 0 }
            }
            #[inline(always)]
            fn both(a: Self::Flags, b: Self::Flags) -> Self::Flags {
                unsafe { $both(a, b) }
            }
            #[inline(always)]
            fn negate(flags: Self::Flags) -> Self::Flags {
                let all = unsafe { $compare::<_CMP_EQ_OQ>(Self::zero().0, Self::zero().0) };
                unsafe { $and_not(flags, all) }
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
                let [low, high] = unsafe { $interleave(self.0, other.0) };
                [Self(low), Self(high)]
            }
        }
    };
}

/// A blend whose result is hidden from the compiler. It would turn `x = blend(x, y)` into a masked store, which on AMD's
/// processors is many times slower than a blend and a plain store.
#[inline]
#[target_feature(enable = "avx2")]
fn blend_256(no: __m256, yes: __m256, mask: __m256) -> __m256 {
    let mut result = _mm256_blendv_ps(no, yes, mask);
    // Safety: the assembly is only a comment.
    unsafe { asm!("/* {0} */", inout(ymm_reg) result, options(pure, nomem, nostack, preserves_flags)) };
    result
}

#[inline(always)]
unsafe fn blend_256d(no: __m256d, yes: __m256d, mask: __m256d) -> __m256d {
    unsafe { _mm256_castps_pd(blend_256(_mm256_castpd_ps(no), _mm256_castpd_ps(yes), _mm256_castpd_ps(mask))) }
}

/// The AVX-512 blend, with AVX2's order of arguments.
#[inline(always)]
unsafe fn blend_512(no: __m512, yes: __m512, mask: __mmask16) -> __m512 {
    unsafe { _mm512_mask_blend_ps(mask, no, yes) }
}

#[inline(always)]
unsafe fn interleave_256(a: __m256, b: __m256) -> [__m256; 2] {
    unsafe {
        let (low, high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
        [_mm256_permute2f128_ps::<0x20>(low, high), _mm256_permute2f128_ps::<0x31>(low, high)]
    }
}

#[inline(always)]
unsafe fn interleave_256d(a: __m256d, b: __m256d) -> [__m256d; 2] {
    unsafe {
        let (low, high) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
        [_mm256_permute2f128_pd::<0x20>(low, high), _mm256_permute2f128_pd::<0x31>(low, high)]
    }
}

#[inline(always)]
unsafe fn interleave_512(a: __m512, b: __m512) -> [__m512; 2] {
    unsafe {
        let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
        [_mm512_permutex2var_ps(a, low, b), _mm512_permutex2var_ps(a, high, b)]
    }
}

vector!(
    Avx2F32(__m256),
    f32,
    "AVX2",
    ["avx2", "fma"],
    [_mm256_set1_ps, _mm256_add_ps, _mm256_sub_ps, _mm256_mul_ps, _mm256_div_ps, _mm256_fmadd_ps, _mm256_fnmadd_ps],
    [_mm256_sqrt_ps, _mm256_max_ps, _mm256_min_ps, _mm256_cmp_ps],
    [_mm256_castps_si256, _mm256_castsi256_ps, _mm256_srli_epi32, _mm256_slli_epi32, _mm256_or_si256, 23],
    [__m256, blend_256, _mm256_movemask_ps, _mm256_and_ps, _mm256_andnot_ps],
    interleave_256
);

vector!(
    Avx2F64(__m256d),
    f64,
    "AVX2",
    ["avx2", "fma"],
    [_mm256_set1_pd, _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd, _mm256_fmadd_pd, _mm256_fnmadd_pd],
    [_mm256_sqrt_pd, _mm256_max_pd, _mm256_min_pd, _mm256_cmp_pd],
    [_mm256_castpd_si256, _mm256_castsi256_pd, _mm256_srli_epi64, _mm256_slli_epi64, _mm256_or_si256, 52],
    [__m256d, blend_256d, _mm256_movemask_pd, _mm256_and_pd, _mm256_andnot_pd],
    interleave_256d
);

vector!(
    Avx512F32(__m512),
    f32,
    "AVX-512",
    ["avx512f"],
    [_mm512_set1_ps, _mm512_add_ps, _mm512_sub_ps, _mm512_mul_ps, _mm512_div_ps, _mm512_fmadd_ps, _mm512_fnmadd_ps],
    [_mm512_sqrt_ps, _mm512_max_ps, _mm512_min_ps, _mm512_cmp_ps_mask],
    [_mm512_castps_si512, _mm512_castsi512_ps, _mm512_srli_epi32, _mm512_slli_epi32, _mm512_or_si512, 23],
    [__mmask16, blend_512, _mm512_mask2int, _mm512_kand, _mm512_kandn],
    interleave_512
);
