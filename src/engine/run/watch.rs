//! Watches a playing run, and the hold after it, for a mechanism that does not follow.

use std::time::Duration;

use super::Plan;
use super::failing::{Evidence, Failing};
use super::tracking::Tracking;
use crate::engine::Device;
use crate::engine::timing::{ERROR_PERIOD, LONGEST_WITHOUT_OUTPUT};
use crate::time::{Time, Timer};
use crate::wire::{General, NativePoint};
use crate::{Direction, Fault, Gains, StatusFrame};

/// Fewer reports than this say too little about a short profile.
const REPORTS_THAT_PROVE_NO_OUTPUT: u32 = 5;

pub(super) struct Watch {
    pub tracking: Tracking,
    pub failing: Failing,
    feedback_seen: Time,
    general_seen: Time,
    error_seen: Time,
    without_output_since: Option<Time>,
    has_had_output: bool,
    reports: u32,
    /// Reports of zero output while the points asked for speed.
    starved_reports: u32,
}

impl Watch {
    /// Reports from before `from` may describe an earlier command.
    pub fn new(from: Time) -> Self {
        Self {
            tracking: Tracking::default(),
            failing: Failing::default(),
            feedback_seen: from,
            general_seen: from,
            error_seen: from,
            without_output_since: None,
            has_had_output: false,
            reports: 0,
            starved_reports: 0,
        }
    }

    /// A motor that was told to coast owes nothing more.
    pub fn rest(&mut self) {
        [self.general_seen, self.feedback_seen, self.error_seen] = [Time::NEVER; 3];
    }

    /// Errors that nothing needed before this instant are not overdue.
    pub fn expect_errors_from(&mut self, instant: Time) {
        self.error_seen = self.error_seen.max(instant);
    }

    /// `time_left` is until the profile ends, if that is known.
    pub fn check(
        &mut self,
        plan: &Plan,
        device: &Device,
        time_left: Option<Duration>,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        let Some(point) = device.player.active() else { return Ok(()) };
        if let Some((general, at)) =
            device.readings.general().filter(|(_, at)| *at > self.general_seen)
        {
            self.general_seen = at;
            if device.dialect.has_sound_faults {
                check_health(&general)?;
            }
            check_limits(plan, device, &general, &point)?;
            self.check_output(plan, device, &general, &point, at)?;
        }
        if let Some((feedback, at)) =
            device.readings.current_feedback().filter(|(_, at)| *at > self.feedback_seen)
        {
            self.feedback_seen = at;
            let target = device.target(at);
            if let Some(target) = target.filter(|_| plan.options.stop_when_failing) {
                let seen = Evidence { device, plan, point, target, feedback, at, time_left };
                self.failing.observe(&seen)?;
            }
            if let Some(target) = target.and_then(|target| target.position) {
                let error = target - f64::from(feedback.position);
                self.tracking.add(error);
                if point.assist.is_some() && plan.is_past_error_limit(error) {
                    return Err(Fault::FollowingError);
                }
            }
        }
        if let Some((error, at)) = device.readings.error().filter(|(_, at)| *at > self.error_seen) {
            self.error_seen = at;
            // Under a motor model, the Talon's own error is from a position that leads the profile.
            let is_true = !point.velocity_only && point.assist.is_none();
            if is_true && plan.is_past_error_limit(error.into()) {
                return Err(Fault::FollowingError);
            }
        }
        let error_period = match device.dialect.error_frame() {
            StatusFrame::Loop => ERROR_PERIOD,
            frame => device.settings.period(frame),
        };
        let overdue = self.error_seen + error_period * 3 + device.options.fault_timeout;
        if plan.error_limit.is_some() && timer.reached(overdue) {
            Err(Fault::ErrorUnreported)
        } else {
            Ok(())
        }
    }

    /// Whether a following-error limit has yet to be checked after this instant.
    pub fn awaits_error(&self, plan: &Plan, instant: Time) -> bool {
        plan.error_limit.is_some() && self.error_seen <= instant
    }

    /// A motor that never had output must not have been asked to move, by speed or by position.
    pub fn check_at_end(&self, plan: &Plan, device: &Device) -> Result<(), Fault> {
        let is_short = plan.final_error(device).is_some_and(|error| {
            error.abs() > plan.near_enough() && owes_output(device, &plan.last)
        });
        let evidence = if is_short { self.reports } else { self.starved_reports };
        if !self.has_had_output && evidence >= REPORTS_THAT_PROVE_NO_OUTPUT {
            Err(Fault::NoOutput)
        } else {
            Ok(())
        }
    }

    fn check_output(
        &mut self,
        plan: &Plan,
        device: &Device,
        general: &General,
        point: &NativePoint,
        now: Time,
    ) -> Result<(), Fault> {
        let wanted = i32::from(point.velocity).abs();
        let measured =
            device.readings.feedback().map_or(0, |(feedback, _)| feedback.velocity.abs());
        let is_starved = general.output == 0
            && wanted * 10 > plan.top_speed
            && measured * 2 < wanted
            && owes_output(device, point);
        self.has_had_output |= general.output != 0;
        self.reports = self.reports.saturating_add(1);
        self.starved_reports = self.starved_reports.saturating_add(is_starved.into());
        self.without_output_since = is_starved.then(|| self.without_output_since.unwrap_or(now));
        match self.without_output_since {
            Some(since) if now >= since + LONGEST_WITHOUT_OUTPUT => Err(Fault::NoOutput),
            _ => Ok(()),
        }
    }
}

/// Whether no output is more than the deadband explains. A slot with no gains explains nothing.
fn owes_output(device: &Device, point: &NativePoint) -> bool {
    let position = device.readings.position().filter(|_| !point.velocity_only);
    let error = position.map_or(0.0, |position| f64::from(point.position) - f64::from(position));
    // The feed-forward may be ignored, so P alone must ask for output as well.
    let asks = |times_f| {
        device
            .loop_output(point.slot, error, times_f)
            .is_none_or(|output| device.is_clear_of_deadband(output))
    };
    let has_p = device.settings.gains(point.slot).is_some_and(|gains| gains.p > 0.0);
    device.deadband() <= 1.0
        || device.settings.gains(point.slot) == Some(Gains::default())
        || asks(point.velocity.into())
            && (!(device.dialect.is_inferred && has_p && position.is_some()) || asks(0.0))
}

fn check_health(general: &General) -> Result<(), Fault> {
    let faults = [
        (general.fault_hardware, Fault::Hardware),
        (general.fault_over_temp, Fault::OverTemperature),
        (general.fault_under_voltage, Fault::UnderVoltage),
    ];
    faults.into_iter().find(|(is_set, _)| *is_set).map_or(Ok(()), |(_, fault)| Err(fault))
}

/// A limit matters only if the point pushes into it: a run may well start on its home switch.
fn check_limits(
    plan: &Plan,
    device: &Device,
    general: &General,
    point: &NativePoint,
) -> Result<(), Fault> {
    let position = device.readings.position();
    // The reported error is of this very instant, unless it comes in a slower frame.
    let shortfall = general
        .closed_loop_error
        .or(position.map(|position| point.position.saturating_sub(position)));
    let shortfall =
        shortfall.filter(|error| !point.velocity_only && error.abs() > plan.near_enough());
    let push = if point.velocity == 0 { shortfall.unwrap_or(0) } else { point.velocity.into() };
    if general.output != 0 || push == 0 {
        return Ok(());
    }
    device.blocked(device.driven_direction(Direction::of(push.into()))).map_or(Ok(()), Err)
}
