//! How often one kind of frame came, and where it failed to.

use std::collections::BTreeMap;

use super::clock::{Timing, median};

/// A gap is this many usual periods, and longer by this much than one, since hosts are uneven.
const GAP_PERIODS: f64 = 3.0;
const GAP_MARGIN_S: f64 = 0.02;
/// Over this many ticks of coarse times, a rate is right to 2%.
const RATE_TICKS: f64 = 50.0;

#[derive(Default)]
pub struct Rhythm {
    pub frames: u64,
    /// The first time and the latest.
    span: Option<(f64, f64)>,
    /// How many intervals had each length in milliseconds.
    intervals: BTreeMap<u64, u64>,
    longest: Gap,
}

#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub from_s: f64,
    pub length_s: f64,
}

impl Rhythm {
    pub fn add(&mut self, time: Option<f64>) {
        self.frames += 1;
        let Some(now) = time else { return };
        if let Some((_, before)) = self.span {
            let length_s = now - before;
            *self.intervals.entry((length_s * 1000.0).round() as u64).or_default() += 1;
            if length_s > self.longest.length_s {
                self.longest = Gap { from_s: before, length_s };
            }
        }
        self.span = Some((self.span.map_or(now, |(first, _)| first), now));
    }

    /// From its first frame to its last.
    pub fn rate_hz(&self, timing: Timing) -> Option<f64> {
        let (first, last) =
            self.span.filter(|(first, last)| last - first > RATE_TICKS * timing.tick_s)?;
        Some(self.intervals.values().sum::<u64>() as f64 / (last - first))
    }

    /// How many gaps there are, and the longest. A silence up to the end is one too.
    pub fn gaps(&self, timing: Timing) -> Option<(u64, Gap)> {
        let usual_s = median(&self.intervals)? as f64 / 1000.0;
        let longest_s = f64::max(GAP_PERIODS * usual_s, usual_s + GAP_MARGIN_S) + timing.tick_s;
        let is_gap = |length_s| length_s > longest_s;
        let inside = self.intervals.iter().filter(|&(&ms, _)| is_gap(ms as f64 / 1000.0));
        let (_, from_s) = self.span?;
        let last = Gap { from_s, length_s: timing.duration_s - timing.tick_s - from_s };
        let count = inside.map(|(_, count)| count).sum::<u64>() + u64::from(is_gap(last.length_s));
        let longest = if last.length_s > self.longest.length_s { last } else { self.longest };
        (count > 0).then_some((count, longest))
    }
}
