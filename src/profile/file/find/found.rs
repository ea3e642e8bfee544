//! The tables so far, and the limits on them.

use crate::Profile;
use crate::profile::file::{Result, Row, Setting, Table, at_most};

const MOST_TABLES: usize = 10_000;
const MOST_BYTES_BETWEEN_ROWS: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Found {
    pub tables: Vec<Table>,
    /// Unless one table is wanted, a file with more rows than a profile holds cannot be read.
    counts_rows: bool,
    rows: usize,
    bytes_since_row: usize,
}

impl Found {
    pub(super) fn new(one_is_wanted: bool) -> Self {
        Self { counts_rows: !one_is_wanted, ..Self::default() }
    }

    /// Counts a line that has been read, so that a huge file of something else is soon given up.
    pub(super) fn pass(&mut self, bytes: usize) -> Result<()> {
        self.bytes_since_row += bytes + 1;
        let message = "found no point in 8 MiB of text; keep the table in a file of its own";
        at_most(MOST_BYTES_BETWEEN_ROWS, self.bytes_since_row, message)
    }

    pub(super) fn add_row(&mut self, table: &mut Table, row: &Row<'_>) -> Result<()> {
        table.push(row)?;
        (self.bytes_since_row, self.rows) = (0, self.rows + usize::from(self.counts_rows));
        let message = "the tables have over 1,000,000 points together; state which to read";
        at_most(Profile::MAX_POINTS, self.rows, message)
            .map_err(|it| it.settled_by(&[Setting::Table]))
    }

    pub(super) fn add_table(&mut self, table: Table) -> Result<()> {
        self.tables.push(table);
        at_most(MOST_TABLES, self.tables.len(), "the file has over 10,000 tables; split it")
    }
}
