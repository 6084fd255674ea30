//! Recomputes a block in f64 with nalgebra, from the seed on, and compares. It shares no arithmetic with the kernels.

mod baselines;
mod capacities;
pub(crate) mod formulas;

use std::f64::consts::LN_2;

use capacities::capacities;
use formulas::{Matrix, effective_channel, gram_bits, inverse_root, load_bits, stack, user_bits};

use crate::channel::Given;
use crate::channel::reference::Fading;
use crate::error::{Error, Result};
use crate::model::{Capacities, Goal, Parameters, Quantiser, Row, Scheme};

/// The largest error that passes.
pub(crate) const TOLERANCE: f64 = 5e-4;

/// Checks one block's rows, which carry their transforms, and returns the worst error. `weights` has each row's
/// Wyner-Ziv multipliers.
pub(crate) fn check(
    parameters: &Parameters,
    seed: u64,
    given: &Given,
    rows: &[Row],
    weights: &[&[f64]],
) -> Result<f64> {
    let Some(first) = rows.iter().find(|row| row.sum_rate_mbps.is_some()) else { return Ok(0.0) };
    let truth = Truth::new(Fading { parameters, seed, block: first.block, given }, &first.c_fso_mbps);
    let mut worst = 0.0;
    for (row, weights) in rows.iter().zip(weights).filter(|(row, _)| row.sum_rate_mbps.is_some()) {
        for (what, got, wanted) in truth.figures(row, weights) {
            let error = (got - wanted).abs() / wanted.abs().max(1.0);
            if error.is_nan() || error > TOLERANCE {
                return Err(Error::Audit(format!(
                    "the f64 audit failed at point {}, block {}, scheme {}: the {what} is {got:.6} Mbps and should be \
                     {wanted:.6}",
                    row.point,
                    row.block,
                    row.scheme.name()
                )));
            }
            worst = error.max(worst);
        }
    }
    Ok(worst)
}

/// One block in f64.
struct Truth<'a> {
    parameters: &'a Parameters,
    fading: Fading<'a>,
    channels: Vec<Matrix>,
    capacities: Capacities,
}

