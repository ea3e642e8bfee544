//! `Mechanism`

use pyo3::prelude::*;
use talon_srx::Robot;
use talon_srx::sim::{SensorFault, SimTalon};

use crate::arguments::{Number, one_of};
use crate::errors::Result;

const SENSOR_FAULTS: &[(&str, SensorFault)] = &[
    ("reversed", SensorFault::Reversed),
    ("dead", SensorFault::Dead),
    ("noisy", SensorFault::Noisy),
];

/// A simulated mechanism with its leading Talon: the truth to check against, and faults to inject.
///
/// It can still be read once its robot is closed.
#[pyclass(frozen, module = "talon_srx")]
pub struct Mechanism {
    talon: SimTalon,
    units_per_rotation: f64,
}

impl Mechanism {
    pub fn new(robot: &Robot, name: &str) -> Result<Self> {
        let units_per_rotation = robot.file().axis(name)?.units_per_rotation;
        Ok(Self { talon: robot.mechanism(name)?, units_per_rotation })
    }
}

#[pymethods]
impl Mechanism {
    /// How far it really is from where it started, in the axis's unit, whatever the sensor says.
    #[getter]
    fn position(&self) -> f64 {
        self.talon.rotations() * self.units_per_rotation
    }

    /// Its real velocity.
    #[getter]
    fn velocity(&self) -> f64 {
        self.talon.rpm() / 60.0 * self.units_per_rotation
    }

    /// The output on the motor's leads, from -1 to 1.
    #[getter]
    fn output(&self) -> f64 {
        self.talon.output()
    }

    /// Adds a steady load against forward motion, as a share of the stall torque from -1 to 1.
    fn set_load(&self, share: Number) -> Result<()> {
        Ok(self.talon.set_load(share.0)?)
    }

    /// Stops the shaft dead, or frees it.
    fn set_jammed(&self, jammed: bool) {
        self.talon.set_jammed(jammed);
    }

    /// Makes the sensor "reversed", "dead" or "noisy", or mends it with `None`.
    fn set_sensor_fault(&self, fault: Option<&str>) -> Result<()> {
        let fault = fault.map(|word| one_of("the sensor's fault", word, SENSOR_FAULTS));
        self.talon.set_sensor_fault(fault.transpose()?.unwrap_or_default());
        Ok(())
    }

    /// Mends or cuts the Talon's CAN wire.
    fn set_connected(&self, connected: bool) {
        self.talon.set_connected(connected);
    }

    /// Cuts the Talon's power, and restores it at once.
    fn reboot(&self) {
        self.talon.reboot();
    }
}
