//! Makes the files in `dbc/` from the layouts, and tests that they are current. To rewrite them:
//!
//!     UPDATE_DBC=1 cargo test --lib dbc

use std::fmt::Write;

use super::explain::{Listed, listed};
use super::field::Value;
use super::layout::Layout;
use super::{Dialect, MAX_DEVICE};
use crate::Framing;

const EXTENDED: u32 = 1 << 31;
const HEADER: &str = "VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: Host Talon\n";
const COMMENT: &str = "A message name ends in the device number. Positions are in native units and \
    velocities in native units per 100 ms: multiply a position by 8 where position_x8 is 1, and a \
    velocity by 4 where velocity_x4 is 1. The value of a P, I, D or F parameter is the gain x 2^22; \
    P, I and D are unsigned.";
const SCRAMBLES: &str = "4.x and 20.x to 22.x, with the layouts of 11.x. A real one scrambles its \
    status and sends 020401C0: of such a Talon, believe only status_version";
const UNITS: [(&str, &str); 5] =
    [("duration_ms", "ms"), ("_us", "us"), ("_amps", "A"), ("_volts", "V"), ("_celsius", "degC")];

fn write_message(text: &mut String, layout: &Listed, device: Option<u32>) {
    let Listed { name, id, len, .. } = *layout;
    let is_from_talon = name.starts_with("status") || name == "param_response";
    let (sender, receiver) = if is_from_talon { ("Talon", "Host") } else { ("Host", "Talon") };
    // Only two of its bytes are documented, and it has eight.
    let len = if name == "status_version" { 8 } else { len };
    let (id, suffix) = device.map_or((id, String::new()), |it| (id | it, format!("_{it}")));
    writeln!(text, "\nBO_ {} {name}{suffix}: {len} {sender}", id | EXTENDED).unwrap();
    let mut signals = Vec::from_iter((0..values(layout, 0).len()).map(|it| signal(layout, it)));
    signals.sort();
    signals.iter().for_each(|(_, it)| writeln!(text, " SG_ {it} {receiver}").unwrap());
}

fn values(layout: &Listed, word: u64) -> Vec<(&'static str, f64)> {
    let number = |(name, value)| match value {
        Value::Integer(value) => (name, value as f64),
        Value::Real(value) => (name, value),
    };
    layout.fields.of(word).into_iter().map(number).collect()
}

/// A field's first bit and its definition. They come from decoding each bit alone, so they are what
/// the decoder does, byte order and scale included.
fn signal(layout: &Listed, field: usize) -> (u32, String) {
    let (name, offset) = values(layout, 0)[field];
    // A DBC file numbers the bits of each byte from the least significant.
    let weight = |bit: u32| values(layout, (1_u64 << bit).swap_bytes())[field].1 - offset;
    let mut bits: Vec<_> = (0..64).filter(|bit| weight(*bit) != 0.0).collect();
    bits.sort_by(|a, b| weight(*a).abs().total_cmp(&weight(*b).abs()));
    let (least, most) = (bits[0], bits[bits.len() - 1]);
    let (start, order) = if most / 8 > least / 8 { (least, 1) } else { (most, 0) };
    let sign = if weight(most) < 0.0 { '-' } else { '+' };
    let factor = (weight(least) * 1e10).round() / 1e10;
    let name = if name == "whole_celsius" { "temperature_celsius" } else { name };
    let unit = UNITS.iter().find(|(ending, _)| name.ends_with(ending)).map_or("", |it| it.1);
    let width = bits.len();
    (start, format!("{name} : {start}|{width}@{order}{sign} ({factor},{offset}) [0|0] \"{unit}\""))
}

/// The whole bus is enabled by byte 0. One Talon's two bytes are 0, or else a roboRIO's token.
fn enable(dialect: &Dialect) -> Layout<u64> {
    let list: fn(&u64) -> _ = match dialect.enables_whole_bus() {
        true => |word| vec![("enable", Value::Integer((word >> 56) as i64))],
        false => |word| vec![("token", Value::Integer((word >> 48) as i64))],
    };
    let (id, len) = (dialect.enable_frame(0).id(), dialect.enable_frame(0).data().len() as u8);
    Layout { name: "enable", id, len, read: |word| word, write: |word| *word, list }
}

fn file(dialect: &Dialect, firmware: &str) -> String {
    let (mut text, enable) = (HEADER.to_owned(), enable(dialect));
    let mut layouts = Vec::from_iter(dialect.layouts());
    layouts.retain(|it| it.name != "status_version" || dialect.framing != Framing::Y2016);
    match dialect.enables_whole_bus() {
        true => write_message(&mut text, &listed(&enable), None),
        false => layouts.insert(0, listed(&enable)),
    }
    let devices = 0..=u32::from(MAX_DEVICE);
    for device in devices.clone() {
        layouts.iter().for_each(|layout| write_message(&mut text, layout, Some(device)));
    }
    writeln!(text, "\nCM_ \"CTRE Talon SRX, firmware {firmware}. {COMMENT}\";").unwrap();
    if let Some(added) = dialect.added_ms.filter(|_| dialect.has_executer) {
        let labels: String = (0..).zip(added).map(|(raw, ms)| format!("{raw} \"{ms}\" ")).collect();
        for id in devices.map(|device| dialect.point.id | device | EXTENDED) {
            writeln!(text, "VAL_ {id} added_ms {labels};").unwrap();
        }
    }
    text
}

#[test]
fn the_files_are_current() {
    for (framing, firmware) in [
        (Framing::Y2016, "2.x and 10.x"),
        (Framing::Y2018, "3.x and 11.x"),
        (Framing::Y2019, SCRAMBLES),
    ] {
        let path = format!("{}/dbc/talon-srx-{framing}.dbc", env!("CARGO_MANIFEST_DIR"));
        let text = file(framing.dialect(), firmware);
        if std::env::var_os("UPDATE_DBC").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        let is_current = std::fs::read_to_string(&path).unwrap().lines().eq(text.lines());
        assert!(is_current, "{path} is out of date; run `UPDATE_DBC=1 cargo test --lib dbc`");
    }
}
