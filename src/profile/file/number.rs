//! Numbers as people and spreadsheets write them.

use super::{Unit, vocabulary};

const MINUS_SIGNS: [char; 2] = ['\u{2212}', '\u{2013}'];
/// Besides whichever of the point and the comma is not the decimal mark.
const GROUP_MARKS: [char; 4] = ['\u{a0}', '\u{202f}', '\'', '\u{2019}'];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

/// Whether the cell is a number with either decimal mark. It need not be finite.
pub(super) fn is_number(cell: &str) -> bool {
    parse_either(cell).is_some()
}

/// For telling what a column is like, before its decimal mark is known.
pub(super) fn parse_either(cell: &str) -> Option<f64> {
    DecimalMark::Point.parse(cell).or_else(|| DecimalMark::Comma.parse(cell))
}

/// The unit in a cell such as `20 ms`.
pub(super) fn unit_beside(cell: &str) -> Option<&str> {
    let (digits, unit) = cell.split_at(cell.find(|c: char| c.is_alphabetic() || c == '°')?);
    (is_number(digits.trim_end()) && Unit::alone(&vocabulary::letters(unit)).is_some())
        .then_some(unit)
}

/// Whether some separator, or a mix of them, would split this text into numbers alone.
pub(super) fn holds_only_numbers(text: &str) -> bool {
    let pieces = text.split([',', ';', '\t', '|', ' ', '"', '\'']);
    let mut pieces = pieces.filter(|piece| !piece.is_empty());
    pieces.clone().count() > 1 && pieces.all(is_number)
}

impl DecimalMark {
    /// The mark itself, and the one that groups thousands.
    fn marks(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// The power of ten of the last digit that a number shows.
    pub(super) fn last_digit(self, cell: &str) -> i32 {
        let (digits, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let decimals = digits.split_once(self.marks().0).map_or(0, |(_, fraction)| fraction.len());
        exponent.parse::<i32>().unwrap_or(0).saturating_sub(decimals as i32)
    }

    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let plain = cell.parse().ok().filter(|_| self == Self::Point);
        if plain.is_some() || !cell.contains(char::is_numeric) {
            return plain;
        }
        let (decimal, group) = self.marks();
        let cell: String = cell.chars().map(narrow).collect();
        let cell =
            cell.replace(MINUS_SIGNS, "-").replace(GROUP_MARKS, group.encode_utf8(&mut [0; 4]));
        let (whole, fraction) = match cell.split_once(decimal) {
            // A comma with no digit on one side is a separator.
            Some(("", _) | (_, "")) if self == Self::Comma => return None,
            Some((whole, fraction)) => (whole, format!(".{fraction}")),
            None => (cell.as_str(), String::new()),
        };
        if whole.contains(group) && !is_in_thousands(whole.trim_start_matches(['-', '+']), group) {
            return None;
        }
        (whole.replace(group, "") + &fraction).parse().ok()
    }
}

/// East Asian keyboards type a full-width copy of ASCII.
fn narrow(c: char) -> char {
    const OFFSET: u32 = '０' as u32 - '0' as u32;
    if ('＋'..='９').contains(&c) { char::from_u32(c as u32 - OFFSET).unwrap_or(c) } else { c }
}

fn is_in_thousands(digits: &str, group: char) -> bool {
    !digits.starts_with('0')
        && digits.split(group).enumerate().all(|(index, part)| {
            let shortest = if index == 0 { 1 } else { 3 };
            (shortest..=3).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
        })
}
