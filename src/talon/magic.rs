//! Motion Magic, in which the firmware makes its own trapezoid to a goal.

use std::time::Duration;

use super::Talon;
use crate::error::require;
use crate::units::{FIELD_24, fit, within_ms};
use crate::wire::{Demand, Param};
use crate::{Position, Result, Velocity};

/// Firmware 10.x lacks this.
/// # Motion Magic
impl Talon {
    /// Stores Motion Magic's cruising speed, and the time in which it reaches that from rest.
    #[doc(alias("configMotionCruiseVelocity", "configMotionAcceleration"))]
    pub fn set_motion_magic(&self, speed: Velocity, rest_to_speed: Duration) -> Result<()> {
        within_ms("the time to reach the speed", rest_to_speed, 1.0..=600_000.0)?;
        let speed = self.try_inspect(|device| {
            device.sensing.scale.velocity("the speed", speed, 1..=*FIELD_24.end())
        })?;
        let per_second = f64::from(speed) / rest_to_speed.as_secs_f64();
        let acceleration =
            fit("the acceleration", per_second, "native velocity per second", 1.0, 1..=i32::MAX)?;
        self.write(
            "Motion Magic",
            &[
                (Param::MagicVelocity, speed.into()),
                (Param::MagicAcceleration, acceleration.into()),
            ],
        )
    }

    /// Moves to a goal by Motion Magic, with the gains of the [selected slot](Self::select_slot). Here
    /// F multiplies the velocity, as it does in a profile.
    ///
    /// # Errors
    /// Its speed has not been [set](Self::set_motion_magic) through this handle.
    #[doc(alias = "MotionMagic")]
    pub fn drive_motion_magic(&self, goal: Position) -> Result<()> {
        let is_set = self.try_inspect(|device| {
            Ok(device.settings.stated_value(Param::MagicVelocity).is_some())
        })?;
        require(
            is_set || !self.has(Param::MagicVelocity),
            "set Motion Magic's speed first, since a stored one may be anything",
        )?;
        self.command_scaled(|scale| scale.position("the goal", goal, FIELD_24).map(Demand::Goal))
    }
}
