//! The gains that a model calls for.

use crate::units::{FULL_OUTPUT, PULSE_PERIOD};
use crate::{Gains, MotorModel, Sensor};

/// Gains are made for moves that use this share of full output, in the steps of one axis on its bus.
pub(super) const EFFORT: f64 = 0.7;
const STEP_MS: f64 = 3.0;
/// The share of full output by which the output may swing at a steady speed, and the most of
/// that which P and D may each cause.
const RIPPLE: f64 = 0.15;
const P_RIPPLE: f64 = 0.133;
const D_RIPPLE: f64 = 0.05;
/// The points of the tuner's own trials, which any player takes.
pub(super) const POINT_MS: u32 = 10;
/// Of the free speed: the least that is planned for, however heavy the load.
const LEAST_SPEED: f64 = 0.15;
const DAMPING_RATIO: f64 = 0.5;
/// While the gears cross their backlash the motor has only its own rotor to move, which a D of many
/// times kV would shake.
const MOST_D_OVER_KV: f64 = 3.0;
/// The share of full output that the sensor's worst noise may cause through P.
const P_NOISE_OUTPUT: f64 = 0.05;
/// The same through D, where it lasts only a millisecond.
const D_NOISE_OUTPUT: f64 = 0.15;
/// An analog reading strays by a count each way once the motor runs, however quiet it is at rest.
const LEAST_ANALOG_NOISE: f64 = 2.0;

/// What the gains depend on, besides the model.
pub(super) struct Conditions {
    pub sensor: Sensor,
    pub units_per_rotation: f64,
    /// The largest change of position that may be only noise, in native units.
    pub noise: f64,
    /// At rest.
    pub bus_volts: f64,
}

impl Conditions {
    fn worst_noise(&self) -> f64 {
        match self.sensor {
            Sensor::AnalogPotentiometer { .. } | Sensor::AnalogEncoder { .. } => {
                self.noise.max(LEAST_ANALOG_NOISE)
            }
            _ => self.noise,
        }
    }

    /// How much the change of position can differ from one pass of the loop to the next, at a steady
    /// speed in native units a millisecond.
    fn unevenness(&self, speed: f64) -> f64 {
        // D gets all the travel of a pulse's period in one pass.
        let pulse = speed * PULSE_PERIOD.as_secs_f64() * 1000.0;
        self.worst_noise() + if self.sensor.is_pulsed() { pulse } else { 0.0 }
    }
}

/// `softness` divides P.
pub(super) fn choose(model: &MotorModel, conditions: &Conditions, softness: f64) -> Gains {
    let Conditions { bus_volts, units_per_rotation, .. } = *conditions;
    // In the Talon's units, with time in milliseconds.
    let per_volt = FULL_OUTPUT / bus_volts / units_per_rotation;
    let kv = model.kv_volts_per_rps() * per_volt * 1e3;
    let ka = model.ka_volts_per_rps2() * per_volt * 1e6;
    let load = (model.ks_volts() + model.kg_volts().abs()) * (1.0 + model.gear_loss().max(0.0));
    let burden = load * (1.0 + model.sag() * EFFORT * EFFORT) / bus_volts;
    let speed = (EFFORT - burden).max(LEAST_SPEED) * FULL_OUTPUT / kv;

    // The motor's own back voltage already damps it by kV.
    let d_for_noise = D_NOISE_OUTPUT / conditions.unevenness(speed) * FULL_OUTPUT;
    let most_d = (MOST_D_OVER_KV * kv).min(d_for_noise).min(D_RIPPLE * FULL_OUTPUT);
    let d_for = |p: f64| (2.0 * DAMPING_RATIO * (p * ka).sqrt() - kv).min(most_d).max(0.0);

    // P turns the target's steps into a ripple of the output, which heats the motor. D adds its own,
    // from the one count by which a steady speed differs from one pass to the next.
    let step = speed * (STEP_MS - 1.0);
    let p_alone = P_RIPPLE * FULL_OUTPUT / step;
    let p_for_ripple = p_alone.min((RIPPLE * FULL_OUTPUT - d_for(p_alone)) / step);
    let p_for_noise = P_NOISE_OUTPUT / conditions.worst_noise() * FULL_OUTPUT;
    let p = p_for_ripple.min(p_for_noise) / softness;
    let d = d_for(p);
    Gains { p, i: 0.0, d, f: model.f_gain(units_per_rotation, bus_volts) }
}
