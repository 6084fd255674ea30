//! Every scheme of a batch, each with enough digits, and in the order that the schemes must keep among themselves.

use std::collections::HashMap;

use smallvec::smallvec;

use super::cost::cpu_piece;
use super::dispatch::Prepared;
use super::outcome::Outcome;
use super::task::{Task, inputs};
use crate::backend::cpu::InstructionSet;
use crate::error::Result;
use crate::model::{Scheme, Solver};
use crate::solver::Instance;
use crate::solver::time_split::radio_can_pay;

/// A fixed α0 below this leaves the users no time.
const LEAST_ALPHA0: f64 = 1e-9;

pub(super) struct Schemes<'a> {
    pub batch: Prepared<'a>,
    /// With α0 free.
    pub instances: Vec<Instance>,
    /// Each scheme's outcome for each instance, as far as it has been needed.
    outcomes: HashMap<Scheme, Vec<Option<Outcome>>>,
}

impl<'a> Schemes<'a> {
    pub fn new(batch: Prepared<'a>, instances: Vec<Instance>) -> Self {
        Schemes { batch, instances, outcomes: HashMap::new() }
    }

    /// The outcomes of every requested scheme, for every instance.
    pub fn all(&mut self) -> Result<Vec<Vec<Outcome>>> {
        let (everywhere, schemes): (Vec<usize>, _) = ((0..self.instances.len()).collect(), &self.batch.request.schemes);
        schemes.iter().try_for_each(|&scheme| self.find(scheme, &everywhere))?;
        Ok(schemes
            .iter()
            .filter_map(|scheme| self.outcomes.remove(scheme))
            .map(|all| all.into_iter().flatten().collect())
            .collect())
    }

