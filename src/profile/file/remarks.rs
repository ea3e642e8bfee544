//! What comments and titles say about a table.

use super::vocabulary::GLUE;
use super::{Column, Distance, Heading, Unit, is_in, vocabulary};

/// Only the nearest few can be a table's header.
const MOST_LEGENDS: usize = 8;
/// A longer line is data of some kind, not a remark.
const LONGEST_BYTES: usize = 1000;
/// Units that are also everyday words.
const EVERYDAY_WORDS: &str = "in m rad rev rot rotation turns tick counts foot degree native";

/// A line of names, one for each column.
#[derive(Debug, Clone)]
pub(super) struct Header {
    pub line: usize,
    pub names: Vec<String>,
}

/// A unit of distance that a remark names.
#[derive(Debug, Clone)]
pub(super) struct Mention {
    pub line: usize,
    pub word: String,
    pub distance: Distance,
    /// It is said of the positions, as in "positions in feet" but not in "drive 10 feet".
    pub is_direct: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Remarks {
    pub mention: Option<Mention>,
    pub velocity: Option<Unit>,
    /// Lines that may be a header, the nearest last.
    pub legends: Vec<Header>,
}

impl Remarks {
    pub(super) fn hear(&mut self, line: usize, text: &str) {
        if text.len() > LONGEST_BYTES || !text.contains(char::is_alphabetic) {
            return;
        }
        let words = vocabulary::words(text);
        for index in 0..words.len() {
            self.weigh(mention_at(&words, index, text, line));
        }
        let is_of_velocity =
            |it: &String| vocabulary::name(it) == Some(Column::Velocity) || is_in("rpm rps", it);
        let names = split_names(text);
        if words.iter().any(is_of_velocity) {
            let is_velocity =
                |heading: &Heading| heading.unit.period.is_some() && heading.owner.is_empty();
            let pieces = text.split([',', ';', '\t']).map(Heading::parse);
            self.velocity = pieces.filter(is_velocity).map(|h| h.unit).next().or(self.velocity);
        }
        if names.len() > 1 {
            self.legends.push(Header { line, names });
            self.legends.drain(..self.legends.len().saturating_sub(MOST_LEGENDS));
        }
    }

    /// Keeps the direct mention, and between equals the one that makes the reader ask.
    pub(super) fn weigh(&mut self, other: Option<Mention>) {
        let weight =
            |mention: &Mention| (mention.is_direct, mention.distance != Distance::Rotations);
        if other.as_ref().map(weight) > self.mention.as_ref().map(weight) {
            self.mention = other;
        }
    }

    /// What is said above a file's first table holds for the others, unless they say otherwise.
    pub(super) fn inherit(&mut self, first: &Self) {
        if !self.mention.as_ref().is_some_and(|mention| mention.is_direct) {
            self.weigh(first.mention.clone());
        }
        self.velocity = self.velocity.or(first.velocity);
        self.legends.splice(..0, first.legends.iter().cloned());
    }
}

fn mention_at(words: &[String], index: usize, text: &str, line: usize) -> Option<Mention> {
    let word = words[index].as_str();
    let speed = || Unit::of(Column::Velocity, word).filter(|_| !is_in("rpm rps", word))?.distance;
    let distance = vocabulary::distance(word).or_else(speed)?;
    let at = |offset| words.get(index.wrapping_add_signed(offset)).map_or("", String::as_str);
    let is_rotation = |word| vocabulary::distance(word) == Some(Distance::Rotations);

    let is_filler = |word: &&String| is_in(GLUE, word) || is_in("sensor encoder raw", word);
    let subject = words[..index].iter().rfind(|word| !is_filler(word)).map_or("", String::as_str);
    let is_direct =
        vocabulary::name(subject) == Some(Column::Position) || is_in("unit units", subject);
    let follows_number = at(-1).starts_with(char::is_numeric);
    let brackets = [format!("({word})"), format!("[{word}]")];
    let is_marked = brackets.iter().any(|marked| text.to_lowercase().contains(marked))
        && (word != "in" || vocabulary::distance(at(1)).is_none())
        || at(1) == "per";
    let is_unit = match word {
        "units" => is_in("sensor encoder raw", at(-1)),
        "in" => {
            let ends_phrase = at(1).is_empty() || vocabulary::name(at(1)).is_some();
            is_marked || (is_direct || follows_number) && ends_phrase
        }
        _ if is_in(EVERYDAY_WORDS, word) => {
            is_marked || is_direct || follows_number || at(-1) == "in" || at(1) == "units"
        }
        _ => true,
    };
    // "4 inch wheels" and "4096 ticks per rotation" describe the mechanism, not the table.
    let is_size = |word| is_in("diameter radius circumference wheelbase width pitch", word);
    let is_of_part =
        is_in("wheel wheels pulley sprocket drum", at(1)) || (-4..=1).map(at).any(is_size);
    let is_ratio = at(1) == "per" && is_rotation(at(2)) || at(-1) == "per";
    let is_of_other = is_in("heading yaw gyro temperature", subject);
    let is_aside = !is_direct && (follows_number && is_of_part || is_ratio || is_of_other);
    (is_unit && !is_aside).then(|| Mention { line, word: word.to_owned(), distance, is_direct })
}

/// The names in a line such as `Columns: time (s), position, velocity`.
fn split_names(text: &str) -> Vec<String> {
    let separator = [',', ';', '\t', '|'].into_iter().find(|&mark| text.trim().contains(mark));
    let list = match text.split_once(':') {
        Some((label, list)) if Heading::parse(label).column == Column::Skip => list,
        _ => text,
    };
    let pieces = list.split(separator.unwrap_or(' ')).map(str::trim);
    join_units(pieces.filter(|piece| piece.contains(char::is_alphanumeric)))
}

/// Where spaces part the names, a unit in brackets belongs to the name before it.
pub(super) fn join_units<'a>(pieces: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for piece in pieces {
        match names.last_mut() {
            Some(name) if piece.starts_with(['(', '[']) && !name.ends_with([')', ']']) => {
                name.extend([" ", piece]);
            }
            _ => names.push(piece.to_owned()),
        }
    }
    names
}
