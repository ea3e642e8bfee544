//! Generate, check, read and write motion profiles.

use std::sync::Arc;

use crate::Point;

/// A list of trajectory points. Cheap to clone.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    points: Arc<Vec<Point>>,
}

/// Why a profile could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// There are no points.
    #[error("a profile needs at least one point")]
    Empty,
}

impl Profile {
    /// A profile of these points.
    pub fn new(points: impl IntoIterator<Item = Point>) -> Result<Self, ProfileError> {
        let points: Vec<Point> = points.into_iter().collect();
        if points.is_empty() {
            return Err(ProfileError::Empty);
        }
        Ok(Self { points: Arc::new(points) })
    }

    /// The points, in order; never empty.
    pub fn points(&self) -> &[Point] {
        &self.points
    }
}
