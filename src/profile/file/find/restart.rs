//! Tells that a second table has begun with no header of its own.

use crate::profile::file::heading::Headings;
use crate::profile::file::number;
use crate::profile::file::options::Column;
use crate::profile::file::table::{Row, Table};

/// The sign to watch a table for.
pub(super) enum Restart {
    Never,
    /// The time in this column is back at its start.
    Time(usize),
    /// After a blank line, a comment or a title, a smooth motion leaps back to its start.
    Motion {
        position: usize,
        velocity: usize,
    },
}

impl Restart {
    pub(super) fn of(table: &Table) -> Self {
        let margin = table.margin();
        let Some(names) = table.names() else {
            return Self::Motion { position: margin, velocity: margin + 1 };
        };
        let columns = Headings::parse(names).columns(None);
        let index = |wanted| Some(margin + columns.iter().position(|&column| column == wanted)?);
        match [Column::ZeroPosition, Column::Time, Column::Position, Column::Velocity].map(index) {
            [None, Some(time), ..] => Self::Time(time),
            [None, None, Some(position), Some(velocity)] => Self::Motion { position, velocity },
            _ => Self::Never,
        }
    }

    pub(super) fn is_at(&self, row: &Row<'_>, table: &Table, follows_gap: bool) -> bool {
        let value =
            |row: &Row<'_>, column| number::parse_either(row.cell(column)).unwrap_or(f64::NAN);
        let at = |index, column| value(&table.row(index), column);
        let (last, middle) = (table.len() - 1, table.len() / 2);
        match *self {
            Self::Time(time) if last > 1 => {
                row.cell(time) == table.row(0).cell(time)
                    && at(last, time) > at(middle, time)
                    && at(middle, time) > at(0, time)
            }
            Self::Motion { position, velocity } if last > 1 && follows_gap => {
                let leap = (value(row, position) - at(last, position)).abs();
                let step = (at(middle, position) - at(middle - 1, position)).abs();
                (value(row, position) - at(0, position)).abs() < 0.02 * leap
                    && leap > 1.5 * step
                    && at(middle, velocity) != 0.0
            }
            _ => false,
        }
    }
}
