//! Several processes on one study.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::json;

use crate::support::{SWEEP, Workdir, checked};

const STOP: &str = "--blocks 5000 --set stop.relative_width=0.15 --set stop.min_blocks=20";

#[test]
fn shards_at_once_give_a_single_run_and_the_summary_names_those_missing() {
    for rule in ["", STOP] {
        let dir = Workdir::new();
        let run = format!("run small.toml {SWEEP} {rule}");
        let start = |index| dir.command(&format!("{run} --out out --shard {index}/5")).stdout(Stdio::null()).spawn();
        for child in [0, 2, 3].map(start) {
            checked(0, child.unwrap().wait_with_output().unwrap());
        }
        assert_eq!(dir.summary("out")["missing_shards"], json!(["1/5", "4/5"]));
        assert!(dir.succeeds("summary out").contains("Missing shards: 1/5, 4/5."));
        for child in [1, 4].map(start) {
            checked(0, child.unwrap().wait_with_output().unwrap());
        }
        dir.succeeds(&format!("{run} --out whole"));
        dir.assert_same("out", "whole");
        assert_eq!(dir.summary("out")["complete"], true);
    }
}

#[test]
fn missing_spans_can_be_done_elsewhere_and_their_parts_brought_back() {
    for rule in ["", STOP] {
        let dir = Workdir::new();
        let run = format!("run small.toml {SWEEP} {rule}");
        dir.succeeds(&format!("{run} --out home --shard 1/3"));
        for round in 0.. {
            let summary = dir.summary("home");
            if summary["complete"] == true {
                break;
            }
            assert!(round < 30);
            fs::write(dir.path("spans.json"), summary["missing"].to_string()).unwrap();
            let away = format!("away{round}");
            dir.succeeds(&format!("{run} --out {away} --spans spans.json"));
            assert!(dir.summary(&away)["audit"]["blocks"].as_u64().unwrap() > 0);
            for part in dir.parts(&away) {
                fs::rename(&part, dir.path("home/blocks").join(part.file_name().unwrap())).unwrap();
            }
        }
        dir.succeeds(&format!("{run} --out whole"));
        dir.assert_same("home", "whole");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn shards_that_cannot_see_each_others_locks_all_finish() {
    let dir = Workdir::new();
    let library = dir.build_fault("unshared_locks");
    let start = |index| {
        let mut command = dir.command(&format!("run small.toml --blocks 4000 --out out --shard {index}/40"));
        command.env("LD_PRELOAD", &library).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    };
    for child in (0..40).map(start).collect::<Vec<_>>() {
        assert_eq!(checked(0, child.wait_with_output().unwrap()).1, "");
    }
    dir.succeeds("run small.toml --blocks 4000 --out whole");
    dir.assert_same("out", "whole");
    let bytes = fs::read(dir.path("out/summary.parquet")).unwrap();
    assert!(String::from_utf8_lossy(&bytes).contains(r#""complete":true"#), "a stale summary was written last");
}

#[test]
fn receive_holds_the_folder_and_stores_only_sound_parts() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out home --shard 0/2");
    dir.succeeds("run small.toml --out away --shard 1/2");
    let part = &dir.parts("away")[0];
    let (name, mut bytes) = (part.file_name().unwrap().display(), fs::read(part).unwrap());
    for code in [0, 1] {
        let mut command = dir.command("receive home");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0; "ready\n".len()]).unwrap();
        dir.refuses("run small.toml --out home", "another run");
        dir.refuses("receive home", "another run");
        let message = [format!("{name} {}\n", bytes.len()).as_bytes(), &bytes].concat();
        child.stdin.take().unwrap().write_all(&message).unwrap();
        let (_, err) = checked(code, child.wait_with_output().unwrap());
        assert_eq!(err.contains("does not match its checksum"), code == 1);
        bytes[100] ^= 1;
    }
    dir.succeeds("run small.toml --out whole");
    dir.assert_same("home", "whole");
}
