//! The CSV of `--record`. Users keep these files, so columns may be added at the end but never changed.

mod table;

use std::fmt::Display;
use std::io::{BufReader, Read};
use std::path::Path;

use talon_srx::Sample;

use self::table::Table;
use crate::failure::Failure;
use crate::file_options::{name_of, open_input};
use crate::plot::chart::Row;
use crate::target::LAST_DEVICE;

pub type Rows = Table<BufReader<Box<dyn Read>>>;

pub const HEADER: &str = "time_s,device,\
    target_position_rotations,position_rotations,target_velocity_rpm,velocity_rpm,\
    output_fraction,current_amps,buffer_points,\
    target_position_native,position_native,\
    target_velocity_native_per_100ms,velocity_native_per_100ms,missed_samples,bus_volts\n";

pub fn row(seconds: f64, device: u8, sample: &Sample) -> String {
    let Sample { target_position, position, target_velocity, velocity, .. } = *sample;
    let cells = [
        format!("{seconds:.4}"),
        device.to_string(),
        real(target_position.and_then(|target| target.rotations()), 6),
        real(position.rotations(), 6),
        real(target_velocity.and_then(|target| target.rpm()), 3),
        real(velocity.rpm(), 3),
        real(sample.output, 4),
        real(Some(sample.current_amps), 3),
        whole(sample.buffer_count),
        whole(target_position.map(|target| target.native())),
        position.native().to_string(),
        whole(target_velocity.map(|target| target.native())),
        velocity.native().to_string(),
        sample.missed.to_string(),
        real(sample.bus_volts, 2),
    ];
    cells.join(",") + "\n"
}

/// Shows `take` each row of a file, with its time and its device.
pub fn read(
    path: &Path,
    mut take: impl FnMut(&Rows, f64, u8) -> Result<(), String>,
) -> Result<(), Failure> {
    let mut read = || {
        let input = open_input(path).map_err(|error| error.to_string())?;
        let mut rows = Table::open(BufReader::new(input))?;
        while rows.advance()? {
            let line = rows.line();
            let (Some(seconds), Some(device)) = (rows.cell("time_s")?, rows.cell("device")?) else {
                return Err(format!("line {line} lacks its time or its device"));
            };
            if device.fract() != 0.0 || !(0.0..=LAST_DEVICE.into()).contains(&device) {
                return Err(format!("line {line}: device cannot be {device}"));
            }
            take(&rows, seconds, device as u8)?;
        }
        Ok(())
    };
    read().map_err(|problem| Failure::new(format!("{}: {problem}", name_of(path))))
}

/// What is drawn of the present row.
pub fn chart_row(rows: &Rows, seconds: f64) -> Result<Row, String> {
    let pair =
        |name: &str| Ok::<_, String>([rows.cell(&format!("target_{name}"))?, rows.cell(name)?]);
    let has_sensor = rows.cell("position_rotations")?.is_some();
    Ok(Row {
        seconds,
        has_sensor,
        position: pair(if has_sensor { "position_rotations" } else { "position_native" })?,
        velocity: pair(if has_sensor { "velocity_rpm" } else { "velocity_native_per_100ms" })?,
        output: rows.cell("output_fraction")?,
        buffer_count: rows.cell("buffer_points")?,
    })
}

fn real(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.decimals$}"))
}

fn whole(value: Option<impl Display>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
