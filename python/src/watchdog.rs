//! `Watchdog`

use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors::{Exception, Result};
use crate::handle::Handle;

/// Proof that the program is alive. It stays armed whether or not this is kept, and a blocking call
/// does not feed it.
#[pyclass(frozen, module = "talon_srx")]
pub struct Watchdog {
    handle: Arc<Handle>,
}

impl Watchdog {
    pub fn arm(py: Python<'_>, handle: &Arc<Handle>, timeout: Duration) -> Result<Self> {
        handle.call(py, |open| {
            *open.watchdog.lock() = Some(open.robot.bus().watchdog(timeout)?);
            Ok(Self { handle: handle.clone() })
        })
    }
}

#[pymethods]
impl Watchdog {
    /// Restarts the timeout. If that had run out, the motors were stopped, and it raises `FaultError`.
    fn feed(&self, py: Python<'_>) -> Result<()> {
        self.handle.call(py, |open| match &*open.watchdog.lock() {
            Some(watchdog) => Ok(watchdog.feed()?),
            None => Err(Exception::refused("the watchdog is disarmed, and guards nothing")),
        })
    }

    /// Turns it off.
    fn disarm(&self, py: Python<'_>) -> Result<()> {
        self.handle.call(py, |open| {
            open.watchdog.lock().take().into_iter().for_each(talon_srx::Watchdog::disarm);
            Ok(())
        })
    }
}
