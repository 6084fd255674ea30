//! Scenarios: what to simulate, from TOML and overrides, checked before any work starts.

mod cache;
mod cases;
mod checks;
mod frame;
mod geodesy;
mod keys;
mod names;
mod point;
mod read;
mod settings;
mod site_files;
mod spec;
mod stored;
mod sweep;
mod template;
mod value;
mod warnings;
#[cfg(feature = "cli")]
mod weather_record;

use std::path::Path;
use std::sync::Arc;

use cache::Cache;
use keys::{MAX_BLOCKS, WEATHER_RULE};
pub(crate) use spec::{Spec, Stop, least_common_multiple};
pub(crate) use sweep::{Axis, number_label};
pub(crate) use template::template;
use value::Value;

use super::text;
use super::weather::Record;
pub(crate) use super::weather::RecordCounts;
use crate::channel::large_scale;
use crate::error::{Error, Result};
use crate::model::{Parameters, Scheme, Weather};

/// The name and text of each scenario in `configs/`.
pub(crate) const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

const MAX_FILE_MIB: u64 = 4;

/// The default of the key `blocks`.
const DEFAULT_BLOCKS: u64 = 1000;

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
    /// From reading the site files.
    notices: Vec<String>,
    record: Option<Arc<Record>>,
    cache: Arc<Cache>,
}

impl Scenario {
    /// Reads a scenario file and applies `KEY=VALUE` overrides in order.
    ///
    /// Where there is no such file, `paper` and `configs/paper.toml` name a bundled scenario.
    #[cfg(feature = "cli")]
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

    /// Reads a scenario from TOML text, and applies `KEY=VALUE` overrides in order. Paths in it start from the working directory.
    pub fn from_toml(text: &str, overrides: &[String]) -> Result<Scenario> {
        if text.len() as u64 > MAX_FILE_MIB << 20 {
            return Err(Error::Input(format!("the scenario is larger than the limit of {MAX_FILE_MIB} MiB")));
        }
        Scenario::new(text, "scenario", Path::new(""), overrides)
    }

    fn new(text: &str, label: &str, folder: &Path, overrides: &[String]) -> Result<Scenario> {
        let (mut cases, mut notices) = (cases::read(&text::normalise(text), label, folder, overrides)?, Vec::new());
        for case in &mut cases {
            let found = site_files::open(&mut case.settings).map_err(|error| case.locate(error))?;
            notices.extend(Vec::from_iter(found.into_iter().filter(|notice| !notices.contains(notice))));
        }
        let spec = Spec::new(cases)?;
        let mut scenario = Scenario { spec, notices, record: None, cache: Arc::default() };
        #[cfg(feature = "cli")]
        {
            scenario.record = weather_record::open(&mut scenario.spec)?.map(Arc::new);
        }
        #[cfg(not(feature = "cli"))]
        if scenario.spec.given("weather.file").is_some() {
            return Err(scenario.spec.shared().needs_files("weather.file"));
        }
        scenario.take_whole_passes()?;
        scenario.spec.check_blocks()?;
        Ok(scenario)
    }

    /// Rounds the default block count up to whole passes over the weather record, if there is one.
    fn take_whole_passes(&mut self) -> Result<()> {
        match self.spec.blocks_per_weather_pass().filter(|_| !self.blocks_given()) {
            None => Ok(()),
            Some(pass) if pass <= MAX_BLOCKS => self.set_blocks(DEFAULT_BLOCKS.next_multiple_of(pass)),
            Some(_) => Err(self.spec.shared().fault(
                &["layout.blocks_per_drop"],
                format!("a drop for every weather record makes more than {MAX_BLOCKS} blocks; set blocks"),
            )),
        }
    }

    /// Takes the weather rule of the study that is being resumed, unless the user chose one.
    pub(crate) fn resume(&mut self, stored: &Spec) -> Result<()> {
        let is_open = self.spec.shared().entry(WEATHER_RULE).is_some_and(|entry| entry.origin.is_none());
        match stored.shared().value(WEATHER_RULE).filter(|_| is_open) {
            Some(rule) => {
                self.spec.set(WEATHER_RULE, rule.clone());
                self.take_whole_passes()
            }
            None => Ok(()),
        }
    }

    /// The seed of all fading.
    pub fn seed(&self) -> u64 {
        self.spec.seed()
    }

    /// The blocks at each point. With a stopping rule, this is the most.
    pub fn blocks(&self) -> u64 {
        self.spec.blocks()
    }

    /// The schemes to compare, with any policies last.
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
        self.spec.shared().entry("blocks").is_some_and(|entry| entry.origin.is_some())
    }

    /// Whether they chose it for this run, with an override.
    pub(crate) fn blocks_overridden(&self) -> bool {
        self.blocks_given() && self.spec.shared().overridden.contains(&"blocks")
    }

    pub(crate) fn set_blocks(&mut self, blocks: u64) -> Result<()> {
        self.spec.set("blocks", Value::Integer(blocks));
        self.spec.check_blocks()
    }

    /// The block's weather, where the scenario has a weather record. A drop takes one step through the record.
    pub(crate) fn recorded_weather(&self, point: u32, block: u64) -> Option<Weather> {
        let record = self.record.as_ref()?;
        let blocks_per_step = if self.spec.drops_share_weather() { self.spec.blocks_per_drop(point) } else { 1 };
        Some(record.weather(block / blocks_per_step))
    }

    /// A block's parameters without its drop, which suffice to tell its cost.
    pub(crate) fn point_parameters(&self, point: u32, block: u64) -> Arc<Parameters> {
        let weather = self.recorded_weather(point, block);
        self.cache.parameters(point, weather, || self.spec.point(point).parameters(weather))
    }

    /// The parameters of consecutive blocks. Those that are equal are shared, and a drop is computed once.
    pub(crate) fn parameters_from(&self, point: u32, first: u64) -> impl Iterator<Item = Arc<Parameters>> {
        let (mut base, mut last) = (self.point_parameters(point, first), None::<(u64, Arc<Parameters>)>);
        (first..=u64::MAX).map(move |block| {
            if self.record.is_some() {
                base = self.point_parameters(point, block);
            }
            if !base.has_large_scale() {
                return base.clone();
            }
            let index = base.drop_of(block).unwrap_or(0);
            let drop = match last.take().filter(|(drop, _)| *drop == index) {
                Some(same) if self.record.is_none() || self.spec.drops_share_weather() => {
                    return last.insert(same).1.clone();
                }
                Some((_, parameters)) => parameters.large_scale.clone(),
                None => None,
            };
            let drop =
                drop.unwrap_or_else(|| self.cache.large_scale(point, index, || large_scale(&base, self.seed(), index)));
            last.insert((index, Arc::new(base.in_drop(drop)))).1.clone()
        })
    }

    pub(crate) fn parameters(&self, point: u32, block: u64) -> Arc<Parameters> {
        self.parameters_from(point, block).next().expect("there is always a block")
    }

    /// What is doubtful or worth a note in the scenario and its files, for standard error.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let notices = self.record.iter().flat_map(|record| record.notices.clone());
        self.notices.iter().cloned().chain(notices).chain(self.spec.warnings()).collect()
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/input/scenario.rs"]
pub(crate) mod tests;
