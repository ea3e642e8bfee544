//! Sensors that die, freeze, leap or count backwards, and mechanisms that fall short.

use talon_srx::sim::{Model, SensorFault};
use talon_srx::{Caution, Error, Fault, Point, Position, Profile, Velocity};

use super::*;

#[test]
fn a_verdict_latches_under_a_loop_that_keeps_asking() {
    for (_, model) in talons() {
        for (sensor, is_jammed, expected) in [
            (SensorFault::None, false, None),
            (SensorFault::Dead, false, Some(Fault::SensorDead)),
            (SensorFault::None, true, Some(Fault::Jammed)),
        ] {
            let (rig, axis) = lift(model, LIFT_GAINS);
            rig.motor.set_sensor_fault(sensor);
            rig.motor.set_jammed(is_jammed);
            let ask = |_| (axis.move_to(3.0).err(), rig.sleep(10)).0;
            let refusals = Vec::from_iter((0..300).filter_map(ask));
            assert_eq!(rig.talon.latched_fault(), expected);
            let Some(cause) = expected else {
                assert_eq!(refusals, []);
                assert_holds(&rig, 3.0);
                continue;
            };
            assert_eq!(rig.causes(), [cause]);
            assert!(rig.motor.last_driven() < Some(rig.sim.now() - ms(2000)));
            assert!(refusals.len() > 200 && refusals.iter().all(|it| it.fault() == expected));
            let standing = Profile::new([Point::native(0, 0, 10)]).unwrap();
            for refusal in [
                rig.talon.drive_position(Position::Native(0)),
                rig.talon.drive_velocity(Velocity::Rpm(10.0)),
                rig.talon.start(&standing).map(drop),
            ] {
                assert!(matches!(refusal, Err(Error::Latched { .. })), "{refusal:?}");
            }
            // There is still a way out of the place, and taking it clears nothing.
            rig.motor.set_sensor_fault(SensorFault::None);
            rig.motor.set_jammed(false);
            rig.talon.drive_output(-0.1).unwrap();
            rig.sleep(100);
            assert!(rig.motor.output() < 0.0);
            axis.home(talon_srx::Homing::to_stall(-0.15).max_travel(11.0)).unwrap();
            assert_eq!(rig.talon.latched_fault(), expected);
            rig.talon.clear_fault();
            axis.move_to(3.0).unwrap().wait().unwrap();
            assert_holds(&rig, 3.0);
        }
    }
}

#[test]
fn a_sensor_that_freezes_as_a_move_ends_does_not_send_a_lift_to_its_stop() {
    // With no hold before it, only the move shows what a stall draws.
    let cases = talons().flat_map(|it| [(it, 4.0, false), (it, 2.0, true), (it, 2.0, false)]);
    for ((firmware, model), p, has_held) in cases {
        let gains = Gains { p, ..LIFT_GAINS };
        let lift = |model, gains| {
            let (rig, axis) = lift(model, gains);
            if has_held {
                axis.move_to(1.0).unwrap().wait().unwrap();
                rig.sleep(500);
            }
            (rig, axis)
        };
        let (rig, axis) = lift(model, gains);
        let from = rig.sim.now();
        let lasts = axis.move_to(5.0).unwrap().wait().map(|_| rig.sim.now() - from).unwrap();
        assert_holds(&rig, 5.0);
        for early in (20..=200).step_by(20) {
            let (rig, axis) = lift(model, gains);
            let going = axis.move_to(5.0).unwrap();
            rig.sim.sleep(lasts - ms(early));
            rig.motor.set_sensor_fault(SensorFault::Dead);
            let arrived = going.wait().map(|_| rig.motor.rotations());
            // docs/safety.md states this limit for a motor that has yet to hold anything.
            if !has_held && (0.1..0.3).contains(&rig.motor.output()) {
                continue;
            }
            rig.sleep(10_000);
            let (highest, causes) = (rig.motor.take_extremes().highest_rotations, rig.causes());
            let case =
                format!("{firmware}, P {p}, {early} ms: {arrived:?}, {causes:?}, up to {highest}");
            assert!(highest < 9.0 && arrived.iter().all(|at| (at - 5.0).abs() < 0.05), "{case}");
            // At under 5% of its free speed it draws most of a stall's current, and passes for held.
            let creeps = rig.motor.rpm().abs() < 0.05 * 7.4 * 60.0 && early <= 80;
            assert!(causes == [Fault::SensorDead] || causes.is_empty() && creeps, "{case}");
        }
    }
}

