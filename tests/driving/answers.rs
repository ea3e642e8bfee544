//! Firmware that answers in any of the ways that CTRE's drivers accept, on a device other than 0.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{AnswerTiming, Model, Quirks, Simulator};
use talon_srx::{Direction, Error, Firmware, LimitSwitch, Position, RunOptions, Slot, StatusFrame};

const DEVICE: u8 = 3;

fn on_device_3(firmware: Firmware, quirks: Quirks) -> Rig {
    Rig::on(&Simulator::new(), DEVICE, Model::new().firmware(firmware).quirks(quirks))
}

fn under_drawn_answers(test: impl Fn(&Rig)) {
    for (firmware, seed) in
        EVERY.into_iter().flat_map(|firmware| (0..40).map(move |seed| (firmware, seed)))
    {
        let quirks = Quirks::drawn(seed);
        println!("{firmware}, Quirks::drawn({seed})");
        test(&on_device_3(firmware, quirks));
    }
}

#[test]
fn a_status_period_is_written_with_the_device_number() {
    let rig = on_device_3(V11, Quirks::default());
    let port = rig.sim.raw_port();
    rig.talon.set_status_period(StatusFrame::Loop, ms(30)).unwrap();
    let write = sniffed(&port, V11).into_iter().find(|seen| seen.name == "param_set").unwrap();
    assert_eq!((write.get("value"), write.get("sub_value")), (0x0204_1703, 30));
}

#[test]
fn flags_periods_and_actions_are_confirmed() {
    under_drawn_answers(|Rig { talon, motor, sim, .. }| {
        talon.set_soft_limit(Direction::Forward, Some(Position::Native(900))).unwrap();
        assert_eq!(talon.soft_limit(Direction::Forward).unwrap().unwrap().native(), 900);
        talon.set_limit_switch(Direction::Reverse, LimitSwitch::NormallyClosed).unwrap();
        assert_eq!(talon.limit_switch(Direction::Reverse), Ok(LimitSwitch::NormallyClosed));
        talon.set_limit_switch(Direction::Reverse, LimitSwitch::NormallyOpen).unwrap();
        for (frame, period) in [
            (StatusFrame::Feedback, ms(7)),
            (StatusFrame::Analog, ms(250)),
            (StatusFrame::Encoder, ms(160)),
        ] {
            talon.set_status_period(frame, period).unwrap();
            assert_eq!(talon.status_period(frame), Ok(period));
        }
        talon.set_sensor_position(Position::Native(-700)).unwrap();
        assert_eq!(talon.telemetry().position.fresh().unwrap().native(), -700);
        talon.clear_integral().unwrap();
        talon.clear_has_underrun().unwrap();
        for volts in [5.0, 12.0] {
            motor.set_battery_volts(volts).unwrap();
            sim.sleep(ms(50));
        }
        assert!(talon.telemetry().sticky_faults.fresh().unwrap().under_voltage);
        talon.clear_sticky_faults().unwrap();
        assert_eq!(talon.telemetry().sticky_faults.fresh(), Some(Default::default()));
    });
}

#[test]
fn a_write_with_no_answer_and_no_effect_is_not_confirmed() {
    for firmware in EVERY {
        let rig = on_device_3(firmware, Quirks::default());
        rig.sim.set_filter(move |frame| !is_named(frame, firmware, "param_set"));
        let outcomes = [
            rig.talon.set_sensor_position(Position::Native(500)),
            rig.talon.set_status_period(StatusFrame::Feedback, ms(5)),
        ];
        assert!(
            outcomes.iter().all(|outcome| matches!(outcome, Err(Error::Unconfirmed { .. }))),
            "{outcomes:?}"
        );
    }
}

#[test]
fn a_run_asks_for_the_error_until_it_comes_faster() {
    for (firmware, is_unanswered) in [(V11, false), (V11, true), (V22, false), (V22, true)] {
        let mut quirks = Quirks::default();
        quirks.periods_go_unanswered = is_unanswered;
        let rig = on_device_3(firmware, quirks);
        // The first run proves the control frame, which asks for the error too.
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        rig.sleep(300);
        let mut writes = 0;
        rig.sim.set_filter(move |frame| {
            let asks_for_error = Seen::new(ms(0), frame, firmware)
                .is_some_and(|seen| seen.name == "param_set" && seen.get("sub_value") == 20);
            writes += u32::from(asks_for_error);
            !asks_for_error || writes > 5
        });
        let options = RunOptions::new().following_error_limit(Position::Rotations(0.5));
        let outcome = rig.talon.start_with(&manual_profile(), options).unwrap().wait();
        assert_eq!(outcome.map(|report| report.points), Ok(185), "{firmware} {is_unanswered}");
    }
}

