//! Positions and velocities, and every factor between users' units and the Talon's.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::error::require;
use crate::{Error, Result};

/// The output that means 100%.
pub(crate) const FULL_OUTPUT: f64 = 1023.0;
/// A gain of 1 on the wire.
pub(crate) const GAIN_ONE: f64 = (1 << 22) as f64;
/// One volt on the wire.
pub(crate) const VOLT: f64 = 256.0;
/// Native velocities count per 100 ms.
pub(crate) const VELOCITY_WINDOWS_PER_MINUTE: f64 = 600.0;
pub(crate) const VELOCITY_WINDOW: Duration = Duration::from_millis(100);
/// A pulse-width sensor gives a new position only this often.
pub(crate) const PULSE_PERIOD: Duration = Duration::from_millis(4);
/// A sensor at rest may jitter by this many units.
pub(crate) const JITTER: i32 = 8;
/// What a 24-bit field holds.
pub(crate) const FIELD_24: RangeInclusive<i32> = -(1 << 23)..=(1 << 23) - 1;
/// What a 16-bit field holds.
pub(crate) const FIELD_16: RangeInclusive<i32> = -(1 << 15)..=(1 << 15) - 1;

/// A position or a distance.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Position {
    /// Rotations of the mechanism, converted through the selected sensor and the gear ratio.
    Rotations(f64),
    /// The sensor's own units.
    Native(i32),
}

/// A velocity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Velocity {
    /// Rotations of the mechanism per minute.
    Rpm(f64),
    /// The sensor's own units per 100 ms.
    Native(i32),
}

/// A position or a distance that the Talon reported.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ReportedPosition {
    native: i32,
    #[cfg_attr(feature = "serde", serde(rename = "native_per_rotation"))]
    scale: Scale,
}

impl ReportedPosition {
    /// In the sensor's own units.
    pub const fn native(self) -> i32 {
        self.native
    }

    /// In rotations of the mechanism; `None` until a sensor is selected.
    pub fn rotations(self) -> Option<f64> {
        Some(f64::from(self.native) / self.scale.0?)
    }
}

// A scale is never NaN.
impl Eq for ReportedPosition {}

impl std::hash::Hash for ReportedPosition {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.native.hash(state);
    }
}

impl std::fmt::Display for ReportedPosition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.rotations() {
            Some(rotations) => write!(f, "{rotations:.3} rotations"),
            None => write!(f, "{} native units", self.native),
        }
    }
}

impl From<ReportedPosition> for Position {
    fn from(reported: ReportedPosition) -> Self {
        Self::Native(reported.native)
    }
}

/// A velocity that the Talon reported.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ReportedVelocity {
    native: i32,
    #[cfg_attr(feature = "serde", serde(rename = "native_per_rotation"))]
    scale: Scale,
}

impl ReportedVelocity {
    /// In the sensor's own units per 100 ms.
    pub const fn native(self) -> i32 {
        self.native
    }

    /// In rotations of the mechanism per minute; `None` until a sensor is selected.
    pub fn rpm(self) -> Option<f64> {
        Some(f64::from(self.native) * VELOCITY_WINDOWS_PER_MINUTE / self.scale.0?)
    }
}

/// Native units per rotation of the mechanism, once a sensor is selected.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scale(pub Option<f64>);

impl Scale {
    pub fn position(
        self,
        what: &'static str,
        position: Position,
        field: RangeInclusive<i32>,
    ) -> Result<i32> {
        match position {
            Position::Native(units) => fit(what, units.into(), "native units", 1.0, field),
            Position::Rotations(turns) => fit(what, turns, "rotations", self.known()?, field),
        }
    }

    pub fn velocity(
        self,
        what: &'static str,
        velocity: Velocity,
        field: RangeInclusive<i32>,
    ) -> Result<i32> {
        match velocity {
            Velocity::Native(units) => {
                fit(what, units.into(), "native units per 100 ms", 1.0, field)
            }
            Velocity::Rpm(rpm) => {
                fit(what, rpm, "RPM", self.known()? / VELOCITY_WINDOWS_PER_MINUTE, field)
            }
        }
    }

