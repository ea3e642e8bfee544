//! What the probe found for each assumption.

use std::fmt;
use std::time::Duration;

use super::questions::{self, Answer, Question, UNEXPECTED};
use crate::Firmware;

/// How an assumption fared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The Talon did as assumed.
    Confirmed,
    /// It did something else, which the library may well [bear](Finding::is_borne).
    Contradicted,
    /// The experiment was not made.
    NotTested,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Confirmed => "confirmed",
            Self::Contradicted => "contradicted",
            Self::NotTested => "not tested",
        })
    }
}

/// One assumption and what became of it. It displays as both, on a line or two.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    question: &'static Question,
    answer: Option<Answer>,
    measured: Option<Duration>,
    why_untested: Option<&'static str>,
}

impl Finding {
    /// A short name that does not change, such as `enable-timeout`.
    pub fn name(&self) -> &'static str {
        self.question.name
    }

    /// How the assumption fared.
    pub fn outcome(&self) -> Outcome {
        match self.answer() {
            Some(name) if name == self.question.assumed => Outcome::Confirmed,
            Some(_) => Outcome::Contradicted,
            None => Outcome::NotTested,
        }
    }

    /// A short name for what the Talon did, such as `up-to-200-ms`.
    pub fn answer(&self) -> Option<&'static str> {
        self.answer.map(|answer| answer.name)
    }

    /// The time that was measured, where the assumption is about one.
    ///
    /// | name | from | to |
    /// |---|---|---|
    /// | `round-trip` | a frame of ours | the quickest reaction seen, which includes up to 1 ms in the Talon |
    /// | `acknowledgement` | a point frame | the next profile status; the median of five |
    /// | `answer-time` | a read or a write of a setting | its answer; the slower of the two |
    /// | `enable-timeout` | our last frame | the first report that it has stopped, less the round trip; up to 5 ms too long |
    /// | `boot-silence` | the last frame before a power cycle | the first after it, so it includes the time that the power was off |
    /// | `phoenix-answer` | a read through Phoenix | its answer; nine in ten of 50 were no slower |
    /// | `phoenix-enable`, `phoenix-lapse` | the first enable, or the last | a reading that shows its effect; up to 10 ms too long |
    /// | `phoenix-neutral` | a neutral demand | a 1 ms reading that shows it five times in a row; in whole milliseconds |
    /// | `phoenix-reading-age` | a neutral demand | a 10 ms reading that shows it; the slowest of five |
    pub fn measured(&self) -> Option<Duration> {
        self.measured
    }

    /// `false` for an answer that the library is not built for.
    pub fn is_borne(&self) -> bool {
        self.answer.is_none_or(|answer| answer.is_borne)
    }

    pub(super) fn meaning(&self) -> &'static str {
        let why_untested = self.why_untested.unwrap_or("the probe did not get that far");
        self.answer.map_or(why_untested, |answer| answer.meaning)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<13}{:<21}{}", self.outcome(), self.name(), self.question.assumption)?;
        if let Some(measured) = self.measured {
            write!(f, " ({:.1} ms)", measured.as_secs_f64() * 1e3)?;
        }
        let bearing = if self.is_borne() { "bears" } else { "does NOT bear" };
        match self.outcome() {
            Outcome::Confirmed => Ok(()),
            Outcome::NotTested => write!(f, "\n{:34}Skipped: {}.", "", self.meaning()),
            Outcome::Contradicted => {
                write!(f, "\n{:34}{} The library {bearing} this.", "", self.meaning())
            }
        }
    }
}

/// A finding for each question that applies. Answers to any other are dropped.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Findings(pub Vec<Finding>);

impl Findings {
    pub fn about(firmware: Firmware) -> Self {
        let applies = |question: &&&Question| {
            firmware.framing().is_some() && question.scope.covers(firmware.dialect())
        };
        Self::open(questions::ALL.iter().filter(applies).copied())
    }

    pub fn open(questions: impl IntoIterator<Item = &'static Question>) -> Self {
        let open =
            |question| Finding { question, answer: None, measured: None, why_untested: None };
        Self(questions.into_iter().map(open).collect())
    }

    pub fn has(&self, question: &Question, answer: &str) -> bool {
        self.0.iter().any(|it| it.name() == question.name && it.answer() == Some(answer))
    }

    fn record(&mut self, question: &Question, name: &'static str, measured: Option<Duration>) {
        let assumed =
            Answer { name: question.assumed, meaning: question.assumption, is_borne: true };
        let answer = question.others.iter().copied().chain([assumed]).find(|it| it.name == name);
        if let Some(finding) = self.0.iter_mut().find(|it| it.name() == question.name) {
            (finding.answer, finding.measured) = (answer.or(Some(UNEXPECTED)), measured);
        }
    }

    pub fn answer(&mut self, question: &Question, name: &'static str) {
        self.record(question, name, None);
    }

    pub fn measure(&mut self, question: &Question, name: &'static str, measured: Duration) {
        self.record(question, name, Some(measured));
    }

    pub fn confirm(&mut self, question: &Question) {
        self.answer(question, question.assumed);
    }

    pub fn unexpected(&mut self, question: &Question) {
        self.answer(question, UNEXPECTED.name);
    }

    pub fn answer_if(&mut self, question: &Question, is_as_assumed: bool, other: &'static str) {
        self.answer(question, if is_as_assumed { question.assumed } else { other });
    }

    pub fn skip(&mut self, questions: &[&Question], why: &'static str) {
        let named = |it: &&mut Finding| questions.iter().any(|question| question.name == it.name());
        self.0.iter_mut().filter(named).for_each(|finding| finding.why_untested = Some(why));
    }

    pub fn skip_rest(&mut self, why: &'static str) {
        self.0.iter_mut().for_each(|finding| _ = finding.why_untested.get_or_insert(why));
    }
}
