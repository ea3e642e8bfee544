//! The frames that a device has due, each with what may hold it back.
//!
//! Frames that wait in a stuck queue are all sent when it moves again, however long after the Talon
//! timed out or rebooted. It takes an enable frame and a driving control frame to move the motor, so
//! one kind goes out only when the last of the other is known to have left. On a slow link that
//! would time the Talon out, so there neither waits.

use super::{Device, Phase, State};
use crate::engine::link::Milestone;
use crate::engine::outbox::Outbox;
use crate::engine::outgoing::{Kind, Outgoing, PointSend, Rank};
use crate::engine::timing::{ENABLE_WAIT, FEED_PERIOD, HOST_CONTROL_PERIOD, TALON_TICK};
use crate::time::{Time, Timer};
use crate::wire::{Demand, scrambled};
use crate::{Fault, Frame, Player, SetValue, Trouble};

pub(super) const REMEMBERED_FRAMES: usize = 32;

/// Where an enable frame stands. One that is bus-wide is due if any Talon needs it, and may go
/// only if all of them allow it.
#[derive(Clone, Copy)]
pub(in crate::engine) struct EnableTurn {
    is_wanted: bool,
    due: Time,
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
    /// In the order of their [ranks](Rank).
    pub(in crate::engine) fn next_frame(
        &self,
        bus_wide: EnableTurn,
        point_turn: Time,
        timer: &mut Timer,
    ) -> Option<Outgoing> {
        let (own, shares) = (self.enable_turn(timer), self.dialect.enables_whole_bus());
        let turn = if shares { bus_wide } else { own };
        if let Phase::Lost { identify, cause } = &self.phase {
            // It may come back to another Talon's enable frame with its old demand still in it.
            let is_exposed = turn.is_wanted && matches!(cause, Fault::Silent | Fault::Deaf);
            return (self.control(is_exposed, timer))
                .or_else(|| identify.next_frame(self.number, self.options.motion, timer));
        }
        let is_present = self.link.is_present(timer);
        let control = self.control(is_present, timer).filter(|control| {
            !self.drive.demand.drives() || is_present && self.has_turn(control, turn, timer.now)
        });
        let enable = (timer.reached(own.due) && !turn.is_blocked).then(|| {
            self.outgoing(self.dialect.enable_frame(self.number), Kind::Enable, Rank::Enable)
        });
        let urgent = control.into_iter().chain(enable).min_by_key(|outgoing| outgoing.rank);
        urgent.or_else(|| self.ping(turn, timer)).or_else(|| {
            let param = is_present.then(|| self.settings.next_frame(timer))?;
            (param.map(|frame| self.outgoing(frame, Kind::Param, Rank::Param))).or_else(|| {
                let executer = self.player.executer().filter(|_| self.is_ready())?;
                executer.next_frame(self.situation(timer.now), point_turn, timer)
            })
        })
    }

    /// Whether the host is sending a stream of demands: a profile's points, or an axis's steps.
    pub(super) fn is_played_here(&self) -> bool {
        self.set_value() == Some(SetValue::Enable) && self.player.kind() == Player::Host
            || self.axis_step.is_some() && self.lease().is_some()
    }

    fn control_due(&self) -> (Time, Rank) {
        let (is_playing, window) = (self.is_played_here(), self.options.reorder_window);
        // A repeat just before the next step would only load the bus.
        let after_step = self.axis_step.map(|step| step.lasts + TALON_TICK).unwrap_or_default();
        let usual = if is_playing { HOST_CONTROL_PERIOD.max(after_step) } else { FEED_PERIOD };
        let period = self.control_period.unwrap_or(usual);
        match self.drive.control_due(period, window) {
            // The next point is as good as a quick repeat.
            (_, Rank::Repeat) if is_playing => (self.drive.last_control + period, Rank::Repeat),
            // One that was late must not share the Talon's tick with the next, unless they are short.
            (due, Rank::Demand)
                if is_playing && self.active_point().is_some_and(|it| it.duration_ms > 4) =>
            {
                (due + TALON_TICK, Rank::Demand)
            }
            due => due,
        }
    }

    /// A change is always owed its repeats. After those, the frame goes on only if it `is_kept_up`.
    fn control(&self, is_kept_up: bool, timer: &mut Timer) -> Option<Outgoing> {
        if let Some(frame) = self.second_control.filter(|_| self.drive.is_sent()) {
            return Some(self.outgoing(frame, Kind::SecondControl, Rank::Stop));
        }
        let ((due, rank), drives) = (self.control_due(), self.drive.demand.drives());
        let is_owed = self.options.motion && (is_kept_up || !self.drive.change_is_through());
        let frame = self.drive.frame().filter(|_| is_owed && timer.reached(due))?;
        Some(self.outgoing(frame, Kind::Control { drives }, rank))
    }

