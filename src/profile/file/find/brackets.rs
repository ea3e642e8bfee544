//! Tables in source code and JSON: brackets of any kind that hold a pair of brackets for each row.

use std::mem;

use super::group::{Group, Item, is_of_number};
use super::tokens::{Token, Tokenizer};
use super::{Found, Lines, Splitter, catalog::Catalog};
use crate::profile::file::{ReadError, Result, Row, Table, at_most, is_in, number, vocabulary};

const DEEPEST: usize = 128;
/// Keys whose strings may name a unit, and lines of code whose words do not.
const LABELS: &str = "unit units name title description comment note";
const IMPORTS: &str = "import from using use package";

/// `sheet` separates the cells of code that was saved from a spreadsheet, whose quoting is undone.
pub(super) fn find(lines: &mut Lines<'_>, sheet: Option<u8>, found: Found) -> Result<Vec<Table>> {
    let mut scanner = Scanner::default();
    scanner.catalog.found = found;
    scanner.scan(lines, sheet)?;
    scanner.close_all()?;
    scanner.catalog.into_tables()
}

/// None unless the start of a file has a table in brackets; then whether it is sound.
///
/// A table has to outweigh the rows that the same text has as CSV, whose titles and cells may
/// hold a few numbers in brackets too.
pub(super) fn probe(start: &str, sheet: Option<u8>, csv_rows: usize) -> Option<bool> {
    let mut scanner = Scanner::default();
    // A fault is reported when the file is read.
    let _ = scanner.scan(&mut Lines::of(start), sheet);
    let file = scanner.outer.first_mut().unwrap_or(&mut scanner.group);
    file.is_code |= csv_rows > 0 && file.cells.len() > 1;
    let _ = scanner.close_all();
    scanner.catalog.has_sound_table(csv_rows / 2)
}

#[derive(Default)]
struct Scanner {
    group: Group,
    outer: Vec<Group>,
    catalog: Catalog,
    /// Only punctuation has come since a table ended.
    follows_table: bool,
    line: usize,
}

impl Scanner {
    fn scan(&mut self, lines: &mut Lines<'_>, sheet: Option<u8>) -> Result<()> {
        let mut tokenizer = Tokenizer::default();
        let mut sheet = sheet.map(|separator| Splitter::new(separator, true));
        while let Some(line) = lines.next()? {
            self.catalog.found.pass(line.text.len())?;
            let pasted;
            let mut rest = line.text;
            if let Some(splitter) = &mut sheet {
                let Some((_, cells)) = splitter.split(&line)? else { continue };
                pasted = cells.collect::<Vec<_>>().join("\t");
                rest = &pasted;
            }
            self.line = line.number;
            while let Some(token) = tokenizer.next(&mut rest, self.line) {
                self.take(token)?;
            }
            if line.is_whole {
                tokenizer.end_line();
                self.end_line()?;
            }
        }
        let unclosed = |line| Err(ReadError::malformed(line, "a comment is not closed"));
        tokenizer.open_comment().map_or(Ok(()), unclosed)
    }

    fn take(&mut self, token: Token<'_>) -> Result<()> {
        let line = self.line;
        match token {
            Token::Comment(text) => {
                self.catalog
                    .remarks
                    .hear(line, text.trim_start_matches(['/', '*', '!', '#', '%', ' ']));
                self.group.add_text(" ", line);
            }
            Token::Directive(_) if self.outer.is_empty() && self.group.table.is_none() => {}
            Token::Directive(text) => self.group.add_cell(Item::at(line, text)),
            Token::Text(text) => self.group.add_text(text.trim_end_matches('\\'), line),
            Token::Quoted(text) => {
                self.group.add_text(text, line);
                self.group.item.is_quoted = true;
            }
            Token::Mark(opener @ ('{' | '[' | '(')) => {
                let message = "brackets are nested over 128 deep, which no profile needs";
                at_most(DEEPEST, self.outer.len() + 1, message).map_err(|error| error.at(line))?;
                let mut inner = Group::inside(opener, line, self.group.take_item());
                inner.follows_table = mem::take(&mut self.follows_table);
                self.outer.push(mem::replace(&mut self.group, inner));
            }
            Token::Mark(mark @ (':' | '=')) => self.group.end_key(mark, line),
            Token::Mark(',') => {
                let is_empty = self.group.item.text.is_empty() && !self.outer.is_empty();
                if is_empty && !self.group.has_ended_item && self.group.table.is_none() {
                    self.group.add_cell(Item::default());
                }
                self.end_item();
                self.group.has_ended_item = false;
            }
            Token::Mark(';') => {
                self.end_item();
                self.end_matrix_row()?;
            }
            Token::Mark(_) => self.close()?,
        }
        Ok(())
    }

