//! The values that configure a Talon.

use crate::units::within;
use crate::{Error, Result};

/// The gains of one slot, in the Talon's units: an error in native units gives an output from
/// -1023 to 1023, once every millisecond.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[doc(alias("PID", "PIDF"))]
pub struct Gains {
    /// Proportional, 0 to 1023.
    pub p: f64,
    /// Integral, 0 to 1023.
    pub i: f64,
    /// Derivative, 0 to 1023.
    pub d: f64,
    /// Feed-forward, from -512 up to but not including 512: output per native unit of velocity.
    pub f: f64,
}

/// The sensor that the Talon's loop follows, with what is needed to turn its units into rotations.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
#[doc(alias = "FeedbackDevice")]
pub enum Sensor {
    /// A quadrature encoder. The Talon counts four edges for each of its counts.
    Quadrature {
        /// Counts per revolution, as its data sheet gives them.
        counts_per_rev: u32,
    },
    /// An analog potentiometer.
    AnalogPotentiometer {
        /// Turns over its full range.
        turns: f64,
    },
    /// An analog encoder, which wraps around.
    AnalogEncoder {
        /// Turns over its full range.
        turns: f64,
    },
    /// A counter of rising edges. Firmware 10.x only.
    RisingEdge {
        /// Edges per revolution.
        counts_per_rev: u32,
    },
    /// A counter of falling edges. Firmware 10.x only.
    FallingEdge {
        /// Edges per revolution.
        counts_per_rev: u32,
    },
    /// CTRE's Mag Encoder, through its quadrature output.
    MagEncoderRelative,
    /// CTRE's Mag Encoder, through its pulse-width output.
    MagEncoderAbsolute,
    /// Another pulse-width sensor.
    PulseWidth,
}

impl Sensor {
    /// The native units after which its reading wraps, if it knows its place when it is switched on.
    pub(crate) const fn absolute_range(self) -> Option<f64> {
        match self {
            Self::AnalogPotentiometer { .. } | Self::AnalogEncoder { .. } => Some(1024.0),
            Self::MagEncoderAbsolute | Self::PulseWidth => Some(4096.0),
            _ => None,
        }
    }

    /// Whether its position is the width of a pulse, and so changes only with each pulse.
    pub(crate) const fn is_pulsed(self) -> bool {
        matches!(self, Self::MagEncoderAbsolute | Self::PulseWidth)
    }

    /// Native units in one rotation of the sensor, or an error if it has no usable scale.
    pub fn units_per_rotation(self) -> Result<f64> {
        let counts =
            |n: u32| within("a sensor's resolution", n.into(), "counts", 1.0..=u32::MAX.into());
        match self {
            Self::Quadrature { counts_per_rev } => Ok(4.0 * counts(counts_per_rev)?),
            Self::AnalogPotentiometer { turns } | Self::AnalogEncoder { turns } => {
                Ok(1024.0 / within("a sensor's range", turns, "turns", 1e-6..=1e6)?)
            }
            Self::RisingEdge { counts_per_rev } | Self::FallingEdge { counts_per_rev } => {
                counts(counts_per_rev)
            }
            Self::MagEncoderRelative | Self::MagEncoderAbsolute | Self::PulseWidth => Ok(4096.0),
        }
    }
}

/// Reads a sensor as the command and a robot file name it, such as `mag-relative` or `quadrature:360`.
impl std::str::FromStr for Sensor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, number) =
            text.split_once(':').map_or((text, None), |(name, number)| (name, Some(number)));
        let reason = "give its whole counts per revolution, as in quadrature:360";
        let counts = number.and_then(|it| it.parse().ok()).ok_or(Error::Refused { reason });
        let reason = "give the turns over its full range, as in analog-pot:10";
        let turns = number.and_then(|it| it.parse().ok()).ok_or(Error::Refused { reason });
        let sensor = match (name, number) {
            ("mag-relative", None) => Self::MagEncoderRelative,
            ("mag-absolute", None) => Self::MagEncoderAbsolute,
            ("pulse-width", None) => Self::PulseWidth,
            ("quadrature", _) => Self::Quadrature { counts_per_rev: counts? },
            ("rising-edge", _) => Self::RisingEdge { counts_per_rev: counts? },
            ("falling-edge", _) => Self::FallingEdge { counts_per_rev: counts? },
            ("analog-pot", _) => Self::AnalogPotentiometer { turns: turns? },
            ("analog-encoder", _) => Self::AnalogEncoder { turns: turns? },
            _ => {
                let reason = "expected mag-relative, mag-absolute, pulse-width, quadrature:COUNTS, \
                    rising-edge:COUNTS, falling-edge:COUNTS, analog-pot:TURNS or analog-encoder:TURNS";
                return Err(Error::Refused { reason });
            }
        };
        sensor.units_per_rotation().map(|_| sensor)
    }
}

