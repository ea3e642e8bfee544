//! `talon config` with a settings file, and with what later firmware adds.

use crate::cli_support::{Folder, assert_near, talon};

const LATER: &str = "--slot 3 --kp 2 --integral-limit-native 500 --slot-peak-fraction 0.5 \
    --deadband-fraction 0.01 --velocity-period-ms 10 --velocity-samples 4 \
    --sensor-coefficient 0.5 --forward-limit-switch normally-closed";

#[test]
fn a_saved_file_is_compared_and_applied() {
    let folder = Folder::new("settings");
    for firmware in ["10.0", "11.8", "22.0"] {
        let config =
            |words: &str| folder.talon(&format!("config --sim --firmware {firmware} {words}"));
        config("--kp 0.25 --forward-soft-limit-native 900 --save lift.json").expect_success();
        assert!(folder.read("lift.json").starts_with("{\n  \"format\": 1,"));
        let differs = config("--diff lift.json").expect_error("differs");
        assert_eq!(
            differs.stdout,
            "forward_soft_limit_native: 900 in the file, off in the Talon\n\
             slot0_kp: 0.25 in the file, 0 in the Talon\n"
        );
        assert_eq!(config("--diff lift.json --json").json()["differences"][1]["wanted"], 0.25);
        config("--apply lift.json --diff lift.json").expect_success();
        assert_eq!(config("--apply lift.json --json").json()["slot0_kp"], 0.25);
    }
    let profile = folder.read("move.csv");
    folder.talon("config --sim --save move.csv").expect_error("will not replace");
    assert_eq!(folder.read("move.csv"), profile);
    folder.talon("config --sim --apply move.csv").expect_error("settings file");
}

