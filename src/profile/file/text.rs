//! Bytes to text whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{ReadError, ReadErrorKind};

const BYTE_ORDER_MARK: char = '\u{feff}';
const END_OF_FILE_MARK: char = '\u{1a}';

pub(super) fn decode(bytes: Vec<u8>) -> Result<String, ReadError> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(unsupported("this is a workbook or an archive; save the profile as CSV"));
    }
    let (encoding, _) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
    let transcode = |bytes: &[u8]| encoding.decode_without_bom_handling(bytes).0.into_owned();
    // Valid UTF-8 needs no copy.
    let mut text = if encoding == UTF_8 {
        String::from_utf8(bytes).unwrap_or_else(|error| transcode(error.as_bytes()))
    } else {
        transcode(&bytes)
    };
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
    if text.contains('\0') {
        return Err(unsupported("this is not text in UTF-8 or UTF-16; save the profile as CSV"));
    }
    refuse_json(&text)?;
    for line_end in ["\r\n", "\r", "\u{85}", "\u{2028}", "\u{2029}"] {
        if text.contains(line_end) {
            text = text.replace(line_end, "\n");
        }
    }
    Ok(text)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // Digits in UTF-16 have a zero for every other byte.
    let start = &bytes[..bytes.len().min(4096)];
    let mostly_zero = |offset| {
        start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        // Numbers and separators are the same in every Windows code page.
        WINDOWS_1252
    }
}

fn refuse_json(text: &str) -> Result<(), ReadError> {
    let inside = text.trim_start_matches(|c: char| c.is_whitespace() || c == '[' || c == '{');
    let opens_object = text[..text.len() - inside.len()].contains('{') && inside.starts_with('"');
    if !opens_object {
        Ok(())
    } else if text.contains("\"pose\"") {
        Err(unsupported(
            "this is a WPILib trajectory (JSON): a chassis path, not one motor's profile; \
             export the left or the right wheel's profile as CSV",
        ))
    } else {
        Err(unsupported("this is JSON, which is not read; save the profile as CSV"))
    }
}

fn unsupported(message: &str) -> ReadError {
    ReadError::new(ReadErrorKind::Unsupported, message)
}
