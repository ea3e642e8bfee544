//! Splits the lines of CSV into cells.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::text::Line;
use crate::profile::file::{LONGEST_ROW_BYTES, ReadError, Result, number};

pub(super) struct Splitter {
    reader: Reader,
    separator: char,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// While a quoted cell goes on: its row's line, and how much of `bytes` and `ends` is in use.
    open: Option<(usize, usize, usize)>,
}

impl Splitter {
    pub(super) fn new(separator: u8, quoting: bool) -> Self {
        Self {
            reader: ReaderBuilder::new().delimiter(separator).quoting(quoting).build(),
            separator: separator.into(),
            bytes: vec![0; LONGEST_ROW_BYTES + 2],
            ends: vec![0; LONGEST_ROW_BYTES + 2],
            open: None,
        }
    }

    pub(super) fn is_inside_quotes(&self) -> bool {
        self.open.is_some()
    }

    /// The row that this line completes, if it does, and the line that the row began on.
    pub(super) fn split(
        &mut self,
        line: &Line<'_>,
    ) -> Result<Option<(usize, impl Iterator<Item = &str> + use<'_>)>> {
        if !line.is_whole {
            return Err(ReadError::too_long(line.number));
        }
        // A quoted heading may have several lines, but none of them is a row of numbers.
        if self.is_inside_quotes() && number::holds_only_numbers(line.text) {
            self.finish()?;
        }
        let tightened;
        let mut text = line.text;
        if text.contains('"') && self.separator != ' ' {
            let separator = self.separator;
            tightened = text.replace(&format!("{separator} \""), &format!("{separator}\""));
            text = &tightened;
        }
        let (first, mut length, mut cells) = self.open.take().unwrap_or((line.number, 0, 0));
        for input in [text, "\n"].into_iter().filter(|input| !input.is_empty()) {
            let (bytes, ends) = (&mut self.bytes[length..], &mut self.ends[cells..]);
            let (result, _, written, ended) =
                self.reader.read_record(input.as_bytes(), bytes, ends);
            (length, cells) = (length + written, cells + ended);
            match result {
                ReadRecordResult::InputEmpty if input == "\n" && length + cells > 0 => {
                    self.open = Some((first, length, cells));
                    return Ok(None);
                }
                ReadRecordResult::OutputFull | ReadRecordResult::OutputEndsFull => {
                    return Err(ReadError::too_long(first));
                }
                _ => {}
            }
        }
        // Only ASCII was taken out, so what is left is still UTF-8.
        let row = str::from_utf8(&self.bytes[..length]).unwrap_or_default();
        let cut =
            move |start: &mut usize, &end: &usize| row.get(std::mem::replace(start, end)..end);
        Ok(Some((first, self.ends[..cells].iter().scan(0, cut))))
    }

    pub(super) fn finish(&self) -> Result<()> {
        let unclosed = |(line, _, _)| Err(ReadError::malformed(line, "a quote is not closed"));
        self.open.map_or(Ok(()), unclosed)
    }
}
