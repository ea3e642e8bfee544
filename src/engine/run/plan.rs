//! A profile checked against one Talon, in its units, before anything moves.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::Device;
use crate::error::require;
use crate::units::{FIELD_24, Scale};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint};
use crate::{Ending, Error, Position, Profile, Result, RunOptions};

#[derive(Clone)]
pub(crate) struct Plan {
    pub device: u8,
    pub(super) points: Arc<Vec<NativePoint>>,
    pub(super) last: NativePoint,
    pub(super) base_ms: u8,
    pub(super) options: RunOptions,
    pub(super) error_limit: Option<i32>,
    pub(super) tolerance: Option<i32>,
    pub(super) top_speed: i32,
    /// Whether some point counts from the sensor's present zero.
    pub(super) needs_position: bool,
    pub(super) scale: Scale,
    pub(super) dialect: &'static Dialect,
    shortest_opening_point_ms: u8,
}

impl Plan {
    pub fn new(
        device: u8,
        profile: &Profile,
        options: RunOptions,
        dialect: &'static Dialect,
        scale: Scale,
    ) -> Result<Self> {
        let mut points = Vec::with_capacity(profile.points().len());
        for (index, point) in (0..).zip(profile.points()) {
            points.push(NativePoint::new(point, scale).map_err(|error| error.at_point(index))?);
        }
        let base_ms = dialect.best_base_ms(&points);
        for (index, point) in (0..).zip(&points) {
            dialect.check_point(point, base_ms).map_err(|error| error.at_point(index))?;
        }
        let last = points.last_mut().ok_or(Error::Refused { reason: "the profile is empty" })?;
        last.is_last = true;
        let last = *last;
        if last.velocity != 0 && options.ending == Ending::Hold {
            return Err(Error::EndsInMotion);
        }
        let distance = |what, limit: Option<Position>| {
            limit.map(|limit| scale.position(what, limit, 0..=*FIELD_24.end())).transpose()
        };
        require(
            options.tolerance.is_none() || !last.velocity_only && last.velocity == 0,
            "a tolerance needs a last point that holds a position at rest",
        )?;
        let first_to_use_sensor =
            points.iter().find(|point| point.zero_position || !point.velocity_only);
        Ok(Self {
            device,
            last,
            base_ms,
            options,
            error_limit: distance("the following-error limit", options.following_error_limit)?,
            tolerance: distance("the tolerance", options.tolerance)?,
            top_speed: points
                .iter()
                .map(|point| i32::from(point.velocity).abs())
                .max()
                .unwrap_or(0),
            needs_position: first_to_use_sensor.is_some_and(|point| !point.zero_position),
            scale,
            dialect,
            shortest_opening_point_ms: points
                .iter()
                .take(2 * FIRMWARE_CAPACITY)
                .map(|point| point.duration_ms)
                .min()
                .unwrap_or(1),
            points: Arc::new(points),
        })
    }

    pub fn total(&self) -> u64 {
        self.points.len() as u64
    }

    /// The last point's position minus the sensor's, unless that point has no position.
    pub(super) fn final_error(&self, device: &Device) -> Option<i32> {
        let (feedback, _) = device.readings.feedback.filter(|_| !self.last.velocity_only)?;
        Some(self.last.position - feedback.position)
    }

    /// How far from its point a mechanism may rest: the tolerance, or else a hundredth of a rotation.
    pub(super) fn near_enough(&self) -> i32 {
        self.tolerance.unwrap_or(self.scale.0.map_or(40, |units| (units / 100.0) as i32))
    }

    /// Whether the buffer can ride out a few lost frames, on a link that takes this long for each.
    pub(super) fn is_prefilled(
        &self,
        count: usize,
        buffered: Duration,
        time_per_point: Duration,
    ) -> bool {
        // Points this short drain nearly as fast as they can be sent, so the lead never grows.
        let needs_full_buffer =
            Duration::from_millis(self.shortest_opening_point_ms.into()) < time_per_point * 2;
        let cushion = Duration::from_millis(25) + time_per_point * 15;
        count >= self.points.len().min(FIRMWARE_CAPACITY)
            || !needs_full_buffer && buffered >= cushion
    }
}
