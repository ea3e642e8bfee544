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

    /// Reads CSV and its relatives, JSON, or a table in source code. `docs/files.md` describes them.
    ///
    /// # Tables
    /// | a file has several if | they are named by |
    /// |---|---|
    /// | its code or JSON has several, as BobTrajectory's does | their variables or keys |
    /// | a header or a count comes again | the title or comment above each |
    /// | the time goes back to its start, or a smooth motion leaps back after a rest or a gap | the same |
    /// | it has twice as many rows as its count says | `left` and `right`, in Team 254's layout |
    /// | columns repeat for each motor, as `left_pos` and `right_pos` do | the words that differ |
    /// | a column such as `side` or `wheel` labels the rows | the labels |
    ///
    /// Team 254's layout is a count, and then rows of position, velocity, acceleration, jerk,
    /// heading, duration, x and y. Code with a separate list for each column is refused.
    ///
    /// # Numbers
    /// Decimal commas are refused if they could as well mark thousands. A missing velocity is the
    /// slope from the point before to the point after, and 0 at both ends. Missing positions are the
    /// sum of the velocities over time, from 0. Native values are rounded to whole units. A long
    /// rest is split into points as long as the file's first short one. A first point is at about 0
    /// if it is within its own travel plus 0.001 rotations, or 2 native units.
    ///
    /// # Units
    /// A pair of units fits if, over two thirds of the motion, the velocities account for the travel
    /// to within 10%. Coarsely rounded numbers widen that to at most 35%. With nothing to compare,
    /// size decides: durations under 1 are seconds, those from 5 up are milliseconds, and velocities
    /// with no positions are per second if none is over 10. Anything else needs an option.
    ///
    /// A comment's "rotations" is not believed above 30,000 RPM. A phrase such as "4 inch wheels"
    /// names no unit. BobTrajectory's JSON holds the Talon's own points, so it is in native units
    /// unless the data fits another unit of time. If it fits none, an assumption says so.
    ///
    /// # Limits
    /// A file may have 256 MiB, 1,000,000 points in a table, 10,000 tables, 64 KiB in a row, 8 MiB
    /// between one row and the next, and brackets nested 128 deep. It is read as a stream, and
    /// refused as soon as it passes a limit.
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
