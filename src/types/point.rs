//! One trajectory point.

use crate::{Position, Velocity};

/// One of the Talon's sets of gains.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Slot {
    /// The first set, and the default.
    #[default]
    Zero,
    /// The second set.
    One,
    /// The third set, which firmware 10.x lacks. The [host's player](crate::Player::Host) keeps it
    /// for its copy of slot 0.
    Two,
    /// The fourth set, likewise. The host's player keeps it for its copy of slot 1.
    Three,
}

impl Slot {
    pub(crate) const ALL: [Self; 4] = [Self::Zero, Self::One, Self::Two, Self::Three];

    /// Its number, from 0 to 3.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// The slot with this number, if there is one.
    pub fn from_number(number: u8) -> Option<Self> {
        Self::ALL.get(usize::from(number)).copied()
    }
}

/// Where the mechanism should be, and how fast it should move, for the next few milliseconds.
///
/// A point is checked when it is pushed or run, since what fits depends on the sensor.
///
/// ```
/// use talon_srx::{Point, Slot};
///
/// let end = Point::rotations(5.0, 0.0, 10).with_slot(Slot::One).with_last(true);
/// assert!(end.is_last());
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[doc(alias = "TrajectoryPoint")]
pub struct Point {
    position: Position,
    velocity: Velocity,
    #[cfg_attr(feature = "serde", serde(deserialize_with = "at_least_1"))]
    duration_ms: u32,
    #[cfg_attr(feature = "serde", serde(default))]
    slot: Slot,
    #[cfg_attr(feature = "serde", serde(default))]
    velocity_only: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    is_last: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    zero_position: bool,
}

#[cfg(feature = "serde")]
fn at_least_1<'de, D: serde::Deserializer<'de>>(from: D) -> Result<u32, D::Error> {
    <u32 as serde::Deserialize>::deserialize(from).map(|duration_ms| duration_ms.max(1))
}

impl Point {
    /// The longest that a point can last.
    pub const MAX_DURATION_MS: u32 = 255;

    /// A point in slot 0 with no flag set. A duration of 0 means 1 ms, as it does to the Talon.
    pub const fn new(position: Position, velocity: Velocity, duration_ms: u32) -> Self {
        Self {
            position,
            velocity,
            duration_ms: if duration_ms == 0 { 1 } else { duration_ms },
            slot: Slot::Zero,
            velocity_only: false,
            is_last: false,
            zero_position: false,
        }
    }

    /// A point in rotations and RPM.
    pub const fn rotations(rotations: f64, rpm: f64, duration_ms: u32) -> Self {
        Self::new(Position::Rotations(rotations), Velocity::Rpm(rpm), duration_ms)
    }

    /// A point in the sensor's units, and those units per 100 ms.
    pub const fn native(units: i32, units_per_100ms: i32, duration_ms: u32) -> Self {
        Self::new(Position::Native(units), Velocity::Native(units_per_100ms), duration_ms)
    }

    /// The same point at another position.
    #[must_use]
    pub const fn with_position(self, position: Position) -> Self {
        Self { position, ..self }
    }

    /// The same point at another velocity.
    #[must_use]
    pub const fn with_velocity(self, velocity: Velocity) -> Self {
        Self { velocity, ..self }
    }

    /// Chooses the gains that follow this point.
    #[must_use]
    pub const fn with_slot(self, slot: Slot) -> Self {
        Self { slot, ..self }
    }

    /// Drives the feed-forward alone, so that no sensor is needed. The executer of firmware 11.x
    /// lacks this; the [host's player](crate::Player::Host) has it.
    #[must_use]
    pub const fn with_velocity_only(self, velocity_only: bool) -> Self {
        Self { velocity_only, ..self }
    }

    /// Makes the Talon stay on this point. A managed run sets this on its final point by itself.
    #[must_use]
    pub const fn with_last(self, is_last: bool) -> Self {
        Self { is_last, ..self }
    }

    /// Sets the sensor to 0 when this point begins, so that positions count from there.
    #[must_use]
    pub const fn with_zero_position(self, zero_position: bool) -> Self {
        Self { zero_position, ..self }
    }

    /// The target position.
    pub const fn position(&self) -> Position {
        self.position
    }

    /// The velocity that is fed forward.
    pub const fn velocity(&self) -> Velocity {
        self.velocity
    }

    /// How long the point lasts; at least 1.
    pub const fn duration_ms(&self) -> u32 {
        self.duration_ms
    }

    /// The gains that follow this point.
    pub const fn slot(&self) -> Slot {
        self.slot
    }

    /// See [`with_velocity_only`](Self::with_velocity_only).
    pub const fn is_velocity_only(&self) -> bool {
        self.velocity_only
    }

    /// See [`with_last`](Self::with_last).
    pub const fn is_last(&self) -> bool {
        self.is_last
    }

    /// See [`with_zero_position`](Self::with_zero_position).
    pub const fn zeroes_position(&self) -> bool {
        self.zero_position
    }
}
