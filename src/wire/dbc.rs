//! Makes the files in `dbc/` from the layouts, and tests that they are current. To rewrite them:
//!
//!     UPDATE_DBC=1 cargo test --lib dbc

use std::fmt::Write;

use super::field::Value;
use super::layout::Layout;
use super::{Dialect, MAX_DEVICE, y2016, y2018};
use crate::Framing;

const EXTENDED: u32 = 1 << 31;
const HEADER: &str = "VERSION \"\"\n\nNS_ :\n\nBS_:\n\nBU_: Host Talon\n";
const COMMENT: &str = "A message name ends in the device number. Positions are in native units and \
    velocities in native units per 100 ms: multiply a position by 8 where position_x8 is 1, and a \
    velocity by 4 where velocity_x4 is 1. The value of a P, I, D or F parameter is the gain x 2^22; \
    P, I and D are unsigned.";
const UNITS: [(&str, &str); 5] =
    [("duration_ms", "ms"), ("_us", "us"), ("_amps", "A"), ("_volts", "V"), ("_celsius", "degC")];

/// The sender, and the receiver.
type Route = (&'static str, &'static str);
const TO_TALON: Route = ("Host", "Talon");
const TO_HOST: Route = ("Talon", "Host");

struct Message {
    name: &'static str,
    id: u32,
    len: u8,
    route: Route,
    signals: Vec<String>,
}

impl Message {
    fn of<M>(layout: &Layout<M>, route: Route) -> Self {
        let mut signals: Vec<_> =
            (0..values(layout, 0).len()).map(|it| signal(layout, it)).collect();
        signals.sort();
        let signals = signals.into_iter().map(|(_, signal)| signal).collect();
        Self { name: layout.name, id: layout.id, len: layout.len, route, signals }
    }

    fn write(&self, text: &mut String, id: u32, suffix: &str) {
        let Self { name, len, route: (sender, receiver), .. } = self;
        writeln!(text, "\nBO_ {} {name}{suffix}: {len} {sender}", id | EXTENDED).unwrap();
        self.signals.iter().for_each(|it| writeln!(text, " SG_ {it} {receiver}").unwrap());
    }
}

fn values<M>(layout: &Layout<M>, word: u64) -> Vec<(&'static str, f64)> {
    let number = |(name, value)| match value {
        Value::Integer(value) => (name, value as f64),
        Value::Real(value) => (name, value),
    };
    (layout.list)(&(layout.read)(word)).into_iter().map(number).collect()
}

/// A field's first bit and its definition. They come from decoding each bit alone, so they are what
/// the decoder does, byte order and scale included.
fn signal<M>(layout: &Layout<M>, field: usize) -> (u32, String) {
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

/// Those that each device has.
fn messages(dialect: &Dialect) -> Vec<Message> {
    let enable = dialect.enable_frame(0);
    let enable =
        Message { name: "enable", id: enable.id(), len: 2, route: TO_TALON, signals: Vec::new() };
    // Only two of its bytes are documented, and it has eight.
    let version = Message { len: 8, ..Message::of(&y2018::frames::VERSION, TO_HOST) };
    let messages = [
        (!dialect.enables_whole_bus()).then_some(enable),
        Some(Message::of(&dialect.control, TO_TALON)),
        dialect.second_control.as_ref().map(|it| Message::of(it, TO_TALON)),
        dialect.has_executer.then(|| Message::of(&dialect.point, TO_TALON)),
        dialect.clear_flags.as_ref().map(|it| Message::of(it, TO_TALON)),
        Some(Message::of(&dialect.param_set, TO_TALON)),
        Some(Message::of(&dialect.param_request, TO_TALON)),
        Some(Message::of(&dialect.param_response, TO_HOST)),
        Some(Message::of(&dialect.general, TO_HOST)),
        Some(Message::of(&dialect.feedback, TO_HOST)),
        dialect.encoder.as_ref().map(|it| Message::of(it, TO_HOST)),
        Some(Message::of(&dialect.analog, TO_HOST)),
        Some(Message::of(&y2016::frames::STARTUP, TO_HOST)),
        dialect.pulse_width.as_ref().map(|it| Message::of(it, TO_HOST)),
        Some(Message::of(&dialect.profile, TO_HOST)),
        dialect.targets.as_ref().map(|it| Message::of(it, TO_HOST)),
        dialect.closed_loop.as_ref().map(|it| Message::of(it, TO_HOST)),
        (dialect.framing != Framing::Y2016).then_some(version),
    ];
    messages.into_iter().flatten().collect()
}

fn file(dialect: &Dialect, firmware: &str) -> String {
    let (mut text, messages) = (HEADER.to_owned(), messages(dialect));
    if dialect.enables_whole_bus() {
        let signals = vec!["enable : 7|8@0+ (1,0) [0|0] \"\"".into()];
        let id = dialect.enable_frame(0).id();
        Message { name: "enable", id, len: 8, route: TO_TALON, signals }.write(&mut text, id, "");
    }
    let devices = 0..=u32::from(MAX_DEVICE);
    for device in devices.clone() {
        messages.iter().for_each(|it| it.write(&mut text, it.id | device, &format!("_{device}")));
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
        (Framing::Y2019, "4.x and 20.x to 22.x, whose layouts are inferred from those of 11.x"),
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
