//! Sweeps, stopping on confidence, weather records and the summary's forms.

use std::fs;

use foghaul::{Row, Scheme, SummaryOptions, summarise};
use serde_json::json;

use crate::support::{SWEEP, Workdir};

fn rates(rows: &[Row], scheme: Scheme) -> Vec<f64> {
    rows.iter().filter(|row| row.scheme == scheme).map(|row| row.sum_rate_mbps.unwrap()).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_sweep_point_has_the_rows_of_its_own_run() {
    let dir = Workdir::new();
    dir.succeeds(&format!("run small.toml --out sweep {SWEEP}"));
    dir.succeeds("run small.toml --out alone --set network.users=3 --set access.power_dbm=10");
    let mut rows = dir.rows("sweep");
    rows.retain(|row| row.point == 4);
    rows.iter_mut().for_each(|row| row.point = 0);
    assert!(rows == dir.rows("alone"));
    let entry = &dir.summary("sweep")["rates"][4 * 3];
    assert_eq!((&entry["network_users"], &entry["access_power_dbm"]), (&json!(3), &json!(10.0)));
}

#[test]
fn points_stop_at_the_same_block_however_the_run_is_cut() {
    let dir = Workdir::new();
    let run = format!("run small.toml {SWEEP} --set stop.relative_width=0.1 --set stop.min_blocks=20");
    dir.succeeds(&format!("{run} --out whole --blocks 20000"));
    assert!(dir.succeeds(&format!("{run} --out cut --blocks 25 --threads 1")).contains("still too wide"));
    dir.succeeds(&format!("{run} --out cut --blocks 20000 --threads 3 --batch 11"));
    dir.assert_same("cut", "whole");
    for entry in summarise(dir.path("whole"), &SummaryOptions::default()).unwrap().rates() {
        let (low, high) = entry.sum_rate.interval_mbps.unwrap();
        assert!(high - low <= 0.1 * entry.sum_rate.mean_mbps.unwrap() && (20..20000).contains(&entry.sum_rate.count));
    }
}

#[test]
fn intervals_at_the_stop_cover_the_long_run_mean() {
    let dir = Workdir::new();
    let run = |name: &str, keys: &[String]| {
        let keys = [&["schemes=['fso-sq']".into(), "blocks=100000".into()], keys].concat();
        let mut options = foghaul::RunOptions::default();
        options.backend = foghaul::Backend::Cpu;
        let scenario = foghaul::Scenario::load(dir.path("small.toml"), &keys).unwrap();
        foghaul::run(&scenario, dir.path(name), &options).unwrap().rates()[0].sum_rate.clone()
    };
    let truth = run("long", &[]).mean_mbps.unwrap();
    let covers = |seed: &u32| {
        let keys = [format!("seed={seed}"), "stop.relative_width=0.2".into()];
        let (low, high) = run(&seed.to_string(), &keys).interval_mbps.unwrap();
        (low..=high).contains(&truth)
    };
    // 95% of 200 is 190, with a standard deviation of 3.
    let covered = (2..202).filter(covers).count();
    assert!((181..=199).contains(&covered), "{covered}");
}

#[test]
fn every_form_of_the_summary_agrees_with_the_rows() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --blocks 101 --set output.user_rates=true");
    let rows = dir.rows("out");
    let (mut hybrid, scalar) = (rates(&rows, Scheme::Hybrid), rates(&rows, Scheme::FsoSq));
    hybrid.sort_by(f64::total_cmp);
    let flags = format!("out --percentiles 5,99.5 --outage-rate {}", hybrid[30]);
    let summary = dir.summary(&flags);
    let close =
        |found: &serde_json::Value, expected: f64| assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 1e-6);
    close(&summary["rates"][0]["mean_mbps"], mean(&hybrid));
    close(&summary["rates"][0]["p5_mbps"], hybrid[5]);
    close(&summary["rates"][0]["p99_5_mbps"], mean(&hybrid[99..]));
    close(&summary["rates"][0]["outage_probability"], 30.0 / 101.0);
    assert_eq!(summary["gains"][1]["baseline"], "fso-sq");
    close(&summary["gains"][1]["gain_mbps"], mean(&hybrid) - mean(&scalar));
    let all_users = &summary["users"][0];
    assert_eq!((&all_users["detector"], &all_users["user"]), (&json!("sic"), &json!(null)));
    assert!((3.0 * all_users["mean_mbps"].as_f64().unwrap() / mean(&hybrid) - 1.0).abs() < 1e-4);

    for table in ["rates", "gains", "users"] {
        let text = dir.succeeds(&format!("summary {flags} --format csv --table {table}"));
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let names = reader.headers().unwrap().clone();
        let entries = summary[table].as_array().unwrap();
        assert_eq!(text.lines().count(), entries.len() + 1);
        for (record, entry) in reader.records().zip(entries) {
            for (name, cell) in names.iter().zip(&record.unwrap()) {
                let as_text = if cell.is_empty() { json!(null) } else { json!(cell) };
                assert_eq!(serde_json::from_str(cell).unwrap_or(as_text), entry[name], "{name}");
            }
        }
    }
    dir.refuses("summary out --percentiles 101", "from 0 to 100");
    dir.refuses("summary out --outage-rate NaN", "outage rate");
}

