//! The exact figures of given quantisers.

use super::lanes::{Lanes, Math, Scalar, fast};
use super::linalg::{ADJOINT, FULL, Factor, HERMITIAN, Matrix, PLAIN, Rotations, multiply, stacked_gram};
use super::objective::Objective;
use super::prepare::diagonalise;
use super::store::{Batch, places};
use crate::kernels::{Job, Measured};
use crate::model::{Complex, Quantiser, Sizes};

/// Fills `out` from the quantisers in `objective`.
pub(crate) fn measure<V: Lanes>(objective: &mut Objective<V>, jobs: &[Job], out: &mut [Measured]) {
    let (count, quantiser) = (objective.units.len(), objective.problem.quantiser);
    fast!({
        let mut sensitivity = V::zero();
        objective.effective_channels();
        for m in (0..count).filter(|_| quantiser.compresses()) {
            append(out, |row| &mut row.loads, true_load(objective, m));
            let noise_factor = &objective.units[m].noise_factor;
            append(out, |row| &mut row.noise_loads, noise_factor.log_det());
            sensitivity = sensitivity + objective.load_factor.sensitivity() + noise_factor.sensitivity();
        }
        objective.factorise();
        let mut worst = V::zero();
        for factor in &objective.access_factors {
            append(out, |row| &mut row.access_nats, factor.log_det());
            worst = factor.sensitivity().max(worst);
        }
        if let Some(utility) = &mut objective.utility {
            utility.find_root(&objective.access_factors[0]);
            let figures = [objective.access_nats[0], utility.sensitivity(&objective.access_factors[0])];
            out.iter_mut().enumerate().for_each(|(lane, row)| row.utility = figures.map(|figure| figure.lane(lane)));
        }
        for (lane, row) in out.iter_mut().enumerate() {
            (row.access_sensitivity, row.load_sensitivity) = (worst.lane(lane), sensitivity.lane(lane));
        }
        if quantiser == Quantiser::WynerZiv {
            objective.invert();
            let weights: Vec<V> = (0..1 << count).map(|subset| V::gather(jobs, |job| job.weights[subset])).collect();
            for m in 0..count {
                append(out, |row| &mut row.dual_terms, dual_term(objective, m, &weights));
            }
        }
    })
}

/// After `measure`, adds the users' rates.
pub(crate) fn user_rates<V: Lanes>(objective: &Objective<V>, out: &mut [Measured]) {
    let users = objective.sizes.users;
    fast!({
        // Cholesky's pivots are the rates when the last column is decoded first, which is the order of an objective.
        let mut reversed = None;
        if objective.utility.is_none() {
            let (mut information, reversed) = (Matrix::new(users, users), reversed.insert(Factor::new(users)));
            stacked_gram(&mut information, &objective.effective);
            for (i, j) in (0..users).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                reversed.matrix[(users - 1 - j, users - 1 - i)] = information[(i, j)].conj();
            }
            reversed.invert();
        }
        let factor = reversed.as_ref().unwrap_or(&objective.access_factors[0]);
        for k in (0..users).rev() {
            append(out, |row| &mut row.sic_nats, factor.excess[k].ln_1p());
            append(out, |row| &mut row.mmse_nats, factor.mmse_nats(k));
        }
    })
}

/// After `measure`, adds the transforms.
pub(crate) fn transforms<V: Lanes>(objective: &mut Objective<V>, batch: &Batch<V>, jobs: &[Job], out: &mut [Measured]) {
    let (Sizes { users, radio_units: count, ru_antennas: antennas, .. }, n) = (objective.sizes, objective.problem.rows);
    fast!({
        let mut transform = Matrix::new(n, antennas);
        for (m, unit) in objective.units.iter().enumerate() {
            // Few blocks need Uᴴ, so it is found again, by the very rotations that `prepare` took.
            let (mut channel, mut basis) = (Matrix::new(antennas, users), Matrix::new(antennas, antennas));
            basis.set_identity(antennas);
            if objective.problem.quantiser != Quantiser::Scalar {
                batch.channels.load(&places(jobs, |job| Some(job.block * count + m)), &mut channel);
                diagonalise(&mut channel, Some(&mut basis));
            }
            basis.reshape(transform.rows(), basis.columns());
            objective.squares[0].set_scaled_columns(&unit.quantiser, &unit.noise);
            multiply::<V, PLAIN, PLAIN, FULL>(&mut transform, &objective.squares[0], &basis);
            for (lane, row) in out.iter_mut().enumerate() {
                let entries = (0..n).flat_map(|i| transform.row(i));
                row.transforms.extend(entries.map(|entry| Complex::new(entry.re.lane(lane), entry.im.lane(lane))));
                row.transforms.resize((m + 1) * antennas * antennas, Complex::default());
            }
        }
    })
}

#[inline(always)]
fn append<V: Lanes, L: Extend<f64>>(out: &mut [Measured], list: fn(&mut Measured) -> &mut L, values: V) {
    for (lane, row) in out.iter_mut().enumerate() {
        list(row).extend([values.lane(lane)]);
    }
}

/// I_m = ln|I + A·Aᴴ + (A·G)·(A·G)ᴴ|, which also holds in the scalar quantiser's frame, where Z is not white.
#[inline(always)]
fn true_load<V: Lanes>(objective: &mut Objective<V>, m: usize) -> V {
    let (unit, [scaled, noise, _]) = (&objective.units[m], &mut objective.squares);
    scaled.set_scaled_columns(&unit.quantiser, &unit.noise);
    multiply::<V, PLAIN, ADJOINT, HERMITIAN>(noise, &*scaled, &*scaled);
    multiply::<V, PLAIN, PLAIN, FULL>(&mut objective.wide, &unit.quantiser, &unit.channel);
    multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut objective.load_factor.matrix, &objective.wide, &objective.wide);
    objective.load_factor.matrix.add_scaled(V::one(), noise);
    objective.load_factor.invert();
    objective.load_factor.log_det()
}

/// The most that tr(Γ·(B' − B)) + μ·ln|I − B'| reaches over 0 ⪯ B' ⪯ I, where Γ = G·Ω·Gᴴ is the gradient of the
/// weighted access terms. Each eigenvalue γ > μ of Γ adds γ − μ − μ·ln(γ/μ).
#[inline(always)]
fn dual_term<V: Lanes>(objective: &mut Objective<V>, m: usize, weights: &[V]) -> V {
    let n = objective.problem.rows;
    let multiplier = objective.weigh_covariances(m, weights).at_least(1e-30);
    objective.project_covariance(m);
    let mut term = V::zero();
    for i in 0..n {
        term = term - objective.squares[1][(i, i)].re;
    }
    objective.slope(m);
    Rotations::to(V::Scalar::EPSILON.sqrt()).orthogonalise(&mut objective.squares[2], None);
    for i in 0..n {
        let above = (objective.squares[2].row_power(i).sqrt() - multiplier).at_least(0.0);
        term = term + above.minus(multiplier, (above / multiplier).ln_1p());
    }
    term
}
