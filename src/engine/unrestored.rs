//! The borrowed settings that could not be put back when their Talons were closed.

use std::collections::{BTreeMap, BTreeSet};

use super::Engine;
use crate::error::require;
use crate::wire::Param;
use crate::{Error, Result};

/// Their names, by CAN ID. Opening a Talon again mends nothing, since the old values are forgotten.
#[derive(Default)]
pub(super) struct Unrestored(BTreeMap<u8, BTreeSet<String>>);

impl Unrestored {
    pub fn add(&mut self, device: u8, params: impl Iterator<Item = Param>) {
        for param in params {
            self.0.entry(device).or_default().insert(name_of(param));
        }
    }

    /// It is the first Talon's, and names the others too.
    fn error(&self) -> Option<Error> {
        let list = |names: &BTreeSet<String>| Vec::from_iter(names.iter().cloned()).join(" and ");
        let mut talons = self.0.iter();
        let (&device, names) = talons.next()?;
        let mut settings = list(names);
        for (other, names) in talons {
            settings += &format!(", and Talon {other} in {}", list(names));
        }
        Some(Error::NotRestored { device, settings })
    }
}

fn name_of(param: Param) -> String {
    match (param, param.slot()) {
        (_, Some((slot, _))) => format!("slot {}", slot.number()),
        (Param::Deadband, _) => "the deadband".into(),
        (Param::SoftLimitEnabled(direction), _) => format!("the {direction} soft limit"),
        (Param::Period(_), _) => "a status period".into(),
        _ => format!("{param:?}"),
    }
}

impl Engine {
    /// Whether every Talon has been closed, and has confirmed the settings that were put back.
    pub fn require_all_restored(&self) -> Result<()> {
        if let Some(device) = self.devices.first() {
            self.halt.require_alive(device.number)?;
        }
        require(
            self.devices.is_empty() && self.openings.is_empty(),
            "a Talon of this bus is still open; drop it, with its axes and runs, and then close the bus",
        )?;
        self.unrestored.error().map_or(Ok(()), Err)
    }
}
