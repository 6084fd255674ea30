//! Gives white draws the large-scale fading of their drops, with one block in each lane.

use super::lanes::{Lanes, MAX_WIDTH, Math, fast};
use super::linalg::{Cx, FULL, Matrix, PLAIN, multiply};
use crate::model::{Complex, LargeScale, Sizes};

/// The working matrices of one RU.
pub(super) struct Mixer<V> {
    /// One of the drops' n × n matrices.
    square: Matrix<V>,
    /// The draws of one pilot.
    column: Vec<Cx<V>>,
    /// The channel at the physical antennas.
    physical: Matrix<V>,
}

impl<V: Lanes> Mixer<V> {
    pub fn new(Sizes { users, ru_antennas: n, .. }: Sizes) -> Self {
        Mixer { square: Matrix::new(n, n), column: vec![Cx::zero(); n], physical: Matrix::new(n, users) }
    }

    /// Sets `square` to the matrix at `index` in a list of each lane's drop.
    #[inline(always)]
    fn gather(&mut self, drops: &[&LargeScale], list: fn(&LargeScale) -> &[Complex], index: usize) {
        let n = drops[0].order;
        let of_lane = |lane: usize| &list(drops[lane.min(drops.len() - 1)])[index * n * n..][..n * n];
        self.square.reshape(n, n);
        if drops.iter().all(|&drop| std::ptr::eq(drop, drops[0])) {
            for (entry, value) in self.square.entries_mut().iter_mut().zip(of_lane(0)) {
                *entry = Cx::splat(*value);
            }
            return;
        }
        let lanes: [&[Complex]; MAX_WIDTH] = std::array::from_fn(of_lane);
        for (e, entry) in self.square.entries_mut().iter_mut().enumerate() {
            *entry = Cx { re: V::gather(&lanes, |matrix| matrix[e].re), im: V::gather(&lanes, |matrix| matrix[e].im) };
        }
    }

    /// Turns RU m's draws into its G.
    pub fn mix(&mut self, drops: &[&LargeScale], m: usize, channel: &mut Matrix<V>) {
        let users = channel.columns();
        // From the last user back, so that the column of each one's pilot is still white.
        fast!(for k in (0..users).rev() {
            for (i, entry) in self.column.iter_mut().enumerate() {
                *entry = channel[(i, k)];
                for (lane, drop) in drops.iter().enumerate().filter(|(_, drop)| drop.pilots[k] != k) {
                    let shared = &channel[(i, drop.pilots[k])];
                    entry.re.scalars_mut()[lane] = shared.re.scalars()[lane];
                    entry.im.scalars_mut()[lane] = shared.im.scalars()[lane];
                }
            }
            self.gather(drops, |drop| &drop.mixing, m * users + k);
            for (i, &own) in self.column.iter().enumerate() {
                let mut sum = Cx::zero();
                if self.square.rows() == 1 {
                    sum = own.scale(self.square[(0, 0)].re);
                } else {
                    for (&factor, &draw) in self.square.row(i).iter().zip(&self.column) {
                        sum = sum.plus::<false, false>(factor, draw);
                    }
                }
                channel[(i, k)] = sum;
            }
        })
    }

    /// The Q of `antenna_slot`: chol(Z)·diag(1/ε), with each row over the root of its antenna's power.
    pub fn antenna_directions(&mut self, drops: &[&LargeScale], m: usize, channel: &Matrix<V>) -> &Matrix<V> {
        fast!({
            self.gather(drops, |drop| &drop.noise_roots, m);
            multiply::<V, PLAIN, PLAIN, FULL>(&mut self.physical, &self.square, channel);
            for i in 0..channel.rows() {
                let power = self.square.row_power(i) + self.physical.row_power(i);
                self.square.scale_row(i, power.sqrt().recip());
            }
            for j in 0..channel.rows() {
                let inverse_noise = (channel.row_power(j) + V::one()).sqrt();
                for i in j..channel.rows() {
                    self.square[(i, j)] = self.square[(i, j)].scale(inverse_noise);
                }
            }
        });
        &self.square
    }
}
