//! Runs on a Vulkan driver that poses as hardware, loses its device or computes wrong numbers.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use twox_hash::XxHash3_64;

use crate::support::{Workdir, checked};

/// `fso-sq` needs the fewest shaders, and every new device compiles them again.
const RUN: &str = "run small.toml --set schemes=fso-sq --threads 1";

const WRONG_LN_2: &str = "FAULT_MISCOMPILE=0.69314718:0.7";

struct Machine(Workdir);

impl Machine {
    fn new() -> Machine {
        let dir = Workdir::new();
        let driver = json!({ "api_version": "1.1.230", "library_path": dir.build_fault("vulkan_driver") });
        fs::write(dir.path("driver.json"), json!({ "file_format_version": "1.0.0", "ICD": driver }).to_string())
            .unwrap();
        Machine(dir)
    }

    /// A command on a discrete card, with more variables written `NAME=VALUE`. It starts a new log.
    fn command(&self, variables: &str, line: &str) -> Command {
        fs::write(self.0.path("log"), "").unwrap();
        let mut command = self.0.command(line);
        command.env("VK_ICD_FILENAMES", self.0.path("driver.json")).env("WGPU_BACKEND", "vulkan");
        command.env("FAULT_DISCRETE", "1").env("FAULT_LOG", self.0.path("log")).env_remove("CUDA_VISIBLE_DEVICES");
        command.envs(variables.split_whitespace().map(|pair| pair.split_once('=').unwrap()));
        command
    }

    /// Standard error.
    fn exits(&self, code: i32, variables: &str, line: &str) -> String {
        checked(code, self.command(variables, line).output().unwrap()).1
    }

    /// Standard error of an endless run under `auto`, which is stopped once it has solved some blocks.
    fn long_run(&self, folder: &str) -> String {
        let line = format!("{RUN} --backend auto --out {folder} --blocks 1000000000 --progress json --stop-on-input");
        let mut command = self.command("", &line);
        let mut run = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut text, mut first) = (String::new(), None);
        for line in BufReader::new(run.stderr.take().unwrap()).lines().map(Result::unwrap) {
            let done = serde_json::from_str::<Value>(&line).ok().and_then(|event| event["done"].as_u64());
            if done.is_some_and(|done| done > *first.get_or_insert(done)) {
                drop(run.stdin.take());
            }
            text += &line;
        }
        assert_eq!(run.wait().unwrap().code(), Some(1), "{text}");
        text
    }

    fn count(&self, event: &str) -> usize {
        self.0.read("log").lines().filter(|line| *line == event).count()
    }

    fn backends(&self, folder: &str) -> Vec<String> {
        let devices = self.0.summary(folder)["devices"].as_array().unwrap().clone();
        devices.iter().map(|device| device["backend"].as_str().unwrap().into()).collect()
    }
}

#[test]
fn a_device_that_is_lost_at_any_call_is_opened_again() {
    let machine = Machine::new();
    machine.exits(0, "", &format!("{RUN} --backend gpu --out whole"));
    let waits = (1..=machine.count("wait")).map(|wait| format!("wait:{wait}"));
    assert!(machine.count("wait") >= 2);
    for (index, fault) in waits.chain(["submit:2", "poll:3"].map(String::from)).enumerate() {
        let line = format!("{RUN} --backend gpu --out out{index}");
        let err = machine.exits(0, &format!("FAULT_LOSE={fault}"), &line);
        assert!(err.contains("trying again") && !err.contains("panic"), "{fault}: {err}");
        assert_eq!((machine.count("loss"), machine.count("device")), (1, 2), "{fault}");
        machine.0.assert_same(&format!("out{index}"), "whole");
    }
}

#[test]
fn a_device_that_is_always_lost_stops_the_run_unless_the_backend_is_auto() {
    let machine = Machine::new();
    let err = machine.exits(1, "FAULT_LOSE=submit:0", &format!("{RUN} --backend gpu --out out"));
    assert!(err.contains("failed 4 times in a row") && err.contains("stored blocks are safe"), "{err}");
    let err = machine.exits(0, "FAULT_LOSE=submit:0", &format!("{RUN} --backend auto --adapter 0 --out out"));
    assert!(err.contains("warning: Test card failed") && machine.backends("out") == ["cpu"], "{err}");
}

#[test]
fn a_card_that_fails_the_first_audit_stores_nothing_and_gives_way_under_auto() {
    let machine = Machine::new();
    let err = machine.exits(1, WRONG_LN_2, &format!("{RUN} --backend gpu --batch 20 --out out"));
    assert!(err.contains("cannot be trusted") && machine.0.parts("out").is_empty(), "{err}");
    let err = machine.exits(0, WRONG_LN_2, &format!("{RUN} --backend auto --adapter 0 --batch 20 --out out"));
    assert!(err.contains("warning: the f64 audit failed") && err.contains("going on with the CPU"), "{err}");
    machine.0.succeeds(&format!("{RUN} --out whole"));
    machine.0.assert_same("out", "whole");
}

