//! Text as rows of cells, whichever syntax it has.

use super::array::Array;
use super::delimited::Delimited;
use super::error::quoted;
use super::{Assumption, ReadError, ReadErrorKind, Setting, number};

/// Longer rows are refused, so that splitting one takes little memory.
pub(super) const LONGEST_ROW_BYTES: usize = 1 << 16;

pub(super) type Rows<'a> = Box<dyn Iterator<Item = Result<Row, ReadError>> + 'a>;

/// A row that is neither blank nor a comment.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// The number of cells, less the empty ones that trailing separators make.
    pub(super) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub(super) fn numbers(&self) -> usize {
        self.filled().filter(|cell| number::is_number(cell)).count()
    }

    pub(super) fn quoted(&self) -> String {
        quoted(&self.filled().collect::<Vec<_>>().join(", "))
    }
}

pub(super) enum Source<'a> {
    Array(Array),
    Delimited(Delimited<'a>),
}

impl<'a> Source<'a> {
    pub(super) fn of(
        text: &'a str,
        table: Option<usize>,
        assumptions: &mut Vec<Assumption>,
    ) -> Result<Self, ReadError> {
        if let Some(array) = Array::find(text, table)? {
            return Ok(Self::Array(array));
        }
        if table.is_some_and(|number| number != 1) {
            let message = "this file has only one table";
            let error = ReadError::new(ReadErrorKind::InvalidOption, message);
            return Err(error.settled_by(&[Setting::Table]));
        }
        Delimited::detect(text, assumptions).map(Self::Delimited)
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        match self {
            Self::Array(array) => array.rows(),
            Self::Delimited(delimited) => delimited.rows(),
        }
    }
}

pub(super) fn too_long(line: usize) -> ReadError {
    ReadError::malformed(line, "the row is over 64 KiB long; give each point a row of its own")
}

/// Line numbers for offsets that never go back, in linear time.
pub(super) struct LineCounter<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
}

impl<'a> LineCounter<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), offset: 0, line: 1 }
    }

    pub(super) fn line_at(&mut self, offset: usize) -> usize {
        let passed = self.text.get(self.offset..offset).unwrap_or_default();
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
        self.offset += passed.len();
        self.line
    }
}
