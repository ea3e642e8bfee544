//! A mechanism that goes where it is told, from whatever it is doing.

mod commands;
mod control;
mod homing;
mod limits;
mod press;
mod queue;
mod waypoints;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;

use self::control::Stream;
pub use self::homing::Homing;
pub use self::limits::MoveLimits;
pub use self::waypoints::Waypoint;
use super::run::{Awaited, only_report};
use super::{Talon, run};
use crate::engine::{Command, When};
use crate::error::require;
use crate::motion::{Bounds, Path, Target};
use crate::plan::Outlook;
use crate::units::within;
use crate::{AxisState, Report, Result, RunOptions};

/// A lift, an arm or any other mechanism on one Talon, moved within [limits](MoveLimits). Cheap to
/// clone.
///
/// Every call but [`home`](Self::home) returns at once, unless the sensor is just being zeroed: it
/// then waits for two reports of the new position. A move takes over from whatever the
/// mechanism is doing, with no step in position or velocity, and ends by holding its goal. It uses
/// the [selected slot](Talon::select_slot) and the [motor model](Talon::set_motor_model), and never
/// zeroes the sensor. It is watched as a run is, and a fault leaves the motor neutral.
///
/// ```
/// # use talon_srx::{Gains, Sensor, Slot};
/// use talon_srx::{Axis, MoveLimits};
/// # let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
/// # talon.set_sensor(Sensor::MagEncoderRelative)?;
/// # talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
///
/// // In metres: the drum winds 0.157 m in a rotation.
/// let limits = MoveLimits::speed(0.6).acceleration(2.0).jerk(20.0);
/// let lift = Axis::new(&talon, limits).with_units_per_rotation(0.157);
/// lift.move_to(1.2)?;
/// talon.bus().sleep(std::time::Duration::from_millis(500));
/// lift.move_to(0.4)?.wait()?;
/// assert!((lift.position().unwrap() - 0.4).abs() < 0.002);
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Axis {
    talon: Talon,
    limits: MoveLimits,
    units_per_rotation: f64,
    options: RunOptions,
    is_continuous: bool,
    timeout: Option<Duration>,
    stream: Arc<Mutex<Stream>>,
}

impl Axis {
    /// An axis that counts in rotations of the mechanism, through the Talon's
    /// [sensor](Talon::set_sensor) and [gear ratio](Talon::set_gear_ratio).
    pub fn new(talon: &Talon, limits: MoveLimits) -> Self {
        Self {
            talon: talon.clone(),
            limits,
            units_per_rotation: 1.0,
            options: RunOptions::new(),
            is_continuous: false,
            timeout: None,
            stream: Arc::default(),
        }
    }

    /// Declares that it has no ends, as a wheel, a flywheel or a turret on a slip ring has none.
    ///
    /// [`run_at`](Self::run_at) then runs for ever, in the Talon's velocity mode, with gains from the
    /// motor model or else from F. For those it borrows whichever of slots 0 and 1 is not selected.
    /// [`position`](Self::position) stays right past the Talon's range, since the host counts it.
    /// Once half of that range is used, a relative sensor is zeroed when the axis is next at rest, so
    /// the Talon's own position no longer agrees with the axis's. It takes no soft limits.
    pub fn continuous(self) -> Self {
        Self { is_continuous: true, ..self }
    }

    /// Makes it brake and hold when [`run_at`](Self::run_at) has not been called again for this long:
    /// from 1 ms to an hour. Other axes go on. Unless this is set, a velocity stands for good.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Counts goals, limits and homing in a unit of your own, of which a rotation has this many: 360
    /// for degrees, or the circumference of a drum for a length.
    pub fn with_units_per_rotation(self, units_per_rotation: f64) -> Self {
        Self { units_per_rotation, ..self }
    }

    /// The same axis with other limits, for the moves that are made through it.
    pub fn with_limits(self, limits: MoveLimits) -> Self {
        Self { limits, ..self }
    }

    /// Gives its moves a following-error limit, a tolerance and the like. They always end by holding.
    pub fn with_options(self, options: RunOptions) -> Self {
        Self { options, ..self }
    }

    /// Its Talon.
    pub fn talon(&self) -> &Talon {
        &self.talon
    }

