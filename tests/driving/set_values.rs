//! The 0/1/2 set-value by hand: what it refuses, and what it holds back.

use crate::support::*;
use talon_srx::{Error, Point, SetValue};

#[test]
fn hold_never_drives_a_point_left_from_an_earlier_move() {
    for (firmware, was_cancelled) in both_with([true, false]) {
        let rig = Rig::with_quirks(firmware, |quirks| quirks.disable_keeps_active_point = true);
        let run = rig.talon.start(&manual_profile()).unwrap();
        rig.sleep(if was_cancelled { 900 } else { 2500 });
        drop(run);
        rig.talon.neutral();
        let deadline = rig.sim.now() + ms(2);
        rig.sleep(500);
        rig.talon.zero_sensor_position().unwrap();
        for before in [SetValue::Disable, SetValue::Enable] {
            rig.talon.set_profile_value(before).unwrap();
            rig.sleep(50);
            let refusal = rig.talon.set_profile_value(SetValue::Hold);
            assert!(matches!(refusal, Err(Error::NothingToHold { .. })));
        }
        rig.assert_neutral_since(deadline);
        rig.talon.start(&numbered(0, 5, 10)).unwrap().wait().unwrap();
        assert!(rig.position().abs() < 100);
    }
}

#[test]
fn hold_can_take_over_from_a_run_and_be_repeated() {
    let rig = Rig::new(V10);
    let run = in_mid_run(&rig);
    for _ in 0..10 {
        rig.talon.set_profile_value(SetValue::Hold).unwrap();
        rig.sleep(20);
    }
    assert!(run.wait().is_err() && rig.executer().active.is_some());
}

#[test]
fn a_disable_just_before_an_enable_has_its_effect() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let points =
            [0, 1, 2, 3].map(|index| Point::native(index, 0, 10).with_last(index % 2 == 1));
        rig.talon.push_all(&points).unwrap();
        rig.sleep(100);
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.sleep(100);
        assert_eq!(rig.played_positions(), [0, 1]);

        // Losing the first frame is what a bus thread that wakes after both calls amounts to.
        let mut is_first = true;
        rig.sim.set_filter(move |frame| {
            !(is_named(frame, firmware, "control") && std::mem::take(&mut is_first))
        });
        rig.talon.set_profile_value(SetValue::Disable).unwrap();
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.sleep(100);
        assert_eq!(rig.played_positions(), [2, 3]);
    }
}
