//! Runs whose mechanism does not follow.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{Model, Quirks, SensorFault};
use talon_srx::{Direction, Error, Fault, Gains, Point, Position, Profile, RunOptions, Slot};

#[test]
fn a_following_error_limit_stops_a_reversed_or_dead_sensor_and_a_jam() {
    let breaks: [fn(&Rig); 3] = [
        |rig| rig.motor.set_sensor_fault(SensorFault::Reversed),
        |rig| rig.motor.set_sensor_fault(SensorFault::Dead),
        |rig| rig.motor.set_jammed(true),
    ];
    for (firmware, break_it) in both_with(breaks) {
        let rig = Rig::new(firmware);
        break_it(&rig);
        let run = rig.talon.start_with(
            &manual_profile(),
            RunOptions::new().following_error_limit(Position::Rotations(0.25)),
        );
        assert!(matches!(
            run.unwrap().wait(),
            Err(Error::Stopped { cause: Fault::FollowingError, point: Some(..40), .. })
        ));
        rig.assert_neutral_since(rig.sim.now() + ms(1));
    }
}

#[test]
fn a_tolerance_makes_a_run_wait_until_it_has_settled() {
    let step = Profile::new([Point::rotations(2.0, 0.0, 10)]).unwrap();
    let options = RunOptions::new().tolerance(Position::Rotations(0.01)).settle_timeout(ms(800));
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let report = rig.talon.start_with(&step, options).unwrap().wait().unwrap();
        assert!(report.final_error.unwrap().rotations().unwrap().abs() <= 0.01);

        rig.motor.set_load(0.3).unwrap();
        assert_eq!(cause(rig.talon.start_with(&step, options).unwrap().wait()), Fault::NotSettled);
    }
}

#[test]
fn a_run_blocked_by_a_limit_is_no_success_and_can_back_away() {
    for (firmware, is_soft) in both_with([false, true]) {
        let rig = Rig::new(firmware);
        let expected = if is_soft {
            rig.talon.set_soft_limit(Direction::Forward, Some(Position::Rotations(3.0))).unwrap();
            Fault::SoftLimit(Direction::Forward)
        } else {
            rig.motor.place_limit_switch(Direction::Forward, Some(3.0)).unwrap();
            Fault::LimitSwitch(Direction::Forward)
        };
        assert_eq!(cause(rig.talon.start(&manual_profile()).unwrap().wait()), expected);
        rig.assert_neutral_since(rig.sim.now());
        assert_abs_diff_eq!(rig.motor.rotations(), 3.1, epsilon = 0.1);
        rig.talon.start(&manual_profile().mirror().unwrap()).unwrap().wait().unwrap();
    }
}

#[test]
fn a_soft_limit_stored_by_another_program_is_known() {
    for firmware in BOTH {
        let Rig { sim, motor, talon, .. } = Rig::new(firmware);
        talon.set_soft_limit(Direction::Forward, Some(Position::Rotations(2.0))).unwrap();
        drop(talon);
        let rig = Rig::open(&sim, 0, motor);
        assert_eq!(
            cause(rig.talon.start(&manual_profile()).unwrap().wait()),
            Fault::SoftLimit(Direction::Forward)
        );
        assert_eq!(rig.talon.set_output_reversed(true).is_err(), firmware == V10);
    }
}

#[test]
fn a_dwell_beyond_a_limit_switch_is_no_success() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        rig.motor.place_limit_switch(Direction::Reverse, Some(-0.5)).unwrap();
        let beyond = Profile::new([Point::rotations(-3.0, 0.0, 250); 2]).unwrap();
        assert_eq!(
            cause(rig.talon.start(&beyond).unwrap().wait()),
            Fault::LimitSwitch(Direction::Reverse)
        );
    }
}

#[test]
fn a_talon_that_answers_but_never_drives_is_an_error_that_names_the_causes() {
    for (firmware, plays) in both_with([false, true]) {
        let mut quirks = Quirks::default();
        quirks.plays_while_disabled = plays;
        let rig = Rig::of(Model::new().firmware(firmware).quirks(quirks));
        rig.sim.set_filter(move |frame| !is_named(frame, firmware, "enable"));
        let began = rig.sim.now();
        let error = rig.talon.start(&manual_profile()).unwrap().wait().unwrap_err();
        assert_eq!(error.fault(), Some(if plays { Fault::NoOutput } else { Fault::NeverStarted }));
        assert!(error.to_string().contains("may") && rig.sim.now() < began + ms(1000), "{error}");
    }
}

#[test]
fn zero_gains_are_an_error_and_feed_forward_alone_is_not() {
    let rig = Rig::new(V10);
    rig.talon.set_gains(Slot::Zero, Gains { p: 0.0, ..GAINS }).unwrap();
    rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
    rig.talon.set_gains(Slot::Zero, Gains::default()).unwrap();
    for profile in [manual_profile(), numbered(0, 12, 10)] {
        rig.sleep(500);
        assert_eq!(cause(rig.talon.start(&profile).unwrap().wait()), Fault::NoOutput);
    }
}

