//! Blocks as arrays, and their checks.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::model::{Capacities, Complex, Parameters, Scheme, Sizes};

/// No array that a call reads or returns is larger.
const MOST_ARRAY_GIB: usize = 16;
/// The largest capacity in bits per sample, and the largest bandwidth in MHz.
const MOST_BITS: f64 = 1e12;
const MOST_MHZ: f64 = 1e6;

/// Fading blocks of one network. Every array is flat, in row-major order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// (blocks, M, N, K)
    pub shape: [usize; 4],
    /// The access channels over unit noise, with the users' powers in them. With pilots, they are the whitened estimates.
    pub g: Cow<'a, [Complex]>,
    /// Each RU's capacity that takes no RF time, in bits per sample: one number, one for each RU, or (blocks, M).
    pub dedicated_bits: Cow<'a, [f64]>,
    /// Likewise, its capacity with all of the RF time.
    pub rf_bits: Cow<'a, [f64]>,
    /// The Mbps of one bit per sample, less the pilots' share.
    pub bandwidth_mhz: f64,
    /// Scenario keys of the tables `objective` and `solver`, such as `solver.effort=thorough`.
    pub keys: Vec<String>,
    /// The matrices that take G back to the physical antennas, (blocks, M, N, N). It is empty where they are I.
    pub noise_root: Cow<'a, [Complex]>,
    /// The indices of drawn blocks.
    pub block: Vec<u64>,
    /// For drawn blocks of a scenario with a layout.
    pub drops: Option<Drops>,
}

/// What each block's drop has fixed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Drops {
    /// The drop's index.
    pub drop: Vec<u64>,
    /// The mean power gains of the access links, (blocks, M, K).
    pub gains: Vec<f64>,
    /// In metres, (blocks, M, 2).
    pub ru_positions: Vec<f64>,
    /// In metres, (blocks, K, 2).
    pub user_positions: Vec<f64>,
    /// Each user's pilot, (blocks, K). With known channels it is the user's own index.
    pub pilot: Vec<u64>,
}

impl<'a> Batch<'a> {
    /// Your own blocks, with no RF links, a bandwidth of 1 MHz and the sum rate as the objective. Set the fields to change that.
    pub fn new(shape: [usize; 4], g: impl Into<Cow<'a, [Complex]>>, dedicated_bits: impl Into<Cow<'a, [f64]>>) -> Self {
        Batch {
            shape,
            g: g.into(),
            dedicated_bits: dedicated_bits.into(),
            rf_bits: Cow::Borrowed(&[0.0]),
            bandwidth_mhz: 1.0,
            keys: Vec::new(),
            noise_root: Cow::Borrowed(&[]),
            block: Vec::new(),
            drops: None,
        }
    }

    pub(super) fn view(&self) -> Result<View<'_>> {
        let [blocks, units, antennas, users] = self.shape;
        check_shape(self.shape)?;
        for (name, length, allowed, shape) in [
            ("G", self.g.len(), &[blocks * units * antennas * users][..], &self.shape[..]),
            ("dedicated_bits", self.dedicated_bits.len(), &[1, units, blocks * units], &[blocks, units]),
            ("rf_bits", self.rf_bits.len(), &[1, units, blocks * units], &[blocks, units]),
            (
                "noise_root",
                self.noise_root.len(),
                &[0, blocks * units * antennas.pow(2)],
                &[blocks, units, antennas, antennas],
            ),
        ] {
            if !allowed.contains(&length) {
                return Err(Error::Input(format!("{name} has {length} entries, but its shape must be {shape:?}")));
            }
        }
        Ok(View {
            shape: self.shape,
            g: &self.g,
            dedicated_bits: &self.dedicated_bits,
            rf_bits: &self.rf_bits,
            noise_root: (!self.noise_root.is_empty()).then_some(&self.noise_root),
            bandwidth_mhz: self.bandwidth_mhz,
            keys: &self.keys,
        })
    }
}

/// An array of any layout and precision, which is converted a few blocks at a time.
pub(crate) trait Array<T: Clone>: Sync {
    /// The entries of some blocks, which have `size` each.
    fn blocks(&self, blocks: Range<usize>, size: usize) -> Cow<'_, [T]>;
}

/// A slice that is too short repeats.
impl<T: Copy + Sync, S: AsRef<[T]> + Sync> Array<T> for S {
    fn blocks(&self, blocks: Range<usize>, size: usize) -> Cow<'_, [T]> {
        let (all, wanted) = (self.as_ref(), blocks.start * size..blocks.end * size);
        all.get(wanted.clone()).map_or_else(|| wanted.map(|index| all[index % all.len()]).collect(), Cow::Borrowed)
    }
}

/// What the calls read of a batch. The arrays have the shapes that `shape` implies.
pub(crate) struct View<'a> {
    pub shape: [usize; 4],
    pub g: &'a dyn Array<Complex>,
    pub dedicated_bits: &'a dyn Array<f64>,
    pub rf_bits: &'a dyn Array<f64>,
    pub noise_root: Option<&'a dyn Array<Complex>>,
    pub bandwidth_mhz: f64,
    pub keys: &'a [String],
}

