//! The CSV of `--record`. Users keep these files, so columns may be added at the end but never changed.

use std::fmt::Display;
use std::io::{BufRead, BufReader};
use std::path::Path;

use talon_srx::Sample;

use crate::failure::{Failure, brief};
use crate::file_options::{name_of, open_input};
use crate::plot::chart::Row;

pub const HEADER: &str = "time_s,device,\
    target_position_rotations,position_rotations,target_velocity_rpm,velocity_rpm,\
    output_fraction,current_amps,buffer_points,\
    target_position_native,position_native,\
    target_velocity_native_per_100ms,velocity_native_per_100ms,missed_samples\n";

/// Far beyond what a Talon reports, and small enough to draw.
const LARGEST_CELL: f64 = 1e18;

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
    ];
    cells.join(",") + "\n"
}

/// Hands over each row with its device. Columns are found by name, since more may be added.
pub fn read(path: &Path, mut take: impl FnMut(u8, Row)) -> Result<(), Failure> {
    let fail = |problem: &dyn Display| Failure::new(format!("{}: {problem}", name_of(path)));
    let input = open_input(path).map_err(|error| fail(&error))?;
    let mut lines = BufReader::new(input).lines().map(|line| line.map_err(|error| fail(&error)));
    let header = lines.next().transpose()?.unwrap_or_default();
    let names: Vec<_> = header.trim_start_matches('\u{feff}').split(',').collect();
    for (line, text) in (2_u64..).zip(lines) {
        let text = text?;
        let cells: Vec<_> = text.split(',').collect();
        let (found, named) = (cells.len(), names.len());
        if found != named {
            return Err(fail(&format!("line {line} has {found} cells, not {named}")));
        }
        let cell = |name: &str| {
            let foreign = || format!("it has no {name}, so `talon run --record` did not write it");
            let text =
                cells[names.iter().position(|it| *it == name).ok_or_else(|| fail(&foreign()))?];
            match text.parse::<f64>().ok().filter(|value| value.abs() <= LARGEST_CELL) {
                None if !text.is_empty() => {
                    Err(fail(&format!("line {line}: {name} cannot be {}", brief(text))))
                }
                value => Ok(value),
            }
        };
        let pair = |name: &str| Ok::<_, Failure>([cell(&format!("target_{name}"))?, cell(name)?]);
        let has_sensor = cell("position_rotations")?.is_some();
        let (Some(seconds), Some(device)) = (cell("time_s")?, cell("device")?) else {
            return Err(fail(&format!("line {line} lacks its time or its device")));
        };
        let row = Row {
            seconds,
            has_sensor,
            position: pair(if has_sensor { "position_rotations" } else { "position_native" })?,
            velocity: pair(if has_sensor { "velocity_rpm" } else { "velocity_native_per_100ms" })?,
            output: cell("output_fraction")?,
            buffer_count: cell("buffer_points")?,
        };
        take(device as u8, row);
    }
    Ok(())
}

fn real(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.decimals$}"))
}

fn whole(value: Option<impl Display>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
