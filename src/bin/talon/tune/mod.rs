//! `talon tune`

mod from_file;
mod report;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ArgGroup;
use talon_srx::sim::Machine;
use talon_srx::tune::{Fit, Omission, TuneError, Tuner};
use talon_srx::{
    Gains, MotorModel, Position, Recording, Sample, Sensor, SensorOffset, Slot, Talon,
    TalonSettings,
};

use crate::config::file;
use crate::failure::{Failure, tell};
use crate::file_options::one_of;
use crate::followers::FollowerOptions;
use crate::interrupt::Interrupt;
use crate::output_file::{Output, is_same_file};
use crate::sensor_options::MechanismOptions;
use crate::sheet::Sheet;
use crate::target::Target;

const EXAMPLES: &str = "\
Examples:
  talon tune --robot robot.toml --axis lift --sim --travel-rotations 8
  talon tune --sim=lift --firmware 11.8 --travel-rotations 8 --plot tune.svg
  talon tune --sim=arm --firmware 11.8 --arm --travel-rotations 0.4 --record ramps.csv
  talon tune --from ramps.csv --sensor mag-relative --arm
  talon tune --interface can0 --sensor mag-relative --follower 1 --travel-rotations 10 --save drive.json";

/// The options that mean nothing without a Talon.
const NEEDS_A_TALON: [&str; 18] = [
    "travel_rotations",
    "max_output",
    "time_limit",
    "zero_here",
    "store",
    "settings",
    "record",
    "followers",
    "firmware",
    "scrambled",
    "framing",
    "player",
    "unknown_firmware_as_22",
    "real_time_priority",
    "fault_timeout",
    "reverse_output",
    "current_limit_amps",
    "sim",
];
/// Slot 0 is for the position's gains.
const VELOCITY_SLOTS: &[(&str, Slot)] = &[("1", Slot::One)];

/// Measure the mechanism, and choose its feed-forward model and gains
///
/// It drives ramps, steps and a test move between where the mechanism rests and --travel-rotations
/// from there. Start a lift or an arm at its lowest. The Talon keeps its gains unless --store is
/// given. With --from it fits a recording instead, and needs no Talon. With --robot it saves to the
/// axis's settings file, or with --sim to NAME.sim.json beside that; a recording's fit needs --save.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group(ArgGroup::new("kept").multiple(true).args(["save", "store", "robot"])))]
#[command(group(ArgGroup::new("saved").multiple(true).args(["save", "robot"])))]
pub struct Args {
    /// How far it is free to move from where it rests; negative is backwards
    #[arg(long, value_name = "ROTATIONS", required_unless_present = "from")]
    travel_rotations: Option<f64>,

    /// Fit this recording, and propose gains without trying them
    #[arg(long, value_name = "FILE", groups = ["bus", "source"], conflicts_with_all = NEEDS_A_TALON)]
    from: Option<PathBuf>,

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
    #[arg(long, requires = "saved")]
    zero_here: bool,

    /// Store the gains in slot 0 of the Talon
    #[arg(long)]
    store: bool,

    /// Put the gains and the model in this settings file, for --settings; its other settings stay
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Save or store the gains for a velocity too, in this slot
    #[arg(long, value_name = "SLOT", value_parser = one_of(VELOCITY_SLOTS), requires = "kept")]
    velocity_slot: Option<Slot>,

    /// Store the settings of this file in the Talon first, such as its limits
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,

    /// Write the ramps and steps to this CSV file, even if the tuning is refused
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Draw the test move, before and after, in this SVG file; with --from, the recording and the model
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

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

/// What a tuning and a proposal share.
#[derive(Clone, Copy)]
struct Found<'a> {
    model: MotorModel,
    gains: Gains,
    velocity_gains: Gains,
    fit: Fit,
    omissions: &'a [Omission],
}

/// The files to write. They are opened first, so that a bad path stops nothing half-way.
struct Outputs {
    saved: Option<Output>,
    /// What the file of `--save` has already.
    earlier: Option<TalonSettings>,
    record: Option<Output>,
    plot: Option<Output>,
}

