//! Tells that a second table has begun with no header of its own.

use super::motors;
use crate::profile::file::{Column, Headings, LEAP_STEPS, Row, Table, number};

/// Fewer rows do not show a motion.
const FEWEST_ROWS: usize = 3;
/// A leap back lands within this share of its length from the start.
const LANDING: f64 = 0.02;

/// Watches a table's time, or else its position, for a leap back to where it began.
#[derive(Default)]
pub(super) struct Restart {
    watched: Option<usize>,
    /// Where a position is watched: dwells leap too, but have no velocity.
    velocity: Option<usize>,
    rows: usize,
    first: f64,
    latest: f64,
    longest_step: f64,
    has_moved: bool,
    is_at_rest: bool,
}

impl Restart {
    /// For a table that has its first row.
    pub(super) fn of(table: &Table) -> Self {
        use Column::{Position, Time, Velocity, ZeroPosition};

        let named = table.names().map(|names| Headings::parse(names).columns(None));
        let columns = named.unwrap_or(vec![Position, Velocity]);
        let index = |wanted: Column| Some(table.margin() + wanted.among(&columns)?);
        let (watched, velocity) = match [ZeroPosition, Time, Position, Velocity].map(index) {
            _ if motors::are_marked(table) => (None, None),
            [None, time @ Some(_), ..] => (time, None),
            [None, None, position, velocity @ Some(_)] => (position, velocity),
            _ => (None, None),
        };
        let mut restart = Self { watched, velocity, ..Self::default() };
        restart.is_at(&table.row(0), false);
        restart
    }

    /// Takes in the next row. It `follows_gap` if a blank line, a comment or a title is above it.
    pub(super) fn is_at(&mut self, row: &Row<'_>, follows_gap: bool) -> bool {
        let value = |column: Option<usize>| number::parse_either(row.cell(column?));
        let Some(now) = value(self.watched) else { return false };
        if self.rows == 0 {
            (self.first, self.latest) = (now, now);
        }
        let step = (now - self.latest).abs();
        let has_leapt = self.rows >= FEWEST_ROWS
            && step > LEAP_STEPS * self.longest_step
            && (now - self.first).abs() < LANDING * step;
        let has_ended =
            self.velocity.is_none() || self.has_moved && (follows_gap || self.is_at_rest);
        self.is_at_rest = value(self.velocity).is_none_or(|velocity| velocity == 0.0);
        self.has_moved |= !self.is_at_rest;
        (self.rows, self.latest) = (self.rows + 1, now);
        self.longest_step = self.longest_step.max(step);
        has_leapt && has_ended
    }
}
