//! The options that `talon run` and `talon move` share.

use std::path::PathBuf;
use std::time::Duration;

use talon_srx::{Position, RunOptions};

use crate::failure::Failure;
use crate::file_options::{apply, one_of};
use crate::followers::{self, Follower};
use crate::gain_options::GainOptions;
use crate::sensor_options::MechanismOptions;
use crate::target::Target;

/// Whether each keeps to real time.
const PACES: &[(&str, bool)] = &[("real-time", true), ("fast", false)];

#[derive(Debug, clap::Args)]
pub struct DriveOptions {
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

    /// Store the settings of this file in the Talon first, and use its motor model
    #[arg(long, value_name = "FILE")]
    pub settings: Option<PathBuf>,

    /// Make this Talon copy the output of another; name the leader if there are several
    #[arg(long = "follower", value_name = "DEVICE[=LEADER]")]
    pub followers: Vec<Follower>,

    /// Count underruns rather than stop; during one the Talon keeps driving its last point
    #[arg(long)]
    continue_on_underrun: bool,

    /// Do not stop for what looks like a reversed or dead sensor, a jam, or too much speed
    #[arg(long)]
    continue_when_failing: bool,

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
    #[arg(long, value_name = "PACE", value_parser = one_of(PACES), conflicts_with = "interface", requires = "sim")]
    pub pace: Option<bool>,

    #[command(flatten)]
    pub target: Target,

    #[command(flatten)]
    pub mechanism: MechanismOptions,

    #[command(flatten)]
    pub gains: GainOptions,
}

impl DriveOptions {
    /// Reads the robot file, if one is given, and lays these options over its axis.
    pub fn merge(&mut self) -> Result<(), Failure> {
        self.mechanism.merge(&mut self.target)?;
        followers::merge(&mut self.followers, &mut self.target);
        Ok(())
    }

    pub fn run_options(&self) -> RunOptions {
        let options = RunOptions::new().continue_on_underrun(self.continue_on_underrun);
        let options = options.stop_when_failing(!self.continue_when_failing);
        let limit = self.following_error_limit_rotations.map(Position::Rotations);
        let options = apply(options, limit, RunOptions::following_error_limit);
        let tolerance = self.tolerance_rotations.map(Position::Rotations);
        let timeout = self.settle_timeout_ms.map(|ms| Duration::from_millis(ms.into()));
        apply(apply(options, tolerance, RunOptions::tolerance), timeout, RunOptions::settle_timeout)
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let span = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    span.ok_or("expected a number of seconds, 0 or more")
}