impl Outputs {
    fn open(args: &Args, save: &Option<PathBuf>, is_simulated: bool) -> Result<Self, Failure> {
        save.iter().try_for_each(|path| args.target.require_place_to_save(path, is_simulated))?;
        for path in args.plot.iter().chain(&args.record) {
            args.target.require_no_robot_file(path)?;
        }
        let written = [("--save", save), ("--plot", &args.plot), ("--record", &args.record)];
        let read = [("--from", &args.from), ("--settings", &args.settings)];
        for (index, (option, path)) in written.iter().enumerate() {
            for (other, other_path) in written[index + 1..].iter().chain(&read) {
                let paths = path.as_deref().zip(other_path.as_deref());
                let is_an_update = (*option, *other) == ("--save", "--settings");
                if !is_an_update && paths.is_some_and(|(a, b)| is_same_file(a, b)) {
                    return Err(Failure::new(format!(
                        "{option} and {other} name the same file; give each its own"
                    )));
                }
            }
        }
        let open = |path: Option<&Path>| path.map(Output::open).transpose();
        Ok(Self {
            earlier: save.as_deref().map(file::read_before_saving).transpose()?.flatten(),
            saved: open(save.as_deref())?,
            record: open(args.record.as_deref())?,
            plot: open(args.plot.as_deref())?,
        })
    }
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.mechanism.merge(&mut args.target)?;
    args.followers.merge(&mut args.target);
    args.arm |= args.target.axis().is_some_and(|axis| axis.mechanism == Some(Machine::arm()));
    match (&args.from, args.travel_rotations) {
        (Some(path), _) => from_file::run(&args, path),
        (None, Some(travel_rotations)) => tune(&args, travel_rotations),
        (None, None) => Err(Failure::new("give --travel-rotations, or --from")),
    }
}

fn tune(args: &Args, travel_rotations: f64) -> Result<(), Failure> {
    let Args { target, mechanism, max_output, time_limit, .. } = args;
    let bus = args.followers.bus(target, mechanism)?;
    let file = target.saved_settings(&bus, args.settings.as_deref())?;
    let is_simulated = target.is_simulation(&bus);
    let path = args.save.clone().or_else(|| target.axis()?.settings_to_save(is_simulated));
    let has_own_offset = target.axis().is_some_and(|axis| axis.sensor_offset.is_some());
    if let Some(axis) = target.axis() {
        if args.zero_here && has_own_offset {
            return Err(axis
                .error("its `sensor_offset` gives its zero; leave out --zero-here")
                .into());
        }
        if path.is_none() && (args.zero_here || args.velocity_slot.is_some() && !args.store) {
            return Err(axis.error("it names no `settings` file; add that, or give --save").into());
        }
    }
    let Outputs { saved, earlier, record, plot } = Outputs::open(args, &path, is_simulated)?;
    let interrupt = Interrupt::stops(&bus)?;
    let talon = target.talon(&bus, target.device())?;
    let _gearbox = args.followers.set_up(target, &talon, &mechanism.motor, |talon| {
        mechanism.apply(target, talon).and_then(|()| target.apply_settings(talon, file.as_ref()))
    })?;
    // An arm's model counts its angle from the same zero as the moves that will use it.
    let offset = if args.zero_here {
        talon.set_sensor_offset(None)?;
        Some(offset_here(&talon, travel_rotations)?)
    } else {
        talon.sensor_offset().or(earlier.as_ref().and_then(TalonSettings::sensor_offset))
    };
    talon.set_sensor_offset(offset)?;
    if let Some(axis) = target.axis() {
        // So do its soft limits.
        talon.apply_settings(
            &axis.talon_settings(TalonSettings::default().with_sensor_offset(offset))?,
        )?;
    }

    let tuner = Tuner::new(Position::Rotations(travel_rotations))
        .max_output(*max_output)
        .time_limit(Duration::from_secs(*time_limit))
        .arm(args.arm)
        .watchdog(target.fault_timeout());
    interrupt.check()?;
    let bounds = format!("{travel_rotations} rotations, output {max_output} and {time_limit} s");
    tell("tuning", format_args!("within {bounds}"));
    let start = bus.now();
    let mut rows = String::new();
    let outcome = tuner.run_recorded(&talon, |sample: &Sample| {
        let seconds = sample.time.saturating_sub(start).as_secs_f64();
        rows += &Recording::row(seconds, talon.device(), sample);
    });
    // A tuning that never began leaves an earlier recording alone.
    let record = record.filter(|_| !rows.is_empty());
    let recorded = record.map_or(Ok(()), |it| it.finish(Recording::HEADER.to_owned() + &rows));
    let outcome =
        interrupt.check().and_then(|()| outcome.map_err(|error| with_options(error, args)));
    if let (Err(_), Err(unsaved)) = (&outcome, &recorded) {
        tell("error", unsaved);
    }
    let tuning = outcome?;

    let found = Found {
        model: tuning.model,
        gains: tuning.gains,
        velocity_gains: tuning.velocity_gains,
        fit: tuning.fit,
        omissions: &tuning.omissions,
    };
    let mut sheet = Sheet::about(target, &talon);
    report::describe(&mut sheet, &found);
    report::describe_trials(&mut sheet, &tuning);
    let printed = sheet.print(args.json);
    if tuning.omissions.contains(&Omission::CurrentLimited) {
        tell("warning", format_args!("the fit left out {}", Omission::CurrentLimited));
    }
    let settings = earlier.or(file.map(|file| file.settings)).unwrap_or_default();
    let offset = offset.filter(|_| !has_own_offset);
    save(args, saved, settings.with_sensor_offset(offset), &found)?;
    if let Some(output) = plot {
        output.finish(report::draw_trials(&tuning)?)?;
    }
    if args.store {
        tuning.apply(&talon)?;
        tell("stored", "the gains, in slot 0");
        if let Some(slot) = args.velocity_slot {
            talon.set_gains(slot, tuning.velocity_gains)?;
            tell("stored", "the gains for a velocity, in slot 1");
        }
    }
    printed.and(recorded)
}

