//! Every scheme of a batch, each with enough digits, and in the order that the schemes must keep among themselves.

use smallvec::smallvec;

use super::batch::inputs;
use super::cost::cpu_piece;
use super::dispatch::Prepared;
use super::outcome::Outcome;
use super::task::Task;
use crate::backend::cpu::InstructionSet;
use crate::error::Result;
use crate::model::{Scheme, Solver};
use crate::solver::Instance;

/// A fixed α0 below this leaves the users no time.
const LEAST_ALPHA0: f64 = 1e-9;

pub(super) struct Schemes<'a> {
    pub batch: Prepared<'a>,
    /// With α0 free.
    pub instances: Vec<Instance>,
}

impl Schemes<'_> {
    /// The outcomes of every requested scheme, for every instance.
    pub fn all(&mut self) -> Result<Vec<Vec<Outcome>>> {
        let everywhere: Vec<usize> = (0..self.instances.len()).collect();
        let mut done: Vec<(Scheme, Vec<Outcome>)> = Vec::new();
        // A scheme's special cases come first, so that each is solved once.
        let mut order = self.batch.request.schemes.clone();
        order.sort_by_key(|&scheme| std::iter::successors(Some(scheme), |&s| self.special_case(s)).count());
        for scheme in order {
            let outcomes = self.best(scheme, &everywhere, &done)?;
            done.push((scheme, outcomes));
        }
        done.sort_by_key(|(scheme, _)| self.batch.request.schemes.iter().position(|requested| requested == scheme));
        Ok(done.into_iter().map(|(_, outcomes)| outcomes).collect())
    }

    /// The simpler scheme whose result is among this one's choices at α0 = 1.
    fn special_case(&self, scheme: Scheme) -> Option<Scheme> {
        match scheme {
            Scheme::Hybrid => Some(Scheme::FsoVq),
            // The paper's solver is reported as it is.
            Scheme::FsoVq if self.batch.tasks[0].parameters.solver.method == Solver::GssAco => None,
            Scheme::FsoVq | Scheme::HybridSq => Some(Scheme::FsoSq),
            Scheme::FsoSq | Scheme::HybridWz | Scheme::FsoWz | Scheme::CutSet | Scheme::Ideal => None,
        }
    }

    /// The scheme's outcomes at some places, or those of its special case where they are better.
    fn best(&mut self, scheme: Scheme, places: &[usize], done: &[(Scheme, Vec<Outcome>)]) -> Result<Vec<Outcome>> {
        if places.is_empty() {
            return Ok(Vec::new());
        }
        let fixed: Vec<Option<f64>> = places.iter().map(|&place| self.fixed_alpha0(scheme, place)).collect();
        let instances: Vec<Instance> =
            places.iter().zip(&fixed).map(|(&i, &a)| self.instances[i].at_alpha0(a)).collect();
        let mut outcomes = self.solve(scheme, &instances)?;
        if let Some(simpler) = self.special_case(scheme) {
            // At α0 = 1 the rate, and so any utility, is at most what the optical links carry.
            let may_lose = |&i: &usize| {
                fixed[i].is_none_or(|alpha0| alpha0 == 1.0)
                    && (outcomes[i].utility.is_nan()
                        || outcomes[i].utility <= instances[i].optical.iter().sum::<f64>() * (1.0 + 1e-4))
            };
            let open: Vec<usize> = (0..places.len()).filter(may_lose).collect();
            if let Some((_, floors)) = done.iter().find(|(other, _)| *other == simpler) {
                open.iter().for_each(|&i| outcomes[i].improve_with(&floors[places[i]]));
            } else {
                let floors = self.best(simpler, &open.iter().map(|&i| places[i]).collect::<Vec<_>>(), done)?;
                open.iter().zip(&floors).for_each(|(&i, floor)| outcomes[i].improve_with(floor));
            }
        }
        for (outcome, alpha0) in outcomes.iter_mut().zip(fixed) {
            outcome.alpha0 = alpha0.unwrap_or(outcome.alpha0);
        }
        Ok(outcomes)
    }

    fn fixed_alpha0(&self, scheme: Scheme, place: usize) -> Option<f64> {
        scheme.properties().fixed_alpha0(self.batch.tasks[self.instances[place].block].parameters.solver.alpha0)
    }

    /// Solves on the batch's kernels, and again in f64 where their precision did not suffice.
    fn solve(&mut self, scheme: Scheme, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let mut outcomes = self.batch.solve(scheme, instances)?;
        let doubtful: Vec<usize> = (0..outcomes.len()).filter(|&i| outcomes[i].needs_more_digits()).collect();
        let (request, parameters) = (self.batch.request, &self.batch.tasks[0].parameters);
        for piece in doubtful.chunks(cpu_piece(parameters)) {
            let tasks: Vec<&Task> = piece.iter().map(|&i| self.batch.tasks[instances[i].block]).collect();
            let instances: Vec<Instance> =
                piece.iter().enumerate().map(|(block, &i)| Instance { block, ..instances[i].clone() }).collect();
            let mut kernels = InstructionSet::best(true).open(parameters.sizes);
            kernels.prepare(request.seed, &inputs(&tasks))?;
            let redone = Prepared { kernels: &mut *kernels, request, tasks: &tasks }.solve(scheme, &instances)?;
            piece.iter().zip(redone).for_each(|(&i, outcome)| outcomes[i] = outcome);
        }
        Ok(outcomes)
    }
}

impl Instance {
    /// The instance with α0 fixed or free. No access time is posed as no fronthaul, which has the same rate.
    fn at_alpha0(&self, alpha0: Option<f64>) -> Instance {
        match alpha0 {
            Some(alpha0) if alpha0 < LEAST_ALPHA0 => {
                Instance { inverse_alpha0: Some(1.0), optical: smallvec![0.0; self.units()], ..self.clone() }
            }
            alpha0 => Instance { inverse_alpha0: alpha0.map(f64::recip), ..self.clone() },
        }
    }
}
