//! What a capture shows of one bus.

use std::collections::BTreeMap;

use talon_srx::decode::{self, Explained};
use talon_srx::{Frame, Framing};

use super::rhythm::Rhythm;
use super::talon::TalonSummary;
use crate::decode::record::{Content, Record};
use crate::decode::trouble::Problem;

/// The peak load is that of the busiest stretch of this length.
pub const PEAK_WINDOW_S: f64 = 0.1;

#[derive(Default)]
pub struct BusSummary {
    pub frames: u64,
    pub talons: BTreeMap<u8, TalonSummary>,
    /// The frame that enables every device.
    pub enable: Rhythm,
    /// Frames of other devices, by the type and the maker in FRC's identifiers, and the number.
    pub others: BTreeMap<(u8, u8, u8), u64>,
    /// When each first came, and how often.
    pub problems: BTreeMap<Problem, (Option<f64>, u64)>,
    busy_s: f64,
    /// The number of the present window, and how long the bus has been busy in it.
    window: (u64, f64),
    busiest_window_s: f64,
}

impl BusSummary {
    pub fn add(
        &mut self,
        record: &Record,
        explained: Option<(Framing, &Explained)>,
        time: Option<f64>,
    ) {
        let (is_extended, bytes) = match &record.content {
            Content::Frame(frame) => {
                self.add_frame(frame, explained, time);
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

    fn add_frame(
        &mut self,
        frame: &Frame,
        explained: Option<(Framing, &Explained)>,
        time: Option<f64>,
    ) {
        match (decode::device(frame), explained) {
            (Some(device), Some((framing, explained))) => {
                self.talons.entry(device).or_default().add(frame, framing, explained, time);
            }
            (Some(device), None) => {
                let kinds = &mut self.talons.entry(device).or_default().kinds;
                kinds.entry(unknown_kind(frame)).or_default().add(time);
            }
            (None, Some(_)) => self.enable.add(time),
            (None, None) => {
                let [kind, maker, _, number] = frame.id().to_be_bytes();
                *self.others.entry((kind, maker, number & DEVICE_BITS as u8)).or_default() += 1;
            }
        }
    }
}

const DEVICE_BITS: u32 = 0x3F;

/// A name for a kind of Talon frame that we have no layout for: its identifier and its length.
pub fn unknown_kind(frame: &Frame) -> String {
    format!("{:08X}[{}]", frame.id() & !DEVICE_BITS, frame.data().len())
}
