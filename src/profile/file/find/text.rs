//! Bytes to lines of text, a little at a time.

use std::io::Read;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::foreign;
use crate::profile::file::{LONGEST_ROW_BYTES, ReadError, ReadOptions, Result};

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

type Input<'a> = (Box<dyn Read + 'a>, Decoder);

#[derive(Default)]
pub(super) struct Lines<'a> {
    /// None once it has ended.
    input: Option<Input<'a>>,
    bytes_read: u64,
    text: String,
    offset: usize,
    lines_given: usize,
    /// The last piece ended in `\r`, so a `\n` at the start of the next belongs to it.
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(mut input: impl Read + 'a) -> Result<Self> {
        let bytes = read_piece(&mut input)?;
        foreign::by_magic(&bytes).map_or(Ok(()), Err)?;
        let (encoding, _) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
        let mut lines = Self::default();
        lines.append(&bytes, (Box::new(input), encoding.new_decoder_without_bom_handling()))?;
        lines.offset = lines.text.len() - lines.text.trim_start_matches(BYTE_ORDER_MARK).len();
        Ok(lines)
    }

    /// The lines of text that is already decoded.
    pub(super) fn of(text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::default() }
    }

    /// What has been decoded and not yet given out.
    pub(super) fn unread(&self) -> &str {
        &self.text[self.offset..]
    }

    pub(super) fn next(&mut self) -> Result<Option<Line<'_>>> {
        while self.unread().len() <= LONGEST_ROW_BYTES
            && let Some((mut input, decoder)) = self.input.take()
        {
            self.append(&read_piece(&mut input)?, (input, decoder))?;
        }
        let (unread, number) = (&self.text[self.offset..], self.lines_given + 1);
        let window = first_bytes(unread, LONGEST_ROW_BYTES + 1);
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
        self.lines_given += usize::from(is_whole);
        Ok(Some(Line { number, text: text.trim_end_matches(END_OF_FILE_MARK), is_whole }))
    }

    fn append(&mut self, bytes: &[u8], (input, mut decoder): Input<'a>) -> Result<()> {
        self.bytes_read += bytes.len() as u64;
        if self.bytes_read > ReadOptions::MAX_BYTES {
            return Err(ReadError::too_many_bytes());
        }
        let is_last = bytes.len() < PIECE_BYTES;
        let room = decoder.max_utf8_buffer_length(bytes.len());
        let mut piece = String::with_capacity(room.ok_or_else(ReadError::too_many_bytes)?);
        // There is room for all of it, and what is not text becomes U+FFFD, which no number has.
        let _ = decoder.decode_to_string(bytes, &mut piece, is_last);
        self.input = (!is_last).then_some((input, decoder));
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

fn read_piece(input: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(PIECE_BYTES);
    input.take(PIECE_BYTES as u64).read_to_end(&mut bytes).map(|_| bytes).map_err(ReadError::io)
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

/// As much of the text as fits in this many bytes, without splitting a character.
pub(super) fn first_bytes(text: &str, most: usize) -> &str {
    (0..=most.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}
