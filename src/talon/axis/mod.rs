//! A mechanism that goes where it is told, from whatever it is doing.

mod control;
mod homing;
mod legs;
mod limits;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;

use self::control::Stream;
pub use self::homing::Homing;
pub use self::limits::MoveLimits;
use super::group::require_one_bus;
use super::run::{Awaited, only_report};
use super::{Talon, run};
use crate::engine::{Cue, When};
use crate::error::require;
use crate::plan::Plan;
use crate::profile::path::Path;
use crate::units::within;
use crate::{AxisState, Ending, Error, Origin, Profile, Report, Result, RunOptions};

/// How many points' time is left for planning a leg, at each attempt.
const SPARE_POINTS: [u32; 8] = [0, 1, 2, 4, 8, 16, 32, 64];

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
    stream: Arc<Mutex<Stream>>,
}

impl Axis {
    /// An axis that counts in rotations of the mechanism, through the Talon's
    /// [sensor](Talon::set_sensor) and [gear ratio](Talon::set_gear_ratio).
    pub fn new(talon: &Talon, limits: MoveLimits) -> Self {
        let (options, stream) = (RunOptions::new(), Arc::default());
        Self { talon: talon.clone(), limits, units_per_rotation: 1.0, options, stream }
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
        Some(self.talon.telemetry().position.fresh()?.rotations()? * self.units_per_rotation)
    }

    /// The measured velocity, in its own unit a second, unless the last report is overdue. It is the
    /// Talon's own, which lags by about 80 ms with the factory's [filter](Talon::set_velocity_filter).
    pub fn velocity(&self) -> Option<f64> {
        Some(self.talon.telemetry().velocity.fresh()?.rpm()? / 60.0 * self.units_per_rotation)
    }

    /// Where it will come to rest unless it is told otherwise, or the position that it holds. There is
    /// none outside a move, a profile run or their hold.
    pub fn goal(&self) -> Option<f64> {
        Some(self.talon.connection().engine().goal(self.talon.device())? * self.units_per_rotation)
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
        self.take_leg(When::AtOnce, |cue| {
            self.leg_to(cue, Path::to(goal, cue.from, self.bounds()?))
        })
    }

    /// As [`move_to`](Self::move_to), with a goal that counts from the present one, so that steps
    /// add up. With no goal, it counts from where the mechanism is.
    pub fn move_by(&self, distance: f64) -> Result<Move> {
        let distance = self.rotations("the distance", distance)?;
        self.take_leg(When::AtOnce, |cue| {
            self.leg_to(cue, Path::to(cue.goal + distance, cue.from, self.bounds()?))
        })
    }

    /// Slows down as quickly as the limits allow, and holds where that ends, so that a load does not
    /// drop. It takes over from a profile run or a `drive_` call too. If the motor model cannot brake
    /// so hard, it does without the model.
    ///
    /// # Errors
    /// It cannot stop gently, as when a fault is latched. The motor is then neutral.
    pub fn stop(&self) -> Result<Move> {
        Self::stop_together(&[self])?.pop().ok_or(run::NO_MEMBER)
    }

    /// [Stops](Self::stop) several axes on one bus at once. This is the gentle way to end a
    /// [`Group`](crate::Group)'s run or a [joint move](Self::move_together), since stopping one of
    /// their axes alone leaves the others neutral.
    ///
    /// # Errors
    /// One cannot stop gently. All are then neutral.
    pub fn stop_together(axes: &[&Self]) -> Result<Vec<Move>> {
        let legs =
            |cues: &[Cue]| axes.iter().zip(cues).map(|(axis, cue)| axis.leg_to_rest(cue)).collect();
        Self::take_legs(axes, When::AtOnce, legs)
            .inspect_err(|_| axes.iter().for_each(|axis| axis.talon.neutral()))
    }

    /// Plays a profile straight after the moves and profiles that this axis already has. It is
    /// moved to begin where they end, and does not zero the sensor. Its points stay in rotations
    /// or native units, and are not held to the limits.
    ///
    /// If it ends in motion and nothing has been queued in time to follow, it is brought to a
    /// [stop](Self::stop).
    pub fn queue(&self, profile: &Profile) -> Result<Move> {
        self.take_leg(When::AfterTheRest, |cue| self.leg_of_profile(cue, profile))
    }

