//! The motor model: its arithmetic, its limits, and runs that feed it forward.

use std::time::Duration;

use crate::tuning_support::*;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use talon_srx::profile::{FilteredMove, LimitedMove};
use talon_srx::sim::Model;
use talon_srx::{
    Axis, Derivative, Error, Event, Fault, Gains, MotorModel, MoveLimits, Point, Position, Profile,
    RunOptions, Slot,
};

const PLAIN: MotorModel = MotorModel::new(2.0, 0.5).with_friction(0.25);

fn largest(outputs: Vec<f64>) -> f64 {
    outputs.into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn the_voltage_is_the_sum_of_the_four_terms() {
    assert_eq!(PLAIN.volts(9.0, 0.0, 0.0), 0.0);
    assert_eq!(PLAIN.with_lift_gravity(1.0).volts(9.0, -3.0, 4.0), -0.25 - 6.0 + 2.0 + 1.0);
    let arm = PLAIN.with_arm_gravity(2.0, 0.1);
    for (degrees, volts) in [(0.0, 2.0), (60.0, 1.0), (-90.0, 0.0), (180.0, -2.0)] {
        assert_abs_diff_eq!(arm.volts(0.1 + degrees / 360.0, 0.0, 0.0), volts, epsilon = 1e-12);
    }
}

#[test]
fn the_gears_loss_opposes_the_motion_in_proportion_to_the_load() {
    let lift = MotorModel::new(2.0, 0.5).with_lift_gravity(4.0).with_gear_loss(0.25);
    assert_eq!(lift.volts(0.0, 0.0, 0.0), 4.0);
    assert_eq!(lift.volts(0.0, 1.0, 0.0), 2.0 + 5.0);
    assert_eq!(lift.volts(0.0, -1.0, 0.0), -2.0 + 3.0);
    assert_eq!(lift.volts(0.0, 1.0, -16.0), 2.0 - 3.0);
}

#[test]
fn a_point_gets_what_its_middle_needs_on_the_supply_that_there_is() {
    let speeding_up = [Point::rotations(0.0, 60.0, 100), Point::rotations(0.15, 120.0, 100)];
    let profile = Profile::new(speeding_up).unwrap();
    for volts in [12.0, 9.0] {
        let expected = [(0.25 + 3.0 + 5.0) / volts, (0.25 + 4.0) / volts];
        assert_relative_eq!(
            PLAIN.outputs(&profile, volts).unwrap()[..],
            expected[..],
            epsilon = 1e-12
        );
    }
}

#[test]
fn the_output_for_a_speed_gives_that_speed_on_a_battery_that_sags() {
    let case = Case { machine: LIFT.machine.friction(0.8, 0.0).battery_ohms(0.05), ..LIFT };
    let cruise = Profile::new([Point::rotations(0.0, 240.0, 10)]).unwrap();
    let rig = case.rig(V10);
    rig.talon.drive_output(case.machine.motor_model().outputs(&cruise, 12.0).unwrap()[0]).unwrap();
    rig.sim.sleep(Duration::from_secs(1));
    assert_relative_eq!(rig.shaft.rpm(), 240.0, max_relative = 0.001);
}

#[test]
fn a_profile_that_asks_too_much_is_told_where_and_how_much_slower_would_do() {
    let trapezoid = |slower: f64| {
        LimitedMove::new(8.0 / slower, 40.0, 10.0 / (slower * slower), 10).generate().unwrap()
    };
    let Err(Error::BeyondMotor { point, output, slower: Some(slower), .. }) =
        PLAIN.check(&trapezoid(1.0), 12.0)
    else {
        panic!("it was not refused")
    };
    // 0.25 + 2 v + 0.5 x 10 passes 12 at 3.375 rotations a second, and 0.25 + 16 / s + 5 / s² at s = 1.624.
    assert_eq!((point, slower), (34, 1.63));
    assert_abs_diff_eq!(output, 1.0125, epsilon = 1e-9);
    assert!(PLAIN.check(&trapezoid(slower), 12.0).is_ok());
    assert!(PLAIN.check(&trapezoid(slower - 0.03), 12.0).is_err());

    let error = PLAIN.with_lift_gravity(13.0).check(&trapezoid(1.0), 12.0).unwrap_err();
    assert!(matches!(error, Error::BeyondMotor { point: 0, slower: None, .. }), "{error}");
}

#[test]
fn a_move_that_is_slowed_as_advised_is_accepted() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let [speed, distance, gain] = [30.0, 20.0, 200.0].map(|most| most * (0.25 + rng.f64()));
        let check = |slower: f64| {
            let rig = LIFT.rig(V22);
            rig.talon.set_motor_model(Some(PLAIN)).unwrap();
            let limits = MoveLimits::speed(speed / slower).acceleration(gain / slower.powi(2));
            Axis::new(&rig.talon, limits).move_by(distance).map(drop)
        };
        let Err(Error::BeyondMotor { slower: Some(slower), .. }) = check(1.0) else {
            panic!("it was not refused")
        };
        assert_eq!(check(slower), Ok(()), "{speed} {distance} {gain}");
        assert!(check(slower * 0.9).is_err(), "{speed} {distance} {gain}");
    }
}