    pub const fn reported_position(self, native: i32) -> ReportedPosition {
        ReportedPosition { native, scale: self }
    }

    pub const fn reported_velocity(self, native: i32) -> ReportedVelocity {
        ReportedVelocity { native, scale: self }
    }

    /// A hundredth of a rotation; of a Mag Encoder's, if there is no scale.
    pub fn hundredth(self) -> i32 {
        self.0.map_or(40, |units| (units / 100.0) as i32)
    }

    pub fn known(self) -> Result<f64> {
        self.0.ok_or(Error::NoSensor)
    }
}

/// Scales `value` and rounds it to the nearest integer, or refuses it in the caller's own unit.
#[inline]
pub(crate) fn fit<T: Into<i64> + TryFrom<i64> + Copy>(
    what: &'static str,
    value: f64,
    unit: &'static str,
    factor: f64,
    field: RangeInclusive<T>,
) -> Result<T> {
    let (min, max) = ((*field.start()).into() as f64, (*field.end()).into() as f64);
    let rounded = (value * factor).round();
    // A negative value must not round its way into a field that has no sign.
    let fits = (min..=max).contains(&rounded) && (value >= 0.0 || min < 0.0);
    match T::try_from(rounded as i64) {
        Ok(native) if fits => Ok(native),
        _ => Err(Error::OutOfRange { what, value, unit, min: min / factor, max: max / factor }),
    }
}

/// Refuses a value outside `range`, NaN included.
pub(crate) fn within(
    what: &'static str,
    value: f64,
    unit: &'static str,
    range: RangeInclusive<f64>,
) -> Result<f64> {
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(Error::OutOfRange { what, value, unit, min: *range.start(), max: *range.end() })
    }
}

/// Refuses a duration outside `range_ms`.
pub(crate) fn within_ms(
    what: &'static str,
    span: Duration,
    range_ms: RangeInclusive<f64>,
) -> Result<Duration> {
    within(what, in_ms(span), "ms", range_ms).map(|_| span)
}

/// How far a native velocity goes in this time, in native units.
pub(crate) fn travel(velocity: i32, span: Duration) -> f64 {
    f64::from(velocity) * span.div_duration_f64(VELOCITY_WINDOW)
}

pub(crate) fn in_ms(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e6
}

/// A fraction of full output, in the Talon's units.
pub(crate) fn output_units(
    what: &'static str,
    fraction: f64,
    range: RangeInclusive<f64>,
) -> Result<i32> {
    Ok((within(what, fraction, "of full output", range)? * FULL_OUTPUT).round() as i32)
}

/// A gain on the wire. It is cut towards zero, as the vendor's driver does.
pub(crate) fn gain_units(what: &'static str, gain: f64, signed: bool) -> Result<i64> {
    let range = if signed { -512.0..=512f64.next_down() } else { 0.0..=FULL_OUTPUT };
    let units = (within(what, gain, "", range)? * GAIN_ONE) as i64;
    require(units != 0 || gain == 0.0, "a gain under 0.00000024 would reach the Talon as 0")?;
    Ok(units)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAG_ENCODER: Scale = Scale(Some(4096.0));

    #[test]
    fn the_manuals_top_speed_is_9323_units() {
        assert_eq!(MAG_ENCODER.velocity("v", Velocity::Rpm(1365.67), FIELD_16), Ok(9323));
    }

    #[test]
    fn a_field_is_filled_to_its_ends_and_no_further() {
        let position = |turns| MAG_ENCODER.position("p", Position::Rotations(turns), FIELD_24);
        assert_eq!(position(-2048.0), Ok(-8_388_608));
        assert_eq!(position(2047.9998), Ok(8_388_607));
        for turns in [2048.0, -2048.001, f64::NAN, f64::INFINITY] {
            assert!(matches!(position(turns), Err(Error::OutOfRange { .. })), "{turns}");
        }
    }

    #[test]
    fn rotations_need_a_sensor_and_native_units_do_not() {
        assert_eq!(
            Scale(None).position("p", Position::Rotations(1.0), FIELD_24),
            Err(Error::NoSensor)
        );
        assert_eq!(Scale(None).position("p", Position::Native(7), FIELD_24), Ok(7));
    }
}
