//! The gains that a model gives for a velocity.

use std::time::Duration;

use crate::tuning_support::*;
use talon_srx::sim::{Model, Quirks};
use talon_srx::{Gains, Slot, Velocity};

/// The true speeds in the last second of `seconds` at this setpoint.
fn settled_rpm(case: &Case, gains: Gains, is_unaveraged: bool, rpm: f64, seconds: u64) -> Vec<f64> {
    let mut quirks = Quirks::default();
    quirks.velocity_is_unaveraged = is_unaveraged;
    let machine = case.machine.stops_rotations(0.0, f64::INFINITY);
    let rig = Rig::of(Model::new().firmware(V11).quirks(quirks).machine(machine));
    rig.talon.set_gains(Slot::Zero, gains).unwrap();
    rig.talon.drive_velocity(Velocity::Rpm(rpm)).unwrap();
    rig.sim.sleep(Duration::from_secs(seconds - 1));
    let look = |_| {
        rig.sim.sleep(Duration::from_millis(10));
        rig.shaft.rpm()
    };
    (0..100).map(look).collect()
}

#[test]
fn a_velocity_settles_under_either_lag_even_with_doubled_gains_or_half_the_load() {
    for (case, rpm) in [(FLYWHEEL, 1500.0), (DRIVETRAIN, 100.0), (LIFT, 100.0)] {
        let gains = case.machine.motor_model().velocity_gains(UNITS, 12.0).unwrap();
        let doubled = Gains { p: 2.0 * gains.p, i: 2.0 * gains.i, ..gains };
        let trials = [(case, gains), (case.real(), doubled), (case.heavier(0.5).real(), gains)];
        for (case, gains) in trials {
            for is_unaveraged in [false, true] {
                for seen in settled_rpm(&case, gains, is_unaveraged, rpm, 8) {
                    assert!((seen / rpm - 1.0).abs() < 0.02, "{}: {seen} {gains:?}", case.name);
                }
            }
        }
    }
}

#[test]
fn a_scale_or_a_supply_that_makes_no_sense_is_refused() {
    let model = LIFT.machine.motor_model();
    assert!(model.velocity_gains(0.0, 12.0).is_err());
    assert!(model.velocity_gains(UNITS, f64::NAN).is_err());
}