#[test]
fn the_fastest_limits_use_the_output_that_is_allowed_and_no_others_are_quicker() {
    for Case { machine, travel, .. } in [FLYWHEEL, DRIVETRAIN, LIFT] {
        let model = machine.motor_model();
        let (speed, gain) = model.fastest_limits(travel, 11.0, 0.7).unwrap();
        let needs = |speed, gain| {
            let profile = LimitedMove::new(speed, travel, gain, 1).generate().unwrap();
            largest(model.outputs(&profile, 11.0).unwrap())
        };
        assert!((0.69..=0.7).contains(&needs(speed, gain)));
        // Other limits that take the same time.
        for other in [speed * 0.95, speed * 1.05] {
            let other_gain = other / (travel / speed + speed / gain - travel / other);
            assert!(needs(other, other_gain) > 0.7);
        }
    }
    assert!(PLAIN.with_lift_gravity(-9.0).fastest_limits(1.0, 12.0, 0.7).is_err());
}

#[test]
fn numbers_that_make_no_sense_are_refused() {
    let (rig, profile) = (LIFT.rig(V10), LIFT.test_move());
    for model in
        [MotorModel::new(0.0, 1.0), PLAIN.with_sag(-1.0), PLAIN.with_arm_gravity(1.0, f64::NAN)]
    {
        assert!(matches!(model.check(&profile, 12.0), Err(Error::OutOfRange { .. })));
        assert!(matches!(rig.talon.set_motor_model(Some(model)), Err(Error::OutOfRange { .. })));
    }
    assert!(
        PLAIN.outputs(&profile, f64::NAN).is_err() && PLAIN.fastest_limits(0.0, 12.0, 1.0).is_err()
    );
    let native = Profile::new([Point::native(0, 0, 10)]).unwrap();
    assert_eq!(PLAIN.check(&native, 12.0), Err(Error::NoSensor));
}

const LIFT_GAINS: Gains = Gains { p: 4.0, i: 0.0, d: 30.0, f: 0.34 };

fn modelled(case: Case, firmware: talon_srx::Firmware, gains: Gains) -> Rig {
    let rig = case.rig(firmware);
    rig.talon.set_motor_model(Some(case.machine.motor_model())).unwrap();
    rig.talon.set_gains(Slot::Zero, gains).unwrap();
    rig
}

#[test]
fn a_run_with_a_model_follows_on_any_battery_and_with_points_of_any_length() {
    for firmware in FIRMWARE {
        for (battery_volts, point_ms) in [(10.0, 10), (13.0, 10), (12.0, 3), (12.0, 20)] {
            let rig = modelled(Case { battery_volts, ..LIFT }, firmware, LIFT_GAINS);
            let up = FilteredMove::new(3.0, 5.0, 300, 120, point_ms).generate().unwrap();
            let followed = rig.follow(&up).unwrap();
            assert!(followed.rms < 3.0, "{firmware} {battery_volts} {point_ms}: {followed:?}");
            assert_abs_diff_eq!(rig.shaft.rotations(), 5.0, epsilon = 3.0 / UNITS);
        }
    }
}

#[test]
fn a_run_makes_up_for_the_kind_of_d_that_the_model_names() {
    // With D on the position, this needs a feed-forward of more than full output.
    let gains = Gains { d: 60.0, ..LIFT_GAINS };
    for talon_loop @ (_, kind) in LOOPS {
        let case = LIFT.under(talon_loop);
        for told in [Derivative::Error, Derivative::Position] {
            let model = case.machine.motor_model().with_derivative(told);
            let rms = case.follow(V11, &case.test_move(), gains, Some(model)).unwrap().rms;
            assert!(
                if told == kind { rms < 3.0 } else { rms > 5.0 },
                "{talon_loop:?} {told:?} {rms}"
            );
        }
    }
    let rig = modelled(LIFT, V11, Gains { p: 0.0, ..gains });
    let error = rig.talon.start(&LIFT.test_move()).unwrap_err();
    assert!(error.to_string().contains("D drags"), "{error}");
}

