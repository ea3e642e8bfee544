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

#[test]
fn a_recorded_experiment_is_fitted_again_with_no_talon() {
    let folder = Folder::new("tune-from");
    let tune = "tune --sim=lift --firmware 11.8 --travel-rotations 8 --record ramps.csv --json";
    let live = folder.talon(tune).expect_success().json();
    assert!(
        folder.read("ramps.csv").lines().next().unwrap().ends_with(",missed_samples,bus_volts")
    );
    folder.talon("plot ramps.csv").expect_success();

    let from = "tune --from ramps.csv --sensor mag-relative";
    let words = format!("{from} --json --save lift.json --velocity-slot 1 --plot fit.svg");
    let found = folder.talon(&words).expect_success().json();
    for (key, within) in [
        ("ks_volts", 0.05),
        ("kv_volts_per_rps", 0.03),
        ("ka_volts_per_rps2", 0.005),
        ("kg_volts", 0.05),
    ] {
        assert_near(&found[key], live[key].as_f64().unwrap(), within);
    }
    assert_eq!(found["gains_tried"], false);
    assert!(folder.talon(from).expect_success().stdout.contains("untried"));
    assert!(folder.read("fit.svg").contains("what the model predicts"));
    let saved: serde_json::Value = serde_json::from_str(&folder.read("lift.json")).unwrap();
    assert_eq!(saved["settings"]["slot1_ki"], found["velocity_gains"]["ki"]);

    let words =
        "move --sim=lift --firmware 11.8 --settings lift.json --to 6 --speed 3 --acceleration 16";
    let moved = folder.talon(&format!("{words} --json --record m.csv")).expect_success().json();
    assert!(folder.talon("tune --from m.csv --sensor mag-relative").stderr.contains("closed loop"));
    assert_near(&moved["talons"][0]["rms_error_native"], 0.0, 15.0);
}

#[test]
fn a_refused_experiment_is_kept_and_a_file_that_cannot_be_fitted_is_explained() {
    let folder = Folder::new("tune-from-refused");
    folder.talon("tune --sim=arm --travel-rotations 0.4 --record arm.csv").expect_error("--arm");
    let from = "tune --sensor mag-relative --from";
    let found = folder.talon(&format!("{from} arm.csv --arm --json")).expect_success().json();
    assert_near(&found["level_rotations"], 30.0 / 360.0, 0.01);

    let header = "time_s,device,output_fraction,position_native,bus_volts";
    folder.write("two.csv", &format!("{header}\n0,1,0,0,12\n0,2,0,0,12\n"));
    folder.write("text.csv", &format!("{header}\n0,1,half,0,12\n"));
    let recording = folder.read("arm.csv");
    for (words, reason) in [
        ("arm.csv", "--arm"),
        ("arm.csv --arm --reverse-sensor", "add or remove --reverse-sensor"),
        ("arm.csv --plot arm.csv", "the same file"),
        ("arm.csv --store", "cannot be used with"),
        ("two.csv", "Talons 1, 2; choose with --device"),
        ("two.csv --device 2", "too little motion"),
        ("text.csv", "line 2: output_fraction cannot be half"),
        ("move.csv", "no time_s"),
        ("/dev/zero", "64 KiB"),
    ] {
        folder.talon(&format!("{from} {words}")).expect_error(reason);
    }
    folder.talon("tune --from arm.csv").expect_error("--sensor");
    folder
        .talon("tune --sim --travel-rotations 8 --max-output 2 --record arm.csv")
        .expect_error("output");
    assert_eq!(folder.read("arm.csv"), recording);
}

#[test]
fn settings_are_in_force_during_a_tuning_and_stay_in_the_saved_file() {
    let folder = Folder::new("tune-settings");
    let tune = "tune --sim=lift --firmware 11.8 --travel-rotations 8 --settings limits.json";
    let limit = |native: i32| {
        let file =
            format!(r#"{{"format": 1, "settings": {{"forward_soft_limit_native": {native}}}}}"#);
        folder.write("limits.json", &file);
    };
    limit(4096);
    folder.talon(tune).expect_error("a soft limit");
    limit(40_000);
    folder.talon(&format!("{tune} --save lift.json")).expect_success();
    assert!(["40000", "slot0_kp"].iter().all(|words| folder.read("lift.json").contains(words)));
}

#[test]
fn a_current_limit_that_cuts_in_is_named() {
    let tune = "tune --sim=lift --firmware 11.8 --travel-rotations 8 --json --current-limit-amps";
    let outcome = talon(&format!("{tune} 30"), "").expect_success();
    assert!(
        outcome
            .stderr
            .contains("warning: the fit left out the stretches in which the current limit")
    );
    assert_near(&outcome.json()["ka_volts_per_rps2"], 0.0545, 0.001);
    talon(&format!("{tune} 28"), "").expect_error("--current-limit-amps");
}

#[test]
fn a_follower_shares_the_shaft_in_tune_calibrate_home_and_jog() {
    for firmware in ["10.0", "11.8"] {
        let run = |words: &str| talon(&format!("{words} --firmware {firmware} --json"), "");
        // A follower that is reversed by mistake holds the shaft still.
        let fighting = |words: &str| run(&format!("{words} --follower 1 --reverse-output=1"));
        let helped = |words: &str| run(&format!("{words} --follower 1")).expect_success().json();

        let tune = "tune --sim=drivetrain --travel-rotations 10";
        assert_near(&helped(tune)["kv_volts_per_rps"], 1.49, 0.05);
        fighting(tune).expect_error("no follower fights its leader");

        let calibrate = "calibrate --sim=drivetrain --duration-ms 3000";
        assert_near(&helped(calibrate)["kf"], run(calibrate).json()["kf"].as_f64().unwrap(), 0.005);
        fighting(calibrate).expect_error("did not move");

        let home = "home --sim=lift --stall --output-fraction 0.3 --max-travel 12 --time-limit 20";
        assert_near(&helped(home)["travel"], 10.0, 0.01);
        assert_near(&fighting(home).json()["travel"], 0.0, 0.1);

        let jog = "jog --sim --output 0.3 --seconds 1";
        assert_near(&helped(jog)["travel_native"], 27_600.0, 300.0);
        assert_near(&fighting(jog).json()["travel_native"], 0.0, 300.0);
    }
    talon("jog --sim --output 0.3 --seconds 1 --follower 0", "").expect_error("two jobs");
    talon("jog --sim --scrambled --output 0.3 --seconds 1 --follower 1", "")
        .expect_error("followed");
}

#[test]
fn a_gear_ratio_needs_no_sensor_under_sim() {
    let folder = Folder::new("gear-ratio");
    for words in [
        "run move.csv",
        "move --to 0.5 --speed 1 --acceleration 4",
        "tune --travel-rotations 7",
        "status",
        "config --forward-soft-limit-rotations 2",
    ] {
        let words = format!("{words} --sim --gear-ratio 3 --json");
        let stated = folder.talon(&format!("{words} --sensor mag-relative")).expect_success();
        assert_eq!(folder.talon(&words).expect_success().stdout, stated.stdout);
    }
    folder.talon("status --interface none --gear-ratio 3").expect_error("--sensor");
}
