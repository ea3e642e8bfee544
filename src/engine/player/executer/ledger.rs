//! What the firmware buffer must hold, and what each profile status proves about it.
//!
//! A status gives a sequence number and a count. Sequence numbers come round again after as few as
//! three points, so a status that was held back can look like the acknowledgement of a point that
//! was lost. The ledger therefore remembers what each earlier status could have said, and for how
//! long it could still arrive.

use std::time::Duration;

use crate::engine::player::{Buffer, Target};
use crate::engine::timing::{STATUS_DELAY_SLACK, TALON_TICK};
use crate::time::{Time, ms};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint, ProfileStatus};

const KEPT: usize = 256;
/// How many points back a held-back status is looked for.
const LOOK_BACK: u64 = 64;
/// Where statuses lag, it takes about this many to show that a profile runs late.
const LAG_SMOOTHING: u32 = 8;

#[derive(Clone, Copy, Default)]
struct Entry {
    point: NativePoint,
    /// The highest count that a status acknowledging this point can show.
    most: u8,
    /// When the next point was acknowledged.
    retired: Time,
    /// The durations of all points up to and including this one.
    ends_ms: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It acknowledges the point in flight.
    Acknowledged,
    /// It is current, and acknowledges nothing new.
    Current,
    /// It may be old. One like it can be believed from this instant on.
    Stale(Time),
    /// The Talon has forgotten its sequence.
    Reset,
    /// The buffer does not hold what was sent.
    Broken,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// Entry `n` stands for the state after `n` points; entry 0 for the cleared buffer.
    entries: Vec<Entry>,
    pub acknowledged: u64,
    pub popped: u64,
    /// Until the executer may have popped a point, the count must be exact.
    pub may_play: bool,
    /// The last point popped. It outlives a clear, as the Talon's does.
    pub active: Option<NativePoint>,
    pub zeroed: bool,
    /// The last entry whose point zeroes the sensor, or 0.
    last_zero: u64,
    /// Worked out once for each status, since every pass asks for it several times.
    pub buffer: Buffer,
    /// When a status that showed the first point beginning would have come.
    began: Time,
    read_at: Time,
    /// Whether a status may be some milliseconds old.
    status_lags: bool,
}

impl Ledger {
    pub fn new(status_lags: bool) -> Self {
        Self {
            entries: vec![Entry::default(); KEPT],
            began: Time::NEVER,
            status_lags,
            ..Self::default()
        }
    }

    pub fn cleared(&mut self, now: Time) {
        (self.acknowledged, self.popped, self.may_play) = (0, 0, false);
        (self.entries[0], self.began, self.last_zero) = (Entry::default(), Time::NEVER, 0);
        self.accept(0, 0, false, now);
    }

    pub fn count(&self) -> usize {
        (self.acknowledged - self.popped) as usize
    }

    /// Where a playing executer's profile is. Near a zero, a report may count from either side of it.
    pub fn target(&self, at: Time, doubt: Duration) -> Target {
        let (elapsed, ends) = (at - self.began, |n| ms(self.entry(n).ends_ms));
        let is_active = |n: &u64| ends(*n) > elapsed || self.entry(*n).point.is_last;
        let n = (self.popped..self.acknowledged).find(is_active).unwrap_or(self.acknowledged);
        let (point, next) =
            (&self.entry(n).point, (n < self.acknowledged).then(|| &self.entry(n + 1).point));
        let share = elapsed.saturating_sub(ends(n - 1)).div_duration_f64(point.duration()).min(1.0);
        let is_near_zero = point.zero_position && elapsed < ends(n - 1) + doubt
            || next.is_some_and(|next| next.zero_position)
                && elapsed + doubt + TALON_TICK > ends(n);
        let target = Target::within(point, next, share);
        Target { position: target.position.filter(|_| !is_near_zero), ..target }
    }

    /// Whether a point that zeroes the sensor, and has not been seen to begin, does so within `span`.
    /// `next` is the one that follows those in the buffer.
    pub fn zeroes_within(&self, span: Duration, next: Option<&NativePoint>, now: Time) -> bool {
        let following =
            |n| if n < self.acknowledged { Some(&self.entry(n + 1).point) } else { next };
        (self.last_zero > self.popped || next.is_some_and(|next| next.zero_position))
            && (self.popped..=self.acknowledged)
                .take_while(|n| ms(self.entry(*n).ends_ms) <= (now - self.began) + span)
                .any(|n| following(n).is_some_and(|point| point.zero_position))
    }

    /// A periodic status can confirm a clear that is still on its way. This says that the count was
    /// right even after such a clear would have landed.
    pub fn has_outlasted_clear(&self, reorder_window: Duration) -> bool {
        self.acknowledged >= KEPT as u64
            || self.acknowledged > 0 && self.read_at >= self.entry(0).retired + reorder_window
    }

    pub fn last_acknowledged(&self) -> Option<&NativePoint> {
        (self.acknowledged > 0).then(|| &self.entry(self.acknowledged).point)
    }

    /// Records the point that now goes out for the first time.
    pub fn launch(&mut self, point: NativePoint) {
        self.last_zero = if point.zero_position { self.acknowledged + 1 } else { self.last_zero };
        let ends_ms = self.entry(self.acknowledged).ends_ms + u64::from(point.duration_ms);
        self.entries[index(self.acknowledged + 1)] =
            Entry { point, most: self.next_count(), retired: Time::NEVER, ends_ms };
    }

