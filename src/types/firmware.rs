//! Firmware versions, and what each can do.

use std::fmt;

/// The set of frame layouts that a firmware speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Framing {
    /// Firmware 2.x and 10.x.
    Y2016,
    /// Firmware 3.x and 11.x.
    Y2018,
    /// Firmware 4.x and 20.x to 22.x. Its layouts are inferred from those of 2018, and its point
    /// frame is not published, so the [host plays](crate::Player::Host) its profiles.
    Y2019,
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Y2016 => "2016",
            Self::Y2018 => "2018",
            Self::Y2019 => "2019",
        })
    }
}

/// A Talon's firmware version.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Firmware {
    major: u8,
    minor: u8,
}

impl Firmware {
    /// Version `major.minor`.
    pub const fn new(major: u8, minor: u8) -> Self {
        Self { major, minor }
    }

    /// The number before the point.
    pub const fn major(self) -> u8 {
        self.major
    }

    /// The number after the point.
    pub const fn minor(self) -> u8 {
        self.minor
    }

    /// The framing that it speaks, or `None` if its layouts are not known.
    pub const fn framing(self) -> Option<Framing> {
        match self.major {
            2 | 10 => Some(Framing::Y2016),
            3 | 11 => Some(Framing::Y2018),
            4 | 20..=22 => Some(Framing::Y2019),
            _ => None,
        }
    }

    /// Whether this crate can move a motor with it: 4.x, 10.x, 11.2 to 11.x, and 20.x to 22.x.
    pub const fn can_drive(self) -> bool {
        matches!((self.major, self.minor), (4 | 10 | 20..=22, _) | (11, 2..))
    }

    /// Why it cannot be driven, and what its owner can do.
    pub(crate) const fn advice(self) -> &'static str {
        match self.major {
            0 | 1 => "it has no motion profiles; flash firmware 11.x",
            2 | 3 => {
                "it is an FRC build, which only a roboRIO can enable; flash firmware 11.x, or open it \
                 without motion for status and parameters"
            }
            11 => "its motion profiles begin with 11.2; flash a later 11.x",
            _ => {
                "its frame layouts are not known; flash firmware 11.x, or choose to treat unknown \
                 firmware as 22.x (`unknown_firmware_as_22`, or --unknown-firmware-as-22)"
            }
        }
    }

    pub(crate) const fn from_word(word: u16) -> Self {
        let [major, minor] = word.to_be_bytes();
        Self { major, minor }
    }

    pub(crate) const fn word(self) -> u16 {
        u16::from_be_bytes([self.major, self.minor])
    }
}

impl fmt::Display for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}

/// The text is not a [`Firmware`] version.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected a firmware version such as 10.0 or 11.8")]
#[non_exhaustive]
pub struct ParseFirmwareError;

impl std::str::FromStr for Firmware {
    type Err = ParseFirmwareError;

    fn from_str(text: &str) -> Result<Self, ParseFirmwareError> {
        let parsed = text
            .split_once('.')
            .and_then(|(major, minor)| major.parse().ok().zip(minor.parse().ok()));
        parsed.map(|(major, minor)| Self { major, minor }).ok_or(ParseFirmwareError)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Firmware {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Firmware {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)?.parse().map_err(serde::de::Error::custom)
    }
}
