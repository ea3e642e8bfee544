//! What is known of the kernel's transmit queue: whether it is full, and what still waits in it.
//!
//! A frame that is not confirmed is still waiting. One that is confirmed may be too, since some
//! drivers confirm what they have only queued. Those do so before the write returns, so only a
//! later confirmation counts as a sign that the frame was sent.

use std::collections::VecDeque;
use std::time::Duration;

use super::timing::{CONFIRMATIONS_HAVE_ENDED, QUEUE_RETRY};
use crate::Frame;
use crate::time::{Time, Timer};

/// More than a queue and an adapter hold together.
const REMEMBERED: usize = 256;

#[derive(Default)]
pub(super) struct TransmitQueue {
    /// Each with when it was written.
    unconfirmed: VecDeque<(Frame, Time)>,
    driver_confirms: bool,
    sent_until: Time,
    /// When to try a full queue again, and the wait that led there.
    blocked: Option<(Time, Duration)>,
}

impl TransmitQueue {
    pub fn written(&mut self, frame: Frame, now: Time) {
        self.blocked = None;
        self.driver_confirms &= now < self.waiting_since() + CONFIRMATIONS_HAVE_ENDED;
        if self.unconfirmed.len() == REMEMBERED {
            self.unconfirmed.pop_front();
        }
        self.unconfirmed.push_back((frame, now));
    }

    /// Frames leave in order, so those before it were sent or dropped.
    pub fn confirmed(&mut self, frame: &Frame, at: Time) {
        let Some(index) = self.unconfirmed.iter().position(|(own, _)| own == frame) else { return };
        let written_at = self.unconfirmed[index].1;
        self.unconfirmed.drain(..=index);
        self.driver_confirms = true;
        if at > written_at {
            self.sent_until = written_at;
        }
    }

    /// When the oldest frame that is known to be waiting was written.
    pub fn waiting_since(&self) -> Time {
        let oldest = self.unconfirmed.front().filter(|_| self.driver_confirms);
        oldest.map_or(Time::NEVER, |(_, at)| *at)
    }

    /// What was written up to this instant has left the kernel.
    pub fn sent_until(&self) -> Time {
        self.sent_until.min(self.waiting_since().just_before())
    }

    pub fn was_full(&mut self, now: Time) {
        let wait = self.blocked.map_or(QUEUE_RETRY[0], |(_, wait)| (wait * 2).min(QUEUE_RETRY[1]));
        self.blocked = Some((now + wait, wait));
    }

    /// Lets a full queue be tried at once.
    pub fn retry(&mut self, now: Time) {
        self.blocked = self.blocked.map(|(_, wait)| (now, wait));
    }

    pub fn may_have_room(&self, timer: &mut Timer) -> bool {
        self.blocked.is_none_or(|(until, _)| timer.reached(until))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    fn with_three_written() -> (TransmitQueue, [Frame; 3]) {
        let (mut queue, frames) =
            (TransmitQueue::default(), [1, 2, 3].map(|id| Frame::from_word(id, 0, 0)));
        (1..).zip(frames).for_each(|(at, frame)| queue.written(frame, at_ms(at)));
        (queue, frames)
    }

    #[test]
    fn nothing_is_known_until_the_driver_confirms_something() {
        let (queue, _) = with_three_written();
        assert_eq!((queue.waiting_since(), queue.sent_until()), (Time::NEVER, Time::ZERO));
    }

    #[test]
    fn a_late_confirmation_vouches_for_its_frame_and_those_before_it() {
        let (mut queue, frames) = with_three_written();
        queue.confirmed(&frames[1], at_ms(4));
        assert_eq!((queue.waiting_since(), queue.sent_until()), (at_ms(3), at_ms(2)));
    }

    #[test]
    fn a_confirmation_made_during_the_write_vouches_for_nothing() {
        let (mut queue, frames) = with_three_written();
        queue.confirmed(&frames[2], at_ms(3));
        assert_eq!((queue.waiting_since(), queue.sent_until()), (Time::NEVER, Time::ZERO));
    }
}
