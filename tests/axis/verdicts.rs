//! The watch names what is wrong, and leaves alone what is not.

use talon_srx::sim::{SensorFault, Simulator};
use talon_srx::{
    Axis, Caution, CurrentLimit, Direction, Event, Fault, Gains, MoveLimits, OscillationCause,
    Position, Slot, Talon,
};

use crate::rig::*;

#[test]
fn a_loaded_arm_that_lags_its_path_is_not_called_reversed() {
    for route in ROUTES {
        let rig = Rig::tuned(ARM, route);
        let axis = Axis::new(&rig.talon, rig.limits().jerk(10.0 * rig.acceleration));
        axis.move_to(0.063).unwrap().wait().unwrap();
        rig.shaft.set_load(0.25).unwrap();
        let pace = 0.7 * rig.speed / 0.147;
        for step in 0..300 {
            let angle = pace * f64::from(step) * 0.02;
            axis.track(0.21 - 0.147 * angle.cos(), Some(0.147 * pace * angle.sin())).unwrap();
            rig.sleep(20);
        }
        assert_eq!(rig.stops(), []);
    }
}

#[test]
fn one_bad_reading_leaves_a_lift_held_and_a_lasting_jump_stops_it() {
    for route in ROUTES {
        let rig = Rig::tuned(LIFT, route);
        rig.axis().move_to(4.0).unwrap().wait().unwrap();
        for _ in 0..40 {
            rig.sleep(600);
            rig.shaft.shift_sensor(500);
            rig.sleep(1);
            rig.shaft.shift_sensor(-500);
        }
        rig.assert_holds(4.0, 0.01);
        rig.shaft.shift_sensor(1500);
        rig.sleep(100);
        assert_eq!(rig.stops(), [Fault::SensorLeapt]);
    }
}

#[test]
fn a_dead_sensor_does_not_fling_a_slow_arm() {
    for route in [HOSTED, (V22, None)] {
        let rig = Rig::tuned(ARM, route);
        rig.axis_with(0.3, rig.acceleration).move_to(0.063).unwrap().wait().unwrap();
        let slow = rig.axis_with(0.04, rig.acceleration).move_to(0.35).unwrap();
        rig.sleep(1000);
        let from = rig.shaft.rotations();
        rig.shaft.set_sensor_fault(SensorFault::Dead);
        assert_eq!(slow.wait().unwrap_err().fault(), Some(Fault::SensorDead));
        let degrees = (rig.shaft.rotations() - from) * 360.0;
        assert!(degrees < 30.0, "{degrees} degrees");
    }
}

#[test]
fn a_mechanism_that_may_only_go_one_way_may_rest_past_its_goal() {
    let sim = Simulator::new();
    let (shaft, talon) = bare(&sim, 0, DRIVETRAIN.real(), HOSTED);
    talon.set_peak_output(Direction::Reverse, 0.0).unwrap();
    talon.drive_output(0.2).unwrap();
    sim.sleep(ms(500));
    talon.neutral();
    sim.sleep(ms(2000));
    talon.set_gains(Slot::Zero, Gains { p: 1.0, i: 0.001, d: 0.0, f: 0.0 }).unwrap();
    for past in [0.005, 0.5] {
        talon.drive_position(Position::Rotations(shaft.rotations() - past)).unwrap();
        sim.sleep(ms(3000));
        assert_eq!(talon.latched_fault(), None);
    }
}

#[test]
fn a_sensor_that_freezes_just_before_the_end_of_a_move_stops_an_untuned_lift() {
    for route in ROUTES {
        let sim = Simulator::new();
        let (shaft, talon) = bare(&sim, 0, LIFT.real(), route);
        talon.set_gains(Slot::Zero, Gains { p: 4.0, i: 0.0, d: 0.0, f: 0.34 }).unwrap();
        let axis = Axis::new(&talon, MoveLimits::speed(2.5).acceleration(10.0));
        axis.move_to(6.0).unwrap();
        // It covers this in the last 70 ms, and its weight leaves it as far behind.
        while shaft.rotations() < 6.0 - 2.0 * 0.0245 {
            sim.sleep(ms(1));
        }
        shaft.set_sensor_fault(SensorFault::Dead);
        sim.sleep(ms(3000));
        assert_eq!(talon.latched_fault(), Some(Fault::SensorDead), "{route:?}");
        assert!(shaft.take_extremes().highest_rotations < 7.5, "{route:?}");
    }
}

