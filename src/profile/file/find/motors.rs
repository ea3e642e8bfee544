//! Parts a table that holds the profiles of several motors.

use crate::profile::file::error::{ReadError, ReadErrorKind};
use crate::profile::file::heading::Headings;
use crate::profile::file::number;
use crate::profile::file::table::{Generator, Table};
use crate::profile::file::vocabulary::{self, is_in};

/// As many as a bus has device numbers.
const MOST_MOTORS: usize = 63;
const TEAM_254_WIDTH: usize = 8;

/// The table itself, or one for each motor. Unless it `is_alone`, they keep its name too.
pub(super) fn part(mut table: Table, is_alone: bool) -> Result<Vec<Table>, ReadError> {
    if table.declared_count.is_some()
        && table.names().is_none()
        && table.row(0).width() == TEAM_254_WIDTH
    {
        table.generator = Some(Generator::Team254);
    }
    let mut parts = halves(&table);
    if parts.len() < 2 {
        parts = side_by_side(&table)?;
    }
    if parts.len() < 2 {
        parts = by_label(&table)?;
    }
    if parts.len() < 2 {
        return Ok(vec![table]);
    }
    for part in parts.iter_mut().filter(|_| !is_alone) {
        part.name = format!("{} {}", table.name, part.name).trim().to_owned();
    }
    Ok(parts)
}

/// There are twice as many rows as the count above them says.
fn halves(table: &Table) -> Vec<Table> {
    let is_of_254 = table.generator == Some(Generator::Team254);
    let is_half = |&(_, count): &(_, usize)| {
        count.checked_mul(2) == Some(table.len()) && (is_of_254 || count > 2)
    };
    let Some((_, count)) = table.declared_count.filter(is_half) else { return Vec::new() };
    let half = |(start, side): (usize, &str)| {
        let mut half = table.part(start..start + count);
        half.name = if is_of_254 { side.to_owned() } else { String::new() };
        half
    };
    [(0, "left"), (count, "right")].map(half).into()
}

/// The header has names such as `left_position` and `right_position`.
fn side_by_side(table: &Table) -> Result<Vec<Table>, ReadError> {
    let headings = Headings::parse(table.names().unwrap_or_default());
    let owners = headings.owners();
    let side = |owner: &str| {
        let mut side = table.clone();
        (side.name, side.owner) = (owner.to_owned(), Some(owner.to_owned()));
        side
    };
    check_count(owners.len()).map(|()| owners.into_iter().map(side).collect())
}

/// Whether the file says which rows are whose, so that it need not be told from their motion.
pub(super) fn are_marked(table: &Table) -> bool {
    table.declared_count.is_some() || label_column(table).is_some()
}

fn label_column(table: &Table) -> Option<usize> {
    let (first, margin) = (table.row(0), table.margin());
    let is_label = |(name, cell): (&String, &str)| {
        is_in("side wheel motor joint axis talon", &vocabulary::letters(name))
            && !cell.is_empty()
            && !number::is_number(cell)
    };
    Some(margin + table.names()?.iter().zip(first.cells().skip(margin)).position(is_label)?)
}

/// A column says whose each row is.
fn by_label(table: &Table) -> Result<Vec<Table>, ReadError> {
    let mut parts: Vec<Table> = Vec::new();
    let Some(column) = label_column(table) else { return Ok(parts) };
    for row in table.rows() {
        let label = row.cell(column);
        let index = parts.iter().position(|part| part.name == label).unwrap_or_else(|| {
            parts.push(table.without_rows(label));
            parts.len() - 1
        });
        parts[index].push(&row)?;
        check_count(parts.len())?;
    }
    Ok(parts)
}

fn check_count(motors: usize) -> Result<(), ReadError> {
    let message = "the table holds over 63 motors; split the file";
    if motors > MOST_MOTORS {
        Err(ReadError::new(ReadErrorKind::TooLarge, message))
    } else {
        Ok(())
    }
}
