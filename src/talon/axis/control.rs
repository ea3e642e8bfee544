//! What a program's own loop asks of an axis: setpoints, and a speed.

use std::time::Duration;

use super::{Axis, Move};
use crate::engine::{Command, When};
use crate::motion::{Setpoints, Target};
use crate::plan::Outlook;
use crate::time::Time;
use crate::units::{within, within_ms};
use crate::{Error, Fault, Result};

/// The setpoints so far, and the move of the last.
#[derive(Debug, Default)]
pub(super) struct Stream {
    setpoints: Setpoints,
    last: Option<Move>,
}

impl Axis {
    /// Says where the mechanism should be at this instant, and how fast it should be going if you
    /// know. Call it 20 to 200 times a second, on one axis or its clones.
    ///
    /// It keeps within the limits, so it trails setpoints that jump or go too fast, and catches up
    /// when it can. It brakes in time for a soft limit. When the next setpoint is a whole period
    /// late, or after 100 ms, it brakes and holds wherever that ends.
    ///
    /// The motion is carried forward until the next setpoint acts, which on the executer takes up to
    /// 100 ms. An abrupt change is therefore overshot, as is the last setpoint of a stream that ends
    /// in motion. Without a velocity, one is estimated from the positions and the times of the calls.
    ///
    /// # Errors
    /// As [`move_to`](Self::move_to). It then carries on with the setpoint before, and so brakes.
    /// [`Error::Stopped`] says that a fault has stopped the stream. The motor is then neutral, and
    /// the call after that begins a new stream.
    pub fn track(&self, position: f64, velocity: Option<f64>) -> Result<()> {
        Self::track_all(&[(self, position, velocity)], |_, error| error)
    }

    /// As [`track`](Self::track), for several axes on one bus, each with its position and velocity.
    /// They take their setpoints in the same step, and a fault in one stops them all.
    ///
    /// # Errors
    /// [`Error::InGroup`] names an axis whose setpoint is refused. None has then been touched.
    pub fn track_together(setpoints: &[(&Self, f64, Option<f64>)]) -> Result<()> {
        Self::track_all(setpoints, Self::in_group)
    }

    fn track_all(
        setpoints: &[(&Self, f64, Option<f64>)],
        name: fn(&Self, Error) -> Error,
    ) -> Result<()> {
        let axes = Vec::from_iter(setpoints.iter().map(|(axis, ..)| *axis));
        let now = axes.first().map_or(Time::ZERO, |axis| axis.talon.connection().now());
        let seconds = now.since_start().as_secs_f64();
        let in_rotations = |&(axis, position, velocity): &(&Self, f64, Option<f64>)| {
            let position = axis.rotations("the set-point", position);
            let velocity = velocity.map(|it| axis.rotations("the velocity", it)).transpose();
            position.and_then(|position| Ok((position, velocity?))).map_err(|it| name(axis, it))
        };
        let stated = setpoints.iter().map(in_rotations).collect::<Result<Vec<_>>>()?;
        let stops = Vec::from_iter(axes.iter().filter_map(|axis| axis.take_stop(seconds)));
        stops.into_iter().next().map_or(Ok(()), Err)?;
        let moves = Self::command_all(&axes, When::AtOnce, |outlooks| {
            let each = || axes.iter().zip(&stated).zip(outlooks);
            for ((axis, (position, _)), outlook) in each() {
                let checked = outlook.check_position("the set-point", *position, 0);
                checked.and(axis.bounds()).map_err(|error| name(axis, error))?;
            }
            let command = |((axis, &(position, velocity)), outlook): ((&&Self, _), &Outlook)| {
                let setpoint = axis.stream.lock().setpoints.add(seconds, position, velocity);
                let bounds = axis.bounds()?;
                let command =
                    axis.command(outlook, Target::Setpoint(setpoint), bounds, bounds.speed);
                let timeout = Some(Duration::from_secs_f64(setpoint.lasts));
                command.map(|command| Command { timeout, ..command }).map_err(|it| name(axis, it))
            };
            each().map(command).collect()
        })?;
        axes.iter().zip(moves).for_each(|(axis, last)| axis.stream.lock().last = Some(last));
        Ok(())
    }

    /// The fault that has stopped a stream which is still going, once.
    fn take_stop(&self, seconds: f64) -> Option<Error> {
        let mut stream = self.stream.lock();
        let error = stream.last.as_ref()?.poll()?.err()?;
        stream.last = None;
        let is_fault = matches!(error, Error::Stopped { cause, .. } if cause != Fault::Superseded);
        (is_fault && stream.setpoints.is_live(seconds)).then(|| {
            *stream = Stream::default();
            error
        })
    }

    /// Changes to this velocity within the limits, and keeps it until the next command, or until the
    /// axis's [timeout](Self::with_timeout). A mechanism that is held back does not make the distance
    /// up afterwards.
    ///
    /// On a [continuous](Self::continuous) axis it runs for ever. Any other brakes and holds just
    /// before a soft limit, or else before the end of the Talon's 24-bit position, and the [`Move`]
    /// ends then. That is 2,032 turns of a Mag Encoder from its zero; [`goal`](Self::goal) says where.
    ///
    /// # Errors
    /// The velocity is over the limit, there is no room left that way, an arm has no soft limit that
    /// way, or as [`move_to`](Self::move_to). It then carries on as it was.
    pub fn run_at(&self, velocity: f64) -> Result<Move> {
        self.check_velocity(velocity)?;
        self.command_one(When::AtOnce, |outlook| self.command_to_run(outlook, velocity))
    }

    /// As [`run_at`](Self::run_at), for several axes on one bus, such as a drivetrain's two sides.
    /// They take their velocities in the same step, and a fault in one stops them all.
    ///
    /// # Errors
    /// [`Error::InGroup`] names an axis whose velocity is refused. None has then been touched.
    pub fn run_together(velocities: &[(&Self, f64)]) -> Result<Vec<Move>> {
        let axes = Vec::from_iter(velocities.iter().map(|(axis, _)| *axis));
        Self::command_all(&axes, When::AtOnce, |outlooks| {
            let command = |(&(axis, velocity), outlook): (&(&Self, f64), &Outlook)| {
                let checked = axis.check_velocity(velocity);
                let command = checked.and_then(|()| axis.command_to_run(outlook, velocity));
                command.map_err(|error| axis.in_group(error))
            };
            velocities.iter().zip(outlooks).map(command).collect()
        })
    }

    fn check_velocity(&self, velocity: f64) -> Result<()> {
        let most = self.limits.speed;
        self.rotations("the velocity", velocity)?;
        self.bounds().and(within("the velocity", velocity, "", -most..=most)).map(drop)
    }

    fn command_to_run(&self, outlook: &Outlook, velocity: f64) -> Result<Command> {
        let (rps, bounds) = (self.rotations("the velocity", velocity)?, self.bounds()?);
        let Some(end) = outlook.check_run(rps, bounds, self.is_continuous)? else {
            return self.command_to_stop(outlook);
        };
        let check = |timeout| within_ms("the axis's timeout", timeout, 1.0..=3_600_000.0);
        let timeout = self.timeout.map(check).transpose()?;
        let target = Target::Velocity { speed: rps.abs(), end };
        Ok(Command { timeout, ..self.command(outlook, target, bounds, rps.abs())? })
    }
}