    /// The measured position, in its own unit, unless the last report is overdue.
    pub fn position(&self) -> Option<f64> {
        self.talon.telemetry().position.fresh()?;
        let rotations =
            self.talon.inspect(|it| Some(it.readings.count() / it.sensing.scale.0?))??;
        Some(rotations * self.units_per_rotation)
    }

    /// The measured velocity, in its own unit a second, unless the last report is overdue. It is the
    /// Talon's own, which lags by about 80 ms with the factory's [filter](Talon::set_velocity_filter).
    pub fn velocity(&self) -> Option<f64> {
        Some(self.talon.telemetry().velocity.fresh()?.rpm()? / 60.0 * self.units_per_rotation)
    }

    /// Where it will come to rest unless it is told otherwise, or the position that it holds. There is
    /// none outside a move, a profile run or their hold, nor while it turns for ever.
    pub fn goal(&self) -> Option<f64> {
        let goal = self.talon.connection().engine().goal(self.talon.device())?;
        Some(goal.rotations() * self.units_per_rotation)
    }

    /// Whether it is moving, holding or stopped, and why. A [latched fault](Talon::latched_fault)
    /// stays the reason until it is cleared.
    pub fn state(&self) -> AxisState {
        self.talon.inspect(|device| device.axis_state()).unwrap_or(AxisState::Idle)
    }

    /// Goes to a goal as quickly as the limits allow. Any move that it replaces, queued or not, ends
    /// with [`Fault::Superseded`](crate::Fault::Superseded).
    ///
    /// # Errors
    /// The goal is past a soft limit, a number does not fit, the move is beyond the motor model, or
    /// the Talon is unavailable or has lost its position. It then carries on as it was.
    pub fn move_to(&self, goal: f64) -> Result<Move> {
        let goal = self.rotations("the goal", goal)?;
        self.command_one(When::AtOnce, |outlook| {
            self.command_to_move(outlook, goal, self.bounds()?)
        })
    }

    /// As [`move_to`](Self::move_to), with a goal that counts from the present one, so that steps
    /// add up. With no goal, it counts from where the mechanism is.
    pub fn move_by(&self, distance: f64) -> Result<Move> {
        let distance = self.rotations("the distance", distance)?;
        self.command_one(When::AtOnce, |outlook| {
            self.command_to_move(outlook, outlook.goal + distance, self.bounds()?)
        })
    }

    /// Turns a [continuous](Self::continuous) axis to this angle by the shortest way, so by at most half
    /// a rotation from where it could stop. Angles that differ by whole rotations are the same.
    ///
    /// # Errors
    /// The axis is not continuous, or as [`move_to`](Self::move_to). An absolute sensor is never
    /// zeroed, so with one this works only within the Talon's range of turns.
    #[doc(alias = "enableContinuousInput")]
    pub fn turn_to(&self, angle: f64) -> Result<Move> {
        let angle = self.rotations("the angle", angle)?;
        require(self.is_continuous, "only a continuous axis may turn either way; use `move_to`")?;
        self.command_one(When::AtOnce, |outlook| {
            let bounds = self.bounds()?;
            let rest = Path::stop(outlook.from, bounds).goal();
            self.command_to_move(outlook, angle + (rest - angle).round(), bounds)
        })
    }

    /// Slows down as quickly as the limits allow, and holds where that ends, so that a load does not
    /// drop. It takes over from a profile run or a `drive_` call too. Where the limits would take it
    /// past a soft limit, it brakes harder, up to all that the motor can give. Axes that it was
    /// commanded together with stop in the same way.
    ///
    /// # Errors
    /// It cannot stop gently, as when a fault is latched. The motor is then neutral.
    pub fn stop(&self) -> Result<Move> {
        Self::stop_together(&[self])?.pop().ok_or(run::NO_MEMBER)
    }

    /// [Stops](Self::stop) several axes on one bus at once. This is the gentle way to end a
    /// [`Group`](crate::Group)'s run, since stopping one of its axes alone leaves the others neutral.
    ///
    /// # Errors
    /// One cannot stop gently. All are then neutral.
    pub fn stop_together(axes: &[&Self]) -> Result<Vec<Move>> {
        let command = |(axis, outlook): (&&Self, &Outlook)| axis.command_to_stop(outlook);
        Self::command_all(axes, When::AtOnce, |all| axes.iter().zip(all).map(command).collect())
            .inspect_err(|_| axes.iter().for_each(|axis| axis.talon.neutral()))
    }

