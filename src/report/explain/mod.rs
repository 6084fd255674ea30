//! One block, replayed and set out for reading.

mod link_budget;
mod unit_table;

use std::f64::consts::LN_2;

use unit_table::{BRIEF_UNITS, unit_line, unit_table};

use crate::audit::formulas::{received, transforms};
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

/// The link budget, and each scheme's result and trace. `names` are the RUs', if they have any.
pub(crate) fn explain(
    engine: &Engine,
    request: &Request,
    task: &Task,
    names: &[String],
    whole_trace: bool,
) -> Result<String> {
    let solved = engine.worker().solve(request, std::slice::from_ref(task))?;
    let fading = Fading { parameters: &task.parameters, seed: request.seed, block: task.block, given: &task.given };
    let drop = solved.rows[0].drop.map_or(String::new(), |drop| format!(" (drop {drop})"));
    let mut text = format!(
        "Block {}{drop} of point {}, seed {}, on {}\n\n",
        task.block, task.point, request.seed, solved.device.name
    );
    text += &link_budget::text(&fading, names, &solved.rows[0], whole_trace);
    for row in &solved.rows {
        text += &result(&fading, names, row, whole_trace);
        let steps = engine.trace(request.seed, task, row.scheme, row.double_precision)?;
        text += &trace(&task.parameters, row.scheme, &steps, whole_trace);
    }
    Ok(text + &format!("Audit: worst relative error {:.1e} against f64.\n", solved.audit.worst_error))
}

fn list(values: impl Iterator<Item = f64>) -> String {
    values.map(|value| format!("{value:.2}")).collect::<Vec<_>>().join(" ")
}

fn result(fading: &Fading, names: &[String], row: &Row, whole: bool) -> String {
    let name = row.scheme.name();
    let Some(rate) = row.sum_rate_mbps else { return format!("{name}: failed\n\n") };
    let bound = row.upper_bound_mbps.map_or(String::new(), |bound| format!(" (at most {bound:.3})"));
    let precision = if row.double_precision { ", in f64" } else { "" };
    let objective = fading.parameters.objective.as_ref().zip(row.objective_mbps);
    let objective = objective
        .map_or(String::new(), |(objective, mbps)| format!(", objective ({}) {mbps:.3} Mbps,", objective.goal.name()));
    let title = format!(
        "{name}: {rate:.3} Mbps{bound}{objective} at alpha0 = {:.4}, {} after {} steps{precision}",
        row.alpha0,
        row.status.name(),
        row.iterations
    );
    let transforms = transforms(row, fading.parameters.sizes.ru_antennas);
    let unit = |m: usize| {
        let mut line = unit_line(names, m).right("alpha", format!("{:.4}", row.alpha[m]));
        row.fronthaul_value.get(m).inspect(|value| line.figure("fronthaul value", format!("{value:.4}")));
        let Some(transform) = transforms.get(m) else {
            if let Some(bits) = row.fronthaul_bits.get(m) {
                line.figure("I_m bits", format!("{bits:.2}"));
            }
            return line;
        };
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
    let shown: Vec<usize> =
        (0..steps.len()).filter(|&i| whole || if steps[i].ascent { spaced(i) } else { last_at_alpha0(i) }).collect();
    let weight = parameters.objective.as_ref().map_or(1.0, |objective| objective.largest_weight());
    let line = |&i: &usize| {
        let Step { round, ascent, job } = &steps[i];
        let ranks: Vec<usize> = job.nats_by_unit().map(rank).collect();
        let line = Line::default()
            .right("round", round)
            .left("kernel", if *ascent { format!("ascend {}", job.evaluations) } else { "convex step".into() })
            .right("alpha0", format!("{:.4}", 1.0 / inverse_alpha0(job)));
        let objective = match job.value * weight * parameters.data_bandwidth_mhz() / LN_2 {
            mbps if mbps.is_nan() => "lost to rounding".into(),
            mbps => format!("{mbps:.3}"),
        };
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
