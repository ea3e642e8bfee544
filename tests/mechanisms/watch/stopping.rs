//! A stop always acts, and nothing else stops a sound mechanism.

use fastrand::Rng;
use talon_srx::profile::LimitedMove;
use talon_srx::{Error, Fault, Group, Homing, MotorModel, Position, RunOptions, StatusFrame};

use super::*;

#[test]
fn a_stop_acts_when_the_position_is_lost() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.zero_sensor_position().unwrap();
        axis_of(&rig).move_to(1.0).unwrap().wait().unwrap();
        rig.motor.reboot();
        rig.sleep(3000);
        assert!(rig.talon.is_position_lost());
        rig.talon.drive_output(0.3).unwrap();
        rig.sleep(300);
        assert!(rig.motor.rpm() > 300.0);
        assert!(matches!(axis_of(&rig).move_to(0.0), Err(Error::PositionLost { .. })));
        axis_of(&rig).stop().unwrap().wait().unwrap();
        let stopped_at = rig.motor.rotations();
        rig.sleep(1000);
        assert_at(&rig, stopped_at, 0.02);
        // With a verdict latched, no loop may be closed to stop it gently.
        rig.motor.set_sensor_fault(talon_srx::sim::SensorFault::Dead);
        rig.talon.drive_velocity(talon_srx::Velocity::Rpm(600.0)).unwrap();
        rig.sleep(1000);
        rig.talon.drive_output(0.3).unwrap();
        rig.sleep(100);
        assert_eq!(cause(axis_of(&rig).stop()), Fault::SensorDead);
        rig.assert_neutral_since(rig.sim.now() + ms(5));
    }
}

#[test]
fn a_stop_that_is_beyond_the_motor_model_still_stops_and_holds() {
    for firmware in EVERY {
        let (rig, _) = lift(Model::new().firmware(firmware), LIFT_GAINS);
        rig.talon.set_motor_model(Some(MotorModel::new(1.6, 2.0))).unwrap();
        let axis = Axis::new(&rig.talon, MoveLimits::speed(2.0).acceleration(30.0));
        assert!(matches!(axis.move_to(5.0), Err(Error::BeyondMotor { .. })));
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(1000);
        let from = rig.motor.rotations();
        axis.stop().unwrap().wait().unwrap();
        assert_at(&rig, from, 0.5);
        assert_holds(&rig, rig.motor.rotations());
    }
}

#[test]
fn a_group_of_lifts_is_stopped_gently_and_holds() {
    for firmware in EVERY {
        let (sim, model) = (Simulator::new(), Model::new().firmware(firmware));
        let rigs = [1, 2].map(|device| Rig::on(&sim, device, model.machine(Machine::lift())));
        rigs.iter().for_each(|rig| rig.talon.set_gains(Slot::Zero, LIFT_GAINS).unwrap());
        let up = LimitedMove::rotations(9.0).top_speed_rps(2.0).acceleration_rps2(10.0);
        let up = up.generate().unwrap();
        let run = Group::new().with(&rigs[0].talon, &up).with(&rigs[1].talon, &up).start().unwrap();
        sim.sleep(ms(2000));
        let from = rigs[0].motor.rotations();
        rigs.iter().for_each(|rig| _ = rig.motor.take_extremes());
        for stop in Axis::stop_together(&rigs.each_ref().map(axis_of).each_ref()).unwrap() {
            stop.wait().unwrap();
        }
        assert_eq!(cause(run.wait()), Fault::Superseded);
        for rig in &rigs {
            assert!(rig.causes().iter().all(|cause| *cause == Fault::Superseded));
            assert_at(rig, from + 0.3, 0.2);
            assert_holds(rig, rigs[0].motor.rotations());
            assert!(rig.motor.take_extremes().lowest_rotations > from - 0.01);
        }
    }
}

#[test]
fn changing_settings_does_not_drop_a_hold_that_has_an_error_limit() {
    for firmware in EVERY {
        let (rig, axis) = lift(Model::new().firmware(firmware), LIFT_GAINS);
        let limited = RunOptions::new().following_error_limit(Position::Rotations(0.15));
        axis.with_options(limited).move_to(5.0).unwrap().wait().unwrap();
        for p in [1.0, 3.0, 2.0] {
            rig.talon.set_gains(Slot::Zero, Gains { p, ..LIFT_GAINS }).unwrap();
            assert_holds(&rig, 5.0);
        }
        for frame in [StatusFrame::Loop, StatusFrame::General, StatusFrame::Feedback] {
            // It may be refused, as 10.x has no loop status.
            _ = rig.talon.set_status_period(frame, ms(250));
            assert_holds(&rig, 5.0);
        }
        // The limit is still kept.
        rig.motor.set_load(0.9).unwrap();
        rig.sleep(1500);
        assert_eq!(rig.causes(), [Fault::FollowingError], "{firmware}");
    }
}

#[test]
fn calls_mixed_at_random_never_blame_a_sound_sensor() {
    let mut blamed = Vec::new();
    for seed in seeds(30) {
        let (mut rng, (_, model)) =
            (Rng::with_seed(seed), talons().nth(seed as usize % 6).unwrap());
        let machine = [None, Some(Machine::drivetrain()), Some(Machine::flywheel())];
        let rig = Rig::of(machine[seed as usize / 6 % 3].into_iter().fold(model, Model::machine));
        let axis = Axis::new(&rig.talon, MoveLimits::speed(4.0).acceleration(16.0));
        for call in 0..200 {
            if call == 100 {
                rig.talon.drive_output(1.0).unwrap();
                rig.sleep(30);
            }
            let (share, kind) = (rng.f64() * 2.0 - 1.0, rng.u8(..7));
            let outcome = match kind {
                0 | 1 => axis.move_to(axis.position().unwrap_or(0.0) + share * 2.0).map(drop),
                2 => axis.stop().map(drop),
                3 | 4 => rig.talon.drive_output(share),
                5 => {
                    let homing = Homing::to_stall(0.2_f64.copysign(share)).max_travel(1.0);
                    axis.home(homing.timeout(ms(rng.u64(100..700)))).map(drop)
                }
                _ => {
                    rig.talon.neutral();
                    Ok(())
                }
            };
            rig.sleep([0, 1, 5, 30, 300].map(|most| rng.u64(..=most))[rng.usize(..5)]);
            let causes = rig.causes().into_iter().chain(outcome.err().and_then(|it| it.fault()));
            let is_blame = |cause: &Fault| {
                use Fault::*;
                matches!(cause, SensorReversed | SensorDead | SensorLeapt | Jammed | StallUnclear)
            };
            blamed.extend(causes.filter(is_blame).take(1).map(|cause| (seed, call, kind, cause)));
            rig.talon.clear_fault();
        }
        assert!(rig.motor.take_extremes().largest_output > 0.9);
    }
    assert_eq!(blamed, []);
}
