//! A frame that is due, how urgent it is, and what sending it means.

use std::time::Duration;

use crate::Frame;
use crate::wire::{NativePoint, Param};

/// The lowest goes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// A neutral control frame that is new, or the bus-wide disable.
    Stop,
    /// A new set-value, so that a group's go out back to back.
    Switch,
    /// Ahead of demands, since a stream of those would block it for good.
    Enable,
    /// A new demand, the points of the host's player among them.
    Demand,
    /// A control frame that only keeps the Talon fed.
    Repeat,
    /// After those, so that its answer vouches for them.
    Ping,
    Param,
    /// With the time that its Talon has buffered, so that the emptiest is served first.
    Point(Duration),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Kind {
    Control {
        drives: bool,
    },
    /// The same demand in the other frame that a scrambled Talon may obey.
    SecondControl,
    Enable,
    Disable,
    VersionRequest,
    Ping(Param),
    Param,
    Point(PointSend),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum PointSend {
    Clear,
    New(NativePoint),
    Repeat,
    Poll,
}

/// It stays due until the engine is told that it was sent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outgoing {
    pub frame: Frame,
    pub(super) device: u8,
    pub(super) kind: Kind,
    pub(super) rank: Rank,
}
