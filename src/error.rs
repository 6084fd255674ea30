//! The library's one error type.

/// Why a call failed. The message names the cause and, where there is one, the mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, file or option is wrong. The command exits with 2.
    #[error("{0}")]
    Input(String),
    /// Reading or writing results failed.
    #[error("{0}")]
    Storage(String),
    /// No adapter could be opened, or the device failed.
    #[error("{0}")]
    Device(String),
    /// The f64 audit disagrees with the kernels.
    #[error("{0}")]
    Audit(String),
    /// A signal stopped the command before its work was done.
    #[error("{0}")]
    Interrupted(String),
}

/// A result with this library's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