    /// A demand yields to an enable frame that is due, since a stream of them would block it for good.
    /// A point of the host's player does so only once that frame is late.
    fn has_turn(&self, control: &Outgoing, turn: EnableTurn, now: Time) -> bool {
        let is_point = self.is_played_here() && control.rank == Rank::Demand;
        let yields_from = if is_point { turn.due + ENABLE_WAIT } else { turn.due };
        let yields = now >= yields_from && control.rank > Rank::Enable && self.waits_for_proof();
        self.may_send_driving_control() && !yields
    }

    /// Phoenix sends both kinds of frame by itself, so holding ours back would only delay demands.
    fn waits_for_proof(&self) -> bool {
        !self.link.is_slow() && !self.dialect.is_phoenix
    }

    fn has_left(&self, sent: Time) -> bool {
        sent <= self.bus.proven.sent_until || !self.waits_for_proof()
    }

    pub(in crate::engine) fn may_send_driving_control(&self) -> bool {
        self.has_left(self.drive.last_enable)
    }

    pub(in crate::engine) fn enable_turn(&self, timer: &mut Timer) -> EnableTurn {
        let (is_wanted, is_present) = (self.is_engaged(), self.link.is_present(timer));
        EnableTurn {
            is_wanted,
            due: self.enable_due().only_if(is_wanted && is_present),
            is_blocked: is_present && !self.has_left(self.drive.last_driving_control),
        }
    }

    /// In a stream of demands it goes just behind one, so that it has left before the next is due.
    fn enable_due(&self) -> Time {
        let (due, last_control) = (self.drive.enable_due(), self.drive.last_control);
        if !self.is_played_here() || self.drive.enable_sends < 2 {
            return due;
        }
        let Some(step) = self.axis_step else {
            return if last_control + ENABLE_WAIT < due { due + ENABLE_WAIT } else { due };
        };
        let is_in_this_step = due <= step.began_at + step.lasts + step.lasts / 2;
        let follows_step = last_control >= step.began_at && last_control > self.drive.last_enable;
        if is_in_this_step && follows_step { last_control.min(due) } else { due + ENABLE_WAIT }
    }

    fn ping(&self, turn: EnableTurn, timer: &mut Timer) -> Option<Outgoing> {
        let control_due = match self.state {
            State::Running(lease, _) if lease.is_about_to_start => Time::ZERO,
            _ if self.is_played_here() => Time::ZERO,
            _ => self.control_due().0.only_if(self.drive.demand.drives()),
        };
        let drive = &self.drive;
        let turns = [(drive.last_enable, control_due), (drive.last_driving_control, turn.due)];
        let copy =
            self.player.executer().and_then(|it| it.blocking_copy(|| self.situation(timer.now)));
        let milestones = (turns.into_iter().chain(copy.map(|sent| (sent, Time::ZERO))))
            .filter(|_| self.waits_for_proof())
            .map(|(sent, needed_by)| Milestone { sent, needed_by });
        let is_in_use = self.is_engaged() || self.player.is_busy() || !self.settings.is_idle();
        let due = self.link.ping_due(is_in_use, milestones, self.bus.proven);
        (!self.dialect.is_scrambled && timer.reached(due)).then_some(())?;
        let param = self.link.question(|param| self.settings.may_be_answered(param, timer.now));
        Some(self.outgoing(self.dialect.ping(self.number, param)?, Kind::Ping(param), Rank::Ping))
    }

    fn outgoing(&self, frame: Frame, kind: Kind, rank: Rank) -> Outgoing {
        Outgoing { frame, device: self.number, kind, rank }
    }

    pub(in crate::engine) fn sent(&mut self, outgoing: &Outgoing, outbox: &mut Outbox, now: Time) {
        let frame = outgoing.frame;
        if matches!(outgoing.kind, Kind::Control { .. } | Kind::SecondControl | Kind::Point(_)) {
            self.recently_sent
                .iter()
                .position(|it| *it == frame)
                .map(|at| self.recently_sent.remove(at));
            self.recently_sent.truncate(REMEMBERED_FRAMES - 1);
            self.recently_sent.push_front(frame);
        }
        match (outgoing.kind, &mut self.phase) {
            (Kind::Control { drives }, _) => {
                self.drive.control_sent(frame, drives, now);
                let output =
                    if let Demand::Output(output) = self.drive.demand { output } else { 0 };
                let both = || scrambled::output_frames(self.number, Some(self.firmware), output);
                self.second_control = self.dialect.is_scrambled.then(|| both().nth(1)).flatten();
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
}
