//! `fronthaul_value` against finite differences of the schemes' own rates.

use super::*;
use crate::input::scenario::tests::load;

const NETWORK: &str = "network = { users = 4, radio_units = 4, ru_antennas = 2, cu_antennas = 4, sample_rate_mhz = 50 }\n\
                       fronthaul = { links = ['fibre', 'fibre', 'fibre+rf', 'fibre'], distance_m = 300 }\n\
                       solver.effort = 'thorough'\n";
const LAYOUT: [&str; 3] =
    ["layout.side_m=200", "access.angular_spread_deg=10", "pilots={count=3,coherence_samples=20}"];
const BLOCKS: u64 = 12;

fn rows(engine: &Engine, scheme: Scheme, keys: &[&str], capacities_mbps: [f64; 4]) -> Vec<Row> {
    let more = [format!("fibre.capacity_mbps={capacities_mbps:?}"), format!("schemes={}", scheme.name())];
    let scenario = load(NETWORK, &[keys, &[&more[0], &more[1]]].concat()).unwrap();
    let request = Request { fronthaul_value: true, ..request(&[scheme]) };
    engine.worker().solve(&request, &tasks(&scenario.spec().parameters(0), BLOCKS)).unwrap().rows
}

/// The errors of all blocks' and RUs' values in rising order, relative to the finite difference or to 0.05 if that is more.
fn errors(engine: &Engine, scheme: Scheme, keys: &[&str], capacities_mbps: [f64; 4]) -> Vec<f64> {
    // Wyner-Ziv's search and the paper's end about a thousandth below their optima, which would drown a small step.
    let stops_short = scheme.properties().has_upper_bound() || keys.contains(&"solver.method=gss-aco");
    let step_mbps = if stops_short { 8.0 } else { 0.2 };
    let (exact, mut errors) = (super::engine(Backend::Cpu, Precision::F64), Vec::new());
    let reported = rows(engine, scheme, keys, capacities_mbps);
    for m in 0..4 {
        let ends = [(capacities_mbps[m] - step_mbps).max(0.0), capacities_mbps[m] + step_mbps];
        let [less, more] = ends.map(|mbps| {
            rows(&exact, scheme, keys, std::array::from_fn(|unit| if unit == m { mbps } else { capacities_mbps[unit] }))
        });
        for ((row, less), more) in reported.iter().zip(&less).zip(&more) {
            let rate = |row: &Row| row.maximised_mbps().unwrap();
            // Where the optimum is only known to lie between a rate and its certified bound, the difference is a range.
            let bound = |row: &Row| row.upper_bound_mbps.unwrap_or(rate(row));
            let [low, high] =
                [rate(more) - bound(less), bound(more) - rate(less)].map(|rise| rise / (ends[1] - ends[0]));
            // A difference gives the slope at the middle of its step. At a dead RU, the step goes to one side only.
            let beside = if capacities_mbps[m] == 0.0 { more } else { row };
            let value = (row.fronthaul_value[m] + beside.fronthaul_value[m]) / 2.0;
            errors.push((low - value).max(value - high).max(0.0) / low.max(0.05));
        }
    }
    errors.sort_by(f64::total_cmp);
    errors
}

/// A search can end at another local optimum after the step, so a tenth of its differences may be off.
#[track_caller]
fn assert_matches(engine: &Engine, scheme: Scheme, keys: &[&str], capacities_mbps: [f64; 4]) {
    let errors = errors(engine, scheme, keys, capacities_mbps);
    let (place, limit) =
        if scheme.properties().searched { (errors.len() * 9 / 10, 0.05) } else { (errors.len() - 1, 0.02) };
    assert!(errors[place] < limit, "{scheme:?} {keys:?} {capacities_mbps:?}: {errors:.3?}");
}

#[test]
fn every_scheme_matches_finite_differences_also_at_a_dead_ru() {
    let cpu = engine(Backend::Cpu, Precision::F32);
    for &scheme in Scheme::ALL {
        assert_matches(&cpu, scheme, &[], [0.0, 130.0, 60.0, 470.0]);
        assert_matches(&cpu, scheme, &["solver.alpha0=0.7"], [330.0, 0.0, 10.0, 1e4]);
        if scheme != Scheme::HybridSq {
            assert_matches(&cpu, scheme, &LAYOUT, [40.0, 130.0, 0.0, 270.0]);
        }
    }
    assert_matches(
        &cpu,
        Scheme::FsoVq,
        &["solver.method=gss-aco", "solver.aco_tolerance_mbps=1e-6", "solver.aco_max_steps=10000"],
        [0.0, 130.0, 60.0, 470.0],
    );
}

#[test]
fn every_objective_matches_finite_differences() {
    let cpu = engine(Backend::Cpu, Precision::F32);
    let weights = "objective.weights=[3, 1, 0.5, 2]";
    for keys in [&[weights][..], &[weights, "objective.receiver=mmse"], &["objective.goal=mmse-proportional"]] {
        let linear = (keys != [weights]).then_some(Scheme::FsoLsfd);
        for scheme in objectives::SCHEMES.into_iter().chain([Scheme::FsoEvd]).chain(linear) {
            assert_matches(&cpu, scheme, keys, [0.0, 230.0, 160.0, 470.0]);
        }
    }
}

#[test]
fn the_gpu_matches_finite_differences() {
    let sizes = ["network.users=6", "network.ru_antennas=2"];
    assert_matches(shared_gpu(), Scheme::FsoSq, &sizes, [0.0, 130.0, 60.0, 470.0]);
    assert_matches(shared_gpu(), Scheme::FsoVq, &sizes, [0.0, 130.0, 60.0, 470.0]);
}

#[test]
fn a_network_without_a_working_link_has_finite_values_and_some_worth() {
    let cpu = engine(Backend::Cpu, Precision::F32);
    for &scheme in Scheme::ALL {
        for row in rows(&cpu, scheme, &["fronthaul.links=fibre"], [0.0; 4]) {
            assert!(
                row.fronthaul_value.len() == 4 && row.fronthaul_value.iter().all(|value| (0.0..=0.8).contains(value)),
                "{row:?}"
            );
            assert!(!scheme.properties().searched || row.fronthaul_value.iter().all(|&value| value > 0.5), "{row:?}");
        }
    }
}
