//! One Talon's way through a managed run: its start, its points, and its finish.

use super::finish::{End, Finish};
use super::start::{Start, buffer, check_playing};
use crate::engine::Device;
use crate::engine::device::Checks;
use crate::engine::outbox::Outbox;
use crate::engine::player::{Prefill, RunRequest};
use crate::error::require;
use crate::plan::Plan;
use crate::time::{Time, Timer};
use crate::watch::Reserve;
use crate::wire::Demand;
use crate::{Caution, Ending, Error, Fault, Player, Report, Result, SetValue};

pub(super) struct Member {
    pub plan: Plan,
    pub start: Start,
    finish: Option<Finish>,
    /// Points handed to the player so far.
    fed: usize,
    /// When it was last seen to be playing.
    played_at: Time,
    underruns_before: u64,
    reserve: Reserve,
}

impl Member {
    pub fn check(plan: &Plan, device: &Device) -> Result<()> {
        device.require_motion()?;
        device.require_no_run()?;
        device.require_proof()?;
        device.require_sound_sensor(true)?;
        plan.bar
            .map_or(Ok(()), |caution| Err(Error::Cautioned { device: plan.device, caution }))?;
        let is_unchanged =
            plan.scale == device.sensing.scale && std::ptr::eq(plan.dialect, device.dialect);
        require(
            is_unchanged,
            "the sensor or the firmware changed while the run was being checked; start it again",
        )?;
        if plan.needs_position { device.require_position() } else { Ok(()) }
    }

    pub fn begin(plan: Plan, device: &mut Device, now: Time) -> Self {
        plan.slots().for_each(|slot| device.note_slot_in_use(slot));
        let meanwhile = demand_before(&plan, device, now);
        let request =
            RunRequest { interpolates: plan.options.interpolate, ..RunRequest::default() };
        device.begin_run(request, Checks::new(plan.rules));
        device.player.clear(true);
        if let Some(demand) = meanwhile {
            device.send_demand(demand, now);
        }
        Self {
            plan,
            start: Start::new(device, false, now),
            finish: None,
            fed: 0,
            played_at: now,
            underruns_before: device.playback.underruns,
            reserve: Reserve::default(),
        }
    }

    pub fn has_arrived(&self) -> bool {
        self.finish.as_ref().is_some_and(Finish::has_arrived)
    }

    pub fn is_done(&self) -> bool {
        self.finish.as_ref().is_some_and(Finish::is_done)
    }

    pub fn shortfall(&self) -> Option<Caution> {
        self.finish.as_ref()?.shortfall
    }

    pub fn enable(&mut self, device: &mut Device, now: Time) {
        self.start.enable(device, now);
        self.underruns_before = device.playback.underruns;
        self.reserve.add(buffer(device).count());
    }

    pub fn advance(
        &mut self,
        device: &mut Device,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        let Plan { shortest_opening_point, slowest_pace, base_ms, .. } = self.plan;
        let (total, since) = (self.plan.points.len(), timer.now);
        self.fed += device.player.top_mut().feed(&self.plan.points[self.fed..], base_ms);
        let need = Prefill { total, shortest_opening_point, slowest_pace, since };
        self.start.advance(device, need, outbox, timer)?;
        if self.start.is_enabled() && self.finish.is_none() {
            self.played_at = timer.now;
        }
        if self.start.is_playing() && self.finish.is_none() {
            self.play(device, timer)?;
        }
        if let Some(finish) = &mut self.finish {
            finish.advance(device, timer)?;
        }
        let is_on_time = !self.plan.options.continue_on_underrun && !self.is_done();
        let ends_at = (self.start.enabled_at + self.plan.duration).max(timer.now);
        let end = self.plan.end_position.filter(|_| is_on_time);
        device.change_run(|_, checks| checks.set_end(end, ends_at));
        Ok(())
    }

    fn play(&mut self, device: &mut Device, timer: &mut Timer) -> Result<(), Fault> {
        check_playing(device, self.plan.options.continue_on_underrun, &mut self.reserve, timer)?;
        let (counts, total) = (buffer(device), self.plan.total());
        if device.player.buffer().is_some() && counts.taken < total {
            self.reserve.add(counts.count());
        }
        let Some((status, _)) = device.player.status().filter(|_| counts.popped >= total) else {
            return Ok(());
        };
        if !(status.active_valid && status.active_is_last) {
            return Err(Fault::OutOfStep);
        }
        let demand = match self.plan.options.ending {
            Ending::Neutral => Demand::Neutral,
            _ => Demand::Profile(SetValue::Hold),
        };
        let Plan { last, rules, .. } = self.plan;
        let end = End { last, rules, demand: Some(demand), is_move: false };
        self.finish = Some(Finish::new(end, timer.now));
        Ok(())
    }

    pub fn report(&self, device: &Device) -> Report {
        let ended_at = self.finish.as_ref().map_or(self.played_at, |finish| finish.ended_at);
        Report {
            points: device.playback.popped.min(self.plan.total()),
            duration: ended_at - self.start.enabled_at,
            lowest_buffer_count: self.reserve.lowest(),
            underruns: device.playback.underruns - self.underruns_before,
            ..device.report_of_errors(device.error_from(&self.plan.last))
        }
    }
}

/// A Talon that holds goes on doing so until the first point plays. Any other is neutral. `None`
/// leaves an axis's hold as it is.
fn demand_before(plan: &Plan, device: &Device, now: Time) -> Option<Demand> {
    if device.axis_step.is_some() {
        // The host's player zeroes the sensor by a write, under which no loop may be closed.
        let zeroes = plan.points.first().is_some_and(|first| first.zero_position);
        let must_open =
            zeroes && device.player.kind() == Player::Host || device.step_slot_is_wanted();
        return must_open.then(|| device.open_loop_equivalent(now));
    }
    let rests_on_last =
        buffer(device).count() == 0 && device.player.active().is_some_and(|point| point.is_last);
    let keeps_holding = match device.demand {
        Demand::Profile(SetValue::Hold) => device.player.active().is_some(),
        Demand::Profile(SetValue::Enable) => rests_on_last && device.playback.is_on_own_point,
        _ => false,
    };
    Some(Demand::Profile(if keeps_holding { SetValue::Hold } else { SetValue::Disable }))
}
