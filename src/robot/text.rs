//! The text of a small file that a person edits.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, WINDOWS_1252};

use crate::{Error, Result};

/// A file for 63 Talons is under a tenth of this.
const MOST_BYTES: u64 = 1 << 20;
pub(super) const TOO_LARGE: &str = "it is over 1 MiB";
/// Of a message that quotes a file, this many characters are kept from its start, and from its end.
const KEPT_FIRST: usize = 60;
const KEPT_LAST: usize = 140;

/// Reads UTF-8, or whatever else a Windows editor saves. `None` if the file is too large.
pub(super) fn read(path: &Path) -> Result<Option<String>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::system(format!("read {}", path.display()), error))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Ok(None);
    }
    let encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    // A byte-order mark overrules that encoding, and is left out.
    let (text, ..) = encoding.decode(&bytes);
    Ok(Some(text.into_owned()))
}

/// Makes what quotes a file fit for one line of a terminal.
pub(super) fn brief(text: impl Display) -> String {
    let escape = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    let mut pieces = Vec::from_iter(text.to_string().chars().map(escape));
    if pieces.len() > KEPT_FIRST + KEPT_LAST {
        pieces.splice(KEPT_FIRST..pieces.len() - KEPT_LAST, ["...".to_owned()]);
    }
    pieces.concat()
}

/// An error about a file as a whole.
pub(super) fn bad_file(path: &Path, problem: impl Display) -> Error {
    Error::BadFile { path: path.into(), line: None, axis: None, problem: problem.to_string() }
}
