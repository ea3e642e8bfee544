//! A loop that gives all that it has, and still loses: its sensor runs away, or its target does.

use super::JITTER;
use super::task::{Mark, STAND_AT_UNKNOWN_SPEED, Task};
use crate::Fault;
use crate::time::Time;

/// After this many strides, the Talon's filtered velocity shows only what came after the first.
const STRIDES_PAST_FILTER: u32 = 5;
/// An arm's load falls as it rises, so it may do this much better than its speed so far promises.
const HOPE: f64 = 1.5;

#[derive(Default)]
pub(super) struct Saturation {
    /// Since when the output has been at its peak, and the sign of the error that it works against.
    since: Option<(Time, f64)>,
    /// Strides in a row that went against that output.
    strides_against: u32,
    /// In velocity mode, since when it has gone the wrong way.
    backwards_since: Option<Mark>,
    /// The sensor has been seen to go the way that it was driven.
    pub has_followed: bool,
    /// It is far from its target, and going further.
    pub is_leaving: bool,
    /// If its target gains on it, what that would be blamed on.
    pub outrun_by: Option<Fault>,
}

impl Saturation {
    pub fn on_report(&mut self, task: &Task, now: Mark) {
        let since = self.since.filter(|(_, sign)| *sign == now.push()).map(|(since, _)| since);
        self.since = task.is_saturated(&now).then(|| (since.unwrap_or(now.at), now.push()));
        self.outrun_by = self.outrun_by.filter(|_| since.is_some() && self.since.is_some());
    }

    fn has_lasted_from(&self, then: Mark) -> bool {
        self.since.is_some_and(|(since, _)| since <= then.at)
    }

    /// The marks are the ends of the last strides, oldest first.
    pub fn check_runaway(&mut self, task: &Task, marks: [Mark; 3]) -> Result<(), Fault> {
        let [earlier, last, now] = marks;
        let push = now.push();
        let moved = (now.position - last.position) * push;
        let is_against = moved < -JITTER;
        self.has_followed |= moved > JITTER && last.push() == push;
        self.is_leaving = is_against && now.error.abs() > 10.0 * task.near;
        let is_losing = self.has_lasted_from(last) && is_against;
        self.strides_against = if is_losing { self.strides_against + 1 } else { 0 };
        // A load that is being braked moves against the output too, but it slows down.
        let has_slowed =
            |then: Mark| now.velocity * push >= 0.0 || (then.velocity - now.velocity) * push < 0.0;
        let speeds_away = !self.has_followed
            && self.strides_against >= 2
            && (last.speed - now.speed) * push > 0.0
            && (last.velocity - now.velocity) * push > 0.0;
        let keeps_away = self.strides_against >= STRIDES_PAST_FILTER && !has_slowed(earlier);
        // A velocity loop with a reversed sensor may never reach its peak.
        let is_backwards = task.position.is_none()
            && is_against
            && (f64::from(task.velocity) * push).min(now.output * push) > 0.0;
        let since = self.backwards_since.filter(|then| is_backwards && then.push() == push);
        let long_ago = since.filter(|then| now.at >= then.at + STAND_AT_UNKNOWN_SPEED);
        self.backwards_since = since.filter(|_| long_ago.is_none()).or(is_backwards.then_some(now));
        let stays_backwards = long_ago.is_some_and(|then| !has_slowed(then));
        if speeds_away || keeps_away || stays_backwards {
            // A load that a limit cannot hold falls against the output.
            return Err(task.stalling_limit(&now).unwrap_or(Fault::SensorReversed));
        }
        Ok(())
    }

    /// It may end `spare` units short.
    pub fn check_pace(&mut self, task: &Task, marks: [Mark; 3], spare: f64) -> Result<(), Fault> {
        let [earlier, last, now] = marks;
        let falls_behind = self.has_lasted_from(last)
            && (now.position - last.position) * now.push() > JITTER
            && f64::from(task.velocity) * now.push() > 0.0
            && now.error.abs() > last.error.abs();
        if falls_behind && !task.is_press {
            // A current limit lets go as the motor gains speed, but it has cost the distance.
            let limit = self.outrun_by.filter(|cause| *cause == Fault::CurrentLimit);
            self.outrun_by = limit.or(task.limit(&now)).or(Some(Fault::TooFast));
        }
        let is_lasting = earlier.at < last.at && self.has_lasted_from(earlier);
        self.outrun_by
            .filter(|_| is_lasting && cannot_arrive(task, marks, spare))
            .map_or(Ok(()), Err)
    }
}

/// Whether the end is out of reach in the time that is left, even if it kept gaining speed.
fn cannot_arrive(task: &Task, marks: [Mark; 3], spare: f64) -> bool {
    let Some((end, left)) = task.end else { return false };
    let [earlier, _, now] = marks;
    let (push, seconds) = (now.push(), left.as_secs_f64());
    let speed = marks.iter().map(|mark| mark.speed * push).fold(0.0, f64::max);
    let gain = ((now.speed - earlier.speed) * push / (now.at - earlier.at).as_secs_f64()).max(0.0);
    (f64::from(end) - now.position) * push - spare > HOPE * seconds * (speed + gain * seconds / 2.0)
}
