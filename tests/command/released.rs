//! What the command of each release wrote, and the options that it listed, still work. The files in
//! `tests/released` came from those builds, and are never made again.

use serde_json::Value;

use crate::cli_support::{Folder, talon};

const RELEASES: [&str; 2] = ["13a89d4", "95a9015"];

fn written(release: &str, name: &str) -> String {
    let path = format!("{}/tests/released/{release}/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn their_profiles_open_whole() {
    for release in RELEASES {
        let profile = written(release, "profile.csv");
        assert_eq!(talon("convert -", &profile).expect_success().stdout, profile);
        let summary = talon("run --sim - --json", &profile).expect_success().json();
        assert_eq!(summary["points_played"], profile.lines().count() - 1);
    }
    for (release, words) in RELEASES.into_iter().zip(["convert - --no-check", "convert -"]) {
        let flags = written(release, "flags.csv");
        assert_eq!(talon(words, &flags).expect_success().stdout, flags);
    }
}

#[test]
fn their_recordings_open_whole() {
    for recording in RELEASES.map(|release| written(release, "recording.csv")) {
        let svg = talon("plot -", &recording).expect_success().stdout;
        let curves = svg.split("points=\"").skip(1).filter_map(|rest| rest.split('"').next());
        let samples = recording.lines().count() - 1;
        let targets =
            recording.lines().skip(1).filter(|row| row.split(',').nth(2) != Some("")).count();
        let lengths = curves.map(|points| points.split_whitespace().count());
        // Two positions, the error, two velocities, the output and the buffer level.
        let expected = [targets, samples, targets, samples, samples, samples, samples];
        assert_eq!(Vec::from_iter(lengths.filter(|length| *length > 3)), expected, "{svg}");
    }
}

#[test]
fn todays_recordings_begin_with_their_columns() {
    let folder = Folder::new("released");
    folder.talon("run --sim move.csv --record run.csv").expect_success();
    for recording in RELEASES.map(|release| written(release, "recording.csv")) {
        assert!(folder.read("run.csv").starts_with(recording.lines().next().unwrap()));
    }
}

#[test]
fn their_options_are_still_there() {
    let all = RELEASES.map(|release| written(release, "options.txt")).concat();
    for (command, options) in all.lines().map(|line| line.split_once(' ').unwrap()) {
        let help = talon(&format!("{command} --help"), "").expect_success().stdout;
        let listed: Vec<_> = help
            .lines()
            .filter_map(|line| line.split([' ', '[']).find(|it| !it.is_empty()))
            .collect();
        for option in options.split(' ') {
            // One that has a new name is no longer listed, and is still taken.
            let is_taken = || talon(&format!("{command} {option} 1 --help"), "").succeeded;
            assert!(listed.contains(&option) || is_taken(), "talon {command} {option}");
        }
    }
}

#[test]
fn a_settings_file_is_applied_whole_and_saved_again() {
    let folder = Folder::new("released-settings");
    for firmware in ["10.0", "11.8", "22.0"] {
        let text = written("95a9015", &format!("settings-{firmware}.json"));
        folder.write("old.json", &text);
        let words = "--apply old.json --diff old.json --save new.json";
        folder.talon(&format!("config --sim --firmware {firmware} {words}")).expect_success();
        let [old, new] = [text, folder.read("new.json")].map(|it| it.parse::<Value>().unwrap());
        for (name, value) in old["settings"].as_object().unwrap() {
            assert_eq!(&new["settings"][name], value, "{name} on {firmware}");
        }
    }
}

#[test]
fn a_tuning_keeps_its_model_and_still_moves_its_arm() {
    let folder = Folder::new("released-tuning");
    let text = written("95a9015", "tuning.json");
    folder.write("arm.json", &text);
    let arm = "--sim=arm --firmware 10.0";
    folder.talon(&format!("config {arm} --apply arm.json --save new.json")).expect_success();
    let [old, new] = [text, folder.read("new.json")].map(|it| it.parse::<Value>().unwrap());
    for (name, value) in old["motor_model"].as_object().unwrap() {
        assert_eq!(&new["motor_model"][name], value, "{name}");
    }
    let words = "--settings arm.json --by 0.25 --speed 0.25 --acceleration 0.5";
    folder.talon(&format!("move {arm} {words} --tolerance-rotations 0.005")).expect_success();
}

#[test]
fn a_probe_report_decodes_whole_and_todays_has_its_keys() {
    let report = written("95a9015", "probe.log");
    let frames = report.lines().filter(|line| !line.starts_with('#')).count();
    let decoded = talon("decode", &report).expect_success();
    assert_eq!(decoded.stdout.lines().count(), frames);
    assert!(decoded.stderr.contains("0 foreign or unknown, 0 unreadable"), "{}", decoded.stderr);

    let folder = Folder::new("released-probe");
    folder.talon("probe --sim --firmware 11.8 --unattended --report new.log").expect_success();
    let today = folder.read("new.log");
    assert!(today.starts_with("# talon probe report 1,"));
    let pairs = report.lines().filter_map(|line| line.strip_prefix("# ")?.split_once('='));
    for (key, _) in pairs {
        assert!(today.contains(&format!("\n# {key}=")), "{key}");
    }
}
