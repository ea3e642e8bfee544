//! One axis, from the command that sets it moving until it holds.

use std::time::Duration;

use super::clock::Clock;
use super::forecast::Forecast;
use super::points::Points;
use super::position::{Positions, in_rotations};
use super::press::Press;
use super::rebase::Rebase;
use super::sequence::{Command, Entry, Sequence};
use super::slip;
use super::takeover::takeover;
use super::velocity::Velocities;
use crate::engine::Device;
use crate::engine::device::Checks;
use crate::engine::outbox::Outbox;
use crate::engine::player::RunRequest;
use crate::engine::run::Outcome;
use crate::engine::run::finish::{End, Finish};
use crate::engine::timing::{LONGEST_COAST, TALON_TICK};
use crate::motion::{Motion, Target};
use crate::plan;
use crate::time::{Time, Timer};
use crate::wire::{Demand, NativePoint};
use crate::{Caution, Error, Event, Fault, Report, SetValue, Trouble};

/// How its steps reach the Talon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// As demands of the position loop.
    Position,
    /// As demands of the velocity loop.
    Velocity,
    /// As points for the executer.
    Points,
}

enum Demands {
    Positions(Positions),
    Velocities(Velocities),
}

enum Output {
    Rebasing(Rebase),
    /// For the gains of a borrowed slot, or for its partners. `lead` is the [takeover]'s.
    Waiting {
        demands: Demands,
        since: Time,
        lead: f64,
    },
    Demands {
        demands: Demands,
        clock: Clock,
    },
    Points(Points),
}

/// What an axis is told of the others on its bus.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub step_period: Duration,
    pub partners_are_ready: bool,
}

pub(in crate::engine) struct Controller {
    pub(super) device: u8,
    /// A bit for each Talon that it was commanded with. Axes that name the same ones are partners.
    pub(super) partners: u64,
    pub(super) sequence: Sequence,
    pub(super) mode: Mode,
    output: Output,
    finish: Option<Finish>,
    press: Press,
    /// The time of the last position report that it has looked at.
    seen_until: Time,
    underruns_before: u64,
}

impl Controller {
    /// Takes the Talon over from whatever it is doing.
    pub(super) fn new(command: Command, partners: u64, device: &mut Device, now: Time) -> Self {
        let mode = mode_for(&command, device);
        device.begin_run(RunRequest::default(), Checks::new(command.rules));
        let mut axis = Self {
            device: device.number,
            partners,
            sequence: Sequence::new(command, Motion::default()),
            mode,
            output: Output::Rebasing(Rebase::Releasing),
            finish: None,
            press: Press::default(),
            seen_until: now,
            underruns_before: device.playback.underruns,
        };
        axis.begin_output(mode, device, now);
        axis
    }

    /// Whether the host sends each of its steps.
    pub(super) fn is_hosted(&self) -> bool {
        self.mode != Mode::Points
    }

    /// The caution that the length of its steps calls for, if any.
    pub(super) fn ripple(&self, device: &Device, step_period: Duration) -> Option<Caution> {
        let step = match (&self.output, self.mode) {
            (Output::Points(points), _) if !device.dialect.is_phoenix => points.point,
            (_, Mode::Position) => step_period,
            _ => return None,
        };
        let command = self.sequence.command();
        let is_planned = !matches!(command.target, Target::Stop | Target::Setpoint(_));
        let gains = device.settings.usual_gains(command.slot).filter(|_| is_planned)?;
        plan::ripple(gains, command.rules.top_speed, step)
    }

    pub(super) fn has_started(&self) -> bool {
        match &self.output {
            Output::Rebasing(_) | Output::Waiting { .. } => false,
            Output::Demands { .. } => true,
            Output::Points(points) => points.start.is_enabled(),
        }
    }

    /// Whether it would start, or has, but for its partners.
    pub(super) fn is_ready(&self, device: &Device) -> bool {
        match &self.output {
            Output::Rebasing(_) => false,
            Output::Waiting { demands, .. } => has_its_gains(demands, device),
            Output::Demands { .. } => true,
            Output::Points(points) => !points.start.is_filling(),
        }
    }

