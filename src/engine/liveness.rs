//! Whether a Talon is still there, still hears us, and is still the boot that we configured.
//!
//! A reboot can be over in 20 ms and its startup frame can be lost, which looks like one missed
//! status frame. So a setting that no reboot survives, the canary, is kept off its default and
//! read back after every gap. Until it is, nothing that could move the motor is sent.

use std::time::Duration;

use super::feeding::Contact;
use super::pings::Pings;
use super::timing::{
    BOOT_AFTERMATH, BURST, LONG_GAP, LONGEST_LATENCY, QUIET, QUIET_WHILE_IDLE, SHORTEST_REBOOT,
    TALON_TICK,
};
use crate::time::{Time, Timer};
use crate::wire::Param;
use crate::{Fault, Slot, StatusFrame};

pub(super) const CANARY: Param = Param::Period(StatusFrame::Analog);
const OTHER_PARAM: Param = Param::P(Slot::One);

/// What a ping and its repeats ask.
#[derive(Clone, Copy, PartialEq)]
enum Question {
    Usual,
    /// It follows the last so closely that a late answer to that one could pass for its own.
    Other,
    /// The usual one all the same, since on a slow link waiting for each would hold up the points.
    Overlapping,
}

/// How much depends on knowing that the Talon is there.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Idle,
    Busy,
    /// It must also be asked at this instant whether it hears us.
    Driven(Time),
    /// Something waits for an answer.
    Now,
}

pub(super) struct Liveness {
    pings: Pings,
    /// The values that the canary may have: the latest written, and the one before it.
    canary: Option<[i64; 2]>,
    question: Question,
    /// What the last ping asked for.
    asked: Param,
    is_link_slow: bool,
    reorder_window: Duration,
    identified: Time,
    last_heard: Time,
    long_gap_end: Option<Time>,
    is_verified: bool,
    arrived_until: Time,
    cannot_ask: bool,
    news: Contact,
}

impl Liveness {
    pub fn new(reorder_window: Duration, now: Time) -> Self {
        Self {
            pings: Pings::new(now),
            canary: None,
            question: Question::Usual,
            asked: CANARY,
            is_link_slow: false,
            reorder_window,
            identified: now,
            last_heard: now,
            long_gap_end: None,
            is_verified: true,
            arrived_until: now,
            cannot_ask: false,
            news: Contact::default(),
        }
    }

    pub fn pings(&self) -> &Pings {
        &self.pings
    }

    pub fn canary(&self) -> Option<[i64; 2]> {
        self.canary
    }

    pub fn set_canary(&mut self, values: Option<[i64; 2]>) {
        self.canary = values;
    }

    pub fn heard(&mut self, at: Time) {
        let gap = at - self.last_heard;
        self.is_verified &= gap < QUIET;
        if gap >= LONG_GAP {
            self.long_gap_end = Some(at);
        }
        self.pings.heard();
        let on_wire_at = at.earlier_by(self.pings.latency());
        self.news.heard_at = Some(on_wire_at);
        (self.last_heard, self.cannot_ask) = (self.last_heard.max(at), false);
        self.arrived_until = self.arrived_until.max(on_wire_at.earlier_by(self.reorder_window));
    }

    /// Frames leave in order, so an answer also vouches for all that went before its question.
    pub fn answered(&mut self, asked_at: Option<Time>, at: Time) {
        self.arrived_until = self.arrived_until.max(asked_at.unwrap_or(Time::ZERO));
        self.pings.answered(asked_at, at);
        self.news.answered_at = Some(at.earlier_by(self.pings.latency()));
    }

    /// Gives when it was asked for, if it answers a ping. Most pings look alike, so an answer that
    /// comes sooner than the `quickest` can is to an earlier one.
    pub fn on_response(
        &mut self,
        answer: Option<(Param, i64)>,
        quickest: Duration,
        at: Time,
    ) -> Result<Option<Time>, Fault> {
        let value_of = |asked| answer.filter(|(param, _)| *param == asked).map(|(_, value)| value);
        let latest = at.earlier_by(quickest.saturating_sub(TALON_TICK));
        let asked_at = value_of(self.asked)
            .and_then(|_| self.pings.take_unanswered())
            .map(|it| it.min(latest));
        if let Some(asked_at) = asked_at.filter(|_| self.question != Question::Overlapping) {
            self.is_link_slow = at - asked_at >= LONGEST_LATENCY + self.reorder_window;
        }
        self.answered(asked_at, at);
        match (self.canary, value_of(CANARY)) {
            (Some(values), Some(value)) if !values.contains(&value) => return Err(Fault::Rebooted),
            (Some(_), None) => {}
            // Where frames are not stamped, one that waited out a stall may be from before a reboot.
            _ => self.is_verified |= at < self.pings.last_sent() + QUIET,
        }
        Ok(asked_at)
    }

    /// A startup frame means a new boot, unless it trails the one that we have just met.
    pub fn on_startup(&mut self, at: Time) -> Result<(), Fault> {
        self.is_verified = false;
        let trails = self.long_gap_end.is_none() && at < self.identified + BOOT_AFTERMATH;
        if trails { Ok(()) } else { Err(Fault::Rebooted) }
    }

    pub fn take_contact(&mut self, now: Time) -> Contact {
        let is_silent = self.pings.unheard() > 0 && now >= self.last_heard + LONG_GAP;
        let lapse = match self.pings.are_ignored() {
            true => Some(Fault::Deaf),
            false => is_silent.then_some(Fault::Silent),
        };
        Contact { lapse, ..std::mem::take(&mut self.news) }
    }

