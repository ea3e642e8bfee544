//! Rows of cells to numbers, still in the file's own units.

use super::error::quoted;
use super::layout::Layout;
use super::number::{self, DecimalMark};
use super::preamble::Preamble;
use super::rows::{Row, Source};
use super::{Assumption, Column, ReadError, Setting};
use crate::{Profile, Slot};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Sample {
    pub line: usize,
    pub position: f64,
    pub velocity: f64,
    /// Until `settle_durations`, this holds a time column's value too.
    pub duration: f64,
    pub slot: Slot,
    pub velocity_only: bool,
    pub is_last: bool,
    pub zero_position: bool,
    pub unchecked: bool,
}

/// Every point of the file; at least one.
pub(super) fn read(
    source: &Source<'_>,
    preamble: &Preamble,
    layout: &Layout,
    assumptions: &mut Vec<Assumption>,
) -> Result<Vec<Sample>, ReadError> {
    let read_with = |mark| {
        let mut reader = Reader { layout, mark, first_comma: None };
        let samples = reader.read_all(source.rows().skip(preamble.length));
        (samples, reader.first_comma)
    };
    let (with_points, first_comma) = read_with(DecimalMark::Point);
    let samples = match first_comma {
        None => with_points?,
        Some((line, cell)) => {
            let (samples, meaning) = match (with_points, read_with(DecimalMark::Comma).0) {
                (Ok(_), Ok(_)) => {
                    let message = format!(
                        "the comma in {} may mark decimals or thousands; save the file with \
                         decimal points and no thousands separators",
                        quoted(&cell)
                    );
                    return Err(ReadError::undecided(message, &[]).at(line));
                }
                (Ok(samples), Err(_)) => (samples, "thousands"),
                (Err(_), Ok(samples)) => (samples, "decimals"),
                (Err(a), Err(b)) => return Err(std::cmp::max_by_key(b, a, ReadError::line)),
            };
            assumptions.push(Assumption::new(format!("commas in numbers mark {meaning}")));
            samples
        }
    };
    match &preamble.declared_count {
        Some(count) if count.points != samples.len() => {
            let message = format!(
                "this gives the number of points as {}, but there are {}; check that the file is \
                 whole, then mend or delete this line",
                count.points,
                samples.len()
            );
            Err(ReadError::contradiction(message, &[]).at(count.line))
        }
        _ => Ok(samples),
    }
}

struct Reader<'a> {
    layout: &'a Layout,
    mark: DecimalMark,
    first_comma: Option<(usize, String)>,
}

impl Reader<'_> {
    fn read_all(
        &mut self,
        rows: impl Iterator<Item = Result<Row, ReadError>>,
    ) -> Result<Vec<Sample>, ReadError> {
        let mut samples = Vec::new();
        for row in rows {
            let row = row?;
            if samples.len() == Profile::MAX_POINTS {
                return Err(ReadError::too_many_points().at(row.line));
            }
            samples.push(self.sample(&row).map_err(|cause| ReadError::malformed(row.line, cause))?);
        }
        Ok(samples)
    }

    fn sample(&mut self, row: &Row) -> Result<Sample, String> {
        let Layout { columns, margin, .. } = self.layout;
        let width = margin + columns.len();
        if row.cells.iter().take(*margin).any(|cell| !cell.is_empty()) {
            return Err("this row begins with a value that the first row lacks".to_owned());
        }
        if row.cells.len() < width || row.width() > width {
            let (expected, found) = (columns.len(), row.filled().count());
            return Err(format!(
                "expected {expected} columns as in the first row, but {} has {found}",
                row.quoted()
            ));
        }
        let mark = self.mark;
        let mut sample = Sample { line: row.line, ..Sample::default() };
        for (&column, cell) in columns.iter().zip(&row.cells[*margin..]) {
            let wrong = |expected| match cell.as_str() {
                "" => format!("the {column} is missing"),
                _ if number::is_number(cell) && number::parse(cell, mark).is_none() => format!(
                    "the file mixes decimal points and decimal commas, as in {}; use one kind",
                    quoted(cell)
                ),
                _ => format!("the {column} must be {expected}, not {}", quoted(cell)),
            };
            let mut number = || self.number(cell, row.line).ok_or_else(|| wrong("a finite number"));
            let flag = || flag(cell).ok_or_else(|| wrong("0 or 1"));
            match column {
                Column::Position => sample.position = number()?,
                Column::Velocity => sample.velocity = number()?,
                Column::Duration | Column::Time => sample.duration = number()?,
                Column::Slot => sample.slot = if flag()? { Slot::One } else { Slot::Zero },
                Column::VelocityOnly => sample.velocity_only = flag()?,
                Column::IsLast => sample.is_last = flag()?,
                Column::ZeroPosition => sample.zero_position = flag()?,
                Column::Unchecked => sample.unchecked = flag()?,
                Column::Skip => {}
            }
        }
        Ok(sample)
    }

    fn number(&mut self, cell: &str, line: usize) -> Option<f64> {
        if self.first_comma.is_none() && cell.contains(',') {
            self.first_comma = Some((line, cell.to_owned()));
        }
        number::parse(cell, self.mark).filter(|value| value.is_finite())
    }
}

fn flag(cell: &str) -> Option<bool> {
    match cell.to_ascii_lowercase().as_str() {
        "0" | "0.0" | "0,0" | "false" => Some(false),
        "1" | "1.0" | "1,0" | "true" => Some(true),
        _ => None,
    }
}

/// Gives each sample a duration above 0, from its own column, the times or the option.
pub(super) fn settle_durations(
    samples: &mut [Sample],
    layout: &Layout,
    stated_ms: Option<u32>,
    assumptions: &mut Vec<Assumption>,
) -> Result<(), ReadError> {
    if layout.has(Column::Time) {
        durations_from_times(samples, assumptions)?;
    } else if !layout.has(Column::Duration) {
        let message = "the file gives no durations; state how long each point lasts";
        let ms = stated_ms.ok_or_else(|| ReadError::undecided(message, &[Setting::Duration]))?;
        samples.iter_mut().for_each(|sample| sample.duration = ms.into());
    }
    match samples.iter().find(|sample| sample.duration <= 0.0) {
        None => Ok(()),
        Some(Sample { line, duration, .. }) => {
            let message = format!(
                "a point cannot last {duration}; if that column holds something else, state the \
                 columns and the duration"
            );
            let error = ReadError::malformed(*line, message);
            Err(error.settled_by(&[Setting::Columns, Setting::Duration]))
        }
    }
}

fn durations_from_times(
    samples: &mut [Sample],
    assumptions: &mut Vec<Assumption>,
) -> Result<(), ReadError> {
    if samples.len() == 1 {
        let message = "one time gives no duration; state the columns without it, and the duration";
        return Err(ReadError::undecided(message, &[Setting::Columns, Setting::Duration]));
    }
    if samples.iter().all(|sample| sample.duration == samples[0].duration) {
        assumptions.push(Assumption::new("the times never change, so they are durations"));
        return Ok(());
    }
    let mut step = 0.0;
    for index in 0..samples.len() {
        if let Some(next) = samples.get(index + 1) {
            step = next.duration - samples[index].duration;
            if step <= 0.0 {
                let message = format!(
                    "the time, {}, is not after the one before; if these are durations, state \
                     the columns",
                    next.duration
                );
                return Err(
                    ReadError::malformed(next.line, message).settled_by(&[Setting::Columns])
                );
            }
        }
        samples[index].duration = step;
    }
    assumptions.push(Assumption::new(
        "each point lasts until the next one's time, and the final one as long as the one before",
    ));
    Ok(())
}
