//! The tuner on simulated mechanisms: what it finds, and the bounds that it keeps.

use std::time::Duration;

use crate::tuning_support::*;
use approx::{assert_abs_diff_eq, assert_relative_eq};
use talon_srx::sim::{Machine, Model, Quirks, SensorFault};
use talon_srx::tune::{Omission, TuneError, Tuner};
use talon_srx::{
    Check, CurrentLimit, Derivative, Direction, Error, Fault, Gains, Position, Sensor, Slot,
    StatusFrame,
};

/// Tunes, and checks the default bounds on the simulator's truth.
#[track_caller]
fn tune_within_bounds(case: &Case, rig: &Rig) -> Result<talon_srx::tune::Tuning, TuneError> {
    let start = rig.sim.now();
    let (outcome, extremes) = rig.tune(case.tuner());
    assert!(case.allows(&extremes), "{case:?}: {extremes:?} in {outcome:?}");
    assert_ends_in_neutral(rig);
    assert!(rig.shaft.last_driven() < Some(start + Duration::from_secs(60)));
    outcome
}

#[track_caller]
fn assert_ends_in_neutral(rig: &Rig) {
    let end = rig.sim.now();
    rig.sim.sleep(Duration::from_secs(1));
    assert!(rig.shaft.last_driven() <= Some(end + Duration::from_millis(2)));
}

#[test]
fn each_mechanism_is_followed_five_times_closer_than_with_the_manuals_tuning() {
    // The search for a baseline is slow, and hardly depends on the firmware.
    let cases = CASES.map(|case| (case, case.baseline(V10, &case.test_move())));
    for (firmware, (case, (manual, baseline))) in
        FIRMWARE.into_iter().flat_map(|firmware| cases.map(|case| (firmware, case)))
    {
        let tuning = tune_within_bounds(&case, &case.rig(firmware)).unwrap();
        let (found, truth) = (tuning.model, case.machine.motor_model());
        assert_relative_eq!(
            found.kv_volts_per_rps(),
            truth.kv_volts_per_rps(),
            max_relative = 0.01
        );
        assert_relative_eq!(
            found.ka_volts_per_rps2(),
            truth.ka_volts_per_rps2(),
            max_relative = 0.05
        );
        assert_abs_diff_eq!(found.ks_volts(), truth.ks_volts(), epsilon = 0.03);
        assert_abs_diff_eq!(found.sag(), truth.sag(), epsilon = 0.02);
        for at in [0.0, 0.2, 0.4] {
            assert_abs_diff_eq!(
                found.volts(at, 0.0, 0.0),
                truth.volts(at, 0.0, 0.0),
                epsilon = 0.05
            );
        }

        let profile = case.test_move();
        let ours = case.follow(firmware, &profile, tuning.gains, Some(found)).unwrap();
        assert!(
            ours.largest * 5.0 < baseline.largest,
            "{firmware} {}: {ours:?} {baseline:?}",
            case.name
        );
        assert!(case.is_stable(&ours));

        let loaded = case.heavier(1.3);
        let ours = loaded.follow(firmware, &profile, tuning.gains, Some(found)).unwrap();
        let baseline = loaded.follow(V10, &profile, manual, None).unwrap();
        assert!(ours.largest < baseline.largest && loaded.is_stable(&ours));
    }
}

/// The benchmark's figure, with one baseline for all four loops.
#[test]
fn real_mechanisms_are_followed_fifteen_times_closer_under_each_player_and_kind_of_d() {
    let cases = CASES.map(Case::real);
    let baselines = cases.map(|case| case.baseline(V11, &case.test_move()).1.largest);
    for talon_loop in LOOPS {
        let ratio = |(case, baseline): (&Case, f64)| {
            let case = case.under(talon_loop);
            let tuning = tune_within_bounds(&case, &case.rig(V11)).unwrap();
            assert_eq!(tuning.model.derivative(), Some(talon_loop.1));
            let ours = case.follow(V11, &case.test_move(), tuning.gains, Some(tuning.model));
            baseline / ours.filter(|ours| case.is_stable(ours)).unwrap().largest
        };
        let ratios: Vec<_> = cases.iter().zip(baselines).map(ratio).collect();
        let [least, median, _] = least_median_most(ratios.clone());
        assert!(median >= 15.0 && least >= 5.0, "{talon_loop:?}: {ratios:?}");
    }
}

