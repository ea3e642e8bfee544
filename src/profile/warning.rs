//! Things about a valid profile that are often mistakes.

use std::fmt;

use super::{Profile, numbers};
use crate::{Point, Position, Velocity};

/// Slower than this, in RPM or native units, is a spreadsheet's rounding of 0.
const AT_REST: f64 = 0.001;

/// Something about a valid profile that is often a mistake.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The final point has a velocity, which the Talon would feed forward for as long as it holds
    /// that point.
    #[non_exhaustive]
    EndsInMotion {
        /// The final velocity.
        velocity: Velocity,
    },
    /// The position changes by much more than the velocities account for, or against them: the
    /// step is off by more than they cover, plus 0.01 rotations or 20 native units. The steps of a
    /// list of dwells count too.
    #[non_exhaustive]
    Jump {
        /// The point that the largest jump lands on, counting from 0.
        index: usize,
        /// The part of that step which the velocities do not account for.
        distance: Position,
        /// How many jumps the profile has.
        count: usize,
    },
    /// A velocity is much higher than the positions around it account for, or against them: it is
    /// off by more than the faster of the steps on its two sides, plus 0.01 rotations or 20 native
    /// units a point.
    #[non_exhaustive]
    VelocitySpike {
        /// The point whose velocity is furthest off, counting from 0.
        index: usize,
        /// Its velocity.
        velocity: Velocity,
        /// How many such points the profile has.
        count: usize,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let speed = |velocity| match velocity {
            Velocity::Rpm(rpm) => format!("{} RPM", three_decimals(rpm)),
            Velocity::Native(units) => format!("{units} units per 100 ms"),
        };
        let of = |count, words: String| if count > 1 { words } else { String::new() };
        f.write_str(&match *self {
            Self::EndsInMotion { velocity } => format!(
                "the profile ends in motion, at {}; check that it was not cut off (CTRE's sheet \
                 stops at 200 rows)",
                speed(velocity)
            ),
            Self::Jump { index, distance, count } => {
                let by = match distance {
                    Position::Rotations(by) => format!("{} rotations", three_decimals(by)),
                    Position::Native(by) => format!("{by} units"),
                };
                let among = of(count, format!(", the largest of {count} jumps"));
                let effect = "the motor will chase it as hard as the gains allow";
                format!("the position jumps by {by} at point {index}{among}; {effect}")
            }
            Self::VelocitySpike { index, velocity, count } => format!(
                "the velocity of {} at point {index} is too high for the positions around it{}; \
                 the Talon will feed it forward, and the motor will lurch",
                speed(velocity),
                of(count, format!(", the worst of {count} such points"))
            ),
        })
    }
}

fn three_decimals(number: f64) -> String {
    if number.abs() < 1e15 { format!("{number:.3}") } else { format!("{number:.3e}") }
}

impl Profile {
    /// What looks wrong with this profile; each kind of warning comes at most once.
    ///
    /// ```
    /// use talon_srx::profile::Warning;
    /// use talon_srx::{Point, Profile};
    ///
    /// let cut_off = Profile::new([Point::rotations(0.0, 60.0, 10)])?;
    /// assert!(matches!(cut_off.warnings()[..], [Warning::EndsInMotion { .. }]));
    /// # Ok::<(), talon_srx::profile::ProfileError>(())
    /// ```
    pub fn warnings(&self) -> Vec<Warning> {
        let end = self.final_point();
        let ends_in_motion = (numbers::velocity(end).abs() >= AT_REST)
            .then_some(Warning::EndsInMotion { velocity: end.velocity() });
        [self.largest_jump(), self.largest_spike(), ends_in_motion].into_iter().flatten().collect()
    }

    fn largest_spike(&self) -> Option<Warning> {
        let units = self.units();
        // In distance per millisecond, from the point before this one.
        let slope_to = |index: usize| {
            let (from, to) = (self.points.get(index.checked_sub(1)?)?, self.points.get(index)?);
            let is_known =
                !from.is_velocity_only() && !to.is_velocity_only() && !to.zeroes_position();
            let step = numbers::position(to) - numbers::position(from);
            is_known.then(|| step / f64::from(from.duration_ms()))
        };
        let spikes = self.points.iter().enumerate().filter_map(|(index, point)| {
            let (before, after) = (slope_to(index), slope_to(index + 1));
            let (a, b) = (before.or(after)?, after.or(before)?);
            let speed = numbers::velocity(point) / units.velocity_period_ms();
            let excess = (speed - speed.max(a.min(b)).min(a.max(b))).abs();
            let rounding = 10.0 * units.negligible_distance() / f64::from(point.duration_ms());
            (excess > a.abs().max(b.abs()) + rounding).then_some((index, excess))
        });
        let count = spikes.clone().count();
        let (index, _) = spikes.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(Warning::VelocitySpike { index, velocity: self.points[index].velocity(), count })
    }

    fn largest_jump(&self) -> Option<Warning> {
        let units = self.units();
        let travel = |point: &Point, duration_ms: u32| {
            numbers::velocity(point) / units.velocity_period_ms() * f64::from(duration_ms)
        };
        let jumps = self.points.iter().enumerate().filter_map(|(index, point)| {
            let before = &self.points[index.saturating_sub(1)];
            let start = if point.zeroes_position() { 0.0 } else { numbers::position(before) };
            let start_is_known = point.zeroes_position() || index > 0 && !before.is_velocity_only();
            // Generators differ on which end of a step its velocity belongs to, so allow either.
            let [a, b] = [before, point].map(|end| travel(end, before.duration_ms()));
            let step = numbers::position(point) - start;
            let excess = step - step.clamp(a.min(b), a.max(b));
            let is_far = excess.abs() > a.abs().max(b.abs()) + 10.0 * units.negligible_distance();
            (is_far && start_is_known && !point.is_velocity_only()).then_some((index, excess))
        });
        let count = jumps.clone().count();
        let (index, excess) = jumps.rev().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let distance = match self.points[index].position() {
            Position::Rotations(_) => Position::Rotations(excess),
            // Saturates, which only a jump across more than half of the range of i32 can do.
            Position::Native(_) => Position::Native(excess.round() as i32),
        };
        Some(Warning::Jump { index, distance, count })
    }
}
