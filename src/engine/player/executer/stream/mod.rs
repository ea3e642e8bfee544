//! The stop-and-wait handshake that empties the top buffer into the Talon.

mod receive;
mod transmit;

use std::time::Duration;

use super::ledger::Ledger;
use super::round_trip::RoundTrip;
use crate::engine::player::Top;
use crate::engine::timing::{HEAD_START_OF_PLAYING, LONGEST_POINT_RETRY};
use crate::time::{Time, Timer};
use crate::wire::{FIRMWARE_CAPACITY, NativePoint, ProfileStatus};
use crate::{Fault, Frame, SetValue, TalonOptions};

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
pub(crate) enum PointSend {
    Clear,
    New(NativePoint),
    Repeat,
    Poll,
}

/// What is wanted of the stream.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// The set-value being sent, if the Talon is in the profile mode.
    pub set_value: Option<SetValue>,
    /// Another mode has been sent for so long that the set-value shown cannot be in effect.
    pub has_left_profile_mode: bool,
    pub may_send_points: bool,
    /// Something waits on the next status.
    pub eager: bool,
}

pub(super) struct Stream {
    pub top: Top,
    /// Replaces the repeat timer that follows the round trip.
    pub fixed_repeat: Option<Duration>,
    pub status: Option<(ProfileStatus, Time)>,
    options: TalonOptions,
    pub ledger: Ledger,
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
    pub round_trip: RoundTrip,
}

impl Stream {
    pub fn new(options: TalonOptions) -> Self {
        Self {
            top: Top::new(options.motion),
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
        clearing || (self.in_flight || self.top.count() > 0) && self.count() < FIRMWARE_CAPACITY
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

    pub fn count(&self) -> usize {
        if self.is_open() { self.ledger.count() } else { 0 }
    }

    /// How soon the Talon could run dry. One that does not play yet can always wait a little.
    pub fn time_in_hand(&self, now: Time) -> Duration {
        let buffered = if self.is_open() { self.ledger.buffered() } else { Duration::ZERO };
        match self.status {
            Some((_, at)) if self.ledger.may_play => buffered.saturating_sub(now - at),
            _ => buffered + HEAD_START_OF_PLAYING,
        }
    }

    /// The active point, if it is one of ours.
    pub fn active(&self) -> Option<NativePoint> {
        self.ledger.active.filter(|_| self.status.is_some_and(|(status, _)| status.active_valid))
    }

    pub fn shows(&self, set_value: SetValue) -> bool {
        self.status.is_some_and(|(status, _)| status.set_value == set_value.number())
    }

    /// Whether several frames in a row have gone unanswered for this long, or any for very long.
    pub fn is_unanswered_for(&self, span: Duration, now: Time) -> bool {
        self.waiting.is_some_and(|(since, sends)| {
            now >= since + if sends >= 3 { span } else { LONGEST_POINT_RETRY }
        })
    }

    /// Clears a crashed host's points before the first of ours.
    pub fn bring_into_use(&mut self) {
        self.clear_wanted |= self.phase == Phase::Unused;
    }

    /// Without `top_too`, the firmware's is cleared only if we ever put anything there.
    pub fn clear(&mut self, top_too: bool) {
        if top_too {
            self.top.clear();
        }
        self.clear_wanted |= top_too || self.phase == Phase::Open && self.is_dirty();
    }

    /// Gives up what was known of the Talon.
    pub fn forget(&mut self) {
        self.clear_wanted = false;
        (self.phase, self.in_flight, self.waiting, self.ledger.active) =
            (Phase::Unused, false, None, None);
        self.ledger.zeroed = false;
    }

    pub fn supervise(&mut self, needs: Needs, timer: &mut Timer) -> Result<(), Fault> {
        if self.clear_wanted && self.may_begin_clearing(needs) {
            self.begin_clearing(timer.now);
        }
        let matters = self.is_busy() || needs.set_value == Some(SetValue::Enable);
        match self.waiting {
            Some((since, _)) if matters && timer.reached(since + self.options.patience()) => {
                self.forget();
                Err(Fault::Unacknowledged)
            }
            _ => Ok(()),
        }
    }

    fn may_begin_clearing(&self, needs: Needs) -> bool {
        // A frame still out could land after the clear, or status from before it confirm the clear.
        let frame_is_out = self.waiting.is_some();
        // Some firmware may drop the point that is to be held, unless it already holds it.
        let hold_is_pending =
            needs.set_value == Some(SetValue::Hold) && self.shows(SetValue::Enable);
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
}
