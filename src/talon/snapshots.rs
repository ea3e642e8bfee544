//! The snapshots that the handles give out, made from the engine's latest readings.

use std::time::Duration;

use crate::engine::Device;
use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;
use crate::wire::{ProfileStatus, full_position, full_velocity};
use crate::{
    ActivePoint, AnalogInput, EncoderInput, Executer, LimitSwitches, PulseWidthInput, Reading,
    SetValue, Slot, Status, StatusFrame, Telemetry,
};

/// A reading is stale once three of its periods and this much have passed.
const LATENESS: Duration = ms(30);

/// All of a lost Talon's readings are stale.
fn aged<T>(latest: Option<(T, Time)>, period: Duration, device: &Device, now: Time) -> Reading<T> {
    match latest.map(|(value, at)| (value, now - at)) {
        Some((value, age)) if device.is_ready() && age <= period * 3 + LATENESS => {
            Reading::Fresh { value, age }
        }
        Some((value, age)) => Reading::Stale { value, age },
        None => Reading::Never,
    }
}

pub(super) fn telemetry(device: &Device, now: Time) -> Telemetry {
    let (readings, scale) = (&device.readings, device.sensing.scale);
    let period = |frame| device.settings.period(frame);
    let general = aged(readings.general(), period(StatusFrame::General), device, now);
    let feedback = aged(readings.feedback(), period(StatusFrame::Feedback), device, now);
    let analog = aged(readings.analog, period(StatusFrame::Analog), device, now);
    let encoder = aged(readings.encoder, period(StatusFrame::Encoder), device, now);
    let pulse_width = aged(readings.pulse_width, period(StatusFrame::PulseWidth), device, now);
    let error = aged(readings.error(), period(device.dialect.error_frame()), device, now);
    Telemetry {
        position: feedback.map(|feedback| scale.reported_position(feedback.position)),
        velocity: feedback.map(|feedback| scale.reported_velocity(feedback.velocity)),
        output: general.map(|general| f64::from(general.output) / FULL_OUTPUT),
        closed_loop_error: error.map(|error| scale.reported_position(error)),
        current_amps: feedback.map(|feedback| feedback.current_amps.0),
        bus_volts: analog.map(|analog| analog.bus_volts.0),
        temperature_celsius: analog.map(|analog| analog.celsius()),
        limit_switches: general.map(|general| LimitSwitches {
            forward_closed: !general.forward_limit_open,
            reverse_closed: !general.reverse_limit_open,
        }),
        faults: general.map(|general| general.faults()),
        sticky_faults: feedback.map(|feedback| feedback.sticky_faults()),
        encoder: encoder.map(|encoder| EncoderInput {
            position: full_position(encoder.position, encoder.position_x8),
            velocity: full_velocity(encoder.velocity, encoder.velocity_x4),
            index_rises: encoder.index_rises,
            pin_a: encoder.pin_a,
            pin_b: encoder.pin_b,
            pin_index: encoder.pin_index,
        }),
        analog: analog.and_then(|analog| {
            Some(AnalogInput {
                position: full_position(analog.position?, analog.position_x8),
                velocity: full_velocity(analog.velocity?, analog.velocity_x4),
            })
        }),
        pulse_width: pulse_width.map(|pulse| PulseWidthInput {
            position: full_position(pulse.position, pulse.position_x8),
            velocity: full_velocity(pulse.velocity, pulse.velocity_x4),
            period: (pulse.period_us != 0).then(|| Duration::from_micros(pulse.period_us.into())),
        }),
    }
}

pub(super) fn status(device: &Device, now: Time) -> Status {
    let default = ms(device.dialect.default_period_ms(StatusFrame::Profile).into());
    let period = device.settings.period(StatusFrame::Profile).max(default);
    let status = aged(device.player.status(), period, device, now);
    Status {
        top_count: device.player.top().count(),
        top_remaining: device.player.top().room(),
        executer: status.map(|status| executer(device, &status)),
    }
}

fn executer(device: &Device, status: &ProfileStatus) -> Executer {
    let (ours, scale) = (device.player.active(), device.sensing.scale);
    let active = status.active_valid.then(|| ActivePoint {
        position: (status.active_position.or(ours.map(|point| point.position)))
            .map(|native| scale.reported_position(native)),
        velocity: (status.active_velocity.or(ours.map(|point| point.velocity.into())))
            .map(|native| scale.reported_velocity(native)),
        slot: Slot::from_number(status.active_slot),
        is_velocity_only: status.active_velocity_only,
        is_last: status.active_is_last,
    });
    Executer {
        buffer_count: status.buffer_count.into(),
        buffer_full: status.buffer_full
            || usize::from(status.buffer_count) >= device.dialect.capacity,
        is_underrun: status.is_underrun,
        has_underrun: status.has_underrun,
        set_value: SetValue::from_number(status.set_value.into()),
        active,
    }
}
