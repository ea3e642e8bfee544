//! `talon move`

use clap::ArgGroup;
use talon_srx::{Axis, MoveLimits, Origin, Point, Profile, RunOptions, Slot, Talon};

use crate::drive::{DriveOptions, Job, Needs, Started, Told, drive, tell_caution};
use crate::failure::{Failure, tell};
use crate::interrupt::Interrupt;
use crate::sensor_options::UnitOption;

const EXAMPLES: &str = "\
Examples:
  talon move --sim --firmware 11.8 --to 5 --speed 4 --acceleration 16 --plot move.svg
  talon move --sim=arm --firmware 11.8 --by 90 --units-per-rotation 360 --speed 90 --acceleration 180 --kp 8
  talon move --interface can0 --sensor mag-relative --settings lift.json \\
      --to 6 --speed 4 --acceleration 16 --hold 10";

/// Go to a position within limits of speed, acceleration and jerk, and print a summary
///
/// It starts from where the mechanism is, and never zeroes the sensor. The motor goes neutral when
/// this command exits, so a load that needs holding will drop. It uses the gains of slot 0.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("goal").required(true).args(["to", "by"])))]
pub struct Args {
    /// The goal, in rotations unless --units-per-rotation is given
    #[arg(long, value_name = "POSITION")]
    to: Option<f64>,

    /// The goal, counted from where the mechanism is
    #[arg(long, value_name = "DISTANCE")]
    by: Option<f64>,

    /// The top speed, per second
    #[arg(long, value_name = "SPEED")]
    speed: f64,

    /// The largest acceleration, per second squared
    #[arg(long, value_name = "ACCELERATION")]
    acceleration: f64,

    /// The largest jerk, per second cubed [default: no limit]
    #[arg(long, value_name = "JERK")]
    jerk: Option<f64>,

    #[command(flatten)]
    unit: UnitOption,

    #[command(flatten)]
    drive: DriveOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let talons = vec![(args.drive.target.device(), vec![Slot::Zero])];
    drive(&args.drive, &Needs { talons, sensor: true, inputs: Vec::new(), holds: true }, args)
}

impl Args {
    fn axis(&self, talon: &Talon) -> Axis {
        let limits = MoveLimits::speed(self.speed).acceleration(self.acceleration);
        let limits = self.jerk.into_iter().fold(limits, MoveLimits::jerk);
        self.unit.axis(talon, limits).with_options(self.drive.run_options())
    }
}

impl Job for Args {
    fn rehearse(&self, stand_ins: &[Talon]) -> Result<(), Failure> {
        Ok(stand_ins.iter().try_for_each(|stand_in| self.axis(stand_in).stop().map(drop))?)
    }

    /// Those of the Talon's settings, which even a profile that stands still has.
    fn warn(&self, talons: &[Talon], _: &Interrupt) -> Result<Vec<Told>, Failure> {
        let (talon, standing) = (&talons[0], Profile::new([Point::native(0, 0, 10)])?);
        let cautions = talon.cautions(&standing, RunOptions::new().origin(Origin::Relative))?;
        let told = cautions.into_iter().map(|caution| (talon.device(), caution));
        Ok(told.inspect(|told| tell_caution(*told)).collect())
    }

    fn start(&self, talons: &[Talon]) -> Result<Started, Failure> {
        let (axis, unit) = (self.axis(&talons[0]), self.unit.name());
        let (going, how, goal) = match (self.to, self.by.unwrap_or_default()) {
            (Some(goal), _) => (axis.move_to(goal)?, "to", goal),
            (None, distance) => (axis.move_by(distance)?, "by", distance),
        };
        let from = axis.position().map_or(String::new(), |at| format!(" from {at:.4}"));
        tell("moving", format_args!("Talon {}{from} {how} {goal} {unit}", talons[0].device()));
        Ok(Started::Move(going))
    }
}
