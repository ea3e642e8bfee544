//! The frames that a device has due, each with what may hold it back.
//!
//! Frames that wait in a stuck queue are all sent when it moves again, however long after the Talon
//! timed out or rebooted. It takes an enable frame and a driving control frame to move the motor, so
//! the queue must never hold both: one kind goes out only when the last of the other is known to have
//! left. On a slow link that would time the Talon out, so there neither waits.
//!
//! [`Device::next_frame`] lists the kinds of frame, and each kind has its own section below it.

use std::time::Duration;

use super::{AxisStep, Device, Phase};
use crate::engine::link::Milestone;
use crate::engine::outbox::Outbox;
use crate::engine::outgoing::{Kind, Outgoing, PointSend, Rank};
use crate::engine::timing::{
    ENABLE_WAIT, FEED_PERIOD, HOST_CONTROL_PERIOD, STARVED_AFTER, TALON_TICK,
};
use crate::time::{Time, Timer, ms};
use crate::wire::{Demand, scrambled};
use crate::{Fault, Frame, Player, SetValue, Trouble};

/// How many of our own frames are kept, to know one that the link hands back.
pub(super) const REMEMBERED_FRAMES: usize = 32;
/// Points this short have no time to spare, so they are not spaced by the Talon's tick.
const SHORT_POINT: Duration = ms(4);
/// A deadline that has always passed.
const AT_ONCE: Time = Time::ZERO;

/// Where an enable frame stands. One that is bus-wide is due if any Talon needs it, and may go
/// only if all of them allow it.
#[derive(Clone, Copy)]
pub(in crate::engine) struct EnableTurn {
    /// A Talon drives, or is about to.
    is_wanted: bool,
    /// Never, while no Talon that wants it is present.
    due: Time,
    /// A driving control frame may still be in the transmit queue, or must go first.
    is_blocked: bool,
}

impl EnableTurn {
    pub const NONE: Self = Self { is_wanted: false, due: Time::NEVER, is_blocked: false };

    pub fn join(self, other: Self) -> Self {
        Self {
            is_wanted: self.is_wanted || other.is_wanted,
            due: self.due.min(other.due),
            is_blocked: self.is_blocked || other.is_blocked,
        }
    }
}

impl Device {
    /// The most urgent frame that is due. The kinds are tried in the order of their [ranks](Rank).
    pub(in crate::engine) fn next_frame(
        &self,
        bus_wide: EnableTurn,
        point_turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        let own_turn = self.enable_turn(timer);
        let turn = if self.dialect.enables_whole_bus() { bus_wide } else { own_turn };
        if let Phase::Lost { identify, cause } = &self.phase {
            // It may come back to another Talon's enable frame with its old demand still in it.
            let needs_neutral = turn.is_wanted && matches!(cause, Fault::Silent | Fault::Deaf);
            return (self.due_control(needs_neutral, timer))
                .or_else(|| identify.next_frame(self.number, self.options.motion, timer));
        }
        let control = self.next_control(turn, timer);
        let enable = self.next_enable(own_turn.due, turn, timer);
        let more_urgent = control.into_iter().chain(enable).min_by_key(|outgoing| outgoing.rank);
        more_urgent
            .or_else(|| self.next_ping(turn, timer))
            .or_else(|| self.next_param(timer))
            .or_else(|| self.next_point(point_turn, timer))
    }

    fn next_param(&self, timer: &mut Timer) -> Option<Outgoing> {
        if !self.link.is_present(timer) {
            return None;
        }
        let frame = self.settings.next_frame(timer)?;
        Some(self.outgoing(frame, Kind::Param, Rank::Param))
    }

    fn next_point(&self, point_turn: Time, timer: &mut Timer) -> Option<Outgoing> {
        if !self.link.is_present(timer) || !self.is_ready() {
            return None;
        }
        self.player.executer()?.next_frame(self.situation(timer.now), point_turn, timer)
    }

    fn outgoing(&self, frame: Frame, kind: Kind, rank: Rank) -> Outgoing {
        Outgoing { frame, device: self.number, kind, rank }
    }

    /// Whether the host is sending a stream of demands: a profile's points, or an axis's steps.
    pub(super) fn is_played_here(&self) -> bool {
        self.set_value() == Some(SetValue::Enable) && self.player.kind() == Player::Host
            || self.axis_step.is_some() && self.run_request().is_some()
    }

    /// Whether the enable frame and the driving control frame each wait until the other has left.
    /// Phoenix sends both kinds by itself, so holding ours back would only delay demands.
    fn waits_for_proof(&self) -> bool {
        !self.link.is_slow() && !self.dialect.is_phoenix
    }

    /// Whether the frame that was sent at this instant may be taken to have left the transmit queue.
    fn has_left(&self, sent: Time) -> bool {
        sent <= self.bus.proven.sent_until || !self.waits_for_proof()
    }
}

