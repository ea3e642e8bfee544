//! The options of `talon run`.

use std::path::PathBuf;
use std::time::Duration;

use talon_srx::{Ending, Position, RunOptions};

use crate::failure::Failure;
use crate::file_options::{FileOptions, one_of};
use crate::gain_options::GainOptions;
use crate::sensor_options::MechanismOptions;
use crate::target::Target;

const EXAMPLES: &str = "\
Examples:
  talon run --sim move.csv --plot run.svg
  talon run --interface can0 --sensor mag-relative move.csv --record run.csv --hold 5
  talon run --interface can0 --sensor quadrature:360 1=left.csv 2=right.csv
  talon run --sim 1=path.txt:left 2=path.txt:right";

const ENDINGS: &[(&str, Ending)] =
    &[("hold", Ending::Hold), ("hold-moving", Ending::HoldMoving), ("neutral", Ending::Neutral)];
const PACES: &[(&str, Pace)] = &[("real-time", Pace::RealTime), ("fast", Pace::Fast)];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    RealTime,
    Fast,
}

/// Run a profile file, or several together, and print a summary
///
/// The motor goes neutral when this command exits, so a load that needs holding will drop.
/// A real Talon uses its stored gains, apart from those given here; a simulated one, the manual's.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A file that `talon convert` reads, or DEVICE=FILE for each Talon of a group;
    /// FILE:TABLE picks one of its tables
    #[arg(value_name = "[DEVICE=]FILE", required = true)]
    pub files: Vec<PathBuf>,

    /// Write every sample to this CSV file
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,

    /// Draw position, error, velocity, output and buffer level in this SVG file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,

    /// Print the summary as a JSON object
    #[arg(long)]
    pub json: bool,

    /// Hold the last point this long before exiting, and so going neutral
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub hold: Option<Duration>,

    /// What follows the last point; hold refuses a profile that ends in motion
    #[arg(long, value_name = "ENDING", default_value = "hold", value_parser = one_of(ENDINGS))]
    ending: Ending,

    /// Count underruns rather than stop; during one the Talon keeps driving its last point
    #[arg(long)]
    continue_on_underrun: bool,

    /// Move the demand smoothly between points over 10 ms long; needs the host's player
    #[arg(long)]
    interpolate: bool,

    /// Stop if the mechanism strays this far from its target
    #[arg(long, value_name = "ROTATIONS")]
    following_error_limit_rotations: Option<f64>,

    /// Finish only once the mechanism has settled this close to the last point
    #[arg(long, value_name = "ROTATIONS")]
    tolerance_rotations: Option<f64>,

    /// How long it may take to settle [default: 2000]
    #[arg(long, value_name = "MS", requires = "tolerance_rotations")]
    settle_timeout_ms: Option<u32>,

    /// With --sim: how time passes [default: real-time under a progress bar, otherwise fast]
    #[arg(long, value_name = "PACE", value_parser = one_of(PACES), conflicts_with = "interface")]
    pub pace: Option<Pace>,

    #[command(flatten)]
    pub target: Target,

    #[command(flatten)]
    pub mechanism: MechanismOptions,

    #[command(flatten)]
    pub gains: GainOptions,

    #[command(flatten)]
    pub file_options: FileOptions,
}

impl Args {
    pub fn check(&self) -> Result<(), Failure> {
        if self.hold.is_some() && self.ending == Ending::Neutral {
            return Err(Failure::new("--ending neutral leaves nothing to hold; leave out --hold"));
        }
        Ok(())
    }

    /// Whether the user may expect a hold that the exit cuts short.
    pub fn would_hold_for_no_time(&self) -> bool {
        self.hold.is_none() && self.ending != Ending::Neutral
    }

    pub fn run_options(&self) -> RunOptions {
        let mut options = RunOptions::new()
            .ending(self.ending)
            .continue_on_underrun(self.continue_on_underrun)
            .interpolate(self.interpolate);
        if let Some(limit) = self.following_error_limit_rotations {
            options = options.following_error_limit(Position::Rotations(limit));
        }
        if let Some(tolerance) = self.tolerance_rotations {
            options = options.tolerance(Position::Rotations(tolerance));
        }
        if let Some(ms) = self.settle_timeout_ms {
            options = options.settle_timeout(Duration::from_millis(ms.into()));
        }
        options
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let span = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    span.ok_or("expected a number of seconds, 0 or more")
}
