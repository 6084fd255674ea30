//! Standard output and standard error.

use std::io::{self, ErrorKind, Write};

use crate::error::{Error, Result};

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub(super) fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Storage(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it lets a run outlive its terminal.
pub(super) fn tell(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a notice to standard error, as a note unless it is a warning.
pub(super) fn tell_notice(message: &str) {
    tell(&format!("{}{message}", if message.starts_with("warning: ") { "" } else { "note: " }));
}
