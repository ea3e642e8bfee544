//! The crate's errors as the exceptions of `talon_srx._errors`.

use std::fmt::Display;

use pyo3::prelude::*;
use talon_srx::tune::TuneError;
use talon_srx::{Error, Fault};

use crate::names::name_of;

pyo3::import_exception!(talon_srx._errors, TalonError);
pyo3::import_exception!(talon_srx._errors, InputError);
pyo3::import_exception!(talon_srx._errors, LinkError);
pyo3::import_exception!(talon_srx._errors, FaultError);

pub type Result<T> = std::result::Result<T, Exception>;

/// An exception to raise. Making one does not need the interpreter.
pub struct Exception(PyErr);

impl Exception {
    pub fn refused(message: impl Display) -> Self {
        Self(TalonError::new_err(message.to_string()))
    }

    pub fn input(message: impl Display) -> Self {
        Self(InputError::new_err(message.to_string()))
    }

    fn fault(message: impl Display, fault: Fault) -> Self {
        Self(FaultError::new_err((message.to_string(), name_of(fault))))
    }
}

impl From<Error> for Exception {
    fn from(error: Error) -> Self {
        let cause = match &error {
            Error::InGroup { problem, .. } => problem,
            alone => alone,
        };
        if let Some(fault) = cause.fault() {
            return Self::fault(&error, fault);
        }
        match cause {
            Error::OutOfRange { .. }
            | Error::BadPoint { .. }
            | Error::BadWaypoint { .. }
            | Error::BadSetting { .. }
            | Error::BadFile { .. }
            | Error::EndsInMotion => Self::input(error),
            Error::NoSuchInterface { .. }
            | Error::InterfaceDown { .. }
            | Error::NoAnswer { .. }
            | Error::NotRestored { .. }
            | Error::Unconfirmed { .. } => Self(LinkError::new_err(error.to_string())),
            _ => Self::refused(error),
        }
    }
}

impl From<TuneError> for Exception {
    fn from(error: TuneError) -> Self {
        match error {
            TuneError::Talon(error) => error.into(),
            TuneError::Stopped(fault) => Self::fault(error, fault),
            _ => Self::refused(error),
        }
    }
}

impl From<PyErr> for Exception {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Exception> for PyErr {
    fn from(exception: Exception) -> Self {
        exception.0
    }
}
