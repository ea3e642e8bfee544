//! What `talon move` and `talon run` say of a loop, a limit or a sensor that spoils the motion.
#![cfg(target_os = "linux")]

use crate::cli_support::*;

const ON_11_8: &str = "--firmware 11.8 --settings settings.json";

fn with_settings(name: &str, settings: &str) -> Folder {
    let folder = Folder::new(name);
    folder.write("settings.json", settings);
    folder
}

#[test]
fn a_lift_that_swings_is_told_to_lower_its_integral() {
    let folder = with_settings("swings", include_str!("../inputs/swings-integral.json"));
    let words = format!("move --sim=lift {ON_11_8} --to 3 --speed 1 --acceleration 4 --hold 6");
    let said = folder.talon(&words).stderr;
    assert!(said.contains("the loop oscillates; its I gain"), "{said}");
}

#[test]
fn a_current_limit_that_holds_a_lift_back_is_named() {
    let folder = with_settings("limited", include_str!("../inputs/tuned-lift.json"));
    let words = format!("move --sim=lift {ON_11_8} --to 6 --speed 4 --acceleration 16 --hold 1");
    let said = folder.talon(&words).expect_success().stderr;
    assert!(!said.contains("warning"), "{said}");
    for amps in [2, 5] {
        let limited = folder.talon(&format!("{words} --current-limit-amps {amps}"));
        limited.expect_error("the current limit cut its output");
    }
}

#[test]
fn a_recording_shows_the_mean_output_of_a_cruise_or_a_warning_says_that_it_cannot() {
    let folder = with_settings("cruise", include_str!("../inputs/tuned-drivetrain.json"));
    let words = format!("move --sim=drivetrain {ON_11_8} --to 6 --speed 4 --acceleration 12");
    folder.talon(&format!("{words} --record run.csv")).expect_success();
    let rows = folder.recording("run.csv");
    let cruise = rows.iter().filter(|row| (1.5..4.5).contains(&row["position_rotations"]));
    let outputs = Vec::from_iter(cruise.map(|row| row["output_fraction"]));
    let mean = outputs.iter().sum::<f64>() / outputs.len() as f64;
    assert!((mean - 0.57).abs() < 0.03, "{mean}");

    let said = folder.talon(&format!("{words} --player executer")).expect_success().stderr;
    assert!(said.contains("ripple") && said.contains("a recording does not show"), "{said}");
}

#[test]
fn the_end_of_a_potentiometer_is_named_before_anything_moves() {
    let folder = Folder::new("potentiometer");
    folder.write("past.csv", include_str!("../inputs/past-the-pot.csv"));
    let (talon, words) = ("--sim --firmware 11.8 --sensor analog-pot:1", "potentiometer's range");
    let said = folder.talon(&format!("run {talon} --absolute past.csv")).stderr;
    let warning = said.lines().find(|line| line.starts_with("warning") && line.contains(words));
    assert!(warning.is_some(), "{said}");
    let limits = "--speed 1 --acceleration 4";
    folder.talon(&format!("move {talon} --to 1.03 {limits} --hold 3")).expect_error(words);
    let encoder = "--sim --firmware 11.8 --sensor analog-encoder:1";
    let said = folder.talon(&format!("move {encoder} --to 1.03 {limits}")).stderr;
    assert!(said.contains("moving") && !said.contains(words), "{said}");
}
