//! Brings a continuous axis's count back to the middle of the Talon's range, while it is at rest. The
//! host's own count goes on from where it was.

use crate::engine::Device;
use crate::time::Time;
use crate::units::FIELD_24;
use crate::wire::{Demand, Param};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Rebase {
    /// The write would make a closed loop jump, so the loop is opened first.
    Releasing,
    Writing,
}

impl Rebase {
    /// Whether half of the range is used, and the sensor's zero means nothing of its own.
    pub fn is_due(device: &Device) -> bool {
        let is_relative = device.sensing.sensor.is_some_and(|it| it.absolute_range().is_none());
        let is_far = |own: i32| own.unsigned_abs() > FIELD_24.end().unsigned_abs() / 2;
        let own = device.readings.position().map(|it| it.saturating_add(device.readings.origin()));
        is_relative && own.is_some_and(is_far)
    }

    pub fn begin(device: &mut Device, now: Time) -> Self {
        let output = match device.active_point() {
            Some(point) if !point.velocity_only => device.open_loop_equivalent(now),
            _ => Demand::Output(0),
        };
        device.send_demand(output, now);
        Self::Releasing
    }

    /// `None` once it is done, and the position is known again.
    pub fn next(self, device: &mut Device) -> Option<Self> {
        match self {
            Self::Releasing if device.drive.is_sent() && device.drive.change_is_through() => {
                device.readings.keeps_count = true;
                device.settings.write_for_points(Param::SensorPosition, 0);
                Some(Self::Writing)
            }
            Self::Writing if device.has_sure_position() => None,
            waiting => Some(waiting),
        }
    }
}
