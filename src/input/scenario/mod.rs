//! Scenarios: what to simulate, from TOML and overrides, checked before any work starts.

mod keys;
mod names;
mod point;
mod read;
mod settings;
mod spec;
mod sweep;
mod template;
mod value;
mod weather_record;

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use settings::Settings;
pub(crate) use spec::{Spec, Stop};
pub(crate) use sweep::Axis;
pub(crate) use template::template;
use value::Value;

use super::text;
use super::weather::Record;
pub(crate) use super::weather::RecordCounts;
use crate::error::{Error, Result};
use crate::model::{Parameters, Scheme};

/// The name and text of each scenario in `configs/`.
pub(crate) const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

const MAX_FILE_MIB: u64 = 4;

/// How many sets of parameters are kept, so that memory does not grow with the sweep or the weather record.
const CACHED_PARAMETERS: usize = 1024;

/// Parameters by point and by the bits of the recorded visibility.
type Cache = HashMap<(u32, Option<u64>), Arc<Parameters>>;

/// A study to run: the network, its weather, the schemes and the sweep.
///
/// ```
/// let scenario = foghaul::Scenario::from_toml("blocks = 50", &["sweep.network.users=[2, 4]".into()])?;
/// assert_eq!((scenario.blocks(), scenario.points()), (50, 2));
/// # Ok::<(), foghaul::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario {
    spec: Spec,
    record: Option<Arc<Record>>,
    cache: Arc<Mutex<Cache>>,
}

impl Scenario {
    /// Reads a scenario file and applies `KEY=VALUE` overrides in order.
    ///
    /// Where there is no such file, `paper` and `configs/paper.toml` name a bundled scenario.
    pub fn load(path: impl AsRef<Path>, overrides: &[String]) -> Result<Scenario> {
        let path = path.as_ref();
        let label = path.display().to_string();
        let relative = path.strip_prefix(".").unwrap_or(path);
        let named = |name: &str| path == Path::new(name) || relative == Path::new(&format!("configs/{name}.toml"));
        match BUNDLED.iter().find(|(name, _)| named(name)) {
            Some((_, text)) if !path.is_file() => Scenario::new(text, &label, Path::new(""), overrides),
            _ if matches!(path.try_exists(), Ok(false)) => {
                let names = BUNDLED.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
                Err(Error::Input(format!("there is no scenario file {label}; the bundled scenarios are {names}")))
            }
            _ => {
                let text = text::read(path, "scenario", MAX_FILE_MIB)?;
                Scenario::new(&text, &label, path.parent().unwrap_or(path), overrides)
            }
        }
    }

    /// Reads a scenario from TOML text, like [`Scenario::load`]. Paths in it start from the working directory.
    pub fn from_toml(text: &str, overrides: &[String]) -> Result<Scenario> {
        if text.len() as u64 > MAX_FILE_MIB << 20 {
            return Err(Error::Input(format!("the scenario is larger than the limit of {MAX_FILE_MIB} MiB")));
        }
        Scenario::new(text, "scenario", Path::new(""), overrides)
    }

    fn new(text: &str, label: &str, folder: &Path, overrides: &[String]) -> Result<Scenario> {
        let spec = Spec::new(Settings::new(&text::normalise(text), label, folder, overrides)?)?;
        let mut scenario = Scenario { spec, record: None, cache: Arc::default() };
        if let Some(record) = weather_record::open(&mut scenario.spec.settings)? {
            if !scenario.blocks_given() {
                scenario.set_blocks(scenario.blocks().next_multiple_of(record.counts.valid))?;
            }
            scenario.record = Some(Arc::new(record));
        }
        scenario.spec.check_blocks()?;
        Ok(scenario)
    }

    /// The seed of all fading.
    pub fn seed(&self) -> u64 {
        self.spec.seed()
    }

    /// The blocks at each point. With a stopping rule, this is the most.
    pub fn blocks(&self) -> u64 {
        self.spec.blocks()
    }

    /// The schemes to compare.
    pub fn schemes(&self) -> &[Scheme] {
        self.spec.schemes()
    }

    /// The number of sweep points, which is 1 without a sweep.
    pub fn points(&self) -> u32 {
        self.spec.points()
    }

    /// The resolved scenario, with its defaults and overrides, as TOML that loads again to the same study.
    pub fn to_toml(&self) -> String {
        self.spec.to_toml()
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Whether the user chose the block count.
    pub(crate) fn blocks_given(&self) -> bool {
        self.spec.settings.entry("blocks").is_some_and(|entry| entry.origin.is_some())
    }

    /// Whether they chose it for this run, with an override.
    pub(crate) fn blocks_overridden(&self) -> bool {
        self.blocks_given() && self.spec.settings.overridden.contains(&"blocks")
    }

    pub(crate) fn set_blocks(&mut self, blocks: u64) -> Result<()> {
        self.spec.settings.set("blocks", Value::Integer(blocks));
        self.spec.check_blocks()
    }

    /// The block's visibility, where the scenario has a weather record.
    pub(crate) fn visibility_km(&self, block: u64) -> Option<f64> {
        self.record.as_ref().map(|record| record.visibility_km(block))
    }

    pub(crate) fn parameters(&self, point: u32, block: u64) -> Arc<Parameters> {
        let visibility_km = self.visibility_km(block);
        let mut cache = crate::sync::lock(&self.cache);
        if cache.len() >= CACHED_PARAMETERS {
            cache.clear();
        }
        let build = || Arc::new(self.spec.point(point).parameters(visibility_km));
        cache.entry((point, visibility_km.map(f64::to_bits))).or_insert_with(build).clone()
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/input/scenario.rs"]
pub(crate) mod tests;
