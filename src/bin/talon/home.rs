//! `talon home`

use std::time::Duration;

use clap::ArgGroup;
use talon_srx::robot::HomingConfig;
use talon_srx::{MoveLimits, Slot};

use crate::calibrate::without_points;
use crate::failure::{Failure, tell};
use crate::followers::FollowerOptions;
use crate::interrupt::Interrupt;
use crate::sensor_options::{MechanismOptions, TravelOption, UnitOption};
use crate::sheet::Sheet;
use crate::target::Target;

const EXAMPLES: &str = "\
Examples:
  talon home --robot robot.toml --axis lift
  talon home --sim=lift --stall --output-fraction -0.1 --max-travel 12
  talon home --interface can0 --sensor mag-relative --switch --output-fraction -0.15 --max-travel 12";

const USUAL_TIME_LIMIT: Duration = Duration::from_secs(10);
/// Of the travel that was allowed. A motor that cannot start its load looks like one at its stop.
const HARDLY_ANY: f64 = 0.01;
const HARDLY_MOVED: &str = "it hardly moved; unless it was on its stop already, the position is \
    wrong, so check the output's sign and size";

/// Drive gently to a limit switch or a hard stop, and set the sensor's position there
///
/// The soft limits are lifted meanwhile. If home is not found, the position is left as it was. The
/// Talon keeps the new position until its power is cycled. With --robot, the axis's `homing` gives what
/// the options leave out.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("until").args(["switch", "stall", "amps"])))]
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
    #[arg(long, value_name = "SHARE", alias = "output", required_unless_present = "robot")]
    output_fraction: Option<f64>,

    #[command(flatten)]
    travel: TravelOption,

    /// Give up after this long, 1 to 600 [default: 10]
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<u64>,

    /// What the position is at home [default: 0]
    #[arg(long, value_name = "POSITION")]
    position: Option<f64>,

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

impl Args {
    /// The options, over the `homing` of a robot file's axis.
    fn homing(&self) -> Result<HomingConfig, Failure> {
        let of_axis = self.target.axis().and_then(|axis| axis.homing);
        let missing = |options: &str| match self.target.axis() {
            Some(axis) => {
                axis.error(format!("it has no `homing`; add that, or give {options}")).into()
            }
            None => Failure::new(format!("give {options}")),
        };
        let mut homing = of_axis.unwrap_or_default();
        if self.switch || self.stall || self.amps.is_some() {
            homing.to_switch = self.switch;
            homing.amps = self.amps;
        } else if of_axis.is_none() {
            return Err(missing("--switch, --stall or --amps"));
        }
        let output = self.output_fraction.or(of_axis.map(|it| it.output));
        homing.output = output.ok_or_else(|| missing("--output-fraction"))?;
        let max_travel = self.travel.given(&self.unit).or(of_axis.map(|it| it.max_travel));
        homing.max_travel = max_travel.ok_or_else(|| missing("--max-travel"))?;
        homing.timeout = self.time_limit.map(Duration::from_secs).or(homing.timeout);
        homing.position = self.position.unwrap_or(homing.position);
        Ok(homing)
    }
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.mechanism.merge(&mut args.target)?;
    args.followers.merge(&mut args.target);
    args.unit.merge(&mut args.target)?;
    let Args { target, mechanism, .. } = &args;
    let mut homing = args.homing()?;
    let bus = args.followers.bus(target, mechanism)?;
    let interrupt = Interrupt::stops(&bus)?;
    let talon = target.talon(&bus, target.device())?;
    let saved = target.saved_settings(&bus, None)?;
    let _gearbox = args.followers.set_up(target, &talon, &mechanism.motor, |talon| {
        mechanism.apply(target, talon).and_then(|()| target.apply_settings(talon, saved.as_ref()))
    })?;
    let awaits_file = saved.is_none() && target.axis().is_some_and(|axis| axis.settings.is_some());
    if homing.back_off.is_some() && (awaits_file || talon.gains(Slot::Zero)?.p == 0.0) {
        tell("note", "the axis is untuned, so it will not back off");
        homing.back_off = None;
    }
    // Without a robot file it does not back off, and so makes no move that needs limits.
    let (axis, unit) = (args.unit.axis(target, &talon, MoveLimits::speed(0.0)), args.unit.name());
    interrupt.check()?;
    let HomingConfig { output, max_travel, .. } = homing;
    let seconds = homing.timeout.get_or_insert(USUAL_TIME_LIMIT).as_secs_f64();
    tell("homing", format_args!("output {output} for at most {seconds} s or {max_travel} {unit}"));
    let outcome = axis.home(homing.into());
    interrupt.check()?;
    let travel = outcome.map_err(|error| without_points(error, "homing"))?;
    if !homing.to_switch && travel.abs() < max_travel * HARDLY_ANY {
        tell("warning", HARDLY_MOVED);
    }

    let mut sheet = Sheet::about(target, &talon);
    for (name, value) in [("travel", Some(travel)), ("position", axis.position())] {
        sheet.line(name, value.map(|value| format!("{value:.4} {unit}")));
        sheet.key(name, value);
    }
    if homing.back_off.is_some() {
        tell("note", "it backed off, and goes neutral now, so a load will settle on its stop");
    }
    sheet.print(args.json)
}
