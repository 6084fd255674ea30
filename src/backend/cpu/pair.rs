//! The objective of two RUs from the covariance of what they send, which at half rank halves the arithmetic.
//!
//! That covariance is J = [L₀, K; Kᴴ, L₁], with L = I + C·Cᴴ and K = C₀·Z₀·Z₁ᴴ·C₁ᴴ. With N = I + C·diag(ε²)·Cᴴ, the
//! loads are ln|L| and f = ln|J| − ln|N₀| − ln|N₁|. The differences cost digits, so this serves only jobs that it `suits`.

use std::ops::Range;

use super::lanes::{Lanes, Math, fast};
use super::linalg::{ADJOINT, Cx, FULL, Inverse, LOWER_HALF, Matrix, PLAIN, multiply};
use super::objective::Objective;
use crate::kernels::Job;
use crate::model::Sizes;

/// The largest eigenvalue λ of each G·Gᴴ. Below this range f is a small difference of large loads. Above it, a signal
/// that both RUs send cancels from J's Schur complement, which amplifies rounding by up to λ.
const STRENGTHS: Range<f64> = 2.0..1e4;
/// The most nats that a row may have beyond ln λ. Closer to saturation, the multiplier would be lost in rounding.
pub(crate) const HEADROOM: f64 = 4.0;

/// Whether a job has two RUs, and f32 is accurate enough for it in this form. `strongest` has each ln λ of the batch.
pub(crate) fn suits(job: &Job, strongest: &[f64]) -> bool {
    let logs = STRENGTHS.start.ln()..STRENGTHS.end.ln();
    let carried = |(nats, log): (&[f64], &f64)| logs.contains(log) && nats.iter().all(|&row| row < log + HEADROOM);
    job.units.len() == 2 && job.nats.chunks(job.nats.len() / 2).zip(&strongest[2 * job.block..]).all(carried)
}

/// One RU's matrices.
#[derive(Clone)]
pub(crate) struct Side<V> {
    /// ε²
    variances: Box<[V]>,
    /// Of L.
    pub load: Inverse<V>,
    /// Of N.
    pub noise: Inverse<V>,
    /// The derivative of f by ln(gain).
    pub slope: V,
    /// The other RU's C·Z, times this one's Zᴴ.
    cross_channel: Matrix<V>,
    /// This RU's rows of J⁻¹: the lower half of its own columns, and the other RU's columns negated.
    own: Matrix<V>,
    other: Matrix<V>,
}

/// The matrices of both RUs.
pub(crate) struct Pair<V> {
    pub sides: [Side<V>; 2],
    /// Z₀·Z₁ᴴ
    overlap: Matrix<V>,
    /// K
    cross: Matrix<V>,
    /// L₀⁻¹·K
    regression: Matrix<V>,
    /// Of L₁ − Kᴴ·L₀⁻¹·K.
    schur: Inverse<V>,
}

impl<V: Lanes> Pair<V> {
    pub fn new(rows: usize) -> Self {
        let square = || Matrix::new(rows, rows);
        let side = Side {
            variances: vec![V::zero(); rows].into(),
            load: Inverse::new(rows),
            noise: Inverse::new(rows),
            slope: V::zero(),
            cross_channel: square(),
            own: square(),
            other: square(),
        };
        let sides = [side.clone(), side];
        Pair { sides, overlap: square(), cross: square(), regression: square(), schur: Inverse::new(rows) }
    }

    /// Takes the channels in `objective`.
    pub fn load(&mut self, objective: &Objective<V>) {
        multiply::<V, PLAIN, ADJOINT, FULL>(
            &mut self.overlap,
            &objective.units[0].channel,
            &objective.units[1].channel,
        );
        fast!(for (side, terms) in self.sides.iter_mut().zip(&objective.units) {
            for (variance, &noise) in side.variances.iter_mut().zip(&terms.noise) {
                *variance = noise * noise;
            }
        })
    }

    /// Returns f at the quantisers in `objective`, and finds their loads.
    pub fn evaluate(&mut self, objective: &Objective<V>) -> V {
        let Pair { sides: [first, second], overlap, cross, regression, schur } = self;
        let quantisers = [&objective.units[0].quantiser, &objective.units[1].quantiser];
        first.square(quantisers[0]);
        first.load.invert();
        first.noise.invert();
        multiply::<V, PLAIN, PLAIN, FULL>(&mut second.cross_channel, quantisers[0], &*overlap);
        multiply::<V, PLAIN, ADJOINT, FULL>(cross, &second.cross_channel, quantisers[1]);
        multiply::<V, PLAIN, PLAIN, FULL>(regression, &first.load.matrix, &*cross);
        multiply::<V, ADJOINT, PLAIN, LOWER_HALF>(&mut schur.matrix, &*cross, &*regression);
        second.square(quantisers[1]);
        fast!({
            schur.matrix.zip_lower(
                &second.load.matrix,
                #[inline(always)]
                |explained, power| power.plus_scaled(V::splat(-1.0), explained),
            );
            schur.invert();
            second.load.invert();
            second.noise.invert();
            (first.load.log_det - first.noise.log_det) + (schur.log_det - second.noise.log_det)
        })
    }

