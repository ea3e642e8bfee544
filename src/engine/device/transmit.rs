//! The frames that a device has due, each with what may hold it back.

use super::{Device, Link};
use crate::engine::drive::Periods;
use crate::engine::liveness::Need;
use crate::engine::outbox::Outbox;
use crate::engine::player::{PointSend, Situation};
use crate::engine::schedule::{EnableTurn, Kind, Outgoing, Rank};
use crate::engine::timing::{
    HOST_CONTROL_PERIOD, PING_PERIOD, PING_PERIOD_WHEN_RATIONED, PING_RETRY, QUIET, STARVING,
};
use crate::time::{Time, Timer};
use crate::wire::Demand;
use crate::{Fault, Frame, Player, SetValue, Trouble};

pub(super) const REMEMBERED_FRAMES: usize = 32;

impl Device {
    /// In the order of their [ranks](Rank).
    pub(in crate::engine) fn next_frame(
        &self,
        bus_wide: EnableTurn,
        point_turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        if let Link::Lost { identify, cause } = &self.link {
            // It may come back to another Talon's enable frame with its old demand still in it.
            let is_exposed = bus_wide.is_wanted
                && self.dialect.enables_whole_bus()
                && matches!(cause, Fault::Silent | Fault::Deaf);
            let neutral =
                (is_exposed || !self.drive.change_is_through()).then(|| self.control(timer));
            return neutral
                .flatten()
                .or_else(|| identify.next_frame(self.number, self.options.motion, timer));
        }
        let (now, own) = (timer.now, self.enable_turn(timer));
        let turn = if self.dialect.enables_whole_bus() { bus_wide } else { own };
        let wanted = self.control(timer).filter(|_| self.is_worth_commanding(now));
        let control = wanted.filter(|control| self.may_send_control(control, turn, now));
        let enable = (own.is_due && !turn.is_blocked).then(|| {
            self.outgoing(self.dialect.enable_frame(self.number), Kind::Enable, Rank::Enable)
        });
        let (situation, is_present) = (self.situation(now), self.liveness.is_present(now));
        (control.into_iter().chain(enable).min_by_key(|outgoing| outgoing.rank))
            .or_else(|| self.ping(self.waits_for_answer(wanted, own, turn, situation, now), timer))
            .or_else(|| self.param(timer).filter(|_| is_present))
            .or_else(|| {
                self.player
                    .next_frame(situation, point_turn, timer)
                    .filter(|_| self.is_present(now))
            })
    }

    fn is_played_here(&self) -> bool {
        self.set_value() == Some(SetValue::Enable) && self.player.kind() == Player::Host
    }

    fn periods(&self) -> Periods {
        let control =
            self.order.control_period.or(self.is_played_here().then_some(HOST_CONTROL_PERIOD));
        Periods::new(control, self.bus)
    }

    fn control(&self, timer: &mut Timer) -> Option<Outgoing> {
        let (due, rank) = self.drive.control_due(self.periods(), self.options.reorder_window);
        let kind = Kind::Control { drives: self.drive.demand().drives() };
        (self.options.motion && timer.reached(due))
            .then(|| self.outgoing(self.drive.frame(), kind, rank))
    }

    fn is_worth_commanding(&self, now: Time) -> bool {
        match self.drive.demand().drives() {
            true => self.may_drive(now),
            false => self.liveness.is_present(now) || !self.drive.change_is_through(),
        }
    }

    /// A demand yields to an enable frame that is due, since a stream of them would block it for good.
    /// A point of the host's player does so only once that frame has missed a gap between two points.
    fn may_send_control(&self, control: &Outgoing, turn: EnableTurn, now: Time) -> bool {
        let is_point = self.is_played_here() && control.rank == Rank::Demand;
        let yields = if is_point { turn.is_late } else { turn.is_due };
        !self.drive.demand().drives()
            || self.may_send_driving_control(now) && (!yields || control.rank < Rank::Enable)
    }

    pub(in crate::engine) fn may_send_driving_control(&self, now: Time) -> bool {
        self.drive.may_send_driving_control(self.arrived_until()) || self.is_last_chance(now)
    }

    pub(in crate::engine) fn enable_turn(&self, timer: &mut Timer) -> EnableTurn {
        let (is_wanted, now) = (self.is_engaged(), timer.now);
        let is_due = is_wanted
            && self.may_drive(now)
            && timer.reached(self.drive.enable_due(self.periods()));
        let must_wait =
            !self.drive.may_send_enable(self.arrived_until()) && !self.is_last_chance(now);
        EnableTurn {
            is_wanted,
            is_due,
            is_late: is_due && now >= self.drive.enable_due(self.periods()) + HOST_CONTROL_PERIOD,
            is_blocked: must_wait && self.is_present(now),
            is_first: is_due && !self.drive.is_enabled(),
        }
    }

    /// What was sent up to this instant can no longer reach a Talon that has stopped or rebooted.
    ///
    /// Hearing the Talon shows that on any driver. The host's player cannot wait for it between
    /// every two frames, so there the driver's word counts too.
    fn arrived_until(&self) -> Time {
        let confirmed = self.bus.sent_until.min(self.liveness.ahead_of_any_reboot_until());
        let is_played_here = self.player.kind() == Player::Host && self.set_value().is_some();
        let heard = self.liveness.arrived_until().min(self.bus.waiting_since.just_before());
        if is_played_here { heard.max(confirmed) } else { heard }
    }

    fn may_drive(&self, now: Time) -> bool {
        self.is_present(now) && !self.might_jump()
    }

