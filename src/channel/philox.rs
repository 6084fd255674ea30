//! The random words behind every draw: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), keyed by the seed.
//!
//! The counter is [block's low word, block's high word, stream·2¹⁶ + RU, row·2¹⁶ + column]. It holds no size, so an entry
//! keeps its draw when sizes are swept. Stored results depend on this layout: a new quantity takes a new [`Stream`].
//! Positions and shadowing have the drop's index in place of the block's.

use std::f64::consts::TAU;

use crate::model::Complex;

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

/// The draws of one block or one drop, in f64.
#[derive(Clone, Copy)]
pub(crate) struct Draws {
    pub seed: u64,
    pub index: u64,
}

impl Draws {
    /// Four uniform numbers, each the middle of one of 2²³ intervals.
    pub fn uniforms(self, stream: Stream, unit: usize, row: usize, column: usize) -> [f64; 4] {
        let place = position(stream, unit, row, column);
        let counter = [self.index as u32, (self.index >> 32) as u32, place[0], place[1]];
        philox(counter, [self.seed as u32, (self.seed >> 32) as u32])
            .map(|word| (f64::from(word >> 9) + 0.5) / f64::from(1 << 23))
    }

    /// CN(0, 1). Two neighbouring columns share a counter.
    pub fn normal(self, stream: Stream, unit: usize, row: usize, column: usize) -> Complex {
        let u = self.uniforms(stream, unit, row, column / 2);
        box_muller(u[column % 2 * 2], u[column % 2 * 2 + 1])
    }
}

/// CN(0, 1) from two uniform numbers.
pub(super) fn box_muller(radial: f64, angular: f64) -> Complex {
    let (sin, cos) = libm::sincos(TAU * (angular - 0.5));
    Complex::new(cos, sin) * (-libm::log(radial)).sqrt()
}
