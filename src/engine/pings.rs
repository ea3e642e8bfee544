//! Whether a Talon hears this host: the parameter requests that ask, and what became of them.

use std::time::Duration;

use super::timing::{HOST_CONTROL_PERIOD, LONGEST_LATENCY, PING_PERIOD, PING_RETRY};
use crate::time::Time;

/// A few pings in a row go unanswered on any lossy link; this many do not.
const MANY: u32 = 6;

pub(super) struct Pings {
    last_sent: Time,
    /// When the last question of any kind was put.
    last_asked: Time,
    last_answer: Time,
    /// The last whose question is known. A write's answer may come long after it.
    last_dated_answer: Time,
    first_unanswered: Option<Time>,
    unanswered: u32,
    /// Those sent since the Talon was last heard.
    unheard: u32,
    /// How often it has been heard after a ping, since it last answered.
    ignored: u32,
    /// About the shortest time that an answer takes.
    latency: Duration,
    /// About the longest that one has lately taken.
    slowest: Duration,
}

impl Pings {
    pub fn new(now: Time) -> Self {
        Self {
            last_sent: Time::ZERO,
            last_asked: now,
            last_answer: now,
            last_dated_answer: now,
            first_unanswered: None,
            unanswered: 0,
            unheard: 0,
            ignored: 0,
            latency: Duration::ZERO,
            slowest: Duration::ZERO,
        }
    }

    /// The next question counts from the last, so that slow answers still come at its period.
    pub fn last_asked(&self) -> Time {
        self.last_asked
    }

    /// Holds back one that is wanted at `wanted`. Pings into silence back off, to leave room in the
    /// transmit queue for the neutral frames.
    pub fn due(&self, wanted: Time) -> Time {
        let retry = PING_RETRY * (1 << self.unheard.saturating_sub(1).min(3));
        if self.unanswered == 0 { wanted } else { wanted.max(self.last_sent + retry) }
    }

    pub fn sent(&mut self, now: Time) {
        if self.unanswered == 0 {
            // An idle Talon is not asked to answer, so its time starts with the question.
            self.last_answer = self.last_answer.max(now.earlier_by(PING_PERIOD));
        }
        self.first_unanswered.get_or_insert(now);
        self.last_sent = now;
        self.unanswered = self.unanswered.saturating_add(1);
        self.unheard = self.unheard.saturating_add(1);
    }

    pub fn heard(&mut self) {
        self.ignored = self.ignored.saturating_add(self.unheard.min(1));
        self.unheard = 0;
    }

    /// Whether the next ping is a repeat of one that has had no answer.
    pub fn is_open(&self) -> bool {
        self.first_unanswered.is_some()
    }

    /// When the ping that an answer stands for was sent.
    pub fn take_unanswered(&mut self) -> Option<Time> {
        self.first_unanswered.take()
    }

    pub fn answered(&mut self, asked_at: Option<Time>, now: Time) {
        if let Some(took) = asked_at.map(|asked_at| now - asked_at) {
            let capped = took.min(LONGEST_LATENCY);
            self.latency = capped.min((self.latency * 3 + capped) / 4);
            self.slowest = took.max(self.slowest * 3 / 4);
            self.last_dated_answer = now;
        }
        self.last_asked = self.last_asked.max(self.last_sent).max(asked_at.unwrap_or(Time::ZERO));
        (self.last_answer, self.unanswered, self.ignored) = (now, 0, 0);
    }

    pub fn last_sent(&self) -> Time {
        self.last_sent
    }

    pub fn last_answer(&self) -> Time {
        self.last_answer
    }

    pub fn latency(&self) -> Duration {
        self.latency
    }

    pub fn slowest(&self) -> Duration {
        self.slowest
    }

    /// An answer that comes sooner than a round trip after this instant may be to an earlier ping.
    pub fn is_answered_since(&self, instant: Time, reorder_window: Duration) -> bool {
        self.last_asked > instant
            && self.last_dated_answer > instant + self.slowest + reorder_window
    }

    pub fn unheard(&self) -> u32 {
        self.unheard
    }

    /// Whether it has gone on reporting while many pings were not answered.
    pub fn seems_deaf(&self) -> bool {
        self.unanswered.saturating_sub(self.unheard) >= MANY
    }

    /// As [`seems_deaf`](Self::seems_deaf), counting the pings since its last report too.
    pub fn are_ignored(&self) -> bool {
        self.ignored >= 2 && self.unanswered > MANY
    }

    /// Whether an answer that usually takes `usual` is a control period overdue.
    pub fn is_overdue(&self, usual: Duration, now: Time) -> bool {
        let due = |asked: Time| asked + usual.max(self.slowest) + HOST_CONTROL_PERIOD;
        self.unanswered > 0 && self.first_unanswered.is_some_and(|asked| now > due(asked))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    #[test]
    fn pings_into_silence_back_off_and_only_a_talon_that_reports_is_deaf() {
        for (reports, expected) in
            [(false, [0, 4, 12, 28, 60, 92, 124]), (true, [0, 4, 8, 12, 16, 20, 24])]
        {
            let mut pings = Pings::new(Time::ZERO);
            let times = [(); 7].map(|()| {
                let due = pings.due(Time::ZERO);
                pings.sent(due);
                reports.then(|| pings.heard());
                due
            });
            assert_eq!((times, pings.seems_deaf()), (expected.map(at_ms), reports));
        }
    }

    #[test]
    fn a_late_answer_to_a_write_does_not_stand_for_a_ping() {
        let mut pings = Pings::new(Time::ZERO);
        pings.sent(at_ms(101));
        pings.answered(None, at_ms(130));
        assert!(!pings.is_answered_since(at_ms(100), Duration::ZERO));
        pings.answered(Some(at_ms(101)), at_ms(131));
        assert!(pings.is_answered_since(at_ms(100), Duration::ZERO));
    }

    #[test]
    fn a_slow_answer_does_not_put_off_the_next_question() {
        let mut pings = Pings::new(Time::ZERO);
        pings.sent(at_ms(100));
        pings.answered(Some(at_ms(100)), at_ms(120));
        assert_eq!(pings.last_asked(), at_ms(100));
    }
}
