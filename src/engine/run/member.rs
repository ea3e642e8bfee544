//! One Talon's way through a managed run: the manual's sequence, step by step.

use std::time::Duration;

use super::RunReply;
use super::legs::{Leg, Legs};
use crate::engine::Device;
use crate::engine::device::Checks;
use crate::engine::outbox::Outbox;
use crate::engine::player::{Buffer, Lease, Prefill};
use crate::engine::timing::{LEAST_EXECUTER_LEAD, LONGEST_DOUBT, SETTLED_FOR, SHORT_STALL};
use crate::error::require;
use crate::plan::{MOVE_POINT, Plan};
use crate::time::{Time, Timer};
use crate::watch::{CATCH_UP, Reserve};
use crate::wire::{Demand, Param};
use crate::{Caution, Ending, Error, Event, Fault, Player, Report, Result, SetValue, StatusFrame};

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
    /// The last point is being played out.
    Finishing,
    Settling {
        within_since: Option<Time>,
    },
    /// Confirming hold or neutral, and waiting for the final readings.
    Ending,
    Done,
}

pub(super) struct Member {
    pub legs: Legs,
    stage: Stage,
    /// When the stage began.
    since: Time,
    /// When a move is to begin, and when it is too late for one that takes over in motion.
    starts: [Time; 2],
    enabled_at: Time,
    ended_at: Time,
    underruns_before: u64,
    reserve: Reserve,
}

