//! Makes dated reports out of Phoenix's cached values, which carry no time.
//!
//! Phoenix takes in a status frame only when it is asked for a value, and no sooner than a period
//! after it last did. So even a value that has just changed may be a whole period old. The position
//! is therefore sent more often than the engine wants it, and sampled at its period.
//!
//! A sample that is the same as the last may be of a Talon that has gone. It counts only once the
//! Talon has answered a request.

use std::time::Duration;

use crate::StatusFrame;
use crate::time::{Time, ms};
use crate::units::{JITTER, travel};
use crate::wire::FromTalon;
use crate::wire::phoenix::SHORTEST_STATUS_PERIOD;

/// How much later than its period a report may come.
const LATENESS: Duration = ms(2);

/// One kind of status frame.
pub(super) struct Reports {
    pub frame: StatusFrame,
    /// The period that the engine knows of. Zero for a frame that is not sent.
    wanted: Duration,
    /// The Talon's, once that has been read.
    held: Option<Duration>,
    /// A shorter one that was written in place of the wanted one.
    borrowed: Option<Duration>,
    last: Option<FromTalon>,
    due: Time,
    /// The last value was read shortly before it is due, and not told.
    has_looked_ahead: bool,
}

impl Reports {
    pub fn new(frame: StatusFrame) -> Self {
        let wanted = Duration::ZERO;
        Self {
            frame,
            wanted,
            held: None,
            borrowed: None,
            last: None,
            due: Time::NEVER,
            has_looked_ahead: false,
        }
    }

    pub fn has_period(&self) -> bool {
        self.held.is_some()
    }

    pub fn forget_period(&mut self) {
        self.held = None;
        self.last = None;
        self.due = Time::NEVER;
    }

    /// Takes a period that was read from the Talon, and gives the one to tell the engine of.
    pub fn period_read(&mut self, period: Duration, now: Time) -> Duration {
        if self.borrowed != Some(period) {
            self.borrowed = None;
            self.wanted = period;
        }
        if self.held.replace(period) != Some(period) {
            self.restart(now);
        }
        self.wanted
    }

    /// The engine has had this period written.
    pub fn period_stated(&mut self, period: Duration) {
        self.borrowed = None;
        self.wanted = period;
    }

    /// A period to write, if the Talon's is too long for readings to be dated by.
    pub fn borrow_period(&mut self, frame_period: Duration) -> Option<Duration> {
        if self.frame != StatusFrame::Feedback {
            return None;
        }
        let needed = frame_period.max(SHORTEST_STATUS_PERIOD).min(self.wanted);
        (self.held? != needed).then(|| *self.borrowed.insert(needed))
    }

    /// The period to put back.
    pub fn owed_period(&self) -> Option<Duration> {
        self.borrowed.map(|_| self.wanted)
    }

    /// What is cached may be old until the Talon has reported again.
    pub fn restart(&mut self, now: Time) {
        let period = self.held.filter(|period| !period.is_zero());
        self.due = period.map_or(Time::NEVER, |period| now + period + LATENESS);
    }

    /// From then on, a sample awaits the answer to a request.
    pub fn due(&self) -> Time {
        self.due
    }

    /// Gives a report and its likely age. `answered` is when the last request was made that has been
    /// answered.
    pub fn poll(
        &mut self,
        mut cached: impl FnMut() -> Option<FromTalon>,
        answered: Time,
        now: Time,
    ) -> Option<(FromTalon, Duration)> {
        // A change then shows that the position is new, and not merely newer than the last sample.
        if let Some(period) = self.borrowed
            && now + period + LATENESS >= self.due
            && self.last.is_some()
            && !std::mem::replace(&mut self.has_looked_ahead, true)
        {
            self.last = cached();
        }
        // The handshake waits for each change of the profile status.
        let is_watched = self.frame == StatusFrame::Profile && self.last.is_some();
        if now < self.due && !is_watched {
            return None;
        }
        let is_proven = answered >= self.due;
        let report = cached();
        let has_changed = report.is_some() && self.last.is_some() && report != self.last;
        if !(has_changed || is_proven) {
            return None;
        }
        // Samples keep to a steady beat, where Phoenix is sure to have a new one for each.
        self.due = match self.borrowed {
            Some(_) => (self.due + self.wanted).max(now + self.wanted * 3 / 4),
            None => (now + self.wanted).only_if(!self.wanted.is_zero()),
        };
        self.has_looked_ahead = false;
        let report = report?;
        self.last = Some(report);
        let is_lost = !has_changed && must_have_changed(&report, self.held?);
        (!is_lost).then(|| (report, self.borrowed.unwrap_or_default() / 2))
    }
}

/// If so, reports were lost, and repeating the last one would show a mechanism that stands.
fn must_have_changed(report: &FromTalon, period: Duration) -> bool {
    let FromTalon::Feedback(feedback) = report else { return false };
    travel(feedback.velocity.abs(), period) > f64::from(JITTER)
}
