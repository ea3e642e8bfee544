//! `talon move`, `talon home`, and what `talon run` does about a wrong run.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::process::{Command, Stdio};

use crate::cli_support::*;

const FIRMWARE: [&str; 3] = ["10.0", "11.8", "22.0"];
const LIMITS: &str = "--speed 4 --acceleration 16";

fn folder(name: &str) -> Folder {
    let folder = Folder::new(name);
    folder.write("runaway.csv", include_str!("../inputs/runaway.csv"));
    folder.write("far.csv", include_str!("../inputs/starts-at-12.csv"));
    folder
}

fn last_position(folder: &Folder, device: f64) -> f64 {
    let rows = folder.recording("run.csv");
    rows.iter().rfind(|row| row["device"] == device).unwrap()["position_rotations"]
}

#[test]
fn a_runaway_is_stopped_named_and_reported() {
    let folder = folder("runaway");
    for firmware in FIRMWARE {
        let run = format!("run --sim --firmware {firmware} runaway.csv --reverse-sensor --json");
        let json = folder.talon(&run).expect_error("probably reversed").json();
        assert_eq!(json["outcome"], "failed");
        assert_near(&json["talons"][0]["final_error_rotations"], 0.0, 6.0);
        folder.talon(&format!("{run} --continue-when-failing")).expect_success();
    }
}

#[test]
fn a_far_first_point_is_warned_of_refused_or_made_the_present_position() {
    let folder = folder("far");
    for firmware in FIRMWARE {
        let run = |options: &str| {
            folder.talon(&format!(
                "run --sim --firmware {firmware} far.csv --record run.csv {options}"
            ))
        };
        let warned = run("").stderr;
        assert_eq!(warned.matches("12.000 rotations").count(), 1, "{warned}");
        assert!(warned.find("--zero") < warned.find("running:"));
        let earlier = folder.read("run.csv");
        run("--refuse-cautions").expect_error("nothing moved");
        assert_eq!(folder.read("run.csv"), earlier);
        for origin in ["--zero", "--relative"] {
            run(&format!("{origin} --refuse-cautions")).expect_success();
            assert!((last_position(&folder, 0.0) - 1.0).abs() < 0.05);
        }
    }
}

#[test]
fn at_a_terminal_a_lunge_needs_a_yes() {
    let folder = folder("asks");
    for (answer, moves) in [("\n", false), ("y\n", true)] {
        let run = format!("{} run --sim far.csv --pace fast", env!("CARGO_BIN_EXE_talon"));
        let mut script = Command::new("script");
        script.args(["-qc", &run, "/dev/null"]).current_dir(folder.path(""));
        let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        read_until(child.stdout.as_mut().unwrap(), "go ahead?");
        child.stdin.as_mut().unwrap().write_all(answer.as_bytes()).unwrap();
        let words = if moves { "running:" } else { "nothing moved" };
        read_until(child.stdout.as_mut().unwrap(), words);
        child.wait_with_output().unwrap();
    }
}

#[test]
fn a_run_is_mirrored_and_followed() {
    let folder = folder("mirror");
    let pair = "run --sim 1=move.csv 2=move.csv --record run.csv";
    folder.talon(&format!("{pair} --mirror=2 --follower 3=1 --follower 4=2")).expect_success();
    assert_eq!([1.0, 2.0].map(|device| last_position(&folder, device).round()), [5.0, -5.0]);
    for (options, words) in [
        ("--mirror=3", "has no file"),
        ("--follower 3", "3=LEADER"),
        ("--follower 2=1", "two jobs"),
        ("--follower 3=4", "does not drive"),
        ("--follower 3=1 --reverse-output", "list the Talons"),
    ] {
        folder.talon(&format!("{pair} {options}")).expect_error(words);
    }
    for firmware in ["10.0", "11.8", "22.0"] {
        let reversed = format!("{pair} --firmware {firmware} --follower 3=1 --reverse-output=3");
        folder.talon(&reversed).expect_success();
    }
}

#[test]
fn a_file_with_headings_says_that_they_are_not_used() {
    let table = |last: &str| format!("rotations,rpm,duration_ms{last}\n0,60,100,0\n0.1,0,100,0\n");
    let says = |last| talon("convert -", &table(last)).expect_success().stderr.contains("headings");
    assert!(says(",Heading (deg)") && !says(",note"));
}

#[test]
fn a_move_goes_to_its_goal_in_its_own_unit() {
    let folder = folder("move");
    for firmware in FIRMWARE {
        let go = |words: &str| {
            folder
                .talon(&format!("move --sim --firmware {firmware} --record run.csv --json {words}"))
        };
        let json = go(&format!("--to -3 {LIMITS}")).expect_success().json();
        assert_near(&json["talons"][0]["time_s"], 1.0, 0.05);
        assert!((last_position(&folder, 0.0) + 3.0).abs() < 0.01);
        go("--by 720 --units-per-rotation 360 --speed 720 --acceleration 3600").expect_success();
        assert!((last_position(&folder, 0.0) - 2.0).abs() < 0.01);

        let earlier = folder.read("run.csv");
        go("--to 1 --speed 0 --acceleration 1").expect_error("the limit of speed");
        go(&format!("--to 1e9 {LIMITS}")).expect_error("the goal");
        assert_eq!(folder.read("run.csv"), earlier);
    }
}