    /// Whether a new command can go on from its reference. If not, that takes the Talon over anew.
    pub(super) fn can_go_on(&self, device: &Device) -> bool {
        let has_arrived = self.finish.as_ref().is_some_and(Finish::has_arrived);
        let is_told_to_hold = self.mode == Mode::Points && has_arrived;
        !is_told_to_hold && !device.step_slot_is_wanted()
    }

    /// When the next step that is generated will act.
    pub(super) fn next_acts_at(&self, device: &Device, now: Time) -> Time {
        match &self.output {
            Output::Points(points) => points.next_acts_at(device, now),
            Output::Demands { clock, .. } => clock.next_step() + time_to_act(device),
            Output::Rebasing(_) | Output::Waiting { .. } => now,
        }
    }

    pub(super) fn forecast(&self, device: &Device, step_period: Duration) -> Forecast {
        let period =
            if let Output::Points(points) = &self.output { points.point } else { step_period };
        Forecast {
            sequence: self.sequence.clone(),
            travel: device.travel(self.sequence.command().is_continuous),
            units_per_rotation: device.units_per_rotation(),
            period,
        }
    }

    pub(super) fn replace(&mut self, command: Command, device: &mut Device, now: Time) {
        let mode = mode_for(&command, device);
        let must_restart = mode != self.mode || !self.can_go_on(device);
        self.supersede(device);
        self.sequence.replace(command);
        self.begin_command(device, now);
        if must_restart {
            return self.begin_output(mode, device, now);
        }
        let travel = device.travel(self.sequence.command().is_continuous);
        let acts_at = self.next_acts_at(device, now);
        match mode {
            Mode::Velocity => slip::on_velocity_command(device, &mut self.sequence, now),
            _ => slip::on_command(device, &mut self.sequence, travel, acts_at),
        }
    }

    pub(super) fn queue(&mut self, command: Command, device: &mut Device, now: Time) {
        let must_restart = !self.can_go_on(device);
        let mode = mode_for(&command, device);
        self.sequence.queue(command);
        self.finish = None;
        if must_restart {
            self.begin_output(mode, device, now);
        }
    }

    /// Brakes within its limits, because a partner was told to.
    pub(super) fn stop_with_partner(&mut self, device: &mut Device, now: Time) {
        let (target, reply, present) = (Target::Stop, Default::default(), self.sequence.command());
        let stop = Command { target, reply, duration: None, timeout: None, ..present.clone() };
        self.replace(stop, device, now);
    }

    fn begin_command(&mut self, device: &mut Device, now: Time) {
        self.finish = None;
        self.press = Press::default();
        self.underruns_before = device.playback.underruns;
        let rules = self.sequence.playing().command.rules;
        device.change_run(|_, checks| checks.begin_move(rules, now));
    }

    fn begin_output(&mut self, mode: Mode, device: &mut Device, now: Time) {
        self.mode = mode;
        let Some(mut from) = takeover(device, now) else { return };
        let is_continuous = self.sequence.command().is_continuous;
        if is_continuous && mode != Mode::Velocity && is_at_rest(device) && Rebase::is_due(device) {
            self.sequence.generator.set_reference(in_rotations(from.motion, device));
            self.output = Output::Rebasing(Rebase::begin(device, now));
            return;
        }
        let waits = mode == Mode::Points && (from.motion.velocity != 0.0 || self.has_partners());
        let delay = if waits { Points::time_to_start(device) } else { Duration::ZERO };
        from.motion = from.motion.after(0.0, delay.as_secs_f64());
        self.sequence.generator.set_reference(in_rotations(from.motion, device));
        let demands = match mode {
            Mode::Points => {
                from.meanwhile.into_iter().for_each(|demand| device.send_demand(demand, now));
                self.output = Output::Points(Points::new(device, &self.sequence, now + delay, now));
                return;
            }
            Mode::Position => {
                device.borrow_copies();
                Demands::Positions(Positions::default())
            }
            Mode::Velocity => {
                Demands::Velocities(Velocities::new(device, self.sequence.command().slot))
            }
        };
        // Points that were playing or pushed are given up.
        device.player.top_mut().clear();
        device.player.clear(false);
        if let Some(demand) = from.meanwhile {
            let needs_no_executer = demand != Demand::Profile(SetValue::Disable);
            device.send_demand(if needs_no_executer { demand } else { Demand::Neutral }, now);
        }
        self.output = Output::Waiting { demands, since: now, lead: from.lead };
    }

