//! The closed loop's gains, and the ramps.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::Talon;
use crate::time::ms;
use crate::units::{
    FIELD_24, FULL_OUTPUT, GAIN_ONE, VOLT, fit, gain_units, in_ms, output_units, within, within_ms,
};
use crate::wire::Param;
use crate::{Gains, MotorModel, Result, Slot};

const ERROR_RANGE: RangeInclusive<i32> = 0..=*FIELD_24.end();

/// How a ramp is counted on the wire: output units per step.
#[derive(Clone, Copy)]
struct RampUnit {
    step_ms: f64,
    most: f64,
}

const PER_MS: RampUnit = RampUnit { step_ms: 1.0, most: FULL_OUTPUT };
const PER_10_MS: RampUnit = RampUnit { step_ms: 10.0, most: FULL_OUTPUT };
const PER_10_MS_IN_A_BYTE: RampUnit = RampUnit { step_ms: 10.0, most: 255.0 };

impl RampUnit {
    fn units(self, neutral_to_full: Duration) -> Result<i64> {
        if neutral_to_full.is_zero() {
            return Ok(0);
        }
        let longest_ms = FULL_OUTPUT * self.step_ms;
        within_ms("a ramp that is not zero", neutral_to_full, longest_ms / self.most..=longest_ms)?;
        Ok((longest_ms / in_ms(neutral_to_full)).round() as i64)
    }

    fn time(self, units: i64) -> Duration {
        Duration::try_from_secs_f64(FULL_OUTPUT * self.step_ms / units as f64 / 1000.0)
            .unwrap_or_default()
    }
}

/// A ramp is the time from neutral to full output, and zero turns it off. The Talon counts it in
/// whole steps, so each setter gives back the ramp that is really in effect.
/// # PID gains, the motor model and ramps
impl Talon {
    /// Sets P, I, D and F of a slot. The Talon stores them. If one is out of range, none is written.
    #[doc(alias("PID", "setPID", "setP", "setI", "setD", "setF", "config_kP"))]
    #[doc(alias("config_kI", "config_kD", "config_kF"))]
    pub fn set_gains(&self, slot: Slot, gains: Gains) -> Result<()> {
        let writes = [
            (Param::P(slot), gain_units("P", gains.p, false)?),
            (Param::I(slot), gain_units("I", gains.i, false)?),
            (Param::D(slot), gain_units("D", gains.d, false)?),
            (Param::F(slot), gain_units("F", gains.f, true)?),
        ];
        self.write("a gain", &writes)
    }

    /// Reads P, I, D and F of a slot from the Talon.
    pub fn gains(&self, slot: Slot) -> Result<Gains> {
        let gain = |param| self.read("a gain", param).map(|units| units as f64 / GAIN_ONE);
        Ok(Gains {
            p: gain(Param::P(slot))?,
            i: gain(Param::I(slot))?,
            d: gain(Param::D(slot))?,
            f: gain(Param::F(slot))?,
        })
    }

    /// Makes every run that starts from now on feed this model forward in place of F times the
    /// velocity, at the bus voltage of its last rest. A run that would need more than the peak output is
    /// [refused](crate::Error::BeyondMotor), which [`MotorModel::check`] can tell beforehand. This
    /// handle keeps the model; the Talon cannot.
    ///
    /// Each position is sent ahead of the profile, since the Talon's target stands still for a whole
    /// point. Runs also make up for the [kind of D](MotorModel::with_derivative) that the Talon has.
    ///
    /// Each point gets the output that its middle needs. The host's player sends that as a
    /// feed-forward. The executer takes it through the slot's F, which must not be 0. Velocity-only
    /// points, pushed points and the `drive_` calls do without the model.
    #[doc(alias("SimpleMotorFeedforward", "ElevatorFeedforward", "ArmFeedforward"))]
    pub fn set_motor_model(&self, model: Option<MotorModel>) -> Result<()> {
        if let Some(model) = model {
            model.validate()?;
            self.wait_until("its bus voltage", ms(512), |device| {
                Ok(device.readings.bus_volts().is_some())
            })?;
        }
        self.try_inspect(|device| {
            device.sensing.motor_model = model;
            Ok(())
        })
    }

    /// The [motor model](Self::set_motor_model).
    pub fn motor_model(&self) -> Option<MotorModel> {
        self.inspect(|device| device.sensing.motor_model).flatten()
    }

    /// Zeroes the integral whenever the error is larger than this; 0 turns that off.
    #[doc(alias("setIZone", "config_IntegralZone"))]
    pub fn set_i_zone(&self, slot: Slot, native_units: u32) -> Result<()> {
        self.write_error_bound("the I-zone", Param::IZone(slot), native_units)
    }

    /// Reads the I-zone, in native units.
    pub fn i_zone(&self, slot: Slot) -> Result<u32> {
        Ok(self.read("the I-zone", Param::IZone(slot))? as u32)
    }

    /// Leaves only F acting while the error is within this.
    #[doc(alias("setAllowableClosedLoopErr", "configAllowableClosedloopError"))]
    pub fn set_allowable_error(&self, slot: Slot, native_units: u32) -> Result<()> {
        self.write_error_bound("the allowable error", Param::AllowableError(slot), native_units)
    }

    /// Reads the allowable error, in native units.
    pub fn allowable_error(&self, slot: Slot) -> Result<u32> {
        Ok(self.read("the allowable error", Param::AllowableError(slot))? as u32)
    }

