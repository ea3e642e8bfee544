//! Works out each Talon's framing from a log, while the log streams past.

use std::collections::{HashMap, VecDeque};

use talon_srx::{Frame, Framing, decode};

use crate::candump::Entry;
use crate::failure::tell;

/// 2018 firmware gives itself away every 160 ms, in which it sends about 30 frames.
const PATIENCE_FRAMES: usize = 64;
/// So that one stray frame does not hold up a busy bus for long.
const MOST_HELD: usize = 1024;

/// What a framing was judged by, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Basis {
    Nothing,
    /// A 2018 host may use the 2016 control identifier for something else.
    Host2016,
    Host2018,
    TalonsFrame,
    Version,
}

#[derive(Default)]
struct Device {
    verdict: Option<(Basis, Framing)>,
    frames_seen: usize,
}

type DeviceKey = (Option<String>, u8);

/// Holds frames back, in order, until their Talon's framing shows or plainly will not.
#[derive(Default)]
pub struct FramingDetector {
    devices: HashMap<DeviceKey, Device>,
    held: VecDeque<Entry>,
    has_ended: bool,
}

impl FramingDetector {
    pub fn push(&mut self, entry: Entry) {
        if let Some(key) = key_of(&entry) {
            let found = evidence(&entry.frame);
            let device = self.devices.entry(key).or_default();
            device.frames_seen += 1;
            if found.map(|(basis, _)| basis) >= device.verdict.map(|(basis, _)| basis) {
                device.verdict = found;
            }
        }
        self.held.push_back(entry);
    }

    /// No more evidence will come.
    pub fn end(&mut self) {
        self.has_ended = true;
    }

    pub fn pop(&mut self) -> Option<(Entry, Framing)> {
        let Some(key) = key_of(self.held.front()?) else {
            // Only the 2018 framing has a frame for the whole bus.
            return Some((self.held.pop_front()?, Framing::Y2018));
        };
        let number = key.1;
        let device = self.devices.entry(key).or_default();
        let may_yet_show =
            !self.has_ended && device.frames_seen < PATIENCE_FRAMES && self.held.len() < MOST_HELD;
        if device.verdict.is_none() && may_yet_show {
            return None;
        }
        let &mut (_, framing) = device.verdict.get_or_insert_with(|| {
            let text = "uses the 2016 framing, as nothing so far shows otherwise (--framing)";
            tell("assumed", format_args!("Talon {number} {text}"));
            (Basis::Nothing, Framing::Y2016)
        });
        Some((self.held.pop_front()?, framing))
    }
}

fn key_of(entry: &Entry) -> Option<DeviceKey> {
    Some((entry.interface.clone(), decode::device(&entry.frame)?))
}

fn evidence(frame: &Frame) -> Option<(Basis, Framing)> {
    let framing = decode::framing_hint(frame)?;
    let name = decode::explain(frame, framing)?.name();
    let basis = if decode::firmware(frame).is_some() {
        Basis::Version
    } else if name.starts_with("status") || name == "param_response" {
        Basis::TalonsFrame
    } else if framing == Framing::Y2016 {
        Basis::Host2016
    } else {
        Basis::Host2018
    };
    Some((basis, framing))
}