    /// When the next point's acknowledgement can first be told from an old status.
    pub fn next_is_plain_from(&self, dialect: &Dialect, window: Duration) -> Time {
        self.stale_until(dialect, dialect.sequence_of(self.acknowledged), self.next_count(), window)
    }

    pub fn read(
        &mut self,
        dialect: &Dialect,
        status: &ProfileStatus,
        in_flight: bool,
        window: Duration,
        now: Time,
    ) -> Verdict {
        let stale_until = self.stale_until(dialect, status.sequence, status.buffer_count, window);
        if now < stale_until {
            return Verdict::Stale(stale_until);
        }
        let could_be_old = stale_until > Time::ZERO;
        let mut candidates = self.acknowledged..=self.acknowledged + u64::from(in_flight);
        let Some(accepted) = candidates.find(|n| sequence_after(dialect, *n) == status.sequence)
        else {
            return match (status.sequence, could_be_old) {
                (0, _) if self.may_play => Verdict::Reset,
                (1.., true) => Verdict::Stale(now),
                _ => Verdict::Broken,
            };
        };
        let Some(popped) = accepted.checked_sub(status.buffer_count.into()) else {
            return Verdict::Broken;
        };
        if popped < self.popped {
            let overtaken = accepted == self.acknowledged
                && status.buffer_count <= self.entry(accepted).most
                && now < self.buffer.popped_at + STATUS_DELAY_SLACK;
            return if overtaken { Verdict::Stale(now) } else { Verdict::Broken };
        }
        if popped > self.popped && !self.may_play {
            return if could_be_old { Verdict::Stale(now) } else { Verdict::Broken };
        }
        if !self.could_have_played(popped, now) || !self.matches_active(popped, status) {
            return Verdict::Broken;
        }
        self.accept(accepted, popped, status.count_may_be_high, now)
    }

    fn accept(&mut self, accepted: u64, popped: u64, may_have_ended: bool, now: Time) -> Verdict {
        if popped > self.popped {
            self.zeroed |= (self.popped + 1..=popped).any(|n| self.entry(n).point.zero_position);
            (self.popped, self.buffer.popped_at, self.active) =
                (popped, now, Some(self.entry(popped).point));
        }
        let [begins, ends, all] =
            [popped.saturating_sub(1), popped, accepted].map(|n| ms(self.entry(n).ends_ms));
        if popped > 0 {
            // The active point had begun by now, and had not ended.
            let behind = now.earlier_by(ends) - self.began;
            let delay = match self.status_lags {
                false => behind,
                true if may_have_ended => Duration::ZERO,
                true => behind / LAG_SMOOTHING,
            };
            self.began = (self.began + delay).min(now.earlier_by(begins));
        }
        let (lasts, began_at) = (all - ends, self.began + begins);
        self.buffer = Buffer { taken: accepted, popped, lasts, began_at, ..self.buffer };
        self.read_at = now;
        if accepted == self.acknowledged {
            return Verdict::Current;
        }
        self.entries[index(self.acknowledged)].retired = now;
        self.acknowledged = accepted;
        Verdict::Acknowledged
    }

    /// Until when an earlier status that says this can still arrive; zero if none said it.
    fn stale_until(&self, dialect: &Dialect, sequence: u8, count: u8, window: Duration) -> Time {
        let Some(newest) = self.acknowledged.checked_sub(1) else { return Time::ZERO };
        let said = |n: &u64| count <= self.entry(*n).most;
        let match_at = if sequence == 0 {
            Some(0).filter(|n| newest < LOOK_BACK && said(n))
        } else {
            let cycle = u64::from(dialect.last_sequence);
            let behind = (newest + cycle - u64::from(sequence) % cycle) % cycle;
            let earlier = (behind..LOOK_BACK).step_by(cycle as usize);
            earlier.map_while(|back| newest.checked_sub(back).filter(|n| *n > 0)).find(said)
        };
        match_at.map_or(Time::ZERO, |n| self.entry(n).retired + window)
    }

    fn could_have_played(&self, popped: u64, now: Time) -> bool {
        let whole_ms = self.entry(popped.saturating_sub(1).max(self.popped)).ends_ms
            - self.entry(self.popped).ends_ms;
        ms(whole_ms) <= (now - self.read_at) + STATUS_DELAY_SLACK
    }

    /// Where a status names its active point, a doubled or skipped point shows at once.
    fn matches_active(&self, popped: u64, status: &ProfileStatus) -> bool {
        let point = self.entry(popped).point;
        let named = status.active_position.zip(status.active_velocity);
        popped == 0 || !status.active_valid || named.is_none_or(|named| named == point.as_sent())
    }

    fn next_count(&self) -> u8 {
        (self.count() + 1).min(FIRMWARE_CAPACITY) as u8
    }

    fn entry(&self, n: u64) -> &Entry {
        &self.entries[index(n)]
    }
}

const fn index(n: u64) -> usize {
    (n % KEPT as u64) as usize
}

/// The sequence number that a Talon shows after `n` points.
pub(super) const fn sequence_after(dialect: &Dialect, n: u64) -> u8 {
    if n == 0 { 0 } else { dialect.sequence_of(n - 1) }
}
