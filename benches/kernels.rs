//! The kernel benchmarks at several sizes: `cargo bench`. Arguments go to `foghaul bench`, as in
//! `cargo bench --bench kernels -- --backend gpu`.

use std::process::{Command, ExitCode};

/// K, N and M.
const SIZES: [[usize; 3]; 5] = [[4, 4, 2], [8, 8, 2], [8, 8, 4], [12, 6, 3], [16, 16, 2]];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    for [users, antennas, units] in SIZES {
        let sizes = [format!("users={users}"), format!("ru_antennas={antennas}"), format!("radio_units={units}")];
        let mut command = Command::new(env!("CARGO_BIN_EXE_foghaul"));
        command
            .args(["bench", "--only", "kernel"])
            .args(sizes.map(|size| format!("--set=network.{size}")))
            .args(&arguments);
        if !command.status().is_ok_and(|status| status.success()) {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
