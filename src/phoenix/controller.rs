//! One Talon's calls, between the engine's units and Phoenix's.

use std::ffi::CStr;
use std::time::Duration;

use super::calls::{Answer, Buffers, Controller, Request};
use super::ffi::{Code, Functions, Handle};
use crate::Direction::{Forward, Reverse};
use crate::time::ms;
use crate::units::{FULL_OUTPUT, GAIN_ONE, VOLT};
use crate::wire::phoenix::DIALECT;
use crate::wire::{
    Analog, COEFFICIENT_ONE, Control, Encoder, Feedback, FromTalon, General, Loop, Param,
    PointFrame, ProfileStatus, Scaled, USUAL_PERIOD, mode,
};
use crate::{FaultFlags, StatusFrame};

/// Five times what CTRE gives for an answer, and short enough for a lost one to be asked for again
/// before the Talon counts as lost.
const READ_TIMEOUT_MS: i32 = 20;
/// A write that times out is repeated, which wears the flash.
const WRITE_TIMEOUT_MS: i32 = 40;
/// Time for the last neutral to go out twice, at Phoenix's slowest.
const LAST_WORDS: Duration = ms(25);

// These numbers are from Phoenix's headers.
const PRIMARY_PID: i32 = 0;
const NO_SECOND_DEMAND: i32 = 0;
const FEED_FORWARD_DEMAND: i32 = 2;
const CONTROL_FRAME: i32 = 0x04_0080;
const INTERPOLATION_DISABLED: i32 = 121;

pub(super) struct PhoenixController {
    driving: Handle,
    /// Phoenix locks an object for the whole of a blocking call, so those have one to themselves.
    asking: Handle,
}

fn done(code: Code) -> Option<()> {
    (code == 0).then_some(())
}

fn get<T: Default>(call: impl FnOnce(&mut T) -> Code) -> Option<T> {
    let mut value = T::default();
    done(call(&mut value)).map(|()| value)
}

fn get_pair(call: impl FnOnce(&mut i32, &mut i32) -> Code) -> Option<(i32, i32)> {
    get(|(first, second): &mut (i32, i32)| call(first, second))
}

/// Phoenix cuts a value towards zero, so a rounding error must not leave it short of a whole number.
fn uncut(units: i64) -> f64 {
    units as f64 + 0.25 * units.signum() as f64
}

fn share(units: i64) -> f64 {
    (uncut(units) / FULL_OUTPUT).clamp(-1.0, 1.0)
}

/// From neutral to full output, for a ramp in output units per 10 ms. Zero is no ramp.
fn ramp_seconds(ramp: i64) -> f64 {
    if ramp == 0 { 0.0 } else { FULL_OUTPUT / uncut(ramp) * USUAL_PERIOD.as_secs_f64() }
}

/// Phoenix's number for a status frame.
fn frame_number(frame: StatusFrame) -> Option<i32> {
    Some((DIALECT.status_id(frame)? & 0xFFFF).cast_signed())
}

fn bit(bits: i32, index: u32) -> bool {
    bits >> index & 1 == 1
}

impl PhoenixController {
    pub fn create(functions: &'static Functions, device: u8, interface: &CStr) -> Option<Self> {
        // The one that is made last has the control frame.
        let asking = functions.create(device, interface)?;
        let driving = functions.create(device, interface)?;
        Some(Self { driving, asking })
    }

    fn general(&self) -> Option<General> {
        let talon = &self.driving;
        let output = get(|share| talon.output(share))?;
        let (forward_closed, reverse_closed) = get_pair(|a, b| talon.switches(a, b))?;
        let faults = get(|bits| talon.faults(bits))?;
        Some(General {
            output: (output * FULL_OUTPUT).round() as i32,
            forward_limit_open: forward_closed == 0,
            reverse_limit_open: reverse_closed == 0,
            fault_under_voltage: bit(faults, 0),
            fault_forward_limit: bit(faults, 1),
            fault_reverse_limit: bit(faults, 2),
            fault_forward_soft_limit: bit(faults, 3),
            fault_reverse_soft_limit: bit(faults, 4),
            fault_hardware: bit(faults, 5),
            fault_reset_while_enabled: bit(faults, 6),
            fault_sensor_overflow: bit(faults, 7),
            fault_sensor_out_of_phase: bit(faults, 8),
            ..General::default()
        })
    }

