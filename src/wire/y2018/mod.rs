//! The 2018 framing.

pub(super) mod frames;

use super::param::{Param::*, Row};
use super::{COMPENSATION_TARGET, Control, Demand, Dialect, Enable, FOLLOWER_BASE, Setup, mode};
use crate::Direction::{Forward, Reverse};
use crate::Slot::{One, Zero};
use crate::units::FULL_OUTPUT;
use crate::{Framing, LimitOverride, StatusFrame};

/// What a point can add to the base period.
pub(super) const ADDED_MS: [u8; 8] = [0, 5, 10, 20, 30, 40, 50, 100];

pub(super) static DIALECT: Dialect = Dialect {
    framing: Framing::Y2018,
    last_sequence: 3,
    enable: Enable::WholeBus(frames::ENABLE_ID),
    reports_faults: false,
    inverts_in_every_mode: true,
    period_in_sub_value: true,
    added_ms: Some(ADDED_MS),
    slow_period_ms: 160,
    params: PARAMS,
    spell_control,
    sensor_number,
    control: frames::CONTROL,
    point: frames::POINT,
    clear_flags: None,
    param_set: frames::PARAM_SET,
    param_request: frames::PARAM_REQUEST,
    param_response: frames::PARAM_RESPONSE,
    general: frames::GENERAL,
    feedback: frames::FEEDBACK,
    analog: frames::ANALOG,
    profile: frames::PROFILE,
    encoder: None,
    pulse_width: None,
    targets: Some(frames::TARGETS),
    closed_loop: Some(frames::LOOP),
};

const PARAMS: &[Row] = &[
    (HasUnderrun, 119, 0),
    (BasePeriod, 120, 0),
    (Period(StatusFrame::General), 300, 0),
    (Period(StatusFrame::Feedback), 300, 0),
    (Period(StatusFrame::Analog), 300, 0),
    (Period(StatusFrame::Profile), 300, 0),
    (Period(StatusFrame::Targets), 300, 0),
    (Period(StatusFrame::Loop), 300, 0),
    (OpenLoopRamp, 301, 0),
    (ClosedLoopRamp, 302, 0),
    (Peak(Forward), 305, 0),
    (Nominal(Forward), 306, 0),
    (Peak(Reverse), 307, 0),
    (Nominal(Reverse), 308, 0),
    (P(Zero), 310, 0),
    (P(One), 310, 1),
    (I(Zero), 311, 0),
    (I(One), 311, 1),
    (D(Zero), 312, 0),
    (D(One), 312, 1),
    (F(Zero), 313, 0),
    (F(One), 313, 1),
    (IZone(Zero), 314, 0),
    (IZone(One), 314, 1),
    (AllowableError(Zero), 315, 0),
    (AllowableError(One), 315, 1),
    (Sensor, 330, 0),
    (SensorPosition, 331, 0),
    (SoftLimit(Forward), 340, 0),
    (SoftLimit(Reverse), 341, 0),
    (SoftLimitEnabled(Forward), 342, 0),
    (SoftLimitEnabled(Reverse), 343, 0),
    (VoltageTarget, 350, 0),
    (Integral, 370, 0),
    (StickyFaults, 390, 0),
];

fn spell_control(wanted: Demand, setup: &Setup) -> Result<Control, &'static str> {
    let (mode, demand) = match wanted {
        Demand::Neutral => (mode::NEUTRAL, 0),
        Demand::Output(output) => (mode::PERCENT, output),
        Demand::Voltage(volts) if volts.abs() > COMPENSATION_TARGET => {
            return Err("a voltage over 12 V");
        }
        Demand::Voltage(volts) => {
            let fraction = f64::from(volts) / f64::from(COMPENSATION_TARGET);
            (mode::PERCENT, (fraction * FULL_OUTPUT).round() as i32)
        }
        Demand::Position(position) => (mode::POSITION, position),
        Demand::Velocity(velocity) => (mode::VELOCITY, velocity),
        Demand::Milliamps(_) => return Err("the current mode, whose unit is not confirmed,"),
        Demand::Follow(leader) => (mode::FOLLOWER, FOLLOWER_BASE + i32::from(leader)),
        Demand::Profile(value) => (mode::PROFILE, value.number().into()),
    };
    Ok(Control {
        mode,
        demand,
        slot: setup.slot.number(),
        voltage_compensation: matches!(wanted, Demand::Voltage(_)),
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