#[test]
fn runs_follow_one_another_and_a_drive_goes_on() {
    under_drawn_answers(|rig| {
        let options = RunOptions::new().following_error_limit(Position::Rotations(0.5));
        for rotations in [5.0, 10.0] {
            rig.talon.start_with(&manual_profile(), options).unwrap().wait().unwrap();
            rig.sleep(300);
            assert_abs_diff_eq!(rig.motor.rotations(), rotations, epsilon = 0.01);
        }
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(20);
        assert!((0..1000).all(|_| (rig.sleep(1), rig.output()).1 == 512));
        assert_eq!(rig.causes(), []);
    });
}

#[test]
fn slow_answers_bear_lost_frames_and_settings_made_in_mid_run() {
    for (firmware, timing) in EVERY.into_iter().flat_map(|firmware| {
        [AnswerTiming::Slow, AnswerTiming::SlowToStore].map(|timing| (firmware, timing))
    }) {
        let mut quirks = Quirks::default();
        quirks.answer_timing = timing;
        let rig = on_device_3(firmware, quirks);
        let mut count = 0;
        rig.sim.set_filter(move |frame| {
            count += u32::from(is_named(frame, firmware, "param_request"));
            !is_named(frame, firmware, "param_request") || count % 7 != 0
        });
        let run = in_mid_run(&rig);
        rig.talon.set_gains(Slot::One, GAINS).unwrap();
        assert_eq!(run.wait().map(|report| report.underruns), Ok(0), "{firmware} {timing:?}");
    }
}

#[test]
fn status_periods_that_a_run_changed_are_put_back_as_they_were_found() {
    for (firmware, seed) in
        EVERY.into_iter().flat_map(|firmware| (0..8).map(move |seed| (firmware, seed)))
    {
        let Rig { sim, motor, talon, .. } = on_device_3(firmware, Quirks::drawn(seed));
        let frame = if firmware == V10 { StatusFrame::Profile } else { StatusFrame::Loop };
        talon.set_status_period(frame, ms(77)).unwrap();
        drop(talon);
        let rig = Rig::open(&sim, DEVICE, motor);
        let options = RunOptions::new().following_error_limit(Position::Rotations(0.5));
        rig.talon.start_with(&manual_profile(), options).unwrap().wait().unwrap();
        drop(rig);
        let talon = sim
            .bus()
            .unwrap()
            .talon_with(DEVICE, talon_srx::TalonOptions::new().without_motion())
            .unwrap();
        let default_analog = ms(if firmware == V10 { 100 } else { 160 });
        assert_eq!(
            (talon.status_period(frame), talon.status_period(StatusFrame::Analog)),
            (Ok(ms(77)), Ok(default_analog))
        );
    }
}

#[test]
fn a_stall_that_stretches_the_round_trip_does_not_hide_slow_acknowledgements() {
    for (firmware, phase) in both_with(0..10) {
        let mut quirks = Quirks::default();
        quirks.status_timing = talon_srx::sim::StatusTiming::PeriodOnly;
        let rig = on_device_3(firmware, quirks);
        let run = rig.talon.start(&numbered(0, 124, 2)).unwrap();
        rig.sleep(phase);
        rig.sim.stall_host(ms(205)).unwrap();
        assert!(run.wait_timeout(ms(3000)).is_some_and(|outcome| outcome.is_ok()));
    }
}

#[test]
fn long_periods_and_answers_after_4_ms_stop_no_run_and_make_no_reading_stale() {
    use talon_srx::sim::AnswerTiming;

    for firmware in EVERY {
        for percent in 5..=20 {
            let rig = Rig::with_quirks(firmware, |quirks| {
                quirks.periods_long_by_percent = percent;
                quirks.answer_timing = AnswerTiming::After4Ms;
            });
            let context = format!("{firmware}, {percent}% long");
            rig.sleep(300);
            let options = RunOptions::new().following_error_limit(Position::Rotations(0.5));
            let run = rig.talon.start_with(&manual_profile(), options).unwrap();
            for _ in 0..1000 {
                rig.sleep(3);
                let now = rig.talon.telemetry();
                let is_fresh =
                    now.position.fresh().and(now.output.fresh()).and(now.bus_volts.fresh());
                assert!(is_fresh.is_some(), "{context}: {now:?}");
            }
            assert_eq!(run.wait().map(|report| report.underruns), Ok(0), "{context}");
            assert_eq!(rig.causes(), [], "{context}");
            assert!((rig.motor.rotations() - 5.0).abs() < 0.01, "{context}");
        }
    }
}
