//! `talon status`

mod robot;

use std::time::Duration;

use talon_srx::{FaultFlags, Reading, ReportedPosition, Talon, Telemetry};

use self::robot::Member;
use crate::failure::{Failure, show};
use crate::sensor_options::SensorOptions;
use crate::sheet::{Sheet, distance_text, speed_text};
use crate::target::{EVERY_STATUS_TIME, Stopwatch, Target};

const EXAMPLES: &str = "\
Examples:
  talon status --robot robot.toml
  talon status --interface can0 --device 1
  talon status --interface can0 --sensor quadrature:360 --watch";

const WATCH_PERIOD: Duration = Duration::from_millis(200);
const ELECTRICAL_HEADER: &str = "output %    amps   volts      °C  faults";
const ROWS_PER_HEADER: u64 = 20;
/// Native velocities count per 100 ms.
const VELOCITY_WINDOWS_PER_MINUTE: f64 = 600.0;

/// Show what a Talon measures; it never enables one
///
/// Position and velocity are those of the sensor that the Talon has selected. --sensor does not
/// change that: it only says how to turn native units into rotations. --robot with no --axis shows every
/// axis.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print a line every 200 ms, until Ctrl-C
    #[arg(long)]
    watch: bool,

    /// Print each snapshot as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    sensor: SensorOptions,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.target.read_robot()?;
    args.sensor.merge(&mut args.target)?;
    let args = &args;
    if args.target.has_robot() && args.target.axis().is_none() {
        return robot::run(args);
    }
    let scale = Scale(args.sensor.units_per_rotation()?);
    let bus = args.target.bus(&[args.target.device()], None)?;
    let member =
        args.target.axis().map(|axis| Member::open(&args.target, &bus, axis)).transpose()?;
    let talon = match &member {
        Some(member) => member.leader()?.clone(),
        None => bus.talon_with(args.target.device(), args.target.options().without_motion())?,
    };
    let sheet = || {
        let mut sheet = snapshot(&args.target, &talon, scale);
        member.iter().for_each(|member| member.add_to(&mut sheet, &talon.telemetry()));
        sheet
    };
    talon.bus().sleep(EVERY_STATUS_TIME);
    if args.watch {
        return watch(args, &talon, scale, sheet);
    }
    talon.check_available()?;
    sheet().print(args.json)
}

fn watch(
    args: &Args,
    talon: &Talon,
    scale: Scale,
    snapshot: impl Fn() -> Sheet,
) -> Result<(), Failure> {
    let stopwatch = Stopwatch::start(talon.bus());
    if !args.json {
        show(args.target.describe(talon))?;
    }
    for count in 0_u64.. {
        let (seconds, problem) = (stopwatch.elapsed().as_secs_f64(), talon.check_available().err());
        if args.json {
            let mut sheet = snapshot();
            sheet.key("time_s", seconds);
            sheet.key("problem", problem.map(|problem| problem.to_string()));
            sheet.print(true)?;
        } else {
            if count % ROWS_PER_HEADER == 0 {
                show(header(scale))?;
            }
            let text = problem.map_or_else(|| row(&talon.telemetry(), scale), |e| e.to_string());
            show(format_args!("{seconds:6.1}  {text}"))?;
        }
        talon.bus().sleep(WATCH_PERIOD);
        stopwatch.wait_for_real_time();
    }
    Ok(())
}

/// Native units per rotation, if the user has stated the sensor.
#[derive(Clone, Copy)]
struct Scale(Option<f64>);

impl Scale {
    fn rotations(self, native: i32) -> Option<f64> {
        Some(f64::from(native) / self.0?)
    }

    fn rpm(self, native: i32) -> Option<f64> {
        Some(self.rotations(native)? * VELOCITY_WINDOWS_PER_MINUTE)
    }
}

pub fn fault_names(faults: FaultFlags) -> Vec<&'static str> {
    faults.names().collect()
}

struct Snapshot {
    sheet: Sheet,
    has_stale_reading: bool,
}

impl Snapshot {
    /// Adds a reading's line, and gives back its value for the JSON.
    fn line<T: Copy>(
        &mut self,
        label: &str,
        reading: Reading<T>,
        text: impl FnOnce(T) -> String,
    ) -> Option<T> {
        let text = match reading.map(text) {
            Reading::Stale { value, age } => {
                self.has_stale_reading = true;
                Some(format!("{value}, {} ms ago", age.as_millis()))
            }
            other => other.latest(),
        };
        self.sheet.line(label, text);
        reading.latest()
    }

