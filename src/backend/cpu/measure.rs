//! The exact figures of given quantisers: the fields of [`Measured`].

use super::group::{Group, Packing, RadioUnit};
use super::lanes::{Lanes, Math, Scalar, fast};
use super::linalg::{
    ADJOINT, Cx, FULL, Factor, HERMITIAN, Matrix, PLAIN, Rotations, Rows, TRIANGULAR, multiply, stacked_gram,
    stacked_times_hermitian,
};
use super::objective::{ChainRule, Objective, Received, Subsets};
use super::prepare::diagonalise;
use super::store::Batch;
use crate::kernels::{Details, Job, Measured, Problem};
use crate::model::{Complex, Quantiser, Sizes};

/// Measures any number of jobs.
pub(super) fn measure<V: Lanes>(
    (sizes, batch): (Sizes, &Batch<V>),
    problem: Problem,
    details: Details,
    jobs: &[Job],
) -> Vec<Measured> {
    let (mut group, mut received) = (Group::new(sizes, problem, batch), Received::new(sizes, problem));
    let mut objective = Objective::new(sizes.users, problem.goal.and(batch.objective.as_deref()));
    let mut subsets = problem.all_subsets().then(|| Subsets::new(sizes));
    let packing = match problem.quantiser {
        Quantiser::Vector | Quantiser::Given => Packing::Trimmed,
        _ => Packing::Whole,
    };
    let mut measured = vec![Measured::default(); jobs.len()];
    for (jobs, out) in jobs.chunks(V::WIDTH).zip(measured.chunks_mut(V::WIDTH)) {
        group.load(batch, jobs, packing);
        if problem.quantiser.compresses() {
            received.quantise(&group.units, (&group.quantisers).into());
            loads(&group, &received, details.gradients, out);
        } else {
            received.pass_through(&group.units);
        }
        match &mut subsets {
            Some(subsets) => {
                subsets.evaluate(&group.units, &received);
                access_nats(&subsets.factors, out);
                if problem.quantiser == Quantiser::WynerZiv {
                    dual_terms(&group, &received, subsets, jobs, out);
                }
            }
            None => {
                objective.begin(&group.units);
                utility(objective.evaluate(&received), &objective, out);
                access_nats(std::slice::from_ref(&objective.factor), out);
            }
        }
        if details.user_rates {
            // An objective has put the users in the order of Cholesky's pivots already.
            let reversed = problem.goal.is_none().then(|| reversed_factor(&received));
            user_rates(reversed.as_ref().unwrap_or(&objective.factor), out);
        }
        if details.gradients {
            access_gradient(&group, &received, &objective, out);
        }
        if details.transforms {
            transforms(&group, (sizes, batch), jobs, out);
        }
    }
    measured
}

#[inline(always)]
fn append<V: Lanes, L: Extend<f64>>(out: &mut [Measured], list: fn(&mut Measured) -> &mut L, values: V) {
    for (lane, row) in out.iter_mut().enumerate() {
        list(row).extend([values.lane(lane)]);
    }
}

