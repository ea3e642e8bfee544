//! One thing that a capture saw, whatever its format.

use talon_srx::Frame;

use super::trouble::Trouble;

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

impl Content {
    /// A classic frame, by its identifier with SocketCAN's flags. None if it has over 8 bytes.
    pub fn classic(word: u32, data: &[u8]) -> Option<Self> {
        let is_extended = word & EXTENDED_FLAG != 0;
        if data.len() > 8 {
            None
        } else if word & ERROR_FLAG != 0 {
            Some(Self::Trouble(Trouble::of_error_frame(word, data)))
        } else if word & REMOTE_FLAG != 0 {
            Some(Self::Other { is_extended, bytes: 0 })
        } else if is_extended {
            Frame::new(word & !EXTENDED_FLAG, data).map(Self::Frame)
        } else {
            Some(Self::Other { is_extended, bytes: data.len() })
        }
    }
}

impl Record {
    pub fn frame(&self) -> Option<&Frame> {
        if let Content::Frame(frame) = &self.content { Some(frame) } else { None }
    }

    /// Its time, unless that is a date.
    pub fn seconds(&self) -> Option<f64> {
        self.time.as_deref()?.parse().ok().filter(|seconds: &f64| seconds.is_finite())
    }
}