    fn feedback(&self) -> Option<Feedback> {
        let talon = &self.driving;
        let sticky = get(|bits| talon.sticky_faults(bits))?;
        Some(Feedback {
            position: get(|position| talon.position(position, PRIMARY_PID))?,
            velocity: get(|velocity| talon.velocity(velocity, PRIMARY_PID))?,
            current_amps: Scaled(get(|amps| talon.supply_current(amps))?.abs()),
            sticky: FaultFlags {
                under_voltage: bit(sticky, 0),
                forward_limit: bit(sticky, 1),
                reverse_limit: bit(sticky, 2),
                forward_soft_limit: bit(sticky, 3),
                reverse_soft_limit: bit(sticky, 4),
                reset_while_enabled: bit(sticky, 5),
                sensor_overflow: bit(sticky, 6),
                sensor_out_of_phase: bit(sticky, 7),
                ..FaultFlags::default()
            },
            ..Feedback::default()
        })
    }

    fn encoder(&self) -> Option<Encoder> {
        let talon = &self.driving;
        let (position, velocity) = get_pair(|at, speed| talon.encoder(at, speed))?;
        let pins = get(|[a, b, index]: &mut [i32; 3]| talon.encoder_pins(a, b, index))?;
        let [pin_a, pin_b, pin_index] = pins.map(|pin| pin != 0);
        Some(Encoder { position, velocity, pin_a, pin_b, pin_index, ..Encoder::default() })
    }

    fn analog(&self) -> Option<Analog> {
        Some(Analog {
            bus_volts: Scaled(get(|volts| self.driving.bus_voltage(volts))?),
            temperature_celsius: Scaled(get(|celsius| self.driving.temperature(celsius))?),
            ..Analog::default()
        })
    }

    fn read_number(&self, number: i32, ordinal: i32) -> Option<i32> {
        get(|value| self.asking.read(number, 0, value, &mut 0, ordinal, READ_TIMEOUT_MS))
    }

    fn read(&self, param: Param) -> Answer {
        let value = match param {
            Param::Period(frame) => {
                let frame = frame_number(frame)?;
                get(|period| self.asking.status_period(frame, period, READ_TIMEOUT_MS))
            }
            _ => {
                let address = DIALECT.param_frame(0, param, 0)?;
                self.read_number(address.param.into(), address.ordinal.into())
            }
        };
        value.map(i64::from)
    }

    fn write(&self, param: Param, value: i64) -> Answer {
        let (talon, timeout) = (&self.asking, WRITE_TIMEOUT_MS);
        let address = DIALECT.param_frame(0, param, value)?;
        let slot = i32::from(address.ordinal);
        // Phoenix would store a gain of 512 or more as some other number, so that is not written.
        let Ok(whole) = i32::try_from(value) else { return self.read(param) };
        let gain = f64::from(whole) / GAIN_ONE;
        done(match param {
            Param::P(_) => talon.set_p(slot, gain, timeout),
            Param::I(_) => talon.set_i(slot, gain, timeout),
            Param::D(_) => talon.set_d(slot, gain, timeout),
            Param::F(_) => talon.set_f(slot, gain, timeout),
            Param::SlotPeak(_) => talon.set_slot_peak(slot, share(value), timeout),
            Param::OpenLoopRamp => talon.set_open_ramp(ramp_seconds(value), timeout),
            Param::ClosedLoopRamp => talon.set_closed_ramp(ramp_seconds(value), timeout),
            Param::Deadband => talon.set_deadband(share(value), timeout),
            Param::Peak(Forward) => talon.set_forward_peak(share(value), timeout),
            Param::Peak(Reverse) => talon.set_reverse_peak(share(value), timeout),
            Param::Nominal(Forward) => talon.set_forward_nominal(share(value), timeout),
            Param::Nominal(Reverse) => talon.set_reverse_nominal(share(value), timeout),
            Param::VoltageTarget => talon.set_full_volts(f64::from(whole) / VOLT, timeout),
            Param::SensorCoefficient => {
                let factor = f64::from(whole) / COEFFICIENT_ONE as f64;
                talon.set_coefficient(factor, PRIMARY_PID, timeout)
            }
            Param::Period(frame) => {
                talon.set_status_period(frame_number(frame)?, address.sub_value, timeout)
            }
            Param::Sensor => talon.set_sensor(whole, PRIMARY_PID, timeout),
            Param::SensorPosition => talon.set_position(whole, PRIMARY_PID, timeout),
            Param::Integral => talon.set_integral(whole.into(), PRIMARY_PID, timeout),
            Param::HasUnderrun => talon.clear_underrun(timeout),
            Param::StickyFaults => talon.clear_sticky_faults(timeout),
            Param::FactoryDefaults => talon.restore_defaults(timeout),
            // The rest are whole numbers, which have no units to differ in.
            _ => talon.write(address.param.into(), whole.into(), 0, slot, timeout),
        })?;
        // Phoenix reports success for a value that it or the Talon has clamped.
        if param.is_setting() { self.read(param) } else { Some(value) }
    }

