//! Reads the CSV of `--record`.

mod table;

use std::io::{BufReader, Read};
use std::path::Path;

use self::table::Table;
use crate::failure::Failure;
use crate::file_options::{name_of, open_input};
use crate::plot::chart::Row;
use crate::target::LAST_DEVICE;

pub type Rows = Table<BufReader<Box<dyn Read>>>;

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
