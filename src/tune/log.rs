//! What an experiment saw, and that at each millisecond.

use std::ops::Range;

/// Half of the span over which the direction of motion is judged.
pub(super) const HALF_SPAN_MS: usize = 15;
/// An output acts from the Talon's next loop, and a position was read in its last one.
const DELAY_MS: f64 = 1.0;

/// Milliseconds and a value, in order of time.
pub(super) type Series = Vec<(f64, f64)>;

#[derive(Default)]
pub(super) struct Log {
    pub rotations: Series,
    /// Each stands until the next.
    pub outputs: Series,
    pub bus_volts: Series,
    /// The milliseconds in which the output or the position is not known.
    pub unknown: Vec<Range<f64>>,
    /// The largest change of position that may be only noise.
    pub noise_rotations: f64,
    /// The usual time between two positions.
    pub period_ms: f64,
}

/// One millisecond of an experiment.
pub(super) struct Instant {
    pub rotations: f64,
    pub rps: f64,
    pub output: f64,
    pub bus_volts: f64,
    pub is_at_rest: bool,
    pub is_known: bool,
}

impl Log {
    pub fn resample(&self) -> Vec<Instant> {
        let start = self.outputs.first().map_or(0.0, |(at, _)| *at);
        let end = self.rotations.last().map_or(0.0, |(at, _)| *at);
        let count = ((end - start) as usize).saturating_sub(HALF_SPAN_MS);
        let mut instants = Vec::from_iter((0..count).map(|ms| self.at(start + ms as f64 + 0.5)));
        for span in &self.unknown {
            // An instant's speed is made of the positions around it.
            let first = ((span.start - start) as usize).saturating_sub(HALF_SPAN_MS);
            let last = (span.end - start) as usize + HALF_SPAN_MS;
            for instant in instants.iter_mut().take(last).skip(first) {
                instant.is_known = false;
            }
        }
        instants
    }

    fn at(&self, ms: f64) -> Instant {
        let half = HALF_SPAN_MS as f64;
        let moved = between(&self.rotations, ms + half) - between(&self.rotations, ms - half);
        let sent = self.outputs.partition_point(|(sent, _)| *sent <= ms - DELAY_MS);
        Instant {
            rotations: between(&self.rotations, ms),
            rps: moved * 1000.0 / (2.0 * half),
            output: self.outputs[..sent].last().map_or(0.0, |(_, output)| *output),
            bus_volts: between(&self.bus_volts, ms),
            is_at_rest: moved.abs() <= self.noise_rotations,
            is_known: true,
        }
    }
}

/// The value at a time, on a straight line between its neighbours.
fn between(series: &Series, at: f64) -> f64 {
    let (before, after) = series.split_at(series.partition_point(|(time, _)| *time <= at));
    match (before.last(), after.first()) {
        (Some((t0, v0)), Some((t1, v1))) => v0 + (v1 - v0) * (at - t0) / (t1 - t0),
        (one, other) => one.or(other).map_or(0.0, |(_, value)| *value),
    }
}
