//! Lists a file's tables, and picks one.

use super::{Found, motors};
use crate::profile::file::{Assumption, ReadError, Result, Table, quoted, vocabulary};

const MOST_LISTED: usize = 12;

pub(super) fn pick(mut found: Vec<Table>, wanted: Option<&str>) -> Result<Table> {
    let Some((first, others)) = found.split_first_mut() else {
        let message = "found no points; expected rows of position, velocity and duration";
        return Err(ReadError::shapeless(message));
    };
    others.iter_mut().for_each(|table| table.remarks.inherit(&first.remarks));
    let is_alone = found.len() == 1;
    let mut parted = Found::default();
    for table in found {
        motors::part(table, is_alone)?.into_iter().try_for_each(|part| parted.add_table(part))?;
    }
    let mut tables = parted.tables;
    let count = tables.len();
    let index = match wanted {
        None if count == 1 => 0,
        None => {
            let message = format!("this file has {}; state which one to read", listing(&tables));
            return Err(ReadError::undecided(message, &[]).listing(labels(&tables)));
        }
        Some(wanted) => index_of(&tables, wanted).ok_or_else(|| {
            let (wanted, listing) = (quoted(wanted), listing(&tables));
            let message = format!("{wanted} does not pick one table; this file has {listing}");
            ReadError::invalid(message, &[]).listing(labels(&tables))
        })?,
    };
    let mut table = tables.swap_remove(index);
    if count > 1 {
        let text = format!("of {count} tables, only {} is read", describe(index, &table));
        table.notes.push(Assumption::new(text));
    }
    table.fault.take().map_or(Ok(table), Err)
}

fn index_of(tables: &[Table], wanted: &str) -> Option<usize> {
    if let Ok(number) = wanted.parse::<usize>() {
        return number.checked_sub(1).filter(|&index| index < tables.len());
    }
    let word = wanted.to_lowercase();
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut fitting = (0..tables.len()).filter(|&index| fits(&tables[index].name));
        fitting.next().filter(|_| fitting.next().is_none())
    };
    let whole = only(&|name| name == wanted).or_else(|| only(&|name| name.to_lowercase() == word));
    whole.or_else(|| only(&|name| vocabulary::words(name).contains(&word)))
}

/// For each table, something that picks it.
fn labels(tables: &[Table]) -> Vec<String> {
    let label = |(index, Table { name, .. }): (usize, &Table)| {
        let is_its_own = tables.iter().filter(|other| other.name == *name).count() == 1;
        let picks_it = is_its_own && !name.is_empty() && name.parse::<usize>().is_err();
        if picks_it { name.clone() } else { (index + 1).to_string() }
    };
    tables.iter().enumerate().map(label).collect()
}

fn listing(tables: &[Table]) -> String {
    let listed = tables.iter().enumerate().take(MOST_LISTED);
    let listed: Vec<_> = listed.map(|(index, table)| describe(index, table)).collect();
    let noun = if tables.len() == 1 { "table" } else { "tables" };
    let more = if tables.len() > MOST_LISTED { " and more" } else { "" };
    format!("{} {noun}: {}{more}", tables.len(), listed.join(", "))
}

fn describe(index: usize, table: &Table) -> String {
    let name =
        if table.name.is_empty() { String::new() } else { format!(" {}", quoted(&table.name)) };
    let noun = if table.len() == 1 { "row" } else { "rows" };
    format!("{}{name} ({} {noun} from line {})", index + 1, table.len(), table.row(0).line)
}
