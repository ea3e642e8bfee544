//! `talon tune`

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;
use talon_srx::tune::{Trial, TuneError, Tuner, Tuning};
use talon_srx::{Derivative, Position, Sample, Sensor, SensorOffset, Slot, Talon, TalonSettings};

use crate::config::file;
use crate::failure::{Failure, tell};
use crate::gain_options::gains_text;
use crate::interrupt::Interrupt;
use crate::output_file::{Output, is_same_file};
use crate::plot::chart::{self, Row, Track};
use crate::sensor_options::MechanismOptions;
use crate::sheet::Sheet;
use crate::target::Target;

const EXAMPLES: &str = "\
Examples:
  talon tune --sim=lift --firmware 11.8 --travel-rotations 8 --plot tune.svg
  talon tune --sim=arm --firmware 11.8 --arm --travel-rotations 0.4
  talon tune --interface can0 --sensor mag-relative --travel-rotations 10 --save drive.json";

const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const BAR_COUNT: usize = 60;

/// Measure the mechanism, and choose its feed-forward model and gains
///
/// It drives ramps, steps and a test move between where the mechanism rests and --travel-rotations
/// from there. Start a lift or an arm at its lowest. The Talon keeps its gains unless --store is
/// given.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// How far it is free to move from where it rests; negative is backwards
    #[arg(long, value_name = "ROTATIONS")]
    travel_rotations: f64,

    /// The largest share of full output, from 0.1 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 0.8)]
    max_output: f64,

    /// The longest that the motor is driven, 10 to 600
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    time_limit: u64,

    /// It is an arm, whose weight goes with its angle; rotations must be the arm's own
    #[arg(long)]
    arm: bool,

    /// With an absolute sensor: make the place where it rests position 0, and save that offset
    #[arg(long, requires = "save")]
    zero_here: bool,

    /// Store the gains in slot 0 of the Talon
    #[arg(long)]
    store: bool,

    /// Put the gains and the model in this settings file, for --settings; its other settings stay
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Draw the test move, before and after, in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    mechanism: MechanismOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let Args { target, mechanism, travel_rotations, max_output, time_limit, .. } = args;
    let devices = [target.device()];
    mechanism.check(target, &devices, true)?;
    let plot = args.plot.as_deref().map(Output::open).transpose()?;
    let earlier = args.save.as_deref().map(file::read_before_saving).transpose()?.flatten();
    let saved = args.save.as_deref().map(Output::open).transpose()?;
    if saved.as_ref().zip(plot.as_ref()).is_some_and(|(a, b)| is_same_file(&a.path, &b.path)) {
        return Err(Failure::new("--save and --plot name the same file; give each its own"));
    }
    let bus = target.bus(&devices, mechanism.sensor(target))?;
    let interrupt = Interrupt::stops(&bus)?;
    let talon = bus.talon_with(target.device(), target.options())?;
    mechanism.apply(target, &talon)?;
    // An arm's model counts its angle from the same zero as the moves that will use it.
    let kept = earlier.as_ref().and_then(TalonSettings::sensor_offset);
    let offset = if args.zero_here { Some(offset_here(&talon, *travel_rotations)?) } else { kept };
    talon.set_sensor_offset(offset)?;

    let tuner = Tuner::new(Position::Rotations(*travel_rotations))
        .max_output(*max_output)
        .time_limit(Duration::from_secs(*time_limit))
        .arm(args.arm)
        .watchdog(target.fault_timeout());
    interrupt.check()?;
    let bounds = format!("{travel_rotations} rotations, output {max_output} and {time_limit} s");
    tell("tuning", format_args!("within {bounds}"));
    let outcome = tuner.run(&talon);
    interrupt.check()?;
    let tuning = outcome.map_err(with_options)?;

    let mut sheet = Sheet::about(target, &talon);
    describe(&mut sheet, &tuning);
    let printed = sheet.print(args.json);
    if let Some(output) = saved {
        let settings = earlier.unwrap_or_default().with_gains(Slot::Zero, tuning.gains);
        let settings = settings.with_sensor_offset(offset);
        let text = serde_json::to_string_pretty(&settings.with_motor_model(Some(tuning.model)))?;
        output.finish(&(text + "\n"))?;
    } else {
        tell("note", "a Talon cannot store the model; --save FILE keeps it, for --settings");
    }
    if let Some(output) = plot {
        output.finish(&chart::draw(&trials(&tuning).map(track))?)?;
    }
    if args.store {
        tuning.apply(&talon)?;
        tell("stored", "the gains, in slot 0");
    }
    printed
}

fn offset_here(talon: &Talon, travel_rotations: f64) -> Result<SensorOffset, Failure> {
    let here = talon.telemetry().position.fresh();
    let here = here.ok_or_else(|| Failure::new("the position is not being reported; try again"))?;
    let units = talon.sensor().map_or(Ok(0.0), Sensor::units_per_rotation)? * talon.gear_ratio();
    Ok(SensorOffset::new(here.native(), (travel_rotations * units / 2.0) as i32))
}

