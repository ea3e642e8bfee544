//! The gains that a model calls for.

use super::guard::Guard;
use crate::units::FULL_OUTPUT;
use crate::{Gains, MotorModel};

/// Gains are made for moves that use this share of full output, in points this long.
pub(super) const EFFORT: f64 = 0.7;
pub(super) const POINT_MS: u32 = 10;
/// Of the free speed: the least that is planned for, however heavy the load.
const LEAST_SPEED: f64 = 0.15;
const DAMPING_RATIO: f64 = 0.5;
/// While the gears cross their backlash the motor has only its own rotor to move, which a D of many
/// times kV would shake.
const MOST_D_OVER_KV: f64 = 3.0;
/// The shares of full output that the sensor's worst noise may cause through P, and through D, where
/// it lasts only a millisecond.
const NOISE_OUTPUT: (f64, f64) = (0.1, 0.4);
const LARGEST_F: f64 = 511.0;

/// `softness` divides P.
pub(super) fn choose(model: &MotorModel, guard: &Guard, softness: f64) -> Gains {
    let Guard { resting_volts: bus_volts, units_per_rotation, noise, .. } = *guard;
    // In the Talon's units, with time in milliseconds.
    let per_volt = FULL_OUTPUT / bus_volts / units_per_rotation;
    let kv = model.kv_volts_per_rps() * per_volt * 1e3;
    let ka = model.ka_volts_per_rps2() * per_volt * 1e6;
    let burden = (model.ks_volts() + model.kg_volts().abs()) / bus_volts;
    let speed = (EFFORT - burden).max(LEAST_SPEED) * FULL_OUTPUT / kv;

    // P turns the target's steps into a ripple of the output, which heats the motor. This P keeps
    // the ripple within the output that the move leaves spare.
    let ripple = speed * f64::from(POINT_MS - 1) / 2.0;
    let p = ((1.0 - EFFORT) / ripple).min(NOISE_OUTPUT.0 / noise) * FULL_OUTPUT / softness;
    // The motor's own back voltage already damps it by kV.
    let d = 2.0 * DAMPING_RATIO * (p * ka).sqrt() - kv;
    let d = d.min(MOST_D_OVER_KV * kv).min(NOISE_OUTPUT.1 / noise * FULL_OUTPUT).max(0.0);
    Gains { p, i: 0.0, d, f: (kv / 100.0).min(LARGEST_F) }
}
