//! `talon config` with a settings file, and with what later firmware adds.

use crate::cli_support::{Folder, assert_near, talon};

const LATER: &str = "--slot 3 --kp 2 --integral-limit-native 500 --slot-peak-fraction 0.5 \
    --deadband-fraction 0.01 --velocity-period-ms 10 --velocity-samples 4 \
    --sensor-coefficient 0.5 --forward-limit-switch normally-closed";

#[test]
fn a_saved_file_is_compared_and_applied() {
    let folder = Folder::new("settings");
    for firmware in ["10.0", "11.8", "22.0"] {
        let config =
            |words: &str| folder.talon(&format!("config --sim --firmware {firmware} {words}"));
        config("--kp 0.25 --forward-soft-limit-native 900 --save lift.json").expect_success();
        assert!(folder.read("lift.json").starts_with("{\n  \"format\": 1,"));
        let differs = config("--diff lift.json").expect_error("differs");
        assert_eq!(
            differs.stdout,
            "forward_soft_limit_native: 900 in the file, off in the Talon\n\
             slot0_kp: 0.25 in the file, 0 in the Talon\n"
        );
        assert_eq!(config("--diff lift.json --json").json()["differences"][1]["wanted"], 0.25);
        config("--apply lift.json --diff lift.json").expect_success();
        assert_eq!(config("--apply lift.json --json").json()["slot0_kp"], 0.25);
    }
    let profile = folder.read("move.csv");
    folder.talon("config --sim --save move.csv").expect_error("will not replace");
    assert_eq!(folder.read("move.csv"), profile);
    folder.talon("config --sim --apply move.csv").expect_error("settings file");
}

#[test]
fn a_saved_tuning_is_not_replaced_by_an_untuned_talon() {
    let folder = Folder::new("settings-kept");
    let tuned = r#"{"format": 1, "settings": {"slot0_kp": 4}}"#;
    folder.write("lift.json", tuned);
    folder.talon("config --sim --save lift.json").expect_error("add --apply lift.json");
    assert_eq!(folder.read("lift.json"), tuned);
    folder.talon("config --sim --save lift.json --apply lift.json").expect_success();
    assert!(folder.read("lift.json").contains(r#""slot0_kp": 4.0"#));
}

#[test]
fn a_setting_that_is_repeated_or_that_the_firmware_lacks_is_named() {
    let folder = Folder::new("settings-refused");
    folder.write("twice.json", r#"{"format": 1, "settings": {"slot0_kp": 1, "slot0_kp": 4}}"#);
    folder.talon("config --sim --apply twice.json").expect_error("slot0_kp is given twice");
    folder.write("later.json", r#"{"format": 1, "settings": {"deadband_fraction": 0.01}}"#);
    folder.talon("config --sim --diff later.json").expect_error("this firmware lacks");
}

#[test]
fn later_firmware_has_more_settings() {
    for firmware in ["11.10", "22.0"] {
        let first = "--factory-defaults --clear-sticky-faults --json";
        let shown =
            talon(&format!("config --sim --firmware {firmware} {first} {LATER}"), "").json();
        for (key, expected) in [
            ("slot3_kp", 2.0),
            ("slot3_integral_limit_native", 500.0),
            ("slot3_peak_fraction", 0.5),
            ("deadband_fraction", 0.01),
            ("velocity_period_ms", 10.0),
            ("velocity_samples", 4.0),
            ("sensor_coefficient", 0.5),
        ] {
            assert_near(&shown[key], expected, 0.001);
        }
        assert_eq!(shown["forward_limit_switch"], "normally-closed");
    }
    talon("config --sim --clear-sticky-faults", "").expect_success();
    for words in ["--factory-defaults", "--deadband-fraction 0.1", "--slot 2 --kp 1"] {
        talon(&format!("config --sim {words}"), "").expect_error("not supported");
    }
}

#[test]
fn crossed_soft_limits_are_refused() {
    let words = "config --sim --forward-soft-limit-native -500 --reverse-soft-limit-native 9000";
    talon(words, "").expect_error("crossed").expect_error("nothing was written");
}
