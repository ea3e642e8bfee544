//! Drive a CTRE Talon SRX motor controller.
#![forbid(unsafe_code)]

mod point;
pub mod profile;
mod units;

pub use point::{Point, Slot};
pub use profile::Profile;
pub use units::{Position, Velocity};
