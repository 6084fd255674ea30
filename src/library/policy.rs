//! The rows of policies: functions of the user's that choose the quantisers of a batch.

use super::batch::{Batch, finite};
use super::draw::assemble;
use super::evaluate::{Scorer, at_most_square};
use super::pieces::Pieces;
use crate::audit;
use crate::engine::outcome::failed_row;
use crate::engine::{AuditTotals, Drawn, Request, Solved, Task, Worker, attach_channel};
use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::model::{Complex, Row, Scheme};

/// What a policy returns.
pub(crate) struct Quantisers {
    pub shape: Vec<usize>,
    pub entries: Vec<Complex>,
}

/// Calls the policy of this name.
pub(crate) type Policies<'a> = &'a (dyn Fn(&str, Batch<'static>) -> Result<Quantisers> + Sync);

/// Puts the rows of the scenario's policies behind those that each task has in `solved`.
pub(crate) fn add_policy_rows(
    worker: &mut Worker,
    (scenario, policies): (&Scenario, Policies),
    request: &Request,
    tasks: &[Task],
    solved: &mut Solved,
) -> Result<()> {
    let names = &scenario.schemes()[request.schemes.len()..];
    let mut own_rows = std::mem::take(&mut solved.rows).into_iter();
    for tasks in tasks.chunk_by(|a, b| a.point == b.point) {
        let drawn = worker.draw(request.seed, &Vec::from_iter(tasks))?;
        let blocks: Vec<(&Task, &Drawn)> =
            tasks.iter().zip(&drawn).filter_map(|(task, drawn)| Some((task, drawn.as_ref()?))).collect();
        let mut lists = Vec::new();
        for &scheme in names.iter().filter(|_| !blocks.is_empty()) {
            lists.push(rows_of(worker, (scenario, policies), request, scheme, &blocks, &mut solved.audit)?.into_iter());
        }
        for (task, drawn) in tasks.iter().zip(&drawn) {
            solved.rows.extend(own_rows.by_ref().take(request.schemes.len()));
            match drawn {
                Some(_) => solved.rows.extend(lists.iter_mut().flat_map(Iterator::next)),
                None => solved.rows.extend(names.iter().map(|&scheme| failed_row(task, scheme, true))),
            }
        }
    }
    Ok(())
}

/// One policy's rows for blocks of one point.
fn rows_of(
    worker: &mut Worker,
    (scenario, policies): (&Scenario, Policies),
    request: &Request,
    scheme: Scheme,
    blocks: &[(&Task, &Drawn)],
    audited: &mut AuditTotals,
) -> Result<Vec<Row>> {
    let (Task { point, parameters, .. }, count) = (blocks[0].0, blocks.len());
    // Each policy gets arrays of its own, which it may change.
    let batch = assemble(scenario, *point, Pieces { blocks: count, length: count }, |write| {
        write(&(0..count), blocks);
        Ok(())
    })?;
    let ([_, units, antennas, _], channels) = (batch.shape, batch.g.to_vec());
    let Quantisers { shape, entries } = policies(scheme.name(), batch)?;
    let name = format!("the A of the policy {}", scheme.name());
    if !matches!(shape[..], [b, m, rows, n] if rows > 0 && [b, m, n] == [count, units, antennas]) {
        let shape = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        let wanted = format!("(blocks, M, rows, N) = ({count}, {units}, rows, {antennas})");
        return Err(Error::Input(format!("{name} has the shape ({shape}), but must have the shape {wanted}")));
    }
    let a = finite(&name, &entries, 0..count, entries.len() / count)
        .map_err(|error| Error::Input(format!("{error} of the batch that begins with block {}", blocks[0].0.block)))?;
    let (a, _) = at_most_square(&a, parameters.sizes, count);

    let scorer = Scorer { parameters, scheme, point: *point, gradients: false, fits: false };
    let capacities = blocks.iter().map(|(_, drawn)| drawn.capacities.clone()).collect();
    let results = scorer.score(worker, blocks.iter().map(|(task, _)| task.block), &channels, &a, capacities)?;
    let mut rows = Vec::with_capacity(count);
    for (((mut row, _), (task, drawn)), a) in results.into_iter().zip(blocks).zip(a.chunks(a.len() / count)) {
        if row.sum_rate_mbps.is_some() && (task.audit || request.save_matrices) {
            let empty_rows = || std::iter::repeat_n(&Complex::ZERO, antennas * antennas - a.len() / units);
            let square = a.chunks(a.len() / units).flat_map(|a| a.iter().chain(empty_rows()));
            (row.transform_re, row.transform_im) = square.map(|entry| (entry.re, entry.im)).unzip();
        }
        if task.audit {
            let worst_error =
                audit::check(&task.parameters, request.seed, &task.given, std::slice::from_ref(&row), &[&[]])?;
            // A block counts once, however many of its rows are audited.
            audited.merge(AuditTotals { blocks: (scheme == scenario.schemes()[0]).into(), worst_error });
        }
        if request.save_matrices {
            attach_channel(std::slice::from_mut(&mut row), task, &drawn.channel);
        }
        rows.push(row);
    }
    Ok(rows)
}
