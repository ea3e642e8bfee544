//! Joins a target that moves, within limits of speed, acceleration and jerk.
//!
//! Points are played some time after they are planned, so the target's motion is estimated from its
//! last set-points and carried forward.

use std::collections::VecDeque;

use super::path::{Bounds, Motion, Path};

/// Differences are taken over at least this many seconds, since a loop's timing is uneven. The
/// first is for stated velocities, and the second for positions alone, which need one more difference.
const SPANS: [f64; 2] = [0.027, 0.037];
/// So many positions give three estimates of the jerk.
const KEPT: usize = 6;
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

    pub fn add(&mut self, new: SetPoint) -> Target {
        let (now, is_live) = (new.seconds, self.is_live(new.seconds));
        self.0.retain(|old| is_live && old.seconds < now);
        self.0.push_front(new);
        let (mut spaced, span) = (vec![new], SPANS[usize::from(new.velocity.is_none())]);
        for old in &self.0 {
            if spaced.len() < KEPT && spaced[spaced.len() - 1].seconds - old.seconds >= span {
                spaced.push(*old);
            }
        }
        self.0.retain(|old| spaced.get(KEPT - 1).is_none_or(|last| old.seconds >= last.seconds));
        let gaps = self.0.iter().zip(self.0.iter().skip(1)).map(|(a, b)| a.seconds - b.seconds);
        let gap = gaps.reduce(f64::max).unwrap_or(FIRST_GAP);

        let stated = spaced.iter().map(|it| Some((it.seconds, it.velocity?)));
        let positions: Vec<_> = spaced.iter().map(|it| (it.seconds, it.position)).collect();
        let velocities = stated.collect::<Option<_>>().unwrap_or_else(|| slopes(&positions));
        let accelerations = slopes(&velocities);
        let jerk = agreed(&slopes(&accelerations), 3, |_| 0.0);
        let acceleration = agreed(&accelerations, 2, |at| jerk * (now - at));
        let gained = |at: f64| (now - at) * (acceleration - jerk * (now - at) / 2.0);
        let velocity = new.velocity.unwrap_or_else(|| agreed(&velocities, 2, gained));
        let motion = Motion { position: new.position, velocity, acceleration };
        Target { motion, jerk, seconds: now, lasts: (2.0 * gap).min(LONGEST_GAP) }
    }
}

/// Between each two values in time, with the time of its middle.
fn slopes(values: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let slope = |(&(t, x), &(s, y)): (&(f64, f64), &(f64, f64))| ((t + s) / 2.0, (x - y) / (t - s));
    values.iter().zip(values.iter().skip(1)).map(slope).collect()
}

/// As much as this many estimates all show, each with what has been gained since its time. So a jump
/// is not taken for motion.
fn agreed(estimates: &[(f64, f64)], count: usize, gained: impl Fn(f64) -> f64) -> f64 {
    let shared = |a: f64, b: f64| if a * b > 0.0 { a.abs().min(b.abs()).copysign(a) } else { 0.0 };
    let latest = estimates.get(..count).unwrap_or_default();
    latest.iter().map(|(at, then)| then + gained(*at)).reduce(shared).unwrap_or(0.0)
}

/// What the set-points are doing at the time of the last.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    motion: Motion,
    jerk: f64,
    seconds: f64,
    /// For how long to keep to it: until the next set-point is a whole gap late.
    pub lasts: f64,
}

impl Target {
    /// Motion that cannot be matched is not carried forward, since that would only overshoot.
    fn at(&self, seconds: f64, bounds: Bounds) -> Motion {
        let (motion, jerk, age) = (self.motion, self.jerk, seconds - self.seconds);
        let is_over = |value: f64, most: f64| value.abs() * TARGETS_SHARE > most;
        let steepest = motion.acceleration.abs().max((motion.acceleration + jerk * age).abs());
        let then = if is_over(motion.velocity, bounds.speed) {
            Motion::at_rest(motion.position)
        } else if is_over(steepest, bounds.acceleration) {
            Motion { acceleration: 0.0, ..motion }.after(0.0, age)
        } else {
            motion.after(jerk, age)
        };
        let most = TARGETS_SHARE * bounds.acceleration;
        Motion { acceleration: then.acceleration.clamp(-most, most), ..then }
    }

    /// The motion one `step` on from `from`, which is that at the time `seconds`.
    pub fn pursue(&self, from: Motion, seconds: f64, step: f64, bounds: Bounds) -> Motion {
        let target = self.at(seconds, bounds);
        // Seen from the target, this is a move to rest at 0, with the limits that the target leaves.
        let (seen, then) = (from.plus(target, -1.0), target.after(0.0, step));
        let speed = bounds.speed + target.velocity * seen.position.signum();
        let left = Bounds {
            speed: speed.max(bounds.speed * (1.0 - TARGETS_SHARE)),
            acceleration: bounds.acceleration - target.acceleration.abs(),
            ..bounds
        };
        let next = Path::to(0.0, seen, left).at(step).plus(then, 1.0);
        // The target may stop at any time, so this must be able to stop about where it would.
        let [own, furthest] = [next, then].map(|it| Path::stop(it, bounds).goal());
        let overshoots =
            (own - furthest) * next.velocity.signum() > next.velocity.abs() * step * 2.0;
        let coasts_to =
            next.velocity + next.acceleration * next.acceleration.abs() / (2.0 * bounds.jerk);
        let is_too_fast = coasts_to.abs().max(next.velocity.abs()) > bounds.speed;
        if overshoots || is_too_fast { Path::to(furthest, from, bounds).at(step) } else { next }
    }
}
