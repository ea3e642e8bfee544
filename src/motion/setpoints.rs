//! Estimates how a stream of setpoints moves, so that it can be carried forward between them.
//!
//! A jump must not be taken for motion, so each derivative is only as large as its last few estimates
//! all show. Nor must noise, so a derivative that the stream's own noise could explain counts as 0.

use std::collections::VecDeque;

use super::pursuit::TARGETS_SHARE;
use super::{Bounds, Motion};

/// Differences of stated velocities span at least this many seconds, since a loop's timing is uneven.
const VELOCITY_SPAN: f64 = 0.027;
/// Positions alone need one more difference, and so a longer span.
const POSITION_SPAN: f64 = 0.037;
/// So many spaced setpoints give three estimates of the snap, which is the jerk's rate of change.
const SPACED: usize = 7;
/// Enough to judge the noise by, and to hold those at 200 Hz.
const KEPT: usize = 56;
/// Setpoints that are further apart than this many seconds say nothing about each other.
const LONGEST_GAP: f64 = 0.1;
/// The gap of a loop at 20 Hz, which is assumed until one has been seen.
const FIRST_GAP: f64 = 0.05;
/// The weights of a fifth difference. A lower one would take a brisk path at 20 Hz for noise.
const FIFTH_DIFFERENCE: [f64; 6] = [1.0, -5.0, 10.0, -10.0, 5.0, -1.0];
/// Its median size for white noise, in standard deviations: 0.67 times √252.
const MEDIAN_FIFTH_DIFFERENCE: f64 = 10.7;
/// Noise seldom strays further than this many standard deviations.
const NOISE_BAND: f64 = 3.0;
/// A noisy setpoint that stands is the mean of so many.
const AVERAGED: usize = 8;

/// One setpoint, at a time on the bus's clock.
#[derive(Debug, Clone, Copy)]
struct Stated {
    seconds: f64,
    position: f64,
    velocity: Option<f64>,
}

/// A value, and the time at which it held.
#[derive(Clone, Copy)]
struct Timed {
    seconds: f64,
    value: f64,
}

/// The latest setpoints of one unbroken stream, newest first.
#[derive(Debug, Default)]
pub(crate) struct Setpoints(VecDeque<Stated>);

impl Setpoints {
    /// Whether a setpoint at this time would continue the stream.
    pub fn is_live(&self, seconds: f64) -> bool {
        self.0.front().is_some_and(|last| seconds - last.seconds <= LONGEST_GAP)
    }

    pub fn add(&mut self, seconds: f64, position: f64, velocity: Option<f64>) -> Setpoint {
        let is_live = self.is_live(seconds);
        self.0.retain(|old| is_live && old.seconds < seconds);
        self.0.truncate(KEPT - 1);
        self.0.push_front(Stated { seconds, position, velocity });

        let span = if velocity.is_some() { VELOCITY_SPAN } else { POSITION_SPAN };
        let spaced = self.spaced(span);
        let position_noise = noise(self.0.iter().map(|it| it.position));
        let stated =
            spaced.iter().map(|it| Some(Timed { seconds: it.seconds, value: it.velocity? }));
        let (velocities, velocity_noise) = match stated.collect::<Option<Vec<_>>>() {
            Some(stated) => (stated, noise(self.0.iter().map_while(|it| it.velocity))),
            None => {
                let timed = |it: &Stated| Timed { seconds: it.seconds, value: it.position };
                (slopes(&Vec::from_iter(spaced.iter().map(timed))), position_noise / span)
            }
        };
        let accelerations = slopes(&velocities);
        let acceleration_noise = 2.0 * velocity_noise / span;
        let (jerks, jerk_noise) = (slopes(&accelerations), 2.0 * acceleration_noise / span);

        let snap = beyond(2.0 * jerk_noise / span, agreed(&slopes(&jerks), 3, |_| 0.0));
        let jerk = beyond(jerk_noise, agreed(&jerks, 3, |then| snap * (seconds - then)));
        let acceleration = agreed(&accelerations, 2, |then| jerk * (seconds - then));
        let acceleration = beyond(acceleration_noise, acceleration);
        let gained = |then: f64| (seconds - then) * (acceleration - jerk * (seconds - then) / 2.0);
        let velocity =
            velocity.unwrap_or_else(|| beyond(velocity_noise, agreed(&velocities, 2, gained)));
        let stands = velocity == 0.0 && acceleration == 0.0;
        let position = if stands { self.smoothed(position, position_noise) } else { position };
        let motion = Motion { position, velocity, acceleration };
        Setpoint { motion, jerk, seconds, lasts: self.time_until_overdue(&spaced) }
    }

