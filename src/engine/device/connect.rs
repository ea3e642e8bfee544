//! A device's link: lost, found again, set up, proven, and at last closed.

use super::{Device, Link, Trust};
use crate::engine::boot::{Boot, Progress};
use crate::engine::identify::{Identify, admit};
use crate::engine::liveness::{CANARY, Liveness};
use crate::engine::outbox::Outbox;
use crate::engine::player;
use crate::engine::proof::{Evidence, Proof};
use crate::engine::settings::Settings;
use crate::engine::timing::ERROR_PERIOD;
use crate::error::require;
use crate::time::{Time, Timer};
use crate::wire::{ControlId, Demand, FromTalon, Param, Setup};
use crate::{Check, Event, Fault, Firmware, Frame, Result, StatusFrame};

impl Device {
    /// Stops trusting the Talon until it has been identified and set up again.
    pub(in crate::engine) fn lose(&mut self, cause: Fault) {
        if !matches!(self.link, Link::Lost { .. }) {
            self.drive.repeat_now();
        }
        self.link = Link::Lost { identify: Identify::default(), cause };
        self.sensing.position_lost |= cause == Fault::Rebooted && self.opening.is_none();
        self.player.forget();
        self.drive.enable_not_wanted();
        self.settings.abandon(&self.unavailable(cause));
    }

    /// Whether it is lost for this very reason, so that there is nothing new to tell.
    pub(in crate::engine) fn is_lost_to(&self, reason: Fault) -> bool {
        matches!(self.link, Link::Lost { cause, .. } if cause == reason)
    }

    /// The interface works again, so what keeps the Talon lost from now on is its own silence.
    pub(in crate::engine) fn interface_restored(&mut self) {
        self.lose(Fault::Silent);
        self.drive.repeat_now();
    }

    pub(super) fn on_found_again(
        &mut self,
        firmware: Firmware,
        frame: &Frame,
        cause: Fault,
        now: Time,
    ) -> Result<(), Fault> {
        let has_booted =
            matches!(self.dialect.decode_from_talon(frame), Some(FromTalon::Startup(_)));
        self.sensing.position_lost |=
            (has_booted || firmware != self.firmware) && self.opening.is_none();
        if firmware != self.firmware {
            self.drive.fall_silent();
            self.adopt(firmware, now).map_err(|_| Fault::FirmwareChanged(firmware))?;
        }
        self.begin_booting(cause, now);
        Ok(())
    }

