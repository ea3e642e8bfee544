//! Whether velocities, in given units, account for the changes of position.
//!
//! The motion is cut into stretches, which vote by their length. One jump then loses a vote
//! without deciding the result, and rounded positions even out within a stretch.

use super::samples::{Rounding, Sample};
use super::timing::LONGEST_MS;

/// How far a stretch's travel may be from what its velocities say.
const TOLERANCE: f64 = 0.1;
/// The same, however coarse the rounding. The nearest two units differ by a factor of 1.67.
const WIDEST_TOLERANCE: f64 = 0.35;
/// The share of the motion that has to agree.
const MAJORITY: f64 = 2.0 / 3.0;
/// Many stretches put up with more jumps, and few with coarser rounding.
const STRETCH_COUNTS: [f64; 2] = [64.0, 8.0];
/// A velocity this many times those on both sides of it is a stray value.
const SPIKE: f64 = 3.0;

/// Apart from `travel` and `time`, in the file's velocity times the file's duration.
#[derive(Default)]
struct Stretch {
    travel: f64,
    /// Generators take a step's velocity from its start, its end or their mean.
    predictions: [f64; 3],
    length: f64,
    time: f64,
}

pub(super) struct Evidence {
    cuts: [Vec<Stretch>; 2],
    length: f64,
    rounding: Rounding,
}

impl Evidence {
    /// None if no step between two points has a velocity that should agree with it.
    pub(super) fn exact(samples: &[Sample]) -> Option<Self> {
        Self::of(|| steps(samples, |_| true), STRETCH_COUNTS, Rounding::default())
    }

    /// Allows for the digits that the file leaves out, and passes over stray velocities.
    pub(super) fn lenient(samples: &[Sample], rounding: Rounding) -> Option<Self> {
        let speed = |index: usize| samples.get(index).map_or(0.0, |sample| sample.velocity.abs());
        let is_usual = |index: usize| {
            speed(index) <= SPIKE * speed(index.wrapping_sub(1)).max(speed(index + 1))
        };
        let travel: f64 = steps(samples, is_usual).map(|step| step.travel.abs()).sum();
        let count = (TOLERANCE * travel / rounding.position).clamp(1.0, STRETCH_COUNTS[1]);
        Self::of(|| steps(samples, is_usual), [STRETCH_COUNTS[0], count], rounding)
    }

    fn of<I: Iterator<Item = Stretch>>(
        steps: impl Fn() -> I,
        counts: [f64; 2],
        rounding: Rounding,
    ) -> Option<Self> {
        let length: f64 = steps().map(|step| step.length).sum();
        let cut = |count| stretches(steps(), length / count);
        (length > 0.0).then(|| Self { cuts: counts.map(cut), length, rounding })
    }

    /// Whether a velocity of 1, for a duration of 1, changes the position by `scale`.
    pub(super) fn supports(&self, scale: f64) -> bool {
        let Rounding { position, velocity } = self.rounding;
        let agrees = |stretch: &&Stretch| {
            let unshown = position / scale + velocity / 2.0 * stretch.time;
            let tolerance =
                (TOLERANCE * stretch.length + unshown).min(WIDEST_TOLERANCE * stretch.length);
            let is_near = |predicted: &f64| (stretch.travel / scale - predicted).abs() <= tolerance;
            stretch.predictions.iter().any(is_near)
        };
        self.length.is_finite()
            && self.cuts.iter().any(|cut| {
                let agreeing: f64 = cut.iter().filter(agrees).map(|stretch| stretch.length).sum();
                agreeing >= MAJORITY * self.length
            })
    }
}

/// How long the motion from one sample to the next takes. A long rest is no part of it.
pub(super) fn time_in_motion(from: &Sample, to: &Sample) -> f64 {
    let longest = if to.duration < 1.0 { LONGEST_MS / 1000.0 } else { LONGEST_MS };
    let is_rest = from.duration > longest && from.velocity.abs() <= 1e-3 * to.velocity.abs();
    if is_rest { to.duration.min(from.duration) } else { from.duration }
}

fn steps(samples: &[Sample], is_usual: impl Fn(usize) -> bool) -> impl Iterator<Item = Stretch> {
    let counts = move |index: usize| {
        !samples[index].velocity_only && !samples[index].unchecked && is_usual(index)
    };
    (1..samples.len())
        .filter(move |&index| counts(index - 1) && counts(index) && !samples[index].zero_position)
        .map(|index| {
            let (from, to) = (&samples[index - 1], &samples[index]);
            let time = time_in_motion(from, to);
            Stretch {
                travel: to.position - from.position,
                predictions: [
                    from.velocity * time,
                    to.velocity * to.duration,
                    from.velocity.midpoint(to.velocity) * time,
                ],
                length: from.velocity.abs().midpoint(to.velocity.abs()) * time,
                time,
            }
        })
        .filter(|step| step.length > 0.0)
}

fn stretches(steps: impl Iterator<Item = Stretch>, longest: f64) -> Vec<Stretch> {
    // Out and back would cancel, and then agree with any unit.
    let is_forward = |stretch: &Stretch| stretch.predictions[2] > 0.0;
    let mut stretches: Vec<Stretch> = Vec::new();
    for step in steps {
        match stretches.last_mut() {
            Some(open) if open.length < longest && is_forward(open) == is_forward(&step) => {
                open.travel += step.travel;
                open.length += step.length;
                open.time += step.time;
                open.predictions.iter_mut().zip(step.predictions).for_each(|(sum, p)| *sum += p);
            }
            _ => stretches.push(step),
        }
    }
    stretches
}
