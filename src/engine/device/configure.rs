//! A device's parameters: those of callers, and those that the engine writes for itself.

use std::time::Duration;

use super::{Device, Link};
use crate::engine::identify::admit;
use crate::engine::liveness::{CANARY, Liveness};
use crate::engine::outbox::{Outbox, Reply};
use crate::engine::params::{Job, Purpose};
use crate::error::require;
use crate::time::{Time, Timer, ms};
use crate::wire::{COMPENSATION_TARGET, Demand, FromTalon, Param};
use crate::{
    Direction, Error, Event, Fault, Firmware, Frame, Result, SetValue, StatusFrame, Trouble,
};

/// How often the closed-loop error is asked for while a limit depends on it.
const ERROR_PERIOD_MS: u8 = 20;
/// With no status for this long, the firmware may be one that reports only at its period.
const SLOW_ANSWER: Duration = ms(12);
const PROOF_OF_REPLIES: u8 = 8;

/// Status periods that are shortened for the time being.
#[derive(Default)]
pub(super) struct BorrowedPeriods {
    profile_ms: Option<u8>,
    loop_ms: Option<u8>,
    /// Prompt acknowledgements in a row at the usual period.
    prompt_answers: u8,
    /// The usual period has been tried again since it was first found too slow.
    has_retried: bool,
}

impl BorrowedPeriods {
    /// Once the firmware has shown that it replies, a slow answer means a busy bus, and more status
    /// frames would only make that worse.
    pub fn note_answer(&mut self, took: Duration) {
        if self.profile_ms.is_none() && !self.firmware_replies() {
            self.prompt_answers = if took < SLOW_ANSWER { self.prompt_answers + 1 } else { 0 };
        }
    }

    fn firmware_replies(&self) -> bool {
        self.prompt_answers >= PROOF_OF_REPLIES
    }
}

impl Device {
    /// Queues a caller's write, or a read if there is no value.
    pub fn ask(&mut self, param: Param, value: Option<i64>) -> Result<Reply<i64>> {
        self.require_ready()?;
        if let (CANARY, Some(value)) = (param, value) {
            let is_default = value == self.dialect.default_period_ms(StatusFrame::Analog).into();
            require(
                !is_default || !self.canary_works,
                "the analog status period is kept off its default, which is how a quick reboot is \
                 noticed; ask for 1 ms more or less",
            )?;
            self.liveness.canary = self.liveness.canary.map(|_| [value, self.canary_value()]);
        }
        let reply = Reply::default();
        self.params.push(param, value, Purpose::Caller(reply.clone()));
        Ok(reply)
    }

    /// The last value confirmed through this handle, or else found in the Talon.
    pub fn setting(&self, param: Param) -> Option<i64> {
        self.settings
            .iter()
            .chain(&self.found)
            .find(|(known, _)| *known == param)
            .map(|(_, value)| *value)
    }

    /// A frame's period, leaving aside any that is borrowed.
    pub fn period_ms(&self, frame: StatusFrame) -> u8 {
        let stated = self.setting(Param::Period(frame)).and_then(|period| period.try_into().ok());
        stated.unwrap_or(self.dialect.default_period_ms(frame))
    }

    /// How often the closed-loop error is reported while a limit depends on it.
    pub(in crate::engine) fn error_period(&self) -> Duration {
        let period_ms = match self.error_frame() {
            StatusFrame::Loop => ERROR_PERIOD_MS,
            frame => self.period_ms(frame),
        };
        ms(period_ms.into())
    }

    pub fn send_clear_flags(&mut self) -> Result<()> {
        self.require_ready()?;
        self.owes_clear_flags = true;
        Ok(())
    }

    pub(in crate::engine) fn clear_underrun(&mut self) {
        if !self.is_clearing_underrun() {
            self.params.push(Param::HasUnderrun, Some(0), Purpose::ClearUnderrun);
        }
    }

    pub(in crate::engine) fn is_clearing_underrun(&self) -> bool {
        self.params.any(|job| matches!(job.purpose, Purpose::ClearUnderrun))
    }

    pub(super) fn on_found_again(
        &mut self,
        firmware: Firmware,
        frame: &Frame,
        now: Time,
    ) -> Result<(), Fault> {
        let has_booted =
            matches!(self.dialect.decode_from_talon(frame), Some(FromTalon::Startup(_)));
        self.position_lost |= (has_booted || firmware != self.firmware) && self.opening.is_none();
        if firmware != self.firmware {
            self.drive.fall_silent();
            self.adopt(firmware, now).map_err(|_| Fault::FirmwareChanged(firmware))?;
        }
        self.begin_configuring(now);
        Ok(())
    }

