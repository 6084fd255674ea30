//! The `joint` solver: a multi-start ascent of f/t over the quantisers and the time split together.
//!
//! 1. Every block starts from the RUs' strongest rows, and takes one round of ascent.
//! 2. What that round falls short of the model's forecast is the model's error. Where the error could change the choice
//!    of rows, more starts are added.
//! 3. All starts take rounds side by side. One ends when it has converged, or cannot catch up with the best.

use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::Selection::{All, Conditional, Exchange, OneEach, Strongest};
use crate::kernels::{FirstStep, Forecast, Job, Kernels, Problem, SLOTS, StartRule};
use crate::model::{Effort, Goal};

/// The starts of a block that run at once. Each alternates between two slots, so that a bad round can be undone.
const AT_ONCE: usize = SLOTS / 2;

const FIRST: StartRule = StartRule::new(Strongest, 0);
const EXCHANGE: StartRule = StartRule::new(Exchange, 0);

/// Every number that tunes the search. docs/solvers.md says what each rule is worth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The L-BFGS steps of a round.
    pub steps: u32,
    /// The most rounds of a set of starts.
    pub rounds: u32,
    /// A start has converged when a round gains less than this part of its value.
    pub tolerance: f64,
    /// A start is dropped when this many times its latest gain would not put it ahead.
    pub patience: f64,
    /// How the first start begins. The others skip that step.
    pub first_step: FirstStep,
    /// This part of the forecast stands in for its distance from the value reached, where the two cannot be compared.
    pub assumed_error: Option<f64>,
    /// The model's error includes this many times the distance between its first guess and its forecast.
    pub guess_weight: f64,
    /// `Exchange` is tried if the model has it lose less than this many times the model's error.
    pub exchange_within: f64,
    /// The `further` starts are tried if the marginal row's profit is less than this many times the model's error.
    pub marginal_within: f64,
    /// They are also tried above this level, where a dimension can be worth sending from two RUs.
    pub rich_level: f64,
    pub further: &'static [StartRule],
    /// How many sets of randomly perturbed starts follow.
    pub perturbed_sets: u32,
}

impl Tuning {
    pub fn new(effort: Effort, goal: Option<Goal>) -> Tuning {
        const FURTHER: &[StartRule] = &[
            StartRule::new(Conditional, 0),
            StartRule::new(OneEach, 0),
            StartRule::new(Strongest, -1),
            StartRule::new(All, 0),
        ];
        let standard = Tuning {
            steps: 7,
            rounds: 12,
            tolerance: 3e-4,
            patience: 3.0,
            first_step: FirstStep::Skip,
            assumed_error: None,
            guess_weight: 3.0,
            exchange_within: 0.2,
            marginal_within: 0.5,
            rich_level: 0.7,
            further: FURTHER,
            perturbed_sets: 0,
        };
        // The model is that of the sum rate, and only roughly that of another objective.
        let standard = match goal {
            None => standard,
            Some(_) => {
                Tuning { assumed_error: Some(0.02), first_step: FirstStep::WaterFill, patience: 10.0, ..standard }
            }
        };
        match effort {
            Effort::Standard => standard,
            Effort::Thorough => Tuning {
                rounds: 24,
                tolerance: 3e-5,
                patience: 10.0,
                exchange_within: f64::INFINITY,
                rich_level: f64::NEG_INFINITY,
                perturbed_sets: 4,
                ..standard
            },
        }
    }

    /// The starts to add after a first one that reached `value`.
    fn second_starts(&self, forecast: &Forecast, value: f64) -> impl Iterator<Item = StartRule> {
        let shortfall = self.assumed_error.map_or((forecast.value - value).abs(), |part| part * forecast.value);
        let error = shortfall + self.guess_weight * (forecast.value - forecast.guessed_value).abs();
        let exchange = forecast.exchange_loss < self.exchange_within * error;
        let trusted =
            forecast.marginal_profit >= self.marginal_within * error && forecast.highest_level <= self.rich_level;
        let further = if trusted { &[] } else { self.further };
        exchange.then_some(EXCHANGE).into_iter().chain(further.iter().copied())
    }
}

/// The rules of one set of perturbed starts. They go through both greedy selections, with K − 2 to K + 2 dimensions.
fn perturbed_starts(set: u32) -> impl Iterator<Item = StartRule> {
    let count = AT_ONCE as u32 - 1;
    (set * count..(set + 1) * count).map(|index| StartRule {
        selection: if index % 2 == 0 { Conditional } else { Strongest },
        extra_dimensions: (index % 5) as i32 - 2,
        perturbation: 1 + index,
    })
}

/// One start of one block.
struct Start {
    /// The instance's place.
    owner: usize,
    /// The best point so far.
    job: Job,
    /// Over the last round, or over the last steps of the first. A start that is further from the model's best has no
    /// bound on it until it has had a water-filling step.
    gain: f64,
    converged: bool,
}

/// The starts of all blocks.
struct Search<'a> {
    kernels: &'a mut dyn Kernels,
    problem: Problem,
    instances: &'a [Instance],
    tuning: &'a Tuning,
    starts: Vec<Start>,
    /// For each instance, its evaluations so far.
    iterations: Vec<u32>,
}

