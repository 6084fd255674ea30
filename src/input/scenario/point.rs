//! One sweep point, and its parameters.

use strum::VariantArray;

use super::keys::{LINKS, STEADY_RAIN};
use super::settings::Settings;
use super::value::Value;
use crate::channel::gases::gases_db_per_km;
use crate::channel::rain;
use crate::channel::weather::kim_db_per_km;
use crate::model::{
    Access, AcoVariant, Combining, Effort, Fronthaul, Fso, Goal, Layout, Links, MmWave, Objective, Parameters,
    PathLoss, Pilots, Polarisation, Positions, Rf, Sizes, Solver, SolverSettings, Turbulence, Weather,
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
        let visibility_km = recorded.map(|weather| weather.visibility_km).or(self.optional("fso.visibility_km"));
        let rain_mm_per_h =
            recorded.and_then(|weather| weather.rain_mm_per_h).or(self.optional(STEADY_RAIN)).unwrap_or(0.0);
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
            fso: self.fso(sizes.radio_units, visibility_km, rain_mm_per_h),
            mmwave: self.mmwave(rain_mm_per_h),
            fibre_mbps: list("fibre.capacity_mbps", sizes.radio_units),
            fronthaul: Fronthaul {
                distance_m: list("fronthaul.distance_m", sizes.radio_units),
                power_dbm: self.number("fronthaul.power_dbm"),
                tx_gain_dbi: self.number("fronthaul.tx_gain_dbi"),
                rx_gain_dbi: self.number("fronthaul.rx_gain_dbi"),
                rician_factor_db: self.number("fronthaul.rician_factor_db"),
                links: self.links(sizes.radio_units),
            },
            solver: self.solver(),
            layout: self.layout(),
            pilots: self.pilots(),
            objective: self.goal().map(|goal| Objective { goal, weights: weights() }),
            lsfd_draws: self.settings.uses("lsfd").then(|| self.number("lsfd.draws") as u32),
            large_scale: None,
        }
    }

    fn layout(&self) -> Option<Layout> {
        let positions = |key| match self.settings.positions(key) {
            Some(list) => Positions::Listed(list.into()),
            _ if self.word(key) == Some("grid") => Positions::Grid,
            _ => Positions::Uniform,
        };
        Some(Layout {
            side_m: self.optional("layout.side_m")?,
            radio_units: positions("layout.radio_units"),
            users: positions("layout.users"),
            wrap_around: self.settings.is_on("layout.wrap_around"),
            ru_height_m: self.list("layout.ru_height_m", self.sizes().radio_units)?,
            blocks_per_drop: self.number("layout.blocks_per_drop") as u64,
            central_unit: self.settings.pair("layout.central_unit"),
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

    fn links(&self, units: usize) -> Option<Vec<Links>> {
        match self.settings.value(LINKS) {
            Some(Value::Links(list)) => Some(list.clone()),
            _ => Some(vec![Links::from_name(self.word(LINKS)?)?; units]),
        }
    }

    fn mmwave(&self, rain_mm_per_h: f64) -> Option<MmWave> {
        let frequency_ghz = self.optional("mmwave.frequency_ghz")?;
        let is = |key, word| self.word(key) == Some(word);
        let polarisation =
            if is("mmwave.polarisation", "horizontal") { Polarisation::Horizontal } else { Polarisation::Vertical };
        Some(MmWave {
            frequency_ghz,
            bandwidth_mhz: self.number("mmwave.bandwidth_mhz"),
            power_dbm: self.number("mmwave.power_dbm"),
            antenna_gain_dbi: self.number("mmwave.antenna_gain_dbi"),
            noise_figure_db: self.number("mmwave.noise_figure_db"),
            gap_db: self.number("mmwave.gap_db"),
            max_bits: self.number("mmwave.max_bits"),
            polarisation,
            combining: if is("mmwave.combining", "switch") { Combining::Switch } else { Combining::Add },
            attenuation_db_per_km: gases_db_per_km(frequency_ghz)
                + rain::radio_db_per_km(rain_mm_per_h, frequency_ghz, polarisation),
        })
    }

    fn fso(&self, units: usize, visibility_km: Option<f64>, rain_mm_per_h: f64) -> Fso {
        let wavelength_nm = self.number("fso.wavelength_nm");
        let of_the_air =
            visibility_km.map(|km| kim_db_per_km(km, wavelength_nm)).or(self.optional("fso.attenuation_db_per_km"));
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
            // A reported visibility already holds the rain, so the two do not add up. Under a record, only a block has an attenuation.
            attenuation_db_per_km: of_the_air.map_or(f64::NAN, |loss| loss.max(rain::optical_db_per_km(rain_mm_per_h))),
            pointing_jitter_mrad: self.optional("fso.pointing_jitter_mrad").unwrap_or(0.0),
            fixed_capacity_mbps: self.list("fso.fixed_capacity_mbps", units),
            turbulence: self.settings.pair("fso.gamma_gamma").map_or_else(from_cn2, Turbulence::Shapes),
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
