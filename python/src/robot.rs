//! `Robot`

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use talon_srx::robot::RobotFile;
use talon_srx::sim::Simulator;
use talon_srx::{Bus, TalonOptions};

use crate::arguments::Number;
use crate::axis::{Axis, Member};
use crate::blocking::{Job, SLICE, wait};
use crate::errors::Result;
use crate::event::Event;
use crate::group::Group;
use crate::handle::{Handle, Open};
use crate::mechanism::Mechanism;
use crate::recording::Recording;
use crate::watchdog::Watchdog;
use crate::{log, shutdown};

/// Every axis of a robot file, set up and neutral. Use it in a `with` block, which closes it.
#[pyclass(frozen, module = "talon_srx")]
pub struct Robot {
    handle: Arc<Handle>,
}

impl Robot {
    fn set_up(
        py: Python<'_>,
        open: impl FnOnce() -> Result<talon_srx::Robot> + Send + 'static,
    ) -> Result<Self> {
        log::subscribe();
        py.import("talon_srx._process")?.call_method0("prepare")?;
        let job = Job::start(|| {
            let handle = Arc::new(Handle::new(open()?));
            shutdown::register(&handle);
            Ok(handle)
        })?;
        // Nothing moves meanwhile, and a robot that nobody waits for is dropped.
        Ok(Self { handle: wait(py, || job.outcome(), || ())? })
    }
}

#[pymethods]
impl Robot {
    /// Opens the file's interface, and sets every Talon up. Nothing moves.
    ///
    /// `fault_timeout` is how long a driven Talon may go without our frames before that is a
    /// fault. Raise it from 0.095 s only for `talon sim` on a slow machine.
    #[staticmethod]
    #[pyo3(signature = (path, *, fault_timeout=None))]
    fn open(py: Python<'_>, path: PathBuf, fault_timeout: Option<Number>) -> Result<Self> {
        let timeout = fault_timeout.map(|it| it.seconds("fault_timeout")).transpose()?;
        let options = timeout.into_iter().fold(TalonOptions::new(), TalonOptions::fault_timeout);
        Self::set_up(py, move || {
            let bus = Bus::open(RobotFile::read(&path)?.interface())?;
            Ok(talon_srx::Robot::open_on(&bus, path, options)?)
        })
    }

    /// As `open`, on simulated mechanisms.
    ///
    /// Unless `real_time` is set, time passes only in calls that block, such as `Robot.sleep` and
    /// `Move.wait`, and it passes as fast as it can be simulated.
    #[staticmethod]
    #[pyo3(signature = (path, *, real_time=false))]
    fn simulate(py: Python<'_>, path: PathBuf, real_time: bool) -> Result<Self> {
        Self::set_up(py, move || {
            let simulator = if real_time { Simulator::real_time()? } else { Simulator::new() };
            Ok(talon_srx::Robot::simulate_on(&simulator, path)?)
        })
    }

    /// Leaves every motor undriven, ends the recordings and closes the Talons.
    ///
    /// It then raises `LinkError` if a Talon could not be given back a setting that was borrowed.
    fn close(&self, py: Python<'_>) -> Result<()> {
        let closed = py.detach(|| self.handle.close());
        py.import("talon_srx._process")?.call_method0("forward_log_records")?;
        Ok(closed?)
    }

