//! A device's life: lost, found again, set up, proven, and at last closed.

use super::{Device, State};
use crate::engine::identify::Identify;
use crate::engine::link::Link;
use crate::engine::outbox::{Outbox, Reply};
use crate::engine::player::Player;
use crate::engine::settings::{PATTERN, SCRATCH, Settings, surveyed};
use crate::engine::timing::LONGEST_ENABLE_TIMEOUT;
use crate::error::require;
use crate::time::{Time, Timer, ms};
use crate::watch::{Evidence, OutputChecks, Proof};
use crate::wire::{ControlId, Demand, Found, Param, Setup, admit};
use crate::{Check, Error, Event, Fault, Result, StatusFrame};

pub(super) enum Phase {
    /// Only what finds its version goes out, after the neutral frames still owed.
    Lost {
        identify: Identify,
        cause: Fault,
    },
    SettingUp {
        step: Step,
        cause: Fault,
    },
    Ready,
}

/// Each step ends when the settings are idle. The first three are for firmware with inferred
/// layouts, which must read a value back before anything else is written.
pub(super) enum Step {
    ReadScratch,
    WriteScratch,
    ReadBack(Reply<i64>),
    Survey,
    /// It reports as often as two Talons would, so its period is read.
    ReadPeriod,
}

impl Device {
    pub fn is_ready(&self) -> bool {
        matches!(self.phase, Phase::Ready)
    }

    pub fn require_ready(&self) -> Result<()> {
        match self.phase {
            Phase::Ready => Ok(()),
            Phase::Lost { cause, .. } | Phase::SettingUp { cause, .. } => {
                Err(self.unavailable(cause))
            }
        }
    }

    /// Stops trusting the Talon until it has been identified and set up again.
    pub(in crate::engine) fn lose(&mut self, cause: Fault, now: Time) {
        if !matches!(self.phase, Phase::Lost { .. }) {
            self.drive.repeat_now();
        }
        self.phase = Phase::Lost { identify: Identify::default(), cause };
        if cause == Fault::Rebooted {
            self.lose_position(now);
        }
        self.player.forget();
        self.link = Link::new(self.link.heard_at);
        self.drive.enable_sends = 0;
        self.settings.abandon(&self.unavailable(cause));
    }

    pub fn lose_position(&mut self, now: Time) {
        self.sensing.position_lost |= self.opening.is_none();
        self.readings.restart_position(0, now);
    }

    /// Whether it is lost for this very reason, so that there is nothing new to tell.
    pub(in crate::engine) fn is_lost_to(&self, reason: Fault) -> bool {
        matches!(self.phase, Phase::Lost { cause, .. } if cause == reason)
    }

    pub(super) fn on_found_again(
        &mut self,
        found: Found,
        cause: Fault,
        now: Time,
    ) -> Result<(), Fault> {
        let firmware = found.firmware.unwrap_or(self.firmware);
        if (firmware, found.is_scrambled) != (self.firmware, self.dialect.is_scrambled) {
            self.lose_position(now);
            self.drive.fall_silent();
            let adopted = self.adopt(found, now).inspect_err(|error| self.refuse_opening(error));
            adopted.map_err(|_| Fault::FirmwareChanged(firmware))?;
        }
        self.link = Link::new(now);
        self.begin_setting_up(cause, now);
        Ok(())
    }

