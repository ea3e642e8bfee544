//! An axis in a program's own loop: set-points, a steady speed, and what it says of itself.

use talon_srx::{Axis, AxisState, Direction, Error, Fault, MoveLimits, Position};

use crate::control_support::*;
use crate::track::{check_smooth, take_track};
use crate::tuning_support::*;

fn each_loop(case: Case) -> impl Iterator<Item = Rig> {
    let later = LOOPS.into_iter().map(move |talon_loop| tuned(&case.under(talon_loop), V11));
    later.chain([tuned(&case, V10)])
}

fn stream(rig: &Rig, arm: &Axis, count: u32, set_point: impl Fn(f64) -> (f64, Option<f64>)) {
    for tick in 0..count {
        let (position, velocity) = set_point(f64::from(tick) / 100.0);
        arm.track(position, velocity).unwrap();
        rig.sim.sleep(10 * MS);
    }
}

#[test]
fn a_streamed_swing_is_followed_within_half_a_degree_and_stores_nothing() {
    for rig in each_loop(ARM.real()) {
        let worst = strays(&rig, [10, 0], true);
        assert!(worst <= 0.5, "{worst} under {}", rig.talon.player());
        let writes = rig.shaft.stored_writes();
        assert!(strays(&rig, [10, 0], false) <= 0.5);
        assert_eq!(rig.shaft.stored_writes(), writes);
    }
}

#[test]
fn a_swing_that_is_streamed_at_20_hz_is_not_taken_for_noise() {
    for rig in each_loop(ARM.real()) {
        for has_velocity in [true, false] {
            let worst = strays(&rig, [50, 0], has_velocity);
            assert!(worst <= 1.0, "{worst} under {}", rig.talon.player());
        }
    }
}

#[test]
fn wild_set_points_are_followed_within_the_limits() {
    for rig in each_loop(ARM) {
        let arm = arm_of(&rig);
        // Without a model, the Talon is given the path itself.
        rig.talon.set_motor_model(None).unwrap();
        arm.move_by(1.0).unwrap().wait().unwrap();
        take_track(&rig.shaft);
        let _ = rig.shaft.take_extremes();
        stream(&rig, &arm, 100, |_| (120.0, None));
        stream(&rig, &arm, 200, |t| (75.0 + 40.0 * (20.0 * t).sin(), None));
        stream(&rig, &arm, 30, |_| (75.0, Some(-1e6)));
        stream(&rig, &arm, 200, |t| (if (t * 7.0) as u32 & 1 == 0 { 40.0 } else { 110.0 }, None));
        stream(&rig, &arm, 150, |_| (60.0, None));
        check_smooth(&take_track(&rig.shaft), 200.0 / 360.0, 900.0 / 360.0).unwrap();
        let seen = rig.shaft.take_extremes();
        assert!(
            seen.lowest_rotations * 360.0 > 28.0 && seen.highest_rotations * 360.0 < 122.0,
            "{seen:?}"
        );
        assert!((arm.goal().unwrap() - 60.0).abs() < 0.1);
    }
}

#[test]
fn a_jump_of_the_set_point_is_not_overshot() {
    for rig in each_loop(ARM) {
        let arm = arm_of(&rig);
        let _ = rig.shaft.take_extremes();
        stream(&rig, &arm, 100, |t| (if t < 0.3 { 30.0 } else { 35.0 }, None));
        let highest = rig.shaft.take_extremes().highest_rotations * 360.0;
        assert!((highest - 35.0).abs() < 0.5, "{highest}");
    }
}

#[test]
fn it_brakes_and_holds_when_the_set_points_stop() {
    for rig in each_loop(ARM) {
        let arm = arm_of(&rig);
        stream(&rig, &arm, 80, |t| (30.0 + 60.0 * t, Some(60.0)));
        assert_eq!(arm.state(), AxisState::Moving);
        assert!((arm.velocity().unwrap() - 60.0).abs() < 5.0);
        let goal = arm.goal().unwrap();
        assert!((78.0..90.0).contains(&goal), "{goal}");
        rig.sim.sleep(2000 * MS);
        assert_eq!((arm.state(), arm.goal()), (AxisState::Holding, Some(goal)));
        assert!((rig.shaft.rotations() * 360.0 - goal).abs() < 0.5);
    }
}

