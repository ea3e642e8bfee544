//! `talon convert`

use std::io;
use std::path::PathBuf;

use crate::failure::{Failure, tell};
use crate::file_options::{FileOptions, name_of, tell_warnings};

const EXAMPLES: &str = "\
Examples:
  talon convert GeneratedMotionProfile.java > move.csv
  talon convert left.pf1.csv --length-per-rotation 1.57 > left.csv
  talon convert path.txt --table left > left.csv
  talon convert export.csv --columns position,velocity,skip --duration-ms 10";

/// Check a profile file and print it as CSV in rotations, RPM and milliseconds
///
/// What was assumed, and any warning, goes to standard error.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// CSV, JSON, or a table in source code; - is standard input
    file: PathBuf,

    #[command(flatten)]
    options: FileOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let profile = args.options.load(&args.file, None)?;
    tell_warnings(&name_of(&args.file), &profile);
    let (points, seconds) = (profile.points().len(), profile.duration().as_secs_f64());
    let noun = if points == 1 { "point" } else { "points" };
    tell("read", format_args!("{points} {noun}, {seconds:.3} s"));
    profile.write_csv(io::stdout().lock()).map_err(Failure::output)
}
