//! Where an absolute sensor's positions count from.

/// Where position 0 is on a potentiometer or an absolute encoder. See
/// [`Talon::set_sensor_offset`](crate::Talon::set_sensor_offset).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct SensorOffset {
    pub(crate) zero_native: i32,
    pub(crate) middle_native: i32,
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

    /// The position at a count of the Talon's, on a sensor that may wrap after `range` units.
    pub(crate) fn position(self, count: i64, range: Option<f64>) -> i64 {
        let position = count - i64::from(self.zero_native);
        let from_middle = (position - i64::from(self.middle_native)) as f64;
        position - range.map_or(0.0, |range| (from_middle / range).round() * range) as i64
    }
}
