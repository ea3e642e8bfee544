//! Whether a Talon is still there, still hears us, and is still the boot that we configured.
//!
//! A reboot can be over in 20 ms and its startup frame can be lost, which looks like one missed
//! status frame. So a setting that no reboot survives, the canary, is moved off its default and
//! read back after every gap. Until it is, nothing that could move the motor is sent.

use std::time::Duration;

use super::feeding::Contact;
use crate::time::{Time, Timer, ms};
use crate::wire::Param;
use crate::{Fault, Slot, StatusFrame};

pub(super) const CANARY: Param = Param::Period(StatusFrame::Analog);
/// Longer than the general status period, and well short of the quickest reboot.
pub(super) const QUIET: Duration = ms(14);
/// A gap that a reboot would fit in, with little allowance for jitter.
const LONG_GAP: Duration = ms(18);
const QUIET_WHILE_IDLE: Duration = ms(40);
/// A driven Talon must show this often that it hears us.
const ANSWER_INTERVAL: Duration = ms(25);
/// CAN adapters are quicker than this. Allowing for more would starve the Talon of enable frames.
const LONGEST_LATENCY: Duration = ms(3);
/// After a long gap, time for the canary to be read back.
const BURST: Duration = ms(5);
/// Time for the pump to act on a frame.
const JUST_NOW: Duration = ms(1);
const PING_INTERVAL: Duration = ms(4);
/// The startup frame trails a boot's first status frames by less than this.
const BOOT_AFTERMATH: Duration = ms(250);

pub(super) struct Liveness {
    /// The values that the canary may have: the latest written, and the one before it.
    pub canary: Option<[i64; 2]>,
    /// When the last gap that a reboot would fit in ended.
    pub long_gap_end: Option<Time>,
    /// What was sent up to this instant has reached this boot of the Talon, or is lost.
    pub arrived_until: Time,
    reorder_window: Duration,
    /// About the shortest time that an answer takes.
    latency: Duration,
    first_unanswered_ping: Option<Time>,
    identified: Time,
    last_heard: Time,
    last_answer: Time,
    verified: bool,
    last_ping: Time,
    unanswered_pings: u32,
    unheard_pings: u32,
    /// How often it has been heard after a ping, since it last answered.
    ignored_pings: u32,
    cannot_ask: bool,
    news: Contact,
}

impl Liveness {
    pub fn new(reorder_window: Duration, now: Time) -> Self {
        Self {
            arrived_until: now,
            reorder_window,
            latency: Duration::ZERO,
            first_unanswered_ping: None,
            canary: None,
            long_gap_end: None,
            identified: now,
            last_heard: now,
            last_answer: now,
            verified: true,
            last_ping: Time::ZERO,
            unanswered_pings: 0,
            unheard_pings: 0,
            ignored_pings: 0,
            cannot_ask: false,
            news: Contact::default(),
        }
    }

    pub fn heard(&mut self, now: Time) {
        let gap = now - self.last_heard;
        self.verified &= gap < QUIET;
        if gap >= LONG_GAP {
            self.long_gap_end = Some(now);
        }
        self.ignored_pings = self.ignored_pings.saturating_add(self.unheard_pings.min(1));
        self.news.heard_at = Some(now.earlier_by(self.latency));
        (self.last_heard, self.unheard_pings, self.cannot_ask) = (now, 0, false);
        self.arrived_until =
            self.arrived_until.max(now.earlier_by(self.latency + self.reorder_window));
    }

    /// Frames leave in order, so an answer also vouches for all that went before its question.
    pub fn answered(&mut self, asked_at: Option<Time>, now: Time) {
        if let Some(asked_at) = asked_at {
            self.arrived_until = self.arrived_until.max(asked_at);
            let took = (now - asked_at).min(LONGEST_LATENCY);
            self.latency = took.min((self.latency * 3 + took) / 4);
        }
        self.news.answered_at = Some(now.earlier_by(self.latency));
        (self.last_answer, self.unanswered_pings, self.ignored_pings) = (now, 0, 0);
    }

    pub fn take_contact(&mut self, now: Time) -> Contact {
        let is_silent = self.unheard_pings > 0 && now >= self.last_heard + LONG_GAP;
        // A few pings go unanswered on any lossy link.
        let lapse = if self.ignored_pings >= 2 && self.unanswered_pings >= 7 {
            Some(Fault::Deaf)
        } else {
            is_silent.then_some(Fault::Silent)
        };
        Contact { lapse, ..std::mem::take(&mut self.news) }
    }

