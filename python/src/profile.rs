//! `Profile`

use std::path::PathBuf;

use pyo3::prelude::*;
use talon_srx::profile::{Column, DurationUnit, PositionUnit, ReadOptions, Setting, VelocityUnit};
use talon_srx::{Point, Position, Velocity};

use crate::arguments::{Number, one_of, require_length};
use crate::axis::Member;
use crate::blocking::{Job, wait};
use crate::errors::{Exception, Result};

const SECONDS_PER_MINUTE: f64 = 60.0;

// The same words as the command's options take.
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

/// A motion profile: a position and a velocity for every `period` seconds.
///
/// They are lists or NumPy arrays, in the unit of the axis that will run them. The period is a whole
/// number of milliseconds, up to 0.255 s.
#[pyclass(frozen, module = "talon_srx")]
pub struct Profile {
    points: talon_srx::Profile,
    /// Whether the points' rotations stand for the unit of whichever axis runs them.
    is_in_axis_units: bool,
}

impl Profile {
    pub fn for_axis(&self, member: &Member) -> Result<talon_srx::Profile> {
        if !self.is_in_axis_units {
            return Ok(self.points.clone());
        }
        let scale = member.units_per_rotation;
        let scaled = |point: &Point| match (point.position(), point.velocity()) {
            (Position::Rotations(units), Velocity::Rpm(per_minute)) => {
                Point::rotations(units / scale, per_minute / scale, point.duration_ms())
            }
            _ => *point,
        };
        talon_srx::Profile::new(self.points.points().iter().map(scaled)).map_err(Exception::input)
    }
}

/// Adds the arguments of `read` that can settle a matter to its message.
fn with_arguments(message: String, settings: &[Setting]) -> String {
    let argument = |setting: &Setting| match setting {
        Setting::Columns => Some("columns"),
        Setting::PositionUnit => Some("position_unit"),
        Setting::LengthPerRotation => Some("length_per_rotation"),
        Setting::VelocityUnit => Some("velocity_unit"),
        Setting::DurationUnit => Some("duration_unit"),
        Setting::Duration => Some("period"),
        Setting::Table => Some("table"),
        Setting::Check => Some("check"),
        _ => None,
    };
    let arguments = Vec::from_iter(settings.iter().filter_map(argument)).join(", ");
    if arguments.is_empty() { message } else { format!("{message} ({arguments})") }
}

#[pymethods]
impl Profile {
    #[new]
    #[pyo3(signature = (positions, velocities, *, period))]
    fn new(positions: Vec<Number>, velocities: Vec<Number>, period: Number) -> Result<Self> {
        require_length("velocities", &velocities, positions.len(), "position")?;
        let duration_ms = period.whole_ms("the period")?;
        let points = positions.iter().zip(&velocities).map(|(position, velocity)| {
            Point::rotations(position.0, velocity.0 * SECONDS_PER_MINUTE, duration_ms)
        });
        let points = talon_srx::Profile::new(points).map_err(Exception::input)?;
        Ok(Self { points, is_in_axis_units: true })
    }

    /// Reads any profile file that the `talon` command reads. The arguments are that command's options.
    ///
    /// The file's own units count, not the axis's: for a file in metres or degrees, give
    /// `length_per_rotation`. What had to be assumed is logged as a warning.
    #[staticmethod]
    #[pyo3(signature = (
        path, *, length_per_rotation=None, position_unit=None, velocity_unit=None,
        duration_unit=None, period=None, columns=None, table=None, check=true,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        length_per_rotation: Option<Number>,
        position_unit: Option<&str>,
        velocity_unit: Option<&str>,
        duration_unit: Option<&str>,
        period: Option<Number>,
        columns: Option<Vec<String>>,
        table: Option<&str>,
        check: bool,
    ) -> Result<Self> {
        if length_per_rotation.is_some() && position_unit.is_some() {
            return Err(Exception::input("give length_per_rotation or position_unit, not both"));
        }
        let mut options = ReadOptions::new().with_check(check);
        if let Some(length) = length_per_rotation {
            options = options.with_length_per_rotation(length.0);
        }
        if let Some(word) = position_unit {
            options = options.with_position_unit(one_of("position_unit", word, POSITION_UNITS)?);
        }
        if let Some(word) = velocity_unit {
            options = options.with_velocity_unit(one_of("velocity_unit", word, VELOCITY_UNITS)?);
        }
        if let Some(word) = duration_unit {
            options = options.with_duration_unit(one_of("duration_unit", word, DURATION_UNITS)?);
        }
        if let Some(period) = period {
            options = options.with_duration_ms(period.whole_ms("the period")?);
        }
        if let Some(words) = columns {
            let columns = words.iter().map(|word| one_of("a column", word, COLUMNS));
            options = options.with_columns(columns.collect::<Result<Vec<_>>>()?);
        }
        if let Some(table) = table {
            options = options.with_table_name(table);
        }

        let name = path.display().to_string();
        let job = Job::start(move || Ok(options.read_path(path)))?;
        let file = wait(py, || job.outcome(), || ())?.map_err(|error| {
            Exception::input(with_arguments(format!("{name}: {error}"), error.settings()))
        })?;
        let logger = py.import("talon_srx._process")?.getattr("logger")?;
        for assumption in file.assumptions() {
            let message = format!("{name}: assumed: {assumption}");
            logger.call_method1("warning", (with_arguments(message, assumption.settings()),))?;
        }
        Ok(Self { points: file.into_profile(), is_in_axis_units: false })
    }

    /// How many seconds it lasts.
    #[getter]
    fn duration(&self) -> f64 {
        self.points.duration().as_secs_f64()
    }

    fn __len__(&self) -> usize {
        self.points.points().len()
    }

    fn __repr__(&self) -> String {
        format!("<Profile of {} points, {} s>", self.__len__(), self.duration())
    }
}
