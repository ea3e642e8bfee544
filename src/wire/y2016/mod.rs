//! The 2016 framing.

pub(super) mod frames;

use super::param::{Param::*, Row};
use super::{Control, Demand, Dialect, Enable, Setup, mode};
use crate::Direction::{Forward, Reverse};
use crate::Slot::{One, Zero};
use crate::{Framing, LimitOverride, Sensor, StatusFrame};

pub(super) static DIALECT: Dialect = Dialect {
    framing: Framing::Y2016,
    last_sequence: 15,
    enable: Enable::PerTalon(frames::ENABLE_ID),
    has_sound_faults: true,
    has_executer: true,
    is_inferred: false,
    is_scrambled: false,
    is_phoenix: false,
    capacity: super::FIRMWARE_CAPACITY,
    level: 0,
    inverts_in_every_mode: false,
    has_ordinals: false,
    added_ms: None,
    slow_period_ms: 100,
    params: PARAMS,
    encode_control,
    sensor_number,
    control: frames::CONTROL,
    second_control: None,
    point: frames::POINT,
    clear_flags: Some(frames::CLEAR_FLAGS),
    param_set: frames::PARAM_SET,
    param_request: frames::PARAM_REQUEST,
    param_response: frames::PARAM_RESPONSE,
    general: frames::GENERAL,
    feedback: frames::FEEDBACK,
    analog: frames::ANALOG,
    profile: frames::PROFILE,
    encoder: Some(frames::ENCODER),
    pulse_width: Some(frames::PULSE_WIDTH),
    targets: None,
    closed_loop: None,
};

const PARAMS: &[Row] = &[
    (P(Zero), 1, 0),
    (I(Zero), 2, 0),
    (D(Zero), 3, 0),
    (F(Zero), 4, 0),
    (IZone(Zero), 5, 0),
    (SlotRamp(Zero), 6, 0),
    (P(One), 11, 0),
    (I(One), 12, 0),
    (D(One), 13, 0),
    (F(One), 14, 0),
    (IZone(One), 15, 0),
    (SlotRamp(One), 16, 0),
    (SoftLimit(Forward), 21, 0),
    (SoftLimit(Reverse), 22, 0),
    (SoftLimitEnabled(Forward), 23, 0),
    (SoftLimitEnabled(Reverse), 24, 0),
    (BrakeAtPowerUp, 31, 0),
    (SwitchNormallyClosed(Forward), 32, 0),
    (SwitchNormallyClosed(Reverse), 33, 0),
    (SwitchDisabled(Forward), 34, 0),
    (SwitchDisabled(Reverse), 35, 0),
    (SensorPosition, 73, 0),
    (ResetCount, 87, 0),
    (FirmwareVersion, 89, 0),
    (Integral, 93, 0),
    (Period(StatusFrame::General), 94, 0),
    (Period(StatusFrame::Feedback), 95, 0),
    (Period(StatusFrame::Encoder), 96, 0),
    (Period(StatusFrame::Analog), 97, 0),
    (Peak(Forward), 104, 0),
    (Nominal(Forward), 105, 0),
    (Peak(Reverse), 106, 0),
    (Nominal(Reverse), 107, 0),
    (Period(StatusFrame::PulseWidth), 109, 0),
    (AllowableError(Zero), 111, 0),
    (VoltageRamp, 116, 0),
    (AllowableError(One), 117, 0),
    (Period(StatusFrame::Profile), 118, 0),
    (HasUnderrun, 119, 0),
];

fn encode_control(demand: Demand, setup: &Setup) -> Result<Control, &'static str> {
    // The frame's bit reverses closed loops and a follower alone, so other demands are negated here.
    let open_loop_sign = if setup.output_reversed { -1 } else { 1 };
    if setup.limits_current || setup.compensation.is_some() {
        return Err("a current limit or voltage compensation");
    }
    let (mode, demand) = match demand {
        Demand::Neutral => (mode::NEUTRAL, 0),
        Demand::Output(output) => (mode::PERCENT, output * open_loop_sign),
        Demand::Voltage(volts) => (mode::VOLTAGE, volts * open_loop_sign),
        Demand::Position(position) => (mode::POSITION, position),
        Demand::Goal(_) => return Err("Motion Magic"),
        Demand::Velocity(velocity) => (mode::VELOCITY, velocity),
        Demand::Milliamps(current) => (mode::CURRENT, current),
        Demand::Follow(leader) => (mode::FOLLOWER, leader.into()),
        Demand::Profile(value) => (mode::PROFILE, value.number().into()),
    };
    Ok(Control {
        mode,
        demand,
        slot: setup.slot.number(),
        sensor: setup.sensor,
        limit_override: match setup.limits {
            LimitOverride::AsStored => 1,
            LimitOverride::BothOff => 4,
            LimitOverride::ReverseOnly => 5,
            LimitOverride::ForwardOnly => 6,
            LimitOverride::BothOn => 7,
        },
        reverse_sensor: setup.sensor_reversed,
        reverse_output: setup.output_reversed,
        brake_override: setup.neutral_mode.number(),
        ramp: setup.open_loop_ramp,
        ..Control::default()
    })
}

fn sensor_number(sensor: Sensor) -> Option<u8> {
    Some(match sensor {
        Sensor::Quadrature { .. } => 0,
        Sensor::AnalogPotentiometer { .. } => 2,
        Sensor::AnalogEncoder { .. } => 3,
        Sensor::RisingEdge { .. } => 4,
        Sensor::FallingEdge { .. } => 5,
        Sensor::MagEncoderRelative => 6,
        Sensor::MagEncoderAbsolute => 7,
        Sensor::PulseWidth => 8,
    })
}
