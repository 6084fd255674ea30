//! The kernels' types as the words that the shaders read and write.

use bytemuck::{Pod, Zeroable};

use super::call::Reply;
use super::placement::ENTRY_BYTES;
use super::stage::ObjectiveUniform;
use crate::channel::Block;
use crate::kernels::{Details, Job, Link, Measured, Problem, Quantised, SLOTS, rank};
use crate::model::{Complex, LargeScale, Objective, PerUnit, Quantiser, Sizes};

/// A `Job` in `shaders/shared/batch.wgsl`, up to its lists.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Head {
    block: u32,
    source: u32,
    slot: u32,
    converged: u32,
    evaluations: u32,
    inverse_alpha0: f32,
    smoothing: f32,
    value: f32,
    expected_gain: f32,
}

const HEAD_WORDS: usize = size_of::<Head>() / 4;
const UNIT_WORDS: usize = 4;
const NO_SLOT: u32 = u32::MAX;

fn word(value: f64) -> u32 {
    (value as f32).to_bits()
}

/// The entries of one RU in `channels`, as `shaders/shared/batch.wgsl` lays them out.
fn stored_entries(Sizes { users, ru_antennas, .. }: Sizes) -> usize {
    ru_antennas * (2 * (users + 1) + ru_antennas)
}

/// One block's bytes in `channels`.
pub(super) fn channel_bytes(sizes: Sizes) -> usize {
    ENTRY_BYTES * sizes.radio_units * stored_entries(sizes)
}

/// One block's bytes in `slots`.
pub(super) fn slot_bytes(sizes: Sizes) -> usize {
    ENTRY_BYTES * (SLOTS + 1) * sizes.radio_units * sizes.ru_antennas.pow(2)
}

pub(super) fn pack_jobs(jobs: &[Job], sizes: Sizes, problem: Problem) -> Vec<u32> {
    let words = HEAD_WORDS + sizes.radio_units * (UNIT_WORDS + problem.rows) + problem.subsets(sizes.radio_units);
    let mut records = vec![0; words * jobs.len()];
    for (record, job) in records.chunks_mut(words).zip(jobs) {
        let (head, rest) = record.split_at_mut(HEAD_WORDS);
        head.copy_from_slice(bytemuck::cast_slice(&[Head {
            block: job.block as u32,
            source: job.source.map_or(NO_SLOT, |slot| slot as u32),
            slot: job.slot as u32,
            inverse_alpha0: job.inverse_alpha0.unwrap_or(0.0) as f32,
            smoothing: job.smoothing as f32,
            ..Head::zeroed()
        }]));
        let (units, rest) = rest.split_at_mut(UNIT_WORDS * job.units.len());
        for (words, unit) in units.chunks_exact_mut(UNIT_WORDS).zip(&job.units) {
            words.copy_from_slice(&[unit.optical, unit.radio, unit.share, unit.multiplier].map(word));
        }
        let (nats, weights) = rest.split_at_mut(job.nats.len());
        nats.iter_mut().zip(&job.nats).for_each(|(place, &value)| *place = word(value));
        weights.iter_mut().zip(&job.weights).for_each(|(place, &value)| *place = word(value));
    }
    records
}

/// A job as a stage left it.
pub(super) struct Record<'a> {
    head: &'a Head,
    lists: &'a [f32],
    failed: bool,
}

pub(super) fn each<'a>(reply: &'a Reply) -> impl Iterator<Item = Record<'a>> {
    reply.records.chunks(reply.records.len() / reply.failed().len()).zip(reply.failed()).map(|(record, failed)| {
        let (head, lists) = record.split_at(HEAD_WORDS);
        Record { head: &bytemuck::cast_slice(head)[0], lists: bytemuck::cast_slice(lists), failed }
    })
}

impl Record<'_> {
    pub fn converged(&self) -> bool {
        self.head.converged == 1
    }

    pub fn copy_nats(&self, job: &mut Job) {
        let nats = &self.lists[UNIT_WORDS * job.units.len()..];
        job.nats.iter_mut().zip(nats).for_each(|(place, &number)| *place = number.into());
    }

    /// The point, its value, and where its directions are.
    pub fn copy_result(&self, problem: Problem, job: &mut Job) {
        let (units, lists) = self.lists.split_at(UNIT_WORDS * job.units.len());
        for (unit, numbers) in job.units.iter_mut().zip(units.chunks_exact(UNIT_WORDS)) {
            (unit.share, unit.multiplier) = (numbers[2].into(), numbers[3].into());
        }
        self.copy_nats(job);
        job.weights.iter_mut().zip(&lists[job.nats.len()..]).for_each(|(place, &number)| *place = number.into());
        job.value = if self.failed { f64::NAN } else { self.head.value.into() };
        (job.expected_gain, job.evaluations) = (self.head.expected_gain.into(), self.head.evaluations);
        job.converged = self.converged();
        job.source = (problem.quantiser != Quantiser::Scalar).then_some(job.slot);
    }
}

