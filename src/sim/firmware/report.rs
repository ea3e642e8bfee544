//! The simulated firmware's status frames.

use std::ops::RangeInclusive;

use super::Running;
use crate::sim::mechanism::{Input, Mechanism};
use crate::units::{FIELD_16, FIELD_24};
use crate::wire::{
    Analog, Encoder, Feedback, FromTalon, General, Loop, PulseWidth, Scaled, Targets,
};
use crate::{Direction, FaultFlags, StatusFrame};

/// Assumed: no document gives these thresholds.
const LOWEST_VOLTS: f64 = 6.5;
const HIGHEST_CELSIUS: f64 = 85.0;
/// A Mag Encoder's pulses come at about 244 Hz.
const PULSE_PERIOD_US: u16 = 4096;

/// A position and a velocity as they go into their fields, each with its multiplier bit.
struct Packed(i32, bool, i32, bool);

impl Packed {
    fn new((position, velocity): (i64, i64)) -> Self {
        let pack = |value: i64, field: RangeInclusive<i32>, multiplier| match i32::try_from(value) {
            Ok(fits) if field.contains(&fits) => (fits, false),
            _ => (saturate(value / multiplier, field), true),
        };
        let ((position, x8), (velocity, x4)) =
            (pack(position, FIELD_24, 8), pack(velocity, FIELD_16, 4));
        Self(position, x8, velocity, x4)
    }
}

fn saturate(value: i64, field: RangeInclusive<i32>) -> i32 {
    value.clamp((*field.start()).into(), (*field.end()).into()) as i32
}

impl Running {
    pub(super) fn faults(&self, mechanism: &Mechanism) -> FaultFlags {
        FaultFlags {
            over_temperature: mechanism.celsius > HIGHEST_CELSIUS,
            under_voltage: mechanism.battery_volts < LOWEST_VOLTS,
            forward_limit: self.is_at_switch(Direction::Forward, mechanism),
            reverse_limit: self.is_at_switch(Direction::Reverse, mechanism),
            forward_soft_limit: self.is_past_soft_limit(Direction::Forward, mechanism),
            reverse_soft_limit: self.is_past_soft_limit(Direction::Reverse, mechanism),
            ..FaultFlags::default()
        }
    }

    pub(super) fn remember(&mut self, faults: FaultFlags) {
        let sticky = &mut self.sticky;
        sticky.over_temperature |= faults.over_temperature;
        sticky.under_voltage |= faults.under_voltage;
        sticky.forward_limit |= faults.forward_limit;
        sticky.reverse_limit |= faults.reverse_limit;
        sticky.forward_soft_limit |= faults.forward_soft_limit;
        sticky.reverse_soft_limit |= faults.reverse_soft_limit;
    }

    pub(super) fn report(&self, frame: StatusFrame, mechanism: &Mechanism) -> FromTalon {
        let closed_loop_error = saturate(self.closed_loop.error, FIELD_24);
        let raw = |input| Packed::new(self.input(input, mechanism));
        match frame {
            StatusFrame::General => FromTalon::General(self.general(closed_loop_error, mechanism)),
            StatusFrame::Feedback => FromTalon::Feedback(self.feedback(mechanism)),
            StatusFrame::Profile => FromTalon::Profile(self.executer.status()),
            StatusFrame::Loop => FromTalon::Loop(Loop { closed_loop_error }),
            StatusFrame::Encoder => {
                let Packed(position, position_x8, velocity, velocity_x4) = raw(Input::Quadrature);
                let phase = mechanism.read(Input::Quadrature).0.rem_euclid(4);
                let (pin_a, pin_b) = (matches!(phase, 1 | 2), phase >= 2);
                FromTalon::Encoder(Encoder {
                    position,
                    position_x8,
                    velocity,
                    velocity_x4,
                    pin_a,
                    pin_b,
                    ..Encoder::default()
                })
            }
            StatusFrame::Analog => {
                let Packed(position, position_x8, velocity, velocity_x4) = raw(Input::Analog);
                FromTalon::Analog(Analog {
                    position: Some(position),
                    velocity: Some(velocity),
                    position_x8,
                    velocity_x4,
                    bus_volts: Scaled(mechanism.battery_volts),
                    temperature_celsius: Scaled(mechanism.celsius),
                    whole_celsius: Some(mechanism.celsius.round().clamp(0.0, 63.0) as u8),
                })
            }
            StatusFrame::PulseWidth => {
                let Packed(position, position_x8, velocity, velocity_x4) = raw(Input::PulseWidth);
                let period_us =
                    if mechanism.is_wired_to(Input::PulseWidth) { PULSE_PERIOD_US } else { 0 };
                FromTalon::PulseWidth(PulseWidth {
                    position,
                    position_x8,
                    velocity,
                    velocity_x4,
                    period_us,
                })
            }
            StatusFrame::Targets => {
                let status = self.executer.status();
                let (active_position, active_velocity) =
                    status.active_position.zip(status.active_velocity).unwrap_or_default();
                FromTalon::Targets(Targets {
                    active_position,
                    active_velocity,
                    ..Targets::default()
                })
            }
        }
    }

    fn general(&self, closed_loop_error: i32, mechanism: &Mechanism) -> General {
        let faults = self.faults(mechanism);
        General {
            closed_loop_error: Some(closed_loop_error),
            output: self.applied_output() as i32,
            mode: self.control.mode,
            sensor: self.control.sensor,
            limit_enable: self.control.limit_override,
            forward_limit_open: !mechanism.is_switch_closed(Direction::Forward),
            reverse_limit_open: !mechanism.is_switch_closed(Direction::Reverse),
            fault_forward_limit: faults.forward_limit,
            fault_reverse_limit: faults.reverse_limit,
            fault_forward_soft_limit: faults.forward_soft_limit,
            fault_reverse_soft_limit: faults.reverse_soft_limit,
            fault_hardware: faults.hardware,
            fault_under_voltage: faults.under_voltage,
            fault_over_temp: faults.over_temperature,
            ..General::default()
        }
    }

    fn feedback(&self, mechanism: &Mechanism) -> Feedback {
        let Packed(position, position_x8, velocity, velocity_x4) =
            Packed::new(self.sensor(mechanism));
        Feedback {
            position,
            velocity,
            position_x8,
            velocity_x4,
            current_amps: Scaled(self.amps(mechanism).abs()),
            sticky_forward_limit: self.sticky.forward_limit,
            sticky_reverse_limit: self.sticky.reverse_limit,
            sticky_forward_soft_limit: self.sticky.forward_soft_limit,
            sticky_reverse_soft_limit: self.sticky.reverse_soft_limit,
            sticky_under_voltage: self.sticky.under_voltage,
            sticky_over_temp: self.sticky.over_temperature,
            sticky_reset_while_enabled: self.sticky.reset_while_enabled,
            control_frame_accepted: true,
            slot: self.control.slot,
            brake: Some(self.brakes()),
        }
    }
}