impl Member {
    pub fn check(plan: &Plan, device: &Device) -> Result<()> {
        device.require_motion()?;
        if !plan.is_move() {
            device.require_no_run()?;
        }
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

    /// A Talon that holds goes on doing so until the first point plays. Any other is neutral.
    pub fn demand_before_a_run(device: &Device) -> Demand {
        let rests_on_last = buffer(device).count() == 0
            && device.player.active().is_some_and(|point| point.is_last);
        let keeps_holding = match device.demand {
            Demand::Profile(SetValue::Hold) => device.player.active().is_some(),
            Demand::Profile(SetValue::Enable) => rests_on_last && device.playback.is_on_own_point,
            _ => false,
        };
        Demand::Profile(if keeps_holding { SetValue::Hold } else { SetValue::Disable })
    }

    pub fn begin(
        plan: Plan,
        reply: RunReply,
        device: &mut Device,
        meanwhile: Demand,
        now: Time,
    ) -> Self {
        let lease = Lease { interpolates: plan.options.interpolate, ..Lease::default() };
        device.begin_run(lease, Checks::new(plan.rules));
        device.send_demand(meanwhile, now);
        // There is then no time to spare, and the prefill clears a flag that it sees.
        if !plan.takes_over_in_motion() {
            device.clear_underrun();
        }
        Self {
            legs: Legs::new(plan, reply),
            stage: Stage::Preparing,
            since: now,
            starts: [Time::ZERO, Time::NEVER],
            enabled_at: now,
            ended_at: now,
            underruns_before: device.playback.underruns,
            reserve: Reserve::default(),
        }
    }

    pub fn start_at(&mut self, instant: Time, device: &Device) {
        let is_in_motion = self.plan().takes_over_in_motion();
        self.starts = [
            instant,
            (instant + SHORT_STALL + device.options.reorder_window).only_if(is_in_motion),
        ];
    }

    pub fn splice(&mut self, leg: Leg, device: &mut Device) {
        device.change_run(|_, checks| checks.wants_errors |= leg.plan.rules.error_limit.is_some());
        self.legs.splice(leg, self.report(device), device.playback.point());
        if matches!(self.stage, Stage::Finishing | Stage::Settling { .. }) {
            self.stage = Stage::Playing;
        }
    }

    /// That of the leg being played.
    pub fn plan(&self) -> &Plan {
        &self.legs.current.plan
    }

    pub fn can_take_a_leg(&self) -> bool {
        self.plan().is_move() && !self.has_arrived()
    }

    pub fn is_filling(&self) -> bool {
        matches!(self.stage, Stage::Preparing | Stage::Prefilling)
    }

    pub fn has_arrived(&self) -> bool {
        matches!(self.stage, Stage::Ending | Stage::Done)
    }

    pub fn is_armed(&self) -> bool {
        self.stage == Stage::Armed
    }

    pub fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    /// Whether set-value 1 can go out this instant. Asking makes the device work towards it.
    pub fn can_start(&self, device: &mut Device, timer: &mut Timer) -> bool {
        if !timer.reached(self.starts[0].earlier_by(device.options.reorder_window)) {
            return false;
        }
        device.drive.is_hushed = true;
        device.change_run(|lease, _| lease.is_about_to_start = true);
        let clear_at = device.drive.last_control + device.options.reorder_window;
        timer.reached(clear_at.max(self.starts[0]))
            && device.may_send_driving_control()
            && device.drive.enable_sends >= 2
            && device.link.is_present(timer)
    }

    pub fn start(&mut self, device: &mut Device, now: Time) {
        device.send_demand(Demand::Profile(SetValue::Enable), now);
        (self.enabled_at, self.underruns_before) = (now, device.playback.underruns);
        self.reserve.add(buffer(device).count());
        self.starts[1] = Time::NEVER;
        (self.stage, self.since) = (Stage::Starting, now);
    }

    pub fn advance(
        &mut self,
        device: &mut Device,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        if timer.reached(self.starts[1]) {
            return Err(Fault::Underrun);
        }
        if matches!(self.stage, Stage::Starting | Stage::Playing) {
            self.ended_at = timer.now;
        }
        while self.legs.is_past_leg(buffer(device).popped) {
            let had_limit = self.plan().rules.error_limit.is_some();
            self.legs.begin_next_leg(self.report(device));
            outbox.replied();
            (self.enabled_at, self.underruns_before) = (timer.now, device.playback.underruns);
            self.reserve = Reserve::default();
            device.change_run(|_, checks| {
                (checks.rules, checks.tracking) = (self.plan().rules, Default::default());
                // Errors that nothing needed before now are not overdue.
                checks.from = checks.from.map(|from| if had_limit { from } else { timer.now });
            });
        }
        self.legs.feed(device, timer);
        while let Some(stage) = self.next_stage(device, outbox, timer)? {
            (self.stage, self.since) = (stage, timer.now);
        }
        let (plan, stage) = (self.plan(), self.stage);
        let is_on_time = self.legs.is_on_final_leg() && !plan.options.continue_on_underrun;
        let grace = plan.tolerance.map_or(CATCH_UP, |_| plan.options.settle_timeout);
        let ends_by = (self.enabled_at + plan.duration).max(timer.now) + grace;
        device.change_run(|lease, checks| {
            use Stage::*;
            checks.end =
                plan.end_position.filter(|_| is_on_time && stage != Done).map(|end| (end, ends_by));
            lease.may_send_points = stage != Preparing;
            lease.is_about_to_start &= stage == Armed;
            lease.is_eager = matches!(stage, Preparing | Prefilling | Starting | LettingGo);
        });
        Ok(())
    }

    fn next_stage(
        &mut self,
        device: &mut Device,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<Option<Stage>, Fault> {
        let patience = device.options.patience();
        let (next, deadline, fault) = match self.stage {
            Stage::Preparing => {
                (self.prepare(device, timer.now), self.since + patience * 2, Fault::NeverStarted)
            }
            // The stream has its own timeout for a point that is not acknowledged.
            Stage::Prefilling => {
                (self.prefill(device, timer.now)?, self.since + patience * 20, Fault::NeverStarted)
            }
            Stage::Armed => (None, self.since + patience * 24, Fault::NeverStarted),
            Stage::Starting => (
                self.see_start(device, outbox, timer.now),
                self.since + patience,
                Fault::NeverStarted,
            ),
            Stage::LettingGo => (
                self.let_go(device, timer.now)?,
                self.enabled_at + patience * 2,
                Fault::NeverStarted,
            ),
            Stage::Playing => {
                let lasts = device.player.active().map_or(Duration::ZERO, |point| point.duration());
                let is_waiting_for_point = buffer(device).count() == 0 && device.player.is_busy();
                let stuck_at = buffer(device).popped_at + lasts + patience * 2;
                (self.play(device)?, stuck_at.only_if(!is_waiting_for_point), Fault::Interrupted)
            }
            Stage::Finishing => return self.play_out(device, timer),
            Stage::Settling { within_since } => {
                let next = self.settle(device, within_since, timer.now);
                // Only a position seen outside the tolerance can miss the timeout.
                let is_outside = self.plan().tolerance.is_some()
                    && self.stage == Stage::Settling { within_since: None }
                    && device.readings.current_feedback().is_some_and(|(_, at)| at >= self.since);
                let grace = if is_outside { Duration::ZERO } else { time_for_readings(device) };
                (next, self.since + self.plan().options.settle_timeout + grace, Fault::NotSettled)
            }
            Stage::Ending => (
                self.confirm_end(device, timer)?,
                self.since + time_for_readings(device),
                Fault::Interrupted,
            ),
            Stage::Done => return Ok(None),
        };
        if next.is_none() && timer.reached(deadline) { Err(fault) } else { Ok(next) }
    }

    fn prepare(&self, device: &mut Device, now: Time) -> Option<Stage> {
        device.player.buffer()?;
        let Demand::Profile(value) = device.demand else { return Some(Stage::Prefilling) };
        // Holding nothing, the Talon would take the first point and drive it.
        if value == SetValue::Hold && device.player.active().is_none() {
            device.send_demand(Demand::Profile(SetValue::Disable), now);
            return None;
        }
        device.player.shows(value).then_some(Stage::Prefilling)
    }

    fn prefill(&self, device: &mut Device, now: Time) -> Result<Option<Stage>, Fault> {
        if device.player.status().is_some_and(|(status, _)| status.has_underrun) {
            device.clear_underrun();
        }
        let (plan, fed) = (self.plan(), self.legs.fed() as usize);
        let total = match plan.is_move() {
            // It starts at a set time, and the buffer goes on filling until then.
            true if plan.takes_over_in_motion() => {
                fed.min(LEAST_EXECUTER_LEAD.div_duration_f64(MOVE_POINT) as usize)
            }
            true => fed,
            false => plan.points.len(),
        };
        let Plan { shortest_opening_point, slowest_pace, .. } = *plan;
        let need = Prefill { total, shortest_opening_point, slowest_pace, since: self.since };
        let is_filled = device.player.is_prefilled(need, now)?;
        let is_set_up = device.settings.is_idle()
            || self.plan().takes_over_in_motion()
                && !device.settings.is_writing(Param::HasUnderrun);
        Ok((is_filled && is_set_up).then_some(Stage::Armed))
    }

    fn see_start(&mut self, device: &mut Device, outbox: &mut Outbox, now: Time) -> Option<Stage> {
        if buffer(device).popped > 0 {
            outbox.event(Event::RunStarted { device: device.number });
            let from = Some(now + device.options.reorder_window);
            device.change_run(|_, checks| checks.from = from);
            return Some(Stage::Playing);
        }
        let (status, at) =
            device.player.status().filter(|_| device.player.shows(SetValue::Enable))?;
        let stays = status.active_is_last && at > self.since + device.options.settling_time();
        stays.then(|| {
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

    fn play(&mut self, device: &mut Device) -> Result<Option<Stage>, Fault> {
        let Some((status, _)) = device.player.status() else { return Ok(None) };
        if status.has_underrun || status.is_underrun {
            self.reserve.add(0);
            if !self.plan().options.continue_on_underrun {
                return Err(Fault::Underrun);
            }
            // Cleared, so that the next underrun is counted too.
            if !status.is_underrun {
                device.clear_underrun();
            }
        }
        if self.legs.has_more_to_send(device) {
            self.reserve.add(buffer(device).count());
        }
        if buffer(device).popped < self.legs.newest().end() {
            return Ok(None);
        }
        if status.active_valid && (status.active_is_last || self.plan().is_move()) {
            Ok(Some(Stage::Finishing))
        } else {
            Err(Fault::OutOfStep)
        }
    }

    /// A mechanism that may be failing is watched a little longer, if its last point stands still.
    fn play_out(&mut self, device: &Device, timer: &mut Timer) -> Result<Option<Stage>, Fault> {
        let (plan, watch) = (&self.legs.current.plan, &device.watch);
        let end = self.since + plan.last.duration();
        self.ended_at = end.min(timer.now);
        let is_judged_here = plan.last.velocity == 0 && plan.tolerance.is_none();
        if is_judged_here && watch.is_outrun() {
            return if timer.reached(end + CATCH_UP) { Err(Fault::TooFast) } else { Ok(None) };
        }
        let doubt =
            if is_judged_here && watch.is_in_doubt() { LONGEST_DOUBT } else { Duration::ZERO };
        Ok(timer.reached(end + doubt).then_some(Stage::Settling { within_since: None }))
    }

    fn settle(
        &mut self,
        device: &mut Device,
        within_since: Option<Time>,
        now: Time,
    ) -> Option<Stage> {
        if let Some(tolerance) = self.plan().tolerance {
            let (feedback, at) =
                device.readings.current_feedback().filter(|(_, at)| *at >= self.since)?;
            let is_within =
                self.plan().last.position.abs_diff(feedback.position) <= tolerance.unsigned_abs();
            let within_since = is_within.then(|| within_since.unwrap_or(at));
            self.stage = Stage::Settling { within_since };
            within_since.filter(|since| at >= *since + SETTLED_FOR)?;
        } else if self.may_yet_arrive(device, now) {
            return None;
        }
        match self.plan().options.ending {
            Ending::Neutral => device.send_demand(Demand::Neutral, now),
            _ => device.send_demand(Demand::Profile(SetValue::Hold), now),
        }
        Some(Stage::Ending)
    }

    /// Whether a move is far from its goal, and has neither come to rest nor had its time.
    fn may_yet_arrive(&self, device: &Device, now: Time) -> bool {
        let is_open = !device.watch.has_settled() || device.watch.is_in_doubt();
        let is_in_time = now < self.ended_at + self.plan().options.settle_timeout;
        self.plan().is_move() && self.shortfall(device).is_some() && is_open && is_in_time
    }

    fn confirm_end(&self, device: &Device, timer: &mut Timer) -> Result<Option<Stage>, Fault> {
        let is_in_effect = match self.plan().options.ending {
            Ending::Neutral => device.drive.change_is_through(),
            _ => device.player.shows(SetValue::Hold),
        };
        let readings = &device.readings;
        let heard_at =
            readings.current_feedback().map(|(_, at)| at).min(readings.general().map(|(_, at)| at));
        // No status shows that the host's demands arrive.
        let is_heard =
            device.player.kind() != Player::Host || device.link.has_answered_since(self.since);
        let awaits_error = self.plan().rules.error_limit.is_some()
            && device.demand.drives()
            && readings.error().is_none_or(|(_, at)| at <= self.ended_at);
        if !(is_in_effect && is_heard && device.link.is_present(timer))
            || heard_at <= Some(self.ended_at)
            || awaits_error
        {
            return Ok(None);
        }
        // It may have been passing through its goal.
        let swings = self.plan().tolerance.is_none() && self.may_yet_arrive(device, timer.now);
        let next = if swings { Stage::Settling { within_since: None } } else { Stage::Done };
        device.check_had_output(&self.plan().last).map(|()| Some(next))
    }

    /// How far from its end the mechanism is, if that is further than soft gains explain.
    pub fn shortfall(&self, device: &Device) -> Option<Caution> {
        let plan = self.plan();
        let error = device.error_from(&plan.last).filter(|_| plan.last.velocity == 0)?;
        Some(device.watch.shortfall(error.into(), plan.rules.near.into())?.caution(plan.scale))
    }

    pub fn report(&self, device: &Device) -> Report {
        let (plan, first) = (self.plan(), self.legs.current.first);
        let tracking = device.checks().map(|checks| checks.tracking).unwrap_or_default();
        let [largest_error, rms_error, final_error] =
            [tracking.largest(), tracking.rms(), device.error_from(&plan.last)]
                .map(|error| error.map(|error| plan.scale.reported_position(error)));
        Report {
            device: device.number,
            points: device.playback.popped.saturating_sub(first).min(plan.total()),
            duration: self.ended_at - self.enabled_at,
            largest_error,
            rms_error,
            final_error,
            lowest_buffer_count: self.reserve.lowest(),
            underruns: device.playback.underruns - self.underruns_before,
        }
    }
}

/// How long the next few position and output reports can take.
fn time_for_readings(device: &Device) -> Duration {
    let period = |frame| device.settings.period(frame);
    device.options.patience() + period(StatusFrame::Feedback).max(period(StatusFrame::General)) * 3
}

/// One that is being cleared counts as empty.
fn buffer(device: &Device) -> Buffer {
    device.player.buffer().unwrap_or_default()
}
