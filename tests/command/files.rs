//! `talon generate` and `talon convert`.

use crate::cli_support::*;

const HEADER: &str = "rotations,rpm,duration_ms,slot,velocity_only,is_last,zero_position";

#[test]
fn a_generated_move_converts_to_itself() {
    let csv = talon("generate --distance 5 --speed 4 --ramp-ms 400 --rounding-ms 200", "").stdout;
    let lines: Vec<_> = csv.lines().collect();
    assert_eq!((lines.len(), lines[0], lines[1]), (186, HEADER, "0,0,10,0,0,0,1"));
    assert_eq!(lines[185], "5,0,10,0,0,0,0");
    let converted = talon("convert -", &csv);
    assert_eq!(converted.stdout, csv);
    assert_eq!(converted.stderr, "read: 185 points, 1.850 s\n");
}

#[test]
fn limits_make_a_move_backwards() {
    let words = "generate --distance -5 --speed 4 --acceleration 10 --jerk 50 --duration-ms 20";
    let csv = talon(&format!("{words} --absolute"), "").stdout;
    assert_eq!(csv.lines().nth(1), Some("0,0,20,0,0,0,0"));
    assert_eq!(csv.lines().last(), Some("-5,0,20,0,0,0,0"));
}

#[test]
fn assumptions_and_warnings_go_to_standard_error() {
    let path = format!("{}/cut-off.csv", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, "0,0,250\n0.5,4,250\n1.5,4,250\n").unwrap();
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_talon"))
        .args(["convert", &path, "--length-per-rotation", "2"])
        .output()
        .unwrap();
    let rows = "0,0,250,0,0,0,1\n0.25,120,250,0,0,0,0\n0.75,120,250,0,0,0,0\n";
    assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{HEADER}\n{rows}"));
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.contains("assumed: velocities are per second") && said.contains("ends in motion"));
}

#[test]
fn each_refusal_names_options_that_settle_it() {
    for (text, options) in [
        ("dt,x,y,position,velocity\n0.02,0,0,0,0", "--length-per-rotation 2"),
        ("0,0", "--duration-ms 10"),
        ("0,0,-3", "--columns position,velocity,skip --duration-ms 10"),
        ("0,60,10", "--velocity-unit per-minute"),
        ("0,0,1", "--duration-unit ms"),
        ("0,100,10\n10,100,10", "--position-unit native"),
        ("0,7,10\n5,7,10", "--velocity-unit per-second --no-check"),
        ("a = {{0,0,10}}; b = {{1,0,10}};", "--table 2"),
    ] {
        let refused = talon("convert -", text);
        assert!(!refused.succeeded && refused.stdout.is_empty(), "{text}");
        assert_eq!(refused.stderr.lines().count(), 1);
        for flag in options.split(' ').filter(|word| word.starts_with("--")) {
            assert!(refused.stderr.contains(flag), "{flag}: {}", refused.stderr);
        }
        let settled = talon(&format!("convert - {options}"), text);
        assert!(settled.succeeded, "{}", settled.stderr);
    }
}