#[test]
fn the_kind_of_d_is_measured_on_every_firmware_with_a_noisy_sensor() {
    for firmware in FIRMWARE {
        for (is_on_position, kind) in [(false, Derivative::Error), (true, Derivative::Position)] {
            let mut quirks = Quirks::default();
            quirks.d_acts_on_position = Some(is_on_position);
            let model = Model::new().firmware(firmware).quirks(quirks).sensor_noise(3.0);
            let tuning = tune_within_bounds(&ARM, &Rig::of(model.machine(ARM.machine))).unwrap();
            assert_eq!(tuning.model.derivative(), Some(kind), "{firmware}");
        }
    }
}

#[test]
fn a_short_time_limit_leaves_out_the_refit_and_still_tunes() {
    for case in CASES.map(Case::real) {
        let (rig, limit) = (case.rig(V11), Duration::from_secs(30));
        let tuning = case.tuner().time_limit(limit).run(&rig.talon).unwrap();
        let [before, after] =
            [tuning.before, tuning.after].map(|trial| trial.report.rms_error.unwrap().native());
        assert!(tuning.duration < limit && after * 5 < before, "{}: {before} {after}", case.name);
    }
}

#[test]
fn a_dead_sensor_is_told_from_a_heavy_load_whichever_current_is_reported() {
    for (firmware, is_the_motors) in [(V10, false), (V10, true), (V11, false), (V11, true)] {
        let mut quirks = Quirks::default();
        quirks.reports_motor_current = is_the_motors;
        let model = Model::new().firmware(firmware).quirks(quirks);
        for case in CASES.into_iter().chain(CASES.map(Case::real)) {
            let rig = Rig::of(model.machine(case.machine));
            rig.shaft.set_sensor_fault(SensorFault::Dead);
            let (outcome, extremes) = rig.tune(case.tuner());
            assert_eq!(outcome, Err(TuneError::SensorDead));
            let context = format!("{firmware} {is_the_motors} {case:?}: {extremes:?}");
            assert!(extremes.highest_rotations < case.travel, "{context}");
        }
        // It stands stalled until 40% of full output.
        let heavy = LIFT.heavier(2.2).real();
        tune_within_bounds(&heavy, &Rig::of(model.machine(heavy.machine))).unwrap();
    }
}

#[test]
fn seeded_mechanisms_are_measured_within_bounds() {
    for seed in 0..24 {
        let case = Case::seeded(seed);
        let firmware = FIRMWARE[seed as usize % FIRMWARE.len()];
        let tuning = tune_within_bounds(&case, &case.rig(firmware)).unwrap();
        let [kv, ka] = case.misses(&tuning.model);
        assert!(kv < 0.05 && ka < 0.15, "seed {seed}: {kv} {ka}");
    }
}

#[test]
fn no_travel_is_passed_however_short_it_is() {
    let free = Case { machine: Machine::lift().stops_rotations(0.0, f64::INFINITY), ..LIFT };
    for base in [FLYWHEEL, FLYWHEEL.heavier(3.0), DRIVETRAIN, free, ARM] {
        let tuned = (1..12).map(|halvings| {
            let case = Case { travel: base.travel / 2_f64.powi(halvings), ..base };
            tune_within_bounds(&case, &case.rig(V10)).map(drop)
        });
        let outcomes: Vec<_> = tuned.collect();
        assert!(outcomes[0].is_ok(), "{}: {outcomes:?}", base.name);
        assert_eq!(outcomes.last(), Some(&Err(TuneError::TooLittleRoom)), "{}", base.name);
    }
}