/// One drop's bytes in `drops`.
pub(super) fn drop_bytes(drop: &LargeScale) -> usize {
    ENTRY_BYTES * (drop.pilots.len() + drop.mixing.len() + drop.noise_roots.len())
}

pub(super) fn pack_objective(objective: Option<&Objective>) -> ObjectiveUniform {
    let mut uniform = ObjectiveUniform::zeroed();
    if let Some(objective) = objective {
        uniform.goal = objective.goal as u32;
        for (column, (user, weight)) in uniform.columns.iter_mut().zip(objective.columns()) {
            *column = [user as f32, weight as f32, 0.0, 0.0];
        }
    }
    uniform
}

/// `LinkInputs` in `shaders/prepare.wgsl`: one RU's `LinkBudget`, and which block and drop it belongs to.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct LinkInputs {
    block_low: u32,
    block_high: u32,
    drop_start: u32,
    radio_snr: f32,
    line_of_sight_amplitude: f32,
    scattered_amplitude: f32,
    optical_amplitude: f32,
    large_eddy_shape: f32,
    small_eddy_shape: f32,
    pointing_exponent: f32,
}

/// The contents of the buffers that `shaders/prepare.wgsl` reads.
#[derive(Default)]
pub(super) struct PackedBlocks {
    /// One for each RU of each block.
    pub links: Vec<LinkInputs>,
    /// For each RU of each block, the lists that the batch has: the users' amplitudes, a given G and a given F.
    pub inputs: Vec<u32>,
    /// Neighbouring blocks of one drop share its copy.
    pub drops: Vec<[f32; 2]>,
}

pub(super) fn pack_blocks(blocks: &[Block]) -> PackedBlocks {
    let (mut packed, mut last_drop, mut drop_start) = (PackedBlocks::default(), None, 0);
    let PackedBlocks { links, inputs, drops } = &mut packed;
    for (place, block) in blocks.iter().enumerate() {
        if place == 1 {
            links.reserve(links.len() * (blocks.len() - 1));
            inputs.reserve(inputs.len() * (blocks.len() - 1));
        }
        if let Some(drop) = block.large_scale.as_deref().filter(|&drop| last_drop != Some(std::ptr::from_ref(drop))) {
            (last_drop, drop_start) = (Some(std::ptr::from_ref(drop)), drops.len() as u32);
            drops.reserve(drop_bytes(drop) / ENTRY_BYTES);
            drops.extend(drop.pilots.iter().map(|&pilot| [pilot as f32, 0.0]));
            drops.extend(drop.mixing.iter().chain(&drop.noise_roots).map(|entry| [entry.re as f32, entry.im as f32]));
        }
        for (m, link) in block.links.iter().enumerate() {
            links.push(LinkInputs {
                block_low: block.index as u32,
                block_high: (block.index >> 32) as u32,
                drop_start,
                radio_snr: link.radio_snr as f32,
                line_of_sight_amplitude: link.line_of_sight_amplitude as f32,
                scattered_amplitude: link.scattered_amplitude as f32,
                optical_amplitude: link.optical_amplitude as f32,
                large_eddy_shape: link.large_eddy_shape as f32,
                small_eddy_shape: link.small_eddy_shape as f32,
                pointing_exponent: link.pointing_exponent as f32,
            });
            inputs.extend(block.user_amplitudes.iter().copied().map(word));
            for given in block.access.iter().chain(&block.fronthaul) {
                let entries = given.len() / block.links.len();
                inputs
                    .extend(given[m * entries..][..entries].iter().flat_map(|entry| [word(entry.re), word(entry.im)]));
            }
        }
    }
    packed
}

/// The contents of `channels` and of `slots` for given quantisers.
pub(super) fn pack_quantised(blocks: &[Quantised], sizes: Sizes) -> [Vec<[f32; 2]>; 2] {
    let Sizes { users, radio_units: units, ru_antennas: n, .. } = sizes;
    let copy = |places: &mut [[f32; 2]], entries: &[Complex]| {
        places.iter_mut().zip(entries).for_each(|(place, entry)| *place = [entry.re as f32, entry.im as f32]);
    };
    let mut channels = vec![[0.0; 2]; blocks.len() * units * stored_entries(sizes)];
    let given = blocks.iter().flat_map(|block| block.channel.chunks(n * users));
    for (stored, channel) in channels.chunks_mut(stored_entries(sizes)).zip(given) {
        stored.chunks_mut(users + 1).zip(channel.chunks(users)).for_each(|(places, row)| copy(places, row));
    }
    let mut slots = vec![[0.0; 2]; blocks.len() * SLOTS * units * n * n];
    for (slot, Quantised { transforms, .. }) in slots.chunks_mut(SLOTS * units * n * n).zip(blocks) {
        slot.chunks_mut(n * n).zip(transforms.chunks(transforms.len() / units)).for_each(|(places, a)| copy(places, a));
    }
    [channels, slots]
}

