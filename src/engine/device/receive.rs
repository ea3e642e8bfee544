//! What a device makes of each frame that bears its number, and of each write that has had its effect.

use super::{Device, Phase};
use crate::engine::outbox::{Notice, Outbox};
use crate::engine::player::Outcome;
use crate::engine::timing::{ERROR_PERIOD, SLOWEST_STATUS, TALON_TICK};
use crate::time::{Time, Timer, ms};
use crate::units::{FULL_OUTPUT, JITTER, VELOCITY_WINDOW, travel};
use crate::watch::Report;
use crate::wire::{
    self, Answer, Demand, Feedback, FromHost, FromTalon, Param, ParamFrame, ProfileStatus,
    scrambled,
};
use crate::{Direction, Fault, Frame, Sample, StatusFrame, Trouble};

impl Device {
    pub(in crate::engine) fn on_frame(
        &mut self,
        frame: &Frame,
        outbox: &mut Outbox,
        at: Time,
        now: Time,
    ) -> Result<(), Fault> {
        let message = self.dialect.decode_from_talon(frame);
        let has_booted = matches!(message, Some(FromTalon::Startup(_)))
            || wire::is_boot_frame(frame) && self.link.is_boot_burst(at);
        if let Phase::Lost { identify, cause } = &mut self.phase {
            let (found, cause) = (identify.on_frame(frame, at), *cause);
            if has_booted {
                self.lose_position(now);
            }
            return found.map_or(Ok(()), |found| self.on_found_again(found, cause, now));
        }
        let is_mark = scrambled::is_mark(frame);
        let is_general = matches!(message, Some(FromTalon::General(_)));
        self.found.1 = self.found.1.saturating_add((is_mark || is_general).into());
        // The signs of a boot may trail the frames that it was found by.
        let is_same_boot = self.link.gap_ended.is_none() && at < self.found.0 + SLOWEST_STATUS;
        let version = match message {
            Some(FromTalon::Startup(startup)) => Some(startup.firmware),
            Some(FromTalon::Version(version)) => Some(version.firmware),
            _ => None,
        };
        let is_other = if self.dialect.is_scrambled { is_general } else { is_mark }
            || version.is_some_and(|word| word != self.firmware.word());
        if is_other || has_booted && !(is_same_boot && self.is_booting()) {
            return Err(Fault::Rebooted);
        }
        if is_mark || message.is_some() {
            self.link.heard(at);
        }
        match message {
            None => self.on_other_frame(frame, outbox, now),
            Some(_) if self.dialect.is_scrambled => Ok(()),
            Some(FromTalon::Profile(status)) => self.on_profile_status(&status, outbox, at),
            Some(FromTalon::Response(response)) => {
                self.on_response(&response, at, now);
                Ok(())
            }
            Some(message) => self.on_reading(message, outbox, at),
        }
    }

    /// Whether it is new to this handle, or already known to have lost its position.
    fn is_booting(&self) -> bool {
        self.generation == 0 || self.sensing.position_lost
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
        let earlier = self.readings.current_feedback();
        let has_position =
            self.readings.record(message, self.settings.period(StatusFrame::Feedback), at);
        match message {
            FromTalon::Feedback(_) if has_position => self.on_position(earlier, outbox),
            FromTalon::Loop(status) => self.check_reported_error(status.closed_loop_error, at),
            FromTalon::General(general) => {
                self.winding.on_output(general.output, at);
                self.check_output(general.output, outbox, at)?;
                self.check_switch_ahead(at)?;
                self.check_general(&general, at)?;
                general.closed_loop_error.map_or(Ok(()), |it| self.check_reported_error(it, at))
            }
            _ => Ok(()),
        }
    }

