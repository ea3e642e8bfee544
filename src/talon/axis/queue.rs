//! Profiles that an axis plays after what it already has.

use super::{Axis, Move};
use crate::engine::{Command, When};
use crate::error::require;
use crate::motion::{Knot, Motion, Path, Target, Trajectory};
use crate::plan::{Outlook, Plan, TalonFacts};
use crate::units::VELOCITY_WINDOWS_PER_MINUTE;
use crate::{Error, Player, Point, Position, Profile, Result, RunOptions, Velocity};

const SECONDS_PER_MINUTE: f64 = 60.0;

impl Axis {
    /// Plays a profile straight after the moves and profiles that this axis already has. It is
    /// moved to begin where they end, and does not zero the sensor. Its points stay in rotations
    /// or native units, and are not held to the limits.
    ///
    /// If it ends in motion and nothing has been queued in time to follow, it is brought to a
    /// [stop](Self::stop).
    pub fn queue(&self, profile: &Profile) -> Result<Move> {
        require(
            !profile.points().iter().any(Point::is_velocity_only),
            "an axis cannot queue velocity-only points, after which its position is unknown",
        )?;
        self.command_one(When::AfterTheRest, |outlook| self.command_to_play(outlook, profile))
    }

    fn command_to_play(&self, outlook: &Outlook, profile: &Profile) -> Result<Command> {
        let reason = "it turns until it is told otherwise, so nothing can follow; stop it first";
        let start = outlook.end.ok_or(Error::Refused { reason })?.position;
        let points = Trajectory(knots_of(profile, outlook.scale.known()?).into());
        let bounds = self.bounds()?;
        let rest = Path::stop(points.end().plus(Motion::at_rest(start), 1.0), bounds).goal();
        let positions = points.0.iter().map(|knot| start + knot.position).chain([rest]);
        for (index, position) in (0..).zip(positions) {
            outlook.check_position("the position", position, index).map_err(
                |error| match error {
                    Error::Cautioned { .. } => error,
                    _ => error.at_point(index),
                },
            )?;
        }
        self.check_as_a_run(&points, profile, start)?;
        let top_speed = points.0.iter().map(|knot| knot.velocity.abs()).fold(0.0, f64::max);
        self.command(outlook, Target::Profile(points), bounds, top_speed)
    }

    /// Its velocities, its slots and its demands on the motor are held to the rules of any run.
    fn check_as_a_run(&self, points: &Trajectory, profile: &Profile, start: f64) -> Result<()> {
        let (facts, base, is_hosted) = self.talon.try_inspect(|device| {
            let base = device.readings.count_base() / device.sensing.scale.known()?;
            Ok((device.facts(), base, device.host_plays_axis()))
        })?;
        let is_hosted = is_hosted && profile.points().iter().all(|point| point.slot().number() < 2);
        let placed = points.0.iter().zip(profile.points()).map(|(knot, point)| {
            let (rotations, rpm) =
                (start - base + knot.position, knot.velocity * SECONDS_PER_MINUTE);
            Point::rotations(rotations, rpm, point.duration_ms()).with_slot(point.slot())
        });
        let placed = Profile::new(placed).map_err(|_| Error::Refused {
            reason: "the profile's positions are too large to be moved to where the axis is",
        })?;
        let player = if is_hosted { Player::Host } else { facts.player };
        let facts = TalonFacts { takes_any_duration: true, player, ..facts };
        let options = RunOptions::new().ending(crate::Ending::HoldMoving);
        Plan::new(&placed, options, &facts).map(drop)
    }
}

/// A knot for each point, counted from the first, and one where the last point's time is up. A point
/// that zeroes the sensor goes on from the one before.
fn knots_of(profile: &Profile, units_per_rotation: f64) -> Vec<Knot> {
    let mut knots = Vec::with_capacity(profile.points().len() + 1);
    let mut end = Knot { seconds: 0.0, position: 0.0, velocity: 0.0, slot: None };
    let (mut offset, mut elapsed_ms) = (None, 0_u64);
    for point in profile.points() {
        let rotations = match point.position() {
            Position::Rotations(rotations) => rotations,
            Position::Native(native) => f64::from(native) / units_per_rotation,
        };
        let rpm = match point.velocity() {
            Velocity::Rpm(rpm) => rpm,
            Velocity::Native(native) => {
                f64::from(native) * VELOCITY_WINDOWS_PER_MINUTE / units_per_rotation
            }
        };
        offset = offset.filter(|_| !point.zeroes_position());
        let position = rotations + *offset.get_or_insert(end.position - rotations);
        let (velocity, slot) = (rpm / SECONDS_PER_MINUTE, Some(point.slot()));
        knots.push(Knot { seconds: end.seconds, position, velocity, slot });
        elapsed_ms += u64::from(point.duration_ms());
        let position = position + velocity * f64::from(point.duration_ms()) / 1000.0;
        end = Knot { seconds: elapsed_ms as f64 / 1000.0, position, velocity, slot };
    }
    knots.push(end);
    knots
}
