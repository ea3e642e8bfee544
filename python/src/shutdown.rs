//! Closes every robot when the process ends.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use pyo3::prelude::*;
use signal_hook::consts::SIGTERM;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use crate::handle::Handle;

static ROBOTS: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

pub fn register(handle: &Arc<Handle>) {
    let mut robots = ROBOTS.lock();
    robots.retain(|robot| robot.strong_count() > 0);
    robots.push(Arc::downgrade(handle));
}

fn close(robots: &[Weak<Handle>]) {
    robots.iter().filter_map(Weak::upgrade).for_each(|robot| robot.close_and_log());
}

/// Closes every open robot.
#[pyfunction]
pub fn close_all(py: Python<'_>) {
    py.detach(|| close(&ROBOTS.lock()));
}

/// Makes SIGTERM close every robot before it ends the process. A handler in Python would not do,
/// since it never runs while the main thread is stuck in native code.
#[pyfunction]
pub fn close_all_on_sigterm() -> PyResult<()> {
    let mut signals = Signals::new([SIGTERM])?;
    std::thread::Builder::new().name("talon-sigterm".into()).spawn(move || {
        if signals.forever().next().is_some() {
            // Held to the end, so that the interpreter cannot exit first, with another status.
            let robots = ROBOTS.lock();
            close(&robots);
            _ = emulate_default_handler(SIGTERM);
        }
    })?;
    Ok(())
}
