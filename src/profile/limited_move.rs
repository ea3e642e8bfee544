//! A move stated by its limits.

use super::shape::{Travel, require_positive, smoothed_pulse};
use super::{Profile, ProfileError};

/// A move that keeps within a top speed, an acceleration and, if given, a jerk.
///
/// It starts at rest, zeroes the sensor on its first point, and ends at rest exactly at the
/// distance. It is the quickest such move, but for rounding each phase up to whole points.
///
/// ```
/// use talon_srx::profile::LimitedMove;
///
/// // 5 rotations at up to 4 a second, gaining up to 10 a second each second, in 10 ms points.
/// let trapezoid = LimitedMove::rotations(5.0).top_speed_rps(4.0).acceleration_rps2(10.0);
/// let s_curve = trapezoid.with_jerk_rps3(50.0);
/// assert_eq!(trapezoid.generate()?.duration().as_millis(), 1660);
/// assert_eq!(s_curve.generate()?.duration().as_millis(), 1850);
/// # Ok::<(), talon_srx::profile::ProfileError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LimitedMove {
    travel: Travel,
    acceleration_rps2: f64,
    jerk_rps3: Option<f64>,
}

impl LimitedMove {
    /// A move of this distance, which may be negative. Its [top speed](Self::top_speed_rps) and its
    /// [acceleration](Self::acceleration_rps2) must be given too. Its points last 10 ms unless set.
    pub const fn rotations(distance_rotations: f64) -> Self {
        Self::new(0.0, distance_rotations, 0.0, Travel::USUAL_POINT_MS)
    }

    /// Limits the speed, in rotations per second.
    #[must_use]
    pub const fn top_speed_rps(self, top_speed_rps: f64) -> Self {
        Self { travel: Travel { top_speed_rps, ..self.travel }, ..self }
    }

    /// Limits the acceleration, in rotations per second squared.
    #[must_use]
    pub const fn acceleration_rps2(self, acceleration_rps2: f64) -> Self {
        Self { acceleration_rps2, ..self }
    }

    /// Sets how long each point lasts.
    #[must_use]
    pub const fn point_ms(self, point_ms: u32) -> Self {
        Self { travel: Travel { point_ms, ..self.travel }, ..self }
    }

    /// A move with no limit on jerk. Limits are in rotations and seconds; the distance may be
    /// negative.
    pub const fn new(
        top_speed_rps: f64,
        distance_rotations: f64,
        acceleration_rps2: f64,
        point_ms: u32,
    ) -> Self {
        let travel = Travel { top_speed_rps, distance_rotations, point_ms };
        Self { travel, acceleration_rps2, jerk_rps3: None }
    }

    /// Limits how fast the acceleration changes, in rotations per second cubed.
    #[must_use]
    pub const fn with_jerk_rps3(self, jerk_rps3: f64) -> Self {
        Self { jerk_rps3: Some(jerk_rps3), ..self }
    }

    /// Works out the points.
    ///
    /// # Errors
    /// A limit is not above 0, a number is not finite, the point duration is not 1 to 255 ms, or
    /// the move needs more than [`Profile::MAX_POINTS`].
    pub fn generate(&self) -> Result<Profile, ProfileError> {
        let travel = &self.travel;
        travel.check()?;
        require_positive("acceleration", self.acceleration_rps2)?;
        if let Some(jerk) = self.jerk_rps3 {
            require_positive("jerk", jerk)?;
        }
        if travel.distance_rotations == 0.0 {
            return travel.standstill();
        }
        let (pulse_s, ramp_s, rounding_s) = self.phase_seconds();
        let rounding = travel.points_in(rounding_s)?;
        let ramp = travel.points_in(ramp_s)?.max(rounding);
        // Were speeding up to overlap slowing down, their jerks would add.
        let speeding_up = if self.jerk_rps3.is_some() { ramp + rounding } else { ramp };
        let pulse = travel.points_in(pulse_s)?.max(speeding_up);
        let (_, weights) = smoothed_pulse(pulse, ramp, rounding)?;
        travel.profile(&weights)
    }

    /// Distance over peak speed, peak speed over peak acceleration, and that over the jerk.
    fn phase_seconds(&self) -> (f64, f64, f64) {
        let distance = self.travel.distance_rotations.abs();
        let (speed, acceleration) = (self.travel.top_speed_rps, self.acceleration_rps2);
        let jerk = self.jerk_rps3.unwrap_or(f64::INFINITY);
        let full_rounding = acceleration / jerk;

        let rounding = full_rounding.min((speed / jerk).sqrt());
        let ramp = (speed / acceleration).max(rounding);
        if distance / speed >= ramp + rounding {
            return (distance / speed, ramp, rounding);
        }
        // Too short to reach top speed, and perhaps to reach full acceleration.
        let rounding = full_rounding.min((distance / jerk / 2.0).cbrt());
        let ramp = ((rounding * rounding / 4.0 + distance / acceleration).sqrt() - rounding / 2.0)
            .max(rounding);
        (ramp + rounding, ramp, rounding)
    }
}
