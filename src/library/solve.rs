//! The optimum of each block of a batch.

use std::f64::consts::LN_2;
use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;

use super::batch::{View, finite};
use super::evaluate::Scorer;
use super::pieces::Call;
use super::rates::{Contents, NO_ENTRY, Rates};
use crate::channel::Given;
use crate::engine::{Request, Task};
use crate::error::{Error, Result};
use crate::model::{Capacities, Complex, Quantiser, Row, Scheme};
use crate::solver::formulas::{Uniform, equal_nats};

/// One block in so many is audited in f64, as in a run.
const AUDIT_STRIDE: usize = 512;

pub(crate) fn solve(call: Call, view: &View, scheme: Scheme) -> Result<Rates> {
    if scheme == Scheme::FsoLsfd {
        let why = "fso-lsfd needs the statistics of the fading, which a batch does not hold; take its rates from `run`";
        return Err(Error::Input(why.into()));
    }
    let (parameters, properties) = (Arc::new(view.parameters(scheme)?), scheme.properties());
    let [blocks, _, antennas, _] = view.shape;
    let request = Request { schemes: vec![scheme], user_rates: true, details: true, ..Request::default() };
    let pieces = call.cut(blocks, &parameters, &request);
    let contents = Contents {
        quantiser_rows: if properties.quantiser.compresses() { antennas } else { 0 },
        gradient_rows: 0,
        loads: properties.quantiser.compresses(),
        user_rates: properties.quantiser != Quantiser::Lossless,
        multipliers: properties.searched,
    };
    Rates::collect(pieces, &parameters, contents, |writer| {
        call.run(pieces, |worker, piece| {
            let (channels, capacities) = (view.channels(piece.clone())?, view.capacities(piece.clone())?);
            if let Some(roots) = mixing_noise_roots(view, scheme, piece.clone())? {
                let a = on_antennas(scheme, view.shape, &channels, &roots, &capacities);
                let scorer = Scorer { parameters: &parameters, scheme, point: 0, gradients: false, fits: true };
                let indices = piece.clone().map(|block| block as u64);
                let mut results = scorer.score(worker, indices, &channels, &a, capacities.clone())?;
                if scheme == Scheme::FsoUniform {
                    let load_bits = |bits: &f64| Uniform::within(bits * LN_2, antennas).load_bits();
                    for ((row, _), capacities) in results.iter_mut().zip(&capacities) {
                        row.fronthaul_bits = capacities.dedicated_mbps.iter().map(load_bits).collect();
                    }
                }
                writer.write(&piece, &results);
                writer.quantisers.write(&piece, a.chunks(a.len() / piece.len()).map(|a| a.iter().copied()), NO_ENTRY);
                return Ok(());
            }
            let task = |((block, channel), capacities): ((usize, &[Complex]), Capacities)| Task {
                point: 0,
                block: block as u64,
                parameters: Arc::clone(&parameters),
                given: Given { access: Some(channel.into()), capacities: Some(capacities.into()), ..Given::default() },
                audit: block.is_multiple_of(AUDIT_STRIDE),
            };
            let tasks: Vec<Task> =
                piece.clone().zip(channels.chunks(view.channel_size())).zip(capacities).map(task).collect();
            let solved = worker.solve(&request, &tasks)?;
            solved.notices.into_iter().for_each(|notice| worker.engine.warn(notice));
            writer.quantisers.write(&piece, solved.rows.iter().map(quantisers), NO_ENTRY);
            writer.write(&piece, &solved.rows.into_iter().zip(solved.details).collect::<Vec<_>>());
            Ok(())
        })
    })
}

fn quantisers(row: &Row) -> impl Iterator<Item = Complex> {
    row.transform_re.iter().zip(&row.transform_im).map(|(&re, &im)| Complex::new(re, im))
}

/// The noise's roots, if the scheme quantises each antenna on its own and the rows of G are mixtures of antennas.
fn mixing_noise_roots(view: &View, scheme: Scheme, blocks: Range<usize>) -> Result<Option<Vec<Complex>>> {
    let [_, units, antennas, _] = view.shape;
    let Some(roots) = view.noise_root.filter(|_| scheme.properties().quantiser == Quantiser::Scalar) else {
        return Ok(None);
    };
    let roots = finite("noise_root", roots, blocks, units * antennas * antennas)?;
    let is_off_diagonal = |index: usize| !(index % antennas.pow(2)).is_multiple_of(antennas + 1);
    let mixes = roots.iter().enumerate().any(|(index, &entry)| is_off_diagonal(index) && entry != Complex::ZERO);
    if mixes && scheme.properties().searched {
        let why = "the errors of these estimates correlate between antennas, as their noise_root shows";
        return Err(Error::Input(format!("{} cannot take this batch: {why}", scheme.name())));
    }
    Ok(mixes.then(|| roots.into_owned()))
}

/// A scheme without a search, on the physical antennas: A = diag(√((eᵇ − 1)/P))·L, for antennas of the powers P that get b nats
/// each, and the noise's root L.
fn on_antennas(
    scheme: Scheme,
    [_, _, antennas, users]: [usize; 4],
    channels: &[Complex],
    roots: &[Complex],
    capacities: &[Capacities],
) -> Vec<Complex> {
    let units = channels.chunks(antennas * users).zip(roots.chunks(antennas * antennas));
    let mut quantisers = Vec::with_capacity(roots.len());
    for ((channel, root), bits) in units.zip(capacities.iter().flat_map(|capacities| &capacities.dedicated_mbps)) {
        let (channel, root) =
            (DMatrix::from_row_slice(antennas, users, channel), DMatrix::from_row_slice(antennas, antennas, root));
        let nats = match scheme {
            Scheme::FsoUniform => Uniform::within(bits * LN_2, antennas).equivalent_nats(),
            _ => equal_nats(bits * LN_2, antennas, channel.norm_squared()),
        };
        for row in root.row_iter() {
            let scale = (nats.exp_m1() / (row.norm_squared() + (row * &channel).norm_squared())).sqrt();
            quantisers.extend(row.iter().map(|entry| entry * scale));
        }
    }
    quantisers
}
