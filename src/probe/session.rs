//! A Talon whose firmware is known: keeps its control frames going, and watches over it.

use std::collections::HashSet;
use std::time::Duration;

use super::finding::Findings;
use super::link::{Halt, Link};
use super::{Step, questions};
use crate::time::{Time, ms};
use crate::wire::{self, Demand, Dialect, FromTalon, Param, Setup, full_position};
use crate::{Firmware, Frame, Slot};

/// CTRE's own control period.
const FEED_PERIOD: Duration = ms(10);
/// A Talon needs 6 V, and a battery that sags may read a little under that.
const LOWEST_PLAUSIBLE_VOLTS: f64 = 5.5;
/// More kinds of unknown frame than this count as many.
const SOME_KINDS: usize = 4;

/// What is sent every control period.
#[derive(Clone, Copy, Default)]
pub(super) struct Feed {
    pub control: Option<Frame>,
    pub enables: bool,
}

pub(super) struct Session<'a, 'operator> {
    pub link: &'a mut Link<'operator>,
    pub findings: &'a mut Findings,
    pub firmware: Firmware,
    pub dialect: &'static Dialect,
    /// Names the slot that has no gains, and a control frame that is obeyed.
    pub setup: Setup,
    pub feed: Feed,
    pub fed_at: Time,
    pub has_commanded: bool,
    /// The most output that it may report, once its status is known to make sense.
    pub allowed_output: Option<i32>,
    pub position: i32,
    /// The settings that were changed, each with what it was, oldest first.
    pub borrowed: Vec<(Param, i64)>,
    /// The last point frame, which is repeated to ask for a status.
    pub last_point: Option<Frame>,
    /// The shortest time from a frame of ours to the Talon's reaction.
    pub round_trip: Duration,
    heard_at: Time,
}

impl<'a, 'operator> Session<'a, 'operator> {
    pub fn new(
        link: &'a mut Link<'operator>,
        firmware: Firmware,
        findings: &'a mut Findings,
    ) -> Self {
        let dialect = firmware.dialect();
        // The slot least likely to be in use needs the fewest writes.
        let slot = if dialect.has(Param::P(Slot::Two)) { Slot::Two } else { Slot::One };
        Self {
            heard_at: link.now(),
            link,
            findings,
            firmware,
            dialect,
            setup: Setup { slot, ..Setup::default() },
            feed: Feed::default(),
            fed_at: Time::ZERO,
            has_commanded: false,
            allowed_output: None,
            position: 0,
            borrowed: Vec::new(),
            last_point: None,
            round_trip: Duration::MAX,
        }
    }

    /// Time for several control frames to arrive and have their effect.
    pub fn settling_time(&self) -> Duration {
        self.link.patience / 6
    }

    /// Sends this demand now and from now on, and says when it began.
    pub fn demand(&mut self, demand: Demand, enables: bool) -> Result<Time, Halt> {
        // The codec encodes no profile mode for firmware that must not be sent one.
        let control = self.dialect.control_frame(self.link.device, demand, &self.setup).ok();
        (self.feed, self.has_commanded) = (Feed { control, enables }, true);
        self.send_feed()?;
        Ok(self.fed_at)
    }

    /// Goes neutral, and then sends nothing.
    pub fn rest(&mut self) -> Result<(), Halt> {
        let was_enabled = self.feed.enables;
        self.demand(Demand::Neutral, false)?;
        if let Some(frame) = self.dialect.disable_frame().filter(|_| was_enabled) {
            self.link.send(frame)?;
        }
        self.pause(self.settling_time())?;
        self.feed = Feed::default();
        Ok(())
    }

    fn send_feed(&mut self) -> Result<(), Halt> {
        self.fed_at = self.link.now();
        let enable = self.feed.enables.then(|| self.dialect.enable_frame(self.link.device));
        let mut frames = self.feed.control.into_iter().chain(enable);
        frames.try_for_each(|frame| self.link.send(frame).map(drop))
    }

