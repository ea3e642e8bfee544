//! How long each row lasts.

use super::{Column, LONGEST_MS, Layout, ReadError, Reading, Result, Sample, Setting};
use crate::error::spelt;

/// How far from a whole millisecond a time in single precision can be.
pub(super) const NOISE_MS: f64 = 0.02;
/// The share of a value that a generator's arithmetic can be off by.
const NOISE: f64 = 1e-6;
/// For a column that was taken for the durations, and is something else.
const RESTATE: &[Setting] = &[Setting::Columns, Setting::Duration];
const IF_NOT_DURATIONS: &str =
    "if that column holds something else, state the columns and the duration";

impl Reading<'_> {
    /// Gives each sample a duration above 0, from its own column, the times or the option.
    /// True if they came from times.
    pub(super) fn settle_durations(&mut self) -> Result<bool> {
        let is_from_times = self.layout.has(Column::Time) && self.durations_from_times()?;
        if !self.layout.is_timed() {
            let ms = self.options.duration_ms.ok_or_else(|| no_durations(self.layout))?;
            self.samples.iter_mut().for_each(|sample| sample.duration = ms.into());
        }
        self.drop_instants().map(|()| is_from_times)
    }

    fn durations_from_times(&mut self) -> Result<bool> {
        let samples = &mut self.samples;
        if samples.len() == 1 {
            let text = "one time gives no duration; state the columns without it, and the duration";
            return Err(ReadError::undecided(text, RESTATE));
        }
        if samples.iter().all(|sample| sample.duration == samples[0].duration) {
            self.assume("the times never change, so they are durations", &[]);
            return Ok(false);
        }
        let mut last_step = 0.0;
        for index in 1..samples.len() {
            let Sample { line, position, duration: time, .. } = samples[index];
            let before = &mut samples[index - 1];
            before.duration = time - before.duration;
            if before.duration.abs() <= 1e-12 * time.abs() && is_close(before.position, position) {
                before.duration = 0.0;
            } else if before.duration > 0.0 {
                last_step = before.duration;
            } else {
                let advice = "mend it, or if these are durations, state the columns";
                let text = format!("the time, {}, is not after the one before", spelt(time));
                let error = ReadError::malformed(line, format!("{text}; {advice}"));
                return Err(error.settled_by(&[Setting::Columns]));
            }
        }
        samples.last_mut().into_iter().for_each(|last| last.duration = last_step);
        let text = "each point lasts until the next one's time, and the final one as long as the \
                    one before";
        self.assume(text, &[]);
        Ok(true)
    }

    /// Drops the rows that take no time, which generators write at the start and between phases.
    fn drop_instants(&mut self) -> Result<()> {
        let cannot_last = |&Sample { line, duration, .. }| {
            let message = format!("a point cannot last {}; {IF_NOT_DURATIONS}", spelt(duration));
            Err(ReadError::malformed(line, message).settled_by(RESTATE))
        };
        let samples = &self.samples;
        if let Some(backwards) = samples.iter().find(|sample| sample.duration < 0.0) {
            return cannot_last(backwards);
        }
        let instants = || (0..samples.len()).filter(|&index| samples[index].duration == 0.0);
        let Some(first) = instants().next().map(|index| samples[index]) else { return Ok(()) };
        let repeats = |index: usize, other: usize| {
            let Sample { position, velocity, .. } = samples[index];
            let other = samples.get(other);
            other.is_some_and(|it| {
                is_close(it.position, position) && is_close(it.velocity, velocity)
            })
        };
        let is_new = |&at: &usize| !repeats(at, at.wrapping_sub(1)) && !repeats(at, at + 1);
        // Many such rows mean that the column is something else.
        let is_rare = instants().filter(is_new).count() <= 1 + samples.len() / 10;
        let last_lasting = samples.iter().rposition(|sample| is_rare && sample.duration > 0.0);
        let Some(last_lasting) = last_lasting else { return cannot_last(&first) };
        let (end, line) = (samples.len() - 1, first.line);
        if !repeats(end, last_lasting) {
            self.samples[end].duration = samples[last_lasting].duration;
            let text = "the final row takes no time, but is where the move ends, so it lasts as \
                        long as the one before";
            self.assume(text, &[]);
        }
        let (is_last, mut zeroes) = (self.samples[end].is_last, false);
        self.samples.retain_mut(|sample| {
            sample.zero_position |= zeroes;
            zeroes = sample.zero_position && sample.duration == 0.0;
            sample.duration > 0.0
        });
        self.samples.last_mut().into_iter().for_each(|last| last.is_last |= is_last);
        let text = match end + 1 - self.samples.len() {
            0 => return Ok(()),
            1 => format!("the row on line {line} takes no time, and is dropped"),
            n => format!("{n} rows take no time, and are dropped; the first is on line {line}"),
        };
        self.assume(text, &[]);
        Ok(())
    }

    /// Turns the durations into whole milliseconds. Only one that can be split may outlast a point.
    pub(super) fn round_durations(&mut self, is_from_times: bool) -> Result<()> {
        self.samples.iter_mut().for_each(|sample| sample.duration *= self.duration_unit.ms());
        self.resample_even_rate(is_from_times);
        if let (true, [others @ .., last]) = (is_from_times, &mut self.samples[..]) {
            // The final row has no time of its own, and need not repeat a rest.
            let step = others.iter().rfind(|sample| sample.duration.round() <= LONGEST_MS);
            last.duration = step.map_or(last.duration, |step| step.duration);
            let is_slow = self.samples.iter().all(|sample| sample.duration >= 1.0);
            if is_slow && !self.layout.is_guess && !self.samples.iter().all(is_whole) {
                round_times(&mut self.samples);
                self.assume("times are rounded to the nearest millisecond", &[]);
            }
        }
        let top_speed = self.top_speed();
        for index in 0..self.samples.len() {
            let (sample, next) = (self.samples[index], self.samples.get(index + 1));
            let is_rest = match self.layout.has(Column::Velocity) {
                true => sample.velocity.abs() <= NOISE * top_speed,
                false => next.is_none_or(|next| next.position == sample.position),
            };
            self.samples[index].duration = self.whole_ms(&sample, is_rest)?;
        }
        Ok(())
    }

    fn whole_ms(&self, sample: &Sample, is_rest: bool) -> Result<f64> {
        const WHOLE: &str = "whole milliseconds; export with such a time step";
        let (whole, stated) = (sample.duration.round(), self.options.duration_ms.map(f64::from));
        let refuse = |rule: &str, settings| {
            let ms = spelt((sample.duration * 1000.0).round() / 1000.0);
            let message = format!("a step of {ms} ms does not fit a point, which lasts {rule}");
            Err(ReadError::malformed(sample.line, message).settled_by(settings))
        };
        match (whole > LONGEST_MS, whole >= 1.0 && is_whole(sample)) {
            (true, _) if is_rest || sample.velocity_only => Ok(whole),
            (true, _) => refuse("at most 255 ms; export with a shorter time step", &[]),
            (_, true) if stated.is_none_or(|stated| stated == whole) => Ok(whole),
            (_, true) => {
                let message = format!(
                    "this point lasts {whole} ms, not the stated duration; leave that out, or if \
                     the column holds something else, state the columns"
                );
                let settings = &[Setting::Duration, Setting::Columns];
                Err(ReadError::contradiction(message, settings).at(sample.line))
            }
            _ if self.layout.is_guess => {
                refuse(&format!("{WHOLE}, or {IF_NOT_DURATIONS}"), RESTATE)
            }
            _ => refuse(WHOLE, &[]),
        }
    }
}

fn no_durations(layout: &Layout) -> ReadError {
    let message = "the file gives no durations; state how long each point lasts";
    let or_columns = format!("{message}, or the columns if they are not position and velocity");
    match layout.is_guess {
        true => ReadError::undecided(or_columns, &[Setting::Duration, Setting::Columns]),
        false => ReadError::undecided(message, &[Setting::Duration]),
    }
}

pub(super) fn is_whole(sample: &Sample) -> bool {
    (sample.duration - sample.duration.round()).abs() <= NOISE_MS
}

/// Rounds when each point begins, not how long it lasts, so that the errors do not add up.
fn round_times(samples: &mut [Sample]) {
    let mut time = 0.0_f64;
    for sample in samples {
        let start = time.round();
        time += sample.duration;
        sample.duration = time.round() - start;
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= NOISE * a.abs().max(b.abs())
}
