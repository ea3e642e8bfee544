//! The generator of an axis's motion. It is pure: it knows no Talon, and is given each step's length.
//!
//! It keeps one *reference*, the position, velocity and acceleration that the mechanism should have.
//! Each step moves that towards a *target*, within the limits of motion and of travel. A command only
//! replaces the target. All is in rotations and seconds.

mod generator;
mod path;
mod pursuit;
mod setpoints;
#[cfg(test)]
mod tests;
mod trajectory;

pub(crate) use generator::{Generator, Target, Travel};
pub(crate) use path::{Bounds, Motion, Path};
pub(crate) use setpoints::{Setpoint, Setpoints};
pub(crate) use trajectory::{Knot, Trajectory};
