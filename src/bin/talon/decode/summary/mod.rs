//! `talon decode --summary`

mod bus;
mod clock;
mod report;
mod rhythm;
mod talon;

use std::collections::BTreeMap;

use serde_json::json;
use talon_srx::Framing;
use talon_srx::decode::Explained;

use self::bus::BusSummary;
pub use self::bus::unknown_kind;
use self::clock::Clock;
use super::record::Record;
use crate::failure::{Failure, show};

#[derive(Default)]
pub struct Summary {
    clock: Clock,
    buses: BTreeMap<Option<String>, BusSummary>,
}

impl Summary {
    pub fn add(&mut self, record: &Record, explained: Option<(Framing, &Explained)>) {
        let time = self.clock.read(record);
        self.buses.entry(record.interface.clone()).or_default().add(record, explained, time);
    }

    pub fn print(&self, as_json: bool) -> Result<(), Failure> {
        let duration_s = self.clock.duration_s();
        let buses =
            self.buses.iter().map(|(name, bus)| report::of_bus(name.as_deref(), bus, duration_s));
        if as_json {
            let buses: Vec<_> = buses.map(|report| report.json).collect();
            return show(json!({ "duration_s": duration_s.map(report::tidy), "buses": buses }));
        }
        show(match duration_s {
            Some(seconds) => format!("{seconds:.3} s captured; times count from the first frame"),
            None => {
                "no rates, load or gaps: they need times that run forward, as from `candump -L`"
                    .into()
            }
        })?;
        buses.flat_map(|report| report.lines).try_for_each(show)
    }
}
