//! `talon run` on the simulator.
#![cfg(unix)]

use std::fs::{self, File};

use crate::cli_support::{Folder, Outcome, Row, assert_near, read_until, signal};

#[track_caller]
fn assert_ends_in_neutral(folder: &Folder) {
    let rows = folder.recording("run.csv");
    assert!(rows.iter().any(|row| row["output_fraction"] > 0.1));
    assert_eq!(rows.last().unwrap()["output_fraction"], 0.0);
    assert!(folder.read("run.svg").ends_with("</svg>\n"));
}

#[test]
fn a_file_runs_with_no_other_option() {
    let outcome = Folder::new("plain").talon("run --sim move.csv").expect_success();
    for words in
        ["(simulated)", "185", "largest error", "final error", "lowest buffer", "underruns"]
    {
        assert!(outcome.stdout.contains(words), "{words}");
    }
    assert!(outcome.stderr.contains("P 0.5, I 0, D 0, F 0.109728"));
    assert!(outcome.stderr.contains("neutral now; --hold"));
    assert!(!outcome.stderr.contains(['\r', '\x1b']), "a progress bar was drawn into a pipe");
}

#[test]
fn the_manuals_move_tracks_on_each_firmware_and_sensor() {
    let folder = Folder::new("tracks");
    for options in [
        "",
        "--firmware 11.8",
        "--sensor mag-absolute",
        "--sensor pulse-width",
        "--sensor quadrature:360 --gear-ratio 2",
        "--sensor analog-encoder:1",
        "--sensor analog-pot:6",
        "--sensor rising-edge:1000",
        "--reverse-sensor --reverse-output",
        "--tolerance-rotations 0.002 --following-error-limit-rotations 0.1",
    ] {
        let summary = folder.talon(&format!("run --sim move.csv --json {options}")).json();
        assert_eq!(summary["outcome"], "finished", "{options}");
        let report = &summary["talons"][0];
        assert!(report["points"] == 185 && report["underruns"] == 0, "{report}");
        assert_near(&report["time_s"], 1.85, 0.02);
        assert_near(&report["largest_error_rotations"], 0.0, 0.03);
        assert_near(&report["final_error_rotations"], 0.0, 0.01);
    }
}

#[test]
fn the_recording_has_the_documented_columns_and_covers_the_hold() {
    let folder = Folder::new("record");
    folder.write("run.csv", &"an older and longer file\n".repeat(9999));
    folder.talon("run --sim move.csv --device 4 --record run.csv --hold 1").expect_success();
    let manual = include_str!("../../docs/command.md");
    for name in folder.read("run.csv").lines().next().unwrap().split(',') {
        assert!(manual.contains(&format!("`{name}`")), "{name} is not documented");
    }
    let rows = folder.recording("run.csv");
    assert!(rows.windows(2).all(|two| (two[1]["time_s"] - two[0]["time_s"] - 0.02).abs() < 0.002));
    let (cruise, last) = (&rows[50], rows.last().unwrap());
    assert_eq!((cruise["target_velocity_native_per_100ms"], cruise["device"]), (1638.0, 4.0));
    assert!((cruise["velocity_rpm"] - 240.0).abs() < 2.0);
    assert_eq!((last["target_position_rotations"], last["target_position_native"]), (5.0, 20480.0));
    assert!((last["position_rotations"] - 5.0).abs() < 0.01 && last["time_s"] > 2.85);
}

