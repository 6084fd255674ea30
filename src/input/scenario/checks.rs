//! The checks between keys: those that need each other, those that conflict, and limits that depend on several.

use super::keys::{KEYS, PLACED, RECORD};
use super::point::Point;
use super::settings::Settings;
use super::value::{Kind, Value, show};
use crate::error::Result;
use crate::model::{Goal, Quantiser, Sizes, Solver};

/// A key, or a table with all its keys; another key that it needs; and a hint.
const NEEDS: &[(&str, &str, &str)] = &[
    (RECORD, "weather.file", "a record needs file, column and unit"),
    (RECORD, "weather.column", "a record needs file, column and unit"),
    (RECORD, "weather.unit", "a record needs file, column and unit"),
    ("weather.rain_column", "weather.rain_unit", "rain is recorded in mm or in"),
    ("weather.rain_unit", "weather.rain_column", "it is the unit of that column"),
    ("layout", "layout.side_m", "it takes the place of access.distance_m"),
    ("pilots", "pilots.count", "pilots take that many of a block's samples"),
    ("pilots", "pilots.coherence_samples", "pilots take a share of those"),
    ("access.gain_at_1m_db", "access.path_loss_exponent", "they are a pair"),
    ("access.path_loss_exponent", "access.gain_at_1m_db", "they are a pair, in place of the path loss of [rf]"),
    ("access.shadowing_db", "layout.side_m", "shadowing is drawn with the drops of a [layout]"),
    ("access.shadowing_decorrelation_m", "access.shadowing_db", "there is no shadowing without it"),
    ("access.angular_spread_deg", "layout.side_m", "the angles come from a [layout]"),
];

/// The checks that hold for all points alike.
pub(super) fn check_needs(settings: &Settings) -> Result<()> {
    for &(name, needed, hint) in NEEDS {
        if let Some(given) = settings.given(name).filter(|_| settings.entry(needed).is_none()) {
            return Err(settings.fault(&[given], format!("{given} is set, so add {needed}: {hint}")));
        }
    }
    let (schemes, policies) = (settings.schemes("schemes"), settings.schemes("policies"));
    if schemes.is_empty() && policies.is_empty() {
        return Err(settings.fault(&["schemes"], format!("schemes is [], but must be {}", Kind::Schemes)));
    }
    if let Some(twice) = schemes.iter().find(|scheme| policies.iter().any(|policy| policy.name() == scheme.name())) {
        return Err(settings
            .fault(&["policies"], format!("a policy has the name of the scheme {}; choose another", twice.name())));
    }
    if settings.entry("output.user_outage_rate_mbps").is_some() && !settings.is_on("output.user_rates") {
        let why = "output.user_outage_rate_mbps needs output.user_rates = true";
        return Err(settings.fault(&["output.user_outage_rate_mbps", "output.user_rates"], why));
    }
    if settings.is_on("fso.aperture_averaging") && settings.entry("fso.cn2").is_none() {
        let why = "fso.aperture_averaging needs fso.cn2 in place of fso.gamma_gamma, whose shapes it would not change";
        return Err(settings.fault(&["fso.aperture_averaging"], why));
    }
    Ok(())
}

