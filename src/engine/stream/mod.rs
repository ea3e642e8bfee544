//! The top buffer, and the stop-and-wait handshake that empties it into the Talon.

mod ledger;
mod round_trip;

use std::collections::VecDeque;
use std::time::Duration;

use ledger::{Ledger, Verdict, sequence_after};
use round_trip::RoundTrip;

use crate::time::{Time, Timer, ms};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint, ProfileStatus};
use crate::{Fault, Frame, SetValue, TalonOptions};

pub(crate) const TOP_CAPACITY: usize = 2048;
/// Some firmware may report only in reply to a point frame, so the last one is repeated as a poll.
const POLL_WHILE_PLAYING: Duration = ms(25);
/// Just over the profile status period, so that firmware which reports by itself is never polled.
const POLL_WHILE_IDLE: Duration = ms(110);
const HEAD_START_OF_PLAYING: Duration = ms(100);
const LONGEST_WAIT_FOR_ROOM: Duration = ms(100);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Nothing is known of the firmware buffer, and nothing is sent.
    Unused,
    /// The clear is being sent. `dirty` says that points were in play before it.
    Clearing { dirty: bool },
    /// The ledger is true.
    Open,
}

/// A point frame, and what sending it means.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Send {
    Clear,
    New(NativePoint),
    Repeat,
    Poll,
}

/// What the rest of the device knows that bears on the stream.
#[derive(Clone, Copy)]
pub(crate) struct Situation {
    /// The set-value being sent, if the Talon is in the profile mode.
    pub set_value: Option<SetValue>,
    /// Another mode has been sent for so long that the set-value shown cannot be in effect.
    pub has_left_profile_mode: bool,
    pub may_send_points: bool,
    /// Something waits on the next status.
    pub eager: bool,
}

/// What a status meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// It answers the frame that first went out at this instant.
    Answer(Time),
    Current,
    Stale,
}

pub(crate) struct Stream {
    pub top: VecDeque<NativePoint>,
    /// Points pushed since the last clear.
    pub pushed: u64,
    /// Whether one of those points zeroes the sensor.
    pub zeroes_position: bool,
    /// The base period of those points, once there is one.
    pub base_ms: Option<u8>,
    /// Replaces the repeat timer that follows the round trip.
    pub fixed_repeat: Option<Duration>,
    pub status: Option<(ProfileStatus, Time)>,
    options: TalonOptions,
    ledger: Ledger,
    phase: Phase,
    clear_wanted: bool,
    cleared_at: Time,
    /// The frame that the Talon is to acknowledge, or last did.
    last_frame: Option<Frame>,
    in_flight: bool,
    last_sent: Time,
    /// Nothing new goes out before this, since an earlier frame or status could overtake it.
    guard: Time,
    /// When a repeat or a poll was sent, until it is known to have left the kernel's queue. A status
    /// cannot show that, since it may be periodic or answer the original.
    queued_copy: Option<Time>,
    /// A repeat before this could not be acknowledged or believed.
    repeat_not_before: Time,
    /// When the first frame that is still unanswered went out, and how many have since.
    waiting: Option<(Time, u32)>,
    round_trip: RoundTrip,
}

impl Stream {
    pub fn new(options: TalonOptions) -> Self {
        Self {
            top: VecDeque::with_capacity(if options.motion { TOP_CAPACITY } else { 0 }),
            pushed: 0,
            zeroes_position: false,
            base_ms: None,
            fixed_repeat: None,
            status: None,
            options,
            ledger: Ledger::new(),
            phase: Phase::Unused,
            clear_wanted: false,
            cleared_at: Time::ZERO,
            last_frame: None,
            in_flight: false,
            last_sent: Time::ZERO,
            guard: Time::ZERO,
            queued_copy: None,
            repeat_not_before: Time::ZERO,
            waiting: None,
            round_trip: RoundTrip::new(),
        }
    }

    /// Whether the firmware buffer is known to hold only points pushed since the last clear.
    pub fn is_open(&self) -> bool {
        self.phase == Phase::Open && !self.clear_wanted
    }

    pub fn is_unused(&self) -> bool {
        self.phase == Phase::Unused && !self.clear_wanted
    }

    /// Whether an acknowledgement is needed now.
    pub fn is_busy(&self) -> bool {
        let clearing = !self.is_open() && !self.is_unused();
        clearing || (self.in_flight || !self.top.is_empty()) && self.count() < FIRMWARE_CAPACITY
    }

    pub fn has_unplayed_points(&self) -> bool {
        !self.top.is_empty() || self.count() > 0
    }