    /// After `evaluate`, finds J⁻¹ and the slopes.
    pub fn invert(&mut self, objective: &Objective<V>) {
        let Pair { sides: [first, second], overlap, regression, schur, .. } = self;
        multiply::<V, PLAIN, ADJOINT, FULL>(&mut first.cross_channel, &objective.units[1].quantiser, &*overlap);
        multiply::<V, PLAIN, PLAIN, FULL>(&mut first.other, &*regression, &schur.matrix);
        multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut first.own, &first.other, &*regression);
        std::mem::swap(&mut second.own, &mut schur.matrix);
        fast!({
            second.other.reshape(first.other.columns(), first.other.rows());
            second.slope = schur.deficit - second.noise.deficit;
            first.slope = first.load.deficit - first.noise.deficit;
            for i in 0..first.own.rows() {
                first.slope = first.slope - first.own[(i, i)].re;
                for (k, entry) in first.other.row(i).iter().enumerate() {
                    second.other[(k, i)] = entry.conj();
                }
            }
            first.own.zip_lower(&first.load.matrix, Cx::add);
        })
    }
}

impl<V: Lanes> Side<V> {
    /// Sets the lower halves of L − I and N − I, which share their products.
    fn square(&mut self, quantiser: &Matrix<V>) {
        let (rows, variances) = (quantiser.rows(), &self.variances[..]);
        let (load, noise) = (&mut self.load.matrix, &mut self.noise.matrix);
        load.reshape(rows, rows);
        noise.reshape(rows, rows);
        fast!(for i in 0..rows {
            let (row, mut powers) = (quantiser.row(i), [V::zero(); 2]);
            for (&entry, &variance) in row.iter().zip(variances) {
                let power = entry.dot(entry);
                powers = [powers[0] + power, powers[1].plus(variance, power)];
            }
            [load[(i, i)], noise[(i, i)]] = [Cx::real(powers[0]), Cx::real(powers[1])];
            for k in 0..i {
                let mut sums = [Cx::zero(); 2];
                for ((&a, &b), &variance) in row.iter().zip(quantiser.row(k)).zip(variances) {
                    let product = Cx { re: a.dot(b), im: (a.im * b.re).minus(a.re, b.im) };
                    sums = [sums[0].add(product), sums[1].plus_scaled(variance, product)];
                }
                [load[(i, k)], noise[(i, k)]] = sums;
            }
        })
    }

    /// After `Pair::invert`, sets `out` to half the gradient by C of f − `multiplier`·ln|L|, which is
    /// (`own` − `multiplier`·L⁻¹)·C − N⁻¹·C·diag(ε²) − `other`·`cross_channel`. It uses `own` up.
    pub fn gradient(&mut self, quantiser: &Matrix<V>, multiplier: V, out: &mut Matrix<V>) {
        out.reshape(quantiser.rows(), quantiser.columns());
        match quantiser.rows() {
            3 => fast!(self.by_columns::<3>(3, quantiser, multiplier, out)),
            4 => fast!(self.by_columns::<4>(4, quantiser, multiplier, out)),
            5 => fast!(self.by_columns::<5>(5, quantiser, multiplier, out)),
            rows => fast!(self.by_columns::<{ Sizes::MAX.ru_antennas }>(rows, quantiser, multiplier, out)),
        }
    }

    /// Within a column, the two Hermitian factors of C merge into one.
    #[inline(always)]
    fn by_columns<const ROOM: usize>(
        &mut self,
        rows: usize,
        quantiser: &Matrix<V>,
        multiplier: V,
        out: &mut Matrix<V>,
    ) {
        let (columns, inner, negative) = (quantiser.columns(), self.cross_channel.rows(), multiplier.neg());
        self.own.zip_lower(
            &self.load.matrix,
            #[inline(always)]
            |own, load| own.plus_scaled(negative, load),
        );
        let own = &self.own.entries()[..rows * rows];
        let (noise, mut sums) = (&self.noise.matrix.entries()[..rows * rows], [Cx::zero(); ROOM]);
        let (quantiser, out) = (&quantiser.entries()[..rows * columns], &mut out.entries_mut()[..rows * columns]);
        let (other, cross_channel) =
            (&self.other.entries()[..rows * inner], &self.cross_channel.entries()[..inner * columns]);
        for j in 0..columns {
            let (weight, sums) = (self.variances[j].neg(), &mut sums[..rows]);
            // Safety: every index is below the sizes to which its slice was just cut.
            unsafe {
                for i in 0..rows {
                    let entry = *quantiser.get_unchecked(i * columns + j);
                    sums[i] = entry.scale(own[i * rows + i].re.plus(weight, noise[i * rows + i].re));
                    for k in 0..i {
                        let factor = own[i * rows + k].plus_scaled(weight, noise[i * rows + k]);
                        sums[i] = sums[i].plus::<false, false>(factor, *quantiser.get_unchecked(k * columns + j));
                        sums[k] = sums[k].plus::<true, false>(factor, entry);
                    }
                }
                for k in 0..inner {
                    let entry = cross_channel.get_unchecked(k * columns + j).scale(V::splat(-1.0));
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum = sum.plus::<false, false>(*other.get_unchecked(i * inner + k), entry);
                    }
                }
                for (i, &sum) in sums.iter().enumerate() {
                    *out.get_unchecked_mut(i * columns + j) = sum;
                }
            }
        }
    }
}
