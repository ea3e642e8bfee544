//! The lines above a table's first point: titles, comments, a header, a row count.

use std::{iter::repeat, mem};

use super::Found;
use crate::profile::file::Column::{Duration, Position, Skip, Time, Velocity};
use crate::profile::file::remarks::join_units;
use crate::profile::file::{
    Assumption, Header, Heading, Headings, ReadError, Remarks, Result, Row, Table, Unit, number,
    vocabulary,
};

const MOST_ROWS: usize = 100;
const NUMBERED_HEADER: &str = "a header that only numbers the columns";
const NO_UNIT: &str = "-";

/// What has come since the last point.
#[derive(Default)]
pub(super) struct Preamble {
    rows: Vec<Row<'static>>,
    remarks: Remarks,
    last_comment: String,
    pub has_lines: bool,
    is_parted_by_spaces: bool,
}

impl Preamble {
    pub(super) fn new(is_parted_by_spaces: bool) -> Self {
        Self { is_parted_by_spaces, ..Self::default() }
    }

    pub(super) fn add_comment(&mut self, line: usize, text: &str) {
        self.has_lines = true;
        self.remarks.hear(line, text);
        if !text.contains([',', ';', '\t']) {
            text.trim().clone_into(&mut self.last_comment);
        }
    }

    pub(super) fn add_row(&mut self, row: Row<'static>) -> Result<()> {
        if self.rows.len() == MOST_ROWS {
            let message = "found no points in 100 rows from here; expected rows of position, \
                           velocity and duration";
            return Err(ReadError::malformed(self.rows[0].line, message));
        }
        self.has_lines = true;
        self.rows.push(row);
        Ok(())
    }

    /// Whether these lines head a new table, rather than damage the open one.
    pub(super) fn begins_table(&self, open: &Table) -> bool {
        let is_count = |row| row_count(row).is_some() && open.declared_count.is_some();
        self.rows.iter().any(|row| is_header(row) || is_legend(row) || is_count(row))
    }

    /// The lines belong to the open table after all. Its reader says what is wrong with each row.
    pub(super) fn pass_to(&mut self, table: &mut Table, found: &mut Found) -> Result<()> {
        let Self { rows, remarks, .. } = self.take();
        table.remarks.weigh(remarks.mention);
        rows.iter().try_for_each(|row| found.add_row(table, row))
    }

    /// The table, still without rows, that these lines head; and the one before, if it is one.
    pub(super) fn head(
        &mut self,
        first: &Row<'_>,
        mut before: Option<Table>,
    ) -> Result<(Table, Option<Table>)> {
        // Labelled numbers above the first header are a generator's settings.
        let is_labelled = |row: Row<'_>| row.filled().next().is_some_and(|c| !number::is_number(c));
        let is_settings = |table: &mut Table| {
            table.header.is_none() && table.len() <= MOST_ROWS && table.rows().all(is_labelled)
        };
        let mut table = Table::default();
        if let Some(settings) = before.take_if(is_settings) {
            self.rows.splice(..0, settings.rows().map(Row::into_owned));
            self.remarks.inherit(&settings.remarks);
            table.notes = settings.notes;
        }
        let Self { mut rows, remarks, last_comment, is_parted_by_spaces, .. } = self.take();
        (table.remarks, table.name) = (remarks, last_comment);
        let header_at = rows.iter().position(is_header);
        // From the bottom up, so that only rows above the header pass for titles.
        let (mut units, mut titles, earlier_notes) = (None, Vec::new(), table.notes.len());
        while let Some(row) = rows.pop() {
            let is_under_names =
                rows.last().is_some_and(|above| is_header(above) || is_legend(above));
            let is_under_header = header_at.is_some_and(|index| index < rows.len());
            let what = match (row_count(&row), &table.header) {
                (Some(points), _) => {
                    table.declared_count = Some((row.line, points));
                    "the number of points"
                }
                (_, None) if units.is_none() && is_units(&row) && is_under_names => {
                    units = Some(row);
                    continue;
                }
                (_, None) if units.is_some() || is_header(&row) || names_a_point(&row, first) => {
                    let mut header = with_units(row.to_header(), units.as_ref());
                    if is_parted_by_spaces {
                        header.names = join_units(header.names.iter().map(String::as_str));
                    }
                    table.header = Some(with_owners(header, rows.last()));
                    continue;
                }
                (_, None) if numbers_the_columns(&row) => NUMBERED_HEADER,
                (_, None) if is_under_header || may_be_a_point(&row, first) => {
                    let message = format!("{} is not a row of numbers; mend it", row.quoted());
                    return Err(ReadError::malformed(row.line, message));
                }
                _ => {
                    titles.push(row.clone());
                    "a title"
                }
            };
            table.notes.insert(earlier_notes, note(&row, what));
        }
        let glue = if is_parted_by_spaces { " " } else { ", " };
        for title in titles.iter().rev() {
            let text = title.filled().collect::<Vec<_>>().join(glue);
            table.remarks.hear(title.line, &text);
            if is_parted_by_spaces || title.filled().count() == 1 {
                table.name = text;
            }
        }
        table.name.truncate(table.name.trim_end_matches(':').len());
        // A column of its own may name the unit.
        for cell in first.filled().filter(|cell| number::unit_beside(cell).is_none()) {
            if vocabulary::distance(&vocabulary::letters(cell)).is_some() {
                table.remarks.hear(first.line, &format!("({cell})"));
            }
        }
        if let (None, Some(before)) = (&table.header, &before) {
            let fits = |header: &&Header| {
                header.names.len() <= first.cells().count() && !titles.iter().any(is_legend)
            };
            table.header = before.header.as_ref().filter(fits).cloned();
        }
        Ok((table, before))
    }

