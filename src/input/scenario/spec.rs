//! A checked scenario without its weather record: all that is needed to read its results.

use std::path::Path;

use super::checks::check_needs;
use super::keys::{KEYS, LINKS, NAMES, WEATHER_RULE, split};
use super::names::preset_db_per_km;
use super::point::Point;
use super::settings::Settings;
use super::sweep::{Axis, MAX_POINTS};
use super::value::Value;
#[cfg(feature = "cli")]
use super::weather_record::relative_path;
use crate::error::Result;
use crate::input::text::excerpt;
use crate::input::weather::{RecordCounts, greatest_common_divisor};
use crate::model::{Goal, Parameters, Scheme, Sizes, Weather};

/// A scenario's keys and sweep, checked at every point.
#[derive(Clone, Debug)]
pub(crate) struct Spec {
    pub(super) settings: Settings,
    axes: Vec<Axis>,
    /// With the policies last.
    schemes: Vec<Scheme>,
}

/// When a point has enough blocks. The widths are those of the whole 95% interval, and at least one is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stop {
    pub relative_width: Option<f64>,
    pub absolute_width_mbps: Option<f64>,
    pub min_blocks: Option<u64>,
}

impl Spec {
    /// Reads a stored scenario, and opens no other file.
    pub fn from_toml(text: &str) -> Result<Spec> {
        Spec::new(Settings::new(text, "the stored scenario", Path::new(""), &[])?)
    }

    pub(super) fn new(mut settings: Settings) -> Result<Spec> {
        settings.resolve();
        let schemes = [settings.schemes("schemes"), settings.schemes("policies")].concat();
        let spec = Spec { axes: settings.axes().cloned().collect(), schemes, settings };
        let points: f64 = spec.axes.iter().map(|axis| axis.values.len() as f64).product();
        if points > MAX_POINTS as f64 {
            let keys: Vec<_> = spec.axes.iter().map(|axis| axis.key).collect();
            let why = format!("the sweep has {points} points, but the limit is {MAX_POINTS}");
            return Err(spec.settings.fault(&keys, why));
        }
        check_needs(&spec.settings)?;
        if spec.settings.given("stop").is_some() && spec.stop().is_none() {
            let why = "[stop] needs stop.relative_width or stop.absolute_width_mbps";
            return Err(spec.settings.fault(&["stop.min_blocks"], why));
        }
        (0..spec.points()).try_for_each(|point| spec.point(point).check())?;
        Ok(spec)
    }

    /// Checks the block count, once a weather record or channel file has had its say in it.
    pub(super) fn check_blocks(&self) -> Result<()> {
        match self.settings.integer("stop.min_blocks") {
            Some(least) if least > self.blocks() => Err(self.settings.fault(
                &["stop.min_blocks", "blocks"],
                format!("stop.min_blocks is {least}, but must be at most blocks, which is {}", self.blocks()),
            )),
            _ => Ok(()),
        }
    }

    pub fn seed(&self) -> u64 {
        self.settings.integer("seed").expect("a key with a default")
    }

    pub fn blocks(&self) -> u64 {
        self.settings.integer("blocks").expect("a key with a default")
    }

    pub fn schemes(&self) -> &[Scheme] {
        &self.schemes
    }

    /// The number of sweep points, which is 1 without a sweep.
    pub fn points(&self) -> u32 {
        self.axes.iter().map(|axis| axis.values.len() as u32).product()
    }

    /// The swept keys. The last varies fastest.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// Each axis's value at this point.
    pub fn point_values(&self, point: u32) -> Vec<f64> {
        let mut stride = self.points() as usize;
        let value = |axis: &Axis| {
            stride /= axis.values.len();
            axis.values[point as usize / stride % axis.values.len()]
        };
        self.axes.iter().map(value).collect()
    }

