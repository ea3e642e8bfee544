//! What a Talon says about its motion profile.

use std::time::Duration;

use crate::{ReportedPosition, ReportedVelocity, SetValue, Slot};

/// Something that a Talon reports, with its age.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reading<T> {
    /// It has never been received, or this firmware does not report it.
    Never,
    /// It came as recently as it should have.
    Fresh {
        /// What was reported.
        value: T,
        /// How long ago.
        age: Duration,
    },
    /// It is overdue, or the Talon has been lost since.
    Stale {
        /// What was last reported.
        value: T,
        /// How long ago.
        age: Duration,
    },
}

impl<T> Reading<T> {
    /// The value, if it can be acted on.
    pub fn fresh(self) -> Option<T> {
        match self {
            Self::Fresh { value, .. } => Some(value),
            _ => None,
        }
    }

    /// The last value, however old.
    pub fn latest(self) -> Option<T> {
        match self {
            Self::Fresh { value, .. } | Self::Stale { value, .. } => Some(value),
            Self::Never => None,
        }
    }

    /// How long ago the last value came.
    pub fn age(&self) -> Option<Duration> {
        match self {
            Self::Fresh { age, .. } | Self::Stale { age, .. } => Some(*age),
            Self::Never => None,
        }
    }

    /// Turns the value into another of the same age.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Reading<U> {
        self.and_then(|value| Some(convert(value)))
    }

    pub(crate) fn and_then<U>(self, convert: impl FnOnce(T) -> Option<U>) -> Reading<U> {
        match self {
            Self::Never => None,
            Self::Fresh { value, age } => convert(value).map(|value| Reading::Fresh { value, age }),
            Self::Stale { value, age } => convert(value).map(|value| Reading::Stale { value, age }),
        }
        .unwrap_or(Reading::Never)
    }
}

/// One snapshot of both buffers.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "MotionProfileStatus")]
pub struct Status {
    /// Points in the top buffer. A point leaves it when the Talon acknowledges it.
    pub top_count: usize,
    /// Room in the top buffer.
    pub top_remaining: usize,
    /// The Talon's side. It reports none until points are first pushed or cleared.
    pub executer: Reading<Executer>,
}

/// The state of the Talon's profile executer and of the firmware buffer that feeds it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Executer {
    /// Points in the firmware buffer, 0 to 128.
    pub buffer_count: usize,
    /// Whether the firmware buffer is full.
    pub buffer_full: bool,
    /// Whether the executer lacks a point now.
    pub is_underrun: bool,
    /// Whether it has lacked one since this flag was cleared.
    pub has_underrun: bool,
    /// The set-value in effect; `None` if the Talon reports the undefined value 3.
    pub set_value: Option<SetValue>,
    /// The point being played or held.
    pub active: Option<ActivePoint>,
}

/// The point that the executer plays or holds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ActivePoint {
    /// Its position; `None` on firmware 11.x if another host sent it.
    pub position: Option<ReportedPosition>,
    /// Its velocity; `None` likewise.
    pub velocity: Option<ReportedVelocity>,
    /// Its gains. This is never `None`.
    pub slot: Option<Slot>,
    /// Whether it drives the feed-forward alone.
    pub is_velocity_only: bool,
    /// Whether the executer stays on it.
    pub is_last: bool,
}
