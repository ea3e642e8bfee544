//! Waiting without the interpreter's lock, and with an ear for Ctrl-C.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use pyo3::prelude::*;

use crate::errors::{Exception, Result};

/// The longest between two looks for a signal.
pub const SLICE: Duration = Duration::from_millis(20);

/// Repeats `step`, which blocks for up to a [`SLICE`], until it gives something. If a signal's handler
/// raises an exception first, `on_interrupt` is called.
pub fn wait<T: Send>(
    py: Python<'_>,
    mut step: impl FnMut() -> Option<Result<T>> + Send,
    on_interrupt: impl FnOnce() + Send,
) -> Result<T> {
    loop {
        if let Some(outcome) = py.detach(&mut step) {
            return outcome;
        }
        if let Err(interrupt) = py.check_signals() {
            py.detach(on_interrupt);
            return Err(interrupt.into());
        }
    }
}

/// A call of the crate that cannot be made in slices, and so has a thread of its own.
pub struct Job<T>(Receiver<Result<T>>);

impl<T: Send + 'static> Job<T> {
    pub fn start(call: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        let thread = std::thread::Builder::new().name("talon-call".into());
        thread.spawn(move || drop(sender.send(call()))).map_err(PyErr::from)?;
        Ok(Self(receiver))
    }

    /// Its outcome, if that comes within a [`SLICE`].
    pub fn outcome(&self) -> Option<Result<T>> {
        match self.0.recv_timeout(SLICE) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Err(Exception::refused("the call's thread panicked")))
            }
        }
    }
}
