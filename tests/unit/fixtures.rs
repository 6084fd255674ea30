//! Values that many tests start from.

use crate::input::scenario::Spec;
use crate::model::*;
use crate::store::{Setup, Study};

impl Parameters {
    /// The paper's Table I, in haze, at the given sizes.
    pub fn table_one(sizes: Sizes) -> Parameters {
        Parameters {
            sizes,
            sample_rate_mhz: 40.0,
            rf: Rf {
                bandwidth_mhz: 40.0,
                wavelength_mm: 85.7,
                noise_density_dbm_per_mhz: -114.0,
                noise_figure_db: 5.0,
                reference_distance_m: 5.0,
                path_loss_exponent: 3.5,
            },
            access: Access {
                distance_m: vec![100.0; sizes.users],
                power_dbm: vec![16.0; sizes.users],
                tx_gain_dbi: 0.0,
                rx_gain_dbi: 10.0,
                shadowing_db: 0.0,
                shadowing_decorrelation_m: 0.0,
                angular_spread_deg: None,
                power_control: 0.0,
                path_loss: None,
            },
            fronthaul: Fronthaul {
                distance_m: vec![500.0; sizes.radio_units],
                power_dbm: 33.0,
                tx_gain_dbi: 10.0,
                rx_gain_dbi: 10.0,
                rician_factor_db: 6.0,
                links: None,
            },
            fso: Fso {
                power_dbm: 13.0,
                bandwidth_mhz: 1000.0,
                wavelength_nm: 1550.0,
                noise_variance_a2: 1e-14,
                responsivity: 0.5,
                divergence_mrad: 2.0,
                aperture_radius_cm: 10.0,
                attenuation_db_per_km: 4.2,
                pointing_jitter_mrad: 0.0,
                turbulence: Turbulence::Shapes([2.23, 1.54]),
                fixed_capacity_mbps: None,
            },
            mmwave: None,
            fibre_mbps: Vec::new(),
            solver: SolverSettings {
                method: Solver::Joint,
                effort: Effort::Standard,
                alpha0: None,
                aco_variant: AcoVariant::Modified,
                gss_tolerance: 0.02,
                aco_tolerance_mbps: 0.01,
                aco_max_steps: 2000,
            },
            layout: None,
            pilots: None,
            objective: None,
            lsfd_draws: None,
            large_scale: None,
        }
    }

    /// With RUs and users dropped afresh in each block, under the path loss and shadowing of the cell-free book.
    pub fn dropped(mut self, side_m: f64) -> Parameters {
        self.layout = Some(Layout {
            side_m,
            radio_units: Positions::Uniform,
            users: Positions::Uniform,
            wrap_around: false,
            ru_height_m: vec![10.0; self.sizes.radio_units],
            blocks_per_drop: 1,
            central_unit: None,
        });
        let path_loss = Some(PathLoss { gain_at_1m_db: -30.5, exponent: 3.67 });
        self.access = Access { distance_m: Vec::new(), rx_gain_dbi: 0.0, shadowing_db: 4.0, path_loss, ..self.access };
        self
    }
}

impl Study {
    pub fn example(scenario: &str) -> Study {
        Study::new(Spec::from_toml(scenario).unwrap(), Setup::default())
    }
}
