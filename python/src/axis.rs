//! `Axis`

use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use talon_srx::robot::AxisConfig;
use talon_srx::tune::Tuner;
use talon_srx::{AxisState, Effort, Position, Telemetry};

use crate::arguments::{Number, waypoints};
use crate::blocking::{Job, wait};
use crate::errors::{Exception, Result};
use crate::handle::{Handle, Open};
use crate::moves::Move;
use crate::names::name_of;
use crate::profile::Profile;
use crate::tuning::Tuning;

/// Names an axis without keeping its Talon open.
#[derive(Clone)]
pub struct Member {
    pub name: Arc<str>,
    pub units_per_rotation: f64,
    timeout: Option<Duration>,
}

impl Member {
    pub fn new(open: &Open, name: &str, timeout: Option<Number>) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            units_per_rotation: open.robot.file().axis(name)?.units_per_rotation,
            timeout: timeout.map(|it| it.seconds("the axis's timeout")).transpose()?,
        })
    }

    pub fn axis(&self, open: &Open) -> Result<talon_srx::Axis> {
        let axis = open.robot.axis(&self.name)?;
        Ok(self.timeout.into_iter().fold(axis, talon_srx::Axis::with_timeout))
    }

    /// What the file says of it, but with a lower speed.
    fn slowed_to(&self, open: &Open, speed: f64) -> Result<AxisConfig> {
        let mut config = open.robot.file().axis(&self.name)?.clone();
        if let Some(most) = config.speed.filter(|most| speed > *most) {
            let problem = format!("the speed must be at most the axis's {most}, not {speed:?}");
            return Err(Exception::input(problem));
        }
        config.speed = Some(speed);
        Ok(config)
    }

    fn rotations(&self, units: Number) -> Position {
        Position::Rotations(units.0 / self.units_per_rotation)
    }
}

/// A lift, an arm or another mechanism of a robot. It counts in the robot file's unit, and seconds.
///
/// A command returns at once, and takes over smoothly from the one before. One that is refused
/// raises an exception, and changes nothing. A reading is `None` while its report is overdue.
#[pyclass(frozen, module = "talon_srx")]
pub struct Axis {
    pub handle: Arc<Handle>,
    pub member: Member,
}

impl Axis {
    fn call<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&talon_srx::Axis) -> talon_srx::Result<T> + Send,
    ) -> Result<T> {
        self.handle.call(py, |open| Ok(call(&self.member.axis(open)?)?))
    }

    fn command(
        &self,
        py: Python<'_>,
        command: impl FnOnce(&talon_srx::Axis) -> talon_srx::Result<talon_srx::Move> + Send,
    ) -> Result<Move> {
        let started = self.call(py, command)?;
        Ok(Move::of_moves(&self.handle, std::slice::from_ref(&self.member), vec![started]))
    }

    fn telemetry(&self, py: Python<'_>) -> Result<Telemetry> {
        self.call(py, |axis| Ok(axis.talon().telemetry()))
    }

    /// Makes a call of the crate that drives until it returns. Ctrl-C leaves the motor neutral.
    fn drive_until_done<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&Open, &Member) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let handle = self.handle.clone();
        let member = self.member.clone();
        let job = Job::start(move || call(&*handle.borrow()?, &member))?;
        // Repeated, since the call may not have begun to drive yet.
        let cancel = || {
            while let Ok(axis) = self.handle.borrow().and_then(|open| self.member.axis(&open)) {
                axis.talon().neutral();
                if job.outcome().is_some() {
                    return axis.talon().neutral();
                }
            }
        };
        wait(py, || job.outcome(), cancel)
    }
}

#[pymethods]
impl Axis {
    /// Its name in the robot file.
    #[getter]
    fn name(&self) -> &str {
        &self.member.name
    }

    /// The measured position.
    #[getter]
    fn position(&self, py: Python<'_>) -> Result<Option<f64>> {
        self.call(py, |axis| Ok(axis.position()))
    }

