//! The `foghaul` command.

fn main() -> std::process::ExitCode {
    foghaul::cli::main()
}