/// One block's G, flat (M, N, K), from the contents of `channels`.
pub(super) fn unpack_channel(stored: &[f32], block: usize, sizes: Sizes) -> Vec<Complex> {
    let units = stored.chunks(2 * stored_entries(sizes)).skip(block * sizes.radio_units).take(sizes.radio_units);
    let rows = units.flat_map(|unit| unit.chunks(2 * (sizes.users + 1)).take(sizes.ru_antennas));
    rows.flat_map(|row| unpack_complex(&row[..2 * sizes.users])).collect()
}

/// `Link` in `shaders/prepare.wgsl`, up to its eigenvalues.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct LinkHead {
    optical_nats: f32,
    radio_nats: f32,
    radio_sensitivity: f32,
}

const LINK_HEAD_WORDS: usize = size_of::<LinkHead>() / 4;

pub(super) fn link_words(sizes: Sizes) -> usize {
    LINK_HEAD_WORDS + sizes.ru_antennas
}

pub(super) fn unpack_link(numbers: &[f32]) -> Link {
    let (head, eigenvalues) = numbers.split_at(LINK_HEAD_WORDS);
    let head: LinkHead = bytemuck::cast_slice(head)[0];
    Link {
        optical_nats: head.optical_nats.into(),
        radio_nats: head.radio_nats.into(),
        radio_sensitivity: head.radio_sensitivity.into(),
        eigenvalues: eigenvalues.iter().map(|&value| value.into()).collect(),
    }
}

fn unpack_complex(numbers: &[f32]) -> Vec<Complex> {
    numbers.chunks(2).map(|pair| Complex::new(pair[0].into(), pair[1].into())).collect()
}

/// The lengths of the parts of a job's output in `measure.wgsl`: subsets, RUs, the utility, users, transforms and
/// gradients.
pub(super) fn measured_words(sizes: Sizes, problem: Problem, details: Details) -> [usize; 6] {
    let [utility, users, transforms, gradients] =
        [problem.goal.is_some(), details.user_rates, details.transforms, details.gradients].map(usize::from);
    let (units, matrices) = (sizes.radio_units, 2 * sizes.radio_units * sizes.ru_antennas.pow(2));
    [
        2 * problem.subsets(units),
        4 * units,
        utility * 2,
        users * 2 * sizes.users,
        transforms * matrices,
        gradients * 2 * matrices,
    ]
}

fn column<L: FromIterator<f64>>(table: &[f32], width: usize, index: usize) -> L {
    table.chunks(width).map(|line| f64::from(line[index])).collect()
}

pub(super) fn unpack_measured(
    numbers: &[f32],
    failed: bool,
    problem: Problem,
    job: &Job,
    lengths: [usize; 6],
) -> Measured {
    let (subsets, rest) = numbers.split_at(lengths[0]);
    let (units, rest) = rest.split_at(lengths[1]);
    let (utility, rest) = rest.split_at(lengths[2]);
    let (users, rest) = rest.split_at(lengths[3]);
    let (transforms, gradients) = rest.split_at(lengths[4]);
    let (access_gradient, load_gradient) = gradients.split_at(lengths[5] / 2);
    let rows_in_use = |gradient: &[f32]| {
        let units = gradient.chunks(2 * problem.rows.pow(2)).zip(job.nats_by_unit());
        units.flat_map(|(unit, nats)| unpack_complex(&unit[..2 * problem.rows * rank(nats)])).collect()
    };
    let units = if problem.quantiser.compresses() { units } else { &[] };
    Measured {
        access_nats: column(subsets, 2, 0),
        access_sensitivity: match failed {
            true => f64::INFINITY,
            false => {
                column::<PerUnit<f64>>(subsets, 2, 1).into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
            }
        },
        loads: column(units, 4, 0),
        noise_loads: column(units, 4, 1),
        load_sensitivity: column::<PerUnit<f64>>(units, 4, 2).iter().sum(),
        dual_terms: if problem.quantiser == Quantiser::WynerZiv { column(units, 4, 3) } else { PerUnit::new() },
        utility: utility.first().map_or(0.0, |&figure| figure.into()),
        utility_sensitivity: utility.last().map_or(0.0, |&figure| figure.into()),
        sic_nats: column(users, 2, 0),
        mmse_nats: column(users, 2, 1),
        transforms: unpack_complex(transforms),
        access_gradient: rows_in_use(access_gradient),
        load_gradient: rows_in_use(load_gradient),
    }
}