#[test]
fn a_sensor_that_freezes_in_a_hold_does_not_let_an_integral_press_on_a_stop() {
    for route in ROUTES {
        for shift in [-3, 3] {
            let sim = Simulator::new();
            let (shaft, talon) = bare(&sim, 0, LIFT.real(), route);
            talon.set_gains(Slot::Zero, Gains { p: 2.0, i: 0.01, d: 20.0, f: 0.34 }).unwrap();
            let axis = Axis::new(&talon, MoveLimits::speed(2.0).acceleration(10.0));
            axis.move_to(4.0).unwrap().wait().unwrap();
            sim.sleep(ms(2000));
            shaft.set_sensor_fault(SensorFault::Dead);
            shaft.shift_sensor(shift);
            sim.sleep(ms(60_000));
            let is_in_place = (shaft.rotations() - 4.0).abs() < 0.05;
            assert!(talon.latched_fault() == Some(Fault::SensorDead) || is_in_place, "{route:?}");
        }
    }
}

fn oscillations(gains: Gains, set_up: impl Fn(&Talon)) -> Vec<OscillationCause> {
    let sim = Simulator::new();
    let (_shaft, talon) = bare(&sim, 0, LIFT, HOSTED);
    talon.set_gains(Slot::Zero, gains).unwrap();
    set_up(&talon);
    let events = talon.events();
    _ = Axis::new(&talon, MoveLimits::speed(1.0).acceleration(4.0)).move_to(3.0).unwrap().wait();
    sim.sleep(ms(6000));
    let cause = |event| match event {
        Event::Caution { caution: Caution::Oscillates { cause, .. }, .. } => Some(cause),
        Event::Caution { caution: Caution::EndedShort { .. }, .. } => panic!("{event:?}"),
        _ => None,
    };
    let mut causes = Vec::from_iter(events.try_iter().filter_map(cause));
    causes.dedup();
    causes
}

#[test]
fn a_loop_that_swings_is_told_with_its_cause_and_one_that_settles_is_not() {
    let integral = Gains { p: 0.5, i: 0.02, d: 0.0, f: 0.11 };
    assert_eq!(oscillations(integral, |_| {}), [OscillationCause::Integral]);
    let stiff = Gains { p: 4.0, i: 0.0, d: 0.0, f: 0.34 };
    let ramp = |talon: &Talon| _ = talon.set_closed_loop_ramp(ms(1000)).unwrap();
    assert_eq!(oscillations(stiff, ramp), [OscillationCause::Ramp]);
    assert_eq!(oscillations(Gains { p: 200.0, ..stiff }, |_| {}), [OscillationCause::Proportional]);
    assert_eq!(oscillations(stiff, |_| {}), []);
    assert_eq!(oscillations(Gains { i: 0.001, ..integral }, |_| {}), []);
}

#[test]
fn a_limit_that_holds_a_lift_back_is_named() {
    for amps in [2, 5] {
        let rig = Rig::tuned(LIFT, HOSTED);
        rig.talon.set_current_limit(Some(CurrentLimit::continuous(amps))).unwrap();
        let ended = rig.axis_with(3.5, 12.0).move_to(6.0).unwrap().wait();
        assert_eq!(ended.unwrap_err().fault(), Some(Fault::CurrentLimit), "{amps} A");
    }
    for (peak, stands) in [(0.1, true), (0.3, false)] {
        let rig = Rig::tuned(LIFT, HOSTED);
        rig.talon.set_motor_model(None).unwrap();
        rig.talon.set_peak_output(Direction::Forward, peak).unwrap();
        let ended = rig.axis_with(3.5, 12.0).move_to(6.0).unwrap().wait();
        assert_eq!(ended.unwrap_err().fault(), Some(Fault::PeakOutput(Direction::Forward)));
        assert_eq!(rig.talon.latched_fault().is_some(), stands, "{peak}");
    }
}
