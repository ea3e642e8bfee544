//! The command on real SocketCAN, against `talon sim`. Run these one at a time:
//!
//!     .ci/with-vcan cargo test --all-features --test vcan -- --ignored --test-threads=1
#![cfg(feature = "cli")]

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::process::{Child, Command};
use std::time::Duration;

use crate::cli_support::{Folder, Outcome, assert_near, read_until, signal, spawn, talon};
use serde_json::{Value, json};

/// A slow machine may hold either process up for longer than a real Talon would put up with.
const ON_VCAN: &str = "--interface vcan0 --fault-timeout 2000";
const SERVE: &str = "sim --interface vcan0 --enable-timeout 2200";
const TUNED: &str = "--sensor mag-relative --kf 0.109728 --kp 0.5";
/// With no P, the speed stays steady however long the points are.
const UNSERVOED: &str = "--sensor mag-relative --kf 0.109728 --kp 0";
const FIRMWARES: [&str; 2] = ["10.0", "11.8"];

/// A process that ends with the test, however that ends.
struct Background(Child);

impl Drop for Background {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Background {
    fn serve(devices: &str, firmware: &str) -> Self {
        let words = format!("{SERVE} --device {devices} --firmware {firmware}");
        let mut server = Self(spawn(&words));
        server.wait_for("serving");
        server
    }

