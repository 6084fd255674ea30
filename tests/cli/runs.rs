//! Running, resuming and refusing.

use std::fs::{self, File};

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::support::{Desk, SWEEP};

fn open(path: &std::path::Path) -> SerializedFileReader<File> {
    SerializedFileReader::new(File::open(path).unwrap()).unwrap()
}

fn columns(desk: &Desk, folder: &str) -> String {
    let reader = open(&desk.parts(folder)[0]);
    let fields = reader.metadata().file_metadata().schema().get_fields();
    fields.iter().map(|field| field.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_run_leaves_parts_a_summary_and_its_scenario() {
    let desk = Desk::new();
    let (out, err) = desk.exits(0, "run small.toml --seed 7");
    assert!(out.contains("fso-sq") && out.contains("0 failed") && out.contains("worst relative error"), "{out}");
    assert_eq!((desk.rows("results/small").len(), err.as_str()), (300, ""));
    assert_eq!(open(&desk.path("results/small/summary.parquet")).metadata().file_metadata().num_rows(), 3);

    let part = open(&desk.parts("results/small")[0]);
    let metadata = part.metadata().file_metadata().key_value_metadata().unwrap();
    let value = |key: &str| metadata.iter().find(|entry| entry.key == key).unwrap().value.clone().unwrap();
    assert_eq!(["foghaul.format_version", "foghaul.seed", "foghaul.backend"].map(value), ["1", "7", "cpu"]);
    assert_eq!(value("foghaul.scenario"), desk.read("results/small/scenario.toml"));
    assert!(!value("foghaul.adapter").is_empty());

    desk.succeeds("run results/small/scenario.toml --out again");
    desk.assert_same("again", "results/small");
}

#[test]
fn optional_columns_appear_only_when_asked_for() {
    let desk = Desk::new();
    desk.succeeds("run small.toml --out plain --blocks 2");
    let usual = "sum_rate_mbps alpha0 status iterations double_precision alpha c_fso_mbps c_rf_mbps fronthaul_bits";
    assert_eq!(columns(&desk, "plain"), format!("point block scheme {usual}"));
    desk.succeeds(&format!(
        "run small.toml --out full --blocks 2 {SWEEP} --save-matrices --set output.user_rates=true"
    ));
    let more = "user_rate_sic_mbps user_rate_mmse_mbps transform_re transform_im h_re h_im";
    assert_eq!(columns(&desk, "full"), format!("point block scheme network_users access_power_dbm {usual} {more}"));

    desk.succeeds("run schemes --out all --blocks 1");
    let names = columns(&desk, "all");
    assert!(names.contains(" upper_bound_mbps ") && names.ends_with(" antenna_bits"), "{names}");
    for row in desk.rows("all") {
        let name = row.scheme.name();
        assert_eq!(row.upper_bound_mbps.is_some(), name.ends_with("-wz"), "{name}");
        assert_eq!(row.antenna_bits.len(), if name == "hybrid-sq" { 16 } else { 0 }, "{name}");
        assert_eq!(row.fronthaul_bits.is_empty(), name == "cut-set", "{name}");
    }
}

#[test]
fn rows_keep_their_bits_across_threads_batches_and_extension() {
    let desk = Desk::new();
    desk.succeeds(&format!("run small.toml --out whole {SWEEP}"));
    for (index, flags) in ["--threads 1", "--threads 5 --batch 7", "--batch 1000"].iter().enumerate() {
        desk.succeeds(&format!("run small.toml --out other{index} {SWEEP} {flags}"));
        desk.assert_same(&format!("other{index}"), "whole");
    }
    for blocks in [1, 37, 100] {
        desk.succeeds(&format!("run small.toml --out grown {SWEEP} --blocks {blocks}"));
    }
    desk.assert_same("grown", "whole");

    let parts = desk.parts("grown");
    desk.succeeds(&format!("run small.toml --out grown {SWEEP}"));
    let (_, err) = desk.exits(0, &format!("run small.toml --out grown {SWEEP} --blocks 10"));
    assert!(err.contains("keeps them") && desk.read("grown/scenario.toml").contains("blocks = 100\n"), "{err}");
    assert_eq!(desk.parts("grown"), parts);
}

#[test]
fn another_study_is_refused_by_name_and_changes_nothing() {
    let desk = Desk::new();
    desk.succeeds("run small.toml --out out");
    let state = || (desk.parts("out"), desk.read("out/scenario.toml"), desk.read("out/run.json"));
    let before = state();
    for (flags, words) in [
        ("--seed 2", "seed is 1 there and 2 here"),
        ("--set fronthaul.distance_m=400", "fronthaul.distance_m is 700 there and 400 here"),
        ("--solver gss-aco", "solver.method"),
        ("--save-matrices", "--save-matrices is off there and on here"),
        ("--precision f64", "--precision is f32 there and f64 here"),
    ] {
        desk.refuses(&format!("run small.toml --out out --blocks 200 {flags}"), words);
    }
    assert_eq!(state(), before);
}

#[test]
fn the_channel_file_is_part_of_the_study() {
    let desk = Desk::new();
    // A version 1.0 .npy of real gains, shaped (blocks, M, N, K).
    let save = |name: &str, scale: f64| {
        let header = format!("{:<117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (5, 2, 2, 3), }");
        let values = (0..60).flat_map(|index| (scale * f64::from(index * index).sin()).to_le_bytes());
        let bytes: Vec<u8> = b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(values).collect();
        fs::write(desk.path(name), bytes).unwrap();
    };
    [("a.npy", 1e-5), ("copy.npy", 1e-5), ("b.npy", 2e-5)].into_iter().for_each(|(name, scale)| save(name, scale));
    desk.succeeds("run small.toml --out out --blocks 3 --channels a.npy");
    desk.refuses("run small.toml --out out --blocks 5 --channels b.npy", "there and from b.npy");
    desk.refuses("run small.toml --out out --blocks 5", "there and drawn here");
    desk.succeeds("run small.toml --out out --blocks 5 --channels copy.npy");
    assert_eq!(desk.rows("out").len(), 15);
}

#[test]
fn bad_input_is_refused_before_any_folder_is_made() {
    let desk = Desk::new();
    fs::write(desk.path("spans.json"), r#"[{"point": 1, "start": 0, "end": 5}]"#).unwrap();
    for (line, words) in [
        ("run nowhere.toml", "nowhere.toml"),
        ("run small.toml --blocks 0", "blocks"),
        ("run small.toml --blocks -3", "blocks"),
        ("run small.toml --threads 0", "--threads"),
        ("run small.toml --batch 0", "--batch"),
        ("run small.toml --shard 4/4", "count from 0"),
        ("run small.toml --set network.user=3", "network.users"),
        ("run small.toml --spans spans.json", "has no blocks 0 to 4 of point 1"),
        ("run small.toml --spans small.toml", "must be a list"),
        ("run small.toml --out small.toml", "is a file"),
        ("summary .", "holds no results"),
        ("plot nowhere", "holds no results"),
    ] {
        desk.refuses(line, words);
    }
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 2);
}

/// The fixture stands for users' stored results, so it is never written anew.
#[test]
fn a_folder_of_format_1_is_read_and_extended() {
    let desk = Desk::new();
    let fixture = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fixtures/format-1");
    fs::create_dir_all(desk.path("old/blocks")).unwrap();
    let part = fs::read_dir(fixture.join("blocks")).unwrap().next().unwrap().unwrap().file_name();
    for name in ["run.json", "scenario.toml", &format!("blocks/{}", part.display())] {
        fs::copy(fixture.join(name), desk.path("old").join(name)).unwrap();
    }
    // The mean is from pandas.
    assert!((desk.summary("old")["rates"][0]["mean_mbps"].as_f64().unwrap() - 550.033153).abs() < 1e-6);
    let before = desk.rows("old");
    desk.succeeds("run old/scenario.toml --out old --blocks 6");
    let after = desk.rows("old");
    assert!((before.len(), after.len()) == (24, 36) && before.iter().all(|row| after.contains(row)));
}

#[test]
fn json_progress_ends_at_the_total() {
    let (_, err) = Desk::new().exits(0, &format!("run small.toml {SWEEP} --progress json"));
    let events: Vec<Value> = err.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(events.last(), Some(&json!({ "event": "progress", "done": 600, "total": 600 })));
}

#[test]
fn init_writes_a_scenario_that_runs_and_overwrites_nothing() {
    let desk = Desk::new();
    desk.succeeds("init");
    desk.succeeds("run scenario.toml --blocks 2");
    desk.succeeds("run paper --blocks 2");
    desk.assert_same("results/scenario", "results/paper");
    desk.refuses("init small.toml", "exists already");
    desk.refuses("run scenario.toml --out .", "would overwrite");
    assert_eq!(desk.succeeds("init -"), desk.read("scenario.toml"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Desk::new().succeeds(&format!("completions {shell}")).contains("save-matrices"), "{shell}");
    }
}
