//! Which point frame is due, and when.

use std::time::Duration;

use super::ledger::sequence_after;
use super::{Executer, Phase};
use crate::engine::outgoing::{Kind, Outgoing, PointSend, Rank};
use crate::engine::player::Situation;
use crate::engine::timing::{
    FEED_PERIOD, LONGEST_POINT_RETRY, POLL_WHILE_IDLE, POLL_WHILE_PLAYING,
};
use crate::time::{Time, Timer, ms};
use crate::wire::NativePoint;
use crate::{Frame, SetValue};

impl Executer {
    /// `turn` is when the wire has room for a point.
    pub(in crate::engine) fn next_frame(
        &self,
        situation: Situation,
        turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        let (send, device) = (self.next_send(situation, timer)?, self.device);
        let frame = match (send, self.last_frame) {
            (PointSend::New(mut point), _) => {
                point.position += situation.origin;
                let sequence = sequence_after(self.dialect, self.ledger.acknowledged + 1);
                self.dialect.point_frame(device, sequence, &point, self.top.base_ms().unwrap_or(0))
            }
            (PointSend::Repeat | PointSend::Poll, Some(frame)) => frame,
            _ => self.dialect.clear_frame(device),
        };
        // A Talon that plays is served before one that only fills, unless it has far more in hand.
        let buffered = self.buffer().map_or(Duration::ZERO, |buffer| buffer.lasts);
        let in_hand = match self.status {
            Some((_, at)) if self.ledger.may_play => buffered.saturating_sub(timer.now - at),
            _ => buffered + POLL_WHILE_IDLE,
        };
        let (kind, rank) = (Kind::Point(send), Rank::Point(in_hand));
        timer.reached(turn).then_some(Outgoing { frame, device, kind, rank })
    }

    fn next_send(&self, situation: Situation, timer: &mut Timer) -> Option<PointSend> {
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
                let new_at = self.new_point_due(situation, timer.now);
                if self.queued_copy.is_none() && timer.reached(new_at) {
                    return self.top.front().copied().map(PointSend::New);
                }
                // A point that is about to go out gets a status too, and a poll would hold it back.
                (new_at == Time::NEVER && timer.reached(self.poll_due(situation, timer.now)))
                    .then_some(PointSend::Poll)
            }
        }
    }

    /// When the copy was sent that holds up the next point or clear, if one does.
    pub(in crate::engine) fn blocking_copy(
        &self,
        situation: impl Fn() -> Situation,
    ) -> Option<Time> {
        self.queued_copy.filter(|sent| match self.phase {
            Phase::Unused => false,
            Phase::Clearing { dirty } => dirty && self.waiting.is_none(),
            Phase::Open => !self.in_flight && self.new_point_due(situation(), *sent) < Time::NEVER,
        })
    }

    /// Whether something waits on the next status.
    fn is_eager(&self, situation: Situation, now: Time) -> bool {
        let is_unshown = situation.set_value.is_some_and(|value| !self.shows(value));
        situation.run_request.is_some_and(|run_request| run_request.is_eager)
            || is_unshown && situation.is_sent && !situation.mode_has_arrived(now)
    }

    fn new_point_due(&self, situation: Situation, now: Time) -> Time {
        let has_base = !self.dialect.has_base_period() || situation.base_ms == self.base_ms();
        let may_send = has_base
            && !self.clear_wanted
            && self.top.broken().is_none()
            && situation.run_request.is_none_or(|run_request| run_request.may_send_points);
        let Some(point) = self.top.front().filter(|_| may_send) else { return Time::NEVER };
        let plain_from =
            self.ledger.next_is_plain_from(self.dialect, self.stale_window(Some(point)));
        let is_popping =
            situation.set_value == Some(SetValue::Enable) && !self.is_eager(situation, now);
        let (count, read_at) = (self.ledger.count(), self.status.map_or(Time::ZERO, |(_, at)| at));
        let room_at = match count >= self.dialect.capacity {
            true => (read_at + self.wait_for_room()).only_if(is_popping),
            false => read_at,
        };
        // A nearly full buffer can wait for a frame that drives. The point's answer then saves a ping.
        let waits = is_popping && count + 4 >= self.dialect.capacity && situation.fed_at <= room_at;
        let wait = if waits { FEED_PERIOD.min(self.wait_for_room() * 2) } else { Duration::ZERO };
        self.guard.max(plain_from).max(room_at + wait)
    }

    fn poll_due(&self, situation: Situation, now: Time) -> Time {
        let interval = if self.is_eager(situation, now) || self.clear_wanted {
            self.repeat_interval()
        } else if situation.set_value == Some(SetValue::Enable) {
            // The end of a profile is looked for more closely than its middle.
            let is_over =
                self.ledger.count() == 0 && self.active().is_some_and(|point| point.is_last);
            let to_go = if is_over { POLL_WHILE_PLAYING } else { self.ledger.buffer.lasts / 2 };
            to_go.min(POLL_WHILE_PLAYING).max(self.repeat_interval())
        } else {
            POLL_WHILE_IDLE
        };
        self.status.map_or(Time::ZERO, |(_, at)| at).max(self.last_sent) + interval
    }

    /// A playing executer has popped a point by the time that its active one has lasted once more.
    pub(super) fn wait_for_room(&self) -> Duration {
        let active = self.active().filter(|_| self.shows(SetValue::Enable));
        active.map_or(POLL_WHILE_PLAYING, |point| point.duration().min(POLL_WHILE_IDLE))
    }

    fn repeat_interval(&self) -> Duration {
        // Phoenix repeats a point by itself.
        if self.dialect.is_phoenix {
            return LONGEST_POINT_RETRY;
        }
        self.fixed_repeat.unwrap_or_else(|| self.round_trip.repeat_interval())
    }

    /// Long points and a deep buffer leave time to doubt a status for longer than the link demands.
    pub(super) fn stale_window(&self, point: Option<&NativePoint>) -> Duration {
        let affordable = point.map_or(0, |point| u64::from(point.duration_ms) * 5 / 4).min(50);
        let window = self.options.reorder_window;
        if window.is_zero()
            || self.ledger.may_play && self.ledger.count() < self.dialect.capacity / 8
        {
            window
        } else {
            window.max(ms(affordable))
        }
    }

    pub(in crate::engine) fn sent(&mut self, send: PointSend, frame: Frame, now: Time) {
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
