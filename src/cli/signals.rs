//! Turns Ctrl-C, SIGTERM and a parent process's input into a request to stop.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A wrapper such as `timeout` delivers one signal twice, so only a later Ctrl-C counts as a second one.
const GRACE: Duration = Duration::from_millis(500);

/// A flag that either signal sets. A second Ctrl-C exits at once, which the folder survives like any kill.
///
/// Where a handler cannot be installed, the signal keeps its default action, with the same outcome.
pub(super) fn catch() -> Arc<AtomicBool> {
    let interrupt = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, interrupt.clone());
    }
    // A limit on file size should fail the write with a message, as a full disk does, and not kill the process.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    let watched = interrupt.clone();
    thread::spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            thread::sleep(GRACE);
        }
        thread::sleep(GRACE);
        let _ = flag::register_conditional_shutdown(SIGINT, 1, watched);
    });
    interrupt
}

/// Sets the flag when standard input has a byte or ends. Windows has no signal that a parent can send for this.
pub(super) fn watch_input(interrupt: Arc<AtomicBool>) {
    thread::spawn(move || {
        let _ = std::io::stdin().read_exact(&mut [0]);
        interrupt.store(true, Ordering::Relaxed);
    });
}
