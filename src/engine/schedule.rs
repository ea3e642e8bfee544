//! The order in which frames are sent. Each part offers what is due, and the lowest rank goes.

use std::time::Duration;

use super::player::PointSend;
use super::{Engine, find};
use crate::time::{Time, Timer};
use crate::{Frame, Trouble};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// A neutral control frame that is new, or the bus-wide disable.
    Stop,
    /// A new set-value, so that a group's go out back to back.
    Switch,
    /// Ahead of demands, since a stream of those would block it for good.
    Enable,
    /// A new demand, the points of the host's player among them.
    Demand,
    /// A control frame that only keeps the Talon fed.
    Repeat,
    /// A question whose answer the frames above may be waiting for.
    Ping,
    Param,
    /// With the time that its Talon has buffered, so that the emptiest is served first.
    Point(Duration),
}

/// What sending a frame means.
#[derive(Debug, Clone, Copy)]
pub(super) enum Kind {
    Control { drives: bool },
    Enable,
    Disable,
    VersionRequest,
    Ping,
    Param,
    Point(PointSend),
}

/// A frame to send. It stays due until it is passed to [`Engine::sent`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outgoing {
    pub frame: Frame,
    pub(super) device: u8,
    pub(super) kind: Kind,
    pub(super) rank: Rank,
}

/// Where an enable frame stands. One that is bus-wide is due if any Talon needs it, and may go
/// only if all of them allow it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EnableTurn {
    pub is_wanted: bool,
    pub is_due: bool,
    pub is_late: bool,
    pub is_blocked: bool,
    pub is_first: bool,
}

impl EnableTurn {
    fn join(self, other: Self) -> Self {
        Self {
            is_wanted: self.is_wanted || other.is_wanted,
            is_due: self.is_due || other.is_due,
            is_late: self.is_late || other.is_late,
            is_blocked: self.is_blocked || other.is_blocked,
            is_first: self.is_first || other.is_first,
        }
    }
}

impl Engine {
    /// Changes nothing, so a frame that the queue refuses stays due and the newest demand wins.
    pub(super) fn most_urgent(&self, timer: &mut Timer) -> Option<Outgoing> {
        let point_turn = self.load.next_point_turn();
        let sharing = self.devices.iter().filter(|device| device.dialect.enables_whole_bus());
        let bus_wide = sharing
            .map(|device| device.enable_turn(timer))
            .fold(EnableTurn::default(), EnableTurn::join);
        let mut best = self.next_disable_frame(timer);
        let mut offer = |offered: Option<Outgoing>| {
            if offered.is_some_and(|offered| best.is_none_or(|best| offered.rank < best.rank)) {
                best = offered;
            }
        };
        self.devices
            .iter()
            .for_each(|device| offer(device.next_frame(bus_wide, point_turn, timer)));
        self.openings.iter().for_each(|opening| offer(opening.next_frame(timer)));
        best
    }

    pub fn sent(&mut self, outgoing: &Outgoing, now: Time) {
        self.queue.written(outgoing.frame, now);
        self.load.count(&outgoing.frame, now);
        let sender = find(&mut self.devices, outgoing.device).map(|device| {
            device.sent(outgoing, &mut self.outbox, now);
            device.dialect
        });
        match outgoing.kind {
            Kind::Point(_) => self.load.point_sent(now),
            Kind::Disable => self.halt.disable_sent(now),
            Kind::Enable if sender.is_some_and(|dialect| dialect.enables_whole_bus()) => {
                let others =
                    self.devices.iter_mut().filter(|device| device.number != outgoing.device);
                for device in others.filter(|device| device.dialect.enables_whole_bus()) {
                    device.sent(outgoing, &mut self.outbox, now);
                }
            }
            Kind::VersionRequest => (self.openings.iter_mut())
                .filter(|opening| opening.device == outgoing.device)
                .for_each(|opening| opening.request_sent(now)),
            _ => {}
        }
    }

    pub fn confirmed(&mut self, frame: &Frame, at: Time) {
        self.queue.confirmed(frame, at);
        self.queue.retry(at);
    }

    pub fn queue_was_full(&mut self, now: Time) {
        self.queue.was_full(now);
        self.devices.iter_mut().for_each(|device| device.queue_was_full());
        self.outbox.trouble(None, Trouble::QueueFull, now);
    }
}
