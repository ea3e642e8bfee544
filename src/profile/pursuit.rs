//! Joins a target that moves, within limits of speed, acceleration and jerk.
//!
//! Points are played some time after they are planned, so the target's motion is estimated from its
//! last set-points and carried forward.

use std::collections::VecDeque;

use super::path::{Bounds, Motion, Path};

/// Differences are taken over at least this many seconds, since a loop's timing is uneven.
const SPAN: f64 = 0.018;
/// Set-points that are further apart than this many seconds say nothing about each other.
const LONGEST_GAP: f64 = 0.1;
/// The gap of a loop at 20 Hz, which is assumed until one has been seen.
const FIRST_GAP: f64 = 0.05;
/// The target may have this share of the acceleration. The rest is kept for catching up with it.
const TARGETS_SHARE: f64 = 0.9;

#[derive(Debug, Clone, Copy)]
pub(crate) struct SetPoint {
    pub seconds: f64,
    pub position: f64,
    pub velocity: Option<f64>,
}

/// The latest set-points of one unbroken stream, newest first.
#[derive(Debug, Default)]
pub(crate) struct SetPoints(VecDeque<SetPoint>);

impl SetPoints {
    /// Whether a set-point at this time would continue the stream.
    pub fn is_live(&self, seconds: f64) -> bool {
        self.0.front().is_some_and(|last| seconds - last.seconds <= LONGEST_GAP)
    }

    /// Gives the target's motion at the set-point's time, and for how long to keep to it: until the
    /// next set-point is a whole gap late.
    pub fn add(&mut self, new: SetPoint) -> (Motion, f64) {
        let is_live = self.is_live(new.seconds);
        self.0.retain(|old| is_live && old.seconds < new.seconds);
        self.0.push_front(new);
        let mut spaced = vec![new];
        for old in &self.0 {
            if spaced.len() < 4 && spaced[spaced.len() - 1].seconds - old.seconds >= SPAN {
                spaced.push(*old);
            }
        }
        if let Some(oldest) = spaced.get(3) {
            self.0.retain(|old| old.seconds >= oldest.seconds);
        }
        let gaps = self.0.iter().zip(self.0.iter().skip(1)).map(|(a, b)| a.seconds - b.seconds);
        let gap = gaps.reduce(f64::max).unwrap_or(FIRST_GAP);

        let stated: Option<Vec<_>> =
            spaced.iter().map(|it| Some((it.seconds, it.velocity?))).collect();
        let positions: Vec<_> = spaced.iter().map(|it| (it.seconds, it.position)).collect();
        let velocities = stated.unwrap_or_else(|| slopes(&positions));
        let acceleration = agreed(slopes(&velocities).iter().map(|(_, slope)| *slope));
        let by_now = velocities.iter().map(|(at, then)| then + acceleration * (new.seconds - at));
        let velocity = new.velocity.unwrap_or_else(|| agreed(by_now));
        (Motion { position: new.position, velocity, acceleration }, (2.0 * gap).min(LONGEST_GAP))
    }
}

/// Between each two values in time, with the time of its middle.
fn slopes(values: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let slope = |(&(t, x), &(s, y)): (&(f64, f64), &(f64, f64))| ((t + s) / 2.0, (x - y) / (t - s));
    values.iter().zip(values.iter().skip(1)).map(slope).collect()
}

/// As much as the first two estimates both show. So a jump is not taken for motion.
fn agreed(mut estimates: impl Iterator<Item = f64>) -> f64 {
    match (estimates.next(), estimates.next()) {
        (Some(a), Some(b)) if a * b > 0.0 => a.abs().min(b.abs()).copysign(a),
        _ => 0.0,
    }
}

/// The motion `step` seconds on from `from`, when `target` is `age` seconds old.
pub(crate) fn pursue(from: Motion, target: Motion, age: f64, step: f64, bounds: Bounds) -> Motion {
    let most = TARGETS_SHARE * bounds.acceleration;
    let velocity = target.velocity.clamp(-bounds.speed, bounds.speed);
    let acceleration = target.acceleration.clamp(-most, most);
    let target = Motion { velocity, acceleration, ..target }.after(0.0, age);
    // Seen from the target, this is a move to rest at 0, with the limits that the target leaves.
    let seen = from.plus(target, -1.0);
    let speed = bounds.speed + target.velocity * seen.position.signum();
    let left = Bounds {
        speed: speed.max(bounds.speed * (1.0 - TARGETS_SHARE)),
        acceleration: bounds.acceleration - acceleration.abs(),
        ..bounds
    };
    let next = Path::to(0.0, seen, left).at(step).plus(target.after(0.0, step), 1.0);
    let coasts_to =
        next.velocity + next.acceleration * next.acceleration.abs() / (2.0 * bounds.jerk);
    match coasts_to.abs().max(next.velocity.abs()) > bounds.speed {
        true => {
            Path::pushing(from, bounds.speed.copysign(next.velocity), step * 2.0, bounds).at(step)
        }
        false => next,
    }
}
