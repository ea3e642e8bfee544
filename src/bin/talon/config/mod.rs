//! `talon config`

mod changes;
mod listing;

use std::slice;

use talon_srx::TalonOptions;

use self::changes::Changes;
use crate::failure::{Failure, tell};
use crate::sensor_options::SensorOptions;
use crate::target::{Target, stand_ins};

const EXAMPLES: &str = "\
Examples:
  talon config --interface can0
  talon config --interface can0 --device 1 --kf 0.11 --kp 0.5
  talon config --interface can0 --sensor mag-relative --forward-soft-limit-rotations 12";

/// Show and set a Talon's gains and limits; it never enables one
///
/// Every value is checked before any is written, and what is shown is read back from the Talon.
/// --sensor selects nothing: it only says how to turn native units into rotations.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// Print the settings as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    changes: Changes,

    #[command(flatten)]
    sensor: SensorOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let units_per_rotation = args.sensor.units_per_rotation()?;
    let writes = args.changes.writes(units_per_rotation)?;
    let talon = args.target.open_without_motion()?;
    for stand_in in stand_ins(slice::from_ref(&talon), TalonOptions::new().without_motion())? {
        for write in &writes {
            (write.apply)(&stand_in).map_err(|error| {
                Failure::new(format!("{}: {error}; nothing was written", write.option))
            })?;
        }
    }
    for write in &writes {
        (write.apply)(&talon).map_err(|error| {
            let state = "some settings may have changed, so look at them with `talon config`";
            Failure::new(format!("{}: {error}; {state}", write.option))
        })?;
    }
    listing::read(&args.target, &talon, units_per_rotation)?.print(args.json)?;
    if !args.json {
        tell("note", "settings marked * are lost when the Talon's power is cycled");
    }
    Ok(())
}
