//! The commands with a robot file.

use crate::cli_support::{Folder, Outcome, assert_near, talon};

const SAMPLE: &str = include_str!("../robot/format-1.toml");
const TUNE_LIFT: &str = "tune --axis lift --travel-rotations 8";

fn folder(name: &str) -> Folder {
    let folder = Folder::new(&format!("robot-{name}"));
    folder.write("robot.toml", SAMPLE);
    folder
}

fn simulate(folder: &Folder, words: &str) -> Outcome {
    folder.talon(&format!("{words} --robot robot.toml --sim"))
}

/// Where a move that is recorded ends, in rotations.
fn end_of(folder: &Folder, words: &str) -> f64 {
    simulate(folder, &format!("{words} --record run.csv")).expect_success();
    folder.recording("run.csv").last().unwrap()["position_rotations"]
}

#[test]
fn one_file_serves_from_the_first_jog_to_a_tuned_move() {
    let folder = folder("first-move");
    let jog = simulate(&folder, "jog --axis lift --output-fraction 0.3 --seconds 1 --json").json();
    assert_eq!((&jog["axis"], &jog["firmware"]), (&"lift".into(), &"11.8".into()));
    assert!(jog["travel_native"].as_f64().unwrap() > 3000.0);
    let calibration = simulate(&folder, "calibrate --axis wheel --json").expect_success().json();
    assert_eq!(calibration["sensor_check"], "in_phase");
    assert_near(&simulate(&folder, "home --axis lift --json").json()["position"], -0.01, 0.001);
    simulate(&folder, "move --axis lift --to 0.8").expect_error("untuned");
    simulate(&folder, "move --axis slide --to 0.8").expect_error("all zero");

    simulate(&folder, TUNE_LIFT).expect_success();
    assert!(folder.path("lift.sim.json").exists() && !folder.path("lift.json").exists());
    assert_near(&simulate(&folder, "home --axis lift --json").json()["position"], 0.04, 0.001);
    assert!((end_of(&folder, "move --axis lift --to 0.8") * 0.157 - 0.8).abs() < 0.002);
    assert!((end_of(&folder, "run --axis lift move.csv") - 5.0).abs() < 0.02);
    simulate(&folder, "move --axis lift --to 1.55").expect_error("soft limit");
    assert_eq!(folder.read("robot.toml"), SAMPLE);
}

#[test]
fn an_arm_is_tuned_as_an_arm_and_its_offset_stays_in_the_robot_file() {
    let folder = folder("arm");
    let tune = "tune --axis arm --travel-rotations 0.4";
    simulate(&folder, &format!("{tune} --zero-here")).expect_error("`sensor_offset`");
    simulate(&folder, tune).expect_success();
    let saved: serde_json::Value = folder.read("arm.sim.json").parse().unwrap();
    assert_near(&saved["motor_model"]["level_rotations"], 30.0 / 360.0, 0.01);
    assert!(saved.get("sensor_offset").is_none());
    assert!(!saved.to_string().contains("soft_limit"));
    assert!((end_of(&folder, "move --axis arm --to 90") - 0.25).abs() < 0.003);
}

#[test]
fn an_option_overrides_the_file() {
    let folder = folder("override");
    simulate(&folder, TUNE_LIFT).expect_success();
    let seconds = |words: &str| {
        let summary = simulate(&folder, &format!("move --axis lift --json {words}")).json();
        summary["talons"][0]["time_s"].as_f64().unwrap()
    };
    assert!(seconds("--to 0.8 --speed 0.2") > seconds("--to 0.8") + 1.5);
    // In another unit, the file's limits are still the same ones.
    assert!((seconds("--to 800 --units-per-rotation 157") - seconds("--to 0.8")).abs() < 0.02);
    simulate(&folder, "move --axis lift --to 1550 --units-per-rotation 157")
        .expect_error("soft limit");
    simulate(&folder, "calibrate --axis wheel --reverse-sensor").expect_error("`reverse_sensor`");
    simulate(&folder, "jog --axis lift --firmware 10.0 --output-fraction 0.3 --seconds 1")
        .expect_error("line 5, axis lift: a current limit");
    let homed = simulate(&folder, "home --axis lift --position 0.5 --json").json();
    assert_near(&homed["position"], 0.55, 0.001);
    let jog = "jog --axis lift --device 9 --follower 10 --output-fraction 0.3 --seconds 1 --json";
    assert_eq!(simulate(&folder, jog).json()["device"], 9);
    folder
        .talon("status --robot robot.toml --axis lift --interface absent0")
        .expect_error("absent0");
}

#[test]
fn no_file_of_the_robot_is_written_over() {
    let folder = folder("files");
    simulate(&folder, &format!("{TUNE_LIFT} --save ./lift.json")).expect_error("for hardware");
    simulate(&folder, "config --axis lift --save arm.json").expect_error("for hardware");
    simulate(&folder, &format!("{TUNE_LIFT} --save robot.toml")).expect_error("will not replace");
    simulate(&folder, &format!("{TUNE_LIFT} --plot robot.toml")).expect_error("the robot file");
    simulate(&folder, TUNE_LIFT).expect_success();
    simulate(&folder, "move --axis lift --to 1 --record lift.sim.json")
        .expect_error("settings file");
    simulate(&folder, "probe --axis lift --report robot.toml").expect_error("the robot file");
    assert!(!folder.path("lift.json").exists() && !folder.path("arm.json").exists());
    assert_eq!(folder.read("robot.toml"), SAMPLE);
}