#[test]
fn the_talons_own_faults_stop_a_run() {
    for expected in [Fault::UnderVoltage, Fault::OverTemperature] {
        let rig = Rig::new(V10);
        let run = rig.talon.start(&manual_profile()).unwrap();
        rig.sleep(300);
        if expected == Fault::UnderVoltage {
            rig.motor.set_battery_volts(6.0)
        } else {
            rig.motor.set_temperature_celsius(100.0)
        }
        .unwrap();
        assert_eq!(cause(run.wait()), expected);
    }
}

#[test]
fn a_following_error_limit_that_cannot_be_checked_stops_the_run() {
    // The short profile is over before a report is overdue.
    for profile in [manual_profile(), numbered(0, 3, 10)] {
        let rig = Rig::new(V11);
        rig.sim.set_filter(|frame| !is_named(frame, V11, "status_loop"));
        let options = RunOptions::new().following_error_limit(Position::Rotations(0.5));
        let deadline = rig.sim.now() + ms(180);
        assert_eq!(
            cause(rig.talon.start_with(&profile, options).unwrap().wait()),
            Fault::ErrorUnreported
        );
        rig.assert_neutral_since(deadline);
    }
}

#[test]
fn a_position_within_the_tolerance_meets_any_settle_timeout() {
    for (firmware, timeout) in both_with([0, 60]) {
        let rig = Rig::new(firmware);
        let run = |tolerance| {
            let options = RunOptions::new()
                .tolerance(Position::Native(tolerance))
                .settle_timeout(ms(timeout));
            rig.talon
                .start_with(&Profile::new(vec![Point::native(40_000, 0, 10)]).unwrap(), options)
                .unwrap()
                .wait()
        };
        assert_eq!(cause(run(100)), Fault::NotSettled);
        assert_eq!(run(50_000).unwrap().points, 1);
    }
}

#[test]
fn a_list_of_positions_that_was_never_driven_is_no_success() {
    for firmware in BOTH {
        let rig = Rig::with_quirks(firmware, |quirks| quirks.plays_while_disabled = true);
        rig.sim.set_filter(move |frame| !is_named(frame, firmware, "enable"));
        let run = |position| {
            let profile = Profile::new(vec![Point::native(position, 0, 200)]).unwrap();
            rig.talon.start(&profile).unwrap().wait()
        };
        assert_eq!(cause(run(4096)), Fault::NoOutput);
        assert_eq!(run(0).unwrap().points, 1);
    }
}

#[test]
fn talons_on_one_shaft_share_its_motors() {
    use talon_srx::sim::{Machine, Model, Simulator};

    // The speed, and each Talon's current, when the first has half output and the second this.
    let settle = |second_output: Option<f64>| {
        let sim = Simulator::new();
        let first = sim.add_talon(0, Model::new().machine(Machine::drivetrain())).unwrap();
        let second = second_output.map(|_| sim.add_talon_on_shaft(1, &first).unwrap());
        let drive = |(device, output)| {
            let talon = sim.bus().unwrap().talon(device).unwrap();
            talon.drive_output(output).unwrap();
            talon
        };
        let talons = Vec::from_iter((0..).zip([0.5].into_iter().chain(second_output)).map(drive));
        sim.sleep(std::time::Duration::from_secs(3));
        assert!(second.is_none_or(|second| (second.rotations() - first.rotations()).abs() < 0.01));
        (first.rpm(), talons[0].telemetry().current_amps.fresh().unwrap())
    };
    let (alone_rpm, alone_amps) = settle(None);
    let (shared_rpm, shared_amps) = settle(Some(0.5));
    assert!((shared_rpm - alone_rpm).abs() < 0.01 && shared_amps == alone_amps);
    let (fighting_rpm, fighting_amps) = settle(Some(-0.5));
    // A CIM that stalls at half output draws a quarter of 131 A from the supply.
    assert!(fighting_rpm.abs() < 0.01 && (fighting_amps - 32.75).abs() < 0.25, "{fighting_amps}");
}

#[test]
fn a_pulse_width_sensor_changes_every_4_ms() {
    use std::time::Duration;
    use talon_srx::{Sensor, StatusFrame};

    let (_motor, talon) = talon_srx::sim::Simulator::with_one_talon().unwrap();
    talon.set_sensor(Sensor::MagEncoderAbsolute).unwrap();
    talon.set_status_period(StatusFrame::Feedback, Duration::from_millis(1)).unwrap();
    talon.drive_output(0.5).unwrap();
    talon.bus().sleep(Duration::from_millis(200));
    let samples = talon.samples();
    talon.bus().sleep(Duration::from_millis(100));
    let mut positions = Vec::from_iter(samples.try_iter().map(|sample| sample.position.native()));
    assert!(positions.len() >= 99);
    positions.dedup();
    assert!((25..=26).contains(&positions.len()), "{positions:?}");
}
