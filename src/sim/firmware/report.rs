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

/// A message with a position and a velocity in their fields, each with its multiplier bit.
macro_rules! moving {
    ($message:ident, $motion:expr $(, $field:ident: $value:expr)* $(,)?) => {{
        let (position, velocity) = $motion;
        let (position, position_x8) = pack(position, FIELD_24, 8);
        let (velocity, velocity_x4) = pack(velocity, FIELD_16, 4);
        let (position, velocity) = (position.into(), velocity.into());
        FromTalon::$message($message { position, position_x8, velocity, velocity_x4, $($field: $value),* })
    }};
}

fn pack(value: i64, field: RangeInclusive<i32>, multiplier: i64) -> (i32, bool) {
    match i32::try_from(value) {
        Ok(fits) if field.contains(&fits) => (fits, false),
        _ => (saturate(value / multiplier, field), true),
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
        match frame {
            StatusFrame::General => FromTalon::General(self.general(closed_loop_error, mechanism)),
            StatusFrame::Profile => FromTalon::Profile(self.executer.status()),
            StatusFrame::Loop => FromTalon::Loop(Loop { closed_loop_error }),
            StatusFrame::Feedback => moving!(Feedback, self.sensor(mechanism),
                current_amps: Scaled(self.amps(mechanism).abs()),
                sticky: self.sticky,
                control_frame_accepted: true,
                slot: self.control.slot,
                brake: Some(self.brakes()),
            ),
            StatusFrame::Encoder => {
                let phase = mechanism.read(Input::Quadrature).0.rem_euclid(4);
                moving!(Encoder, self.input(Input::Quadrature, mechanism),
                    pin_a: matches!(phase, 1 | 2), pin_b: phase >= 2, pin_index: false, index_rises: 0,
                )
            }
            StatusFrame::Analog => moving!(Analog, self.input(Input::Analog, mechanism),
                bus_volts: Scaled(mechanism.battery_volts),
                temperature_celsius: Scaled(mechanism.celsius),
                whole_celsius: Some(mechanism.celsius.round().clamp(0.0, 63.0) as u8),
            ),
            StatusFrame::PulseWidth => {
                moving!(PulseWidth, self.input(Input::PulseWidth, mechanism),
                    period_us: if mechanism.is_wired_to(Input::PulseWidth) { PULSE_PERIOD_US } else { 0 },
                )
            }
            StatusFrame::Targets => {
                let status = self.executer.status();
                FromTalon::Targets(Targets {
                    active_position: status.active_position.unwrap_or(0),
                    active_velocity: status.active_velocity.unwrap_or(0),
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
            fault_under_voltage: faults.under_voltage,
            fault_over_temp: faults.over_temperature,
            ..General::default()
        }
    }
}
