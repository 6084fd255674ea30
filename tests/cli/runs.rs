//! Running, resuming and refusing.

use std::fs::{self, File};

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::support::{SWEEP, Workdir};

fn open(path: &std::path::Path) -> SerializedFileReader<File> {
    SerializedFileReader::new(File::open(path).unwrap()).unwrap()
}

fn columns(dir: &Workdir, folder: &str) -> String {
    let reader = open(&dir.parts(folder)[0]);
    let fields = reader.metadata().file_metadata().schema().get_fields();
    fields.iter().map(|field| field.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_run_leaves_parts_a_summary_and_its_scenario() {
    let dir = Workdir::new();
    let (out, err) = dir.exits(0, "run small.toml --seed 7");
    assert!(out.contains("fso-sq") && out.contains("0 failed") && out.contains("worst relative error"), "{out}");
    assert_eq!((dir.rows("results/small").len(), err.as_str()), (300, ""));
    assert_eq!(open(&dir.path("results/small/summary.parquet")).metadata().file_metadata().num_rows(), 3);

    let part = open(&dir.parts("results/small")[0]);
    let metadata = part.metadata().file_metadata().key_value_metadata().unwrap();
    let value = |key: &str| metadata.iter().find(|entry| entry.key == key).unwrap().value.clone().unwrap();
    assert_eq!(["foghaul.format_version", "foghaul.seed", "foghaul.backend"].map(value), ["1", "7", "cpu"]);
    assert_eq!(value("foghaul.scenario"), dir.read("results/small/scenario.toml"));
    assert!(!value("foghaul.adapter").is_empty());

    dir.succeeds("run results/small/scenario.toml --out again");
    dir.assert_same("again", "results/small");
}

#[test]
fn optional_columns_appear_only_when_asked_for() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out plain --blocks 2");
    let usual = "sum_rate_mbps alpha0 status iterations double_precision alpha c_fso_mbps c_rf_mbps fronthaul_bits";
    assert_eq!(columns(&dir, "plain"), format!("point block scheme {usual}"));
    dir.succeeds(&format!("run small.toml --out full --blocks 2 {SWEEP} --save-matrices --set output.user_rates=true"));
    let more = "user_rate_sic_mbps user_rate_mmse_mbps transform_re transform_im h_re h_im";
    assert_eq!(columns(&dir, "full"), format!("point block scheme network_users access_power_dbm {usual} {more}"));

    dir.succeeds("run schemes --out all --blocks 1");
    let names = columns(&dir, "all");
    assert!(names.contains(" upper_bound_mbps ") && names.ends_with(" antenna_bits"), "{names}");
    for row in dir.rows("all") {
        let name = row.scheme.name();
        assert_eq!(row.upper_bound_mbps.is_some(), name.ends_with("-wz"), "{name}");
        assert_eq!(row.antenna_bits.len(), if name == "hybrid-sq" { 16 } else { 0 }, "{name}");
        assert_eq!(row.fronthaul_bits.is_empty(), name == "cut-set", "{name}");
    }
}

#[test]
fn rows_keep_their_bits_across_threads_batches_and_extension() {
    let dir = Workdir::new();
    dir.succeeds(&format!("run small.toml --out whole {SWEEP}"));
    for (index, flags) in ["--threads 1", "--threads 5 --batch 7", "--batch 1000"].iter().enumerate() {
        dir.succeeds(&format!("run small.toml --out other{index} {SWEEP} {flags}"));
        dir.assert_same(&format!("other{index}"), "whole");
    }
    for blocks in [1, 37, 100] {
        dir.succeeds(&format!("run small.toml --out grown {SWEEP} --blocks {blocks}"));
    }
    dir.assert_same("grown", "whole");

    let parts = dir.parts("grown");
    dir.succeeds(&format!("run small.toml --out grown {SWEEP}"));
    let (_, err) = dir.exits(0, &format!("run small.toml --out grown {SWEEP} --blocks 10"));
    assert!(err.contains("keeps them") && dir.read("grown/scenario.toml").contains("blocks = 100\n"), "{err}");
    assert_eq!(dir.parts("grown"), parts);
}

#[test]
fn another_study_is_refused_by_name_and_changes_nothing() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out");
    let state = || (dir.parts("out"), dir.read("out/scenario.toml"), dir.read("out/run.json"));
    let before = state();
    for (flags, words) in [
        ("--seed 2", "seed is 1 there and 2 here"),
        ("--set fronthaul.distance_m=400", "fronthaul.distance_m is 700 there and 400 here"),
        ("--solver gss-aco", "solver.method"),
        ("--save-matrices", "--save-matrices is off there and on here"),
        ("--precision f64", "--precision is f32 there and f64 here"),
    ] {
        dir.refuses(&format!("run small.toml --out out --blocks 200 {flags}"), words);
    }
    assert_eq!(state(), before);
}

