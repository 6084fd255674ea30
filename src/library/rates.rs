//! The results of `solve` and `evaluate`.

use std::ops::Range;

use super::pieces::{Output, Pieces};
use crate::engine::Detail;
use crate::error::Result;
use crate::model::{Complex, Parameters, Row, Sizes, Status};

/// Each block's results, in flat arrays. An array that does not apply is empty, and a block that failed has NaN.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rates {
    /// The quantisers, (blocks, M, rows, N). `solve` gives N rows, and `evaluate` gives those that it has fitted.
    pub a: Vec<Complex>,
    /// How each block ended.
    pub status: Vec<Status>,
    /// The users' share of RF time.
    pub alpha0: Vec<f64>,
    /// Each RU's share of RF time, (blocks, M).
    pub alpha: Vec<f64>,
    /// Each RU's load I_m in bits per sample, (blocks, M).
    pub fronthaul_bits: Vec<f64>,
    /// The access bits f per sample, or the objective's bits.
    pub access_bits: Vec<f64>,
    /// The sum rate. Under an objective it is that of its receiver.
    pub sum_rate_mbps: Vec<f64>,
    /// The objective, if the batch has one.
    pub objective_mbps: Vec<f64>,
    /// Each user's rate under successive cancellation, (blocks, K).
    pub user_rate_sic_mbps: Vec<f64>,
    /// Each user's rate under linear MMSE detection, (blocks, K).
    pub user_rate_mmse_mbps: Vec<f64>,
    /// From a search: the access bits that one more fronthaul bit would bring at each RU, (blocks, M).
    pub multipliers: Vec<f64>,
    /// If asked for, the gradient of `access_bits` by A, as ∂/∂Re + j·∂/∂Im, in the shape of A.
    pub access_gradient: Vec<Complex>,
    /// Likewise, that of each I_m by its own A_m.
    pub fronthaul_gradient: Vec<Complex>,
}

/// Which of the optional arrays a call gives.
#[derive(Clone, Copy)]
pub(super) struct Contents {
    /// The rows of each A_m that are returned, and those of its gradients.
    pub quantiser_rows: usize,
    pub gradient_rows: usize,
    pub loads: bool,
    pub user_rates: bool,
    pub multipliers: bool,
}

/// How one array of real numbers follows from a block's results.
type Field = for<'a> fn(&'a Row, &'a Detail) -> &'a [f64];

/// The arrays of `Rates` while pieces write them.
pub(super) struct Writer<'a> {
    pub quantisers: Output<'a, Complex>,
    status: Output<'a, u8>,
    numbers: [(Output<'a, f64>, Field); 9],
    access_gradient: Output<'a, Complex>,
    fronthaul_gradient: Output<'a, Complex>,
}

const STATUSES: [Status; 3] = [Status::Converged, Status::IterationLimit, Status::Failed];
pub(super) const NO_ENTRY: Complex = Complex::new(f64::NAN, f64::NAN);

impl Rates {
    /// The results that `fill` writes.
    pub(super) fn collect(
        pieces: Pieces,
        parameters: &Parameters,
        contents: Contents,
        fill: impl FnOnce(&Writer) -> Result<()>,
    ) -> Result<Rates> {
        let Sizes { users, radio_units: units, ru_antennas: antennas, .. } = parameters.sizes;
        let (mut rates, mut status) = (Rates::default(), Vec::new());
        let only = |wanted: bool, size: usize| if wanted { size } else { 0 };
        let numbers: [(&mut Vec<f64>, usize, Field); 9] = [
            (&mut rates.alpha0, 1, |row, _| std::slice::from_ref(&row.alpha0)),
            (&mut rates.alpha, units, |row, _| &row.alpha),
            (&mut rates.fronthaul_bits, only(contents.loads, units), |row, _| &row.fronthaul_bits),
            (&mut rates.access_bits, 1, |_, detail| std::slice::from_ref(&detail.access_bits)),
            (&mut rates.sum_rate_mbps, 1, |row, _| row.sum_rate_mbps.as_slice()),
            (&mut rates.objective_mbps, only(parameters.objective.is_some(), 1), |row, _| {
                row.objective_mbps.as_slice()
            }),
            (&mut rates.user_rate_sic_mbps, only(contents.user_rates, users), |row, _| &row.user_rate_sic_mbps),
            (&mut rates.user_rate_mmse_mbps, only(contents.user_rates, users), |row, _| &row.user_rate_mmse_mbps),
            (&mut rates.multipliers, only(contents.multipliers, units), |_, detail| &detail.multipliers),
        ];
        fill(&Writer {
            quantisers: pieces.output(&mut rates.a, units * contents.quantiser_rows * antennas),
            status: pieces.output(&mut status, 1),
            numbers: numbers.map(|(array, size, field)| (pieces.output(array, size), field)),
            access_gradient: pieces.output(&mut rates.access_gradient, units * contents.gradient_rows * antennas),
            fronthaul_gradient: pieces.output(&mut rates.fronthaul_gradient, units * contents.gradient_rows * antennas),
        })?;
        rates.status = status.into_iter().map(|code| STATUSES[usize::from(code)]).collect();
        Ok(rates)
    }
}

impl Writer<'_> {
    /// Writes all of a piece but its quantisers.
    pub fn write(&self, piece: &Range<usize>, results: &[(Row, Detail)]) {
        self.status.write(piece, results.iter().map(|(row, _)| [row.status as u8]), 0);
        for (output, field) in &self.numbers {
            let lists =
                results.iter().map(|(row, detail)| if row.status == Status::Failed { &[] } else { field(row, detail) });
            output.write(piece, lists.map(|list| list.iter().copied()), f64::NAN);
        }
        let details = || results.iter().map(|(_, detail)| detail);
        self.access_gradient.write(piece, details().map(|detail| detail.access_gradient.iter().copied()), NO_ENTRY);
        self.fronthaul_gradient.write(
            piece,
            details().map(|detail| detail.fronthaul_gradient.iter().copied()),
            NO_ENTRY,
        );
    }
}
