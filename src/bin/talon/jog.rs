//! `talon jog`

use std::time::Duration;

use talon_srx::{Error, Event};

use crate::failure::{Failure, tell};
use crate::followers::FollowerOptions;
use crate::interrupt::Interrupt;
use crate::sensor_options::MotorOptions;
use crate::sheet::{Sheet, distance_text};
use crate::target::{Stopwatch, Target};

const EXAMPLES: &str = "\
Examples:
  talon jog --interface can0 --output-fraction 0.1 --seconds 1
  talon jog --robot robot.toml --axis lift --output-fraction 0.2 --seconds 1
  talon jog --sim --scrambled --output-fraction -0.2 --seconds 0.5";

/// The period of the status frame that carries the output.
const LOOK_PERIOD: Duration = Duration::from_millis(10);
/// Time for the last of the motion to be reported.
const AFTERMATH: Duration = Duration::from_millis(100);

/// Turn the motor for a while, with no sensor needed, and say what the Talon reported
///
/// Only the time, Ctrl-C and the Talon's own limits stop it, so leave the mechanism room. It also
/// works on firmware that scrambles its status, but nothing then confirms that the Talon obeys.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The share of full output, from -1 to 1; negative is backwards
    #[arg(long, value_name = "SHARE", alias = "output")]
    output_fraction: f64,

    /// How long to drive, from 0.1 to 3600
    #[arg(long, value_name = "S")]
    seconds: f64,

    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    motor: MotorOptions,

    #[command(flatten)]
    followers: FollowerOptions,

    #[command(flatten)]
    target: Target,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.target.read_robot()?;
    args.target.require_axis()?;
    args.motor.merge(&mut args.target);
    args.followers.merge(&mut args.target);
    let Args { output_fraction: output, seconds, json, ref target, .. } = args;
    if !((-1.0..=1.0).contains(&output) && (0.1..=3600.0).contains(&seconds)) {
        return Err(Failure::new(
            "--output-fraction must be from -1 to 1, and --seconds from 0.1 to 3600",
        ));
    }
    let device = target.device();
    let devices = args.followers.devices(target, &args.motor)?;
    args.motor.check(&devices)?;
    let bus = target.gearbox_bus(&devices, None)?;
    let interrupt = Interrupt::stops(&bus)?;
    let (talon, is_scrambled) = match bus.talon_with(device, target.options()) {
        Err(Error::Scrambled { .. }) if args.followers.are_given() => {
            return Err(Failure::new(format!(
                "Talon {device} scrambles its status, so it cannot be followed; flash firmware 11.x \
                 (see docs/get-firmware.md)"
            )));
        }
        Err(scrambled @ Error::Scrambled { .. }) => {
            tell("note", scrambled);
            tell("note", "nothing confirms that the Talon obeys, so watch the motor");
            (bus.talon_with(device, target.options().percent_output_only(true))?, true)
        }
        Err(error) => return Err(target.axis().map_or(error.clone(), |it| it.error(error)).into()),
        Ok(talon) => (talon, false),
    };
    let saved = target.saved_settings(&bus, None)?;
    let _gearbox = if is_scrambled {
        args.motor.apply(target, &talon).map(|()| Vec::new())?
    } else {
        args.followers.set_up(target, &talon, &args.motor, |talon| {
            // The soft limits act on the sensor, so it is set up although the jog needs none.
            target.axis().map_or(Ok(()), |axis| axis.set_up_sensor(talon))?;
            args.motor.apply(target, talon)?;
            target.apply_settings(talon, saved.as_ref())
        })?
    };
    let position = || talon.telemetry().position.fresh().map(|position| position.native());
    let (events, start, stopwatch) = (talon.events(), position(), Stopwatch::start(&bus));
    interrupt.check()?;
    tell("jogging", format_args!("output {output} for {seconds} s; Ctrl-C stops it"));
    talon.drive_output(output).or_else(|error| interrupt.check().and(Err(error.into())))?;
    let (mut most_output, mut most_amps, mut stop) = (None, None, None);
    let span = Duration::from_secs_f64(seconds);
    while stopwatch.elapsed() < span && stop.is_none() && interrupt.check().is_ok() {
        bus.sleep(LOOK_PERIOD.min(span.saturating_sub(stopwatch.elapsed())));
        let now = talon.telemetry();
        most_output = larger(most_output, now.output.fresh());
        most_amps = larger(most_amps, now.current_amps.fresh());
        stop = events.try_iter().find_map(|event| match event {
            Event::Stopped { cause, .. } => Some(cause),
            _ => None,
        });
    }
    let faults = talon.telemetry().faults.fresh();
    talon.neutral();
    bus.sleep(AFTERMATH);
    interrupt.check()?;
    if let Some(cause) = stop {
        return Err(Failure::new(format!(
            "Talon {device} stopped while it was jogging, and is now undriven: {cause}"
        )));
    }

    let travel = position().zip(start).map(|(end, start)| end - start);
    let mut sheet = Sheet::about(target, &talon);
    sheet.key("scrambled", is_scrambled);
    sheet.line("largest output", most_output.map(|most| format!("{:.1} %", most * 100.0)));
    sheet.key("largest_output_fraction", most_output);
    sheet.line("largest current", most_amps.map(|most| format!("{most:.2} A")));
    sheet.key("largest_current_amps", most_amps);
    sheet.line("sensor's travel", travel.map(|native| distance_text(native, None)));
    sheet.key("travel_native", travel);
    sheet.line("faults", faults);
    sheet.key("faults", faults.map(crate::status::fault_names));
    let printed = sheet.print(json);
    if output != 0.0 && !is_scrambled && most_output.is_none_or(|most| most == 0.0) {
        return Err(Failure::new(format!(
            "Talon {device} reported no output; a limit may block it, or the output may be under \
             its deadband, which is 0.04 from the factory; look at `talon config`"
        )));
    }
    printed
}

/// Whichever is further from zero.
fn larger(one: Option<f64>, other: Option<f64>) -> Option<f64> {
    one.into_iter().chain(other).max_by(|a, b| a.abs().total_cmp(&b.abs()))
}
