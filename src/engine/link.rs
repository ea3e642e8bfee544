//! Whether a Talon is there, and whether what was sent has reached it.
//!
//! Only an answer proves that a frame has left this host: many adapters echo what they have merely
//! queued. Frames leave in order, so an answer vouches for all that went before its question. A
//! *ping* is a question asked for that alone, by reading a gain.

use std::collections::VecDeque;
use std::time::Duration;

use super::timing::{
    ANSWER_SLACK, BOOT_BURST, BOOT_COUNT_WINDOW, FEED_PERIOD, LONG_GAP, LONGEST_PING_RETRY,
    PING_PERIOD, PING_RETRY, QUIET, QUIET_WHILE_IDLE, SILENT_AFTER, SLOW_LINK,
    SLOW_LINK_PING_PERIOD, SLOWEST_ANSWER, TALON_TICK,
};
use crate::time::{Time, Timer};
use crate::wire::Param;
use crate::{Fault, Slot};

/// Pings take turns among this many parameters, so that an answer says which one it is for.
const QUESTIONS: usize = 12;
/// How many unanswered pings are kept. The oldest always is, since the timeout counts from it.
const REMEMBERED: usize = 32;
/// Fewer pings than this go unanswered in a row on any lossy link.
const MANY_PINGS: usize = 4;
/// A boot sends ten of its frames at once. A running Talon sends single ones, which a link may double.
const FRAMES_OF_A_BOOT: u8 = 4;

/// Something that cannot go on until a frame is known to have left this host.
#[derive(Clone, Copy)]
pub(super) struct Milestone {
    /// When that frame was sent.
    pub sent: Time,
    /// When the frame that waits for it is due.
    pub needed_by: Time,
}

/// What the links of all the Talons on a bus show together, since they share one transmit queue.
#[derive(Clone, Copy, Default)]
pub(super) struct Proven {
    /// What was sent up to this instant has left this host.
    pub sent_until: Time,
    /// The latest ping that is likely to be answered.
    pub asked_at: Time,
    /// How many Talons owe an answer. If many do, the wire is full, and pings would only add to that.
    pub overdue: u32,
}

#[derive(Default)]
pub(super) struct Link {
    pub heard_at: Time,
    /// When the last silence ended that a reboot would fit in.
    pub gap_ended: Option<Time>,
    boot_frames: (Time, u8),
    /// Oldest first, each with when it was sent.
    unanswered: VecDeque<(Param, Time)>,
    asked: Option<Param>,
    last_ping: Time,
    pub own: Proven,
    /// The last three that did not overlap, newest first, and when the newest ended.
    round_trips: Option<([Duration; 3], Time)>,
    /// Their median, so that one jam does not make a prompt link pass for a slow one.
    pub round_trip: Duration,
    /// About the longest that an answer has lately taken.
    pub slowest: Duration,
}

impl Link {
    pub fn new(now: Time) -> Self {
        let (unanswered, slowest) = (VecDeque::with_capacity(REMEMBERED), SLOWEST_ANSWER);
        Self { heard_at: now, unanswered, round_trip: slowest, slowest, ..Self::default() }
    }

    pub fn heard(&mut self, at: Time) {
        if at >= self.heard_at + LONG_GAP {
            self.gap_ended = Some(at);
        }
        self.heard_at = self.heard_at.max(at);
    }

    /// Takes one of the frames that a booting Talon sends in a burst, and says whether it is one.
    pub fn is_boot_burst(&mut self, at: Time) -> bool {
        let (since, count) = self.boot_frames;
        self.boot_frames =
            if at < since + BOOT_COUNT_WINDOW { (since, count.saturating_add(1)) } else { (at, 1) };
        self.boot_frames.1 >= FRAMES_OF_A_BOOT
    }

    /// A parameter that `is_busy` may have answers on their way that are not to a ping.
    pub fn question(&self, is_busy: impl Fn(Param) -> bool) -> Param {
        let nth = |n: usize| Param::OF_A_SLOT[n % QUESTIONS / 2](Slot::ALL[n % 2]);
        let first = (0..QUESTIONS).position(|n| Some(nth(n)) == self.asked).map_or(0, |n| n + 1);
        (first..first + QUESTIONS).map(nth).find(|param| !is_busy(*param)).unwrap_or(nth(first))
    }

    pub fn ping_sent(&mut self, param: Param, now: Time) {
        if now < self.overdue_at() {
            self.own.asked_at = now;
        }
        if self.unanswered.len() == REMEMBERED {
            self.unanswered.remove(1);
        }
        self.unanswered.push_back((param, now));
        self.asked = Some(param);
        self.last_ping = now;
    }