    pub fn acknowledged(&self) -> u64 {
        if self.is_open() { self.ledger.acknowledged } else { 0 }
    }

    pub fn popped(&self) -> u64 {
        if self.is_open() { self.ledger.popped } else { 0 }
    }

    pub fn has_outlasted_clear(&self) -> bool {
        self.ledger.has_outlasted_clear(self.options.reorder_window)
    }

    pub fn popped_at(&self) -> Time {
        self.ledger.popped_at
    }

    /// Whether a point that zeroes the sensor has been seen to play since this was last asked.
    pub fn take_zeroed(&mut self) -> bool {
        std::mem::take(&mut self.ledger.zeroed)
    }

    pub fn count(&self) -> usize {
        if self.is_open() { self.ledger.count() } else { 0 }
    }

    pub fn buffered(&self) -> Duration {
        if self.is_open() { self.ledger.buffered() } else { Duration::ZERO }
    }

    /// How soon the Talon could run dry. One that does not play yet can always wait a little.
    pub fn time_in_hand(&self, now: Time) -> Duration {
        match self.status {
            Some((_, at)) if self.ledger.may_play => self.buffered().saturating_sub(now - at),
            _ => self.buffered() + HEAD_START_OF_PLAYING,
        }
    }

    /// The active point, if it is one of ours.
    pub fn active(&self) -> Option<NativePoint> {
        self.ledger.active.filter(|_| self.status.is_some_and(|(status, _)| status.active_valid))
    }

    /// As [`active`](Self::active), allowing for the time since the last status.
    pub fn projected_active(&self, now: Time) -> Option<NativePoint> {
        let is_playing = self.is_open() && self.shows(SetValue::Enable);
        self.active().and_then(|active| {
            if is_playing { self.ledger.projected_active(now) } else { Some(active) }
        })
    }

    pub fn time_per_point(&self) -> Duration {
        self.round_trip.with_retries
    }

    pub fn shows(&self, set_value: SetValue) -> bool {
        self.status.is_some_and(|(status, _)| status.set_value == set_value.number())
    }

    /// Whether several frames in a row have gone unanswered for this long.
    pub fn is_unanswered_for(&self, span: Duration, now: Time) -> bool {
        self.waiting.is_some_and(|(since, sends)| sends >= 3 && now >= since + span)
    }

    /// Clears a crashed host's points before the first of ours.
    pub fn bring_into_use(&mut self) {
        self.clear_wanted |= self.phase == Phase::Unused;
    }

    pub fn clear(&mut self) {
        self.top.clear();
        (self.pushed, self.zeroes_position, self.base_ms, self.clear_wanted) =
            (0, false, None, true);
    }

    /// Empties the firmware buffer, if we ever put anything there, and leaves the top buffer.
    pub fn clear_firmware(&mut self) {
        self.clear_wanted |=
            self.phase == Phase::Open && (self.in_flight || self.ledger.acknowledged > 0);
    }

    /// Gives up what was known of the Talon.
    pub fn forget(&mut self) {
        self.clear_wanted = false;
        (self.phase, self.in_flight, self.waiting, self.ledger.active) =
            (Phase::Unused, false, None, None);
        self.ledger.zeroed = false;
    }

    pub fn supervise(&mut self, situation: Situation, timer: &mut Timer) -> Result<(), Fault> {
        if self.clear_wanted && self.may_begin_clearing(situation) {
            self.begin_clearing(timer.now);
        }
        let matters = self.is_busy() || situation.set_value == Some(SetValue::Enable);
        match self.waiting {
            Some((since, _)) if matters && timer.reached(since + self.options.patience()) => {
                self.forget();
                Err(Fault::Unacknowledged)
            }
            _ => Ok(()),
        }
    }

    fn may_begin_clearing(&self, situation: Situation) -> bool {
        // A frame still out could land after the clear, or status from before it confirm the clear.
        let frame_is_out = self.waiting.is_some();
        // Some firmware may drop the point that is to be held, unless it already holds it.
        let hold_is_pending =
            situation.set_value == Some(SetValue::Hold) && self.shows(SetValue::Enable);
        self.phase != Phase::Open || !(frame_is_out || hold_is_pending)
    }

    fn begin_clearing(&mut self, now: Time) {
        self.clear_wanted = false;
        let dirty = match self.phase {
            Phase::Clearing { .. } => return,
            Phase::Open => self.in_flight || self.ledger.acknowledged > 0,
            Phase::Unused => self.last_frame.is_some(),
        };
        if dirty {
            self.guard = now + self.options.settling_time();
        }
        (self.phase, self.in_flight, self.waiting) = (Phase::Clearing { dirty }, false, None);
    }

