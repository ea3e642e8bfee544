//! Axes. Each has a [generator](crate::motion), whose steps go to its Talon as demands or as points.
//!
//! A caller takes an [`Outlook`], checks its command against that outside the lock, and hands the
//! command in. A command names only a target, so it is good however the axis has moved meanwhile.

mod clock;
mod controller;
mod forecast;
mod period;
mod points;
mod position;
mod press;
mod rebase;
mod sequence;
mod slip;
mod takeover;
mod velocity;

use std::time::Duration;

pub(super) use self::controller::Controller;
use self::controller::Surroundings;
pub(crate) use self::forecast::Forecast;
use self::points::Points;
use self::position::in_rotations;
use self::rebase::Rebase;
pub(crate) use self::sequence::Command;
use self::takeover::takeover;
use super::run::require_distinct;
use super::timing::STEP_REVIEW;
use super::{Device, Engine, find};
use crate::motion::Target;
use crate::plan::Outlook;
use crate::time::{Time, Timer};
use crate::{Error, Fault, Result};

/// When a command is to begin.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    AtOnce,
    AfterTheRest,
}

/// Where an axis will come to rest, in rotations.
pub(crate) enum Goal {
    Known(f64),
    Forecast(Box<Forecast>),
}

impl Engine {
    fn axis_of(&self, number: u8) -> Option<usize> {
        self.axes.iter().position(|axis| axis.device == number)
    }

    /// What a command for this axis is to be checked against. One that `has_partners` begins at a time
    /// that is known beforehand.
    pub fn outlook(
        &mut self,
        number: u8,
        is_continuous: bool,
        has_partners: bool,
        now: Time,
    ) -> Result<Outlook> {
        self.require_may_drive(number)?;
        self.device(number)?.require_motion()?;
        let axis = self.axes.iter().find(|axis| axis.device == number);
        let device = find(&mut self.devices, number).ok_or(Error::NoAnswer { device: number })?;
        device.sensing.scale.known()?;
        let travel = device.travel(is_continuous);
        let (from, end, goal, begins_at) = match axis.filter(|axis| axis.can_go_on(device)) {
            Some(axis) => {
                let sequence = &axis.sequence;
                let from = sequence.generator.reference();
                (from, sequence.end(travel), sequence.goal(travel), axis.next_acts_at(device, now))
            }
            None => {
                let reason = "its position has not been reported yet; try again in a moment";
                let motion = takeover(device, now).ok_or(Error::Refused { reason })?.motion;
                let waits = !device.host_plays_axis() && (motion.velocity != 0.0 || has_partners);
                let delay = if waits { Points::time_to_start(device) } else { Duration::ZERO };
                let from = in_rotations(motion.after(0.0, delay.as_secs_f64()), device);
                (from, from, from.position, now + delay)
            }
        };
        let will_rebase = is_continuous && from.velocity == 0.0 && Rebase::is_due(device);
        let is_turning = axis.is_some_and(|axis| is_endless(axis.sequence.command()));
        Ok(Outlook {
            from,
            end: (!is_turning).then_some(end),
            goal: if is_turning { from.position } else { goal },
            begins_at,
            range: device.range_in_rotations(will_rebase.then_some(from.position)),
            ..device.outlook()
        })
    }

    pub fn goal(&mut self, number: u8) -> Option<Goal> {
        let of_run = self.goal_of_run(number);
        let device = find(&mut self.devices, number).filter(|it| it.checks().is_some())?;
        if let Some(axis) = self.axes.iter().find(|axis| axis.device == number) {
            let forecast = || axis.forecast(device, self.step_period.0).into();
            return (!is_endless(axis.sequence.command())).then(|| Goal::Forecast(forecast()));
        }
        let last = of_run.or(device.active_point()).filter(|point| !point.velocity_only)?;
        let count = f64::from(last.position) + device.readings.count_base();
        Some(Goal::Known(count / device.sensing.scale.0?))
    }

    /// Takes all of the commands or none. `false` says that a sensor has been zeroed since its outlook.
    pub fn command_axes(
        &mut self,
        commands: &[(Outlook, Command)],
        when: When,
        now: Time,
    ) -> Result<bool> {
        let partners = require_distinct(commands.iter().map(|(outlook, _)| outlook.device))?;
        for (outlook, command) in commands {
            self.require_may_drive(outlook.device)?;
            let has_axis = self.axis_of(outlook.device).is_some();
            let device = self.device(outlook.device)?;
            if when == When::AfterTheRest && !has_axis {
                device.require_no_run()?;
            }
            if !may_take(device, outlook, command)? {
                return Ok(false);
            }
        }
        let is_new = |(outlook, command): &(Outlook, Command)| {
            !matches!(command.target, Target::Stop) && self.axis_of(outlook.device).is_none()
        };
        if commands.iter().any(is_new) {
            self.require_room(partners, now)?;
        }
        for (outlook, command) in commands {
            // It may have stepped since the outlook was taken.
            let axis = self.axes.iter().find(|axis| axis.device == outlook.device);
            let moving = axis.zip(find(&mut self.devices, outlook.device));
            let acts_at = moving.map_or(now, |(axis, device)| axis.next_acts_at(device, now));
            let command = command.clone().acting_from(acts_at.max(outlook.begins_at));
            self.command_axis(outlook.device, command, partners, when, now);
        }
        self.step_period.1 = now;
        self.outbox.replied();
        Ok(true)
    }