    /// The simpler schemes whose results are among this one's choices at α0 = 1.
    fn special_cases(&self, scheme: Scheme) -> &'static [Scheme] {
        match scheme {
            Scheme::Hybrid => &[Scheme::FsoVq],
            // The paper's solver is reported as it is.
            Scheme::FsoVq if self.batch.tasks[0].parameters.solver.method == Solver::GssAco => &[],
            Scheme::FsoVq => &[Scheme::FsoSq, Scheme::FsoEvd],
            Scheme::HybridSq => &[Scheme::FsoSq],
            Scheme::HybridWz | Scheme::FsoWz | Scheme::CutSet | Scheme::Ideal => &[],
            Scheme::FsoSq | Scheme::FsoEvd | Scheme::FsoUniform | Scheme::FsoLsfd | Scheme::Policy(_) => &[],
        }
    }

    fn outcome(&self, scheme: Scheme, place: usize) -> Option<&Outcome> {
        self.outcomes.get(&scheme)?[place].as_ref()
    }

    /// Finds the scheme's outcomes at some places, or takes those of its special cases where they are better.
    fn find(&mut self, scheme: Scheme, places: &[usize]) -> Result<()> {
        let mut places: Vec<usize> = places.iter().copied().filter(|&i| self.outcome(scheme, i).is_none()).collect();
        if scheme == Scheme::Hybrid {
            self.settle_without_radio(&mut places)?;
        }
        if places.is_empty() {
            return Ok(());
        }
        let fixed: Vec<Option<f64>> = places.iter().map(|&place| self.fixed_alpha0(scheme, place)).collect();
        let instances: Vec<Instance> =
            places.iter().zip(&fixed).map(|(&i, &a)| self.instances[i].at_alpha0(a)).collect();
        let mut outcomes = self.solve(scheme, &instances)?;
        for &simpler in self.special_cases(scheme) {
            // At α0 = 1 the rate, and so any utility, is at most what the optical links carry.
            let may_lose = |&i: &usize| {
                fixed[i].is_none_or(|alpha0| alpha0 == 1.0)
                    && (outcomes[i].utility.is_nan()
                        || outcomes[i].utility <= instances[i].optical.iter().sum::<f64>() * (1.0 + 1e-4))
            };
            let open: Vec<usize> = (0..places.len()).filter(may_lose).collect();
            self.find(simpler, &open.iter().map(|&i| places[i]).collect::<Vec<_>>())?;
            for i in open {
                outcomes[i].improve_with(self.outcome(simpler, places[i]).expect("it was just found"));
            }
        }
        for ((place, outcome), alpha0) in places.into_iter().zip(outcomes).zip(fixed) {
            self.keep(scheme, place, Outcome { alpha0: alpha0.unwrap_or(outcome.alpha0), ..outcome });
        }
        Ok(())
    }

    fn keep(&mut self, scheme: Scheme, place: usize, outcome: Outcome) {
        self.outcomes.entry(scheme).or_insert_with(|| vec![None; self.instances.len()])[place] = Some(outcome);
    }

    /// Gives `hybrid` the outcome of `fso-vq` wherever RF time cannot pay, and leaves the other places.
    ///
    /// That takes a search of `fso-vq`, which is worth its time only if the optical links together carry more than any RF link.
    fn settle_without_radio(&mut self, places: &mut Vec<usize>) -> Result<()> {
        let parameters = &self.batch.tasks[0].parameters;
        let has_prices = parameters.solver.method == Solver::Joint && parameters.searched_objective().is_none();
        let is_candidate = |&place: &usize| {
            let instance = &self.instances[place];
            let total: f64 = instance.optical.iter().sum();
            let mostly_optical = instance.radio.iter().all(|&radio| radio < total);
            self.fixed_alpha0(Scheme::Hybrid, place).is_none()
                && (!instance.has_any_radio() || has_prices && mostly_optical)
        };
        let candidates: Vec<usize> = places.iter().copied().filter(is_candidate).collect();
        self.find(Scheme::FsoVq, &candidates)?;
        for place in candidates {
            let (instance, outcome) =
                (&self.instances[place], self.outcome(Scheme::FsoVq, place).expect("it was just found"));
            if !instance.has_any_radio() || !radio_can_pay(&outcome.solution.job, instance.users) {
                self.keep(Scheme::Hybrid, place, outcome.clone());
            }
        }
        places.retain(|&place| self.outcome(Scheme::Hybrid, place).is_none());
        Ok(())
    }

    fn fixed_alpha0(&self, scheme: Scheme, place: usize) -> Option<f64> {
        scheme.properties().fixed_alpha0(self.batch.tasks[self.instances[place].block].parameters.solver.alpha0)
    }

    /// Solves on the batch's kernels, and again in f64 where their precision did not suffice. What those kernels cannot
    /// solve goes straight there.
    fn solve(&mut self, scheme: Scheme, instances: &[Instance]) -> Result<Vec<Outcome>> {
        if !self.batch.can_solve(scheme) {
            return self.solve_in_f64(scheme, &Vec::from_iter(instances));
        }
        let mut outcomes = self.batch.solve(scheme, instances)?;
        let doubtful: Vec<usize> = (0..outcomes.len()).filter(|&i| outcomes[i].needs_more_digits()).collect();
        let redone = self.solve_in_f64(scheme, &Vec::from_iter(doubtful.iter().map(|&i| &instances[i])))?;
        doubtful.into_iter().zip(redone).for_each(|(i, outcome)| outcomes[i] = outcome);
        Ok(outcomes)
    }

    fn solve_in_f64(&self, scheme: Scheme, instances: &[&Instance]) -> Result<Vec<Outcome>> {
        let (request, parameters, mut outcomes) = (self.batch.request, &self.batch.tasks[0].parameters, Vec::new());
        for piece in instances.chunks(cpu_piece(parameters)) {
            let tasks: Vec<&Task> = piece.iter().map(|instance| self.batch.tasks[instance.block]).collect();
            let instances: Vec<Instance> =
                piece.iter().enumerate().map(|(block, &instance)| Instance { block, ..instance.clone() }).collect();
            let mut kernels = InstructionSet::best(true).open(parameters.sizes);
            kernels.prepare(request.seed, &inputs(&tasks))?;
            outcomes.extend(Prepared { kernels: &mut *kernels, request, tasks: &tasks }.solve(scheme, &instances)?);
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
