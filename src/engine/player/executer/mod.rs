//! The firmware's own executer, and the stop-and-wait handshake that empties the top buffer into it.

mod ledger;
mod pacing;
mod receive;
mod round_trip;
mod transmit;

use std::time::Duration;

use self::ledger::Ledger;
use self::pacing::Pacing;
use self::round_trip::RoundTrip;
use super::{Buffer, Parts, Prefill, Situation, Target, Top};
use crate::engine::timing::{
    FEED_PERIOD, LEAST_EXECUTER_LEAD, LONGEST_POINT_RETRY, SHORT_STALL, SLOW_ACKNOWLEDGEMENT,
};
use crate::time::{Time, Timer};
use crate::wire::{Dialect, NativePoint, Param, ProfileStatus, phoenix};
use crate::{Fault, Frame, SetValue, StatusFrame, TalonOptions, Trouble};

/// So many runs of 10 ms points leave about half of the wire free.
const UNCROWDED: u32 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
enum Phase {
    /// Nothing is known of the firmware buffer, and nothing is sent.
    #[default]
    Unused,
    /// The clear is being sent. `dirty` says that points were in play before it.
    Clearing { dirty: bool },
    /// The ledger is true.
    Open,
}

#[derive(Default)]
pub(crate) struct Executer {
    pub(super) top: Top,
    /// Replaces the repeat timer that follows the round trip.
    pub fixed_repeat: Option<Duration>,
    pub(in crate::engine) pacing: Pacing,
    device: u8,
    dialect: &'static Dialect,
    options: TalonOptions,
    status: Option<(ProfileStatus, Time)>,
    /// When status first showed the present set-value 1, or set-value 2 with a point.
    seen_playing: Option<Time>,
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

impl Situation {
    /// Whether the mode has been sent several times over.
    fn mode_has_arrived(self, now: Time) -> bool {
        now >= self.changed_at + FEED_PERIOD * 3
    }
}

impl Executer {
    pub(super) fn new(device: u8, dialect: &'static Dialect, options: TalonOptions) -> Self {
        // Phoenix does the handshake on the wire, and takes our points in order.
        let options =
            if dialect.is_phoenix { options.reorder_window(Duration::ZERO) } else { options };
        let (top, ledger, round_trip) =
            (Top::new(options.motion), Ledger::new(dialect.is_phoenix), RoundTrip::new());
        Self { top, device, dialect, options, ledger, round_trip, ..Self::default() }
    }

    /// Whether the firmware buffer is known to hold only points pushed since the last clear.
    fn is_open(&self) -> bool {
        self.phase == Phase::Open && !self.clear_wanted
    }

    pub(super) fn is_unused(&self) -> bool {
        self.phase == Phase::Unused && !self.clear_wanted
    }

    /// Whether points are on their way into the buffer, or a clear is.
    pub(super) fn is_busy(&self) -> bool {
        let has_room = !self.is_open() || self.ledger.count() < self.dialect.capacity;
        !self.is_open() && !self.is_unused() || (self.in_flight || self.top.count() > 0) && has_room
    }

    fn is_dirty(&self) -> bool {
        match self.phase {
            Phase::Unused => self.last_frame.is_some(),
            Phase::Clearing { dirty } => dirty,
            Phase::Open => self.in_flight || self.ledger.acknowledged > 0,
        }
    }

    /// The base period of its points, once that can no longer stretch any that were given up.
    pub(in crate::engine) fn wanted_base_ms(&self) -> Option<u8> {
        let has_leftovers = !self.is_open() && self.is_dirty();
        self.base_ms().filter(|_| self.top.broken().is_none() && !has_leftovers)
    }

    fn base_ms(&self) -> Option<u8> {
        self.top.base_ms().map(|base_ms| self.dialect.base_ms_for(base_ms))
    }

    pub(super) fn buffer(&self) -> Option<Buffer> {
        self.is_open().then_some(self.ledger.buffer)
    }

    pub(super) fn status(&self) -> Option<(ProfileStatus, Time)> {
        self.status
    }

    pub(super) fn active(&self) -> Option<NativePoint> {
        self.ledger.active.filter(|_| self.status.is_some_and(|(status, _)| status.active_valid))
    }

    fn shows(&self, set_value: SetValue) -> bool {
        self.status.is_some_and(|(status, _)| status.set_value == set_value.number())
    }

    pub(super) fn target(&self, at: Time) -> Option<Target> {
        let active = self.active()?;
        Some(match self.is_open() && self.shows(SetValue::Enable) && self.ledger.popped > 0 {
            true => self.ledger.target(at, self.options.settling_time()),
            false => Target::within(&active, None, 0.0),
        })
    }

    pub(super) fn take_zeroed(&mut self) -> bool {
        std::mem::take(&mut self.ledger.zeroed)
    }

    /// Whether the Talon may be about to zero its sensor for a point, or has done so unseen.
    pub(in crate::engine) fn is_near_zero(&self, now: Time) -> bool {
        self.ledger.zeroes_within(SHORT_STALL, self.top.front(), now)
    }

    /// How long a point takes to send, as the link is now.
    pub(in crate::engine) fn pace(&self) -> Duration {
        self.round_trip.sustained()
    }

    /// Where many share the wire, a point and each of its repeats also wait for their turn.
    pub(super) fn least_lead(&self, runs: u32) -> Duration {
        let crowding = SHORT_STALL * runs.saturating_sub(UNCROWDED);
        LEAST_EXECUTER_LEAD.max(SHORT_STALL + self.round_trip.with_retries * 10) + crowding
    }

