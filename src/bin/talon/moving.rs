//! `talon move`

use std::time::Duration;

use clap::ArgGroup;
use talon_srx::{Axis, MoveLimits, Origin, Point, Profile, RunOptions, Slot, Talon};

use crate::drive::{DriveOptions, Job, Needs, Started, Told, drive, tell_caution};
use crate::failure::{Failure, tell};
use crate::interrupt::Interrupt;
use crate::sensor_options::UnitOption;

const EXAMPLES: &str = "\
Examples:
  talon move --robot robot.toml --axis lift --sim --to 0.8
  talon move --sim=flywheel --firmware 11.8 --continuous --velocity 40 --seconds 3 --acceleration 40 --kf 0.04 --kp 0.1
  talon move --sim --firmware 11.8 --to 5 --speed 4 --acceleration 16 --plot move.svg
  talon move --sim=arm --firmware 11.8 --by 90 --units-per-rotation 360 --speed 90 --acceleration 180 --kp 8
  talon move --interface can0 --sensor mag-relative --settings lift.json \\
      --to 6 --speed 4 --acceleration 16 --hold 10";

/// Go to a position, or run at a velocity for a time, within limits, and print a summary
///
/// It starts from where the mechanism is, and never zeroes the sensor. The motor goes neutral when
/// this command exits, so a load that needs holding will drop. It uses the gains of slot 0.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("goal").required(true).args(["to", "by", "velocity"])))]
pub struct Args {
    /// The goal, in the axis's unit: rotations, unless another is stated
    #[arg(long, value_name = "POSITION")]
    to: Option<f64>,

    /// The goal, counted from where the mechanism is
    #[arg(long, value_name = "DISTANCE")]
    by: Option<f64>,

    /// In place of a goal: run at this velocity, per second, and then brake
    #[arg(long, value_name = "VELOCITY", requires = "seconds")]
    velocity: Option<f64>,

    /// How long from the start until it brakes, from 0.1 to 3600
    #[arg(long, value_name = "S", conflicts_with_all = ["to", "by"])]
    seconds: Option<f64>,

    /// It has no ends, as a wheel has none, so a velocity is run in the Talon's velocity mode
    #[arg(long)]
    continuous: bool,

    /// The top speed, per second
    #[arg(long, value_name = "SPEED", required_unless_present_any = ["robot", "velocity"])]
    speed: Option<f64>,

    /// The largest acceleration, per second squared
    #[arg(long, value_name = "ACCELERATION", required_unless_present = "robot")]
    acceleration: Option<f64>,

    /// The largest deceleration, per second squared [default: the acceleration]
    #[arg(long, value_name = "DECELERATION")]
    deceleration: Option<f64>,

    /// The largest jerk, per second cubed [default: no limit]
    #[arg(long, value_name = "JERK")]
    jerk: Option<f64>,

    #[command(flatten)]
    unit: UnitOption,

    #[command(flatten)]
    drive: DriveOptions,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    if args.seconds.is_some_and(|seconds| !(0.1..=3600.0).contains(&seconds)) {
        return Err(Failure::new("--seconds must be from 0.1 to 3600"));
    }
    if args.velocity == Some(0.0) {
        return Err(Failure::new(
            "--velocity must not be 0; to stand still, give --by 0 and --hold",
        ));
    }
    args.drive.merge()?;
    args.unit.merge(&mut args.drive.target)?;
    if let Some(axis) = args.drive.target.axis_mut() {
        axis.speed = args.speed.or(axis.speed);
        axis.acceleration = args.acceleration.or(axis.acceleration);
        axis.deceleration = args.deceleration.or(axis.deceleration);
        axis.jerk = args.jerk.or(axis.jerk);
    }
    let needs = Needs {
        talons: vec![(args.drive.target.device(), vec![Slot::Zero])],
        sensor: true,
        inputs: Vec::new(),
        holds: args.velocity.is_none(),
        run_time: args.run_time(),
    };
    drive(&args.drive, &needs, &args)
}

impl Args {
    fn run_time(&self) -> Option<Duration> {
        self.seconds.map(Duration::from_secs_f64)
    }

    fn axis(&self, talon: &Talon) -> Axis {
        let speed = self.speed.or(self.velocity.map(f64::abs));
        let limits = MoveLimits::speed(speed.unwrap_or_default());
        let limits = self.acceleration.into_iter().fold(limits, MoveLimits::acceleration);
        let limits = self.deceleration.into_iter().fold(limits, MoveLimits::deceleration);
        let limits = self.jerk.into_iter().fold(limits, MoveLimits::jerk);
        let axis = self.unit.axis(&self.drive.target, talon, limits);
        let axis = if self.continuous { axis.continuous() } else { axis };
        // A velocity that is not renewed ends with the timeout, whatever becomes of this thread.
        let axis = self.run_time().into_iter().fold(axis, Axis::with_timeout);
        axis.with_options(self.drive.run_options())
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
        if let Some((velocity, seconds)) = self.velocity.zip(self.seconds) {
            let (going, device) = (axis.run_at(velocity)?, talons[0].device());
            let how = format!("at {velocity} {unit} a second for {seconds} s");
            tell("moving", format_args!("Talon {device} {how}"));
            return Ok(Started::Move(going));
        }
        let (going, how, goal) = match (self.to, self.by.unwrap_or_default()) {
            (Some(goal), _) => (axis.move_to(goal)?, "to", goal),
            (None, distance) => (axis.move_by(distance)?, "by", distance),
        };
        let from = axis.position().map_or(String::new(), |at| format!(" from {at:.4}"));
        tell("moving", format_args!("Talon {}{from} {how} {goal} {unit}", talons[0].device()));
        Ok(Started::Move(going))
    }
}