    fn interpolate(&self) -> Answer {
        let is_on = || Some(self.read_number(INTERPOLATION_DISABLED, 0)? == 0);
        if !is_on()? {
            done(self.asking.write(INTERPOLATION_DISABLED, 0.0, 0, 0, WRITE_TIMEOUT_MS))?;
            is_on()?.then_some(())?;
        }
        Some(0)
    }
}

/// A call that only changes a frame's contents has no error that says whether the Talon got it.
impl Controller for PhoenixController {
    fn set_demand(&self, control: &Control) {
        let mode = control.mode.into();
        let demand = match control.mode {
            mode::PERCENT => share(control.demand.into()),
            // No header gives the other call's unit for a current.
            mode::CURRENT => {
                self.driving.set_raw(mode, control.demand, 0);
                return;
            }
            _ => control.demand.into(),
        };
        let kind = if control.use_feed_forward { FEED_FORWARD_DEMAND } else { NO_SECOND_DEMAND };
        self.driving.set(mode, demand, share(control.feed_forward.into()), kind);
    }

    fn set_up(&self, control: &Control) {
        let talon = &self.driving;
        talon.select_slot(control.slot.into(), PRIMARY_PID);
        talon.set_neutral_mode(control.brake_override.into());
        talon.set_inverted(control.invert.into());
        talon.set_sensor_phase(control.reverse_sensor);
        talon.compensate_voltage(control.voltage_compensation);
        talon.limit_current(control.limit_current);
        talon.heed_limit_switches(!control.ignore_limit_switches);
        talon.heed_soft_limits(!control.ignore_soft_limits);
    }

    fn set_frame_period(&self, period: Duration) {
        let period_ms = period.as_millis() as i32;
        self.driving.set_control_period(CONTROL_FRAME, period_ms);
        self.driving.set_point_period(period_ms);
    }

    fn cached(&self, frame: StatusFrame) -> Option<FromTalon> {
        match frame {
            StatusFrame::General => self.general().map(FromTalon::General),
            StatusFrame::Feedback => self.feedback().map(FromTalon::Feedback),
            StatusFrame::Encoder => self.encoder().map(FromTalon::Encoder),
            StatusFrame::Analog => self.analog().map(FromTalon::Analog),
            StatusFrame::Loop => {
                let closed_loop_error = get(|error| self.driving.error(error, PRIMARY_PID))?;
                Some(FromTalon::Loop(Loop { closed_loop_error }))
            }
            StatusFrame::Profile | StatusFrame::PulseWidth | StatusFrame::Targets => None,
        }
    }

    fn firmware(&self) -> Option<u16> {
        get(|word| self.driving.firmware(word))?.try_into().ok()
    }

    fn take_reset(&self) -> bool {
        get(|has_reset| self.driving.has_reset(has_reset)) == Some(true)
    }

    fn push(&self, point: &PointFrame) -> bool {
        let code = self.driving.push(
            point.position.into(),
            point.velocity.into(),
            share(point.feed_forward.into()),
            0.0,
            0.0,
            0.0,
            point.slot.into(),
            0,
            point.is_last,
            point.zero_position,
            point.duration_ms.into(),
            false,
        );
        done(code).is_some()
    }

    fn clear_points(&self) {
        self.driving.clear_points();
    }

    fn move_points(&self) -> Option<Buffers> {
        self.driving.move_points();
        let mut status = ProfileStatus::default();
        let mut unsent = 0;
        let [mut count, mut slot, mut set_value, mut duration_ms] = [0; 4];
        done(self.driving.profile_status(
            &mut 0,
            &mut unsent,
            &mut count,
            &mut status.has_underrun,
            &mut status.is_underrun,
            &mut status.active_valid,
            &mut status.active_is_last,
            &mut slot,
            &mut set_value,
            &mut duration_ms,
            &mut 0,
        ))?;
        status.buffer_count = count.try_into().ok()?;
        status.active_slot = slot.try_into().ok()?;
        status.set_value = set_value.try_into().ok()?;
        status.active_duration_ms = duration_ms.try_into().ok()?;
        Some(Buffers { status, unsent: unsent as u64 })
    }

    fn exchange(&self, request: Request) -> Answer {
        match request {
            Request::Read(param) => self.read(param),
            Request::Write(param, value) => self.write(param, value),
            Request::Interpolate => self.interpolate(),
        }
    }
}

impl Drop for PhoenixController {
    fn drop(&mut self) {
        std::thread::sleep(LAST_WORDS);
    }
}
