//! What frames say, whichever framing carries them. Names are those of the protocol's tables.

use std::time::Duration;

use super::field::{Amps, FineCelsius, Volts};
use crate::units::{FIELD_16, FIELD_24, Scale, fit};
use crate::{FaultFlags, Point, Result, SetValue, Slot, StatusFrame};

/// The control modes' numbers.
pub(crate) mod mode {
    pub const PERCENT: u8 = 0;
    pub const POSITION: u8 = 1;
    pub const VELOCITY: u8 = 2;
    pub const CURRENT: u8 = 3;
    pub const VOLTAGE: u8 = 4;
    pub const FOLLOWER: u8 = 5;
    pub const PROFILE: u8 = 6;
    pub const MOTION_MAGIC: u8 = 7;
    pub const NEUTRAL: u8 = 15;
}

impl SetValue {
    pub(crate) const fn number(self) -> u8 {
        match self {
            Self::Disable => 0,
            Self::Enable => 1,
            Self::Hold => 2,
        }
    }

    pub(crate) fn from_number(number: i32) -> Option<Self> {
        [Self::Disable, Self::Enable, Self::Hold]
            .into_iter()
            .find(|it| number == i32::from(it.number()))
    }
}

macro_rules! messages {
    ($($name:ident { $($($field:ident),+: $type:ty;)* })*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Default)]
        pub(crate) struct $name { $($(pub $field: $type,)+)* }
    )*};
}

messages! {
    Control {
        demand, feed_forward: i32;
        mode, slot, sensor, limit_override, brake_override, ramp: u8;
        reverse_sensor, reverse_output, invert: bool;
        voltage_compensation, ignore_soft_limits, ignore_limit_switches: bool;
        use_feed_forward, limit_current: bool;
    }
    PointFrame {
        position, velocity, feed_forward: i32;
        sequence, slot, duration_ms, added_ms: u8;
        velocity_only, is_last, zero_position: bool;
    }
    ClearFlags {
        clear_sticky_faults: bool;
    }
    ParamFrame {
        param: u16;
        ordinal, sub_value: u8;
        value: i32;
    }
    General {
        closed_loop_error: Option<i32>;
        output: i32;
        mode, sensor, limit_enable: u8;
        forward_limit_open, reverse_limit_open: bool;
        fault_forward_limit, fault_reverse_limit, fault_forward_soft_limit, fault_reverse_soft_limit: bool;
        fault_hardware, fault_under_voltage, fault_over_temp: bool;
        fault_reset_while_enabled, fault_sensor_out_of_phase, fault_sensor_overflow: bool;
    }
    Feedback {
        position, velocity: i32;
        position_x8, velocity_x4: bool;
        current_amps: Amps;
        sticky: FaultFlags;
        control_frame_accepted: bool;
        slot: u8;
        brake: Option<bool>;
    }
    Encoder {
        position, velocity: i32;
        position_x8, velocity_x4, pin_a, pin_b, pin_index: bool;
        index_rises: u16;
    }
    Analog {
        position, velocity: Option<i32>;
        position_x8, velocity_x4: bool;
        bus_volts: Volts;
        temperature_celsius: FineCelsius;
        whole_celsius: Option<u8>;
    }
    PulseWidth {
        position, velocity: i32;
        position_x8, velocity_x4: bool;
        period_us: u16;
    }
    Startup {
        reset_count, reset_flags, firmware: u16;
    }
    Version {
        firmware: u16;
    }
    ProfileStatus {
        active_position, active_velocity: Option<i32>;
        active_valid, active_velocity_only, active_is_last: bool;
        has_underrun, is_underrun, buffer_full, count_may_be_high: bool;
        active_slot, active_duration_ms, set_value, sequence, buffer_count: u8;
    }
    Targets {
        active_position, active_velocity: i32;
        position_x8, velocity_x4: bool;
    }
    Loop {
        closed_loop_error: i32;
    }
}

/// Applies a frame's `position_x8` bit.
pub(crate) const fn full_position(field: i32, x8: bool) -> i32 {
    if x8 { field * 8 } else { field }
}

