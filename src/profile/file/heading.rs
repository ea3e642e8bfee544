//! What a column's heading says.

use std::{collections::HashSet, ops::Range};

use super::Column::{Duration, Position, Skip, Time, Velocity};
use super::vocabulary::{GLUE, has_word};
use super::{Column, Distance, Unit, is_in, vocabulary};

/// A heading with more words is a sentence.
const MOST_WORDS: usize = 10;
/// Words that say whose position it is, and so are not a unit that we lack.
const OWNERS: &str = "left right l r center centre target desired setpoint goal command commanded \
                      cmd ref reference planned profile output motor wheel x";
/// Words that make it some other quantity, as in "position error".
const OTHER_QUANTITIES: &str = "error err max min maximum minimum limit acceleration accel acc \
                                jerk heading gain aux auxiliary";

/// How surely a heading names its column, surest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// `Position (ft)`
    Name,
    /// `rotations`
    UnitAlone,
    /// `left_position`
    AmongWords,
    /// `angle`
    Vague,
}

#[derive(Debug, Clone)]
pub(super) struct Heading {
    pub column: Column,
    pub unit: Unit,
    pub rank: Rank,
    /// The other words, such as "left".
    pub owner: String,
}

impl Heading {
    /// Reads a name, a unit or both, in any case and with any punctuation.
    pub(super) fn parse(cell: &str) -> Self {
        let words = vocabulary::words(cell);
        let skip = || Self::plain(Skip, Unit::default(), Rank::Vague);
        if words.len() > MOST_WORDS {
            return skip();
        }
        let before_bracket = vocabulary::words(cell.split(['(', '[']).next().unwrap_or(cell));
        Self::exact(&words).unwrap_or_else(|| {
            match (Self::exact(&before_bracket), Self::among(words)) {
                (Some(name), Some(whole)) if name.unit == Unit::default() => {
                    Self { rank: name.rank, ..whole }
                }
                (Some(name), None) if name.column == Position => {
                    let distance = name.unit.distance.or(Some(Distance::Other));
                    Self { unit: Unit { distance, ..name.unit }, ..name }
                }
                (name, whole) => name.or(whole).unwrap_or_else(skip),
            }
        })
    }

    /// Whether it could hardly be anything but a heading.
    pub(super) fn is_sure(&self) -> bool {
        self.rank <= Rank::UnitAlone
    }

    fn plain(column: Column, unit: Unit, rank: Rank) -> Self {
        Self { column, unit, rank, owner: String::new() }
    }

    /// A name, a unit, or a name and then a unit.
    fn exact(words: &[String]) -> Option<Self> {
        let letters = words.concat();
        let named = vocabulary::names().find_map(|(column, name)| {
            // With a name of one letter, "pin" would be a position in inches.
            let rest = letters.strip_prefix(name).filter(|_| name.len() > 1 || words[0] == name)?;
            let unit = if rest.is_empty() { Unit::default() } else { Unit::of(column, rest)? };
            Some(Self::plain(column, unit, Rank::Name))
        });
        named.or_else(|| {
            Unit::alone(&letters).map(|(column, unit)| Self::plain(column, unit, Rank::UnitAlone))
        })
    }

    /// A name or a unit among other words.
    fn among(mut words: Vec<String>) -> Option<Self> {
        let is_owner = |word: &String| is_in(OWNERS, word) || word.parse::<u8>().is_ok();
        let named = (find_run(&words, vocabulary::name).map(|found| (found, Rank::AmongWords)))
            .or_else(|| Some((find_run(&words, vocabulary::vague_name)?, Rank::Vague)));
        let mut heading = match named {
            Some(((run, column), rank)) => {
                let mut after = words.split_off(run.end);
                let name = words.split_off(run.start).concat();
                let mut unit = take_unit(&mut after, |letters| Unit::of(column, letters));
                unit = unit.or_else(|| take_unit(&mut words, |letters| Unit::of(column, letters)));
                if column == Velocity && unit.is_none() && after.len() < 4 {
                    unit = Unit::loose_velocity(&after);
                    after.retain(|word| unit.is_none() || is_owner(word));
                }
                after.retain(|word| !is_in(GLUE, word));
                // An angle, a height, or a position in a unit that is not listed is not in rotations.
                let is_unlisted = column == Position
                    && (is_in("angle theta θ height", &name) || !after.iter().all(is_owner));
                let unlisted = Unit { distance: Some(Distance::Other), ..Unit::default() };
                words.extend(after);
                if (name.len() == 1 || rank == Rank::Vague) && !words.iter().all(is_owner) {
                    return None;
                }
                let unit = unit.or(is_unlisted.then_some(unlisted)).unwrap_or_default();
                Self::plain(column, unit, rank)
            }
            None => {
                let (column, unit) = take_unit(&mut words, Unit::alone)?;
                words.iter().all(is_owner).then(|| Self::plain(column, unit, Rank::AmongWords))?
            }
        };
        words.retain(|word| !is_in(GLUE, word));
        let has_numbers = matches!(heading.column, Position | Velocity | Duration | Time);
        if !has_numbers || words.iter().any(|word| is_in(OTHER_QUANTITIES, word)) {
            return None;
        }
        heading.owner = match words.join(" ").as_str() {
            "l" => "left".to_owned(),
            "r" => "right".to_owned(),
            other => other.to_owned(),
        };
        Some(heading)
    }
}

