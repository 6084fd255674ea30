//! The rates of any quantisers.

use std::borrow::Cow;
use std::f64::consts::LN_2;

use nalgebra::DMatrix;

use super::batch::{Array, View, check_size, finite};
use super::pieces::Call;
use super::rates::{Contents, NO_ENTRY, Rates};
use crate::engine::{Detail, Request, Trial, Worker};
use crate::error::Result;
use crate::kernels::Quantised;
use crate::model::{Capacities, Complex, Parameters, PerAntenna, Row, Scheme, Sizes};
use crate::solver::time_split::scale_to;

/// Fitting leaves A no more power than this. Its quantisation noise is then 100 dB below the thermal noise.
const MOST_POWER: f64 = 1e10;

/// What `evaluate` does besides.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evaluation {
    pub(crate) fit: bool,
    pub(crate) gradient: bool,
}

impl Evaluation {
    /// First scales each A_m so that its load fills its dedicated capacity.
    pub fn fit(self) -> Evaluation {
        Evaluation { fit: true, ..self }
    }

    /// Also gives the gradients, which are taken at the fitted A if there is one.
    pub fn gradient(self) -> Evaluation {
        Evaluation { gradient: true, ..self }
    }
}

/// `a` has this many `rows` for each RU of each block.
pub(crate) fn evaluate(
    call: Call,
    view: &View,
    (a, rows): (&dyn Array<Complex>, usize),
    evaluation: Evaluation,
) -> Result<Rates> {
    let (Evaluation { fit, gradient }, [blocks, units, antennas, _]) = (evaluation, view.shape);
    // Every solver and objective suits this scheme.
    let (parameters, size) = (view.parameters(Scheme::FsoSq)?, units * rows * antennas);
    check_size("A", blocks as u64, size)?;
    let pieces = call.cut(blocks, &parameters, &Request::default());
    let contents = Contents {
        quantiser_rows: if fit { rows } else { 0 },
        gradient_rows: if gradient { rows } else { 0 },
        loads: true,
        user_rates: true,
        multipliers: false,
    };
    let scorer =
        Scorer { parameters: &parameters, scheme: Scheme::policy("A"), point: 0, gradients: gradient, fits: fit };
    Rates::collect(pieces, &parameters, contents, |writer| {
        call.run(pieces, |worker, piece| {
            let (channels, capacities) = (view.channels(piece.clone())?, view.capacities(piece.clone())?);
            let mut a = finite("A", a, piece.clone(), size)?;
            if fit {
                let units = a.to_mut().chunks_mut(rows * antennas).zip(channels.chunks(view.channel_size() / units));
                let bits = capacities.iter().flat_map(|capacities| &capacities.dedicated_mbps);
                units.zip(bits).for_each(|((a, channel), bits)| scale_onto(a, channel, antennas, bits * LN_2));
                writer.quantisers.write(&piece, a.chunks(size).map(|a| a.iter().copied()), NO_ENTRY);
            }
            let indices = piece.clone().map(|block| block as u64);
            writer.write(&piece, &scorer.score(worker, indices, &channels, &a, capacities)?);
            Ok(())
        })
    })
}

/// Scales one RU's A so that its load is `nats`. An A of zeros stays so.
fn scale_onto(a: &mut [Complex], channel: &[Complex], antennas: usize, nats: f64) {
    let largest = a.iter().map(|entry| entry.re.abs().max(entry.im.abs())).fold(0.0, f64::max);
    if largest == 0.0 {
        return;
    }
    a.iter_mut().for_each(|entry| *entry = entry.unscale(largest));
    // The load is Σ ln(1 + σ²) over the singular values of [A, A·G], whose transpose has the rows of both as its columns.
    let (rows, users) = (a.len() / antennas, channel.len() / antennas);
    let mut sent = DMatrix::<Complex>::zeros(antennas + users, rows);
    for (mut column, row) in sent.column_iter_mut().zip(a.chunks(antennas)) {
        let (own, through) = column.as_mut_slice().split_at_mut(antennas);
        own.copy_from_slice(row);
        for (weight, gains) in row.iter().zip(channel.chunks(users)) {
            through.iter_mut().zip(gains).for_each(|(sum, gain)| *sum += weight * gain);
        }
    }
    let most_gain = MOST_POWER / a.iter().map(Complex::norm_sqr).sum::<f64>();
    let Some(decomposition) = sent.try_svd(false, false, f64::EPSILON, 1000) else { return };
    let powers: PerAntenna = decomposition.singular_values.iter().map(|value| value * value).collect();
    let mut loads: PerAntenna = powers.iter().map(|power| (most_gain * power).ln_1p()).collect();
    if loads.iter().sum::<f64>() > nats {
        scale_to(&mut loads, nats);
    }
    let scale = (loads[0].exp_m1() / powers[0]).sqrt();
    a.iter_mut().for_each(|entry| *entry *= scale);
}

/// Turns quantisers of any number of rows into the rows of results.
#[derive(Clone, Copy)]
pub(super) struct Scorer<'a> {
    pub parameters: &'a Parameters,
    pub scheme: Scheme,
    pub point: u32,
    pub gradients: bool,
    /// As in `Trial`.
    pub fits: bool,
}

impl Scorer<'_> {
    pub fn score(
        self,
        worker: &mut Worker,
        blocks: impl Iterator<Item = u64>,
        channels: &[Complex],
        a: &[Complex],
        capacities: Vec<Capacities>,
    ) -> Result<Vec<(Row, Detail)>> {
        let (Scorer { parameters, scheme, point, gradients, fits }, count) = (self, capacities.len());
        let (square, bases) = at_most_square(a, parameters.sizes, count);
        let quantised = channels.chunks(channels.len() / count).zip(square.chunks(square.len() / count));
        let trial = |((block, (channel, transforms)), capacities)| Trial {
            parameters,
            scheme,
            point,
            block,
            quantised: Quantised { channel, transforms },
            capacities,
            fits,
        };
        let trials: Vec<Trial> = blocks.zip(quantised).zip(capacities).map(trial).collect();
        let mut results = worker.evaluate(&Vec::from_iter(&trials), gradients)?;
        let n = parameters.sizes.ru_antennas;
        for ((_, detail), bases) in results.iter_mut().zip(bases.chunks(parameters.sizes.radio_units)) {
            for gradient in [&mut detail.access_gradient, &mut detail.fronthaul_gradient] {
                let units = gradient.chunks(n * n).zip(bases);
                *gradient =
                    units.flat_map(|(slope, basis)| row_major(basis * DMatrix::from_row_slice(n, n, slope))).collect();
            }
        }
        Ok(results)
    }
}

fn row_major(matrix: DMatrix<Complex>) -> Vec<Complex> {
    matrix.transpose().data.into()
}

/// The quantisers of `blocks` blocks, with no more rows than antennas. Only Aᴴ·A matters, so a taller A = Q·R is replaced by R.
/// Then each Q is returned too, since it takes a gradient by R to that by A.
pub(super) fn at_most_square(
    a: &[Complex],
    sizes: Sizes,
    blocks: usize,
) -> (Cow<'_, [Complex]>, Vec<DMatrix<Complex>>) {
    let (n, rows) = (sizes.ru_antennas, a.len() / (blocks * sizes.radio_units * sizes.ru_antennas));
    if rows <= n {
        return (a.into(), Vec::new());
    }
    let factors = a.chunks(rows * n).map(|a| DMatrix::from_row_slice(rows, n, a).qr().unpack());
    let (bases, triangles): (Vec<_>, Vec<_>) = factors.unzip();
    (triangles.into_iter().flat_map(row_major).collect(), bases)
}
