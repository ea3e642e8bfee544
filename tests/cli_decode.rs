//! `talon decode`.
#![cfg(feature = "cli")]

mod cli_support;
mod vector_support;

use std::io::{BufRead, BufReader, Write};

use cli_support::{spawn, talon};
use serde_json::Value;
use vector_support::{TOLERANCE, vectors};

const ANALOG: &str = "020414C1#00005E00006DA000";

fn objects(options: &str, log: &str) -> Vec<Value> {
    let outcome = talon(&format!("decode --json {options}"), log);
    assert!(outcome.succeeded, "{}", outcome.stderr);
    outcome.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn framings(options: &str, frames: &[&str]) -> Vec<u32> {
    let framing = |object: &Value| object["framing"].as_str().unwrap().parse().unwrap();
    objects(options, &frames.join("\n")).iter().map(framing).collect()
}

#[test]
fn json_has_every_column_of_every_vector() {
    for framing in ["2016", "2018"] {
        let vectors = vectors(framing);
        let log: String = vectors.iter().map(|row| format!("(1.5) can0 {}\n", row.frame)).collect();
        let objects = objects(&format!("--framing {framing}"), &log);
        assert_eq!(objects.len(), vectors.len());
        for (object, vector) in objects.iter().zip(vectors) {
            assert!(object["frame"] == vector.frame && object["kind"] == vector.kind, "{object}");
            for (name, expected) in vector.columns {
                let actual = object[&name].as_f64().unwrap();
                assert!((actual - expected).abs() < TOLERANCE, "{name} in {object}");
            }
        }
    }
}

#[test]
fn every_layout_of_candump_gives_the_same_frame() {
    let screen = "020414C1   [8]  00 00 5E 00 00 6D A0 00";
    for line in [
        format!("(1.000000) can0 {ANALOG}"),
        format!("(1.000000) can0 {}_F R\r", ANALOG.to_lowercase()),
        format!("  can0  {screen}"),
        format!(" (000.000100)  can0  RX - -  {screen}   '..#[.m..'"),
        format!(" (2024-01-02 03:04:05.000006)  can0  {screen}"),
    ] {
        let object = &objects("", &line)[0];
        assert!(object["frame"] == ANALOG && object["interface"] == "can0", "{line}");
    }
}

#[test]
fn other_frames_are_passed_over_and_counted() {
    let log = format!(
        "\ncan0 001#DEADBEEF\ncan0 020414C1#R\ncan0 020414C1##100005E00006DA000\n\
         can0 220414C1#00005E00006DA000\ncan0 010414C1#00005E00006DA000\ncan0 020414C1#00\n\
         can0 020414C1 [8] remote request\ncan0 020414C1 [08] 00 00 5E 00 00 6D A0 00\n\
         can0 20000004 [8] 00 04 00 00 00 00 00 00 ERRORFRAME\n\tcontroller-problem\n\
         (2.5) can0 {ANALOG}\ncan0 020414C1#0"
    );
    let outcome = talon("decode --framing 2016", &log);
    assert_eq!(
        outcome.stdout,
        "2.5 can0 talon 1  2016 status_analog position=94 velocity=0 \
         temperature_celsius=20.3225806 bus_volts=12\n"
    );
    assert_eq!(
        outcome.stderr,
        "warning: standard input: line 13 is not a CAN frame\n\
         frames: 1 explained, 9 foreign or unknown, 1 unreadable\n"
    );
}

#[test]
fn each_talon_gets_its_own_framing_from_its_first_frame_on() {
    let other = "020414C2#A000000000000014";
    let log = [ANALOG, other, "02041702#0000000000000000", "02041501#000100000A00"];
    assert_eq!(framings("", &log), [2016, 2018, 2018, 2016]);
    assert_eq!(framings("--framing 2018", &log), [2018; 4]);
}

#[test]
fn a_version_outweighs_a_hosts_probe() {
    let log = ["02041501#000100000A00", "02041801#0000000000000000", ANALOG];
    assert_eq!(framings("", &log), [2016; 3]);
}

#[test]
fn a_guess_and_an_unpublished_firmware_are_reported() {
    assert!(talon("decode", ANALOG).stderr.starts_with("assumed: Talon 1 uses the 2016 framing"));
    assert!(talon("decode", "02041501#000100001600").stderr.contains("firmware 22.0 has no"));
}

#[test]
fn frames_come_out_before_the_input_ends() {
    let mut child = spawn("decode");
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(format!("{ANALOG}\n").repeat(64).as_bytes()).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.nth(63).unwrap().unwrap().contains("bus_volts=12"));
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn something_that_is_no_log_is_an_error() {
    for (words, input, cause) in [
        ("decode", "0,0,10\n".to_owned(), "not a candump log"),
        ("decode", "x".repeat(100_000), "not a candump log"),
        ("decode no-such.log", String::new(), "no-such.log: cannot read"),
    ] {
        let outcome = talon(words, &input);
        assert!(!outcome.succeeded && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}