    /// Carries the configuration over to other firmware, if all of it can be.
    fn adopt(&mut self, firmware: Firmware, now: Time) -> Result<()> {
        let dialect = admit(self.number, firmware, &self.options)?;
        let mut setup = self.setup();
        setup.sensor = self.sensor.map_or(Ok(0), |sensor| dialect.sensor_number(sensor))?;
        let neutral = dialect.control_frame(self.number, Demand::Neutral, &setup)?;
        // What one framing keeps in parameters, the other sends in every control frame.
        let from_setup = [
            (Param::Sensor, self.sensor.map(|_| setup.sensor.into())),
            (Param::OpenLoopRamp, Some(setup.open_loop_ramp.into()).filter(|ramp| *ramp != 0)),
            (
                Param::VoltageTarget,
                self.setting(Param::VoltageTarget).map(|_| COMPENSATION_TARGET.into()),
            ),
        ];
        let mut settings = self.settings.clone();
        settings.retain(|(param, _)| from_setup.iter().all(|(other, _)| other != param));
        require(
            settings.iter().all(|(param, _)| dialect.has(*param)),
            "a setting has no counterpart",
        )?;
        let written = from_setup.into_iter().filter(|(param, _)| dialect.has(*param));
        settings.extend(written.filter_map(|(param, value)| Some((param, value?))));
        (self.firmware, self.dialect, self.settings) = (firmware, dialect, settings);
        (self.readings, self.stream.status, self.canary_works) = (Default::default(), None, false);
        self.drive.set(Demand::Neutral, setup, neutral, now);
        self.drive.repeat_now();
        Ok(())
    }

    pub(super) fn begin_configuring(&mut self, now: Time) {
        (self.link, self.liveness, self.confirmed_base_ms) =
            (Link::Configuring, Liveness::new(self.options.reorder_window, now), None);
        self.borrowed_periods.prompt_answers = 0;
        if self.canary_works {
            self.params.push(CANARY, None, Purpose::CheckCanary);
        } else {
            self.position_lost |= self.opening.is_none();
            self.plant_canary();
        }
    }

    fn plant_canary(&mut self) {
        if self.options.motion {
            self.params.push(CANARY, Some(self.canary_value()), Purpose::SetCanary);
        }
    }

    fn canary_value(&self) -> i64 {
        self.setting(CANARY)
            .unwrap_or(i64::from(self.dialect.default_period_ms(StatusFrame::Analog)) + 1)
    }

    fn reapply_settings(&mut self, canary_works: bool) {
        self.canary_works = canary_works;
        self.liveness.canary = canary_works.then_some([self.canary_value(); 2]);
        for (param, value) in &self.settings {
            self.params.push(*param, Some(*value), Purpose::Reapply);
        }
        self.found.clear();
        for direction in
            [Direction::Forward, Direction::Reverse].into_iter().filter(|_| self.options.motion)
        {
            self.params.push(Param::SoftLimitEnabled(direction), None, Purpose::Survey);
        }
    }

    pub(super) fn on_param_response(
        &mut self,
        param: Param,
        value: i64,
        outbox: &mut Outbox,
        now: Time,
    ) {
        if let Some(job) = self.params.on_response(param, value, now, self.options.settling_time())
        {
            self.finish_job(job, Ok(value), now);
            self.become_ready(outbox);
        }
    }

    pub(super) fn supervise_params(&mut self, outbox: &mut Outbox, timer: &mut Timer) {
        let (timeout, echo) = (self.options.patience() / 2, self.options.settling_time());
        while let Some((job, answered)) = self.params.expired(timeout, echo, timer) {
            let parameter = format!("{:?}", job.param);
            self.finish_job(
                job,
                Err(Error::Unconfirmed { device: self.number, parameter, answered }),
                timer.now,
            );
        }
        self.become_ready(outbox);
    }

    fn finish_job(&mut self, job: Job, result: Result<i64>, now: Time) {
        let canary_is_intact = result == Ok(self.canary_value());
        match (job.purpose, &result) {
            (Purpose::Caller(reply), _) => {
                if let (Some(value), Ok(_)) = (job.value, &result) {
                    self.on_caller_write(job.param, value, now);
                }
                reply.get_or_init(|| result);
            }
            (Purpose::CheckCanary, _) if canary_is_intact => self.reapply_settings(true),
            (Purpose::CheckCanary, _) => {
                self.position_lost |= self.opening.is_none();
                self.plant_canary();
            }
            (Purpose::SetCanary, Ok(_)) => self.params.push(CANARY, None, Purpose::TestCanary),
            (Purpose::SetCanary | Purpose::TestCanary, _) => {
                self.reapply_settings(canary_is_intact)
            }
            (Purpose::Survey, Ok(value)) => {
                self.found.push((job.param, *value));
                if let (Param::SoftLimitEnabled(direction), 1) = (job.param, value) {
                    self.params.push(Param::SoftLimit(direction), None, Purpose::Survey);
                }
            }
            (Purpose::BasePeriod, Ok(base)) => self.confirmed_base_ms = u8::try_from(*base).ok(),
            (Purpose::Reapply, Err(_)) => self.pending_fault = Some(Fault::Deaf),
            (Purpose::BasePeriod | Purpose::ClearUnderrun, Err(_)) => {
                self.pending_fault = Some(Fault::Unacknowledged)
            }
            (
                Purpose::Reapply | Purpose::Survey | Purpose::ClearUnderrun | Purpose::Housekeeping,
                _,
            ) => {}
        }
    }

