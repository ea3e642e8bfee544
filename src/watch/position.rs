//! The position residual: each reading against the one that the last two predict.
//!
//! A reading that is far out of line is set aside until the next. If that agrees with the old line, it
//! was a glitch, and is dropped. If that goes on from the new place, the reading has jumped.

use std::time::Duration;

use super::task::{Mark, Task};
use super::{JITTER, STRIDE, STRONG};
use crate::Fault;
use crate::time::{Time, ms};
use crate::units::travel;

/// Two glitches within this time are no accident.
const GLITCHES_APART: Duration = ms(500);
/// A mechanism that has neared its target for this many reports was on its way there.
const REPORTS_ON_THE_WAY: u32 = 7;

#[derive(Default)]
pub(super) struct PositionResidual {
    /// The last two readings that were believed, newest first.
    believed: [Option<Mark>; 2],
    suspect: Option<Mark>,
    last_glitch: Option<Time>,
    /// The most that it has gone from one report to the next.
    longest_step: f64,
    reports_towards_target: u32,
}

/// The travel in the interval before a reading, and the travel to it, over the same time.
struct Steps {
    before: f64,
    step: f64,
    /// The least that they can differ by, to matter.
    least: f64,
}

impl Steps {
    fn of(task: &Task, [first, from, to]: [Mark; 3]) -> Self {
        let periods = periods_between(task, from, to);
        // A mechanism gains more speed between reports that are further apart.
        let span = task.period.mul_f64(periods).div_duration_f64(STRIDE).max(1.0);
        Self {
            before: (from.position - first.position) / periods_between(task, first, from) * periods,
            step: to.position - from.position,
            least: (10.0 * task.near).max(8.0 * JITTER) * span * span,
        }
    }

    fn excess(&self) -> f64 {
        self.step - self.before
    }

    fn is_out_of_line(&self) -> bool {
        self.excess().abs() > self.least + 1.5 * self.before.abs()
    }
}

impl PositionResidual {
    pub fn latest(&self) -> Option<Mark> {
        self.believed[0]
    }

    pub fn has_suspect(&self) -> bool {
        self.suspect.is_some()
    }

    /// Gives the readings that are now believed, in order.
    pub fn observe(&mut self, task: &Task, now: Mark) -> Result<[Option<Mark>; 2], Fault> {
        let cleared = match self.suspect.take() {
            Some(suspect) => self.judge(task, suspect, now)?,
            None => None,
        };
        cleared.into_iter().for_each(|mark| self.believe(mark));
        if let [Some(from), Some(first)] = self.believed {
            let steps = Steps::of(task, [first, from, now]);
            self.longest_step = self.longest_step.max(steps.before.abs());
            if steps.is_out_of_line() {
                self.suspect = Some(now);
                return Ok([cleared, None]);
            }
        }
        self.believe(now);
        Ok([cleared, Some(now)])
    }

    fn believe(&mut self, now: Mark) {
        let is_towards = |last: Mark| (now.position - last.position) * last.error > 0.0;
        self.reports_towards_target = match self.believed[0].is_some_and(is_towards) {
            true => self.reports_towards_target.saturating_add(1),
            false => 0,
        };
        self.believed = [Some(now), self.believed[0]];
    }

    /// Gives the suspect back if the mechanism did go there.
    fn judge(&mut self, task: &Task, suspect: Mark, next: Mark) -> Result<Option<Mark>, Fault> {
        let [Some(from), Some(first)] = self.believed else { return Ok(Some(suspect)) };
        let steps = Steps::of(task, [first, from, suspect]);
        let periods = periods_between(task, from, suspect);
        let after = (next.position - suspect.position) / periods_between(task, suspect, next);
        let (after, way) = (after * periods, steps.excess().signum());
        let goes_on = (steps.step - after) * way <= steps.excess().abs() / 2.0;
        let is_possible = task.gains.f <= 0.0
            || steps.step.abs() < 3.0 * travel(task.likely_free_speed(), task.period) * periods;
        if goes_on || is_possible && self.is_asked_for(task, &steps, after, [first, from, suspect])
        {
            return Ok(Some(suspect));
        }
        let off_old_line = Steps::of(task, [first, from, next]).excess().abs();
        let is_glitch = off_old_line < steps.excess().abs() / 2.0;
        let last_glitch = self.last_glitch.replace(suspect.at);
        let is_repeated = last_glitch.is_some_and(|at| suspect.at < at + GLITCHES_APART);
        if is_glitch && !is_repeated { Ok(None) } else { Err(Fault::SensorLeapt) }
    }

    /// Whether the loop explains a step that is out of line.
    fn is_asked_for(&self, task: &Task, steps: &Steps, after: f64, marks: [Mark; 3]) -> bool {
        let [first, from, to] = marks;
        let Steps { before, step, least } = *steps;
        let way = steps.excess().signum();
        if task.position.is_none() {
            return (from.output * way).max(to.output * way) > STRONG;
        }
        // One that rings turns round hard, but goes no faster than it has gone.
        if from.output * way > STRONG && step.abs() < self.longest_step {
            return true;
        }
        // A quick servo jumps to its target, unless it was on its way there already.
        let was_going =
            first.speed * way > 5.0 * least || self.reports_towards_target >= REPORTS_ON_THE_WAY;
        let has_target_moved = (to.error + step - first.error) * way > steps.excess().abs() / 2.0;
        let is_going_away = (before * way).max(after * way) < -least;
        let is_nearer = to.error.abs() < step.abs().min((to.error + step).abs());
        (!was_going || has_target_moved) && is_nearer && !is_going_away
    }
}

/// Reports are made a whole number of periods apart, however the link delays them.
fn periods_between(task: &Task, earlier: Mark, later: Mark) -> f64 {
    (later.at - earlier.at).div_duration_f64(task.period).round().max(1.0)
}
