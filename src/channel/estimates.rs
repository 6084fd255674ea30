//! The matrices that turn a block's white draws into G: for known channels, and for MMSE estimates from shared pilots.
//!
//! With unit noise, and each user's full power folded into its R, a user k with the pilot t has at each RU
//!
//! - Ψ_t = I + τ_p·Σ R_i over the users of t, and the received pilot y_t = chol(Ψ_t)·w_t;
//! - the estimate ĥ_k = √τ_p·R_k·Ψ_t⁻¹·y_t;
//! - the column chol(Z)⁻¹·√s_k·ĥ_k of G, where s_k is its share of full power. The estimates' errors count as noise, so
//!   Z = I + Σ s_k·(R_k − τ_p·R_k·Ψ_t⁻¹·R_k).
//!
//! At a high SNR that difference cancels to every digit. It is therefore computed as the product R_k·Ψ_t⁻¹·Ψ_−k, where
//! Ψ_−k is Ψ_t without user k.
//!
//! Matrices are n × n and flat in row-major order, since thousands of tiny ones make a drop.

use crate::model::{Complex, LargeScale};

/// Beyond this, f64 leaves the weakest direction of an estimate fewer than six digits.
const MOST_CANCELLATION: f64 = 1e-6 / f64::EPSILON;

/// The first users get their own pilots. Each later one takes the pilot that is weakest at its own strongest RU.
pub(super) fn assign_pilots(gains: &[f64], users: usize, count: usize) -> Vec<usize> {
    let mut pilots: Vec<usize> = (0..users.min(count)).collect();
    for k in count..users {
        let strongest = gains.chunks(users).reduce(|best, unit| if unit[k] > best[k] { unit } else { best });
        let mut heard = vec![0.0; count];
        pilots.iter().zip(strongest.unwrap_or_default()).for_each(|(&pilot, gain)| heard[pilot] += gain);
        pilots.push((0..count).min_by(|&a, &b| heard[a].total_cmp(&heard[b])).unwrap_or(0));
    }
    pilots
}

impl LargeScale {
    /// Sets `mixing` to √s_k·chol(R_k). `snrs` has each user's full power over the noise.
    pub(super) fn mix_known_channels(&mut self, snrs: &[f64]) {
        let (n, users) = (self.order, snrs.len());
        self.mixing = vec![Complex::default(); self.gains.len() * n * n];
        for (link, (root, row)) in self.mixing.chunks_mut(n * n).zip(self.correlations.chunks(n)).enumerate() {
            add_toeplitz(root, row, 1.0);
            cholesky(root, n, f64::MIN_POSITIVE);
            let amplitude = (self.gains[link] * snrs[link % users] * self.power_shares[link % users]).sqrt();
            root.iter_mut().for_each(|entry| *entry *= amplitude);
        }
    }

    /// Sets `mixing` and `noise_roots` for pilots of `length` samples.
    pub(super) fn mix_estimates(&mut self, snrs: &[f64], length: usize) {
        let (n, users, length_f) = (self.order, snrs.len(), length as f64);
        let identity: Vec<Complex> = (0..n * n).map(|index| f64::from(index % (n + 1) == 0).into()).collect();
        let mut others = identity.clone();
        self.mixing = vec![Complex::default(); self.gains.len() * n * n];
        for (m, mixing) in self.mixing.chunks_mut(users * n * n).enumerate() {
            let covariance = |k: usize, factor: f64, sum: &mut [Complex]| {
                let link = m * users + k;
                add_toeplitz(sum, &self.correlations[link * n..][..n], factor * self.gains[link] * snrs[k]);
            };
            let (mut pilot_roots, mut noise) = (identity.repeat(length.min(users)), identity.clone());
            (0..users).for_each(|k| covariance(k, length_f, &mut pilot_roots[self.pilots[k] * n * n..][..n * n]));
            for received in pilot_roots.chunks_mut(n * n) {
                self.unresolved |= cholesky(received, n, 1.0) > MOST_CANCELLATION;
            }
            for (k, estimator) in mixing.chunks_mut(n * n).enumerate() {
                let pilot_root = &pilot_roots[self.pilots[k] * n * n..][..n * n];
                covariance(k, 1.0, estimator);
                others.copy_from_slice(&identity);
                let sharers = (0..users).filter(|&i| i != k && self.pilots[i] == self.pilots[k]);
                sharers.for_each(|i| covariance(i, length_f, &mut others));
                // R_k·chol(Ψ)⁻ᴴ and Ψ_−k·chol(Ψ)⁻ᴴ
                for matrix in [&mut *estimator, &mut others[..]] {
                    solve_lower(pilot_root, n, matrix);
                    adjoin(matrix, n);
                }
                for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    noise[i * n + j] += inner(&estimator[i * n..][..n], &others[j * n..][..n]) * self.power_shares[k];
                }
                let amplitude = (self.power_shares[k] * length_f).sqrt();
                estimator.iter_mut().for_each(|entry| *entry *= amplitude);
            }
            self.unresolved |= cholesky(&mut noise, n, 1.0) > MOST_CANCELLATION;
            mixing.chunks_mut(n * n).for_each(|estimator| solve_lower(&noise, n, estimator));
            self.noise_roots.extend(noise);
        }
    }
}

/// Adds `factor` times the Hermitian Toeplitz matrix with this first row.
fn add_toeplitz(sum: &mut [Complex], first_row: &[Complex], factor: f64) {
    for (i, row) in sum.chunks_mut(first_row.len()).enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry += if j >= i { first_row[j - i] } else { first_row[i - j].conj() } * factor;
        }
    }
}

/// Σ a·conj(b)
fn inner(a: &[Complex], b: &[Complex]) -> Complex {
    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
}

/// Turns a matrix, of which the lower half is read, into its Cholesky factor. No true pivot is below `least_pivot`.
/// Returns the largest ratio of a diagonal entry to its pivot, by which rounding errors grow.
fn cholesky(matrix: &mut [Complex], n: usize, least_pivot: f64) -> f64 {
    let mut cancellation = 1f64;
    for i in 0..n {
        let diagonal = matrix[i * n + i].re;
        for j in 0..=i {
            let rest = matrix[i * n + j] - inner(&matrix[i * n..][..j], &matrix[j * n..][..j]);
            matrix[i * n + j] =
                if j < i { rest / matrix[j * n + j].re } else { rest.re.max(least_pivot).sqrt().into() };
        }
        matrix[i * n..][i + 1..n].fill(Complex::default());
        cancellation = cancellation.max(diagonal / matrix[i * n + i].re.powi(2));
    }
    cancellation
}

/// matrix ← lower⁻¹·matrix
fn solve_lower(lower: &[Complex], n: usize, matrix: &mut [Complex]) {
    for (i, factors) in lower.chunks(n).enumerate() {
        let (above, row) = matrix[..(i + 1) * n].split_at_mut(i * n);
        for (earlier, factor) in above.chunks(n).zip(factors) {
            row.iter_mut().zip(earlier).for_each(|(entry, known)| *entry -= factor * known);
        }
        let scale = factors[i].re.recip();
        row.iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// matrix ← matrixᴴ
fn adjoin(matrix: &mut [Complex], n: usize) {
    for i in 0..n {
        (0..i).for_each(|j| matrix.swap(i * n + j, j * n + i));
    }
    matrix.iter_mut().for_each(|entry| *entry = entry.conj());
}
