//! How fast an axis may move.

use super::Axis;
use crate::Result;
use crate::motion::Bounds;
use crate::units::within;

/// The most speed, acceleration and jerk of an [`Axis`], in its own unit and seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct MoveLimits {
    pub(super) speed: f64,
    acceleration: f64,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    deceleration: Option<f64>,
    jerk: Option<f64>,
}

impl MoveLimits {
    /// Limits with this top speed. The [acceleration](Self::acceleration) must be given too.
    pub const fn speed(per_second: f64) -> Self {
        Self { speed: per_second, acceleration: 0.0, deceleration: None, jerk: None }
    }

    /// Limits how fast it speeds up, and how fast it slows down unless that has a
    /// [limit of its own](Self::deceleration).
    pub const fn acceleration(self, per_second_squared: f64) -> Self {
        Self { acceleration: per_second_squared, ..self }
    }

    /// Limits how fast it slows down. Setpoints and waypoints keep to the lower of the two limits.
    pub const fn deceleration(self, per_second_squared: f64) -> Self {
        Self { deceleration: Some(per_second_squared), ..self }
    }

    /// Limits how fast the acceleration changes. Unless this is set, it changes at once.
    pub const fn jerk(self, per_second_cubed: f64) -> Self {
        Self { jerk: Some(per_second_cubed), ..self }
    }
}

impl Axis {
    /// Its limits in rotations.
    pub(super) fn bounds(&self) -> Result<Bounds> {
        let positive = |what, value| self.rotations(what, within(what, value, "", 1e-6..=1e12)?);
        let MoveLimits { speed, acceleration, deceleration, jerk } = self.limits;
        Ok(Bounds {
            speed: positive("the limit of speed", speed)?,
            acceleration: positive("the limit of acceleration", acceleration)?,
            deceleration: positive(
                "the limit of deceleration",
                deceleration.unwrap_or(acceleration),
            )?,
            jerk: jerk.map_or(Ok(f64::INFINITY), |jerk| positive("the limit of jerk", jerk))?,
        })
    }
}