    /// When the last gap that a reboot would fit in ended.
    pub fn long_gap_end(&self) -> Option<Time> {
        self.long_gap_end
    }

    /// What was sent up to this instant has reached this boot of the Talon, or is lost.
    pub fn arrived_until(&self) -> Time {
        self.arrived_until
    }

    /// What was on the wire by this instant cannot reach a later boot, however the link holds it.
    pub fn ahead_of_any_reboot_until(&self) -> Time {
        (self.last_heard + SHORTEST_REBOOT)
            .earlier_by(self.reorder_window * 2 + self.pings.latency())
    }

    pub fn is_verified(&self) -> bool {
        self.is_verified
    }

    pub fn is_present(&self, now: Time) -> bool {
        self.is_verified && now < self.last_heard + QUIET
    }

    /// Whether a long gap has only just ended, and it can hardly have lost power since it was heard.
    pub fn is_in_burst(&self, now: Time) -> bool {
        now <= self.last_heard + TALON_TICK
            && self.long_gap_end.is_some_and(|end| now <= end + BURST)
    }

    /// The parameter that a ping asks for.
    pub fn question(&self, now: Time) -> Param {
        match self.canary {
            _ if self.is_verified && self.next_question(now) == Question::Other => OTHER_PARAM,
            Some(_) => CANARY,
            None => Param::P(Slot::Zero),
        }
    }

    fn next_question(&self, now: Time) -> Question {
        let follows_closely = now <= self.pings.last_sent() + self.reorder_window * 2 + TALON_TICK;
        match self.question {
            open if self.pings.is_open() => open,
            _ if !follows_closely => Question::Usual,
            Question::Other => Question::Usual,
            _ if self.is_link_slow => Question::Overlapping,
            _ => Question::Other,
        }
    }

    pub fn ping_due(&self, need: Need) -> Time {
        self.pings.due(match need {
            _ if !self.is_verified => Time::ZERO,
            Need::Now => Time::ZERO,
            Need::Idle => self.last_heard + QUIET_WHILE_IDLE,
            Need::Busy => self.last_heard + QUIET,
            Need::Driven(next) => (self.last_heard + QUIET).min(next),
        })
    }

    pub fn ping_sent(&mut self, now: Time) {
        (self.question, self.asked) = (self.next_question(now), self.question(now));
        self.pings.sent(now);
    }

    pub fn queue_was_full(&mut self) {
        self.cannot_ask = true;
    }

    /// Pings must have gone unanswered too, since a Talon whose status is slowed says nothing
    /// while this host stalls.
    pub fn check(&self, timeout: Duration, timer: &mut Timer) -> Result<(), Fault> {
        let was_asked = self.pings.unheard() >= 4 || self.cannot_ask;
        if timer.reached(self.last_heard + if was_asked { timeout } else { timeout * 3 }) {
            Err(Fault::Silent)
        } else if self.pings.seems_deaf() && timer.reached(self.pings.last_answer() + timeout) {
            Err(Fault::Deaf)
        } else {
            Ok(())
        }
    }

    /// Why the frames that keep a Talon enabled were held back.
    pub fn blame(&self, now: Time) -> Fault {
        if now > self.last_heard + QUIET * 2 {
            Fault::Silent
        } else if self.pings.seems_deaf() {
            Fault::Deaf
        } else {
            Fault::HostStalled
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    fn after_a_gap() -> Liveness {
        let mut liveness = Liveness::new(ms(5), Time::ZERO);
        liveness.set_canary(Some([101; 2]));
        liveness.heard(at_ms(20));
        liveness.ping_sent(at_ms(20));
        liveness
    }

    #[test]
    fn after_a_gap_only_the_canary_vouches_for_the_talon() {
        let mut liveness = after_a_gap();
        liveness.on_response(Some((Param::Deadband, 101)), ms(1), at_ms(21)).unwrap();
        assert!(!liveness.is_present(at_ms(21)));
        assert_eq!(
            liveness.on_response(Some((CANARY, 101)), ms(1), at_ms(22)),
            Ok(Some(at_ms(20)))
        );
        assert!(liveness.is_present(at_ms(22)));
    }

    #[test]
    fn an_answer_vouches_for_no_ping_that_it_is_too_quick_for() {
        let asked_at = after_a_gap().on_response(Some((CANARY, 101)), ms(11), at_ms(21));
        assert_eq!(asked_at, Ok(Some(at_ms(11))));
    }

    #[test]
    fn a_second_answer_to_one_ping_does_not_vouch_for_the_next() {
        let mut liveness = after_a_gap();
        liveness.on_response(Some((CANARY, 101)), ms(1), at_ms(21)).unwrap();
        let next = liveness.question(at_ms(21));
        liveness.ping_sent(at_ms(21));
        assert_eq!(liveness.on_response(Some((CANARY, 101)), ms(1), at_ms(22)), Ok(None));
        assert_eq!(liveness.on_response(Some((next, 0)), ms(1), at_ms(23)), Ok(Some(at_ms(21))));
        assert_eq!(liveness.question(at_ms(23)), CANARY);
    }

    #[test]
    fn a_canary_at_its_default_is_a_reboot() {
        assert_eq!(
            after_a_gap().on_response(Some((CANARY, 100)), ms(1), at_ms(21)),
            Err(Fault::Rebooted)
        );
    }
}
