//! `talon tune`

use crate::cli_support::*;

#[test]
fn it_prints_the_model_the_fit_the_errors_and_a_plot() {
    let folder = Folder::new("tune");
    let outcome =
        folder.talon("tune --sim=lift --travel-rotations 8 --plot t.svg").expect_success();
    for words in ["(simulated)", "kG", "R² ", "largest error", "RMS error", "█"] {
        assert!(outcome.stdout.contains(words), "{words}");
    }
    assert!(!outcome.stderr.contains("stored:"));
    let svg = folder.read("t.svg");
    assert!(["before", "after", "error (rotations)"].iter().all(|label| svg.contains(label)));
}

#[test]
fn the_json_has_an_arms_level_on_each_firmware() {
    for firmware in ["10.0", "11.8", "22.0"] {
        let words = "tune --sim=arm --arm --travel-rotations 0.4 --store --json --firmware";
        let outcome = talon(&format!("{words} {firmware}"), "").expect_success();
        let found = outcome.json();
        assert_near(&found["level_rotations"], 30.0 / 360.0, 0.005);
        assert_near(&found["kg_volts"], 1.66, 0.05);
        assert_near(&found["after_largest_error_native"], 0.0, 4.0);
        assert!(found["before_rms_error_native"].as_i64() > Some(10), "{found}");
        assert!(outcome.stderr.contains("stored:"));
    }
}

#[test]
fn the_settings_file_keeps_the_kind_of_d() {
    let folder = Folder::new("tune-derivative");
    for (firmware, kind) in [("10.0", "error"), ("11.8", "position")] {
        let words = "tune --sim=lift --travel-rotations 8 --save lift.json --json --firmware";
        let found = folder.talon(&format!("{words} {firmware}")).expect_success().json();
        let saved: serde_json::Value = serde_json::from_str(&folder.read("lift.json")).unwrap();
        assert_eq!([&found["derivative"], &saved["motor_model"]["derivative"]], [kind; 2]);
    }
}

#[test]
fn a_released_file_that_names_no_kind_of_d_takes_the_firmwares_likely_one() {
    let folder = Folder::new("tune-released");
    let gains = r#""slot0_kp": 4.19, "slot0_ki": 0.0, "slot0_kd": 34.4, "slot0_kf": 0.343"#;
    let model = r#""ks_volts": 0.3335, "kv_volts_per_rps": 1.647, "ka_volts_per_rps2": 0.0541,
        "kg_volts": 1.5226, "level_rotations": null, "sag": 0.2205"#;
    let file = format!(r#"{{"format": 1, "settings": {{{gains}}}, "motor_model": {{{model}}}}}"#);
    folder.write("old.json", &file);
    for firmware in ["10.0", "11.8", "22.0"] {
        let words = "move --sim=lift --settings old.json --to 6 --speed 3 --acceleration 16 --json";
        let report =
            folder.talon(&format!("{words} --firmware {firmware}")).expect_success().json();
        assert_near(&report["talons"][0]["rms_error_native"], 0.0, 4.0);
    }
}

#[test]
fn a_refusal_names_the_options_and_leaves_files_alone() {
    let folder = Folder::new("tune-refused");
    folder.write("old.svg", "kept");
    for (words, reason) in [
        ("--sim=arm --travel-rotations 0.4", "--arm"),
        ("--sim=lift --travel-rotations 0.01", "too little room"),
        ("--sim=lift --travel-rotations 8 --reverse-sensor", "--reverse-sensor"),
        ("--sim=lift --travel-rotations 8 --max-output 0.2", "--max-output"),
        ("--sim=lift --travel-rotations 8 --time-limit 10", "--time-limit"),
        ("--sim=lift --travel-rotations 8 --max-output 2", "the output must be"),
        ("--sim=crane --travel-rotations 8", "flywheel"),
    ] {
        let outcome = folder.talon(&format!("tune {words} --plot old.svg")).expect_error(reason);
        assert_eq!((outcome.stdout, folder.read("old.svg")), (String::new(), "kept".into()));
    }
}

#[test]
fn an_arm_on_an_absolute_sensor_is_tuned_and_moved_from_the_saved_offset() {
    for (index, sensor) in
        ["analog-pot:0.75", "analog-encoder:1", "mag-absolute"].iter().enumerate()
    {
        let (folder, arm) =
            (Folder::new(&format!("tune-offset-{index}")), format!("--sim=arm --sensor {sensor}"));
        let tune = format!("tune {arm} --arm --travel-rotations 0.4 --save arm.json");
        folder.talon(&format!("{tune} --zero-here")).expect_success();
        let mut saved: serde_json::Value = serde_json::from_str(&folder.read("arm.json")).unwrap();
        assert_eq!(saved["sensor_offset"]["zero_native"], 0);

        saved["sensor_offset"]["zero_native"] = (-32).into();
        folder.write("arm.json", &saved.to_string());
        folder.talon(&tune).expect_success();
        folder.talon("config --sim --apply arm.json --save arm.json").expect_success();
        assert!(folder.read("arm.json").contains(r#""zero_native": -32"#));
        let words = "--settings arm.json --to 0.3 --speed 0.4 --acceleration 1.5 --json";
        let moved = folder.talon(&format!("move {arm} {words}")).expect_success();
        assert!(moved.stderr.contains(["from 0.023", "from 0.031", "from 0.007"][index]));
        assert_near(&moved.json()["talons"][0]["rms_error_native"], 0.0, 4.0);
    }
}
