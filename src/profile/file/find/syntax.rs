//! Tells CSV from source code and JSON.

use std::io::Read;

use super::cells::Splitter;
use super::delimited::Dialect;
use super::found::Found;
use super::text::Lines;
use super::{brackets, choice, delimited, foreign};
use crate::profile::file::error::{ReadError, ReadErrorKind};
use crate::profile::file::table::Table;

/// A file that is open for reading.
pub struct Source<'a> {
    lines: Lines<'a>,
    start: String,
}

enum Syntax {
    Delimited(Dialect),
    /// With the separator of its cells, if the code was saved from a spreadsheet.
    Brackets(Option<u8>),
}

impl<'a> Source<'a> {
    pub fn open(input: impl Read + 'a) -> Result<Self, ReadError> {
        let lines = Lines::new(input)?;
        let start = lines.unread().to_owned();
        foreign::by_json_keys(&start).map_or(Ok(Self { lines, start }), Err)
    }

    /// The only table, or the one that is wanted.
    pub fn table(&mut self, wanted: Option<&str>) -> Result<Table, ReadError> {
        let found = Found::new(wanted.is_some());
        let tables = match self.syntax() {
            Syntax::Delimited(dialect) => delimited::find(&mut self.lines, dialect, found),
            Syntax::Brackets(sheet) => {
                brackets::find(&mut self.lines, sheet.map(Splitter::new), found)
            }
        }?;
        choice::pick(tables, wanted)
    }

    /// A better reason for a refusal, if the file is of a format that is not read.
    pub fn explain(&self, error: ReadError) -> ReadError {
        match error.kind() {
            ReadErrorKind::Io(_) | ReadErrorKind::InvalidOption => error,
            _ => foreign::by_text(&self.start, &error).unwrap_or(error),
        }
    }

    fn syntax(&self) -> Syntax {
        let Self { start, .. } = self;
        let (dialect, fit) = Dialect::detect(start);
        let sheets = [b',', b';', b'\t'].into_iter().filter(|_| start.contains('"')).map(Some);
        let readings = [None].into_iter().chain(sheets).filter(|_| start.contains(['{', '[', '(']));
        let probe = |sheet: Option<u8>| {
            Some((sheet, brackets::probe(start, sheet.map(Splitter::new), fit.rows)?))
        };
        match readings.filter_map(probe).min_by_key(|&(_, is_sound)| !is_sound) {
            Some((sheet, _)) => Syntax::Brackets(sheet),
            // Its table may come later.
            None if !fit.is_of_table() && start.contains(['{', '[']) => Syntax::Brackets(None),
            None => Syntax::Delimited(dialect),
        }
    }
}
