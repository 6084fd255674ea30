//! One sweep point: the checks between its keys, and its parameters.

use super::keys::KEYS;
use super::settings::Settings;
use super::value::{Kind, Value, show};
use crate::channel::weather::{gamma_gamma_shapes, kim_db_per_km};
use crate::error::Result;
use crate::model::{
    Access, AcoVariant, Effort, Fronthaul, Fso, Parameters, Quantiser, Rf, Sizes, Solver, SolverSettings,
};

pub(super) struct Point<'a> {
    pub settings: &'a Settings,
    /// Each swept key with its value here.
    pub swept: Vec<(&'static str, f64)>,
}

impl Point<'_> {
    fn optional(&self, key: &str) -> Option<f64> {
        let swept = self.swept.iter().find(|(name, _)| *name == key);
        swept.map(|&(_, value)| value).or_else(|| self.settings.number(key))
    }

    fn number(&self, key: &str) -> f64 {
        self.optional(key).expect("a key with a default")
    }

    /// The key's list, or its one number `count` times.
    fn list(&self, key: &str, count: usize) -> Option<Vec<f64>> {
        match self.settings.value(key) {
            Some(Value::Numbers(list)) => Some(list.clone()),
            _ => self.optional(key).map(|number| vec![number; count]),
        }
    }

    pub fn sizes(&self) -> Sizes {
        Sizes {
            users: self.number("network.users") as usize,
            radio_units: self.number("network.radio_units") as usize,
            ru_antennas: self.number("network.ru_antennas") as usize,
            cu_antennas: self.number("network.cu_antennas") as usize,
        }
    }

    pub fn check(&self) -> Result<()> {
        let settings = self.settings;
        let (rate, bandwidth) = ("network.sample_rate_mhz", "rf.bandwidth_mhz");
        if self.number(rate) < self.number(bandwidth) {
            let [is, least] = [rate, bandwidth].map(|key| show(self.number(key)));
            let why = format!("{rate} is {is}, but must be at least {bandwidth}, which is {least}");
            return Err(settings.fault(&[rate, bandwidth], why));
        }
        for key in KEYS {
            let size = match key.kind {
                Kind::PerUser(_) => "network.users",
                Kind::PerUnit(_) => "network.radio_units",
                _ => continue,
            };
            if let Some(Value::Numbers(list)) = settings.value(key.name)
                && list.len() as f64 != self.number(size)
            {
                let (name, length, count) = (key.name, list.len(), self.number(size));
                let why = format!("{name} is a list of {length}, but must be one number or a list of {count} ({size})");
                return Err(settings.fault(&[name, size], why));
            }
        }
        self.check_sizes()
    }

    /// Checks the limits that depend on several keys.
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
        for scheme in settings.schemes() {
            let quantiser = scheme.properties().quantiser;
            if quantiser.has_cuts() {
                at_most(Sizes::MAX_CUT_UNITS, "schemes", &format!("for {}, whose work grows as 2^M", scheme.name()))?;
            } else if quantiser == Quantiser::Vector && self.solver().method == Solver::GssAco {
                at_most(Sizes::MAX_GSS_ACO_UNITS, "solver.method", "for gss-aco; joint takes more")?;
            }
        }
        Ok(())
    }

    /// `recorded_visibility_km` is the block's, where the scenario has a weather record.
    pub fn parameters(&self, recorded_visibility_km: Option<f64>) -> Parameters {
        let sizes = self.sizes();
        let list = |key, count| self.list(key, count).expect("a key with a default");
        let distance_m = list("fronthaul.distance_m", sizes.radio_units);
        Parameters {
            sizes,
            sample_rate_mhz: self.number("network.sample_rate_mhz"),
            rf: Rf {
                bandwidth_mhz: self.number("rf.bandwidth_mhz"),
                wavelength_mm: self.number("rf.wavelength_mm"),
                noise_density_dbm_per_mhz: self.number("rf.noise_density_dbm_per_mhz"),
                noise_figure_db: self.number("rf.noise_figure_db"),
                reference_distance_m: self.number("rf.reference_distance_m"),
                path_loss_exponent: self.number("rf.path_loss_exponent"),
            },
            access: Access {
                distance_m: list("access.distance_m", sizes.users),
                power_dbm: list("access.power_dbm", sizes.users),
                tx_gain_dbi: self.number("access.tx_gain_dbi"),
                rx_gain_dbi: self.number("access.rx_gain_dbi"),
            },
            fso: self.fso(&distance_m, recorded_visibility_km),
            fronthaul: Fronthaul {
                distance_m,
                power_dbm: self.number("fronthaul.power_dbm"),
                tx_gain_dbi: self.number("fronthaul.tx_gain_dbi"),
                rx_gain_dbi: self.number("fronthaul.rx_gain_dbi"),
                rician_factor_db: self.number("fronthaul.rician_factor_db"),
            },
            solver: self.solver(),
        }
    }

    fn fso(&self, distances_m: &[f64], recorded_visibility_km: Option<f64>) -> Fso {
        let wavelength_nm = self.number("fso.wavelength_nm");
        let shapes = |&distance_m: &f64| match self.settings.value("fso.gamma_gamma") {
            Some(Value::Numbers(pair)) => [pair[0], pair[1]],
            _ => gamma_gamma_shapes(self.number("fso.cn2"), wavelength_nm, distance_m),
        };
        Fso {
            power_dbm: self.number("fso.power_dbm"),
            bandwidth_mhz: self.number("fso.bandwidth_mhz"),
            wavelength_nm,
            noise_variance_a2: self.number("fso.noise_variance_a2"),
            responsivity: self.number("fso.responsivity"),
            divergence_mrad: self.number("fso.divergence_mrad"),
            aperture_radius_cm: self.number("fso.aperture_radius_cm"),
            attenuation_db_per_km: match recorded_visibility_km.or(self.optional("fso.visibility_km")) {
                Some(visibility_km) => kim_db_per_km(visibility_km, wavelength_nm),
                None => self.number("fso.attenuation_db_per_km"),
            },
            gamma_gamma: distances_m.iter().map(shapes).collect(),
            fixed_capacity_mbps: self.list("fso.fixed_capacity_mbps", distances_m.len()),
        }
    }

    fn solver(&self) -> SolverSettings {
        let is = |key, name| self.settings.text(key) == Some(name);
        SolverSettings {
            method: if is("solver.method", "gss-aco") { Solver::GssAco } else { Solver::Joint },
            effort: if is("solver.effort", "thorough") { Effort::Thorough } else { Effort::Standard },
            alpha0: self.optional("solver.alpha0"),
            aco_variant: if is("solver.aco_variant", "original") { AcoVariant::Original } else { AcoVariant::Modified },
            gss_tolerance: self.number("solver.gss_tolerance"),
            aco_tolerance_mbps: self.number("solver.aco_tolerance_mbps"),
            aco_max_steps: self.number("solver.aco_max_steps") as u32,
        }
    }
}
