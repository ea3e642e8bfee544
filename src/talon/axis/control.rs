//! What a program's own loop asks of an axis: set-points, and a speed.

use super::legs::point_of;
use super::{Axis, Move};
use crate::engine::{Cue, When};
use crate::error::require;
use crate::plan::{MOVE_POINT, Plan};
use crate::profile::path::{Bounds, Motion, Path};
use crate::profile::pursuit::{SetPoint, SetPoints, Target, pursue};
use crate::units::{FIELD_24, within};
use crate::{Direction, Error, Fault, Position, Result};

/// A run at a speed ends this far inside the position field, since what is sent leads the path.
const FIELD_MARGIN: f64 = 65_536.0;
/// It also ends after a year, so that its points can be counted however slow it is.
const LONGEST_SECONDS: f64 = 365.0 * 86_400.0;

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

    fn leg_towards(&self, cue: &Cue, target: &Target) -> Result<Plan> {
        let (bounds, step) = (self.bounds()?, MOVE_POINT.as_secs_f64());
        let (mut motions, mut at, begins) =
            (Vec::new(), cue.from, cue.at.since_start().as_secs_f64());
        for index in 0..=(target.lasts / step).round() as u32 {
            motions.push(at);
            at = pursue(at, target, begins + f64::from(index) * step, step, bounds);
        }
        let stop = Path::stop(at, bounds);
        // A stop that takes no time adds no point of its own.
        motions.extend((stop.seconds() < step / 1000.0).then(|| Motion::at_rest(stop.goal())));
        let slot = self.talon.selected_slot();
        let points: Vec<_> = motions.iter().map(|at| point_of(*at, slot)).collect();
        let plan = self.leg(&cue.venue, &points, stop, 0..0)?;
        self.within_soft_limits(plan.opening_with(motions))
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
        let (bounds, most) = (self.bounds()?, self.limits.speed);
        let rps =
            self.rotations("the velocity", within("the velocity", velocity, "", -most..=most)?)?;
        let is_arm = self.talon.motor_model().is_some_and(|it| it.level_rotations().is_some());
        let (way, sign) = (Direction::of(rps), rps.signum());
        self.take_leg(When::AtOnce, |cue| {
            let (venue, units) = (&cue.venue, cue.venue.scale.known()?);
            let far = rps.abs() * LONGEST_SECONDS;
            if far * units < 1.0 {
                return self.leg_to_rest(cue);
            }
            let limit = venue.soft_limits[way as usize];
            require(
                limit.is_some() || !is_arm,
                "an arm needs a soft limit to run towards; set one",
            )?;
            // Each of these counts in the direction of travel.
            let (origin, rest) =
                (f64::from(venue.origin) * sign, Path::stop(cue.from, bounds).goal() * sign);
            let limit =
                limit.map_or(f64::MAX, |at| at as f64 * sign - f64::from(venue.scale.hundredth()));
            let field = f64::from(*FIELD_24.end()) - FIELD_MARGIN + origin.min(0.0);
            let end = ((limit.min(field) - origin) / units).min(rest + far);
            require(
                (end - rest) * units > 0.5,
                "it is at a soft limit or at the end of the position's range; go the other way",
            )?;
            let path = Path::to(end * sign, cue.from, Bounds { speed: rps.abs(), ..bounds });
            // The points of a steady speed are all alike, unless the load goes with the angle.
            let [first, last] = path.cruise().map(|at| (at / MOVE_POINT.as_secs_f64()) as u32);
            let (first, last) = (first.saturating_add(4), last.saturating_sub(4));
            let alike = if is_arm || first >= last { 0..0 } else { first..last };
            self.within_soft_limits(self.leg(venue, &[], path, alike)?)
        })
    }
}
