//! The latest status frames, and the snapshots that are made of them.

use std::time::Duration;

use super::Device;
use crate::engine::stream::TOP_CAPACITY;
use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;
use crate::wire::{
    Analog, Demand, Encoder, FIRMWARE_CAPACITY, Feedback, FromTalon, General, ProfileStatus,
    PulseWidth, full_position, full_velocity,
};
use crate::{
    ActivePoint, AnalogInput, EncoderInput, Executer, FaultFlags, LimitSwitches, PulseWidthInput,
    Reading, Sample, SetValue, Slot, Status, StatusFrame, Telemetry,
};

/// A reading is stale once three of its periods and this much have passed.
const LATENESS: Duration = ms(30);

#[derive(Default)]
pub(crate) struct Readings {
    pub general: Option<(General, Time)>,
    /// With its multiplier bits applied.
    pub feedback: Option<(Feedback, Time)>,
    pub error: Option<(i32, Time)>,
    analog: Option<(Analog, Time)>,
    encoder: Option<(Encoder, Time)>,
    pulse_width: Option<(PulseWidth, Time)>,
    pub(super) position_valid_from: Time,
}

impl Readings {
    /// Says whether the frame brought a position.
    pub(super) fn record(&mut self, message: FromTalon, now: Time) -> bool {
        match message {
            FromTalon::General(general) => {
                self.general = Some((general, now));
                self.error = general.closed_loop_error.map(|error| (error, now)).or(self.error);
            }
            FromTalon::Feedback(raw) if now >= self.position_valid_from => {
                let position = full_position(raw.position, raw.position_x8);
                let velocity = full_velocity(raw.velocity, raw.velocity_x4);
                self.feedback = Some((Feedback { position, velocity, ..raw }, now));
                return true;
            }
            FromTalon::Loop(status) => self.error = Some((status.closed_loop_error, now)),
            FromTalon::Analog(analog) => self.analog = Some((analog, now)),
            FromTalon::Encoder(encoder) => self.encoder = Some((encoder, now)),
            FromTalon::PulseWidth(pulse) => self.pulse_width = Some((pulse, now)),
            _ => {}
        }
        false
    }

    /// A frame already on its way would still carry the old position.
    pub(super) fn ignore_position_until(&mut self, instant: Time) {
        self.position_valid_from = instant;
    }

    pub fn position_is_current(&self) -> bool {
        self.feedback.is_some_and(|(_, at)| at >= self.position_valid_from)
    }
}

impl Device {
    fn reading<T>(&self, latest: Option<(T, Time)>, period_ms: u8, now: Time) -> Reading<T> {
        let Some((value, at)) = latest else { return Reading::Never };
        let age = now - at;
        if self.is_ready() && age <= ms(3 * u64::from(period_ms)) + LATENESS {
            Reading::Fresh { value, age }
        } else {
            Reading::Stale { value, age }
        }
    }

    /// The status frame that carries the closed-loop error.
    pub(super) fn error_frame(&self) -> StatusFrame {
        if self.dialect.status_id(StatusFrame::Loop).is_some() {
            StatusFrame::Loop
        } else {
            StatusFrame::General
        }
    }

    pub fn status(&self, now: Time) -> Status {
        let top_count = self.stream.top.len();
        let executer =
            self.reading(self.stream.status, self.period_ms(StatusFrame::Profile).max(100), now);
        Status {
            top_count,
            top_remaining: TOP_CAPACITY - top_count,
            executer: executer.map(|status| self.executer(&status)),
        }
    }

    fn executer(&self, status: &ProfileStatus) -> Executer {
        let ours = self.stream.active();
        let active = status.active_valid.then(|| ActivePoint {
            position: (status.active_position.or(ours.map(|point| point.position)))
                .map(|native| self.scale.reported_position(native)),
            velocity: (status.active_velocity.or(ours.map(|point| point.velocity.into())))
                .map(|native| self.scale.reported_velocity(native)),
            slot: Slot::from_number(status.active_slot),
            is_velocity_only: status.active_velocity_only,
            is_last: status.active_is_last,
        });
        Executer {
            buffer_count: status.buffer_count.into(),
            buffer_full: status.buffer_full
                || usize::from(status.buffer_count) >= FIRMWARE_CAPACITY,
            is_underrun: status.is_underrun,
            has_underrun: status.has_underrun,
            set_value: SetValue::from_number(status.set_value.into()),
            active,
        }
    }

