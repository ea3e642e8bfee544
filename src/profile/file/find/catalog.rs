//! The tables of source code or JSON: which lists of rows count, and what each is called.

use super::found::Found;
use super::group::{Group, not_a_row};
use crate::profile::file::{Column, Generator, Heading, ReadError, Remarks, Result, Row, Table};

/// A remark this many lines below a table is still about it.
const NEAR_LINES: usize = 2;

struct Place {
    /// The names of the groups around a table, from the outside in.
    path: Vec<String>,
    is_braced: bool,
}

#[derive(Default)]
pub(super) struct Catalog {
    pub found: Found,
    places: Vec<Place>,
    /// Up to two tables of one row. Most such are calls, so one counts only in a file of its own.
    lone_rows: Vec<Table>,
    /// Since the last table ended.
    pub remarks: Remarks,
    has_column_list: bool,
}

impl Catalog {
    /// A list of numbers that is no row has this name.
    pub(super) fn see_list(&mut self, name: &str) {
        let column = Heading::parse(name).column;
        self.has_column_list |= matches!(column, Column::Position | Column::Velocity);
    }

    pub(super) fn add_row(&mut self, group: &mut Group, row: &Row<'_>) -> Result<()> {
        group.has_ended_item = true;
        let table = group.table.get_or_insert_with(|| Table::under(self.remarks.clone()));
        if group.is_code { Ok(()) } else { self.found.add_row(table, row) }
    }

    /// A row came right after the last table, so the bracket that ended that was a stray one.
    pub(super) fn refuse_last(&mut self) {
        if let Some(table) = self.found.tables.last_mut() {
            table.refuse(not_a_row(table.row(table.len() - 1).line, "}"));
        }
    }

    /// Takes the table of a group that has ended. True if there is one that counts.
    pub(super) fn add(&mut self, group: &mut Group, outer: &[Group]) -> Result<bool> {
        let Some(mut table) = group.take_table() else { return Ok(false) };
        table.remarks.weigh(self.remarks.mention.clone());
        let is_braced = group.has_braced_rows;
        if table.len() == 1 && !is_braced {
            if group.row_lead.is_empty() && !outer.is_empty() && self.lone_rows.len() < 2 {
                self.lone_rows.push(table);
            }
            return Ok(false);
        }
        let names = outer.iter().chain([&*group]).map(|group| group.name.clone());
        let path: Vec<_> = names.filter(|name| name.contains(char::is_alphanumeric)).collect();
        self.remarks = Remarks::default();
        self.remarks.hear(group.line, &path.join(" "));
        table.remarks.weigh(std::mem::take(&mut self.remarks).mention);
        let keys = table.header.as_ref().map_or(&[][..], |header| &header.names);
        if matches!(&path[..], [top, _, points] if top == "trajectory" && points == "points")
            && ["pos", "vel", "dt"].iter().all(|key| keys.iter().any(|name| name == key))
        {
            table.generator = Some(Generator::BobTrajectory);
        }
        self.places.push(Place { path, is_braced });
        group.holds_table = true;
        self.found.add_table(table).map(|()| true)
    }

    /// Of the tables with over so many rows, or in braces: whether one is sound, if there is any.
    pub(super) fn has_sound_table(&self, rows: usize) -> Option<bool> {
        let tables = self.found.tables.iter().zip(self.places.iter().map(|place| place.is_braced));
        let tables = tables.chain(self.lone_rows.iter().map(|table| (table, false)));
        let counted = tables.filter(|(table, is_braced)| *is_braced || table.len() > rows);
        counted.map(|(table, _)| table.fault.is_none()).max()
    }

    pub(super) fn into_tables(self) -> Result<Vec<Table>> {
        let mut tables: Vec<_> = self.found.tables.into_iter().zip(self.places).collect();
        // Beside a table in braces, a shorter list of calls or of pairs is other code.
        let braced = tables.iter().filter(|(_, place)| place.is_braced);
        let longest = braced.map(|(table, _)| table.len()).max();
        tables.retain(|(table, place)| place.is_braced || Some(table.len()) >= longest);
        tables.sort_by_key(|(_, place)| !place.is_braced);
        let Some((_, Place { path, .. })) = tables.first() else {
            let message = "each column is a list of its own; give each point a row, or save as CSV";
            return match self.lone_rows.len() {
                _ if self.has_column_list => Err(ReadError::unsupported(message)),
                1 => Ok(self.lone_rows),
                _ => Ok(Vec::new()),
            };
        };
        // A table is named by the parts of its path that the others lack.
        let mut shared = path.clone();
        shared.retain(|name| tables.iter().all(|(_, place)| place.path.contains(name)));
        let name = |(mut table, Place { mut path, .. }): (Table, Place)| {
            let innermost = path.last().cloned().unwrap_or_default();
            path.retain(|name| !shared.contains(name));
            table.name = if path.is_empty() { innermost } else { path.join(".") };
            let near = table.row(table.len() - 1).line + NEAR_LINES;
            let below = self.remarks.mention.clone();
            table.remarks.weigh(below.filter(|said| said.is_direct || said.line <= near));
            table
        };
        Ok(tables.into_iter().map(name).collect())
    }
}