    fn on_caller_write(&mut self, param: Param, value: i64, now: Time) {
        if param.is_setting() {
            self.settings.retain(|(known, _)| *known != param);
            self.settings.push((param, value));
        }
        match param {
            Param::SensorPosition | Param::Sensor => {
                self.position_lost &= param != Param::SensorPosition;
                self.readings.ignore_position_until(now + self.options.settling_time());
            }
            Param::Period(StatusFrame::Profile) => {
                (self.borrowed_periods.profile_ms, self.borrowed_periods.prompt_answers) = (None, 0)
            }
            Param::Period(StatusFrame::Loop) => self.borrowed_periods.loop_ms = None,
            _ => {}
        }
    }

    fn become_ready(&mut self, outbox: &mut Outbox) {
        if !matches!(self.link, Link::Configuring)
            || !self.params.is_empty()
            || self.pending_fault.is_some()
        {
            return;
        }
        self.link = Link::Ready;
        match self.opening.take() {
            Some(reply) => drop(reply.set(Ok(()))),
            None => outbox
                .event(Event::Recovered { device: self.number, position_lost: self.position_lost }),
        }
    }

    pub(super) fn abandon_params(&mut self) {
        (self.pending_fault, self.owes_clear_flags) = (None, false);
        for job in self.params.abandon() {
            if let Purpose::Caller(reply) = job.purpose {
                reply.get_or_init(|| Err(self.unavailable(self.cause)));
            }
        }
    }

    /// The Talon stores its base period, so it is written afresh for every batch of points, once
    /// it can no longer stretch those of the last.
    pub(super) fn confirm_base_period(&mut self) {
        let Some(base) = self.stream.base_ms.filter(|_| self.dialect.has_base_period()) else {
            return;
        };
        let is_queued = || self.params.any(|job| matches!(job.purpose, Purpose::BasePeriod));
        if self.confirmed_base_ms != Some(base)
            && self.broken.is_none()
            && !self.stream.has_leftovers()
            && !is_queued()
        {
            self.confirmed_base_ms = None;
            self.params.push(Param::BasePeriod, Some(base.into()), Purpose::BasePeriod);
        }
    }

    pub(super) fn borrow_periods(&mut self, outbox: &mut Outbox, now: Time) {
        let needs_status = self.lease.is_some()
            || self.demand() == Demand::Profile(SetValue::Enable)
            || self.stream.is_busy() && self.broken.is_none();
        let is_slow = !self.borrowed_periods.firmware_replies()
            && self.stream.is_unanswered_for(SLOW_ANSWER, now);
        let borrowed = self.borrowed_periods.profile_ms;
        // A crowded bus is slow too. With time in hand, it is worth finding out which it was.
        let retries = borrowed.is_some()
            && !self.borrowed_periods.has_retried
            && self.drive.is_crowded
            && self.stream.time_in_hand(now) > ms(500);
        self.borrowed_periods.has_retried =
            needs_status && (retries || self.borrowed_periods.has_retried);
        let profile_ms = (needs_status && !retries && (borrowed.is_some() || is_slow)).then(|| {
            let for_next_point =
                self.stream.top.front().map_or(5, |point| (point.duration_ms / 3).clamp(1, 5));
            for_next_point.min(borrowed.unwrap_or(u8::MAX))
        });
        if profile_ms != borrowed {
            self.borrowed_periods.profile_ms = profile_ms;
            self.write_period(StatusFrame::Profile, profile_ms);
            if borrowed.is_none() {
                outbox.trouble(Some(self.number), Trouble::SlowAcknowledgement, now);
            }
        }
        let wants_errors = self.lease.is_some_and(|lease| lease.wants_errors);
        let loop_ms =
            (wants_errors && self.error_frame() == StatusFrame::Loop).then_some(ERROR_PERIOD_MS);
        if loop_ms != self.borrowed_periods.loop_ms {
            self.borrowed_periods.loop_ms = loop_ms;
            self.write_period(StatusFrame::Loop, loop_ms);
        }
    }

    fn write_period(&mut self, frame: StatusFrame, borrowed_ms: Option<u8>) {
        let usual_ms = self.period_ms(frame);
        let period_ms = borrowed_ms.map_or(usual_ms, |borrowed| borrowed.min(usual_ms));
        self.params.push(Param::Period(frame), Some(period_ms.into()), Purpose::Housekeeping);
    }

    /// Leaves the Talon as it was found, but for the caller's own settings.
    pub(in crate::engine) fn begin_closing(&mut self) {
        self.stream.top.clear();
        self.stream.clear_firmware();
        if self.is_ready() && self.options.motion && self.setting(CANARY).is_none() {
            self.liveness.canary = None;
            self.write_period(StatusFrame::Analog, None);
        }
    }

    pub fn has_closed(&self) -> bool {
        let borrows = self.borrowed_periods.profile_ms.or(self.borrowed_periods.loop_ms).is_some();
        let is_tidy = self.params.is_empty() && !self.stream.is_busy() && !borrows;
        (self.drive.change_is_through() || !self.options.motion) && (is_tidy || !self.is_ready())
    }
}
