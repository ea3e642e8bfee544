//! What shapes the output in every mode. Firmware 10.x has none of it.

use super::Talon;
use super::motion::MAX_VOLTS;
use crate::error::require;
use crate::units::{FULL_OUTPUT, VOLT, fit, output_units, within};
use crate::wire::{Demand, Param};
use crate::{Caution, CurrentLimit, Result};

const CURRENT_LIMIT: &str = "a current limit";
const LONGEST_PEAK_MS: i64 = 60_000;

/// # Current limit, deadband, feedforward and voltage compensation
impl Talon {
    /// Makes outputs under this share neutral, from 0 to 0.25. The Talon stores it, and the
    /// factory's is 0.04. The least that it takes is 1 part in 1023, which leaves nothing out.
    ///
    /// Unless this is called, the factory's is narrowed to the least when a loop is first closed, and put
    /// back on closing. Meanwhile the host itself makes a percent output under 0.04 neutral.
    #[doc(alias = "configNeutralDeadband")]
    pub fn set_deadband(&self, fraction: f64) -> Result<()> {
        let units = output_units("the deadband", fraction, 0.0..=0.25)?;
        self.write("the deadband", &[(Param::Deadband, units.clamp(1, 255).into())])
    }

    /// Reads the deadband, as a share of full output. While it is narrowed, this is the usual one.
    pub fn deadband(&self) -> Result<f64> {
        let read = self.read("the deadband", Param::Deadband)?;
        let usual =
            self.try_inspect(|device| Ok(device.settings.usual_if_lent(Param::Deadband)))?;
        Ok(usual.unwrap_or(read) as f64 / FULL_OUTPUT)
    }

    /// Adds this share of full output, from -1 to 1, to every demand that drives, profiles included,
    /// until it is set again. It holds up a load, and needs 11.8 or later. This never blocks.
    #[doc(alias("feedforward", "ArbitraryFeedForward"))]
    pub fn set_feed_forward(&self, fraction: f64) -> Result<()> {
        let units = output_units("the feed-forward", fraction, -1.0..=1.0)?;
        self.change_setup(|setup| setup.feed_forward = Some(units).filter(|units| *units != 0))
    }

    /// The feed-forward being added.
    pub fn feed_forward(&self) -> f64 {
        f64::from(self.setup().feed_forward.unwrap_or(0)) / FULL_OUTPUT
    }

    /// Limits the current for as long as this handle is open, or lifts the limit. It is probably the
    /// supply's, which is the motor's times the output: at 20% output, a limit of 10 A lets the motor
    /// draw 50 A.
    #[doc(alias("configContinuousCurrentLimit", "configPeakCurrentLimit"))]
    #[doc(alias("configPeakCurrentDuration", "enableCurrentLimit"))]
    pub fn set_current_limit(&self, limit: Option<CurrentLimit>) -> Result<()> {
        if let Some(limit) = limit {
            let checked =
                |value: u16, unit, range| fit(CURRENT_LIMIT, value.into(), unit, 1.0, range);
            require(
                limit.peak_amps == 0 || limit.peak_amps >= limit.continuous_amps,
                "the peak current must be at least the continuous one, or 0 for none",
            )?;
            let writes = [
                (Param::ContinuousAmps, checked(limit.continuous_amps, "A", 1..=u16::MAX.into())?),
                (Param::PeakAmps, limit.peak_amps.into()),
                (Param::PeakAmpsMs, checked(limit.peak_ms, "ms", 0..=LONGEST_PEAK_MS)?),
            ];
            self.write_if(CURRENT_LIMIT, &writes, |device| device.require_motion())?;
            if limit.continuous_amps < CurrentLimit::LEAST_ADVISED_AMPS {
                let caution = Caution::LowCurrentLimit;
                self.connection().command(|engine, _| engine.tell_caution(self.device(), caution));
            }
        }
        self.change_setup(|setup| setup.limits_current = limit.is_some())
    }

    /// The current limit in force.
    pub fn current_limit(&self) -> Option<CurrentLimit> {
        self.inspect(|device| {
            let get = |param| u16::try_from(device.settings.get(param)?).ok();
            let limit = CurrentLimit::continuous(get(Param::ContinuousAmps)?);
            Some(limit.with_peak(get(Param::PeakAmps)?, get(Param::PeakAmpsMs)?))
                .filter(|_| device.setup.limits_current)
        })?
    }

    /// Makes full output stand for this voltage in every mode, whatever the battery's, for as long as
    /// this handle is open; or with `None`, for the battery's again.
    #[doc(alias("configVoltageCompSaturation", "enableVoltageCompensation"))]
    pub fn set_voltage_compensation(&self, volts: Option<f64>) -> Result<()> {
        const WHAT: &str = "voltage compensation";
        let to_units = |volts| {
            within(WHAT, volts, "V", 1.0..=MAX_VOLTS).map(|volts| (volts * VOLT).round() as i32)
        };
        let units = volts.map(to_units).transpose()?;
        let is_allowed = |device: &crate::engine::Device| {
            device.require_motion()?;
            let is_driven_by_voltage = matches!(device.demand, Demand::Voltage(_));
            require(
                !is_driven_by_voltage,
                "the voltage being driven would jump; go to neutral first",
            )
        };
        let target = units.map(|units| (Param::VoltageTarget, units.into()));
        self.write_if(WHAT, target.as_slice(), is_allowed)?;
        self.change_setup(|setup| setup.compensation = units)
    }

    /// The voltage that full output stands for, if it is not the battery's.
    pub fn voltage_compensation(&self) -> Option<f64> {
        self.setup().compensation.map(|units| f64::from(units) / VOLT)
    }
}
