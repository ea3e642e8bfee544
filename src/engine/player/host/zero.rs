//! Zeroes the sensor before a profile's first point, without the loop seeing a jump.
//!
//! The write and the new demand are two frames, and between them the error would be the whole old
//! position. So a motor that holds is first given its present output as an open loop.

use crate::engine::player::{Parts, Situation};
use crate::wire::Param;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) enum Zeroing {
    #[default]
    Idle,
    /// The loop is being opened. A motor that was neutral has no output to keep.
    Releasing(Option<i32>),
    Writing(Option<i32>),
    /// The next point's zero has been done.
    Done,
}

impl Zeroing {
    /// While the loop is open, the output that stands in for it, if any.
    pub fn bridge(self) -> Option<Option<i32>> {
        if let Self::Releasing(output) | Self::Writing(output) = self { Some(output) } else { None }
    }

    /// A write that has gone out has its effect whether or not it is still wanted.
    pub fn next(
        self,
        is_wanted: bool,
        held_output: impl FnOnce(&Parts) -> Option<i32>,
        situation: Situation,
        parts: &mut Parts,
    ) -> Self {
        match self {
            Self::Writing(_) if !parts.settings.is_writing(Param::SensorPosition) => Self::Done,
            Self::Writing(_) => self,
            _ if !is_wanted => Self::Idle,
            Self::Idle => Self::Releasing(held_output(parts)),
            Self::Releasing(output) if situation.is_sent && situation.change_is_through => {
                parts.settings.write_for_points(Param::SensorPosition, 0);
                Self::Writing(output)
            }
            Self::Releasing(_) | Self::Done => self,
        }
    }
}
