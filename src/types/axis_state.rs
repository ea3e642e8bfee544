//! What an axis is doing.

use crate::Fault;

/// What an [`Axis`](crate::Axis) is doing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum AxisState {
    /// Neutral, as it was opened or told to be.
    Idle,
    /// In a move, a stream of set-points, a profile run or homing.
    Moving,
    /// Holding the position at which one of those ended.
    Holding,
    /// Driven through its [`Talon`](crate::Talon), by a `drive_` call or by pushed points.
    Driven,
    /// Neutral for this reason, until it is commanded again.
    Stopped(Fault),
}
