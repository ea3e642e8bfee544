//! What a capture shows of one Talon.

use std::collections::BTreeMap;

use talon_srx::{Firmware, Framing, decode::Value};

use super::rhythm::Rhythm;
use crate::decode::known::{Known, SCRAMBLED};

/// So that a Talon that resets all day does not fill the memory, or the screen.
const MOST_RESETS_LISTED: usize = 20;

#[derive(Default)]
pub struct TalonSummary {
    pub framing: Option<Framing>,
    pub firmware: Option<Firmware>,
    pub scrambles: bool,
    pub kinds: BTreeMap<String, Rhythm>,
    /// The lowest and the highest.
    pub bus_volts: Option<(f64, f64)>,
    pub reset_count: u64,
    /// When it sent its start-up frame, which it does once after each boot.
    pub resets: Vec<Option<f64>>,
    /// When each flag was first set, and in how many frames.
    pub faults: BTreeMap<&'static str, (Option<f64>, u64)>,
}

impl TalonSummary {
    pub fn add(&mut self, known: &Known, time: Option<f64>) {
        let Known { kind, framing, firmware, ref fields, .. } = *known;
        (self.framing, self.firmware) = (Some(framing), firmware.or(self.firmware));
        self.scrambles |= fields.contains(&SCRAMBLED);
        if kind == "status_startup" {
            self.reset_count += 1;
            self.resets.extend((self.resets.len() < MOST_RESETS_LISTED).then_some(time));
        }
        for &(name, value) in fields {
            match value {
                Value::Integer(1..) if name.starts_with("fault") || name.starts_with("sticky") => {
                    self.faults.entry(name).or_insert((time, 0)).1 += 1;
                }
                Value::Real(volts) if name == "bus_volts" => {
                    let (low, high) = self.bus_volts.unwrap_or((volts, volts));
                    self.bus_volts = Some((low.min(volts), high.max(volts)));
                }
                _ => {}
            }
        }
        self.kinds.entry(kind.to_owned()).or_default().add(time);
    }
}

/// Whether frames of this kind should go on coming, so that a pause in them is a gap.
pub fn is_periodic(kind: &str) -> bool {
    let is_announcement = ["status_startup", "status_version"].contains(&kind);
    ["status", "control", "enable"].iter().any(|start| kind.starts_with(start)) && !is_announcement
}
