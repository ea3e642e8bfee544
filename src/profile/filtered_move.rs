//! The generator of CTRE's manual.

use super::shape::{Travel, smoothed_pulse};
use super::{Profile, ProfileError};

/// A move from the five numbers of CTRE's spreadsheet (section 6.3 of the manual).
///
/// It starts at rest, zeroes the sensor on its first point, and ends at rest exactly at the
/// distance. Times are rounded up to whole points, and the speed is lowered to match.
///
/// It gives the manual's table to 1e-8 rotations, and differs from the spreadsheet where that goes
/// wrong:
///
/// | move | the spreadsheet | here |
/// |---|---|---|
/// | too short to reach top speed (D = 1) | ends at 0.625 | ends at 1 |
/// | not a whole number of points (V = 9, D = 5) | ends at 5.04 | ends at 5 |
/// | V = 10, D = 1.1 | gains a step from rounding noise | does not |
/// | negative distance | nothing | moves backwards |
///
/// ```
/// use talon_srx::Position;
/// use talon_srx::profile::FilteredMove;
///
/// let five = FilteredMove::rotations(5.0).top_speed_rps(4.0).ramp_ms(400).rounding_ms(200);
/// let profile = five.generate()?;
/// assert_eq!(profile.points().len(), 185);
/// assert_eq!(profile.points()[184].position(), Position::Rotations(5.0));
/// # Ok::<(), talon_srx::profile::ProfileError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FilteredMove {
    travel: Travel,
    ramp_ms: u32,
    rounding_ms: u32,
}

impl FilteredMove {
    /// A move of this distance, which may be negative. Its [top speed](Self::top_speed_rps) must be
    /// given too. Unless they are set, it has no ramp, no rounding, and points of 10 ms.
    pub const fn rotations(distance_rotations: f64) -> Self {
        Self::new(0.0, distance_rotations, 0, 0, Travel::USUAL_POINT_MS)
    }

    /// The manual's V, in rotations per second.
    #[must_use]
    pub const fn top_speed_rps(self, top_speed_rps: f64) -> Self {
        Self { travel: Travel { top_speed_rps, ..self.travel }, ..self }
    }

    /// The manual's T1: the time to reach top speed.
    #[must_use]
    pub const fn ramp_ms(self, ramp_ms: u32) -> Self {
        Self { ramp_ms, ..self }
    }

    /// The manual's T2, which rounds the ramp's corners.
    #[must_use]
    pub const fn rounding_ms(self, rounding_ms: u32) -> Self {
        Self { rounding_ms, ..self }
    }

    /// The manual's itp: how long each point lasts.
    #[must_use]
    pub const fn point_ms(self, point_ms: u32) -> Self {
        Self { travel: Travel { point_ms, ..self.travel }, ..self }
    }

    /// The manual's V (rotations per second), D, T1, T2 and itp. The distance may be negative.
    ///
    /// `ramp_ms` is the time to reach top speed, and `rounding_ms` rounds that ramp's corners.
    pub const fn new(
        top_speed_rps: f64,
        distance_rotations: f64,
        ramp_ms: u32,
        rounding_ms: u32,
        point_ms: u32,
    ) -> Self {
        let travel = Travel { top_speed_rps, distance_rotations, point_ms };
        Self { travel, ramp_ms, rounding_ms }
    }

    /// Works out the points.
    ///
    /// # Errors
    /// The speed is not above 0, a number is not finite, the point duration is not 1 to 255 ms,
    /// or the move needs more than [`Profile::MAX_POINTS`].
    pub fn generate(&self) -> Result<Profile, ProfileError> {
        let travel = &self.travel;
        travel.check()?;
        if travel.distance_rotations == 0.0 {
            return travel.standstill();
        }
        let (ramped, mut weights) = smoothed_pulse(
            travel.points_in(travel.distance_rotations.abs() / travel.top_speed_rps)?,
            travel.points_in(f64::from(self.ramp_ms) / 1000.0)?,
            travel.points_in(f64::from(self.rounding_ms) / 1000.0)?,
        )?;
        // The spreadsheet counts the newest value of the ramp twice.
        for (weight, newest) in weights.iter_mut().zip(ramped) {
            *weight += newest;
        }
        travel.profile(&weights)
    }
}