impl Point<'_> {
    pub fn check(&self) -> Result<()> {
        let (rate, bandwidth) = ("network.sample_rate_mhz", "rf.bandwidth_mhz");
        if self.number(rate) < self.number(bandwidth) {
            let [is, least] = [rate, bandwidth].map(|key| show(self.number(key)));
            let why = format!("{rate} is {is}, but must be at least {bandwidth}, which is {least}");
            return Err(self.settings.fault(&[rate, bandwidth], why));
        }
        self.check_lists()?;
        self.check_sizes()?;
        self.check_positions()?;
        self.check_pilots()?;
        self.check_objective()
    }

    fn check_lists(&self) -> Result<()> {
        for key in KEYS {
            let (size, one) = match key.kind {
                Kind::PerUser(_) => ("network.users", "one number or "),
                Kind::PerUnit(_) => ("network.radio_units", "one number or "),
                Kind::Links => ("network.radio_units", "one name or "),
                Kind::Names => ("network.radio_units", ""),
                _ => continue,
            };
            let length = match self.settings.value(key.name) {
                Some(Value::Numbers(list)) => list.len(),
                Some(Value::Links(list)) => list.len(),
                Some(Value::Texts(list)) => list.len(),
                _ => continue,
            };
            let (name, count) = (key.name, self.number(size));
            if length as f64 != count {
                let why = format!("{name} is a list of {length}, but must be {one}a list of {count} ({size})");
                return Err(self.settings.fault(&[name, size], why));
            }
        }
        Ok(())
    }

    fn check_sizes(&self) -> Result<()> {
        const UNITS: &str = "network.radio_units";
        let (settings, Sizes { radio_units: units, ru_antennas, .. }) = (self.settings, self.sizes());
        let at_most = |most: usize, cause: &str, what: &str| match units > most {
            true => {
                Err(settings.fault(&[UNITS, cause], format!("{UNITS} is {units}, but must be from 1 to {most} {what}")))
            }
            false => Ok(()),
        };
        let in_all = format!("with {ru_antennas} antennas each, since the limit is {} in all", Sizes::MAX_ANTENNAS);
        at_most(Sizes::MAX_ANTENNAS / ru_antennas, "network.ru_antennas", &in_all)?;
        for scheme in settings.schemes("schemes") {
            let quantiser = scheme.properties().quantiser;
            if quantiser.has_cuts() {
                at_most(Sizes::MAX_CUT_UNITS, "schemes", &format!("for {}, whose work grows as 2^M", scheme.name()))?;
            } else if scheme.properties().has_choice_of_solver() && self.solver().method == Solver::GssAco {
                at_most(Sizes::MAX_GSS_ACO_UNITS, "solver.method", "for gss-aco; joint takes more")?;
            }
        }
        Ok(())
    }

    fn check_positions(&self) -> Result<()> {
        for (key, size) in PLACED {
            let Some(list) = self.settings.positions(key) else { continue };
            let (count, side_m) = (self.number(size), self.number("layout.side_m"));
            if list.len() as f64 != count {
                let why = format!("{key} has {} positions, but {size} is {count}", list.len());
                return Err(self.settings.fault(&[key, size], why));
            }
            if let Some([x, y]) = list.iter().find(|pair| pair.iter().any(|along| !(0.0..=side_m).contains(along))) {
                let [x, y, side] = [*x, *y, side_m].map(show);
                let why = format!(
                    "{key} has [{x}, {y}], outside the square from [0, 0] to [{side}, {side}]; shift the positions, or \
                     raise layout.side_m"
                );
                return Err(self.settings.fault(&[key, "layout.side_m"], why));
            }
        }
        Ok(())
    }

    fn check_pilots(&self) -> Result<()> {
        let Some(pilots) = self.pilots() else { return Ok(()) };
        if pilots.count as u64 >= pilots.coherence_samples {
            let why = format!(
                "pilots.count is {}, but must be less than pilots.coherence_samples, which is {}",
                pilots.count, pilots.coherence_samples
            );
            return Err(self.settings.fault(&["pilots.count", "pilots.coherence_samples"], why));
        }
        let correlated = self.optional("access.angular_spread_deg").is_some() && self.sizes().ru_antennas > 1;
        match self.settings.schemes("schemes").iter().find(|scheme| correlated && scheme.properties().has_antenna_bits()) {
            Some(scheme) => Err(self.settings.fault(
                &["schemes"],
                format!(
                    "{} cannot take [pilots] together with access.angular_spread_deg, since the errors of the estimates \
                     then correlate between antennas; remove one of the three",
                    scheme.name()
                ),
            )),
            None => Ok(()),
        }
    }

    fn check_objective(&self) -> Result<()> {
        let (settings, Some(goal)) = (self.settings, self.goal()) else { return Ok(()) };
        let refuse = |key: &str, why: &str| Err(settings.fault(&[key], why));
        if goal == Goal::MmseProportional && self.word("objective.receiver") == Some("sic") {
            return refuse(
                "objective.receiver",
                "objective.utility = \"proportional\" needs objective.receiver = \"mmse\"",
            );
        }
        if goal == Goal::MmseProportional && settings.entry("objective.weights").is_some() {
            return refuse(
                "objective.weights",
                "objective.weights are those of a sum; proportional fairness takes none",
            );
        }
        for scheme in settings.schemes("schemes") {
            let quantiser = scheme.properties().quantiser;
            if quantiser.has_cuts() {
                return refuse(
                    "schemes",
                    &format!("{} is for the sum rate alone; remove it or [objective]", scheme.name()),
                );
            } else if scheme.properties().has_choice_of_solver() && self.solver().method == Solver::GssAco {
                return refuse(
                    "solver.method",
                    "gss-aco maximises the sum rate alone; use joint, or remove [objective]",
                );
            } else if quantiser == Quantiser::Estimates && !goal.is_linear() {
                return refuse(
                    "schemes",
                    "fso-lsfd detects each user on its own, and cancels no interference; set objective.receiver = \"mmse\", \
                     or remove the scheme or [objective]",
                );
            }
        }
        Ok(())
    }
}
