//! One thing that a capture saw, whatever its format.

use talon_srx::Frame;

use super::trouble::{Problem, Trouble};

/// The flags that SocketCAN keeps above an identifier.
pub const EXTENDED_FLAG: u32 = 1 << 31;
pub const REMOTE_FLAG: u32 = 1 << 30;
pub const ERROR_FLAG: u32 = 1 << 29;

pub struct Record {
    /// As the log has it: seconds, or a date and a time.
    pub time: Option<String>,
    pub interface: Option<String>,
    pub content: Content,
}

pub enum Content {
    Frame(Frame),
    /// An 11-bit, remote, FD or XL frame, none of which a Talon uses.
    Other {
        is_extended: bool,
        bytes: usize,
    },
    Trouble(Trouble),
}

impl From<Problem> for Content {
    fn from(problem: Problem) -> Self {
        Self::Trouble(Trouble::of([problem]))
    }
}

impl Content {
    pub fn other(word: u32, bytes: usize) -> Self {
        Self::Other { is_extended: word & EXTENDED_FLAG != 0, bytes }
    }

    pub fn dropped(frames: u64) -> Self {
        Self::Trouble(Trouble {
            counts: vec![("frames", frames)],
            ..Trouble::of([Problem::Dropped])
        })
    }

    /// A classic frame, by its identifier with SocketCAN's flags. None if it has over 8 bytes.
    pub fn classic(word: u32, data: &[u8]) -> Option<Self> {
        Some(match word {
            _ if data.len() > 8 => return None,
            _ if word & ERROR_FLAG != 0 => Self::Trouble(Trouble::of_error_frame(word, data)),
            _ if word & REMOTE_FLAG != 0 => Self::other(word, 0),
            EXTENDED_FLAG.. => Self::Frame(Frame::new(word & !EXTENDED_FLAG, data)?),
            _ => Self::other(word, data.len()),
        })
    }
}

impl Record {
    pub fn at(seconds: f64, interface: Option<&str>, content: Content) -> Self {
        Self { time: Some(format!("{seconds:.6}")), interface: interface.map(Into::into), content }
    }

    pub fn frame(&self) -> Option<&Frame> {
        if let Content::Frame(frame) = &self.content { Some(frame) } else { None }
    }

    pub fn trouble(&self) -> Option<&Trouble> {
        if let Content::Trouble(trouble) = &self.content { Some(trouble) } else { None }
    }

    /// Its time, unless that is a date.
    pub fn seconds(&self) -> Option<f64> {
        self.time.as_deref()?.parse().ok().filter(|seconds: &f64| seconds.is_finite())
    }
}
