//! SavvyCAN's own format, which it calls GVRET CSV.

use super::bytes_of;
use super::text::Line;
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, Record};

pub struct SavvyCan {
    /// Later versions have a column for the direction, before that of the bus.
    has_direction: bool,
}

impl SavvyCan {
    pub fn with_header(header: &str) -> Self {
        Self { has_direction: header.contains(",Dir,") }
    }

    pub fn parse(&self, line: &str) -> Option<Line> {
        let cells: Vec<_> = line.split(',').map(str::trim).collect();
        let [time, id, extended, ref rest @ ..] = cells[..] else { return None };
        if time == "Time Stamp" {
            return Some(Line::Nothing);
        }
        let [bus, length, ref data @ ..] = *rest.get(usize::from(self.has_direction)..)? else {
            return None;
        };
        let id = u32::from_str_radix(id.trim_start_matches("0x"), 16).ok()?;
        let is_extended = extended.to_lowercase().parse::<bool>().ok()? && id & ERROR_FLAG == 0;
        let content = match usize::from(length.parse::<u8>().ok()?) {
            bytes @ 9.. => Content::Other { is_extended, bytes },
            bytes => {
                let word = if is_extended { id | EXTENDED_FLAG } else { id };
                Content::classic(word, &bytes_of(data, bytes, 16)?)?
            }
        };
        let microseconds: f64 = time.parse().ok()?;
        let time = Some(format!("{:.6}", microseconds / 1e6));
        Some(Line::Record(Record { time, interface: Some(bus.to_owned()), content }))
    }
}