    pub fn next(&self, dialect: &Dialect, situation: Situation, timer: &mut Timer) -> Option<Send> {
        let repeat_at = self.last_sent + self.repeat_interval();
        match self.phase {
            Phase::Unused => None,
            Phase::Clearing { dirty } => {
                let first_at =
                    if dirty { self.guard.only_if(self.queued_copy.is_none()) } else { Time::ZERO };
                timer
                    .reached(if self.waiting.is_some() { repeat_at } else { first_at })
                    .then_some(Send::Clear)
            }
            Phase::Open if self.in_flight => {
                timer.reached(repeat_at.max(self.repeat_not_before)).then_some(Send::Repeat)
            }
            Phase::Open => {
                let new_at = self.new_point_due(dialect, situation);
                if self.queued_copy.is_none() && timer.reached(new_at) {
                    return self.top.front().copied().map(Send::New);
                }
                // A point that is about to go out gets a status too, and a poll would hold it back.
                (new_at == Time::NEVER && timer.reached(self.poll_due(situation)))
                    .then_some(Send::Poll)
            }
        }
    }

    /// Whether the next point or clear needs an answered ping first.
    pub fn waits_on_copy(&self, dialect: &Dialect, situation: Situation) -> bool {
        self.queued_copy.is_some()
            && match self.phase {
                Phase::Unused => false,
                Phase::Clearing { dirty } => dirty && self.waiting.is_none(),
                Phase::Open => {
                    !self.in_flight && self.new_point_due(dialect, situation) < Time::NEVER
                }
            }
    }

    /// What was sent up to this instant is on the wire, where a copy can be held back only so long.
    pub fn has_left_queue(&mut self, until: Time, now: Time) {
        if self.queued_copy.take_if(|sent| *sent <= until).is_some() {
            self.guard = self.guard.max(now + self.options.reorder_window);
        }
    }

    fn new_point_due(&self, dialect: &Dialect, situation: Situation) -> Time {
        let may_send = situation.may_send_points && !self.clear_wanted;
        let Some(point) = self.top.front().filter(|_| may_send) else { return Time::NEVER };
        let plain_from = self.ledger.next_is_plain_from(dialect, self.stale_window(Some(point)));
        let room_at = match self.status {
            Some((_, at)) if self.ledger.count() >= FIRMWARE_CAPACITY => (at
                + self.wait_for_room())
            .only_if(situation.set_value == Some(SetValue::Enable) && !situation.eager),
            _ => Time::ZERO,
        };
        self.guard.max(plain_from).max(room_at)
    }

    fn poll_due(&self, situation: Situation) -> Time {
        let interval = if situation.eager || self.clear_wanted {
            self.repeat_interval()
        } else if situation.set_value == Some(SetValue::Enable) {
            // The end of a profile is looked for more closely than its middle.
            let is_over =
                self.ledger.count() == 0 && self.active().is_some_and(|point| point.is_last);
            let to_go = if is_over { POLL_WHILE_PLAYING } else { self.ledger.buffered() / 2 };
            to_go.min(POLL_WHILE_PLAYING).max(self.repeat_interval())
        } else {
            POLL_WHILE_IDLE
        };
        self.status.map_or(Time::ZERO, |(_, at)| at).max(self.last_sent) + interval
    }

    /// A playing executer has popped a point by the time that its active one has lasted once more.
    fn wait_for_room(&self) -> Duration {
        let active = self.active().filter(|_| self.shows(SetValue::Enable));
        active.map_or(POLL_WHILE_PLAYING, |point| {
            ms(point.duration_ms.into()).min(LONGEST_WAIT_FOR_ROOM)
        })
    }

    fn repeat_interval(&self) -> Duration {
        self.fixed_repeat.unwrap_or_else(|| self.round_trip.repeat_interval())
    }

    /// Long points and a deep buffer leave time to doubt a status for longer than the link demands.
    fn stale_window(&self, point: Option<&NativePoint>) -> Duration {
        let affordable = point.map_or(0, |point| u64::from(point.duration_ms) * 5 / 4).min(50);
        let window = self.options.reorder_window;
        if window.is_zero() || self.ledger.may_play && self.ledger.count() < FIRMWARE_CAPACITY / 8 {
            window
        } else {
            window.max(ms(affordable))
        }
    }

