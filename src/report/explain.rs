//! One block, replayed and set out for reading.

use std::f64::consts::LN_2;

use crate::audit::formulas::{Matrix, received, transforms};
use crate::channel::reference::Fading;
use crate::engine::trace::Step;
use crate::engine::{Engine, Request, Task};
use crate::error::Result;
use crate::model::{Parameters, Quantiser, Row, Scheme};
use crate::report::text_table::{Line, align};
use crate::solver::time_split::inverse_alpha0;

/// A row of a quantiser is in use from this part of its RU's bits on.
const IN_USE: f64 = 0.01;
/// The lines of a trace that are shown unless all are asked for.
const BRIEF_LINES: usize = 40;
/// Above this many RUs, the trace sums them up, and a table of RUs has only this many unless all are asked for.
const BRIEF_UNITS: usize = 16;

/// The link budget, and each scheme's result and trace.
pub(crate) fn explain(engine: &Engine, request: &Request, task: &Task, whole_trace: bool) -> Result<String> {
    let solved = engine.worker().solve(request, std::slice::from_ref(task))?;
    let fading = Fading { parameters: &task.parameters, seed: request.seed, block: task.block, given: &task.given };
    let mut text =
        format!("Block {} of point {}, seed {}, on {}\n\n", task.block, task.point, request.seed, solved.device.name);
    text += &link_budget(&fading, &solved.rows[0], whole_trace);
    for row in &solved.rows {
        text += &result(&fading, row, whole_trace);
        let steps = engine.trace(request.seed, task, row.scheme, row.double_precision)?;
        text += &trace(&task.parameters, row.scheme, &steps, whole_trace);
    }
    Ok(text + &format!("Audit: worst relative error {:.1e} against f64.\n", solved.audit.worst_error))
}

fn decibels(ratio: f64) -> String {
    format!("{:.2}", 10.0 * ratio.log10())
}

fn list(values: impl Iterator<Item = f64>) -> String {
    values.map(|value| format!("{value:.2}")).collect::<Vec<_>>().join(" ")
}

/// A table of the RUs. In brief it has those that `weight` ranks highest, which the title calls `most`.
fn unit_table(
    title: &str,
    count: usize,
    whole: bool,
    most: (&str, &dyn Fn(usize) -> f64),
    line: impl Fn(usize) -> Line,
) -> String {
    let (mut units, (most, weight)) = ((0..count).collect::<Vec<usize>>(), most);
    if whole || count <= BRIEF_UNITS {
        return align(title, units.into_iter().map(line));
    }
    units.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
    let title = format!("{title} (the {BRIEF_UNITS} of {count} RUs with the most {most}; --whole-trace shows all)");
    align(&title, units.into_iter().take(BRIEF_UNITS).map(line))
}

fn link_budget(fading: &Fading, row: &Row, whole: bool) -> String {
    let p = fading.parameters;
    let channels: Vec<Matrix> = (0..p.sizes.radio_units).map(|m| fading.access(m)).collect();
    let antennas = (p.sizes.radio_units * p.sizes.ru_antennas) as f64;
    let user = |k: usize| {
        let snr = channels.iter().map(|channel| channel.column(k).norm_squared()).sum::<f64>() / antennas;
        Line::default()
            .right("user", k)
            .right("distance m", p.access.distance_m[k])
            .right("power dBm", p.access.power_dbm[k])
            .right("path gain dB", format!("{:.2}", p.access_gain_db(k)))
            .right("SNR an antenna dB", decibels(snr))
    };
    let capacity = |list: &[f64], m: usize| list.get(m).map_or("-".into(), |mbps| format!("{mbps:.2}"));
    let unit = |m: usize| {
        let line = Line::default().right("RU", m).right("distance m", p.fronthaul.distance_m[m]);
        let line = line
            .right("RF gain dB", format!("{:.2}", p.fronthaul_gain_db(m)))
            .right("RF Mbps", capacity(&row.c_rf_mbps, m));
        if p.fso.fixed_capacity_mbps.is_some() {
            return line.right("fibre Mbps", capacity(&row.c_fso_mbps, m));
        }
        let gain = fading.optical(m)[0];
        line.right("weather dB", format!("{:.2}", -p.fso.attenuation_db_per_km * p.fronthaul.distance_m[m] * 1e-3))
            .right("mean g dB", decibels(p.optical_gain(m)))
            .right("faded g dB", decibels(gain))
            .right("P g/delta", format!("{:.3}", p.optical_scale() * gain))
            .right("optical Mbps", capacity(&row.c_fso_mbps, m))
    };
    let optical = |m: usize| row.c_fso_mbps.get(m).copied().unwrap_or(0.0);
    align(&format!("Access, under {:.2} dBm of noise", p.noise_dbm()), (0..p.sizes.users).map(user))
        + &unit_table("Fronthaul", p.sizes.radio_units, whole, ("optical capacity", &optical), unit)
}

