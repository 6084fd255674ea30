//! Results against independent f64 references.

use std::fs;
use std::path::{Path, PathBuf};

use foghaul::{Backend, Row, RunOptions, Scenario, Scheme, Status};
use serde_json::Value;

const CASES: [&str; 8] = ["few-users", "haze", "heavy-fog", "high-snr", "low-snr", "moderate-fog", "one-ru", "uneven"];
const HARDER_CASES: [&str; 2] = ["many-users", "near-far"];
const NETWORKS: [&str; 4] = ["8x4", "16x4", "100x4", "400x1"];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/reference").join(name)
}

fn rows(scenario: &Scenario, backend: Backend, channels: Option<PathBuf>) -> Vec<Row> {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), RunOptions::default());
    (options.backend, options.channels) = (backend, channels);
    foghaul::run(scenario, folder.path(), &options).unwrap();
    foghaul::read_rows(folder.path()).unwrap().map(Result::unwrap).collect()
}

fn run_case(case: &str, backend: Backend, overrides: &[&str]) -> (Vec<Row>, Value) {
    let overrides: Vec<String> = overrides.iter().map(|text| text.to_string()).collect();
    let scenario = Scenario::load(fixture(case).join("scenario.toml"), &overrides).unwrap();
    let expected = serde_json::from_slice(&fs::read(fixture(case).join("expected.json")).unwrap()).unwrap();
    (rows(&scenario, backend, Some(fixture(case).join("channels.npz"))), expected)
}

/// Checks capacities and `fso-sq` exactly, and the other schemes' mean and worst shortfall in percent.
fn check_case(case: &str, backend: Backend, overrides: &[&str], limits: [f64; 2]) {
    let (rows, expected) = run_case(case, backend, overrides);
    let achieved = |row: &Row| row.objective_mbps.or(row.sum_rate_mbps).unwrap();
    let close = |got: f64, wanted: &Value| (got - wanted.as_f64().unwrap()).abs() <= 2e-4 * got + 0.02;
    for row in &rows {
        let block = row.block as usize;
        assert_eq!(row.status, Status::Converged, "{case}");
        assert!(backend != Backend::Gpu || !row.double_precision, "{case}: the CPU redid {row:?}");
        for m in 0..row.alpha.len() {
            assert!(close(row.c_fso_mbps[m], &expected["c_fso_mbps"][block][m]), "{case}: {row:?}");
            assert!(close(row.c_rf_mbps[m], &expected["c_rf_mbps"][block][m]), "{case}: {row:?}");
        }
        for (name, list) in [("c_mmwave_mbps", &row.c_mmwave_mbps), ("c_fibre_mbps", &row.c_fibre_mbps)] {
            let wanted = expected[name][block].as_array().map_or(&[][..], Vec::as_slice);
            assert!(
                list.len() == wanted.len() && list.iter().zip(wanted).all(|(got, wanted)| close(*got, wanted)),
                "{case}: {row:?}"
            );
        }
        assert!(row.scheme != Scheme::FsoSq || close(achieved(row), &expected["fso-sq"][block]), "{case}");
    }
    for scheme in [Scheme::Hybrid, Scheme::FsoVq] {
        // 20 Mbps keeps dead links from dominating.
        let best = |row: &Row| expected[scheme.name()][row.block as usize].as_f64().unwrap() + 20.0;
        let gap = |row: &Row| 100.0 * (1.0 - (achieved(row) + 20.0) / best(row));
        let gaps: Vec<f64> = rows.iter().filter(|row| row.scheme == scheme).map(gap).collect();
        let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
        assert!(mean <= limits[0] && gaps.iter().all(|&gap| gap <= limits[1]), "{case} {scheme:?}: {gaps:?}");
    }
}

#[test]
fn joint_reaches_the_best_known_rates() {
    CASES.iter().chain(&HARDER_CASES).for_each(|case| check_case(case, Backend::Cpu, &[], [0.05, 1.0]));
}

#[test]
fn joint_reaches_the_best_known_rates_in_large_networks() {
    NETWORKS.iter().for_each(|case| check_case(case, Backend::Cpu, &[], [0.2, 2.0]));
    check_case("16x4", Backend::Cpu, &["solver.effort=thorough"], [0.1, 1.0]);
}

