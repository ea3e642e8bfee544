//! The steps of reading a file, in order.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::columns::{self, Layout};
use super::error::{ReadError, ReadErrorKind};
use super::find::Source;
use super::options::{Column, PositionUnit, ReadOptions, Setting};
use super::outcome::{Assumption, ProfileFile};
use super::table::Table;
use super::units::Case;
use super::{distance, points, samples, timing};
use crate::{Point, Profile};

impl ReadOptions {
    /// Reads the file at `path`. Its content decides the format, not its name.
    ///
    /// # Errors
    /// As for [`read`](Self::read). The error does not repeat the path.
    pub fn read_path(&self, path: impl AsRef<Path>) -> Result<ProfileFile, ReadError> {
        let file = File::open(path).map_err(ReadError::io)?;
        if file.metadata().map_err(ReadError::io)?.len() > Self::MAX_BYTES {
            return Err(ReadError::too_many_bytes());
        }
        self.read(file)
    }

    /// Reads CSV and its relatives, JSON, or a table in source code.
    ///
    /// # Errors
    /// The input is unreadable, too large or malformed, or its table, columns or units are in
    /// doubt. [`ReadError::settings`] names the options that settle a doubt.
    pub fn read(&self, input: impl Read) -> Result<ProfileFile, ReadError> {
        self.check_ranges()?;
        let mut source = Source::open(input)?;
        let file = source.table(self.table.as_deref()).and_then(|table| self.read_table(&table));
        file.map_err(|error| source.explain(error))
    }

    /// The likeliest reading that holds, or else what is wrong with the likeliest.
    fn read_table(&self, table: &Table) -> Result<ProfileFile, ReadError> {
        let mut refusal: Option<ReadError> = None;
        for layouts in columns::candidates(table, self)? {
            match layouts.iter().map(|layout| self.read_as(table, layout)).reduce(likelier) {
                Some(Ok(file)) => return Ok(file),
                Some(Err(error)) => {
                    // A reading that lacks only a unit of distance has had its motion checked.
                    let has_held = error.kind() == ReadErrorKind::Undecided
                        && error.settings().contains(&Setting::LengthPerRotation);
                    if has_held {
                        return Err(error);
                    }
                    refusal.get_or_insert(error);
                }
                None => {}
            }
        }
        Err(refusal.unwrap_or_else(unclear_duration_column))
    }

    fn read_as(&self, table: &Table, layout: &Layout) -> Result<ProfileFile, ReadError> {
        let mut assumptions = [&table.notes[..], &layout.notes].concat();
        let notes = &mut assumptions;
        if layout.has_directions {
            notes.push(Assumption::new(
                "its headings are not used, so nothing corrects the direction of travel",
            ));
        }
        let (mut samples, rounding) = samples::read(table, layout, notes)?;
        let starts_at_zero = samples[0].position == 0.0;
        let timing = timing::settle(&mut samples, layout, self.duration_ms, notes)?;
        if samples.iter().any(|sample| sample.unchecked) {
            notes.push(Assumption::new("the velocities that the file marks unchecked are right"));
        }

        let mut rates = Case::new(&samples, rounding, layout, self).rates(notes)?;
        timing::to_whole_ms(
            &mut samples,
            layout,
            (timing, rates.duration),
            self.duration_ms,
            notes,
        )?;
        points::derive(&mut samples, layout, &mut rates, notes);
        let position_unit =
            distance::position_unit(layout, self, (rates.velocity, rates.travel), notes)?;
        let mut points = points::convert(&samples, position_unit, rates, notes)?;
        if !layout.has(Column::ZeroPosition) {
            notes.extend(
                points.first_mut().map(|first| points::zero_if_at_origin(first, starts_at_zero)),
            );
        }
        let profile = Profile::new(points)
            .map_err(|error| ReadError::new(ReadErrorKind::Malformed, error.to_string()))?;
        Ok(ProfileFile {
            profile,
            position_unit,
            velocity_unit: rates.velocity,
            duration_unit: rates.duration,
            assumptions,
        })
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
