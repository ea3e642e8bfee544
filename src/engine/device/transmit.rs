//! The frame that a device most needs to send next.

use super::{Device, Link};
use crate::engine::outbox::Outbox;
use crate::engine::stream::{Send, Situation};
use crate::engine::{Outgoing, Rank};
use crate::time::{Time, Timer};
use crate::{Fault, Frame, Trouble};

pub(super) const REMEMBERED_FRAMES: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(in crate::engine) enum Kind {
    Control { drives: bool },
    Enable,
    Disable,
    VersionRequest,
    Ping,
    Param,
    ClearStickyFaults,
    Point(Send),
}

/// Where an enable frame stands. One that is bus-wide is due if any Talon needs it, and may go
/// only if all of them allow it.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::engine) struct EnableTurn {
    is_wanted: bool,
    is_due: bool,
    is_blocked: bool,
    is_first: bool,
}

impl EnableTurn {
    pub fn join(self, other: Self) -> Self {
        Self {
            is_wanted: self.is_wanted || other.is_wanted,
            is_due: self.is_due || other.is_due,
            is_blocked: self.is_blocked || other.is_blocked,
            is_first: self.is_first || other.is_first,
        }
    }
}

impl Device {
    fn may_drive(&self, now: Time) -> bool {
        self.is_present(now) && (!self.might_jump() || self.is_starving(now))
    }

    pub(in crate::engine) fn enable_turn(&self, timer: &mut Timer) -> EnableTurn {
        let is_due = self.is_engaged()
            && self.may_drive(timer.now)
            && timer.reached(self.drive.enable_due());
        EnableTurn {
            is_wanted: self.is_engaged(),
            is_due,
            is_blocked: self.is_present(timer.now)
                && !self.is_last_chance(timer.now)
                && !self.drive.may_send_enable(self.liveness.arrived_until),
            is_first: is_due && !self.drive.is_enabled(),
        }
    }

    /// Changes nothing: only [`sent`](Self::sent) does, so a frame that the queue refuses stays due.
    pub(in crate::engine) fn next_frame(
        &self,
        bus_wide: EnableTurn,
        point_turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        if let Link::Lost(identify) = &self.link {
            // It may come back to another Talon's enable frame with its old demand still in it.
            let is_exposed = bus_wide.is_wanted
                && self.dialect.enables_whole_bus()
                && matches!(self.cause, Fault::Silent | Fault::Deaf);
            let neutral = (is_exposed || !self.drive.change_is_through())
                .then(|| self.control(timer))
                .flatten();
            return neutral.or_else(|| {
                Some(self.outgoing(
                    identify.request(self.number, timer)?,
                    Kind::VersionRequest,
                    Rank::Ping,
                ))
            });
        }
        let (is_present, drives) = (self.liveness.is_present(timer.now), self.demand().drives());
        let (own, now) = (self.enable_turn(timer), timer.now);
        let situation = self.situation(now);
        let turn = if self.dialect.enables_whole_bus() { bus_wide } else { own };
        let wanted = self.control(timer).filter(|_| match drives {
            true => self.may_drive(timer.now),
            false => is_present || !self.drive.change_is_through(),
        });
        // Without yielding, a stream of new demands would block the enable frame for good.
        let control = wanted.filter(|control| {
            !drives
                || self.may_send_driving_control(now)
                    && (!turn.is_due || control.rank < Rank::Enable)
        });
        let enable = (own.is_due && !turn.is_blocked).then(|| {
            self.outgoing(self.dialect.enable_frame(self.number), Kind::Enable, Rank::Enable)
        });
        let can_help = own.is_blocked || !self.may_send_driving_control(now);
        let is_urgent =
            wanted.is_some_and(|control| control.rank < Rank::Repeat) || self.is_starving(now);
        let is_held_up = can_help && is_urgent
            || turn.is_first && own.is_blocked
            || self.lease.is_some_and(|lease| lease.wants_ping)
            || self.stream.waits_on_copy(self.dialect, situation);
        (control.into_iter().chain(enable).min_by_key(|outgoing| outgoing.rank))
            .or_else(|| self.ping(is_held_up, timer))
            .or_else(|| {
                is_present.then(|| {
                    self.param(timer).or_else(|| self.point(situation, point_turn, timer))
                })?
            })
    }

    fn control(&self, timer: &mut Timer) -> Option<Outgoing> {
        let (due, rank) = self.drive.control_due(self.options.reorder_window);
        let kind = Kind::Control { drives: self.demand().drives() };
        (self.options.motion && timer.reached(due))
            .then(|| self.outgoing(self.drive.frame(), kind, rank))
    }

    fn ping(&self, wanted_now: bool, timer: &mut Timer) -> Option<Outgoing> {
        let busy = self.is_engaged()
            || self.stream.is_busy()
            || !self.params.is_empty()
            || self.options.motion && !self.drive.is_sent();
        if !timer.reached(self.liveness.ping_due(busy, self.is_engaged(), wanted_now)) {
            return None;
        }
        Some(self.outgoing(
            self.dialect.ask(self.number, self.liveness.probe(), None)?,
            Kind::Ping,
            Rank::Ping,
        ))
    }

    fn param(&self, timer: &mut Timer) -> Option<Outgoing> {
        if self.owes_clear_flags {
            let frame = self.dialect.clear_sticky_faults_frame(self.number)?;
            return Some(self.outgoing(frame, Kind::ClearStickyFaults, Rank::Param));
        }
        let job = self.params.due(timer)?;
        Some(self.outgoing(
            self.dialect.ask(self.number, job.param, job.value)?,
            Kind::Param,
            Rank::Param,
        ))
    }

    fn point(&self, situation: Situation, turn: Time, timer: &mut Timer) -> Option<Outgoing> {
        if !self.is_ready() {
            return None;
        }
        let send = self.stream.next(self.dialect, situation, timer)?;
        let (frame, now) = (self.stream.frame(self.dialect, self.number, send), timer.now);
        timer.reached(turn).then(|| {
            self.outgoing(frame, Kind::Point(send), Rank::Point(self.stream.time_in_hand(now)))
        })
    }

    fn outgoing(&self, frame: Frame, kind: Kind, rank: Rank) -> Outgoing {
        Outgoing { frame, device: self.number, kind, rank }
    }

    pub(in crate::engine) fn queue_was_full(&mut self) {
        self.liveness.queue_was_full();
    }

    pub(in crate::engine) fn sent(&mut self, outgoing: &Outgoing, outbox: &mut Outbox, now: Time) {
        if matches!(outgoing.kind, Kind::Control { .. } | Kind::Point(_)) {
            self.recently_sent.retain(|frame| *frame != outgoing.frame);
            self.recently_sent.truncate(REMEMBERED_FRAMES - 1);
            self.recently_sent.push_front(outgoing.frame);
        }
        match (outgoing.kind, &mut self.link) {
            (Kind::Control { drives }, _) => self.drive.control_sent(outgoing.frame, now, drives),
            (Kind::Enable, _) => self.drive.enable_sent(now),
            (Kind::VersionRequest, Link::Lost(identify)) => identify.request_sent(now),
            (Kind::Ping, _) => self.liveness.ping_sent(now),
            (Kind::Param, _) => self.params.sent(now),
            (Kind::ClearStickyFaults, _) => self.owes_clear_flags = false,
            (Kind::Point(send), _) => {
                if matches!(send, Send::Repeat) && self.stream.is_busy() {
                    outbox.trouble(Some(self.number), Trouble::Repeated, now);
                }
                self.stream.sent(send, outgoing.frame, now);
            }
            (Kind::VersionRequest | Kind::Disable, _) => {}
        }
    }
}
