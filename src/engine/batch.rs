//! One batch through every scheme, on one backend.

use super::capacities::Capacities;
use super::dispatch::Prepared;
use super::outcome::{Outcome, failed_row, is_well_conditioned};
use super::schemes::Schemes;
use super::task::{Request, Task, inputs};
use crate::audit;
use crate::error::Result;
use crate::kernels::Kernels;
use crate::model::{Row, Scheme};

/// One block's rows.
pub(super) struct Finished {
    pub rows: Vec<Row>,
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
        let drop = parameters.large_scale.as_ref().map(|drop| (drop.order, drop.noise_roots.is_empty()));
        (parameters.sizes, solver.method, solver.effort, solver.aco_variant, files, drop)
    };
    kind(a) == kind(b) && a.parameters.objective == b.parameters.objective
}

/// Solves tasks that are all `alike`.
pub(super) fn solve(kernels: &mut dyn Kernels, request: &Request, tasks: &[&Task]) -> Result<Vec<Finished>> {
    let (sizes, epsilon) = (tasks[0].parameters.sizes, kernels.epsilon());
    let double = epsilon < f64::from(f32::EPSILON);
    let links = kernels.prepare(request.seed, &inputs(tasks))?;
    let links: Vec<_> = links.chunks(sizes.radio_units).collect();
    let capacities: Vec<_> =
        tasks.iter().zip(&links).map(|(task, links)| Capacities::new(&task.parameters, links)).collect();
    let finite =
        |i: usize| links[i].iter().all(|link| (link.optical_nats + link.radio_nats + link.eigenvalues[0]).is_finite());
    let usable = |&i: &usize| {
        finite(i)
            && !tasks[i].parameters.large_scale.as_ref().is_some_and(|drop| drop.unresolved)
            && (double || links[i].iter().all(|link| is_well_conditioned(link, sizes.users, epsilon)))
    };
    let places: Vec<usize> = (0..tasks.len()).filter(usable).collect();
    let instances = places.iter().map(|&i| capacities[i].instance(&tasks[i].parameters, links[i], i)).collect();

    let mut schemes = Schemes::new(Prepared { kernels, request, tasks }, instances);
    let outcomes = if places.is_empty() { Vec::new() } else { schemes.all()? };
    let channels =
        if request.save_matrices && !places.is_empty() { schemes.batch.kernels.channels(&places)? } else { Vec::new() };

    let mut finished = Vec::with_capacity(tasks.len());
    for (i, task) in tasks.iter().enumerate() {
        let Ok(place) = places.binary_search(&i) else {
            let rows = request.schemes.iter().map(|&scheme| failed_row(task, scheme, double)).collect();
            finished.push(Finished { rows, resolved: false, audit_error: None });
            continue;
        };
        let outcomes: Vec<&Outcome> = outcomes.iter().map(|scheme| &scheme[place]).collect();
        let row = |(&scheme, outcome): (&Scheme, &&Outcome)| match outcome.trusted {
            true => outcome.row(task, scheme, &capacities[i]),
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
        match channels.get(place) {
            Some(normalised) => attach_channel(&mut rows, task, normalised),
            None => rows.iter_mut().for_each(|row| (row.transform_re, row.transform_im) = (Vec::new(), Vec::new())),
        }
        finished.push(Finished { rows, resolved: true, audit_error });
    }
    Ok(finished)
}

/// Gives each row H: as it was given, or from the kernels' G.
fn attach_channel(rows: &mut [Row], task: &Task, normalised: &[crate::model::Complex]) {
    let scales: Vec<f64> = (0..task.parameters.sizes.users).map(|k| task.parameters.user_scale(k)).collect();
    let drawn = || normalised.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry / scale).collect();
    let channel = task.given.access.clone().unwrap_or_else(drawn);
    for row in rows {
        (row.h_re, row.h_im) = channel.iter().map(|entry| (entry.re, entry.im)).unzip();
    }
}
