//! The top buffer, and the stop-and-wait handshake that empties it into the Talon.

mod ledger;
mod receive;
mod round_trip;
mod transmit;

use std::collections::VecDeque;
use std::time::Duration;

use ledger::Ledger;
use round_trip::RoundTrip;

use crate::time::{Time, Timer, ms};
use crate::wire::{FIRMWARE_CAPACITY, NativePoint, ProfileStatus};
use crate::{Fault, Frame, SetValue, TalonOptions};

pub(crate) const TOP_CAPACITY: usize = 2048;
const HEAD_START_OF_PLAYING: Duration = ms(100);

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

    /// Whether points that were given up may still be in the Talon, and even playing.
    pub fn has_leftovers(&self) -> bool {
        !self.is_open() && self.is_dirty()
    }

    fn is_dirty(&self) -> bool {
        match self.phase {
            Phase::Unused => self.last_frame.is_some(),
            Phase::Clearing { dirty } => dirty,
            Phase::Open => self.in_flight || self.ledger.acknowledged > 0,
        }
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
        self.clear_wanted |= self.phase == Phase::Open && self.is_dirty();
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
        if let Phase::Clearing { .. } = self.phase {
            return;
        }
        let dirty = self.is_dirty();
        if dirty {
            self.guard = now + self.options.settling_time();
        }
        (self.phase, self.in_flight, self.waiting) = (Phase::Clearing { dirty }, false, None);
    }

    /// From now on the count may fall.
    pub fn executer_may_run(&mut self) {
        self.ledger.may_play = true;
    }
}
