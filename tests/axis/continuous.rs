//! An axis with no ends.

use talon_srx::sim::{Model, Quirks};
use talon_srx::{Axis, AxisState, Error, MoveLimits, Position};

use crate::rig::*;
use crate::support;

fn flywheel(route: Route) -> (Rig, Axis) {
    let rig = Rig::tuned(FLYWHEEL, route);
    let axis = rig.axis_with(50.0, 20.0).continuous();
    (rig, axis)
}

#[track_caller]
fn assert_counted(rig: &Rig, axis: &Axis, within: f64) {
    let (says, truly) = (axis.position().unwrap(), rig.shaft.rotations());
    assert!((says - truly).abs() < within, "{says}, and truly {truly}");
}

#[test]
fn a_flywheel_keeps_its_speed_for_ten_minutes_and_then_stops_and_holds() {
    for route in [HOSTED, (V10, None)] {
        let (rig, axis) = flywheel(route);
        let running = axis.run_at(40.0).unwrap();
        rig.sleep(5000);
        for tenth in 0..6000 {
            // Its battery runs down.
            rig.shaft.set_battery_volts(12.0 - f64::from(tenth) / 4000.0).unwrap();
            rig.sleep(100);
            assert!((rig.rps() / 40.0 - 1.0).abs() < 0.02, "{route:?}: {} at {tenth}", rig.rps());
        }
        assert!(running.poll().is_none() && axis.goal().is_none());
        axis.stop().unwrap().wait().unwrap();
        assert_counted(&rig, &axis, 2.0);
        let (rest, counted) = (rig.shaft.rotations(), axis.position().unwrap());
        rig.shaft.set_load(0.1).unwrap();
        rig.assert_holds(rest, 0.2);
        rig.shaft.set_load(0.0).unwrap();
        axis.move_to(counted + 10.0).unwrap().wait().unwrap();
        rig.assert_holds(rest + 10.0, 0.05);
    }
}

#[test]
fn it_is_stopped_and_counted_past_the_talons_range() {
    for route in ROUTES {
        let (rig, axis) = flywheel(route);
        for output in [0.8, -0.8, -0.8] {
            rig.talon.drive_output(output).unwrap();
            rig.sleep(50_000);
            assert_counted(&rig, &axis, 1.5);
            axis.stop().unwrap().wait().unwrap();
            assert_counted(&rig, &axis, 0.02);
            assert_eq!((axis.state(), rig.stops()), (AxisState::Holding, vec![]));
        }
    }
}

#[test]
fn a_joystick_drives_a_wheel_both_ways_and_stores_nothing_after_the_first_time() {
    for route in ROUTES {
        let rig = Rig::tuned(DRIVETRAIN, route);
        let (axis, mut writes) = (rig.axis_with(4.0, 6.0).continuous(), 0);
        for round in 0..3 {
            for velocity in [3.0, 0.3, -2.0, 0.0] {
                for _ in 0..100 {
                    axis.run_at(velocity).unwrap();
                    rig.sleep(20);
                }
                let from = rig.shaft.rotations();
                rig.sleep(500);
                let rps = (rig.shaft.rotations() - from) * 2.0;
                assert!((rps - velocity).abs() < 0.05, "{route:?}: {rps} for {velocity}");
            }
            let before = std::mem::replace(&mut writes, rig.shaft.stored_writes());
            assert!(round == 0 || writes == before);
        }
        assert_eq!((axis.state(), rig.stops()), (AxisState::Holding, vec![]));
    }
}

#[test]
fn with_no_model_its_gains_come_from_f_under_either_lag() {
    for (firmware, is_unaveraged) in support::both_with([false, true]) {
        let mut quirks = Quirks::default();
        quirks.velocity_is_unaveraged = is_unaveraged;
        let rig = support::Rig::of(Model::new().firmware(firmware).quirks(quirks));
        let axis = Axis::new(&rig.talon, MoveLimits::speed(10.0).acceleration(20.0)).continuous();
        axis.run_at(10.0).unwrap();
        rig.motor.set_load(0.2).unwrap();
        rig.sleep(5000);
        for _ in 0..100 {
            rig.sleep(10);
            assert!((rig.motor.rpm() / 600.0 - 1.0).abs() < 0.02, "{}", rig.motor.rpm());
        }
    }
}

#[test]
fn a_turret_takes_the_shortest_way() {
    for route in ROUTES {
        let rig = Rig::tuned(DRIVETRAIN, route);
        let limits = MoveLimits::speed(360.0).acceleration(1440.0);
        let turret = Axis::new(&rig.talon, limits).with_units_per_rotation(360.0);
        assert!(matches!(turret.turn_to(10.0), Err(Error::Refused { .. })));
        let turret = turret.continuous();
        for (angle, reached) in [(350.0, -10.0), (160.0, 160.0), (-30.0, 330.0), (90.0, 450.0)] {
            turret.turn_to(angle).unwrap().wait().unwrap();
            rig.assert_holds(reached / 360.0, 0.005);
        }
    }
}

#[test]
fn moves_one_way_go_on_past_the_talons_range() {
    for route in [HOSTED, (V10, None)] {
        let (rig, axis) = flywheel(route);
        for goal in (1..=4).map(|count| f64::from(count) * 900.0) {
            axis.clone().with_limits(rig.limits()).move_by(900.0).unwrap().wait().unwrap();
            rig.assert_holds(goal, 0.02);
            assert_counted(&rig, &axis, 0.02);
        }
    }
}

#[test]
fn it_takes_no_soft_limits_but_can_always_be_stopped() {
    let (rig, axis) = flywheel(HOSTED);
    rig.talon.set_soft_limits(None, Some(Position::Rotations(100.0))).unwrap();
    assert!(matches!(axis.run_at(1.0), Err(Error::Refused { .. })));
    assert!(matches!(axis.move_to(1.0), Err(Error::Refused { .. })));
    axis.stop().unwrap().wait().unwrap();
}

#[test]
fn a_wheel_whose_output_and_sensor_are_reversed_may_overshoot_its_speed() {
    for route in ROUTES {
        let rig = Rig::tuned(DRIVETRAIN, route);
        rig.talon.set_output_reversed(true).unwrap();
        rig.talon.set_sensor_reversed(true).unwrap();
        let axis = rig.axis_with(3.0, 6.0).continuous();
        for speed in [2.0, -1.0, 0.5] {
            axis.run_at(speed).unwrap();
            rig.sleep(3000);
            assert_eq!(rig.stops(), [], "{route:?}");
            assert!((rig.rps() + speed).abs() < 0.1, "{route:?}: {}", rig.rps());
        }
    }
}