/// Names the options that the library's advice comes to.
fn with_options(error: TuneError) -> Failure {
    let options = match error {
        TuneError::SensorReversed => "--reverse-sensor, --reverse-output",
        TuneError::SensorDead => "--sensor, --travel-rotations, --max-output",
        TuneError::Blocked | TuneError::TooLittleRoom => "--travel-rotations",
        TuneError::TooLittleOutput => "--max-output",
        TuneError::OutOfTime => "--time-limit",
        TuneError::LoadVaries => "--arm, --gear-ratio",
        TuneError::PoorFit { .. } => "--gear-ratio, --travel-rotations, --max-output",
        _ => return error.into(),
    };
    Failure::new(format!("{error} ({options})"))
}

fn trials(tuning: &Tuning) -> [(&'static str, &'static str, &Trial); 2] {
    [("before", "F and P alone", &tuning.before), ("after", "with the model", &tuning.after)]
}

fn describe(sheet: &mut Sheet, tuning: &Tuning) {
    let Tuning { model, gains, fit, .. } = tuning;
    for (label, key, value, unit) in [
        ("kS", "ks_volts", model.ks_volts(), "V"),
        ("kV", "kv_volts_per_rps", model.kv_volts_per_rps(), "V per rotation/s"),
        ("kA", "ka_volts_per_rps2", model.ka_volts_per_rps2(), "V per rotation/s²"),
        ("kG", "kg_volts", model.kg_volts(), "V"),
        ("gear loss", "gear_loss", model.gear_loss(), "of the load"),
        ("sag", "sag", model.sag(), "of the motor's resistance"),
    ] {
        sheet.line(label, Some(format!("{value:.4} {unit}")));
        sheet.key(key, value);
    }
    sheet.key("level_rotations", model.level_rotations());
    if let Some(level) = model.level_rotations() {
        sheet.line("level at", Some(format!("{level:.4} rotations")));
    }
    let (kv, ka) = (fit.kv_uncertainty * 100.0, fit.ka_uncertainty * 100.0);
    let quality = format!("R² {:.4}, {:.3} V unexplained", fit.r_squared, fit.residual_volts);
    sheet.line("fit", Some(format!("{quality}, kV ±{kv:.1}%, kA ±{ka:.1}%")));
    sheet.key("r_squared", fit.r_squared);
    sheet.key("residual_volts", fit.residual_volts);
    sheet.key("kv_uncertainty", fit.kv_uncertainty);
    sheet.key("ka_uncertainty", fit.ka_uncertainty);
    sheet.line("gains", Some(gains_text(*gains)));
    sheet.key("gains", json!({ "kp": gains.p, "ki": gains.i, "kd": gains.d, "kf": gains.f }));
    let is_on_error = model.derivative() == Some(Derivative::Error);
    sheet.line("D acts on", Some(if is_on_error { "the error" } else { "the position" }));
    sheet.key("derivative", json!(model.derivative()));
    sheet.line("time", Some(format!("{:.1} s", tuning.duration.as_secs_f64())));
    sheet.key("time_s", tuning.duration.as_secs_f64());

    let all = tuning.before.samples.iter().chain(&tuning.after.samples);
    let highest = all.map(error_size).fold(1, u64::max);
    for (name, how, trial) in trials(tuning) {
        sheet.line(name, Some(how));
        sheet.error(
            &format!("{name}_largest_error"),
            "  largest error",
            trial.report.largest_error,
        );
        sheet.error(&format!("{name}_rms_error"), "  RMS error", trial.report.rms_error);
        sheet.line("  error in time", Some(bars(&trial.samples, highest)));
    }
}

fn error_size(sample: &Sample) -> u64 {
    sample
        .target_position
        .map_or(0, |target| target.native().abs_diff(sample.position.native()).into())
}

/// The largest error of each stretch of a move, as a line of bars.
fn bars(samples: &[Sample], highest: u64) -> String {
    let bar = |stretch: &[Sample]| {
        let largest = stretch.iter().map(error_size).max().unwrap_or(0).min(highest);
        BARS[(largest * 8).div_ceil(highest) as usize]
    };
    samples.chunks(samples.len().div_ceil(BAR_COUNT).max(1)).map(bar).collect()
}

fn track((name, how, trial): (&str, &str, &Trial)) -> Track {
    let mut track = Track::new(format!("{name}: {how}"));
    let start = trial.samples.first().map_or(Duration::ZERO, |sample| sample.time);
    for sample in &trial.samples {
        track.push(&Row::new(sample.time.saturating_sub(start).as_secs_f64(), sample));
    }
    track
}