    fn command_axis(&mut self, number: u8, command: Command, partners: u64, when: When, now: Time) {
        // Those that take a command in the same call are about to be taken over too.
        let is_left_behind = |other: &u8| partners >> other & 1 == 0;
        for other in self.hand_run_to_axis(number).into_iter().filter(is_left_behind) {
            self.stop_alone(other, Fault::Partner(number), now);
        }
        if matches!(command.target, Target::Stop) {
            for other in self.partners_of_axis(number).into_iter().filter(is_left_behind) {
                let axis = self.axes.iter_mut().find(|axis| axis.device == other);
                if let Some((axis, device)) = axis.zip(find(&mut self.devices, other)) {
                    axis.stop_with_partner(device, now);
                }
            }
        }
        self.tell_of_closed_follower(number);
        let index = self.axis_of(number);
        let step_period = self.choose_step_period(partners, now);
        let Some(device) = find(&mut self.devices, number) else { return };
        device.note_slot_in_use(command.slot);
        if let Target::Profile(points) = &command.target {
            points.0.iter().filter_map(|it| it.slot).for_each(|slot| device.note_slot_in_use(slot));
        }
        let Some(axis) = index.map(|index| &mut self.axes[index]) else {
            let mut cautions = device.cautions_of_move(&command);
            let axis = Controller::new(command, partners, device, now);
            cautions.extend(axis.ripple(device, step_period));
            self.outbox.cautions(number, cautions);
            return self.axes.push(axis);
        };
        axis.partners = partners;
        match when {
            When::AtOnce => axis.replace(command, device, now),
            When::AfterTheRest => axis.queue(command, device, now),
        }
    }

    /// The others that it was last commanded with, and that are still under that command.
    fn partners_of_axis(&self, number: u8) -> Vec<u8> {
        let partners = self.axis_of(number).map(|index| self.axes[index].partners);
        let same = self.axes.iter().filter(|axis| Some(axis.partners) == partners);
        same.map(|axis| axis.device).filter(|other| *other != number).collect()
    }

    pub(super) fn advance_axes(&mut self, timer: &mut Timer) {
        if !self.axes.is_empty() && timer.now >= self.step_period.1 {
            self.step_period = (self.choose_step_period(0, timer.now), timer.now + STEP_REVIEW);
        }
        let mut index = 0;
        while let Some(axis) = self.axes.get(index) {
            let (number, step_period) = (axis.device, self.step_period.0);
            let around = Surroundings { step_period, partners_are_ready: self.may_start(axis) };
            let Some(device) = find(&mut self.devices, number) else { return };
            match self.axes[index].advance(device, around, &mut self.outbox, timer) {
                Ok(false) => index += 1,
                Ok(true) => self.axes.remove(index).complete(device, &mut self.outbox),
                Err(cause @ Fault::LinkTooSlow { .. }) if device.is_holding_a_point() => {
                    self.give_up_starting(number, cause, timer.now);
                    index = 0;
                }
                Err(cause) => {
                    self.stop_with_partners(number, cause, timer.now);
                    index = 0;
                }
            }
        }
    }

    /// A move that cannot begin changes nothing, so those that were holding go on doing so.
    fn give_up_starting(&mut self, number: u8, cause: Fault, now: Time) {
        let partners =
            self.partners_of_axis(number).into_iter().map(|it| (it, Fault::Partner(number)));
        for (each, cause) in Vec::from_iter(partners.chain([(number, cause)])) {
            if !find(&mut self.devices, each).is_some_and(|device| device.is_holding_a_point()) {
                self.stop_alone(each, cause, now);
                continue;
            }
            self.end_axis_early(each, cause);
            if let Some(device) = find(&mut self.devices, each) {
                device.player.clear(true);
                device.finish_run();
            }
        }
    }

    /// Partners on one kind of player start together. Those on the other keep to their plan by time.
    fn may_start(&self, axis: &Controller) -> bool {
        let is_ready = |other: &Controller| {
            self.devices
                .iter()
                .any(|device| device.number == other.device && other.is_ready(device))
        };
        let is_partner = |other: &&Controller| {
            other.device != axis.device
                && other.partners == axis.partners
                && other.is_hosted() == axis.is_hosted()
        };
        axis.has_started() || self.axes.iter().filter(is_partner).all(is_ready)
    }

    /// Takes out a Talon's axis, and tells its callers why. It leaves the Talon as it is, and gives
    /// the axis's partners.
    pub(super) fn end_axis_early(&mut self, number: u8, cause: Fault) -> Vec<u8> {
        let partners = self.partners_of_axis(number);
        let axis = self.axis_of(number).map(|index| self.axes.remove(index));
        if let Some((axis, device)) = axis.zip(find(&mut self.devices, number)) {
            axis.end_early(cause, device);
            self.outbox.replied();
        }
        partners
    }
}

/// Whether it turns until it is told otherwise.
fn is_endless(command: &Command) -> bool {
    command.is_continuous && matches!(command.target, Target::Velocity { .. })
}

/// Checks again what may have changed since the outlook was taken.
fn may_take(device: &Device, outlook: &Outlook, command: &Command) -> Result<bool> {
    device.require_motion()?;
    device.require_proof()?;
    device.require_sound_sensor(true)?;
    device.require_no_stop_since(outlook.generation)?;
    // A stop and an endless turn count from wherever the mechanism is.
    if !matches!(command.target, Target::Stop) && !is_endless(command) {
        device.require_position()?;
    }
    let is_same_zero = device.playback.zeroed_by == outlook.zeroed_by;
    Ok(is_same_zero && device.has_position_for_axis() && device.sensing.scale == outlook.scale)
}

impl Goal {
    pub fn rotations(self) -> f64 {
        match self {
            Self::Known(goal) => goal,
            Self::Forecast(forecast) => forecast.goal(),
        }
    }
}