#[test]
fn joint_reaches_the_best_known_rates_over_mixed_links() {
    check_case("mixed", Backend::Cpu, &[], [0.3, 2.0]);
}

#[test]
fn both_variants_of_the_papers_solver_come_close_in_heavy_fog() {
    for variant in ["solver.aco_variant=modified", "solver.aco_variant=original"] {
        check_case("heavy-fog", Backend::Cpu, &["solver.method=gss-aco", variant], [1.5, 3.0]);
    }
}

#[test]
fn joint_holds_on_the_gpu() {
    check_case("high-snr", Backend::Gpu, &[], [0.05, 1.0]);
}

#[test]
fn modified_aco_steps_match_cvxpy() {
    for line in fs::read_to_string(fixture("aco-steps.jsonl")).unwrap().lines() {
        let reference: Value = serde_json::from_str(line).unwrap();
        let alpha0 = format!("solver.alpha0={}", reference["alpha0"]);
        let overrides = [
            "blocks=1",
            "schemes=['hybrid']",
            "solver.method=gss-aco",
            &alpha0,
            "sweep.solver.aco_max_steps=[1,2,3,4,5]",
        ];
        let rows = run_case(reference["case"].as_str().unwrap(), Backend::Cpu, &overrides).0;
        assert_eq!(rows.len(), 5);
        for row in rows {
            let wanted = reference["sum_rate_mbps"][row.iterations as usize].as_f64().unwrap();
            assert_eq!((row.iterations, row.status), (row.point + 1, Status::IterationLimit));
            assert!((row.sum_rate_mbps.unwrap() / wanted - 1.0).abs() < 1e-3, "{line}: {row:?}");
        }
    }
}

