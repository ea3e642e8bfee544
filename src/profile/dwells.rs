//! Profiles that hold each of a list of values for a time.

use super::{Profile, ProfileError, collect_bounded};
use crate::{Point, Position, Velocity};

/// Shorter points are hard to stream fast enough.
const SHORTEST_COMMON_MS: u32 = 5;

impl Profile {
    /// Servos to each position in turn, and stays for its dwell in milliseconds.
    ///
    /// The positions are absolute: no point zeroes the sensor. Each change of position is a step
    /// that the gains alone must follow, so [`warnings`](Self::warnings) reports it as a jump.
    ///
    /// Dwells become points of one duration if they have a common divisor of 5 to 255 ms, since
    /// firmware 11.x plays only a few different durations. Otherwise each is split evenly. Either
    /// way each dwell lasts exactly as long as asked.
    ///
    /// ```
    /// use talon_srx::Position::Rotations;
    /// use talon_srx::Profile;
    ///
    /// let profile = Profile::from_positions([(Rotations(0.25), 1000), (Rotations(0.5), 500)])?;
    /// assert_eq!(profile.points().len(), 6); // of 250 ms
    /// # Ok::<(), talon_srx::profile::ProfileError>(())
    /// ```
    ///
    /// # Errors
    /// As for [`new`](Self::new), with the index of the entry; or a dwell is 0.
    pub fn from_positions(
        dwells_ms: impl IntoIterator<Item = (Position, u32)>,
    ) -> Result<Self, ProfileError> {
        split(dwells_ms.into_iter().map(|(position, dwell_ms)| {
            let rest = match position {
                Position::Rotations(_) => Velocity::Rpm(0.0),
                Position::Native(_) => Velocity::Native(0),
            };
            (Point::new(position, rest, 1), dwell_ms)
        }))
    }

    /// Feeds each velocity forward for its time in milliseconds, with no position loop.
    ///
    /// The output is the F gain times the velocity, so no sensor is needed. The points are
    /// velocity-only, which firmware 11.x lacks, and their positions are 0. End with a velocity
    /// of 0, since the Talon goes on driving the final point. Times are split into points as by
    /// [`from_positions`](Self::from_positions).
    ///
    /// ```
    /// use talon_srx::Profile;
    /// use talon_srx::Velocity::Rpm;
    ///
    /// let shake = Profile::from_velocities([(Rpm(90.0), 300), (Rpm(-90.0), 300), (Rpm(0.0), 50)])?;
    /// assert_eq!(shake.duration().as_millis(), 650);
    /// # Ok::<(), talon_srx::profile::ProfileError>(())
    /// ```
    ///
    /// # Errors
    /// As for [`new`](Self::new), with the index of the entry; or a time is 0.
    pub fn from_velocities(
        dwells_ms: impl IntoIterator<Item = (Velocity, u32)>,
    ) -> Result<Self, ProfileError> {
        split(dwells_ms.into_iter().map(|(velocity, dwell_ms)| {
            let unused = match velocity {
                Velocity::Rpm(_) => Position::Rotations(0.0),
                Velocity::Native(_) => Position::Native(0),
            };
            (Point::new(unused, velocity, 1).with_velocity_only(true), dwell_ms)
        }))
    }
}

fn split(entries: impl Iterator<Item = (Point, u32)>) -> Result<Profile, ProfileError> {
    let entries = collect_bounded(entries)?;
    // Checked before splitting, so that an error has the caller's own index.
    Profile::new(entries.iter().map(|&(point, _)| point))?;
    let dwells = || entries.iter().map(|&(_, dwell_ms)| dwell_ms);
    if let Some(index) = dwells().position(|dwell_ms| dwell_ms == 0) {
        return Err(ProfileError::ZeroDwell { index });
    }

    let divisor = dwells().fold(0, greatest_common_divisor);
    let longest_ms = (SHORTEST_COMMON_MS..=Point::MAX_DURATION_MS)
        .rfind(|&duration_ms| divisor.is_multiple_of(duration_ms))
        .unwrap_or(Point::MAX_DURATION_MS);
    let total: u64 = dwells().map(|dwell_ms| u64::from(dwell_ms.div_ceil(longest_ms))).sum();
    if total > Profile::MAX_POINTS as u64 {
        return Err(ProfileError::TooManyPoints);
    }

    Profile::new(entries.iter().flat_map(|&(point, dwell_ms)| {
        let parts = dwell_ms.div_ceil(longest_ms);
        (0..parts).map(move |part| {
            let duration_ms = dwell_ms / parts + u32::from(part < dwell_ms % parts);
            Point::new(point.position(), point.velocity(), duration_ms)
                .with_velocity_only(point.is_velocity_only())
        })
    }))
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
