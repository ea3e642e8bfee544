//! PEAK's TRC traces, as PCAN-View writes them, in versions 1.0 to 2.1.

use super::{Item, bytes_of};
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, Record};
use crate::decode::trouble::{Problem, Trouble, flagged};

/// The bits of PCAN-Basic's status word.
const STATES: [(u32, Problem); 4] = [
    (0x10, Problem::BusOff),
    (0x4_0000, Problem::ErrorPassive),
    (0x0C, Problem::ErrorWarning),
    (0x42, Problem::Overflow),
];
/// Version 1.0 has no types, and gives a status this identifier.
const STATUS_ID: &str = "FFFFFFFF";

/// A letter for each column, as in a trace's own `$COLUMNS`: number, offset in time, type, bus,
/// identifier, direction, reserved, length or length code, and data. These are version 1.0's.
pub const FIRST_COLUMNS: &str = "NOIlD";

pub fn parse(line: &str, columns: &mut String) -> Option<Item> {
    if let Some(comment) = line.strip_prefix(';') {
        let stated = match comment.split_once('=') {
            Some(("$COLUMNS", stated)) => stated,
            Some(("$FILEVERSION", "1.1")) => "NOTIlD",
            Some(("$FILEVERSION", "1.2")) => "NOBTIlD",
            Some(("$FILEVERSION", "1.3")) => "NOBTIRlD",
            Some(("$FILEVERSION", "2.0")) => "NOTIdlD",
            _ => columns,
        };
        *columns = stated.replace([',', ' '], "");
        return Some(Item::Nothing);
    }
    let words: Vec<_> = line.split_whitespace().collect();
    let field = |letter: char| words.get(columns.find(letter)?).copied();
    let ms: f64 = field('O')?.parse().ok()?;
    let content = match (field('T').unwrap_or("DT"), field('I')) {
        ("EV", _) => return Some(Item::Nothing),
        ("ST" | "Warng", _) | (_, Some(STATUS_ID)) => Content::Trouble(status(&words)?),
        ("ER" | "EC" | "Error", _) => Problem::Unspecified.into(),
        (kind, id) => {
            let (digits, length) = (id?, field('l').or(field('L'))?.parse::<u8>().ok()?.min(8));
            let id = u32::from_str_radix(digits, 16).ok().filter(|&id| id < ERROR_FLAG)?;
            let word = if digits.len() > 4 { id | EXTENDED_FLAG } else { id };
            let data = words.get(columns.find('D')?..).unwrap_or_default();
            match kind {
                _ if kind == "RR" || data == ["RTR"] => Content::other(word, 0),
                "FD" | "FB" | "FE" | "BI" => Content::other(word, data.len()),
                "DT" | "Rx" | "Tx" => Content::classic(word, &bytes_of(data, length.into(), 16)?)?,
                _ => return None,
            }
        }
    };
    Some(Item::Record(Record::at(ms / 1000.0, field('B'), content)))
}

/// The status word is the last four bytes of the line, before any names that it is given.
fn status(words: &[&str]) -> Option<Trouble> {
    let is_byte = |word: &&str| word.len() == 2 && u8::from_str_radix(word, 16).is_ok();
    let bytes = words.windows(4).rfind(|words| words.iter().all(is_byte))?;
    let status = u32::from_str_radix(&bytes.concat(), 16).ok()?;
    let recovered = (status == 0).then_some(Problem::ErrorActive);
    Some(Trouble::of(flagged(&STATES, status).chain(recovered)))
}