    /// The measured velocity, which lags by about 80 ms.
    #[getter]
    fn velocity(&self, py: Python<'_>) -> Result<Option<f64>> {
        self.call(py, |axis| Ok(axis.velocity()))
    }

    /// Where it will come to rest, or what it holds. `None` outside a move and its hold.
    #[getter]
    fn goal(&self, py: Python<'_>) -> Result<Option<f64>> {
        self.call(py, |axis| Ok(axis.goal()))
    }

    /// The motor's output, from -1 to 1.
    #[getter]
    fn output(&self, py: Python<'_>) -> Result<Option<f64>> {
        Ok(self.telemetry(py)?.output.fresh())
    }

    /// The current as the Talon reports it, which is probably the supply's.
    #[getter]
    fn current_amps(&self, py: Python<'_>) -> Result<Option<f64>> {
        Ok(self.telemetry(py)?.current_amps.fresh())
    }

    /// The supply voltage.
    #[getter]
    fn bus_volts(&self, py: Python<'_>) -> Result<Option<f64>> {
        Ok(self.telemetry(py)?.bus_volts.fresh())
    }

    /// "idle", "moving", "holding", "driven" (by `drive_output`) or "stopped" (by a `fault`).
    #[getter]
    fn state(&self, py: Python<'_>) -> Result<String> {
        self.call(py, |axis| Ok(name_of(axis.state())))
    }

    /// Why it is stopped, such as "jammed"; `None` if it is not.
    #[getter]
    fn fault(&self, py: Python<'_>) -> Result<Option<String>> {
        self.call(py, |axis| match axis.state() {
            AxisState::Stopped(fault) => Ok(Some(name_of(fault))),
            _ => Ok(None),
        })
    }

    /// Whether it has gains, which every command but `home`, `tune` and `drive_output` needs.
    #[getter]
    fn is_tuned(&self, py: Python<'_>) -> Result<bool> {
        self.handle.call(py, |open| Ok(open.robot.is_tuned(&self.member.name)?))
    }

    /// Goes to a goal as quickly as the limits allow, and holds it.
    fn move_to(&self, py: Python<'_>, goal: Number) -> Result<Move> {
        self.command(py, |axis| axis.move_to(goal.0))
    }

    /// As `move_to`, counted from the present goal, so that steps add up.
    fn move_by(&self, py: Python<'_>, distance: Number) -> Result<Move> {
        self.command(py, |axis| axis.move_by(distance.0))
    }

    /// Turns a continuous axis to an angle by the shortest way.
    fn turn_to(&self, py: Python<'_>, angle: Number) -> Result<Move> {
        self.command(py, |axis| axis.turn_to(angle.0))
    }

    /// Keeps a velocity until the next command, a soft limit or the axis's timeout.
    fn run_at(&self, py: Python<'_>, velocity: Number) -> Result<Move> {
        self.command(py, |axis| axis.run_at(velocity.0))
    }

    /// Says where it should be at this instant. Call it 20 to 200 times a second.
    ///
    /// It keeps within the limits. When the next setpoint is late, it brakes and holds.
    #[pyo3(signature = (position, velocity=None))]
    fn track(&self, py: Python<'_>, position: Number, velocity: Option<Number>) -> Result<()> {
        self.call(py, |axis| axis.track(position.0, velocity.map(|it| it.0)))
    }

    /// Passes each position at its time, which counts from now, and holds the last.
    #[pyo3(signature = (times, positions, velocities=None))]
    fn follow_waypoints(
        &self,
        py: Python<'_>,
        times: Vec<Number>,
        positions: Vec<Number>,
        velocities: Option<Vec<Number>>,
    ) -> Result<Move> {
        let waypoints = waypoints(&times, &positions, velocities.as_deref())?;
        self.command(py, |axis| axis.follow_waypoints(&waypoints))
    }