#[test]
fn a_weather_record_gives_availability_and_reports_its_gaps() {
    let dir = Workdir::new();
    fs::write(dir.path("site.csv"), "hour,visibility\n1,20\n2,0\n3,NA\n4,20\n5,20\n").unwrap();
    let weather = "weather = { file = 'site.csv', column = 'visibility', unit = 'km' }\noutput.outage_rate_mbps = 1";
    fs::write(dir.path("site.toml"), format!("blocks = 80\n{weather}")).unwrap();
    let out = dir.succeeds("run site.toml --out out");
    assert!(out.contains("4 records, 1 of them with zero visibility; 1 missing") && out.contains("75.00%"), "{out}");
    fs::remove_file(dir.path("site.csv")).unwrap();
    let summary = dir.summary("out");
    assert_eq!([0, 1, 2].map(|scheme| summary["rates"][scheme]["availability"].as_f64().unwrap()), [1.0, 0.75, 0.75]);
}

/// The blocks whose optical links are dead, which in `fixtures/weather-by-block` are those of one record in five.
fn foggy_blocks(dir: &Workdir, folder: &str) -> Vec<u64> {
    dir.rows(folder).iter().filter(|row| row.c_fso_mbps == [0.0; 2]).map(|row| row.block).collect()
}

#[test]
fn fog_lasts_for_a_drop_and_so_shows_in_the_likely_rate() {
    let dir = Workdir::new();
    dir.copy_fixture("weather-by-block", ".");
    let (out, err) = dir.exits(0, "run site.toml --out new --blocks 95");
    assert!(
        out.contains("The drops sample the record: a multiple of 50 blocks") && !err.contains("warning"),
        "{out}{err}"
    );
    assert_eq!(foggy_blocks(&dir, "new"), Vec::from_iter((40..50).chain(90..95)));
    assert!(dir.summary("new")["users"][0]["likely_95_mbps"].as_f64().unwrap() < 1e-6);
}

/// The folder `old` was written by commit 0da751e, and holds a drop and a half.
#[test]
fn a_folder_whose_weather_changes_every_block_resumes_so_and_warns() {
    const WARNING: &str = "warning: the blocks of a drop have different weathers";
    for scenario in ["site.toml", "old/scenario.toml"] {
        let dir = Workdir::new();
        dir.copy_fixture("weather-by-block", ".");
        let before = dir.rows("old");
        assert!(dir.exits(0, "summary old").1.contains(WARNING));
        let advice = "--set weather.changes_every=drop";
        dir.refuses(&format!("run {scenario} --out old {advice}"), "weather.changes_every is \"block\" there");
        for line in [format!("run {scenario} --out old --blocks 30"), "summary old".into()] {
            let (out, err) = dir.exits(0, &line);
            assert!(
                err.contains(WARNING) && err.contains(advice) && out.contains("changes within each drop"),
                "{out}{err}"
            );
        }
        assert_eq!((&dir.rows("old")[..15], foggy_blocks(&dir, "old")), (&before[..], vec![4, 9, 14, 19, 24, 29]));

        assert!(!dir.exits(0, &format!("run {scenario} --out new --blocks 50 {advice}")).1.contains("warning"));
        assert_eq!(foggy_blocks(&dir, "new"), Vec::from_iter(40..50));
    }
}