/// A row counts as saturated at next to no nats. Every rate is still that of its quantisers.
#[test]
fn a_card_that_corrupts_the_search_fails_although_its_rates_are_true() {
    let machine = Machine::new();
    let line = "run small.toml --set schemes=hybrid --blocks 8 --threads 1 --backend gpu --out out";
    let err = machine.exits(1, "FAULT_MISCOMPILE=11:-2", line);
    assert!(err.contains("search keeps ending below the CPU's") && machine.0.parts("out").is_empty(), "{err}");
}

#[test]
fn the_check_fails_a_card_that_does_not_work() {
    let machine = Machine::new();
    let (report, err) = checked(1, machine.command("FAULT_LOSE=submit:0", "devices --check").output().unwrap());
    assert!(report.contains("FAILED") && err.contains("1 of 1 adapters failed"), "{report}{err}");
}

#[test]
fn auto_opens_no_driver_for_a_short_run() {
    let machine = Machine::new();
    let early_stop = "--blocks 1000000000 --set stop.relative_width=0.2 --out early";
    for line in ["run paper".into(), format!("{RUN} {early_stop}"), "explain paper".into()] {
        assert_eq!(machine.exits(0, "", &format!("{line} --backend auto")), "");
        assert_eq!(machine.0.read("log"), "", "{line}");
    }
}

#[test]
fn auto_measures_once_and_takes_the_faster_unless_the_run_has_a_backend() {
    let machine = Machine::new();
    assert!(machine.long_run("first").contains("as measured now"));
    let entries = fs::read_dir(machine.0.path("cache")).unwrap().map(|entry| entry.unwrap().path());
    let speeds: Vec<_> = entries.filter(|path| path.to_string_lossy().contains("speeds-")).collect();
    assert_eq!(speeds.len(), 1);
    let remember = |gpu: f64| {
        let content = json!({ "cpu": 100.0, "gpu": gpu }).to_string().into_bytes();
        fs::write(&speeds[0], [&XxHash3_64::oneshot(&content).to_le_bytes(), &content[..]].concat()).unwrap();
    };
    for (gpu_speed, folder, backend, words) in [
        (
            50.0,
            "slow",
            "cpu",
            "taking the CPU: Test card solves 50 blocks a second and the CPU 100, as measured earlier",
        ),
        (500.0, "fast", "gpu", "taking the GPU"),
        (500.0, "slow", "cpu", "going on with the CPU, which computed the stored blocks"),
        (50.0, "fast", "gpu", "going on with the GPU, which computed the stored blocks"),
    ] {
        remember(gpu_speed);
        let err = machine.long_run(folder);
        assert!(err.contains(words) && machine.backends(folder) == [backend], "{err}");
        // The first run left its pipelines on the disk.
        assert_eq!([machine.count("device"), machine.count("warm cache")], [usize::from(backend == "gpu"); 2]);
    }
}

#[test]
fn cuda_visible_devices_chooses_the_card_or_brings_a_warning() {
    let machine = Machine::new();
    for (value, taken, doubtful) in
        [("0", true, false), ("GPU-abab", true, false), ("3", true, true), ("", false, false)]
    {
        let mut command = machine.command(&format!("CUDA_VISIBLE_DEVICES={value}"), "devices");
        let (out, err) = checked(0, command.output().unwrap());
        assert_eq!(out.contains("auto takes gpu 0"), taken, "{value}: {out}");
        assert_eq!(err.starts_with("warning: CUDA_VISIBLE_DEVICES is 3"), doubtful, "{value}: {err}");
    }
    assert!(machine.exits(0, "CUDA_VISIBLE_DEVICES=3", &format!("{RUN} --backend gpu")).starts_with("warning: CUDA"));
    assert!(machine.exits(1, "CUDA_VISIBLE_DEVICES=", &format!("{RUN} --backend gpu")).contains("does not hide"));
}

#[test]
fn dispatches_are_as_full_with_many_threads_as_with_few() {
    let machine = Machine::new();
    let dispatches = |threads: usize| {
        let line = format!(
            "run small.toml --set schemes=fso-sq --backend gpu --blocks 65536 --threads {threads} --out {threads}"
        );
        machine.exits(0, "", &line);
        machine.count("dispatch")
    };
    assert_eq!(dispatches(64), dispatches(2));
}