/// Control frames.
impl Device {
    /// The one that is due, unless it drives and must wait. A neutral one never waits.
    fn next_control(&self, turn: EnableTurn, timer: &mut Timer) -> Option<Outgoing> {
        let is_present = self.link.is_present(timer);
        let control = self.due_control(is_present, timer)?;
        if !self.drive.demand.drives() {
            return Some(control);
        }
        let may_go = is_present
            && self.may_send_driving_control()
            && !self.yields_to_enable(control.rank, turn, timer.now);
        may_go.then_some(control)
    }

    /// A change is always owed its quick repeats. After those, the frame goes on only if it
    /// `is_periodic`.
    fn due_control(&self, is_periodic: bool, timer: &mut Timer) -> Option<Outgoing> {
        if let Some(frame) = self.second_control.filter(|_| self.drive.is_sent()) {
            return Some(self.outgoing(frame, Kind::SecondControl, Rank::Stop));
        }
        let frame = self.drive.frame()?;
        let is_owed = self.options.motion && (is_periodic || !self.drive.change_is_through());
        let (due, rank) = self.control_due();
        let kind = Kind::Control { drives: self.drive.demand.drives() };
        (is_owed && timer.reached(due)).then(|| self.outgoing(frame, kind, rank))
    }

    fn control_due(&self) -> (Time, Rank) {
        let period = self.control_period.unwrap_or_else(|| self.usual_control_period());
        let (due, rank) = self.drive.control_due(period, self.options.reorder_window);
        if !self.is_played_here() {
            return (due, rank);
        }
        let is_on_long_point = || self.active_point().is_some_and(|it| it.duration() > SHORT_POINT);
        match rank {
            // The next point is as good as a quick repeat.
            Rank::Repeat => (self.drive.last_control + period, rank),
            // A point that was late must not share the Talon's tick with the next.
            Rank::Demand if is_on_long_point() => (due + TALON_TICK, rank),
            _ => (due, rank),
        }
    }

    fn usual_control_period(&self) -> Duration {
        if !self.is_played_here() {
            return FEED_PERIOD;
        }
        // A repeat just before an axis's next step would only load the bus.
        let after_step = self.axis_step.map(|step| step.lasts + TALON_TICK).unwrap_or_default();
        HOST_CONTROL_PERIOD.max(after_step)
    }

    pub(in crate::engine) fn may_send_driving_control(&self) -> bool {
        self.has_left(self.drive.last_enable)
    }

    /// A demand yields to an enable frame that is due, since a stream of them would block it for good.
    /// A point of the host's player does so only once that frame is late. Each Talon first gets one
    /// control frame between two enable frames, or another's stream would starve it.
    fn yields_to_enable(&self, rank: Rank, turn: EnableTurn, now: Time) -> bool {
        let is_point = self.is_played_here() && rank == Rank::Demand;
        let yields_from = if is_point { turn.due + ENABLE_WAIT } else { turn.due };
        let may_yield = rank > Rank::Enable && self.drive.has_had_control_turn();
        self.waits_for_proof() && may_yield && now >= yields_from
    }
}

/// Enable frames. One is withheld for four reasons: no Talon that wants it is present, a driving
/// control frame may still be queued, one is long overdue, or it waits for its place in a stream of
/// demands.
impl Device {
    /// `due` is this Talon's own need, and `turn` that of all which the frame would enable.
    fn next_enable(&self, due: Time, turn: EnableTurn, timer: &mut Timer) -> Option<Outgoing> {
        if !timer.reached(due) || turn.is_blocked {
            return None;
        }
        Some(self.outgoing(self.dialect.enable_frame(self.number), Kind::Enable, Rank::Enable))
    }

    pub(in crate::engine) fn enable_turn(&self, timer: &mut Timer) -> EnableTurn {
        let is_wanted = self.is_engaged();
        let is_present = self.link.is_present(timer);
        let is_blocked = !self.has_left(self.drive.last_driving_control)
            || self.step_goes_first(timer)
            || self.is_starved_of_control(timer.now);
        EnableTurn {
            is_wanted,
            due: self.enable_due().only_if(is_wanted && is_present),
            // A Talon that is absent must not starve the others of a bus-wide frame.
            is_blocked: is_present && is_blocked,
        }
    }

    /// A Talon on a slow link sends its enable frame right behind its step. This one's step, which is
    /// made at the same instant, would then wait a whole round trip.
    fn step_goes_first(&self, timer: &mut Timer) -> bool {
        let has_new_step = self.axis_step.is_some() && !self.drive.is_sent();
        has_new_step
            && self.waits_for_proof()
            && !timer.reached(self.drive.unsent_since + TALON_TICK)
    }

    /// Talons on a slow link send enable frames without waiting. If each comes before the last is
    /// proven, this one's control frame never gets its turn.
    fn is_starved_of_control(&self, now: Time) -> bool {
        self.waits_for_proof()
            && self.drive.demand.drives()
            && !self.drive.has_had_control_turn()
            && now >= self.drive.last_control + STARVED_AFTER
    }

