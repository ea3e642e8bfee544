//! The snapshots that the handles give out.

use super::Device;
use crate::engine::player::Target;
use crate::engine::readings::Age;
use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;
use crate::wire::{Demand, FIRMWARE_CAPACITY, ProfileStatus};
use crate::{ActivePoint, Executer, Sample, SetValue, Slot, Status, StatusFrame, Telemetry};

impl Device {
    fn age(&self, now: Time) -> Age {
        Age { now, is_ready: self.is_ready() }
    }

    pub fn telemetry(&self, now: Time) -> Telemetry {
        self.readings.telemetry(self.dialect, &self.settings, self.sensing.scale, self.age(now))
    }

    pub fn status(&self, now: Time) -> Status {
        let default = ms(self.dialect.default_period_ms(StatusFrame::Profile).into());
        let period = self.settings.period(StatusFrame::Profile).max(default);
        Status {
            top_count: self.player.top().count(),
            top_remaining: self.player.top().room(),
            executer: self
                .age(now)
                .of(self.player.status(), period)
                .map(|status| self.executer(&status)),
        }
    }

    fn executer(&self, status: &ProfileStatus) -> Executer {
        let (ours, scale) = (self.player.active(), self.sensing.scale);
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
                || usize::from(status.buffer_count) >= FIRMWARE_CAPACITY,
            is_underrun: status.is_underrun,
            has_underrun: status.has_underrun,
            set_value: SetValue::from_number(status.set_value.into()),
            active,
        }
    }

    /// The profile when the Talon made a report that came at this instant, if one is being driven.
    pub(in crate::engine) fn target(&self, at: Time) -> Option<Target> {
        self.demand.drives_a_point().then(|| self.player.target(at))?
    }

    pub(super) fn sample(&self, at: Time) -> Option<Sample> {
        let ((feedback, _), scale) = (self.readings.feedback()?, self.sensing.scale);
        let (target_position, target_velocity) = match (self.demand, self.target(at)) {
            (Demand::Position(position), _) => (Some(position), None),
            (Demand::Velocity(velocity), _) => (None, Some(velocity)),
            (_, Some(target)) => {
                (target.position.map(|exact| exact.round() as i32), Some(target.velocity))
            }
            _ => (None, None),
        };
        Some(Sample {
            time: at.since_start(),
            target_position: target_position.map(|native| scale.reported_position(native)),
            target_velocity: target_velocity.map(|native| scale.reported_velocity(native)),
            position: scale.reported_position(feedback.position),
            velocity: scale.reported_velocity(feedback.velocity),
            output: self
                .readings
                .general()
                .map(|(general, _)| f64::from(general.output) / FULL_OUTPUT),
            closed_loop_error: self
                .readings
                .error()
                .map(|(error, _)| scale.reported_position(error)),
            current_amps: feedback.current_amps.0,
            buffer_count: self.player.status().map(|(status, _)| status.buffer_count.into()),
            missed: 0,
        })
    }
}
