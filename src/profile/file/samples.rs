//! Rows of cells to numbers, still in the file's own units.

use super::columns::Layout;
use super::error::{ReadError, quoted};
use super::number::{self, DecimalMark};
use super::options::Column;
use super::outcome::Assumption;
use super::table::{Row, Table};
use super::vocabulary::{self, Unit};
use crate::Slot;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Sample {
    pub line: usize,
    pub position: f64,
    pub velocity: f64,
    /// Until the timing is settled, this holds a time column's value too.
    pub duration: f64,
    pub slot: Slot,
    pub velocity_only: bool,
    pub is_last: bool,
    pub zero_position: bool,
    pub unchecked: bool,
}

/// The worth of the last digit that the file shows.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rounding {
    pub position: f64,
    pub velocity: f64,
}

/// How one column's cells are read.
struct Reader<'a> {
    column: Column,
    mark: DecimalMark,
    /// The unit that stands beside each number.
    unit: &'a str,
    last_digit: i32,
}

/// Every row of the table; at least one.
pub(super) fn read(
    table: &Table,
    layout: &Layout,
    notes: &mut Vec<Assumption>,
) -> Result<(Vec<Sample>, Rounding), ReadError> {
    let (first, margin) = (table.row(0), table.margin());
    let cells = first.cells().skip(margin).chain(std::iter::repeat(""));
    let reader = |(&column, cell)| {
        let fits = |unit: &&str| Unit::of(column, &vocabulary::letters(unit)).is_some();
        let unit = number::unit_beside(cell).filter(fits).unwrap_or_default();
        Reader { column, mark: DecimalMark::Point, unit, last_digit: i32::MAX }
    };
    let mut readers: Vec<_> = layout.columns.iter().zip(cells).map(reader).collect();
    settle_marks(table, &mut readers, notes)?;

    let mut samples = Vec::with_capacity(table.len());
    let is_aside = |row: &Row<'_>| {
        let mut cells =
            layout.columns.iter().zip(row.cells().skip(margin).chain(std::iter::repeat("")));
        row.numbers() == 0 && cells.all(|(&column, cell)| column == Column::Skip || cell.is_empty())
    };
    // Only after the last point is a row with nothing to read surely not a damaged one.
    let count =
        (1..table.len()).rfind(|&index| !is_aside(&table.row(index))).map_or(1, |last| last + 1);
    if count < table.len() {
        let text = format!("from line {} on, rows hold only notes", table.row(count).line);
        notes.push(Assumption::new(text));
    }
    for row in table.rows().take(count) {
        let read = sample(&row, margin, &mut readers);
        samples.push(read.map_err(|cause| ReadError::malformed(row.line, cause))?);
    }
    if let Some((line, count)) = table.declared_count.filter(|&(_, count)| count != samples.len()) {
        let message = format!(
            "this gives the number of points as {count}, but there are {}; check that the file \
             is whole, then mend or delete this line",
            samples.len()
        );
        return Err(ReadError::contradiction(message, &[]).at(line));
    }
    let step = |column| {
        let reader = readers.iter().find(|reader| reader.column == column);
        reader.map_or(0.0, |reader| 10_f64.powi(reader.last_digit.min(0)))
    };
    Ok((samples, Rounding { position: step(Column::Position), velocity: step(Column::Velocity) }))
}