#[test]
fn it_tunes_backwards_with_reversals_a_gear_ratio_and_a_coarse_sensor() {
    let sensor = Sensor::Quadrature { counts_per_rev: 64 };
    for firmware in FIRMWARE {
        let rig =
            Rig::of(Model::new().firmware(firmware).machine(DRIVETRAIN.machine).sensor(sensor));
        rig.talon.set_sensor(sensor).unwrap();
        rig.talon.set_gear_ratio(2.0).unwrap();
        rig.talon.set_output_reversed(true).unwrap();
        rig.talon.set_sensor_reversed(true).unwrap();
        rig.talon.set_sensor_position(Position::Rotations(30.0)).unwrap();
        let (tuning, extremes) = rig.tune(Tuner::new(Position::Rotations(-5.0)).max_output(0.5));
        let kv = DRIVETRAIN.machine.motor_model().kv_volts_per_rps() * 2.0;
        assert_relative_eq!(tuning.unwrap().model.kv_volts_per_rps(), kv, max_relative = 0.02);
        assert!(DRIVETRAIN.allows(&extremes) && extremes.largest_output < 0.501, "{extremes:?}");
    }
}

#[test]
fn the_default_motor_can_be_tuned() {
    let tuning = Tuner::new(Position::Rotations(20.0)).run(&Rig::of(Model::new()).talon).unwrap();
    assert_relative_eq!(tuning.gains.f, 0.109728, max_relative = 0.01);
}

#[test]
fn settings_are_put_back_and_gains_are_stored_only_when_asked() {
    for (firmware, travel) in
        FIRMWARE.into_iter().flat_map(|firmware| [(firmware, 8.0), (firmware, 0.05)])
    {
        let Rig { talon, .. } = LIFT.rig(firmware);
        talon.set_gains(Slot::Zero, Gains { p: 0.25, i: 0.5, d: 1.0, f: 0.125 }).unwrap();
        talon.set_peak_output(Direction::Forward, 0.9).unwrap();
        talon.set_open_loop_ramp(Duration::from_secs(1)).unwrap();
        let settings = || {
            let periods = [StatusFrame::Feedback, StatusFrame::General, StatusFrame::Analog];
            (
                talon.gains(Slot::Zero),
                [Direction::Forward, Direction::Reverse].map(|way| talon.peak_output(way)),
                periods.map(|frame| talon.status_period(frame)),
                (talon.open_loop_ramp(), talon.neutral_mode(), talon.motor_model()),
            )
        };
        let before = settings();
        let outcome = Tuner::new(Position::Rotations(travel)).run(&talon);
        assert_eq!((settings(), outcome.is_ok()), (before, travel == 8.0));
        if let Ok(tuning) = outcome {
            tuning.apply(&talon).unwrap();
            assert_relative_eq!(talon.gains(Slot::Zero).unwrap().d, tuning.gains.d, epsilon = 1e-6);
            assert_eq!(talon.motor_model(), Some(tuning.model));
        }
    }
}

#[test]
fn a_bad_sensor_is_refused_within_the_travel() {
    for (fault, refusal) in [
        (SensorFault::Reversed, TuneError::SensorReversed),
        (SensorFault::Dead, TuneError::SensorDead),
        (SensorFault::Noisy, TuneError::NotAtRest),
    ] {
        for (firmware, case) in
            FIRMWARE.into_iter().flat_map(|firmware| CASES.map(|case| (firmware, case)))
        {
            let rig = case.rig(firmware);
            rig.shaft.set_sensor_fault(fault);
            assert_eq!(tune_within_bounds(&case, &rig).unwrap_err(), refusal, "{}", case.name);
        }
    }
}

#[test]
fn what_hinders_the_motor_is_named() {
    type Hinder = fn(&Rig);
    let hindrances: [(Hinder, TuneError); 3] = [
        (|rig| rig.shaft.set_jammed(true), TuneError::SensorDead),
        (|rig| rig.shaft.set_load(0.5).unwrap(), TuneError::TooLittleOutput),
        (
            |rig| rig.shaft.place_limit_switch(Direction::Forward, Some(1.0)).unwrap(),
            TuneError::OutputWithheld,
        ),
    ];
    for firmware in FIRMWARE {
        for (hinder, refusal) in &hindrances {
            let rig = LIFT.rig(firmware);
            hinder(&rig);
            assert_eq!(tune_within_bounds(&LIFT, &rig).unwrap_err(), *refusal);
        }
        let too_far = Case { travel: 100.0, ..LIFT };
        assert_eq!(
            tune_within_bounds(&too_far, &LIFT.rig(firmware)).unwrap_err(),
            TuneError::Blocked
        );
    }
    // 11.x has no lock.
    let unproven = TuneError::Stopped(Fault::Unproven(Check::Control));
    for (firmware, refusal) in [(V10, TuneError::OutputWithheld), (V22, unproven)] {
        let locked = Rig::of(Model::new().firmware(firmware).frc_locked(true));
        assert_eq!(LIFT.tuner().run(&locked.talon), Err(refusal));
    }
}