/// What the Talon's profile executer does: the manual's 0/1/2 set-value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetValue {
    /// 0: the motor is neutral.
    Disable,
    /// 1: buffered points are played.
    Enable,
    /// 2: the active point is driven for good, and the buffer is left alone.
    Hold,
}

/// What plays a Talon's trajectory points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Player {
    /// The Talon's own motion-profile executer, from its buffer of 128 points. Firmware 10.x and
    /// 11.x have one that this crate can feed.
    Executer,
    /// This host, which sends each point as a position demand with a feed-forward when its time
    /// comes. Firmware 4.x and 20.x to 22.x always use it, and 11.x can from 11.8 on.
    Host,
}

impl std::fmt::Display for Player {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Executer => "executer",
            Self::Host => "host",
        })
    }
}

/// A limit on the motor's current. Once it has been over the peak for the peak's time, it is held
/// to the continuous current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CurrentLimit {
    /// What the current is held to.
    pub continuous_amps: u16,
    /// What it must pass before it is held. 0 leaves the continuous limit alone in force.
    pub peak_amps: u16,
    /// For how long it may pass that, up to 60,000.
    pub peak_ms: u16,
}

impl CurrentLimit {
    /// CTRE advises against a lower limit than this, which gets a [caution](crate::Caution::LowCurrentLimit).
    pub const LEAST_ADVISED_AMPS: u16 = 5;

    /// Holds the current to `amps` as soon as it passes that.
    pub const fn continuous(amps: u16) -> Self {
        Self { continuous_amps: amps, peak_amps: amps, peak_ms: 1 }
    }

    /// Lets the current be until it has been over `amps` for `ms`.
    #[must_use]
    pub const fn with_peak(self, amps: u16, ms: u16) -> Self {
        Self { peak_amps: amps, peak_ms: ms, ..self }
    }
}

/// The sign of the motor's output.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Direction {
    /// Positive output.
    Forward,
    /// Negative output.
    Reverse,
}

impl Direction {
    pub(crate) const BOTH: [Self; 2] = [Self::Forward, Self::Reverse];

    pub(crate) const fn of(value: f64) -> Self {
        if value < 0.0 { Self::Reverse } else { Self::Forward }
    }

    pub(crate) const fn sign(self) -> i32 {
        match self {
            Self::Forward => 1,
            Self::Reverse => -1,
        }
    }

    /// Chooses between a pair of values that stand for the two directions.
    pub(crate) fn pick<T>(self, forward: T, reverse: T) -> T {
        match self {
            Self::Forward => forward,
            Self::Reverse => reverse,
        }
    }
}

impl std::fmt::Display for Direction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.pick("forward", "reverse"))
    }
}

/// What the motor does in neutral.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum NeutralMode {
    /// Whichever the Talon has stored.
    #[default]
    AsStored,
    /// It spins freely.
    Coast,
    /// Its leads are shorted.
    Brake,
}

/// How a limit switch is wired. The Talon stores this.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LimitSwitch {
    /// It stops the motor while it is closed.
    NormallyOpen,
    /// It stops the motor while it is open.
    NormallyClosed,
    /// It is ignored.
    Disabled,
}

/// Which limit switches act, until the Talon is closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LimitOverride {
    /// Those that the Talon's stored settings enable.
    #[default]
    AsStored,
    /// Neither.
    BothOff,
    /// The reverse one alone. Firmware 10.x only.
    ReverseOnly,
    /// The forward one alone. Firmware 10.x only.
    ForwardOnly,
    /// Both. Firmware 10.x only.
    BothOn,
}

/// A frame that the Talon sends by itself, at a period that can be set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StatusFrame {
    /// Output, limit switches and faults.
    General,
    /// Position, velocity and current.
    Feedback,
    /// The raw quadrature input.
    Encoder,
    /// Bus voltage, temperature and the raw analog input.
    Analog,
    /// The raw pulse-width input. Firmware 10.x only.
    PulseWidth,
    /// The firmware buffer and the active point.
    Profile,
    /// The active point's position and velocity. Not on firmware 10.x.
    Targets,
    /// The closed-loop error. Not on firmware 10.x.
    Loop,
}

impl StatusFrame {
    pub(crate) const ALL: [Self; 8] = [
        Self::General,
        Self::Feedback,
        Self::Encoder,
        Self::Analog,
        Self::PulseWidth,
        Self::Profile,
        Self::Targets,
        Self::Loop,
    ];
}