    /// Takes a parameter's value, and gives when it was asked for if that was by a ping. One that
    /// `is_shared` with a setting may answer an earlier question, so it is not timed.
    pub fn ping_answered(&mut self, param: Param, at: Time, is_shared: bool) -> Option<Time> {
        let (_, asked_at) = *self.unanswered.iter().rfind(|(asked, _)| *asked == param)?;
        let took = (at - asked_at).max(TALON_TICK);
        let ([last, before, _], ended) = self.round_trips.unwrap_or(([took; 3], Time::ZERO));
        if asked_at >= ended && !is_shared {
            self.round_trips = Some(([took, last, before], at));
            self.round_trip = took.clamp(last.min(before), last.max(before));
            self.slowest = took.max(last).max(before);
        }
        Some(asked_at)
    }

    /// Takes the answer to a ping or a point that was sent at this instant. Says whether pings had
    /// gone unanswered for so long that frames sent meanwhile may all be lost.
    pub fn answered(&mut self, asked_at: Time) -> bool {
        let was_cut = self.unanswered.front().is_some_and(|(_, at)| asked_at > *at + FEED_PERIOD);
        self.unanswered.retain(|(_, at)| *at > asked_at);
        self.own.sent_until = self.own.sent_until.max(asked_at);
        was_cut
    }

    /// Adds what this link shows to what the others do.
    pub fn add_to(&self, bus: Proven, now: Time) -> Proven {
        Proven {
            sent_until: bus.sent_until.max(self.own.sent_until),
            asked_at: bus.asked_at.max(self.own.asked_at),
            overdue: bus.overdue + u32::from(now >= self.overdue_at()),
        }
    }

    /// Whether it has shown that it hears us, by answering a question put after this instant.
    pub fn has_answered_since(&self, instant: Time) -> bool {
        self.own.sent_until > instant
    }

    /// Whether answers take too long for the frames that drive to wait for them.
    pub fn is_slow(&self) -> bool {
        self.round_trip >= SLOW_LINK
    }

    /// After a gap it may have rebooted, which has shown by this instant.
    pub fn trusted_from(&self) -> Time {
        self.gap_ended.map_or(Time::ZERO, |end| end + BOOT_BURST)
    }

    /// Whether it was heard just now, and is not about to turn out to have rebooted.
    pub fn is_present(&self, timer: &mut Timer) -> bool {
        timer.now < self.heard_at + QUIET && timer.reached(self.trusted_from())
    }

    /// Whether frames seem to be getting through, so that the host's player need not wait.
    pub fn is_flowing(&self, now: Time) -> bool {
        now < self.overdue_at() + PING_RETRY
    }

    /// Answers have the lowest priority, and hold up the Talon's status while they wait for the wire.
    pub fn is_held_up(&self) -> bool {
        self.unanswered.len() > 1 && self.heard_at < self.last_ping
    }

    /// When the oldest unanswered ping should have had its answer.
    fn overdue_at(&self) -> Time {
        let Some((_, asked_at)) = self.unanswered.front() else { return Time::NEVER };
        // One answer that was caught in a jam must not set the expectation.
        let expected = self.slowest.min(self.round_trip * 3);
        *asked_at + expected + ANSWER_SLACK
    }

    pub fn ping_period(&self) -> Duration {
        if self.is_slow() { SLOW_LINK_PING_PERIOD } else { PING_PERIOD }
    }

    /// When the next ping is due, which is as soon as any of four reasons calls for one. A Talon
    /// that `is_in_use` is driven, or being given points or settings.
    pub fn ping_due(
        &self,
        is_in_use: bool,
        milestones: impl Iterator<Item = Milestone>,
        bus: Proven,
    ) -> Time {
        let for_silence = self.ping_for_silence(is_in_use, bus);
        let for_keep_alive = self.ping_for_keep_alive().only_if(is_in_use);
        let for_milestones = milestones.map(|it| self.ping_for_milestone(it, bus)).min();
        let for_retry = self.ping_for_overdue_answer(bus);
        for_silence.min(for_keep_alive).min(for_milestones.unwrap_or(Time::NEVER)).min(for_retry)
    }

    /// Nothing has come from the Talon lately. Is it still there?
    fn ping_for_silence(&self, is_in_use: bool, bus: Proven) -> Time {
        let allowed = if is_in_use { QUIET } else { QUIET_WHILE_IDLE };
        (self.heard_at + allowed).max(self.last_ping + self.retry_interval(bus))
    }

    /// Its status does not show that it hears us. An acknowledged point does, and so saves a ping.
    fn ping_for_keep_alive(&self) -> Time {
        self.last_ping.max(self.own.sent_until) + self.ping_period()
    }

