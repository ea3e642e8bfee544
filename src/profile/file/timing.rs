//! How long each row lasts.

use super::columns::Layout;
use super::error::ReadError;
use super::options::{Column, DurationUnit, Setting};
use super::outcome::Assumption;
use super::samples::Sample;
use crate::Point;

pub(super) const LONGEST_MS: f64 = Point::MAX_DURATION_MS as f64;
/// How far from a whole millisecond a time in single precision can be.
const NOISE_MS: f64 = 0.02;
/// The share of a value that a generator's arithmetic can be off by.
const NOISE: f64 = 1e-6;

/// Where the durations came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    Durations,
    Times,
}

/// Gives each sample a duration above 0, from its own column, the times or the option.
pub(super) fn settle(
    samples: &mut Vec<Sample>,
    layout: &Layout,
    stated_ms: Option<u32>,
    notes: &mut Vec<Assumption>,
) -> Result<Timing, ReadError> {
    let mut timing = Timing::Durations;
    if layout.has(Column::Time) {
        timing = durations_from_times(samples, notes)?;
    } else if !layout.has(Column::Duration) {
        let ms = stated_ms.ok_or_else(|| no_durations(layout))?;
        samples.iter_mut().for_each(|sample| sample.duration = ms.into());
    }
    drop_instants(samples, notes)?;
    Ok(timing)
}

fn no_durations(layout: &Layout) -> ReadError {
    let message = "the file gives no durations; state how long each point lasts";
    match layout.is_guess {
        true => ReadError::undecided(
            format!("{message}, or the columns if they are not position and velocity"),
            &[Setting::Duration, Setting::Columns],
        ),
        false => ReadError::undecided(message, &[Setting::Duration]),
    }
}

fn durations_from_times(
    samples: &mut [Sample],
    notes: &mut Vec<Assumption>,
) -> Result<Timing, ReadError> {
    if samples.len() == 1 {
        let message = "one time gives no duration; state the columns without it, and the duration";
        return Err(ReadError::undecided(message, &[Setting::Columns, Setting::Duration]));
    }
    if samples.iter().all(|sample| sample.duration == samples[0].duration) {
        notes.push(Assumption::new("the times never change, so they are durations"));
        return Ok(Timing::Durations);
    }
    let mut last_step = 0.0;
    for index in 1..samples.len() {
        let (sample, next) = (samples[index - 1], samples[index]);
        let mut step = next.duration - sample.duration;
        if step.abs() <= 1e-12 * next.duration.abs() && is_close(sample.position, next.position) {
            step = 0.0;
        } else if step <= 0.0 {
            let message = format!(
                "the time, {}, is not after the one before; mend it, or if these are durations, \
                 state the columns",
                next.duration
            );
            return Err(ReadError::malformed(next.line, message).settled_by(&[Setting::Columns]));
        } else {
            last_step = step;
        }
        samples[index - 1].duration = step;
    }
    samples[samples.len() - 1].duration = last_step;
    notes.push(Assumption::new(
        "each point lasts until the next one's time, and the final one as long as the one before",
    ));
    Ok(Timing::Times)
}