    /// The buffer must ride out a few lost frames, on a link that takes as long for each as this one has.
    pub(super) fn is_prefilled(&self, need: Prefill, now: Time) -> Result<bool, Fault> {
        let (Some(buffer), round_trip) = (self.buffer(), &self.round_trip) else {
            return Ok(false);
        };
        // On a crowded bus a point also waits for its turn.
        let pace = round_trip.with_retries.max((now - need.since) / (buffer.count() as u32 + 1));
        let is_full = buffer.count() >= need.total.min(self.dialect.capacity);
        // Only the quickest exchange of a whole buffer's is sure to be no slower than those to come.
        let quickest = round_trip.quickest().max(self.sequence_pace());
        let cannot_keep_up = quickest > need.slowest_pace || self.is_marginal(need);
        if is_full && cannot_keep_up {
            let shortest = round_trip.with_retries.max(quickest);
            let shortest_point_ms = shortest.as_micros().div_ceil(1000) as u32;
            return Err(Fault::LinkTooSlow { shortest_point_ms });
        }
        // Points this short drain nearly as fast as they can be sent, so the lead never grows.
        let must_be_full = cannot_keep_up || need.shortest_opening_point < pace * 2;
        let is_filled = is_full || !must_be_full && buffer.lasts >= SHORT_STALL + pace * 15;
        Ok(is_filled && self.ledger.has_outlasted_clear(self.options.reorder_window))
    }

    /// The least that a point takes once the buffer drains. Its count then no longer tells a status from an
    /// older one, so a sequence number must rest for the reorder window before it is used again.
    /// Phoenix sends a point only when a status has shown the one before.
    fn sequence_pace(&self) -> Duration {
        if self.dialect.is_phoenix {
            return phoenix::SHORTEST_STATUS_PERIOD;
        }
        let other_numbers = u32::from(self.dialect.last_sequence.saturating_sub(1)).max(1);
        (self.options.reorder_window + self.round_trip.quickest()) / other_numbers
    }

    /// Whether that pace would leave too little to spare for the start, which must be seen before points flow.
    fn is_marginal(&self, need: Prefill) -> bool {
        let streamed = need.total.saturating_sub(self.dialect.capacity) as u32;
        let spare = need.slowest_pace.saturating_sub(self.sequence_pace()).saturating_mul(streamed);
        streamed > 0 && spare < self.options.settling_time()
    }

    pub(super) fn bring_into_use(&mut self) {
        self.clear_wanted |= self.phase == Phase::Unused;
    }

    /// Unless it `must`, the firmware's buffer is cleared only if we ever put anything there.
    pub(super) fn clear(&mut self, must: bool) {
        self.clear_wanted |= must || self.phase == Phase::Open && self.is_dirty();
    }

    pub(super) fn forget(&mut self) {
        (self.phase, self.pacing) = (Phase::Unused, Pacing::default());
        (self.clear_wanted, self.in_flight, self.waiting) = (false, false, None);
        (self.ledger.active, self.ledger.zeroed) = (None, false);
    }

    pub(super) fn set_value_changed(&mut self, value: Option<SetValue>) {
        self.seen_playing = None;
        self.ledger.may_play |= value == Some(SetValue::Enable);
    }

    pub(super) fn supervise(
        &mut self,
        situation: Situation,
        parts: Parts,
        timer: &mut Timer,
    ) -> Result<Option<Trouble>, Fault> {
        let (Situation { set_value, run_request, .. }, now) = (situation, timer.now);
        // Points cannot wait for a slow answer, so there it must do that the point was taken.
        let is_taken = situation.link_is_slow && !self.in_flight;
        let heard = if is_taken { situation.heard_at } else { Time::ZERO };
        // Once it is on the wire, a copy can be held back only so long.
        if self.queued_copy.take_if(|sent| *sent <= situation.sent_until.max(heard)).is_some() {
            self.guard = self.guard.max(now + self.options.reorder_window);
        }
        // A frame still out could land after the clear, or status from before it confirm the clear.
        // And some firmware may drop the point that is to be held, unless it already holds it.
        let hold_is_pending = set_value == Some(SetValue::Hold) && self.shows(SetValue::Enable);
        let must_wait = self.phase == Phase::Open && (self.waiting.is_some() || hold_is_pending);
        if self.clear_wanted && !must_wait {
            self.begin_clearing(now);
        }
        let is_playing = set_value == Some(SetValue::Enable);
        let awaited = self.waiting.filter(|_| self.is_busy() || is_playing);
        if awaited.is_some_and(|(since, _)| timer.reached(since + self.options.answer_timeout())) {
            self.forget();
            // A clear that only tidies up must not stop some later command by timing out.
            let is_held = set_value == Some(SetValue::Hold);
            let matters = run_request.is_some() || is_playing || is_held || self.top.is_streaming();
            return if matters { Err(Fault::Unacknowledged) } else { Ok(None) };
        }
        // On a full wire all of its frames are late, and more status would only add to that.
        let is_slow = self.waiting.is_some_and(|(since, sends)| {
            situation.heard_at
                >= since + if sends >= 5 { SLOW_ACKNOWLEDGEMENT } else { LONGEST_POINT_RETRY }
        });
        if parts.settings.is_writing(Param::Period(StatusFrame::Profile)) {
            self.pacing.discount_answers();
        }
        let needs_status =
            run_request.is_some() || is_playing || self.is_busy() && self.top.broken().is_none();
        if self.dialect.is_phoenix {
            self.pacing.period = needs_status.then_some(phoenix::SHORTEST_STATUS_PERIOD);
            return Ok(None);
        }
        let has_shortened = self.pacing.follow(needs_status, is_slow, self.top.front());
        Ok(has_shortened.then_some(Trouble::SlowAcknowledgement))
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
