//! The frame that a device most needs to send next.

use super::{Device, Link};
use crate::engine::drive::HeardCount;
use crate::engine::outbox::Outbox;
use crate::engine::stream::Send;
use crate::engine::{Outgoing, Rank};
use crate::time::{Time, Timer};
use crate::{Frame, Trouble};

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

impl Device {
    /// Changes nothing: only [`sent`](Self::sent) does, so a frame that the queue refuses stays due.
    pub(in crate::engine) fn next_frame(
        &self,
        heard: HeardCount,
        point_turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        if let Link::Lost(identify) = &self.link {
            let neutral = (!self.drive.change_is_through()).then(|| self.control(timer)).flatten();
            return neutral.or_else(|| {
                Some(self.outgoing(
                    identify.request(self.number, timer)?,
                    Kind::VersionRequest,
                    Rank::Ping,
                ))
            });
        }
        let is_present = self.liveness.is_present(timer.now);
        let may_drive = is_present && !self.must_see_status();
        let control = self.control(timer).filter(|_| {
            may_drive || !self.demand().drives() && (is_present || !self.drive.change_is_through())
        });
        let enable = (self.is_engaged() && may_drive && timer.reached(self.drive.enable_due()))
            .then(|| {
                self.outgoing(self.dialect.enable_frame(self.number), Kind::Enable, Rank::Enable)
            });
        let (control_may_go, enable_may_go) =
            (self.drive.may_send_control(heard), self.drive.may_send_enable(heard));
        let is_held_up = control
            .is_some_and(|control| control.rank < Rank::Repeat && !control_may_go)
            || enable.is_some() && !enable_may_go && !self.drive.is_enabled()
            || self.lease.is_some_and(|lease| lease.wants_ping);
        let urgent = [control.filter(|_| control_may_go), enable.filter(|_| enable_may_go)];
        (urgent.into_iter().flatten().min_by_key(|outgoing| outgoing.rank))
            .or_else(|| self.ping(is_held_up, timer))
            .or_else(|| {
                is_present.then(|| self.param(timer).or_else(|| self.point(point_turn, timer)))?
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

    fn point(&self, turn: Time, timer: &mut Timer) -> Option<Outgoing> {
        if !self.is_ready() {
            return None;
        }
        let send = self.stream.next(self.dialect, self.situation(timer.now), timer)?;
        let frame = self.stream.frame(self.dialect, self.number, send);
        timer
            .reached(turn)
            .then(|| self.outgoing(frame, Kind::Point(send), Rank::Point(self.stream.buffered())))
    }

    fn outgoing(&self, frame: Frame, kind: Kind, rank: Rank) -> Outgoing {
        Outgoing { frame, device: self.number, kind, rank }
    }

    pub(in crate::engine) fn sent(
        &mut self,
        outgoing: &Outgoing,
        heard: HeardCount,
        outbox: &mut Outbox,
        now: Time,
    ) {
        match (outgoing.kind, &mut self.link) {
            (Kind::Control { drives }, _) => {
                self.drive.control_sent(outgoing.frame, now, heard, drives)
            }
            (Kind::Enable, _) => self.drive.enable_sent(now, heard),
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
