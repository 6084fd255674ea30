//! Real signals, a real limit on file size, and damaged parts.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
#[cfg(unix)]
use std::process::Command;
use std::process::{Child, Stdio};

use parquet::file::reader::SerializedFileReader;
use serde_json::Value;

use crate::support::{Workdir, checked};

/// A run too long to finish, which is killed when dropped so that a failed test leaves none behind.
struct Endless(Child);

const ENDLESS: &str = "run paper --out out --threads 1 --blocks 100000000";

impl Endless {
    /// Starts the run, and returns once `ready` holds of the blocks that it has solved.
    fn until(dir: &Workdir, ready: impl Fn(u64) -> bool) -> (Endless, u64) {
        let mut command = dir.command(&format!("{ENDLESS} --progress json --stop-on-input"));
        command.stdin(Stdio::piped());
        let mut run = Endless(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
        let lines = BufReader::new(run.0.stderr.as_mut().unwrap()).lines();
        let mut counts =
            lines.filter_map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()["done"].as_u64());
        let done = counts.find(|&done| ready(done)).expect("the run ended");
        (run, done)
    }

    /// The exit code and standard output after a signal, or after `input` on any system.
    fn stop(mut self, how: &str) -> (Option<i32>, String) {
        match how {
            "input" => self.0.stdin.as_mut().unwrap().write_all(b"\n").unwrap(),
            #[cfg(unix)]
            _ => assert!(
                Command::new("sh").args(["-c", &format!("kill -{how} {}", self.0.id())]).status().unwrap().success()
            ),
            #[cfg(not(unix))]
            _ => panic!("only Unix has signals"),
        }
        let out = std::io::read_to_string(self.0.stdout.take().unwrap()).unwrap();
        (self.0.wait().unwrap().code(), out)
    }
}

impl Drop for Endless {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn stored(dir: &Workdir) -> u64 {
    dir.summary("out")["blocks_done"].as_u64().unwrap()
}

/// Takes the run a little past where it stopped, and compares it with one that was never stopped.
fn finish_and_compare(dir: &Workdir) {
    let blocks = stored(dir) + 100;
    dir.succeeds(&format!("run paper --out out --blocks {blocks}"));
    dir.succeeds(&format!("run paper --out whole --blocks {blocks}"));
    dir.assert_same("out", "whole");
    assert_eq!(dir.summary("out")["complete"], true);
}

#[test]
fn a_killed_run_leaves_whole_parts_and_resumes_to_the_same_rows() {
    let dir = Workdir::new();
    // The first kill comes before any part is due, and the second after one.
    for parts in [0, 1] {
        let (run, _) = Endless::until(&dir, |_| dir.parts("out").len() >= parts);
        drop(run);
        assert!(dir.parts("out").iter().all(|path| SerializedFileReader::new(File::open(path).unwrap()).is_ok()));
    }
    let kept = dir.parts("out");
    finish_and_compare(&dir);
    assert!(kept.iter().all(|path| path.exists()));
    assert_eq!(fs::read_dir(dir.path("out/.work")).unwrap().count(), 2, "only the folder's two locks stay");
}

#[test]
fn a_request_to_stop_stores_and_summarises_all_that_is_solved() {
    let (dir, mut before) = (Workdir::new(), 0);
    for how in if cfg!(unix) { &["input", "INT", "TERM"][..] } else { &["input"] } {
        let (run, solved) = Endless::until(&dir, |done| done > before);
        let (code, out) = run.stop(how);
        before = stored(&dir);
        assert!(code == Some(1) && before >= solved, "{code:?}, {before} of {solved}");
        assert!(out.contains(&format!("Unfinished: {before} of 100000000")), "{out}");
        assert!(dir.path("out/summary.parquet").exists());
    }
    finish_and_compare(&dir);
}

#[test]
fn a_second_writer_is_refused_while_the_first_lives() {
    let dir = Workdir::new();
    let (_run, _) = Endless::until(&dir, |_| true);
    dir.refuses(ENDLESS, "another run");
    dir.refuses(&format!("{ENDLESS} --shard 1/2"), "is writing blocks 50000000 to 99999999 of point 0");
    assert_eq!(dir.summary("out")["complete"], false);
}

#[cfg(unix)]
#[test]
fn a_failed_write_is_reported_and_loses_nothing_stored() {
    let dir = Workdir::new();
    dir.succeeds("run paper --out out --blocks 10");
    let mut limited = Command::new("sh");
    let script = "ulimit -f 32; exec $FOGHAUL_TEST_RUNNER \"$0\" run paper --out out --blocks 1000 --backend cpu";
    limited.current_dir(dir.path("")).args(["-c", script, env!("CARGO_BIN_EXE_foghaul")]);
    let (_, err) = checked(1, limited.output().unwrap());
    assert!(err.contains("cannot write out/blocks/part-") && err.contains("stored blocks are safe"), "{err}");
    assert!(stored(&dir) >= 10);
    finish_and_compare(&dir);
    assert!(dir.exits(1, "run small.toml --out small.toml/out").1.contains("cannot create small.toml/out"));
}

#[cfg(windows)]
#[test]
fn a_file_that_a_reader_holds_is_replaced_once_it_lets_go() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READ_ONLY: u32 = 1;
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --blocks 10");
    let before = fs::read(dir.path("out/summary.parquet")).unwrap();
    let held = File::options().read(true).share_mode(SHARE_READ_ONLY).open(dir.path("out/summary.parquet")).unwrap();
    let mut run = dir.command("run small.toml --out out").stdout(Stdio::null()).spawn().unwrap();
    while stored(&dir) < 100 {
        assert!(run.try_wait().unwrap().is_none());
    }
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert!(run.try_wait().unwrap().is_none(), "the rename was not blocked, or not tried again");
    drop(held);
    checked(0, run.wait_with_output().unwrap());
    assert_ne!(fs::read(dir.path("out/summary.parquet")).unwrap(), before);
}

#[test]
fn damaged_parts_are_named_set_aside_and_redone() {
    let dir = Workdir::new();
    for blocks in [20, 40, 60, 100] {
        dir.succeeds(&format!("run small.toml --out out --blocks {blocks}"));
    }
    let parts = dir.parts("out");
    let mut bytes = fs::read(&parts[0]).unwrap();
    fs::write(&parts[1], &bytes[..bytes.len() / 2]).unwrap();
    bytes[500] ^= 1;
    fs::write(&parts[0], bytes).unwrap();
    fs::copy(&parts[2], dir.path("out/blocks/copy.parquet")).unwrap();

    let (out, err) = dir.exits(0, "summary out");
    assert!(out.contains("Missing: blocks 0 to 39 of point 0") && err.lines().count() == 3, "{out}{err}");
    dir.succeeds("run small.toml --out out");
    dir.succeeds("run small.toml --out whole");
    dir.assert_same("out", "whole");
    assert_eq!(fs::read_dir(dir.path("out/set-aside")).unwrap().count(), 3);
}
