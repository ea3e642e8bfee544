//! Gets a player going, by the manual's sequence: confirm disable or hold, clear, prefill, enable.

use std::time::Duration;

use crate::engine::Device;
use crate::engine::outbox::Outbox;
use crate::engine::player::{Buffer, Prefill};
use crate::time::{Time, Timer};
use crate::watch::Reserve;
use crate::wire::{Demand, Param};
use crate::{Event, Fault, SetValue};

// How long each stage may take, in answer timeouts.

/// One for the set-value to show, and one for the clear.
const TIMEOUTS_TO_PREPARE: u32 = 2;
/// Only a last resort, since the handshake has its own timeout for each point.
const TIMEOUTS_TO_PREFILL: u32 = 20;
/// Longer than a partner may take to prepare and prefill, so that the slow one is blamed.
const TIMEOUTS_WHILE_ARMED: u32 = 24;
/// Counted from set-value 1: one for that to show, and one for set-value 0.
const TIMEOUTS_TO_LET_GO: u32 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Confirming disable or hold, and clearing.
    Preparing,
    Prefilling,
    /// Ready, and waiting for the others.
    Armed,
    Starting,
    /// The firmware would not pop past the last point that it held, so it is shown set-value 0.
    LettingGo,
    Playing,
}

pub(in crate::engine) struct Start {
    stage: Stage,
    /// When the stage began.
    since: Time,
    /// The mechanism is moving, so it waits for no setting that points can do without.
    is_urgent: bool,
    pub enabled_at: Time,
}

impl Start {
    pub fn new(device: &mut Device, is_urgent: bool, now: Time) -> Self {
        // The prefill clears a flag that it sees, which costs nothing if there is none.
        if !is_urgent {
            device.clear_underrun();
        }
        Self { stage: Stage::Preparing, since: now, is_urgent, enabled_at: now }
    }

    pub fn is_filling(&self) -> bool {
        matches!(self.stage, Stage::Preparing | Stage::Prefilling)
    }

    pub fn is_armed(&self) -> bool {
        self.stage == Stage::Armed
    }

    pub fn is_enabled(&self) -> bool {
        !self.is_filling() && !self.is_armed()
    }

    pub fn is_playing(&self) -> bool {
        self.stage == Stage::Playing
    }

    /// Holds back the control frame's repeats, so that no late one can undo set-value 1.
    pub fn clear_the_way(device: &mut Device) {
        device.drive.holds_repeats = true;
        device.change_run(|request, _| request.is_about_to_start = true);
    }

    /// Whether set-value 1 can go out this instant.
    pub fn may_enable(device: &Device, timer: &mut Timer) -> bool {
        timer.reached(device.drive.last_control + device.options.reorder_window)
            && device.may_send_driving_control()
            && device.drive.enable_is_through()
            && device.link.is_present(timer)
    }

    pub fn enable(&mut self, device: &mut Device, now: Time) {
        device.send_demand(Demand::Profile(SetValue::Enable), now);
        self.enabled_at = now;
        self.enter(Stage::Starting, now);
    }

    /// `need` says what the buffer must hold, but for when the prefill began.
    pub fn advance(
        &mut self,
        device: &mut Device,
        need: Prefill,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        while let Some(stage) = self.next_stage(device, need, outbox, timer)? {
            self.enter(stage, timer.now);
        }
        let stage = self.stage;
        device.change_run(|request, _| {
            request.may_send_points = stage != Stage::Preparing;
            request.is_about_to_start &= stage == Stage::Armed;
            request.is_eager = !matches!(stage, Stage::Armed | Stage::Playing);
        });
        Ok(())
    }

    fn enter(&mut self, stage: Stage, now: Time) {
        self.stage = stage;
        self.since = now;
    }

