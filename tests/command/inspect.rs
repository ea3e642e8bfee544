//! `talon scan`, `status`, `config` and `calibrate` on the simulator, and what all commands share.

use crate::cli_support::{Outcome, assert_near, read_until, spawn, talon};
use serde_json::{Value, json};

fn json_of(words: &str) -> Value {
    talon(&format!("{words} --sim --json"), "").expect_success().json()
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let overview = talon("--help", "").stdout;
    for name in "scan status jog calibrate config generate convert run sim decode".split(' ') {
        for help in [&overview, &talon(&format!("{name} --help"), "").stdout] {
            let (_, examples) = help.split_once("Examples:").unwrap();
            assert!(examples.contains(&format!("talon {name}")), "{name}");
        }
    }
}

#[test]
fn scan_lists_a_talon() {
    let expected = json!([{
        "device": 7, "firmware": "10.0", "simulated": true, "supported": true, "bus_volts": 12.0,
        "faults": [], "sticky_faults": [], "problem": null,
    }]);
    assert_eq!(json_of("scan --device 7"), expected);
    let table = talon("scan --sim", "").stdout;
    assert_eq!(table.lines().nth(1), Some("0       10.0      yes        12.00 V   none"));
}

#[test]
fn scan_lists_unsupported_firmware_and_says_what_to_flash() {
    for (firmware, volts) in [("2.22", Some(12.0)), ("11.0", Some(12.0)), ("23.0", None)] {
        let entry = &json_of(&format!("scan --firmware {firmware}"))[0];
        assert_eq!((&entry["firmware"], &entry["supported"]), (&json!(firmware), &json!(false)));
        assert_eq!(entry["bus_volts"].as_f64(), volts);
        assert!(entry["problem"].as_str().unwrap().contains("11.x"));
    }
}

#[test]
fn scan_lists_a_scrambled_talon_with_its_version_and_no_reading() {
    let entry = &json_of("scan --scrambled")[0];
    assert_eq!((&entry["firmware"], &entry["supported"]), (&json!("20.0"), &json!(false)));
    assert!(["bus_volts", "faults", "sticky_faults"].iter().all(|key| entry[key].is_null()));
    assert!(entry["problem"].as_str().unwrap().contains("flash firmware 11.x"));
}

#[test]
fn status_of_a_scrambled_talon_gives_its_version_and_the_remedy_alone() {
    for options in ["", "--json", "--watch"] {
        let outcome = talon(&format!("status --sim --scrambled --firmware 22.1 {options}"), "");
        let outcome = outcome.expect_error("firmware 22.1, which scrambles its status");
        assert!(outcome.stderr.contains("flash firmware 11.x") && outcome.stdout.is_empty());
    }
}

#[test]
fn status_gives_rotations_only_for_a_stated_sensor() {
    let plain = json_of("status");
    assert_eq!(
        (&plain["position_native"], &plain["position_rotations"]),
        (&json!(0), &json!(null))
    );
    assert_eq!((&plain["bus_volts"], &plain["stale"]), (&json!(12.0), &json!(false)));
    assert_eq!(json_of("status --sensor quadrature:360")["position_rotations"], 0.0);
}

#[test]
fn status_names_the_player() {
    for (firmware, player) in [("10.0", "executer"), ("4.22", "host"), ("22.0", "host")] {
        assert_eq!(json_of(&format!("status --firmware {firmware}"))["player"], player);
    }
}

#[test]
fn every_framing_reports_its_faults() {
    for firmware in ["2.22", "11.8", "22.0"] {
        assert_eq!(json_of(&format!("status --firmware {firmware}"))["faults"], json!([]));
    }
}