    pub(super) fn point(&self, point: u32) -> Point<'_> {
        let swept = self.axes.iter().map(|axis| axis.key).zip(self.point_values(point)).collect();
        Point { settings: &self.settings, swept }
    }

    /// Each key of a table that the user set or swept, as `KEY=VALUE` at this point.
    pub fn assignments(&self, table: &str, point: u32) -> Vec<String> {
        let point = self.point(point);
        let assignment = |name: &'static str| {
            self.settings.entry(name)?.origin.as_ref()?;
            let swept =
                || point.word(name).map(|word| Value::Text(word.into())).or(point.optional(name).map(Value::Number));
            Some(format!("{name}={}", self.settings.value(name).cloned().or_else(swept)?))
        };
        KEYS.iter().filter(|key| split(key.name).0 == table).filter_map(|key| assignment(key.name)).collect()
    }

    pub fn sizes(&self, point: u32) -> Sizes {
        self.point(point).sizes()
    }

    /// The key of this name if it is set or swept, or else the first such key in the table of this name.
    pub fn given(&self, name: &str) -> Option<&'static str> {
        self.settings.given(name)
    }

    pub fn has_layout(&self) -> bool {
        self.given("layout").is_some()
    }

    /// Whether the scenario names its RUs' links.
    pub fn has_links(&self) -> bool {
        self.given(LINKS).is_some()
    }

    pub fn has_objective(&self) -> bool {
        self.given("objective").is_some()
    }

    pub fn goal(&self, point: u32) -> Option<Goal> {
        self.point(point).goal()
    }

    /// How many blocks share a drop. Without a layout all blocks are independent, as if each were a drop.
    pub fn blocks_per_drop(&self, point: u32) -> u64 {
        self.point(point).optional("layout.blocks_per_drop").map_or(1, |blocks| blocks as u64)
    }

    /// The parameters of a point before any drop, and without the weather of a record.
    pub fn parameters(&self, point: u32) -> Parameters {
        self.point(point).parameters(None)
    }

    /// Likewise, with clear air and no rain in place of the point's own weather.
    pub fn parameters_in_clear_air(&self, point: u32) -> Parameters {
        let mut parameters =
            self.point(point).parameters(Some(Weather { visibility_km: 0.0, rain_mm_per_h: Some(0.0) }));
        parameters.fso.attenuation_db_per_km = preset_db_per_km("clear").expect("a listed weather");
        parameters
    }

    /// The value of a key that is one number and is not swept.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.settings.number(key)
    }

    pub fn stop(&self) -> Option<Stop> {
        let stop = Stop {
            relative_width: self.number("stop.relative_width"),
            absolute_width_mbps: self.number("stop.absolute_width_mbps"),
            min_blocks: self.settings.integer("stop.min_blocks"),
        };
        stop.relative_width.or(stop.absolute_width_mbps).map(|_| stop)
    }

    pub fn user_rates(&self) -> bool {
        self.settings.is_on("output.user_rates")
    }

    pub fn outage_rate_mbps(&self) -> Option<f64> {
        self.number("output.outage_rate_mbps")
    }

    pub fn user_outage_rate_mbps(&self) -> Option<f64> {
        self.number("output.user_outage_rate_mbps")
    }

    pub fn fronthaul_value(&self) -> bool {
        self.settings.is_on("output.fronthaul_value")
    }

    pub fn curves(&self) -> Vec<&str> {
        self.settings.texts("output.curves").iter().map(String::as_str).collect()
    }

    /// Each RU's name, or nothing if they have none.
    pub fn site_names(&self, point: u32) -> &[String] {
        self.point(point).settings.texts(NAMES)
    }

    /// What the weather record held, if there is one.
    pub fn weather(&self) -> Option<RecordCounts> {
        Some(RecordCounts {
            valid: self.settings.integer("weather.valid_records")?,
            missing: self.settings.integer("weather.missing_records")?,
            zero: self.settings.integer("weather.zero_records")?,
        })
    }

    /// Whether the blocks of one drop take different records of the weather.
    pub fn weather_changes_within_drops(&self) -> bool {
        self.settings.text(WEATHER_RULE) == Some("block")
    }

    /// Whether several blocks in a row, those of a drop, share a record of the weather.
    pub fn drops_share_weather(&self) -> bool {
        self.settings.text(WEATHER_RULE) == Some("drop")
    }

    /// The fewest blocks that meet every record of the weather equally often, at every point.
    pub fn blocks_per_weather_pass(&self) -> Option<u64> {
        let common_multiple = |a: u64, b: u64| (a / greatest_common_divisor(a, b)).saturating_mul(b);
        let lengths = self.settings.drop_lengths().filter(|_| self.drops_share_weather());
        Some(lengths.fold(1, common_multiple).saturating_mul(self.weather()?.valid))
    }

    /// The scenario as a results folder keeps it: with its record's path from there, so that both can move together.
    #[cfg(feature = "cli")]
    pub fn stored_in(&self, folder: &Path) -> Spec {
        let mut spec = self.clone();
        if let Some(file) = self.settings.text("weather.file") {
            spec.settings.set("weather.file", Value::Text(relative_path(Path::new(file), folder)));
        }
        spec
    }

    /// Every key that has a value, as TOML that loads again to the same scenario.
    pub fn to_toml(&self) -> String {
        let mut text = String::new();
        let mut open_table = "";
        for (name, value) in KEYS.iter().filter_map(|key| Some((key.name, self.settings.value(key.name)?))) {
            let (table, leaf) = split(name);
            if table != std::mem::replace(&mut open_table, table) {
                text += &format!("\n[{table}]\n");
            }
            text += &format!("{leaf} = {value}\n");
        }
        if !self.axes.is_empty() {
            text += "\n[sweep]\n";
            text.extend(self.axes.iter().map(|axis| format!("\"{}\" = {}\n", axis.key, axis.toml)));
        }
        text
    }

    /// A phrase for each way in which `new` ("here") differs from this one ("there"), apart from the block count.
    pub fn differences(&self, new: &Spec) -> Vec<String> {
        // The record's fingerprint stands for its content, wherever the file lies and however it is saved.
        const IGNORED: &[&str] = &[
            "blocks",
            "format_version",
            NAMES,
            "output.curves",
            "output.user_outage_rate_mbps",
            "weather.file",
            "weather.column",
            "weather.missing_value",
            "weather.rain_column",
            "weather.time_column",
            "weather.where",
        ];
        let same = |key: &str| match (self.settings.value(key), new.settings.value(key)) {
            (Some(there), Some(here)) => there.means(here),
            (None, None) => self.axis(key).map(|axis| &axis.values) == new.axis(key).map(|axis| &axis.values),
            _ => false,
        };
        let mut found: Vec<String> = (KEYS.iter().map(|key| key.name))
            .filter(|key| !IGNORED.contains(key) && !same(key))
            .map(|key| format!("{key} is {} there and {} here", self.describe(key), new.describe(key)))
            .collect();
        let order = |spec: &Spec| spec.axes.iter().map(|axis| axis.key).collect::<Vec<_>>().join(", ");
        if found.is_empty() && order(self) != order(new) {
            found.push(format!("the order of the sweep is {} there and {} here", order(self), order(new)));
        }
        found
    }

    fn axis(&self, key: &str) -> Option<&Axis> {
        self.axes.iter().find(|axis| axis.key == key)
    }

    fn describe(&self, key: &str) -> String {
        match (self.settings.value(key), self.axis(key)) {
            (Some(value), _) => excerpt(&value.to_string()),
            (None, Some(axis)) => format!("swept over {}", excerpt(&axis.toml)),
            (None, None) => "not set".into(),
        }
    }
}