    /// Without a canary, a demand that would make a rebooted Talon jump waits for other evidence.
    fn might_jump(&self) -> bool {
        let gap_end = self.liveness.long_gap_end();
        self.liveness.canary().is_none()
            && match self.drive.demand() {
                Demand::Profile(SetValue::Enable) => self.player.must_see_status(gap_end),
                Demand::Position(_) | Demand::Goal(_) => {
                    self.readings.feedback().map(|(_, at)| at) < gap_end
                }
                _ => false,
            }
    }

    fn is_starving(&self, now: Time) -> bool {
        self.liveness.canary().is_some() && now >= self.drive.unfed_since() + STARVING
    }

    /// On a link that answers in bursts, the second of the two frames cannot wait for the next one.
    fn is_last_chance(&self, now: Time) -> bool {
        self.is_starving(now)
            && self.liveness.is_in_burst(now)
            && self.bus.waiting_since == Time::NEVER
    }

    /// Whether something is held up that an answered ping would let go.
    fn waits_for_answer(
        &self,
        control: Option<Outgoing>,
        own: EnableTurn,
        turn: EnableTurn,
        situation: Situation,
        now: Time,
    ) -> bool {
        let can_help =
            (own.is_blocked || !self.may_send_driving_control(now)) && !self.bus.is_rationed;
        let is_urgent =
            control.is_some_and(|control| control.rank < Rank::Repeat) || self.is_starving(now);
        // The next point is soon due, so the way is cleared for it beforehand, unless the driver's
        // confirmation is still to come and will do that.
        let looks_ahead = self.is_played_here()
            && (turn.is_due || !self.may_send_driving_control(now))
            && self.bus.waiting_since == Time::NEVER;
        // A frame that the kernel dropped seems to wait in the queue until a later one is confirmed.
        let is_behind_a_drop = (control.is_some() || turn.is_due)
            && now >= self.bus.waiting_since + PING_RETRY
            && !self.bus.is_crowded;
        can_help && (is_urgent || looks_ahead || is_behind_a_drop)
            || turn.is_first && own.is_blocked
            || self.lease.is_some_and(|lease| lease.wants_ping)
            || self.player.waits_on_copy(situation, now)
            || self.settings.unanswered().is_some_and(|(_, since, _)| {
                self.liveness.pings().last_answer() <= since + self.options.settling_time()
            })
    }

    fn ping(&self, is_awaited: bool, timer: &mut Timer) -> Option<Outgoing> {
        let is_busy = || {
            self.player.is_busy()
                || !self.settings.is_idle()
                || self.options.motion && !self.drive.is_sent()
        };
        let need = match () {
            _ if is_awaited => Need::Now,
            _ if self.is_engaged() => Need::Driven(self.next_question()),
            _ if is_busy() => Need::Busy,
            _ => Need::Idle,
        };
        // Answers have the lowest priority, so on such a bus quick retries would only delay them.
        let spaced = self.liveness.pings().last_sent() + QUIET * self.bus.is_rationed.into();
        let frame = timer
            .reached(self.liveness.ping_due(need).max(spaced))
            .then(|| self.dialect.ask(self.number, self.liveness.question(timer.now), None));
        Some(self.outgoing(frame??, Kind::Ping, Rank::Ping))
    }

    /// Where pings are rationed, each Talon has its own place in the period, so that they do not bunch.
    fn next_question(&self) -> Time {
        let last = self.liveness.pings().last_asked();
        if !self.bus.is_rationed {
            // A retry would come too late where answers are slow, so there they are always on their way.
            let is_slow = self.settings.quickest_answer() > PING_PERIOD / 2;
            return if is_slow {
                self.liveness.pings().last_sent() + PING_PERIOD / 2
            } else {
                last + PING_PERIOD
            };
        }
        let (period, place) = (PING_PERIOD_WHEN_RATIONED, HOST_CONTROL_PERIOD * self.number.into());
        let periods = (last + place).nanos() / period.as_nanos() as u64 + 1;
        Time::from_nanos(periods * period.as_nanos() as u64).earlier_by(place)
    }

    fn param(&self, timer: &mut Timer) -> Option<Outgoing> {
        Some(self.outgoing(self.settings.next_frame(timer)?, Kind::Param, Rank::Param))
    }

    fn outgoing(&self, frame: Frame, kind: Kind, rank: Rank) -> Outgoing {
        Outgoing { frame, device: self.number, kind, rank }
    }

    pub(in crate::engine) fn queue_was_full(&mut self) {
        self.liveness.queue_was_full();
    }

    pub(in crate::engine) fn sent(&mut self, outgoing: &Outgoing, outbox: &mut Outbox, now: Time) {
        let frame = outgoing.frame;
        if matches!(outgoing.kind, Kind::Control { .. } | Kind::Point(_)) {
            self.recently_sent.retain(|other| *other != frame);
            self.recently_sent.truncate(REMEMBERED_FRAMES - 1);
            self.recently_sent.push_front(frame);
        }
        match (outgoing.kind, &mut self.link) {
            (Kind::Control { drives }, _) => self.drive.control_sent(frame, drives, now),
            (Kind::Enable, _) => self.drive.enable_sent(now),
            (Kind::VersionRequest, Link::Lost { identify, .. }) => identify.request_sent(now),
            (Kind::Ping, _) => self.liveness.ping_sent(now),
            (Kind::Param, _) => self.settings.sent(&frame, now),
            (Kind::Point(send), _) => {
                if matches!(send, PointSend::Repeat) && self.player.is_busy() {
                    outbox.trouble(Some(self.number), Trouble::Repeated, now);
                }
                self.player.sent(send, frame, now);
            }
            (Kind::VersionRequest | Kind::Disable, _) => {}
        }
    }
}
