//! Tables in CSV and its relatives.

use super::{Found, Lines, Splitter, preamble::Preamble, restart::Restart};
use crate::profile::file::{Assumption, CELL_END, Result, Row, Table, number};

/// The earlier one wins a tie.
const SEPARATORS: [u8; 5] = *b",;\t| ";
const ROWS_TO_SAMPLE: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    separator: u8,
    /// A spreadsheet that took each row for one cell puts quotes around the whole of it.
    quotes_cells: bool,
    /// Every number has its unit beside it, which in most files would make the row a title.
    has_units: bool,
}

/// How well a dialect fits, by the fields in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    numbers_in_plain_rows: usize,
    /// In rows as wide as the one before. Parted by spaces, `Axis 1, Axis 2` has numbers too.
    numbers: usize,
    /// Rows that have two numbers or more.
    pub rows: usize,
}

impl Fit {
    /// Source code has rows with numbers too, but few among its lines.
    pub(super) fn is_of_table(self) -> bool {
        self.numbers_in_plain_rows > 0 || self.rows > 2
    }
}

impl Dialect {
    /// The dialect that yields the most numbers.
    pub(super) fn detect(start: &str) -> (Self, Fit) {
        let whole_rows = start.lines().any(|line| line.trim_end().ends_with('"'));
        let best = |(quotes_cells, has_units)| {
            let dialects = SEPARATORS.map(|separator| Self { separator, quotes_cells, has_units });
            let fits = dialects.into_iter().map(|dialect| (dialect, dialect.fit(start)));
            fits.rev().max_by_key(|(_, fit)| *fit).filter(|(_, fit)| fit.rows > 0)
        };
        let kinds = [(true, false), (true, true)].into_iter();
        let best = kinds.chain(whole_rows.then_some((false, false))).find_map(best);
        best.unwrap_or((
            Self { separator: b',', quotes_cells: true, has_units: false },
            Fit::default(),
        ))
    }

    fn fit(self, start: &str) -> Fit {
        let (mut fit, mut rows_left) = (Fit::default(), ROWS_TO_SAMPLE);
        let mut width = 0;
        // A fault ends the sample. It is reported when the file is read.
        let _ = self.read(&mut Lines::of(start), |entry, _| {
            if let Entry::Row(row) = entry {
                rows_left -= 1;
                let numbers = row.filled().filter(|cell| self.is_number(cell)).count();
                let is_even = std::mem::replace(&mut width, row.width()) == row.width();
                if numbers > 1 {
                    fit.rows += 1;
                    fit.numbers += numbers * usize::from(is_even);
                    fit.numbers_in_plain_rows +=
                        numbers * usize::from(numbers == row.filled().count());
                }
            }
            Ok(rows_left > 0)
        });
        fit
    }

    fn is_number(self, cell: &str) -> bool {
        number::is_number(cell) || self.has_units && number::unit_beside(cell).is_some()
    }

    fn is_point(self, row: &Row<'_>) -> bool {
        let starts_with_number = row.filled().next().is_some_and(|cell| self.is_number(cell));
        starts_with_number && row.filled().nth(1).is_some()
            || row.filled().filter(|cell| self.is_number(cell)).count() > 1
    }

    /// Hands on each entry, and the length of its line, for as long as `take` wants more.
    fn read(
        self,
        lines: &mut Lines<'_>,
        mut take: impl FnMut(Entry, usize) -> Result<bool>,
    ) -> Result<()> {
        let mut splitter = Splitter::new(self.separator, self.quotes_cells);
        while let Some(line) = lines.next()? {
            let bare = line.text.trim_start();
            let first_cell = bare.split(char::from(self.separator)).next().unwrap_or(bare);
            let entry = if line.is_whole && !splitter.is_inside_quotes() && is_comment(first_cell) {
                Entry::Comment(line.number, bare.to_owned())
            } else {
                let Some((line, cells)) = splitter.split(&line)? else { continue };
                let cells = cells.map(clean).filter(|it| self.separator != b' ' || !it.is_empty());
                let row = Row::of(line, cells);
                let first = row.filled().next().map(is_comment);
                match first {
                    Some(true) => {
                        Entry::Comment(line, row.text.trim_matches(CELL_END).replace(CELL_END, ","))
                    }
                    Some(false) => Entry::Row(row),
                    None => Entry::Blank,
                }
            };
            if !take(entry, line.text.len())? {
                break;
            }
        }
        splitter.finish()
    }
}

enum Entry {
    Blank,
    Comment(usize, String),
    Row(Row<'static>),
}

pub(super) fn find(lines: &mut Lines, dialect: Dialect, mut found: Found) -> Result<Vec<Table>> {
    let mut above = Preamble::new(dialect.separator == b' ');
    let mut open: Option<(Restart, Table)> = None;
    let mut comments = 0;
    dialect.read(lines, |entry, bytes| {
        found.pass(bytes)?;
        match entry {
            Entry::Blank => above.has_lines = true,
            Entry::Row(row) if is_rule(&row) => above.has_lines = true,
            Entry::Comment(line, text) => {
                comments += 1;
                above.add_comment(line, text.trim_start_matches(['#', '/', '`', ' ']));
            }
            Entry::Row(row) if !dialect.is_point(&row) => above.add_row(row)?,
            Entry::Row(row) => {
                let goes_on = open.as_mut().is_some_and(|(restart, table)| {
                    !above.begins_table(table) && !restart.is_at(&row, above.has_lines)
                });
                if let Some((_, table)) = open.as_mut().filter(|_| goes_on) {
                    above.pass_to(table, &mut found)?;
                    found.add_row(table, &row)?;
                } else {
                    let before = open.take().map(|(_, table)| table);
                    let (mut table, before) = above.head(&row, before)?;
                    before.map_or(Ok(()), |before| found.add_table(before))?;
                    found.add_row(&mut table, &row)?;
                    open = Some((Restart::of(&table), table));
                }
            }
        }
        Ok(true)
    })?;
    if let Some((_, mut table)) = open {
        above.pass_to(&mut table, &mut found)?;
        found.add_table(table)?;
    }
    for table in found.tables.iter_mut().filter(|_| comments > 0) {
        table.notes.insert(0, Assumption::new(format!("comment lines passed over: {comments}")));
    }
    Ok(found.tables.into_iter().map(Preamble::drop_column_numbers).collect())
}

/// A line drawn under a header, as in Markdown.
fn is_rule(row: &Row<'_>) -> bool {
    row.filled().all(|cell| cell.len() > 2 && cell.bytes().all(|byte| b"-=:+".contains(&byte)))
}

/// CTRE's workbook ends each cell with the comma that a text file will need.
fn clean(cell: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || "\"'\u{feff}\u{200b}".contains(c);
    cell.trim_start_matches(is_padding).trim_end_matches(|c| is_padding(c) || c == ',')
}

fn is_comment(start: &str) -> bool {
    // A spreadsheet writes a failed formula as #REF!, #DIV/0!, #NAME?, #N/A or ####.
    let is_failed_formula = || {
        let word = start.split([',', ';', '\t', '|', '"']).next().unwrap_or(start);
        word == "#N/A"
            || word.ends_with(['!', '?']) && !word.contains(' ')
            || word.len() > 2 && word.len() < 20 && word.bytes().all(|byte| byte == b'#')
    };
    start.starts_with("//")
        || start.starts_with("```")
        || start.starts_with('#') && !is_failed_formula()
}
