//! `talon calibrate`

use std::slice;
use std::time::Duration;

use talon_srx::{Calibration, Error, Fault, Position, SensorCheck, Talon, TalonOptions};

use crate::failure::{Failure, tell};
use crate::followers::FollowerOptions;
use crate::interrupt::Interrupt;
use crate::sensor_options::{MechanismOptions, TravelOption, UnitOption};
use crate::sheet::{Sheet, distance_text, speed_text};
use crate::target::{Target, stand_ins};

const EXAMPLES: &str = "\
Examples:
  talon calibrate --sim
  talon calibrate --interface can0 --sensor quadrature:360 --max-travel 3
  talon calibrate --robot robot.toml --axis lift --max-travel 0.5";

const USUAL_TRAVEL_ROTATIONS: f64 = 10.0;

/// Turn the motor briefly, check the sensor and measure the F gain
///
/// The mechanism must be free to move. A dead sensor shows no travel, so then only --duration-ms
/// ends the move. --max-travel is 10 rotations unless given. No gain is stored.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The share of full output, from -1 to 1; negative is backwards
    #[arg(long, value_name = "SHARE", default_value_t = 0.25, alias = "output")]
    output_fraction: f64,

    /// How long to drive, 100 to 60000
    #[arg(long, value_name = "MS", default_value_t = 1000)]
    duration_ms: u64,

    #[command(flatten)]
    travel: TravelOption,

    #[command(flatten)]
    unit: UnitOption,

    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    followers: FollowerOptions,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    mechanism: MechanismOptions,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.mechanism.merge(&mut args.target)?;
    args.followers.merge(&mut args.target);
    args.unit.merge(&mut args.target)?;
    let Args { target, mechanism, output_fraction, duration_ms, unit, .. } = &args;
    let max_travel =
        args.travel.given(unit).unwrap_or(USUAL_TRAVEL_ROTATIONS * unit.per_rotation());
    let bus = args.followers.bus(target, mechanism)?;
    let interrupt = Interrupt::stops(&bus)?;
    let talon = target.talon(&bus, target.device())?;
    let calibrate = |talon: &Talon| {
        let travel = Position::Rotations(max_travel / unit.per_rotation());
        talon.calibrate(*output_fraction, Duration::from_millis(*duration_ms), travel)
    };
    for stand_in in stand_ins(slice::from_ref(&talon), TalonOptions::new())? {
        mechanism.apply(target, &stand_in)?;
        calibrate(&stand_in)?;
    }
    let saved = target.saved_settings(&bus, None)?;
    let _gearbox = args.followers.set_up(target, &talon, &mechanism.motor, |talon| {
        mechanism.apply(target, talon).and_then(|()| target.apply_settings(talon, saved.as_ref()))
    })?;
    interrupt.check()?;
    let bounds = format!("{duration_ms} ms or {max_travel} {}", unit.name());
    tell("calibrating", format_args!("output {output_fraction} for at most {bounds}"));
    let outcome = calibrate(&talon);
    interrupt.check()?;
    let found = outcome.map_err(|error| without_points(error, "calibrating"))?;

    let (name, verdict) = judge(&found);
    let mut sheet = Sheet::about(target, &talon);
    sheet.line("sensor", Some(name.replace('_', " ")));
    sheet.key("sensor_check", name);
    let (travel, speed) = (found.travel, found.speed);
    sheet.line("travel", Some(distance_text(travel.native(), travel.rotations())));
    sheet.distance("travel", Some(travel.native()), travel.rotations());
    sheet.key("speed_native_per_100ms", speed.map(|speed| speed.native()));
    sheet.key("speed_rpm", speed.and_then(|speed| speed.rpm()));
    if let Some(speed) = speed {
        sheet.line("speed", Some(speed_text(speed.native(), speed.rpm())));
    }
    sheet.key("kf", verdict.ok());
    if let Ok(f) = verdict {
        sheet.line("F gain", Some(format!("{f:.6}")));
    }
    let printed = sheet.print(args.json);
    if let Some(axis) = target.axis().filter(|_| found.sensor == SensorCheck::Reversed) {
        let advice = "its sensor counts against its motor, so a closed loop would run away; change \
            `reverse_output` if it went backwards, and otherwise `reverse_sensor`";
        return Err(axis.error(advice).into());
    }
    let f = verdict.map_err(Failure::new)?;
    tell(
        "next",
        format_args!(
            "`talon tune`; or, with no weight to lift, give --kf {f:.6} to `talon config` or `talon run`"
        ),
    );
    printed
}

/// The sensor's state by name, and F or what to do to get it.
fn judge(found: &Calibration) -> (&'static str, Result<f64, &'static str>) {
    const NOT_STEADY: &str = "the speed was not steady by the end, so F is unknown; raise \
        --duration-ms and --max-travel";
    const REVERSED: &str = "the sensor counts against the motor, so a closed loop would run away; \
        add or remove one of --reverse-sensor and --reverse-output, here and in `talon run`";
    const DEAD: &str = "the sensor did not move; if the motor turned, check the sensor's cable and \
        --sensor; if not, it may be against a stop, so try the other direction before you raise \
        --output-fraction";
    const NOISY: &str = "the sensor gave stray readings; check its cable and its mounting";
    match found.sensor {
        SensorCheck::InPhase => ("in_phase", found.f.ok_or(NOT_STEADY)),
        SensorCheck::Reversed => ("reversed", Err(REVERSED)),
        SensorCheck::Dead => ("dead", Err(DEAD)),
        SensorCheck::Noisy => ("noisy", Err(NOISY)),
        _ => ("unusable", Err("the sensor cannot be used; check its cable and --sensor")),
    }
}

/// The library words a stop in terms of a profile, and an open loop has none.
pub fn without_points(error: Error, doing: &str) -> Failure {
    match error {
        Error::Stopped { device, cause: Fault::NoOutput, .. } => Failure::new(format!(
            "Talon {device} gave no output; a limit may block it, so look at `talon status` \
             and `talon config`"
        )),
        Error::Stopped { device, cause, .. } => Failure::new(format!(
            "Talon {device} stopped while it was {doing}, and is now undriven: {cause}"
        )),
        other => other.into(),
    }
}