#[test]
fn a_sensor_that_freezes_in_a_hold_does_not_let_the_integral_wind_up() {
    for (firmware, model) in talons() {
        for sensor in [SensorFault::None, SensorFault::Dead] {
            let (rig, axis) = lift(model, Gains { i: 0.01, ..LIFT_GAINS });
            axis.move_to(5.0).unwrap().wait().unwrap();
            rig.motor.set_sensor_fault(sensor);
            axis.move_by(0.003).unwrap();
            rig.sleep(20_000);
            if sensor == SensorFault::None {
                assert_holds(&rig, 5.0);
                continue;
            }
            let went = rig.motor.take_extremes();
            assert_eq!(rig.causes(), [Fault::SensorDead], "{firmware}: {went:?}");
            assert!(went.highest_rotations < 7.0 && rig.motor.output() == 0.0, "{went:?}");
        }
    }
}

#[test]
fn a_reading_that_leaps_or_is_wild_is_not_chased() {
    for (firmware, model) in talons() {
        for (after, leap) in
            [1000, 4000].into_iter().flat_map(|at| [(at, 8000), (at, -8000), (at, 0)])
        {
            let (rig, axis) = lift(model.sensor_noise(3.0), LIFT_GAINS);
            axis.move_to(5.0).unwrap();
            rig.sleep(after);
            assert_eq!(rig.causes(), []);
            let from = rig.motor.rotations();
            rig.motor.shift_sensor(leap);
            rig.motor.set_sensor_fault(if leap == 0 {
                SensorFault::Noisy
            } else {
                SensorFault::None
            });
            let cause = (0..200).find_map(|_| (rig.sleep(10), rig.causes().pop()).1);
            assert_eq!(cause, Some(Fault::SensorLeapt), "{firmware}, {after}, {leap}");
            // Only one report in ten is wild.
            assert_at(&rig, from, if leap == 0 { 2.0 } else { 0.3 });
            rig.assert_neutral_since(rig.sim.now() + ms(5));
        }
    }
}

#[test]
fn an_absolute_sensor_that_wraps_is_no_leap() {
    for (_, model) in talons() {
        for sensor in [Sensor::MagEncoderAbsolute, Sensor::AnalogEncoder { turns: 1.0 }] {
            let rig = rig_with(model.machine(Machine::lift()), sensor, TalonOptions::new());
            let scale = 4096.0 / sensor.units_per_rotation().unwrap();
            let gains = Gains { p: 2.0 * scale, f: 0.34 * scale, ..LIFT_GAINS };
            rig.talon.set_gains(Slot::Zero, gains).unwrap();
            for goal in [5.0, 2.0] {
                axis_of(&rig).move_to(goal).unwrap().wait().unwrap();
                assert_holds(&rig, goal);
            }
        }
    }
}

#[test]
fn a_move_that_ends_short_has_not_arrived_and_goes_on_holding() {
    for (_, model) in talons() {
        // The upper stop is at 10 rotations, and a rotation is 157 mm.
        for (p, f, goal, expected) in [
            (0.002, 0.02, 5.0, Some(false)),
            (0.2, 0.34, 10.287, Some(true)),
            (0.2, 0.34, 9.5, None),
            (0.06, 0.34, 9.0, None),
        ] {
            let (rig, axis) = lift(model, Gains { p, f, ..LIFT_GAINS });
            let blocked = axis.move_to(goal).unwrap().wait().err().map(|error| match error {
                Error::NotArrived { caution: Caution::EndedShort { is_blocked, .. }, .. } => {
                    is_blocked
                }
                other => panic!("{other}"),
            });
            assert_eq!(blocked, expected, "P {p} to {goal}, at {}", rig.motor.rotations());
            assert_at(&rig, if p < 0.01 { 0.0 } else { goal.min(10.0) }, 0.75);
            rig.sleep(1000);
            assert!(rig.causes().is_empty() && rig.motor.output() > 0.0);
        }
    }
}

