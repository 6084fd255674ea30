use rand::RngExt;

use super::*;
use crate::backend::cpu::kernels::Cpu;
use crate::backend::cpu::lanes::PortableF64 as V;
use crate::backend::cpu::objective::Objective;
use crate::kernels::Problem;
use crate::model::{Goal, Quantiser};
use crate::tests::conformance::{self, assert_close};

/// Holds the gradient of f/t, by the quantisers and the time split together, to a central difference along the constraint.
fn check_gradient<C: Constraint<V>>(cpu: &Cpu<V>, problem: Problem, constraint: C, job: &Job) {
    let mut rng = conformance::rng(job.block as u64);
    let mut ascent = Ascent::<V, C, 1>::new(Group::new(cpu.sizes, problem, &cpu.batch), constraint);
    let mut jobs = [job.clone()];
    ascent.group.load(&cpu.batch, &jobs, C::PACKING);
    ascent.ascend(Stop { steps: 0, tolerance: 0.0 }, &mut jobs);
    let mut draw = |preconditioner: &V| {
        let [re, im] = [0; 2].map(|_| V::splat(rng.random_range(-1.0..1.0) * f64::from(preconditioner.lane(0) > 0.0)));
        Cx { re, im }
    };
    let [offset, direction] = [0; 2].map(|_| ascent.trial.preconditioner.iter().map(&mut draw).collect::<Vec<_>>());
    let value_at = |ascent: &mut Ascent<V, C, 1>, point: &[Cx<V>], step: f64, direction: &[Cx<V>]| {
        ascent.trial.point = point.iter().zip(direction).map(|(x, &d)| x.plus_scaled(V::splat(step), d)).collect();
        ascent.evaluate();
        ascent.trial.value.lane(0)
    };
    // Rows that are neither on the axes nor orthogonal. Each evaluation moves them closer to their budgets.
    for step in [0.05, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0] {
        let point = ascent.trial.point.clone();
        value_at(&mut ascent, &point, step, &offset);
    }
    let point = ascent.trial.point.clone();
    let slope: f64 = ascent.trial.gradient.iter().zip(&direction).map(|(g, &d)| g.dot(d).lane(0)).sum();
    let [ahead, behind] = [1e-6, -1e-6].map(|step| value_at(&mut ascent, &point, step, &direction));
    assert_close(slope, (ahead - behind) / 2e-6, 1e-5, 1e-6);
}

#[test]
fn gradients_match_finite_differences() {
    let mut rng = conformance::rng(2);
    for goal in [None, Some(Goal::SicSum), Some(Goal::MmseSum), Some(Goal::MmseProportional)].repeat(15) {
        let mut parameters = conformance::ordinary(conformance::random_sizes(&mut rng, 7, 3), &mut rng);
        parameters.objective = goal.map(|goal| conformance::random_objective(goal, parameters.sizes.users, &mut rng));
        // No RU is saturated.
        parameters.fso.fixed_capacity_mbps = Some(vec![50.0; parameters.sizes.radio_units]);
        parameters.fronthaul.power_dbm = -10.0;
        let (sizes, mut cpu) = (parameters.sizes, Cpu::<V>::new(parameters.sizes));
        let instances = conformance::prepare(&mut cpu, &parameters, 2).1;
        for quantiser in [Quantiser::Vector, Quantiser::Scalar, Quantiser::WynerZiv] {
            let problem = Problem { goal: goal.filter(|_| quantiser.has_budgets()), ..Problem::new(quantiser, sizes) };
            for job in conformance::random_jobs(&instances, problem, &mut rng) {
                if quantiser.has_budgets() {
                    let objective = Objective::new(sizes.users, parameters.objective.as_ref());
                    check_gradient(&cpu, problem, Budgets::new(sizes, problem, objective), &job);
                } else {
                    check_gradient(&cpu, problem, Cuts::new(sizes, problem), &job);
                }
            }
        }
    }
}
