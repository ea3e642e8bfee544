//! Generate, check, read and write motion profiles.
//!
//! | to get | use |
//! |---|---|
//! | a move from the five numbers of CTRE's manual | [`FilteredMove`] |
//! | a move within limits of speed, acceleration and jerk | [`LimitedMove`] |
//! | positions with dwell times | [`Profile::from_positions`] |
//! | a waveform that needs no sensor | [`Profile::from_velocities`] |
//! | points of your own | [`Profile::new`] |
//! | a CSV file or a source-code array | `ReadOptions`, with the feature `files` |
//!
//! ```
//! use talon_srx::profile::FilteredMove;
//!
//! let out = FilteredMove::rotations(5.0).top_speed_rps(4.0).ramp_ms(400).generate()?;
//! let out_and_back = out.join(&out.mirror()?)?;
//! assert!(out_and_back.warnings().is_empty());
//! # Ok::<(), talon_srx::profile::ProfileError>(())
//! ```

mod dwells;
mod edit;
mod error;
#[cfg(feature = "files")]
mod file;
mod filtered_move;
mod limited_move;
mod numbers;
mod shape;
mod warning;

use std::sync::Arc;
use std::time::Duration;

pub use error::ProfileError;
#[cfg(feature = "files")]
pub use file::{
    Assumption, Column, DurationUnit, PositionUnit, ProfileFile, ReadError, ReadErrorKind,
    ReadOptions, Setting, VelocityUnit,
};
pub use filtered_move::FilteredMove;
pub use limited_move::LimitedMove;
pub use warning::Warning;

use crate::Point;
use numbers::Units;

/// A checked list of trajectory points. Cheap to clone.
///
/// Whether positions and velocities fit the Talon's fields depends on the sensor, so that is
/// checked when the profile is run.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    points: Arc<Vec<Point>>,
}

impl Profile {
    /// The most points that a profile can hold.
    pub const MAX_POINTS: usize = 1_000_000;

    /// A profile of these points.
    ///
    /// ```
    /// use talon_srx::{Point, Profile};
    ///
    /// let profile = Profile::new([Point::rotations(0.0, 0.0, 10), Point::rotations(0.1, 0.0, 40)])?;
    /// assert_eq!(profile.duration().as_millis(), 50);
    /// # Ok::<(), talon_srx::profile::ProfileError>(())
    /// ```
    ///
    /// # Errors
    /// There are no points or more than [`MAX_POINTS`](Self::MAX_POINTS); or a point is not
    /// finite, lasts over 255 ms, is marked last without being so, or mixes rotations with native
    /// units.
    pub fn new(points: impl IntoIterator<Item = Point>) -> Result<Self, ProfileError> {
        let points = collect_bounded(points)?;
        let units = Units::of_position(points[0].position());
        for (index, point) in points.iter().enumerate() {
            if Units::of_position(point.position()) != units
                || Units::of_velocity(point.velocity()) != units
            {
                return Err(ProfileError::MixedUnits { index });
            }
            if !numbers::position(point).is_finite() || !numbers::velocity(point).is_finite() {
                return Err(ProfileError::NotFinite { index });
            }
            let duration_ms = point.duration_ms();
            if duration_ms > Point::MAX_DURATION_MS {
                return Err(ProfileError::DurationTooLong { index, duration_ms });
            }
            if point.is_last() && index + 1 != points.len() {
                return Err(ProfileError::EarlyLast { index });
            }
        }
        Ok(Self { points: Arc::new(points) })
    }

    /// The points, in order; never empty.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// How long the points last together.
    pub fn duration(&self) -> Duration {
        Duration::from_millis(self.points.iter().map(|point| u64::from(point.duration_ms())).sum())
    }

    fn units(&self) -> Units {
        Units::of_position(self.points[0].position())
    }

    fn final_point(&self) -> &Point {
        &self.points[self.points.len() - 1]
    }
}

/// A profile is its list of points.
#[cfg(feature = "serde")]
impl serde::Serialize for Profile {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.points().serialize(to)
    }
}

/// The points are checked as [`Profile::new`] checks them.
#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Profile {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::new(Vec::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

/// Collects 1 to `MAX_POINTS` items, and never reads more than one past that.
fn collect_bounded<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>, ProfileError> {
    let items = items.into_iter();
    if items.size_hint().0 > Profile::MAX_POINTS {
        return Err(ProfileError::TooManyPoints);
    }
    let items: Vec<T> = items.take(Profile::MAX_POINTS + 1).collect();
    match items.len() {
        0 => Err(ProfileError::Empty),
        1..=Profile::MAX_POINTS => Ok(items),
        _ => Err(ProfileError::TooManyPoints),
    }
}