fn result(fading: &Fading, row: &Row, whole: bool) -> String {
    let name = row.scheme.name();
    let Some(rate) = row.sum_rate_mbps else { return format!("{name}: failed\n\n") };
    let bound = row.upper_bound_mbps.map_or(String::new(), |bound| format!(" (at most {bound:.3})"));
    let precision = if row.double_precision { ", in f64" } else { "" };
    let title = format!(
        "{name}: {rate:.3} Mbps{bound} at alpha0 = {:.4}, {} after {} steps{precision}",
        row.alpha0,
        row.status.name(),
        row.iterations
    );
    let transforms = transforms(row, fading.parameters.sizes.ru_antennas);
    let unit = |m: usize| {
        let line = Line::default().right("RU", m).right("alpha", format!("{:.4}", row.alpha[m]));
        let Some(transform) = transforms.get(m) else { return line };
        let received = received(transform, &fading.access(m));
        let scalar = row.scheme.properties().quantiser == Quantiser::Scalar;
        let gains: Vec<f64> = if scalar {
            received.column_iter().map(|c| c.norm()).collect()
        } else {
            received.singular_values().data.into()
        };
        let bits: Vec<f64> = gains.iter().map(|gain| (gain * gain).ln_1p() / LN_2).collect();
        line.right("rank", rank(&bits))
            .right("I_m bits", format!("{:.2}", row.fronthaul_bits[m]))
            .left(if scalar { "bits of each antenna" } else { "bits of each direction" }, list(bits.into_iter()))
    };
    let user = |k: usize| {
        let line = Line::default().right("user", k).right("SIC Mbps", format!("{:.2}", row.user_rate_sic_mbps[k]));
        line.right("MMSE Mbps", format!("{:.2}", row.user_rate_mmse_mbps[k]))
    };
    let bits = |m: usize| row.fronthaul_bits.get(m).copied().unwrap_or(0.0);
    unit_table(&title, row.alpha.len(), whole, ("bits", &bits), unit)
        + &align(&format!("Users under {name}"), (0..row.user_rate_sic_mbps.len()).map(user))
}

fn rank(rows: &[f64]) -> usize {
    let least = IN_USE * rows.iter().sum::<f64>();
    rows.iter().filter(|&&row| row > least).count()
}

fn trace(parameters: &Parameters, scheme: Scheme, steps: &[Step], whole: bool) -> String {
    // In brief, Algorithm 2 shows only its last step at each α0, and any other solver evenly spaced ones.
    let last_at_alpha0 =
        |i: usize| steps.get(i + 1).is_none_or(|next| next.job.inverse_alpha0 != steps[i].job.inverse_alpha0);
    let spaced = |i: usize| (steps.len() - 1 - i).is_multiple_of(steps.len().div_ceil(BRIEF_LINES));
    let shown: Vec<usize> = (0..steps.len())
        .filter(|&i| whole || if steps[i].steps.is_some() { spaced(i) } else { last_at_alpha0(i) })
        .collect();
    let line = |&i: &usize| {
        let Step { round, steps, job } = &steps[i];
        let ranks: Vec<usize> = job.nats.chunks(job.nats.len() / job.units.len()).map(rank).collect();
        let line = Line::default()
            .right("round", round)
            .left("kernel", steps.map_or("convex step".into(), |steps| format!("ascend {steps}")))
            .right("alpha0", format!("{:.4}", 1.0 / inverse_alpha0(job)));
        let objective = format!("{:.3}", job.value * parameters.rf.bandwidth_mhz / LN_2);
        if job.units.len() > BRIEF_UNITS {
            let on_radio = job.units.iter().filter(|unit| unit.radio * unit.share > IN_USE).count();
            return line.right("RUs with RF time", on_radio).right("objective Mbps", objective);
        }
        line.left("ranks", ranks.iter().map(usize::to_string).collect::<Vec<_>>().join("+"))
            .right("objective Mbps", objective)
            .left("multipliers", list(job.units.iter().map(|unit| unit.multiplier)))
    };
    let cut = if shown.len() < steps.len() {
        format!(" ({} of {} lines; --whole-trace shows all)", shown.len(), steps.len())
    } else {
        String::new()
    };
    align(&format!("Trace of {}{cut}", scheme.name()), shown.iter().map(line))
}
