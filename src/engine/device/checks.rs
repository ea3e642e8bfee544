//! Sets each report against what the closed loop was asked for, whichever mode it is in.
//!
//! The [watch](crate::watch) judges the mechanism. A run, and the hold after it, must also keep to
//! its options, have output, and meet no limit.

use super::Device;
use crate::engine::outbox::Outbox;
use crate::engine::timing::ERROR_PERIOD;
use crate::plan::Rules;
use crate::time::{Time, Timer};
use crate::watch::{CATCH_UP, Report, Starvation, Tracking};
use crate::wire::{Demand, General, NativePoint};
use crate::{Caution, Direction, Fault, Gains, StatusFrame};

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Checks {
    pub rules: Rules,
    /// Reports from before this may describe an earlier command. `None` until a point plays.
    pub from: Option<Time>,
    /// Where the mechanism must be, and by when.
    pub end: Option<(i32, Time)>,
    /// How far an axis has got, counted in points.
    pub point: Option<u64>,
    /// A following-error limit has been in force since this instant, if it came in mid-move.
    limited_since: Time,
    pub tracking: Tracking,
    starvation: Starvation,
}

impl Checks {
    pub fn new(rules: Rules) -> Self {
        Self { rules, ..Self::default() }
    }

    /// An axis goes on to its next command.
    pub fn begin_move(&mut self, rules: Rules, now: Time) {
        if self.rules.error_limit.is_none() {
            self.limited_since = now;
        }
        self.rules = rules;
        self.tracking = Tracking::default();
    }

    /// Says where its points end and when, if they are sure to.
    pub fn set_end(&mut self, position: Option<i32>, ends_at: Time) {
        let grace = self.rules.tolerance.map_or(CATCH_UP, |_| self.rules.settle_timeout);
        self.end = position.map(|position| (position, ends_at + grace));
    }

    fn check_error(&self, error: f64) -> Result<(), Fault> {
        let is_past = self.rules.error_limit.is_some_and(|limit| error.abs() > limit.into());
        if is_past { Err(Fault::FollowingError) } else { Ok(()) }
    }
}

impl Device {
    /// Those of a run whose point was being driven at this instant.
    fn checks_at(&self, at: Time) -> Option<(Checks, NativePoint)> {
        let checks = self.checks().filter(|checks| checks.from.is_some_and(|from| at > from))?;
        Some((*checks, self.active_point()?))
    }

    pub(super) fn check_position(
        &mut self,
        report: Report,
        outbox: &mut Outbox,
    ) -> Result<(), Fault> {
        let Some(task) = self.task(report.at) else {
            self.watch.interrupt();
            return Ok(());
        };
        let stops = self.checks().is_none_or(|checks| checks.rules.stops_when_failing);
        if stops
            && self.options.stop_when_failing
            && (task.gains.p > 0.0 || task.gains.i > 0.0 || task.position.is_none())
        {
            self.watch.observe(&task, &report).inspect_err(|fault| {
                if matches!(fault, Fault::SensorDead | Fault::SensorReversed | Fault::SensorLeapt) {
                    self.winding.forget();
                }
            })?;
        } else {
            self.watch.interrupt();
        }
        let target = task.position.filter(|_| !self.watch.doubts_reading());
        let Some(((checks, point), target)) = self.checks_at(report.at).zip(target) else {
            return Ok(());
        };
        let error = target - f64::from(report.position);
        self.change_run(|_, checks| checks.tracking.add(error));
        self.observe_load(&report, error, outbox);
        // Under a motor model, the Talon's own error is from a position that leads the profile.
        if point.assist.is_some() { checks.check_error(error) } else { Ok(()) }
    }

    /// Tells of a loop that stands in trouble, but must go on holding.
    pub(super) fn check_hold(&mut self, report: Report, outbox: &mut Outbox) {
        let holds = self.demand.closes_a_loop() && !matches!(self.demand, Demand::Milliamps(_));
        let stands = self.readings.speed() == 0.0;
        if self.strain.is_to_be_told(&report, holds && stands) {
            outbox.cautions(self.number, [Caution::StrainedHold]);
        }
        let is_run = self.checks().is_some();
        if let Some(caution) = self.watch.take_shortfall(is_run, self.sensing.scale) {
            outbox.cautions(self.number, [caution]);
        }
        if let Some(caution) = self.watch.take_oscillation() {
            outbox.cautions(self.number, [caution]);
        }
    }

    pub(super) fn check_reported_error(&self, error: i32, at: Time) -> Result<(), Fault> {
        let is_true = |point: &NativePoint| !point.velocity_only && point.assist.is_none();
        let checks = self.checks_at(at).filter(|(_, point)| is_true(point));
        checks.map_or(Ok(()), |(checks, _)| checks.check_error(error.into()))
    }

    /// Whether a following-error limit rests on the Talon's own error. The host knows an axis's.
    pub(in crate::engine) fn needs_reported_error(&self) -> bool {
        let has_limit = self.checks().is_some_and(|checks| checks.rules.error_limit.is_some());
        has_limit && self.axis_step.is_none()
    }