/// Gives each column the decimal mark that its own cells show, or else the one that the others do.
fn settle_marks(
    table: &Table,
    readers: &mut [Reader<'_>],
    notes: &mut Vec<Assumption>,
) -> Result<(), ReadError> {
    if !table.rows().any(|row| row.text.contains(',')) {
        return Ok(());
    }
    let mut shown = vec![None; readers.len()];
    let mut doubts = vec![None; readers.len()];
    let mut has_commas = false;
    let margin = table.margin();
    for row in table.rows() {
        let cells = readers.iter().zip(row.cells().skip(margin)).enumerate();
        for (at, (reader, cell)) in cells.filter(|(_, (reader, _))| reader.column != Column::Skip) {
            has_commas |= cell.contains(',');
            if shown[at].is_some() {
                continue;
            }
            let digits = reader.digits(cell).unwrap_or(cell);
            match [DecimalMark::Point, DecimalMark::Comma].map(|mark| number::parse(digits, mark)) {
                [Some(_), None] => shown[at] = Some(DecimalMark::Point),
                [None, Some(_)] => shown[at] = Some(DecimalMark::Comma),
                [a, b] if a != b => _ = doubts[at].get_or_insert_with(|| (row.line, quoted(cell))),
                _ => {}
            }
        }
    }
    if !has_commas {
        return Ok(());
    }
    let has_decimal_commas = shown.contains(&Some(DecimalMark::Comma));
    let common = match (shown.contains(&Some(DecimalMark::Point)), has_decimal_commas) {
        (true, false) => Some(DecimalMark::Point),
        (false, true) => Some(DecimalMark::Comma),
        _ => None,
    };
    for ((reader, shown), doubt) in readers.iter_mut().zip(shown).zip(doubts) {
        match (shown.or(common), doubt) {
            (Some(mark), _) => reader.mark = mark,
            (None, None) => {}
            (None, Some((line, cell))) => {
                let message = format!(
                    "the mark in {cell} may be for decimals or thousands; save the file with \
                     decimal points and no thousands separators"
                );
                return Err(ReadError::undecided(message, &[]).at(line));
            }
        }
    }
    let meaning = match common {
        Some(DecimalMark::Point) => "thousands",
        Some(DecimalMark::Comma) => "decimals",
        None => "decimals in the columns that have no decimal points",
    };
    notes.push(Assumption::new(format!("commas in numbers mark {meaning}")));
    Ok(())
}

fn sample(row: &Row<'_>, margin: usize, readers: &mut [Reader<'_>]) -> Result<Sample, String> {
    let mut cells = row.cells();
    if cells.by_ref().take(margin).any(|cell| !cell.is_empty()) {
        return Err("this row begins with a value that the first row lacks".to_owned());
    }
    if cells.clone().count() < readers.len() || row.width() > margin + readers.len() {
        let (expected, found) = (readers.len(), row.filled().count());
        return Err(format!(
            "expected {expected} columns as in the first row, but {} has {found}",
            row.quoted()
        ));
    }
    let mut sample = Sample { line: row.line, ..Sample::default() };
    for (reader, cell) in readers.iter_mut().zip(cells) {
        match reader.column {
            Column::Position => sample.position = reader.number(cell)?,
            Column::Velocity => sample.velocity = reader.number(cell)?,
            Column::Duration | Column::Time => sample.duration = reader.number(cell)?,
            Column::Slot => sample.slot = reader.slot(cell)?,
            Column::VelocityOnly => sample.velocity_only = reader.flag(cell)?,
            Column::IsLast => sample.is_last = reader.flag(cell)?,
            Column::ZeroPosition => sample.zero_position = reader.flag(cell)?,
            Column::Unchecked => sample.unchecked = reader.flag(cell)?,
            Column::Skip => {}
        }
    }
    Ok(sample)
}

impl Reader<'_> {
    fn digits<'c>(&self, cell: &'c str) -> Option<&'c str> {
        cell.strip_suffix(self.unit).map(str::trim_end)
    }

    fn number(&mut self, cell: &str) -> Result<f64, String> {
        let Some(digits) = self.digits(cell) else {
            return Err(self.wrong(cell, &format!("in {} as in the first row", quoted(self.unit))));
        };
        self.last_digit = self.last_digit.min(number::last_digit(digits, self.mark));
        match number::parse(digits, self.mark) {
            Some(value) if value.is_finite() => Ok(value),
            None if number::is_number(digits) => Err(format!(
                "the file mixes decimal points and decimal commas, as in {}; use one kind",
                quoted(cell)
            )),
            _ => Err(self.wrong(cell, "a finite number")),
        }
    }

    fn flag(&self, cell: &str) -> Result<bool, String> {
        let number = self.small_number(cell).filter(|&number| number < 2);
        number.map(|number| number == 1).ok_or_else(|| self.wrong(cell, "0 or 1"))
    }

    fn slot(&self, cell: &str) -> Result<Slot, String> {
        self.small_number(cell)
            .and_then(Slot::from_number)
            .ok_or_else(|| self.wrong(cell, "0 to 3"))
    }

    /// A spreadsheet may format it as it does the numbers beside it, or as a word.
    fn small_number(&self, cell: &str) -> Option<u8> {
        match number::parse(cell, self.mark).or_else(|| number::parse_either(cell)) {
            Some(value) => Some(value as u8).filter(|&whole| f64::from(whole) == value),
            None => cell.to_ascii_lowercase().parse::<bool>().ok().map(u8::from),
        }
    }

    fn wrong(&self, cell: &str, expected: &str) -> String {
        match cell {
            "" => format!("the {} is missing", self.column),
            _ => format!("the {} must be {expected}, not {}", self.column, quoted(cell)),
        }
    }
}
