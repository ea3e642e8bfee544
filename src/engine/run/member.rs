//! One Talon's way through a managed run: the manual's sequence, step by step.

use std::time::Duration;

use super::Plan;
use super::watch::Watch;
use crate::engine::Device;
use crate::engine::outbox::Outbox;
use crate::engine::player::{Buffer, Lease};
use crate::engine::timing::SETTLED_FOR;
use crate::error::require;
use crate::time::{Time, Timer};
use crate::wire::Demand;
use crate::{Ending, Event, Fault, Report, Result, SetValue, StatusFrame};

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
    pub plan: Plan,
    stage: Stage,
    /// When the stage began.
    since: Time,
    /// Points moved into the top buffer so far.
    fed: usize,
    enabled_at: Time,
    ended_at: Time,
    underruns_before: u64,
    lowest_count: usize,
    watch: Watch,
}

impl Member {
    pub fn check(plan: &Plan, device: &Device) -> Result<()> {
        device.require_motion()?;
        device.require_no_run()?;
        device.require_proof()?;
        device.require_steady_sensor(true)?;
        plan.require_true_scale(device)?;
        let is_unchanged = plan.venue.scale == device.sensing.scale
            && std::ptr::eq(plan.venue.dialect, device.dialect);
        require(
            is_unchanged,
            "the sensor or the firmware changed while the run was being checked; start it again",
        )?;
        if plan.needs_position { device.require_position() } else { Ok(()) }
    }

    pub fn begin(plan: Plan, device: &mut Device, now: Time) -> Self {
        let rests_on_last = buffer(device).count() == 0
            && device.player.active().is_some_and(|point| point.is_last);
        let keeps_holding = match device.demand() {
            Demand::Profile(SetValue::Hold) => device.player.active().is_some(),
            Demand::Profile(SetValue::Enable) => rests_on_last && device.playback.is_on_own_point(),
            _ => false,
        };
        let lease = Lease { interpolates: plan.options.interpolate, ..Lease::default() };
        device.begin_lease(lease, plan.error_limit.is_some());
        device.send_demand(
            Demand::Profile(if keeps_holding { SetValue::Hold } else { SetValue::Disable }),
            now,
        );
        device.clear_underrun();
        Self {
            plan,
            stage: Stage::Preparing,
            since: now,
            fed: 0,
            enabled_at: now,
            ended_at: now,
            underruns_before: device.playback.underruns(),
            lowest_count: 0,
            watch: Watch::new(Time::NEVER),
        }
    }

    pub fn is_armed(&self) -> bool {
        self.stage == Stage::Armed
    }

    pub fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    /// Whether set-value 1 can go out this instant. Asking makes the device work towards it.
    pub fn can_start(&self, device: &mut Device, timer: &mut Timer) -> bool {
        device.drive.set_hushed(true);
        let is_clear =
            timer.reached(device.drive.clear_of_late_frames(device.options.reorder_window));
        let is_heard = device.may_send_driving_control(timer.now);
        if let Some(lease) = &mut device.lease {
            lease.wants_ping = is_clear && !is_heard && !device.player.is_busy();
        }
        is_clear && is_heard && device.drive.is_enabled() && device.is_present(timer.now)
    }

    pub fn start(&mut self, device: &mut Device, now: Time) {
        device.send_demand(Demand::Profile(SetValue::Enable), now);
        (self.enabled_at, self.lowest_count, self.underruns_before) =
            (now, buffer(device).count(), device.playback.underruns());
        (self.stage, self.since) = (Stage::Starting, now);
    }

