//! Judges a motion from what was asked for and what was reported. It knows nothing of the bus.
//!
//! A step, a hard stop of a heavy load and a sagging lift all show a large error, and some of them
//! full output. So each verdict rests on something that a sound mechanism cannot do.

mod current;
mod homing;
mod leap;
mod obedience;
mod proof;
mod stand;
mod strain;
#[cfg(test)]
mod tests;
mod tracking;

use std::time::Duration;

pub(crate) use self::current::{Ammeter, Draw, STALL_AMPS};
pub(crate) use self::homing::{Search, Until};
pub(crate) use self::obedience::{
    FeedForwardWatch, FirstOutput, Obedience, OutputReport, Starvation,
};
pub(crate) use self::proof::{Evidence, Proof};
use self::stand::{PATIENCE, Stand};
pub(crate) use self::strain::Strain;
pub(crate) use self::tracking::{Reserve, Tracking};
use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;
use crate::{Direction, Fault, Gains};

/// Speeds are taken over at least this: two position reports, less their jitter.
const STRIDE: Duration = ms(35);
/// After this many strides, the Talon's filtered velocity shows only what came after the first.
const STRIDES_PAST_FILTER: u32 = 5;
const JITTER: f64 = crate::units::JITTER as f64;
/// Voltage compensation on a fresh battery reports a saturated loop as only this share of its peak.
const SATURATED: f64 = 0.85;
/// No static friction takes this much output.
const STRONG: f64 = 0.25 * FULL_OUTPUT;
/// A mechanism that the profile has outrun may take this long after it to catch up.
pub(crate) const CATCH_UP: Duration = ms(100);
/// An arm's load falls as it rises, so it may do this much better than its speed so far promises.
const HOPE: f64 = 1.5;
/// Soft gains and a load leave less than this share of the travel undone.
const SOFT_ERROR: f64 = 0.15;

/// One position report, in native units, with the latest output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Report {
    pub at: Time,
    pub position: i32,
    /// The Talon's own, which lags but owes nothing to when its frame came.
    pub velocity: i32,
    pub output: i32,
    pub draw: Draw,
}

impl Report {
    /// The time of the report that follows this one and `came` then, less a short wait for the wire.
    pub fn time_of_next(self, came: Time, period: Duration) -> Time {
        // CAN does not work with a clock that is more than about 0.5% slow.
        let due = self.at + period + period / 200;
        if came < due + ms(1) { came.min(due) } else { came }
    }
}

/// What a closed loop is asked for as a report is made, and what it has to do that with.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Task {
    /// `None` in velocity mode.
    pub position: Option<f64>,
    pub velocity: i32,
    /// The Talon takes its own target to that position, at a speed that it does not tell.
    pub is_gradual: bool,
    pub gains: Gains,
    /// The size of its peak output in each [`Direction`].
    pub peaks: [f64; 2],
    /// Which sign a reversed output is reported with is not documented.
    pub is_reversed: bool,
    pub limits_current: bool,
    /// An error that is too small to matter.
    pub near: f64,
    /// The fastest that it will be asked to go; 0 if that is not known.
    pub top_speed: i32,
    /// Between position reports.
    pub period: Duration,
    /// The range of a sensor that wraps, and whose wraps the Talon does not count.
    pub wraps_at: Option<f64>,
    /// Where it must be, and how soon.
    pub end: Option<(i32, Duration)>,
}

/// A report, set against its task.
#[derive(Clone, Copy, Default)]
struct Mark {
    at: Time,
    position: f64,
    /// Of the position, or in velocity mode of the velocity.
    error: f64,
    velocity: f64,
    output: f64,
    /// Since the last stride ended, in units a second.
    speed: f64,
}

