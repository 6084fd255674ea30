//! The distributions that are drawn from Philox's words, for one block in each lane.

use super::lanes::{Lanes, MAX_WIDTH, Mask, Math, Scalar, fast};
use super::linalg::Cx;
use crate::channel::philox::{GAMMA_TRIES, Stream, philox, position};

/// A word's top 23 bits as the middle of their interval: exact in f32, and never 0 or 1.
#[inline(always)]
pub(crate) fn uniform(word: u32) -> f32 {
    ((word >> 9) as i32 as f32 + 0.5) * (1.0 / 8_388_608.0)
}

/// CN(0, 1) from two uniform numbers (Box and Muller).
#[inline(always)]
pub(crate) fn complex_normal<V: Lanes>(radial: V, angular: V) -> Cx<V> {
    let (re, im) = angular.turn();
    Cx { re, im }.scale(radial.ln().neg().sqrt())
}

/// The random numbers of one block in each lane.
pub(crate) struct Generator {
    key: [u32; 2],
    low: [u32; MAX_WIDTH],
    high: [u32; MAX_WIDTH],
}

impl Generator {
    pub fn new(seed: u64, block_of_lane: impl Fn(usize) -> u64) -> Generator {
        Generator {
            key: [seed as u32, (seed >> 32) as u32],
            low: std::array::from_fn(|lane| block_of_lane(lane) as u32),
            high: std::array::from_fn(|lane| (block_of_lane(lane) >> 32) as u32),
        }
    }

    /// Four uniform numbers.
    #[inline(always)]
    pub fn uniforms<V: Lanes>(&self, stream: Stream, unit: usize, row: usize, column: usize) -> [V; 4] {
        let [third, fourth] = position(stream, unit, row, column);
        let mut out = [V::zero(); 4];
        let mut words = [[0; MAX_WIDTH]; 4];
        for (lane, (&low, &high)) in self.low[..V::WIDTH].iter().zip(&self.high).enumerate() {
            [words[0][lane], words[1][lane], words[2][lane], words[3][lane]] =
                philox([low, high, third, fourth], self.key);
        }
        for (vector, words) in out.iter_mut().zip(&words) {
            for (scalar, &word) in vector.scalars_mut().iter_mut().zip(words) {
                *scalar = Scalar::narrow(uniform(word).into());
            }
        }
        out
    }

    /// Fills `entries` with CN(0, 1), two to a counter.
    pub fn normals<V: Lanes>(&self, stream: Stream, unit: usize, row: usize, entries: &mut [Cx<V>]) {
        fast!({
            // Two short loops overlap in the pipeline where one long one would not.
            for (column, pair) in entries.chunks_mut(2).enumerate() {
                let u = self.uniforms::<V>(stream, unit, row, column);
                pair[0] = Cx { re: u[0], im: u[1] };
                if let Some(second) = pair.get_mut(1) {
                    *second = Cx { re: u[2], im: u[3] };
                }
            }
            for entry in entries {
                *entry = complex_normal(entry.re, entry.im);
            }
        })
    }

    /// Gamma(shape, 1/shape), by Marsaglia and Tsang's method. A shape below 1 is drawn at shape + 1 and thinned.
    pub fn gamma<V: Lanes>(&self, unit: usize, which: usize, shape: V) -> V {
        fast!({
            let (one, thinned) = (V::one(), shape.less(V::one()));
            let d = thinned.select(shape + one, shape) - V::splat(1.0 / 3.0);
            let c = d.times(9.0).sqrt().recip();
            let (mut result, mut pending) = (one, Mask::splat(true));
            for attempt in 0..GAMMA_TRIES as usize {
                let u = self.uniforms::<V>(Stream::Turbulence, unit, which, attempt);
                let z = complex_normal(u[0], u[1]).re.times(std::f64::consts::SQRT_2);
                let w = (c * z).at_least(-0.999_999);
                let bound = (z * z).times(0.5) + d * ((w.ln_1p() - w - w * w).times(3.0) - w * w * w);
                let taken = pending & u[2].ln().less(bound);
                let thinning = thinned.select((u[3].ln() / shape).exp(), one);
                let root = one + w;
                result = taken.select(d / shape * root * root * root * thinning, result);
                pending = pending & !taken;
                if !pending.any() {
                    break;
                }
            }
            result
        })
    }
}
