//! More freedom must never lose more than the search's stated accuracy, under any objective and in any weather.

use strum::VariantArray;

use super::*;
use crate::model::Effort;

/// The stated accuracy of `joint` under an objective: on average, and in the worst block.
const ACCURACY: [f64; 2] = [0.003, 0.02];
const ATTENUATIONS_DB_PER_KM: [f64; 4] = [0.43, 20.0, 42.0, 125.0];

/// Each objective in each weather, among equally distant users and among dropped ones.
fn scenarios(seed: u64) -> impl Iterator<Item = Parameters> {
    let mut rng = rng(seed);
    let goals = || std::iter::once(None).chain(Goal::VARIANTS.iter().copied().map(Some));
    let cases =
        ATTENUATIONS_DB_PER_KM.into_iter().flat_map(move |attenuation| goals().map(move |goal| (attenuation, goal)));
    cases.flat_map(|case| [(case, false), (case, true)]).map(move |((attenuation, goal), dropped)| {
        let sizes = random_sizes(&mut rng, 6, if dropped { 8 } else { 3 });
        let mut parameters = ordinary(sizes, &mut rng);
        parameters.fso.attenuation_db_per_km = attenuation;
        parameters.objective = goal.map(|goal| random_objective(goal, sizes.users, &mut rng));
        if dropped { parameters.dropped(300.0) } else { parameters }
    })
}

fn achieved(scheme: Scheme, parameters: &Parameters) -> Vec<f64> {
    let rows = solve(&engine(Backend::Cpu, Precision::F32), &[scheme], &tasks(parameters, 16));
    rows.iter().map(|row| row.maximised_mbps().unwrap()).collect()
}

#[track_caller]
fn assert_no_worse(freer: &[f64], tighter: &[f64], [mean, worst]: [f64; 2], parameters: &Parameters) {
    let losses: Vec<f64> =
        freer.iter().zip(tighter).map(|(free, tight)| (tight - free - 1e-6) / tight.max(1e-6)).collect();
    let holds = losses.iter().sum::<f64>() <= mean * losses.len() as f64 && losses.iter().all(|&loss| loss <= worst);
    assert!(holds, "{losses:?}\n{parameters:?}");
}

#[test]
fn thorough_is_never_below_standard() {
    for standard in scenarios(70) {
        let mut thorough = standard.clone();
        thorough.solver.effort = Effort::Thorough;
        for scheme in [Scheme::Hybrid, Scheme::FsoVq] {
            // The margin is the rounding of a rate in f32.
            assert_no_worse(&achieved(scheme, &thorough), &achieved(scheme, &standard), [4e-5; 2], &standard);
        }
    }
}

#[test]
fn a_free_alpha0_is_no_worse_than_a_fixed_one() {
    for free in scenarios(71) {
        for alpha0 in [0.1, 0.4, 0.8] {
            let mut fixed = free.clone();
            fixed.solver.alpha0 = Some(alpha0);
            assert_no_worse(&achieved(Scheme::Hybrid, &free), &achieved(Scheme::Hybrid, &fixed), ACCURACY, &fixed);
        }
    }
}

#[test]
fn more_capacity_is_no_worse() {
    for poorer in scenarios(72) {
        let mut richer = poorer.clone();
        (richer.fso.power_dbm, richer.fronthaul.power_dbm) =
            (poorer.fso.power_dbm + 0.5, poorer.fronthaul.power_dbm + 0.5);
        for scheme in [Scheme::Hybrid, Scheme::FsoVq] {
            assert_no_worse(&achieved(scheme, &richer), &achieved(scheme, &poorer), ACCURACY, &poorer);
        }
    }
}

#[test]
fn a_vector_quantiser_is_no_worse_than_a_scalar_one() {
    for parameters in scenarios(73) {
        let [vector, scalar] = [Scheme::Hybrid, Scheme::HybridSq].map(|scheme| achieved(scheme, &parameters));
        assert_no_worse(&vector, &scalar, ACCURACY, &parameters);
    }
}
