//! The lines that candump prints, with `-L` or without.

use super::{Item, bytes_of};
use crate::decode::record::{Content, ERROR_FLAG, EXTENDED_FLAG, REMOTE_FLAG, Record};
use crate::decode::trouble::Problem;

pub fn parse(line: &str) -> Option<Item> {
    let text = line.trim();
    if text.starts_with('#') {
        return Some(Item::Nothing);
    }
    let timed = text.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let (time, rest) = timed.map_or((None, text), |(time, rest)| (Some(time.trim()), rest));
    let words: Vec<_> = rest.split_whitespace().collect();
    let before = |at: usize| words[..at].first().copied();
    let length_at = words.iter().position(|word| word.starts_with(['[', '{']));
    let (interface, content) = match (length_at, words.iter().position(|word| word.contains('#'))) {
        (Some(at @ 1..), _) => {
            (before(at - 1), screen_frame(words[at - 1], words[at], &words[at + 1..])?)
        }
        (None, Some(at)) => (before(at), log_frame(words[at])?),
        // With -e, candump explains an error frame on lines that begin with a tab.
        _ if line.starts_with('\t') => return Some(Item::Nothing),
        _ => report(&words)?,
    };
    let (time, interface) = (time.map(str::to_owned), interface.map(str::to_owned));
    Some(Item::Record(Record { time, interface, content }))
}

/// What candump says when it has missed frames, and of which interface.
fn report<'a>(words: &[&'a str]) -> Option<(Option<&'a str>, Content)> {
    Some(match *words {
        ["DROPCOUNT:", "dropped", count, "CAN", _, "on", interface, ..] => {
            (Some(interface.trim_matches('\'')), Content::dropped(count.parse().ok()?))
        }
        [name, "interface", "down"] => (name.strip_suffix(':'), Problem::InterfaceDown.into()),
        ["read:", "Network", "is", "down"] | ["read:", "No", "such", "device"] => {
            (None, Problem::InterfaceDown.into())
        }
        _ => return None,
    })
}

/// `02041400#0011223344556677`
fn log_frame(word: &str) -> Option<Content> {
    let (id, data) = word.split_once('#')?;
    let word = id_with_flags(id)?;
    if data.starts_with(['R', 'r']) {
        return Content::classic(word | REMOTE_FLAG, &[]);
    }
    if data.contains('#') {
        return Some(Content::other(word, data.rsplit('#').next()?.len() / 2));
    }
    // A length code above 8 follows an underscore, and still means 8 bytes.
    let data = data.split_once('_').map_or(data, |(data, _)| data);
    let pairs: Option<Vec<_>> = (0..data.len()).step_by(2).map(|at| data.get(at..at + 2)).collect();
    classic(word, &pairs?)
}

/// `02041400  [8]  00 11 22 33 44 55 66 77`
fn screen_frame(id: &str, length: &str, rest: &[&str]) -> Option<Content> {
    let word = id_with_flags(id)?;
    let digits = length.trim_matches(['[', ']', '{', '}']);
    // FD and XL lengths have two digits or more.
    if digits.len() > 1 {
        return Some(Content::other(word, digits.parse::<u16>().ok()?.into()));
    }
    if rest.first() == Some(&"remote") {
        return Content::classic(word | REMOTE_FLAG, &[]);
    }
    classic(word, rest.get(..usize::from_str_radix(digits, 16).ok()?.min(8))?)
}

fn classic(word: u32, pairs: &[&str]) -> Option<Content> {
    let is_byte = |pair: &&str| pair.len() == 2 && !pair.starts_with('+');
    Content::classic(word, &bytes_of(pairs, pairs.len(), 16).filter(|_| pairs.iter().all(is_byte))?)
}

fn id_with_flags(id: &str) -> Option<u32> {
    match (id.len(), u32::from_str_radix(id, 16).ok().filter(|_| !id.starts_with('+'))?) {
        (8, id @ ..ERROR_FLAG) => Some(id | EXTENDED_FLAG),
        (8, id @ ..REMOTE_FLAG) | (3 | 5, id) => Some(id),
        _ => None,
    }
}
