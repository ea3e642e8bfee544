//! Recordings, and the fit of `talon tune --from`.
#![no_main]

#[path = "command/failure.rs"]
mod failure;
#[path = "../../src/bin/talon/recording/table.rs"]
#[allow(dead_code, reason = "the command uses the rest")]
mod table;

use std::time::Duration;

use table::Table;
use talon_srx::Sensor;
use talon_srx::tune::{Fitter, Measurement};

fn measurement(rows: &Table<&[u8]>) -> Option<Measurement> {
    let cell = |name| rows.cell(name).ok().flatten();
    let time = Duration::try_from_secs_f64(cell("time_s")?).ok()?;
    Some(Measurement::new(
        time,
        cell("output_fraction")?,
        cell("position_native")?,
        cell("bus_volts")?,
    ))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut rows) = Table::open(bytes) else { return };
    let mut measurements = Vec::new();
    while rows.advance() == Ok(true) {
        measurements.extend(measurement(&rows));
    }
    let fitter = Fitter::new(Sensor::MagEncoderRelative).arm(bytes.len() % 2 == 0);
    if let Ok(proposal) = fitter.fit(&measurements) {
        for gains in [proposal.gains, proposal.velocity_gains] {
            assert!(
                [gains.p, gains.i, gains.d, gains.f].iter().all(|it| (0.0..=1023.0).contains(it))
            );
        }
    }
});
