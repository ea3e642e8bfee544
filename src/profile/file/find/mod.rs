//! Finds the tables in a file, and picks one.
//!
//! The start of the file shows its syntax. The rest is read as a stream, and only the cells of
//! tables are kept.

mod brackets;
mod catalog;
mod cells;
mod choice;
mod delimited;
mod foreign;
mod found;
mod group;
mod motors;
mod preamble;
mod restart;
mod text;
mod tokens;

use std::io::Read;

use self::{cells::Splitter, delimited::Dialect, found::Found, text::Lines};
use super::{ReadErrorKind, Result, Table};

/// Hands the only table, or the one that is wanted, to `read`.
///
/// If either fails and the file is of a format that is not read, that is given as the reason.
pub(super) fn with_table<T>(
    input: impl Read,
    wanted: Option<&str>,
    read: impl FnOnce(&Table) -> Result<T>,
) -> Result<T> {
    let mut lines = Lines::new(input)?;
    let start = lines.unread().to_owned();
    foreign::by_json_keys(&start).map_or(Ok(()), Err)?;
    let tables = tables(&mut lines, &start, Found::new(wanted.is_some()));
    let outcome = tables.and_then(|tables| read(&choice::pick(tables, wanted)?));
    outcome.map_err(|error| match error.kind() {
        ReadErrorKind::Io(_) | ReadErrorKind::InvalidOption => error,
        _ => foreign::by_text(&start, &error).unwrap_or(error),
    })
}

/// Tells CSV from source code and JSON. Code that a spreadsheet saved has a separator too.
fn tables(lines: &mut Lines<'_>, start: &str, found: Found) -> Result<Vec<Table>> {
    let (dialect, fit) = Dialect::detect(start);
    let sheets = [b',', b';', b'\t'].into_iter().filter(|_| start.contains('"')).map(Some);
    let readings = [None].into_iter().chain(sheets).filter(|_| start.contains(['{', '[', '(']));
    let probe = |sheet| Some((sheet, brackets::probe(start, sheet, fit.rows)?));
    match readings.filter_map(probe).min_by_key(|&(_, is_sound)| !is_sound) {
        Some((sheet, _)) => brackets::find(lines, sheet, found),
        // Its table may come later.
        None if !fit.is_of_table() && start.contains(['{', '[']) => {
            brackets::find(lines, None, found)
        }
        None => delimited::find(lines, dialect, found),
    }
}