#[test]
fn a_dip_of_the_supply_during_a_hold_does_not_spoil_the_next_run() {
    for firmware in FIRMWARE {
        let rig = modelled(LIFT, firmware, LIFT_GAINS);
        let hold = Profile::new([Point::rotations(0.01, 0.0, 10); 100]).unwrap();
        rig.talon.start(&hold).unwrap().wait().unwrap();
        rig.shaft.set_battery_volts(8.0).unwrap();
        while rig.talon.telemetry().bus_volts.fresh().unwrap() > 9.0 {
            rig.sim.sleep(Duration::from_millis(1));
        }
        rig.shaft.set_battery_volts(12.0).unwrap();
        let run = rig.talon.start(&LIFT.test_move()).unwrap();
        let rms_error = run.wait().unwrap().rms_error.unwrap().native();
        assert!(rms_error < 10, "{firmware}: {rms_error}");
    }
}

#[test]
fn a_run_that_asks_too_much_does_not_move() {
    for firmware in FIRMWARE {
        let rig = modelled(LIFT, firmware, LIFT_GAINS);
        let up = |speed| FilteredMove::new(speed, 5.0, 300, 100, 10).generate().unwrap();
        assert!(matches!(rig.talon.start(&up(7.0)), Err(Error::BeyondMotor { .. })));
        rig.talon.set_peak_output(talon_srx::Direction::Forward, 0.5).unwrap();
        assert!(matches!(rig.talon.start(&up(3.0)), Err(Error::BeyondMotor { .. })));
        rig.sim.sleep(Duration::from_millis(200));
        assert_eq!(rig.shaft.last_driven(), None);
    }
}

#[test]
fn an_arms_zero_is_not_moved_from_under_its_model() {
    let rig = modelled(ARM, V10, Gains { p: 20.0, i: 0.0, d: 400.0, f: 1.6 });
    let quarter = FilteredMove::new(0.5, 0.25, 300, 100, 10).generate().unwrap();
    rig.talon.start(&quarter).unwrap().wait().unwrap();
    let error = rig.talon.start(&quarter).unwrap_err();
    assert!(error.to_string().contains("zero"), "{error}");
}

#[test]
fn the_reported_errors_are_the_true_ones_whatever_the_phase() {
    let profile = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap();
    for firmware in FIRMWARE {
        for phase in 0..20 {
            let rig = Rig::of(Model::new().firmware(firmware));
            rig.talon
                .set_gains(Slot::Zero, Gains { p: 0.5, f: 0.109728, ..Gains::default() })
                .unwrap();
            rig.sim.sleep(Duration::from_micros(phase * 1_050));
            let followed = rig.follow(&profile).unwrap();
            // The host's player cannot see which of the Talon's loops first took a demand.
            let doubt = if firmware == V22 { 0.7 * 4.0 * UNITS / 1000.0 } else { 3.0 };
            let reported = [followed.report.largest_error, followed.report.rms_error];
            for (reported, truth) in reported.into_iter().zip([followed.largest, followed.rms]) {
                assert_abs_diff_eq!(f64::from(reported.unwrap().native()), truth, epsilon = doubt);
            }
            assert_abs_diff_eq!(followed.largest, 92.0, epsilon = 0.5);
        }
    }
}

#[test]
fn the_following_error_limit_is_kept_against_the_profile_and_not_the_lead() {
    let options = RunOptions::new().following_error_limit(Position::Native(40));
    for firmware in FIRMWARE {
        let rig = modelled(LIFT, firmware, LIFT_GAINS);
        let events = rig.talon.events();
        rig.talon.start_with(&LIFT.test_move(), options).unwrap().wait().unwrap();
        let caution = |event| match event {
            Event::Caution { caution, .. } => Some(caution),
            _ => None,
        };
        let cautions = Vec::from_iter(events.try_iter().filter_map(caution));
        assert!(matches!(cautions[..], [talon_srx::Caution::Ripple { step_ms: 10, .. }]));
        rig.shaft.set_jammed(true);
        let outcome = rig.talon.start_with(&LIFT.test_move(), options).unwrap().wait();
        assert_eq!(outcome.unwrap_err().fault(), Some(Fault::FollowingError));
    }
}

#[test]
fn the_model_allows_for_interpolation_and_voltage_compensation() {
    let rig = modelled(LIFT, V22, LIFT_GAINS);
    rig.talon.set_voltage_compensation(Some(10.0)).unwrap();
    let coarse = FilteredMove::new(3.0, 5.0, 400, 200, 50).generate().unwrap();
    let run = rig.talon.start_with(&coarse, RunOptions::new().interpolate(true)).unwrap();
    let report = run.wait().unwrap();
    assert!(report.rms_error.unwrap().native() <= 8, "{report:?}");
}

#[test]
fn only_the_executer_needs_an_f_to_carry_the_model() {
    for firmware in FIRMWARE {
        let rig = modelled(LIFT, firmware, Gains { f: 0.0, ..LIFT_GAINS });
        let outcome = rig.talon.start(&LIFT.test_move()).and_then(|run| run.wait());
        assert_eq!(outcome.is_ok(), firmware == V22, "{outcome:?}");
    }
}