/// One closed loop, from when it was closed.
#[derive(Default)]
pub(crate) struct Watch {
    /// The last three reports, and the ends of the last two strides, newest first.
    recent: [Option<Mark>; 3],
    strides: [Option<Mark>; 2],
    stand: Option<Stand>,
    /// The lowest and the highest that it began at or was asked for.
    extent: Option<[f64; 2]>,
    /// Since when the output has been at its peak, and the sign of the error that it works against.
    saturated: Option<(Time, f64)>,
    /// Strides in a row that went against that output.
    strides_against: u32,
    /// And that went against any output, while the current said that the motor went with it.
    strides_driven_away: u32,
    /// And that went towards the target.
    strides_towards: u32,
    /// In velocity mode, since when it has gone the wrong way.
    backwards_since: Option<Mark>,
    /// The most that it has gone from one report to the next.
    longest_step: f64,
    has_followed: bool,
    is_outrun: bool,
    is_leaving: bool,
}

impl Watch {
    /// The reports to come cannot be compared with those so far, as after a zero.
    pub fn interrupt(&mut self) {
        *self = Self { has_followed: self.has_followed, ..Self::default() };
    }

    /// Whether the error has grown large, under an output that is still at its peak.
    pub fn is_outrun(&self) -> bool {
        self.is_outrun && self.recent[0].is_some_and(|now| now.error.abs() > self.spare())
    }

    /// A miss by less than this is soon made up, and not worth a dropped load.
    fn spare(&self) -> f64 {
        self.extent.map_or(0.0, |[low, high]| (high - low) * SOFT_ERROR / 3.0)
    }

    pub fn observe(&mut self, task: &Task, report: &Report) -> Result<(), Fault> {
        let now = self.mark(task, report);
        let [low, high] = self.extent.unwrap_or([now.position; 2]);
        self.extent = task.position.map(|target| [low.min(target), high.max(target)]);
        self.check_leap(task, now)?;
        self.recent = [Some(now), self.recent[0], self.recent[1]];
        let push = now.error.signum();
        let since = self.saturated.filter(|(_, sign)| *sign == push).map(|(since, _)| since);
        self.saturated = is_saturated(task, now).then(|| (since.unwrap_or(now.at), push));
        self.is_outrun &= since.is_some() && self.saturated.is_some();
        self.check_standing(task, now, report.draw)?;
        match self.strides[0] {
            Some(last) if now.at < last.at + STRIDE => return Ok(()),
            Some(last) => self.check_stride(task, last, now, report.draw)?,
            None => {}
        }
        self.strides = [Some(now), self.strides[0]];
        Ok(())
    }

    fn mark(&self, task: &Task, report: &Report) -> Mark {
        let (read, velocity) = (f64::from(report.position), f64::from(report.velocity));
        let wraps = task.wraps_at.zip(self.recent[0]);
        let position = read
            + wraps.map_or(0.0, |(range, last)| ((last.position - read) / range).round() * range);
        let error = task.position.map_or(f64::from(task.velocity) - velocity, |at| at - read);
        let (at, output) = (report.at, f64::from(report.output));
        let output = if task.is_reversed { output.copysign(asked(task, error)) } else { output };
        let speed = self.strides[0]
            .map_or(0.0, |last| (position - last.position) / (at - last.at).as_secs_f64());
        Mark { at, position, error, velocity, output, speed }
    }

