//! Homing with little to go by: a coarse sensor, a coarse current, or no caller.

use talon_srx::Direction::{Forward, Reverse};
use talon_srx::sim::SensorFault;
use talon_srx::{Fault, Homing, Position};

use super::*;

/// With this far to go to its stop, and no weight to take it there.
fn slide(model: Model, rotations: f64) -> Model {
    model.machine(Machine::lift().lift_weight(0.0).stops_rotations(-rotations, 10.0))
}

#[test]
fn a_slow_potentiometer_is_neither_dead_nor_home_while_it_moves() {
    for (firmware, model) in talons() {
        // The slide makes 0.53 rotations a second.
        for counts_per_second in [20.0, 25.0, 30.0, 40.0, 80.0] {
            for fault in [SensorFault::None, SensorFault::Dead] {
                let sensor =
                    Sensor::AnalogPotentiometer { turns: 1024.0 * 0.53 / counts_per_second };
                let rig =
                    rig_with(slide(model.sensor_noise(1.0), 3.0), sensor, TalonOptions::new());
                rig.motor.shift_sensor(600);
                rig.sleep(300);
                rig.motor.set_sensor_fault(fault);
                let ended = axis_of(&rig).home(Homing::to_stall(-0.1).max_travel(5.0));
                if fault == SensorFault::Dead {
                    assert!(matches!(cause(ended), Fault::SensorDead | Fault::StallUnclear));
                    assert_at(&rig, 0.0, 1.2);
                } else {
                    assert!(ended.is_ok(), "{firmware}, {counts_per_second}: {ended:?}");
                    assert_at(&rig, -3.0, 0.001);
                }
            }
        }
    }
}

#[test]
fn a_stall_is_found_from_rest_whichever_current_is_reported() {
    for (firmware, model) in talons() {
        for (away, output) in [0.0, 1.0].into_iter().flat_map(|it| [(it, -0.1), (it, -0.3)]) {
            let rig = Rig::of(slide(model, away));
            let ended = axis_of(&rig).home(Homing::to_stall(output).max_travel(2.0));
            assert!(ended.is_ok(), "{firmware}, {away}, {output}: {ended:?}");
            assert_at(&rig, -away, 0.001);
            assert_eq!(rig.position(), 0);
        }
    }
}

#[test]
fn a_current_too_small_to_read_is_not_guessed_at() {
    for firmware in EVERY {
        for (is_motors, expected) in [(false, Some(Fault::StallUnclear)), (true, None)] {
            let model = Model::new().firmware(firmware).quirks(with_current(is_motors));
            let rig = Rig::of(slide(model, 0.0));
            if firmware != V10 {
                rig.talon.set_deadband(0.0).unwrap();
            }
            let ended = axis_of(&rig).home(Homing::to_stall(-0.03).max_travel(2.0).position(7.0));
            assert_eq!(ended.err().map(|error| error.fault().unwrap()), expected, "{firmware}");
            assert_eq!(rig.position(), if is_motors { 7 * 4096 } else { 0 });
        }
    }
}

/// The filter acts on the wire, so it can cut the host off in the middle of a call that blocks.
#[test]
fn a_host_that_dies_while_homing_leaves_the_stored_soft_limits_on() {
    let rig = Rig::new(V11);
    let limits = [-0.5, 0.5].map(|at| Some(Position::Rotations(at)));
    rig.talon.set_soft_limits(limits[0], limits[1]).unwrap();
    let (writes, mut frames) = (rig.motor.stored_writes(), 0);
    rig.sim.set_filter(move |_| (frames += 1, frames < 300).1);
    assert!(axis_of(&rig).home(Homing::to_stall(-0.2).max_travel(50.0)).is_err());
    rig.sim.kill_host().unwrap();
    rig.sim.set_filter(|_| true);
    rig.sleep(1000);
    assert!(rig.motor.rotations() < -1.0 && rig.motor.stored_writes() == writes);
    let talon = rig.sim.bus().unwrap().talon(0).unwrap();
    let stored = [Reverse, Forward].map(|way| talon.soft_limit(way).unwrap().map(|it| it.native()));
    assert_eq!(stored, [Some(-2048), Some(2048)]);
}
