//! One block's link capacities, by the audit's own formulas.

use std::f64::consts::PI;

use super::formulas::{ook_bits, water_filling_bits};
use crate::channel::from_db;
use crate::channel::reference::Fading;
use crate::model::{Capacities, Combining, MmWave};

/// Where rounding leaves a choice of optical gains, the one nearest to the reported capacity is taken.
pub(super) fn capacities(fading: &Fading, reported_optical_mbps: &[f64]) -> Capacities {
    if let Some(given) = &fading.given.capacities {
        return Capacities::clone(given);
    }
    let p = fading.parameters;
    let optical = |m: usize| {
        let capacities =
            fading.optical(m).into_iter().map(|gain| p.fso.bandwidth_mhz * ook_bits(p.optical_scale() * gain));
        let distance = |mbps: &f64| (mbps - reported_optical_mbps[m]).abs();
        capacities.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(f64::NAN)
    };
    let snr = from_db(p.fronthaul.power_dbm - p.noise_dbm());
    let switches = p.mmwave.as_ref().is_some_and(|radio| radio.combining == Combining::Switch);
    let mut truth = Capacities::default();
    for m in 0..p.sizes.radio_units {
        let has = p.fronthaul.links_of(m);
        let radio = has.rf.then(|| p.rf.bandwidth_mhz * water_filling_bits(fading.fronthaul(m), snr));
        let light = has.fso.then(|| p.fso.fixed_capacity_mbps.as_ref().map_or_else(|| optical(m), |fixed| fixed[m]));
        let wave = p.mmwave.as_ref().filter(|_| has.mmwave).map(|link| mmwave_mbps(link, p.fronthaul.distance_m[m]));
        let fibre = has.fibre.then(|| p.fibre_mbps[m]);
        let [radio, light, wave, fibre] = [radio, light, wave, fibre].map(Option::unwrap_or_default);
        let unused = if switches { light.min(wave) } else { 0.0 };
        truth.dedicated_mbps.push(light + wave + fibre - unused);
        truth.radio_mbps.push(radio);
        truth.optical_mbps.push(light);
        truth.mmwave_mbps.push(wave);
        truth.fibre_mbps.push(fibre);
    }
    truth
}

/// Friis's equation, in milliwatts.
fn mmwave_mbps(link: &MmWave, distance_m: f64) -> f64 {
    let wavelength_m = 299_792_458.0 / (link.frequency_ghz * 1e9);
    let spreading = (wavelength_m / (4.0 * PI * distance_m)).powi(2);
    let atmosphere = from_db(-link.attenuation_db_per_km).powf(distance_m / 1000.0);
    let received_mw = from_db(link.power_dbm) * from_db(link.antenna_gain_dbi).powi(2) * spreading * atmosphere;
    let noise_mw = from_db(-114.0) * link.bandwidth_mhz * from_db(link.noise_figure_db);
    let snr = received_mw / (noise_mw * from_db(link.gap_db));
    link.bandwidth_mhz * (1.0 + snr).min(link.max_bits.exp2()).log2()
}
