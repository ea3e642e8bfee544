//! `talon decode`.

use std::io::{BufRead, BufReader, Write};

use crate::cli_support::{assert_near, spawn, talon};
use crate::vector_support::{TOLERANCE, vectors};
use serde_json::{Value, json};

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
         can0 010414C1#00005E00006DA000\ncan0 020414C1#00\n\
         can0 020414C1 [8] remote request\ncan0 020414C1 [08] 00 00 5E 00 00 6D A0 00\n\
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
        "warning: standard input: line 10 is not a CAN frame\n\
         note: Talon frames that have no layout here: 020414C0[1] x1\n\
         frames: 1 explained, 7 foreign or unknown, 1 unreadable\n"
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
    assert!(talon("decode", "02041501#000100001700").stderr.contains("firmware 23.0 has no"));
}

#[test]
fn the_2019_framing_is_known_by_its_versions_or_its_second_control_frame() {
    let [control, second] = ["02040081#0000000000000000", "02040201#0001000000000000"];
    for version in ["0416", "1400", "1500", "1600"] {
        for announcement in ["02041781#", "02041501#00010000"] {
            let log = [ANALOG, &format!("{announcement}{version}"), control, second];
            assert_eq!(framings("", &log), [2019; 4]);
        }
    }
    assert_eq!(framings("", &[second, "02041701#0000000000000000", control, second]), [2019; 4]);
    assert_eq!(framings("--framing 2019", &[control, ANALOG]), [2019; 2]);
    assert_eq!(objects("--framing 2019", second)[0]["kind"], "control_second");
    // Firmware 11.8 does not know that frame.
    let outcome = talon("decode", &format!("02041781#0B08\n{second}"));
    assert!(outcome.stderr.contains("no layout here: 02040200[8] x1"), "{}", outcome.stderr);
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

#[test]
fn error_frames_and_drops_are_shown_in_their_place() {
    let outcome = talon("decode", include_str!("../inputs/bus-off.log")).expect_success();
    let lines: Vec<_> = outcome.stdout.lines().collect();
    assert!(
        lines.len() == 3 && lines[1].starts_with("10.050000 can0 bus      bus-off: "),
        "{lines:?}"
    );
    assert!(outcome.stderr.ends_with("0 foreign or unknown, 0 unreadable, 1 of bus trouble\n"));

    for (line, problems, count) in [
        (
            "can0 20000004 [8] 00 04 00 00 00 00 00 00 ERRORFRAME\n\tcontroller-problem",
            "error-warning",
            None,
        ),
        ("can0 20000204#0020000000008800", "error-passive", Some(("send_errors", 136))),
        ("can0 200000A8#0000801900000000", "no-acknowledgement,protocol-violation,bus-error", None),
        ("can0 20000100#0000000000000000", "restarted", None),
        ("can0 20000000#", "error", None),
        (
            "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 9)",
            "dropped",
            Some(("frames", 3)),
        ),
        ("can0: interface down", "interface-down", None),
    ] {
        let [object] = &objects("", line)[..] else { panic!("{line}") };
        assert!(object["problems"] == problems && object["interface"] == "can0", "{object}");
        assert!(count.is_none_or(|(key, count)| object[key] == count), "{object}");
    }
}

fn summary(log: &str) -> Value {
    talon("decode --summary --json", log).expect_success().json()
}

#[test]
fn a_summary_has_rates_load_gaps_resets_and_faults() {
    let mut log = String::new();
    for tick in 0..=200 {
        let mut add =
            |frame| log += &format!("({:.6}) can0 {frame}\n", 50.0 + f64::from(tick) / 100.0);
        match tick {
            100 => add("20000040#0000000000000000"),
            101..150 => {}
            150 => add("02041501#000100000A00"),
            _ => add("02041401#0000000000000000"),
        }
        add(if tick < 150 { "02040082#0000000000000000" } else { "01040085#0000000000000000" });
        if tick == 160 {
            add("02041441#0000000000000004");
            add("0204F801#00");
            add(ANALOG);
        }
    }
    let whole = summary(&log);
    let bus = &whole["buses"][0];
    assert!(whole["duration_s"] == 2.0 && bus["frames"] == 355, "{whole}");
    assert_near(&bus["load_percent"], 355.0 * 143e-6 / 2.0 * 100.0, 0.01);
    assert_eq!(bus["problems"], json!([{ "problem": "bus-off", "count": 1, "first_s": 1.0 }]));
    assert_eq!(bus["other_devices"][0]["name"], "Victor SPX");

    let [one, two] = [&bus["talons"][0], &bus["talons"][1]];
    assert!(one["firmware"] == "10.0" && one["resets_s"] == json!([1.5]), "{one}");
    assert!(one["lowest_bus_volts"] == 12.0 && one["kinds"][0]["has_layout"] == false, "{one}");
    let general =
        one["kinds"].as_array().unwrap().iter().find(|kind| kind["kind"] == "status_general");
    let gap =
        ["gaps", "longest_gap_s", "longest_gap_from_s"].map(|key| general.unwrap()[key].as_f64());
    assert_eq!(gap, [Some(1.0), Some(0.52), Some(0.99)]);
    // Frames that stop and never come back are a gap too.
    let control = &two["kinds"][0];
    assert!(control["rate_hz"] == 100.0 && control["longest_gap_s"] == 0.51, "{control}");
    assert_eq!(two["has_answered"], false);

    let text = talon("decode --summary", &log).stdout;
    for words in ["bus-off x1, first at 1.000 s", "booted at 1.500 s", "the longest 520 ms"] {
        assert!(text.contains(words), "{words}: {text}");
    }
}

#[test]
fn a_summary_lists_each_fault_flag_that_the_vectors_set() {
    let mut vectors = vectors("2016");
    vectors.retain(|vector| vector.kind == "status_general");
    let is_set = |(name, value): &(String, f64)| name == "fault_under_voltage" && *value == 1.0;
    let vector = vectors.iter().find(|vector| vector.columns.iter().any(is_set)).unwrap();
    let whole = summary(&format!("(1) can0 {0}\n(2) can0 {0}", vector.frame));
    let faults = whole["buses"][0]["talons"][0]["faults"].as_array().unwrap();
    assert!(
        faults.contains(&json!({ "flag": "fault_under_voltage", "frames": 2, "first_s": 0.0 }))
    );
}

#[test]
fn a_summary_claims_no_rate_without_times_that_run_forward() {
    let at = |times: &[&str]| {
        let log: String = times.iter().map(|time| format!("{time} can0 {ANALOG}\n")).collect();
        summary(&log)["buses"][0]["talons"][0]["kinds"][0]["rate_hz"].as_f64()
    };
    assert_eq!(at(&["", "", ""]), None);
    assert_eq!(at(&["(0.000)", "(0.101)", "(0.099)", "(0.100)"]), None);
    assert_eq!(at(&["(2024-02-29 23:59:59.750000)", "(2024-03-01 00:00:00.250000)"]), Some(2.0));
}

/// Scrambled status, with a frame of it ahead of the mark, and then a host's and diagnostic frames.
const SCRAMBLED: [&str; 10] = [
    "02041700#5A5A5A5A5A5A5A5A",
    "02041440#5A5A5A5A5A5A5A5A",
    "02040080#12345600000B0040",
    "020401C0#5A5A5A5A5A5A5A5A",
    "020414C0#5A5A5A5A5A5A5A5A",
    "02041780#14000107",
    "02040080#0000660000000000",
    "0204F907#00",
    "0204F947#00",
    "0104F948#00",
];

#[test]
fn scrambled_status_is_named_and_no_value_is_taken_from_it() {
    let whole = SCRAMBLED.join("\n");
    // A filter may have left the mark out.
    for log in [whole.clone(), whole.replace(SCRAMBLED[3], "")] {
        for options in ["", "--framing 2018", "--framing 2019"] {
            for object in objects(options, &log) {
                let keys = Vec::from_iter(object.as_object().unwrap().keys().skip(6));
                match (object["kind"].as_str().unwrap(), object["mode"].as_u64()) {
                    ("status_version", _) => assert_eq!(object["firmware"], 20 * 256),
                    ("control", Some(0)) => assert_eq!(object["demand"], 102),
                    ("control", _) => assert_eq!(keys, ["mode", "scrambled"]),
                    _ => assert_eq!(keys, ["scrambled"], "{object}"),
                }
            }
        }
        let outcome = talon("decode", &log).expect_success();
        assert!(outcome.stdout.contains("talon 0  2019 status_feedback scrambled=1\n"));
        assert_eq!(outcome.stderr.matches("scrambles its status").count(), 1);
        assert!(outcome.stderr.contains("firmware 11.x") && !outcome.stderr.contains("F9"));

        let bus = &summary(&log)["buses"][0];
        let [talon] = &bus["talons"].as_array().unwrap()[..] else { panic!("{bus}") };
        assert!(talon["scrambled"] == true && talon["firmware"] == "20.0", "{talon}");
        assert!(talon["lowest_bus_volts"].is_null() && talon["faults"] == json!([]), "{talon}");
        assert!(bus["diagnostic_frames"] == 3 && bus["other_devices"] == json!([]), "{bus}");
    }
    // The same version with a general status is plain.
    let plain = objects("", &format!("02041781#1600\n{ANALOG}\n02041401#0000000000000000"));
    assert!(plain[1]["bus_volts"].is_number());
}

#[test]
fn a_talon_that_shows_no_framing_takes_that_of_its_bus() {
    let [later, earlier] = ["02040082#0000000000000000", "02041503#000100000A00"];
    assert_eq!(framings("", &[ANALOG, later]), [2018, 2018]);
    assert_eq!(framings("", &[ANALOG, later, earlier]), [2016, 2018, 2016]);
    assert_eq!(framings("", &[&format!("can0 {ANALOG}"), &format!("can1 {later}")]), [2016, 2018]);
    let said = talon("decode", &format!("{ANALOG}\n{later}")).stderr;
    assert!(said.starts_with("assumed: Talon 1 uses the 2018 framing"), "{said}");
}

/// A kind of frame of a bus's first Talon.
fn kind<'a>(bus: &'a Value, name: &str) -> &'a Value {
    bus["talons"][0]["kinds"].as_array().unwrap().iter().find(|kind| kind["kind"] == name).unwrap()
}

