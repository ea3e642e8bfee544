//! A motion that is given in full: a queued profile, or timed waypoints.

use std::sync::Arc;

use super::Motion;
use crate::Slot;

/// Where a trajectory is, so many seconds after it began.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Knot {
    pub seconds: f64,
    pub position: f64,
    pub velocity: f64,
    /// The gains to use until the next, where they are not the selected ones.
    pub slot: Option<Slot>,
}

impl Knot {
    /// The cubic that leaves this knot and meets the next: its motion as it leaves, and its jerk.
    pub fn cubic_to(&self, next: &Self) -> (Motion, f64) {
        let span = next.seconds - self.seconds;
        let mean = (next.position - self.position) / span;
        let acceleration = (6.0 * mean - 4.0 * self.velocity - 2.0 * next.velocity) / span;
        let jerk = 6.0 * (self.velocity + next.velocity - 2.0 * mean) / (span * span);
        (Motion { position: self.position, velocity: self.velocity, acceleration }, jerk)
    }

    /// A profile is the line through its points, and its velocities are as it states them. Between
    /// two points that stand, it steps.
    fn line_to(&self, next: &Self, seconds: f64) -> Motion {
        let span = next.seconds - self.seconds;
        let acceleration = (next.velocity - self.velocity) / span;
        let stands = self.velocity == 0.0 && next.velocity == 0.0;
        let share = if stands { 0.0 } else { seconds / span };
        Motion {
            position: self.position + (next.position - self.position) * share,
            velocity: self.velocity + acceleration * seconds,
            acceleration,
        }
    }
}

/// Knots in order of time. The first is at 0 s, and the last is where it ends.
#[derive(Debug, Clone)]
pub(crate) struct Trajectory(pub Arc<[Knot]>);

impl Trajectory {
    pub fn seconds(&self) -> f64 {
        self.0.last().map_or(0.0, |last| last.seconds)
    }

    pub fn end(&self) -> Motion {
        let motion =
            |last: &Knot| Motion { velocity: last.velocity, ..Motion::at_rest(last.position) };
        self.0.last().map(motion).unwrap_or_default()
    }

    /// How many knots lie at or before this time.
    pub fn knots_until(&self, seconds: f64) -> usize {
        // A step that ends a rounding error before a knot ends on it.
        self.0.partition_point(|knot| knot.seconds <= seconds + 1e-9)
    }

    pub fn slot_at(&self, seconds: f64) -> Option<Slot> {
        self.0.get(self.knots_until(seconds).checked_sub(1)?)?.slot
    }

    pub(super) fn line_at(&self, seconds: f64) -> Motion {
        self.between(seconds, |knot, next| knot.line_to(next, seconds - knot.seconds))
    }

    pub fn cubic_at(&self, seconds: f64) -> Motion {
        self.between(seconds, |knot, next| {
            let (motion, jerk) = knot.cubic_to(next);
            motion.after(jerk, seconds - knot.seconds)
        })
    }

    fn between(&self, seconds: f64, motion: impl Fn(&Knot, &Knot) -> Motion) -> Motion {
        match self.0.get(self.knots_until(seconds).saturating_sub(1)..) {
            Some([knot, next, ..]) => motion(knot, next),
            _ => self.end(),
        }
    }
}
