//! What a Talon measures.

use std::fmt;
use std::time::Duration;

use crate::{Reading, ReportedPosition, ReportedVelocity};

/// One snapshot of a Talon's measurements, each with its age.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Telemetry {
    /// The selected sensor's position.
    pub position: Reading<ReportedPosition>,
    /// The selected sensor's velocity. The Talon averages it, so it lags by about 80 ms.
    pub velocity: Reading<ReportedVelocity>,
    /// The motor's output, from -1 to 1.
    pub output: Reading<f64>,
    /// Target minus sensor. Only its native value means anything in the velocity and current modes.
    pub closed_loop_error: Reading<ReportedPosition>,
    /// The current as the Talon reports it. That is probably the supply's: the motor's times the output.
    pub current_amps: Reading<f64>,
    /// The supply voltage.
    pub bus_volts: Reading<f64>,
    /// The Talon's temperature.
    pub temperature_celsius: Reading<f64>,
    /// The contacts of the limit switches.
    pub limit_switches: Reading<LimitSwitches>,
    /// Present faults. Only firmware 10.x reports heat and the soft limits here.
    pub faults: Reading<FaultFlags>,
    /// Faults since they were last cleared.
    pub sticky_faults: Reading<FaultFlags>,
    /// The quadrature input, selected or not.
    pub encoder: Reading<EncoderInput>,
    /// The analog input, selected or not. Firmware 10.x only.
    pub analog: Reading<AnalogInput>,
    /// The pulse-width input, selected or not. Firmware 10.x only.
    pub pulse_width: Reading<PulseWidthInput>,
}

impl Telemetry {
    pub(crate) const NONE: Self = Self {
        position: Reading::Never,
        velocity: Reading::Never,
        output: Reading::Never,
        closed_loop_error: Reading::Never,
        current_amps: Reading::Never,
        bus_volts: Reading::Never,
        temperature_celsius: Reading::Never,
        limit_switches: Reading::Never,
        faults: Reading::Never,
        sticky_faults: Reading::Never,
        encoder: Reading::Never,
        analog: Reading::Never,
        pulse_width: Reading::Never,
    };
}

/// Whether each limit switch's contact is closed, however it is wired.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LimitSwitches {
    /// The forward switch.
    pub forward_closed: bool,
    /// The reverse switch.
    pub reverse_closed: bool,
}

/// The Talon's own fault bits. It prints as a list of those that are set, or as `none`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct FaultFlags {
    /// It is too hot.
    pub over_temperature: bool,
    /// Its supply is too low.
    pub under_voltage: bool,
    /// The forward limit switch is active.
    pub forward_limit: bool,
    /// The reverse limit switch is active.
    pub reverse_limit: bool,
    /// The position is past the forward soft limit.
    pub forward_soft_limit: bool,
    /// The position is past the reverse soft limit.
    pub reverse_soft_limit: bool,
    /// Its hardware has failed. This one has no sticky form.
    pub hardware: bool,
    /// It rebooted while it was enabled. Not on firmware 10.x.
    pub reset_while_enabled: bool,
    /// Its sensor moves against its output. Not on firmware 10.x, and with no sticky form.
    pub sensor_out_of_phase: bool,
    /// Its position has overflowed. Not on firmware 10.x, and with no sticky form.
    pub sensor_overflow: bool,
}

impl FaultFlags {
    /// The names of the flags that are set.
    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        let flags = [
            ("over_temperature", self.over_temperature),
            ("under_voltage", self.under_voltage),
            ("forward_limit", self.forward_limit),
            ("reverse_limit", self.reverse_limit),
            ("forward_soft_limit", self.forward_soft_limit),
            ("reverse_soft_limit", self.reverse_soft_limit),
            ("hardware", self.hardware),
            ("reset_while_enabled", self.reset_while_enabled),
            ("sensor_out_of_phase", self.sensor_out_of_phase),
            ("sensor_overflow", self.sensor_overflow),
        ];
        flags.into_iter().filter_map(|(name, set)| set.then_some(name))
    }
}

impl fmt::Display for FaultFlags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.names().collect();
        if names.is_empty() { f.pad("none") } else { f.pad(&names.join(", ")) }
    }
}

/// The raw quadrature input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncoderInput {
    /// Edges counted.
    pub position: i32,
    /// Edges per 100 ms.
    pub velocity: i32,
    /// Rising edges of the index pin. Only firmware 10.x counts them; others give 0.
    pub index_rises: u16,
    /// The level of pin A.
    pub pin_a: bool,
    /// The level of pin B.
    pub pin_b: bool,
    /// The level of the index pin.
    pub pin_index: bool,
}

/// The raw analog input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnalogInput {
    /// In 1024ths of the full range.
    pub position: i32,
    /// Those units per 100 ms.
    pub velocity: i32,
}

/// The raw pulse-width input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PulseWidthInput {
    /// In 4096ths of a rotation.
    pub position: i32,
    /// Those units per 100 ms.
    pub velocity: i32,
    /// The pulses' period; `None` if no sensor is there.
    pub period: Option<Duration>,
}

/// One row for a plot, made whenever the Talon reports its position.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Sample {
    /// When it came, on the clock of [`Bus::now`](crate::Bus::now).
    pub time: Duration,
    /// The position being followed, if any. In a profile it lies on the line between two points.
    pub target_position: Option<ReportedPosition>,
    /// The velocity being followed or fed forward, if any.
    pub target_velocity: Option<ReportedVelocity>,
    /// The measured position.
    pub position: ReportedPosition,
    /// The measured velocity.
    pub velocity: ReportedVelocity,
    /// The latest output, from -1 to 1.
    pub output: Option<f64>,
    /// The latest closed-loop error, as the Talon itself computed it.
    pub closed_loop_error: Option<ReportedPosition>,
    /// The [current](Telemetry::current_amps).
    pub current_amps: f64,
    /// The latest count of the firmware buffer.
    pub buffer_count: Option<usize>,
    /// Samples lost just before this one because the channel was full.
    pub missed: u64,
    /// The latest supply voltage.
    pub bus_volts: Option<f64>,
}