/// I_m = ln|I + A·Aᴴ + (A·G)·(A·G)ᴴ|, which also holds in the scalar quantiser's frame, where Z is not white. Half its
/// gradient by a given A is the inverse of that matrix times A + (A·G)·Gᴴ.
fn loads<V: Lanes>(group: &Group<V>, received: &Received<V>, gradients: bool, out: &mut [Measured]) {
    let (n, users) = (group.problem.rows, received.effective.columns());
    let (mut transform, mut noise, mut signal) = (Matrix::new(n, n), Matrix::new(n, n), Matrix::new(n, users));
    let (mut factor, mut whitened, mut half_gradient) = (Factor::new(n), Matrix::new(n, n), Matrix::new(n, n));
    fast!({
        let mut sensitivity = V::zero();
        for (unit, noise_factor) in group.units.iter().zip(&received.noise_factors) {
            let quantiser = group.quantisers.slice(unit.rows.clone());
            transform.set_scaled_columns(quantiser, &unit.noise);
            multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut noise, &transform, &transform);
            multiply::<V, PLAIN, PLAIN, FULL>(&mut signal, quantiser, &unit.channel);
            multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut factor.matrix, &signal, &signal);
            factor.matrix.add_scaled(V::one(), &noise);
            factor.invert();
            append(out, |row| &mut row.loads, factor.log_det());
            append(out, |row| &mut row.noise_loads, noise_factor.log_det());
            sensitivity = sensitivity + factor.sensitivity() + noise_factor.sensitivity();
            if gradients {
                multiply::<V, PLAIN, ADJOINT, FULL>(&mut half_gradient, &signal, &unit.channel);
                half_gradient.add_scaled(V::one(), &transform);
                multiply::<V, PLAIN, PLAIN, TRIANGULAR>(&mut whitened, &factor.matrix, &half_gradient);
                multiply::<V, ADJOINT, PLAIN, TRIANGULAR>(&mut half_gradient, &factor.matrix, &whitened);
                append_doubled(
                    out,
                    |row| &mut row.load_gradient,
                    half_gradient.entries(),
                    group.quantisers.entries().len(),
                );
            }
        }
        out.iter_mut().enumerate().for_each(|(lane, row)| row.load_sensitivity = sensitivity.lane(lane));
    })
}

/// Appends twice the entries to a list that will have `length` of them.
#[inline(always)]
fn append_doubled<V: Lanes>(
    out: &mut [Measured],
    list: fn(&mut Measured) -> &mut Vec<Complex>,
    halves: &[Cx<V>],
    length: usize,
) {
    for (lane, list) in out.iter_mut().map(list).enumerate() {
        list.reserve_exact(length - list.len());
        list.extend(halves.iter().map(|half| 2.0 * Complex::new(half.re.lane(lane), half.im.lane(lane))));
    }
}

fn access_gradient<V: Lanes>(group: &Group<V>, received: &Received<V>, objective: &Objective<V>, out: &mut [Measured]) {
    let (rows, n) = (group.quantisers.rows(), group.problem.rows);
    let (mut projected, mut half_gradient) = (Matrix::new(rows, received.effective.columns()), Matrix::new(n, n));
    let mut chain_rule = ChainRule::new(group.problem);
    stacked_times_hermitian(&mut projected, &received.effective, &objective.gradient);
    fast!(for (m, unit) in group.units.iter().enumerate() {
        half_gradient.reshape(unit.rows.len(), n);
        chain_rule.apply(
            (received, m, unit),
            projected.slice(unit.rows.clone()),
            V::zero(),
            half_gradient.entries_mut(),
        );
        append_doubled(out, |row| &mut row.access_gradient, half_gradient.entries(), rows * n);
    })
}

/// ln|W| from the factor of each subset's W.
fn access_nats<V: Lanes>(factors: &[Factor<V>], out: &mut [Measured]) {
    fast!({
        let mut worst = V::zero();
        for factor in factors {
            append(out, |row| &mut row.access_nats, factor.log_det());
            worst = factor.sensitivity().max(worst);
        }
        out.iter_mut().enumerate().for_each(|(lane, row)| row.access_sensitivity = worst.lane(lane));
    })
}

/// The objective's f, and its error per unit of relative rounding error in W − I, which is Σ (W − I)_kk·Ω_kk.
fn utility<V: Lanes>(nats: V, objective: &Objective<V>, out: &mut [Measured]) {
    fast!({
        let mut sensitivity = V::zero();
        for (k, &power) in objective.factor.diagonal.iter().enumerate() {
            sensitivity = sensitivity.plus(power, objective.gradient[(k, k)].re);
        }
        for (lane, row) in out.iter_mut().enumerate() {
            (row.utility, row.utility_sensitivity) = (nats.lane(lane), sensitivity.lane(lane));
        }
    })
}

/// The factor of W with the users in reverse order.
fn reversed_factor<V: Lanes>(received: &Received<V>) -> Factor<V> {
    let users = received.effective.columns();
    let (mut information, mut reversed) = (Matrix::new(users, users), Factor::new(users));
    stacked_gram(&mut information, &received.effective);
    fast!(for (i, j) in (0..users).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        reversed.matrix[(users - 1 - j, users - 1 - i)] = information[(i, j)].conj();
    });
    reversed.invert();
    reversed
}

