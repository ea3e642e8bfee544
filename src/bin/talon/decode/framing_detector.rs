//! Works out each Talon's framing from a log, while the log streams past.

use std::collections::{HashMap, VecDeque};

use talon_srx::{Frame, Framing, decode};

use super::record::Record;
use crate::failure::tell;
use crate::target::FRAMINGS;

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
    /// Short of a version, only its second control frame tells 2019 from 2018.
    has_shown_2019: bool,
}

type DeviceKey = (Option<String>, u8);

/// Holds frames back, in order, until their Talon's framing shows or plainly will not.
#[derive(Default)]
pub struct FramingDetector {
    /// That of every Talon, if the user gave one.
    stated: Option<Framing>,
    devices: HashMap<DeviceKey, Device>,
    held: VecDeque<Record>,
    has_ended: bool,
}

impl FramingDetector {
    pub fn new(stated: Option<Framing>) -> Self {
        Self { stated, ..Self::default() }
    }

    pub fn push(&mut self, record: Record) {
        if let Some(key) = key_of(&record).filter(|_| self.stated.is_none()) {
            let found = record.frame().and_then(evidence);
            let device = self.devices.entry(key).or_default();
            device.frames_seen += 1;
            device.has_shown_2019 |= found.is_some_and(|(_, framing)| framing == Framing::Y2019);
            if found.map(|(basis, _)| basis) >= device.verdict.map(|(basis, _)| basis) {
                device.verdict = found;
            }
        }
        self.held.push_back(record);
    }

    /// No more evidence will come.
    pub fn end(&mut self) {
        self.has_ended = true;
    }

    /// The next record, and the framing to read it in if any knows it.
    pub fn pop(&mut self) -> Option<(Record, Option<Framing>)> {
        let next = self.held.front()?;
        let Some(key) = key_of(next).filter(|_| self.stated.is_none()) else {
            // The frame for the whole bus came with the 2018 framing.
            let framing = self.stated.or(known_frame(next).map(|_| Framing::Y2018));
            return Some((self.held.pop_front()?, framing));
        };
        let number = key.1;
        let device = self.devices.entry(key).or_default();
        let may_yet_show =
            !self.has_ended && device.frames_seen < PATIENCE_FRAMES && self.held.len() < MOST_HELD;
        if device.verdict.is_none() && may_yet_show {
            return None;
        }
        let &mut (basis, framing) = device.verdict.get_or_insert_with(|| {
            let text = "uses the 2016 framing, as nothing so far shows otherwise (--framing)";
            tell("assumed", format_args!("Talon {number} {text}"));
            (Basis::Nothing, Framing::Y2016)
        });
        let is_2019 = framing == Framing::Y2018 && basis < Basis::Version && device.has_shown_2019;
        Some((self.held.pop_front()?, Some(if is_2019 { Framing::Y2019 } else { framing })))
    }
}

fn known_frame(record: &Record) -> Option<&Frame> {
    let is_known = |frame: &&Frame| {
        FRAMINGS.iter().any(|&(_, framing)| decode::explain(frame, framing).is_some())
    };
    record.frame().filter(is_known)
}

fn key_of(record: &Record) -> Option<DeviceKey> {
    let device = decode::device(record.frame()?)?;
    known_frame(record).map(|_| (record.interface.clone(), device))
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
