//! Where an absolute sensor's positions count from.

use crate::error::require;
use crate::units::{FIELD_24, fit};
use crate::{Result, Sensor};

/// Where position 0 is on a potentiometer or an absolute encoder. See
/// [`Talon::set_sensor_offset`](crate::Talon::set_sensor_offset).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct SensorOffset {
    zero_native: i32,
    middle_native: i32,
}

impl SensorOffset {
    /// `zero_native` is what the position reads, with no offset, where it is to be 0.
    ///
    /// `middle_native` is the position in the middle of the travel, counted from that 0. An encoder
    /// does not know which turn it is in, so the mechanism and its soft limits are taken to be
    /// within half of the encoder's range from there. A potentiometer makes no use of it.
    pub const fn new(zero_native: i32, middle_native: i32) -> Self {
        Self { zero_native, middle_native }
    }

    /// What the position reads, with no offset, where it is to be 0.
    pub const fn zero_native(self) -> i32 {
        self.zero_native
    }

    pub(crate) fn check(self, sensor: Option<Sensor>, ignores_wraps: Option<i64>) -> Result<()> {
        let fits = |native: i32| fit("the offset", native.into(), "native units", 1.0, FIELD_24);
        fits(self.zero_native).and(fits(self.middle_native))?;
        let is_absolute = sensor.and_then(Sensor::absolute_range).is_some();
        require(is_absolute, "an offset needs an absolute sensor; select that first")?;
        let would_jump = sensor.and_then(wraps_at).is_some() && ignores_wraps == Some(1);
        require(!would_jump, "an encoder with an offset needs `sensor_ignores_wraps` turned off")
    }

    /// The position at a count of the Talon's.
    pub(crate) fn position(self, count: i64, sensor: Sensor) -> i64 {
        let position = count - i64::from(self.zero_native);
        let from_middle = (position - i64::from(self.middle_native)) as f64;
        position - wraps_at(sensor).map_or(0.0, |turn| (from_middle / turn).round() * turn) as i64
    }
}

/// A potentiometer's travel ends where its range does.
fn wraps_at(sensor: Sensor) -> Option<f64> {
    sensor.absolute_range().filter(|_| !matches!(sensor, Sensor::AnalogPotentiometer { .. }))
}
