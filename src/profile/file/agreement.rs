//! Whether velocities, in given units, account for the changes of position.
//!
//! The motion is cut into stretches, which vote by their length. One jump then loses a vote
//! without deciding the result, and rounded positions even out within a stretch.

use super::{DurationUnit, LONGEST_MS, Sample, VelocityUnit};

/// How far a stretch's travel may be from what its velocities say.
const TOLERANCE: f64 = 0.1;
/// The same, however coarse the rounding. The nearest two units differ by a factor of 1.67.
const WIDEST_TOLERANCE: f64 = 0.35;
/// The share of the motion that has to agree.
const MAJORITY: f64 = 2.0 / 3.0;
/// Many stretches put up with more jumps, and few with coarser rounding.
const MANY_STRETCHES: f64 = 64.0;
const FEW_STRETCHES: f64 = 8.0;
/// A velocity this many times those on both sides of it is a stray value.
const SPIKE: f64 = 3.0;

pub(super) type Pair = (VelocityUnit, DurationUnit);

/// Apart from `travel` and `time`, in the file's velocity times the file's duration.
#[derive(Default)]
struct Stretch {
    travel: f64,
    /// Generators take a step's velocity from its start, its end or their mean.
    predictions: [f64; 3],
    length: f64,
    time: f64,
}

/// The worth of the last digit that the file shows.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rounding {
    pub position: f64,
    pub velocity: f64,
}

pub(super) struct Evidence {
    pub exact: View,
    /// Allows for the digits that the file leaves out, and passes over stray velocities.
    lenient: View,
}

pub(super) struct View {
    cuts: [Vec<Stretch>; 2],
    length: f64,
    rounding: Rounding,
}

impl Evidence {
    /// None if no step between two points has a velocity that should agree with it.
    pub(super) fn of(samples: &[Sample], rounding: Rounding) -> Option<Self> {
        let speed = |index: usize| samples.get(index).map_or(0.0, |sample| sample.velocity.abs());
        let is_usual =
            |at: usize| speed(at) <= SPIKE * speed(at.wrapping_sub(1)).max(speed(at + 1));
        let travel: f64 = steps(samples, is_usual).map(|step| step.travel.abs()).sum();
        let count = (TOLERANCE * travel / rounding.position).clamp(1.0, FEW_STRETCHES);
        let lenient = View::of(steps(samples, is_usual), count, rounding);
        let exact = View::of(steps(samples, |_| true), FEW_STRETCHES, Rounding::default());
        (exact.length > 0.0).then_some(Self { exact, lenient })
    }

    /// Those of the pairs of units that the motion supports best.
    pub(super) fn fits(&self, travel: f64, pairs: &[Pair]) -> Vec<Pair> {
        let among = |pairs: &[Pair], view: &View| {
            let fits = |pair: &Pair| view.supports(travel * pair.1.ms() / pair.0.period_ms());
            Vec::from_iter(pairs.iter().copied().filter(fits))
        };
        // The lenient view chooses among several that fit, or finds one where none does.
        let exact = among(pairs, &self.exact);
        let best = among(if exact.is_empty() { pairs } else { &exact }, &self.lenient);
        if best.is_empty() { exact } else { best }
    }
}

impl View {
    fn of(steps: impl Iterator<Item = Stretch> + Clone, fewest: f64, rounding: Rounding) -> Self {
        let length: f64 = steps.clone().map(|step| step.length).sum();
        let cuts = [MANY_STRETCHES, fewest].map(|count| stretches(steps.clone(), length / count));
        Self { cuts, length, rounding }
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
        let agreeing = |cut: &Vec<Stretch>| cut.iter().filter(agrees).map(|it| it.length).sum();
        let most = self.cuts.iter().map(agreeing).fold(0.0, f64::max);
        self.length.is_finite() && most > 0.0 && most >= MAJORITY * self.length
    }
}

/// How long the motion from one sample to the next takes. A long rest is no part of it.
pub(super) fn time_in_motion(from: &Sample, to: &Sample) -> f64 {
    let longest = if to.duration < 1.0 { LONGEST_MS / 1000.0 } else { LONGEST_MS };
    let is_rest = from.duration > longest && from.velocity.abs() <= 1e-3 * to.velocity.abs();
    if is_rest { to.duration.min(from.duration) } else { from.duration }
}

fn steps(
    samples: &[Sample],
    is_usual: impl Fn(usize) -> bool + Copy,
) -> impl Iterator<Item = Stretch> + Clone {
    let counts =
        move |at: usize| !samples[at].velocity_only && !samples[at].unchecked && is_usual(at);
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