#[test]
fn a_saved_tuning_is_not_replaced_by_an_untuned_talon() {
    let folder = Folder::new("settings-kept");
    let tuned = r#"{"format": 1, "settings": {"slot0_kp": 4}}"#;
    folder.write("lift.json", tuned);
    folder.talon("config --sim --save lift.json").expect_error("add --apply lift.json");
    assert_eq!(folder.read("lift.json"), tuned);
    folder.talon("config --sim --save lift.json --apply lift.json").expect_success();
    assert!(folder.read("lift.json").contains(r#""slot0_kp": 4.0"#));
}

#[test]
fn a_setting_that_is_repeated_or_that_the_firmware_lacks_is_named() {
    let folder = Folder::new("settings-refused");
    folder.write("twice.json", r#"{"format": 1, "settings": {"slot0_kp": 1, "slot0_kp": 4}}"#);
    folder.talon("config --sim --apply twice.json").expect_error("slot0_kp is given twice");
    folder.write("later.json", r#"{"format": 1, "settings": {"deadband_fraction": 0.01}}"#);
    folder.talon("config --sim --diff later.json").expect_error("this firmware lacks");
}

#[test]
fn later_firmware_has_more_settings() {
    for firmware in ["11.10", "22.0"] {
        let first = "--factory-defaults --clear-sticky-faults --json";
        let shown =
            talon(&format!("config --sim --firmware {firmware} {first} {LATER}"), "").json();
        for (key, expected) in [
            ("slot3_kp", 2.0),
            ("slot3_integral_limit_native", 500.0),
            ("slot3_peak_fraction", 0.5),
            ("deadband_fraction", 0.01),
            ("velocity_period_ms", 10.0),
            ("velocity_samples", 4.0),
            ("sensor_coefficient", 0.5),
        ] {
            assert_near(&shown[key], expected, 0.001);
        }
        assert_eq!(shown["forward_limit_switch"], "normally-closed");
    }
    talon("config --sim --clear-sticky-faults", "").expect_success();
    for words in ["--factory-defaults", "--deadband-fraction 0.1", "--slot 2 --kp 1"] {
        talon(&format!("config --sim {words}"), "").expect_error("not supported");
    }
}

#[test]
fn crossed_soft_limits_are_refused() {
    let words = "config --sim --forward-soft-limit-native -500 --reverse-soft-limit-native 9000";
    talon(words, "").expect_error("crossed").expect_error("nothing was written");
}

const TUNED: &str = "{\n  \"format\": 1,\n  \"settings\": { \"slot0_kp\": 4 }\n}\n";

#[test]
fn a_file_opens_as_windows_editors_save_it() {
    let folder = Folder::new("settings-encodings");
    let text = format!("\u{feff}{}", TUNED.replace('\n', "\r\n"));
    let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    for bytes in [text.as_bytes().to_vec(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        std::fs::write(folder.path("lift.json"), bytes).unwrap();
        assert_eq!(folder.talon("config --sim --apply lift.json --json").json()["slot0_kp"], 4.0);
    }
}

#[test]
fn a_slip_of_the_hand_is_named_in_a_short_and_safe_message() {
    let folder = Folder::new("settings-edited");
    let long = format!("\\u001b[2J{}", "x".repeat(5000));
    for (text, cause) in [
        (TUNED.replace("1,", "1, // by hand"), "line 2 has a comment"),
        (TUNED.replace("4 }", "4 /* was 2 */ }"), "line 3 has a comment"),
        (format!("# the lift\n{TUNED}"), "line 1 has a comment"),
        (format!("{TUNED}// the end"), "line 5 has a comment"),
        (TUNED.replace("slot0_kp", "slot0_pk"), "the nearest is slot0_kp"),
        (TUNED.replace("slot0_kp", "Reverse_Peak"), "the nearest is reverse_peak_fraction"),
        (TUNED.replace("slot0_kp", &long), r"\u{1b}[2Jxxx"),
        (TUNED.replace("settings", &long), "expected one of"),
        (TUNED.replace('4', "1e300"), "not 1e300"),
        (
            TUNED.replace("slot0_kp\": 4", "forward_limit_switch\": \"closed\""),
            "normally-open, normally-closed or disabled",
        ),
        (format!("{TUNED}{}more", " ".repeat(1 << 20)), "over 1 MiB"),
    ] {
        folder.write("lift.json", &text);
        for words in
            ["config --sim --apply", "config --sim --diff", "run --sim move.csv --settings"]
        {
            let said = folder.talon(&format!("{words} lift.json")).expect_error(cause).stderr;
            assert!(said.len() < 400 && !said.trim_end().contains(char::is_control), "{said}");
        }
    }
}

#[test]
fn a_file_that_differs_is_not_replaced_by_comparing_it() {
    let folder = Folder::new("settings-compared");
    folder.write("lift.json", TUNED);
    let both = "--diff lift.json --save ./lift.json";
    folder.talon(&format!("config --sim --kp 1 {both}")).expect_error("was not replaced");
    assert_eq!(folder.read("lift.json"), TUNED);
    folder.talon("config --sim --kp 1 --diff lift.json --save new.json").expect_error("differs");
    assert!(folder.read("new.json").contains(r#""slot0_kp": 1.0"#));
    folder.talon(&format!("config --sim --kp 4 {both}")).expect_success();
    assert!(folder.read("lift.json").contains("slot1_kp"));
}

#[test]
fn a_difference_fails_even_if_nobody_reads_it() {
    let folder = Folder::new("settings-closed");
    folder.write("lift.json", TUNED);
    for (options, code) in [("", 1), ("--json", 1), ("--kp 4", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(&format!("config --sim --diff lift.json {options}"));
        assert_eq!(command.stdout(writer).output().unwrap().status.code(), Some(code));
    }
}

#[test]
fn a_peak_output_of_0_is_named_when_nothing_moves() {
    let folder = Folder::new("settings-no-output");
    let settings = include_str!("../inputs/no-reverse-output.json");
    for (player, name) in [
        ("executer", "reverse_peak_fraction"),
        ("executer", "slot0_peak_fraction"),
        ("host", "reverse_peak_fraction"),
    ] {
        let words = format!(
            "move --sim --firmware 11.8 --player {player} --settings lift.json --to -3 --speed 2 \
             --acceleration 10"
        );
        let settings = settings.replace("reverse_peak_fraction", name);
        folder.write("lift.json", &settings);
        let said = folder.talon(&words).expect_error("peak output of 0").stderr;
        assert!(said.contains(name) && !said.contains("factory"), "{said}");
        folder.write("lift.json", &settings.replace("0.0", "1"));
        folder.talon(&words).expect_success();
    }
}

#[test]
fn a_current_limit_holds_the_current_down() {
    let folder = Folder::new("current-limit");
    let most_amps = |options: &str| {
        let words = "move --sim=flywheel --firmware 11.8 --by 20 --speed 20 --acceleration 200 \
                     --continue-when-failing --record run.csv";
        folder.talon(&format!("{words} {options}")).expect_success();
        let rows = folder.recording("run.csv");
        // The Talon takes a moment to cut in.
        let mut amps = Vec::from_iter(rows.iter().map(|row| row["current_amps"]));
        amps.sort_by(f64::total_cmp);
        amps[amps.len() * 9 / 10]
    };
    let (free, held) = (most_amps(""), most_amps("--current-limit-amps 5"));
    assert!(free > 15.0 && held < 6.0, "{free} A and {held} A");
    for command in [
        "run move.csv",
        "calibrate",
        "jog --output 0.2 --seconds 1",
        "tune --travel-rotations 8",
        "home --stall --output-fraction 0.2 --max-travel 1",
    ] {
        let words = format!("{command} --sim --firmware 10.0 --current-limit-amps 5");
        folder.talon(&words).expect_error("current limit");
    }
}

#[test]
fn the_arm_in_the_help_gets_where_it_is_sent() {
    let help = talon("move --help", "").stdout;
    let example = help.lines().find(|line| line.contains("move --sim=arm")).unwrap().trim();
    assert!(include_str!("../../docs/command.md").contains(example));
    let summary = talon(&format!("{} --json", &example["talon ".len()..]), "").json();
    assert_near(&summary["talons"][0]["final_error_rotations"], 0.0, 2.0 / 360.0);
}
