//! The rows above the first point: titles, a header, a row count.

use super::header::Heading;
use super::rows::{Row, Source};
use super::{Assumption, Column, ReadError, ReadErrorKind, delimited, number};

pub(super) const MOST_ROWS: usize = 100;
const NO_UNIT: &str = "-";

pub(super) struct Preamble {
    /// How many rows are not points.
    pub length: usize,
    pub header: Option<Row>,
    pub declared_count: Option<DeclaredCount>,
    pub first_point: Row,
}

pub(super) struct DeclaredCount {
    pub line: usize,
    pub points: usize,
}

impl Preamble {
    pub(super) fn read(
        source: &Source<'_>,
        assumptions: &mut Vec<Assumption>,
    ) -> Result<Self, ReadError> {
        let top: Vec<_> = source.rows().take(MOST_ROWS).collect();
        let length = match source {
            Source::Array(_) => 0,
            Source::Delimited(_) => length_of(&top),
        };
        let mut above = top.into_iter().take(length + 1).collect::<Result<Vec<_>, _>>()?;
        let Some(first_point) = above.split_off(length).pop() else {
            let message = "found no points; expected rows of position, velocity and duration";
            return Err(ReadError::new(ReadErrorKind::Malformed, message));
        };
        let mut preamble = Self { length, header: None, declared_count: None, first_point };
        let topmost_header = above.iter().position(is_header);
        // From the bottom up, so that only rows above the header pass for titles.
        let mut units: Option<Row> = None;
        let mut passed_over = Vec::new();
        while let Some(mut row) = above.pop() {
            let what = if let Some(points) = row_count(&row) {
                preamble.declared_count = Some(DeclaredCount { line: row.line, points });
                "the number of points"
            } else if preamble.header.is_some() {
                "a title"
            } else if is_units(&row) && units.is_none() && above.last().is_some_and(is_header) {
                units = Some(row);
                continue;
            } else if is_header(&row) {
                for (name, unit) in row.cells.iter_mut().zip(units.iter().flat_map(|u| &u.cells)) {
                    if Heading::parse(name).units != Heading::parse(unit).units {
                        name.extend([" ", unit]);
                    }
                }
                preamble.header = Some(row);
                continue;
            } else if numbers_the_columns(&row) {
                "a header that only numbers the columns"
            } else if topmost_header.is_some_and(|index| index < above.len())
                || preamble.may_be_a_point(&row)
            {
                let message = format!("{} is not a row of numbers; mend it", row.quoted());
                return Err(ReadError::malformed(row.line, message));
            } else {
                "a title"
            };
            let text = format!("line {}, {}, is {what}", row.line, row.quoted());
            passed_over.push(Assumption::new(text));
        }
        assumptions.extend(passed_over.into_iter().rev());
        Ok(preamble)
    }

    /// A first point with a typing error must not pass for a title.
    fn may_be_a_point(&self, row: &Row) -> bool {
        row.numbers() > 0 && row.width() == self.first_point.width()
            || row.filled().any(delimited::holds_only_numbers)
    }
}

/// How many rows come before the first that is a point, or is unreadable.
fn length_of(top: &[Result<Row, ReadError>]) -> usize {
    let starts_points = |row: &Row| {
        let starts_with_number = row.filled().next().is_some_and(number::is_number);
        row.numbers() > 1 || starts_with_number && row.filled().count() > 1
    };
    let length = top.iter().take_while(|row| row.as_ref().is_ok_and(|r| !starts_points(r))).count();
    match top {
        // Were 0,1,2 a point, the next would most likely last 2 ms as well.
        [Ok(first), Ok(next), ..]
            if numbers_the_columns(first) && next.cells.get(2) != first.cells.get(2) =>
        {
            1
        }
        _ => length,
    }
}

fn numbers_the_columns(row: &Row) -> bool {
    row.filled().count() > 2 && row.filled().zip(0..).all(|(cell, index)| cell == index.to_string())
}

fn row_count(row: &Row) -> Option<usize> {
    row.filled().next().filter(|_| row.filled().count() == 1)?.parse().ok()
}

fn is_header(row: &Row) -> bool {
    row.numbers() == 0
        && row.filled().count() > 1
        && row.filled().any(|cell| Heading::parse(cell).column != Column::Skip)
}

fn is_units(row: &Row) -> bool {
    row.filled().all(|cell| cell == NO_UNIT || Heading::of_unit(cell).is_some())
}
