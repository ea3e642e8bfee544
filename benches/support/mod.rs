//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses its own part")]

pub mod recipe;

use std::time::Duration;

use talon_srx::{Bus, Gains, Point, Profile, Slot, Talon, TalonOptions};

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn in_ms(span: Duration) -> f64 {
    span.as_secs_f64() * 1e3
}

pub fn open(bus: &Bus, device: u8) -> Talon {
    open_with(bus, device, TalonOptions::new())
}

pub fn open_with(bus: &Bus, device: u8, options: TalonOptions) -> Talon {
    let talon = bus.talon_with(device, options).unwrap();
    talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() }).unwrap();
    talon
}

/// Gives an output from its first point on.
pub fn creeping_point(index: u32, duration_ms: u32) -> Point {
    Point::native(index as i32 + 1, 100, duration_ms)
}

pub fn creep(points: u32, duration_ms: u32) -> Profile {
    let stop = Point::native(points as i32, 0, duration_ms);
    Profile::new((0..points - 1).map(|index| creeping_point(index, duration_ms)).chain([stop]))
        .unwrap()
}