#[test]
fn the_plot_has_every_panel_and_stays_small_for_a_long_run() {
    let folder = Folder::new("plot");
    folder.talon("run --sim long.csv --plot run.svg").expect_success();
    let svg = folder.read("run.svg");
    for label in ["position (rotations)", "velocity (RPM)", "output (%)", "buffer (points)"] {
        assert!(svg.contains(label), "{label}");
    }
    assert!(svg.contains(r#"<svg width="900""#) && svg.len() < 100_000);
}

#[test]
fn pairs_run_as_a_group() {
    let folder = Folder::new("group");
    folder
        .write("back.csv", &folder.talon("generate --distance -2 --speed 4 --ramp-ms 400").stdout);
    let summary = folder.talon("run --sim 3=move.csv 1=back.csv --record run.csv --json").json();
    assert!(summary["talons"][0]["device"] == 3 && summary["talons"][1]["device"] == 1);
    let rows = folder.recording("run.csv");
    assert!(rows.is_sorted_by_key(|row| row["time_s"]));
    for (device, end) in [(3.0, 5.0), (1.0, -2.0)] {
        let last = rows.iter().rfind(|row| row["device"] == device).unwrap();
        assert!((last["position_rotations"] - end).abs() < 0.01);
    }
}

#[test]
fn a_fault_stops_the_whole_group_and_keeps_the_recording() {
    let folder = Folder::new("fault");
    let outcome = folder.talon(
        "run --sim 1=move.csv 2=move.csv --reverse-sensor=2 --following-error-limit-rotations 1 \
         --record run.csv --plot run.svg --json",
    );
    let summary = outcome.expect_error("Talon 2 stopped").json();
    assert!(summary["outcome"] == "failed" && summary["points_total"] == 370);
    assert_ends_in_neutral(&folder);
    let rows = folder.recording("run.csv");
    assert!(rows.iter().rev().take(2).all(|row| row["output_fraction"] == 0.0));
}

#[test]
fn given_gains_replace_only_their_own() {
    let words = "run --sim move.csv --kp 0 --tolerance-rotations 0.0002 --settle-timeout-ms 100";
    let outcome = Folder::new("gains").talon(words).expect_error("did not settle");
    assert!(outcome.stderr.contains("P 0, I 0, D 0, F 0.109728"));
}

#[test]
fn a_signal_stops_the_motor_and_keeps_the_files() {
    for (name, code) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
        let folder = Folder::new(name);
        let mut child = folder
            .spawn("run --sim long.csv --pace real-time --record run.csv --plot run.svg --json");
        folder.wait_for_motion(&mut child, "run.csv");
        let outcome = signal(child, name).expect_error("interrupted");
        assert_eq!((outcome.code, &outcome.json()["outcome"]), (Some(code), &"interrupted".into()));
        assert_ends_in_neutral(&folder);
    }
}

#[test]
fn a_signal_ends_a_hold_and_the_summary_is_still_given() {
    let mut child = Folder::new("hold").spawn("run --sim move.csv --hold 1e18");
    read_until(child.stderr.as_mut().unwrap(), "holding");
    assert!(signal(child, "TERM").expect_error("interrupted").stdout.contains("final error"));
}

#[test]
fn a_closed_pipe_neither_panics_nor_hides_a_fault() {
    let folder = Folder::new("pipe");
    for (options, code) in [("", 0), ("--reverse-sensor --following-error-limit-rotations 1", 1)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(&format!("run --sim move.csv {options}"));
        let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(code));
    }
}

#[test]
fn a_file_that_ends_in_motion_needs_an_ending() {
    let folder = Folder::new("cut");
    folder
        .write("cut.csv", &folder.read("move.csv").lines().take(90).collect::<Vec<_>>().join("\n"));
    folder.talon("run --sim cut.csv").expect_error("--ending neutral");
    for (ending, is_driven) in [("neutral", false), ("hold-moving --hold 0.1", true)] {
        folder
            .talon(&format!("run --sim cut.csv --record run.csv --ending {ending}"))
            .expect_success();
        let last: Row = folder.recording("run.csv").pop().unwrap();
        assert_eq!(last.contains_key("target_velocity_rpm"), is_driven);
    }
}

#[test]
fn the_profile_is_never_overwritten() {
    let folder = Folder::new("overwrite");
    let profile = folder.read("move.csv");
    std::os::unix::fs::symlink("move.csv", folder.path("soft.csv")).unwrap();
    fs::hard_link(folder.path("move.csv"), folder.path("hard.csv")).unwrap();
    for words in [
        "move.csv --record ./move.csv",
        "move.csv --plot soft.csv",
        "1=long.csv 2=move.csv --record hard.csv",
        "- --record move.csv",
    ] {
        let mut command = folder.command(&format!("run --sim {words}"));
        let output = command.stdin(File::open(folder.path("move.csv")).unwrap()).output();
        Outcome::of(output.unwrap()).expect_error("is the profile being run");
        assert_eq!(folder.read("move.csv"), profile);
    }
}

#[test]
fn a_refused_run_moves_nothing_and_leaves_files_alone() {
    let folder = Folder::new("refused");
    folder.write("old.csv", "kept");
    for (words, reason) in [
        ("--sim move.csv --plot missing/run.svg", "cannot write missing/run.svg"),
        ("--sim move.csv --plot .", "cannot write ."),
        ("--sim move.csv --plot -", "name a file"),
        ("--sim missing.csv", "missing.csv"),
        ("--sim long.csv --sensor mag-relative --gear-ratio 3", "long.csv: point"),
        ("--sim move.csv --kp -1", "P must be"),
        ("--sim move.csv --tolerance-rotations -1", "the tolerance"),
        ("--sim move.csv --hold -1", "seconds"),
        ("--sim move.csv --hold 1 --ending neutral", "leave out --hold"),
        ("--sim move.csv --firmware 3.9", "FRC"),
        ("--sim move.csv long.csv", "1=move.csv"),
        ("--sim 1=move.csv 1=long.csv", "two files"),
        ("--sim 1=- 2=-", "only once"),
        ("--sim 63=move.csv", "0 to 62"),
        ("--sim 1=move.csv --device 2", "leave out --device"),
        ("--interface vcan0 move.csv", "--sensor"),
    ] {
        for file in ["old.csv", "new.csv"] {
            let outcome = folder.talon(&format!("run {words} --record {file}"));
            assert!(!outcome.expect_error(reason).stderr.contains("running:"), "{words}");
        }
        assert!(folder.read("old.csv") == "kept" && !folder.path("new.csv").exists(), "{words}");
    }
    folder.talon("run --sim move.csv --record old.csv --plot ./old.csv").expect_error("same file");
    assert_eq!(folder.read("old.csv"), "kept");
}
