//! What stands between a pair of brackets, while it is being read.

use std::{borrow::Cow, mem};

use crate::profile::file::{
    Column, Header, Heading, LONGEST_ROW_BYTES, ReadError, Result, Row, Table, number, quoted,
};

/// A value, with the key or the variable that it is given to.
#[derive(Default)]
pub(super) struct Item {
    pub line: usize,
    pub key: String,
    pub text: String,
    pub is_quoted: bool,
}

impl Item {
    pub(super) fn at(line: usize, text: &str) -> Self {
        Self { line, text: text.into(), ..Self::default() }
    }

    fn value(&self) -> Cow<'_, str> {
        if self.is_quoted { self.text.trim().into() } else { plain_number(&self.text) }
    }
}

#[derive(Default)]
pub(super) struct Group {
    /// None for the file itself.
    pub opener: Option<char>,
    pub line: usize,
    /// What came before the bracket, such as `left = new double[][]`.
    pub lead: Item,
    pub name: String,
    /// The items that are not rows of `table`.
    pub cells: Vec<Item>,
    pub item: Item,
    /// A row or a semicolon ended the last item, so a comma does not end an empty one.
    pub has_ended_item: bool,
    pub table: Option<Table>,
    /// What leads each row of `table`, such as `Point::new`.
    pub row_lead: String,
    pub header: Option<Header>,
    /// Braces in braces, which in C and Java are hardly ever anything but a table.
    pub has_braced_rows: bool,
    has_keyed_rows: bool,
    /// Its rows have no brackets of their own.
    pub is_matrix: bool,
    /// Its calls are statements, not rows.
    pub is_code: bool,
    pub holds_table: bool,
    /// Only punctuation stands between the end of a table and this.
    pub follows_table: bool,
    /// The length of `cells`, counting those that were too much to keep.
    pub bytes: usize,
}

impl Group {
    pub(super) fn inside(opener: char, line: usize, lead: Item) -> Self {
        let is_declared = lead.key.is_empty() && opener == '{';
        let name = if is_declared { last_word(&lead.text) } else { &lead.key }.to_owned();
        Self { opener: Some(opener), line, lead, name, ..Self::default() }
    }

    pub(super) fn add_text(&mut self, text: &str, line: usize) {
        if self.item.text.is_empty() {
            self.item.text.push_str(text.trim_start());
            self.item.line = line;
        } else if self.item.text.len() <= LONGEST_ROW_BYTES {
            self.item.text.push_str(text);
        }
    }

    /// The text so far was a key, or a variable that is assigned to.
    pub(super) fn end_key(&mut self, mark: char, line: usize) {
        let Item { key, text, is_quoted, line: key_line } = mem::take(&mut self.item);
        // In `NAME: Type = value`, the name has already come.
        let key = match is_quoted {
            _ if mark == '=' && !key.is_empty() && key_line == line && !text.contains('\n') => key,
            true => text.trim().to_owned(),
            false => last_word(&text).to_owned(),
        };
        self.item =
            Item { key: if key.is_empty() { mark.into() } else { key }, ..Item::at(line, "") };
    }

    pub(super) fn take_item(&mut self) -> Item {
        let mut item = mem::take(&mut self.item);
        item.text.truncate(item.text.trim_end().len());
        item
    }

    pub(super) fn add_cell(&mut self, cell: Item) {
        self.bytes += cell.key.len() + cell.text.len() + 1;
        if !self.is_too_long() {
            self.cells.push(cell);
        }
    }

    pub(super) fn is_too_long(&self) -> bool {
        self.bytes > LONGEST_ROW_BYTES
    }

    fn is_keyed(&self) -> bool {
        !self.cells.is_empty() && self.cells.iter().all(|cell| !cell.key.is_empty())
    }

    /// The cells as a row. With no commas, spaces part them, as in MATLAB.
    pub(super) fn row(&self) -> Row<'static> {
        match &self.cells[..] {
            [cell] if !cell.is_quoted => {
                Row::of(self.line, cell.text.split_whitespace().map(plain_number))
            }
            cells => Row::of(self.line, cells.iter().map(Item::value)),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.table.is_none() && self.cells.is_empty()
    }

    /// It holds no rows itself, and is neither a key's value nor part of an expression.
    pub(super) fn may_be_row(&self) -> bool {
        let Item { key, text, .. } = &self.lead;
        self.table.is_none()
            && !self.holds_table
            && (key.is_empty() || text == "-")
            && !text.contains(['*', '+', '/', '('])
            && !text.starts_with(char::is_numeric)
    }

    pub(super) fn is_header(&self) -> bool {
        let is_word =
            |cell: &Item| cell.is_quoted && cell.key.is_empty() && !number::is_number(&cell.text);
        self.cells.len() > 1
            && self.cells.iter().all(is_word)
            && self.cells.iter().any(|cell| Heading::parse(&cell.text).column != Column::Skip)
    }

    pub(super) fn is_list(&self, row: &Row<'_>) -> bool {
        !self.holds_table && !self.is_keyed() && row.numbers() > 1
    }

    /// Whether a group inside this one is a row of it.
    pub(super) fn wants(&self, inner: &Self, row: &Row<'_>) -> bool {
        self.table.is_some() && row.width() > 1
            || self.begins_braced(inner, row)
            || row.numbers() > 1
    }

