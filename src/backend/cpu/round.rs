//! A round of ascent for any number of jobs, in groups that fill a vector with jobs of one kind and like ranks.

use super::ascend::Ascent;
use super::lanes::Lanes;
use super::objective::Objective;
use super::pair;
use super::store::{Batch, prefetch};
use super::water_filling::WaterFilling;
use crate::kernels::{Job, Problem};
use crate::model::{Quantiser, Sizes};

/// A job's place in the call, and what decides its group.
struct Member {
    place: usize,
    paired: bool,
    fills: bool,
    ranks: u32,
}

impl Member {
    fn kind(&self) -> u32 {
        u32::from(self.paired) << 1 | u32::from(self.fills)
    }
}

pub(super) fn run<V: Lanes, const MEMORY: usize>(
    sizes: Sizes,
    batch: &mut Batch<V>,
    strongest: &[f64],
    problem: Problem,
    steps: u32,
    jobs: &mut [Job],
) {
    let mut objective = Objective::new(sizes, problem);
    let mut fill = WaterFilling::new(&objective);
    let mut ascents: [Option<Ascent<V, MEMORY>>; 2] = [None, None];
    let (order, mut group) = (sorted(strongest, problem, jobs), vec![Job::default(); V::WIDTH]);
    let mut groups = order.chunk_by(|a, b| a.kind() == b.kind()).flat_map(|kind| kind.chunks(V::WIDTH)).peekable();
    while let Some(members) = groups.next() {
        let (Member { paired, fills, .. }, group) = (&members[0], &mut group[..members.len()]);
        swap_jobs(members, group, jobs);
        objective.load(batch, group, false);
        if *fills {
            fill.run(&mut objective, group);
        }
        // A batch outgrows the cache, so each trial fetches a part of the next group.
        let next = groups.peek().copied().filter(|_| problem.quantiser != Quantiser::Scalar).unwrap_or_default();
        next.iter().for_each(|member| prefetch(&jobs[member.place]));
        let mut parts = next.chunks(V::WIDTH.div_ceil(steps as usize + 1));
        let fetch = || parts.next().into_iter().flatten().for_each(|member| batch.prefetch(&jobs[member.place]));
        let ascent = ascents[usize::from(*paired)].get_or_insert_with(|| Ascent::new(&objective, *paired));
        ascent.run(&mut objective, steps, group, fetch);
        objective.split(problem.all_subsets());
        objective.save(batch, group, |_| true);
        swap_jobs(members, group, jobs);
    }
}

fn sorted(strongest: &[f64], problem: Problem, jobs: &[Job]) -> Vec<Member> {
    let member = |(place, job): (usize, &Job)| Member {
        place,
        paired: problem.quantiser == Quantiser::Vector && problem.goal.is_none() && pair::suits(job, strongest),
        fills: job.fills(problem),
        ranks: job.rank_key(),
    };
    let mut order: Vec<Member> = jobs.iter().enumerate().map(member).collect();
    order.sort_by_key(|member| member.kind() << 30 | member.ranks);
    order
}

/// Swaps the members' jobs with those of `group`.
fn swap_jobs(members: &[Member], group: &mut [Job], jobs: &mut [Job]) {
    for (job, member) in group.iter_mut().zip(members) {
        std::mem::swap(job, &mut jobs[member.place]);
    }
}