    fn on_position(
        &mut self,
        earlier: Option<(Feedback, Time)>,
        outbox: &mut Outbox,
    ) -> Result<(), Fault> {
        if earlier.is_some_and(|earlier| self.has_sensor_restarted(earlier)) {
            return Err(Fault::Rebooted);
        }
        if earlier.is_none() {
            self.watch.interrupt();
            self.sensing.position_lost &= !(self.is_ready() && self.apply_offset().is_some());
        }
        let Some((feedback, at)) = self.readings.feedback() else { return Ok(()) };
        let sample = self.sensing.wants_samples.then(|| self.sample(&feedback, at));
        outbox.notices.extend(sample.map(|sample| Notice::Sample(self.number, sample)));
        // A link may hand a frame over twice, which must not look as if the mechanism had stood.
        let period = self.settings.period(StatusFrame::Feedback);
        if earlier.is_some_and(|(_, then)| at < then + period / 2) {
            return Ok(());
        }
        let at = self.report.map_or(at, |last| last.time_of_next(at, period));
        let Feedback { position, velocity, current_amps, .. } = feedback;
        let output = self.readings.general().map_or(0, |(general, _)| general.output);
        let conditions = self.motor_conditions(velocity, output);
        let draw = self.winding.read(current_amps.0, conditions, at);
        let is_turning = matches!(self.demand, Demand::Velocity(_));
        let beyond = if is_turning { self.readings.count() - f64::from(position) } else { 0.0 };
        let report = *self.report.insert(Report { at, position, beyond, velocity, output, draw });
        self.check_hold(report, outbox);
        self.search(report)?;
        self.check_position(report, outbox)?;
        self.refresh_hold(at);
        Ok(())
    }

    /// The Talon counts an encoder's turns from power-up, so its soft limits move with the origin.
    fn apply_offset(&mut self) -> Option<()> {
        let (offset, sensor) = self.sensing.offset.zip(self.sensing.sensor)?;
        let own = i64::from(self.readings.position()?) + i64::from(self.readings.origin());
        let origin = own - offset.position(own, sensor);
        self.readings.move_origin(origin as i32 - self.readings.origin());
        for (way, held) in Direction::BOTH.map(|way| (way, self.soft_limit(way))) {
            let own = held.map(|held| offset.position(held, sensor) + origin);
            own.into_iter().for_each(|own| self.settings.state(Param::SoftLimit(way), own));
        }
        Some(())
    }

    /// A reboot zeroes the sensor, which may be the only trace that it leaves.
    fn has_sensor_restarted(&self, earlier: (Feedback, Time)) -> bool {
        if earlier.1 < self.found.0 {
            // It was lost meanwhile, and may have gone anywhere.
            return !self.sensing.position_lost && self.readings.has_fallen_from(earlier, false);
        }
        let may_be_our_doing = || {
            let left_points_at = self.playback.left_points_at + self.options.settling_time();
            let executer_may_zero =
                self.drive.demand.drives_a_point() || earlier.1 < left_points_at;
            executer_may_zero || self.is_changing_sensor() || self.proof.needs_empty_slot()
        };
        self.options.motion
            && Some(earlier.1) <= self.link.gap_ended
            && !may_be_our_doing()
            && self.readings.has_fallen_from(earlier, true)
    }

    fn on_profile_status(
        &mut self,
        status: &ProfileStatus,
        outbox: &mut Outbox,
        at: Time,
    ) -> Result<(), Fault> {
        let situation = self.situation(at);
        // A buffer that a reboot has emptied must not look as if it had been played.
        let is_trusted = at >= self.link.trusted_from();
        let Some(executer) = self.player.executer_mut().filter(|_| is_trusted) else {
            return Ok(());
        };
        match executer.on_status(status, situation, at)? {
            Outcome::Stale => outbox.trouble(Some(self.number), Trouble::StaleStatus, at),
            Outcome::Answer(asked_at) => self.on_answered(asked_at),
            Outcome::Current => {}
        }
        self.observe_player(outbox, at);
        Ok(())
    }

    fn on_answered(&mut self, asked_at: Time) {
        if self.link.answered(asked_at) && self.drive.demand.drives() {
            self.drive.repeat_now();
            self.drive.enable_sends = self.drive.enable_sends.min(1);
        }
    }

