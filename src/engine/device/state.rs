//! What a Talon is doing, and what follows from a change in that.

use super::Device;
use super::checks::Checks;
use super::homing::Homing;
use crate::engine::outbox::Outbox;
use crate::engine::player::RunRequest;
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
    Running(RunRequest, Checks),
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
            let (device, point, was) = (self.number, None, AxisState::Moving);
            homing.end(Err(Error::Stopped { device, cause, point, was }));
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

    /// What the mechanism is doing, which a run that has yet to begin does not change.
    fn activity(&self) -> AxisState {
        let has_begun = self.checks().is_none_or(|checks| checks.from.is_some());
        let holds = self.is_holding_a_point() || self.axis_step.is_some() && !has_begun;
        match self.axis_state() {
            _ if holds => AxisState::Holding,
            _ if !self.demand.drives() => AxisState::Idle,
            state => state,
        }
    }

    /// For a caller whose command is about to be stopped.
    pub(in crate::engine) fn stopped_error(&self, cause: Fault, point: Option<u64>) -> Error {
        Error::Stopped { device: self.number, cause, point, was: self.activity() }
    }

    pub fn stopped_by(&self) -> Option<Fault> {
        if let State::Stopped(cause) = self.state { Some(cause) } else { None }
    }

    pub(in crate::engine) fn run_request(&self) -> Option<RunRequest> {
        if let State::Running(run_request, _) = self.state { Some(run_request) } else { None }
    }

    pub(in crate::engine) fn checks(&self) -> Option<&Checks> {
        match &self.state {
            State::Running(_, checks) | State::Holding(checks) => Some(checks),
            _ => None,
        }
    }

    pub(in crate::engine) fn change_run(
        &mut self,
        change: impl FnOnce(&mut RunRequest, &mut Checks),
    ) {
        match &mut self.state {
            State::Running(run_request, checks) => change(run_request, checks),
            State::Holding(checks) => change(&mut RunRequest::default(), checks),
            _ => {}
        }
    }

    pub(in crate::engine) fn is_holding_a_point(&self) -> bool {
        self.demand == Demand::Profile(crate::SetValue::Hold)
    }

    /// Whether it drives, or is about to.
    pub(in crate::engine) fn is_engaged(&self) -> bool {
        self.drive.demand.drives() || !matches!(self.state, State::Idle | State::Stopped(_))
    }

    /// Hands the player to a managed run.
    pub(in crate::engine) fn begin_run(&mut self, run_request: RunRequest, checks: Checks) {
        (self.playback.popped, self.leader, self.has_closed_a_loop) = (0, None, true);
        self.enter(State::Running(run_request, checks));
    }

    pub(in crate::engine) fn finish_run(&mut self) {
        let held = self.checks().filter(|_| self.demand.drives());
        self.enter(held.map_or(State::Idle, |checks| State::Holding(*checks)));
    }

    /// Goes neutral, gives up the player's points, and says why.
    pub(in crate::engine) fn stop(&mut self, cause: Fault, outbox: &mut Outbox, now: Time) {
        let of_axis = self.checks().and_then(|checks| checks.point);
        let point =
            if self.run_request().is_some() { of_axis } else { None }.or(self.playback.point());
        let was_running = self.run_request().is_some() && !self.player.is_unused();
        let error = self.stopped_error(cause, point);
        self.was_before_stop = self.activity();
        self.proof = match cause {
            Fault::Unproven(check @ Check::Output) => Proof::Failed(check),
            _ => self.proof.interrupted(),
        };
        // One that a limit never let move may as well be jammed, or have a reversed sensor.
        let is_limit = matches!(cause, Fault::CurrentLimit | Fault::PeakOutput(_));
        let latches = cause.latches() || is_limit && !self.watch.has_fallen_behind();
        self.latched = self.latched.or(latches.then_some(cause));
        self.enter(State::Stopped(cause));
        self.send_demand(Demand::Neutral, now);
        self.playback.popped = 0;
        self.player.clear(was_running);
        self.player.top_mut().break_off(error);
        if self.opening.is_none() {
            outbox.event(Event::Stopped { device: self.number, cause, point });
        }
    }
}
