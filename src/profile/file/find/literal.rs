//! Numbers and names as source code writes them.

use crate::profile::file::number;
use crate::profile::file::table::CELL_END;

pub(super) fn is_of_number(c: char) -> bool {
    c.is_ascii_digit() || "+-.".contains(c)
}

/// The name in a declaration such as `const double kLeft[][3]`.
pub(super) fn last_word(text: &str) -> &str {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.rfind(|word| word.starts_with(|c: char| !c.is_numeric())).unwrap_or_default()
}

/// Adds a number without what a compiler needs in it, as in `1_000.5f`; or else the text as it is.
pub(super) fn push_literal(row: &mut String, literal: &str) {
    const SUFFIXES: [&str; 16] =
        ["f", "F", "d", "D", "m", "M", "l", "L", "u", "U", "f32", "f64", "i32", "i64", "u8", "u32"];
    if literal.bytes().all(|byte| !byte.is_ascii_alphabetic() && byte != b'_') {
        row.push_str(literal);
    } else {
        let bare =
            SUFFIXES.iter().find_map(|suffix| literal.strip_suffix(suffix)).unwrap_or(literal);
        let bare = bare.replace('_', "");
        let is_number = bare.contains(|c: char| c.is_ascii_digit()) && number::is_number(&bare);
        row.push_str(if is_number { &bare } else { literal });
    }
    row.push(CELL_END);
}
