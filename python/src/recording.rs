//! `Recording`

use std::path::Path;

use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::Result;
use crate::handle::{Open, SharedRecording};

/// Axes that are being recorded, until `finish`, the end of its `with` block or the robot's closing.
#[pyclass(frozen, module = "talon_srx")]
pub struct Recording(SharedRecording);

impl Recording {
    pub fn start(open: &Open, path: &Path, names: Option<Vec<String>>) -> Result<Self> {
        let names = names.unwrap_or_else(|| open.robot.names().map(String::from).collect());
        let axes = names.iter().map(|name| open.robot.axis(name));
        let axes = axes.collect::<talon_srx::Result<Vec<_>>>()?;
        let recording = talon_srx::Recording::start(path, &Vec::from_iter(&axes))?;
        let shared = SharedRecording::new(Mutex::new(Some(recording)));
        let mut recordings = open.recordings.lock();
        recordings.retain(|recording| recording.lock().is_some());
        recordings.push(shared.clone());
        Ok(Self(shared))
    }
}

#[pymethods]
impl Recording {
    /// Writes the last rows. Samples that were lost to a slow disk are logged as a warning.
    fn finish(&self, py: Python<'_>) -> Result<()> {
        let lost =
            py.detach(|| self.0.lock().take().map_or(Ok(0), talon_srx::Recording::finish))?;
        if lost > 0 {
            tracing::warn!("the recording lost {lost} samples to a slow disk");
        }
        Ok(())
    }

    fn __enter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> Result<()> {
        self.finish(py)
    }
}
