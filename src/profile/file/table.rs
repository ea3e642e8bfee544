//! A table as it was found: rows of cells, and what the file says around them.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use super::{Assumption, Column, Header, Headings, ReadError, Remarks, Result, number, quoted};
use crate::Profile;

/// Longer rows are refused, so that splitting one takes little memory.
pub(super) const LONGEST_ROW_BYTES: usize = 1 << 16;
/// Stands between a row's cells. A file that has it is refused as not being text.
pub(super) const CELL_END: char = '\0';

/// A row that is neither blank nor a comment.
#[derive(Debug, Clone)]
pub(super) struct Row<'a> {
    pub line: usize,
    pub text: Cow<'a, str>,
}

impl Row<'_> {
    pub(super) fn of(line: usize, cells: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let mut text = String::new();
        cells.for_each(|cell| text.extend([cell.as_ref(), CELL_END.encode_utf8(&mut [0])]));
        text.pop();
        Self { line, text: text.into() }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.text.split(CELL_END)
    }

    pub(super) fn cell(&self, index: usize) -> &str {
        self.cells().nth(index).unwrap_or_default()
    }

    /// The number of cells, less the empty ones that trailing separators make.
    pub(super) fn width(&self) -> usize {
        self.text.trim_end_matches(CELL_END).split_terminator(CELL_END).count()
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub(super) fn numbers(&self) -> usize {
        self.filled().filter(|cell| number::is_number(cell)).count()
    }

    pub(super) fn joined(&self) -> String {
        self.filled().collect::<Vec<_>>().join(", ")
    }

    pub(super) fn quoted(&self) -> String {
        quoted(&self.joined())
    }

    pub(super) fn to_header(&self) -> Header {
        let names = self.cells().take(self.width()).map(str::to_owned).collect();
        Header { line: self.line, names }
    }

    pub(super) fn into_owned(self) -> Row<'static> {
        Row { line: self.line, text: self.text.into_owned().into() }
    }
}

/// All rows in one string, since a string for each cell would take many times the file's size.
#[derive(Debug, Clone, Default)]
struct Store {
    text: String,
    /// Each row's line, and where its text ends. The limit on a file's size keeps both small.
    rows: Vec<(u32, u32)>,
}

/// A generator whose files leave unsaid what it always does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Generator {
    Team254,
    BobTrajectory,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Table {
    pub name: String,
    pub header: Option<Header>,
    /// Whose columns to read, where the header has those of several.
    pub owner: Option<String>,
    pub remarks: Remarks,
    pub generator: Option<Generator>,
    /// The line that says how many points there are, and that number.
    pub declared_count: Option<(usize, usize)>,
    /// What is wrong with it, which matters only if it is picked.
    pub fault: Option<ReadError>,
    pub notes: Vec<Assumption>,
    store: Rc<Store>,
    range: Range<usize>,
}

impl Table {
    pub(super) fn under(remarks: Remarks) -> Self {
        Self { remarks, ..Self::default() }
    }

    pub(super) fn push(&mut self, row: &Row<'_>) -> Result<()> {
        if self.len() == Profile::MAX_POINTS {
            return Err(ReadError::too_many_points().at(row.line));
        }
        let store = Rc::make_mut(&mut self.store);
        store.text.push_str(&row.text);
        store.rows.push((row.line as u32, store.text.len() as u32));
        self.range.end += 1;
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.range.len()
    }

    /// A table is never left without a row 0.
    pub(super) fn row(&self, index: usize) -> Row<'_> {
        let Store { text, rows } = &*self.store;
        let index = self.range.start + index;
        let start = index.checked_sub(1).map_or(0, |before| rows[before].1);
        let (line, end) = rows[index];
        Row { line: line as usize, text: text[start as usize..end as usize].into() }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|index| self.row(index))
    }

    /// The same table with only these rows.
    pub(super) fn part(&self, rows: Range<usize>) -> Self {
        Self { range: self.range.start + rows.start..self.range.start + rows.end, ..self.clone() }
    }

    pub(super) fn without_rows(&self, name: &str) -> Self {
        Self { name: name.to_owned(), store: Rc::default(), range: 0..0, ..self.clone() }
    }

    pub(super) fn refuse(&mut self, fault: ReadError) {
        self.fault.get_or_insert(fault);
    }

    /// How many cells are empty at the start of every row.
    pub(super) fn margin(&self) -> usize {
        let blank = self.row(0).cells().take_while(|cell| cell.is_empty()).count();
        let unnamed = |header: &Header| header.names.iter().take_while(|n| n.is_empty()).count();
        self.header.as_ref().map_or(blank, |header| unnamed(header).min(blank))
    }

    /// With no header: the nearest remark that names each column, well enough to read them by.
    pub(super) fn legend(&self) -> Option<&Header> {
        let width = self.row(0).width().saturating_sub(self.margin());
        let fits = |legend: &&Header| self.header.is_none() && legend.names.len() == width;
        self.remarks.legends.iter().filter(fits).rfind(|legend| {
            let headings = Headings::parse(&legend.names);
            let columns = headings.columns(None);
            let named = columns.iter().filter(|&&column| column != Column::Skip).count();
            let has_motion = [Column::Position, Column::Velocity].map(|c| columns.contains(&c));
            // With three or four columns and no header, the second is the velocity.
            let may_lack_one = !(3..=4).contains(&width) || columns[0] == Column::Time;
            headings.is_of_path || has_motion == [true; 2] || named > 1 && may_lack_one
        })
    }

    /// The name of each column after the margin, from the header or else from a remark.
    pub(super) fn names(&self) -> Option<&[String]> {
        let of_header = self.header.as_ref().map(|header| &header.names[self.margin()..]);
        of_header.or_else(|| Some(&self.legend()?.names))
    }
}
