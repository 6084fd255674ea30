//! Loops without counters or bounds checks at the common sizes. On rows this short, those cost as much as the arithmetic.

use std::ops::Range;

/// Evaluates `body` with the variable `length` as a constant, if it is Table I's 8.
macro_rules! unrolled_at_8 {
    ($length:ident, $body:expr) => {
        if $length == 8 {
            let $length: usize = 8;
            $body
        } else {
            $body
        }
    };
}
pub(crate) use unrolled_at_8;

/// Visits a range in order. A `SHORT` one must end by 8, and is unrolled even where the compiler would decline.
#[inline(always)]
pub(super) fn each<const SHORT: bool>(range: Range<usize>, mut visit: impl FnMut(usize)) {
    macro_rules! steps {
        ($($index:literal)+) => {
            $(if range.contains(&$index) {
                visit($index)
            })+
        };
    }
    if SHORT {
        debug_assert!(range.end <= 8);
        steps!(0 1 2 3 4 5 6 7);
    } else {
        for index in range {
            visit(index);
        }
    }
}
