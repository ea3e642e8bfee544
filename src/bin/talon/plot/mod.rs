//! `talon plot`, and the plots that other commands draw.

pub mod chart;
mod trace;

use std::{collections::BTreeMap, path::PathBuf};

use self::chart::Track;
use crate::failure::{Failure, show};
use crate::file_options::name_of;
use crate::recording;

const EXAMPLES: &str = "\
Examples:
  talon plot before.csv after.csv > both.svg";

/// Lay recordings over each other in one SVG, on standard output
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Files that `talon run --record` wrote
    #[arg(value_name = "RECORDING", required = true)]
    files: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let mut tracks = Vec::new();
    for path in &args.files {
        let mut devices = BTreeMap::new();
        recording::read(path, |rows, seconds, device| {
            let track = || Track::new(format!("{}, Talon {device}", name_of(path)));
            devices.entry(device).or_insert_with(track).push(&recording::chart_row(rows, seconds)?);
            Ok(())
        })?;
        if devices.is_empty() {
            return Err(Failure::new(format!("{} has no samples", name_of(path))));
        }
        tracks.extend(devices.into_values());
    }
    show(chart::draw(&tracks)?.trim_end())
}
