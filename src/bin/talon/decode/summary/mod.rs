//! `talon decode --summary`

mod bus;
mod clock;
mod report;
mod rhythm;
mod talon;

use std::collections::BTreeMap;

use serde_json::json;

use self::bus::BusSummary;
use self::clock::Clock;
use self::report::Report;
use super::{known::Known, record::Record};
use crate::failure::{Failure, show};

const NO_TIMES: &str =
    "no rates, load or gaps: they need times that run forward, as from `candump -L`";

#[derive(Default)]
pub struct Summary {
    clock: Clock,
    buses: BTreeMap<Option<String>, BusSummary>,
}

impl Summary {
    pub fn add(&mut self, record: &Record, known: Option<&Known>) {
        let time = self.clock.read(record);
        self.buses.entry(record.interface.clone()).or_default().add(record, known, time);
    }

    pub fn print(&self, as_json: bool) -> Result<(), Failure> {
        let duration_s = self.clock.duration_s();
        let heading = duration_s.map_or(NO_TIMES.into(), |seconds| {
            format!("{seconds:.3} s captured; times count from the first frame")
        });
        let mut report = Report { lines: vec![heading], end_s: duration_s };
        let buses = self.buses.iter().map(|(name, bus)| report.bus(name.as_deref(), bus));
        let json =
            json!({ "duration_s": duration_s.map(report::tidy), "buses": Vec::from_iter(buses) });
        if as_json { show(json) } else { show(report.lines.join("\n")) }
    }
}
