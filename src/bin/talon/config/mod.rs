//! `talon config`

mod changes;
pub mod file;
mod listing;
mod robot;

use std::path::PathBuf;
use std::slice;

use talon_srx::{Framing, Talon, TalonOptions};

use self::changes::{Changes, set};
use self::file::SettingsFile;
use crate::failure::{Failure, tell};
use crate::output_file::is_same_file;
use crate::sensor_options::SensorOptions;
use crate::sheet::Sheet;
use crate::target::{Target, stand_ins};

const EXAMPLES: &str = "\
Examples:
  talon config --robot robot.toml --diff
  talon config --interface can0
  talon config --interface can0 --device 1 --kf 0.11 --kp 0.5
  talon config --interface can0 --sensor mag-relative --forward-soft-limit-rotations 12
  talon config --interface can0 --save lift.json
  talon config --interface can0 --factory-defaults --apply lift.json";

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

    /// Write the settings to this file, after any changes
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Show only how the Talon differs from this file, after any changes, and fail if it does;
    /// with --robot and no file, how each axis differs from its own files
    #[arg(long, value_name = "FILE")]
    diff: Option<Option<PathBuf>>,

    /// Put this file's settings into the Talon, before those given as options; with --robot and no
    /// file, give each axis those of its own files
    #[arg(long, value_name = "FILE")]
    apply: Option<Option<PathBuf>>,

    /// First restore the factory's settings; needs 11.10 or later
    #[arg(long)]
    factory_defaults: bool,

    /// Clear the faults that the Talon remembers
    #[arg(long)]
    clear_sticky_faults: bool,

    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    changes: Changes,

    #[command(flatten)]
    sensor: SensorOptions,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.target.read_robot()?;
    args.sensor.merge(&mut args.target)?;
    if args.diff == Some(None) || args.apply == Some(None) {
        return robot::run(&args);
    }
    args.target.require_axis()?;
    let (diff, apply) = (args.diff.clone().flatten(), args.apply.clone().flatten());
    let units_per_rotation = args.sensor.units_per_rotation()?;
    let to_compare = diff.as_deref().map(SettingsFile::read).transpose()?;
    let talon = args.target.open_without_motion()?;
    let read = |path| args.target.saved_settings(talon.bus(), Some(path));
    let to_apply = apply.as_deref().map(read).transpose()?.flatten();
    let is_simulated = args.target.is_simulation(talon.bus());
    args.save.iter().try_for_each(|path| args.target.require_place_to_save(path, is_simulated))?;
    let apply = |talon: &Talon| {
        let defaults = args.factory_defaults.then_some(talon);
        set("--factory-defaults", defaults, Talon::restore_factory_defaults)?;
        // A Talon holds no offset, and this command selects no sensor for one.
        let stored = to_apply.as_ref().map(|file| file.settings.clone().with_sensor_offset(None));
        set("--apply", stored.as_ref(), |settings| talon.apply_settings(settings))?;
        args.changes.apply(talon, units_per_rotation)?;
        let faults = args.clear_sticky_faults.then_some(talon);
        set("--clear-sticky-faults", faults, Talon::clear_sticky_faults)
    };
    for stand_in in stand_ins(slice::from_ref(&talon), TalonOptions::new().without_motion())? {
        to_apply
            .iter()
            .chain(&to_compare)
            .try_for_each(|it| it.differences(&stand_in).map(drop))?;
        apply(&stand_in).map_err(|cause| Failure::new(cause + "; nothing was written"))?;
    }
    let state = "; some settings may have changed, so look at them with `talon config`";
    apply(&talon).map_err(|cause| Failure::new(cause + state))?;
    let compared = to_compare.as_ref().map(|file| file.compare(&talon, args.json));
    let saves_to_compared = diff.as_ref().zip(args.save.as_ref());
    if let Some(Err(Failure::Message(cause))) = &compared
        && saves_to_compared.is_some_and(|(a, b)| is_same_file(a, b))
    {
        return Err(Failure::new(format!("{cause}; the file was not replaced")));
    }
    args.save.iter().try_for_each(|path| file::save(path, talon.settings()?))?;
    if let Some(outcome) = compared {
        return outcome;
    }
    let mut sheet = Sheet::about(&args.target, &talon);
    listing::fill(&mut sheet, &talon, units_per_rotation).and_then(|()| sheet.print(args.json))?;
    if !args.json && talon.firmware().framing() == Some(Framing::Y2016) {
        tell("note", "settings marked * are lost when the Talon's power is cycled");
    }
    Ok(())
}