/// Drops the rows that take no time, which generators write at the start and between phases.
fn drop_instants(samples: &mut Vec<Sample>, notes: &mut Vec<Assumption>) -> Result<(), ReadError> {
    let cannot_last = |Sample { line, duration, .. }: &Sample| {
        let message = format!(
            "a point cannot last {duration}; if that column holds something else, state the \
             columns and the duration"
        );
        ReadError::malformed(*line, message).settled_by(&[Setting::Columns, Setting::Duration])
    };
    if let Some(backwards) = samples.iter().find(|sample| sample.duration < 0.0) {
        return Err(cannot_last(backwards));
    }
    let instants = || (0..samples.len()).filter(|&index| samples[index].duration == 0.0);
    let Some(first) = instants().next().map(|index| samples[index]) else { return Ok(()) };
    let repeats = |index: usize, other: usize| {
        let same = |other: &Sample| {
            is_close(other.position, samples[index].position)
                && is_close(other.velocity, samples[index].velocity)
        };
        samples.get(other).is_some_and(same)
    };
    let is_new =
        |&index: &usize| !repeats(index, index.wrapping_sub(1)) && !repeats(index, index + 1);
    let last_lasting = samples.iter().rposition(|sample| sample.duration > 0.0);
    // Many such rows mean that the column is something else.
    let is_rare = instants().filter(is_new).count() <= 1 + samples.len() / 10;
    let Some(last_lasting) = last_lasting.filter(|_| is_rare) else {
        return Err(cannot_last(&first));
    };
    let end = samples.len() - 1;
    if !repeats(end, last_lasting) {
        samples[end].duration = samples[last_lasting].duration;
        let text = "the final row takes no time, but is where the move ends, so it lasts as long \
                    as the one before";
        notes.push(Assumption::new(text));
    }
    let (before, is_last) = (samples.len(), samples[end].is_last);
    let mut zeroes = false;
    samples.retain_mut(|sample| {
        sample.zero_position |= zeroes;
        zeroes = sample.zero_position && sample.duration == 0.0;
        sample.duration > 0.0
    });
    samples.last_mut().into_iter().for_each(|last| last.is_last |= is_last);
    let text = match before - samples.len() {
        0 => return Ok(()),
        1 => format!("the row on line {} takes no time, and is dropped", first.line),
        count => format!(
            "{count} rows take no time, and are dropped; the first is on line {}",
            first.line
        ),
    };
    notes.push(Assumption::new(text));
    Ok(())
}

/// Turns the durations into whole milliseconds. Only one that can be split may outlast a point.
pub(super) fn to_whole_ms(
    samples: &mut [Sample],
    layout: &Layout,
    (timing, unit): (Timing, DurationUnit),
    stated_ms: Option<u32>,
    notes: &mut Vec<Assumption>,
) -> Result<(), ReadError> {
    samples.iter_mut().for_each(|sample| sample.duration *= unit.ms());
    let is_whole = |sample: &Sample| (sample.duration - sample.duration.round()).abs() <= NOISE_MS;
    if let (Timing::Times, [others @ .., last]) = (timing, &mut *samples) {
        // The final row has no time of its own, and need not repeat a rest.
        let step = others.iter().rfind(|sample| sample.duration.round() <= LONGEST_MS);
        last.duration = step.map_or(last.duration, |step| step.duration);
        let is_slow = samples.iter().all(|sample| sample.duration >= 1.0);
        if is_slow && !layout.is_guess && !samples.iter().all(is_whole) {
            round_times(samples);
            notes.push(Assumption::new("times are rounded to the nearest millisecond"));
        }
    }
    let top_speed = samples.iter().fold(0.0, |top, sample| sample.velocity.abs().max(top));
    for index in 0..samples.len() {
        let sample = samples[index];
        let whole = sample.duration.round();
        let is_rest = match layout.has(Column::Velocity) {
            true => sample.velocity.abs() <= NOISE * top_speed,
            false => samples.get(index + 1).is_none_or(|next| next.position == sample.position),
        };
        let refuse = |rule| {
            let ms = (sample.duration * 1000.0).round() / 1000.0;
            ReadError::malformed(
                sample.line,
                format!("a step of {ms} ms does not fit a point, {rule}"),
            )
        };
        if whole > LONGEST_MS {
            if !is_rest && !sample.velocity_only {
                return Err(refuse("which lasts at most 255 ms; export with a shorter time step"));
            }
        } else if whole < 1.0 || !is_whole(&sample) {
            return Err(match layout.is_guess {
                true => refuse(
                    "which lasts whole milliseconds; export with such a time step, or if that \
                     column holds something else, state the columns and the duration",
                )
                .settled_by(&[Setting::Columns, Setting::Duration]),
                false => refuse("which lasts whole milliseconds; export with such a time step"),
            });
        } else if stated_ms.is_some_and(|stated| f64::from(stated) != whole) {
            let message = format!(
                "this point lasts {whole} ms, not the stated duration; leave that out, or if the \
                 column holds something else, state the columns"
            );
            let settings = &[Setting::Duration, Setting::Columns];
            return Err(ReadError::contradiction(message, settings).at(sample.line));
        }
        samples[index].duration = whole;
    }
    Ok(())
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
