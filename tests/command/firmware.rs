//! The command on firmware whose profiles the host plays.

use crate::cli_support::{Folder, assert_near, talon};

#[test]
fn the_manuals_move_ends_where_it_does_on_10_x() {
    let folder = Folder::new("firmware");
    for options in [
        "--firmware 4.22",
        "--firmware 22.0",
        "--framing 2019 --interpolate",
        "--firmware 11.8 --player host",
        "--firmware 23.0 --unknown-firmware-as-22",
        "--firmware 22.0 --reverse-sensor --reverse-output --tolerance-rotations 0.002",
    ] {
        let summary =
            folder.talon(&format!("run --sim move.csv --json {options}")).expect_success().json();
        assert_eq!(summary["talons"][0]["points"], 185, "{options}");
        assert_near(&summary["talons"][0]["final_error_rotations"], 0.0, 0.01);
    }
}

#[test]
fn what_a_firmware_cannot_do_is_named() {
    let folder = Folder::new("firmware-refused");
    for (options, words) in [
        ("--firmware 23.0", "firmware 23.0"),
        ("--firmware 22.0 --player executer", "not published"),
        ("--firmware 10.0 --player host", "11.8"),
        ("--interpolate", "only the host's player"),
    ] {
        folder.talon(&format!("run --sim move.csv {options}")).expect_error(words);
    }
}

#[test]
fn calibration_and_settings_work_on_22_x() {
    let found = talon("calibrate --sim --firmware 22.0 --json", "").expect_success().json();
    assert_near(&found["kf"], 0.1097, 0.002);
    let settings =
        talon("config --sim --firmware 22.0 --kf 0.125 --json", "").expect_success().json();
    assert_eq!(settings["slot0_kf"], 0.125);
}
