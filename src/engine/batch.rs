//! One batch through every scheme, on one backend.

use super::dispatch::Prepared;
use super::fronthaul_value::fronthaul_value;
use super::outcome::{Outcome, failed_row, is_well_conditioned};
use super::schemes::Schemes;
use super::task::{Detail, Request, Task, inputs};
use crate::audit;
use crate::error::Result;
use crate::kernels::{Kernels, Link, is_double};
use crate::model::{Capacities, Complex, Row, Scheme};

/// One block's rows.
pub(super) struct Finished {
    pub rows: Vec<Row>,
    /// One for each row, if they were asked for.
    pub details: Vec<Detail>,
    /// Whether the precision resolved the block's channels. If not, its rows are failed ones.
    pub resolved: bool,
    /// The audit's worst error, if the block was audited.
    pub audit_error: Option<f64>,
}

/// Whether two tasks can share a batch.
pub(super) fn alike(a: &Task, b: &Task) -> bool {
    let kind = |task: &Task| {
        let (given, parameters, solver) = (&task.given, &task.parameters, &task.parameters.solver);
        let files = [given.access.is_some(), given.fronthaul.is_some(), given.optical.is_some()];
        let drop = parameters.large_scale.as_ref().map(|drop| (drop.order, drop.has_correlated_noise()));
        (parameters.sizes, solver.method, solver.effort, solver.aco_variant, files, drop)
    };
    kind(a) == kind(b) && a.parameters.objective == b.parameters.objective
}

/// A block as the kernels drew it.
pub(crate) struct Drawn {
    /// G, flat (M, N, K).
    pub channel: Vec<Complex>,
    pub capacities: Capacities,
}

/// The places of the tasks whose channels this rounding error resolves.
fn resolved_places(tasks: &[&Task], links: &[&[Link]], epsilon: f64) -> Vec<usize> {
    let (double, users) = (is_double(epsilon), tasks[0].parameters.sizes.users);
    let is_finite = |link: &Link| (link.optical_nats + link.radio_nats + link.eigenvalues[0]).is_finite();
    let usable = |&i: &usize| {
        !tasks[i].parameters.large_scale.as_ref().is_some_and(|drop| drop.unresolved)
            && links[i].iter().all(|link| is_finite(link) && (double || is_well_conditioned(link, users, epsilon)))
    };
    (0..tasks.len()).filter(usable).collect()
}

fn capacities_of(task: &Task, links: &[Link]) -> Capacities {
    task.given.capacities.as_deref().cloned().unwrap_or_else(|| Capacities::new(&task.parameters, links))
}

/// Draws tasks that are all `alike`. A block that the precision does not resolve gives `None`.
pub(super) fn draw(kernels: &mut dyn Kernels, seed: u64, tasks: &[&Task]) -> Result<Vec<Option<Drawn>>> {
    let links = kernels.prepare(seed, &inputs(tasks))?;
    let links: Vec<_> = links.chunks(tasks[0].parameters.sizes.radio_units).collect();
    let places = resolved_places(tasks, &links, kernels.epsilon());
    let mut drawn: Vec<Option<Drawn>> = tasks.iter().map(|_| None).collect();
    for (&i, channel) in places.iter().zip(kernels.channels(&places)?) {
        drawn[i] = Some(Drawn { channel, capacities: capacities_of(tasks[i], links[i]) });
    }
    Ok(drawn)
}

/// Solves tasks that are all `alike`.
pub(super) fn solve(kernels: &mut dyn Kernels, request: &Request, tasks: &[&Task]) -> Result<Vec<Finished>> {
    let double = is_double(kernels.epsilon());
    let links = kernels.prepare(request.seed, &inputs(tasks))?;
    let links: Vec<_> = links.chunks(tasks[0].parameters.sizes.radio_units).collect();
    let capacities: Vec<_> = tasks.iter().zip(&links).map(|(task, links)| capacities_of(task, links)).collect();
    let places = resolved_places(tasks, &links, kernels.epsilon());
    let instances = places.iter().map(|&i| capacities[i].instance(&tasks[i].parameters, links[i], i)).collect();

    let mut schemes = Schemes::new(Prepared { kernels, request, tasks }, instances);
    let outcomes = if places.is_empty() { Vec::new() } else { schemes.all()? };
    let needs_channels = (request.save_matrices || request.fronthaul_value) && !places.is_empty();
    let channels = if needs_channels { schemes.batch.kernels.channels(&places)? } else { Vec::new() };

    let mut finished = Vec::with_capacity(tasks.len());
    for (i, task) in tasks.iter().enumerate() {
        let Ok(place) = places.binary_search(&i) else {
            let rows = request.schemes.iter().map(|&scheme| failed_row(task, scheme, double)).collect();
            let details = vec![Detail::default(); if request.details { request.schemes.len() } else { 0 }];
            finished.push(Finished { rows, details, resolved: false, audit_error: None });
            continue;
        };
        let outcomes: Vec<&Outcome> = outcomes.iter().map(|scheme| &scheme[place]).collect();
        let row = |(&scheme, outcome): (&Scheme, &&Outcome)| match outcome.trusted {
            true => {
                let mut row = outcome.row(failed_row(task, scheme, double), &task.parameters, &capacities[i]);
                if request.fronthaul_value {
                    let instance = &schemes.instances[place];
                    row.fronthaul_value =
                        fronthaul_value(scheme, &task.parameters, instance, &channels[place], outcome);
                }
                row
            }
            false => failed_row(task, scheme, true),
        };
        let mut rows: Vec<Row> = request.schemes.iter().zip(&outcomes).map(row).collect();
        let mut audit_error = None;
        if task.audit {
            let weights: Vec<&[f64]> = outcomes.iter().map(|outcome| &outcome.solution.job.weights[..]).collect();
            audit_error = Some(audit::check(&task.parameters, request.seed, &task.given, &rows, &weights)?);
        }
        // An objective has the users' rates measured whether or not they were asked for.
        for row in rows.iter_mut().filter(|_| !request.user_rates) {
            (row.user_rate_sic_mbps, row.user_rate_mmse_mbps) = Default::default();
        }
        match channels.get(place).filter(|_| request.save_matrices) {
            Some(normalised) => attach_channel(&mut rows, task, normalised),
            None if request.details => {}
            None => rows.iter_mut().for_each(|row| (row.transform_re, row.transform_im) = (Vec::new(), Vec::new())),
        }
        let details =
            outcomes.iter().filter(|_| request.details).map(|outcome| outcome.detail(&task.parameters)).collect();
        finished.push(Finished { rows, details, resolved: true, audit_error });
    }
    Ok(finished)
}

/// Gives each row H: as it was given, or from the kernels' G.
pub(crate) fn attach_channel(rows: &mut [Row], task: &Task, normalised: &[Complex]) {
    let scales: Vec<f64> = (0..task.parameters.sizes.users).map(|k| task.parameters.user_scale(k)).collect();
    let drawn = || normalised.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry / scale).collect();
    let channel = task.given.access.clone().unwrap_or_else(drawn);
    for row in rows {
        (row.h_re, row.h_im) = channel.iter().map(|entry| (entry.re, entry.im)).unzip();
    }
}