#[test]
fn a_stream_is_told_of_a_stop_and_never_crosses_a_soft_limit() {
    for rig in each_loop(ARM) {
        rig.talon.set_soft_limit(Direction::Forward, Some(Position::Rotations(0.25))).unwrap();
        let arm = arm_of(&rig);
        let send = |tick: u32| {
            rig.sim.sleep(10 * MS);
            arm.track(30.0 + f64::from(tick), Some(100.0))
        };
        let outcomes: Vec<_> = (0..120).map(send).collect();
        assert!(matches!(outcomes.last(), Some(Err(Error::Cautioned { .. }))));
        assert!((80.0..90.3).contains(&(rig.shaft.rotations() * 360.0)));
        assert_eq!(arm.state(), AxisState::Holding);

        stream(&rig, &arm, 20, |_| (60.0, None));
        for bad in [f64::NAN, f64::INFINITY, 1e12] {
            assert!(matches!(arm.track(bad, None), Err(Error::OutOfRange { .. })));
        }
        rig.shaft.set_jammed(true);
        let error = (0..300).find_map(|_| send(0).err()).unwrap();
        assert!(matches!(error, Error::Stopped { cause: Fault::Jammed, .. }), "{error}");
        assert!(matches!(send(0), Err(Error::Latched { .. })));
        assert_eq!((arm.state(), arm.goal()), (AxisState::Stopped(Fault::Jammed), None));
        rig.talon.clear_fault();
        rig.talon.drive_output(0.1).unwrap();
        assert_eq!(arm.state(), AxisState::Driven);
        rig.talon.neutral();
        assert_eq!(arm.state(), AxisState::Idle);
    }
}

#[test]
fn a_wheel_ramps_to_a_speed_keeps_it_under_a_load_and_reverses() {
    for rig in each_loop(DRIVETRAIN.real()) {
        let wheel = Axis::new(&rig.talon, MoveLimits::speed(4.0).acceleration(6.0));
        assert!(matches!(wheel.run_at(4.1), Err(Error::OutOfRange { .. })));
        let run = wheel.run_at(3.0).unwrap();
        let ramp = settles_in(&speeds(&rig, 200), 3.0).unwrap();
        assert!((480..700).contains(&ramp), "{ramp}");
        rig.shaft.set_load(0.15).unwrap();
        assert!(settles_in(&speeds(&rig, 200), 3.0).unwrap() < 600);
        rig.shaft.set_load(0.0).unwrap();

        // As a joystick would.
        let writes = rig.shaft.stored_writes();
        for tick in 0..=100 {
            wheel.run_at(3.0 - f64::from(tick) * 0.05).unwrap();
            rig.sim.sleep(20 * MS);
        }
        assert!(matches!(run.poll(), Some(Err(Error::Stopped { cause: Fault::Superseded, .. }))));
        assert!(settles_in(&speeds(&rig, 200), -2.0).is_some());
        wheel.run_at(1e-5).unwrap();
        wheel.run_at(0.0).unwrap().wait().unwrap();
        assert_eq!((wheel.state(), rig.shaft.stored_writes()), (AxisState::Holding, writes));
    }
}

#[test]
fn a_run_at_a_speed_ends_before_the_position_would_wrap_or_meet_a_soft_limit() {
    for rig in each_loop(FLYWHEEL) {
        let wheel = Axis::new(&rig.talon, MoveLimits::speed(30.0).acceleration(30.0));
        rig.talon.set_sensor_position(Position::Rotations(1900.0)).unwrap();
        wheel.run_at(30.0).unwrap().wait().unwrap();
        assert!((wheel.position().unwrap() - 2032.0).abs() < 0.1);
        assert!((rig.shaft.rotations() - 132.0).abs() < 0.1);
        assert!(matches!(wheel.run_at(1.0), Err(Error::Refused { .. })));

        rig.talon.set_soft_limit(Direction::Reverse, Some(Position::Rotations(2000.0))).unwrap();
        wheel.run_at(-10.0).unwrap().wait().unwrap();
        assert!((wheel.goal().unwrap() - 2000.01).abs() < 0.001);
        assert_eq!(wheel.state(), AxisState::Holding);
    }
}
