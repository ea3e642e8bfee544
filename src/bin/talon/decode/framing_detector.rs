//! Works out each Talon's framing, and whether it scrambles its status, while a log streams past.

use std::collections::{HashMap, VecDeque};

use talon_srx::{Frame, Framing, decode};

use super::known::{Known, is_from_talon};
use super::record::Record;
use crate::failure::tell;
use crate::target::FRAMINGS;

/// 2018 firmware gives itself away every 160 ms, in which it sends about 30 frames.
const FRAMES_TO_DECIDE: usize = 64;
/// So that one stray frame does not hold up a busy bus for long.
const MOST_HELD: usize = 1024;

const SCRAMBLES: &str = "has firmware that scrambles its status, so no position, current, voltage \
                         or fault is shown; the remedy is Phoenix or firmware 11.x (see docs/get-firmware.md)";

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

#[derive(Default, Clone, Copy)]
struct Device {
    verdict: Option<(Basis, Framing)>,
    frames_seen: usize,
    /// Short of a version, only its second control frame tells 2019 from 2018.
    has_shown_2019: bool,
    /// Known from its general status, or from the frame that comes in place of that.
    scrambles: Option<bool>,
    is_told_of: bool,
}

type DeviceKey = (Option<String>, u8);

/// Holds frames back, in order, until their Talon's framing shows or plainly will not.
#[derive(Default)]
pub struct FramingDetector {
    /// That of every Talon, if the user gave one.
    pub stated: Option<Framing>,
    devices: HashMap<DeviceKey, Device>,
    held: VecDeque<Record>,
    /// No more evidence will come.
    pub has_ended: bool,
}

impl FramingDetector {
    pub fn push(&mut self, record: Record) {
        if let Some((key, kind)) = key_of(&record) {
            let device = self.devices.entry(key).or_default();
            device.frames_seen += 1;
            match kind {
                "status_scrambled" => device.scrambles = Some(true),
                "status_general" => _ = device.scrambles.get_or_insert(false),
                _ => {}
            }
            let found = record.frame().and_then(evidence);
            device.has_shown_2019 |= found.is_some_and(|(_, framing)| framing == Framing::Y2019);
            if found.map(|(basis, _)| basis) >= device.verdict.map(|(basis, _)| basis) {
                device.verdict = found;
            }
        }
        self.held.push_back(record);
    }

    /// The next record, and what is known of it.
    pub fn pop(&mut self) -> Option<(Record, Option<Known>)> {
        let (framing, scrambles) = match key_of(self.held.front()?) {
            Some((key, _)) => self.judge(key)?,
            // The frame for the whole bus came with the 2018 framing.
            None => (Framing::Y2018, false),
        };
        let (record, framing) = (self.held.pop_front()?, self.stated.unwrap_or(framing));
        let known = record.frame().and_then(|frame| Known::of(frame, framing, scrambles));
        Some((record, known))
    }

    /// A Talon's framing, and whether it scrambles. None while its next frames may yet show that.
    fn judge(&mut self, key: DeviceKey) -> Option<(Framing, bool)> {
        let mut device = *self.devices.get(&key)?;
        let has_framing = self.stated.is_some() || device.verdict.is_some();
        let is_plain = self.stated == Some(Framing::Y2016);
        let is_settled = is_plain || has_framing && device.scrambles.is_some();
        let may_yet_show = device.frames_seen < FRAMES_TO_DECIDE && self.held.len() < MOST_HELD;
        if !is_settled && may_yet_show && !self.has_ended {
            return None;
        }
        let (basis, framing) = *device.verdict.get_or_insert_with(|| self.guess(&key));
        let is_2019 = framing == Framing::Y2018 && basis < Basis::Version && device.has_shown_2019;
        // With no general status to show otherwise, the versions that scramble are taken to.
        let scrambles =
            device.scrambles.unwrap_or((basis, framing) == (Basis::Version, Framing::Y2019));
        if scrambles && !std::mem::replace(&mut device.is_told_of, true) {
            tell("warning", format_args!("Talon {} {SCRAMBLES}", key.1));
        }
        self.devices.insert(key, device);
        Some((if is_2019 || scrambles { Framing::Y2019 } else { framing }, scrambles))
    }

    /// One host usually speaks one framing to all its Talons.
    fn guess(&self, (bus, number): &DeviceKey) -> (Basis, Framing) {
        let others = self.devices.iter().filter(|((own, _), _)| own == bus);
        let shown = others.filter_map(|(_, it)| it.verdict.filter(|it| it.0 > Basis::Nothing));
        let is_later = shown.map(|(_, framing)| framing != Framing::Y2016).min() == Some(true);
        let (framing, reason) = match is_later {
            true => (Framing::Y2018, "no other Talon on its bus has an earlier one"),
            false => (Framing::Y2016, "nothing so far shows otherwise"),
        };
        if self.stated.is_none() {
            let text = format!("Talon {number} uses the {framing} framing, as {reason}");
            tell("assumed", text + " (--framing)");
        }
        (Basis::Nothing, framing)
    }
}

/// Whose frame it is and its kind, if any framing knows it.
fn key_of(record: &Record) -> Option<(DeviceKey, &'static str)> {
    let frame = record.frame().filter(|frame| decode::device(frame).is_some())?;
    let known = FRAMINGS.iter().find_map(|&(_, framing)| decode::explain(frame, framing))?;
    Some(((record.interface.clone(), known.device()?), known.name()))
}

fn evidence(frame: &Frame) -> Option<(Basis, Framing)> {
    let framing = decode::framing_hint(frame)?;
    let basis = match decode::explain(frame, framing)?.name() {
        _ if decode::firmware(frame).is_some() => Basis::Version,
        kind if is_from_talon(kind) => Basis::TalonsFrame,
        _ if framing == Framing::Y2016 => Basis::Host2016,
        _ => Basis::Host2018,
    };
    Some((basis, framing))
}