    /// Moves towards `limit` at `speed` until it meets something, and then holds, pushing on it.
    ///
    /// It pushes with either a share of full `output` or a current in `amps`. Once the move is over,
    /// `position` says where. If it reaches `limit`, the move ends with `TalonError`.
    #[pyo3(signature = (limit, *, speed, output=None, amps=None))]
    fn press(
        &self,
        py: Python<'_>,
        limit: Number,
        speed: Number,
        output: Option<Number>,
        amps: Option<Number>,
    ) -> Result<Move> {
        let effort = match (output, amps) {
            (Some(output), None) => Effort::Output(output.0),
            (None, Some(amps)) => Effort::Amps(amps.0),
            _ => return Err(Exception::input("a press takes either output or amps")),
        };
        let slowed = self.handle.call(py, |open| self.member.slowed_to(open, speed.0))?;
        self.command(py, |axis| slowed.axis(axis.talon()).press(limit.0, effort))
    }

    /// Runs a profile from where the axis is, and holds its end. The sensor is not zeroed.
    fn run(&self, py: Python<'_>, profile: &Profile) -> Result<Move> {
        Move::run(py, &self.handle, std::slice::from_ref(&self.member), &[profile])
    }

    /// As `run`, straight after the moves and the queued profiles that it already has.
    fn queue(&self, py: Python<'_>, profile: &Profile) -> Result<Move> {
        let profile = profile.for_axis(&self.member)?;
        self.command(py, |axis| axis.queue(&profile))
    }

    /// Brakes within the limits, and holds where that ends, so that a load does not drop.
    fn stop(&self, py: Python<'_>) -> Result<Move> {
        self.command(py, talon_srx::Axis::stop)
    }

    /// Stops driving the motor at once. A lift then falls.
    fn neutral(&self, py: Python<'_>) -> Result<()> {
        self.call(py, |axis| {
            axis.talon().neutral();
            Ok(())
        })
    }

    /// Drives at a share of full output, from -1 to 1, until the next command.
    ///
    /// The axis's timeout does not apply to this, so guard it with `Robot.watchdog`.
    fn drive_output(&self, py: Python<'_>, output: Number) -> Result<()> {
        self.call(py, |axis| axis.talon().drive_output(output.0))
    }

    /// Homes it as the robot file says, and gives the distance that it went. It blocks.
    fn home(&self, py: Python<'_>) -> Result<f64> {
        self.drive_until_done(py, |open, member| Ok(open.robot.home(&member.name)?))
    }

    /// Says where the mechanism is now, in place of homing. It must not be moving or holding.
    fn set_position(&self, py: Python<'_>, position: Number) -> Result<()> {
        self.call(py, |axis| axis.talon().set_sensor_position(self.member.rotations(position)))
    }

    /// Allows moves again after a jam or a failed sensor, once that has been mended.
    fn clear_fault(&self, py: Python<'_>) -> Result<()> {
        self.call(py, |axis| {
            axis.talon().clear_fault();
            Ok(())
        })
    }

    /// Measures the mechanism, and gives it gains and a motor model. It blocks, and ends in neutral.
    ///
    /// It moves between where it rests and `travel` from there, so start a lift at its lowest. It
    /// uses up to `max_output` (0.8 unless given) for up to `time_limit` seconds (60 unless given).
    /// Set `arm` if gravity's pull goes with the angle. Ctrl-C latches the emergency stop.
    #[pyo3(signature = (travel, *, max_output=None, time_limit=None, arm=false))]
    fn tune(
        &self,
        py: Python<'_>,
        travel: Number,
        max_output: Option<Number>,
        time_limit: Option<Number>,
        arm: bool,
    ) -> Result<Tuning> {
        let mut tuner = Tuner::new(self.member.rotations(travel)).arm(arm);
        if let Some(max_output) = max_output {
            tuner = tuner.max_output(max_output.0);
        }
        if let Some(time_limit) = time_limit {
            tuner = tuner.time_limit(time_limit.seconds("time_limit")?);
        }
        Tuning::measure(py, &self.handle, &self.member, tuner)
    }

    fn __repr__(&self) -> String {
        format!("<Axis {}>", self.member.name)
    }
}
