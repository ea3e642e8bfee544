//! How a managed run is to behave, and what it gives back.

use std::time::Duration;

use crate::{Position, ReportedPosition};

/// What the motor does after a run's last point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Ending {
    /// It holds the last point. A profile that ends in motion is refused.
    #[default]
    Hold,
    /// It holds the last point even if that has a velocity, which is then fed forward for good.
    HoldMoving,
    /// It goes neutral.
    Neutral,
}

/// Where a profile's positions count from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Origin {
    /// From the sensor's zero, which a point moves if it is marked to.
    #[default]
    AsWritten,
    /// The first point is the present position, and both become 0: the sensor is zeroed, and the
    /// profile is moved to match.
    Zeroed,
    /// The first point is the present position, and no point zeroes the sensor, so the soft limits
    /// stay where they are. A Talon that holds counts from the position that it is held at.
    Relative,
}

/// Options for [`Talon::start_with`](crate::Talon::start_with) and for a [`Group`](crate::Group).
///
/// ```
/// use talon_srx::{Position, RunOptions};
///
/// let careful = RunOptions::new()
///     .following_error_limit(Position::Rotations(0.5))
///     .tolerance(Position::Rotations(0.01));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[must_use]
pub struct RunOptions {
    pub(crate) ending: Ending,
    pub(crate) origin: Origin,
    pub(crate) refuse_cautions: bool,
    pub(crate) stop_when_failing: bool,
    pub(crate) continue_on_underrun: bool,
    pub(crate) interpolate: bool,
    pub(crate) following_error_limit: Option<Position>,
    pub(crate) tolerance: Option<Position>,
    pub(crate) settle_timeout: Duration,
}

impl RunOptions {
    /// Stops on an underrun or when plainly failing, holds the last point, and sets no limit or tolerance.
    pub const fn new() -> Self {
        Self {
            ending: Ending::Hold,
            origin: Origin::AsWritten,
            refuse_cautions: false,
            stop_when_failing: true,
            continue_on_underrun: false,
            interpolate: false,
            following_error_limit: None,
            tolerance: None,
            settle_timeout: Duration::from_secs(2),
        }
    }

    /// Chooses what follows the last point.
    pub const fn ending(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }

    /// Chooses where the profile's positions count from.
    pub const fn origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// Refuses a run that has any [caution](crate::Caution), such as a far first point, with
    /// [`Error::Cautioned`](crate::Error::Cautioned).
    pub const fn refuse_cautions(self, refuse_cautions: bool) -> Self {
        Self { refuse_cautions, ..self }
    }

    /// Stops a run, or the hold after it, that shows a reversed or dead sensor, a jam, or a profile
    /// faster than the motor. This is on unless set. Turn it off to press against something on purpose.
    pub const fn stop_when_failing(self, stop_when_failing: bool) -> Self {
        Self { stop_when_failing, ..self }
    }

    /// Counts underruns instead of stopping. During one the Talon keeps driving its active point,
    /// feed-forward included.
    pub const fn continue_on_underrun(self, continue_on_underrun: bool) -> Self {
        Self { continue_on_underrun, ..self }
    }

    /// Moves the demand in a straight line between points, every 10 ms, so that long points run
    /// smoothly. Only the [host's player](crate::Player::Host) can; the executer refuses it.
    pub const fn interpolate(self, interpolate: bool) -> Self {
        Self { interpolate, ..self }
    }

    /// Stops the motor if it strays this far from its target, as it does with a reversed or dead
    /// sensor, or a jam. Velocity-only points are not checked.
    pub const fn following_error_limit(self, limit: Position) -> Self {
        Self { following_error_limit: Some(limit), ..self }
    }

    /// Ends the run only once the position has stayed this close to the last point for 50 ms.
    pub const fn tolerance(self, tolerance: Position) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// How long the position may take to come within the [tolerance](Self::tolerance); 2 s unless set.
    pub const fn settle_timeout(self, settle_timeout: Duration) -> Self {
        Self { settle_timeout, ..self }
    }
}

impl Default for RunOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// Points that the Talon has begun.
    pub played: u64,
    /// Points in the profile.
    pub total: u64,
}

/// How a run went: to its end, or [until it was stopped](crate::Run::report).
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Report {
    /// The Talon's number.
    pub device: u8,
    /// Points played.
    pub points: u64,
    /// From the enabling frame to the end of the last point, as the host saw them.
    pub duration: Duration,
    /// The largest of the profile's position minus the sensor's, with its sign, over every position
    /// that was reported. The profile is the line through each point's position as that point begins.
    pub largest_error: Option<ReportedPosition>,
    /// The root mean square of the same errors.
    pub rms_error: Option<ReportedPosition>,
    /// The last point's position minus the sensor's at the end; `None` if it is velocity-only.
    pub final_error: Option<ReportedPosition>,
    /// How near an underrun came: the fewest points that the buffer fell back to while more were
    /// still to be sent. If it only grew from its prefill, this is the most that it held. A move keeps
    /// its buffer shallow on purpose, and gives 0 where the host sends each of its steps.
    pub lowest_buffer_count: usize,
    /// Underruns that the run carried on through.
    pub underruns: u64,
}
