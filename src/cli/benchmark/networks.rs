//! Networks with user geometry, which do not depend on the scenario.

use super::{Figure, Section, Workload, kernels, throughput};
use crate::engine::Engine;
use crate::error::Result;
use crate::input::scenario::Scenario;
use crate::model::Scheme;

/// RUs of four antennas in moderate fog, from 650 m to 1,150 m from a central unit of 16 antennas. Each block is a drop.
struct Network {
    radio_units: usize,
    users: usize,
    side_m: f64,
    /// The capacity of a fibre in place of each optical link.
    fibre_mbps: Option<f64>,
}

const SHARED_KEYS: &str = "
network = { ru_antennas = 4, cu_antennas = 16 }
access = { power_dbm = 20, rx_gain_dbi = 0, gain_at_1m_db = -30.5, path_loss_exponent = 3.67, shadowing_db = 4 }
fso.weather = 'moderate-fog'";

const CELL_FREE: Network = Network { radio_units: 100, users: 40, side_m: 1000.0, fibre_mbps: Some(60.0) };
const LINES: [(Network, Scheme); 4] = [
    (Network { radio_units: 16, users: 16, side_m: 500.0, fibre_mbps: None }, Scheme::Hybrid),
    (Network { radio_units: 25, ..CELL_FREE }, Scheme::Hybrid),
    (CELL_FREE, Scheme::Hybrid),
    (CELL_FREE, Scheme::HybridSq),
];

impl Network {
    fn name(&self, what: &str) -> String {
        format!("{} x 4, {} users: {what}", self.radio_units, self.users)
    }

    fn workload(&self, like: &Workload) -> Result<Workload> {
        let distances: Vec<f64> =
            (0..self.radio_units).map(|m| 650.0 + 500.0 * m as f64 / (self.radio_units - 1) as f64).collect();
        let mut keys = vec![
            format!("network.radio_units={}", self.radio_units),
            format!("network.users={}", self.users),
            format!("fronthaul.distance_m={distances:?}"),
            format!("layout.side_m={}", self.side_m),
        ];
        keys.extend(self.fibre_mbps.map(|mbps| format!("fso.fixed_capacity_mbps={mbps}")));
        Ok(Workload { parameters: Scenario::from_toml(SHARED_KEYS, &keys)?.point_parameters(0, 0), ..like.clone() })
    }
}

/// Blocks a second in each network, and the objective's share of the peak in the largest.
pub(super) fn measure(engine: &Engine, like: &Workload) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (network, scheme) in LINES {
        let figure = Figure::new(Section::Network, &network.name(scheme.name()));
        figures.push(throughput::one_scheme(engine, &network.workload(like)?, scheme, figure)?);
    }
    let objective = kernels::objective(engine, &CELL_FREE.workload(like)?)?;
    figures.push(Figure { section: Section::Network, name: CELL_FREE.name(&objective.name), ..objective });
    Ok(figures)
}
