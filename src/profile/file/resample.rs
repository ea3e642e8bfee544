//! Rows at an even rate whose step is no whole millisecond, such as 60 Hz.
//!
//! Rounding their times would give points of two lengths, a millisecond apart, which firmware 11.x cannot
//! play in one profile.

use super::timing::{NOISE_MS, is_whole};
use super::{LONGEST_MS, Reading, Sample};
use crate::error::spelt;

impl Reading<'_> {
    /// Replaces such rows with points of one whole duration, on the line through them.
    pub(super) fn resample_even_rate(&mut self, is_from_times: bool) {
        let is_sure_of_steps = !self.layout.is_guess && self.options.duration_ms.is_none();
        let Some(step_ms) = even_step_ms(&self.samples, is_from_times) else { return };
        if !is_sure_of_steps || !has_plain_flags(&self.samples) {
            return;
        }
        // Upwards, so that no more points come out than rows went in.
        let whole_ms = (step_ms - NOISE_MS).ceil();
        self.samples = resampled(&self.samples, step_ms, whole_ms);
        let step = spelt((step_ms * 1000.0).round() / 1000.0);
        let text = format!(
            "rows {step} ms apart are resampled to points of {whole_ms} ms, on the same path"
        );
        self.assume(text, &[]);
    }
}

/// The mean step, if the rows are even but no one whole duration fits them.
fn even_step_ms(samples: &[Sample], is_from_times: bool) -> Option<f64> {
    let (_, steps) = samples.split_last()?;
    let durations = || steps.iter().map(|sample| sample.duration);
    let shortest = durations().reduce(f64::min)?;
    let longest = durations().reduce(f64::max)?;
    let mean = durations().sum::<f64>() / steps.len() as f64;
    // Times that are written to the millisecond make such steps whole, and a millisecond apart. Durations
    // that are whole were chosen so.
    let allowed_spread = if is_from_times { 1.0 + NOISE_MS } else { NOISE_MS };
    let is_even = longest - shortest <= allowed_spread && has_no_drift(steps, mean, allowed_spread);
    let has_one_duration = steps.iter().all(is_whole) && shortest.round() == longest.round();
    (is_even && !has_one_duration && (1.0..=LONGEST_MS).contains(&mean)).then_some(mean)
}

/// Whether each row is within `allowed_ms` of where the mean step puts it.
fn has_no_drift(steps: &[Sample], mean_ms: f64, allowed_ms: f64) -> bool {
    let mut drift_ms = 0.0;
    steps.iter().all(|sample| {
        drift_ms += sample.duration - mean_ms;
        drift_ms.abs() <= allowed_ms
    })
}

/// A flag in mid-profile belongs to its own row, which resampling would lose.
fn has_plain_flags(samples: &[Sample]) -> bool {
    samples.windows(2).all(|pair| {
        let (row, next) = (pair[0], pair[1]);
        row.slot == next.slot
            && row.velocity_only == next.velocity_only
            && !row.is_last
            && !next.zero_position
    })
}

/// The last point is the last row, as soon as that is due.
fn resampled(samples: &[Sample], step_ms: f64, whole_ms: f64) -> Vec<Sample> {
    let last = samples.len() - 1;
    let count_before_last = ((last as f64 * step_ms - NOISE_MS) / whole_ms).ceil() as usize;
    let point = |index: usize| {
        let place = index as f64 * whole_ms / step_ms;
        let from = samples[(place as usize).min(last)];
        let to = samples[(place as usize + 1).min(last)];
        Sample {
            position: from.position + (to.position - from.position) * place.fract(),
            velocity: from.velocity + (to.velocity - from.velocity) * place.fract(),
            duration: whole_ms,
            zero_position: from.zero_position && index == 0,
            ..from
        }
    };
    let end = Sample { duration: whole_ms, ..samples[last] };
    (0..count_before_last).map(point).chain([end]).collect()
}
