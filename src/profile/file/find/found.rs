//! The tables so far, and the limits on them.

use crate::Profile;
use crate::profile::file::error::{ReadError, ReadErrorKind};
use crate::profile::file::options::Setting;
use crate::profile::file::table::{Row, Table};

const MOST_TABLES: usize = 10_000;
const MOST_BYTES_BETWEEN_ROWS: usize = 8 << 20;

pub(super) struct Found {
    pub tables: Vec<Table>,
    rows_left: usize,
    bytes_since_row: usize,
}

impl Found {
    /// Unless one table is wanted, a file with more rows than a profile holds cannot be read.
    pub(super) fn new(one_is_wanted: bool) -> Self {
        let rows_left = if one_is_wanted { usize::MAX } else { Profile::MAX_POINTS };
        Self { tables: Vec::new(), rows_left, bytes_since_row: 0 }
    }

    /// Counts a line that has been read, so that a huge file of something else is soon given up.
    pub(super) fn pass(&mut self, bytes: usize) -> Result<(), ReadError> {
        self.bytes_since_row += bytes + 1;
        if self.bytes_since_row > MOST_BYTES_BETWEEN_ROWS {
            let message = "found no point in 8 MiB of text; keep the table in a file of its own";
            return Err(ReadError::new(ReadErrorKind::TooLarge, message));
        }
        Ok(())
    }

    pub(super) fn add_row(&mut self, table: &mut Table, row: &Row<'_>) -> Result<(), ReadError> {
        table.push(row)?;
        self.bytes_since_row = 0;
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(|| {
            let message = "the tables have over 1,000,000 points together; state which to read";
            ReadError::new(ReadErrorKind::TooLarge, message).settled_by(&[Setting::Table])
        })?;
        Ok(())
    }

    pub(super) fn add_table(&mut self, table: Table) -> Result<(), ReadError> {
        self.tables.push(table);
        check_count(self.tables.len())
    }
}

pub(super) fn check_count(tables: usize) -> Result<(), ReadError> {
    let message = "the file has over 10,000 tables; split it";
    if tables > MOST_TABLES {
        Err(ReadError::new(ReadErrorKind::TooLarge, message))
    } else {
        Ok(())
    }
}
