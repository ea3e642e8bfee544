//! What subscribers are told.

use crate::{Caution, Fault};

/// Something that happened on a bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// A managed run's first point is playing.
    #[non_exhaustive]
    RunStarted {
        /// The Talon's number.
        device: u8,
    },
    /// A managed run has played every point and ended as asked.
    #[non_exhaustive]
    RunFinished {
        /// The Talon's number.
        device: u8,
    },
    /// The executer lacked a point.
    #[non_exhaustive]
    Underrun {
        /// The Talon's number.
        device: u8,
    },
    /// A Talon was stopped or lost, or its run ended early.
    #[non_exhaustive]
    Stopped {
        /// The Talon's number.
        device: u8,
        /// Why.
        cause: Fault,
        /// The last point that it was seen to play, from 0.
        point: Option<u64>,
    },
    /// A lost Talon is back, configured as before, and neutral.
    #[non_exhaustive]
    Recovered {
        /// The Talon's number.
        device: u8,
        /// Whether it rebooted, or may have.
        position_lost: bool,
    },
    /// The link misbehaved, and that was dealt with. Each kind comes at most once a second.
    #[non_exhaustive]
    Trouble {
        /// The Talon's number, where it concerns one.
        device: Option<u8>,
        /// What happened.
        kind: Trouble,
    },
    /// Something would spoil the move that was asked for. The move goes ahead.
    #[non_exhaustive]
    Caution {
        /// The Talon's number.
        device: u8,
        /// What, and what to do about it.
        caution: Caution,
    },
    /// Events were lost here because the channel was full.
    #[non_exhaustive]
    Missed {
        /// How many.
        count: u64,
    },
}

impl Event {
    /// The Talon that it concerns; `None` if it concerns the bus.
    pub fn device(&self) -> Option<u8> {
        match *self {
            Self::RunStarted { device }
            | Self::RunFinished { device }
            | Self::Underrun { device }
            | Self::Stopped { device, .. }
            | Self::Caution { device, .. }
            | Self::Recovered { device, .. } => Some(device),
            Self::Trouble { device, .. } => device,
            Self::Missed { .. } => None,
        }
    }
}

/// A fault of the link that stopped nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Trouble {
    /// A point had to be sent again: it or its acknowledgement was lost or late.
    Repeated,
    /// A status came, or may have come, out of order and was set aside.
    StaleStatus,
    /// A Talon's frame was too short, and was ignored.
    ShortFrame,
    /// The adapter reported a bus error, or a remote frame came.
    BusError,
    /// The transmit queue was full, so a frame had to wait.
    QueueFull,
    /// Acknowledgements are slow, so the profile status period is shortened while points flow.
    SlowAcknowledgement,
    /// The host's player was held up, and let the profile wait rather than jump.
    Stall,
    /// The adapter lost frames that came faster than this computer fetched them, as an MCP2515 does on a
    /// busy bus. The wire is sound: slow the status frames that you do not need, or use a USB adapter.
    Overrun,
}