    fn on_response(&mut self, response: &ParamFrame, at: Time, now: Time) {
        let Some(answer) = self.dialect.answer_of(response) else { return };
        if let Answer::Value(param, _) = answer
            && let shared = self.settings.may_be_answered(param, at.earlier_by(self.link.slowest))
            && let Some(asked_at) = self.link.ping_answered(param, at, shared)
        {
            self.on_answered(asked_at);
        }
        let written = self.settings.on_answer(answer, at);
        self.on_written(written, now);
    }

    pub(super) fn supervise_settings(&mut self, timer: &mut Timer) -> Result<(), Fault> {
        if self.unanswered_write_has_shown() {
            let written = self.settings.prove(timer.now);
            self.on_written(written, timer.now);
        }
        self.settings.supervise(timer)
    }

    /// The Talon must have answered something since, and show the write's effect if it has one to show.
    fn unanswered_write_has_shown(&self) -> bool {
        let Some((param, value, since, caller_waits)) = self.settings.unanswered() else {
            return false;
        };
        let arrived = since + self.options.settling_time();
        let has_effect = match param {
            Param::SensorPosition => self.readings.feedback().is_some_and(|(feedback, at)| {
                let own = f64::from(feedback.position) + f64::from(self.readings.origin());
                at > arrived
                    && (own - value as f64).abs()
                        <= f64::from(JITTER) + travel(feedback.velocity.abs(), VELOCITY_WINDOW)
            }),
            Param::Period(frame) if caller_waits && frame != StatusFrame::Profile => {
                let period = ms(value.unsigned_abs());
                let interval = self.readings.interval(frame, arrived);
                // A real Talon's periods run up to a fifth long.
                let shortest = (period * 7 / 8).saturating_sub(TALON_TICK / 2);
                let longest = period * 5 / 4 + TALON_TICK;
                interval.is_some_and(|interval| (shortest..=longest).contains(&interval))
            }
            // A run stops if the error comes slowly, so a lost write must not pass for an unanswered one.
            Param::Period(StatusFrame::Loop) if ms(value.unsigned_abs()) == ERROR_PERIOD => {
                let interval = self.readings.interval(StatusFrame::Loop, arrived);
                interval.is_some_and(|interval| interval <= ERROR_PERIOD * 2)
            }
            // Whoever needs one of these looks for its effect afterwards.
            _ => true,
        };
        has_effect && self.link.has_answered_since(since)
    }

    fn on_written(&mut self, param: Option<Param>, now: Time) {
        match param {
            Some(Param::SensorPosition | Param::Sensor | Param::SensorCoefficient) => {
                let is_set = param == Some(Param::SensorPosition) && !self.readings.keeps_count;
                self.sensing.position_lost &= !is_set;
                self.sensing.was_zeroed |= is_set;
                self.readings.restart_position(0, now + self.options.settling_time());
            }
            Some(Param::FactoryDefaults) => self.on_factory_defaults(now),
            _ => {}
        }
    }

    fn sample(&self, feedback: &Feedback, at: Time) -> Sample {
        let (target, scale) = (self.target(at), self.sensing.scale);
        let (position, velocity) = match self.demand {
            Demand::Position(position) if target.is_none() => (Some(position), None),
            Demand::Velocity(velocity) if target.is_none() => (None, Some(velocity)),
            _ => (
                target.and_then(|it| Some(it.position?.round() as i32)),
                target.map(|it| it.velocity),
            ),
        };
        Sample {
            time: at.since_start(),
            target_position: position.map(|native| scale.reported_position(native)),
            target_velocity: velocity.map(|native| scale.reported_velocity(native)),
            position: scale.reported_position(feedback.position),
            velocity: scale.reported_velocity(feedback.velocity),
            output: self.readings.general().map(|(it, _)| f64::from(it.output) / FULL_OUTPUT),
            closed_loop_error: self.readings.error().map(|(it, _)| scale.reported_position(it)),
            current_amps: feedback.current_amps.0,
            buffer_count: self.player.status().map(|(status, _)| status.buffer_count.into()),
            missed: 0,
            bus_volts: self.readings.bus_volts(),
        }
    }
}