/// Applies a frame's `velocity_x4` bit.
pub(crate) const fn full_velocity(field: i32, x4: bool) -> i32 {
    if x4 { field * 4 } else { field }
}

impl General {
    pub fn faults(&self) -> FaultFlags {
        FaultFlags {
            over_temperature: self.fault_over_temp,
            under_voltage: self.fault_under_voltage,
            forward_limit: self.fault_forward_limit,
            reverse_limit: self.fault_reverse_limit,
            forward_soft_limit: self.fault_forward_soft_limit,
            reverse_soft_limit: self.fault_reverse_soft_limit,
            hardware: self.fault_hardware,
            reset_while_enabled: self.fault_reset_while_enabled,
            sensor_out_of_phase: self.fault_sensor_out_of_phase,
            sensor_overflow: self.fault_sensor_overflow,
        }
    }
}

impl Feedback {
    pub fn sticky_faults(&self) -> FaultFlags {
        self.sticky
    }
}

impl Analog {
    pub fn celsius(&self) -> f64 {
        self.whole_celsius.map_or(self.temperature_celsius.0, f64::from)
    }
}

/// A point that is known to fit its fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct NativePoint {
    pub position: i32,
    pub velocity: i16,
    pub duration_ms: u8,
    pub slot: Slot,
    pub velocity_only: bool,
    pub is_last: bool,
    pub zero_position: bool,
    pub assist: Option<Assist>,
}

/// What a motor model has a player send for a point, which itself stays as the profile gave it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Assist {
    /// Added to the position.
    pub lead: i32,
    /// The feed-forward, and for the executer the velocity that F turns into it.
    pub output: i16,
    pub velocity: i16,
}

impl NativePoint {
    /// The position and the velocity that go into its frame.
    pub fn as_sent(&self) -> (i32, i32) {
        let Some(assist) = self.assist else { return (self.position, self.velocity.into()) };
        (self.position + assist.lead, assist.velocity.into())
    }

    pub fn duration(&self) -> Duration {
        Duration::from_millis(self.duration_ms.into())
    }

    #[inline]
    pub fn new(point: &Point, scale: Scale) -> Result<Self> {
        Ok(Self {
            position: scale.position("the position", point.position(), FIELD_24)?,
            velocity: scale.velocity("the velocity", point.velocity(), FIELD_16)? as i16,
            duration_ms: fit("the duration", point.duration_ms().into(), "ms", 1.0, 1..=u8::MAX)?,
            slot: point.slot(),
            velocity_only: point.is_velocity_only(),
            is_last: point.is_last(),
            zero_position: point.zeroes_position(),
            assist: None,
        })
    }
}

/// A frame from a Talon.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FromTalon {
    General(General),
    Feedback(Feedback),
    Encoder(Encoder),
    Analog(Analog),
    PulseWidth(PulseWidth),
    Profile(ProfileStatus),
    Targets(Targets),
    Loop(Loop),
    Startup(Startup),
    Version(Version),
    Response(ParamFrame),
}

impl FromTalon {
    /// Its kind, if its period can be set.
    pub fn status_frame(&self) -> Option<StatusFrame> {
        Some(match self {
            Self::General(_) => StatusFrame::General,
            Self::Feedback(_) => StatusFrame::Feedback,
            Self::Encoder(_) => StatusFrame::Encoder,
            Self::Analog(_) => StatusFrame::Analog,
            Self::PulseWidth(_) => StatusFrame::PulseWidth,
            Self::Profile(_) => StatusFrame::Profile,
            Self::Targets(_) => StatusFrame::Targets,
            Self::Loop(_) => StatusFrame::Loop,
            Self::Startup(_) | Self::Version(_) | Self::Response(_) => return None,
        })
    }
}

/// Which identifier a control frame has. Only the 2019 framing has a second.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum ControlId {
    #[default]
    First,
    Second,
}

/// A frame from a host.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FromHost {
    Enable(bool),
    Control(Control, ControlId),
    Point(PointFrame),
    ClearFlags(ClearFlags),
    Set(ParamFrame),
    Request(ParamFrame),
}
