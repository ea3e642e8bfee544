//! Why a file was refused.

use std::io;

use super::Setting;

pub(super) type Result<T, E = ReadError> = std::result::Result<T, E>;

/// Why a file was refused. It prints as the line, the cause and the next step.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct ReadError {
    kind: ReadErrorKind,
    line: Option<usize>,
    message: String,
    settings: &'static [Setting],
    tables: Vec<String>,
}

/// The kinds of [`ReadError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The file could not be opened or read.
    Io(io::ErrorKind),
    /// It is past a limit, such as 256 MiB or 1,000,000 points.
    TooLarge,
    /// It is another kind of file.
    Unsupported,
    /// A row or a value is wrong or missing.
    Malformed,
    /// It could mean several things.
    Undecided,
    /// It disagrees with itself or with an option.
    Contradiction,
    /// An option is out of range.
    InvalidOption,
}

impl ReadError {
    /// The kind of fault.
    pub fn kind(&self) -> ReadErrorKind {
        self.kind
    }

    /// The line at fault, counting from 1, unless it is the file as a whole.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The options that can settle it; none if the file itself has to change.
    pub fn settings(&self) -> &[Setting] {
        self.settings
    }

    /// The file's tables in order, if the fault is that none of them was picked.
    ///
    /// Each is given by its name, or by its number if it has no name of its own.
    /// [`ReadOptions::with_table_name`](super::ReadOptions::with_table_name) takes either.
    pub fn tables(&self) -> &[String] {
        &self.tables
    }

    pub(super) fn new(kind: ReadErrorKind, message: impl Into<String>) -> Self {
        Self { kind, line: None, message: message.into(), settings: &[], tables: Vec::new() }
    }

    /// As a whole, not at any one line.
    pub(super) fn shapeless(message: impl Into<String>) -> Self {
        Self::new(ReadErrorKind::Malformed, message)
    }

    pub(super) fn malformed(line: usize, message: impl Into<String>) -> Self {
        Self::shapeless(message).at(line)
    }

    pub(super) fn undecided(message: impl Into<String>, settings: &'static [Setting]) -> Self {
        Self::new(ReadErrorKind::Undecided, message).settled_by(settings)
    }

    pub(super) fn contradiction(message: impl Into<String>, settings: &'static [Setting]) -> Self {
        Self::new(ReadErrorKind::Contradiction, message).settled_by(settings)
    }

    pub(super) fn invalid(message: String, settings: &'static [Setting]) -> Self {
        Self::new(ReadErrorKind::InvalidOption, message).settled_by(settings)
    }

    pub(super) fn too_large(message: &str) -> Self {
        Self::new(ReadErrorKind::TooLarge, message)
    }

    pub(super) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ReadErrorKind::Unsupported, message)
    }

    pub(super) fn chassis_path(format: &str) -> Self {
        Self::unsupported(format!(
            "this is {format}: a chassis path, not one motor's profile; work out each wheel's \
             distance and velocity from it, and save those with their times as CSV"
        ))
    }

    pub(super) fn too_long(line: usize) -> Self {
        Self::malformed(line, "the row is over 64 KiB long; give each point a row of its own")
    }

    pub(super) fn too_many_bytes() -> Self {
        Self::too_large("the file is over 256 MiB; split it")
    }

    pub(super) fn too_many_points() -> Self {
        Self::too_large("a profile holds at most 1,000,000 points; split the file")
    }

    pub(super) fn io(error: io::Error) -> Self {
        Self::new(ReadErrorKind::Io(error.kind()), format!("cannot read the file: {error}"))
    }

    pub(super) fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(super) fn listing(self, tables: Vec<String>) -> Self {
        Self { tables, ..self }.settled_by(&[Setting::Table])
    }

    pub(super) fn settled_by(self, settings: &'static [Setting]) -> Self {
        Self { settings, ..self }
    }
}

/// Refuses a file that has passed a limit.
pub(super) fn at_most(most: usize, count: usize, message: &str) -> Result<()> {
    if count > most { Err(ReadError::too_large(message)) } else { Ok(()) }
}

/// A piece of a file, made short and safe to print.
pub(super) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let start: String = text.chars().take(LONGEST).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}
