//! RUs with any mix of links, in any weather, under every scheme. The audit checks each block.

use rand::seq::IndexedRandom;

use super::*;
use crate::input::scenario::tests::load;
use crate::model::Links;

const SMALL: &str = "network = { users = 3, radio_units = 3, ru_antennas = 2, cu_antennas = 4 }\n";

fn parameters(overrides: &[&str]) -> Parameters {
    load(SMALL, overrides).unwrap().spec().parameters(0)
}

fn check_mixed_links(engine: &Engine, trials: impl Iterator<Item = u64>) {
    for trial in trials {
        let rng = &mut rng(trial);
        let links: Vec<&str> = (0..3).map(|_| *Links::NAMES.choose(rng).unwrap()).collect();
        let mut choose = |key: &str, values: &[&str]| format!("{key}={}", values.choose(rng).unwrap());
        let mut keys = vec![
            format!("fronthaul.links={}", links.join(",")),
            choose("fso.visibility_km", &["0", "0.1", "0.5", "20"]),
            choose("weather.rain_mm_per_h", &["0", "20", "150"]),
            choose("fronthaul.distance_m", &["300", "[400, 900, 2500]"]),
            choose("mmwave.combining", &["add", "switch"]),
            choose("mmwave.bandwidth_mhz", &["20", "250"]),
            choose("fibre.capacity_mbps", &["0", "[50, 300, 10000]"]),
            choose("solver.alpha0", &["", "", "0.6"]),
        ];
        let (more, schemes): (&[&str], &[Scheme]) = match trial % 4 {
            0 => (&[], CENTRALISED),
            1 => (&[], &[Scheme::Hybrid]),
            2 if trial % 8 == 2 => (&["solver.method=gss-aco"], &[Scheme::Hybrid, Scheme::FsoVq]),
            2 => (&["objective.goal=mmse-proportional"], &[Scheme::Hybrid, Scheme::FsoVq, Scheme::HybridSq]),
            _ => (
                &["layout.side_m=1500", "layout.central_unit=[0, 0]", "pilots={ count = 2, coherence_samples = 50 }"],
                &[Scheme::Hybrid, Scheme::FsoVq, Scheme::HybridWz],
            ),
        };
        keys.extend(more.iter().map(|key| key.to_string()));
        let parameters = parameters(&Vec::from_iter(keys.iter().map(String::as_str)));
        for row in solve(engine, schemes, &tasks(&parameters, 3)) {
            assert!(row.sum_rate_mbps.is_some_and(f64::is_finite), "{keys:?}: {row:?}");
            for (m, name) in links.iter().enumerate() {
                let has = Links::from_name(name).unwrap();
                assert!(has.rf || (row.alpha[m], row.c_rf_mbps[m]) == (0.0, 0.0), "{keys:?}: {row:?}");
                assert!(has.fso || row.c_fso_mbps[m] == 0.0, "{keys:?}: {row:?}");
                assert!(has.fibre || row.c_fibre_mbps[m] == 0.0, "{keys:?}: {row:?}");
                assert_eq!(row.c_mmwave_mbps[m] > 0.0, has.mmwave, "{keys:?}: {row:?}");
            }
        }
    }
}

#[test]
fn any_mix_of_links_passes_the_audit() {
    check_mixed_links(&engine(Backend::Cpu, Precision::F32), 0..400);
}

#[test]
fn any_mix_of_links_passes_the_audit_on_the_gpu() {
    check_mixed_links(shared_gpu(), (1..32).step_by(4));
}

#[test]
fn a_network_without_a_working_link_has_the_rate_zero() {
    let engine = engine(Backend::Cpu, Precision::F32);
    for more in ["solver.method=joint", "solver.method=gss-aco", "solver.alpha0=0.5"] {
        let dead =
            parameters(&["fronthaul.links=fso,fibre,fso+fibre", "fso.visibility_km=0", "fibre.capacity_mbps=0", more]);
        for row in solve(&engine, CENTRALISED, &tasks(&dead, 2)).iter().filter(|row| row.scheme != Scheme::Ideal) {
            assert!(row.sum_rate_mbps.is_some_and(|mbps| mbps.abs() < 1e-6), "{more}: {row:?}");
        }
    }
}

#[test]
fn only_the_dedicated_capacity_matters_and_not_which_links_make_it() {
    let engine = engine(Backend::Cpu, Precision::F32);
    let rates = |overrides: &[&str]| {
        let rows = solve(&engine, CENTRALISED, &tasks(&parameters(overrides), 4));
        Vec::from_iter(rows.iter().map(|row| row.sum_rate_mbps.unwrap()))
    };
    assert_eq!(rates(&["fronthaul.links=fso+rf"]), rates(&[]));
    // The millimetre-wave link has all its 6 bits here, which make 120 Mbps.
    let all = [
        "fronthaul.links=fso+mmwave+rf+fibre",
        "fso.fixed_capacity_mbps=50",
        "mmwave.bandwidth_mhz=20",
        "fibre.capacity_mbps=30",
    ];
    assert_eq!(rates(&all), rates(&["fso.fixed_capacity_mbps=200"]));
    assert_eq!(rates(&[&all[..], &["mmwave.combining=switch"]].concat()), rates(&["fso.fixed_capacity_mbps=150"]));
}

#[test]
fn without_rf_links_hybrid_is_fso_vq() {
    let engine = engine(Backend::Cpu, Precision::F32);
    for more in ["solver.method=joint", "solver.method=gss-aco", "objective.goal=mmse-sum"] {
        let optical =
            parameters(&["fronthaul.links=fso", "fso.weather=moderate-fog", "fronthaul.distance_m=800", more]);
        for rows in solve(&engine, &[Scheme::Hybrid, Scheme::FsoVq], &tasks(&optical, 20)).chunks(2) {
            assert_eq!((rows[0].alpha0, rows[0].sum_rate_mbps), (1.0, rows[1].sum_rate_mbps), "{more}");
        }
    }
}

#[test]
fn a_dead_or_weak_ru_without_rf_leaves_the_others_their_rate_under_both_solvers() {
    let engine = engine(Backend::Cpu, Precision::F32);
    for links in ["fronthaul.links=fibre,fso+rf,rf", "fronthaul.links=fso+rf,fso,fso+fibre"] {
        for (fibre, alpha0) in [(0, ""), (1, ""), (100, ""), (1, "0.5"), (100, "0.5")] {
            let (fibre, alpha0) = (format!("fibre.capacity_mbps={fibre}"), format!("solver.alpha0={alpha0}"));
            let [joint, paper] = ["solver.method=joint", "solver.method=gss-aco"].map(|method| {
                let mixed = parameters(&[links, "fso.visibility_km=0.15", &fibre, &alpha0, method]);
                let rows = solve(&engine, &[Scheme::Hybrid], &tasks(&mixed, 8));
                rows.iter().map(|row| row.sum_rate_mbps.unwrap()).sum::<f64>()
            });
            let holds = joint > 8.0 * 100.0 && (0.95..1.005).contains(&(paper / joint));
            assert!(holds, "{links} {fibre} {alpha0}: {paper} and {joint}");
        }
    }
}