    /// A first row of 0, 1, 2 is a header. Were it a point, the next would likely last 2 ms too.
    pub(super) fn drop_column_numbers(table: Table) -> Table {
        let first = table.row(0);
        let has_preamble = table.header.is_some() || table.declared_count.is_some();
        let is_unlike_next = table.len() > 1 && table.row(1).cell(2) != first.cell(2);
        if has_preamble || !numbers_the_columns(&first) || !is_unlike_next {
            return table;
        }
        let mut rest = table.part(1..table.len());
        rest.notes.push(note(&first, NUMBERED_HEADER));
        rest
    }

    fn take(&mut self) -> Self {
        mem::replace(self, Self::new(self.is_parted_by_spaces))
    }
}

fn note(row: &Row<'_>, what: &str) -> Assumption {
    Assumption::new(format!("line {}, {}, is {what}", row.line, row.quoted()))
}

/// Adds a row of units below the header to its names.
fn with_units(mut header: Header, units: Option<&Row<'_>>) -> Header {
    for (name, unit) in header.names.iter_mut().zip(units.iter().flat_map(|row| row.cells())) {
        if unit.contains(char::is_alphabetic) || unit.contains('°') {
            *name = format!("{name} ({unit})");
        }
    }
    header
}

/// Where names repeat, the row above them says whose they are, as "Left" and "Right" do.
fn with_owners(mut header: Header, above: Option<&Row<'_>>) -> Header {
    let columns = Headings::parse(&header.names).columns(None);
    let repeats = columns.iter().filter(|&&column| column == Position).count();
    if let Some(owners) = above.filter(|row| repeats > 1 && row.filled().count() == repeats) {
        let mut owner = "";
        for (name, cell) in header.names.iter_mut().zip(owners.cells().chain(repeat(""))) {
            owner = if cell.is_empty() { owner } else { cell };
            if !name.is_empty() {
                *name = format!("{owner} {name}");
            }
        }
    }
    header
}

/// A first point with a typing error must not pass for a title.
fn may_be_a_point(row: &Row<'_>, first: &Row<'_>) -> bool {
    row.numbers() > 0 && row.width() == first.width()
        || row.filled().any(number::holds_only_numbers)
}

fn numbers_the_columns(row: &Row<'_>) -> bool {
    row.filled().count() > 2 && row.filled().zip(0..).all(|(cell, index)| cell == index.to_string())
}

fn row_count(row: &Row<'_>) -> Option<usize> {
    row.filled().next().filter(|_| row.filled().count() == 1)?.parse().ok()
}

fn is_header(row: &Row<'_>) -> bool {
    row.numbers() == 0
        && row.filled().count() > 1
        && row.filled().any(|cell| Heading::parse(cell).is_sure())
}

/// However loosely, it names all that a point needs, and is as wide as the first.
fn names_a_point(row: &Row<'_>, first: &Row<'_>) -> bool {
    let columns = Headings::parse(&row.to_header().names).columns(None);
    let has = |column| columns.contains(&column);
    let is_whole = has(Position) && has(Velocity) && (has(Duration) || has(Time));
    row.numbers() == 0 && row.width() == first.width() && is_whole
}

/// It names columns, but loosely enough to be a title.
fn is_legend(row: &Row<'_>) -> bool {
    let names = row.filled().filter(|cell| Heading::parse(cell).column != Skip);
    row.numbers() == 0 && names.count() > 1
}

fn is_units(row: &Row<'_>) -> bool {
    let is_unit =
        |cell: &&str| *cell == NO_UNIT || Unit::alone(&vocabulary::letters(cell)).is_some();
    let is_name = |cell| vocabulary::name(&vocabulary::letters(cell)).is_some();
    2 * row.filled().filter(is_unit).count() > row.filled().count() && !row.filled().any(is_name)
}