    /// In a stream of demands it goes just behind one, so that it has left before the next is due.
    /// If none comes, it goes [`ENABLE_WAIT`] late.
    fn enable_due(&self) -> Time {
        let due = self.drive.enable_due();
        if !self.is_played_here() || !self.drive.enable_is_through() {
            return due;
        }
        let behind_demand = match self.axis_step {
            Some(step) => self.enable_behind_step(step, due),
            None => self.enable_behind_point(due),
        };
        behind_demand.unwrap_or(due + ENABLE_WAIT)
    }

    /// On time, if a point went out shortly before it was due, or has since.
    fn enable_behind_point(&self, due: Time) -> Option<Time> {
        (self.drive.last_control + ENABLE_WAIT >= due).then_some(due)
    }

    /// At once, if this step's demand has gone out and waiting for the next would make it late.
    fn enable_behind_step(&self, step: AxisStep, due: Time) -> Option<Time> {
        let last_control = self.drive.last_control;
        let middle_of_next_step = step.began_at + step.lasts + step.lasts / 2;
        let follows_step = last_control >= step.began_at && last_control > self.drive.last_enable;
        (follows_step && due <= middle_of_next_step).then_some(last_control.min(due))
    }
}

/// Pings. [`Link::ping_due`](crate::engine::link::Link::ping_due) has the rule.
impl Device {
    fn next_ping(&self, turn: EnableTurn, timer: &mut Timer) -> Option<Outgoing> {
        // Its answers could not be read.
        if self.dialect.is_scrambled {
            return None;
        }
        let is_in_use = self.is_engaged() || self.player.is_busy() || !self.settings.is_idle();
        let milestones = self.milestones(turn, timer.now);
        if !timer.reached(self.link.ping_due(is_in_use, milestones, self.bus.proven)) {
            return None;
        }
        let param = self.link.question(|param| self.settings.may_be_answered(param, timer.now));
        Some(self.outgoing(self.dialect.ping(self.number, param)?, Kind::Ping(param), Rank::Ping))
    }

    /// The frames that must be known to have left, each with when another needs that.
    fn milestones(&self, turn: EnableTurn, now: Time) -> impl Iterator<Item = Milestone> {
        let before_control =
            Milestone { sent: self.drive.last_enable, needed_by: self.driving_control_needed_by() };
        let before_enable =
            Milestone { sent: self.drive.last_driving_control, needed_by: turn.due };
        let queued_repeat =
            self.player.executer().and_then(|it| it.blocking_copy(|| self.situation(now)));
        let before_point = queued_repeat.map(|sent| Milestone { sent, needed_by: AT_ONCE });
        let waits_for_proof = self.waits_for_proof();
        [before_control, before_enable]
            .into_iter()
            .chain(before_point)
            .filter(move |_| waits_for_proof)
    }

    fn driving_control_needed_by(&self) -> Time {
        let is_about_to_start =
            self.run_request().is_some_and(|run_request| run_request.is_about_to_start);
        if is_about_to_start || self.is_played_here() {
            return AT_ONCE;
        }
        let (due, _) = self.control_due();
        due.only_if(self.drive.demand.drives())
    }
}

/// What follows from a frame having been sent.
impl Device {
    pub(in crate::engine) fn sent(&mut self, outgoing: &Outgoing, outbox: &mut Outbox, now: Time) {
        let frame = outgoing.frame;
        if matches!(outgoing.kind, Kind::Control { .. } | Kind::SecondControl | Kind::Point(_)) {
            self.remember_sent(frame);
        }
        match (outgoing.kind, &mut self.phase) {
            (Kind::Control { drives }, _) => {
                self.drive.control_sent(frame, drives, now);
                self.second_control = self.second_control_frame();
            }
            (Kind::SecondControl, _) => self.second_control = None,
            (Kind::Enable, _) => self.drive.enable_sent(now),
            (Kind::VersionRequest, Phase::Lost { identify, .. }) => identify.request_sent(now),
            (Kind::Ping(param), _) => self.link.ping_sent(param, now),
            (Kind::Param, _) => self.settings.sent(&frame, now),
            (Kind::Point(send), _) => {
                if matches!(send, PointSend::Repeat) && self.player.is_busy() {
                    outbox.trouble(Some(self.number), Trouble::Repeated, now);
                }
                self.player.executer_mut().into_iter().for_each(|it| it.sent(send, frame, now));
            }
            (Kind::VersionRequest | Kind::Disable, _) => {}
        }
    }

    fn remember_sent(&mut self, frame: Frame) {
        if let Some(index) = self.recently_sent.iter().position(|sent| *sent == frame) {
            self.recently_sent.remove(index);
        }
        self.recently_sent.truncate(REMEMBERED_FRAMES - 1);
        self.recently_sent.push_front(frame);
    }

    /// A scrambled Talon may obey either of two control frames, so it is sent both.
    fn second_control_frame(&self) -> Option<Frame> {
        if !self.dialect.is_scrambled {
            return None;
        }
        let output = if let Demand::Output(output) = self.drive.demand { output } else { 0 };
        scrambled::output_frames(self.number, Some(self.firmware), output).nth(1)
    }
}
