//! Several processes on one study.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Desk, SWEEP, checked};

const STOP: &str = "--blocks 5000 --set stop.relative_width=0.15 --set stop.min_blocks=20";

#[test]
fn shards_at_once_give_a_single_run_and_the_summary_names_those_missing() {
    for rule in ["", STOP] {
        let desk = Desk::new();
        let run = format!("run small.toml {SWEEP} {rule}");
        let start = |index| desk.command(&format!("{run} --out out --shard {index}/5")).stdout(Stdio::null()).spawn();
        for child in [0, 2, 3].map(start) {
            checked(0, child.unwrap().wait_with_output().unwrap());
        }
        assert_eq!(desk.summary("out")["missing_shards"], json!(["1/5", "4/5"]));
        assert!(desk.succeeds("summary out").contains("Missing shards: 1/5, 4/5."));
        for child in [1, 4].map(start) {
            checked(0, child.unwrap().wait_with_output().unwrap());
        }
        desk.succeeds(&format!("{run} --out whole"));
        desk.assert_same("out", "whole");
        assert_eq!(desk.summary("out")["complete"], true);
    }
}

#[test]
fn missing_spans_can_be_done_elsewhere_and_their_parts_brought_back() {
    for rule in ["", STOP] {
        let desk = Desk::new();
        let run = format!("run small.toml {SWEEP} {rule}");
        desk.succeeds(&format!("{run} --out home --shard 1/3"));
        for round in 0.. {
            let summary = desk.summary("home");
            if summary["complete"] == true {
                break;
            }
            assert!(round < 30);
            fs::write(desk.path("spans.json"), summary["missing"].to_string()).unwrap();
            let away = format!("away{round}");
            desk.succeeds(&format!("{run} --out {away} --spans spans.json"));
            assert!(desk.summary(&away)["audit"]["blocks"].as_u64().unwrap() > 0);
            for part in desk.parts(&away) {
                fs::rename(&part, desk.path("home/blocks").join(part.file_name().unwrap())).unwrap();
            }
        }
        desk.succeeds(&format!("{run} --out whole"));
        desk.assert_same("home", "whole");
    }
}