impl Search<'_> {
    /// Adds starts, each by its rule for its instance, and takes their first round. Each instance has at most one so far.
    fn add(&mut self, mut wanted: Vec<(StartRule, usize)>) -> Result<Vec<Forecast>> {
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        wanted.sort_by_key(|&(rule, _)| rule);
        // A bit for each pair of slots in use.
        let mut taken = vec![0u32; self.instances.len()];
        self.starts.iter().for_each(|start| taken[start.owner] |= 1 << (start.job.slot % SLOTS / 2));
        let job = |&(rule, owner): &(StartRule, usize)| {
            let (job, pair) = (self.instances[owner].empty_job(self.problem), taken[owner].trailing_ones());
            taken[owner] |= 1 << pair;
            let first_step = if rule == FIRST { self.tuning.first_step } else { FirstStep::Skip };
            Job { slot: job.slot + 2 * pair as usize, first_step, ..job }
        };
        let mut jobs: Vec<Job> = wanted.iter().map(job).collect();
        let rules: Vec<StartRule> = wanted.iter().map(|&(rule, _)| rule).collect();
        let forecasts = self.kernels.start(self.problem, &rules, &mut jobs)?;
        self.kernels.ascend(self.problem, self.tuning.steps, &mut jobs)?;
        self.starts.reserve(jobs.len());
        for (job, (rule, owner)) in jobs.into_iter().zip(wanted) {
            self.iterations[owner] += self.tuning.steps + 1;
            self.starts.push(Start {
                owner,
                gain: if rule == FIRST || rule == EXCHANGE { job.value - job.earlier_value } else { f64::INFINITY },
                converged: !job.value.is_finite(),
                job,
            });
        }
        Ok(forecasts)
    }

    /// Takes rounds until every start has ended, and leaves only each instance's best.
    fn finish(&mut self) -> Result<()> {
        for _ in 0..self.tuning.rounds {
            self.drop_starts(self.tuning.patience);
            let mut open: Vec<&mut Start> = self.starts.iter_mut().filter(|start| !start.converged).collect();
            if open.is_empty() {
                break;
            }
            let next = |start: &&mut Start| Job {
                slot: start.job.slot ^ 1,
                first_step: FirstStep::WaterFill,
                ..start.job.clone()
            };
            let mut jobs: Vec<Job> = open.iter().map(next).collect();
            self.kernels.ascend(self.problem, self.tuning.steps, &mut jobs)?;
            for (start, job) in open.iter_mut().zip(jobs) {
                self.iterations[start.owner] += self.tuning.steps + 1;
                start.gain = job.value - start.job.value;
                start.converged = start.gain.is_nan() || start.gain <= self.tuning.tolerance * job.value;
                if start.gain > 0.0 {
                    start.job = job;
                }
            }
        }
        self.drop_starts(0.0);
        Ok(())
    }

    /// Keeps each instance's best start, and those that `patience` times their gain would put ahead of it.
    fn drop_starts(&mut self, patience: f64) {
        let mut best: Vec<Option<(usize, f64)>> = vec![None; self.instances.len()];
        for (place, Start { owner, job, .. }) in self.starts.iter().enumerate() {
            if best[*owner].is_none_or(|(_, value)| job.value > value || value.is_nan()) {
                best[*owner] = Some((place, job.value));
            }
        }
        let mut places = 0..;
        self.starts.retain(|start| {
            let (place, value) = best[start.owner].unwrap_or_default();
            places.next() == Some(place)
                || !start.converged && start.job.value + patience * start.gain > value * (1.0 + self.tuning.tolerance)
        });
    }
}

/// Optimises the quantisers, and the time split where it is free.
pub(crate) fn solve(
    kernels: &mut dyn Kernels,
    problem: Problem,
    instances: &[Instance],
    tuning: &Tuning,
) -> Result<Vec<Solution>> {
    let owners = 0..instances.len();
    // Most blocks take one or two starts, and a list that grows is copied.
    let starts = Vec::with_capacity(2 * instances.len());
    let mut search = Search { kernels, problem, instances, tuning, starts, iterations: vec![0; instances.len()] };
    let forecasts = search.add(owners.clone().map(|owner| (FIRST, owner)).collect())?;
    let second = |(start, forecast): (&Start, _)| {
        let owner = start.owner;
        tuning.second_starts(forecast, start.job.value).map(move |rule| (rule, owner))
    };
    search.add(search.starts.iter().zip(&forecasts).flat_map(second).collect())?;
    search.finish()?;
    for set in 0..tuning.perturbed_sets {
        search.add(perturbed_starts(set).flat_map(|rule| owners.clone().map(move |owner| (rule, owner))).collect())?;
        search.finish()?;
    }
    let Search { mut starts, iterations, .. } = search;
    starts.sort_by_cached_key(|start| start.owner);
    let solution = |(Start { job, converged, .. }, iterations)| Solution { job, iterations, converged };
    Ok(starts.into_iter().zip(iterations).map(solution).collect())
}
