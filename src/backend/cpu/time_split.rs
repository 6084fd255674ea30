//! The fronthaul constraint, for one job in each lane.

use super::lanes::{Lanes, Math};

/// The least t = 1/α0 at which the loads fit. `link` gives an RU's load, o and r.
#[inline(always)]
pub(super) fn least_inverse_alpha0<V: Lanes, U>(units: &[U], link: impl Fn(&U) -> [V; 3]) -> V {
    let mut inverse_alpha0 = V::one();
    // t rises and the set of RUs that need RF time shrinks, so this ends within M passes, and usually in two or three.
    for _ in 0..units.len() {
        let (mut above, mut below) = (V::one(), V::one());
        for unit in units {
            let [load, optical, radio] = link(unit);
            let weight = (optical * inverse_alpha0).less(load).select(radio.recip(), V::zero());
            (above, below) = (above.plus(load, weight), below.plus(optical, weight));
        }
        let earlier = inverse_alpha0;
        inverse_alpha0 = earlier.max(above / below);
        if !earlier.less(inverse_alpha0).any() {
            break;
        }
    }
    inverse_alpha0
}
