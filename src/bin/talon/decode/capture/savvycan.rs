//! SavvyCAN's own format, which it calls GVRET CSV.

use super::{Item, bytes_of};
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, Record};

/// Later versions have a column for the direction, before that of the bus.
pub fn parse(line: &str, has_direction: bool) -> Option<Item> {
    let cells: Vec<_> = line.split(',').map(str::trim).collect();
    let [time, id, extended, ref rest @ ..] = cells[..] else { return None };
    if time == "Time Stamp" {
        return Some(Item::Nothing);
    }
    let [bus, length, ref data @ ..] = *rest.get(has_direction.into()..)? else { return None };
    let id = u32::from_str_radix(id.trim_start_matches("0x"), 16).ok()?;
    let is_extended = extended.to_lowercase().parse::<bool>().ok()? && id & ERROR_FLAG == 0;
    let word = if is_extended { id | EXTENDED_FLAG } else { id };
    let content = match usize::from(length.parse::<u8>().ok()?) {
        bytes @ 9.. => Content::other(word, bytes),
        bytes => Content::classic(word, &bytes_of(data, bytes, 16)?)?,
    };
    Some(Item::Record(Record::at(time.parse::<f64>().ok()? / 1e6, Some(bus), content)))
}
