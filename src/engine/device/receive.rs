//! What a device makes of each frame that bears its number, and of each write that has had its effect.

use super::{Device, Link};
use crate::engine::outbox::{Notice, Outbox};
use crate::engine::player::Outcome;
use crate::engine::timing::{ERROR_PERIOD, TALON_TICK, VELOCITY_LAG};
use crate::time::{Time, Timer, ms};
use crate::units::travel;
use crate::wire::{Answer, Feedback, FromHost, FromTalon, Param, ParamFrame, ProfileStatus};
use crate::{Fault, Frame, StatusFrame, Trouble};

const JITTER: f64 = crate::units::JITTER as f64;

impl Device {
    pub(in crate::engine) fn on_frame(
        &mut self,
        frame: &Frame,
        outbox: &mut Outbox,
        at: Time,
        now: Time,
    ) -> Result<(), Fault> {
        if let Link::Lost { identify, cause } = &mut self.link {
            let (firmware, cause) = (identify.on_frame(frame, at), *cause);
            return firmware
                .map_or(Ok(()), |firmware| self.on_found_again(firmware, frame, cause, now));
        }
        let Some(message) = self.dialect.decode_from_talon(frame) else {
            return self.on_other_frame(frame, outbox, now);
        };
        if self.liveness.is_verified() {
            self.verified_count = self.player.status().map_or(0, |(status, _)| status.buffer_count);
        }
        self.liveness.heard(at);
        match message {
            FromTalon::Profile(status) => self.on_profile_status(&status, outbox, at),
            FromTalon::Response(response) => self.on_response(&response, at, now),
            FromTalon::Startup(startup) if startup.firmware == self.firmware.word() => {
                self.liveness.on_startup(at)
            }
            FromTalon::Version(version) if version.firmware == self.firmware.word() => Ok(()),
            FromTalon::Startup(_) | FromTalon::Version(_) => Err(Fault::Rebooted),
            _ => self.on_reading(message, outbox, at),
        }
    }

    fn on_other_frame(&self, frame: &Frame, outbox: &mut Outbox, now: Time) -> Result<(), Fault> {
        if let Some(FromHost::Control(..) | FromHost::Point(_)) =
            self.dialect.decode_from_host(frame)
        {
            let is_foreign = self.is_engaged() && !self.recently_sent.contains(frame);
            return if is_foreign { Err(Fault::ForeignHost) } else { Ok(()) };
        }
        if self.dialect.decode_from_talon(&Frame::from_word(frame.id(), 8, frame.word())).is_some()
        {
            outbox.trouble(Some(self.number), Trouble::ShortFrame, now);
        }
        Ok(())
    }

    fn on_reading(
        &mut self,
        message: FromTalon,
        outbox: &mut Outbox,
        at: Time,
    ) -> Result<(), Fault> {
        let earlier = self.readings.feedback();
        if self.readings.record(message, at) {
            if earlier.is_some_and(|earlier| self.has_sensor_restarted(earlier)) {
                return Err(Fault::Rebooted);
            }
            let sample = self.sensing.wants_samples.then(|| self.sample(at)).flatten();
            outbox.notices.extend(sample.map(|sample| Notice::Sample(self.number, sample)));
        }
        match message {
            FromTalon::General(general) => self.check_obedience(general.output, outbox, at),
            _ => Ok(()),
        }
    }

    /// A sign of a reboot for firmware that does not read its canary back: a reboot zeroes the sensor.
    fn has_sensor_restarted(&self, earlier: (Feedback, Time)) -> bool {
        let may_be_our_doing = || {
            let left_points_at = self.playback.left_points_at() + self.options.settling_time();
            let executer_may_zero =
                self.drive.demand().drives_a_point() || earlier.1 < left_points_at;
            executer_may_zero || self.is_changing_sensor() || self.trust.proof.needs_empty_slot()
        };
        self.options.motion
            && Some(earlier.1) <= self.liveness.long_gap_end()
            && !may_be_our_doing()
            && self.readings.has_sensor_restarted(earlier)
    }

    fn on_profile_status(
        &mut self,
        status: &ProfileStatus,
        outbox: &mut Outbox,
        at: Time,
    ) -> Result<(), Fault> {
        match self.player.on_status(status, self.situation(at), at)? {
            Outcome::Stale => outbox.trouble(Some(self.number), Trouble::StaleStatus, at),
            Outcome::Answer(asked_at) => self.liveness.answered(Some(asked_at), at),
            Outcome::Current => {}
        }
        self.observe_player(outbox, at);
        Ok(())
    }

    fn on_response(&mut self, response: &ParamFrame, at: Time, now: Time) -> Result<(), Fault> {
        let Some(answer) = self.dialect.answer_of(response) else { return Ok(()) };
        let answer = self.settings.attribute(answer, self.liveness.canary(), at);
        let value =
            if let Answer::Value(param, value) = answer { Some((param, value)) } else { None };
        if let Some(asked_at) =
            self.liveness.on_response(value, self.settings.quickest_answer(), at)?
        {
            self.player.has_left_queue(asked_at, now);
        }
        if let Some((param, _)) = self.settings.on_answer(answer, at) {
            self.on_written(param, now);
        }
        Ok(())
    }

    pub(super) fn supervise_settings(&mut self, timer: &mut Timer) -> Result<(), Fault> {
        if self.unanswered_write_has_shown()
            && let Some((param, _)) = self.settings.prove(timer.now)
        {
            self.on_written(param, timer.now);
        }
        self.settings.supervise(timer)
    }

    /// The Talon must have answered something since, and show the write's effect if it has one to show.
    fn unanswered_write_has_shown(&self) -> bool {
        let Some(((param, value), since, caller_waits)) = self.settings.unanswered() else {
            return false;
        };
        let arrived = since + self.options.settling_time();
        let has_effect = match param {
            Param::SensorPosition => self.readings.feedback().is_some_and(|(feedback, at)| {
                let own = f64::from(feedback.position) + f64::from(self.readings.origin());
                at > arrived
                    && (own - value as f64).abs()
                        <= JITTER + travel(feedback.velocity.abs(), VELOCITY_LAG)
            }),
            Param::Period(frame) if caller_waits && frame != StatusFrame::Profile => {
                let period = ms(value.unsigned_abs());
                let interval = self.readings.interval(frame, arrived);
                interval.is_some_and(|interval| {
                    interval.abs_diff(period) <= period / 8 + TALON_TICK / 2
                })
            }
            // A run stops if the error comes slowly, so a lost write must not pass for an unanswered one.
            Param::Period(StatusFrame::Loop) if ms(value.unsigned_abs()) == ERROR_PERIOD => {
                let interval = self.readings.interval(StatusFrame::Loop, arrived);
                interval.is_some_and(|interval| interval <= ERROR_PERIOD * 2)
            }
            // Whoever needs one of these looks for its effect afterwards.
            _ => true,
        };
        has_effect && self.liveness.pings().last_answer() > arrived
    }

    fn on_written(&mut self, param: Param, now: Time) {
        match param {
            Param::SensorPosition | Param::Sensor | Param::SensorCoefficient => {
                self.sensing.position_lost &= param != Param::SensorPosition;
                self.readings.restart_position(0, now + self.options.settling_time());
            }
            Param::FactoryDefaults => self.on_factory_defaults(now),
            _ if param.slot().is_some() && matches!(self.link, Link::Ready) => {
                self.lend_for_proof()
            }
            _ => {}
        }
    }
}