/// The longest run of words that has a meaning, or the first of several.
fn find_run<T>(words: &[String], meaning: impl Fn(&str) -> Option<T>) -> Option<(Range<usize>, T)> {
    let starts = |length| (0..=words.len() - length).map(move |start| start..start + length);
    let mut runs = (1..=words.len().min(3)).rev().flat_map(starts);
    runs.find_map(|run| Some((run.clone(), meaning(&words[run].concat())?)))
}

/// Removes the last unit, since the "in" of "in feet" is none.
fn take_unit<T>(words: &mut Vec<String>, unit: impl Fn(&str) -> Option<T>) -> Option<T> {
    let mut runs = (1..=words.len()).rev().flat_map(|end| (0..end).map(move |start| start..end));
    let (run, found) = runs.find_map(|run| Some((run.clone(), unit(&words[run].concat())?)))?;
    words.drain(run);
    Some(found)
}

/// The headings of a whole table.
pub(super) struct Headings {
    pub list: Vec<Heading>,
    /// It has an x and a y, so its distances are lengths along a path.
    pub is_of_path: bool,
}

impl Headings {
    pub(super) fn parse(names: &[String]) -> Self {
        let is_of_path =
            ["x", "y"].iter().all(|axis| names.iter().any(|name| has_word(name, axis)));
        let parse = |name: &String| {
            let heading = Heading::parse(name);
            let is_of_chassis = has_word(name, "x y") || heading.rank == Rank::Vague;
            let column = if is_of_path && is_of_chassis { Skip } else { heading.column };
            Heading { column, ..heading }
        };
        Self { list: names.iter().map(parse).collect(), is_of_path }
    }

    /// Whose motion the table holds: one owner, or several side by side.
    pub(super) fn owners(&self) -> Vec<&str> {
        let of = |column| Vec::from_iter(surest(self.of(column)).map(|(_, it)| it.owner.as_str()));
        let mut owners = Some(of(Position)).filter(|all| !all.is_empty()).unwrap_or(of(Velocity));
        if owners.iter().collect::<HashSet<_>>().len() < owners.len() {
            owners.truncate(1);
        }
        owners
    }

    /// What each column holds for this owner, or else for the first.
    pub(super) fn columns(&self, owner: Option<&str>) -> Vec<Column> {
        let owners = self.owners();
        let owner = owner.or(owners.first().copied()).unwrap_or_default();
        let mut columns = vec![Skip; self.list.len()];
        let kinds: HashSet<Column> = self.list.iter().map(|heading| heading.column).collect();
        for column in kinds {
            let has_own = self.of(column).any(|(_, heading)| heading.owner == owner);
            let open = self.of(column).filter(|(_, heading)| match has_own {
                true => heading.owner == owner || owners.len() < 2 && heading.is_sure(),
                false => !owners.contains(&heading.owner.as_str()) || owners.len() < 2,
            });
            surest(open).for_each(|(index, _)| columns[index] = column);
        }
        let is_sure = |column: Column| Some(self.list[column.among(&columns)?].is_sure());
        let needless = match (is_sure(Duration), is_sure(Time)) {
            (None, _) | (Some(false), Some(true)) => Duration,
            _ => Time,
        };
        columns.iter().map(|&column| if column == needless { Skip } else { column }).collect()
    }

    fn of(&self, column: Column) -> impl Iterator<Item = (usize, &Heading)> + Clone {
        self.list.iter().enumerate().filter(move |(_, it)| it.column == column && column != Skip)
    }
}

fn surest<'a>(
    headings: impl Iterator<Item = (usize, &'a Heading)> + Clone,
) -> impl Iterator<Item = (usize, &'a Heading)> {
    let best = headings.clone().map(|(_, heading)| heading.rank).min();
    headings.filter(move |(_, heading)| Some(heading.rank) == best)
}
