//! One sweep point, and its parameters.

use strum::VariantArray;

use super::settings::Settings;
use super::value::Value;
use crate::model::{
    Access, AcoVariant, Effort, Fronthaul, Fso, Goal, Layout, Objective, Parameters, PathLoss, Pilots, Positions, Rf,
    Sizes, Solver, SolverSettings, Turbulence, Weather,
};

pub(super) struct Point<'a> {
    pub settings: &'a Settings,
    /// Each swept key with its value here.
    pub swept: Vec<(&'static str, f64)>,
}

impl Point<'_> {
    pub fn optional(&self, key: &str) -> Option<f64> {
        let swept = self.swept.iter().find(|(name, _)| *name == key);
        swept.map(|&(_, value)| value).or_else(|| self.settings.number(key))
    }

    pub fn number(&self, key: &str) -> f64 {
        self.optional(key).expect("a key with a default")
    }

    pub fn word(&self, key: &str) -> Option<&str> {
        self.settings.text(key).or_else(|| self.settings.entry(key)?.axis()?.word(self.optional(key)?))
    }

    fn pair(&self, key: &str) -> Option<[f64; 2]> {
        if let Value::Numbers(pair) = self.settings.value(key)? { Some([pair[0], pair[1]]) } else { None }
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

    /// `recorded` is the block's weather, where the scenario has a weather record.
    pub fn parameters(&self, recorded: Option<Weather>) -> Parameters {
        let sizes = self.sizes();
        let list = |key, count| self.list(key, count).unwrap_or_default();
        let path_loss = self.optional("access.gain_at_1m_db").zip(self.optional("access.path_loss_exponent"));
        let weights = || self.list("objective.weights", sizes.users).unwrap_or_else(|| vec![1.0; sizes.users]);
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
                shadowing_db: self.optional("access.shadowing_db").unwrap_or(0.0),
                shadowing_decorrelation_m: self.optional("access.shadowing_decorrelation_m").unwrap_or(0.0),
                angular_spread_deg: self.optional("access.angular_spread_deg"),
                power_control: self.optional("access.power_control").unwrap_or(0.0),
                path_loss: path_loss.map(|(gain_at_1m_db, exponent)| PathLoss { gain_at_1m_db, exponent }),
            },
            fso: self.fso(sizes.radio_units, recorded.or(self.steady_weather())),
            fronthaul: Fronthaul {
                distance_m: list("fronthaul.distance_m", sizes.radio_units),
                power_dbm: self.number("fronthaul.power_dbm"),
                tx_gain_dbi: self.number("fronthaul.tx_gain_dbi"),
                rx_gain_dbi: self.number("fronthaul.rx_gain_dbi"),
                rician_factor_db: self.number("fronthaul.rician_factor_db"),
            },
            solver: self.solver(),
            layout: self.layout(),
            pilots: self.pilots(),
            objective: self.goal().map(|goal| Objective { goal, weights: weights() }),
            large_scale: None,
        }
    }

    fn layout(&self) -> Option<Layout> {
        let positions = |key| match self.settings.value(key) {
            Some(Value::Positions(list)) => Positions::Listed(list.clone()),
            _ if self.word(key) == Some("grid") => Positions::Grid,
            _ => Positions::Uniform,
        };
        Some(Layout {
            side_m: self.optional("layout.side_m")?,
            radio_units: positions("layout.radio_units"),
            users: positions("layout.users"),
            wrap_around: self.settings.is_on("layout.wrap_around"),
            ru_height_m: self.number("layout.ru_height_m"),
            blocks_per_drop: self.number("layout.blocks_per_drop") as u64,
            central_unit: self.pair("layout.central_unit"),
        })
    }

    pub fn pilots(&self) -> Option<Pilots> {
        let (count, samples) = self.optional("pilots.count").zip(self.optional("pilots.coherence_samples"))?;
        Some(Pilots { count: count as usize, coherence_samples: samples as u64 })
    }

    /// `None` without an objective.
    pub fn goal(&self) -> Option<Goal> {
        self.settings.given("objective")?;
        let named = Goal::VARIANTS.iter().copied().find(|goal| self.word("objective.goal") == Some(goal.name()));
        Some(named.unwrap_or(match (self.word("objective.receiver"), self.word("objective.utility")) {
            (_, Some("proportional")) => Goal::MmseProportional,
            (Some("mmse"), _) => Goal::MmseSum,
            _ => Goal::SicSum,
        }))
    }

    /// The weather that the scenario's keys give to every block. It is `None` if they give an attenuation or a record.
    fn steady_weather(&self) -> Option<Weather> {
        self.optional("fso.visibility_km").map(|visibility_km| Weather { visibility_km })
    }

    fn fso(&self, units: usize, weather: Option<Weather>) -> Fso {
        let wavelength_nm = self.number("fso.wavelength_nm");
        let aperture_averaging = self.settings.is_on("fso.aperture_averaging");
        let from_cn2 = || Turbulence::Cn2 { cn2: self.number("fso.cn2"), aperture_averaging };
        Fso {
            power_dbm: self.number("fso.power_dbm"),
            bandwidth_mhz: self.number("fso.bandwidth_mhz"),
            wavelength_nm,
            noise_variance_a2: self.number("fso.noise_variance_a2"),
            responsivity: self.number("fso.responsivity"),
            divergence_mrad: self.number("fso.divergence_mrad"),
            aperture_radius_cm: self.number("fso.aperture_radius_cm"),
            // Under a record, only a block has an attenuation.
            attenuation_db_per_km: match weather {
                Some(weather) => weather.optical_attenuation_db_per_km(wavelength_nm),
                None => self.optional("fso.attenuation_db_per_km").unwrap_or(f64::NAN),
            },
            pointing_jitter_mrad: self.optional("fso.pointing_jitter_mrad").unwrap_or(0.0),
            fixed_capacity_mbps: self.list("fso.fixed_capacity_mbps", units),
            turbulence: self.pair("fso.gamma_gamma").map_or_else(from_cn2, Turbulence::Shapes),
        }
    }

    pub fn solver(&self) -> SolverSettings {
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