    /// Returns once it is logging, so a Talon must be served already.
    fn candump(folder: &Folder, options: &[&str], file: &str) -> Self {
        let log = File::create(folder.path(file)).unwrap();
        let mut dump = Self(Command::new("candump").args(options).stdout(log).spawn().unwrap());
        while folder.read(file).is_empty() {
            assert_eq!(dump.0.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(20));
        }
        dump
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) {
        read_until(self.0.stdout.as_mut().unwrap(), words);
    }
}

fn on_vcan(words: &str) -> Outcome {
    talon(&format!("{words} {ON_VCAN} --json"), "")
}

#[track_caller]
fn json_of(words: &str) -> Value {
    on_vcan(words).expect_success().json()
}

fn kinds_in(folder: &Folder, log: &str) -> BTreeSet<String> {
    let decoded = folder.talon(&format!("decode {log} --json")).expect_success().stdout;
    let frames = decoded.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    frames.map(|frame| frame["kind"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs vcan0"]
fn an_empty_bus_is_an_error_with_advice() {
    assert_eq!(on_vcan("scan").expect_error("no Talon was heard").json(), json!([]));
    talon("status --interface vcan0", "").expect_error("Talon 0 does not answer");
}

#[test]
#[ignore = "needs vcan0"]
fn scan_status_and_config_send_nothing_but_parameter_frames() {
    let folder = Folder::new("vcan-passive");
    let served = [("1", "10.0"), ("2", "11.8"), ("3", "2.22"), ("4", "4.22")];
    let _servers = served.map(|(device, firmware)| Background::serve(device, firmware));
    let dump = Background::candump(&folder, &["-L", "vcan0"], "bus.log");
    let found = json_of("scan");
    let column =
        |key| Value::from_iter(found.as_array().unwrap().iter().map(|row| row[key].clone()));
    assert_eq!(column("firmware"), json!(["10.0", "11.8", "2.22", "4.22"]));
    assert_eq!(column("supported"), json!([true, true, false, true]));
    for device in 1..=4 {
        assert_eq!(json_of(&format!("status --device {device}"))["bus_volts"], 12.0);
        assert_eq!(json_of(&format!("config --device {device} --kp 2"))["slot0_kp"], 2.0);
    }
    drop(dump);
    let kinds = kinds_in(&folder, "bus.log");
    assert!(kinds.contains("param_set"), "{kinds:?}");
    assert!(
        kinds.iter().all(|kind| kind.starts_with("status") || kind.starts_with("param")),
        "{kinds:?}"
    );
}

#[test]
#[ignore = "needs vcan0"]
fn a_refused_command_changes_no_setting() {
    let folder = Folder::new("vcan-refused");
    let _server = Background::serve("0", "10.0");
    let before = json_of("config --kp 0.25 --forward-soft-limit-native 77");
    on_vcan("config --kp 3 --reverse-peak-fraction 2").expect_error("nothing was written");
    for (options, reason) in [("--plot no/run.svg", "cannot write"), ("--gear-ratio 3", "point")] {
        folder.talon(&format!("run long.csv {ON_VCAN} {TUNED} {options}")).expect_error(reason);
    }
    assert_eq!(json_of("config"), before);
    let after = json_of("config --kd 1 --forward-soft-limit-native off");
    assert!(after["slot0_kp"] == 0.25 && after["forward_soft_limit_native"].is_null());
}

#[test]
#[ignore = "needs vcan0"]
fn a_talon_is_calibrated_tuned_and_run_and_its_frames_decode() {
    for firmware in FIRMWARES {
        let folder = Folder::new("vcan-first-move");
        let _server = Background::serve("0", firmware);
        let run = format!("run move.csv {ON_VCAN} --sensor mag-relative --json");
        folder.talon(&run).expect_error("all zero");
        let f = &json_of("calibrate --sensor mag-relative --duration-ms 1500")["kf"];
        assert_near(f, 0.1106, 0.002);
        json_of(&format!("config --kf {f} --kp 0.5"));

        let dumps = [(&["-L", "vcan0"][..], "log"), (&["vcan0"], "table")]
            .map(|(options, file)| Background::candump(&folder, options, file));
        let summary =
            folder.talon(&format!("{run} --tolerance-rotations 0.01")).expect_success().json();
        assert!(summary["points_played"] == 185 && summary["talons"][0]["simulated"] == false);
        let status = json_of("status --sensor mag-relative");
        assert_near(&status["position_rotations"], 5.0, 0.02);
        assert_eq!(status["output_fraction"], 0.0);
        drop(dumps);
        for file in ["log", "table"] {
            let kinds = kinds_in(&folder, file);
            assert!(
                ["point", "control", "status_profile"].iter().all(|kind| kinds.contains(*kind))
            );
        }
    }
}

#[test]
#[ignore = "needs vcan0"]
fn the_first_move_runs_as_typed() {
    let folder = Folder::new("vcan-manual");
    let _server = Background::serve("0", "11.8 --mechanism lift");
    let lines = include_str!("../../docs/first-move.md").lines();
    let commands = lines.filter_map(|line| line.trim_start_matches("$ ").strip_prefix("talon "));
    let run = |words: &str| {
        let words = words.replace("--interface can0", ON_VCAN);
        let outcome = folder.talon(&format!("{words} --json")).expect_success();
        println!("{words}\n{}{}", outcome.stderr, outcome.stdout);
        outcome.json()
    };
    let results = Vec::from_iter(commands.map(run));
    let [scan, jog, calibrate, home, config, tune, moved] = &results[..] else {
        panic!("the page has {} commands", results.len());
    };
    assert!(scan[0]["firmware"] == "11.8" && scan[0]["supported"] == true);
    assert!(jog["travel_native"].as_i64() > Some(0));
    assert_eq!(calibrate["sensor_check"], "in_phase");
    assert_near(&home["position"], 0.0, 0.01);
    assert_eq!(config["forward_soft_limit_native"], 38912);
    assert_near(&tune["kv_volts_per_rps"], 1.65, 0.05);
    assert_eq!(moved["outcome"], "finished");
    assert_near(&moved["talons"][0]["final_error_rotations"], 0.0, 0.02);
}

#[test]
#[ignore = "needs vcan0"]
fn a_waveform_runs_with_no_sensor() {
    let folder = Folder::new("vcan-waveform");
    let _server = Background::serve("0", "10.0");
    let rows = format!("{}0,0,50,1\n", "0,2000,50,1\n".repeat(10));
    folder.write("wave.csv", &rows);
    let file = "wave.csv --columns position,velocity,duration,velocity_only --position-unit native \
                --velocity-unit per-100ms";
    folder.talon(&format!("run {file} {ON_VCAN} --kf 0.1 --record run.csv")).expect_success();
    let rows = folder.recording("run.csv");
    assert!(rows.iter().any(|row| row["output_fraction"] > 0.19));
    assert!(rows.iter().all(|row| !row.contains_key("position_rotations")));
}

#[test]
#[ignore = "needs vcan0"]
fn sigterm_stops_a_group_that_status_watches_from_beside() {
    for firmware in FIRMWARES {
        let folder = Folder::new("vcan-sigterm");
        let _server = Background::serve("1,2", firmware);
        // A slow machine cannot feed two Talons 10 ms points beside a third process.
        let coarse =
            folder.talon("generate --distance 1000 --speed 4 --ramp-ms 250 --duration-ms 250");
        folder.write("coarse.csv", &coarse.expect_success().stdout);
        let mut run = folder.spawn(&format!(
            "run 1=coarse.csv 2=coarse.csv {ON_VCAN} {UNSERVOED} --record run.csv"
        ));
        folder.wait_for_motion(&mut run, "run.csv");
        let beside = on_vcan("status --device 2");
        assert_eq!(signal(run, "TERM").expect_error("interrupted").code, Some(143));
        assert_near(&beside.json()["velocity_native_per_100ms"], 1638.0, 160.0);
        for device in [1, 2] {
            assert_eq!(json_of(&format!("status --device {device}"))["output_fraction"], 0.0);
        }
    }
}

#[test]
#[ignore = "needs vcan0"]
fn ctrl_c_stops_a_calibration() {
    let mut server = Background::serve("0", "10.0");
    let endless = "--duration-ms 60000 --max-travel-rotations 2000";
    let calibration = spawn(&format!("calibrate {ON_VCAN} --sensor mag-relative {endless}"));
    server.wait_for(": driven");
    assert_eq!(signal(calibration, "INT").expect_error("interrupted").code, Some(130));
    server.wait_for("not driven");
    // The whole minute would have been 340 rotations.
    assert_near(&json_of("status --sensor mag-relative")["position_rotations"], 0.0, 300.0);
}

#[test]
#[ignore = "needs vcan0"]
fn a_talon_that_is_lost_during_the_hold_fails_the_run() {
    let folder = Folder::new("vcan-lost");
    let server = Background::serve("0", "10.0");
    let mut run =
        folder.spawn(&format!("run move.csv {ON_VCAN} {TUNED} --hold 600 --record run.csv"));
    read_until(run.stderr.as_mut().unwrap(), "holding");
    drop(server);
    Outcome::of(run.wait_with_output().unwrap()).expect_error("silent");
    assert!(folder.recording("run.csv").last().unwrap()["position_rotations"] > 4.9);
}

#[test]
#[ignore = "needs vcan0"]
fn a_probe_finds_the_answers_and_ctrl_c_puts_the_settings_back() {
    for (firmware, answer) in [("10.0", "full-buffer=ignored"), ("22.0", "feed-forward=honoured")] {
        let folder = Folder::new("vcan-probe");
        let server = Background::serve("0", firmware);
        let probe = "probe vcan0 0 --patience 1000 --report probe.log";
        let mut whole = folder.spawn(&format!("{probe} --drive"));
        read_until(whole.stderr.as_mut().unwrap(), "go ahead?");
        writeln!(whole.stdin.as_ref().unwrap(), "y").unwrap();
        drop(server);
        std::thread::sleep(Duration::from_secs(3));
        let _server = Background::serve("0", firmware);

        // The served Talon's long enable timeout is one that the library does not bear.
        let outcome = Outcome::of(whole.wait_with_output().unwrap()).expect_error("do not drive");
        let report = folder.read("probe.log");
        for line in [answer, "output=as-asked", "enable-timeout=longer", "boot-silence=500-ms"] {
            assert!(report.contains(&format!("# {line}\n")), "{}", outcome.stdout);
        }
        assert!(kinds_in(&folder, "probe.log").contains("param_response"));

        let before = json_of("config --slot 1 --kp 0.25 --forward-soft-limit-native 77");
        let dump = Background::candump(&folder, &["-L", "vcan0"], "bus.log");
        let interrupted = folder.spawn(probe);
        while !["02040080#", "02040100#"].iter().any(|id| folder.read("bus.log").contains(id)) {
            std::thread::sleep(Duration::from_millis(100));
        }
        drop(dump);
        let outcome = signal(interrupted, "INT").expect_error("interrupted");
        assert!(outcome.code == Some(130) && outcome.stdout.contains("has been put back"));
        assert_eq!(json_of("config --slot 1"), before);
    }
}
