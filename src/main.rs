//! The `foghaul` command.

/// The solvers make many small lists, and rows are freed on another thread than made them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    foghaul::cli::main()
}
