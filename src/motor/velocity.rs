//! The gains of a velocity loop.

use super::MotorModel;
use crate::units::{FULL_OUTPUT, within};
use crate::{Gains, Result};

/// The longer of the two lags that the factory's velocity filter may have, 82 ms, and a little for
/// the sensor and the motor. Gains that suit it suit the shorter one too.
const LAG_SECONDS: f64 = 0.09;
/// P closes this share of an error in the time of the lag. The loop would ring at about five times
/// as much.
const P_SHARE: f64 = 0.3;
/// A step of the setpoint winds the integral up, and so overshoots by about this share of itself.
const I_SHARE: f64 = 0.2;
/// One count of the velocity must not be worth more than a tenth of full output.
const LARGEST_P: f64 = 0.1 * FULL_OUTPUT;
/// The largest whole F that a Talon takes.
const LARGEST_F: f64 = 511.0;

impl MotorModel {
    /// Gains for [`drive_velocity`](crate::Talon::drive_velocity), for a sensor with this many native
    /// units to a rotation of the mechanism, on a supply with this voltage.
    ///
    /// The Talon's velocity lags, so a position loop's gains would make it oscillate. These are stable
    /// with the factory's [velocity filter](crate::Talon::set_velocity_filter) or any quicker one.
    /// F gives the speed, and I finds what friction and gravity take, within about a second.
    ///
    /// # Errors
    /// A number of the model, the scale or the voltage makes no sense.
    pub fn velocity_gains(&self, units_per_rotation: f64, bus_volts: f64) -> Result<Gains> {
        self.validate_on(bus_volts)?;
        within("the sensor's scale", units_per_rotation, "native units a rotation", 1e-9..=1e18)?;
        let time_constant = self.ka_volts_per_rps2 / self.kv_volts_per_rps;
        let f = self.f_gain(units_per_rotation, bus_volts);
        let p = (f * P_SHARE * time_constant / LAG_SECONDS).min(LARGEST_P);
        let i_per_second = I_SHARE * (f + p) / (time_constant + LAG_SECONDS);
        Ok(Gains { p, i: i_per_second / 1000.0, d: 0.0, f })
    }

    /// What kV amounts to: the output for each native unit per 100 ms.
    pub(crate) fn f_gain(&self, units_per_rotation: f64, bus_volts: f64) -> f64 {
        let native_per_rps = units_per_rotation / 10.0;
        (self.kv_volts_per_rps / bus_volts * FULL_OUTPUT / native_per_rps).min(LARGEST_F)
    }
}
