//! Which column holds what.

use super::error::quoted;
use super::header::{self, Distance, Heading, StatedUnits};
use super::preamble::Preamble;
use super::{Assumption, Column, ReadError, ReadErrorKind, Setting};

#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// One for each cell of a row.
    pub columns: Vec<Column>,
    /// How many cells are empty at the start of every row.
    pub margin: usize,
    pub header_units: StatedUnits,
    pub assumptions: Vec<Assumption>,
}

impl Layout {
    /// The layouts that the file could have. There are two when the duration may be third or
    /// fourth, and otherwise one.
    pub(super) fn candidates(
        preamble: &Preamble,
        stated: Option<&[Column]>,
    ) -> Result<Vec<Self>, ReadError> {
        use Column::{Duration, Position, Skip, Velocity};

        let top = preamble.header.as_ref().unwrap_or(&preamble.first_point);
        let is_blank = |&index: &usize| {
            top.cells[index].is_empty()
                && preamble.first_point.cells.get(index).is_none_or(String::is_empty)
        };
        let margin = (0..top.width()).take_while(is_blank).count();
        let width = top.width() - margin;
        let names = preamble.header.as_ref().map_or(&[][..], |row| &row.cells[margin..row.width()]);
        let layout = |columns: &[Column]| Self::new(columns, margin, width, names);

        if let Some(columns) = stated {
            if columns.len() > width {
                let message = format!("{} columns are stated, but it has {width}", columns.len());
                return Err(ReadError::contradiction(message, &[Setting::Columns]).at(top.line));
            }
            return match fault(columns) {
                None => Ok(vec![layout(columns)]),
                Some(fault) => {
                    let message = format!("the stated columns have {fault}");
                    let error = ReadError::new(ReadErrorKind::InvalidOption, message);
                    Err(error.settled_by(&[Setting::Columns]))
                }
            };
        }
        let undecided = |cause: String| {
            let message = format!("{cause}; state the columns");
            Err(ReadError::undecided(message, &[Setting::Columns]).at(top.line))
        };
        if !names.is_empty() {
            let mut columns: Vec<_> =
                names.iter().map(|name| Heading::parse(name).column).collect();
            if columns.contains(&Duration) {
                columns.iter_mut().filter(|c| **c == Column::Time).for_each(|time| *time = Skip);
            }
            return match fault(&columns) {
                None => Ok(vec![layout(&columns)]),
                Some(fault) => undecided(format!("the header has {fault}")),
            };
        }
        let guesses: &[&[Column]] = match width {
            0 | 1 => {
                return Err(ReadError::malformed(top.line, "a point needs two columns or more"));
            }
            2 => &[&[Position, Velocity]],
            3 => &[&[Position, Velocity, Duration]],
            4 => &[&[Position, Velocity, Duration, Skip], &[Position, Velocity, Skip, Duration]],
            _ => return undecided(format!("there are {width} columns and no header")),
        };
        let guess = |columns: &&[Column]| {
            let names: Vec<_> = columns.iter().map(Column::to_string).collect();
            let text = format!("the columns are {}", names.join(", "));
            let assumptions = vec![Assumption::new(text).changed_by(&[Setting::Columns])];
            Self { assumptions, ..layout(columns) }
        };
        Ok(guesses.iter().map(guess).collect())
    }

    fn new(leading: &[Column], margin: usize, width: usize, names: &[String]) -> Self {
        let mut columns = leading.to_vec();
        columns.resize(width, Column::Skip);

        let units_at = |wanted: Column| {
            let (name, _) = names.iter().zip(&columns).find(|&(_, &column)| column == wanted)?;
            Some(Heading::parse(name).units)
        };
        let velocity = units_at(Column::Velocity).unwrap_or_default();
        let duration = units_at(Column::Duration).or(units_at(Column::Time)).unwrap_or_default();
        let distance = units_at(Column::Position)
            .and_then(|units| units.distance)
            .or(velocity.distance)
            .or(header::is_pathfinder(names).then_some(Distance::Other));
        let header_units =
            StatedUnits { distance, velocity: velocity.velocity, duration: duration.duration };

        let ignored: Vec<_> = (0..width)
            .filter(|&index| columns[index] == Column::Skip)
            .map(|index| match names.get(index) {
                Some(name) if !name.is_empty() => quoted(name),
                _ => format!("number {}", index + 1),
            })
            .collect();
        let note = (!ignored.is_empty())
            .then(|| Assumption::new(format!("columns passed over: {}", ignored.join(", "))));
        Self { columns, margin, header_units, assumptions: note.into_iter().collect() }
    }

    pub(super) fn has(&self, column: Column) -> bool {
        self.columns.contains(&column)
    }
}

fn fault(columns: &[Column]) -> Option<String> {
    if let Some(missing) =
        [Column::Position, Column::Velocity].iter().find(|c| !columns.contains(c))
    {
        return Some(format!("no {missing} column"));
    }
    if columns.contains(&Column::Duration) && columns.contains(&Column::Time) {
        return Some("both a duration and a time column".to_owned());
    }
    let mut seen = std::collections::HashSet::new();
    let twice = columns.iter().find(|&&column| column != Column::Skip && !seen.insert(column))?;
    Some(format!("more than one {twice} column"))
}
