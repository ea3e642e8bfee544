//! `talon generate`

use std::io;

use clap::ArgGroup;
use talon_srx::profile::{FilteredMove, LimitedMove};

use crate::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  The move in CTRE's manual:
    talon generate --distance 5 --speed 4 --ramp-ms 400 --rounding-ms 200 > move.csv
  A move backwards, within limits:
    talon generate --distance -5 --speed 4 --acceleration 10 --jerk 50 > back.csv";

/// Print a move as CSV, from the five numbers of CTRE's manual or from limits
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("shape").required(true).args(["ramp_ms", "acceleration"])))]
pub struct Args {
    /// How far to move; negative is backwards (the manual's D)
    #[arg(long, value_name = "ROTATIONS")]
    distance: f64,

    /// Top speed in rotations per second (V)
    #[arg(long, value_name = "RPS")]
    speed: f64,

    /// Time to reach top speed (T1)
    #[arg(long, value_name = "MS")]
    ramp_ms: Option<u32>,

    /// Time over which the ramp's corners are rounded (T2)
    #[arg(long, value_name = "MS", default_value_t = 0, conflicts_with = "acceleration")]
    rounding_ms: u32,

    /// In place of --ramp-ms: the most acceleration, in rotations per second squared
    #[arg(long, value_name = "RPS2")]
    acceleration: Option<f64>,

    /// With --acceleration: the most jerk, in rotations per second cubed
    #[arg(long, value_name = "RPS3", conflicts_with = "ramp_ms")]
    jerk: Option<f64>,

    /// How long each point lasts, 1 to 255 (itp)
    #[arg(long, value_name = "MS", default_value_t = 10)]
    duration_ms: u32,

    /// Do not zero the sensor on the first point
    #[arg(long)]
    absolute: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let &Args { speed, distance, rounding_ms, duration_ms, .. } = args;
    // Just one of --acceleration and --ramp-ms is given.
    let profile = if let Some(acceleration) = args.acceleration {
        let limits = LimitedMove::new(speed, distance, acceleration, duration_ms);
        args.jerk.map_or(limits, |jerk| limits.with_jerk_rps3(jerk)).generate()?
    } else {
        let ramp_ms = args.ramp_ms.unwrap_or_default();
        FilteredMove::new(speed, distance, ramp_ms, rounding_ms, duration_ms).generate()?
    };
    let profile = if args.absolute { profile.absolute()? } else { profile };
    profile.write_csv(io::stdout().lock()).map_err(Failure::output)
}
