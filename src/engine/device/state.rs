//! What a Talon is doing, and what follows from a change in that.

use super::Device;
use super::checks::Checks;
use super::homing::Homing;
use crate::engine::outbox::Outbox;
use crate::engine::player::Lease;
use crate::time::Time;
use crate::watch::Proof;
use crate::wire::Demand;
use crate::{AxisState, Check, Error, Event, Fault};

pub(in crate::engine) enum State {
    /// Neutral, as it was opened or told to be.
    Idle,
    /// By a demand of the caller's, or by points that were pushed.
    Driven,
    /// A managed run or a move has its player.
    Running(Lease, Checks),
    /// On the last point of one.
    Holding(Checks),
    /// At a steady output and within bounds, to find home or to calibrate.
    Homing(Box<Homing>),
    /// Neutral, until it is commanded again.
    Stopped(Fault),
}

impl State {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Idle => "idle",
            Self::Driven => "driven",
            Self::Running(..) => "running",
            Self::Holding(_) => "holding",
            Self::Homing(_) => "homing",
            Self::Stopped(_) => "stopped",
        }
    }
}

impl Device {
    /// Whatever was asked for before no longer stands.
    pub(in crate::engine) fn enter(&mut self, state: State) {
        let before = std::mem::replace(&mut self.state, state);
        if let State::Homing(homing) = before {
            let cause = self.stopped_by().unwrap_or(Fault::Superseded);
            homing.end(Err(Error::Stopped { device: self.number, cause, point: None }));
        }
        (self.generation, self.enable_is_pending) = (self.generation + 1, false);
        self.update_needs();
    }

    pub fn axis_state(&self) -> AxisState {
        match self.state {
            State::Driven => AxisState::Driven,
            State::Running(..) | State::Homing(_) => AxisState::Moving,
            State::Holding(_) => AxisState::Holding,
            _ => self.latched.or(self.stopped_by()).map_or(AxisState::Idle, AxisState::Stopped),
        }
    }

    pub fn stopped_by(&self) -> Option<Fault> {
        if let State::Stopped(cause) = self.state { Some(cause) } else { None }
    }

    pub(in crate::engine) fn lease(&self) -> Option<Lease> {
        if let State::Running(lease, _) = self.state { Some(lease) } else { None }
    }

    pub(in crate::engine) fn checks(&self) -> Option<&Checks> {
        match &self.state {
            State::Running(_, checks) | State::Holding(checks) => Some(checks),
            _ => None,
        }
    }

    pub(in crate::engine) fn change_run(&mut self, change: impl FnOnce(&mut Lease, &mut Checks)) {
        match &mut self.state {
            State::Running(lease, checks) => change(lease, checks),
            State::Holding(checks) => change(&mut Lease::default(), checks),
            _ => {}
        }
    }

    /// Whether it drives, or is about to.
    pub(in crate::engine) fn is_engaged(&self) -> bool {
        self.drive.demand.drives() || !matches!(self.state, State::Idle | State::Stopped(_))
    }

    /// Hands the player to a managed run.
    pub(in crate::engine) fn begin_run(&mut self, lease: Lease, checks: Checks) {
        (self.playback.popped, self.leader, self.has_closed_a_loop) = (0, None, true);
        self.player.clear(true);
        self.enter(State::Running(lease, checks));
    }

    /// The buffers are cleared now, so that the next run need not wait for that.
    pub(in crate::engine) fn finish_run(&mut self) {
        self.player.clear(true);
        let held = self.checks().filter(|_| self.demand.drives());
        self.enter(held.map_or(State::Idle, |checks| State::Holding(*checks)));
    }

    /// Goes neutral, gives up the player's points, and says why.
    pub(in crate::engine) fn stop(&mut self, cause: Fault, outbox: &mut Outbox, now: Time) {
        let (point, was_running) = (self.playback.point(), self.lease().is_some());
        self.proof = match cause {
            Fault::Unproven(check @ Check::Output) => Proof::Failed(check),
            _ => self.proof.interrupted(),
        };
        self.latched = self.latched.or(Some(cause).filter(|cause| cause.latches()));
        self.enter(State::Stopped(cause));
        self.send_demand(Demand::Neutral, now);
        self.playback.popped = 0;
        self.player.clear(was_running);
        self.player.top_mut().break_off(Error::Stopped { device: self.number, cause, point });
        if self.opening.is_none() {
            outbox.event(Event::Stopped { device: self.number, cause, point });
        }
    }
}
