//! What a capture shows of one bus.

use std::collections::BTreeMap;

use talon_srx::{Frame, decode};

use super::clock::Clock;
use super::rhythm::Rhythm;
use super::talon::TalonSummary;
use crate::decode::known::{Known, unknown_kind};
use crate::decode::record::{Content, Record};
use crate::decode::trouble::Problem;

/// The maker, in FRC's identifiers.
pub const CTRE: u8 = 4;
/// The peak load is that of the busiest stretch of this length.
pub const PEAK_WINDOW_S: f64 = 0.1;

#[derive(Default)]
pub struct BusSummary {
    pub clock: Clock,
    pub frames: u64,
    pub talons: BTreeMap<u8, TalonSummary>,
    /// The frame that enables every device.
    pub enable: Rhythm,
    /// Frames of other devices, by the type and the maker in FRC's identifiers, and the number.
    pub others: BTreeMap<(u8, u8, u8), u64>,
    pub diagnostics: u64,
    /// When each first came, and how often.
    pub problems: BTreeMap<Problem, (Option<f64>, u64)>,
    busy_s: f64,
    /// The number of the present window, and how long the bus has been busy in it.
    window: (u64, f64),
    busiest_window_s: f64,
}

impl BusSummary {
    pub fn add(&mut self, record: &Record, known: Option<&Known>) {
        let time = self.clock.read(record);
        let (is_extended, bytes) = match &record.content {
            Content::Frame(frame) => {
                self.add_frame(frame, known, time);
                (true, frame.data().len())
            }
            &Content::Other { is_extended, bytes } => (is_extended, bytes),
            Content::Trouble(trouble) => {
                let dropped = trouble.counts.iter().find(|(name, _)| *name == "frames");
                for &problem in &trouble.problems {
                    let (_, count) = self.problems.entry(problem).or_insert((time, 0));
                    *count = count.saturating_add(dropped.map_or(1, |&(_, frames)| frames));
                }
                return;
            }
        };
        // At the Talon's 1 Mbit/s, with a usual number of stuff bits and the pause after a frame.
        let wire_s = (if is_extended { 71.0 } else { 49.0 } + 9.0 * bytes as f64) / 1e6;
        let window = (time.unwrap_or(0.0) / PEAK_WINDOW_S) as u64;
        self.window = (window, wire_s + if window == self.window.0 { self.window.1 } else { 0.0 });
        self.busiest_window_s = self.busiest_window_s.max(self.window.1);
        self.busy_s += wire_s;
        self.frames += 1;
    }

    /// The mean and the peak, in percent.
    pub fn load(&self, duration_s: f64) -> (f64, f64) {
        let mean = 100.0 * self.busy_s / duration_s;
        (mean, f64::max(mean, 100.0 * self.busiest_window_s / PEAK_WINDOW_S))
    }

    fn add_frame(&mut self, frame: &Frame, known: Option<&Known>, time: Option<f64>) {
        let [kind, maker, api, low] = frame.id().to_be_bytes();
        match (decode::device(frame), known) {
            (Some(device), Some(known)) => self.talons.entry(device).or_default().add(known, time),
            (Some(device), None) => {
                let kinds = &mut self.talons.entry(device).or_default().kinds;
                kinds.entry(unknown_kind(frame, device)).or_default().add(time);
            }
            (None, Some(_)) => self.enable.add(time),
            // F900 and F940 are followed by an address, so they would add devices that are not there.
            (None, None) if (maker, api) == (CTRE, 0xF9) && low < 0x80 => self.diagnostics += 1,
            (None, None) => *self.others.entry((kind, maker, low & 0x3F)).or_default() += 1,
        }
    }
}
