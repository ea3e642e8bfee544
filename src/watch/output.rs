//! What a Talon's output shows once it is told to move.

use std::time::Duration;

use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;
use crate::{Check, Fault};

/// How long the output may stay at zero while the motor is told to move.
const LONGEST_WITHOUT_OUTPUT: Duration = ms(200);
/// An output against the demand for this long is no leftover of an earlier one.
const LONGEST_WRONG_OUTPUT: Duration = ms(50);

/// What firmware with inferred layouts has yet to show.
pub(crate) struct OutputChecks {
    pub first_output: FirstOutput,
    pub feed_forward: FeedForwardWatch,
}

impl OutputChecks {
    pub fn new(is_inferred: bool) -> Self {
        match is_inferred {
            true => {
                Self { first_output: FirstOutput::NotAskedFor, feed_forward: FeedForwardWatch::NEW }
            }
            false => {
                Self { first_output: FirstOutput::Seen, feed_forward: FeedForwardWatch::Decided }
            }
        }
    }
}

/// Whether the first output that is asked for comes, with its sign.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum FirstOutput {
    #[default]
    NotAskedFor,
    Absent {
        since: Time,
    },
    Opposed {
        since: Time,
    },
    Seen,
}

impl FirstOutput {
    /// `expected` is the sign that the output must have, 0 if either will do, and `None` while none
    /// is owed. A ramp may hold it back for `delay`.
    pub fn observe(
        &mut self,
        output: i32,
        expected: Option<i32>,
        integrates: bool,
        delay: Duration,
        at: Time,
    ) -> Result<(), Fault> {
        // An integral may outweigh a small error. A Talon that drives the wrong way soon does more.
        let is_excused = integrates && f64::from(output.abs()) < FULL_OUTPUT / 10.0;
        *self = match (*self, expected.map(|sign| sign * output < 0)) {
            (Self::Seen, _) => Self::Seen,
            (_, None) => Self::NotAskedFor,
            (Self::Opposed { since }, Some(true))
                if at >= since + LONGEST_WRONG_OUTPUT + delay && !is_excused =>
            {
                return Err(Fault::Unproven(Check::Output));
            }
            (opposed @ Self::Opposed { .. }, Some(true)) => opposed,
            (_, Some(true)) => Self::Opposed { since: at },
            _ if output != 0 => Self::Seen,
            (Self::Absent { since }, _) if at >= since + LONGEST_WITHOUT_OUTPUT + delay => {
                *self = Self::NotAskedFor;
                return Err(Fault::NoOutput);
            }
            (absent @ Self::Absent { .. }, _) => absent,
            _ => Self::Absent { since: at },
        };
        Ok(())
    }
}

/// Fewer reports than this say too little about a short profile.
const REPORTS_THAT_PROVE_NO_OUTPUT: u32 = 5;

/// Whether a run gets the output that its points ask for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Starvation {
    since: Option<Time>,
    has_had_output: bool,
    reports: u32,
    starved_reports: u32,
}

impl Starvation {
    /// It `is_starved` if the output is zero while the points ask for speed.
    pub fn observe(&mut self, output: i32, is_starved: bool, at: Time) -> Result<(), Fault> {
        self.has_had_output |= output != 0;
        self.reports = self.reports.saturating_add(1);
        self.starved_reports = self.starved_reports.saturating_add(is_starved.into());
        self.since = is_starved.then(|| self.since.unwrap_or(at));
        let is_lasting = self.since.is_some_and(|since| at >= since + LONGEST_WITHOUT_OUTPUT);
        if is_lasting { Err(Fault::NoOutput) } else { Ok(()) }
    }

    /// If output `is_owed` for the position as the run ends, every report without any counts.
    pub fn check_end(self, is_owed: bool) -> Result<(), Fault> {
        let evidence = if is_owed { self.reports } else { self.starved_reports };
        let is_proven = !self.has_had_output && evidence >= REPORTS_THAT_PROVE_NO_OUTPUT;
        if is_proven { Err(Fault::NoOutput) } else { Ok(()) }
    }
}

/// So many reports in a row must agree before the feed-forward is judged.
const VERDICT_AFTER: u8 = 8;

/// A reported output, beside what it should be made of.
#[derive(Clone, Copy)]
pub(crate) struct OutputReport {
    pub output: i32,
    pub feed_forward: i32,
    /// What P gives with the latest demand.
    pub of_p: f64,
    /// How much less it may have given with the one that the Talon had.
    pub doubt: f64,
    pub at: Time,
}

/// Whether the feed-forward shows in the output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FeedForwardWatch {
    Undecided { is_present: bool, reports: u8, since: Time },
    Decided,
}

impl FeedForwardWatch {
    pub const NEW: Self = Self::Undecided { is_present: true, reports: 0, since: Time::ZERO };

    /// Says, once, that it is ignored. A Talon that does not hear us would look the same, so such
    /// reports count only once it `has_answered_since` the first of them.
    pub fn is_ignored(
        &mut self,
        seen: OutputReport,
        has_answered_since: impl Fn(Time) -> bool,
    ) -> bool {
        let OutputReport { output, feed_forward, of_p, doubt, at } = seen;
        let Self::Undecided { is_present: before, reports, since } = *self else { return false };
        let (size, output) = (f64::from(feed_forward.abs()), f64::from(output));
        if size < 1.5 * doubt + FULL_OUTPUT / 50.0 || output == 0.0 {
            return false;
        }
        let rest = (output - of_p) * f64::from(feed_forward.signum());
        let is_present = rest > (size - doubt) / 2.0;
        let (reports, since) = if is_present == before { (reports, since) } else { (0, at) };
        let reports = reports + u8::from(is_present || has_answered_since(since));
        *self = if reports < VERDICT_AFTER {
            Self::Undecided { is_present, reports, since }
        } else {
            Self::Decided
        };
        *self == Self::Decided && !is_present
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    #[test]
    fn an_output_that_is_owed_must_come_and_have_its_sign() {
        let opposed = Err(Fault::Unproven(Check::Output));
        for (output, integrates, expected) in [
            (300, false, Ok(())),
            (0, true, Err(Fault::NoOutput)),
            (-50, false, opposed),
            (-50, true, Ok(())),
            (-300, true, opposed),
        ] {
            let mut first = FirstOutput::default();
            let observe = |step: u64| {
                first.observe(output, Some(1), integrates, Duration::ZERO, at_ms(step * 10))
            };
            assert_eq!((0..30u64).try_for_each(observe), expected);
        }
    }

    #[test]
    fn a_feed_forward_is_judged_only_where_it_stands_out() {
        for (output, doubt, expected) in
            [(100, 50.0, 1), (300, 50.0, 0), (250, 50.0, 0), (100, 150.0, 0)]
        {
            let seen = OutputReport { output, feed_forward: 200, of_p: 100.0, doubt, at: at_ms(1) };
            for (is_heard, expected) in [(true, expected), (false, 0)] {
                let mut watch = FeedForwardWatch::NEW;
                let verdicts = (0..20).filter(|_| watch.is_ignored(seen, |_| is_heard));
                assert_eq!(verdicts.count(), expected);
            }
        }
    }
}
