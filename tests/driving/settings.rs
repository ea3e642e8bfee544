//! Settings as a whole, and what the feature `serde` keeps.

use crate::support::*;
use talon_srx::Direction::{Forward, Reverse};
use talon_srx::profile::{FilteredMove, LimitedMove};
use talon_srx::{Gains, LimitSwitch, MotorModel, Position, Slot, Talon};

fn set_up(talon: &Talon) {
    talon.set_gains(Slot::One, Gains { p: 1.0 / 3.0, i: 1e-6, d: 1023.0, f: -0.1 }).unwrap();
    talon.set_i_zone(Slot::One, 300).unwrap();
    talon.set_closed_loop_ramp(ms(341)).unwrap();
    talon.set_peak_output(Reverse, 0.4).unwrap();
    talon.set_soft_limits(Some(Position::Native(-5)), Some(Position::Rotations(3.0))).unwrap();
    talon.set_limit_switch(Forward, LimitSwitch::NormallyClosed).unwrap();
    talon.set_limit_switch(Reverse, LimitSwitch::Disabled).unwrap();
    talon.set_motor_model(Some(MotorModel::new(0.5, 0.01).with_lift_gravity(1.0))).unwrap();
}

#[test]
fn a_talon_takes_the_place_of_one_with_any_firmware() {
    for (burnt, new) in EVERY.into_iter().flat_map(|burnt| EVERY.map(|new| (burnt, new))) {
        let (old, new) = (Rig::new(burnt).talon, Rig::new(new).talon);
        set_up(&old);
        let saved = old.settings().unwrap();
        assert_eq!(saved.get("slot0_kf").unwrap().to_string(), "0.109728");
        assert_eq!(old.differences(&saved), Ok(vec![]));
        assert_eq!(new.differences(&saved).unwrap().len(), 12);
        new.apply_settings(&saved).unwrap();
        assert_eq!(new.differences(&saved), Ok(vec![]));
        assert_eq!(new.gains(Slot::One), old.gains(Slot::One));
        assert_eq!(new.peak_output(Reverse), old.peak_output(Reverse));
        assert_eq!(new.closed_loop_ramp(Slot::One), Ok(ms(341)));
        assert_eq!(new.soft_limit(Forward).unwrap().unwrap().native(), 3 * 4096);
        assert_eq!(new.limit_switch(Forward), Ok(LimitSwitch::NormallyClosed));
        assert_eq!(new.limit_switch(Reverse), Ok(LimitSwitch::Disabled));
        assert_eq!(new.motor_model(), old.motor_model());
    }
}

#[test]
fn a_setting_that_the_new_talon_lacks_is_named_and_nothing_is_written() {
    let (old, new) = (Rig::new(V22).talon, Rig::new(V10).talon);
    set_up(&old);
    old.set_deadband(0.1).unwrap();
    let before = new.settings().unwrap();
    let error = new.apply_settings(&old.settings().unwrap()).unwrap_err().to_string();
    assert!(error.starts_with("deadband_fraction: this Talon lacks it"), "{error}");
    assert_eq!(new.settings().unwrap(), before);
}

#[test]
fn what_a_run_borrows_is_not_saved() {
    let rig = Rig::new(V11);
    let before = rig.talon.settings().unwrap();
    let _run = in_mid_run(&rig);
    assert_eq!(rig.talon.settings().unwrap(), before);
}

#[test]
fn crossed_soft_limits_are_refused() {
    for firmware in EVERY {
        let talon = Rig::new(firmware).talon;
        let [reverse, forward] = [9000, -500].map(|at| Some(Position::Native(at)));
        let error = talon.set_soft_limits(reverse, forward).unwrap_err();
        assert!(error.to_string().contains("crossed"));
        assert_eq!([talon.soft_limit(Forward), talon.soft_limit(Reverse)], [Ok(None), Ok(None)]);
    }
}

#[test]
fn the_named_forms_give_the_same_moves() {
    let filtered = FilteredMove::rotations(5.0).top_speed_rps(4.0).ramp_ms(400).rounding_ms(200);
    assert_eq!(filtered.point_ms(20), FilteredMove::new(4.0, 5.0, 400, 200, 20));
    let limited = LimitedMove::rotations(5.0).top_speed_rps(4.0).acceleration_rps2(9.0);
    assert_eq!(limited, LimitedMove::new(4.0, 5.0, 9.0, 10));
    let error = FilteredMove::rotations(5.0).generate().unwrap_err();
    assert!(error.to_string().contains("top speed"));
}

#[cfg(feature = "serde")]
mod with_serde {
    use serde_json::{from_str, from_value, json, to_string};
    use talon_srx::{Profile, Report, TalonSettings};

    use super::*;

    #[test]
    fn settings_gains_profiles_and_reports_come_back_whole() {
        let talon = Rig::new(V22).talon;
        let report = talon.start(&manual_profile()).unwrap().wait().unwrap();
        talon.neutral();
        set_up(&talon);
        let all = (talon.settings().unwrap(), GAINS, manual_profile(), report);
        let back: (TalonSettings, Gains, Profile, Report) =
            from_str(&to_string(&all).unwrap()).unwrap();
        assert_eq!(back, all);
        assert!(from_str::<Profile>("[]").unwrap_err().to_string().contains("at least one point"));
    }

    #[test]
    fn a_file_is_checked_whole_before_any_of_it_is_written() {
        let later = from_str::<TalonSettings>(r#"{"format": 2, "news": 1}"#).unwrap_err();
        assert!(later.to_string().contains("format 2"));
        assert!(from_str::<TalonSettings>("{}").unwrap_err().to_string().contains("format"));
        let talon = Rig::new(V11).talon;
        for (mut settings, words) in [
            (json!({"slot0_pk": 1}), "no such setting"),
            (json!({"slot1_kd": -1}), "slot1_kd: it must be from 0 to 1023"),
            (json!({"slot1_kd": "off"}), "must be a number"),
            (json!({"velocity_period_ms": 3}), "1, 2, 5"),
            (json!({"forward_limit_switch": 1}), "normally-open"),
            (json!({"forward_soft_limit_native": -1, "reverse_soft_limit_native": 1}), "crossed"),
            (json!({"slot0_closed_loop_ramp_ms": 0, "slot1_closed_loop_ramp_ms": 99}), "one ramp"),
        ] {
            settings["slot0_kp"] = json!(9);
            let file = from_value(json!({"format": 1, "settings": settings})).unwrap();
            let error = talon.apply_settings(&file).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
            assert_eq!(talon.gains(Slot::Zero).unwrap().p, GAINS.p);
        }
    }
}