    fn __enter__(this: Bound<'_, Self>) -> Result<Bound<'_, Self>> {
        this.get().handle.call(this.py(), |_| Ok(()))?;
        Ok(this)
    }

    #[pyo3(signature = (*exception))]
    fn __exit__(&self, py: Python<'_>, exception: &Bound<'_, PyTuple>) -> Result<()> {
        // A failure to close must not take the place of the fault that caused it.
        if exception.iter().any(|part| !part.is_none()) {
            py.detach(|| self.handle.close_and_log());
        }
        self.close(py)
    }

    /// The names of its axes, in the file's order.
    #[getter]
    fn names(&self, py: Python<'_>) -> Result<Vec<String>> {
        self.handle.call(py, |open| Ok(open.robot.names().map(String::from).collect()))
    }

    /// The axis with this name.
    ///
    /// With a `timeout`, here or in the file, it brakes and holds when `run_at` has not been called
    /// again for that many seconds.
    #[pyo3(signature = (name, *, timeout=None))]
    fn axis(&self, py: Python<'_>, name: &str, timeout: Option<Number>) -> Result<Axis> {
        let member = self.handle.call(py, |open| Member::new(open, name, timeout))?;
        Ok(Axis { handle: self.handle.clone(), member })
    }

    /// The axes with these names, to be commanded together. `timeout` is as for `axis`.
    #[pyo3(signature = (*names, timeout=None))]
    fn group(&self, py: Python<'_>, names: Vec<String>, timeout: Option<Number>) -> Result<Group> {
        let members = self
            .handle
            .call(py, |open| names.iter().map(|name| Member::new(open, name, timeout)).collect())?;
        Group::new(self.handle.clone(), members)
    }

    /// The simulated mechanism of an axis, to check, load or break. Only `simulate` has them.
    fn mechanism(&self, py: Python<'_>, name: &str) -> Result<Mechanism> {
        self.handle.call(py, |open| Mechanism::new(&open.robot, name))
    }

    /// Whether its Talons are known to be simulated.
    #[getter]
    fn is_simulated(&self, py: Python<'_>) -> Result<bool> {
        self.handle.call(py, |open| Ok(open.robot.is_simulated()))
    }

    /// Seconds on the robot's clock.
    #[getter]
    fn time(&self, py: Python<'_>) -> Result<f64> {
        self.handle.call(py, |open| Ok(open.robot.bus().now().as_secs_f64()))
    }

    /// Sleeps on the robot's clock. A loop that is paced by this runs unchanged in a simulation.
    fn sleep(&self, py: Python<'_>, seconds: Number) -> Result<()> {
        let span = seconds.seconds("the time to sleep")?;
        let bus = self.handle.call(py, |open| Ok(open.robot.bus().clone()))?;
        let end = bus.now().saturating_add(span);
        let step = || {
            bus.sleep(end.saturating_sub(bus.now()).min(SLICE));
            match self.handle.borrow() {
                Ok(_) => (bus.now() >= end).then_some(Ok(())),
                Err(closed) => Some(Err(closed)),
            }
        };
        wait(py, step, || ())
    }

    /// What has happened since the last call. It keeps 256 events, and counts those that it misses.
    fn events(&self, py: Python<'_>) -> Result<Vec<Event>> {
        self.handle.call(py, |open| {
            Ok(open.events.try_iter().map(|event| Event::new(event, open.robot.file())).collect())
        })
    }

    /// Leaves every motor on the bus undriven, from any thread, and refuses motion until it is reset.
    ///
    /// It is software: it does not replace a switch that cuts the power.
    fn emergency_stop(&self, py: Python<'_>) -> Result<()> {
        self.handle.call(py, |open| {
            open.robot.bus().emergency_stop();
            Ok(())
        })
    }

    /// Allows motion again. Nothing moves until it is commanded.
    fn reset_emergency_stop(&self, py: Python<'_>) -> Result<()> {
        // A tuning that was stopped must have ended, or it could drive on.
        let try_reset = |open: &Open| {
            let bus = open.robot.bus();
            if open.is_tuning() && bus.is_emergency_stopped() {
                std::thread::sleep(SLICE);
                return None;
            }
            bus.reset_emergency_stop();
            Some(())
        };
        wait(py, || self.handle.borrow().map(|open| try_reset(&open)).transpose(), || ())
    }

    /// Whether the emergency stop is latched.
    #[getter]
    fn is_emergency_stopped(&self, py: Python<'_>) -> Result<bool> {
        self.handle.call(py, |open| Ok(open.robot.bus().is_emergency_stopped()))
    }

    /// Arms the bus's one watchdog, which leaves every motor undriven unless it is fed in time.
    fn watchdog(&self, py: Python<'_>, timeout: Number) -> Result<Watchdog> {
        Watchdog::arm(py, &self.handle, timeout.seconds("the watchdog's timeout")?)
    }

    /// Starts to record the named axes, or all, to a CSV file that `talon plot` reads.
    #[pyo3(signature = (path, *, axes=None))]
    fn record(
        &self,
        py: Python<'_>,
        path: PathBuf,
        axes: Option<Vec<String>>,
    ) -> Result<Recording> {
        self.handle.call(py, |open| Recording::start(open, &path, axes))
    }
}
