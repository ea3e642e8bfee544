//! Why a profile could not be made.

/// Why a profile could not be made. Every index counts from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// There are no points.
    #[error("a profile needs at least one point")]
    Empty,

    /// There would be more than [`Profile::MAX_POINTS`](super::Profile::MAX_POINTS).
    #[error("a profile holds at most 1,000,000 points; use longer points or a shorter profile")]
    TooManyPoints,

    /// A position or a velocity is NaN or infinite.
    #[error("point {index} has a position or a velocity that is not a finite number")]
    #[non_exhaustive]
    NotFinite {
        /// The point.
        index: usize,
    },

    /// A point lasts more than 255 ms.
    #[error("point {index} lasts {duration_ms} ms, over the limit of 255 ms; split it")]
    #[non_exhaustive]
    DurationTooLong {
        /// The point.
        index: usize,
        /// Its duration.
        duration_ms: u32,
    },

    /// A point before the final one is marked last.
    #[error("point {index} is marked last, so the points after it would never run; clear the flag")]
    #[non_exhaustive]
    EarlyLast {
        /// The point.
        index: usize,
    },

    /// Rotations and native units meet in one profile.
    #[error("point {index} mixes rotations with native units; use one or the other throughout")]
    #[non_exhaustive]
    MixedUnits {
        /// The first point that differs from the position of point 0, or from an offset.
        index: usize,
    },

    /// Moving or mirroring a point took it out of the range of its number type.
    #[error("point {index} would be too large to represent")]
    #[non_exhaustive]
    Overflow {
        /// The point.
        index: usize,
    },

    /// An entry in a list of positions or velocities lasts no time.
    #[error("entry {index} lasts 0 ms; give it at least 1 ms or leave it out")]
    #[non_exhaustive]
    ZeroDwell {
        /// The entry.
        index: usize,
    },

    /// A join, an offset or `absolute` would follow positions from an unknown place.
    #[error(
        "the position is unknown after a velocity-only point, so point {index} must zero the \
         sensor"
    )]
    #[non_exhaustive]
    UnknownPosition {
        /// The point after the velocity-only one.
        index: usize,
    },

    /// An argument is out of range.
    #[error("the {name} must be {expected}, not {}", crate::error::spelt(*value))]
    #[non_exhaustive]
    InvalidArgument {
        /// What the argument is, in words.
        name: &'static str,
        /// What was given.
        value: f64,
        /// What is allowed, in words.
        expected: &'static str,
    },
}