    /// Gives when it was asked for, if it answers a ping.
    pub fn on_response(
        &mut self,
        param: Param,
        value: i64,
        now: Time,
    ) -> Result<Option<Time>, Fault> {
        let probe = self.probe();
        let asked_at = self.first_unanswered_ping.take_if(|_| param == probe);
        self.answered(asked_at, now);
        match self.canary {
            Some(values) if param == CANARY && !values.contains(&value) => {
                return Err(Fault::Rebooted);
            }
            Some(_) if param != CANARY => {}
            // An answer that waited out a stall of this host may be from before a reboot.
            _ => self.verified |= now < self.last_ping + QUIET,
        }
        Ok(asked_at)
    }

    /// A startup frame means a new boot, unless it trails the one that we have just met.
    pub fn on_startup(&mut self, now: Time) -> Result<(), Fault> {
        self.verified = false;
        let trails = self.long_gap_end.is_none() && now < self.identified + BOOT_AFTERMATH;
        if trails { Ok(()) } else { Err(Fault::Rebooted) }
    }

    pub fn may_have_just_rebooted(&self, now: Time) -> bool {
        self.long_gap_end.is_some_and(|end| now < end + BOOT_AFTERMATH)
    }

    pub fn is_verified(&self) -> bool {
        self.verified
    }

    pub fn is_present(&self, now: Time) -> bool {
        self.verified && now < self.last_heard + QUIET
    }

    /// Whether a long gap has only just ended, and it can hardly have lost power since it was heard.
    pub fn is_in_burst(&self, now: Time) -> bool {
        now <= self.last_heard + JUST_NOW && self.long_gap_end.is_some_and(|end| now <= end + BURST)
    }

    /// The parameter that a ping asks for.
    pub fn probe(&self) -> Param {
        if self.canary.is_some() { CANARY } else { Param::P(Slot::Zero) }
    }

    pub fn ping_due(&self, busy: bool, driving: bool, wanted_now: bool) -> Time {
        let due = if !self.verified || wanted_now {
            Time::ZERO
        } else {
            let quiet = self.last_heard + if busy { QUIET } else { QUIET_WHILE_IDLE };
            quiet.min((self.last_answer + ANSWER_INTERVAL).only_if(driving))
        };
        // Pings into silence back off, to leave room in the transmit queue for the neutral frames.
        let interval = PING_INTERVAL * (1 << self.unheard_pings.saturating_sub(1).min(3));
        if self.unanswered_pings == 0 { due } else { due.max(self.last_ping + interval) }
    }

    pub fn ping_sent(&mut self, now: Time) {
        if self.unanswered_pings == 0 {
            // An idle Talon is not asked to answer, so its time starts with the question.
            self.last_answer = self.last_answer.max(now.earlier_by(ANSWER_INTERVAL));
        }
        self.first_unanswered_ping.get_or_insert(now);
        self.last_ping = now;
        self.unanswered_pings = self.unanswered_pings.saturating_add(1);
        self.unheard_pings = self.unheard_pings.saturating_add(1);
    }

    pub fn queue_was_full(&mut self) {
        self.cannot_ask = true;
    }

    /// Pings must have gone unanswered too, or a stall of this host would be blamed on the Talon.
    pub fn check(&self, timeout: Duration, timer: &mut Timer) -> Result<(), Fault> {
        let allowed =
            if self.unheard_pings >= 4 || self.cannot_ask { timeout } else { timeout * 3 };
        if timer.reached(self.last_heard + allowed) {
            Err(Fault::Silent)
        } else if self.seems_deaf() && timer.reached(self.last_answer + timeout) {
            Err(Fault::Deaf)
        } else {
            Ok(())
        }
    }

    /// Why the frames that keep a Talon enabled were held back.
    pub fn blame(&self, now: Time) -> Fault {
        if now > self.last_heard + QUIET * 2 {
            Fault::Silent
        } else if self.seems_deaf() {
            Fault::Deaf
        } else {
            Fault::HostStalled
        }
    }

    fn seems_deaf(&self) -> bool {
        self.unanswered_pings - self.unheard_pings.min(self.unanswered_pings) >= 6
    }
}