    /// A following-error limit cannot be kept unless the error is reported.
    pub(super) fn check_error_comes(&self, timer: &mut Timer) -> Result<(), Fault> {
        let checks = self.checks().filter(|_| self.needs_reported_error());
        let from = checks.and_then(|checks| Some(checks.from?.max(checks.limited_since)));
        let Some(from) = from else { return Ok(()) };
        let period = match self.dialect.error_frame() {
            StatusFrame::Loop => ERROR_PERIOD,
            frame => self.settings.period(frame),
        };
        let seen = self.readings.error().map_or(from, |(_, at)| at.max(from));
        let is_overdue = timer.reached(seen + period * 3 + self.options.fault_timeout);
        if is_overdue { Err(Fault::ErrorUnreported) } else { Ok(()) }
    }

    pub(super) fn check_general(&mut self, general: &General, at: Time) -> Result<(), Fault> {
        let Some((mut checks, point)) = self.checks_at(at) else { return Ok(()) };
        let faults = [
            (general.fault_hardware, Fault::Hardware),
            (general.fault_over_temp, Fault::OverTemperature),
            (general.fault_under_voltage, Fault::UnderVoltage),
        ];
        let fault = faults.into_iter().find(|(is_set, _)| *is_set && self.dialect.has_sound_faults);
        fault.map_or_else(
            || self.check_limits(general, &point, checks.rules.near),
            |it| Err(it.1),
        )?;
        let wanted = i32::from(point.velocity).abs();
        let is_starved = general.output == 0
            && !self.rests_on_soft_limit(&point)
            && wanted * 10 > checks.rules.top_speed
            && self.report.is_none_or(|report| report.velocity.abs() * 2 < wanted)
            && self.owes_output(&point);
        let verdict = checks.starvation.observe(general.output, is_starved, at);
        self.change_run(|_, own| *own = checks);
        verdict
    }

    /// A motor that never had output must not have been asked to move, by speed or by position.
    pub(in crate::engine) fn check_had_output(&self, last: &NativePoint) -> Result<(), Fault> {
        let Some(checks) = self.checks() else { return Ok(()) };
        let is_short = self.error_from(last).is_some_and(|error| error.abs() > checks.rules.near);
        checks.starvation.check_end(is_short && self.owes_output(last))
    }

    /// A point's position minus the sensor's, unless the point has none.
    pub(in crate::engine) fn error_from(&self, point: &NativePoint) -> Option<i32> {
        let position = self.readings.position().filter(|_| !point.velocity_only)?;
        Some(point.position.saturating_sub(position))
    }

    /// Whether no output is more than the deadband explains. A slot with no gains explains nothing.
    fn owes_output(&self, point: &NativePoint) -> bool {
        let (error, gains) = (self.error_from(point), self.settings.gains(point.slot));
        let asks = |times_f| {
            let output = self.loop_output(point.slot, error.unwrap_or(0).into(), times_f);
            output.is_none_or(|output| self.is_clear_of_deadband(output))
        };
        // The feed-forward may be ignored, so P alone must ask for output as well.
        let needs_p =
            self.dialect.is_inferred && gains.is_some_and(|it| it.p > 0.0) && error.is_some();
        self.deadband() <= 1.0
            || gains == Some(Gains::default())
            || asks(point.velocity.into()) && (!needs_p || asks(0.0))
    }

    /// An axis's reference stops at a soft limit. So if the Talon cuts the output there, the mechanism
    /// has only run ahead, and the loop is still holding it.
    fn rests_on_soft_limit(&self, point: &NativePoint) -> bool {
        let is_blocked = |way| self.blocked(way) == Some(Fault::SoftLimit(way));
        self.checks().is_some_and(|checks| checks.rules.is_axis)
            && !point.velocity_only
            && Direction::BOTH.into_iter().any(is_blocked)
    }

    /// A report with the errors so far, and with nothing played.
    pub(in crate::engine) fn report_of_errors(&self, final_error: Option<i32>) -> crate::Report {
        let tracking = self.checks().map(|checks| checks.tracking).unwrap_or_default();
        let reported =
            |error: Option<i32>| error.map(|it| self.sensing.scale.reported_position(it));
        crate::Report {
            device: self.number,
            points: 0,
            duration: std::time::Duration::ZERO,
            largest_error: reported(tracking.largest()),
            rms_error: reported(tracking.rms()),
            final_error: reported(final_error),
            lowest_buffer_count: 0,
            underruns: 0,
        }
    }

    /// A limit matters only if the point pushes into it: a run may well start on its home switch.
    fn check_limits(&self, general: &General, point: &NativePoint, near: i32) -> Result<(), Fault> {
        // The reported error is of this very instant, unless it comes in a slower frame.
        let shortfall = (general.closed_loop_error.or(self.error_from(point)))
            .filter(|error| !point.velocity_only && error.abs() > near);
        let push = if point.velocity == 0 { shortfall.unwrap_or(0) } else { point.velocity.into() };
        if general.output != 0 || push == 0 || self.rests_on_soft_limit(point) {
            return Ok(());
        }
        self.blocked(self.driven_direction(Direction::of(push.into()))).map_or(Ok(()), Err)
    }
}
