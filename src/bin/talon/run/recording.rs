//! The CSV of `--record`. Users keep these files, so columns may be added at the end but never changed.

use std::fmt::Display;
use std::io::{self, Write};

use talon_srx::Sample;

pub const HEADER: &str = "time_s,device,\
    target_position_rotations,position_rotations,target_velocity_rpm,velocity_rpm,\
    output_fraction,current_amps,buffer_points,\
    target_position_native,position_native,\
    target_velocity_native_per_100ms,velocity_native_per_100ms,missed_samples";

pub fn write_row(
    output: &mut impl Write,
    seconds: f64,
    device: u8,
    sample: &Sample,
) -> io::Result<()> {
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
    writeln!(output, "{}", cells.join(","))
}

fn real(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.decimals$}"))
}

fn whole(value: Option<impl Display>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
