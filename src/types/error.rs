//! Everything that a call can refuse or fail with.

use std::path::PathBuf;

use crate::{AxisState, Caution, Fault, Firmware, Framing};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message says what to do next.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No network interface has this name.
    #[error(
        "there is no CAN interface named {interface}; plug in the adapter, and list interfaces with `ip link`"
    )]
    #[non_exhaustive]
    NoSuchInterface {
        /// The name that was given.
        interface: String,
    },
    /// The interface exists, but is down.
    #[error(
        "{interface} is down; bring it up with `sudo ip link set {interface} up type can bitrate \
         1000000` (a vcan needs only `up`)"
    )]
    #[non_exhaustive]
    InterfaceDown {
        /// The name that was given.
        interface: String,
    },
    /// The operating system refused something else.
    #[error("cannot {action}: {reason}")]
    #[non_exhaustive]
    System {
        /// What was tried.
        action: String,
        /// What the system said.
        reason: String,
    },
    /// The device number is over 62.
    #[error("there is no device number {device}; Talons are numbered from 0 to 62")]
    #[non_exhaustive]
    DeviceNumber {
        /// The number that was given.
        device: u8,
    },
    /// This process already has the Talon open on this bus.
    #[error("Talon {device} is already open; clone its handle instead")]
    #[non_exhaustive]
    AlreadyOpen {
        /// Its number.
        device: u8,
    },
    /// Nothing came from a Talon with this number.
    #[error(
        "Talon {device} does not answer; check its power, its device number, the CAN wiring and \
         that the bit rate is 1000000"
    )]
    #[non_exhaustive]
    NoAnswer {
        /// Its number.
        device: u8,
    },
    /// The Talon reports, but does not state its firmware version.
    #[error(
        "Talon {device} reports but does not state its firmware version; another host may have \
         silenced that frame, so power-cycle it, or open it once for motion"
    )]
    #[non_exhaustive]
    UnknownFirmware {
        /// Its number.
        device: u8,
    },
    /// This crate cannot drive the Talon's firmware.
    #[error("Talon {device} has firmware {firmware}, which cannot be driven: {}", firmware.advice())]
    #[non_exhaustive]
    UnsupportedFirmware {
        /// Its number.
        device: u8,
        /// Its version.
        firmware: Firmware,
    },
    /// The Talon scrambles its status, as firmware from 2019 on does. Its sensor, current and
    /// faults cannot be read, so it is driven [through Phoenix](crate::Bus::open), or else [by
    /// percent output alone](crate::TalonOptions::percent_output_only).
    #[error(
        "Talon {device} has firmware{}, which scrambles its status, so its sensor, current and \
         faults cannot be read; drive it through CTRE's Phoenix library, with an interface such \
         as phoenix:can0, or else flash firmware 11.x (see docs/get-firmware.md). Without either, \
         only percent output is possible (`percent_output_only`, or `talon jog`)",
        firmware.map_or_else(|| " of unknown version".into(), |version| format!(" {version}"))
    )]
    #[non_exhaustive]
    Scrambled {
        /// Its number.
        device: u8,
        /// Its version, if it has stated that.
        firmware: Option<Firmware>,
    },
    /// More than one Talon has this number, so neither's frames can be told from the other's.
    #[error(
        "more than one Talon answers to number {device}; every new Talon is number 0, so give each \
         its own with CTRE's Phoenix Tuner, or leave only one on the bus"
    )]
    #[non_exhaustive]
    SharedNumber {
        /// The number.
        device: u8,
    },
    /// The Talon does not speak the framing that was stated.
    #[error(
        "Talon {device} has firmware {firmware}, which does not use the {stated} framing; leave \
         the framing to be detected"
    )]
    #[non_exhaustive]
    WrongFraming {
        /// Its number.
        device: u8,
        /// The framing that was stated.
        stated: Framing,
        /// Its version.
        firmware: Firmware,
    },
    /// The Talon's framing lacks this, or it cannot be confirmed there.
    #[error("{feature} is not supported by firmware with the {framing} framing")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked for.
        feature: &'static str,
        /// The Talon's framing.
        framing: Framing,
    },
    /// Rotations or RPM were used before a sensor was selected.
    #[error("rotations and RPM need a sensor; select one first, or use native units")]
    NoSensor,
    /// A value is not a number, or does not fit.
    #[error("{what} must be from {} to {}{}{unit}, not {}", brief(*min), brief(*max), if unit.is_empty() { "" } else { " " }, spelt(*value))]
    #[non_exhaustive]
    OutOfRange {
        /// What the value stands for.
        what: &'static str,
        /// The value that was given.
        value: f64,
        /// The unit of the value and of its bounds.
        unit: &'static str,
        /// The least that fits.
        min: f64,
        /// The most that fits.
        max: f64,
    },
    /// Firmware 11.x cannot give a point this duration with the base period in use.
    #[error(
        "firmware 11.x cannot play a point of {duration_ms} ms with the same base period as the \
         points before it; these would do: {possible_ms:?} ms. From 11.8 on, the host's player plays \
         any duration (`Player::Host`, or `--player host`)"
    )]
    #[non_exhaustive]
    InexpressibleDuration {
        /// The point's duration.
        duration_ms: u32,
        /// The durations that would do.
        possible_ms: Vec<u32>,
    },
    /// A point was refused, and none of those given with it was taken.
    #[error("point {index}: {problem}")]
    #[non_exhaustive]
    BadPoint {
        /// Its place in the profile, or among the points pushed since the last clear, from 0.
        index: u64,
        /// What is wrong with it.
        problem: Box<Error>,
    },
    /// A waypoint was refused, and so was its whole list.
    #[error("waypoint {index}: {problem}")]
    #[non_exhaustive]
    BadWaypoint {
        /// Its place in the list, from 0.
        index: u64,
        /// What is wrong with it.
        problem: Box<Error>,
    },
    /// One of the [`TalonSettings`](crate::TalonSettings) was refused, or could not be read.
    #[error("{name}: {problem}")]
    #[non_exhaustive]
    BadSetting {
        /// Its name.
        name: String,
        /// What is wrong with it.
        problem: Box<Error>,
    },
    /// One Talon's part in a group was refused, so none was started.
    #[error("Talon {device}: {problem}")]
    #[non_exhaustive]
    InGroup {
        /// Its number.
        device: u8,
        /// What is wrong with its profile or its options.
        problem: Box<Error>,
    },
    /// A robot file or a settings file is wrong, or the robot does not match it.
    #[error("{}{}: {problem}", path.display(), place_in_file(*line, axis.as_deref()))]
    #[non_exhaustive]
    BadFile {
        /// The file.
        path: PathBuf,
        /// The line, from 1, if the problem has one.
        line: Option<usize>,
        /// The axis, if the problem concerns one.
        axis: Option<Box<str>>,
        /// What is wrong.
        problem: String,
    },
    /// The top buffer lacks room. No point was taken, so the same call can be made again.
    #[error("the top buffer has room for {room} more points, not {needed}; push again later")]
    #[non_exhaustive]
    BufferFull {
        /// How many points were given.
        needed: usize,
        /// How many would fit.
        room: usize,
    },
    /// Holding this profile's last point would keep the motor turning.
    #[error(
        "the profile ends in motion, so holding its last point would keep the motor turning; end \
         it at rest, or choose another ending"
    )]
    EndsInMotion,
    /// By the motor model, a profile needs more output than there is. Nothing has moved.
    #[error("point {point} needs {} of full output, which is more than there is; {}", percent(*output), remedy(*slower))]
    #[non_exhaustive]
    BeyondMotor {
        /// The first such point, from 0.
        point: u64,
        /// What it needs, as a signed share of full output; infinite if no output would do.
        output: f64,
        /// How many times as long the profile must take; `None` if no pace would do.
        slower: Option<f64>,
    },
    /// The Talon rebooted, so a position counted from the old zero would be wrong.
    #[error(
        "Talon {device} rebooted and lost its position; set or trust the sensor position, or \
         start with a point that zeroes it"
    )]
    #[non_exhaustive]
    PositionLost {
        /// Its number.
        device: u8,
    },
    /// A managed run is using the Talon. Nothing was changed, and the run goes on.
    #[error("Talon {device} has a run in progress; wait for it or cancel it first")]
    #[non_exhaustive]
    RunInProgress {
        /// Its number.
        device: u8,
    },
    /// Set-value 2 could drive a point left from an earlier move. Nothing was changed.
    #[error("Talon {device} has no point to hold, since none is playing; enable one first")]
    #[non_exhaustive]
    NothingToHold {
        /// Its number.
        device: u8,
    },
    /// The watchdog had run out before it was fed. It is armed again.
    #[error("the watchdog was fed too late, so the motors were stopped; command them again")]
    WatchdogExpired,
    /// The call would be unsafe or meaningless as things stand. Nothing was changed.
    #[error("{reason}")]
    #[non_exhaustive]
    Refused {
        /// Why, and what to do instead.
        reason: &'static str,
    },
    /// A run was refused over a [`Caution`]. Nothing was changed.
    #[error("Talon {device}: {caution}")]
    #[non_exhaustive]
    Cautioned {
        /// Its number.
        device: u8,
        /// What is wrong.
        caution: Caution,
    },
    /// The Talon did not confirm a parameter in time. It may or may not have taken a write.
    #[error("Talon {device} did not confirm {parameter}{}; check the wiring and try again", instead(*answered))]
    #[non_exhaustive]
    Unconfirmed {
        /// Its number.
        device: u8,
        /// The parameter's name.
        parameter: String,
        /// The raw value that it answered with in place of the one written, if any.
        answered: Option<i64>,
    },
    /// The Talon takes no command until the cause is gone. The same handle works afterwards.
    #[error("Talon {device} is unavailable: {cause}")]
    #[non_exhaustive]
    Unavailable {
        /// Its number.
        device: u8,
        /// Why.
        cause: Fault,
    },
    /// The mechanism or its sensor has failed, so no loop is closed until that is
    /// [cleared](crate::Talon::clear_fault). Percent output and homing still work.
    #[error(
        "Talon {device} was stopped, and closes no loop until `clear_fault` is called: {cause}"
    )]
    #[non_exhaustive]
    Latched {
        /// Its number.
        device: u8,
        /// Why it was stopped.
        cause: Fault,
    },
    /// A move has played to its end, and the mechanism stands far from its goal. The motor goes on
    /// holding.
    #[error("Talon {device} did not arrive, and goes on holding: {caution}")]
    #[non_exhaustive]
    NotArrived {
        /// Its number.
        device: u8,
        /// [`Caution::EndedShort`], with the distance and the likely cause.
        caution: Caution,
    },
    /// A press reached its goal without meeting anything. The axis holds there.
    #[error("Talon {device} met nothing on its way to the goal of the press, and holds there")]
    #[non_exhaustive]
    NothingMet {
        /// Its number.
        device: u8,
    },
    /// A run, a move, a stream of points or a calibration ended early.
    #[error("Talon {device} stopped {}{}: {cause}", place(*was, *point), afterwards(*cause))]
    #[non_exhaustive]
    Stopped {
        /// The number of the Talon on which the cause arose.
        device: u8,
        /// Why.
        cause: Fault,
        /// The last point that it was seen to play, from 0; `None` if it was seen to play none.
        point: Option<u64>,
        /// What the mechanism was doing. One that had yet to be driven was idle.
        was: AxisState,
    },
    /// A Talon was closed without confirming that its borrowed settings were put back.
    #[error(
        "Talon {device} may still hold borrowed values in {settings}; check the wiring, and then write its settings again"
    )]
    #[non_exhaustive]
    NotRestored {
        /// Its number, or the lowest if there are several.
        device: u8,
        /// The settings in words, followed by those of any other Talon.
        settings: String,
    },
}