    /// The first thing that `pick` makes of a message that came within `span` after `since`, and
    /// how long after.
    pub fn watch<T>(
        &mut self,
        since: Time,
        span: Duration,
        mut pick: impl FnMut(FromTalon) -> Option<T>,
    ) -> Result<Option<(Duration, T)>, Halt> {
        let until = since + span;
        loop {
            let now = self.link.now();
            // Frames for a silent Talon would wait in the queue, and be sent when it is back.
            let is_there = now - self.heard_at < self.settling_time();
            if now >= self.fed_at + FEED_PERIOD && (is_there || self.link.is_tidying) {
                self.send_feed()?;
            }
            let next_feed = Some(self.fed_at + FEED_PERIOD).filter(|next| *next > now);
            match self.link.next(until.min(next_feed.unwrap_or(now + FEED_PERIOD)))? {
                Some((at, frame)) => {
                    let message = self.take_in(at, &frame)?.filter(|_| at > since);
                    let picked = message.and_then(&mut pick);
                    if picked.is_some() || at > until {
                        return Ok(picked.map(|picked| (at - since, picked)));
                    }
                }
                None if now - self.heard_at > self.link.patience && !self.link.is_tidying => {
                    return Err(Halt::Silent);
                }
                None if self.link.now() >= until => return Ok(None),
                None => {}
            }
        }
    }

    pub fn pause(&mut self, span: Duration) -> Result<(), Halt> {
        self.watch(self.link.now(), span, |_| None::<()>).map(drop)
    }

    fn take_in(&mut self, at: Time, frame: &Frame) -> Result<Option<FromTalon>, Halt> {
        let Some(device) = wire::device_of(frame) else { return Ok(None) };
        let (is_ours, message) =
            (device == self.link.device, self.dialect.decode_from_talon(frame));
        let allowed = self.allowed_output.map(|allowed| if is_ours { allowed } else { 0 });
        match message {
            _ if self.link.is_tidying => {}
            Some(FromTalon::General(it)) if allowed.is_some_and(|most| it.output.abs() > most) => {
                if is_ours {
                    self.findings.unexpected(&questions::STILLNESS);
                }
                return Err(Halt::Output(device));
            }
            Some(FromTalon::Startup(_)) if is_ours => return Err(Halt::Rebooted),
            Some(FromTalon::Feedback(it)) if is_ours => {
                self.position = full_position(it.position, it.position_x8);
            }
            _ => {}
        }
        if is_ours {
            self.heard_at = at;
        }
        Ok(message.filter(|_| is_ours))
    }

    pub fn agrees(&mut self, step: Step) -> Result<bool, Halt> {
        let agrees = self.link.agrees(step)?;
        // Nothing was read meanwhile, which is no silence of the Talon's.
        let answered_at = self.link.now();
        while let Some((at, frame)) = self.link.next(answered_at)?.filter(|it| it.0 < answered_at) {
            self.take_in(at, &frame)?;
        }
        self.forget_silence();
        Ok(agrees)
    }

    pub fn forget_silence(&mut self) {
        self.heard_at = self.link.now();
    }

    /// Any other device on the bus may be a motor controller.
    pub fn would_enable_others(&self) -> bool {
        self.dialect.enables_whole_bus() && self.link.received().any(|it| !self.link.is_ours(it))
    }

    /// Whether its status makes sense, by listening alone.
    pub fn check_status(&mut self) -> Result<bool, Halt> {
        let (mut volts, mut most_output, mut has_feedback) = (None, None, false);
        self.watch(self.link.now(), self.link.patience * 2, |message| {
            match message {
                FromTalon::Analog(analog) => volts = Some(analog.bus_volts.0),
                FromTalon::General(general) => {
                    most_output = most_output.max(Some(general.output.abs()));
                }
                FromTalon::Feedback(_) => has_feedback = true,
                _ => {}
            }
            None::<()>
        })?;
        let is_plausible =
            volts >= Some(LOWEST_PLAUSIBLE_VOLTS) && most_output == Some(0) && has_feedback;
        self.findings.answer_if(&questions::STATUS, is_plausible, "implausible");
        self.allowed_output = is_plausible.then_some(0);

        let is_known = |it: &Frame| self.dialect.explain(it).is_some() || wire::is_boot_frame(it);
        let is_unknown = |frame: &&Frame| self.link.is_ours(frame) && !is_known(frame);
        let kinds: HashSet<_> = self.link.received().filter(is_unknown).map(Frame::id).collect();
        self.findings.answer_if(&questions::UNKNOWN_FRAMES, kinds.len() <= SOME_KINDS, "many");
        Ok(is_plausible)
    }
}
