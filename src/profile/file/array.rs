//! Tables in Java, C++ and C# source: braces that hold a pair of braces for each row.

use super::error::quoted;
use super::rows::{LONGEST_ROW_BYTES, LineCounter, Row, Rows, too_long};
use super::{ReadError, ReadErrorKind, Setting};

pub(super) struct Array {
    /// The source without its comments and strings, but with all its lines.
    code: String,
    first_row_offset: usize,
    /// Rows pasted from CTRE's sheet have no braces around them all.
    is_enclosed: bool,
}

impl Array {
    /// The only table or the chosen one, if the text has any.
    pub(super) fn find(text: &str, chosen: Option<usize>) -> Result<Option<Self>, ReadError> {
        if !text.contains('{') {
            return Ok(None);
        }
        let code = strip_comments_and_strings(text)?;
        let enclosed = code
            .match_indices('{')
            .map(|(offset, _)| offset + 1)
            .filter(|&offset| open_row(&code[offset..]).is_some_and(|row| open_row(row).is_none()));
        let mut starts = opens_numbers(&code).then_some(0).into_iter().chain(enclosed);
        let count = starts.clone().count();
        if count == 0 {
            return Ok(None);
        }
        if count > 1 && chosen.is_none() {
            let message = format!("this file has {count} arrays; state which one to read");
            return Err(ReadError::undecided(message, &[Setting::Table]));
        }
        let index = chosen.unwrap_or(1).checked_sub(1);
        let Some(first_row_offset) = index.and_then(|index| starts.nth(index)) else {
            let message = format!("the table must be 1 to {count} for this file");
            let error = ReadError::new(ReadErrorKind::InvalidOption, message);
            return Err(error.settled_by(&[Setting::Table]));
        };
        Ok(Some(Self { code, first_row_offset, is_enclosed: first_row_offset > 0 }))
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        let mut lines = LineCounter::new(&self.code);
        let mut unread = Some(&self.code[self.first_row_offset..]);
        Box::new(std::iter::from_fn(move || {
            let rest = unread.take()?.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
            let line = lines.line_at(self.code.len() - rest.len());
            let after_table =
                rest.trim_start_matches(|c: char| c.is_whitespace() || "},;".contains(c));
            // Rows after a stray brace must not be lost.
            let is_closed =
                self.is_enclosed && rest.starts_with('}') && !opens_numbers(after_table);
            if is_closed || !self.is_enclosed && after_table.is_empty() {
                return None;
            }
            Some(split_row(rest, line).map(|(row, after)| {
                unread = Some(after);
                row
            }))
        }))
    }
}

fn split_row(code: &str, line: usize) -> Result<(Row, &str), ReadError> {
    let Some((inside, after)) = open_row(code).and_then(|row| row.split_once('}')) else {
        let message = match code.lines().next() {
            Some(found) => format!("expected a row such as {{0, 0, 10}}, not {}", quoted(found)),
            None => "the array is not closed; the file may be cut off".to_owned(),
        };
        return Err(ReadError::malformed(line, message));
    };
    if inside.len() > LONGEST_ROW_BYTES {
        return Err(too_long(line));
    }
    let cells = inside.split(',').map(|cell| without_type_suffix(cell.trim()).to_owned());
    Ok((Row { line, cells: cells.collect() }, after))
}

/// What follows `{` or `new double[] {`, if the code starts so.
fn open_row(code: &str) -> Option<&str> {
    let is_of_type = |c: char| c.is_alphanumeric() || c.is_whitespace() || c == '[' || c == ']';
    let code = code.trim_start();
    code.strip_prefix("new")
        .map_or(code, |rest| rest.trim_start_matches(is_of_type))
        .strip_prefix('{')
}

fn opens_numbers(code: &str) -> bool {
    open_row(code).is_some_and(|row| {
        row.trim_start().starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
    })
}

fn without_type_suffix(literal: &str) -> &str {
    literal
        .strip_suffix(['f', 'F', 'd', 'D', 'm', 'M', 'l', 'L'])
        .filter(|digits| digits.ends_with(|c: char| c.is_ascii_digit() || c == '.'))
        .unwrap_or(literal)
}

fn strip_comments_and_strings(text: &str) -> Result<String, ReadError> {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(offset) = rest.find(['/', '"']) {
        let (before, from) = rest.split_at(offset);
        code.push_str(before);
        let (length, stand_in) = if from.starts_with("//") {
            (from.find('\n').unwrap_or(from.len()), " ")
        } else if let Some(comment) = from.strip_prefix("/*") {
            let Some(end) = comment.find("*/") else {
                let line = LineCounter::new(text).line_at(text.len() - from.len());
                return Err(ReadError::malformed(line, "a comment is not closed"));
            };
            (end + "/**/".len(), " ")
        } else if from.starts_with('"') {
            (string_length(from), "\"\"")
        } else {
            (1, "/")
        };
        code.push_str(stand_in);
        code.extend(from[..length].matches('\n'));
        rest = &from[length..];
    }
    code.push_str(rest);
    Ok(code)
}

/// From an opening quote through the closing one, or up to the end of the line.
fn string_length(from_quote: &str) -> usize {
    let mut escaped = false;
    for (offset, byte) in from_quote.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return offset,
            b'"' if !escaped => return offset + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    from_quote.len()
}