#[test]
fn status_and_scan_show_every_talon() {
    let folder = folder("status");
    let status = simulate(&folder, "status --json").expect_success().json();
    let axes = status["axes"].as_array().unwrap();
    assert!(axes.iter().map(|axis| &axis["axis"]).eq(["lift", "arm", "wheel", "slide", "roller"]));
    assert_eq!(axes[2]["followers"][1]["device"], 6);
    assert_near(&axes[1]["position"], 0.0, 0.1);
    assert_near(&axes[1]["position_rotations"], -40.5 / 360.0, 0.001);
    assert_eq!(simulate(&folder, "status --axis arm --json").json()["device"], 3);
    let scan = simulate(&folder, "scan --json").json();
    assert_eq!(scan.as_array().unwrap().len(), 8);
    assert!(!scan.to_string().contains("under_voltage"));
    let probe = simulate(&folder, "probe --axis slide --unattended").expect_success();
    assert!(probe.stdout.contains("11.8"), "{}", probe.stdout);
}

#[test]
fn config_checks_the_whole_robot() {
    let folder = folder("config");
    let untuned =
        simulate(&folder, "config --apply --diff").expect_error("ready: lift, arm, wheel");
    assert!(untuned.stdout.contains("wheel: untuned"));
    for name in ["lift.json", "arm.json", "wheel.json"] {
        folder.write(name, r#"{"format": 1, "settings": {"slot0_kp": 2}}"#);
    }
    let fresh = simulate(&folder, "config --diff --json").expect_error("--apply").json();
    let differences = fresh["axes"][0]["differences"].as_array().unwrap();
    let names = differences.iter().map(|difference| &difference["setting"]);
    assert!(names.eq(["forward_soft_limit_native", "reverse_soft_limit_native", "slot0_kp"]));
    simulate(&folder, "config --apply --diff").expect_success();
    simulate(&folder, "config --apply --firmware 10.0").expect_error("nothing was written");
    simulate(&folder, "config --apply --kp 1").expect_error("a command of its own");
    simulate(&folder, "config --kp 1").expect_error("--axis");
    assert_eq!(simulate(&folder, "config --axis arm --kp 1 --json").json()["device"], 3);
    talon("config --sim --diff", "").expect_error("need a settings file");
}

#[test]
fn a_mistake_in_any_axis_stops_every_command() {
    let folder = folder("mistakes");
    let jog = "jog --output-fraction 0.2 --seconds 1";
    simulate(&folder, jog).expect_error("--axis: lift, arm, wheel, slide, roller");
    simulate(&folder, &format!("{jog} --axis elbow")).expect_error("no axis named elbow");
    simulate(&folder, "home --axis arm").expect_error("it has no `homing`");
    // It must not be taken for a simulation, and then drive the file's interface.
    folder.write("robot.toml", &SAMPLE.replace("can0", "absent0"));
    let words = format!("{jog} --robot robot.toml --axis lift");
    folder.talon(&format!("{words} --firmware 11.8")).expect_error("--sim");
    folder.talon(&words).expect_error("absent0");
    folder.write("robot.toml", &SAMPLE.replace("device = 8", "device = 7"));
    simulate(&folder, &format!("{jog} --axis lift")).expect_error("line 66, axis roller: number 7");
}

#[test]
fn a_velocity_is_kept_for_its_time_or_until_a_soft_limit() {
    let folder = folder("velocity");
    simulate(&folder, TUNE_LIFT).expect_success();
    let metres = |words| end_of(&folder, &format!("move --axis lift {words}")) * 0.157;
    assert!((metres("--velocity 0.3 --seconds 2") - 0.61).abs() < 0.02);
    assert!((1.48..=1.5).contains(&metres("--velocity 0.4 --seconds 10")));

    let wheel =
        "move --sim=flywheel --firmware 11.8 --continuous --acceleration 40 --kf 0.034 --json";
    let summary = talon(&format!("{wheel} --velocity -40 --seconds 4"), "").expect_success().json();
    assert_near(&summary["talons"][0]["velocity_rpm"], -2400.0, 120.0);
    assert!(summary["talons"][0].get("largest_error_native").is_none());
    talon(&format!("{wheel} --velocity 40 --seconds -1"), "").expect_error("--seconds");
}

#[test]
fn the_other_spelling_of_an_option_is_hidden_and_keeps_its_unit() {
    let travel = |words: &str| {
        let words = format!("calibrate --sim --json --units-per-rotation 360 {words}");
        talon(&words, "").json()["travel_rotations"].as_f64().unwrap()
    };
    assert_eq!(
        travel("--max-travel 720 --output-fraction 0.3"),
        travel("--max-travel-rotations 2 --output 0.3")
    );
    assert!((1.0..2.5).contains(&travel("--max-travel 720")));
    for command in ["jog", "calibrate", "home"] {
        let help = talon(&format!("{command} --help"), "").stdout;
        assert!(help.contains("--output-fraction"));
        assert!(!help.contains("--output ") && !help.contains("--max-travel-rotations"), "{help}");
    }
}
