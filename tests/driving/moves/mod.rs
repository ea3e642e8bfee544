//! An axis: its moves, its homing, and awaiting them.

mod awaiting;
mod goals;
mod homing;
mod takeover;

use crate::support::Rig;
use talon_srx::sim::{Machine, Model};
use talon_srx::{Axis, Firmware, Gains, MoveLimits, Slot};

const SPEED: f64 = 4.0;
const ACCELERATION: f64 = 16.0;
const LIMITS: MoveLimits = MoveLimits::speed(SPEED).acceleration(ACCELERATION).jerk(200.0);

fn axis_of(rig: &Rig) -> Axis {
    rig.motor.take_demanded();
    Axis::new(&rig.talon, LIMITS)
}

/// It starts 3 rotations above its lower stop.
fn lift(firmware: Firmware) -> Rig {
    let machine = Machine::lift().stops_rotations(-3.0, 7.0);
    let rig = Rig::of(Model::new().firmware(firmware).machine(machine));
    rig.talon.set_gains(Slot::Zero, Gains { p: 2.0, i: 0.0, d: 20.0, f: 0.34 }).unwrap();
    rig
}

#[track_caller]
fn assert_near(value: f64, expected: f64, within: f64) {
    assert!((value - expected).abs() <= within, "{value} is not within {within} of {expected}");
}
