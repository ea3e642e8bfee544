//! Numbers as people and spreadsheets write them.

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
    parse(cell, DecimalMark::Point).or_else(|| parse(cell, DecimalMark::Comma)).is_some()
}

pub(super) fn parse(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, group) = match mark {
        DecimalMark::Point => match cell.parse() {
            Ok(value) => return Some(value),
            Err(_) => ('.', ','),
        },
        DecimalMark::Comma => (',', '.'),
    };
    let cell = cell.replace(MINUS_SIGNS, "-").replace(GROUP_MARKS, group.encode_utf8(&mut [0; 4]));
    let (whole, fraction) = match cell.split_once(decimal) {
        // A comma with no digit on one side is a separator.
        Some(("", _) | (_, "")) if mark == DecimalMark::Comma => return None,
        Some((whole, fraction)) => (whole, format!(".{fraction}")),
        None => (cell.as_str(), String::new()),
    };
    if whole.contains(group) && !is_in_thousands(whole.trim_start_matches(['-', '+']), group) {
        return None;
    }
    (whole.replace(group, "") + &fraction).parse().ok()
}

fn is_in_thousands(digits: &str, group: char) -> bool {
    !digits.starts_with('0')
        && digits.split(group).enumerate().all(|(index, part)| {
            let shortest = if index == 0 { 1 } else { 3 };
            (shortest..=3).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
        })
}
