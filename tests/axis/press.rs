//! Moving until something is met, and pushing on it.

use talon_srx::sim::SensorFault;
use talon_srx::{Axis, AxisState, Effort, Error, Fault, Gains, Slot};

use crate::rig::*;

/// A lift at 9 rotations, one under its upper stop, and a slow axis.
fn under_its_stop(route: Route) -> (Rig, Axis) {
    let rig = Rig::tuned(LIFT, route);
    rig.axis().move_to(9.0).unwrap().wait().unwrap();
    let axis = rig.axis_with(0.5, 4.0);
    (rig, axis)
}

#[test]
fn a_press_stops_at_what_it_meets_and_keeps_pushing() {
    for route in ROUTES {
        let (rig, axis) = under_its_stop(route);
        let weight = rig.talon.motor_model().unwrap().kg_volts() / 12.0;
        axis.press(12.0, Effort::Output(0.1)).unwrap().wait().unwrap();
        assert!((axis.position().unwrap() - 10.0).abs() < 0.02, "{route:?}: {:?}", axis.position());
        rig.assert_holds(10.0, 0.02);
        rig.assert_holds(10.0, 0.02);
        assert_eq!(axis.state(), AxisState::Holding);
        let push = rig.shaft.output() - weight;
        assert!((push - 0.1).abs() < 0.02, "{route:?}: {push}");
        axis.move_to(9.0).unwrap().wait().unwrap();
        rig.assert_holds(9.0, 0.01);
    }
}

#[test]
fn a_press_can_push_with_a_current() {
    for route in ROUTES {
        let (rig, axis) = under_its_stop(route);
        axis.press(12.0, Effort::Amps(28.0)).unwrap().wait().unwrap();
        rig.assert_holds(10.0, 0.02);
        let amps = rig.talon.telemetry().current_amps.fresh().unwrap() / rig.shaft.output();
        assert!((amps / 28.0 - 1.0).abs() < 0.15, "{route:?}: {amps} A");
    }
}

#[test]
fn a_press_that_meets_nothing_says_so_and_holds() {
    for route in ROUTES {
        let (rig, axis) = under_its_stop(route);
        let ended = axis.press(9.6, Effort::Output(0.2)).unwrap().wait();
        assert!(matches!(ended, Err(Error::NothingMet { .. })), "{route:?}: {ended:?}");
        rig.assert_holds(9.6, 0.01);
    }
}

#[test]
fn a_dead_sensor_does_not_pass_for_something_met() {
    for route in ROUTES {
        let rig = Rig::tuned(DRIVETRAIN, route);
        let press = rig.axis_with(0.5, 4.0).press(20.0, Effort::Output(0.2)).unwrap();
        rig.sleep(1000);
        rig.shaft.set_sensor_fault(SensorFault::Dead);
        assert_eq!(press.wait().unwrap_err().fault(), Some(Fault::SensorDead), "{route:?}");
    }
}

#[test]
fn a_press_that_is_refused_changes_nothing() {
    let (rig, axis) = under_its_stop(HOSTED);
    for effort in [Effort::Output(0.0), Effort::Output(f64::NAN), Effort::Amps(1000.0)] {
        assert!(matches!(axis.press(12.0, effort), Err(Error::OutOfRange { .. })), "{effort:?}");
    }
    let gains = rig.talon.gains(Slot::Zero).unwrap();
    rig.talon.set_gains(Slot::Zero, Gains { i: 0.001, ..gains }).unwrap();
    assert!(matches!(axis.press(12.0, Effort::Output(0.1)), Err(Error::Refused { .. })));
    rig.assert_holds(9.0, 0.01);
}
