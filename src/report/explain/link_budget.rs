//! One block's link budget: from each user to the RUs, and from each RU to the central unit.

use super::unit_table::{unit_line, unit_table};
use crate::audit::formulas::Matrix;
use crate::channel::reference::Fading;
use crate::model::{Links, Position, Row};
use crate::report::text_table::{Line, align};

pub(super) fn text(fading: &Fading, names: &[String], row: &Row, whole: bool) -> String {
    let p = fading.parameters;
    let channels: Vec<Matrix> = (0..p.sizes.radio_units).map(|m| fading.access(m)).collect();
    let data_share = p.data_bandwidth_mhz() / p.rf.bandwidth_mhz;
    let pilots = p.pilots.map_or(String::new(), |pilots| {
        format!(", estimated from {} pilots that leave {:.1}% of the samples", pilots.count, 100.0 * data_share)
    });
    let title = format!("Access, under {:.2} dBm of noise{pilots}", p.noise_dbm());
    let capacity = |m: usize| row.dedicated_links_mbps(m).iter().sum::<f64>();
    let most = if p.fronthaul.links.is_some() { "capacity beside RF" } else { "optical capacity" };
    align(&title, (0..p.sizes.users).map(|k| user(fading, &channels, k)))
        + &unit_table("Fronthaul", p.sizes.radio_units, whole, (most, &capacity), |m| unit(fading, names, row, m))
}

fn decibels(ratio: f64) -> String {
    format!("{:.2}", 10.0 * ratio.log10())
}

fn placed(line: Line, [x, y]: Position) -> Line {
    line.right("x m", format!("{x:.1}")).right("y m", format!("{y:.1}"))
}

/// Under a layout the figures are those at the user's strongest RU, and otherwise over all RUs.
fn user(fading: &Fading, channels: &[Matrix], k: usize) -> Line {
    let (p, drop) = (fading.parameters, fading.parameters.large_scale.as_deref());
    let (mut line, mut heard_at) = (Line::default().right("user", k), channels);
    match drop.and_then(|drop| Some((drop, p.layout.as_ref()?, drop.sites.as_ref()?))) {
        Some((drop, layout, sites)) => {
            let gain = |m: usize| drop.gains[m * p.sizes.users + k];
            let m = (0..channels.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(0);
            let distance_m = layout.access_distance_m(m, layout.offset(sites.radio_units[m], sites.users[k]));
            let path_gain_db = p.access_gain_db(distance_m);
            heard_at = &channels[m..=m];
            line = placed(line, sites.users[k])
                .right("strongest RU", m)
                .right("distance m", format!("{distance_m:.1}"))
                .right("path gain dB", format!("{path_gain_db:.2}"))
                .right(
                    "shadowing dB",
                    format!("{:.2}", (1e3 * gain(m).log10() - 100.0 * path_gain_db).round() / 100.0 + 0.0),
                );
        }
        None => {
            line.figure("distance m", p.access.distance_m[k]);
            line.figure("path gain dB", format!("{:.2}", p.access_gain_db(p.access.distance_m[k])));
        }
    }
    let backoff_db = drop.map_or(0.0, |drop| 10.0 * drop.power_shares[k].log10());
    line.figure("power dBm", format!("{:.2}", p.access.power_dbm[k] + backoff_db));
    if let Some(drop) = drop.filter(|_| p.pilots.is_some()) {
        line.figure("pilot", drop.pilots[k]);
    }
    let power: f64 = heard_at.iter().map(|channel| channel.column(k).norm_squared()).sum();
    line.figure("SNR an antenna dB", decibels(power / (heard_at.len() * p.sizes.ru_antennas) as f64));
    p.objective.iter().for_each(|objective| line.figure("weight", objective.weights[k]));
    line
}

fn unit(fading: &Fading, names: &[String], row: &Row, m: usize) -> Line {
    let (p, mut line) = (fading.parameters, unit_line(names, m));
    let capacity = |list: &[f64]| list.get(m).map_or("-".into(), |mbps| format!("{mbps:.2}"));
    if let Some(sites) = p.large_scale.as_ref().and_then(|drop| drop.sites.as_ref()) {
        line = placed(line, sites.radio_units[m]);
    }
    line.figure("distance m", (p.fronthaul.distance_m[m] * 100.0).round() / 100.0);
    if p.fronthaul.links.is_some() {
        line.word("links", p.fronthaul.links_of(m).name());
    }
    // A kind of link has columns if any RU has it, and dashes where this one does not.
    let mut columns = |has: fn(Links) -> bool, figures: &dyn Fn() -> Vec<(&'static str, String)>| {
        if (0..p.sizes.radio_units).any(|unit| has(p.fronthaul.links_of(unit))) {
            for (heading, figure) in figures() {
                line.figure(heading, if has(p.fronthaul.links_of(m)) { &figure } else { "-" });
            }
        }
    };
    columns(|links| links.rf, &|| {
        vec![("RF gain dB", format!("{:.2}", p.fronthaul_gain_db(m))), ("RF Mbps", capacity(&row.c_rf_mbps))]
    });
    columns(|links| links.fso, &|| match p.fso.fixed_capacity_mbps {
        Some(_) if p.fronthaul.links.is_none() => vec![("fibre Mbps", capacity(&row.c_fso_mbps))],
        Some(_) => vec![("fixed Mbps", capacity(&row.c_fso_mbps))],
        None => [optical_budget(fading, m), vec![("optical Mbps", capacity(&row.c_fso_mbps))]].concat(),
    });
    if let Some(mmwave) = &p.mmwave {
        let distance_m = p.fronthaul.distance_m[m];
        columns(|links| links.mmwave, &|| {
            vec![
                ("gases and rain dB", format!("{:.2}", -mmwave.attenuation_db_per_km * distance_m * 1e-3)),
                ("mmWave SNR dB", format!("{:.2}", mmwave.snr_db(distance_m))),
                ("mmWave Mbps", capacity(&row.c_mmwave_mbps)),
            ]
        });
    }
    columns(|links| links.fibre, &|| vec![("fibre Mbps", capacity(&row.c_fibre_mbps))]);
    line
}

/// The steps from the weather to the amplitude at the photodetector, each under its heading.
fn optical_budget(fading: &Fading, m: usize) -> Vec<(&'static str, String)> {
    let (p, gain) = (fading.parameters, fading.optical(m)[0]);
    let mut steps = vec![
        ("weather dB", format!("{:.2}", -p.fso.attenuation_db_per_km * p.fronthaul.distance_m[m] * 1e-3)),
        ("mean g dB", decibels(p.optical_gain(m))),
    ];
    if p.fso.pointing_jitter_mrad > 0.0 {
        steps.push(("pointing dB", decibels(fading.pointing_loss(m))));
    }
    steps.extend([("faded g dB", decibels(gain)), ("P g/delta", format!("{:.3}", p.optical_scale() * gain))]);
    steps
}
