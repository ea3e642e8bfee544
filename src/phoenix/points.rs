//! Counts the points that Phoenix hands to the executer, and answers the engine's handshake with that.
//!
//! Phoenix says how many points it has yet to send, and how many the Talon holds. A point on its way
//! is in neither count, and its arrival can hide behind the start of another. So what is counted
//! here as played is never more than the truth, and for a few milliseconds may be one less.

use std::time::Duration;

use super::calls::{Buffers, Controller};
use crate::SetValue;
use crate::time::{Time, ms};
use crate::wire::phoenix::DIALECT;
use crate::wire::{PointFrame, ProfileStatus};

/// A Talon that still answers after this long has the point, and has said so: it is two of
/// Phoenix's slowest frame periods and a status period.
const LONGEST_DELIVERY: Duration = ms(25);
/// Behind this many points, one that is still on its way is sure to be in time.
const AMPLE: u64 = 8;

#[derive(Default)]
pub(super) struct Points {
    /// Whether the Talon has been seen empty since the last clear.
    is_clear_confirmed: bool,
    is_in_use: bool,
    /// Each count is since the last clear.
    pushed: u64,
    sent: u64,
    sent_at: Time,
    arrived: u64,
    acknowledged: u64,
    played: u64,
}

impl Points {
    /// Takes a point or a clear. Either may be a repeat.
    pub fn take(&mut self, point: &PointFrame, controller: &dyn Controller) {
        if point.sequence == 0 && (self.pushed > 0 || !self.is_in_use) {
            controller.clear_points();
            *self = Self { is_in_use: true, ..Self::default() };
        } else if point.sequence == DIALECT.sequence_of(self.pushed) && controller.push(point) {
            self.pushed += 1;
        }
    }

    /// `answered` is when the last request was made that has been answered.
    pub fn status(&mut self, buffers: Buffers, answered: Time, now: Time) -> ProfileStatus {
        let Buffers { status, unsent } = buffers;
        let held = u64::from(status.buffer_count);
        self.is_clear_confirmed |= self.is_in_use && held == 0;
        if !self.is_clear_confirmed {
            return status;
        }
        let sent = self.pushed.saturating_sub(unsent);
        if sent > self.sent {
            self.sent = sent;
            self.sent_at = now;
        }
        // Phoenix sends a point only once the one before has arrived.
        let is_delivered = answered >= self.sent_at + LONGEST_DELIVERY;
        let surely_arrived = if is_delivered { sent } else { sent.saturating_sub(1) };
        self.arrived = self.arrived.max(surely_arrived).max(self.played + held);
        self.played = self.arrived - held;
        // An early acknowledgement brings the next point, whose sending shows that this one arrived.
        let is_playing = status.set_value == SetValue::Enable.number();
        let known = if is_playing || held >= AMPLE { sent } else { self.arrived };
        self.acknowledged = self.acknowledged.max(known.min(self.pushed));
        // More than was pushed is shown as it is, for the engine to refuse.
        let count = self.acknowledged.max(self.arrived) - self.played;
        ProfileStatus {
            sequence: self.acknowledged.checked_sub(1).map_or(0, |last| DIALECT.sequence_of(last)),
            buffer_count: count.try_into().unwrap_or(u8::MAX),
            count_may_be_high: self.arrived < sent,
            ..status
        }
    }
}
