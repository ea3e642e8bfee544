//! Which point frame is due, and when.

use std::time::Duration;

use super::{Needs, Phase, PointSend, Stream};
use crate::engine::player::executer::ledger::sequence_after;
use crate::engine::timing::{LONGEST_WAIT_FOR_ROOM, POLL_WHILE_IDLE, POLL_WHILE_PLAYING};
use crate::time::{Time, Timer, ms};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint};
use crate::{Frame, SetValue};

impl Stream {
    pub fn next(&self, dialect: &Dialect, needs: Needs, timer: &mut Timer) -> Option<PointSend> {
        let repeat_at = self.last_sent + self.repeat_interval();
        match self.phase {
            Phase::Unused => None,
            Phase::Clearing { dirty } => {
                let first_at =
                    if dirty { self.guard.only_if(self.queued_copy.is_none()) } else { Time::ZERO };
                timer
                    .reached(if self.waiting.is_some() { repeat_at } else { first_at })
                    .then_some(PointSend::Clear)
            }
            Phase::Open if self.in_flight => {
                timer.reached(repeat_at.max(self.repeat_not_before)).then_some(PointSend::Repeat)
            }
            Phase::Open => {
                let new_at = self.new_point_due(dialect, needs);
                if self.queued_copy.is_none() && timer.reached(new_at) {
                    return self.top.front().copied().map(PointSend::New);
                }
                // A point that is about to go out gets a status too, and a poll would hold it back.
                (new_at == Time::NEVER && timer.reached(self.poll_due(needs)))
                    .then_some(PointSend::Poll)
            }
        }
    }

    pub fn has_queued_copy(&self) -> bool {
        self.queued_copy.is_some()
    }

    /// Whether a queued copy would hold up the next point or clear.
    pub fn waits_on_copy(&self, dialect: &Dialect, needs: Needs) -> bool {
        match self.phase {
            Phase::Unused => false,
            Phase::Clearing { dirty } => dirty && self.waiting.is_none(),
            Phase::Open => !self.in_flight && self.new_point_due(dialect, needs) < Time::NEVER,
        }
    }

    /// What was sent up to this instant is on the wire, where a copy can be held back only so long.
    pub fn has_left_queue(&mut self, until: Time, now: Time) {
        if self.queued_copy.take_if(|sent| *sent <= until).is_some() {
            self.guard = self.guard.max(now + self.options.reorder_window);
        }
    }

    fn new_point_due(&self, dialect: &Dialect, needs: Needs) -> Time {
        let may_send = needs.may_send_points && !self.clear_wanted;
        let Some(point) = self.top.front().filter(|_| may_send) else { return Time::NEVER };
        let plain_from = self.ledger.next_is_plain_from(dialect, self.stale_window(Some(point)));
        let room_at = match self.status {
            Some((_, at)) if self.ledger.count() >= FIRMWARE_CAPACITY => (at
                + self.wait_for_room())
            .only_if(needs.set_value == Some(SetValue::Enable) && !needs.eager),
            _ => Time::ZERO,
        };
        self.guard.max(plain_from).max(room_at)
    }

    fn poll_due(&self, needs: Needs) -> Time {
        let interval = if needs.eager || self.clear_wanted {
            self.repeat_interval()
        } else if needs.set_value == Some(SetValue::Enable) {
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
    pub(super) fn wait_for_room(&self) -> Duration {
        let active = self.active().filter(|_| self.shows(SetValue::Enable));
        active.map_or(POLL_WHILE_PLAYING, |point| {
            ms(point.duration_ms.into()).min(LONGEST_WAIT_FOR_ROOM)
        })
    }

    fn repeat_interval(&self) -> Duration {
        self.fixed_repeat.unwrap_or_else(|| self.round_trip.repeat_interval())
    }

    /// Long points and a deep buffer leave time to doubt a status for longer than the link demands.
    pub(super) fn stale_window(&self, point: Option<&NativePoint>) -> Duration {
        let affordable = point.map_or(0, |point| u64::from(point.duration_ms) * 5 / 4).min(50);
        let window = self.options.reorder_window;
        if window.is_zero() || self.ledger.may_play && self.ledger.count() < FIRMWARE_CAPACITY / 8 {
            window
        } else {
            window.max(ms(affordable))
        }
    }

    pub fn frame(&self, dialect: &Dialect, device: u8, send: PointSend) -> Frame {
        match (send, self.last_frame) {
            (PointSend::New(point), _) => {
                let sequence = sequence_after(dialect, self.ledger.acknowledged + 1);
                dialect.point_frame(device, sequence, &point, self.top.base_ms().unwrap_or(0))
            }
            (PointSend::Repeat | PointSend::Poll, Some(frame)) => frame,
            _ => dialect.clear_frame(device),
        }
    }

    pub fn sent(&mut self, send: PointSend, frame: Frame, now: Time) {
        match send {
            PointSend::New(point) => {
                self.ledger.launch(point);
                (self.in_flight, self.waiting, self.repeat_not_before) = (true, None, Time::ZERO);
            }
            PointSend::Clear if self.waiting.is_none() => {}
            // A late copy would be buffered again if it came after the next point.
            _ => self.queued_copy = Some(now).filter(|_| !self.options.reorder_window.is_zero()),
        }
        let (since, sends) = self.waiting.unwrap_or((now, 0));
        self.waiting = Some((since, sends.saturating_add(1)));
        (self.last_frame, self.last_sent) = (Some(frame), now);
    }
}
