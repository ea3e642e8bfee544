//! Homing.

use talon_srx::Direction::{Forward, Reverse};
use talon_srx::sim::SensorFault;
use talon_srx::{Fault, Homing, LimitSwitch, Position};

use super::{assert_near, axis_of, lift};
use crate::support::*;

#[test]
fn a_lift_homes_on_its_stop_by_stall_or_current_whatever_its_soft_limits() {
    for firmware in EVERY {
        for homing in [Homing::to_stall(-0.1), Homing::to_current(-0.1, 10.0)] {
            let rig = lift(firmware);
            let limit = Some(Position::Rotations(-1.0));
            rig.talon.set_soft_limits(limit, None).unwrap();
            let axis = axis_of(&rig).with_units_per_rotation(0.5);
            let homing = homing.max_travel(6.0).position(0.25);
            // It has been sinking since it was switched on.
            let above_stop = rig.motor.rotations() + 3.0;
            assert_near(axis.home(homing).unwrap(), -above_stop * 0.5, 0.05);
            assert_near(rig.motor.rotations(), -3.0, 0.001);
            assert_near(axis.position().unwrap(), 0.25, 0.001);
            assert_eq!(rig.talon.soft_limit(Reverse).unwrap().unwrap().native(), -4096);
            rig.assert_neutral_since(rig.sim.now());
            // It may start on the stop, and homing is how a lost position is found again.
            rig.motor.reboot();
            rig.sleep(2000);
            assert!(axis.move_to(1.0).is_err());
            assert_near(axis.home(homing).unwrap(), 0.0, 0.001);
            axis.move_to(1.0).unwrap().wait().unwrap();
            assert_near(rig.motor.rotations(), -1.5, 0.05);
        }
    }
}

#[test]
fn home_is_where_the_switch_trips_however_far_it_coasts() {
    for (firmware, is_reversed) in EVERY.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let rig = Rig::new(firmware);
        rig.talon.set_output_reversed(is_reversed).unwrap();
        rig.talon.set_sensor_reversed(is_reversed).unwrap();
        let (way, sign) = if is_reversed { (Reverse, -1.0) } else { (Forward, 1.0) };
        rig.motor.place_limit_switch(way, Some(2.0 * sign)).unwrap();
        let axis = axis_of(&rig);
        let travel = axis.home(Homing::to_switch(0.1).max_travel(3.0));
        if is_reversed && firmware != V10 {
            // There the Talon still calls it forward, so this switch would not stop the motor.
            assert_eq!(cause(travel), Fault::LimitSwitch(Reverse));
            assert_near(rig.motor.rotations(), -2.0, 0.1);
            continue;
        }
        assert_near(travel.unwrap(), 2.0, 0.02);
        assert_near(axis.position().unwrap(), rig.motor.rotations() * sign - 2.0, 0.02);
    }
}

#[test]
fn homing_that_fails_keeps_its_bounds_and_sets_no_position() {
    let (to_switch, to_stall) = (Homing::to_switch(0.2), Homing::to_stall(0.2));
    for firmware in EVERY {
        for (homing, sensor, expected, most_rotations) in [
            (to_switch.max_travel(2.0), SensorFault::None, Fault::HomeNotFound, 2.0),
            (
                to_stall.max_travel(99.0).timeout(ms(500)),
                SensorFault::None,
                Fault::HomeNotFound,
                2.3,
            ),
            (to_stall.max_travel(2.0), SensorFault::Reversed, Fault::SensorReversed, 0.5),
            (to_stall.max_travel(2.0), SensorFault::Dead, Fault::SensorDead, 1.5),
        ] {
            let rig = Rig::new(firmware);
            rig.motor.set_sensor_fault(sensor);
            assert_eq!(cause(axis_of(&rig).home(homing.position(50.0))), expected);
            assert!(rig.motor.rotations() <= most_rotations, "{}", rig.motor.rotations());
            rig.assert_neutral_since(rig.sim.now() + ms(2));
            assert!(rig.position() < 10 * 4096);
        }
        let rig = Rig::new(firmware);
        rig.talon.set_limit_switch(Forward, LimitSwitch::Disabled).unwrap();
        for homing in [to_stall, to_switch.max_travel(1.0), Homing::to_stall(0.0).max_travel(1.0)] {
            assert_eq!(axis_of(&rig).home(homing).unwrap_err().fault(), None);
        }
        assert_eq!(rig.motor.last_driven(), None);
    }
}

#[test]
fn a_stall_is_seen_when_the_output_is_less_than_was_asked_for() {
    for has_feed_forward in [true, false] {
        let rig = lift(V22);
        match has_feed_forward {
            true => rig.talon.set_feed_forward(0.125).unwrap(),
            false => rig.talon.set_voltage_compensation(Some(8.0)).unwrap(),
        }
        axis_of(&rig).home(Homing::to_stall(-0.25).max_travel(12.0)).unwrap();
        assert_near(rig.motor.rotations(), -3.0, 0.001);
    }
}