    /// Carries the configuration over to other firmware, if all of it can be.
    fn adopt(&mut self, firmware: Firmware, now: Time) -> Result<()> {
        let (dialect, kind) = admit(self.number, firmware, &self.options)?;
        let sensor = self.sensing.sensor.map(|sensor| dialect.sensor_number(sensor)).transpose()?;
        let setup =
            Setup { sensor: sensor.unwrap_or(0), control_id: ControlId::First, ..self.setup() };
        let neutral = dialect.control_frame(self.number, Demand::Neutral, &setup)?;
        // What one framing keeps in parameters, the other sends in every control frame.
        let from_setup = [
            (Param::Sensor, sensor.map(i64::from)),
            (Param::OpenLoopRamp, Some(setup.open_loop_ramp.into()).filter(|ramp| *ramp != 0)),
            (Param::VoltageTarget, self.settings.get(Param::VoltageTarget)),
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
        let mut player = player::new(kind, self.number, dialect, self.options);
        std::mem::swap(player.top_mut(), self.player.top_mut());
        (self.firmware, self.dialect, self.settings, self.player) =
            (firmware, dialect, settings, player);
        (self.readings, self.order.setup) = (self.readings.of_other_firmware(now), setup);
        self.trust = Trust::new(dialect, self.options, now);
        self.liveness.set_canary(None);
        self.drive.set(Demand::Neutral, neutral, now);
        self.drive.repeat_now();
        Ok(())
    }

    pub(super) fn begin_booting(&mut self, cause: Fault, now: Time) {
        let canary = self.liveness.canary().and(self.settings.wanted(CANARY));
        if self.trust.proof != Proof::Passed {
            self.trust = Trust::new(self.dialect, self.options, now);
        }
        let step = match self.trust.proof {
            _ if !self.options.motion => {
                self.sensing.position_lost |= self.opening.is_none();
                self.settings.forget_held();
                Boot::Write
            }
            Proof::Passed => Boot::ReadCanary(canary),
            _ => Boot::ReadScratch,
        };
        self.liveness = Liveness::new(self.options.reorder_window, now);
        self.link = Link::Booting { step, cause };
    }

    /// Everything that was stated or found is gone, and so is the meaning of the position.
    pub(super) fn on_factory_defaults(&mut self, now: Time) {
        self.settings.forget_all();
        (self.sensing.sensor, self.sensing.scale) = (None, Default::default());
        self.order.setup = Setup {
            sensor: 0,
            open_loop_ramp: 0,
            limits_current: false,
            compensation: None,
            ..self.setup()
        };
        self.send_demand(Demand::Neutral, now);
        self.liveness.set_canary(None);
        self.trust = Trust::new(self.dialect, self.options, now);
        self.begin_booting(Fault::Rebooted, now);
    }

    pub(super) fn supervise_link(&mut self, outbox: &mut Outbox, timer: &mut Timer) {
        while let Link::Booting { step, cause } = self.link
            && self.settings.is_idle()
        {
            self.boot(step, cause, outbox, timer.now);
        }
        match self.link {
            Link::Ready => self.prove(timer),
            // A slot must keep its F of 0 until no demand names it.
            Link::Closing if self.drive.change_is_through() => self.settings.return_loans(),
            _ => {}
        }
        if self.opening.is_some() && self.has_settled() {
            self.opening.take().into_iter().for_each(|reply| drop(reply.set(Ok(()))));
        }
    }

    fn boot(&mut self, step: Boot, cause: Fault, outbox: &mut Outbox, now: Time) {
        if step == Boot::Write {
            self.lend_for_proof();
        }
        let step = match step.step(&mut self.settings, self.dialect) {
            Progress::Next(step) => Some(step),
            Progress::MayHaveRebooted(step) => {
                if self.opening.is_none() {
                    self.sensing.position_lost = true;
                    self.readings.restart_position(0, now);
                }
                Some(step)
            }
            Progress::Canary(value, step) => {
                self.liveness.set_canary(value.map(|value| [value; 2]));
                Some(step)
            }
            Progress::Unreadable => {
                self.trust.proof = Proof::Failed(Check::ReadBack);
                None
            }
            Progress::Done => None,
        };
        self.link = step.map_or(Link::Ready, |step| Link::Booting { step, cause });
        if step.is_none() && self.opening.is_none() {
            let position_lost = self.sensing.position_lost;
            outbox.event(Event::Recovered { device: self.number, position_lost });
        }
    }

    /// Whether it is set up, and has passed or failed every check that can be made for now.
    pub fn has_settled(&self) -> bool {
        let is_proving = self.trust.proof.needs_empty_slot() && !self.bus.is_halted;
        self.is_ready() && self.settings.is_idle() && !is_proving
    }

    fn prove(&mut self, timer: &mut Timer) {
        let before = self.trust.proof;
        if before == Proof::Passed {
            return;
        }
        let evidence = Evidence {
            readings: &self.readings,
            options: self.options,
            is_at_rest: self.settings.is_idle() && self.drive.change_is_through(),
            may_enable: !self.bus.is_halted,
        };
        self.trust.proof = before.next(&evidence, timer);
        if self.trust.proof != before {
            let tried = self.trust.proof.control_id(self.dialect.control_ids());
            self.order.setup.control_id = tried.unwrap_or(self.order.setup.control_id);
            self.lend_for_proof();
            self.send_demand(Demand::Neutral, timer.now);
            timer.again();
        }
    }

    /// Lends what the host's player needs, or what a trial does while one is to come.
    pub(super) fn lend_for_proof(&mut self) {
        if self.keeps_copies() && self.trust.proof != Proof::Failed(Check::ReadBack) {
            let is_on_trial = self.trust.proof.needs_empty_slot();
            self.settings.lend_copies(!is_on_trial);
            if !self.is_leased() {
                self.settings.hasten(StatusFrame::Loop, Some(ERROR_PERIOD).filter(|_| is_on_trial));
            }
        }
    }

    /// Leaves the Talon as it was found, but for the caller's own settings.
    pub(in crate::engine) fn begin_closing(&mut self, now: Time) {
        self.trust.proof = self.trust.proof.interrupted();
        self.command(Demand::Neutral, now);
        self.drive.repeat_now();
        self.player.top_mut().clear();
        self.player.clear(false);
        if self.is_ready() {
            self.liveness.set_canary(None);
            self.link = Link::Closing;
        }
    }

    pub fn has_closed(&self) -> bool {
        let is_tidy =
            self.settings.is_idle() && !self.settings.has_loans() && !self.player.is_busy();
        (self.drive.change_is_through() || !self.options.motion) && (is_tidy || !self.is_ready())
    }

    /// Whether settings are being read or written, each of which has a timeout of its own.
    pub fn is_being_set(&self) -> bool {
        !self.settings.is_idle() || self.is_ready() && !self.has_settled()
    }
}
