//! The links from an RU to the central unit, and their capacities in one block.

use super::PerUnit;

/// Which links one RU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Links {
    pub fso: bool,
    pub mmwave: bool,
    /// The radio that takes its time from the users' band.
    pub rf: bool,
    pub fibre: bool,
}

impl Links {
    /// What each RU has unless the scenario says otherwise.
    pub const PAPER: Links = Links { fso: true, mmwave: false, rf: true, fibre: false };

    /// Every combination, as scenarios and results write it.
    pub const NAMES: [&str; 15] = [
        "fso",
        "mmwave",
        "rf",
        "fibre",
        "fso+mmwave",
        "fso+rf",
        "fso+fibre",
        "mmwave+rf",
        "mmwave+fibre",
        "rf+fibre",
        "fso+mmwave+rf",
        "fso+mmwave+fibre",
        "fso+rf+fibre",
        "mmwave+rf+fibre",
        "fso+mmwave+rf+fibre",
    ];

    /// Reads links that are joined by `+`, in any order and letter case. None may come twice.
    pub fn from_name(name: &str) -> Option<Links> {
        let mut links = Links { fso: false, mmwave: false, rf: false, fibre: false };
        for word in name.split('+') {
            let present = match word.trim().to_lowercase().as_str() {
                "fso" => &mut links.fso,
                "mmwave" => &mut links.mmwave,
                "rf" => &mut links.rf,
                "fibre" | "fiber" => &mut links.fibre,
                _ => return None,
            };
            if std::mem::replace(present, true) {
                return None;
            }
        }
        Some(links)
    }

    pub fn name(self) -> &'static str {
        Links::NAMES.into_iter().find(|name| Links::from_name(name) == Some(self)).expect("an RU has a link")
    }
}

/// The line-of-sight radio of each RU that has one. It has a band of its own, and neither fades nor interferes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MmWave {
    pub frequency_ghz: f64,
    pub bandwidth_mhz: f64,
    pub power_dbm: f64,
    /// At each end.
    pub antenna_gain_dbi: f64,
    pub noise_figure_db: f64,
    /// The loss to coding, pointing and radomes.
    pub gap_db: f64,
    /// The most bits per second and hertz.
    pub max_bits: f64,
    pub polarisation: Polarisation,
    pub combining: Combining,
    /// The loss to gases and to the block's rain.
    pub attenuation_db_per_km: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Polarisation {
    Vertical,
    Horizontal,
}

/// How an RU uses an optical and a millimetre-wave link together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combining {
    Add,
    /// It sends on the better one alone.
    Switch,
}

/// Each RU's capacities in one block. A link that it lacks has the capacity 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Capacities {
    /// What its links carry together without taking RF time from the users.
    pub dedicated_mbps: PerUnit<f64>,
    /// What its RF link would carry with all of the RF time.
    pub radio_mbps: PerUnit<f64>,
    pub optical_mbps: PerUnit<f64>,
    /// This and the next are empty unless the scenario names its links.
    pub mmwave_mbps: Vec<f64>,
    pub fibre_mbps: Vec<f64>,
}