    fn next_stage(
        &mut self,
        device: &mut Device,
        need: Prefill,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<Option<Stage>, Fault> {
        let (timeout, now) = (device.options.answer_timeout(), timer.now);
        let (next, deadline) = match self.stage {
            Stage::Preparing => (prepare(device, now), self.since + timeout * TIMEOUTS_TO_PREPARE),
            Stage::Prefilling => {
                (self.prefill(device, need, now)?, self.since + timeout * TIMEOUTS_TO_PREFILL)
            }
            Stage::Armed => (None, self.since + timeout * TIMEOUTS_WHILE_ARMED),
            Stage::Starting => (self.see_start(device, outbox, timer), self.since + timeout),
            Stage::LettingGo => {
                (self.let_go(device, now)?, self.enabled_at + timeout * TIMEOUTS_TO_LET_GO)
            }
            Stage::Playing => return Ok(None),
        };
        if next.is_none() && timer.reached(deadline) { Err(Fault::NeverStarted) } else { Ok(next) }
    }

    fn prefill(
        &self,
        device: &mut Device,
        need: Prefill,
        now: Time,
    ) -> Result<Option<Stage>, Fault> {
        if device.player.status().is_some_and(|(status, _)| status.has_underrun) {
            device.clear_underrun();
        }
        let is_filled = device.player.is_prefilled(Prefill { since: self.since, ..need }, now)?;
        let is_set_up = device.settings.is_idle()
            || self.is_urgent && !device.settings.is_writing(Param::HasUnderrun);
        Ok((is_filled && is_set_up).then_some(Stage::Armed))
    }

    fn see_start(
        &self,
        device: &mut Device,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Option<Stage> {
        let now = timer.now;
        device.drive.holds_repeats = false;
        if buffer(device).popped > 0 {
            outbox.event(Event::RunStarted { device: device.number });
            let from = Some(now + device.options.reorder_window);
            device.change_run(|_, checks| checks.from = from);
            return Some(Stage::Playing);
        }
        let (status, at) =
            device.player.status().filter(|_| device.player.shows(SetValue::Enable))?;
        let stays = status.active_is_last && at > self.since + device.options.settling_time();
        // A repeat of set-value 1 that came after the 0 would begin a point, for the next 0 to cut short.
        device.drive.holds_repeats = stays;
        let is_clear_at = device.drive.last_control + device.options.reorder_window;
        (stays && timer.reached(is_clear_at)).then(|| {
            device.send_demand(Demand::Profile(SetValue::Disable), now);
            Stage::LettingGo
        })
    }

    fn let_go(&mut self, device: &mut Device, now: Time) -> Result<Option<Stage>, Fault> {
        // Set-value 0 drops a point that began just before it, which must not pass unseen.
        if buffer(device).popped > 0 {
            return Err(Fault::Interrupted);
        }
        Ok(device.player.shows(SetValue::Disable).then(|| {
            device.send_demand(Demand::Profile(SetValue::Enable), now);
            self.enabled_at = now;
            Stage::Starting
        }))
    }
}

fn prepare(device: &mut Device, now: Time) -> Option<Stage> {
    device.player.buffer()?;
    let Demand::Profile(value) = device.demand else { return Some(Stage::Prefilling) };
    // Holding nothing, the Talon would take the first point and drive it.
    if value == SetValue::Hold && device.player.active().is_none() {
        device.send_demand(Demand::Profile(SetValue::Disable), now);
        return None;
    }
    device.player.shows(value).then_some(Stage::Prefilling)
}

/// Fails if a player that has started runs dry, unless it `may_underrun`, or stops taking points.
pub(in crate::engine) fn check_playing(
    device: &mut Device,
    may_underrun: bool,
    reserve: &mut Reserve,
    timer: &mut Timer,
) -> Result<(), Fault> {
    let Some((status, _)) = device.player.status() else { return Ok(()) };
    if status.has_underrun || status.is_underrun {
        reserve.add(0);
        if !may_underrun {
            return Err(Fault::Underrun);
        }
        // Cleared, so that the next underrun is counted too.
        if !status.is_underrun {
            device.clear_underrun();
        }
    }
    let lasts = device.player.active().map_or(Duration::ZERO, |point| point.duration());
    let is_waiting_for_point = buffer(device).count() == 0 && device.player.is_busy();
    let stuck_at = buffer(device).popped_at + lasts + device.options.answer_timeout() * 2;
    if timer.reached(stuck_at.only_if(!is_waiting_for_point)) {
        return Err(Fault::Interrupted);
    }
    Ok(())
}

/// One that is being cleared counts as empty.
pub(in crate::engine) fn buffer(device: &Device) -> Buffer {
    device.player.buffer().unwrap_or_default()
}
