//! Why a channel file could not be read, before the file's name is put in front.

use std::io;
use std::path::Path;

use crate::error::Error;

#[derive(Debug)]
pub(super) enum Fault {
    /// The file or an option is wrong.
    Input(String),
    /// The temporary copy could not be written.
    Scratch(io::Error),
}

impl Fault {
    pub fn damaged(how: impl std::fmt::Display) -> Fault {
        Fault::Input(format!("the file is damaged ({how}); save or copy it again"))
    }

    pub fn about(self, path: &Path) -> Error {
        let path = path.display();
        match self {
            Fault::Input(why) => Error::Input(format!("{path}: {why}")),
            Fault::Scratch(error) => Error::Storage(format!(
                "cannot keep a temporary copy of {path} in {}: {error}; set TMPDIR to a folder with room",
                std::env::temp_dir().display()
            )),
        }
    }
}

impl From<String> for Fault {
    fn from(why: String) -> Fault {
        Fault::Input(why)
    }
}

/// For errors in reading the user's file.
impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Fault::damaged("it ends too early"),
            _ => Fault::damaged(error),
        }
    }
}
