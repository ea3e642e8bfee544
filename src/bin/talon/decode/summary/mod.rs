//! `talon decode --summary`

mod bus;
mod clock;
mod report;
mod rhythm;
mod talon;

use std::collections::BTreeMap;

use serde_json::json;

use self::bus::BusSummary;
use self::clock::Timing;
use self::report::Report;
use super::{known::Known, record::Record};
use crate::failure::{Failure, show};

/// Interfaces whose first frames are this close were captured together, so one that ends this much
/// before another fell silent.
const TOGETHER_S: f64 = 1.0;

#[derive(Default)]
pub struct Summary {
    buses: BTreeMap<Option<String>, BusSummary>,
}

impl Summary {
    pub fn add(&mut self, record: &Record, known: Option<&Known>) {
        self.buses.entry(record.interface.clone()).or_default().add(record, known);
    }

    /// Each interface has its own clock, since two adapters' need not agree.
    fn timing_of(&self, bus: &BusSummary) -> Option<Timing> {
        let own = bus.clock.timing()?;
        let began_with_it = |other: &&BusSummary| {
            other.clock.start.zip(bus.clock.start).is_some_and(|(a, b)| (a - b).abs() < TOGETHER_S)
        };
        let others = self.buses.values().filter(began_with_it).filter_map(|it| it.clock.timing());
        let longest_s = others.map(|timing| timing.duration_s).fold(0.0, f64::max);
        let fell_silent = longest_s > own.duration_s + TOGETHER_S;
        Some(if fell_silent { Timing { duration_s: longest_s, ..own } } else { own })
    }

    pub fn print(&self, as_json: bool) -> Result<(), Failure> {
        let timings = self.buses.values().filter_map(|bus| bus.clock.timing());
        let duration_s = timings.map(|timing| timing.duration_s).reduce(f64::max);
        let heading = duration_s.map_or(report::NO_TIMES.into(), |seconds| {
            format!("{seconds:.3} s captured; times count from each interface's first frame")
        });
        let mut report = Report { lines: vec![heading], timing: None };
        let mut buses = Vec::new();
        for (name, bus) in &self.buses {
            report.timing = self.timing_of(bus);
            buses.push(report.bus(name.as_deref(), bus));
            if report.timing.is_none() && duration_s.is_some() {
                report.lines.push(format!("  {}", report::NO_TIMES));
            }
        }
        let json = json!({ "duration_s": duration_s.map(report::tidy), "buses": buses });
        if as_json { show(json) } else { show(report.lines.join("\n")) }
    }
}
