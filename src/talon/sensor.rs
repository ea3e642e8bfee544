//! The selected sensor, its scale and its zero.

use super::Talon;
use crate::time::ms;
use crate::units::{FIELD_24, Scale, within};
use crate::wire::{Param, Setup};
use crate::{Position, Result, Sensor};

/// These would make a closed loop jump, so they are refused while one drives, a hold included.
/// Each returns once the Talon has reported a position that reflects it.
impl Talon {
    /// Selects the sensor that the loop follows, and that turns rotations into native units.
    pub fn set_sensor(&self, sensor: Sensor) -> Result<()> {
        let units_per_rotation = sensor.units_per_rotation()?;
        if self.sensor() == Some(sensor) {
            return self.check_available();
        }
        let number = self.try_inspect(|device| {
            device.require_motion().and(device.dialect.sensor_number(sensor))
        })?;
        if self.has(Param::Sensor) {
            self.write_if("the sensor", &[(Param::Sensor, number.into())], |device| {
                device.require_free_scale()
            })?;
        }
        self.change(|device, now| {
            device.require_free_scale()?;
            device.change_setup(Setup { sensor: number, ..device.setup() }, now)?;
            (device.sensor, device.scale) =
                (Some(sensor), Scale(Some(units_per_rotation * device.gear_ratio)));
            Ok(())
        })?;
        self.wait_for_position()
    }

    /// The sensor that was selected through this handle.
    pub fn sensor(&self) -> Option<Sensor> {
        self.inspect(|device| device.sensor).flatten()
    }

    /// Sets how many times the sensor turns for one rotation of the mechanism; 1 unless set.
    /// Rotations and RPM are the mechanism's from then on.
    pub fn set_gear_ratio(&self, sensor_turns: f64) -> Result<()> {
        within("the gear ratio", sensor_turns, "sensor turns per rotation", 1e-6..=1e6)?;
        self.change(|device, _| {
            if device.gear_ratio != sensor_turns {
                device.require_free_scale()?;
            }
            let units = device.sensor.map(Sensor::units_per_rotation).transpose()?;
            (device.gear_ratio, device.scale) =
                (sensor_turns, Scale(units.map(|units| units * sensor_turns)));
            Ok(())
        })
    }

    /// The [gear ratio](Self::set_gear_ratio).
    pub fn gear_ratio(&self) -> f64 {
        self.inspect(|device| device.gear_ratio).unwrap_or(1.0)
    }

    /// Negates the sensor, so that its position rises under positive output.
    pub fn set_sensor_reversed(&self, reversed: bool) -> Result<()> {
        self.change_setup(|setup| setup.sensor_reversed = reversed)?;
        self.wait_for_position()
    }

    /// Whether the sensor is [reversed](Self::set_sensor_reversed).
    pub fn is_sensor_reversed(&self) -> bool {
        self.setup().sensor_reversed
    }

    /// Tells the Talon where the mechanism is now. The next reading is not the old one.
    pub fn set_sensor_position(&self, position: Position) -> Result<()> {
        let native =
            self.try_inspect(|device| device.scale.position("the position", position, FIELD_24))?;
        self.write_if(
            "the sensor position",
            &[(Param::SensorPosition, native.into())],
            |device| device.require_open_loop(),
        )?;
        self.wait_for_position()
    }

    /// Makes the present position 0.
    pub fn zero_sensor_position(&self) -> Result<()> {
        self.set_sensor_position(Position::Native(0))
    }

    /// Whether the Talon has rebooted since its position was last set or trusted. While it has,
    /// commands that count from the old zero are refused.
    pub fn is_position_lost(&self) -> bool {
        self.inspect(|device| device.position_lost) == Some(true)
    }

    /// Accepts the position as it reads after a reboot, as is right for an absolute sensor.
    pub fn trust_position(&self) {
        self.inspect(|device| device.position_lost = false);
    }

    fn wait_for_position(&self) -> Result<()> {
        self.wait_until("the sensor's position", ms(512), |device| {
            Ok(device.readings.position_is_current())
        })
    }
}
