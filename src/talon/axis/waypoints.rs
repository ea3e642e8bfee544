//! Positions to pass at stated times, as a planner gives them.

use std::time::Duration;

use super::{Axis, Move};
use crate::engine::{Command, When};
use crate::error::require;
use crate::motion::{Bounds, Knot, Target, Trajectory};
use crate::plan::Outlook;
use crate::time::Time;
use crate::{Profile, Result};

/// A list that begins where the axis is may be this many seconds of travel out of date.
const PLANNING_SECONDS: f64 = 0.1;

/// Where an [`Axis`] is to be at a time, in its own unit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
#[doc(alias = "JointTrajectoryPoint")]
pub struct Waypoint {
    time: Duration,
    position: f64,
    velocity: Option<f64>,
}

impl Waypoint {
    /// The time counts from the call that gives the list.
    pub const fn new(time: Duration, position: f64) -> Self {
        Self { time, position, velocity: None }
    }

    /// Says how fast to pass it. Unless this is set, that follows from its neighbours, and the last
    /// is reached at rest.
    pub const fn with_velocity(self, velocity: f64) -> Self {
        Self { velocity: Some(velocity), ..self }
    }
}

impl Axis {
    /// Passes through these waypoints on time, along a cubic between each two, and holds the last.
    /// It takes over smoothly from whatever it is doing, an earlier list included. If the last has a
    /// velocity, it brakes from there. A limit of jerk rounds the cubics' corners off.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use talon_srx::{Axis, Gains, MoveLimits, Sensor, Slot, Waypoint};
    /// # let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
    /// # talon.set_sensor(Sensor::MagEncoderRelative)?;
    /// # talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
    /// let axis = Axis::new(&talon, MoveLimits::speed(4.0).acceleration(16.0));
    /// let at = |seconds, position| Waypoint::new(Duration::from_secs(seconds), position);
    /// axis.follow_waypoints(&[at(1, 1.0), at(2, 3.0), at(3, 2.0)])?.wait()?;
    /// # Ok::<(), talon_srx::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::BadWaypoint`](crate::Error::BadWaypoint) names the first that is out of order, or that
    /// cannot be reached in time within the limits, the soft limits and the motor model. Otherwise as
    /// [`move_to`](Self::move_to). It then carries on as it was.
    #[doc(alias = "JointTrajectory")]
    pub fn follow_waypoints(&self, waypoints: &[Waypoint]) -> Result<Move> {
        let now = self.talon.connection().now();
        self.command_one(When::AtOnce, |outlook| self.command_to_pass(outlook, waypoints, now))
    }

    /// As [`follow_waypoints`](Self::follow_waypoints), for several axes on one bus and one clock. A
    /// fault in one stops them all.
    ///
    /// # Errors
    /// [`Error::InGroup`](crate::Error::InGroup) names an axis whose list is refused. None has then
    /// been touched.
    pub fn follow_waypoints_together(lists: &[(&Self, &[Waypoint])]) -> Result<Vec<Move>> {
        let axes = Vec::from_iter(lists.iter().map(|(axis, _)| *axis));
        let now = axes.first().map_or(Time::ZERO, |axis| axis.talon.connection().now());
        Self::command_all(&axes, When::AtOnce, |outlooks| {
            let command = |(&(axis, list), outlook): (&(&Self, &[Waypoint]), &Outlook)| {
                axis.command_to_pass(outlook, list, now).map_err(|error| axis.in_group(error))
            };
            lists.iter().zip(outlooks).map(command).collect()
        })
    }

    fn command_to_pass(&self, outlook: &Outlook, list: &[Waypoint], now: Time) -> Result<Command> {
        require(!list.is_empty(), "there are no waypoints; give at least one")?;
        require(list.len() <= Profile::MAX_POINTS, "there are over 1,000,000 waypoints")?;
        let (bounds, delay) = (self.bounds()?, (outlook.begins_at - now).as_secs_f64());
        let (mut knots, mut stated) = (Vec::<Knot>::new(), Vec::new());
        for (index, waypoint) in list.iter().enumerate() {
            let checked = self.knot_of(waypoint, knots.last(), delay, outlook);
            let (knot, has_velocity) = checked.map_err(|error| error.at_waypoint(index))?;
            knots.push(knot);
            stated.push(has_velocity);
        }
        // A list that begins later than the axis can is reached from where that is.
        let added = usize::from(knots[0].seconds > 0.0);
        if added == 1 {
            let (position, velocity) = (outlook.from.position, outlook.from.velocity);
            knots.insert(0, Knot { seconds: 0.0, position, velocity, slot: None });
            stated.insert(0, true);
        }
        fill_in_velocities(&mut knots, &stated, outlook.from.velocity);
        let trajectory = Trajectory(knots.into());
        if added == 0 {
            require_near(&trajectory, outlook, bounds).map_err(|error| error.at_waypoint(0))?;
        }
        let mut top_speed = 0.0_f64;
        for (index, pair) in trajectory.0.windows(2).enumerate() {
            let checked = outlook.check_cubic(&pair[0], &pair[1], bounds, self.units_per_rotation);
            top_speed = top_speed.max(checked.map_err(|it| it.at_waypoint(index + 1 - added))?);
        }
        self.command(outlook, Target::Waypoints(trajectory), bounds, top_speed)
    }

    /// Its time counts from when the axis can begin. Also says whether its velocity is stated.
    fn knot_of(
        &self,
        waypoint: &Waypoint,
        before: Option<&Knot>,
        delay: f64,
        outlook: &Outlook,
    ) -> Result<(Knot, bool)> {
        let seconds = waypoint.time.as_secs_f64() - delay;
        require(
            before.is_none_or(|before| seconds > before.seconds),
            "its time must be later than that of the one before",
        )?;
        let position = self.rotations("its position", waypoint.position)?;
        outlook.check_position("its position", position, 0)?;
        let velocity =
            waypoint.velocity.map(|it| self.rotations("its velocity", it)).transpose()?;
        let knot = Knot { seconds, position, velocity: velocity.unwrap_or(0.0), slot: None };
        Ok((knot, velocity.is_some()))
    }
}

/// A list that has already begun must do so about where the axis is.
fn require_near(trajectory: &Trajectory, outlook: &Outlook, bounds: Bounds) -> Result<()> {
    let apart = (trajectory.cubic_at(0.0).position - outlook.from.position).abs();
    require(
        apart <= bounds.speed * PLANNING_SECONDS,
        "it is due at once, and the axis is not there; give it time to arrive",
    )
}

/// Gives each knot that states no velocity that of the parabola through it and its neighbours. It is
/// no more than keeps the cubics from overshooting a knot.
fn fill_in_velocities(knots: &mut [Knot], stated: &[bool], first_velocity: f64) {
    if !stated[0] && knots.len() > 1 {
        knots[0].velocity = first_velocity;
    }
    for index in (1..knots.len().saturating_sub(1)).filter(|index| !stated[*index]) {
        let (before, knot, after) = (knots[index - 1], knots[index], knots[index + 1]);
        let (span_in, span_out) = (knot.seconds - before.seconds, after.seconds - knot.seconds);
        let slope_in = (knot.position - before.position) / span_in;
        let slope_out = (after.position - knot.position) / span_out;
        let parabola = (slope_in * span_out + slope_out * span_in) / (span_in + span_out);
        let most = if slope_in * slope_out > 0.0 {
            3.0 * slope_in.abs().min(slope_out.abs())
        } else {
            0.0
        };
        knots[index].velocity = parabola.clamp(-most, most);
    }
}