/// Cholesky's pivots are the rates of successive cancellation when the last column is decoded first.
fn user_rates<V: Lanes>(factor: &Factor<V>, out: &mut [Measured]) {
    fast!(for k in (0..factor.matrix.rows()).rev() {
        append(out, |row| &mut row.sic_nats, factor.excess[k].ln_1p());
        append(out, |row| &mut row.mmse_nats, factor.mmse_nats(k));
    })
}

/// A = C·diag(ε)·Uᴴ, with empty rows below those of C.
fn transforms<V: Lanes>(group: &Group<V>, (sizes, batch): (Sizes, &Batch<V>), jobs: &[Job], out: &mut [Measured]) {
    let (antennas, n) = (sizes.ru_antennas, group.problem.rows);
    let (mut scaled, mut transform) = (Matrix::new(n, n), Matrix::new(n, antennas));
    let (mut channel, mut basis) = (Matrix::new(antennas, sizes.users), Matrix::new(antennas, antennas));
    fast!(for (m, unit) in group.units.iter().enumerate() {
        // Few blocks need Uᴴ, so it is found again, by the very rotations that `prepare` took.
        basis.set_identity(antennas);
        if group.problem.quantiser != Quantiser::Scalar {
            batch.channels.load(&unit.places(jobs, |job| Some(job.block)), &mut channel);
            diagonalise(&mut channel, Some(&mut basis));
        }
        scaled.set_scaled_columns(group.quantisers.slice(unit.rows.clone()), &unit.noise);
        multiply::<V, PLAIN, PLAIN, FULL>(&mut transform, &scaled, basis.slice(0..n));
        for (lane, row) in out.iter_mut().enumerate() {
            // Adding 0 gives an empty row the same sign, whether or not another lane uses it.
            let entries =
                transform.entries().iter().map(|entry| [entry.re, entry.im].map(|part| part.lane(lane) + 0.0));
            row.transforms.extend(entries.map(|[re, im]| Complex::new(re, im)));
            row.transforms.resize((m + 1) * antennas * antennas, Complex::default());
        }
    })
}

/// For each RU, the most that tr(Γ·(B' − B)) + μ·ln|I − B'| reaches over 0 ⪯ B' ⪯ I, where Γ = G·Ω·Gᴴ is the gradient
/// of the weighted access terms. Each eigenvalue γ > μ of Γ adds γ − μ − μ·ln(γ/μ), and tr(Γ·B) = tr(Y·Ω·Yᴴ).
fn dual_terms<V: Lanes>(
    group: &Group<V>,
    received: &Received<V>,
    subsets: &Subsets<V>,
    jobs: &[Job],
    out: &mut [Measured],
) {
    let (n, users) = (group.problem.rows, received.effective.columns());
    let weights: Vec<V> = (0..subsets.nats.len()).map(|subset| V::gather(jobs, |job| job.weights[subset])).collect();
    let (mut gradient, mut projected, mut square) =
        (Matrix::new(users, users), Matrix::new(n, users), Matrix::new(n, n));
    let mut sandwich = |square: &mut Matrix<V>, rows: Rows<V>, gradient: &Matrix<V>| {
        multiply::<V, PLAIN, PLAIN, FULL>(&mut projected, rows, gradient);
        multiply::<V, PLAIN, ADJOINT, HERMITIAN>(square, &projected, rows);
    };
    fast!(for (m, RadioUnit { rows, channel, .. }) in group.units.iter().enumerate() {
        let (multiplier, mut term) = (subsets.weigh(m, &weights, &mut gradient).at_least(1e-30), V::zero());
        sandwich(&mut square, received.effective.slice(rows.clone()), &gradient);
        for i in 0..n {
            term = term - square[(i, i)].re;
        }
        sandwich(&mut square, channel.into(), &gradient);
        Rotations::to(V::Scalar::EPSILON.sqrt()).orthogonalise(&mut square, None);
        for i in 0..n {
            let above = (square.row_power(i).sqrt() - multiplier).at_least(0.0);
            term = term + above.minus(multiplier, (above / multiplier).ln_1p());
        }
        append(out, |row| &mut row.dual_terms, term);
    })
}
