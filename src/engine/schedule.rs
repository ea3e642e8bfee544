//! What goes out next. Each part offers what is due, and the lowest rank goes.

use std::time::Duration;

use super::device::EnableTurn;
use super::outgoing::{Kind, Outgoing};
use super::timing::{LONGEST_QUEUE_RETRY, TALON_TICK};
use super::{Engine, find};
use crate::Trouble;
use crate::time::{Time, Timer};

impl Engine {
    /// Changes nothing, so a frame that the queue refuses stays due and the newest demand wins.
    pub(super) fn most_urgent(&self, timer: &mut Timer) -> Option<Outgoing> {
        if self.outage.is_some() || !timer.reached(self.full_queue.0) {
            return None;
        }
        let is_full = self.devices.iter().any(|it| it.is_ready() && it.link.is_held_up());
        let point_turn = self.load.next_point_turn(is_full);
        let sharing = self.devices.iter().filter(|device| device.dialect.enables_whole_bus());
        let bus_wide = sharing
            .map(|device| device.enable_turn(timer))
            .fold(EnableTurn::NONE, EnableTurn::join);
        let mut best = self.next_disable_frame(timer);
        let mut offer = |offered: Option<Outgoing>| {
            if offered.is_some_and(|offered| best.is_none_or(|best| offered.rank < best.rank)) {
                best = offered;
            }
        };
        self.devices.iter().for_each(|it| offer(it.next_frame(bus_wide, point_turn, timer)));
        self.openings.iter().for_each(|opening| offer(opening.next_frame(timer)));
        best
    }

    pub fn sent(&mut self, outgoing: &Outgoing, now: Time) {
        // No two frames share an instant, so that it is plain which of them an answer vouches for.
        let now = now.max(self.last_sent + Duration::from_nanos(1));
        (self.last_sent, self.full_queue) = (now, Default::default());
        self.load.count(&outgoing.frame, now);
        let is_bus_wide = matches!(outgoing.kind, Kind::Enable)
            && find(&mut self.devices, outgoing.device)
                .is_some_and(|device| device.dialect.enables_whole_bus());
        for device in &mut self.devices {
            if device.number == outgoing.device || is_bus_wide && device.dialect.enables_whole_bus()
            {
                device.sent(outgoing, &mut self.outbox, now);
            }
        }
        match outgoing.kind {
            Kind::Point(_) => self.load.point_sent(now),
            Kind::Disable => self.halt.disable_sent(now),
            Kind::VersionRequest => (self.openings.iter_mut())
                .filter(|opening| opening.device == outgoing.device)
                .for_each(|opening| opening.identify.request_sent(now)),
            _ => {}
        }
    }

    /// The wait before the next try doubles, for as long as nothing is heard.
    pub fn queue_was_full(&mut self, now: Time) {
        let wait = (self.full_queue.1 * 2).clamp(TALON_TICK, LONGEST_QUEUE_RETRY);
        self.full_queue = (now + wait, wait);
        self.outbox.trouble(None, Trouble::QueueFull, now);
    }
}