#[test]
fn an_arm_that_is_taken_for_a_lift_is_refused() {
    assert_eq!(ARM.tuner().arm(false).run(&ARM.rig(V10).talon), Err(TuneError::LoadVaries));
}

#[test]
fn an_arm_with_a_wrong_gear_ratio_fits_poorly() {
    let rig = ARM.heavier(2.0).rig(V10);
    rig.talon.set_gear_ratio(0.1).unwrap();
    let outcome = Tuner::new(Position::Rotations(4.2)).arm(true).run(&rig.talon);
    assert!(matches!(outcome, Err(TuneError::PoorFit { .. })), "{outcome:?}");
}

#[test]
fn the_time_limit_is_kept() {
    let rig = FLYWHEEL.rig(V10);
    let (start, limit) = (rig.sim.now(), Duration::from_secs(10));
    assert_eq!(FLYWHEEL.tuner().time_limit(limit).run(&rig.talon), Err(TuneError::OutOfTime));
    assert_ends_in_neutral(&rig);
    assert!(rig.shaft.last_driven() < Some(start + limit));
}

#[test]
fn losing_the_talon_at_any_time_stops_it_for_good() {
    for firmware in FIRMWARE {
        for frames in [500, 3_000, 6_500, 8_000, 10_000] {
            let (rig, mut seen) = (LIFT.rig(firmware), 0);
            rig.sim.set_filter(move |_| {
                seen += 1;
                !(frames..frames + 150).contains(&seen)
            });
            let outcome = tune_within_bounds(&LIFT, &rig);
            assert!(matches!(outcome, Err(TuneError::Stopped(_))), "{frames}: {outcome:?}");
            assert_eq!(rig.talon.gains(Slot::Zero), Ok(Gains::default()));
            assert_eq!(rig.talon.peak_output(Direction::Forward), Ok(1.0));
        }
    }
}

#[test]
fn an_emergency_stop_or_senseless_bounds_move_nothing() {
    let rig = LIFT.rig(V10);
    for tuner in [
        Tuner::new(Position::Rotations(f64::NAN)),
        LIFT.tuner().max_output(1.5),
        LIFT.tuner().time_limit(Duration::ZERO),
        LIFT.tuner().watchdog(Duration::ZERO),
    ] {
        assert!(matches!(tuner.run(&rig.talon), Err(TuneError::Talon(Error::OutOfRange { .. }))));
    }
    assert_eq!(Tuner::new(Position::Native(0)).run(&rig.talon), Err(TuneError::TooLittleRoom));
    rig.talon.bus().emergency_stop();
    assert_eq!(LIFT.tuner().run(&rig.talon), Err(TuneError::Stopped(Fault::EmergencyStop)));
    assert_eq!(rig.shaft.last_driven(), None);
}

#[test]
fn it_is_right_under_other_answers_to_the_open_questions() {
    for seed in 0..18 {
        let (firmware, mut quirks) = (FIRMWARE[seed as usize % 3], Quirks::drawn(seed));
        quirks.layouts = Quirks::default().layouts;
        let rig = Rig::of(Model::new().firmware(firmware).quirks(quirks).machine(LIFT.machine));
        match tune_within_bounds(&LIFT, &rig) {
            outcome if firmware == V22 && quirks.ignores_feed_forward => {
                assert_eq!(outcome.map(drop), Err(TuneError::NotFollowed), "seed {seed}")
            }
            outcome => {
                let tuning = outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                let [kv, ka] = LIFT.misses(&tuning.model);
                assert!(kv < 0.05 && ka < 0.15, "seed {seed}: {kv} {ka}");
            }
        }
    }
}

