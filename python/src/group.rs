//! `Group`

use std::sync::Arc;

use pyo3::prelude::*;
use talon_srx::Axis;

use crate::arguments::{Number, require_length, waypoints};
use crate::axis::Member;
use crate::errors::{Exception, Result};
use crate::handle::Handle;
use crate::moves::Move;
use crate::profile::Profile;

/// Axes that take their commands in the same step, such as a drivetrain's two sides.
///
/// Each command is that of `Axis`, with one entry for each axis. If one entry is refused, no axis is
/// touched. A fault in one stops them all.
#[pyclass(frozen, module = "talon_srx")]
pub struct Group {
    handle: Arc<Handle>,
    members: Vec<Member>,
}

impl Group {
    pub fn new(handle: Arc<Handle>, members: Vec<Member>) -> Result<Self> {
        if members.is_empty() {
            return Err(Exception::input("a group needs at least one axis"));
        }
        Ok(Self { handle, members })
    }

    fn require_one_each<T>(&self, what: &str, list: &[T]) -> Result<()> {
        require_length(what, list, self.members.len(), "axis")
    }

    fn call<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&[Axis]) -> talon_srx::Result<T> + Send,
    ) -> Result<T> {
        self.handle.call(py, |open| {
            let axes = self.members.iter().map(|member| member.axis(open));
            Ok(call(&axes.collect::<Result<Vec<_>>>()?)?)
        })
    }

    fn command(
        &self,
        py: Python<'_>,
        command: impl FnOnce(&[Axis]) -> talon_srx::Result<Vec<talon_srx::Move>> + Send,
    ) -> Result<Move> {
        Ok(Move::of_moves(&self.handle, &self.members, self.call(py, command)?))
    }
}

fn paired<'a>(axes: &'a [Axis], numbers: &[Number]) -> Vec<(&'a Axis, f64)> {
    axes.iter().zip(numbers.iter().map(|number| number.0)).collect()
}

#[pymethods]
impl Group {
    /// Moves each axis to its goal, slowing the quicker ones so that all arrive together.
    fn move_to(&self, py: Python<'_>, goals: Vec<Number>) -> Result<Move> {
        self.require_one_each("goals", &goals)?;
        self.command(py, |axes| Axis::move_together(&paired(axes, &goals)))
    }

    /// Gives each axis its velocity.
    fn run_at(&self, py: Python<'_>, velocities: Vec<Number>) -> Result<Move> {
        self.require_one_each("velocities", &velocities)?;
        self.command(py, |axes| Axis::run_together(&paired(axes, &velocities)))
    }

    /// Gives each axis its setpoint.
    #[pyo3(signature = (positions, velocities=None))]
    fn track(
        &self,
        py: Python<'_>,
        positions: Vec<Number>,
        velocities: Option<Vec<Number>>,
    ) -> Result<()> {
        self.require_one_each("positions", &positions)?;
        if let Some(velocities) = &velocities {
            self.require_one_each("velocities", velocities)?;
        }
        self.call(py, |axes| {
            let setpoints = axes.iter().enumerate().map(|(index, axis)| {
                (axis, positions[index].0, velocities.as_ref().map(|all| all[index].0))
            });
            Axis::track_together(&Vec::from_iter(setpoints))
        })
    }

    /// Passes through waypoints. `positions` and `velocities` have a row for each time, and a
    /// column for each axis.
    #[pyo3(signature = (times, positions, velocities=None))]
    fn follow_waypoints(
        &self,
        py: Python<'_>,
        times: Vec<Number>,
        positions: Vec<Vec<Number>>,
        velocities: Option<Vec<Vec<Number>>>,
    ) -> Result<Move> {
        for row in positions.iter().chain(velocities.iter().flatten()) {
            self.require_one_each("a row of waypoints", row)?;
        }
        let list_of = |index: usize| {
            let column = |rows: &[Vec<Number>]| Vec::from_iter(rows.iter().map(|row| row[index]));
            waypoints(&times, &column(&positions), velocities.as_deref().map(column).as_deref())
        };
        let lists = (0..self.members.len()).map(list_of).collect::<Result<Vec<_>>>()?;
        self.command(py, |axes| {
            let lists = axes.iter().zip(lists.iter().map(Vec::as_slice));
            Axis::follow_waypoints_together(&Vec::from_iter(lists))
        })
    }

    /// Starts a profile on each axis at once.
    fn run(&self, py: Python<'_>, profiles: Vec<Py<Profile>>) -> Result<Move> {
        self.require_one_each("profiles", &profiles)?;
        Move::run(py, &self.handle, &self.members, &Vec::from_iter(profiles.iter().map(Py::get)))
    }

    /// Brakes every axis, and holds.
    fn stop(&self, py: Python<'_>) -> Result<Move> {
        self.command(py, |axes| Axis::stop_together(&Vec::from_iter(axes)))
    }

    fn __repr__(&self) -> String {
        let names = Vec::from_iter(self.members.iter().map(|member| &*member.name));
        format!("<Group {}>", names.join(", "))
    }
}
