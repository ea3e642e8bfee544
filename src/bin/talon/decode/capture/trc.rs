//! PEAK's TRC traces, as PCAN-View writes them, in versions 1.0 to 2.1.

use super::bytes_of;
use super::text::Line;
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, REMOTE_FLAG, Record};
use crate::decode::trouble::{Problem, Trouble};

/// The bits of PCAN-Basic's status word.
const STATES: [(u32, Problem); 4] = [
    (0x10, Problem::BusOff),
    (0x4_0000, Problem::ErrorPassive),
    (0x0C, Problem::ErrorWarning),
    (0x42, Problem::Overflow),
];
/// Version 1.0 has no types, and gives a status this identifier.
const STATUS_ID: &str = "FFFFFFFF";

pub struct Trc {
    /// A letter for each column, as in a trace's own `$COLUMNS`: number, offset in time, type,
    /// bus, identifier, direction, reserved, length or length code, and data.
    columns: String,
}

impl Default for Trc {
    fn default() -> Self {
        Self { columns: "NOIlD".to_owned() }
    }
}

impl Trc {
    pub fn parse(&mut self, line: &str) -> Option<Line> {
        if let Some(comment) = line.strip_prefix(';') {
            self.columns = match comment.split_once('=') {
                Some(("$COLUMNS", columns)) => columns.replace([',', ' '], ""),
                Some(("$FILEVERSION", "1.1")) => "NOTIlD".to_owned(),
                Some(("$FILEVERSION", "1.2")) => "NOBTIlD".to_owned(),
                Some(("$FILEVERSION", "1.3")) => "NOBTIRlD".to_owned(),
                Some(("$FILEVERSION", "2.0")) => "NOTIdlD".to_owned(),
                _ => return Some(Line::Nothing),
            };
            return Some(Line::Nothing);
        }
        let words: Vec<_> = line.split_whitespace().collect();
        let field = |letter: char| words.get(self.columns.find(letter)?).copied();
        let ms: f64 = field('O')?.parse().ok()?;
        let content = match (field('T').unwrap_or("DT"), field('I')) {
            ("EV", _) => return Some(Line::Nothing),
            ("ST" | "Warng", _) | (_, Some(STATUS_ID)) => Content::Trouble(status(&words)?),
            ("ER" | "EC" | "Error", _) => Content::Trouble(Trouble::of(Problem::Unspecified)),
            (kind, id) => {
                let (digits, length) = (id?, field('l').or(field('L'))?.parse::<u8>().ok()?.into());
                let is_extended = digits.len() > 4;
                let id = u32::from_str_radix(digits, 16).ok().filter(|&id| id < ERROR_FLAG)?;
                let word = if is_extended { id | EXTENDED_FLAG } else { id };
                let data = words.get(self.columns.find('D')?..).unwrap_or_default();
                match kind {
                    _ if kind == "RR" || data == ["RTR"] => {
                        Content::classic(word | REMOTE_FLAG, &[])?
                    }
                    "FD" | "FB" | "FE" | "BI" => Content::Other { is_extended, bytes: data.len() },
                    "DT" | "Rx" | "Tx" => {
                        Content::classic(word, &bytes_of(data, usize::min(length, 8), 16)?)?
                    }
                    _ => return None,
                }
            }
        };
        let (time, interface) =
            (Some(format!("{:.6}", ms / 1000.0)), field('B').map(str::to_owned));
        Some(Line::Record(Record { time, interface, content }))
    }
}

/// The status word is the last four bytes of the line, before any names that it is given.
fn status(words: &[&str]) -> Option<Trouble> {
    let is_byte = |word: &&str| word.len() == 2 && u8::from_str_radix(word, 16).is_ok();
    let bytes = words.windows(4).rfind(|words| words.iter().all(is_byte))?;
    let status = u32::from_str_radix(&bytes.concat(), 16).ok()?;
    let states = STATES.into_iter().filter(|(bits, _)| status & bits != 0);
    let recovered = (status == 0).then_some(Problem::ErrorActive);
    Some(Trouble::of_all(states.map(|(_, problem)| problem).chain(recovered)))
}
