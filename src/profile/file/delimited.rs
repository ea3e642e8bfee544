//! CSV and its relatives.

use super::rows::{LONGEST_ROW_BYTES, LineCounter, Row, Rows, too_long};
use super::{Assumption, ReadError, number, preamble};
use crate::Profile;

/// The earlier one wins a tie.
const SEPARATORS: [u8; 5] = *b",;\t| ";
const ROWS_TO_SAMPLE: usize = 200;

pub(super) struct Delimited<'a> {
    text: &'a str,
    separator: u8,
}

impl<'a> Delimited<'a> {
    /// Takes the separator that yields the most numbers.
    pub(super) fn detect(
        text: &'a str,
        assumptions: &mut Vec<Assumption>,
    ) -> Result<Self, ReadError> {
        let (mut comments, mut rows_with_digits) = (0, 0);
        for (index, line) in text.lines().enumerate() {
            if line.len() > LONGEST_ROW_BYTES {
                return Err(too_long(index + 1));
            }
            if is_comment(clean(line)) {
                comments += 1;
            } else if line.contains(|c: char| c.is_ascii_digit()) {
                rows_with_digits += 1;
            }
            // Too many whatever the preamble holds, so none needs parsing.
            if rows_with_digits > Profile::MAX_POINTS + preamble::MOST_ROWS {
                return Err(ReadError::too_many_points());
            }
        }
        if comments > 0 {
            assumptions.push(Assumption::new(format!("comment lines passed over: {comments}")));
        }
        let yield_of = |&separator: &u8| -> usize {
            let candidate = Self { text, separator };
            let sample = candidate.rows().take(ROWS_TO_SAMPLE).map_while(Result::ok);
            sample.map(|row| row.numbers()).filter(|&numbers| numbers > 1).sum()
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(yield_of).unwrap_or(b',');
        Ok(Self { text, separator })
    }

    pub(super) fn rows(&self) -> Rows<'a> {
        let Self { text, separator } = *self;
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let mut record = csv::StringRecord::new();
        let mut lines = LineCounter::new(text);
        Box::new(std::iter::from_fn(move || {
            loop {
                // The reader's own line count is that of the blank lines before a record.
                let offset = reader.position().byte() as usize;
                let rest = text.as_bytes().get(offset..)?;
                let line = lines.line_at(offset + rest.iter().position(|&byte| byte != b'\n')?);
                match reader.read_record(&mut record) {
                    Ok(true) => {}
                    Ok(false) => return None,
                    Err(error) => return Some(Err(ReadError::malformed(line, error.to_string()))),
                }
                if record.iter().any(swallows_rows) {
                    return Some(Err(ReadError::malformed(line, "a quote is not closed")));
                }
                let cells = record.iter().map(clean);
                if cells.clone().find(|cell| !cell.is_empty()).is_some_and(|c| !is_comment(c)) {
                    let cells = cells.filter(|cell| separator != b' ' || !cell.is_empty());
                    return Some(Ok(Row { line, cells: cells.map(str::to_owned).collect() }));
                }
            }
        }))
    }
}

/// Whether some separator, or a mix of them, would split this text into numbers alone.
pub(super) fn holds_only_numbers(text: &str) -> bool {
    let is_separator = |c: char| u8::try_from(c).is_ok_and(|byte| SEPARATORS.contains(&byte));
    let mut pieces = text.split(is_separator).map(clean).filter(|piece| !piece.is_empty());
    pieces.clone().count() > 1 && pieces.all(number::is_number)
}

/// A quoted heading may have several lines, but none of them is a row of numbers.
fn swallows_rows(cell: &str) -> bool {
    cell.split('\n').skip(1).any(holds_only_numbers)
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || "\"'\u{feff}\u{200b}".contains(c))
}

fn is_comment(start: &str) -> bool {
    // A spreadsheet writes a failed formula as #REF!, #DIV/0!, #NAME?, #N/A or ####.
    let word = start.split([',', ';', '\t', '|', '"']).next().unwrap_or(start);
    let failed_formula = word == "#N/A"
        || word.ends_with(['!', '?']) && !word.contains(' ')
        || word.len() > 2 && word.len() < 20 && word.bytes().all(|byte| byte == b'#');
    start.starts_with("//") || start.starts_with("```") || start.starts_with('#') && !failed_formula
}
