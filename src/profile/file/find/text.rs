//! Bytes to lines of text, a little at a time.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign;
use crate::profile::file::error::ReadError;
use crate::profile::file::options::ReadOptions;
use crate::profile::file::table::LONGEST_ROW_BYTES;

/// The first piece is what the encoding and the syntax are judged by.
const PIECE_BYTES: usize = 1 << 18;
const BYTE_ORDER_MARK: char = '\u{feff}';
const END_OF_FILE_MARK: char = '\u{1a}';

/// A line, or the next part of one that is longer than a row may be.
pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    pub is_whole: bool,
}

pub(super) struct Lines<'a> {
    input: Box<dyn Read + 'a>,
    /// None once the input has ended.
    decoder: Option<Decoder>,
    bytes_read: u64,
    text: String,
    offset: usize,
    number: usize,
    /// The last piece ended in `\r`, so a `\n` at the start of the next belongs to it.
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(input: impl Read + 'a) -> Result<Self, ReadError> {
        let mut lines = Self { input: Box::new(input), ..Self::of("") };
        let bytes = lines.read_piece()?;
        if let Some(refusal) = foreign::by_magic(&bytes) {
            return Err(refusal);
        }
        let (encoding, _) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
        lines.decoder = Some(encoding.new_decoder_without_bom_handling());
        lines.append(&bytes)?;
        lines.offset = lines.text.len() - lines.text.trim_start_matches(BYTE_ORDER_MARK).len();
        Ok(lines)
    }

    /// The lines of text that is already decoded.
    pub(super) fn of(text: &str) -> Self {
        Self {
            input: Box::new(io::empty()),
            decoder: None,
            bytes_read: 0,
            text: text.to_owned(),
            offset: 0,
            number: 1,
            after_return: false,
        }
    }

    /// What has been decoded and not yet given out.
    pub(super) fn unread(&self) -> &str {
        &self.text[self.offset..]
    }

    pub(super) fn next(&mut self) -> Result<Option<Line<'_>>, ReadError> {
        while self.decoder.is_some() && self.unread().len() <= LONGEST_ROW_BYTES {
            let bytes = self.read_piece()?;
            self.append(&bytes)?;
        }
        let (unread, number) = (&self.text[self.offset..], self.number);
        let window = &unread[..unread.floor_char_boundary(LONGEST_ROW_BYTES + 1)];
        let (text, is_whole) = match window.find('\n') {
            Some(end) => (&window[..end], true),
            None if unread.is_empty() => return Ok(None),
            None if unread.len() <= LONGEST_ROW_BYTES => (unread, true),
            None => {
                let cut = window.rfind([',', ';', ' ', '{', '}', '[', ']', '(', ')']);
                (&window[..=cut.ok_or_else(|| ReadError::too_long(number))?], false)
            }
        };
        self.offset = self.text.len().min(self.offset + text.len() + usize::from(is_whole));
        self.number += usize::from(is_whole);
        Ok(Some(Line { number, text: text.trim_end_matches(END_OF_FILE_MARK), is_whole }))
    }

    fn read_piece(&mut self) -> Result<Vec<u8>, ReadError> {
        let mut bytes = Vec::with_capacity(PIECE_BYTES);
        (&mut self.input)
            .take(PIECE_BYTES as u64)
            .read_to_end(&mut bytes)
            .map_err(ReadError::io)?;
        self.bytes_read += bytes.len() as u64;
        if self.bytes_read > ReadOptions::MAX_BYTES {
            return Err(ReadError::too_many_bytes());
        }
        Ok(bytes)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), ReadError> {
        let Some(mut decoder) = self.decoder.take() else { return Ok(()) };
        let is_last = bytes.len() < PIECE_BYTES;
        let room = decoder.max_utf8_buffer_length(bytes.len());
        let mut piece = String::with_capacity(room.ok_or_else(ReadError::too_many_bytes)?);
        // There is room for all of it, and what is not text becomes U+FFFD, which no number has.
        let _ = decoder.decode_to_string(bytes, &mut piece, is_last);
        self.decoder = (!is_last).then_some(decoder);
        if piece.contains('\0') {
            let message = "this is not text in UTF-8 or UTF-16; save the profile as CSV";
            return Err(ReadError::unsupported(message));
        }
        if self.after_return && piece.starts_with('\n') {
            piece.remove(0);
        }
        self.after_return = piece.ends_with('\r');
        for line_end in ["\r\n", "\r", "\u{85}", "\u{2028}", "\u{2029}"] {
            if piece.contains(line_end) {
                piece = piece.replace(line_end, "\n");
            }
        }
        self.text.drain(..self.offset);
        self.offset = 0;
        self.text.push_str(&piece);
        Ok(())
    }
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Digits in UTF-16 have a zero for every other byte.
    let start = &bytes[..bytes.len().min(4096)];
    let mostly_zero = |offset| {
        start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4
    };
    let is_cut = bytes.len() == PIECE_BYTES;
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).err().is_none_or(|at| is_cut && at.error_len().is_none()) {
        UTF_8
    } else {
        // Numbers and separators are the same in every Windows code page.
        WINDOWS_1252
    }
}
