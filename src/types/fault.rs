//! The reasons for which a motor is stopped.

use crate::{Direction, Firmware};

/// Why a motor was stopped, or why a Talon takes no command for now.
///
/// `docs/safety.md` says what the motor does under each, and how fast.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Fault {
    /// Nothing came from the Talon for so long that it may have timed out.
    #[error("it fell silent; check its power and the CAN wiring")]
    Silent,
    /// The Talon restarted, which zeroes its position.
    #[error("it rebooted and lost its position; check its power supply")]
    Rebooted,
    /// The Talon reports, but answers nothing.
    #[error(
        "it reports but does not hear this host; check the adapter, the wiring and the bus load"
    )]
    Deaf,
    /// This host sent nothing for so long that the Talon may have timed out.
    #[error(
        "this host could not send for so long that the Talon may have timed out; check the load \
         on this machine and on the bus"
    )]
    HostStalled,
    /// The interface was taken down.
    #[error("the CAN interface went down; bring it up with `ip link set`")]
    InterfaceDown,
    /// The interface was deleted, as when its adapter is unplugged.
    #[error("the CAN interface is gone; plug the adapter back in and bring it up")]
    InterfaceGone,
    /// The adapter left the bus after too many errors.
    #[error(
        "the CAN adapter is bus-off; check the wiring, termination and bit rate, then restart it by \
         taking its interface down and up with `ip link set`"
    )]
    BusOff,
    /// The Talon came back with firmware that cannot take its configuration.
    #[error("it came back with firmware {0}, which does not fit how it was opened; open it again")]
    FirmwareChanged(Firmware),
    /// Frames from another host command the same Talon.
    #[error("another host on the bus is commanding it; stop that program or roboRIO")]
    ForeignHost,
    /// The Talon does not acknowledge a point or a clear.
    #[error("it does not acknowledge profile frames; check its firmware and the bus load")]
    Unacknowledged,
    /// The Talon's buffer does not hold what was sent.
    #[error(
        "its buffer does not match the points that were sent; look for a second host or a faulty link"
    )]
    OutOfStep,
    /// The firmware buffer ran dry, or the host's player could not send a point in time.
    #[error(
        "its points did not come in time; use longer points, or lower the load on this machine or the bus"
    )]
    Underrun,
    /// The Talon took the points, but did not play them.
    #[error("it took the points but never started; another host on the bus may be commanding it")]
    NeverStarted,
    /// The Talon stopped playing without being told to.
    #[error(
        "it stopped playing by itself; it may have timed out, or another host may be commanding it"
    )]
    Interrupted,
    /// The points moved on while the output stayed at zero.
    #[error(
        "it gave no output while it was told to move; its gains may be zero, or a limit may block \
         it; firmware from 2019 on may also be FRC-locked, which restoring its factory defaults \
         with no roboRIO on the bus clears"
    )]
    NoOutput,
    /// A limit switch blocked the move.
    #[error("the {0} limit switch blocked the move")]
    LimitSwitch(Direction),
    /// A soft limit blocked the move.
    #[error("the {0} soft limit blocked the move")]
    SoftLimit(Direction),
    /// The Talon reports a hardware failure.
    #[error("it reports a hardware failure")]
    Hardware,
    /// The Talon reports that it is too hot.
    #[error("it is too hot; let it cool")]
    OverTemperature,
    /// The Talon reports that its supply is too low.
    #[error("its supply voltage is too low; check the battery")]
    UnderVoltage,
    /// The mechanism strayed further from its target than the run allows.
    #[error(
        "it strayed past the following-error limit; look for a reversed or dead sensor, a jam or weak gains"
    )]
    FollowingError,
    /// A following-error limit is set, and the Talon does not report the error to check it by.
    #[error(
        "it does not report its closed-loop error, so the following-error limit cannot be kept; check its firmware and the bus load"
    )]
    ErrorUnreported,
    /// The mechanism did not come within the run's tolerance in time.
    #[error("it did not settle within the tolerance in time; tune the gains or allow more")]
    NotSettled,
    /// The Talon with this number, in the same group, or leading or following this one, was stopped.
    #[error("Talon {0}, which it moves with, was stopped")]
    Partner(u8),
    /// The application did not feed the watchdog in time.
    #[error("the watchdog was not fed in time; feed it, then command again")]
    Watchdog,
    /// The emergency stop is latched.
    #[error("the emergency stop is latched; reset it, then command again")]
    EmergencyStop,
    /// A thread that held one of the Talon's handles panicked.
    #[error("a thread that held its handle panicked")]
    Panic,
    /// The bus thread panicked. The bus must be opened again.
    #[error("the bus thread panicked; drop every handle and open the bus again")]
    BusThreadPanic,
    /// The run was cancelled, or its handle was dropped.
    #[error("the run was cancelled")]
    Cancelled,
    /// Another motion command took over.
    #[error("another command took over")]
    Superseded,
    /// Firmware whose layouts are inferred did not give the evidence that they are right.
    #[error("it has not passed the check of {0}")]
    Unproven(Check),
    /// After a zero in mid-profile on the host's player, a position no longer fits the Talon's field.
    #[error("its own count of the position has run out of range; zero the sensor between runs")]
    OutOfRange,
    /// The link cannot bring points as fast as the profile plays them. Nothing has moved.
    #[error(
        "this link needs {shortest_point_ms} ms for each point, so the buffer would run dry; use \
         points at least that long, or a quicker adapter"
    )]
    #[non_exhaustive]
    LinkTooSlow {
        /// The shortest points that it could feed.
        shortest_point_ms: u32,
    },
    /// The sensor ran away from its target, against the output.
    #[error(
        "it moved against its output, so the sensor is probably reversed; check it with a \
         calibration, or look for a load that overpowers the motor"
    )]
    SensorReversed,
    /// The sensor stood under strong output, while the current was that of a motor that turns.
    #[error(
        "its sensor does not move under strong output, and the motor draws little current, so the \
         sensor is probably dead; check its cable and which one is selected, and the motor's leads"
    )]
    SensorDead,
    /// The sensor stood under strong output, while the current was that of a stall.
    #[error(
        "it does not move under strong output, and the motor draws a stall's current, so the \
         mechanism is probably jammed, overloaded or against its stop"
    )]
    Jammed,
    /// The mechanism fell behind at full output, too far to end on its target.
    #[error(
        "it fell behind at full output, so the profile is faster than the motor; slow the profile, \
         or check the load, the battery and the peak output"
    )]
    TooFast,
    /// Homing reached its bound on time or on travel.
    #[error(
        "it did not find home within the time and the travel allowed; check the direction, the \
         output and the switch"
    )]
    HomeNotFound,
    /// The reading changed by more than the mechanism can move, once or all the time.
    #[error(
        "its sensor's reading leapt further than the mechanism can move; check the sensor's cable \
         and connector, and then home it again"
    )]
    SensorLeapt,
    /// The sensor stood during a homing, and the current was too small to show why.
    #[error(
        "its sensor stands, but at this output the current is too small to tell a stall from a dead \
         sensor; home with more output"
    )]
    StallUnclear,
    /// The mechanism stood or fell behind while the current limit was cutting its output. It
    /// [latches](crate::Talon::latched_fault) if the mechanism stood or went backwards.
    #[error(
        "the current limit cut its output to less than the motion needs; raise the limit, slow the \
         motion, or look for more load than usual"
    )]
    CurrentLimit,
    /// The mechanism stood or fell behind at a peak output that is set below full output. It
    /// latches as [`CurrentLimit`](Self::CurrentLimit) does.
    #[error(
        "the {0} peak output is less than the motion needs; raise it, slow the motion, or look for \
         more load than usual"
    )]
    PeakOutput(Direction),
}

impl Fault {
    /// Whether it is a verdict on the mechanism or its sensor, which another try would only repeat.
    pub(crate) const fn latches(self) -> bool {
        use Fault::*;
        matches!(self, SensorReversed | SensorDead | SensorLeapt | Jammed | FollowingError)
    }
}

/// Evidence that firmware 4.x or 20.x to 22.x must give, since its layouts are inferred.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Check {
    /// A setting reads back as it was written.
    #[error(
        "its settings: one that was written did not read back; its layouts may differ from ours"
    )]
    ReadBack,
    /// It reports a supply voltage that it could run on, and no output while it is neutral.
    #[error(
        "its status: it reports no plausible supply voltage, or an output while neutral; check \
         the battery, or its layouts may differ from ours"
    )]
    Status,
    /// It shows the error that a position demand with no gains should give.
    #[error(
        "its control frame: it did not follow a demand; it may be FRC-locked, which restoring its \
         factory defaults with no roboRIO on the bus clears, or its layouts may differ from ours"
    )]
    Control,
    /// Its first output has the sign that was asked for.
    #[error("its output: it drove against the demand; its layouts may differ from ours")]
    Output,
}
