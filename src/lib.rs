//! Drive a CTRE Talon SRX motor controller.
#![forbid(unsafe_code)]

mod config;
pub mod decode;
mod error;
mod fault;
mod firmware;
mod frame;
mod point;
pub mod profile;
mod time;
mod units;
mod wire;

pub use config::{
    Direction, Gains, LimitOverride, LimitSwitch, NeutralMode, Sensor, SetValue, StatusFrame,
};
pub use error::{Error, Result};
pub use fault::Fault;
pub use firmware::{Firmware, Framing};
pub use frame::{Frame, ParseFrameError};
pub use point::{Point, Slot};
pub use profile::Profile;
pub use units::{Position, ReportedPosition, ReportedVelocity, Velocity};