    fn distance(
        &mut self,
        key: &str,
        label: &str,
        reading: Reading<ReportedPosition>,
        scale: Scale,
    ) {
        let text = |native| distance_text(native, scale.rotations(native));
        let native = self.line(label, reading.map(ReportedPosition::native), text);
        self.sheet.distance(key, native, native.and_then(|native| scale.rotations(native)));
    }
}

fn snapshot(target: &Target, talon: &Talon, scale: Scale) -> Sheet {
    let now = talon.telemetry();
    let mut out = Snapshot { sheet: Sheet::about(target, talon), has_stale_reading: false };
    out.sheet.line("player", Some(talon.player().to_string()));
    out.sheet.key("player", talon.player().to_string());
    out.distance("position", "position", now.position, scale);
    let velocity = now.velocity.map(|velocity| velocity.native());
    let velocity = out.line("velocity", velocity, |native| speed_text(native, scale.rpm(native)));
    out.sheet.key("velocity_native_per_100ms", velocity);
    out.sheet.key("velocity_rpm", velocity.and_then(|native| scale.rpm(native)));
    // Its unit depends on a mode that another host may have chosen, so it is never in rotations.
    let error = now.closed_loop_error.map(ReportedPosition::native);
    let error = out.line("closed-loop error", error, |native| distance_text(native, None));
    out.sheet.key("closed_loop_error_native", error);
    for (key, label, reading, factor, unit) in [
        ("output_fraction", "output", now.output, 100.0, "%"),
        ("current_amps", "current", now.current_amps, 1.0, "A"),
        ("bus_volts", "supply", now.bus_volts, 1.0, "V"),
        ("temperature_celsius", "temperature", now.temperature_celsius, 1.0, "°C"),
    ] {
        let value = out.line(label, reading, |value| format!("{:.2} {unit}", value * factor));
        out.sheet.key(key, value);
    }
    let contact = |is_closed| if is_closed { "closed" } else { "open" };
    let switches = out.line("limit switches", now.limit_switches, |both| {
        format!(
            "forward {}, reverse {}",
            contact(both.forward_closed),
            contact(both.reverse_closed)
        )
    });
    out.sheet.key("forward_switch_closed", switches.map(|both| both.forward_closed));
    out.sheet.key("reverse_switch_closed", switches.map(|both| both.reverse_closed));
    for (key, label, reading) in
        [("faults", "faults", now.faults), ("sticky_faults", "sticky faults", now.sticky_faults)]
    {
        let faults = out.line(label, reading, |faults| faults.to_string());
        out.sheet.key(key, faults.map(fault_names));
    }
    for (key, label, reading) in [
        ("quadrature_input_native", "quadrature input", now.encoder.map(|raw| raw.position)),
        ("analog_input_native", "analog input", now.analog.map(|raw| raw.position)),
        ("pulse_width_input_native", "pulse-width input", now.pulse_width.map(|raw| raw.position)),
    ] {
        let native = out.line(label, reading, |native| distance_text(native, None));
        out.sheet.key(key, native);
    }
    out.sheet.key("stale", out.has_stale_reading);
    out.sheet
}

fn header(scale: Scale) -> String {
    let (position, velocity) =
        if scale.0.is_some() { ("rotations", "RPM") } else { ("native", "per 100 ms") };
    format!("     s  {position:>10}  {velocity:>10}  {ELECTRICAL_HEADER}")
}

/// A reading that is overdue shows as a dash.
fn row(now: &Telemetry, scale: Scale) -> String {
    let scaled =
        |native: Option<i32>, convert: fn(Scale, i32) -> Option<f64>, decimals| match native
            .and_then(|native| convert(scale, native))
        {
            None => cell(native.map(f64::from), 10, 0),
            converted => cell(converted, 10, decimals),
        };
    [
        scaled(now.position.fresh().map(ReportedPosition::native), Scale::rotations, 4),
        scaled(now.velocity.fresh().map(|velocity| velocity.native()), Scale::rpm, 1),
        electrical_cells(now),
    ]
    .join("  ")
}

/// The output, the current, the voltage, the temperature and the faults.
fn electrical_cells(now: &Telemetry) -> String {
    [
        cell(now.output.fresh().map(|output| output * 100.0), 8, 1),
        cell(now.current_amps.fresh(), 6, 2),
        cell(now.bus_volts.fresh(), 6, 2),
        cell(now.temperature_celsius.fresh(), 6, 1),
        now.faults.fresh().map_or("-".into(), |faults| faults.to_string()),
    ]
    .join("  ")
}

fn cell(value: Option<f64>, width: usize, decimals: usize) -> String {
    match value {
        Some(value) => format!("{value:width$.decimals$}"),
        None => format!("{:>width$}", "-"),
    }
}