    fn end_line(&mut self) -> Result<()> {
        let Group { item, cells, opener, .. } = &self.group;
        let is_on_one_line = cells.first().unwrap_or(item).line == self.line;
        let has_several = !cells.is_empty() || number::holds_only_numbers(&item.text);
        if item.text.is_empty() {
            return Ok(());
        }
        match opener {
            None if !item.text.starts_with("new ") => self.end_item(),
            Some('[') if is_on_one_line && has_several && item.text.starts_with(is_of_number) => {
                self.end_item();
                self.end_matrix_row()?;
            }
            _ => self.group.add_text("\n", self.line),
        }
        Ok(())
    }

    fn end_item(&mut self) {
        let item = self.group.take_item();
        if item.text.is_empty() {
            return;
        }
        self.follows_table = false;
        self.group.has_ended_item = true;
        let is_outside = self.outer.is_empty() && self.group.table.is_none();
        let is_prose = is_outside
            && item.key.is_empty()
            && !item.text.ends_with(|c: char| c.is_numeric() || c == '.');
        if item.is_quoted && !item.key.is_empty() {
            if vocabulary::has_word(&item.key, LABELS) {
                self.catalog.remarks.hear(item.line, &format!("{} ({})", item.key, item.text));
            }
            if item.key == "name" {
                self.group.name.clone_from(&item.text);
            }
        } else if is_prose && !is_in(IMPORTS, item.text.split(' ').next().unwrap_or_default()) {
            self.catalog.remarks.hear(item.line, &item.text);
        }
        // Titles and other code may come before rows that have no brackets around them all.
        if !is_outside || item.key.is_empty() && item.text.starts_with(is_of_number) {
            self.group.add_cell(item);
        }
    }

    /// In MATLAB and Julia, a semicolon or a line end is all that ends a row.
    fn end_matrix_row(&mut self) -> Result<()> {
        let first = self.group.cells.first().filter(|_| self.group.opener == Some('['));
        let row = first.map(|first| Row { line: first.line, ..self.group.row() });
        if let Some(row) = row.filter(|row| row.numbers() > 1 && !self.group.is_too_long()) {
            (self.group.cells, self.group.bytes, self.group.is_matrix) = (Vec::new(), 0, true);
            self.catalog.add_row(&mut self.group, &row)?;
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        self.end_item();
        if self.group.is_matrix {
            self.end_matrix_row()?;
        }
        // Rows pasted from CTRE's sheet end in a brace that they never opened.
        if self.outer.is_empty() {
            return Ok(());
        }
        let may_be_row = self.group.may_be_row();
        self.follows_table |= self.catalog.add(&mut self.group, &self.outer)?;
        let outer = self.outer.pop().unwrap_or_default();
        let mut inner = mem::replace(&mut self.group, outer);
        let mut row = inner.row();
        let is_first = self.group.table.is_none();
        if may_be_row && self.group.is_empty() && inner.is_header() {
            self.group.header = Some(row.to_header());
            self.group.has_ended_item = true;
        } else if may_be_row && self.group.wants(&inner, &row) {
            if is_first {
                self.catalog.remarks.hear(row.line, &inner.lead.text);
            }
            if is_first && inner.follows_table && inner.lead.text.is_empty() {
                self.catalog.refuse_last();
                self.group.is_code = true;
            }
            let fault = self.group.admit(&mut inner, &mut row).err();
            self.catalog.add_row(&mut self.group, &row)?;
            if let Some((table, fault)) = self.group.table.as_mut().zip(fault) {
                table.refuse(fault);
            }
        } else {
            if inner.is_list(&row) {
                self.catalog.see_list(&inner.lead.key);
            }
            self.group.keep_as_value(inner, &row);
        }
        Ok(())
    }

    fn close_all(&mut self) -> Result<()> {
        self.end_item();
        let is_cut = !self.outer.is_empty();
        loop {
            if let Some(table) = self.group.table.as_mut().filter(|_| is_cut) {
                let message = "the array is not closed; the file may be cut off";
                table.refuse(ReadError::malformed(self.line, message));
            }
            self.catalog.add(&mut self.group, &self.outer)?;
            let Some(outer) = self.outer.pop() else { return Ok(()) };
            self.group = outer;
        }
    }
}
