//! Draws a group of blocks, finds their link capacities and whitens their access channels.

use super::lanes::{Lanes, Math, Scalar, fast};
use super::linalg::{Cx, Factor, Matrix, Rotations};
use super::links::{ook_nats, water_filling};
use super::mixing::Mixer;
use super::random::Generator;
use super::store::Batch;
use crate::channel::Block;
use crate::channel::philox::Stream;
use crate::kernels::{Link, antenna_slot};
use crate::model::{Complex, Sizes};

/// The working matrices of one RU.
pub(crate) struct Preparer<V> {
    sizes: Sizes,
    /// The blocks of the whole batch.
    blocks: usize,
    mixer: Mixer<V>,
    access: Matrix<V>,
    /// Fᵀ
    fronthaul: Matrix<V>,
    gram: Factor<V>,
    square: Matrix<V>,
}

impl<V: Lanes> Preparer<V> {
    pub fn new(sizes: Sizes, blocks: usize) -> Self {
        let n = sizes.ru_antennas;
        Preparer {
            sizes,
            blocks,
            mixer: Mixer::new(sizes),
            access: Matrix::new(n, sizes.users),
            fronthaul: Matrix::new(n, sizes.cu_antennas),
            gram: Factor::new(n),
            square: Matrix::new(n, n),
        }
    }

    /// Prepares at most one vector of `blocks`, which stand in the batch from `first` on.
    pub fn run(&mut self, seed: u64, blocks: &[Block], first: usize, batch: &mut Batch<V>, links: &mut [Link]) {
        let Sizes { radio_units, ru_antennas: n, .. } = self.sizes;
        let generator = Generator::new(seed, |lane| blocks[lane.min(blocks.len() - 1)].index);
        let drops: Vec<_> = blocks.iter().filter_map(|block| block.large_scale.as_deref()).collect();
        fast!(for m in 0..radio_units {
            let mut amplitude = V::gather(blocks, |block| block.links[m].optical_amplitude);
            if blocks[0].turbulent {
                let large_eddies = generator.gamma(m, 0, V::gather(blocks, |block| block.links[m].large_eddy_shape));
                let small_eddies = generator.gamma(m, 1, V::gather(blocks, |block| block.links[m].small_eddy_shape));
                amplitude = amplitude * large_eddies * small_eddies;
                let exponent = V::gather(blocks, |block| block.links[m].pointing_exponent);
                let sways = V::zero().less(exponent);
                if sways.any() {
                    let log = generator.uniforms::<V>(Stream::Pointing, m, 0, 0)[0].ln();
                    amplitude = sways.select(amplitude * (exponent * log).at_least(-80.0).exp(), amplitude);
                }
            }
            let optical = ook_nats(amplitude);
            self.draw_fronthaul(&generator, blocks, m);
            let snr = V::gather(blocks, |block| block.links[m].radio_snr);
            let [radio, sensitivity] = water_filling(&mut self.fronthaul, &mut self.gram, &mut self.square, snr);

            self.draw_access(&generator, blocks, m);
            let from = |first: usize| {
                std::array::from_fn(|lane| (lane < blocks.len()).then_some((first + lane) * radio_units + m))
            };
            if let Some(drop) = drops.first() {
                self.mixer.mix(&drops, m, &mut self.access);
                if drop.has_correlated_noise() {
                    let directions = self.mixer.antenna_directions(&drops, m, &self.access);
                    batch.slots.save(&from(antenna_slot(self.blocks, first)), directions);
                }
            }
            let places = from(first);
            batch.channels.save(&places, &self.access);
            diagonalise(&mut self.access, None);
            batch.rotated.save(&places, &self.access);
            let mut eigenvalues = Vec::with_capacity(n);
            for i in 0..n {
                eigenvalues.push(self.access.row_power(i));
            }
            for lane in 0..blocks.len() {
                links[(first + lane) * radio_units + m] = Link {
                    optical_nats: optical.lane(lane),
                    radio_nats: radio.lane(lane),
                    radio_sensitivity: sensitivity.lane(lane),
                    eigenvalues: eigenvalues.iter().map(|value| value.lane(lane)).collect(),
                };
            }
        })
    }

    #[inline(always)]
    fn draw_access(&mut self, generator: &Generator, blocks: &[Block], m: usize) {
        let Sizes { users, ru_antennas: n, .. } = self.sizes;
        for i in 0..n {
            let row = self.access.row_mut(i);
            if blocks[0].access.is_some() {
                for (k, entry) in row.iter_mut().enumerate() {
                    *entry = given(blocks, |block| &block.access, (m * n + i) * users + k);
                }
                continue;
            }
            generator.normals(Stream::Access, m, i, row);
            for (k, entry) in row.iter_mut().enumerate().take(blocks[0].user_amplitudes.len()) {
                *entry = entry.scale(V::gather(blocks, |block| block.user_amplitudes[k]));
            }
        }
    }

    #[inline(always)]
    fn draw_fronthaul(&mut self, generator: &Generator, blocks: &[Block], m: usize) {
        let Sizes { cu_antennas, ru_antennas: n, .. } = self.sizes;
        let direct = V::gather(blocks, |block| block.links[m].line_of_sight_amplitude);
        let scattered = V::gather(blocks, |block| block.links[m].scattered_amplitude);
        for i in 0..n {
            let row = self.fronthaul.row_mut(i);
            if blocks[0].fronthaul.is_some() {
                for (l, entry) in row.iter_mut().enumerate() {
                    *entry = given(blocks, |block| &block.fronthaul, (m * cu_antennas + l) * n + i);
                }
                continue;
            }
            generator.normals(Stream::Fronthaul, m, i, row);
            for entry in row {
                *entry = Cx::real(direct).plus_scaled(scattered, *entry);
            }
        }
    }
}

/// Turns G into Uᴴ·G, and an identity in `basis` into Uᴴ.
pub(crate) fn diagonalise<V: Lanes>(channel: &mut Matrix<V>, basis: Option<&mut Matrix<V>>) {
    Rotations::to(16.0 * V::Scalar::EPSILON).orthogonalise(channel, basis);
}

/// One entry of each block's given channel.
fn given<V: Lanes>(blocks: &[Block], channel: fn(&Block) -> &Option<Vec<Complex>>, index: usize) -> Cx<V> {
    let entry = |block: &Block| channel(block).as_ref().expect("blocks agree on what is given")[index];
    Cx { re: V::gather(blocks, |block| entry(block).re), im: V::gather(blocks, |block| entry(block).im) }
}