    fn write_error_bound(&self, what: &'static str, param: Param, native_units: u32) -> Result<()> {
        self.write(
            what,
            &[(param, fit(what, native_units.into(), "native units", 1.0, ERROR_RANGE)?.into())],
        )
    }

    /// Caps the sum that the integral gain multiplies; 0 turns that off. Not on firmware 10.x.
    #[doc(alias = "configMaxIntegralAccumulator")]
    pub fn set_integral_limit(&self, slot: Slot, native_units: u32) -> Result<()> {
        let units =
            fit("the integral limit", native_units.into(), "native units", 1.0, 0..=i32::MAX)?;
        self.write("the integral limit", &[(Param::IntegralLimit(slot), units.into())])
    }

    /// Reads the integral limit, in native units.
    pub fn integral_limit(&self, slot: Slot) -> Result<u32> {
        Ok(self.read("the integral limit", Param::IntegralLimit(slot))? as u32)
    }

    /// Caps what one slot's loop can give, as a share from 0 to 1. It needs 11.8 or later.
    #[doc(alias = "configClosedLoopPeakOutput")]
    pub fn set_slot_peak_output(&self, slot: Slot, fraction: f64) -> Result<()> {
        let units = output_units("a slot's peak output", fraction, 0.0..=1.0)?;
        self.write("a slot's peak output", &[(Param::SlotPeak(slot), units.into())])
    }

    /// Reads a slot's peak output, as a share from 0 to 1.
    pub fn slot_peak_output(&self, slot: Slot) -> Result<f64> {
        Ok(self.read("a slot's peak output", Param::SlotPeak(slot))? as f64 / FULL_OUTPUT)
    }

    /// Zeroes the integral now.
    #[doc(alias("clearIAccum", "setIntegralAccumulator"))]
    pub fn clear_integral(&self) -> Result<()> {
        self.write("clearing the integral", &[(Param::Integral, 0)])
    }

    /// Limits how fast the closed loop's output changes, in both slots.
    #[doc(alias = "configClosedloopRamp")]
    pub fn set_closed_loop_ramp(&self, neutral_to_full: Duration) -> Result<Duration> {
        if !self.has(Param::ClosedLoopRamp) {
            self.set_slot_ramp(Slot::Zero, neutral_to_full)?;
            return self.set_slot_ramp(Slot::One, neutral_to_full);
        }
        let units = PER_10_MS.units(neutral_to_full)?;
        self.write("the closed-loop ramp", &[(Param::ClosedLoopRamp, units)])?;
        Ok(PER_10_MS.time(units))
    }

    /// Sets the closed-loop ramp of one slot alone. Firmware 10.x only.
    #[doc(alias = "setCloseLoopRampRate")]
    pub fn set_slot_ramp(&self, slot: Slot, neutral_to_full: Duration) -> Result<Duration> {
        let units = PER_MS.units(neutral_to_full)?;
        self.write("a ramp for one slot", &[(Param::SlotRamp(slot), units)])?;
        Ok(PER_MS.time(units))
    }

    /// Reads the closed-loop ramp that applies to a slot.
    pub fn closed_loop_ramp(&self, slot: Slot) -> Result<Duration> {
        let (param, unit) = if self.has(Param::ClosedLoopRamp) {
            (Param::ClosedLoopRamp, PER_10_MS)
        } else {
            (Param::SlotRamp(slot), PER_MS)
        };
        Ok(unit.time(self.read("the closed-loop ramp", param)?))
    }

    /// Limits how fast the percent output changes.
    #[doc(alias("setVoltageRampRate", "configOpenloopRamp"))]
    pub fn set_open_loop_ramp(&self, neutral_to_full: Duration) -> Result<Duration> {
        let units = PER_10_MS_IN_A_BYTE.units(neutral_to_full)?;
        if self.has(Param::OpenLoopRamp) {
            self.write_if("the open-loop ramp", &[(Param::OpenLoopRamp, units)], |device| {
                device.require_motion()
            })?;
        }
        self.change_setup(|setup| setup.open_loop_ramp = units as u8)?;
        Ok(PER_10_MS.time(units))
    }

    /// The open-loop ramp in effect.
    pub fn open_loop_ramp(&self) -> Result<Duration> {
        let units = match self.has(Param::OpenLoopRamp) {
            true => self.read("the open-loop ramp", Param::OpenLoopRamp)?,
            false => self.try_inspect(|device| {
                device.require_motion().map(|()| device.setup.open_loop_ramp.into())
            })?,
        };
        Ok(PER_10_MS.time(units))
    }

    /// Limits how fast [`drive_voltage`](Self::drive_voltage) changes, and gives back the rate in
    /// effect; 0 turns that off. Firmware 10.x only.
    #[doc(alias = "setVoltageCompensationRampRate")]
    pub fn set_voltage_ramp(&self, volts_per_second: f64) -> Result<f64> {
        const STEP: f64 = 1000.0 / VOLT;
        if volts_per_second != 0.0 {
            within(
                "a voltage ramp that is not zero",
                volts_per_second,
                "V/s",
                STEP..=255.0 * STEP,
            )?;
        }
        let units = (volts_per_second / STEP).round();
        self.write("the voltage ramp", &[(Param::VoltageRamp, units as i64)])?;
        Ok(units * STEP)
    }

    /// Reads the voltage ramp, in volts per second. Firmware 10.x only.
    pub fn voltage_ramp(&self) -> Result<f64> {
        Ok(self.read("the voltage ramp", Param::VoltageRamp)? as f64 * 1000.0 / VOLT)
    }
}
