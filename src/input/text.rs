//! Reads text files in the encodings that editors and spreadsheets save, and quotes from them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

#[cfg(feature = "cli")]
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The file's text, or an error if it is longer than `limit_mib`. `what` names its role in messages.
#[cfg(feature = "cli")]
pub(super) fn read(path: &Path, what: &str, limit_mib: u64) -> Result<String> {
    let refuse = |why: String| Error::Input(format!("cannot read the {what} {}: {why}", path.display()));
    let too_long = || refuse(format!("it is larger than the limit of {limit_mib} MiB"));
    let limit = limit_mib << 20;
    let file = File::open(path).map_err(|error| refuse(error.to_string()))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_long());
    }
    // A pipe has no length, so the read is bounded too.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > limit {
        return Err(too_long());
    }
    decode(&bytes).ok_or_else(|| refuse("it is not text; save it as UTF-8".into()))
}

/// UTF-8 or UTF-16 with or without a byte-order mark, else Windows-1252. `None` for binary data.
#[cfg(feature = "cli")]
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    // Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0;
    (!text.contains('\0')).then(|| normalise(&text))
}

/// The text with `\n` line ends, and without byte-order marks or DOS's end-of-file character.
pub(super) fn normalise(text: &str) -> String {
    text.trim_end_matches('\x1a').replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n")
}

/// A name as it can be shown anywhere: on one line, and without the characters that steer a terminal or turn text around.
pub(super) fn one_line(text: &str) -> String {
    let steers = |c: char| {
        c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.replace(steers, " ").split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A user's text for a message: short, and with no control characters.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut short: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push('…');
    }
    short
}