    fn begins_braced(&self, inner: &Self, row: &Row<'_>) -> bool {
        let lead = &inner.lead.text;
        self.is_empty()
            && inner.opener == Some('{')
            && !inner.is_keyed()
            && (lead.is_empty() || lead.starts_with("new") && lead.ends_with(']'))
            && self.opener.map_or(row.text.starts_with(is_of_number), |opener| opener == '{')
    }

    /// Learns from its first row what the rows are like, and holds each later one to that.
    pub(super) fn admit(&mut self, inner: &mut Self, row: &mut Row<'_>) -> Result<()> {
        let lead = &inner.lead.text;
        let is_call = inner.opener == Some('(') && lead.contains(char::is_alphabetic);
        if self.table.is_none() {
            self.has_braced_rows = self.begins_braced(inner, row);
            self.has_keyed_rows = inner.is_keyed();
            self.row_lead.clone_from(lead);
            if self.has_keyed_rows {
                let names = inner.cells.iter().map(|cell| cell.key.clone()).collect();
                self.header = Some(Header { line: row.line, names });
            }
        } else if is_call && self.has_ended_item {
            self.is_code = true;
        } else if is_call && *lead != self.row_lead {
            return Err(not_a_row(row.line, lead));
        } else if self.has_keyed_rows || inner.is_keyed() {
            if !inner.sort_by_keys(self.header.as_ref().map_or(&[], |header| &header.names)) {
                let message = "this point does not have the same keys as the first";
                return Err(ReadError::malformed(row.line, message));
            }
            *row = inner.row();
        }
        if inner.is_too_long() { Err(ReadError::too_long(row.line)) } else { Ok(()) }
    }

    /// A group that is no row is part of the item that it stands in.
    pub(super) fn keep_as_value(&mut self, inner: Self, row: &Row<'_>) {
        let (is_list, is_keyed) = (inner.is_list(row), inner.is_keyed());
        let is_file = self.opener.is_none();
        let Self { lead, cells, opener, holds_table, line, .. } = inner;
        if holds_table {
            (self.holds_table, self.has_ended_item) = (true, true);
            if self.table.is_some() || !is_file {
                self.add_cell(Item { line, text: "a table".into(), ..lead });
            }
        } else if is_keyed && !lead.key.is_empty() && !is_file {
            // {"left": {"pos": 0}} has the column "left pos".
            for cell in cells {
                self.add_cell(Item { key: format!("{} {}", lead.key, cell.key), ..cell });
            }
            self.has_ended_item = true;
        } else if is_list && is_file && lead.text.is_empty() {
            self.add_cell(Item { line, text: row.joined(), ..lead });
        } else {
            self.item = lead;
            let text = match opener {
                Some('[') if row.width() < 2 => "[]".to_owned(),
                Some('[') => format!("[{}]", row.joined()),
                Some('{') => format!("{{{}}}", row.joined()),
                _ => format!("({})", row.joined()),
            };
            self.add_text(&text, line);
        }
    }

    /// Puts the cells in the order of these keys, if it has just those.
    fn sort_by_keys(&mut self, keys: &[String]) -> bool {
        self.cells.len() == keys.len()
            && keys.iter().enumerate().all(|(index, key)| {
                let found = self.cells[index..].iter().position(|cell| cell.key == *key);
                found.map(|offset| self.cells.swap(index, index + offset)).is_some()
            })
    }

    /// Its table, refused if anything but rows stands in it.
    pub(super) fn take_table(&mut self) -> Option<Table> {
        let mut table = self.table.take().filter(|_| !self.is_code)?;
        table.header = self.header.take();
        if let Some(stray) = self.cells.iter().find(|cell| !cell.text.is_empty()) {
            table.refuse(not_a_row(stray.line, &stray.text));
        } else if self.is_too_long() {
            table.refuse(ReadError::too_long(self.line));
        }
        Some(table)
    }
}

pub(super) fn not_a_row(line: usize, text: &str) -> ReadError {
    ReadError::malformed(line, format!("expected a row such as {{0, 0, 10}}, not {}", quoted(text)))
}

pub(super) fn is_of_number(c: char) -> bool {
    c.is_ascii_digit() || "+-.".contains(c)
}

/// The name in a declaration such as `const double kLeft[][3]`.
fn last_word(text: &str) -> &str {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.rfind(|word| word.starts_with(|c: char| !c.is_numeric())).unwrap_or_default()
}

/// A number without what a compiler needs in it, as in `1_000.5f`; or else the text as it is.
fn plain_number(literal: &str) -> Cow<'_, str> {
    const SUFFIXES: &str = "f F d D m M l L u U f32 f64 i32 i64 u8 u32";
    if literal.bytes().all(|byte| !byte.is_ascii_alphabetic() && byte != b'_') {
        return literal.into();
    }
    let bare = SUFFIXES.split(' ').find_map(|suffix| literal.strip_suffix(suffix));
    let bare = bare.unwrap_or(literal).replace('_', "");
    let is_number = bare.contains(|c: char| c.is_ascii_digit()) && number::is_number(&bare);
    if is_number { bare.into() } else { literal.into() }
}
