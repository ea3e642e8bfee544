//! Whether velocities, in given units, account for the changes of position.
//!
//! The motion is cut into stretches, which vote by their length. One jump then loses a vote
//! without deciding the result, and rounded positions even out within a stretch.

use super::samples::Sample;
use super::{DurationUnit, VelocityUnit};

/// How far a stretch's travel may be from what its velocities say.
const TOLERANCE: f64 = 0.1;
/// The share of the motion that has to agree.
const MAJORITY: f64 = 2.0 / 3.0;
/// Many stretches put up with more jumps, and few with coarser rounding.
const STRETCH_COUNTS: [f64; 2] = [64.0, 8.0];

/// Apart from `travel`, in the file's velocity times the file's duration.
#[derive(Default)]
struct Stretch {
    travel: f64,
    /// Generators take a step's velocity from its start, its end or their mean.
    predictions: [f64; 3],
    length: f64,
}

pub(super) struct Evidence {
    cuts: [Vec<Stretch>; 2],
    length: f64,
}

impl Evidence {
    /// None if no step between two points has a velocity that should agree with it.
    pub(super) fn of(samples: &[Sample]) -> Option<Self> {
        let length: f64 = steps(samples).map(|step| step.length).sum();
        let cut = |count| stretches(samples, length / count);
        (length > 0.0).then(|| Self { cuts: STRETCH_COUNTS.map(cut), length })
    }

    pub(super) fn supports(&self, velocity: VelocityUnit, duration: DurationUnit) -> bool {
        let scale = duration.ms() / velocity.period_ms();
        let agrees = |stretch: &&Stretch| {
            let is_near = |predicted: &f64| {
                (stretch.travel / scale - predicted).abs() <= TOLERANCE * stretch.length
            };
            stretch.predictions.iter().any(is_near)
        };
        self.length.is_finite()
            && self.cuts.iter().any(|cut| {
                let agreeing: f64 = cut.iter().filter(agrees).map(|stretch| stretch.length).sum();
                agreeing >= MAJORITY * self.length
            })
    }
}

fn steps(samples: &[Sample]) -> impl Iterator<Item = Stretch> {
    let counts = |sample: &Sample| !sample.velocity_only && !sample.unchecked;
    samples
        .array_windows()
        .filter(move |[from, to]| counts(from) && counts(to) && !to.zero_position)
        .map(|[from, to]| Stretch {
            travel: to.position - from.position,
            predictions: [
                from.velocity * from.duration,
                to.velocity * to.duration,
                from.velocity.midpoint(to.velocity) * from.duration,
            ],
            length: from.velocity.abs().midpoint(to.velocity.abs()) * from.duration,
        })
        .filter(|step| step.length > 0.0)
}

fn stretches(samples: &[Sample], longest: f64) -> Vec<Stretch> {
    // Out and back would cancel, and then agree with any unit.
    let is_forward = |stretch: &Stretch| stretch.predictions[2] > 0.0;
    let mut stretches: Vec<Stretch> = Vec::new();
    for step in steps(samples) {
        match stretches.last_mut() {
            Some(open) if open.length < longest && is_forward(open) == is_forward(&step) => {
                open.travel += step.travel;
                open.length += step.length;
                open.predictions.iter_mut().zip(step.predictions).for_each(|(sum, p)| *sum += p);
            }
            _ => stretches.push(step),
        }
    }
    stretches
}
