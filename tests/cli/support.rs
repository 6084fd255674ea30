//! Runs the binary in a scratch folder and reads what it leaves.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use foghaul::Row;
use serde_json::Value;
use tempfile::TempDir;

/// A small network in fog, where blocks are quick and their rates vary.
const SMALL: &str = "blocks = 100\nnetwork = { users = 3, ru_antennas = 2, cu_antennas = 8 }\n\
                     fso.weather = 'moderate-fog'\nfronthaul.distance_m = 700\n";

pub const SWEEP: &str = "--set sweep.network.users=[2,3] --set sweep.access.power_dbm=[0,10,20]";

/// A working directory that holds `small.toml`.
pub struct Workdir(TempDir);

impl Workdir {
    pub fn new() -> Workdir {
        let dir = Workdir(TempDir::new().unwrap());
        fs::write(dir.path("small.toml"), SMALL).unwrap();
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Copies what a folder of `tests/cli/fixtures` holds to `target`.
    pub fn copy_fixture(&self, name: &str, target: &str) {
        fs::create_dir_all(self.path(target)).unwrap();
        for entry in fs::read_dir(format!("{}/tests/cli/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let (path, leaf) = entry.map(|entry| (entry.path(), entry.file_name().into_string().unwrap())).unwrap();
            if path.is_dir() {
                self.copy_fixture(&format!("{name}/{leaf}"), &format!("{target}/{leaf}"));
            } else {
                fs::copy(path, self.path(target).join(leaf)).unwrap();
            }
        }
    }

    /// `line` is split at spaces. Runs take the CPU by default, so that the tests mean the same on a machine with a GPU.
    pub fn command(&self, line: &str) -> Command {
        // An emulator, where the binary is for another processor.
        let runner = std::env::var("FOGHAUL_TEST_RUNNER").unwrap_or_default();
        let mut words = runner.split_whitespace().chain([env!("CARGO_BIN_EXE_foghaul")]).chain(line.split_whitespace());
        let mut command = Command::new(words.next().unwrap());
        command.current_dir(self.0.path()).args(words).env("FOGHAUL_CACHE_DIR", self.path("cache"));
        if line.starts_with("run ") && !line.contains("--backend") {
            command.args(["--backend", "cpu"]);
        }
        command
    }

    /// Builds a shared library from `tests/faults`.
    #[cfg(target_os = "linux")]
    pub fn build_fault(&self, name: &str) -> PathBuf {
        let source = format!("{}/tests/faults/{name}.c", env!("CARGO_MANIFEST_DIR"));
        let library = self.path(&format!("{name}.so"));
        checked(
            0,
            Command::new("cc").args(["-shared", "-fPIC", &source, "-ldl", "-o"]).arg(&library).output().unwrap(),
        );
        library
    }

    /// Standard output and standard error, of a command that must exit with `code`.
    pub fn exits(&self, code: i32, line: &str) -> (String, String) {
        checked(code, self.command(line).output().unwrap())
    }

    pub fn succeeds(&self, line: &str) -> String {
        self.exits(0, line).0
    }

    /// Checks that the command is refused as bad input, in these words.
    pub fn refuses(&self, line: &str, words: &str) {
        let (_, message) = self.exits(2, line);
        assert!(message.contains(words), "{line}: {message}");
    }

    pub fn summary(&self, folder_and_flags: &str) -> Value {
        serde_json::from_str(&self.succeeds(&format!("summary {folder_and_flags} --format json"))).unwrap()
    }

    /// Sorted by key.
    pub fn rows(&self, folder: &str) -> Vec<Row> {
        let mut rows: Vec<Row> = foghaul::read_rows(self.path(folder)).unwrap().map(Result::unwrap).collect();
        rows.sort_by_key(|row| (row.point, row.block, row.scheme));
        rows
    }

    /// Checks that two folders hold the same rows to the bit, with no part left out of either.
    pub fn assert_same(&self, folder: &str, reference: &str) {
        let rows = self.rows(folder);
        assert!(!rows.is_empty() && rows == self.rows(reference), "{folder} differs from {reference}");
        let (summary, expected) = (self.summary(folder), self.summary(reference));
        assert_eq!(summary["warnings"], Value::Array(Vec::new()));
        assert_eq!((&summary["rates"], &summary["gains"]), (&expected["rates"], &expected["gains"]));
    }

    pub fn parts(&self, folder: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path(folder).join("blocks")).into_iter().flatten();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }
}

pub fn checked(code: i32, output: Output) -> (String, String) {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{out}{err}");
    (out, err)
}