pub(crate) fn check_shape(shape @ [blocks, units, antennas, users]: [usize; 4]) -> Result<()> {
    let Sizes { users: most_users, radio_units: most_units, ru_antennas: most_antennas, .. } = Sizes::MAX;
    if shape.contains(&0)
        || units > most_units
        || antennas > most_antennas
        || users > most_users
        || units * antennas > Sizes::MAX_ANTENNAS
    {
        return Err(Error::Input(format!(
            "G has the shape ({blocks}, {units}, {antennas}, {users}), but must have the shape (blocks, M, N, K), with at \
             least one of each, at most {most_units} RUs, {most_antennas} antennas and {most_users} users, and at most {} \
             antennas in all",
            Sizes::MAX_ANTENNAS
        )));
    }
    check_size("G", blocks as u64, units * antennas * users.max(antennas))
}

/// Refuses more `blocks` than an array of `size` complex entries for each may have.
pub(super) fn check_size(name: &str, blocks: u64, size: usize) -> Result<()> {
    let most = (MOST_ARRAY_GIB as u64) * (1 << 30) / (size_of::<Complex>() as u64 * size as u64);
    if blocks > most {
        return Err(Error::Input(format!(
            "{name} has {blocks} blocks, but one batch of these sizes holds at most {most}, which is {MOST_ARRAY_GIB} GiB \
             an array; take them a batch at a time"
        )));
    }
    Ok(())
}

/// The entries of some blocks, unless one is not finite. Messages count blocks from 0 within the batch.
pub(super) fn finite<'a>(
    name: &str,
    array: &'a dyn Array<Complex>,
    blocks: Range<usize>,
    size: usize,
) -> Result<Cow<'a, [Complex]>> {
    let entries = array.blocks(blocks.clone(), size);
    let is_finite =
        |block: &[Complex]| block.iter().fold(true, |all, entry| all & entry.re.is_finite() & entry.im.is_finite());
    match entries.chunks(size).position(|block| !is_finite(block)) {
        Some(place) => {
            Err(Error::Input(format!("{name} holds a NaN or an infinity in block {}", blocks.start + place)))
        }
        None => Ok(entries),
    }
}

impl View<'_> {
    /// Parameters under which a given H is G itself, and a capacity in Mbps is one in bits per sample. The scenario's own
    /// checks say whether the keys and the sizes suit the scheme.
    pub fn parameters(&self, scheme: Scheme) -> Result<Parameters> {
        if !(self.bandwidth_mhz > 0.0 && self.bandwidth_mhz <= MOST_MHZ) {
            let why = format!("bandwidth_mhz is {}, but must be above 0 and at most {MOST_MHZ:e}", self.bandwidth_mhz);
            return Err(Error::Input(why));
        }
        let is_allowed =
            |key: &&String| ["objective.", "solver."].iter().any(|table| key.trim_start().starts_with(table));
        if let Some(key) = self.keys.iter().find(|key| !is_allowed(key)) {
            return Err(Error::Input(format!(
                "a batch takes the keys of the tables objective and solver, but not {key}"
            )));
        }
        let [_, units, antennas, users] = self.shape;
        let network = format!(
            "network = {{ radio_units = {units}, ru_antennas = {antennas}, users = {users}, cu_antennas = 1 }}"
        );
        let scenario = Scenario::from_toml(&format!("schemes = '{}'\n{network}", scheme.name()), self.keys);
        // The message begins with places in a scenario that the caller never wrote.
        let without_places = |error: Error| {
            let message = error.to_string();
            Error::Input(message.split_once(": ").map_or(&*message, |(_, why)| why).into())
        };
        let mut parameters = scenario.map_err(without_places)?.spec().parameters(0);
        (parameters.sample_rate_mhz, parameters.rf.bandwidth_mhz) = (1.0, self.bandwidth_mhz);
        parameters.access.power_dbm = vec![parameters.noise_dbm(); users];
        Ok(parameters)
    }

    /// The entries of one block's G.
    pub fn channel_size(&self) -> usize {
        self.shape[1..].iter().product()
    }

    pub fn channels(&self, blocks: Range<usize>) -> Result<Cow<'_, [Complex]>> {
        finite("G", self.g, blocks, self.channel_size())
    }

    pub fn capacities(&self, blocks: Range<usize>) -> Result<Vec<Capacities>> {
        let units = self.shape[1];
        let [dedicated, radio] = [self.dedicated_bits, self.rf_bits].map(|array| array.blocks(blocks.clone(), units));
        for (name, bits) in [("dedicated_bits", &dedicated), ("rf_bits", &radio)] {
            if let Some(place) = bits.iter().position(|bits| !(0.0..=MOST_BITS).contains(bits)) {
                let (bits, block) = (bits[place], blocks.start + place / units);
                return Err(Error::Input(format!(
                    "{name} is {bits} in block {block}, but must be from 0 to {MOST_BITS:e}"
                )));
            }
        }
        let both = dedicated.chunks(units).zip(radio.chunks(units));
        Ok(both
            .map(|(dedicated, radio)| Capacities {
                dedicated_mbps: dedicated.into(),
                radio_mbps: radio.into(),
                ..Capacities::default()
            })
            .collect())
    }
}