    /// The newest, and earlier ones that are each at least `span` before the last.
    fn spaced(&self, span: f64) -> Vec<Stated> {
        let mut spaced: Vec<Stated> = Vec::with_capacity(SPACED);
        for old in &self.0 {
            let is_apart = spaced.last().is_none_or(|last| last.seconds - old.seconds >= span);
            if is_apart && spaced.len() < SPACED {
                spaced.push(*old);
            }
        }
        spaced
    }

    /// The mean of the last few positions, unless the newest is too far from that to be noise.
    fn smoothed(&self, newest: f64, noise: f64) -> f64 {
        let last_few = self.0.iter().take(AVERAGED);
        let mean = last_few.clone().map(|it| it.position).sum::<f64>() / last_few.len() as f64;
        if (newest - mean).abs() < noise { mean } else { newest }
    }

    /// Until the next setpoint is a whole gap late.
    fn time_until_overdue(&self, spaced: &[Stated]) -> f64 {
        let since = spaced.last().map_or(0.0, |oldest| oldest.seconds);
        let pairs = self.0.iter().zip(self.0.iter().skip(1));
        let gaps = pairs.take_while(|(new, _)| new.seconds >= since);
        let gap = gaps.map(|(new, old)| new.seconds - old.seconds).reduce(f64::max);
        (2.0 * gap.unwrap_or(FIRST_GAP)).min(LONGEST_GAP)
    }
}

/// How far noise takes these values. A smooth path has hardly any fifth difference, and the median
/// passes over a jump.
fn noise(values: impl Iterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    let size =
        |six: &[f64]| six.iter().zip(FIFTH_DIFFERENCE).map(|(a, b)| a * b).sum::<f64>().abs();
    let mut sizes = Vec::from_iter(values.windows(FIFTH_DIFFERENCE.len()).map(size));
    if sizes.is_empty() {
        return 0.0;
    }
    let middle = (sizes.len() - 1) / 2;
    *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_FIFTH_DIFFERENCE * NOISE_BAND
}

fn beyond(noise: f64, value: f64) -> f64 {
    if value.abs() > noise { value } else { 0.0 }
}

/// Between each two values, with the time of its middle.
fn slopes(values: &[Timed]) -> Vec<Timed> {
    let slope = |pair: &[Timed]| Timed {
        seconds: (pair[0].seconds + pair[1].seconds) / 2.0,
        value: (pair[0].value - pair[1].value) / (pair[0].seconds - pair[1].seconds),
    };
    values.windows(2).map(slope).collect()
}

/// As much as this many estimates all show, each with what has been gained since its time.
fn agreed(estimates: &[Timed], count: usize, gained: impl Fn(f64) -> f64) -> f64 {
    let shared = |a: f64, b: f64| if a * b > 0.0 { a.abs().min(b.abs()).copysign(a) } else { 0.0 };
    let latest = estimates.get(..count).unwrap_or_default();
    latest.iter().map(|it| it.value + gained(it.seconds)).reduce(shared).unwrap_or(0.0)
}

/// What a stream is doing at the time of its last setpoint.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Setpoint {
    motion: Motion,
    jerk: f64,
    seconds: f64,
    /// For how many seconds to keep to it.
    pub lasts: f64,
}

impl Setpoint {
    /// With its time counted from this one on the bus's clock.
    pub fn counted_from(self, seconds: f64) -> Self {
        Self { seconds: self.seconds - seconds, ..self }
    }

    /// Motion that cannot be matched is not carried forward, since that would only overshoot.
    pub(super) fn at(&self, seconds: f64, bounds: Bounds) -> Motion {
        let (motion, age) = (self.motion, seconds - self.seconds);
        let is_over = |value: f64, most: f64| value.abs() * TARGETS_SHARE > most;
        let steepest = motion.acceleration.abs().max((motion.acceleration + self.jerk * age).abs());
        if is_over(motion.velocity, bounds.speed) {
            Motion::at_rest(motion.position)
        } else if is_over(steepest, bounds.least_acceleration()) {
            Motion { acceleration: 0.0, ..motion }.after(0.0, age)
        } else {
            motion.after(self.jerk, age)
        }
    }
}
