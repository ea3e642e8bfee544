//! The DBC files decode the vectors, and describe every device alike.

use std::collections::{BTreeMap, HashMap};

use crate::vector_support::{TOLERANCE, vectors};
use talon_srx::Frame;

const EXTENDED: u32 = 1 << 31;
const BUS_WIDE_ENABLE: u32 = 0x0004_01BF;

#[derive(Debug, Default, PartialEq)]
struct Message {
    name: String,
    signals: Vec<String>,
    /// The labels of `added_ms`, the only signal that has any.
    labels: Vec<f64>,
}

fn messages(framing: &str) -> BTreeMap<u32, Message> {
    let path = format!("{}/dbc/talon-srx-{framing}.dbc", env!("CARGO_MANIFEST_DIR"));
    let mut messages = BTreeMap::<u32, Message>::new();
    let mut id = 0;
    for line in std::fs::read_to_string(path).unwrap().lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if let ["BO_" | "VAL_", number, ..] = words[..] {
            id = number.parse::<u32>().unwrap() ^ EXTENDED;
        }
        match words[..] {
            ["BO_", _, name, ..] => messages.entry(id).or_default().name = name.replace(':', ""),
            ["SG_", ..] => messages.entry(id).or_default().signals.push(line.to_owned()),
            ["VAL_", ..] => {
                let labels = line.split('"').skip(1).step_by(2).map(|label| label.parse().unwrap());
                messages.entry(id).or_default().labels = labels.collect();
            }
            _ => {}
        }
    }
    messages
}

/// Reads a line such as `SG_ bus_volts : 55|8@0+ (0.05,4)` from the data.
fn signal<'a>(line: &'a str, data: &[u8]) -> (&'a str, f64) {
    let words: Vec<_> =
        line.split([' ', ':', '|', '@', '(', ',', ')']).filter(|w| !w.is_empty()).collect();
    let [_, name, start, length, kind, factor, offset, ..] = words[..] else { panic!("{line}") };
    let [start, length] = [start, length].map(|number| number.parse::<u32>().unwrap());
    let [factor, offset] = [factor, offset].map(|number| number.parse::<f64>().unwrap());
    let mut bytes = [0; 8];
    bytes[..data.len()].copy_from_slice(data);
    let at_top = if kind.starts_with('0') {
        u64::from_be_bytes(bytes) << (start / 8 * 8 + 7 - start % 8)
    } else {
        u64::from_le_bytes(bytes) << (64 - start - length)
    };
    let raw = if kind.ends_with('-') {
        (at_top.cast_signed() >> (64 - length)) as f64
    } else {
        (at_top >> (64 - length)) as f64
    };
    (name, raw * factor + offset)
}

/// Applies what a DBC file cannot express and states in its comment.
fn reading(name: &str, signals: &HashMap<&str, f64>, message: &Message) -> f64 {
    let value = signals[name];
    let is_set = |flag| signals.get(flag) == Some(&1.0);
    match (name, signals.get("param").map(|&param| param as u32)) {
        ("position" | "active_position", _) if is_set("position_x8") => value * 8.0,
        ("velocity" | "active_velocity", _) if is_set("velocity_x4") => value * 4.0,
        ("added_ms", _) => message.labels[value as usize],
        ("value", Some(1..=3 | 11..=13 | 310..=312)) => {
            value.rem_euclid(2_f64.powi(32)) / 2_f64.powi(22)
        }
        ("value", Some(4 | 14 | 313)) => value / 2_f64.powi(22),
        _ => value,
    }
}

#[test]
fn the_vectors_decode() {
    for (framing, source) in [("2016", "2016"), ("2018", "2018"), ("2019", "2018")] {
        let messages = messages(framing);
        // The 2019 framing has no published point frame.
        let has = |kind: &str| framing != "2019" || kind != "point";
        assert_eq!(messages.values().any(|message| message.name == "point_0"), has("point"));
        for vector in vectors(source).into_iter().filter(|vector| has(&vector.kind)) {
            let frame: Frame = vector.frame.parse().unwrap();
            let message = &messages[&frame.id()];
            let signals = message.signals.iter().map(|line| signal(line, frame.data())).collect();
            for (name, expected) in &vector.columns {
                if name == "device" {
                    assert_eq!(message.name, format!("{}_{expected}", vector.kind));
                } else {
                    let actual = reading(name, &signals, message);
                    assert!((actual - expected).abs() < TOLERANCE, "{name} in {frame}");
                }
            }
        }
    }
}

#[test]
fn every_device_has_the_messages_of_device_0() {
    for framing in ["2016", "2018", "2019"] {
        let mut messages = messages(framing);
        messages.remove(&BUS_WIDE_ENABLE);
        let originals: Vec<_> = messages.iter().filter(|&(id, _)| id % 64 == 0).collect();
        assert_eq!(messages.len(), originals.len() * 63);
        for (id, original) in originals {
            for device in 1..63 {
                let copy = &messages[&(id + device)];
                assert_eq!(copy.name, original.name.replace("_0", &format!("_{device}")));
                assert_eq!((&copy.signals, &copy.labels), (&original.signals, &original.labels));
            }
        }
    }
}

#[test]
fn the_enable_frames_have_their_bits() {
    for (framing, id, data, expected) in [
        ("2016", 0x0204_0003, &[0x12, 0x34][..], ("token", 4660.0)),
        ("2018", BUS_WIDE_ENABLE, &[1, 0], ("enable", 1.0)),
        ("2019", BUS_WIDE_ENABLE, &[0, 0], ("enable", 0.0)),
    ] {
        let messages = messages(framing);
        let [line] = &messages[&id].signals[..] else { panic!("{framing}") };
        assert_eq!(signal(line, data), expected);
    }
}
