//! `talon home`

use std::time::Duration;

use clap::ArgGroup;
use talon_srx::{Homing, MoveLimits};

use crate::calibrate::without_points;
use crate::failure::{Failure, tell};
use crate::followers::FollowerOptions;
use crate::interrupt::Interrupt;
use crate::sensor_options::{MechanismOptions, UnitOption};
use crate::sheet::Sheet;
use crate::target::Target;

const EXAMPLES: &str = "\
Examples:
  talon home --sim=lift --stall --output-fraction -0.1 --max-travel 12
  talon home --interface can0 --sensor mag-relative --switch --output-fraction -0.15 --max-travel 12";

/// Of the travel that was allowed. A motor that cannot start its load looks like one at its stop.
const HARDLY_ANY: f64 = 0.01;
const HARDLY_MOVED: &str = "it hardly moved; unless it was on its stop already, the position is \
    wrong, so check the output's sign and size";

/// Drive gently to a limit switch or a hard stop, and set the sensor's position there
///
/// The soft limits are lifted meanwhile. If home is not found, the position is left as it was. The
/// Talon keeps the new position until its power is cycled.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("until").required(true).args(["switch", "stall", "amps"])))]
pub struct Args {
    /// Home is where the limit switch in that direction trips
    #[arg(long)]
    switch: bool,

    /// Home is where the mechanism stalls against its stop
    #[arg(long)]
    stall: bool,

    /// Home is where the mechanism stands while the motor draws more than this
    #[arg(long, value_name = "AMPS")]
    amps: Option<f64>,

    /// The share of full output, from -1 to 1; negative is backwards
    #[arg(long, value_name = "SHARE")]
    output_fraction: f64,

    /// Give up before it has gone this far, in rotations unless --units-per-rotation is given
    #[arg(long, value_name = "DISTANCE")]
    max_travel: f64,

    /// Give up after this long, 1 to 600
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    time_limit: u64,

    /// What the position is at home
    #[arg(long, value_name = "POSITION", default_value_t = 0.0)]
    position: f64,

    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    unit: UnitOption,

    #[command(flatten)]
    followers: FollowerOptions,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    mechanism: MechanismOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let Args { target, mechanism, output_fraction: output, max_travel, time_limit, .. } = args;
    let homing = match args.amps {
        Some(amps) => Homing::to_current(*output, amps),
        None if args.switch => Homing::to_switch(*output),
        None => Homing::to_stall(*output),
    };
    let homing = homing.max_travel(*max_travel).timeout(Duration::from_secs(*time_limit));
    let bus = args.followers.bus(target, mechanism)?;
    let interrupt = Interrupt::stops(&bus)?;
    let talon = bus.talon_with(target.device(), target.options())?;
    mechanism.apply(target, &talon)?;
    let _followers = args.followers.open(target, &bus, &mechanism.motor)?;
    // Homing goes by its output, and no move is made.
    let (axis, unit) = (args.unit.axis(&talon, MoveLimits::speed(0.0)), args.unit.name());
    interrupt.check()?;
    let bounds = format!("{time_limit} s or {max_travel} {unit}");
    tell("homing", format_args!("output {output} for at most {bounds}"));
    let outcome = axis.home(homing.position(args.position));
    interrupt.check()?;
    let travel = outcome.map_err(|error| without_points(error, "homing"))?;
    if !args.switch && travel.abs() < max_travel * HARDLY_ANY {
        tell("warning", HARDLY_MOVED);
    }

    let mut sheet = Sheet::about(target, &talon);
    for (name, value) in [("travel", Some(travel)), ("position", axis.position())] {
        sheet.line(name, value.map(|value| format!("{value:.4} {unit}")));
        sheet.key(name, value);
    }
    sheet.print(args.json)
}