    pub fn frame(&self, dialect: &Dialect, device: u8, send: Send) -> Frame {
        match (send, self.last_frame) {
            (Send::New(point), _) => {
                let sequence = sequence_after(dialect, self.ledger.acknowledged + 1);
                dialect.point_frame(device, sequence, &point, self.base_ms.unwrap_or(0))
            }
            (Send::Repeat | Send::Poll, Some(frame)) => frame,
            _ => dialect.clear_frame(device),
        }
    }

    pub fn sent(&mut self, send: Send, frame: Frame, now: Time) {
        match send {
            Send::New(point) => {
                self.ledger.launch(point);
                (self.in_flight, self.waiting, self.repeat_not_before) = (true, None, Time::ZERO);
            }
            Send::Clear if self.waiting.is_none() => {}
            // A late copy would be buffered again if it came after the next point.
            _ => self.queued_copy = Some(now).filter(|_| !self.options.reorder_window.is_zero()),
        }
        let (since, sends) = self.waiting.unwrap_or((now, 0));
        self.waiting = Some((since, sends.saturating_add(1)));
        (self.last_frame, self.last_sent) = (Some(frame), now);
    }

    pub fn on_status(
        &mut self,
        dialect: &Dialect,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<Outcome, Fault> {
        let outcome = match self.phase {
            Phase::Unused => Outcome::Current,
            Phase::Clearing { dirty } => {
                self.on_status_while_clearing(status, dirty, situation, now)
            }
            Phase::Open => self.on_status_while_open(dialect, status, situation, now)?,
        };
        if outcome != Outcome::Stale {
            self.status = Some((*status, now));
        }

        Ok(outcome)
    }

    fn on_status_while_clearing(
        &mut self,
        status: &ProfileStatus,
        dirty: bool,
        situation: Situation,
        now: Time,
    ) -> Outcome {
        let is_empty = status.sequence == 0 && status.buffer_count == 0;
        // An executer that still runs would play the next point the moment that it came.
        let is_stopped =
            status.set_value != SetValue::Enable.number() || situation.has_left_profile_mode;
        if !(is_empty && is_stopped && self.waiting.is_some()) {
            self.phase = Phase::Clearing { dirty: dirty || !is_empty };
            return Outcome::Current;
        }
        if dirty {
            self.guard = now + self.options.settling_time();
        }
        self.ledger.cleared(now);
        (self.phase, self.cleared_at) = (Phase::Open, now);
        self.answered(now)
    }

    fn on_status_while_open(
        &mut self,
        dialect: &Dialect,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<Outcome, Fault> {
        // Holding with no active point takes the first one that comes.
        let holds_nothing = situation.set_value == Some(SetValue::Hold)
            && self.status.is_some_and(|(before, _)| !before.active_valid);
        self.ledger.may_play |= holds_nothing;
        let window = self.stale_window(self.ledger.last_acknowledged());
        match self.ledger.read(dialect, status, self.in_flight, window, now) {
            Verdict::Acknowledged => {
                self.in_flight = false;
                if !self.clear_wanted {
                    self.top.pop_front();
                }
                Ok(self.answered(now))
            }
            Verdict::Current => {
                if !self.in_flight {
                    self.waiting = None;
                } else if self.ledger.count() >= FIRMWARE_CAPACITY {
                    (self.waiting, self.repeat_not_before) = (None, now + self.wait_for_room());
                    self.queued_copy = Some(self.last_sent);
                }
                Ok(Outcome::Current)
            }
            Verdict::Stale(until) => {
                self.repeat_not_before = self.repeat_not_before.max(until);
                Ok(Outcome::Stale)
            }
            // Points that were given up may do as they like.
            Verdict::Reset | Verdict::Broken if self.clear_wanted => {
                self.begin_clearing(now);
                Ok(Outcome::Stale)
            }
            // It may be from before the clear. If not, the next one says the same.
            Verdict::Broken if now < self.cleared_at + self.options.settling_time() => {
                Ok(Outcome::Stale)
            }
            Verdict::Reset => Err(Fault::Rebooted),
            Verdict::Broken => {
                self.clear_wanted = true;
                Err(Fault::OutOfStep)
            }
        }
    }

    /// From now on the count may fall.
    pub fn executer_may_run(&mut self) {
        self.ledger.may_play = true;
    }

    fn answered(&mut self, now: Time) -> Outcome {
        let Some((since, sends)) = self.waiting.take() else { return Outcome::Current };
        self.round_trip.record(now - since, sends > 1);
        Outcome::Answer(since)
    }
}