/// Writes `settings`, with what was found in place of their own gains and model.
fn save(
    args: &Args,
    output: Option<Output>,
    settings: TalonSettings,
    found: &Found<'_>,
) -> Result<(), Failure> {
    let Some(output) = output else {
        tell("note", "a Talon cannot store the model; --save FILE keeps it, for --settings");
        return Ok(());
    };
    let mut settings =
        settings.with_gains(Slot::Zero, found.gains).with_motor_model(Some(found.model));
    if let Some(slot) = args.velocity_slot {
        settings = settings.with_gains(slot, found.velocity_gains);
    }
    output.finish(serde_json::to_string_pretty(&settings)? + "\n")
}

fn offset_here(talon: &Talon, travel_rotations: f64) -> Result<SensorOffset, Failure> {
    let here = talon.telemetry().position.fresh();
    let here = here.ok_or_else(|| Failure::new("the position is not being reported; try again"))?;
    let units = talon.sensor().map_or(Ok(0.0), Sensor::units_per_rotation)? * talon.gear_ratio();
    Ok(SensorOffset::new(here.native(), (travel_rotations * units / 2.0) as i32))
}

/// Names the options that the library's advice comes to.
fn with_options(error: TuneError, args: &Args) -> Failure {
    let options = match error {
        TuneError::SensorDead if args.followers.are_given() => {
            "--sensor, --travel-rotations; first see that no follower fights its leader: --reverse-output"
        }
        TuneError::SensorReversed => "--reverse-sensor, --reverse-output",
        TuneError::SensorDead => "--sensor, --travel-rotations, --max-output",
        TuneError::Blocked | TuneError::TooLittleRoom => "--travel-rotations",
        TuneError::TooLittleOutput => "--max-output",
        TuneError::OutOfTime => "--time-limit",
        TuneError::LoadVaries => "--arm, --gear-ratio",
        TuneError::PoorFit { .. } => "--gear-ratio, --travel-rotations, --max-output",
        TuneError::CurrentLimited => "--current-limit-amps, --max-output",
        _ => return error.into(),
    };
    Failure::new(format!("{error} ({options})"))
}