    /// A frame waits for proof that an earlier one has left. Any Talon's answer gives that.
    fn ping_for_milestone(&self, milestone: Milestone, bus: Proven) -> Time {
        if milestone.sent <= bus.sent_until {
            return Time::NEVER;
        }
        let just_in_time = milestone.needed_by.earlier_by(self.round_trip * 2);
        let latest_ping = bus.asked_at.max(self.last_ping);
        if latest_ping <= milestone.sent {
            return just_in_time;
        }
        // A ping that will serve is on its way, so another goes only if that one gets no answer.
        just_in_time.max(latest_ping + self.retry_interval(bus).max(self.round_trip))
    }

    /// A ping or its answer may have been lost.
    fn ping_for_overdue_answer(&self, bus: Proven) -> Time {
        self.overdue_at().max(self.last_ping + self.retry_interval(bus))
    }

    /// The time between repeated pings. It grows where they would only add to a full wire.
    fn retry_interval(&self, bus: Proven) -> Duration {
        if self.is_held_up() {
            return LONGEST_PING_RETRY;
        }
        let overdue_pairs = bus.overdue / 2;
        (PING_RETRY * overdue_pairs).clamp(PING_RETRY, LONGEST_PING_RETRY)
    }

    /// Fails before the Talon can have timed out and been revived unseen: the frames that keep it
    /// enabled may be a period of each kind old when the first lost ping goes out.
    pub fn check(&self, timeout: Duration, timer: &mut Timer) -> Result<(), Fault> {
        let answer_within = timeout.saturating_sub(FEED_PERIOD + PING_PERIOD).max(timeout / 2);
        let first = self.unanswered.front().filter(|_| self.unanswered.len() >= MANY_PINGS);
        // A Talon whose status is slowed says nothing while this host stalls, unless it is asked.
        let silence = if self.asked.is_none() { timeout } else { timeout * 3 };
        let is_lost = first
            .is_some_and(|(_, at)| timer.reached(*at + answer_within + self.round_trip))
            || timer.reached(self.heard_at + silence);
        if is_lost { Err(self.blame(timer.now)) } else { Ok(()) }
    }

    /// Why the frames that keep the Talon enabled may not have reached it.
    pub fn blame(&self, now: Time) -> Fault {
        let first = self.unanswered.front().map(|(_, at)| *at);
        let was_silent = first.is_some_and(|at| self.gap_ended > Some(at + LONG_GAP));
        match self.unanswered.len() >= MANY_PINGS {
            _ if now > self.heard_at + SILENT_AFTER => Fault::Silent,
            true if was_silent => Fault::Silent,
            true => Fault::Deaf,
            false => Fault::HostStalled,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    /// Its last ping went out at 0 ms, and was answered at 1 ms.
    fn prompt() -> Link {
        let mut link = Link::new(Time::ZERO);
        let question = link.question(|_| false);
        link.ping_sent(question, Time::ZERO);
        link.heard(at_ms(1));
        let asked_at = link.ping_answered(question, at_ms(1), false);
        link.answered(asked_at.unwrap());
        link
    }

    #[test]
    fn a_second_answer_to_one_ping_does_not_vouch_for_the_next() {
        let mut link = prompt();
        let next = link.question(|_| false);
        link.ping_sent(next, at_ms(1));
        assert_eq!(link.ping_answered(Param::P(Slot::Zero), at_ms(2), false), None);
        assert_eq!(link.ping_answered(next, at_ms(2), false), Some(at_ms(1)));
    }

    #[test]
    fn a_milestone_is_pinged_for_in_time_unless_another_talon_has_been_asked() {
        let milestone = Milestone { sent: at_ms(2), needed_by: at_ms(5) };
        for (sent_until, asked_at, expected) in [(0, 0, 3), (0, 3, 7), (3, 3, 15)] {
            let bus =
                Proven { sent_until: at_ms(sent_until), asked_at: at_ms(asked_at), overdue: 0 };
            assert_eq!(prompt().ping_due(true, [milestone].into_iter(), bus), at_ms(expected));
        }
    }

    #[test]
    fn a_talon_that_answers_nothing_is_deaf_if_it_reports_and_otherwise_silent() {
        for (reports, expected) in [(true, Fault::Deaf), (false, Fault::Silent)] {
            let mut link = prompt();
            let lost = (2..200).map(at_ms).find_map(|now| {
                reports.then(|| link.heard(now));
                if now >= link.ping_due(true, std::iter::empty(), Proven::default()) {
                    link.ping_sent(link.question(|_| false), now);
                }
                link.check(ms(95), &mut Timer::at(now)).err().map(|fault| (fault, now))
            });
            assert!(lost.is_some_and(|(fault, at)| fault == expected && at < at_ms(85)));
        }
    }

    #[test]
    fn only_a_burst_of_boot_frames_is_a_boot() {
        for (period_ms, expected) in [(1, true), (100, false)] {
            let mut link = prompt();
            assert_eq!((1..=10).any(|n| link.is_boot_burst(at_ms(n * period_ms))), expected);
        }
    }
}
