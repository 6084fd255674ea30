//! The kernels' types as the words that the shaders read and write.

use crate::channel::Block;
use crate::kernels::{Details, Job, Link, Measured, Problem};
use crate::model::{Complex, PerUnit, Quantiser, Sizes};

/// The words of a `Job` in `bindings.wgsl` before its lists.
const HEAD: usize = 11;

fn word(value: f64) -> u32 {
    (value as f32).to_bits()
}

/// Appends a job, padded to `words`.
pub(super) fn pack_job(job: &Job, words: usize, out: &mut Vec<u32>) {
    let end = out.len() + words;
    out.extend([0, job.block as u32, job.source.map_or(u32::MAX, |slot| slot as u32), job.slot as u32, 0, 0, 0]);
    out.extend([job.inverse_alpha0.unwrap_or(0.0), job.smoothing, job.value, job.earlier_value].map(word));
    out.extend(job.units.iter().flat_map(|unit| [unit.optical, unit.radio, unit.share, unit.multiplier].map(word)));
    out.extend(job.nats.iter().chain(&job.weights).copied().map(word));
    out.resize(end, 0);
}

pub(super) fn is_solved(record: &[u32]) -> bool {
    record[4] == 1
}

/// Takes over what a kernel may change.
pub(super) fn unpack_job(record: &[u32], problem: Problem, job: &mut Job) {
    let numbers: &[f32] = bytemuck::cast_slice(record);
    (job.value, job.earlier_value) = (numbers[HEAD - 2].into(), numbers[HEAD - 1].into());
    if record[6] == 1 {
        job.value = f64::NAN;
    }
    let (units, lists) = numbers[HEAD..].split_at(4 * job.units.len());
    for (unit, numbers) in job.units.iter_mut().zip(units.chunks(4)) {
        (unit.share, unit.multiplier) = (numbers[2].into(), numbers[3].into());
    }
    for (place, &number) in job.nats.iter_mut().chain(&mut job.weights).zip(lists) {
        *place = number.into();
    }
    job.source = (problem.quantiser != Quantiser::Scalar).then_some(job.slot);
}

/// Appends a block's inputs, as `prepare.wgsl` reads them.
pub(super) fn pack_block(block: &Block, out: &mut Vec<u32>) {
    out.extend([block.index as u32, (block.index >> 32) as u32]);
    out.extend(block.rician.iter().chain(&block.user_amplitudes).copied().map(word));
    out.extend(
        block
            .links
            .iter()
            .flat_map(|link| [link.radio_snr, link.optical_amplitude, link.shapes[0], link.shapes[1]].map(word)),
    );
    out.extend(
        block.access.iter().chain(&block.fronthaul).flatten().flat_map(|entry| [word(entry.re), word(entry.im)]),
    );
}

pub(super) fn link_words(sizes: Sizes) -> usize {
    3 + sizes.ru_antennas
}

pub(super) fn unpack_link(numbers: &[f32]) -> Link {
    Link {
        optical_nats: numbers[0].into(),
        radio_nats: numbers[1].into(),
        radio_sensitivity: numbers[2].into(),
        eigenvalues: numbers[3..].iter().map(|&value| value.into()).collect(),
    }
}

pub(super) fn unpack_complex(numbers: &[f32]) -> Vec<Complex> {
    numbers.chunks(2).map(|pair| Complex::new(pair[0].into(), pair[1].into())).collect()
}

/// The lengths of the parts of a job's output in `measure.wgsl`: subsets, RUs, users and transforms.
pub(super) fn measured_words(sizes: Sizes, problem: Problem, details: Details) -> [usize; 4] {
    let (units, [users, transforms]) = (sizes.radio_units, [details.user_rates, details.transforms].map(usize::from));
    [2 * problem.subsets(units), 4 * units, users * 2 * sizes.users, transforms * 2 * units * sizes.ru_antennas.pow(2)]
}

fn column<L: FromIterator<f64>>(table: &[f32], width: usize, index: usize) -> L {
    table.chunks(width).map(|line| f64::from(line[index])).collect()
}

pub(super) fn unpack_measured(numbers: &[f32], problem: Problem, lengths: [usize; 4]) -> Measured {
    let (subsets, rest) = numbers.split_at(lengths[0]);
    let (units, rest) = rest.split_at(lengths[1]);
    let (users, transforms) = rest.split_at(lengths[2]);
    let units = if problem.quantiser == Quantiser::Lossless { &[] } else { units };
    Measured {
        access_nats: column(subsets, 2, 0),
        access_sensitivity: column::<PerUnit<f64>>(subsets, 2, 1)
            .into_iter()
            .map(f64::abs)
            .max_by(f64::total_cmp)
            .unwrap_or(0.0),
        loads: column(units, 4, 0),
        noise_loads: column(units, 4, 1),
        load_sensitivity: column::<PerUnit<f64>>(units, 4, 2).iter().sum(),
        dual_terms: if problem.quantiser == Quantiser::WynerZiv { column(units, 4, 3) } else { PerUnit::new() },
        sic_nats: column(users, 2, 0),
        mmse_nats: column(users, 2, 1),
        transforms: unpack_complex(transforms),
    }
}
