//! Parts a table that holds the profiles of several motors.

use crate::profile::file::{
    Generator, Headings, Result, Table, at_most, is_in, number, vocabulary,
};

/// As many as a bus has device numbers.
const MOST_MOTORS: usize = 63;
const TEAM_254_WIDTH: usize = 8;

/// The table itself, or one for each motor. Unless it `is_alone`, they keep its name too.
pub(super) fn part(mut table: Table, is_alone: bool) -> Result<Vec<Table>> {
    let is_bare = table.declared_count.is_some() && table.names().is_none();
    if is_bare && table.row(0).width() == TEAM_254_WIDTH {
        table.generator = Some(Generator::Team254);
    }
    let mut ways = [halves, side_by_side, by_label].into_iter().map(|way| way(&table));
    let Some(mut parts) = ways.find(|parts| parts.len() > 1) else { return Ok(vec![table]) };
    at_most(MOST_MOTORS, parts.len(), "the table holds over 63 motors; split the file")?;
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
fn side_by_side(table: &Table) -> Vec<Table> {
    let headings = Headings::parse(table.names().unwrap_or_default());
    let side = |owner: &str| {
        let mut side = table.clone();
        (side.name, side.owner) = (owner.to_owned(), Some(owner.to_owned()));
        side
    };
    headings.owners().into_iter().take(MOST_MOTORS + 1).map(side).collect()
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
fn by_label(table: &Table) -> Vec<Table> {
    let mut parts: Vec<Table> = Vec::new();
    let Some(column) = label_column(table) else { return parts };
    for row in table.rows() {
        let label = row.cell(column);
        if parts.len() <= MOST_MOTORS && parts.iter().all(|part| part.name != label) {
            parts.push(table.without_rows(label));
        }
        // A part is no longer than the whole, so it has room.
        _ = parts.iter_mut().find(|part| part.name == label).map(|part| part.push(&row));
    }
    parts
}
