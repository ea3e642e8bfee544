//! The native half of the Python package. The doc comments of its classes are their docstrings.
#![forbid(unsafe_code)]

mod arguments;
mod axis;
mod blocking;
mod errors;
mod event;
mod group;
mod handle;
mod log;
mod mechanism;
mod moves;
mod names;
mod profile;
mod recording;
mod robot;
mod shutdown;
mod tuning;
mod watchdog;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        axis::Axis,
        event::Event,
        group::Group,
        log::{take_log_records, wait_for_log_records},
        mechanism::Mechanism,
        moves::Move,
        profile::Profile,
        recording::Recording,
        robot::Robot,
        shutdown::{close_all, close_all_on_sigterm},
        tuning::Tuning,
        watchdog::Watchdog,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
