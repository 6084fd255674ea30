//! A yes or no for each lane.

use std::ops::{BitAnd, BitOr, Not};

use super::Lanes;

/// The lanes in which a condition holds.
#[derive(Clone, Copy)]
pub(crate) struct Mask<V: Lanes>(pub(super) V::Flags);

impl<V: Lanes> Mask<V> {
    /// The same answer in every lane.
    #[inline(always)]
    pub fn splat(holds: bool) -> Self {
        V::zero().less(V::splat(f64::from(holds)))
    }

    /// One answer from each item. Spare lanes repeat the last item.
    #[inline(always)]
    pub fn gather<T>(items: &[T], holds: impl Fn(&T) -> bool) -> Self {
        V::zero().less(V::gather(items, |item| f64::from(holds(item))))
    }

    /// `yes` where the condition holds, and `no` elsewhere.
    #[inline(always)]
    pub fn select(self, yes: V, no: V) -> V {
        V::blend(self.0, yes, no)
    }

    /// `value` where the condition holds, and 0 elsewhere.
    #[inline(always)]
    pub fn or_zero(self, value: V) -> V {
        self.select(value, V::zero())
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        V::any(self.0)
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        !(!self).any()
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> bool {
        self.or_zero(V::one()).lane(lane) > 0.0
    }
}

impl<V: Lanes> BitAnd for Mask<V> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Mask(V::both(self.0, other.0))
    }
}

impl<V: Lanes> Not for Mask<V> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Mask(V::negate(self.0))
    }
}

impl<V: Lanes> BitOr for Mask<V> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}
