//! Watches a playing run for a mechanism that does not follow.

use std::time::Duration;

use super::Plan;
use crate::engine::Device;
use crate::time::{Time, Timer, ms};
use crate::wire::{General, NativePoint, Param};
use crate::{Direction, Fault, LimitOverride};

/// How long the output may stay at zero while the points ask for speed.
const LONGEST_WITHOUT_OUTPUT: Duration = ms(200);
/// Fewer reports than this say too little about a short profile.
const REPORTS_THAT_PROVE_NO_OUTPUT: u32 = 5;

pub(super) struct Watch {
    pub largest_error: Option<i32>,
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
            largest_error: None,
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
        (self.general_seen, self.error_seen) = (Time::NEVER, Time::NEVER);
    }

    pub fn check(&mut self, plan: &Plan, device: &Device, timer: &mut Timer) -> Result<(), Fault> {
        let Some(point) = device.stream.active() else { return Ok(()) };
        if let Some((general, at)) =
            device.readings.general.filter(|(_, at)| *at > self.general_seen)
        {
            self.general_seen = at;
            check_health(&general)?;
            check_limits(plan, device, &general, &point)?;
            self.check_output(plan, device, &general, &point, at)?;
        }
        if let Some((error, at)) = device.readings.error.filter(|(_, at)| *at > self.error_seen) {
            self.error_seen = at;
            if !point.velocity_only
                && self.largest_error.is_none_or(|largest| error.abs() > largest.abs())
            {
                self.largest_error = Some(error);
                if plan.error_limit.is_some_and(|limit| error.abs() > limit) {
                    return Err(Fault::FollowingError);
                }
            }
        }
        let overdue = self.error_seen + device.error_period() * 3 + device.options.fault_timeout;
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
        let is_short =
            plan.final_error(device).is_some_and(|error| error.abs() > plan.near_enough());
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
        let measured = device.readings.feedback.map_or(0, |(feedback, _)| feedback.velocity.abs());
        let is_starved =
            general.output == 0 && wanted * 10 > plan.top_speed && measured * 2 < wanted;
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
    let position = device.readings.feedback.map(|(feedback, _)| feedback.position);
    // The reported error is of this very instant, unless it comes in a slower frame.
    let shortfall =
        general.closed_loop_error.or(position.map(|position| point.position - position));
    let shortfall =
        shortfall.filter(|error| !point.velocity_only && error.abs() > plan.near_enough());
    let push = if point.velocity == 0 { shortfall.unwrap_or(0) } else { point.velocity.into() };
    if general.output != 0 || push == 0 {
        return Ok(());
    }
    let is_flipped = device.setup().output_reversed && !device.dialect.inverts_in_every_mode;
    let direction = if (push > 0) != is_flipped { Direction::Forward } else { Direction::Reverse };
    let (at_switch, at_soft_limit) = if device.dialect.reports_faults {
        direction.pick(
            (general.fault_forward_limit, general.fault_forward_soft_limit),
            (general.fault_reverse_limit, general.fault_reverse_soft_limit),
        )
    } else {
        let is_closed = !direction.pick(general.forward_limit_open, general.reverse_limit_open);
        let limit = device
            .setting(Param::SoftLimit(direction))
            .filter(|_| device.setting(Param::SoftLimitEnabled(direction)) == Some(1));
        let is_past = limit
            .zip(position)
            .is_some_and(|(limit, at)| (i64::from(at) - limit) * i64::from(direction.sign()) >= 0);
        // A closed contact may be a normally closed switch at rest, so the push must be a real one.
        let pushes_hard =
            point.velocity == 0 || push.abs() * 10 > plan.top_speed || shortfall.is_some();
        (is_closed && pushes_hard && device.setup().limits != LimitOverride::BothOff, is_past)
    };
    match (at_switch, at_soft_limit) {
        (true, _) => Err(Fault::LimitSwitch(direction)),
        (_, true) => Err(Fault::SoftLimit(direction)),
        _ => Ok(()),
    }
}
