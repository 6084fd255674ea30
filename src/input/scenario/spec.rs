//! A checked scenario without its weather record: all that is needed to read its results.

use std::path::Path;

use super::cases::{self, Case};
use super::checks::check_needs;
use super::keys::{KEYS, LINKS, NAMES, WEATHER_RULE, split};
use super::names::preset_db_per_km;
use super::point::Point;
use super::settings::Settings;
use super::sweep::{Axis, MAX_POINTS};
use super::value::Value;
use crate::error::Result;
use crate::input::weather::{RecordCounts, greatest_common_divisor};
use crate::model::{Goal, Parameters, Scheme, Sizes, Weather};

/// A scenario's keys and sweep, checked at every point.
#[derive(Clone, Debug)]
pub(crate) struct Spec {
    /// At least one.
    pub(super) cases: Vec<Case>,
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
        Spec::new(cases::read(text, "the stored scenario", Path::new(""), &[])?)
    }

    pub(super) fn new(mut cases: Vec<Case>) -> Result<Spec> {
        cases::resolve(&mut cases);
        let shared = &cases[0].settings;
        let schemes = [shared.schemes("schemes"), shared.schemes("policies")].concat();
        let names: Option<Vec<String>> = cases.iter().map(|case| case.name.clone()).collect();
        let axes = names.map(Axis::of_cases).into_iter().chain(shared.axes().cloned()).collect();
        let spec = Spec { cases, axes, schemes };
        let points: f64 = spec.axes.iter().map(|axis| axis.values.len() as f64).product();
        if points > MAX_POINTS as f64 {
            let keys: Vec<_> = spec.shared().axes().map(|axis| axis.key).collect();
            let why = format!("the sweep has {points} points, but the limit is {MAX_POINTS}");
            return Err(spec.shared().fault(&keys, why));
        }
        spec.cases.iter().try_for_each(|case| check_needs(&case.settings).map_err(|error| case.locate(error)))?;
        if spec.given("stop").is_some() && spec.stop().is_none() {
            let why = "[stop] needs stop.relative_width or stop.absolute_width_mbps";
            return Err(spec.shared().fault(&["stop.min_blocks"], why));
        }
        (0..spec.points())
            .try_for_each(|point| spec.point(point).check().map_err(|error| spec.case(point).locate(error)))?;
        Ok(spec)
    }

    /// Where the sweep and the keys of the whole run are read. They are the same in every case.
    pub(super) fn shared(&self) -> &Settings {
        &self.cases[0].settings
    }

    /// Sets a key of the whole run, to a value that the user did not give.
    pub(super) fn set(&mut self, name: &'static str, value: Value) {
        self.cases.iter_mut().for_each(|case| case.settings.set(name, value.clone()));
    }

    /// The number of cases, which is 1 without any. Each has as many points, which stand together.
    pub fn case_count(&self) -> u32 {
        self.cases.len() as u32
    }

    fn case(&self, point: u32) -> &Case {
        &self.cases[(point / (self.points() / self.case_count())) as usize]
    }

    pub fn case_name(&self, point: u32) -> Option<&str> {
        self.case(point).name.as_deref()
    }

    pub fn differs_between_cases(&self, key: &str) -> bool {
        self.cases.iter().any(|case| case.settings.value(key) != self.shared().value(key))
    }

    /// Checks the block count, once a weather record or channel file has had its say in it.
    pub(super) fn check_blocks(&self) -> Result<()> {
        match self.shared().integer("stop.min_blocks") {
            Some(least) if least > self.blocks() => Err(self.shared().fault(
                &["stop.min_blocks", "blocks"],
                format!("stop.min_blocks is {least}, but must be at most blocks, which is {}", self.blocks()),
            )),
            _ => Ok(()),
        }
    }

    pub fn seed(&self) -> u64 {
        self.shared().integer("seed").expect("a key with a default")
    }

    pub fn blocks(&self) -> u64 {
        self.shared().integer("blocks").expect("a key with a default")
    }

    pub fn schemes(&self) -> &[Scheme] {
        &self.schemes
    }

    /// The number of sweep points, which is 1 without a sweep.
    pub fn points(&self) -> u32 {
        self.axes.iter().map(|axis| axis.values.len() as u32).product()
    }

    /// The cases, if there are any, and then the swept keys. The last varies fastest.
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
        Point { settings: &self.case(point).settings, swept }
    }

    /// Each key of a table that the user set or swept, as `KEY=VALUE` at this point.
    pub fn assignments(&self, table: &str, point: u32) -> Vec<String> {
        let point = self.point(point);
        let assignment = |name: &'static str| {
            point.settings.entry(name)?.origin.as_ref()?;
            let swept =
                || point.word(name).map(|word| Value::Text(word.into())).or(point.optional(name).map(Value::Number));
            Some(format!("{name}={}", point.settings.value(name).cloned().or_else(swept)?))
        };
        KEYS.iter().filter(|key| split(key.name).0 == table).filter_map(|key| assignment(key.name)).collect()
    }

    pub fn sizes(&self, point: u32) -> Sizes {
        self.point(point).sizes()
    }

    /// The key of this name if it is set or swept in any case, or else the first such key in the table of this name.
    pub fn given(&self, name: &str) -> Option<&'static str> {
        self.cases.iter().find_map(|case| case.settings.given(name))
    }

    pub fn has_layout(&self) -> bool {
        self.given("layout").is_some()
    }

    /// Whether the point's own case has one.
    pub fn has_layout_at(&self, point: u32) -> bool {
        self.case(point).settings.given("layout").is_some()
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

    /// The value of a key of the whole run that is one number.
    fn number(&self, key: &str) -> Option<f64> {
        self.shared().number(key)
    }

    pub fn stop(&self) -> Option<Stop> {
        let stop = Stop {
            relative_width: self.number("stop.relative_width"),
            absolute_width_mbps: self.number("stop.absolute_width_mbps"),
            min_blocks: self.shared().integer("stop.min_blocks"),
        };
        stop.relative_width.or(stop.absolute_width_mbps).map(|_| stop)
    }

    pub fn user_rates(&self) -> bool {
        self.shared().is_on("output.user_rates")
    }

    pub fn outage_rate_mbps(&self) -> Option<f64> {
        self.number("output.outage_rate_mbps")
    }

    pub fn user_outage_rate_mbps(&self) -> Option<f64> {
        self.number("output.user_outage_rate_mbps")
    }

    pub fn fronthaul_value(&self) -> bool {
        self.shared().is_on("output.fronthaul_value")
    }

    pub fn curves(&self) -> Vec<&str> {
        self.shared().texts("output.curves").iter().map(String::as_str).collect()
    }

    /// Each RU's name, or nothing if they have none.
    pub fn site_names(&self, point: u32) -> &[String] {
        self.point(point).settings.texts(NAMES)
    }

    /// What the weather record held, if there is one.
    pub fn weather(&self) -> Option<RecordCounts> {
        Some(RecordCounts {
            valid: self.shared().integer("weather.valid_records")?,
            missing: self.shared().integer("weather.missing_records")?,
            zero: self.shared().integer("weather.zero_records")?,
        })
    }

    /// Whether the blocks of one drop take different records of the weather.
    pub fn weather_changes_within_drops(&self) -> bool {
        self.shared().text(WEATHER_RULE) == Some("block")
    }

    /// Whether several blocks in a row, those of a drop, share a record of the weather.
    pub fn drops_share_weather(&self) -> bool {
        self.shared().text(WEATHER_RULE) == Some("drop")
    }

    /// The fewest blocks that meet every record of the weather equally often, at every point.
    pub fn blocks_per_weather_pass(&self) -> Option<u64> {
        let lengths =
            self.cases.iter().flat_map(|case| case.settings.drop_lengths()).filter(|_| self.drops_share_weather());
        Some(lengths.fold(1, least_common_multiple).saturating_mul(self.weather()?.valid))
    }
}

/// It ends at the largest `u64`.
pub(crate) fn least_common_multiple(a: u64, b: u64) -> u64 {
    (a / greatest_common_divisor(a, b)).saturating_mul(b)
}
