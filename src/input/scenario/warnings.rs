//! What is allowed in a scenario, but probably not meant.

use super::frame::bounding_box;
use super::keys::{PLACED, SIDE, STEADY_RAIN};
use super::settings::Settings;
use super::spec::Spec;

/// The formula for pointing errors is meant for a beam of at least this many times the aperture's radius.
const LEAST_BEAM_RATIO: f64 = 6.0;

/// Sites that span less than this share of the square's side leave nearly all users far away.
const LEAST_FILLED_SHARE: f64 = 0.1;

/// The keys that act on the optical link alone, and those that act on the millimetre-wave link too.
const FOG_KEYS: [&str; 3] = ["fso.attenuation_db_per_km", "fso.visibility_km", "weather.file"];
const RAIN_KEYS: [&str; 2] = [STEADY_RAIN, "weather.rain_column"];

impl Spec {
    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let cases = || self.cases.iter().map(|case| &case.settings);
        // A key is of use if any one case uses it.
        let idle =
            |warning: &dyn Fn(&Settings) -> Option<String>| cases().map(warning).collect::<Option<Vec<_>>>()?.pop();
        let found = [
            cases().find_map(Settings::empty_square),
            self.narrow_beam(),
            idle(&Settings::idle_weather),
            idle(&|settings| settings.idle_table("mmwave", "no RU has mmwave in fronthaul.links")),
            idle(&|settings| settings.idle_table("fibre", "no RU has fibre in fronthaul.links")),
            idle(&|settings| settings.idle_table("lsfd", "fso-lsfd is not among the schemes")),
        ];
        found.into_iter().flatten().map(|warning| format!("warning: {warning}"))
    }

    fn narrow_beam(&self) -> Option<String> {
        let is_narrow = |point: u32| {
            let p = self.parameters(point);
            let sways = p.fso.pointing_jitter_mrad > 0.0 && p.fso.fixed_capacity_mbps.is_none();
            let mut optical_units = (0..p.fronthaul.distance_m.len()).filter(|&m| p.fronthaul.links_of(m).fso);
            sways && optical_units.any(|m| p.beam(m).0 < LEAST_BEAM_RATIO)
        };
        (self.given("fso.pointing_jitter_mrad").is_some() && (0..self.points()).any(is_narrow)).then(|| {
            format!(
                "a beam is less than {LEAST_BEAM_RATIO} times as wide as the aperture, where the formula for pointing \
                 errors is rough; it holds with a larger fso.divergence_mrad or a smaller fso.aperture_radius_cm"
            )
        })
    }
}

impl Settings {
    fn empty_square(&self) -> Option<String> {
        let listed = PLACED.iter().filter_map(|(key, _)| self.positions(key)).collect::<Vec<_>>().concat();
        let [least, most] = bounding_box(&listed);
        let span_m = (most[0] - least[0]).max(most[1] - least[1]);
        let side_m = self.numbers_taken(SIDE).reduce(f64::min)?;
        (span_m > 0.0 && span_m < LEAST_FILLED_SHARE * side_m).then(|| {
            format!(
                "the listed sites span only {span_m:.2} m of a square of {side_m} m; lower {SIDE}, or check that their \
                 coordinates are metres"
            )
        })
    }

    fn idle_weather(&self) -> Option<String> {
        let cause = match self.given("fso.fixed_capacity_mbps") {
            _ if !self.uses("fso") => "no RU has fso in fronthaul.links",
            Some(_) => "fso.fixed_capacity_mbps takes the place of the optical link",
            None => return None,
        };
        let rain_matters = self.uses("mmwave");
        let record_matters = rain_matters && self.given("weather.rain_column").is_some();
        // Stored scenarios and `foghaul init` spell out the default attenuation.
        let is_default = self.has_default(FOG_KEYS[0]);
        let fog_keys = FOG_KEYS.iter().filter(|_| !record_matters && !is_default);
        let idle = fog_keys.chain(RAIN_KEYS.iter().filter(|_| !rain_matters)).find_map(|key| self.given(key))?;
        Some(format!("{idle} has no effect, since {cause}"))
    }

    fn idle_table(&self, table: &str, cause: &str) -> Option<String> {
        (self.given(table).is_some() && !self.uses(table)).then(|| format!("[{table}] has no effect, since {cause}"))
    }
}
