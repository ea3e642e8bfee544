//! Python's values as the crate's.

use std::time::Duration;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;
use talon_srx::Waypoint;

use crate::errors::{Exception, Result};

/// Any real number but a truth value: `drive_output(button)` must not mean full output.
#[derive(Clone, Copy)]
pub struct Number(pub f64);

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if !object.is_instance_of::<PyFloat>() {
            // By name, since NumPy's are no subclass of Python's.
            let name = object.get_type().name()?;
            if name == "bool" || name == "bool_" {
                return Err(PyTypeError::new_err("must be real number, not bool"));
            }
        }
        object.extract().map(Self)
    }
}

impl Number {
    pub fn seconds(self, what: &str) -> Result<Duration> {
        Duration::try_from_secs_f64(self.0).map_err(|_| {
            Exception::input(format!("{what} must be seconds from 0 on, not {:?}", self.0))
        })
    }

    /// A point's duration, which the Talon counts in milliseconds.
    pub fn whole_ms(self, what: &str) -> Result<u32> {
        /// Allows for the rounding of a 32-bit float.
        const TOLERANCE_MS: f64 = 1e-4;
        let ms = self.0 * 1000.0;
        let is_whole = (ms - ms.round()).abs() < TOLERANCE_MS;
        if is_whole && (1.0..=u32::MAX.into()).contains(&ms.round()) {
            return Ok(ms.round() as u32);
        }
        Err(Exception::input(format!(
            "{what} is in seconds, and must be a multiple of 0.001 from 0.001 on, not {:?}",
            self.0
        )))
    }
}

pub fn require_length<T>(what: &str, list: &[T], length: usize, each: &str) -> Result<()> {
    if list.len() == length {
        return Ok(());
    }
    let given = list.len();
    Err(Exception::input(format!("{what} needs one entry for each {each}: {length}, not {given}")))
}

/// The value that `word` names.
pub fn one_of<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let chosen = choices.iter().find(|(name, _)| *name == word);
    chosen.map(|(_, value)| *value).ok_or_else(|| {
        let names = Vec::from_iter(choices.iter().map(|(name, _)| *name)).join(", ");
        Exception::input(format!("{what} must be one of {names}, not {word:?}"))
    })
}

pub fn waypoints(
    times: &[Number],
    positions: &[Number],
    velocities: Option<&[Number]>,
) -> Result<Vec<Waypoint>> {
    require_length("positions", positions, times.len(), "time")?;
    if let Some(velocities) = velocities {
        require_length("velocities", velocities, times.len(), "time")?;
    }
    let waypoint = |index: usize| {
        let time = times[index].seconds(&format!("the time of waypoint {index}"))?;
        let waypoint = Waypoint::new(time, positions[index].0);
        Ok(velocities.map_or(waypoint, |velocities| waypoint.with_velocity(velocities[index].0)))
    };
    (0..times.len()).map(waypoint).collect()
}
