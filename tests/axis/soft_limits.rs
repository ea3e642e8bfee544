//! No command takes the reference past a soft limit, and none that ends at one drops the load.

use talon_srx::sim::Model;
use talon_srx::{Axis, AxisState, Caution, Error, Gains, MoveLimits, Sensor, Slot, TalonOptions};

use crate::rig::*;

/// A lift and an arm, each with a place in the middle of its travel and a limit either side.
fn between_limits() -> impl Iterator<Item = (Rig, [f64; 3])> {
    let cases = ROUTES.into_iter().flat_map(|route| [(LIFT, route), (ARM, route)]);
    cases.map(|(case, route)| {
        let (rig, places) = (Rig::tuned(case, route), [0.25, 0.5, 0.75].map(|it| it * case.travel));
        rig.axis().move_to(places[1]).unwrap().wait().unwrap();
        rig.set_soft_limits(Some(places[0]), Some(places[2]));
        (rig, places)
    })
}

#[test]
fn a_move_to_a_limit_arrives_and_holds() {
    for (rig, [low, _, high]) in between_limits() {
        for goal in [high, low, high] {
            rig.axis().move_to(goal).unwrap().wait().unwrap();
            rig.assert_holds(goal, 0.01);
        }
    }
}

#[test]
fn a_stream_that_ends_at_a_limit_arrives_and_holds() {
    for (rig, [low, middle, high]) in between_limits() {
        let axis = rig.axis();
        for (from, to) in [(middle, high), (high, low)] {
            for tick in 0..300 {
                axis.track(from + (to - from) * (f64::from(tick) / 200.0).min(1.0), None).unwrap();
                rig.sleep(10);
            }
            rig.assert_holds(to, 0.01);
        }
    }
}

#[test]
fn a_stream_that_creeps_on_past_a_limit_is_refused_and_the_axis_stays_inside() {
    for (rig, [low, middle, high]) in between_limits() {
        let axis = rig.axis();
        let _ = rig.shaft.take_extremes();
        for (from, limit) in [(middle, low), (low, high)] {
            for tick in 0..1000 {
                let setpoint = from + (limit - from) * f64::from(tick) / 500.0;
                let is_crossing = |error| {
                    matches!(
                        error,
                        Error::Cautioned { caution: Caution::CrossesSoftLimit { .. }, .. }
                    )
                };
                let outcome = axis.track(setpoint, None);
                assert!(if tick <= 500 {
                    outcome.is_ok()
                } else {
                    tick < 505 || outcome.is_err_and(is_crossing)
                });
                rig.sleep(10);
            }
            rig.assert_holds(limit, 0.01);
        }
        let went = rig.shaft.take_extremes();
        assert!(
            went.lowest_rotations > low - 0.01 && went.highest_rotations < high + 0.01,
            "{went:?}"
        );
    }
}

#[test]
fn a_stop_that_the_limits_of_motion_cannot_make_in_time_brakes_harder_and_holds() {
    for route in ROUTES {
        for driven_ms in [200, 300, 400] {
            let rig = Rig::tuned(LIFT, route);
            rig.axis().move_to(4.0).unwrap().wait().unwrap();
            rig.set_soft_limits(Some(0.8), Some(7.2));
            rig.talon.drive_output(1.0).unwrap();
            rig.sleep(driven_ms);
            rig.axis_with(rig.speed, 4.0).stop().unwrap().wait().unwrap();
            rig.assert_holds(7.2, 0.01);
            assert!(rig.shaft.take_extremes().highest_rotations < 7.3);
        }
    }
}

#[test]
fn a_lift_that_was_driven_past_a_limit_is_caught_and_brought_back_to_it() {
    for route in ROUTES {
        let rig = Rig::tuned(LIFT, route);
        rig.set_soft_limits(None, Some(3.0));
        rig.talon.drive_output(1.0).unwrap();
        while rig.shaft.rotations() < 3.0 {
            rig.sleep(1);
        }
        rig.axis().stop().unwrap().wait().unwrap();
        rig.assert_holds(3.0, 0.02);
    }
}

#[test]
fn a_limit_that_is_set_in_mid_move_ends_the_move_there() {
    for route in ROUTES {
        let rig = Rig::tuned(LIFT, route);
        let going = rig.axis().move_to(7.0).unwrap();
        rig.sleep(300);
        rig.set_soft_limits(None, Some(4.0));
        assert!(matches!(going.wait(), Err(Error::NotArrived { .. })));
        rig.assert_holds(4.0, 0.01);
        assert_eq!(rig.axis().state(), AxisState::Holding);
    }
}

#[test]
fn a_joystick_that_is_held_against_a_limit_leaves_the_lift_there() {
    for (rig, [low, _, high]) in between_limits() {
        let axis = rig.axis();
        for (sign, limit) in [(1.0, high - 0.01), (-1.0, low + 0.01)] {
            for _ in 0..200 {
                let outcome = axis.run_at(sign * rig.speed);
                assert!(matches!(outcome, Ok(_) | Err(Error::Refused { .. })), "{outcome:?}");
                rig.sleep(20);
            }
            rig.assert_holds(limit, 0.01);
        }
    }
}

#[test]
fn a_goal_beyond_a_potentiometers_range_is_refused() {
    let sensor = Sensor::AnalogPotentiometer { turns: 1.0 };
    for (firmware, _) in ROUTES {
        let sim = talon_srx::sim::Simulator::new();
        sim.add_talon(0, Model::new().firmware(firmware).sensor(sensor)).unwrap();
        let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new()).unwrap();
        talon.set_sensor(sensor).unwrap();
        talon.set_gains(Slot::Zero, Gains { p: 2.0, f: 0.44, ..Gains::default() }).unwrap();
        let axis = Axis::new(&talon, MoveLimits::speed(1.0).acceleration(4.0));
        for goal in [1.03, -0.1] {
            let error = axis.move_to(goal).unwrap_err();
            assert!(matches!(
                error,
                Error::Cautioned { caution: Caution::PastSensorRange { .. }, .. }
            ));
        }
        axis.run_at(1.0).unwrap().wait().unwrap();
        assert!((axis.position().unwrap() - 0.99).abs() < 0.005);
    }
}