#[test]
fn a_hard_stop_is_not_taken_for_a_frozen_sensor() {
    for ((firmware, model), late) in talons().flat_map(|it| (0..10).map(move |late| (it, late))) {
        for (p, goal) in [(0.2, 10.287), (2.0, 10.02), (2.0, 10.03)] {
            let (rig, axis) = lift(model, Gains { p, ..LIFT_GAINS });
            // The move begins at each phase of the status frames.
            rig.sleep(late);
            _ = axis.move_to(goal).unwrap().wait();
            rig.sleep(1000);
            assert_eq!(rig.causes(), [], "{firmware}, {late} ms, P {p} to {goal}");
            assert_at(&rig, 10.0, 0.001);
        }
    }
}

#[test]
fn a_dead_or_reversed_sensor_is_stopped_under_every_drive_call() {
    for ((firmware, model), mode) in talons().flat_map(|it| [0, 1, 2].map(|mode| (it, mode))) {
        for (sensor, expected) in [
            (SensorFault::None, vec![]),
            (SensorFault::Dead, vec![Fault::SensorDead]),
            (SensorFault::Reversed, vec![Fault::SensorReversed]),
        ] {
            let (rig, goal) = (Rig::of(model), Position::Rotations(5.0));
            rig.motor.set_sensor_fault(sensor);
            let gains = [Gains { f: 0.0, ..GAINS }, Gains { p: 0.1, ..GAINS }, GAINS][mode];
            rig.talon.set_gains(Slot::Zero, gains).unwrap();
            match mode {
                0 => rig.talon.drive_position(goal).unwrap(),
                1 => rig.talon.drive_velocity(Velocity::Rpm(300.0)).unwrap(),
                _ if firmware == V10 => continue,
                _ => {
                    rig.talon.set_motion_magic(Velocity::Rpm(300.0), ms(300)).unwrap();
                    rig.talon.drive_motion_magic(goal).unwrap();
                }
            }
            rig.sleep(2000);
            assert_eq!(rig.causes(), expected, "{firmware}, mode {mode}");
            match (sensor, mode) {
                (SensorFault::None, 1) => assert!((rig.motor.rpm() - 300.0).abs() < 10.0),
                (SensorFault::None, _) => assert_at(&rig, 5.0, 0.01),
                _ => assert!(rig.motor.output() == 0.0 && rig.motor.rpm().abs() < 1400.0),
            }
            assert!(
                expected.is_empty() || rig.motor.last_driven() < Some(rig.sim.now() - ms(1200))
            );
        }
    }
}

#[test]
fn a_strained_hold_is_told_whichever_current_is_reported() {
    for (firmware, model) in talons() {
        for (goal, expected) in [(9.0, false), (10.2, true)] {
            let (rig, axis) = lift(model, Gains { p: 0.5, ..LIFT_GAINS });
            axis.move_to(goal).unwrap();
            rig.sleep(13_000);
            assert_eq!(rig.cautions().contains(&Caution::StrainedHold), expected, "{firmware}");
            assert_holds(&rig, if expected { 10.0 } else { goal - 0.05 });
        }
    }
}

#[test]
fn a_mechanism_that_is_turned_round_as_set_inverted_does_is_sound() {
    for (firmware, turns_sensor) in EVERY.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let rig = Rig::of(Model::new().firmware(firmware));
        rig.talon.set_output_reversed(true).unwrap();
        rig.talon.set_sensor_reversed(turns_sensor).unwrap();
        let ended = axis_of(&rig).move_to(2.0).unwrap().wait();
        if turns_sensor {
            ended.unwrap();
            assert_at(&rig, -2.0, 0.02);
        } else {
            assert_eq!(cause(ended), Fault::SensorReversed);
        }
    }
}