#[test]
fn a_mechanism_after_a_space_is_pointed_out() {
    for words in ["run --sim lift move.csv", "move --sim lift --to 1"] {
        let outcome = talon(words, "");
        assert!(!outcome.succeeded && outcome.stderr.contains("write --sim=lift"), "{words}");
    }
}

#[test]
fn a_saved_tuning_makes_a_move_follow_closely() {
    let folder = folder("settings");
    for firmware in FIRMWARE {
        let lift = format!("--sim=lift --firmware {firmware}");
        folder.write("lift.json", r#"{"format": 1, "settings": {"slot1_kp": 0.25}}"#);
        folder
            .talon(&format!("tune {lift} --travel-rotations 8 --save lift.json"))
            .expect_success();
        assert!(folder.read("lift.json").contains("slot1_kp"));
        let go = |words| folder.talon(&format!("move {lift} --settings lift.json --json {words}"));
        let json = go(format!("--to 6 {LIMITS}")).expect_success().json();
        assert_near(&json["talons"][0]["largest_error_rotations"], 0.0, 0.01);
        let refusal = go("--to 6 --speed 20 --acceleration 90".into()).expect_error("as long");
        let advised = refusal.stderr.split_once("it took ").unwrap().1.split(' ').next();
        let times: f64 = advised.unwrap().parse().unwrap();
        let (speed, acceleration) = (20.0 / times, 90.0 / times.powi(2));
        go(format!("--to 6 --speed {speed} --acceleration {acceleration}")).expect_success();
        go(format!("--to 6 {LIMITS} --record lift.json")).expect_error("the settings file");
    }
    folder
        .talon("tune --sim --travel-rotations 8 --save move.csv")
        .expect_error("will not replace");
}

#[test]
fn a_lift_is_homed_or_the_bound_is_named() {
    for firmware in FIRMWARE {
        let home = |words| talon(&format!("home --sim=lift --firmware {firmware} {words}"), "");
        let up = home("--stall --output-fraction 0.4 --max-travel 12 --position 10 --json");
        assert!(!up.stderr.contains("warning"), "{}", up.stderr);
        let json = up.expect_success().json();
        assert_near(&json["travel"], 10.0, 0.01);
        assert_near(&json["position"], 10.0, 0.05);
        assert!(
            home("--stall --output-fraction 0.1 --max-travel 12").stderr.contains("hardly moved")
        );
        home("--stall --output-fraction 0.4 --max-travel 3").expect_error("did not find home");
        home("--switch --output-fraction -0.2 --max-travel 3").expect_error("against its stop");
    }
}

#[test]
fn a_move_that_does_not_arrive_fails_with_its_cause() {
    for firmware in FIRMWARE {
        let lift = |options: &str| {
            let limits = "--speed 2 --acceleration 10";
            talon(&format!("move --sim=lift --firmware {firmware} {limits} {options}"), "")
        };
        let weak = lift("--to 5 --kp 0.002 --kf 0.02 --json").expect_error("too weak").json();
        assert_eq!(weak["outcome"], "failed");
        assert_near(&weak["talons"][0]["final_error_rotations"], 5.0, 0.01);
        let blocked = lift("--to 10.287 --kp 0.2 --kf 0.34").expect_error("did not arrive");
        assert!(!blocked.stderr.contains("too weak"), "{}", blocked.stderr);
        lift("--to 9.5 --kp 0.2 --kf 0.34").expect_success();
    }
}

#[test]
fn a_summary_has_the_error_after_the_hold_and_only_counts_that_mean_something() {
    for firmware in FIRMWARE {
        let words = format!("move --sim --firmware {firmware} --to 5 {LIMITS} --kp 0.05 --kf 0.05");
        let summary = |options: &str| talon(&format!("{words} {options}"), "").expect_success();
        let [at_once, held] = ["--json", "--json --hold 3"].map(|it| summary(it).json());
        let error = |json: &serde_json::Value| json["talons"][0]["final_error_native"].as_i64();
        assert!(
            error(&held).unwrap().abs() * 3 < error(&at_once).unwrap().abs(),
            "{at_once}{held}"
        );
        assert!(held["points_played"].as_u64() > Some(100));
        assert_eq!(held["points_played"], held["points_total"]);
        let has_buffer = firmware != "22.0";
        assert_eq!(held["talons"][0].get("lowest_buffer_points").unwrap().is_u64(), has_buffer);
        assert_eq!(summary("").stdout.contains("lowest buffer"), firmware == "10.0");
    }
}