    fn has_partners(&self) -> bool {
        self.partners.count_ones() > 1
    }

    /// Says whether it has arrived, and may be left to hold.
    pub(super) fn advance(
        &mut self,
        device: &mut Device,
        around: Surroundings,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<bool, Fault> {
        self.prepare(device, around, outbox, timer)?;
        self.follow_mechanism(device, timer.now)?;
        let begun = match &mut self.output {
            Output::Rebasing(_) | Output::Waiting { .. } => return Ok(false),
            Output::Points(points) => {
                let may_start = around.partners_are_ready;
                points.advance(device, &mut self.sequence, may_start, outbox, timer)?;
                points.steps_begun(device)
            }
            Output::Demands { .. } => {
                self.send_step(device, around.step_period, outbox, timer);
                self.sequence.steps - u64::from(!device.drive.is_sent())
            }
        };
        while let Some(played) = self.sequence.pop_played(begun) {
            let report = self.report(&played, device);
            played.command.reply.get_or_init(|| Outcome { reports: vec![report], stop: None });
            outbox.replied();
            self.begin_command(device, timer.now);
        }
        self.tell_checks(device, timer.now);
        if self.finish.is_none() && !self.sequence.is_over(begun) || self.press.is_undecided() {
            return Ok(false);
        }
        self.arrive(device, timer)
    }

    /// Moves on from the stages before the first step.
    fn prepare(
        &mut self,
        device: &mut Device,
        around: Surroundings,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        if let Output::Rebasing(stage) = self.output {
            match stage.next(device) {
                Some(stage) => self.output = Output::Rebasing(stage),
                None => self.begin_output(self.mode, device, timer.now),
            }
        }
        let Output::Waiting { demands, since, lead } = &self.output else { return Ok(()) };
        if !has_its_gains(demands, device) {
            // Each write has its own timeout, after which it is not tried again.
            return if device.settings.is_idle() { Err(Fault::Deaf) } else { Ok(()) };
        }
        if !around.partners_are_ready {
            return Ok(());
        }
        // The mechanism has gone on meanwhile, with its loop open.
        let measured = device.measured_motion(timer.now).filter(|_| timer.now > *since);
        if let Some(measured) = measured.filter(|_| !device.demand.closes_a_loop()) {
            let reference = Motion { position: measured.position + lead, ..measured };
            self.sequence.generator.set_reference(in_rotations(reference, device));
        }
        let waiting = std::mem::replace(&mut self.output, Output::Rebasing(Rebase::Releasing));
        if let Output::Waiting { demands, .. } = waiting {
            self.output = Output::Demands { demands, clock: Clock::start(timer.now) };
        }
        let first_seen = timer.now + device.link.round_trip + device.options.reorder_window;
        if device.checks().is_some_and(|checks| checks.from.is_none()) {
            outbox.event(Event::RunStarted { device: device.number });
        }
        device.change_run(|_, checks| checks.from = Some(first_seen));
        Ok(())
    }

    fn follow_mechanism(&mut self, device: &mut Device, now: Time) -> Result<(), Fault> {
        let reported_at = device.readings.current_feedback().map_or(Time::ZERO, |(_, at)| at);
        if std::mem::replace(&mut self.seen_until, reported_at) == reported_at {
            return Ok(());
        }
        let from = device.checks().and_then(|checks| checks.from);
        if from.is_some_and(|from| reported_at > from) && !device.watch.doubts_reading() {
            let acts_at = self.next_acts_at(device, now);
            self.press.follow(device, &mut self.sequence, acts_at)?;
            slip::follow(device, &mut self.sequence, acts_at);
        }
        // A velocity loop has no position to keep, so its reference has the mechanism's.
        if self.mode == Mode::Velocity && !self.sequence.generator.is_done() {
            let position = device.readings.count() / device.units_per_rotation();
            self.sequence.generator.shift_to(position);
        }
        Ok(())
    }

    fn send_step(
        &mut self,
        device: &mut Device,
        period: Duration,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) {
        let Output::Demands { demands, clock } = &mut self.output else { return };
        let Some(due) = clock.tick(device, period, timer) else { return };
        if due.has_stalled {
            outbox.trouble(Some(device.number), Trouble::Stall, timer.now);
        }
        let travel = device.travel(self.sequence.command().is_continuous);
        if !due.missed.is_zero() {
            self.sequence.step(due.missed, travel);
        }
        let step = self.sequence.step(due.lasts, travel);
        let rules = self.sequence.command().rules;
        let step = match demands {
            Demands::Positions(positions) => positions.demand(device, step, rules, due.begins),
            Demands::Velocities(velocities) => velocities.demand(device, step, due.begins),
        };
        device.send_axis_step(step, timer.now);
    }

    /// The watch needs to know where a move must end, and by when.
    fn tell_checks(&self, device: &mut Device, now: Time) {
        let generator = &self.sequence.generator;
        let (command, entry) = (self.sequence.command(), self.sequence.playing());
        let left = generator.seconds_left().filter(|_| !self.sequence.has_queue());
        let left = left.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let end = left.filter(|_| !command.may_underrun).map(|_| self.last_point(device).position);
        let ends_at = self.next_acts_at(device, now) + left.unwrap_or_default();
        let point = entry.points().checked_sub(1);
        device.change_run(|_, checks| {
            checks.set_end(end, ends_at);
            checks.point = point;
        });
    }

    /// The point at which it will hold.
    fn last_point(&self, device: &Device) -> NativePoint {
        let command = self.sequence.command();
        let goal = self.sequence.goal(device.travel(command.is_continuous));
        let position = goal * device.units_per_rotation() - device.readings.count_base();
        NativePoint {
            position: position.round() as i32,
            duration_ms: TALON_TICK.as_millis() as u8,
            slot: command.slot,
            velocity_only: self.mode == Mode::Velocity,
            ..NativePoint::default()
        }
    }

    fn arrive(&mut self, device: &mut Device, timer: &mut Timer) -> Result<bool, Fault> {
        let mut finish = self.finish.take().unwrap_or_else(|| {
            let end = End {
                last: self.last_point(device),
                rules: self.sequence.command().rules,
                demand: (self.mode == Mode::Points).then_some(Demand::Profile(SetValue::Hold)),
                is_move: true,
            };
            Finish::new(end, timer.now)
        });
        // Only a position loop holds, and it takes over once the mechanism has come to rest.
        if self.mode == Mode::Velocity && (Rebase::is_due(device) || device.can_hold_here()) {
            if !is_at_rest(device) && !timer.reached(finish.ended_at + LONGEST_COAST) {
                self.finish = Some(finish);
                return Ok(false);
            }
            self.sequence.stop_from(self.sequence.generator.reference());
            let is_in_reach = is_at_rest(device) || device.can_hold_here();
            let mode = if is_in_reach { position_mode(device) } else { Mode::Velocity };
            self.begin_output(mode, device, timer.now);
            timer.again();
            return Ok(false);
        }
        let advanced = finish.advance(device, timer);
        let is_done = finish.is_done();
        self.finish = Some(finish);
        advanced.map(|()| is_done)
    }

    /// Tells the caller that it has arrived, or how far short it stands. It holds either way, since a
    /// stop would drop its load.
    pub(super) fn complete(self, device: &mut Device, outbox: &mut Outbox) {
        let (number, playing) = (device.number, self.sequence.playing());
        let shortfall = self.finish.as_ref().and_then(|finish| finish.shortfall);
        let shortfall = self.stopped_by_limit(device).or(shortfall);
        let reports = vec![self.report(playing, device)];
        if self.mode == Mode::Points {
            device.player.clear(true);
        }
        device.finish_run();
        if shortfall.is_some() {
            device.watch.shortfall_was_told();
        }
        outbox.event(match shortfall {
            Some(caution) => Event::Caution { device: number, caution },
            None => Event::RunFinished { device: number },
        });
        let stop = shortfall.map(|caution| Error::NotArrived { device: number, caution });
        let has_missed = playing.command.press.is_some() && !self.press.has_met();
        let stop = stop.or(has_missed.then_some(Error::NothingMet { device: number }));
        playing.command.reply.get_or_init(|| Outcome { reports, stop });
    }

    /// How far short of its goal a soft limit has ended it, which was set after it began.
    fn stopped_by_limit(&self, device: &Device) -> Option<Caution> {
        let command = self.sequence.command();
        let (&Target::Position(goal), None) = (&command.target, command.press) else { return None };
        let short =
            (goal - self.sequence.generator.reference().position) * device.units_per_rotation();
        let distance = device.sensing.scale.reported_position(short as i32);
        (short.abs() > command.rules.near.max(1).into())
            .then_some(Caution::EndedShort { distance, is_blocked: true })
    }

    /// A move that only had its last readings to wait for has arrived.
    fn supersede(&self, device: &Device) {
        let playing = self.sequence.playing();
        let has_missed = playing.command.press.is_some() && !self.press.has_met();
        if self.finish.as_ref().is_some_and(|finish| finish.shortfall.is_none()) && !has_missed {
            let reports = vec![self.report(playing, device)];
            playing.command.reply.get_or_init(|| Outcome { reports, stop: None });
        }
        self.end_early(Fault::Superseded, device);
    }

    /// Tells the caller of each of its commands why that will not be carried out.
    pub(super) fn end_early(&self, cause: Fault, device: &Device) {
        for (index, entry) in self.sequence.entries().enumerate() {
            let has_begun = index == 0;
            let point = entry.points().checked_sub(1).filter(|_| has_begun);
            entry.command.reply.get_or_init(|| Outcome {
                reports: Vec::from_iter(has_begun.then(|| self.report(entry, device))),
                stop: Some(device.stopped_error(cause, point.filter(|_| self.has_started()))),
            });
        }
    }

    fn report(&self, entry: &Entry, device: &Device) -> Report {
        let lowest_buffer_count = match &self.output {
            Output::Points(points) => points.reserve.lowest(),
            _ => 0,
        };
        let last = if self.sequence.has_queue() { device.active_point() } else { None };
        let last = last.unwrap_or_else(|| self.last_point(device));
        Report {
            points: entry.points(),
            duration: entry.duration(),
            lowest_buffer_count,
            underruns: device.playback.underruns - self.underruns_before,
            ..device.report_of_errors(device.error_from(&last))
        }
    }
}

/// A continuous axis turns in velocity mode, and goes to a position as any other does.
pub(super) fn mode_for(command: &Command, device: &Device) -> Mode {
    let turns = match command.target {
        Target::Velocity { .. } => true,
        Target::Stop => !is_at_rest(device) || !device.can_hold_here() && !Rebase::is_due(device),
        _ => false,
    };
    let turns = turns && command.is_continuous;
    if turns && device.has_velocity_gains(command.slot) {
        Mode::Velocity
    } else {
        position_mode(device)
    }
}

fn position_mode(device: &Device) -> Mode {
    if device.host_plays_axis() { Mode::Position } else { Mode::Points }
}

fn is_at_rest(device: &Device) -> bool {
    device.readings.speed() == 0.0
}

fn has_its_gains(demands: &Demands, device: &Device) -> bool {
    match demands {
        Demands::Positions(_) => device.settings.has_sound_copies(),
        Demands::Velocities(velocities) => device.settings.holds_its_loan(velocities.slot()),
    }
}

/// From sending a demand to the Talon's loop acting on it.
fn time_to_act(device: &Device) -> Duration {
    (device.link.round_trip + TALON_TICK) / 2
}
