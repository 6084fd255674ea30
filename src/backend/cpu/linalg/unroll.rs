//! Loops over a row without counters or bounds checks, at the commonest length.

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
pub(super) use unrolled_at_8;