#[test]
fn a_move_that_swings_through_its_goal_as_it_ends_is_waited_for() {
    for (firmware, model) in talons().step_by(2) {
        for hundredths in 10..50 {
            let (rig, goal) = (Rig::of(model), f64::from(hundredths) / 100.0);
            // With far too much F it runs ahead, and with no D it rings.
            let gains = Gains { p: 0.8, i: 0.0, d: 0.0, f: 0.6 };
            rig.talon.set_gains(Slot::Zero, gains).unwrap();
            let axis = Axis::new(&rig.talon, MoveLimits::speed(4.0).acceleration(40.0));
            let outcome = axis.move_to(goal).unwrap().wait();
            assert!(outcome.is_ok(), "{firmware}, to {goal}: {outcome:?}");
            rig.sleep(1000);
            assert_at(&rig, goal, 0.03);
        }
    }
}

#[test]
fn a_drive_call_that_stands_short_says_so_once_and_goes_on_holding() {
    for ((firmware, model), is_magic) in talons().flat_map(|it| [(it, false), (it, true)]) {
        for (p, is_short) in [(0.008, true), (0.5, false)] {
            let (rig, _) = lift(model, Gains { p, f: 0.0, ..LIFT_GAINS });
            let goal = Position::Rotations(3.0);
            if is_magic && firmware != V10 {
                rig.talon.set_motion_magic(Velocity::Rpm(120.0), ms(300)).unwrap();
                rig.talon.drive_motion_magic(goal).unwrap();
            } else {
                rig.talon.drive_position(goal).unwrap();
            }
            rig.sleep(20_000);
            let told = rig.cautions();
            let told = told.iter().filter(|it| matches!(it, Caution::EndedShort { .. })).count();
            assert_eq!(rig.motor.rotations() < 2.0, is_short, "{firmware}, P {p}");
            assert_eq!(told, usize::from(is_short), "{firmware}, P {p}");
            assert!(rig.causes().is_empty() && rig.motor.output() > 0.0);
        }
    }
}

#[test]
fn motion_magic_under_a_current_limit_is_judged_by_its_lag_and_not_by_its_goal() {
    for (firmware, model) in talons().filter(|(firmware, _)| *firmware != V10) {
        for freezes in [false, true] {
            let (rig, _) = lift(model, Gains { p: 0.3, ..LIFT_GAINS });
            rig.talon.set_current_limit(Some(talon_srx::CurrentLimit::continuous(40))).unwrap();
            rig.talon.set_motion_magic(Velocity::Rpm(60.0), ms(3000)).unwrap();
            rig.talon.drive_motion_magic(Position::Rotations(5.0)).unwrap();
            rig.sleep(4000);
            assert_eq!(rig.causes(), [], "{firmware}");
            if freezes {
                rig.motor.set_sensor_fault(SensorFault::Dead);
                rig.sleep(1000);
                assert_eq!(rig.causes(), [Fault::SensorDead], "{firmware}");
                assert!(rig.motor.take_extremes().highest_rotations < 5.0);
            } else {
                rig.sleep(5000);
                assert_at(&rig, 5.0, 0.15);
                assert_eq!(rig.causes(), [], "{firmware}");
            }
        }
    }
}

#[test]
fn a_velocity_loop_that_stands_under_a_low_output_gives_one_caution() {
    for (firmware, model) in talons() {
        for is_jammed in [false, true] {
            let rig = Rig::of(model);
            rig.talon.set_gains(Slot::Zero, Gains { f: 0.11, ..Gains::default() }).unwrap();
            rig.motor.set_jammed(is_jammed);
            rig.talon.drive_velocity(Velocity::Rpm(150.0)).unwrap();
            rig.sleep(6000);
            let is_standstill = |event: &talon_srx::Event| {
                matches!(event, talon_srx::Event::Caution { caution: Caution::Standstill, .. })
            };
            let told = rig.events.try_iter().filter(is_standstill).count();
            assert_eq!(told, usize::from(is_jammed), "{firmware}");
            assert!(rig.motor.output() > 0.0);
        }
    }
}
