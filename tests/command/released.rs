//! What the command of release 13a89d4 wrote, and the options that it listed, still work. The files
//! in `tests/released` came from that build, and are never made again.

use crate::cli_support::{Folder, talon};

const PROFILE: &str = include_str!("../released/profile.csv");
const FLAGS: &str = include_str!("../released/flags.csv");
const RECORDING: &str = include_str!("../released/recording.csv");
const OPTIONS: &str = include_str!("../released/options.txt");

#[test]
fn its_profiles_open_whole() {
    for (profile, words) in [(PROFILE, "convert -"), (FLAGS, "convert - --no-check")] {
        assert_eq!(talon(words, profile).expect_success().stdout, profile);
    }
    let summary = talon("run --sim - --json", PROFILE).expect_success().json();
    assert_eq!(summary["points_played"], PROFILE.lines().count() - 1);
}

#[test]
fn its_recording_opens_whole() {
    let svg = talon("plot -", RECORDING).expect_success().stdout;
    let curves = svg.split("points=\"").skip(1).filter_map(|rest| rest.split('"').next());
    let samples = RECORDING.lines().count() - 1;
    let whole = curves.filter(|points| points.split_whitespace().count() == samples);
    // Two positions, the error, two velocities, the output and the buffer level.
    assert_eq!(whole.count(), 7, "{svg}");
}

#[test]
fn todays_recordings_begin_with_its_columns() {
    let folder = Folder::new("released");
    folder.talon("run --sim move.csv --record run.csv").expect_success();
    assert!(folder.read("run.csv").starts_with(RECORDING.lines().next().unwrap()));
}

#[test]
fn its_options_are_still_there() {
    for (command, options) in OPTIONS.lines().map(|line| line.split_once(' ').unwrap()) {
        let help = talon(&format!("{command} --help"), "").expect_success().stdout;
        let listed: Vec<_> = help
            .lines()
            .filter_map(|line| line.split([' ', '[']).find(|it| !it.is_empty()))
            .collect();
        for option in options.split(' ') {
            assert!(listed.contains(&option), "talon {command} {option}");
        }
    }
}