#[test]
fn a_watch_goes_on_until_its_reader_leaves() {
    let mut child = spawn("status --sim --watch --json");
    read_until(&mut child.stdout.take().unwrap(), r#""time_s":0.4"#);
    assert_eq!(Outcome::of(child.wait_with_output().unwrap()).expect_success().stderr, "");
}

#[test]
fn config_reads_back_what_it_wrote_on_every_framing() {
    for firmware in ["2.22", "3.9", "10.0", "11.8"] {
        let settings = json_of(&format!(
            "config --firmware {firmware} --slot 1 --kp 0.5 --ki 0.001 --kd 7 --kf -0.109728 \
             --i-zone-native 30 --allowable-error-native 4 --closed-loop-ramp-ms 1023 \
             --forward-peak-fraction 0.75 --reverse-peak-fraction 0.5 \
             --forward-nominal-fraction 0.1 --reverse-nominal-fraction 0.2 \
             --sensor quadrature:100 --gear-ratio 2 \
             --forward-soft-limit-rotations 1.5 --reverse-soft-limit-native -400"
        ));
        for (key, expected) in [
            ("slot0_kp", 0.0),
            ("slot1_kp", 0.5),
            ("slot1_ki", 0.001),
            ("slot1_kd", 7.0),
            ("slot1_kf", -0.109728),
            ("slot1_i_zone_native", 30.0),
            ("slot1_allowable_error_native", 4.0),
            ("slot0_closed_loop_ramp_ms", 1023.0),
            ("forward_peak_fraction", 767.0 / 1023.0),
            ("reverse_peak_fraction", 512.0 / 1023.0),
            ("forward_nominal_fraction", 102.0 / 1023.0),
            ("reverse_nominal_fraction", 205.0 / 1023.0),
            ("forward_soft_limit_native", 1200.0),
            ("reverse_soft_limit_rotations", -0.5),
        ] {
            assert_near(&settings[key], expected, 1e-9);
        }
    }
}

#[test]
fn config_sets_switches_and_the_neutral_mode_and_marks_what_is_lost() {
    let words = "config --forward-limit-switch normally-closed --reverse-limit-switch disabled";
    let settings = json_of(&format!("{words} --neutral-mode coast"));
    assert_eq!(settings["forward_limit_switch"], "normally-closed");
    assert_eq!(settings["reverse_limit_switch"], "disabled");
    assert_eq!(settings["neutral_mode"], "coast");
    let text = talon("config --sim", "");
    assert!(text.stdout.contains("forward peak output *") && !text.stdout.contains("gains *"));
    assert!(text.stderr.contains("marked * are lost"));
}

#[test]
fn calibrate_finds_the_manuals_f() {
    for options in ["", "--firmware 11.8", "--reverse-sensor --reverse-output"] {
        let found = json_of(&format!("calibrate --output-fraction 1 {options}"));
        assert_eq!(found["sensor_check"], "in_phase");
        assert_near(&found["kf"], 0.109728, 0.0002);
        assert_near(&found["travel_rotations"], 9.5, 0.5);
    }
    assert_near(&json_of("calibrate --sensor quadrature:256")["kf"], 4.0 * 0.109728, 0.005);
}

#[test]
fn calibrate_fails_and_gives_no_f_if_it_cannot_be_trusted() {
    for (options, check, words) in [
        ("--reverse-sensor", "reversed", "would run away"),
        ("--output-fraction 0.001", "dead", "did not move"),
        ("--duration-ms 100", "in_phase", "not steady"),
    ] {
        let outcome = talon(&format!("calibrate --sim --json {options}"), "");
        let found = outcome.expect_error(words).json();
        assert_eq!((&found["sensor_check"], &found["kf"]), (&json!(check), &json!(null)));
    }
}

#[test]
fn bad_options_are_refused_with_the_reason() {
    for (words, reason) in [
        ("status", "--interface <NAME>|--sim"),
        ("status --sim --device 63", "63"),
        ("status --sim --fault-timeout 5", "50"),
        ("status --sim --firmware ten", "such as 10.0"),
        ("status --sim --firmware 10.0 --framing 2018", "does not use the 2018 framing"),
        ("status --interface vcan0 --firmware 10.0", "cannot be used with"),
        ("status --sim --sensor quadrature", "quadrature:360"),
        ("status --sim --sensor quadrature:0", "resolution"),
        ("status --sim --sensor analog-pot:nan", "range"),
        ("status --sim --sensor mag-relative --gear-ratio 0", "0.000001"),
        ("config --sim --kp -1", "nothing was written"),
        ("config --sim --kf nan", "nothing was written"),
        ("config --sim --kp 1 --reverse-peak-fraction 2", "--reverse-peak-fraction"),
        ("config --sim --forward-soft-limit-rotations 1", "--sensor"),
        ("config --sim --forward-soft-limit-native 1.5", "whole number"),
        ("config --sim --forward-soft-limit-native 1e30", "no position"),
        ("config --sim --forward-soft-limit-native 9000000", "8388607"),
        ("config --sim --closed-loop-ramp-ms 18446744073709551615", "nothing was written"),
        ("config --sim --firmware 11.8 --neutral-mode coast", "not supported"),
        ("calibrate --interface vcan0", "--sensor"),
        ("calibrate --sim --firmware 2.22", "FRC"),
        ("calibrate --sim --output-fraction 2", "-1 to 1"),
        ("calibrate --sim --reverse-sensor=4", "Talon 4"),
    ] {
        let outcome = talon(words, "").expect_error(reason);
        assert!(outcome.stdout.is_empty() && outcome.stderr.starts_with("error"), "{words}");
    }
}
