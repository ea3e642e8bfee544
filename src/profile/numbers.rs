//! Points as plain numbers, so that one piece of arithmetic serves both kinds of unit.

use crate::{Point, Position, Velocity};

/// The units that all points of a profile share.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Units {
    Rotations,
    Native,
}

impl Units {
    pub(super) fn of_position(position: Position) -> Self {
        match position {
            Position::Rotations(_) => Self::Rotations,
            Position::Native(_) => Self::Native,
        }
    }

    pub(super) fn of_velocity(velocity: Velocity) -> Self {
        match velocity {
            Velocity::Rpm(_) => Self::Rotations,
            Velocity::Native(_) => Self::Native,
        }
    }

    /// The time in which a velocity of 1 covers a distance of 1.
    pub(super) fn velocity_period_ms(self) -> f64 {
        match self {
            Self::Rotations => 60_000.0,
            Self::Native => 100.0,
        }
    }

    /// A distance too small to matter to a mechanism.
    pub(super) fn negligible_distance(self) -> f64 {
        match self {
            Self::Rotations => 0.001,
            Self::Native => 2.0,
        }
    }

    /// The nearest position, unless the value is out of range.
    pub(super) fn position(self, value: f64) -> Option<Position> {
        match self {
            Self::Rotations => value.is_finite().then_some(Position::Rotations(value)),
            Self::Native => nearest_i32(value).map(Position::Native),
        }
    }

    /// The nearest velocity, unless the value is out of range.
    pub(super) fn velocity(self, value: f64) -> Option<Velocity> {
        match self {
            Self::Rotations => value.is_finite().then_some(Velocity::Rpm(value)),
            Self::Native => nearest_i32(value).map(Velocity::Native),
        }
    }
}

fn nearest_i32(value: f64) -> Option<i32> {
    let whole = value.round();
    (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&whole).then_some(whole as i32)
}

pub(super) fn distance(position: Position) -> f64 {
    match position {
        Position::Rotations(rotations) => rotations,
        Position::Native(units) => units.into(),
    }
}

pub(super) fn position(point: &Point) -> f64 {
    distance(point.position())
}

pub(super) fn velocity(point: &Point) -> f64 {
    match point.velocity() {
        Velocity::Rpm(rpm) => rpm,
        Velocity::Native(units) => units.into(),
    }
}
