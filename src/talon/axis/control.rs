//! What a program's own loop asks of an axis: set-points, and a speed.

use super::{Axis, Move};
use crate::engine::When;
use crate::profile::pursuit::{SetPoint, SetPoints};
use crate::units::{FIELD_24, within};
use crate::{Error, Fault, Position, Result};

/// The set-points so far, and the leg of the last.
#[derive(Debug, Default)]
pub(super) struct Stream {
    set_points: SetPoints,
    leg: Option<Move>,
}

impl Axis {
    /// Says where the mechanism should be at this instant, and how fast it should be going if you
    /// know. Call it 20 to 200 times a second, on one axis or its clones.
    ///
    /// It keeps within the limits, so it trails set-points that jump or go too fast, and catches up
    /// when it can. A limit of jerk smooths noisy ones. When the next is a whole period late, or
    /// after 100 ms, it brakes and holds wherever that ends.
    ///
    /// A set-point takes up to 100 ms to act, so the motion is carried forward over that time. An
    /// abrupt change is therefore overshot, as is the last set-point of a stream that ends in motion.
    /// Without a velocity, one is estimated from the positions and the times of the calls.
    ///
    /// # Errors
    /// As [`move_to`](Self::move_to), also if it could not brake before a soft limit. It then carries
    /// on with the set-point before, and so brakes. [`Error::Stopped`] says that a fault has stopped
    /// the stream. The motor is then neutral, and the call after that begins a new stream.
    pub fn track(&self, position: f64, velocity: Option<f64>) -> Result<()> {
        let position = self.rotations("the set-point", position)?;
        let velocity = velocity.map(|it| self.rotations("the velocity", it)).transpose()?;
        let seconds = self.talon.connection().now().since_start().as_secs_f64();
        let mut stream = self.stream.lock();
        let last = stream.leg.take_if(|leg| leg.poll().is_some()).and_then(|leg| leg.poll());
        if let Some(Err(error @ Error::Stopped { cause, .. })) = last
            && cause != Fault::Superseded
            && stream.set_points.is_live(seconds)
        {
            *stream = Stream::default();
            return Err(error);
        }
        let target = stream.set_points.add(SetPoint { seconds, position, velocity });
        drop(stream);
        let leg = self.take_leg(When::AtOnce, |cue| {
            cue.venue.scale.position("the set-point", Position::Rotations(position), FIELD_24)?;
            self.leg_towards(cue, &target)
        })?;
        self.stream.lock().leg = Some(leg);
        Ok(())
    }

    /// Changes to this velocity within the limits, and keeps it until the next command. It needs no
    /// gains of its own: the position loop follows a target that moves at this velocity. So whatever
    /// distance a load costs is made up afterwards.
    ///
    /// **It does not run for ever.** It brakes and holds just before a soft limit, or else before
    /// the end of the Talon's 24-bit position, and the [`Move`] ends then. That is 2,032 turns of a
    /// Mag Encoder from its zero, or 41 s at 3,000 RPM; [`goal`](Self::goal) says where.
    /// [Set the position](crate::Talon::set_sensor_position) in neutral to make room again.
    ///
    /// # Errors
    /// The velocity is over the limit, there is no room left that way, an arm has no soft limit that
    /// way, or as [`move_to`](Self::move_to). It then carries on as it was.
    pub fn run_at(&self, velocity: f64) -> Result<Move> {
        let most = self.limits.speed;
        let rps = self.rotations("the velocity", velocity)?;
        self.bounds().and(within("the velocity", velocity, "", -most..=most))?;
        self.take_leg(When::AtOnce, |cue| self.leg_at_speed(cue, rps))
    }
}
