//! A move that takes over from a run or a drive, at an awkward moment or on awkward firmware.

use talon_srx::profile::LimitedMove;
use talon_srx::sim::{Machine, Model, Quirks};
use talon_srx::{Gains, Origin, Point, Position, Profile, RunOptions, Slot};

use super::{assert_near, axis_of};
use crate::support::*;

/// The largest output over this long.
fn peak_output(rig: &Rig, span_ms: u64) -> f64 {
    let sample = |_| {
        rig.sleep(1);
        rig.motor.output().abs()
    };
    (0..span_ms).map(sample).fold(0.0, f64::max)
}

#[test]
fn a_stop_or_a_relative_run_just_as_the_sensor_is_zeroed_makes_no_lunge() {
    let stand = Point::native(0, 0, 10);
    let zeroing_at = |index: usize, before: i32| {
        let mut points = vec![Point::native(before, 0, 10); index];
        points.extend([stand.with_zero_position(true)].into_iter().chain([stand; 40]));
        Profile::new(points).unwrap()
    };
    for (firmware, index) in EVERY.into_iter().flat_map(|it| [(it, 0), (it, 8)]) {
        for (after_ms, is_stop) in (0..150).step_by(2).flat_map(|it| [(it, true), (it, false)]) {
            let rig = Rig::new(firmware);
            let axis = axis_of(&rig);
            axis.move_to(0.5).unwrap().wait().unwrap();
            let run = rig.talon.start(&zeroing_at(index, 2048)).unwrap();
            rig.sleep(after_ms);
            if is_stop {
                axis.stop().unwrap();
            } else {
                run.cancel();
                let relative = RunOptions::new().origin(Origin::Relative);
                rig.talon.start_with(&zeroing_at(0, 0), relative).unwrap().detach();
            }
            let peak = peak_output(&rig, 300);
            assert!(peak < 0.05, "{firmware}, point {index}, {after_ms} ms, {is_stop}: {peak}");
            assert_near(rig.motor.rotations(), 0.5, 0.02);
        }
    }
}

#[test]
fn a_stop_does_not_go_on_to_a_far_target() {
    let far = Profile::new([Point::rotations(30.0, 0.0, 10)]).unwrap();
    for (firmware, by_run) in EVERY.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        for after_ms in [0, 500] {
            let rig = Rig::new(firmware);
            rig.talon.set_gains(Slot::Zero, Gains { f: 0.0, ..GAINS }).unwrap();
            rig.talon.set_peak_output(talon_srx::Direction::Forward, 0.2).unwrap();
            rig.sleep(100);
            let unwatched = RunOptions::new().stop_when_failing(false);
            match by_run {
                true => rig.talon.start_with(&far, unwatched).unwrap().detach(),
                false => rig.talon.drive_position(Position::Rotations(30.0)).unwrap(),
            }
            rig.sleep(after_ms);
            let from = rig.motor.rotations();
            axis_of(&rig).stop().unwrap().wait().unwrap();
            rig.sleep(1000);
            // At 4.6 rotations a second, it needs 0.85 to brake, and up to 0.55 to prepare.
            assert_near(rig.motor.rotations() - from, 0.75, 0.76);
        }
    }
}

#[test]
fn a_moving_lift_is_caught_however_slowly_its_firmware_answers() {
    let long = LimitedMove::rotations(9.0).top_speed_rps(3.0).acceleration_rps2(10.0);
    // Unpowered, it sinks three rotations while slow firmware is opened.
    let machine = Machine::lift().stops_rotations(-9.0, 17.0);
    let mut caught = 0;
    for quirks in Quirks::every().chain((0..20).map(Quirks::drawn)) {
        for (firmware, doing) in EVERY.into_iter().flat_map(|it| [(it, 0), (it, 1), (it, 2)]) {
            let sim = talon_srx::sim::Simulator::new();
            let model = Model::new().firmware(firmware).quirks(quirks).machine(machine);
            let rig = Rig::on(&sim, 5, model);
            if rig.talon.check_available().is_err() {
                continue;
            }
            rig.talon.set_gains(Slot::Zero, Gains { p: 2.0, i: 0.0, d: 20.0, f: 0.34 }).unwrap();
            match doing {
                0 => rig.talon.drive_output(0.5).unwrap(),
                1 => rig.talon.start(&long.generate().unwrap()).unwrap().detach(),
                _ => {}
            }
            rig.sleep(if doing == 2 { 50 } else { 900 });
            let outcome = axis_of(&rig).stop().unwrap().wait();
            assert!(outcome.is_ok(), "{firmware}, {doing}, {quirks:?}: {outcome:?}");
            caught += 1;
        }
    }
    assert!(caught > 250);
}

#[test]
fn a_following_error_limit_can_be_added_in_mid_move() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let limit = RunOptions::new().following_error_limit(Position::Rotations(0.5));
        axis_of(&rig).move_to(9.0).unwrap();
        rig.sleep(300);
        axis_of(&rig).with_options(limit).move_to(8.0).unwrap().wait().unwrap();
        rig.sleep(2000);
        assert_eq!(rig.causes(), []);
    }
}

#[test]
fn a_move_does_not_undo_a_stop_that_comes_during_its_call() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        axis_of(&rig).move_to(9.0).unwrap();
        rig.sleep(300);
        rig.sim.stall_host(ms(300)).unwrap();
        assert!(axis_of(&rig).move_to(8.0).unwrap_err().fault().is_some());
        rig.assert_neutral_since(rig.sim.now() + ms(5));
    }
}