    /// Carries the configuration over to other firmware, if all of it can be.
    fn adopt(&mut self, found: Found, now: Time) -> Result<()> {
        let (firmware, dialect, kind) = admit(self.number, found, &self.options)?;
        let sensor = self.sensing.sensor.map(|sensor| dialect.sensor_number(sensor)).transpose()?;
        let setup =
            Setup { sensor: sensor.unwrap_or(0), control_id: ControlId::First, ..self.setup };
        let neutral = dialect.control_frame(self.number, Demand::Neutral, &setup)?;
        // What one framing keeps in parameters, the other sends in every control frame.
        let from_setup = [
            (Param::Sensor, sensor.map(i64::from)),
            (Param::OpenLoopRamp, Some(setup.open_loop_ramp.into()).filter(|ramp| *ramp != 0)),
            (Param::VoltageTarget, self.settings.stated_value(Param::VoltageTarget)),
        ];
        let mut settings = Settings::new(self.number, dialect, self.options);
        for (param, value) in self.settings.stated() {
            let is_copy = kind == crate::Player::Host
                && param.slot().is_some_and(|(slot, _)| slot.number() > 1);
            if from_setup.iter().all(|(other, _)| *other != param) {
                require(dialect.has(param) && !is_copy, "a setting has no counterpart")?;
                settings.state(param, value);
            }
        }
        for (param, value) in from_setup.into_iter().filter(|(param, _)| dialect.has(*param)) {
            value.into_iter().for_each(|value| settings.state(param, value));
        }
        let mut player = Player::new(kind, self.number, dialect, self.options);
        std::mem::swap(player.top_mut(), self.player.top_mut());
        (self.firmware, self.dialect, self.settings, self.player) =
            (firmware, dialect, settings, player);
        (self.readings, self.setup) = (self.readings.of_other_firmware(now), setup);
        (self.proof, self.output_checks) =
            (Proof::new(dialect, self.options, now), OutputChecks::new(dialect.is_inferred));
        self.drive.set(Demand::Neutral, neutral, now);
        self.drive.repeat_now();
        Ok(())
    }

    /// It may have rebooted, or be another Talon, so what it holds is read again.
    pub(super) fn begin_setting_up(&mut self, cause: Fault, now: Time) {
        if self.proof != Proof::Passed {
            self.proof = Proof::new(self.dialect, self.options, now);
        }
        self.settings.abandon(&self.unavailable(cause));
        let step = match self.proof {
            Proof::Passed => self.survey(),
            _ => (self.settings.survey([SCRATCH]), Step::ReadScratch).1,
        };
        (self.phase, self.found) = (Phase::SettingUp { step, cause }, (now, 0));
    }

    fn survey(&mut self) -> Step {
        let has_executer = self.dialect.has_executer;
        let is_used = |param: &Param| *param != Param::Period(StatusFrame::Profile) || has_executer;
        self.settings.survey(surveyed().filter(is_used).filter(|_| self.options.motion));
        Step::Survey
    }

    /// Everything that was stated or found is gone, and so is the meaning of the position.
    pub(super) fn on_factory_defaults(&mut self, now: Time) {
        self.settings.forget_stored();
        (self.sensing.sensor, self.sensing.offset, self.sensing.scale) = Default::default();
        let Setup { slot, sensor_reversed, output_reversed, neutral_mode, limits, .. } = self.setup;
        let (feed_forward, control_id) = (self.setup.feed_forward, self.setup.control_id);
        self.setup = Setup {
            slot,
            sensor_reversed,
            output_reversed,
            neutral_mode,
            limits,
            feed_forward,
            control_id,
            ..Setup::default()
        };
        self.send_demand(Demand::Neutral, now);
        self.lose_position(now);
        (self.proof, self.has_closed_a_loop) = (Proof::new(self.dialect, self.options, now), false);
        self.begin_setting_up(Fault::Rebooted, now);
    }

    pub(super) fn supervise_phase(&mut self, outbox: &mut Outbox, timer: &mut Timer) {
        while let Phase::SettingUp { cause, .. } = self.phase
            && self.settings.is_idle()
            && let Some(next) = self.next_step(timer)
        {
            self.phase = next.map_or(Phase::Ready, |step| Phase::SettingUp { step, cause });
            self.update_needs();
            if self.is_ready() && self.opening.is_none() {
                let position_lost = self.sensing.position_lost && self.sensing.offset.is_none();
                if self.sensing.offset.is_some() {
                    self.lose_position(timer.now + self.options.settling_time());
                }
                outbox.event(Event::Recovered { device: self.number, position_lost });
            }
        }
        if self.is_ready() && self.closing.is_none() && self.proof != Proof::Passed {
            self.prove(timer);
        }
        if self.opening.is_some() && self.has_settled() {
            self.opening.take().into_iter().for_each(|reply| drop(reply.set(Ok(()))));
        }
    }