#[test]
fn wyner_ziv_reaches_the_global_optimum_and_certifies_it() {
    let mut compared = 0;
    for case in CASES {
        let (rows, expected) = run_case(case, Backend::Cpu, &["schemes=['hybrid-wz','fso-wz']"]);
        for row in rows {
            let (rate, bound) = (row.sum_rate_mbps.unwrap(), row.upper_bound_mbps.unwrap());
            let simpler = if row.scheme == Scheme::HybridWz { "hybrid" } else { "fso-vq" };
            assert!(rate <= bound && bound <= 1.002 * rate, "{case}: {row:?}");
            assert!(expected[simpler][row.block as usize].as_f64().unwrap() <= bound, "{case}: {row:?}");
            if let Some(optimum) = expected[row.scheme.name()][row.block as usize].as_f64() {
                assert!((rate / optimum - 1.0).abs() <= 1e-3, "{case}: {rate} is not {optimum}");
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 10);
}

#[test]
fn means_over_drawn_fading_match() {
    let (backend, blocks) = (Backend::Cpu, 2000);
    let scenario = format!(
        "blocks = {blocks}\nschemes = ['hybrid', 'fso-sq']\n[sweep]\n'fso.attenuation_db_per_km' = [4.2, 42, 125]\n\
         'fronthaul.distance_m' = [400, 500, 700, 950]"
    );
    let rows = rows(&Scenario::from_toml(&scenario, &[]).unwrap(), backend, None);
    for line in fs::read_to_string(fixture("means.csv")).unwrap().lines().skip(1) {
        let [attenuation, distance, quantity, mean, error] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let index = |values: &[&str], value| values.iter().position(|other| *other == value).unwrap() as u32;
        let point = 4 * index(&["4.2", "42", "125"], attenuation) + index(&["400", "500", "700", "950"], distance);
        let scheme = Scheme::from_name(quantity).unwrap_or(Scheme::Hybrid);
        let values = |row: &Row| match quantity {
            "c_fso_mbps" => row.c_fso_mbps.clone(),
            "c_rf_mbps" => row.c_rf_mbps.clone(),
            _ => vec![row.sum_rate_mbps.unwrap()],
        };
        let values: Vec<f64> =
            rows.iter().filter(|row| (row.point, row.scheme) == (point, scheme)).flat_map(values).collect();
        let (count, [wanted, error]) =
            (values.len() as f64, [mean, error].map(|number| number.parse::<f64>().unwrap()));
        let ours = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|value| (value - ours).powi(2)).sum::<f64>() / (count - 1.0);
        assert!((ours - wanted).abs() <= 4.0 * error.hypot((variance / count).sqrt()), "{line}: {ours}");
    }
}

#[test]
fn joint_reaches_the_best_known_objectives() {
    ["fair", "fair-dark", "mmse", "weighted", "weighted-town"]
        .iter()
        .for_each(|case| check_case(case, Backend::Cpu, &[], [0.3, 2.0]));
}

#[test]
fn means_over_layouts_and_optical_links_match() {
    type Column = fn(&Row) -> Vec<f64>;
    let columns: [(&str, Column); 5] = [
        ("sum_rate_mbps", |row| vec![row.sum_rate_mbps.unwrap()]),
        ("user_rate_mmse_mbps", |row| row.user_rate_mmse_mbps.clone()),
        ("c_fso_mbps", |row| row.c_fso_mbps.clone()),
        ("c_mmwave_mbps", |row| row.c_mmwave_mbps.clone()),
        ("c_fibre_mbps", |row| row.c_fibre_mbps.clone()),
    ];
    let (mean, mut compared) = (|values: &[f64]| values.iter().sum::<f64>() / values.len() as f64, 0);
    for name in [
        "book-100x4",
        "site",
        "site-known-channels",
        "swaying",
        "wide-aperture",
        "rain-80ghz",
        "oxygen-60ghz",
        "masts",
        "evd",
        "uniform",
        "lsfd",
    ] {
        let blocks = Vec::from_iter((name == "book-100x4").then(|| "blocks=400".into()));
        let mut rows =
            rows(&Scenario::load(fixture(&format!("means/{name}.toml")), &blocks).unwrap(), Backend::Cpu, None);
        rows.sort_by_key(|row| row.block);
        let expected: Value =
            serde_json::from_slice(&fs::read(fixture(&format!("means/{name}.json"))).unwrap()).unwrap();
        for (known, column) in columns.iter().filter_map(|(name, column)| Some((expected.get(name)?, column))) {
            // A list has a figure for each user or RU.
            let each = known["mean"].as_array().map(Vec::len);
            for user in 0..each.unwrap_or(1) {
                let value = |row: &Row| each.map_or_else(|| mean(&column(row)), |_| column(row)[user]);
                let drops = rows.chunk_by(|a, b| a.drop.is_some() && a.drop == b.drop);
                let drops: Vec<f64> = drops.map(|rows| mean(&rows.iter().map(value).collect::<Vec<_>>())).collect();
                let [wanted, error] =
                    ["mean", "standard_error"].map(|key| known[key].get(user).unwrap_or(&known[key]).as_f64().unwrap());
                let ours = mean(&drops);
                let variance = mean(&drops.iter().map(|drop| (drop - ours).powi(2)).collect::<Vec<_>>());
                assert!(
                    (ours - wanted).abs() <= 4.0 * error.hypot((variance / drops.len() as f64).sqrt()),
                    "{name}: {ours}"
                );
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 54);
}

/// The objectives, or else the sum rates, of one scheme in a scenario that once gave a wrong number.
fn faulty(name: &str, scheme: Scheme, overrides: &[&str]) -> Vec<f64> {
    let overrides: Vec<String> = overrides.iter().map(|text| text.to_string()).collect();
    let scenario = Scenario::load(fixture(&format!("../faults/{name}.toml")), &overrides).unwrap();
    let mut rows = rows(&scenario, Backend::Cpu, None);
    rows.retain(|row| row.scheme == scheme);
    rows.sort_by_key(|row| row.block);
    rows.iter().map(|row| row.objective_mbps.or(row.sum_rate_mbps).unwrap()).collect()
}

#[test]
fn proportional_fairness_silences_no_user_over_weak_optical_links() {
    let free = faulty("fair-in-fog", Scheme::Hybrid, &[]);
    assert!(free[326] > 310.0, "{}", free[326]);
    for other in ["solver.alpha0=0.4", "solver.effort=thorough"] {
        let other = faulty("fair-in-fog", Scheme::Hybrid, &[other]);
        assert!(free.iter().sum::<f64>() >= 0.997 * other.iter().sum::<f64>());
    }
    let [vector, scalar] = [Scheme::Hybrid, Scheme::HybridSq].map(|scheme| faulty("fair-below-scalar", scheme, &[]));
    assert!(vector.iter().zip(&scalar).all(|(vector, scalar)| *vector >= 0.98 * scalar), "{vector:?} {scalar:?}");
}
