//! `Event`

use pyo3::prelude::*;
use talon_srx::robot::RobotFile;

use crate::names::name_of;

/// Something that happened on the robot's bus.
#[pyclass(frozen, get_all, module = "talon_srx")]
pub struct Event {
    /// "stopped", "caution", "recovered", "underrun", "trouble", "run_started", "run_finished" or
    /// "missed". Later versions may add more.
    kind: String,
    /// The name of the axis that it concerns, if any.
    axis: Option<String>,
    /// The number of the Talon that it concerns, if any.
    device: Option<u8>,
    /// For "stopped", the fault.
    fault: Option<String>,
    /// What happened, in words.
    message: String,
}

impl Event {
    pub fn new(event: talon_srx::Event, file: &RobotFile) -> Self {
        use talon_srx::Event::{Caution, Missed, Recovered, Stopped, Trouble};

        let device = event.device();
        let axis = device
            .and_then(|device| file.axes().iter().find(|axis| axis.devices().contains(&device)));
        let fault = match event {
            Stopped { cause, .. } => Some(name_of(cause)),
            _ => None,
        };
        let message = match event {
            Stopped { cause, .. } => cause.to_string(),
            Caution { caution, .. } => caution.to_string(),
            Recovered { position_lost: true, .. } => "recovered, but lost its position".into(),
            Trouble { kind, .. } => name_of(kind).replace('_', " "),
            Missed { count, .. } => format!("{count} events were missed"),
            _ => name_of(event).replace('_', " "),
        };
        Self { kind: name_of(event), axis: axis.map(|it| it.name.clone()), device, fault, message }
    }
}

#[pymethods]
impl Event {
    fn __repr__(&self) -> String {
        let subject = self.axis.as_deref().unwrap_or("the bus");
        format!("<Event {} of {subject}: {}>", self.kind, self.message)
    }
}
