//! The steps of reading a file, in order.

use std::{fs::File, io::Read, path::Path};

use super::find;
use super::{
    Layout, PositionUnit, ProfileFile, ReadError, ReadErrorKind, ReadOptions, Reading, Result,
    Setting, Table, columns,
};
use crate::Point;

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
        find::with_table(input, self.table.as_deref(), |table| self.read_table(table))
    }

    /// The likeliest reading that holds, or else what is wrong with the likeliest.
    fn read_table(&self, table: &Table) -> Result<ProfileFile> {
        let mut refusal = None;
        for layouts in columns::candidates(table, self)? {
            match layouts.iter().map(|layout| self.read_as(table, layout)).reduce(likelier) {
                Some(Err(error)) if !has_held(&error) => _ = refusal.get_or_insert(error),
                Some(outcome) => return outcome,
                None => {}
            }
        }
        Err(refusal.unwrap_or_else(unclear_duration_column))
    }

    fn read_as(&self, table: &Table, layout: &Layout) -> Result<ProfileFile> {
        let mut reading = Reading::new(table, layout, self)?;
        let starts_at_zero = reading.samples[0].position == 0.0;
        reading.drop_filler();
        let is_from_times = reading.settle_durations()?;
        reading.settle_rates()?;
        reading.round_durations(is_from_times)?;
        reading.derive_what_is_lacking();
        let position_unit = reading.position_unit()?;
        let profile = reading.profile(position_unit, starts_at_zero)?;
        let Reading { velocity_unit, duration_unit, assumptions, .. } = reading;
        Ok(ProfileFile { profile, position_unit, velocity_unit, duration_unit, assumptions })
    }

    fn check_ranges(&self) -> Result<()> {
        if let Some(PositionUnit::Length { per_rotation }) = self.position_unit
            && !(per_rotation.is_finite() && per_rotation > 0.0)
        {
            let message = format!("the length per rotation must be above 0, not {per_rotation}");
            return Err(ReadError::invalid(message, &[Setting::LengthPerRotation]));
        }
        if let Some(ms) = self.duration_ms.filter(|ms| !(1..=Point::MAX_DURATION_MS).contains(ms)) {
            let message = format!("the duration must be 1 to 255 ms, not {ms}");
            return Err(ReadError::invalid(message, &[Setting::Duration]));
        }
        Ok(())
    }
}

/// A reading that lacks only a unit of distance has had its motion checked.
fn has_held(error: &ReadError) -> bool {
    is_only_in_doubt(error) && error.settings().contains(&Setting::LengthPerRotation)
}

/// Chooses between the readings with the duration third and fourth.
fn likelier(third: Result<ProfileFile>, fourth: Result<ProfileFile>) -> Result<ProfileFile> {
    // Such an error means that the reading got past the columns, or never got to them.
    let stands = |error: &ReadError| {
        !error.settings().contains(&Setting::Columns)
            || error.kind() == ReadErrorKind::Contradiction && error.settings().len() == 1
    };
    match (third, fourth) {
        (Ok(a), Ok(b)) if a.profile == b.profile => Ok(a),
        (Ok(file), Err(other)) | (Err(other), Ok(file)) if !is_only_in_doubt(&other) => Ok(file),
        (Err(error), Err(_)) | (Err(_), Err(error)) if stands(&error) => Err(error),
        _ => Err(unclear_duration_column()),
    }
}

fn is_only_in_doubt(error: &ReadError) -> bool {
    error.kind() == ReadErrorKind::Undecided
}

fn unclear_duration_column() -> ReadError {
    let message = "the positions and velocities do not show which of the four columns is the \
                   duration; state the columns, and the duration if none is";
    ReadError::undecided(message, &[Setting::Columns, Setting::Duration])
}
