//! What the two move generators share.
//!
//! A move's velocity is a rectangular pulse smoothed by two moving sums. The shape is worked out
//! in integers and scaled to the distance afterwards, which is why a move ends exactly there.

use super::{Profile, ProfileError};
use crate::Point;

type Result<T> = std::result::Result<T, ProfileError>;

pub(super) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value.is_finite() && value > 0.0, name, value, "a finite number above 0")
}

pub(super) fn require_finite(name: &'static str, value: f64) -> Result<()> {
    require(value.is_finite(), name, value, "a finite number")
}

fn require(holds: bool, name: &'static str, value: f64, expected: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(ProfileError::InvalidArgument { name, value, expected }) }
}

/// The numbers that every move has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Travel {
    pub top_speed_rps: f64,
    pub distance_rotations: f64,
    pub point_ms: u32,
}

impl Travel {
    pub(super) const USUAL_POINT_MS: u32 = 10;

    pub(super) fn check(&self) -> Result<()> {
        require_positive("top speed", self.top_speed_rps)?;
        require_finite("distance", self.distance_rotations)?;
        let fits = (1..=Point::MAX_DURATION_MS).contains(&self.point_ms);
        require(fits, "point duration", self.point_ms.into(), "1 to 255 ms")
    }

    /// How many points cover this time; at least 1.
    pub(super) fn points_in(&self, seconds: f64) -> Result<usize> {
        // Without this, 1.1 rotations at 10 a second would take 11.000000000000002 points.
        const FLOAT_NOISE: f64 = 1e-13;
        let count = (seconds * 1000.0 / f64::from(self.point_ms) * (1.0 - FLOAT_NOISE)).ceil();
        if count <= Profile::MAX_POINTS as f64 {
            Ok((count as usize).max(1))
        } else {
            Err(ProfileError::TooManyPoints)
        }
    }

    /// The move of no distance: one point at rest.
    pub(super) fn standstill(&self) -> Result<Profile> {
        Profile::new([Point::rotations(0.0, 0.0, self.point_ms).with_zero_position(true)])
    }

    /// The move whose velocities, between a point at rest at each end, go as `weights`.
    pub(super) fn profile(&self, weights: &[u64]) -> Result<Profile> {
        let total: u64 = weights.iter().sum();
        let minutes_per_point = f64::from(self.point_ms) / 60_000.0;
        let top_rpm = self.top_speed_rps * 60.0;
        let mut covered = 0;
        let points = [0].iter().chain(weights).chain(&[0]).enumerate().map(|(index, &weight)| {
            // The trapezoid rule: half of this point's travel lies behind it.
            let progress = (2 * covered + weight) as f64 / (2 * total) as f64;
            covered += weight;
            let step = self.distance_rotations * (weight as f64 / total as f64);
            // The point counts keep the speed within the limit, but for the last bit of a float.
            let rpm = (step / minutes_per_point).clamp(-top_rpm, top_rpm);
            // Adding 0 turns -0 into 0.
            Point::rotations(self.distance_rotations * progress + 0.0, rpm + 0.0, self.point_ms)
                .with_zero_position(index == 0)
        });
        Profile::new(points)
    }
}

/// A pulse of `pulse` points after a moving sum of `ramp` points, and after a further one of
/// `rounding` points.
pub(super) fn smoothed_pulse(
    pulse: usize,
    ramp: usize,
    rounding: usize,
) -> Result<(Vec<u64>, Vec<u64>)> {
    // With a point at rest at each end, the move has just this many points.
    if pulse + ramp + rounding > Profile::MAX_POINTS {
        return Err(ProfileError::TooManyPoints);
    }
    let ramped = moving_sum(&vec![1; pulse], ramp);
    let rounded = moving_sum(&ramped, rounding);
    Ok((ramped, rounded))
}

fn moving_sum(values: &[u64], width: usize) -> Vec<u64> {
    let mut sum = 0;
    (0..values.len() + width - 1)
        .map(|index| {
            sum += values.get(index).unwrap_or(&0);
            sum -= index.checked_sub(width).map_or(0, |leaving| values[leaving]);
            sum
        })
        .collect()
}
