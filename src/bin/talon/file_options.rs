//! The options of every command that reads a profile file.

use std::fmt::Display;
use std::io;
use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use talon_srx::Profile;
use talon_srx::profile::{Column, DurationUnit, PositionUnit, ReadOptions, Setting, VelocityUnit};

use crate::failure::{Failure, tell};

const COLUMNS: &[(&str, Column)] = &[
    ("position", Column::Position),
    ("velocity", Column::Velocity),
    ("duration", Column::Duration),
    ("time", Column::Time),
    ("slot", Column::Slot),
    ("velocity_only", Column::VelocityOnly),
    ("is_last", Column::IsLast),
    ("zero_position", Column::ZeroPosition),
    ("unchecked", Column::Unchecked),
    ("skip", Column::Skip),
];
const POSITION_UNITS: &[(&str, PositionUnit)] =
    &[("rotations", PositionUnit::Rotations), ("native", PositionUnit::Native)];
const VELOCITY_UNITS: &[(&str, VelocityUnit)] = &[
    ("per-second", VelocityUnit::PerSecond),
    ("per-minute", VelocityUnit::PerMinute),
    ("per-100ms", VelocityUnit::Per100Ms),
];
const DURATION_UNITS: &[(&str, DurationUnit)] = &[
    ("ms", DurationUnit::Milliseconds),
    ("s", DurationUnit::Seconds),
    ("min", DurationUnit::Minutes),
];

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "File options")]
pub struct FileOptions {
    /// Positions are lengths, angles or ticks, and this many make one rotation
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    length_per_rotation: Option<f64>,

    /// The unit of the positions; native keeps the sensor's own units
    #[arg(long, value_name = "UNIT", value_parser = one_of(POSITION_UNITS))]
    #[arg(conflicts_with = "length_per_rotation")]
    position_unit: Option<PositionUnit>,

    /// The time in the velocities
    #[arg(long, value_name = "UNIT", value_parser = one_of(VELOCITY_UNITS))]
    velocity_unit: Option<VelocityUnit>,

    /// The unit of the duration or time column
    #[arg(long, value_name = "UNIT", value_parser = one_of(DURATION_UNITS))]
    duration_unit: Option<DurationUnit>,

    /// How long each point lasts, where the file does not say
    #[arg(long, value_name = "MS")]
    duration_ms: Option<u32>,

    /// What each column holds, from the left, with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = one_of(COLUMNS))]
    columns: Option<Vec<Column>>,

    /// Which table to read from a file that has several: its name, or its number from 1
    #[arg(long, value_name = "N|NAME")]
    table: Option<String>,

    /// Accept stated units that the file contradicts
    #[arg(long)]
    no_check: bool,

    /// Never zero the sensor: positions count from its present zero
    #[arg(long)]
    absolute: bool,
}

impl FileOptions {
    /// Reads a file, or standard input for `-`, and tells what was assumed. A `table` of this
    /// file's own takes the place of `--table`.
    pub fn load(&self, path: &Path, table: Option<&str>) -> Result<Profile, Failure> {
        let table_name = table.or(self.table.as_deref());
        let options = apply(self.read_options(), table_name, ReadOptions::with_table_name);
        let name = name_of_table(path, table);
        let read = if path == Path::new("-") {
            options.read(io::stdin().lock())
        } else {
            options.read_path(path)
        };
        let file = read.map_err(|error| {
            Failure::new(format!("{name}: {}", with_flags(&error, error.settings())))
        })?;
        for assumption in file.assumptions() {
            tell("assumed", with_flags(assumption, assumption.settings()));
        }
        let mut profile = file.into_profile();
        if self.absolute {
            let advise = |error| Failure::new(format!("{name}: {error}; leave out --absolute"));
            profile = profile.absolute().map_err(advise)?;
            tell("note", "with --absolute, no point zeroes the sensor after all");
        }
        Ok(profile)
    }

    fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::new().with_check(!self.no_check);
        options = apply(options, self.length_per_rotation, ReadOptions::with_length_per_rotation);
        options = apply(options, self.position_unit, ReadOptions::with_position_unit);
        options = apply(options, self.velocity_unit, ReadOptions::with_velocity_unit);
        options = apply(options, self.duration_unit, ReadOptions::with_duration_unit);
        options = apply(options, self.duration_ms, ReadOptions::with_duration_ms);
        apply(options, self.columns.clone(), ReadOptions::with_columns)
    }
}

pub fn tell_warnings(name: &str, profile: &Profile) {
    for warning in profile.warnings() {
        tell("warning", format_args!("{name}: {warning}"));
    }
}

/// A file, or standard input for `-`.
pub fn open_input(path: &Path) -> io::Result<Box<dyn io::Read>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        Box::new(std::fs::File::open(path)?)
    })
}

/// What messages call an input file.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// What messages call one table of an input file.
pub fn name_of_table(path: &Path, table: Option<&str>) -> String {
    table.map_or_else(|| name_of(path), |table| format!("{}:{table}", name_of(path)))
}

/// Gives a builder an option that may not have been given.
pub fn apply<B, T>(options: B, value: Option<T>, set: fn(B, T) -> B) -> B {
    value.into_iter().fold(options, set)
}

/// A parser for the library's enums, which know nothing of clap.
pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(|given| {
        let choice = choices.iter().find(|&&(name, _)| name == given);
        choice.map(|&(_, value)| value).ok_or("not one of the possible values")
    })
}

fn with_flags(message: impl Display, settings: &[Setting]) -> String {
    let flags: Vec<_> = settings.iter().map(|&setting| flag(setting)).collect();
    if flags.is_empty() { message.to_string() } else { format!("{message} ({})", flags.join(", ")) }
}

fn flag(setting: Setting) -> &'static str {
    match setting {
        Setting::Columns => "--columns",
        Setting::PositionUnit => "--position-unit",
        Setting::LengthPerRotation => "--length-per-rotation",
        Setting::VelocityUnit => "--velocity-unit",
        Setting::DurationUnit => "--duration-unit",
        Setting::Duration => "--duration-ms",
        Setting::Table => "--table",
        Setting::Check => "--no-check",
        _ => "see --help",
    }
}
