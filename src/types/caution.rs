//! What is worth knowing before a motor moves, and need not stop it.

use crate::{Direction, ReportedPosition, Slot};

/// Something that would spoil a move. [`Talon::cautions`](crate::Talon::cautions) lists those of a
/// run beforehand, and each comes as an [event](crate::Event::Caution) before the motor moves.
///
/// Apart from the sensor coefficient, a setting is named only if it was found in the Talon, and not
/// if it was made through this handle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Caution {
    /// A stored coefficient scales every position and velocity. A run in rotations is refused.
    #[error("a stored sensor coefficient scales every position; set it to 1")]
    SensorCoefficient,
    /// A stored ramp slows the output.
    #[error("a stored ramp slows the output, so the motor will lag; set the ramp to zero")]
    Ramp,
    /// The stored deadband is wider than the factory's 4%.
    #[error("a stored deadband over 4% leaves larger errors uncorrected; narrow it")]
    Deadband,
    /// A stored peak output holds the motor back in this direction.
    #[error("a stored {0} peak output holds the motor back; set it to 1")]
    PeakOutput(Direction),
    /// A stored nominal output makes the motor hunt about its target.
    #[error("a stored {0} nominal output can make the motor hunt; set it to 0")]
    NominalOutput(Direction),
    /// This slot has a stored peak output, allowable error or integral limit.
    #[error(
        "slot {} has a stored peak output, allowable error or integral limit that weakens its loop; \
         reset it",
        .0.number()
    )]
    SlotLimit(Slot),
    /// This limit switch reads as tripped, given how it is wired, and the move goes that way.
    #[error(
        "the {0} limit switch is tripped, so the motor cannot go that way; if it should not be, \
         check whether it is stored as normally open or normally closed"
    )]
    SwitchTripped(Direction),
    /// The Talon zeroes its sensor whenever this limit switch trips.
    #[error("a stored setting zeroes the sensor at the {0} limit switch; restore factory defaults")]
    ZeroesAtSwitch(Direction),
    /// In position mode, this slot's F multiplies the position.
    #[error(
        "in position mode F multiplies the position, and slot {} has an F that is not 0; select a \
         slot whose F is 0",
        .0.number()
    )]
    FTimesPosition(Slot),
    /// F times this point's velocity is more than the motor's full output, which is what it gets.
    #[error("point {point} asks for more than full output; slow the profile, or check F")]
    #[non_exhaustive]
    TooFast {
        /// The first such point, from 0.
        point: u64,
    },
    /// The first point is far from where the mechanism is. An [origin](crate::Origin) mends that.
    #[error(
        "the first point is {distance} from the present position, so the motor would lunge; move \
         there first, or make the run zeroed or relative"
    )]
    #[non_exhaustive]
    FarStart {
        /// The first point's position minus the present one.
        distance: ReportedPosition,
    },
    /// Soft limits count from the sensor's zero, which this run moves.
    #[error(
        "the run zeroes the sensor, which moves the soft limits with it; make the run relative"
    )]
    ZeroesUnderSoftLimits,
    /// The Talon would cut the output on the way.
    #[error("point {point} is past the {direction} soft limit, where the motor would go neutral")]
    #[non_exhaustive]
    CrossesSoftLimit {
        /// Which limit.
        direction: Direction,
        /// The point that is furthest past it, from 0.
        point: u64,
    },
    /// A point has a position, and this slot has neither P nor I to reach it with.
    #[error(
        "slot {} has no P or I, so nothing corrects the position, and a reversed sensor or a jam \
         goes unseen; give it a P",
        .0.number()
    )]
    NoCorrection(Slot),
    /// A motor that holds a position has drawn a stall's current for 2 s. It goes on, since a stop would
    /// drop the load.
    #[error(
        "the hold draws 30 A or more, which soon overheats a motor; look for a hard stop short of \
         the goal, or too heavy a load"
    )]
    StrainedHold,
    /// The output shows that this firmware ignores the feed-forward. It comes during a run.
    #[error("this firmware ignores the feed-forward, so the motor lags behind the profile")]
    FeedForwardIgnored,
    /// The Talon zeroes its sensor at every index pulse.
    #[error("a stored setting zeroes the sensor at each index pulse; turn `zero_at_index` off")]
    ZeroesAtIndex,
    /// The Talon does not count the wraps of the absolute encoder that is selected.
    #[error(
        "a stored setting makes the position jump where the sensor wraps; unless that lies outside \
         the travel, turn `sensor_ignores_wraps` off"
    )]
    WrapsUncounted,
    /// This slot's loop runs less often than each millisecond, which rescales its I and D.
    #[error("slot {} has a stored loop period that rescales I and D; set it to 1 ms", .0.number())]
    LoopPeriod(Slot),
    /// The mechanism is far from its goal. It comes at the end of a run, or when any other position
    /// loop has stood so for 2 s.
    #[error("it ended {distance} from its goal; {}", if *is_blocked {
        "it stopped while its target went on, so look for a hard stop, a jam or a frozen sensor"
    } else {
        "its gains are probably too weak for its load, so tune it or raise P"
    })]
    #[non_exhaustive]
    EndedShort {
        /// The goal minus the sensor's position.
        distance: ReportedPosition,
        /// Whether it stopped in a way that weak gains do not explain.
        is_blocked: bool,
    },
    /// The follower with this number has been closed, so this Talon drives alone.
    #[error(
        "its follower, Talon {0}, is neutral, since its last handle was dropped; keep that handle \
         for as long as it is to follow"
    )]
    FollowerClosed(u8),
    /// The motion goes where the selected potentiometer cannot read. An axis refuses it.
    #[error(
        "it would go past {end}, the end of the potentiometer's range, where the sensor stops \
         counting; stay within that"
    )]
    #[non_exhaustive]
    PastSensorRange {
        /// The last position that the sensor can read that way.
        end: ReportedPosition,
    },
    /// The Talon counts wraps, as from the factory, though a potentiometer has none.
    #[error(
        "one bad contact of the potentiometer would count as a wrap, and move the position by its whole \
         range for good; turn `sensor_ignores_wraps` on in the settings"
    )]
    PotentiometerCountsWraps,
    /// A current limit under 5 A was set. It comes as that is done.
    #[error(
        "CTRE advises against a current limit under 5 A; raise it, or lower the peak output instead"
    )]
    LowCurrentLimit,
    /// The loop swings about its target, and does not settle. It goes on, since a stop would drop the load.
    #[error("the loop oscillates; {cause}")]
    #[non_exhaustive]
    Oscillates {
        /// The likely cause.
        cause: OscillationCause,
    },
    /// The target moves in steps so long that P turns them into a ripple of the output, which heats the
    /// motor and misleads a follower and a recording. No run is refused for it.
    #[error(
        "steps of {step_ms} ms make the output ripple by {percent}% at speed, which heats the motor, and \
         which a recording does not show; use shorter points, an axis on a bus with room, or a lower P"
    )]
    #[non_exhaustive]
    Ripple {
        /// How long each step lasts.
        step_ms: u32,
        /// From the lowest output to the highest, in percent of full output.
        percent: u32,
    },
    /// A velocity loop is told to turn, and its sensor has stood for 2 s. It goes on, since its output is low.
    #[error(
        "it is told to turn, and its sensor stands; look for a frozen sensor or a jam, or else its gains \
         are too weak for its load"
    )]
    Standstill,
}

impl Caution {
    /// Whether it only advises, so that a run which refuses cautions still goes ahead.
    pub(crate) const fn is_advice(self) -> bool {
        matches!(self, Self::Ripple { .. } | Self::PotentiometerCountsWraps)
    }
}

/// What probably makes a loop [oscillate](Caution::Oscillates).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum OscillationCause {
    /// The I gain is too high for P.
    #[error("its I gain is probably too high, so lower it or set it to 0")]
    Integral,
    /// The P gain is too high for the damping and the delay.
    #[error("its P gain is probably too high, so lower it, add D, or tune it")]
    Proportional,
    /// A closed-loop ramp delays the output.
    #[error("its closed-loop ramp probably delays it, so set the ramp to zero")]
    Ramp,
}
