//! No wrong motion is a success, in any closed loop. Each case is judged by the simulated
//! mechanism's true state, and has a healthy twin that must not stop.

mod followers;
mod homing;
mod porting;
mod seeded;
mod sensors;
mod stopping;

use crate::support::*;
use talon_srx::sim::{Machine, Model, Quirks, Simulator};
use talon_srx::{Axis, Firmware, Gains, MoveLimits, Sensor, Slot, TalonOptions};

const LIFT_GAINS: Gains = Gains { p: 2.0, i: 0.0, d: 0.0, f: 0.34 };

pub fn with_current(is_motors: bool) -> Quirks {
    let mut quirks = Quirks::default();
    quirks.reports_motor_current = is_motors;
    quirks
}

/// Each firmware, and so each player, under both answers about the current.
fn talons() -> impl Iterator<Item = (Firmware, Model)> {
    let model =
        |firmware, is_motors| Model::new().firmware(firmware).quirks(with_current(is_motors));
    EVERY.into_iter().flat_map(move |it| [false, true].map(|is_motors| (it, model(it, is_motors))))
}

pub fn rig_with(model: Model, sensor: Sensor, options: TalonOptions) -> Rig {
    let sim = Simulator::new();
    let motor = sim.add_talon(0, model.sensor(sensor)).unwrap();
    let talon = sim.bus().unwrap().talon_with(0, options).unwrap();
    talon.set_sensor(sensor).unwrap();
    Rig { sim, motor, events: talon.events(), talon }
}

fn axis_of(rig: &Rig) -> Axis {
    Axis::new(&rig.talon, MoveLimits::speed(2.0).acceleration(10.0))
}

/// It starts on its lower stop, 10 rotations under the upper one.
fn lift(model: Model, gains: Gains) -> (Rig, Axis) {
    let rig = Rig::of(model.machine(Machine::lift()));
    rig.talon.set_gains(Slot::Zero, gains).unwrap();
    let axis = axis_of(&rig);
    (rig, axis)
}

#[track_caller]
fn assert_at(rig: &Rig, rotations: f64, within: f64) {
    let (at, firmware) = (rig.motor.rotations(), rig.talon.firmware());
    assert!((at - rotations).abs() <= within, "{firmware}: at {at}, not {rotations}");
}

#[track_caller]
fn assert_holds(rig: &Rig, rotations: f64) {
    rig.sleep(1000);
    assert_eq!(rig.causes(), [], "{}", rig.talon.firmware());
    assert_at(rig, rotations, 0.05);
    assert!(rig.motor.output() != 0.0);
}
