//! The steps of reading a file, in order.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::header::StatedUnits;
use super::layout::Layout;
use super::preamble::Preamble;
use super::rows::Source;
use super::{
    Assumption, Column, DurationUnit, PositionUnit, ProfileFile, ReadError, ReadErrorKind,
    ReadOptions, Setting, inference, points, samples, text,
};
use crate::{Point, Profile};

impl ReadOptions {
    /// Reads the file at `path`. Its content decides the format, not its name.
    ///
    /// # Errors
    /// As for [`read`](Self::read). The error does not repeat the path.
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<ProfileFile, ReadError> {
        let file = File::open(path).map_err(ReadError::io)?;
        check_size(file.metadata().map_err(ReadError::io)?.len())?;
        self.read(file)
    }

    /// Reads CSV, Pathfinder CSV, or an array in Java, C++ or C# source.
    ///
    /// # Errors
    /// The input is unreadable, too large or malformed, or its columns or units are in doubt.
    /// [`ReadError::settings`] names the options that settle a doubt.
    pub fn read(&self, input: impl Read) -> Result<ProfileFile, ReadError> {
        self.check_ranges()?;
        let mut bytes = Vec::new();
        input.take(Self::MAX_BYTES + 1).read_to_end(&mut bytes).map_err(ReadError::io)?;
        check_size(bytes.len() as u64)?;
        let text = text::decode(bytes)?;

        let mut assumptions = Vec::new();
        let source = Source::of(&text, self.table, &mut assumptions)?;
        let preamble = Preamble::read(&source, &mut assumptions)?;
        let layouts = Layout::candidates(&preamble, self.columns.as_deref())?;
        let readings =
            layouts.iter().map(|layout| self.read_as(&source, &preamble, layout, &assumptions));
        readings.reduce(likelier).unwrap_or_else(|| Err(unclear_duration_column()))
    }

    fn read_as(
        &self,
        source: &Source<'_>,
        preamble: &Preamble,
        layout: &Layout,
        so_far: &[Assumption],
    ) -> Result<ProfileFile, ReadError> {
        let mut assumptions = [so_far, &layout.assumptions].concat();
        let notes = &mut assumptions;
        let mut samples = samples::read(source, preamble, layout, notes)?;
        samples::settle_durations(&mut samples, layout, self.duration_ms, notes)?;
        if samples.iter().any(|sample| sample.unchecked) {
            notes.push(Assumption::new("the velocities that the file marks unchecked are right"));
        }

        let stated = self.stated_units(layout);
        let time = inference::time_units(&samples, stated, self.unchecked, notes)?;
        let durations_ms = points::durations_ms(&samples, time.duration, self.duration_ms)?;
        let position_unit = inference::position_unit(self, stated.distance, time.velocity, notes)?;
        let mut points =
            points::convert(&samples, &durations_ms, position_unit, time.velocity, notes)?;
        if !layout.has(Column::ZeroPosition) {
            notes.extend(points.first_mut().map(points::zero_if_at_origin));
        }
        let profile = Profile::new(points)
            .map_err(|error| ReadError::new(ReadErrorKind::Malformed, error.to_string()))?;
        Ok(ProfileFile {
            profile,
            position_unit,
            velocity_unit: time.velocity,
            duration_unit: time.duration,
            assumptions,
        })
    }

    fn stated_units(&self, layout: &Layout) -> StatedUnits {
        let header = layout.header_units;
        let duration = if layout.has(Column::Duration) || layout.has(Column::Time) {
            self.duration_unit.or(header.duration)
        } else {
            Some(DurationUnit::Milliseconds)
        };
        StatedUnits { velocity: self.velocity_unit.or(header.velocity), duration, ..header }
    }

    fn check_ranges(&self) -> Result<(), ReadError> {
        let invalid = |message, settings| {
            Err(ReadError::new(ReadErrorKind::InvalidOption, message).settled_by(settings))
        };
        if let Some(PositionUnit::Length { per_rotation }) = self.position_unit
            && !(per_rotation.is_finite() && per_rotation > 0.0)
        {
            let message = format!("the length per rotation must be above 0, not {per_rotation}");
            return invalid(message, &[Setting::LengthPerRotation]);
        }
        match self.duration_ms {
            None | Some(1..=Point::MAX_DURATION_MS) => Ok(()),
            Some(ms) => {
                invalid(format!("the duration must be 1 to 255 ms, not {ms}"), &[Setting::Duration])
            }
        }
    }
}

fn check_size(bytes: u64) -> Result<(), ReadError> {
    if bytes > ReadOptions::MAX_BYTES {
        return Err(ReadError::new(ReadErrorKind::TooLarge, "the file is over 256 MiB; split it"));
    }
    Ok(())
}

/// Chooses between the readings with the duration third and fourth.
fn likelier(
    third: Result<ProfileFile, ReadError>,
    fourth: Result<ProfileFile, ReadError>,
) -> Result<ProfileFile, ReadError> {
    // Such an error means that the reading got past the columns, or never got to them.
    let stands = |error: &ReadError| !error.settings().contains(&Setting::Columns);
    match (third, fourth) {
        (Ok(a), Ok(b)) if a.profile == b.profile => Ok(a),
        (Ok(file), Err(other)) | (Err(other), Ok(file)) if !is_only_in_doubt(&other) => Ok(file),
        (Err(error), Err(_)) if stands(&error) => Err(error),
        (Err(_), Err(error)) if stands(&error) => Err(error),
        _ => Err(unclear_duration_column()),
    }
}

fn is_only_in_doubt(error: &ReadError) -> bool {
    error.kind() == ReadErrorKind::Undecided
}

fn unclear_duration_column() -> ReadError {
    ReadError::undecided(
        "the positions and velocities do not show which of the four columns is the duration; \
         state the columns, and the duration if none is",
        &[Setting::Columns, Setting::Duration],
    )
}