/// A figure's name, its reported value and its true one, in Mbps.
type Figure = (&'static str, f64, f64);

impl<'a> Truth<'a> {
    fn new(fading: Fading<'a>, reported_optical_mbps: &[f64]) -> Self {
        let parameters = fading.parameters;
        let channels = (0..parameters.sizes.radio_units).map(|m| fading.access(m)).collect();
        Truth { parameters, channels, capacities: capacities(&fading, reported_optical_mbps), fading }
    }

    fn figures(&self, row: &Row, weights: &[f64]) -> Vec<Figure> {
        let (p, rate) = (self.parameters, row.sum_rate_mbps.unwrap_or(f64::NAN));
        let (n, count) = (p.sizes.ru_antennas, p.sizes.radio_units);
        let mut figures = Vec::new();
        for (name, got, wanted) in [
            ("optical capacity", &row.c_fso_mbps, &self.capacities.optical_mbps[..]),
            ("RF capacity", &row.c_rf_mbps, &self.capacities.radio_mbps),
            ("millimetre-wave capacity", &row.c_mmwave_mbps, &self.capacities.mmwave_mbps),
            ("fibre capacity", &row.c_fibre_mbps, &self.capacities.fibre_mbps),
        ] {
            figures.extend(got.iter().zip(wanted).map(|(&got, &wanted)| (name, got, wanted)));
        }
        let time = row.alpha0 + row.alpha.iter().map(|share| share.abs()).sum::<f64>();
        figures.push(("RF band in use", time * p.rf.bandwidth_mhz, time.min(1.0) * p.rf.bandwidth_mhz));
        if row.scheme.properties().quantiser == Quantiser::Lossless {
            figures.push(("bound", rate, self.least_cut(row, &self.channels, &vec![0.0; count])));
            return figures;
        }
        if row.scheme.properties().quantiser == Quantiser::Unlimited {
            figures.extend(self.rate_figures(row, &stack(self.channels.iter(), p.sizes.users)));
            return figures;
        }
        if row.scheme.properties().quantiser == Quantiser::Estimates {
            figures.extend(self.lsfd_figures(row));
            return figures;
        }
        if !row.transform_re.iter().chain(&row.transform_im).all(|entry| entry.is_finite()) {
            return vec![("transform", f64::NAN, 0.0)];
        }
        let transforms = formulas::transforms(row, n);
        let effective: Vec<Matrix> =
            transforms.iter().zip(&self.channels).map(|(a, g)| effective_channel(a, g)).collect();
        let per_bit = row.alpha0 * p.sample_rate_mhz;
        for (m, transform) in transforms.iter().enumerate() {
            let bits = match row.scheme {
                Scheme::FsoUniform => (2 * n * baselines::uniform_bits(self.reported_bits(row, m), n)) as f64,
                _ => load_bits(transform, &self.channels[m]),
            };
            figures.push(("fronthaul load", row.fronthaul_bits[m] * per_bit, bits * per_bit));
            if row.upper_bound_mbps.is_none() {
                let own_bits = |i: usize| load_bits(&transform.rows(i, 1).into_owned(), &self.channels[m]);
                let scalar = row.scheme.properties().quantiser == Quantiser::Scalar;
                let load = per_bit * if scalar { (0..n).map(own_bits).sum() } else { bits };
                figures.push(("load that fits the fronthaul", load, load.min(self.capacity_mbps(row, m))));
            }
        }
        if let Some(bound) = row.upper_bound_mbps {
            let overheads: Vec<f64> = transforms.iter().map(gram_bits).collect();
            figures.push(("sum rate", rate, self.least_cut(row, &effective, &overheads).max(0.0)));
            figures.push(("upper bound", bound, bound.max(self.dual_bound(row, &effective, weights))));
        }
        figures.extend(self.rate_figures(row, &stack(effective.iter(), p.sizes.users)));
        if let Some(by_formula) = self.by_formula(row) {
            let bits =
                [&effective, &by_formula].map(|effective| gram_bits(&stack(effective.iter(), p.sizes.users).qr().r()));
            figures.push((
                "rate of the scheme's formula",
                bits[0] * p.data_bandwidth_mhz(),
                bits[1] * p.data_bandwidth_mhz(),
            ));
        }
        figures
    }

    /// An RU's dedicated bits per sample. They are taken from the row's own optical capacity, which is checked on its own, since
    /// its rounding error can decide on a whole bit of a uniform quantiser.
    fn reported_bits(&self, row: &Row, unit: usize) -> f64 {
        let Capacities { dedicated_mbps, mmwave_mbps, fibre_mbps, .. } = &self.capacities;
        let reported =
            |&optical_mbps: &f64| self.parameters.dedicated_mbps([optical_mbps, mmwave_mbps[unit], fibre_mbps[unit]]);
        row.c_fso_mbps.get(unit).map_or(dedicated_mbps[unit], reported) / self.parameters.sample_rate_mhz
    }

    /// Each RU's channel after the quantiser that the scheme's formula gives, if it has one.
    fn by_formula(&self, row: &Row) -> Option<Vec<Matrix>> {
        let effective = |(m, channel): (usize, &Matrix)| {
            let transform = baselines::transform(
                row.scheme,
                channel,
                &self.parameters.antenna_rows(m),
                self.reported_bits(row, m),
            )?;
            Some(effective_channel(&transform, channel))
        };
        self.channels.iter().enumerate().map(effective).collect()
    }

    fn lsfd_figures(&self, row: &Row) -> Vec<Figure> {
        let (p, rates) = (self.parameters, &row.user_rate_mmse_mbps);
        let bits = Vec::from_iter(self.capacities.dedicated_mbps.iter().map(|mbps| mbps / p.sample_rate_mhz));
        let mut figures = self.objective_figures(row, rates);
        for (user, bits) in baselines::lsfd_bits(&self.fading, row, &bits) {
            let both = [rates[user], row.user_rate_sic_mbps[user]];
            figures.extend(both.map(|rate| ("rate of a user", rate, bits * p.data_bandwidth_mhz())));
        }
        figures
    }

    /// The sum rate, the objective and the users' rates over the channel that the central unit sees.
    fn rate_figures(&self, row: &Row, effective: &Matrix) -> Vec<Figure> {
        let (p, rate) = (self.parameters, row.sum_rate_mbps.unwrap_or(f64::NAN));
        // R of the QR factors has the same Gram matrix, and at most K rows.
        let (effective, users) = (&effective.clone().qr().r(), p.sizes.users);
        let (total, mut per_bit) = (gram_bits(effective), row.alpha0 * p.data_bandwidth_mhz());
        if row.upper_bound_mbps.is_some() {
            // The least cut has been checked, and the users share it in proportion.
            per_bit = if total > 0.0 { rate / total } else { 0.0 };
        }
        if p.objective.is_none() && row.user_rate_sic_mbps.is_empty() {
            return vec![("sum rate", rate, per_bit * total)];
        }
        let weight = |k: usize| p.objective.as_ref().map_or(1.0, |objective| objective.weights[k]);
        let mut order: Vec<usize> = (0..users).rev().collect();
        order.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        let (sic, mmse): (Vec<f64>, Vec<f64>) =
            user_bits(effective, &order).iter().map(|bits| (per_bit * bits.sic, per_bit * bits.mmse)).unzip();
        let own = if p.objective.as_ref().is_some_and(|objective| objective.goal.is_linear()) { &mmse } else { &sic };
        let mut figures = self.objective_figures(row, own);
        // Each user's rate counts on top of the sum rate, which sets the scale of its rounding error.
        for (name, got, wanted) in [
            ("sum rate plus a user's SIC rate", &row.user_rate_sic_mbps, sic),
            ("sum rate plus a user's MMSE rate", &row.user_rate_mmse_mbps, mmse),
        ] {
            figures.extend(got.iter().zip(wanted).map(|(got, wanted)| (name, rate + got, rate + wanted)));
        }
        figures
    }

    /// The sum rate and the objective that the users' rates under the objective's `own` receiver make.
    fn objective_figures(&self, row: &Row, own: &[f64]) -> Vec<Figure> {
        let mut figures = vec![("sum rate", row.sum_rate_mbps.unwrap_or(f64::NAN), own.iter().sum())];
        if let Some(objective) = &self.parameters.objective {
            let (largest, count) = (objective.largest_weight().max(f64::MIN_POSITIVE), own.len() as f64);
            let wanted = match objective.goal {
                Goal::MmseProportional => count * own.iter().map(|rate| rate.powf(1.0 / count)).product::<f64>(),
                Goal::SicSum | Goal::MmseSum => own.iter().zip(&objective.weights).map(|(rate, w)| rate * w).sum(),
            };
            figures.push((
                "objective over the largest weight",
                row.objective_mbps.unwrap_or(f64::NAN) / largest,
                wanted / largest,
            ));
        }
        figures
    }

    fn capacity_mbps(&self, row: &Row, unit: usize) -> f64 {
        self.capacities.dedicated_mbps[unit] + row.alpha[unit] * self.capacities.radio_mbps[unit]
    }

    fn subset(&self, effective: &[Matrix], cut: usize) -> Matrix {
        stack((0..effective.len()).filter(|m| cut >> m & 1 == 1).map(|m| &effective[m]), self.parameters.sizes.users)
    }

    /// The least cut in Mbps at the row's time split.
    fn least_cut(&self, row: &Row, effective: &[Matrix], overhead_bits: &[f64]) -> f64 {
        let p = self.parameters;
        let spare = |m: usize| self.capacity_mbps(row, m) / p.sample_rate_mhz - row.alpha0 * overhead_bits[m];
        let bits = |cut: usize| {
            row.alpha0 * gram_bits(&self.subset(effective, cut))
                + (0..effective.len()).filter(|m| cut >> m & 1 == 0).map(spare).sum::<f64>()
        };
        p.data_bandwidth_mhz() * (0..1 << effective.len()).map(bits).fold(f64::INFINITY, f64::min)
    }

    /// The bound in Mbps that the multipliers certify. See docs/solvers.md.
    fn dual_bound(&self, row: &Row, effective: &[Matrix], weights: &[f64]) -> f64 {
        let p = self.parameters;
        let subsets: Vec<Matrix> = (0..weights.len()).map(|cut| self.subset(effective, cut)).collect();
        let roots: Vec<Matrix> =
            subsets.iter().zip(weights).map(|(y, w)| inverse_root(y).adjoint().scale(w.sqrt())).collect();
        let mut access: f64 = subsets.iter().zip(weights).map(|(y, weight)| weight * gram_bits(y)).sum();
        let (mut optical, mut radio) = (0.0, 0f64);
        for (m, channel) in self.channels.iter().enumerate() {
            let multiplier =
                (0..weights.len()).filter(|cut| cut >> m & 1 == 0).map(|cut| weights[cut]).sum::<f64>().max(1e-300);
            let root = stack((0..weights.len()).filter(|cut| cut >> m & 1 == 1).map(|cut| &roots[cut]), p.sizes.users);
            let gain = |value: &f64| (value * value).max(multiplier);
            let best: f64 = (&root * channel.adjoint())
                .singular_values()
                .iter()
                .map(gain)
                .map(|g| g - multiplier - multiplier * (g / multiplier).ln())
                .sum();
            access += (best - (&root * effective[m].adjoint()).norm_squared()) / LN_2;
            optical += multiplier * self.capacities.dedicated_mbps[m] / p.sample_rate_mhz;
            radio = radio.max(multiplier * self.capacities.radio_mbps[m] / p.sample_rate_mhz);
        }
        let fixed = row.scheme.properties().fixed_alpha0(p.solver.alpha0);
        // With no access time, the cut through every access link carries nothing.
        if fixed.is_some_and(|alpha0| alpha0 < 1e-9) {
            return 0.0;
        }
        let shared = fixed.map_or(access.max(radio), |alpha0| alpha0 * access + (1.0 - alpha0) * radio);
        let received: f64 = self.channels.iter().map(gram_bits).sum();
        let radio_time = 1.0 - fixed.unwrap_or(0.0);
        let sent_mbps = self.capacities.dedicated_mbps.iter().sum::<f64>()
            + radio_time * self.capacities.radio_mbps.iter().copied().fold(0.0, f64::max);
        p.data_bandwidth_mhz()
            * ((optical + shared) / weights.iter().sum::<f64>()).min(received).min(sent_mbps / p.sample_rate_mhz)
    }
}