    /// `None` to wait, and no step once it is set up.
    fn next_step(&mut self, timer: &mut Timer) -> Option<Option<Step>> {
        let Phase::SettingUp { step, .. } = &self.phase else { return None };
        let (general, (since, count)) = (Param::Period(StatusFrame::General), self.found);
        let usual = ms(self.dialect.default_period_ms(StatusFrame::General).into());
        let reports_per = |period| (timer.now - since).div_duration_f64(period);
        let is_one_talon = f64::from(count) <= reports_per(usual) + 1.0;
        let is_two = |period: i64| f64::from(count) >= 1.7 * reports_per(ms(period.unsigned_abs()));
        let is_shared = self.settings.held(general).is_some_and(is_two);
        Some(match step {
            Step::ReadScratch if self.settings.held(SCRATCH).is_some() => Some(Step::WriteScratch),
            Step::WriteScratch => Some(Step::ReadBack(self.settings.ask(SCRATCH, None))),
            Step::ReadBack(read) if read.get() == Some(&Ok(PATTERN)) => Some(self.survey()),
            Step::ReadScratch | Step::ReadBack(_) => {
                self.proof = Proof::Failed(Check::ReadBack);
                None
            }
            // A position must have come, to show whether it has rebooted.
            Step::Survey if !timer.reached(since + usual * 2) => return None,
            Step::Survey if is_one_talon || self.opening.is_none() => None,
            Step::Survey if !timer.reached(since + usual * 10) => return None,
            Step::Survey => (self.settings.survey([general]), Some(Step::ReadPeriod)).1,
            Step::ReadPeriod if is_shared => {
                (self.refuse_opening(&Error::SharedNumber { device: self.number }), None).1
            }
            Step::ReadPeriod => None,
        })
    }

    fn refuse_opening(&self, error: &Error) {
        self.opening.iter().for_each(|reply| drop(reply.set(Err(error.clone()))));
    }

    /// Whether it is set up, and has passed or failed every check that can be made for now.
    pub fn has_settled(&self) -> bool {
        let is_proving = self.proof.needs_empty_slot() && !self.bus.is_halted;
        self.is_ready() && self.settings.is_idle() && !is_proving
    }

    fn prove(&mut self, timer: &mut Timer) {
        let evidence = Evidence {
            report: self.report.filter(|_| self.readings.position().is_some()),
            output: self.readings.general().map(|(general, _)| general.output),
            error: self.readings.error(),
            bus_volts: self.readings.bus_volts(),
            options: self.options,
            is_at_rest: self.settings.is_idle() && self.drive.change_is_through(),
            may_enable: !self.bus.is_halted,
        };
        let next = self.proof.next(&evidence, timer);
        if std::mem::replace(&mut self.proof, next) != next {
            let tried = next.control_id(self.dialect.control_ids());
            self.setup.control_id = tried.unwrap_or(self.setup.control_id);
            self.update_needs();
            self.send_demand(Demand::Neutral, timer.now);
            timer.again();
        }
    }

    /// Leaves the Talon as it was found, but for the caller's own settings.
    pub(in crate::engine) fn begin_closing(&mut self, now: Time) {
        (self.proof, self.leader) = (self.proof.interrupted(), None);
        self.closing = Some(now + LONGEST_ENABLE_TIMEOUT);
        self.enter(State::Idle);
        self.send_demand(Demand::Neutral, now);
        self.drive.repeat_now();
        self.player.top_mut().clear();
        self.player.clear(false);
    }

    pub(in crate::engine) fn is_closing(&self) -> bool {
        self.closing.is_some()
    }

    /// Each setting has a timeout of its own. For the rest, it waits until the Talon has timed out.
    pub(in crate::engine) fn has_closed(&mut self, timer: &mut Timer) -> bool {
        let (is_ready, is_idle) = (self.is_ready(), self.settings.is_idle());
        let Some(deadline) = self.closing else { return false };
        let is_neutral = self.drive.change_is_through() || !self.options.motion;
        let is_over = is_neutral && !(is_ready && self.player.is_busy()) || timer.reached(deadline);
        is_over && (is_idle || !is_ready)
    }

    /// Whether settings are being read or written, each of which has a timeout of its own.
    pub fn is_being_set(&self) -> bool {
        !matches!(self.phase, Phase::Lost { .. }) && !self.has_settled()
    }
}