#[test]
fn the_channel_file_is_part_of_the_study() {
    let dir = Workdir::new();
    // A version 1.0 .npy of real gains, shaped (blocks, M, N, K).
    let save = |name: &str, scale: f64| {
        let header = format!("{:<117}\n", "{'descr': '<f8', 'fortran_order': False, 'shape': (5, 2, 2, 3), }");
        let values = (0..60).flat_map(|index| (scale * f64::from(index * index).sin()).to_le_bytes());
        let bytes: Vec<u8> = b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(values).collect();
        fs::write(dir.path(name), bytes).unwrap();
    };
    [("a.npy", 1e-5), ("copy.npy", 1e-5), ("b.npy", 2e-5)].into_iter().for_each(|(name, scale)| save(name, scale));
    dir.succeeds("run small.toml --out out --blocks 3 --channels a.npy");
    dir.refuses("run small.toml --out out --blocks 5 --channels b.npy", "there and from b.npy");
    dir.refuses("run small.toml --out out --blocks 5", "there and drawn here");
    dir.succeeds("run small.toml --out out --blocks 5 --channels copy.npy");
    assert_eq!(dir.rows("out").len(), 15);
}

#[test]
fn bad_input_is_refused_before_any_folder_is_made() {
    let dir = Workdir::new();
    fs::write(dir.path("spans.json"), r#"[{"point": 1, "start": 0, "end": 5}]"#).unwrap();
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
        dir.refuses(line, words);
    }
    assert_eq!(fs::read_dir(dir.path("")).unwrap().count(), 2);
}

/// The fixture stands for users' stored results, so it is never written anew.
#[test]
fn a_folder_of_format_1_is_read_and_extended() {
    let dir = Workdir::new();
    dir.copy_fixture("format-1", "old");
    // The mean is from pandas.
    assert!((dir.summary("old")["rates"][0]["mean_mbps"].as_f64().unwrap() - 550.033153).abs() < 1e-6);
    let before = dir.rows("old");
    assert_eq!(dir.exits(0, "summary old").1, "");
    for line in ["run old/scenario.toml --out old --blocks 6", "summary old"] {
        let (_, err) = dir.exits(0, line);
        assert!(
            err.starts_with("warning: the folder mixes solver revisions (8 blocks of revision 0, 4 blocks"),
            "{err}"
        );
    }
    assert_eq!(dir.summary("old")["solver_revisions"][0], json!({ "revision": 0, "blocks": 8 }));
    let after = dir.rows("old");
    assert!((before.len(), after.len()) == (24, 36) && before.iter().all(|row| after.contains(row)));
}

#[test]
fn json_progress_ends_at_the_total() {
    let (_, err) = Workdir::new().exits(0, &format!("run small.toml {SWEEP} --progress json"));
    let events: Vec<Value> = err.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(events.last(), Some(&json!({ "event": "progress", "done": 600, "total": 600 })));
}

#[test]
fn init_writes_a_scenario_that_runs_and_overwrites_nothing() {
    let dir = Workdir::new();
    dir.succeeds("init");
    dir.succeeds("run scenario.toml --blocks 2");
    dir.succeeds("run paper --blocks 2");
    dir.assert_same("results/scenario", "results/paper");
    dir.refuses("init small.toml", "exists already");
    dir.refuses("run scenario.toml --out .", "would overwrite");
    assert_eq!(dir.succeeds("init -"), dir.read("scenario.toml"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Workdir::new().succeeds(&format!("completions {shell}")).contains("save-matrices"), "{shell}");
    }
}
