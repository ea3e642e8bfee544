//! Rows of cells to numbers, still in the file's own units.

use std::iter::repeat;

use super::agreement::Rounding;
use super::number::DecimalMark;
use super::{
    Assumption, Column, DurationUnit, LEAP_STEPS, Layout, ReadError, ReadOptions, Result, Row,
    Setting, Table, Unit, VelocityUnit, number, quoted, vocabulary,
};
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

/// A table under one layout, on its way to being a profile.
pub(super) struct Reading<'a> {
    pub layout: &'a Layout,
    pub options: &'a ReadOptions,
    /// At least one.
    pub samples: Vec<Sample>,
    pub rounding: Rounding,
    /// None when every velocity is 0.
    pub velocity_unit: Option<VelocityUnit>,
    pub duration_unit: DurationUnit,
    /// How many of the positions' unit make one of the distance in the velocities.
    pub travel: f64,
    /// The numbers contradict a unit that a comment names.
    pub doubts_remarks: bool,
    pub assumptions: Vec<Assumption>,
}

/// How one column's cells are read.
struct Reader<'a> {
    column: Column,
    /// None until a cell shows it.
    mark: Option<DecimalMark>,
    /// The unit that stands beside each number.
    unit: &'a str,
    last_digit: i32,
}

impl<'a> Reading<'a> {
    pub(super) fn new(table: &Table, layout: &'a Layout, options: &'a ReadOptions) -> Result<Self> {
        let mut reading = Self {
            layout,
            options,
            samples: Vec::with_capacity(table.len()),
            rounding: Rounding::default(),
            velocity_unit: None,
            duration_unit: DurationUnit::Milliseconds,
            travel: 1.0,
            doubts_remarks: false,
            assumptions: [&table.notes[..], &layout.notes].concat(),
        };
        reading.read_rows(table).map(|()| reading)
    }

    /// Notes something that neither the file nor an option stated, and the options that change it.
    pub(super) fn assume(&mut self, text: impl Into<String>, settings: &'static [Setting]) {
        self.assumptions.push(Assumption { text: text.into(), settings });
    }

    pub(super) fn top_speed(&self) -> f64 {
        self.samples.iter().fold(0.0, |top, sample| sample.velocity.abs().max(top))
    }

