//! Finds out when a Talon has reported, from cached values that carry no time.
//!
//! A value that changes is a new report. One that stays the same counts as a report only when one
//! was due, and the Talon has since answered a request.

use std::time::Duration;

use crate::StatusFrame;
use crate::time::{Time, ms};
use crate::units::{JITTER, travel};
use crate::wire::FromTalon;

/// How much later than its period a report may come.
const LATENESS: Duration = ms(2);
/// A change is dated to within this share of the period, or else to one poll.
const LOOKS_PER_PERIOD: u32 = 20;

/// One kind of status frame.
pub(super) struct Reports {
    pub frame: StatusFrame,
    /// `None` until it has been read. Zero for a frame that is not sent.
    period: Option<Duration>,
    last: Option<FromTalon>,
    next_look: Time,
    due: Time,
}

impl Reports {
    pub fn new(frame: StatusFrame) -> Self {
        Self { frame, period: None, last: None, next_look: Time::NEVER, due: Time::NEVER }
    }

    pub fn has_period(&self) -> bool {
        self.period.is_some()
    }

    pub fn set_period(&mut self, period: Duration, now: Time) {
        if self.period.replace(period) != Some(period) {
            self.restart(now);
        }
    }

    /// What is cached may be old until a whole period has passed.
    pub fn restart(&mut self, now: Time) {
        let period = self.period.filter(|period| !period.is_zero());
        self.due = period.map_or(Time::NEVER, |period| now + period);
        // Phoenix complains of a look before the first report.
        self.next_look = if self.last.is_some() { now } else { self.provable_from() };
    }

    /// The answer to a request from this instant on shows that the report which was due has come.
    pub fn provable_from(&self) -> Time {
        self.due + LATENESS
    }

    /// `answered` is when the last request was made that has been answered.
    pub fn poll(
        &mut self,
        mut cached: impl FnMut() -> Option<FromTalon>,
        answered: Time,
        now: Time,
    ) -> Option<FromTalon> {
        let period = self.period.filter(|period| !period.is_zero())?;
        let is_proven = answered >= self.provable_from();
        if now < self.next_look && !is_proven {
            return None;
        }
        self.next_look = now + period / LOOKS_PER_PERIOD;
        if is_proven {
            self.due = (self.due + period).max(answered);
        }
        let report = cached()?;
        if self.last == Some(report) {
            return Some(report).filter(|_| is_proven && !must_have_changed(&report, period));
        }
        // It takes several calls to read, and may have come between two of them.
        let report = cached()?;
        let is_first = self.last.replace(report).is_none();
        if is_first && !is_proven {
            return None;
        }
        self.due = now + period;
        Some(report)
    }
}

/// If so, the report was lost, and repeating the last one would show a mechanism that stands.
fn must_have_changed(report: &FromTalon, period: Duration) -> bool {
    let FromTalon::Feedback(feedback) = report else { return false };
    travel(feedback.velocity.abs(), period) > f64::from(JITTER)
}
