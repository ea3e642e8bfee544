//! A raw CAN frame.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A classic CAN data frame with a 29-bit identifier, the only kind that a Talon uses.
///
/// It prints and parses in candump's notation.
///
/// ```
/// let frame: talon_srx::Frame = "02041800#59".parse()?;
/// assert_eq!((frame.id(), frame.data()), (0x0204_1800, &[89][..]));
/// # Ok::<(), talon_srx::ParseFrameError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Frame {
    id: u32,
    len: u8,
    bytes: [u8; 8],
}

impl Frame {
    const MAX_ID: u32 = (1 << 29) - 1;

    /// `None` if the identifier has more than 29 bits or there are more than 8 bytes.
    pub fn new(id: u32, data: &[u8]) -> Option<Self> {
        let mut bytes = [0; 8];
        bytes.get_mut(..data.len())?.copy_from_slice(data);
        (id <= Self::MAX_ID).then_some(Self { id, len: data.len() as u8, bytes })
    }

    /// The identifier, device number included.
    pub const fn id(&self) -> u32 {
        self.id
    }

    /// The payload.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    /// Byte 0 is the word's most significant. Bytes past `len` must be 0.
    pub(crate) const fn from_word(id: u32, len: u8, word: u64) -> Self {
        Self { id, len, bytes: word.to_be_bytes() }
    }

    pub(crate) const fn word(&self) -> u64 {
        u64::from_be_bytes(self.bytes)
    }

    /// Time on a 1 Mbit/s wire with a usual number of stuff bits, the gap after it included.
    pub(crate) const fn typical_wire_time(&self) -> Duration {
        Duration::from_micros(71 + 9 * self.len as u64)
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}#", self.id)?;
        self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The text is not a [`Frame`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected a 29-bit identifier as 8 hex digits, then '#' and up to 8 bytes in hex")]
#[non_exhaustive]
pub struct ParseFrameError;

impl FromStr for Frame {
    type Err = ParseFrameError;

    fn from_str(text: &str) -> Result<Self, ParseFrameError> {
        let (id, data) = text.split_once('#').ok_or(ParseFrameError)?;
        let hex = |digits: &str| {
            digits.chars().try_fold(0, |sum: u64, c| Some(sum << 4 | u64::from(c.to_digit(16)?)))
        };
        match (hex(id), hex(data)) {
            (Some(number), Some(word))
                if id.len() == 8 && data.len() <= 16 && data.len() % 2 == 0 =>
            {
                Self::new(number as u32, &word.to_be_bytes()[8 - data.len() / 2..])
            }
            _ => None,
        }
        .ok_or(ParseFrameError)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_round_trips() {
        for text in ["02040000#", "02040000#0000", "1FFFFFFF#0102030405060708"] {
            assert_eq!(text.parse::<Frame>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn other_kinds_of_frame_are_refused() {
        let nine_bytes = "02040000#010203040506070809";
        for text in ["001#00", "20000040#00", "02040000#R", "02040000#0", "+2040000#", nine_bytes] {
            assert_eq!(text.parse::<Frame>(), Err(ParseFrameError), "{text}");
        }
    }
}