#[test]
fn a_current_limit_that_cuts_in_gives_the_same_model_or_is_named() {
    let truth = LIFT.machine.motor_model();
    let tune = |amps| {
        let rig = LIFT.rig(V11);
        rig.talon.set_current_limit(Some(CurrentLimit::continuous(amps))).unwrap();
        tune_within_bounds(&LIFT, &rig)
    };
    for amps in [30, 35, 40] {
        let tuning = tune(amps).unwrap();
        let [kv, ka] = LIFT.misses(&tuning.model);
        assert!(kv < 0.01 && ka < 0.03, "{amps} A: {kv} {ka}");
        assert_abs_diff_eq!(tuning.model.ks_volts(), truth.ks_volts(), epsilon = 0.03);
        assert_eq!(tuning.omissions, [Omission::CurrentLimited]);
    }
    assert_eq!(tune(200).unwrap().omissions, []);
    assert_eq!(tune(15), Err(TuneError::CurrentLimited));
}

#[test]
fn a_gearbox_with_a_follower_is_measured_as_one_mechanism() {
    for firmware in [V10, V11] {
        let rig = DRIVETRAIN.rig(firmware);
        let second = rig.sim.add_talon_on_shaft(1, &rig.shaft).unwrap();
        let follower = rig.sim.bus().unwrap().talon(1).unwrap();
        follower.follow(0).unwrap();
        let tuning = tune_within_bounds(&DRIVETRAIN, &rig).unwrap();
        let [kv, ka] = DRIVETRAIN.misses(&tuning.model);
        assert!(kv < 0.05 && ka < 0.15, "{firmware}: {kv} {ka}");
        assert!(second.take_extremes().largest_output > 0.5 && second.output() == 0.0);
    }
}

#[test]
fn a_coarse_or_pulsed_sensor_caps_the_gains() {
    let tune = |case: &Case, sensor| {
        let rig = Rig::of(Model::new().firmware(V11).machine(case.machine).sensor(sensor));
        rig.talon.set_sensor(sensor).unwrap();
        tune_within_bounds(case, &rig).unwrap()
    };
    // A count each way is worth at most 5% of full output through P, and 15% through D.
    let pot = tune(&ARM, Sensor::AnalogPotentiometer { turns: 0.75 });
    assert!(2.0 * pot.gains.p <= 51.2 && 2.0 * pot.gains.d <= 153.5, "{:?}", pot.gains);
    assert!(pot.after.report.largest_error.unwrap().native() <= 3);

    // At 3 rotations a second, the position steps by 49 units every 4 ms.
    let pulsed = tune(&DRIVETRAIN, Sensor::MagEncoderAbsolute);
    assert!(49.0 * pulsed.gains.d <= 153.5, "{:?}", pulsed.gains);
    let [kv, ka] = DRIVETRAIN.misses(&pulsed.model);
    assert!(kv < 0.05 && ka < 0.15, "{kv} {ka}");
}

#[test]
fn periods_that_run_long_do_not_mislead_it_and_slow_reports_are_refused() {
    for percent in [5, 11, 12, 20] {
        let mut quirks = Quirks::default();
        quirks.periods_long_by_percent = percent;
        quirks.d_acts_on_position = Some(false);
        let rig = Rig::of(Model::new().firmware(V11).quirks(quirks).machine(LIFT.machine));
        let model = tune_within_bounds(&LIFT, &rig).unwrap().model;
        let [kv, ka] = LIFT.misses(&model);
        assert!(kv < 0.02 && ka < 0.05, "{percent}%: {kv} {ka}");
        assert_eq!(model.derivative(), Some(Derivative::Error), "{percent}%");
    }
    // Positions come at the factory's 20 ms, whatever is set.
    let rig = LIFT.rig(V11);
    let mut positions = 0;
    rig.sim.set_filter(move |frame| {
        let is_position = frame.id() == 0x0204_1440;
        positions += u32::from(is_position);
        !is_position || positions % 4 == 0
    });
    assert_eq!(LIFT.tuner().run(&rig.talon), Err(TuneError::SlowReports));
    assert_eq!(rig.shaft.last_driven(), None);
}