    fn read_rows(&mut self, table: &Table) -> Result<()> {
        let (first, margin, columns) = (table.row(0), table.margin(), &self.layout.columns);
        let reader = |(&column, cell)| {
            let fits = |unit: &&str| Unit::of(column, &vocabulary::letters(unit)).is_some();
            let unit = number::unit_beside(cell).filter(fits).unwrap_or_default();
            Reader { column, mark: None, unit, last_digit: 0 }
        };
        let cells = first.cells().skip(margin).chain(repeat(""));
        let mut readers: Vec<_> = columns.iter().zip(cells).map(reader).collect();
        if table.rows().any(|row| row.text.contains(',')) {
            self.settle_marks(table, &mut readers)?;
        }
        let is_aside = |row: Row<'_>| {
            let is_unread = |(&column, cell): (_, &str)| column == Column::Skip || cell.is_empty();
            row.numbers() == 0 && columns.iter().zip(row.cells().skip(margin)).all(is_unread)
        };
        // Only after the last point is a row with nothing to read surely not a damaged one.
        let count = 1 + (1..table.len()).rfind(|&index| !is_aside(table.row(index))).unwrap_or(0);
        if let Some(note) = table.rows().nth(count) {
            self.assume(format!("from line {} on, rows hold only notes", note.line), &[]);
        }
        for row in table.rows().take(count) {
            let read = sample(&row, margin, &mut readers);
            self.samples.push(read.map_err(|cause| ReadError::malformed(row.line, cause))?);
        }
        if let Some((line, declared)) = table.declared_count.filter(|said| said.1 != count) {
            let message = format!(
                "this gives the number of points as {declared}, but there are {count}; check that \
                 the file is whole, then mend or delete this line"
            );
            return Err(ReadError::contradiction(message, &[]).at(line));
        }
        let [position, velocity] = [Column::Position, Column::Velocity].map(|column| {
            let reader = readers.iter().find(|reader| reader.column == column);
            reader.map_or(0.0, |reader| 10_f64.powi(reader.last_digit))
        });
        self.rounding = Rounding { position, velocity };
        Ok(())
    }

    /// Gives each column the decimal mark that its own cells show, or else that the others do.
    fn settle_marks(&mut self, table: &Table, readers: &mut [Reader<'_>]) -> Result<()> {
        use DecimalMark::{Comma, Point};

        let (margin, mut has_commas) = (table.margin(), false);
        // For each column, the first cell that either mark could be in, with its line.
        let mut doubts: Vec<(usize, usize, String)> = Vec::new();
        for row in table.rows() {
            let cells = readers.iter_mut().zip(row.cells().skip(margin)).enumerate();
            for (at, (reader, cell)) in cells.filter(|(_, (it, _))| it.column != Column::Skip) {
                has_commas |= cell.contains(',');
                let digits = reader.digits(cell).unwrap_or(cell);
                let is_new = doubts.iter().all(|(column, ..)| *column != at);
                match reader.mark.is_none().then(|| [Point, Comma].map(|it| it.parse(digits))) {
                    Some([Some(_), None]) => reader.mark = Some(Point),
                    Some([None, Some(_)]) => reader.mark = Some(Comma),
                    Some([a, b]) if a != b && is_new => doubts.push((at, row.line, quoted(cell))),
                    _ => {}
                }
            }
        }
        if !has_commas {
            return Ok(());
        }
        let is_shown = |mark| readers.iter().any(|reader| reader.mark == Some(mark));
        let (common, meaning) = match [Point, Comma].map(is_shown) {
            [true, false] => (Some(Point), "thousands"),
            [false, true] => (Some(Comma), "decimals"),
            _ => (None, "decimals in the columns that have no decimal points"),
        };
        readers.iter_mut().for_each(|reader| reader.mark = reader.mark.or(common));
        if let Some((_, line, cell)) = doubts.iter().find(|(at, ..)| readers[*at].mark.is_none()) {
            let message = format!(
                "the mark in {cell} may be for decimals or thousands; save the file with decimal \
                 points and no thousands separators"
            );
            return Err(ReadError::undecided(message, &[]).at(*line));
        }
        self.assume(format!("commas in numbers mark {meaning}"), &[]);
        Ok(())
    }

    /// A row of zeros may close an array, or fill it up. Played, it would rush back to the start.
    pub(super) fn drop_filler(&mut self) {
        let is_motion = |sample: &Sample| sample.position != 0.0 || sample.velocity != 0.0;
        let end = self.samples.iter().rposition(is_motion).map_or(0, |last| last + 1);
        let (motion @ [_, _, .., last], [filler, ..]) = self.samples.split_at(end) else { return };
        let leaps = |pair: &[Sample]| {
            last.position.abs() > LEAP_STEPS * (pair[1].position - pair[0].position).abs()
        };
        // Dwells leap too, but have no velocity. A file with flags is taken at its word.
        let has_flags = self.layout.has(Column::ZeroPosition) || last.velocity_only;
        if !has_flags && self.top_speed() > 0.0 && motion.windows(2).all(leaps) {
            let text = "zeros far from where the move ends are filler, and are dropped";
            self.assume(format!("from line {} on, {text}", filler.line), &[]);
            self.samples.truncate(end);
        }
    }
}

fn sample(row: &Row<'_>, margin: usize, readers: &mut [Reader<'_>]) -> Result<Sample, String> {
    let mut cells = row.cells();
    if cells.by_ref().take(margin).any(|cell| !cell.is_empty()) {
        return Err("this row begins with a value that the first row lacks".to_owned());
    }
    if cells.clone().count() < readers.len() || row.width() > margin + readers.len() {
        let (expected, found) = (readers.len(), row.filled().count());
        let row = row.quoted();
        return Err(format!(
            "expected {expected} columns as in the first row, but {row} has {found}"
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
        let mark = self.mark.unwrap_or(DecimalMark::Point);
        self.last_digit = self.last_digit.min(mark.last_digit(digits));
        match mark.parse(digits) {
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
        let slot = self.small_number(cell).and_then(Slot::from_number);
        slot.ok_or_else(|| self.wrong(cell, "0 to 3"))
    }

    /// A spreadsheet may format it as it does the numbers beside it, or as a word.
    fn small_number(&self, cell: &str) -> Option<u8> {
        match self.mark.and_then(|mark| mark.parse(cell)).or_else(|| number::parse_either(cell)) {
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