    pub fn telemetry(&self, now: Time) -> Telemetry {
        let (readings, scale) = (&self.readings, self.scale);
        let period = |frame| self.period_ms(frame);
        let general = self.reading(readings.general, period(StatusFrame::General), now);
        let feedback = self.reading(readings.feedback, period(StatusFrame::Feedback), now);
        let analog = self.reading(readings.analog, period(StatusFrame::Analog), now);
        let has_faults = self.dialect.reports_faults;
        Telemetry {
            position: feedback.map(|feedback| scale.reported_position(feedback.position)),
            velocity: feedback.map(|feedback| scale.reported_velocity(feedback.velocity)),
            output: general.map(|general| f64::from(general.output) / FULL_OUTPUT),
            closed_loop_error: self
                .reading(readings.error, period(self.error_frame()), now)
                .map(|error| scale.reported_position(error)),
            current_amps: feedback.map(|feedback| feedback.current_amps.0),
            bus_volts: analog.map(|analog| analog.bus_volts.0),
            temperature_celsius: analog.map(|analog| analog.celsius()),
            limit_switches: general.map(|general| LimitSwitches {
                forward_closed: !general.forward_limit_open,
                reverse_closed: !general.reverse_limit_open,
            }),
            faults: general.and_then(|general| has_faults.then(|| present_faults(&general))),
            sticky_faults: feedback
                .and_then(|feedback| has_faults.then(|| sticky_faults(&feedback))),
            encoder: self.reading(readings.encoder, period(StatusFrame::Encoder), now).map(
                |encoder| EncoderInput {
                    position: full_position(encoder.position, encoder.position_x8),
                    velocity: full_velocity(encoder.velocity, encoder.velocity_x4),
                    index_rises: encoder.index_rises,
                    pin_a: encoder.pin_a,
                    pin_b: encoder.pin_b,
                    pin_index: encoder.pin_index,
                },
            ),
            analog: analog.and_then(|analog| {
                Some(AnalogInput {
                    position: full_position(analog.position?, analog.position_x8),
                    velocity: full_velocity(analog.velocity?, analog.velocity_x4),
                })
            }),
            pulse_width: self
                .reading(readings.pulse_width, period(StatusFrame::PulseWidth), now)
                .map(|pulse| PulseWidthInput {
                    position: full_position(pulse.position, pulse.position_x8),
                    velocity: full_velocity(pulse.velocity, pulse.velocity_x4),
                    period: (pulse.period_us != 0)
                        .then(|| Duration::from_micros(pulse.period_us.into())),
                }),
        }
    }

    pub(super) fn sample(&self, now: Time) -> Option<Sample> {
        let (feedback, _) = self.readings.feedback?;
        let (target_position, target_velocity) =
            match (self.demand(), self.stream.projected_active(now)) {
                (Demand::Position(position), _) => (Some(position), None),
                (Demand::Velocity(velocity), _) => (None, Some(velocity)),
                (Demand::Profile(SetValue::Enable | SetValue::Hold), Some(point)) => {
                    ((!point.velocity_only).then_some(point.position), Some(point.velocity.into()))
                }
                _ => (None, None),
            };
        Some(Sample {
            time: now.since_start(),
            target_position: target_position.map(|native| self.scale.reported_position(native)),
            target_velocity: target_velocity.map(|native| self.scale.reported_velocity(native)),
            position: self.scale.reported_position(feedback.position),
            velocity: self.scale.reported_velocity(feedback.velocity),
            output: self
                .readings
                .general
                .map(|(general, _)| f64::from(general.output) / FULL_OUTPUT),
            closed_loop_error: self
                .readings
                .error
                .map(|(error, _)| self.scale.reported_position(error)),
            current_amps: feedback.current_amps.0,
            buffer_count: self.stream.status.map(|(status, _)| status.buffer_count.into()),
            missed: 0,
        })
    }
}

fn present_faults(general: &General) -> FaultFlags {
    FaultFlags {
        over_temperature: general.fault_over_temp,
        under_voltage: general.fault_under_voltage,
        forward_limit: general.fault_forward_limit,
        reverse_limit: general.fault_reverse_limit,
        forward_soft_limit: general.fault_forward_soft_limit,
        reverse_soft_limit: general.fault_reverse_soft_limit,
        hardware: general.fault_hardware,
    }
}

fn sticky_faults(feedback: &Feedback) -> FaultFlags {
    FaultFlags {
        over_temperature: feedback.sticky_over_temp,
        under_voltage: feedback.sticky_under_voltage,
        forward_limit: feedback.sticky_forward_limit,
        reverse_limit: feedback.sticky_reverse_limit,
        forward_soft_limit: feedback.sticky_forward_soft_limit,
        reverse_soft_limit: feedback.sticky_reverse_soft_limit,
        hardware: false,
    }
}