    pub fn advance(
        &mut self,
        device: &mut Device,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        let unfed = self.plan.points.get(self.fed..).unwrap_or_default();
        self.fed += device.player.top_mut().feed(unfed, self.plan.base_ms);
        self.watch.check(&self.plan, device, timer)?;
        while let Some(stage) = self.next_stage(device, outbox, timer)? {
            (self.stage, self.since) = (stage, timer.now);
        }

        if let Some(lease) = &mut device.lease {
            lease.may_send_points = self.stage != Stage::Preparing;
            lease.wants_ping &= self.stage == Stage::Armed;
            lease.is_eager = matches!(
                self.stage,
                Stage::Preparing | Stage::Prefilling | Stage::Starting | Stage::LettingGo
            );
        }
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
                self.let_go(device, timer.now),
                self.enabled_at + patience * 2,
                Fault::NeverStarted,
            ),
            Stage::Playing => {
                let lasts = device.player.active().map_or(Duration::ZERO, |point| point.duration());
                let is_waiting_for_point = buffer(device).count() == 0 && device.player.is_busy();
                let stuck_at = buffer(device).popped_at + lasts + patience * 2;
                (self.play(device)?, stuck_at.only_if(!is_waiting_for_point), Fault::Interrupted)
            }
            Stage::Finishing => {
                let is_over = timer.reached(self.since + self.plan.last.duration());
                self.ended_at = timer.now;
                return Ok(is_over.then_some(Stage::Settling { within_since: None }));
            }
            Stage::Settling { within_since } => {
                let next = self.settle(device, within_since, timer.now);
                // Only a position seen outside the tolerance can miss the timeout.
                let is_outside = self.stage == Stage::Settling { within_since: None }
                    && device.readings.current_feedback().is_some_and(|(_, at)| at >= self.since);
                let grace = if is_outside { Duration::ZERO } else { time_for_readings(device) };
                (next, self.since + self.plan.options.settle_timeout + grace, Fault::NotSettled)
            }
            Stage::Ending => (
                self.confirm_end(device, timer.now)?,
                self.since + time_for_readings(device),
                Fault::Interrupted,
            ),
            Stage::Done => return Ok(None),
        };
        if next.is_none() && timer.reached(deadline) { Err(fault) } else { Ok(next) }
    }

    fn prepare(&self, device: &mut Device, now: Time) -> Option<Stage> {
        let Demand::Profile(value) = device.demand() else { return None };
        device.player.buffer()?;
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
        let is_filled = device.player.is_prefilled(self.plan.prefill(self.since), now)?;
        Ok((is_filled && device.settings.is_idle()).then_some(Stage::Armed))
    }

    fn see_start(&mut self, device: &mut Device, outbox: &mut Outbox, now: Time) -> Option<Stage> {
        if buffer(device).popped > 0 {
            outbox.event(Event::RunStarted { device: device.number });
            self.watch = Watch::new(now + device.options.reorder_window);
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

    fn let_go(&mut self, device: &mut Device, now: Time) -> Option<Stage> {
        // Set-value 0 drops a point that began just before it, which must not pass unseen.
        (device.player.shows(SetValue::Disable) && buffer(device).popped == 0).then(|| {
            device.send_demand(Demand::Profile(SetValue::Enable), now);
            self.enabled_at = now;
            Stage::Starting
        })
    }

    fn play(&mut self, device: &mut Device) -> Result<Option<Stage>, Fault> {
        let Some((status, _)) = device.player.status() else { return Ok(None) };
        if status.has_underrun || status.is_underrun {
            if !self.plan.options.continue_on_underrun {
                return Err(Fault::Underrun);
            }
            // Cleared, so that the next underrun is counted too.
            if !status.is_underrun {
                device.clear_underrun();
            }
        }
        if buffer(device).taken < self.plan.total() {
            self.lowest_count = self.lowest_count.min(buffer(device).count());
        }
        if buffer(device).popped < self.plan.total() {
            return Ok(None);
        }
        if status.active_valid && status.active_is_last {
            Ok(Some(Stage::Finishing))
        } else {
            Err(Fault::OutOfStep)
        }
    }

    fn settle(
        &mut self,
        device: &mut Device,
        within_since: Option<Time>,
        now: Time,
    ) -> Option<Stage> {
        if let Some(tolerance) = self.plan.tolerance {
            let (feedback, at) =
                device.readings.current_feedback().filter(|(_, at)| *at >= self.since)?;
            let is_within =
                self.plan.last.position.abs_diff(feedback.position) <= tolerance.unsigned_abs();
            let within_since = is_within.then(|| within_since.unwrap_or(at));
            self.stage = Stage::Settling { within_since };
            within_since.filter(|since| at >= *since + SETTLED_FOR)?;
        }
        match self.plan.options.ending {
            Ending::Neutral => {
                self.watch.rest();
                device.send_demand(Demand::Neutral, now);
            }
            _ => device.send_demand(Demand::Profile(SetValue::Hold), now),
        }
        Some(Stage::Ending)
    }

    fn confirm_end(&self, device: &Device, now: Time) -> Result<Option<Stage>, Fault> {
        let is_in_effect = match self.plan.options.ending {
            Ending::Neutral => device.drive.change_is_through(),
            _ => device.player.shows(SetValue::Hold),
        };
        let readings = &device.readings;
        let heard_at =
            readings.current_feedback().map(|(_, at)| at).min(readings.general().map(|(_, at)| at));
        if !is_in_effect
            || !device.is_present(now)
            || heard_at <= Some(self.ended_at)
            || self.watch.awaits_error(&self.plan, self.ended_at)
        {
            return Ok(None);
        }
        self.watch.check_at_end(&self.plan, device).map(|()| Some(Stage::Done))
    }

    pub fn report(&self, device: &Device) -> Report {
        let scale = self.plan.venue.scale;
        Report {
            device: device.number,
            points: self.plan.total(),
            duration: self.ended_at - self.enabled_at,
            largest_error: self
                .watch
                .tracking
                .largest()
                .map(|error| scale.reported_position(error)),
            rms_error: self.watch.tracking.rms().map(|error| scale.reported_position(error)),
            final_error: self.plan.final_error(device).map(|error| scale.reported_position(error)),
            lowest_buffer_count: self.lowest_count,
            underruns: device.playback.underruns() - self.underruns_before,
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
