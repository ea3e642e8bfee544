//! How a command fails, and how it speaks to the user.

pub mod streams;

use std::fmt::{self, Display};
use std::io;

/// Why a command ended early. `?` makes one from any error.
#[derive(Debug)]
pub enum Failure {
    /// The cause and the next step.
    Message(String),
    /// Whoever reads standard output has had enough, as `head` does.
    OutputClosed,
    /// The signal with this number stopped the motor.
    Interrupted(u8),
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self::Message(message.to_string())
    }

    /// For errors in writing to standard output.
    pub fn output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::new(format!("cannot write the output: {error}")),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Message(message) => message,
            Self::OutputClosed => "standard output was closed",
            Self::Interrupted(_) => "interrupted; the motor was told to go neutral",
        })
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

/// Text that holds some of a file's, made short and safe for a terminal.
pub fn brief(text: impl Display) -> String {
    let escape = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    let mut pieces: Vec<_> = text.to_string().chars().map(escape).collect();
    // The cause is at one end or the other.
    if pieces.len() > 200 {
        pieces.splice(60..pieces.len() - 120, ["...".to_owned()]);
    }
    pieces.concat()
}

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn tell(label: &str, message: impl Display) {
    // There is nowhere left to report a failure to.
    let _ = streams::write_error(&format!("{label}: {message}\n"));
}

/// Prints to standard output. Unlike `println!`, it does not panic if that is closed.
pub fn show(text: impl Display) -> Result<(), Failure> {
    streams::write_output(&format!("{text}\n")).map_err(Failure::output)
}
