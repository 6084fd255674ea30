//! From a scenario to its blocks as arrays.

use std::ops::Range;

use super::batch::{Batch, Drops, check_size};
use super::pieces::{Call, Pieces};
use crate::channel::Given;
use crate::engine::{Drawn, Request, Task};
use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::model::{Complex, LargeScale, Sites, Sizes};

/// Some blocks of one point.
pub(crate) struct Sample<'a> {
    pub scenario: &'a Scenario,
    pub point: u32,
    pub blocks: Range<u64>,
    /// What a channel file gives of a block.
    pub given: &'a (dyn Fn(u64) -> Result<Given> + Sync),
}

pub(crate) fn draw(call: Call, Sample { scenario, point, blocks, given }: Sample) -> Result<Batch<'static>> {
    if point >= scenario.points() {
        return Err(Error::Input(format!(
            "point is {point}, and the scenario's points are 0 to {}",
            scenario.points() - 1
        )));
    }
    if blocks.is_empty() {
        return Err(Error::Input("blocks is empty, but a batch needs at least one".into()));
    }
    let (parameters, count) = (scenario.point_parameters(point, blocks.start), blocks.end - blocks.start);
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    check_size("blocks", count, radio_units * ru_antennas * users.max(ru_antennas))?;
    let pieces = call.cut(count as usize, &parameters, &Request::default());
    assemble(scenario, point, pieces, |write| {
        call.run(pieces, |worker, piece| {
            let indices = blocks.start + piece.start as u64..blocks.start + piece.end as u64;
            let task = |(block, parameters)| Ok(Task { point, block, parameters, given: given(block)?, audit: false });
            let tasks = indices
                .clone()
                .zip(scenario.parameters_from(point, indices.start))
                .map(task)
                .collect::<Result<Vec<_>>>()?;
            let drawn = worker.draw(scenario.seed(), &Vec::from_iter(&tasks))?;
            let resolved = |(task, drawn): (&Task, Option<Drawn>)| {
                drawn.ok_or_else(|| {
                    Error::Input(format!("the SNRs of block {} are beyond what f64 resolves", task.block))
                })
            };
            let drawn = tasks.iter().zip(drawn).map(resolved).collect::<Result<Vec<_>>>()?;
            write(&piece, &tasks.iter().zip(&drawn).collect::<Vec<_>>());
            Ok(())
        })
    })
}

/// Writes one piece of a batch.
type Write<'a> = &'a (dyn Fn(&Range<usize>, &[(&Task, &Drawn)]) + Sync);

/// The batch whose pieces `fill` writes.
pub(super) fn assemble(
    scenario: &Scenario,
    point: u32,
    pieces: Pieces,
    fill: impl FnOnce(Write) -> Result<()>,
) -> Result<Batch<'static>> {
    let (spec, parameters) = (scenario.spec(), scenario.point_parameters(point, 0));
    let Sizes { users, radio_units: units, ru_antennas: antennas, .. } = parameters.sizes;
    let mut batch = Batch::new([pieces.blocks, units, antennas, users], Vec::new(), Vec::new());
    batch.bandwidth_mhz = parameters.data_bandwidth_mhz();
    batch.keys = [spec.assignments("objective", point), spec.assignments("solver", point)].concat();
    let (mut drops, placed) = (Drops::default(), usize::from(parameters.layout.is_some()));

    let channels = pieces.output(batch.g.to_mut(), units * antennas * users);
    let dedicated_bits = pieces.output(batch.dedicated_bits.to_mut(), units);
    let rf_bits = pieces.output(batch.rf_bits.to_mut(), units);
    let noise_roots =
        pieces.output(batch.noise_root.to_mut(), parameters.pilots.map_or(0, |_| units * antennas * antennas));
    let indices = pieces.output(&mut batch.block, 1);
    let drop_indices = pieces.output(&mut drops.drop, placed);
    let gains = pieces.output(&mut drops.gains, placed * units * users);
    let ru_positions = pieces.output(&mut drops.ru_positions, placed * units * 2);
    let user_positions = pieces.output(&mut drops.user_positions, placed * users * 2);
    let pilots = pieces.output(&mut drops.pilot, placed * users);
    fill(&|piece, blocks| {
        let (tasks, drawn) = (|| blocks.iter().map(|(task, _)| task), || blocks.iter().map(|(_, drawn)| drawn));
        let large_scales = || tasks().filter_map(|task| task.parameters.large_scale.as_deref());
        let sites = || large_scales().filter_map(|drop| drop.sites.as_ref());
        let bits = |mbps: &f64| mbps / parameters.sample_rate_mhz;
        channels.write(piece, drawn().map(|drawn| drawn.channel.iter().copied()), Complex::ZERO);
        dedicated_bits.write(piece, drawn().map(|drawn| drawn.capacities.dedicated_mbps.iter().map(bits)), 0.0);
        rf_bits.write(piece, drawn().map(|drawn| drawn.capacities.radio_mbps.iter().map(bits)), 0.0);
        noise_roots.write(piece, large_scales().map(|drop| whole_noise_roots(drop, antennas)), Complex::ZERO);
        indices.write(piece, tasks().map(|task| [task.block]), 0);
        drop_indices.write(piece, tasks().map(|task| parameters.drop_of(task.block)), 0);
        gains.write(piece, large_scales().map(|drop| drop.gains.iter().copied()), 0.0);
        ru_positions.write(piece, sites().map(|Sites { radio_units, .. }| radio_units.iter().flatten().copied()), 0.0);
        user_positions.write(piece, sites().map(|Sites { users, .. }| users.iter().flatten().copied()), 0.0);
        pilots.write(piece, large_scales().map(|drop| drop.pilots.iter().map(|&pilot| pilot as u64)), 0);
    })?;
    Ok(Batch { drops: parameters.layout.is_some().then_some(drops), ..batch })
}

/// Flat (M, N, N), also where the drop keeps only a multiple of I.
fn whole_noise_roots(drop: &LargeScale, antennas: usize) -> impl Iterator<Item = Complex> {
    let entry = move |root: &[Complex], index: usize| match root {
        [multiple] => multiple * f64::from(index.is_multiple_of(antennas + 1)),
        _ => root[index],
    };
    drop.noise_roots
        .chunks(drop.order.pow(2))
        .flat_map(move |root| (0..antennas.pow(2)).map(move |index| entry(root, index)))
}
