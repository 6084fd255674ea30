//! The `foghaul` command.

/// The solvers make many small lists, and rows are freed on another thread than made them.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // Mesa's layer that looks for the display's GPU prints a false "error:" on machines without a desktop session.
    let wanted = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux") && wanted.iter().all(|name| std::env::var_os(name).is_none()) {
        // Safety: no other thread has started.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    foghaul::cli::main()
}