    /// Moves several axes on one bus to their goals, slowing the quicker ones so that all arrive
    /// together. Until an axis arrives or is given another move, a fault in it stops them all.
    ///
    /// # Errors
    /// [`Error::InGroup`] names an axis whose move is refused. None has then been touched.
    pub fn move_together(goals: &[(&Self, f64)]) -> Result<Vec<Move>> {
        let axes: Vec<&Self> = goals.iter().map(|(axis, _)| *axis).collect();
        Self::take_legs(&axes, When::WithOthers, |cues| {
            let each = || goals.iter().zip(cues);
            let soonest = cues.iter().map(|cue| cue.at).min().unwrap_or_default();
            let wait = |cue: &Cue| (cue.at - soonest).as_secs_f64();
            let path = |axis: &Self, goal, cue: &Cue, until: f64| {
                let goal = axis.rotations("the goal", goal)?;
                Ok(Path::taking(until - wait(cue), goal, cue.from, axis.bounds()?))
            };
            let mut until = 0.0_f64;
            for ((axis, goal), cue) in each() {
                let quickest = path(axis, *goal, cue, 0.0).map_err(axis.talon.in_group())?;
                until = until.max(wait(cue) + quickest.seconds());
            }
            let leg = |((axis, goal), cue): (&(&Self, f64), &Cue)| {
                let leg = path(axis, *goal, cue, until).and_then(|path| axis.leg_to(cue, path));
                leg.map_err(axis.talon.in_group())
            };
            each().map(leg).collect()
        })
    }

    fn take_leg(&self, when: When, leg: impl Fn(&Cue) -> Result<Plan>) -> Result<Move> {
        let legs = |cues: &[Cue]| cues.iter().map(&leg).collect();
        Self::take_legs(&[self], when, legs)?.pop().ok_or(run::NO_MEMBER)
    }

    fn take_legs(
        axes: &[&Self],
        when: When,
        legs: impl Fn(&[Cue]) -> Result<Vec<Plan>>,
    ) -> Result<Vec<Move>> {
        require_one_bus(axes.iter().map(|axis| &axis.talon))?;
        let connection = axes.first().ok_or(run::NO_MEMBER)?.talon.connection();
        let generation = |axis: &&Self| axis.talon.try_inspect(|device| Ok(device.generation));
        let generations = axes.iter().map(generation).collect::<Result<Vec<_>>>()?;
        for spare in SPARE_POINTS {
            axes.iter().try_for_each(|axis| axis.talon.wait_for_position())?;
            let (now, mut engine) = (connection.now(), connection.engine());
            let cue = |(axis, generation): (&&Self, &u64)| {
                engine.device(axis.talon.device())?.require_no_stop_since(*generation)?;
                engine.cue(axis.talon.device(), when, spare, now)
            };
            let cues = axes.iter().zip(&generations).map(cue).collect::<Result<Vec<_>>>()?;
            drop(engine);
            let plans = legs(&cues)?;
            let legs: Vec<_> = cues.into_iter().zip(plans).collect();
            if let Some(replies) = connection.command(|engine, now| engine.take_legs(&legs, now))? {
                let bus = axes[0].talon.bus();
                let handle = |reply| Move(Awaited { bus: bus.clone(), reply });
                return Ok(replies.into_iter().map(handle).collect());
            }
        }
        Err(Error::Refused {
            reason: "the move could not be planned in time; lower the load on this machine",
        })
    }

    fn rotations(&self, what: &'static str, units: f64) -> Result<f64> {
        within("the units per rotation", self.units_per_rotation, "", 1e-9..=1e9)?;
        Ok(within(what, units, "", -1e15..=1e15)? / self.units_per_rotation)
    }

    fn options(&self) -> Result<RunOptions> {
        let RunOptions { ending, origin, refuse_cautions, .. } = self.options;
        require(
            ending == Ending::Hold && origin == Origin::AsWritten && !refuse_cautions,
            "an ending, an origin and refusing cautions are options of a profile run, not of a move",
        )?;
        Ok(self.options)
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
    /// Unless a [tolerance](RunOptions::tolerance) is set, it has [not arrived](Error::NotArrived) if it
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
