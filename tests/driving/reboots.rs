//! A Talon that reboots, however hard that is to see.

use std::time::Duration;

use crate::support::*;
use talon_srx::sim::{LinkFaults, Model, Quirks, Simulator};
use talon_srx::{Direction, Error, Event, Fault, Firmware, Point, Position, Slot, StatusFrame};

#[test]
fn a_reboot_stops_the_run_however_quick_and_quiet_it_is() {
    for firmware in BOTH {
        for (silence, is_lost, phase) in [20, 500]
            .into_iter()
            .flat_map(|silence| (0..40).map(move |phase| (silence, phase % 2 == 0, phase / 2)))
        {
            let rig = Rig::with_quirks(firmware, |quirks| quirks.boot_silence = ms(silence));
            let run = in_mid_run(&rig);
            rig.sleep(phase);
            rig.motor.set_startup_frame_lost(is_lost);
            rig.motor.reboot();
            let (cut_at, played) = (rig.sim.now(), rig.motor.take_played().len() as u64);
            let Err(Error::Stopped { cause, point: Some(point), .. }) = run.wait() else {
                panic!("no stop")
            };
            assert_eq!(cause, if silence == 20 { Fault::Rebooted } else { Fault::Silent });
            assert!((played - 3..played).contains(&point) && rig.sim.now() <= cut_at + ms(96));
            rig.assert_neutral_since(cut_at);
            assert!(
                rig.events
                    .try_iter()
                    .any(|event| matches!(event, Event::Recovered { position_lost: true, .. }))
            );
        }
    }
}

#[test]
fn after_a_reboot_the_configuration_is_back_and_the_old_zero_is_refused() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.set_peak_output(Direction::Forward, 0.25).unwrap();
        rig.talon.set_i_zone(Slot::One, 77).unwrap();
        rig.talon.set_sensor_reversed(true).unwrap();
        rig.motor.reboot();
        rig.sleep(1000);
        assert_eq!(
            (rig.talon.peak_output(Direction::Forward), rig.talon.i_zone(Slot::One)),
            (Ok(256.0 / 1023.0), Ok(77))
        );
        assert!(rig.talon.is_position_lost());
        assert!(matches!(
            rig.talon.drive_position(Position::Native(5)),
            Err(Error::PositionLost { .. })
        ));
        assert!(matches!(rig.talon.start(&numbered(0, 5, 10)), Err(Error::PositionLost { .. })));
        assert!(matches!(rig.talon.push(Point::native(0, 0, 10)), Err(Error::BadPoint { .. })));

        rig.talon.drive_output(0.2).unwrap();
        rig.sleep(100);
        assert!(rig.position() < 0);
        rig.talon.set_sensor_reversed(false).unwrap();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert!(!rig.talon.is_position_lost());
    }
}

/// It boots in 20 ms with no startup frame. A blind one never gets a request for its analog period.
fn stealthy(firmware: Firmware, is_blind: bool) -> Rig {
    let (sim, mut quirks) = (Simulator::new(), Quirks::default());
    quirks.boot_silence = ms(20);
    sim.set_filter(move |frame| {
        let asks_for_period =
            frame.id() == 0x0204_1800 && matches!(frame.data(), [97] | [0x12, 0xC0..=0xCF, ..]);
        !(is_blind && asks_for_period)
    });
    let rig = Rig::on(&sim, 0, Model::new().firmware(firmware).quirks(quirks));
    rig.motor.set_startup_frame_lost(true);
    rig
}

#[track_caller]
fn assert_reboot_is_noticed(rig: &Rig, stall: Duration) {
    rig.motor.reboot();
    let cut_at = rig.sim.now();
    rig.sim.stall_host(stall).unwrap();
    rig.assert_neutral_since(cut_at);
    assert_eq!((rig.causes(), rig.talon.is_position_lost()), (vec![Fault::Rebooted], true));
}

#[test]
fn firmware_that_does_not_read_periods_back_is_still_caught_rebooting() {
    let states: [fn(&Rig); 4] = [
        |rig| rig.talon.drive_position(Position::Rotations(5.0)).unwrap(),
        |rig| rig.talon.start(&manual_profile()).unwrap().wait().map(drop).unwrap(),
        |rig| rig.talon.start(&numbered(2000, 300, 10)).unwrap().detach(),
        |rig| rig.talon.start(&numbered(0, 300, 10)).unwrap().detach(),
    ];
    for firmware in EVERY {
        // So near zero, the only trace is an executer that has lost its point.
        let states = if firmware == V22 { &states[..3] } else { &states };
        for (enter, phase) in
            states.iter().flat_map(|enter| (0..20).map(move |phase| (enter, phase)))
        {
            let rig = stealthy(firmware, true);
            enter(&rig);
            rig.sleep(1500 + phase);
            assert_reboot_is_noticed(&rig, Duration::ZERO);
        }
    }
}

#[test]
fn a_gap_is_no_reboot_while_the_sensor_and_the_hold_are_intact() {
    for firmware in EVERY {
        let rig = stealthy(firmware, true);
        let sleep_with_gaps = || {
            for _ in 0..20 {
                rig.motor.set_connected(false);
                rig.sleep(20);
                rig.motor.set_connected(true);
                rig.sleep(83);
            }
        };
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        sleep_with_gaps();
        // This passes through zero at full speed.
        rig.talon.drive_position(Position::Rotations(-5.0)).unwrap();
        sleep_with_gaps();
        assert_eq!(rig.causes(), []);
    }
}

#[test]
fn an_answer_from_before_the_reboot_does_not_vouch_for_the_talon() {
    for (firmware, phase) in both_with(0..150) {
        let rig = stealthy(firmware, false);
        rig.sim.set_link(LinkFaults::new(), LinkFaults::new().delay(ms(1))).unwrap();
        rig.talon.drive_position(Position::Rotations(5.0)).unwrap();
        rig.sim.sleep(ms(500) + Duration::from_micros(200) * phase);
        assert_reboot_is_noticed(&rig, ms(30));
    }
}

#[test]
fn a_talon_that_loses_power_while_it_is_owed_both_frames_gets_only_one() {
    for (firmware, phase) in both_with(0..60) {
        let rig = Rig::new(firmware);
        // After the gap, its frames wait for a position that is long in coming.
        rig.talon.set_status_period(StatusFrame::Feedback, ms(255)).unwrap();
        rig.talon.drive_position(Position::Rotations(5.0)).unwrap();
        rig.sleep(1000);
        rig.motor.set_connected(false);
        rig.sleep(20);
        rig.motor.set_connected(true);
        rig.sleep(phase);
        rig.motor.reboot();
        rig.assert_neutral_since(rig.sim.now());
    }
}
