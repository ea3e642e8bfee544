//! Positions and velocities, as callers state them.

/// A position or a distance.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Position {
    /// Rotations of the mechanism, converted through the selected sensor and the gear ratio.
    Rotations(f64),
    /// The sensor's own units.
    Native(i32),
}

/// A velocity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Velocity {
    /// Rotations of the mechanism per minute.
    Rpm(f64),
    /// The sensor's own units per 100 ms.
    Native(i32),
}
