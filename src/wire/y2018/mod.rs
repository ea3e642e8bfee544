//! The 2018 framing.

pub(super) mod frames;

use super::param::{Param::*, Row};
use super::{COMPENSATION_TARGET, Control, Demand, Dialect, Enable, FOLLOWER_BASE, Setup, mode};
use crate::Direction::{Forward, Reverse};
use crate::Slot::Zero;
use crate::units::FULL_OUTPUT;
use crate::{Framing, LimitOverride, StatusFrame};

/// What a point can add to the base period.
pub(super) const ADDED_MS: [u8; 8] = [0, 5, 10, 20, 30, 40, 50, 100];

pub(super) static DIALECT: Dialect = BASE;
pub(super) static BEFORE_11_10: Dialect = Dialect { level: 8, ..BASE };
pub(super) static BEFORE_11_8: Dialect = Dialect { level: 2, ..BASE };

pub(super) const BASE: Dialect = Dialect {
    framing: Framing::Y2018,
    last_sequence: 3,
    enable: Enable::WholeBus(frames::ENABLE_ID),
    has_sound_faults: false,
    has_executer: true,
    is_inferred: false,
    is_scrambled: false,
    is_phoenix: false,
    capacity: super::FIRMWARE_CAPACITY,
    level: u8::MAX,
    inverts_in_every_mode: true,
    has_ordinals: true,
    added_ms: Some(ADDED_MS),
    slow_period_ms: 160,
    params: PARAMS,
    encode_control,
    sensor_number,
    control: frames::CONTROL,
    second_control: None,
    point: frames::POINT,
    clear_flags: None,
    param_set: frames::PARAM_SET,
    param_request: frames::PARAM_REQUEST,
    param_response: frames::PARAM_RESPONSE,
    general: frames::GENERAL,
    feedback: frames::FEEDBACK,
    analog: frames::ANALOG,
    profile: frames::PROFILE,
    encoder: Some(frames::ENCODER),
    pulse_width: None,
    targets: Some(frames::TARGETS),
    closed_loop: Some(frames::LOOP),
};

/// A slot's rows stand for all four, whose ordinal is the slot's number.
const PARAMS: &[Row] = &[
    (HasUnderrun, 119, 0),
    (BasePeriod, 120, 0),
    (Period(StatusFrame::General), 300, 0),
    (Period(StatusFrame::Feedback), 300, 0),
    (Period(StatusFrame::Encoder), 300, 0),
    (Period(StatusFrame::Analog), 300, 0),
    (Period(StatusFrame::Profile), 300, 0),
    (Period(StatusFrame::Targets), 300, 0),
    (Period(StatusFrame::Loop), 300, 0),
    (OpenLoopRamp, 301, 0),
    (ClosedLoopRamp, 302, 0),
    (Deadband, 303, 0),
    (Peak(Forward), 305, 0),
    (Nominal(Forward), 306, 0),
    (Peak(Reverse), 307, 0),
    (Nominal(Reverse), 308, 0),
    (P(Zero), 310, 0),
    (I(Zero), 311, 0),
    (D(Zero), 312, 0),
    (F(Zero), 313, 0),
    (IZone(Zero), 314, 0),
    (AllowableError(Zero), 315, 0),
    (IntegralLimit(Zero), 316, 0),
    (SlotPeak(Zero), 317, 0),
    (ZeroAtSwitch(Forward), 320, 0),
    (ZeroAtSwitch(Reverse), 321, 0),
    (ZeroAtIndex, 322, 0),
    (VelocityPeriod, 325, 0),
    (VelocityWindow, 326, 0),
    (Sensor, 330, 0),
    (SensorPosition, 331, 0),
    (IgnoresWraps, 332, 0),
    (LoopPeriod(Zero), 338, 0),
    (SensorCoefficient, 339, 0),
    (SoftLimit(Forward), 340, 0),
    (SoftLimit(Reverse), 341, 0),
    (SoftLimitEnabled(Forward), 342, 0),
    (SoftLimitEnabled(Reverse), 343, 0),
    (VoltageTarget, 350, 0),
    (ContinuousAmps, 360, 0),
    (PeakAmpsMs, 361, 0),
    (PeakAmps, 362, 0),
    (Integral, 370, 0),
    (StickyFaults, 390, 0),
    (MagicAcceleration, 410, 0),
    (MagicVelocity, 411, 0),
    (SwitchSource(Forward), 421, 0),
    (SwitchSource(Reverse), 421, 1),
    (SwitchWiring(Forward), 422, 0),
    (SwitchWiring(Reverse), 422, 1),
    (FactoryDefaults, 500, 0),
];

fn encode_control(wanted: Demand, setup: &Setup) -> Result<Control, &'static str> {
    let full_volts = setup.compensation.unwrap_or(COMPENSATION_TARGET);
    // It is added in any mode, so it could drive a Talon that is meant to be neutral.
    let feed_forward = setup.feed_forward.filter(|_| wanted.drives());
    let (mode, demand) = match wanted {
        Demand::Neutral => (mode::NEUTRAL, 0),
        Demand::Output(output) => (mode::PERCENT, output),
        Demand::Voltage(volts) if volts.abs() > full_volts => {
            return Err("a voltage over 12 V, or over the voltage compensation,");
        }
        Demand::Voltage(volts) => {
            let fraction = f64::from(volts) / f64::from(full_volts);
            (mode::PERCENT, (fraction * FULL_OUTPUT).round() as i32)
        }
        Demand::Position(position) => (mode::POSITION, position),
        Demand::Goal(position) => (mode::MOTION_MAGIC, position),
        Demand::Velocity(velocity) => (mode::VELOCITY, velocity),
        Demand::Milliamps(current) => (mode::CURRENT, current),
        Demand::Follow(leader) => (mode::FOLLOWER, FOLLOWER_BASE + i32::from(leader)),
        Demand::Profile(value) => (mode::PROFILE, value.number().into()),
    };
    Ok(Control {
        mode,
        demand,
        slot: setup.slot.number(),
        voltage_compensation: matches!(wanted, Demand::Voltage(_)) || setup.compensation.is_some(),
        feed_forward: feed_forward.unwrap_or(0),
        use_feed_forward: feed_forward.is_some(),
        limit_current: setup.limits_current,
        ignore_soft_limits: setup.ignores_soft_limits,
        ignore_limit_switches: match setup.limits {
            LimitOverride::AsStored => false,
            LimitOverride::BothOff => true,
            _ => return Err("a limit override other than as-stored or both-off"),
        },
        invert: setup.output_reversed,
        // Inverting turns the sensor round as well, which this undoes.
        reverse_sensor: setup.sensor_reversed != setup.output_reversed,
        brake_override: setup.neutral_mode.number(),
        ..Control::default()
    })
}

fn sensor_number(sensor: crate::Sensor) -> Option<u8> {
    use crate::Sensor::*;
    match sensor {
        Quadrature { .. } | MagEncoderRelative => Some(0),
        AnalogPotentiometer { .. } | AnalogEncoder { .. } => Some(2),
        MagEncoderAbsolute | PulseWidth => Some(8),
        // Number 4 is a tachometer here, and its unit is not documented.
        RisingEdge { .. } | FallingEdge { .. } => None,
    }
}
