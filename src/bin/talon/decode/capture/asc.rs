//! Vector's ASC logs.

use super::{Item, bytes_of};
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, REMOTE_FLAG, Record};
use crate::decode::trouble::Problem;

/// Flags at the end of a `CANFD` line, which may hold a classic frame too.
const REMOTE_BIT: u32 = 0x10;
const FD_BIT: u32 = 0x1000;

#[derive(Default)]
pub struct Asc {
    is_decimal: bool,
    /// The time so far, if each line's counts from the line before.
    elapsed: Option<f64>,
}

impl Asc {
    pub fn parse(&mut self, line: &str) -> Option<Item> {
        let words: Vec<_> = line.split_whitespace().collect();
        let Ok(mut seconds) = words.first()?.parse::<f64>() else {
            if let ["base", base, .., times] = words[..] {
                self.is_decimal = base == "dec";
                self.elapsed = (times == "relative").then_some(0.0);
            }
            let starts = ["date", "base", "internal", "no", "begin", "end"];
            let is_heading = starts.iter().any(|start| words[0].eq_ignore_ascii_case(start));
            return (is_heading || line.starts_with("//")).then_some(Item::Nothing);
        };
        if let Some(elapsed) = &mut self.elapsed {
            *elapsed += seconds;
            seconds = *elapsed;
        }
        let (channel, content) = match words[1..] {
            [channel, "ErrorFrame", ..] | ["CANFD", channel, _, "ErrorFrame", ..] => {
                (channel, Problem::Unspecified.into())
            }
            ["CANFD", channel, "Rx" | "Tx", id, ref rest @ ..] => {
                (channel, self.long_form(id, rest)?)
            }
            [channel, id, "Rx" | "Tx", "r", ..] => {
                (channel, Content::classic(self.id(id)? | REMOTE_FLAG, &[])?)
            }
            [channel, id, "Rx" | "Tx", "d", length, ref data @ ..] => {
                let length = usize::from_str_radix(length, self.radix()).ok()?.min(8);
                (channel, Content::classic(self.id(id)?, &bytes_of(data, length, self.radix())?)?)
            }
            [_, _, "Rx" | "Tx", ..] => return None,
            ["CAN", channel, status, ..] if status.starts_with("Status") => {
                (channel, state_in(&line.to_lowercase()).into())
            }
            _ => return Some(Item::Nothing),
        };
        Some(Item::Record(Record::at(seconds, Some(channel), content)))
    }

    /// What follows the identifier: perhaps a name, then two flags, two lengths and the data.
    fn long_form(&self, id: &str, rest: &[&str]) -> Option<Content> {
        let name = usize::from(!matches!(*rest.first()?, "0" | "1"));
        let [_, _, _, length, ref data @ ..] = rest[name..] else { return None };
        let (word, bytes) = (self.id(id)?, usize::from(length.parse::<u8>().ok()?));
        // Writers differ in what follows the data. Without flags that say otherwise, it is FD.
        let flags = data.get(bytes + 2).and_then(|flags| u32::from_str_radix(flags, 16).ok());
        let Some(flags) = flags.filter(|flags| flags & FD_BIT == 0 && bytes <= 8) else {
            return Some(Content::other(word, bytes));
        };
        let remote = if flags & REMOTE_BIT == 0 { 0 } else { REMOTE_FLAG };
        Content::classic(word | remote, &bytes_of(data, bytes, self.radix())?)
    }

    fn id(&self, word: &str) -> Option<u32> {
        let digits = word.strip_suffix(['x', 'X']);
        let id = u32::from_str_radix(digits.unwrap_or(word), self.radix()).ok()?;
        (id < ERROR_FLAG).then_some(id | digits.map_or(0, |_| EXTENDED_FLAG))
    }

    fn radix(&self) -> u32 {
        if self.is_decimal { 10 } else { 16 }
    }
}

fn state_in(status: &str) -> Problem {
    let states = [
        ("busoff", Problem::BusOff),
        ("bus off", Problem::BusOff),
        ("passive", Problem::ErrorPassive),
        ("warning", Problem::ErrorWarning),
        ("active", Problem::ErrorActive),
        ("overrun", Problem::Overflow),
    ];
    let state = states.into_iter().find(|(word, _)| status.contains(word));
    state.map_or(Problem::Unspecified, |(_, problem)| problem)
}
