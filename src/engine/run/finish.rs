//! From the last point of a run or a move to its outcome.

use std::time::Duration;

use crate::engine::Device;
use crate::engine::timing::{LONGEST_DOUBT, SETTLED_FOR};
use crate::plan::Rules;
use crate::time::{Time, Timer};
use crate::watch::CATCH_UP;
use crate::wire::{Demand, NativePoint};
use crate::{Caution, Fault, Player, SetValue, StatusFrame};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The last point is being played out.
    PlayingOut,
    Settling {
        within_since: Option<Time>,
    },
    /// Confirming hold or neutral, and waiting for the final readings.
    Confirming,
    Done,
}

/// How it is to end.
#[derive(Clone, Copy)]
pub(in crate::engine) struct End {
    pub last: NativePoint,
    pub rules: Rules,
    /// What follows the last point, unless its demand stays as it is.
    pub demand: Option<Demand>,
    /// A move is waited for while it may yet reach its goal. A run is not.
    pub is_move: bool,
}

pub(in crate::engine) struct Finish {
    end: End,
    stage: Stage,
    /// When the stage began.
    since: Time,
    /// When the last point's time was up.
    pub ended_at: Time,
    /// How far from its end the mechanism was when that was last judged, if too far.
    pub shortfall: Option<Caution>,
}

impl Finish {
    pub fn new(end: End, now: Time) -> Self {
        Self { end, stage: Stage::PlayingOut, since: now, ended_at: now, shortfall: None }
    }

    /// Whether its final demand has been given.
    pub fn has_arrived(&self) -> bool {
        matches!(self.stage, Stage::Confirming | Stage::Done)
    }

    pub fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    pub fn advance(&mut self, device: &mut Device, timer: &mut Timer) -> Result<(), Fault> {
        self.shortfall = self.judge_shortfall(device);
        while let Some(stage) = self.next_stage(device, timer)? {
            self.stage = stage;
            self.since = timer.now;
        }
        Ok(())
    }

    fn next_stage(
        &mut self,
        device: &mut Device,
        timer: &mut Timer,
    ) -> Result<Option<Stage>, Fault> {
        let may_yet_arrive = self.may_yet_arrive(device, timer.now);
        let (next, deadline, fault) = match self.stage {
            Stage::PlayingOut => return self.play_out(device, timer),
            Stage::Settling { within_since } => {
                let next = if may_yet_arrive {
                    None
                } else {
                    self.settle(device, within_since, timer.now)
                };
                // Only a position seen outside the tolerance can miss the timeout.
                let is_outside = self.end.rules.tolerance.is_some()
                    && self.stage == Stage::Settling { within_since: None }
                    && device.readings.current_feedback().is_some_and(|(_, at)| at >= self.since);
                let grace = if is_outside { Duration::ZERO } else { time_for_readings(device) };
                (next, self.since + self.end.rules.settle_timeout + grace, Fault::NotSettled)
            }
            Stage::Confirming => {
                let deadline = self.since + time_for_readings(device);
                // It may have been passing through its goal.
                let after = if may_yet_arrive {
                    Stage::Settling { within_since: None }
                } else {
                    Stage::Done
                };
                (self.is_confirmed(device, timer)?.then_some(after), deadline, Fault::Interrupted)
            }
            Stage::Done => return Ok(None),
        };
        if next.is_none() && timer.reached(deadline) { Err(fault) } else { Ok(next) }
    }

    /// A mechanism that may be failing is watched a little longer, if its last point stands still.
    fn play_out(&mut self, device: &Device, timer: &mut Timer) -> Result<Option<Stage>, Fault> {
        let (last, watch) = (self.end.last, &device.watch);
        let end = self.since + last.duration();
        self.ended_at = end.min(timer.now);
        let is_judged_here = last.velocity == 0 && self.end.rules.tolerance.is_none();
        if let Some(fault) = watch.outrun().filter(|_| is_judged_here) {
            return if timer.reached(end + CATCH_UP) { Err(fault) } else { Ok(None) };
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
        if let Some(tolerance) = self.end.rules.tolerance {
            let (_, at) = device.readings.current_feedback().filter(|(_, at)| *at >= self.since)?;
            let is_within =
                device.error_from(&self.end.last).is_none_or(|it| it.abs() <= tolerance);
            let within_since = is_within.then(|| within_since.unwrap_or(at));
            self.stage = Stage::Settling { within_since };
            within_since.filter(|since| at >= *since + SETTLED_FOR)?;
        }
        if let Some(demand) = self.end.demand {
            device.send_demand(demand, now);
        }
        Some(Stage::Confirming)
    }

    /// Whether a move is far from its goal, and has neither come to rest nor had its time.
    fn may_yet_arrive(&self, device: &Device, now: Time) -> bool {
        let is_open = !device.watch.has_settled() || device.watch.is_in_doubt();
        let is_in_time = now < self.ended_at + self.end.rules.settle_timeout;
        let is_waited_for = self.end.is_move && self.end.rules.tolerance.is_none();
        is_waited_for && self.shortfall.is_some() && is_open && is_in_time
    }

    /// Whether the final demand is in effect, and the readings that judge it have come.
    fn is_confirmed(&self, device: &Device, timer: &mut Timer) -> Result<bool, Fault> {
        let is_in_effect = match self.end.demand {
            Some(Demand::Profile(SetValue::Hold)) => device.player.shows(SetValue::Hold),
            Some(_) => device.drive.change_is_through(),
            None => device.drive.is_sent(),
        };
        // No status shows that the host's demands arrive.
        let is_hosted = self.end.demand.is_none() || device.player.kind() == Player::Host;
        let is_heard = !is_hosted || device.link.has_answered_since(self.since);
        // The last points may still be queued ahead of a neutral, and come after the Talon timed out.
        if !is_heard && timer.reached(device.drive.last_enable + device.options.fault_timeout) {
            return Err(device.link.blame(timer.now));
        }
        if !(is_in_effect && is_heard && device.link.is_present(timer) && self.has_readings(device))
        {
            return Ok(false);
        }
        device.check_had_output(&self.end.last)?;
        Ok(true)
    }

    /// Whether all that judges it has been reported since it ended.
    fn has_readings(&self, device: &Device) -> bool {
        let readings = &device.readings;
        let is_new = |at: Time| at > self.ended_at;
        let needs_error = device.needs_reported_error() && device.demand.drives();
        readings.current_feedback().is_some_and(|(_, at)| is_new(at))
            && readings.general().is_some_and(|(_, at)| is_new(at))
            && (!needs_error || readings.error().is_some_and(|(_, at)| is_new(at)))
    }

    /// How far from its end the mechanism is, if that is further than soft gains explain.
    fn judge_shortfall(&self, device: &Device) -> Option<Caution> {
        let End { last, rules, .. } = self.end;
        let error = device.error_from(&last).filter(|_| last.velocity == 0)?;
        Some(device.watch.shortfall(error.into(), rules.near.into())?.caution(device.sensing.scale))
    }
}

/// How long the next few position and output reports can take.
fn time_for_readings(device: &Device) -> Duration {
    let period = |frame| device.settings.period(frame);
    device.options.answer_timeout()
        + period(StatusFrame::Feedback).max(period(StatusFrame::General)) * 3
}