#[test]
fn bad_arguments_fail_with_their_cause() {
    for (words, cause) in [
        ("convert no-such-file.csv", "no-such-file.csv: cannot read"),
        ("generate --distance 5 --speed 0 --ramp-ms 9", "top speed"),
        ("generate --distance 1e9 --speed 1 --ramp-ms 9", "1,000,000"),
        ("generate --distance 5 --speed 4", "--acceleration"),
        ("generate --distance 5 --speed 4 --ramp-ms 9 --jerk 1", "--jerk"),
    ] {
        let outcome = talon(words, "");
        assert!(!outcome.succeeded && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = spawn("generate --distance 1000 --speed 1 --ramp-ms 100");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn help_shows_an_example() {
    for command in ["generate", "convert", "decode"] {
        let help = talon(&format!("{command} --help"), "").stdout;
        assert!(help.split_once("Examples:").unwrap().1.contains(&format!("talon {command} ")));
    }
}

#[test]
fn two_tables_of_one_file_go_to_two_talons() {
    let folder = Folder::new("two-tables");
    folder.write("path.txt", include_str!("../inputs/two-wheels.txt"));
    let listing = r#"2 tables: 1 "left" (21 rows from line 3), 2 "right" (21 rows from line 24)"#;
    folder.talon("convert path.txt").expect_error(listing);
    let right = folder.talon("convert path.txt --table right").expect_success().stdout;
    assert_eq!(right.lines().last(), Some("1.3,0,20,0,0,0,0"));

    folder.talon("run --sim 1=path.txt 2=path.txt").expect_error("DEVICE=FILE:TABLE");
    let run = folder.talon("run --sim 1=path.txt:left 2=path.txt:2 --hold 1 --record run.csv");
    assert!(run.expect_success().stderr.contains("path.txt:left on Talon 1"));
    let rows = folder.recording("run.csv");
    for (device, rotations) in [(1.0, 1.0), (2.0, 1.3)] {
        let last = rows.iter().rfind(|row| row["device"] == device).unwrap();
        assert!((last["position_rotations"] - rotations).abs() < 0.05, "{last:?}");
    }
}

#[test]
fn a_speed_left_over_from_sampling_is_held_at_rest() {
    let folder = Folder::new("left-over");
    folder.write("end.csv", include_str!("../inputs/ends-at-5-rpm.csv"));
    let run = |words: &str| folder.talon(&format!("run --sim --firmware 11.8 {words}"));
    let said = run("end.csv --hold 1 --record run.csv").expect_success().stderr;
    assert!(said.contains("held at rest") && !said.contains("ends in motion"), "{said}");
    let last = folder.recording("run.csv").pop().unwrap();
    assert!(last["target_velocity_rpm"] == 0.0 && (last["position_rotations"] - 0.5).abs() < 0.03);
    assert!(!run("end.csv --ending hold-moving").expect_success().stderr.contains("at rest"));

    // Cut off while it slows down, it is refused, and the advice warns of a load.
    let cut = Vec::from_iter(folder.read("end.csv").lines().take(37).map(str::to_owned));
    folder.write("cut.csv", &cut.join("\n"));
    run("cut.csv --hold 1").expect_error("Only if no load can fall, --ending neutral");
    folder.write("cut.csv", &(cut.join("\n") + "\n0.48,0,20"));
    run("cut.csv --hold 1").expect_success();
}

#[test]
fn a_closing_row_of_zeros_does_not_drive_back() {
    let folder = Folder::new("filler");
    folder.write("out.h", include_str!("../inputs/filler-last-row.h"));
    folder.talon("run --sim --firmware 11.8 out.h --hold 0.5 --record run.csv").expect_success();
    assert!((folder.recording("run.csv").pop().unwrap()["position_rotations"] - 6.0).abs() < 0.03);
}

#[test]
fn a_profile_sampled_at_60_hz_plays_on_firmware_11() {
    let text = include_str!("../inputs/sampled-at-60-hz.csv");
    let outcome = talon("run --sim --firmware 11.8 - --json", text).expect_success();
    assert!(outcome.stderr.contains("resampled to points of 17 ms"), "{}", outcome.stderr);
    assert_near(&outcome.json()["talons"][0]["time_s"], 1.02, 0.03);
    assert!(talon("convert -", text).stdout.ends_with("\n2,0,17,0,0,0,0\n"));

    let uneven = "rotations,rpm,duration_ms\n0,0,17\n0,0,16\n0,0,17\n";
    talon("run --sim --firmware 11.8 -", uneven).expect_error("--player host");
    talon("run --sim --firmware 11.8 --player host -", uneven).expect_success();
}

#[test]
fn every_reader_refuses_an_endless_file_at_its_limit() {
    for (words, reason) in [
        ("plot /dev/zero", "64 KiB"),
        ("tune --sensor mag-relative --from /dev/zero", "64 KiB"),
        ("decode /dev/zero", "1 MiB"),
        ("config --sim --apply /dev/zero", "1 MiB"),
        ("convert /dev/zero", "/dev/zero"),
    ] {
        talon(words, "").expect_error(reason);
    }
    talon("decode", &"y\n".repeat(200_000)).expect_error("have no frame");
    let many = String::from_iter((0..300).map(|index| format!("(1.0) can{index} 123#00\n")));
    talon("decode --summary", &many).expect_error("over 256 interfaces");
}

#[test]
fn an_export_of_phoenix_tuner_is_named() {
    let folder = Folder::new("tuner-export");
    folder.write("export.json", include_str!("../inputs/exported-settings.json"));
    for words in ["config --sim --apply", "config --sim --save", "run --sim move.csv --settings"] {
        let refusal = folder.talon(&format!("{words} export.json")).expect_error("Phoenix Tuner");
        assert!(refusal.stderr.contains("`talon config --save`"));
    }
}
