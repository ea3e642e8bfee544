//! How busy the wire is, from the frames that this host sends and hears.

use std::time::Duration;

use super::timing::{LOAD_WINDOW, LONGEST_BOOKING, POINT_BURST, POINT_TURN_PERIOD};
use crate::Frame;
use crate::time::Time;

#[derive(Default)]
pub(super) struct Load {
    window_start: Time,
    busy: Duration,
    last_share: f64,
    /// When the frames so far would be done on a wire kept a tenth idle.
    booked_until: Time,
    last_point: Time,
}

impl Load {
    pub fn count(&mut self, frame: &Frame, now: Time) {
        if now >= self.window_start + LOAD_WINDOW {
            self.last_share = self.share(now);
            self.window_start = now;
            self.busy = Duration::ZERO;
        }
        let wire_time = frame.typical_wire_time();
        self.busy += wire_time;
        self.booked_until =
            (self.booked_until.max(now) + wire_time * 10 / 9).min(now + LONGEST_BOOKING);
    }

    pub fn point_sent(&mut self, now: Time) {
        self.last_point = now;
    }

    /// Point frames outrank status on the wire, so unpaced they would starve their own answers.
    /// However busy the wire is, one gets a turn every other tick, and no more if it `is_full`.
    pub fn next_point_turn(&self, is_full: bool) -> Time {
        let has_room = self.booked_until.earlier_by(POINT_BURST).only_if(!is_full);
        has_room.min(self.last_point + POINT_TURN_PERIOD)
    }

    /// The share of the wire in use over the last whole window, or so far in the first.
    pub fn share(&self, now: Time) -> f64 {
        let elapsed = now - self.window_start;
        if elapsed >= LOAD_WINDOW || self.window_start == Time::ZERO && !elapsed.is_zero() {
            self.busy.div_duration_f64(elapsed)
        } else {
            self.last_share
        }
    }
}