    /// Moves several axes on one bus to their goals, slowing the quicker ones so that all arrive
    /// together. Until an axis arrives or is given another move, a fault in it stops them all, and
    /// [stopping](Self::stop) it stops them all gently.
    ///
    /// # Errors
    /// [`Error::InGroup`](crate::Error::InGroup) names an axis whose move is refused. None has then
    /// been touched.
    pub fn move_together(goals: &[(&Self, f64)]) -> Result<Vec<Move>> {
        let axes: Vec<&Self> = goals.iter().map(|(axis, _)| *axis).collect();
        Self::command_all(&axes, When::AtOnce, |outlooks| {
            let soonest = outlooks.iter().map(|it| it.begins_at).min().unwrap_or_default();
            let wait = |outlook: &Outlook| (outlook.begins_at - soonest).as_secs_f64();
            let (mut moves, mut until) = (Vec::new(), 0.0_f64);
            for ((axis, goal), outlook) in goals.iter().zip(outlooks) {
                let checked =
                    axis.rotations("the goal", *goal).and_then(|it| Ok((it, axis.bounds()?)));
                let (goal, bounds) = checked.map_err(|error| axis.in_group(error))?;
                until = until.max(wait(outlook) + Path::to(goal, outlook.from, bounds).seconds());
                moves.push((axis, outlook, goal, bounds));
            }
            let command = |(axis, outlook, goal, bounds): (&&Self, &Outlook, f64, Bounds)| {
                let seconds = until - wait(outlook);
                let slowed = bounds.slowed_to_take(seconds, goal, outlook.from);
                let checked = axis.command_to_move(outlook, goal, slowed);
                let checked = checked.map_err(|error| axis.in_group(error))?;
                Ok(Command { bounds, duration: Some(seconds), ..checked })
            };
            moves.into_iter().map(command).collect()
        })
    }

    pub(super) fn command_to_move(
        &self,
        outlook: &Outlook,
        goal: f64,
        bounds: Bounds,
    ) -> Result<Command> {
        let top_speed = outlook.check_move(goal, bounds)?;
        self.command(outlook, Target::Position(goal), bounds, top_speed)
    }

    fn command_to_stop(&self, outlook: &Outlook) -> Result<Command> {
        if !(self.is_continuous && outlook.has_velocity_gains) {
            outlook.check_in_range("the position", outlook.from.position)?;
        }
        self.command(outlook, Target::Stop, self.bounds()?, outlook.from.velocity.abs())
    }

    fn rotations(&self, what: &'static str, units: f64) -> Result<f64> {
        within("the units per rotation", self.units_per_rotation, "", 1e-9..=1e9)?;
        Ok(within(what, units, "", -1e15..=1e15)? / self.units_per_rotation)
    }
}

/// A move of an [`Axis`], which can be polled, waited for or awaited. Dropping it changes nothing.
#[derive(Debug, Clone)]
pub struct Move(Awaited);

impl Move {
    /// The outcome, once there is one. This never blocks.
    pub fn poll(&self) -> Option<Result<Report>> {
        self.0.outcome().map(only_report)
    }

    /// Blocks until it has arrived, been replaced, or been stopped by a fault.
    ///
    /// Unless a [tolerance](RunOptions::tolerance) is set, it has [not arrived](crate::Error::NotArrived) if it
    /// stopped dead while its target went on, or if it stands further from its goal than 0.03
    /// rotations and 15% of all that it was asked to cover since its loop was closed.
    pub fn wait(&self) -> Result<Report> {
        only_report(self.0.wait())
    }

    /// Blocks until it ends, or gives `None` after `timeout` while it goes on.
    pub fn wait_timeout(&self, timeout: Duration) -> Option<Result<Report>> {
        self.0.wait_timeout(timeout).map(only_report)
    }

    /// Once it has ended in any way, how it went until then.
    pub fn report(&self) -> Option<Report> {
        self.0.reports()?.pop()
    }
}

impl Future for Move {
    type Output = Result<Report>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.poll(context).map(only_report)
    }
}
