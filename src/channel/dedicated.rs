//! The capacities of the links that take no RF time from the users.

use crate::model::{Combining, Parameters};

impl Parameters {
    /// An RU's optical, millimetre-wave and fibre capacities, where an optical symbol carries `optical_bits`. A link that it
    /// lacks has the capacity 0.
    pub fn link_capacities_mbps(&self, unit: usize, optical_bits: f64) -> [f64; 3] {
        let has = self.fronthaul.links_of(unit);
        let optical_mbps = match &self.fso.fixed_capacity_mbps {
            _ if !has.fso => 0.0,
            Some(fixed_mbps) => fixed_mbps[unit],
            // An OOK symbol carries at most one bit.
            None => self.fso.bandwidth_mhz * optical_bits.clamp(0.0, 1.0),
        };
        let mmwave = self.mmwave.as_ref().filter(|_| has.mmwave);
        let mmwave_mbps = mmwave.map_or(0.0, |mmwave| mmwave.capacity_mbps(self.fronthaul.distance_m[unit]));
        [optical_mbps, mmwave_mbps, if has.fibre { self.fibre_mbps[unit] } else { 0.0 }]
    }

    /// What those three carry together.
    pub fn dedicated_mbps(&self, [optical_mbps, mmwave_mbps, fibre_mbps]: [f64; 3]) -> f64 {
        let wireless_mbps = match self.mmwave.as_ref().map(|mmwave| mmwave.combining) {
            Some(Combining::Switch) => optical_mbps.max(mmwave_mbps),
            Some(Combining::Add) | None => optical_mbps + mmwave_mbps,
        };
        fibre_mbps + wireless_mbps
    }
}