/// Some seconds of a general status, each 10 ms and `stretch` of that, with the times that `stamp` gives.
fn general_status(seconds: u32, stretch: f64, stamp: impl Fn(f64) -> f64) -> String {
    let line = |index| {
        let time = stamp(f64::from(index) * 0.01 * stretch);
        format!("({:.6}) can0 02041401#000000C000000000\n", 1000.0 + time)
    };
    (0..seconds * 100).map(line).collect()
}

#[test]
fn coarse_times_give_a_note_and_no_gaps_or_figures_that_they_cannot_show() {
    let log = include_str!("../inputs/times-in-50-ms-ticks.log");
    let bus = &summary(log)["buses"][0];
    assert!(bus["coarse_tick_s"] == 0.05 && bus["peak_load_percent"].is_null(), "{bus}");
    assert_near(&bus["load_percent"], 2.6, 0.3);
    for name in ["status_general", "status_feedback", "status_analog"] {
        assert!(kind(bus, name)["gaps"] == 0 && kind(bus, name)["rate_hz"].is_null(), "{bus}");
    }
    assert!(talon("decode --summary", log).stdout.contains("coarse, in ticks of 50 ms"));

    for tick in [1.0 / 64.0, 0.05, 0.1] {
        let coarse = |time: f64| (time / tick + 1e-6).floor() * tick;
        let whole = summary(&general_status(10, 1.0, coarse));
        let general = kind(&whole["buses"][0], "status_general");
        assert_eq!(general["gaps"], 0, "{tick}");
        assert_near(&general["rate_hz"], 100.0, 2.0);
        let paused =
            general_status(10, 1.0, |time| coarse(time + if time > 5.0 { 0.3 } else { 0.0 }));
        assert_eq!(kind(&summary(&paused)["buses"][0], "status_general")["gaps"], 1, "{tick}");
    }
}