impl Error {
    /// The fault behind [`Stopped`](Self::Stopped), [`Unavailable`](Self::Unavailable),
    /// [`Latched`](Self::Latched) and [`WatchdogExpired`](Self::WatchdogExpired).
    pub fn fault(&self) -> Option<Fault> {
        match self {
            Self::Stopped { cause, .. }
            | Self::Unavailable { cause, .. }
            | Self::Latched { cause, .. } => Some(*cause),
            Self::WatchdogExpired => Some(Fault::Watchdog),
            _ => None,
        }
    }

    pub(crate) fn at_point(self, index: u64) -> Self {
        Self::BadPoint { index, problem: Box::new(self) }
    }

    pub(crate) fn at_waypoint(self, index: usize) -> Self {
        Self::BadWaypoint { index: index as u64, problem: Box::new(self) }
    }

    pub(crate) fn in_setting(self, name: &str) -> Self {
        Self::BadSetting { name: name.into(), problem: Box::new(self) }
    }

    pub(crate) fn system(action: impl Into<String>, reason: impl ToString) -> Self {
        Self::System { action: action.into(), reason: reason.to_string() }
    }
}

/// Refuses a call with `reason` unless `allowed`.
pub(crate) fn require(allowed: bool, reason: &'static str) -> Result<()> {
    if allowed { Ok(()) } else { Err(Error::Refused { reason }) }
}