    fn check_stride(
        &mut self,
        task: &Task,
        last: Mark,
        now: Mark,
        draw: Draw,
    ) -> Result<(), Fault> {
        let (push, earlier) = (now.error.signum(), self.strides[1].unwrap_or(last));
        let was_saturated = |at: Time| self.saturated.is_some_and(|(since, _)| since <= at);
        let is_flat_out = was_saturated(last.at);
        let has_been = self.strides[1].is_some_and(|earlier| was_saturated(earlier.at));
        let moved = (now.position - last.position) * push;
        let is_against = moved < -JITTER;
        let is_towards = (now.position - last.position) * last.error > 0.0;
        self.strides_towards = if is_towards { self.strides_towards.saturating_add(1) } else { 0 };
        self.has_followed |= moved > JITTER && last.error.signum() == push;
        self.is_leaving = is_against && now.error.abs() > 10.0 * task.near;
        self.strides_against = if is_flat_out && is_against { self.strides_against + 1 } else { 0 };
        // A load that is being braked moves against the output too, but it slows down.
        let gain_away = |of: fn(&Mark) -> f64, then: &Mark| (of(then) - of(&now)) * push;
        let has_slowed =
            |then: &Mark| now.velocity * push >= 0.0 || gain_away(|it| it.velocity, then) < 0.0;
        let speeds_away = !self.has_followed
            && self.strides_against >= 2
            && gain_away(|mark| mark.speed, &last) > 0.0
            && gain_away(|mark| mark.velocity, &last) > 0.0;
        let keeps_away = self.strides_against >= STRIDES_PAST_FILTER && !has_slowed(&earlier);
        // A motor that is forced backwards draws more than a stall's current, not less.
        let is_driven_away = is_against && now.output * push > 0.0 && draw.is_turning;
        self.strides_driven_away = if is_driven_away { self.strides_driven_away + 1 } else { 0 };
        let keeps_away = keeps_away || self.strides_driven_away >= 3;
        // A velocity loop with a reversed sensor may never reach its peak.
        let is_backwards = task.position.is_none()
            && is_against
            && (f64::from(task.velocity) * push).min(now.output * push) > 0.0;
        let since = self.backwards_since.filter(|then| is_backwards && then.error * push > 0.0);
        let long_ago = since.filter(|then| now.at >= then.at + PATIENCE[1]);
        self.backwards_since = since.filter(|_| long_ago.is_none()).or(is_backwards.then_some(now));
        if speeds_away || keeps_away || long_ago.is_some_and(|then| !has_slowed(&then)) {
            return Err(Fault::SensorReversed);
        }
        self.is_outrun |= is_flat_out
            && moved > JITTER
            && f64::from(task.velocity) * push > 0.0
            && now.error.abs() > last.error.abs();
        match self.is_outrun && has_been && cannot_arrive(task, [earlier, last, now], self.spare())
        {
            true => Err(Fault::TooFast),
            false => Ok(()),
        }
    }
}

fn travel_in(speed: f64, span: Duration) -> f64 {
    speed.abs() * span.as_secs_f64()
}

/// What P and F give.
fn asked(task: &Task, error: f64) -> f64 {
    task.gains.p * error + task.gains.f * f64::from(task.velocity)
}

/// Whether the loop is doing all that it may against this error.
fn is_saturated(task: &Task, now: Mark) -> bool {
    let (push, peak) = (now.error.signum(), task.peaks[Direction::of(now.error) as usize]);
    let is_asked = asked(task, now.error) * push >= peak;
    // A gradual target may still be close by, so its loop may be asking for little.
    let is_held_back = task.limits_current && is_asked && now.output != 0.0 && !task.is_gradual;
    // An integral winds any error up to the peak, if the sensor never shows it shrinking.
    let is_wound_up = task.gains.i > 0.0 && now.output * push >= peak;
    let is_towards = if task.is_reversed { is_asked } else { now.output * push > 0.0 };
    is_wound_up
        || now.error.abs() > task.near
            && is_towards
            && (now.output.abs() >= peak * SATURATED || is_held_back)
}

/// 0 if that is not known.
fn free_speed(task: &Task) -> i32 {
    if task.gains.f > 0.0 { (FULL_OUTPUT / task.gains.f) as i32 } else { task.top_speed }
}

/// Whether the end is out of reach in the time that is left, even if it kept gaining speed.
fn cannot_arrive(task: &Task, [earlier, last, now]: [Mark; 3], spare: f64) -> bool {
    let Some((end, left)) = task.end else { return false };
    let (push, seconds) = (now.error.signum(), left.as_secs_f64());
    let speed = [earlier, last, now].iter().map(|mark| mark.speed * push).fold(0.0, f64::max);
    let gain = ((now.speed - earlier.speed) * push / (now.at - earlier.at).as_secs_f64()).max(0.0);
    (f64::from(end) - now.position) * push - spare > HOPE * seconds * (speed + gain * seconds / 2.0)
}