#[test]
fn a_clock_that_steps_back_or_leaps_is_noted_and_the_rest_is_summed_up() {
    let log = include_str!("../inputs/clock-steps-back.log");
    let whole = summary(log);
    let bus = &whole["buses"][0];
    assert_near(&whole["duration_s"], 0.69, 0.02);
    assert_near(&bus["load_percent"], 2.0, 0.2);
    assert_near(&bus["clock_jumps"][0]["by_s"], -2.0, 0.02);
    for (name, gap_s) in [("status_general", 0.13), ("status_feedback", 0.14)] {
        assert_eq!(kind(bus, name)["gaps"], 1);
        assert_near(&kind(bus, name)["longest_gap_s"], gap_s, 0.001);
    }
    assert!(talon("decode --summary", log).stdout.contains("the clock steps back by 1.99"));

    for by_s in [-900.0, -0.5, 30.0, 1.7e9] {
        let log = general_status(2, 1.0, |time| time + if time > 0.505 { by_s } else { 0.0 });
        let bus = &summary(&log)["buses"][0];
        assert_near(&bus["clock_jumps"][0]["by_s"], by_s, 0.02);
        assert_near(&kind(bus, "status_general")["rate_hz"], 100.0, 1.0);
        assert_eq!(kind(bus, "status_general")["gaps"], 0, "{by_s}");
    }
}

#[test]
fn each_interface_is_summed_up_on_its_own_clock() {
    let whole = summary(include_str!("../inputs/two-clocks.log"));
    for bus in [&whole["buses"][0], &whole["buses"][1]] {
        assert_near(&bus["duration_s"], 0.29, 0.01);
        assert_near(&kind(bus, "status_general")["rate_hz"], 100.0, 0.1);
        assert!(
            kind(bus, "status_general")["gaps"] == 0 && bus["clock_jumps"] == json!([]),
            "{bus}"
        );
    }
    // One that falls silent long before the other ends has a gap.
    let log = general_status(1, 1.0, |time| time)
        + &general_status(4, 1.0, |time| time).replace("can0", "can1");
    assert_near(&kind(&summary(&log)["buses"][0], "status_general")["longest_gap_s"], 3.0, 0.02);
}

#[test]
fn periods_that_run_long_and_unevenly_are_no_gaps() {
    let log = general_status(3, 1.2, |time| time + 0.002 * (time * 1000.0).sin());
    assert_eq!(kind(&summary(&log)["buses"][0], "status_general")["gaps"], 0);
}