/// Cuts towards zero, so that a bound as shown always fits.
fn brief(bound: f64) -> f64 {
    (bound * 1e6).trunc() / 1e6
}

/// A number for a message, in which 1e300 does not take 300 digits.
pub(crate) fn spelt(number: f64) -> String {
    Some(number.to_string()).filter(|plain| plain.len() < 24).unwrap_or(format!("{number:e}"))
}

fn percent(share: f64) -> String {
    if share.is_finite() {
        format!("{:.0}%", (share.abs() * 100.0).ceil())
    } else {
        "far over 100%".into()
    }
}

fn remedy(slower: Option<f64>) -> String {
    let too_heavy = || "friction and gravity alone are too much for the motor".into();
    slower.map_or_else(too_heavy, |times| {
        format!(
            "the profile would do if it took {times} times as long; for a move, divide the speed by \
             that, the acceleration by its square and the jerk by its cube"
        )
    })
}

fn instead(answered: Option<i64>) -> String {
    answered.map_or_else(String::new, |value| format!(" (it answered with the raw value {value})"))
}

fn place(was: AxisState, point: Option<u64>) -> String {
    match (was, point) {
        (AxisState::Holding, _) => "while it was holding".into(),
        (_, Some(index)) => format!("at point {index}"),
        (AxisState::Moving | AxisState::Driven, None) => "while it was being driven".into(),
        _ => "before any point".into(),
    }
}

fn place_in_file(line: Option<usize>, axis: Option<&str>) -> String {
    let line = line.map(|line| format!(", line {line}"));
    let axis = axis.map(|name| format!(", axis {name}"));
    line.into_iter().chain(axis).collect()
}

/// Another command has the motor, and a run that cannot start leaves it as it was.
fn afterwards(cause: Fault) -> &'static str {
    match cause {
        Fault::Superseded | Fault::LinkTooSlow { .. } => "",
        _ => ", and is now undriven",
    }
}
