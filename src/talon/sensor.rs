//! The selected sensor, its scale and its zero.

use std::time::Duration;

use super::Talon;
use crate::error::require;
use crate::plan::require_no_offset;
use crate::time::ms;
use crate::units::{FIELD_24, Scale, fit, within};
use crate::wire::{COEFFICIENT_ONE, Param, Setup};
use crate::{Position, Result, Sensor, SensorOffset};

pub(super) const VELOCITY_PERIODS_MS: [u64; 8] = [1, 2, 5, 10, 20, 25, 50, 100];

/// These would make a closed loop jump, so they are refused while one drives, a hold included.
/// Each returns once the Talon has reported a position that reflects it.
/// # The sensor
impl Talon {
    /// Selects the sensor that the loop follows, and that turns rotations into native units.
    #[doc(alias("setFeedbackDevice", "configSelectedFeedbackSensor"))]
    #[doc(alias("configEncoderCodesPerRev", "configPotentiometerTurns"))]
    pub fn set_sensor(&self, sensor: Sensor) -> Result<()> {
        let units_per_rotation = sensor.units_per_rotation()?;
        if self.sensor() == Some(sensor) {
            return self.check_available();
        }
        require(self.sensor_offset().is_none(), "another sensor has an offset; remove that first")?;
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
            device.change_setup(Setup { sensor: number, ..device.setup }, now)?;
            (device.sensing.sensor, device.sensing.scale) =
                (Some(sensor), Scale(Some(units_per_rotation * device.sensing.gear_ratio)));
            Ok(())
        })?;
        self.wait_for_position()
    }

    /// The sensor that was selected through this handle.
    pub fn sensor(&self) -> Option<Sensor> {
        self.inspect(|device| device.sensing.sensor).flatten()
    }

    /// Sets how many times the sensor turns for one rotation of the mechanism; 1 unless set.
    /// Rotations and RPM are the mechanism's from then on.
    pub fn set_gear_ratio(&self, sensor_turns: f64) -> Result<()> {
        within("the gear ratio", sensor_turns, "sensor turns per rotation", 1e-6..=1e6)?;
        self.change(|device, _| {
            if device.sensing.gear_ratio != sensor_turns {
                device.require_free_scale()?;
            }
            let units = device.sensing.sensor.map(Sensor::units_per_rotation).transpose()?;
            (device.sensing.gear_ratio, device.sensing.scale) =
                (sensor_turns, Scale(units.map(|units| units * sensor_turns)));
            Ok(())
        })
    }

    /// The [gear ratio](Self::set_gear_ratio).
    pub fn gear_ratio(&self) -> f64 {
        self.inspect(|device| device.sensing.gear_ratio).unwrap_or(1.0)
    }

    /// Negates the sensor, so that its position rises under positive output.
    #[doc(alias("reverseSensor", "setSensorPhase"))]
    pub fn set_sensor_reversed(&self, reversed: bool) -> Result<()> {
        self.change_setup(|setup| setup.sensor_reversed = reversed)?;
        self.wait_for_position()
    }

    /// Whether the sensor is [reversed](Self::set_sensor_reversed).
    pub fn is_sensor_reversed(&self) -> bool {
        self.setup().sensor_reversed
    }

    /// Sets the factor by which the Talon scales every position and velocity, over 0 and up to 1.
    /// This crate's own scale knows nothing of it, so leave it at 1. It needs 11.8 or later.
    #[doc(alias = "configSelectedFeedbackCoefficient")]
    pub fn set_sensor_coefficient(&self, coefficient: f64) -> Result<()> {
        const WHAT: &str = "the sensor coefficient";
        let units = fit(WHAT, coefficient, "", COEFFICIENT_ONE as f64, 1..=COEFFICIENT_ONE)?;
        self.write_if(WHAT, &[(Param::SensorCoefficient, units)], |device| {
            device.require_free_scale()
        })?;
        self.wait_for_position()
    }

    /// Reads the sensor coefficient.
    pub fn sensor_coefficient(&self) -> Result<f64> {
        Ok(self.read("the sensor coefficient", Param::SensorCoefficient)? as f64
            / COEFFICIENT_ONE as f64)
    }

    /// Sets how velocity is measured: as the change of position over `period`, which is 1, 2, 5, 10,
    /// 20, 25, 50 or 100 ms, averaged over 1, 2, 4, 8, 16, 32 or 64 `samples`. Shorter is quicker and
    /// noisier. Not on firmware 10.x.
    #[doc(alias("configVelocityMeasurementPeriod", "configVelocityMeasurementWindow"))]
    pub fn set_velocity_filter(&self, period: Duration, samples: u8) -> Result<()> {
        let period_ms = VELOCITY_PERIODS_MS.into_iter().find(|each| ms(*each) == period);
        require(
            period_ms.is_some(),
            "the velocity period must be 1, 2, 5, 10, 20, 25, 50 or 100 ms",
        )?;
        let window = fit("the velocity window", samples.into(), "samples", 1.0, 1..=64)?;
        require(samples.is_power_of_two(), "the velocity window must be 1, 2, 4, 8, 16, 32 or 64")?;
        let period_ms = period_ms.unwrap_or_default().cast_signed();
        self.write(
            "the velocity filter",
            &[(Param::VelocityPeriod, period_ms), (Param::VelocityWindow, window)],
        )
    }

    /// Reads the velocity filter's period and samples.
    pub fn velocity_filter(&self) -> Result<(Duration, u8)> {
        let read = |param| self.read("the velocity filter", param).map(i64::unsigned_abs);
        let samples = read(Param::VelocityWindow)?
            .try_into()
            .map_err(|_| self.unconfirmed("the velocity filter"))?;
        Ok((ms(read(Param::VelocityPeriod)?), samples))
    }

    /// Tells the Talon where the mechanism is now. The next reading is not the old one.
    #[doc(alias("setPosition", "setSelectedSensorPosition"))]
    pub fn set_sensor_position(&self, position: Position) -> Result<()> {
        let native = self.try_inspect(|device| {
            device.sensing.scale.position("the position", position, FIELD_24)
        })?;
        self.write_if(
            "the sensor position",
            &[(Param::SensorPosition, native.into())],
            |device| {
                require_no_offset(device.sensing.offset.is_some()).and(device.require_open_loop())
            },
        )?;
        self.wait_for_position()
    }

    /// Makes the present position 0.
    pub fn zero_sensor_position(&self) -> Result<()> {
        self.set_sensor_position(Position::Native(0))
    }

    /// Counts the positions of the selected potentiometer or absolute encoder from an offset, or from
    /// the Talon's own zero again. Such a mechanism needs no homing: after a reboot, its position is
    /// right again from the next report, even if the encoder wraps within the travel.
    ///
    /// This handle keeps the offset, and so do [`TalonSettings`](crate::TalonSettings). While it is
    /// set, homing and all else that sets the position are refused. If another program sets the
    /// position, the offset is wrong until the Talon is next switched on. Soft limits are stored
    /// anew when an encoder has been switched on in another of its turns.
    ///
    /// # Errors
    /// The sensor is not absolute, or it is an encoder whose wraps the Talon does not count.
    pub fn set_sensor_offset(&self, offset: Option<SensorOffset>) -> Result<()> {
        if offset == self.sensor_offset() {
            return self.check_available();
        }
        self.change(|device, now| {
            device.require_motion().and(device.require_free_scale())?;
            let wraps = device.settings.get(Param::IgnoresWraps);
            offset.map_or(Ok(()), |it| it.check(device.sensing.sensor, wraps))?;
            device.lose_position(now + device.options.settling_time());
            (device.sensing.offset, device.sensing.position_lost) = (offset, offset.is_some());
            Ok(())
        })?;
        self.wait_for_position()
    }

    /// The [offset](Self::set_sensor_offset).
    pub fn sensor_offset(&self) -> Option<SensorOffset> {
        self.inspect(|device| device.sensing.offset).flatten()
    }

    /// Whether the Talon has rebooted since its position was last set or trusted. While it has,
    /// commands that count from the old zero are refused.
    pub fn is_position_lost(&self) -> bool {
        self.inspect(|device| device.sensing.position_lost) == Some(true)
    }

    /// Accepts the position as it reads after a reboot, as is right for an absolute sensor that has no
    /// [offset](Self::set_sensor_offset).
    pub fn trust_position(&self) {
        self.inspect(|device| device.sensing.position_lost &= device.sensing.offset.is_some());
    }

    /// A position from before a zero would send the mechanism back by all that was zeroed.
    pub(super) fn wait_for_position(&self) -> Result<()> {
        const TWO_SLOWEST_REPORTS: Duration = Duration::from_millis(512);
        self.try_inspect(|device| device.require_plain("reading the position"))?;
        self.wait_until("its position", TWO_SLOWEST_REPORTS, |it| Ok(it.has_sure_position()))
    }
}
