//! The random words behind every draw: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), keyed by the seed.
//!
//! The counter is [block's low word, block's high word, stream·2¹⁶ + RU, row·2¹⁶ + column]. It holds no size, so an entry
//! keeps its draw when sizes are swept. Stored results depend on this layout: a new quantity takes a new [`Stream`].
//! Positions and shadowing have the drop's index in place of the block's.

use std::convert::Infallible;

use rand::TryRng;
use rand::rand_core::utils::{fill_bytes_via_next_word, next_u64_via_u32};

/// The most tries of the Gamma sampler. Each fails less than once in twenty.
pub(crate) const GAMMA_TRIES: u32 = 16;

/// Which quantity a counter belongs to.
#[derive(Clone, Copy, Debug, strum::VariantArray)]
pub(crate) enum Stream {
    Access = 0,
    Fronthaul = 1,
    Turbulence = 2,
    Pointing = 3,
    UnitPosition = 4,
    UserPosition = 5,
    Shadowing = 6,
    /// The perturbations of a search, which take no seed.
    Restart = 7,
    /// The fading behind the statistics of `fso-lsfd`, under the index that `Draws::of_statistics` gives.
    Statistics = 8,
}

#[inline(always)]
pub(crate) fn philox(mut counter: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..10 {
        let first = u64::from(counter[0]) * 0xd251_1f53;
        let second = u64::from(counter[2]) * 0xcd9e_8d57;
        counter = [
            (second >> 32) as u32 ^ counter[1] ^ key[0],
            second as u32,
            (first >> 32) as u32 ^ counter[3] ^ key[1],
            first as u32,
        ];
        key = [key[0].wrapping_add(0x9e37_79b9), key[1].wrapping_add(0xbb67_ae85)];
    }
    counter
}

/// The counter's last two words.
#[inline(always)]
pub(crate) fn position(stream: Stream, unit: usize, row: usize, column: usize) -> [u32; 2] {
    [(stream as u32) << 16 | unit as u32, (row as u32) << 16 | column as u32]
}

/// Philox as a generator for `rand`. It gives the four words of one counter, and then those of the next column.
pub(crate) struct Philox {
    key: [u32; 2],
    /// The counter whose words come next, once `words` is used up.
    counter: [u32; 4],
    words: std::array::IntoIter<u32, 4>,
}

impl TryRng for Philox {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        loop {
            if let Some(word) = self.words.next() {
                return Ok(word);
            }
            self.words = philox(self.counter, self.key).into_iter();
            self.counter[3] = self.counter[3].wrapping_add(1);
        }
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        next_u64_via_u32(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u32())
    }
}

/// What fixes the draws of one block or one drop.
#[derive(Clone, Copy)]
pub(crate) struct Draws {
    pub seed: u64,
    pub index: u64,
}

impl Draws {
    /// One of the draws behind this drop's statistics. A drop's index has at most 40 bits, and a draw's at most 20.
    pub fn of_statistics(self, draw: usize) -> Draws {
        Draws { index: self.index << 20 | draw as u64, ..self }
    }

    /// The generator of one row of a quantity, from its first column on.
    pub fn generator(self, stream: Stream, unit: usize, row: usize) -> Philox {
        let [quantity, entry] = position(stream, unit, row, 0);
        Philox {
            key: [self.seed as u32, (self.seed >> 32) as u32],
            counter: [self.index as u32, (self.index >> 32) as u32, quantity, entry],
            words: Default::default(),
        }
    }
}
