//! A TOML table whose values are read by kind and range, with errors that give their line.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::brief;
use crate::error::spelt;
use crate::{Error, Result};

/// A key this like a known one, from 0 to 1, is taken for a slip of the hand.
const LIKENESS: f64 = 0.8;

type Value<'a> = Spanned<DeValue<'a>>;

/// A file, and the axis that is being read in it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub axis: Option<&'a str>,
}

impl Source<'_> {
    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    pub fn error_at(&self, offset: usize, problem: impl Display) -> Error {
        Error::BadFile {
            path: self.path.into(),
            line: Some(self.line_at(offset)),
            axis: self.axis.map(|name| brief(name).into()),
            problem: problem.to_string(),
        }
    }
}

pub(super) struct Table<'a> {
    pub source: Source<'a>,
    /// Where it begins in the text.
    pub offset: usize,
    pub entries: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// Where a key's value is in the text, or the table if it lacks that key.
    pub fn offset_of(&self, key: &str) -> usize {
        self.entries.get(key).map_or(self.offset, |value| value.span().start)
    }

    pub fn error(&self, key: &str, problem: impl Display) -> Error {
        self.source.error_at(self.offset_of(key), problem)
    }

    pub fn require(&self, is_met: bool, key: &str, problem: impl Display) -> Result<()> {
        if is_met { Ok(()) } else { Err(self.error(key, problem)) }
    }

    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        let mut keys = self.entries.keys();
        let Some(key) = keys.find(|key| !known.contains(&key.get_ref().as_ref())) else {
            return Ok(());
        };
        let given = brief(key.get_ref());
        let likeness = |name: &str| strsim::jaro_winkler(name, &given.to_lowercase());
        let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let advice = match nearest.filter(|name| likeness(name) >= LIKENESS) {
            Some(name) => format!("the nearest is `{name}`"),
            None => format!("the keys here are {}", known.join(", ")),
        };
        Err(self.source.error_at(key.span().start, format!("unknown key `{given}`; {advice}")))
    }

    /// What `read` gives for a key that must be there.
    pub fn needed<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, key)?.ok_or_else(|| self.error(key, format!("`{key}` is missing")))
    }

    /// `convert` gives `None` for a value that is not what is `expected`.
    fn get<T>(
        &self,
        key: &str,
        expected: impl Display,
        convert: impl FnOnce(&'a Value<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.entries.get(key) else { return Ok(None) };
        let wrong = || {
            let given = brief(self.source.text.get(value.span()).unwrap_or_default());
            self.error(key, format!("`{key}` must be {expected}, not {given}"))
        };
        convert(value).map(Some).ok_or_else(wrong)
    }

    /// A flag that is left out is false.
    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.get(key, "true or false", |value| value.get_ref().as_bool())? == Some(true))
    }

    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.get(key, "a text in quotes", |value| {
            value.get_ref().as_str().filter(|text| !text.is_empty())
        })
    }

    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let names = Vec::from_iter(choices.iter().map(|(name, _)| format!("\"{name}\"")));
        self.get(key, format!("one of {}", names.join(", ")), |value| {
            let given = value.get_ref().as_str()?;
            choices.iter().find(|(name, _)| *name == given).map(|(_, choice)| *choice)
        })
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let expected =
            format!("a number from {} to {}", spelt(*range.start()), spelt(*range.end()));
        self.get(key, expected, |value| {
            let number = match value.get_ref() {
                DeValue::Float(float) => float.as_str().parse().ok()?,
                _ => whole_in(value)? as f64,
            };
            range.contains(&number).then_some(number)
        })
    }

    pub fn whole<T: Whole>(&self, key: &str, range: RangeInclusive<T>) -> Result<Option<T>> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        self.get(key, expected, |value| whole_within(value, &range))
    }

    /// A list that is left out is empty.
    pub fn wholes<T: Whole>(&self, key: &str, range: RangeInclusive<T>) -> Result<Vec<T>> {
        let expected = format!(
            "a list of whole numbers from {} to {}, such as [2]",
            range.start(),
            range.end()
        );
        let list = self.get(key, expected, |value| {
            value.get_ref().as_array()?.iter().map(|item| whole_within(item, &range)).collect()
        })?;
        Ok(list.unwrap_or_default())
    }

    pub fn table(&self, key: &str) -> Result<Option<Self>> {
        self.get(key, "a table", |value| {
            let entries = value.get_ref().as_table()?;
            Some(Self { source: self.source, offset: value.span().start, entries })
        })
    }
}

pub(super) trait Whole: TryFrom<i64> + PartialOrd + Display {}

impl Whole for u8 {}
impl Whole for u16 {}

fn whole_in(value: &Value<'_>) -> Option<i64> {
    let integer = value.get_ref().as_integer()?;
    i64::from_str_radix(integer.as_str(), integer.radix()).ok()
}

fn whole_within<T: Whole>(value: &Value<'_>, range: &RangeInclusive<T>) -> Option<T> {
    T::try_from(whole_in(value)?).ok().filter(|number| range.contains(number))
}
